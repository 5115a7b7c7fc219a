import numpy as np
import pytest
import shapely

from planner.errors import InputError
from tests.planner.files.layers import write_layer
from tests.planner.site.files import codes, feature, place, ring, square, write_features

WIRE = ring((0, -300), (0, 300))[:2]


@pytest.fixture
def closed(tmp_path):
    return lambda *features: place(keep_out=write_features(tmp_path / "z.geojson", *features))


def pin(x, y=0, **properties):
    return feature(*ring((x, y))[0], kind="Point", **properties)


def gap_m(placed, x, y=0):
    return float(placed.site.zone_gap_m([x, y], 1000))


@pytest.mark.parametrize(
    "properties",
    [
        {"radius_m": 15},
        {"radius": "15"},
        {"Radius (ft)": 49.22},
        {"radius": "0,015 km"},
        {"radius": 0.0081, "radius_uom": "NM"},
        {"width_m": 30},
        {"corridor_width": "30 m"},
        {"diameter": 30},
        {"buffer_m": 15},
        {"radius_m": 15, "width_m": 2},
    ],
)
def test_lines_and_points_reach_as_far_as_they_say(closed, properties):
    for shape in (feature(*WIRE, kind="LineString", **properties), pin(0, **properties)):
        placed = closed(shape)
        assert -0.5 < gap_m(placed, 15) <= 0 and not placed.warnings


@pytest.mark.parametrize(
    "properties",
    [
        {"width": 3},
        {"radius": "1,500"},
        {"radius_m": "1.200"},
        {"radius_m": "50 ft"},
        {"radius": 50, "radius_unit": "rods"},
        {"radius_m": -5},
    ],
)
def test_an_unclear_reach_is_asked_about(closed, properties):
    with pytest.raises(InputError, match="feature 1 has"):
        closed(feature(*WIRE, kind="LineString", **properties))


def test_a_corridor_allows_no_more_than_it_says(tmp_path):
    rng = np.random.default_rng(1)
    for radius_m in (2, 15, 40, 70):
        corners = rng.uniform(-90, 90, (6, 2))
        line = shapely.LineString(corners)
        path = write_features(tmp_path / "z.json", feature(*ring(*corners)[:-1], kind="LineString", radius_m=radius_m))
        assert place(keep_out=path, reach_m=300).site.zones.outside.boundary.distance(line) >= radius_m
        assert line.buffer(radius_m, quad_segs=99).covers(place(stay_inside=path).site.zones.inside)


def test_a_closed_line_is_widened_but_a_circle_drawn_as_a_polygon_is_not(closed):
    assert gap_m(closed(feature(*square(0, 0, 20), kind="LineString", radius_m=15)), 50) == pytest.approx(15, abs=0.5)
    assert gap_m(closed(feature(square(0, 0, 20), radius_m=15)), 50) == pytest.approx(30, abs=0.1)


def test_corridors_in_other_formats(tmp_path):
    line = shapely.LineString(WIRE)
    airway = "".join(f"DY 48:{(y - 48) * 60:.6f} N 011:{(x - 11) * 60:.6f} E\n" for x, y in WIRE)
    texts = {
        "wire.csv": f'name,width_m,WKT\nwire,30,"{line.wkt}"\n',
        "mast.csv": "name;lat;lon;radius_m\nmast;48.1;11.6;15\n",
        "airway.txt": f"AC A\nAL GND\nV W=0.0162\n{airway}",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    write_layer(tmp_path / "wire.gpkg", [line], "EPSG:25832", radius_m=[15])
    for name in (*texts, "wire.gpkg"):
        assert -0.5 < gap_m(place(keep_out=tmp_path / name), 15) <= 0


def test_a_pin_only_labels_the_closed_area_that_it_lies_in(closed):
    prison = feature(square(0, 0, 20))
    assert codes(closed(pin(19), prison)) == ["pins-passed-over"]
    for others in ([prison, pin(22)], [feature(square(0, 0, 20), floor="50 m AGL"), pin(0)]):
        with pytest.raises(InputError, match="feature 2 is no area"):
            closed(*others)


FAULTY = {
    "pin": (pin, 9_000, 10_000),
    "miles": (lambda x: pin(x, radius=5), 18_000, 20_000),
    "line": (lambda x: feature(*ring((x, 0), (x, 50))[:2], kind="LineString"), 2_000, 2_300),
    "buffer": (lambda x: feature(square(x, 0, 9), buffer_km=3), 5_000, 5_400),
    "marks": (lambda x: feature(square(x, 0, 9), inclusion=True, no_fly=True), 2_000, 2_300),
    "corner": (lambda x: feature([*square(x, 0, 9), [None, 48.1]]), 9_000, 10_000),
}


@pytest.mark.parametrize(("make", "doubtful_m", "far_m"), FAULTY.values(), ids=FAULTY)
def test_a_faulty_zone_is_a_stop_unless_it_is_surely_far(closed, make, doubtful_m, far_m):
    prison = feature(square(0, 0, 20))
    with pytest.raises(InputError, match="feature 2"):
        closed(prison, make(doubtful_m))
    placed = closed(prison, make(far_m), make(200_000))
    assert gap_m(placed, 0) < 0 and gap_m(placed, far_m) < 0 < gap_m(placed, 100) and not placed.warnings


def test_a_far_and_faulty_area_to_stay_inside_opens_nothing(tmp_path):
    with pytest.raises(InputError, match="nowhere to fly"):
        place(stay_inside=write_features(tmp_path / "z.geojson", pin(30_000)))


@pytest.mark.parametrize("fault", ["DP 48:61 N 011:36 E", "XX 1", "AL 9", "V X=nowhere"])
def test_a_faulty_airspace_is_a_stop_only_if_it_is_near(tmp_path, fault):
    path = tmp_path / "air.txt"
    text = "AC P\nV X=48:06 N 011:36 E\nDC 0.01\nAC R\nAL GND\nDP {0}:06 N 011:36 E\nDP {0}:07 N 011:36 E\n{1}\n"
    path.write_text(text.format(51, fault))
    assert gap_m(place(zones=path), 0) < 0
    path.write_text(text.format(48, fault))
    with pytest.raises(InputError, match="line 8"):
        place(zones=path)
