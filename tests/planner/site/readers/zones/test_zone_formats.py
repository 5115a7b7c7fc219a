import json
import random

import numpy as np
import pytest
import shapely

from planner.errors import InputError
from planner.findings import Findings
from planner.site.readers.area_file import read_areas
from planner.site.readers.zones import zone_areas
from planner.site.site_files import SiteFiles
from planner.survey import Survey
from tests.planner.files.layers import spoiled, write_layer
from tests.planner.site.files import damaged, feature, home, place, ring, square, write_features

BLOCK = square(0, 0, 20)
ED269 = {
    "UASZoneList": [
        {"identifier": name, "restriction": restriction, "geometry": [
            {"uomDimensions": unit, "lowerLimit": floor, "lowerVerticalReference": "AGL", "horizontalProjection": shape}
        ]}
        for name, restriction, unit, floor, shape in [
            ("A", "PROHIBITED", "M", 0, {"type": "Polygon", "coordinates": [BLOCK]}),
            ("B", "CONDITIONAL", "FT", 100, {"type": "Circle", "center": [11.6, 48.1], "radius": 60}),
            ("C", "NO_RESTRICTION", "M", 0, {"type": "Polygon", "coordinates": [square(0, 0, 900)]}),
        ]
    ]
}  # fmt: skip
LAYERS = [
    {"type": "Polygon", "coordinates": [BLOCK], "layer": {"lower": 0, "upper": 120, "upperReference": "AGL"}},
    {
        "type": "Point",
        "coordinates": [11.6, 48.1],
        "extent": {"subType": "Circle", "radius": 60},
        "layer": {"lower": 100, "lowerReference": "AGL", "uom": "ft"},
    },
]
ED318 = {
    "features": [
        {
            "type": "Feature",
            "properties": {"name": [{"text": "Airfield", "lang": "en"}], "type": "REQ_AUTHORIZATION"},
            "geometry": {"type": "GeometryCollection", "geometries": LAYERS},
        }
    ]
}
OPENAIR = """* A comment
AC R
AN Block
AL GND
AH FL65
{}
AC D
AL 100 ft AGL
V X=48:06.000 N 011:36.000 E
DC 0.0324
AC FIR
AL GND
DC 90
""".format("\n".join(f"DP 48:{(y - 48) * 60:.7f} N 011:{(x - 11) * 60:.7f} E" for x, y in BLOCK))
FENCE = (
    "QGC WPL 110\n"
    + "".join(f"{n}\t0\t0\t5001\t4\t0\t0\t0\t{y}\t{x}\t0\t1\n" for n, (x, y) in enumerate(square(0, 0, 90)[:4]))
    + "4\t0\t0\t5004\t15\t0\t0\t0\t48.1\t11.6\t0\t1\n"
)
POLY = "#saved by Mission Planner\n" + "".join(f"{y} {x}\n" for x, y in square(0, 0, 90))


@pytest.fixture
def saved(tmp_path):
    def save(content, name="zones"):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return tmp_path / name

    return save


def gaps(placed, *points):
    return pytest.approx(placed.site.zone_gap_m(points, 1000).tolist(), abs=0.6)


@pytest.mark.parametrize("content", [ED269, ED269["UASZoneList"], ED318, OPENAIR], ids=range(4))
def test_airspace_formats(saved, content):
    placed = place(zones=saved(content))
    (ceiling,) = placed.site.zones.ceilings
    assert gaps(placed, (0, 0), (50, 0)) == [-20, 30] and not placed.warnings
    assert (ceiling.height_m, ceiling.above_ground) == (30.48, True)
    assert 60 <= ceiling.area.exterior.distance(shapely.Point(0, 0)) < 60.1


@pytest.mark.parametrize("arc", ["DA 0.5,0,180", "DB 48:06:29.98N 011:36:00E, 48:05:30.02N 011:36:00E"])
@pytest.mark.parametrize(("turn", "east_m"), [("+", 900), ("-", -900)])
def test_openair_arcs_turn_the_way_they_say(saved, arc, turn, east_m):
    placed = place(zones=saved(f"AC P\nV D={turn}\nV X=48:06:00 N 011:36:00 E\n{arc}\n"))
    assert gaps(placed, (east_m, 0), (-east_m, 0)) == [-26, 900]


def test_openair_heights_are_feet_above_sea_level_unless_they_say(saved):
    placed = place(zones=saved(OPENAIR.replace("100 ft AGL", "2500")), homes=[home(0, 0, 500)])
    assert [(c.height_m, c.above_ground) for c in placed.site.zones.ceilings] == [(762, False)]


@pytest.mark.parametrize("line", ["DP 48:06 N", "DY 48:06:00 N 011:36:00 E", "DP 48:61:00 N 011:36:00 E", "AL 9"])
def test_an_openair_line_that_cannot_be_read_is_a_stop(saved, line):
    with pytest.raises(InputError, match="line 6"):
        place(zones=saved(OPENAIR.replace("AH FL65\n", f"AH FL65\n{line}\n")))


def test_a_fence_of_mission_items(saved):
    assert gaps(place(zones=saved(FENCE)), (80, 0), (0, 0)) == [10, -15]
    with pytest.raises(InputError, match="4 of its 5 corners"):
        place(zones=saved(FENCE.replace("5001\t4", "5001\t5")))
    with pytest.raises(InputError, match="line 6 has command 5100"):
        place(zones=saved(FENCE.replace("5004", "5100")))


def test_a_list_of_corners_does_not_say_its_side(saved):
    with pytest.raises(InputError, match="stay_inside or keep_out"):
        place(zones=saved(POLY))
    assert gaps(place(keep_out=saved(POLY)), (80, 0)) == [-10]
    for text in (POLY, POLY.replace(".", ","), "48.1 11.6\n" + POLY):
        assert gaps(place(stay_inside=saved(text)), (80, 0), (0, 0)) == [10, 90]
    with pytest.raises(InputError, match="not keep_out"):
        place(keep_out=saved(FENCE))


def test_every_file_counts(tmp_path, saved):
    helipad = write_features(tmp_path / "a.geojson", feature(square(0, 50, 5), zone="outside"))
    field = write_features(tmp_path / "b.geojson", feature(square(50, 0, 100), zone="inside"))
    placed = place(zones=[helipad, field, saved(FENCE)])
    assert gaps(placed, (0, 50), (-60, 0), (100, 0), (0, 0)) == [-5, -10, -10, -15]
    assert placed.warnings[0].code == "inside-all-files"


def test_layers_of_a_geopackage_and_a_shapefile(tmp_path):
    path = write_layer(tmp_path / "z.gpkg", [shapely.Polygon(BLOCK)], "EPSG:25832", "no_fly_zones", n=[1])
    write_layer(path, [shapely.Polygon(square(0, 0, 90))], layer="field", zone=["inside"])
    with pytest.raises(InputError, match="choose with zones_layer"):
        place(zones=path)
    placed = place(zones=path, zones_layer=("no_fly_zones", "field"))
    assert gaps(placed, (0, 0), (80, 0)) == [-20, 10] and not placed.warnings
    with pytest.raises(InputError, match="'feild' names no layer"):
        place(zones=path, zones_layer=("no_fly_zones", "feild"))
    shapefile = write_layer(tmp_path / "z.shp", [shapely.Polygon(BLOCK)], "EPSG:25832", zone=["outside"])
    shapefile.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="site_crs"):
        place(zones=shapefile)
    in_degrees = write_features(tmp_path / "a.geojson", feature(square(0, 50, 5), zone="outside"))
    assert gaps(place(zones=[shapefile, in_degrees], site_crs="EPSG:25832"), (0, 0), (0, 50)) == [-20, -5]


def kml(name, *folders, mode="clampToGround"):
    corners = " ".join(f"{x},{y},45" for x, y in square(0, 0, 90))
    text = f"""<Placemark><name>{name}</name><Polygon><altitudeMode>{mode}</altitudeMode><outerBoundaryIs>
        <LinearRing><coordinates>{corners}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"""
    for folder in folders:
        text = f"<Folder><name>{folder}</name>{text}</Folder>"
    return f"<kml>{text}</kml>"


def test_a_name_never_opens_what_a_folder_closes(saved):
    assert gaps(place(zones=saved(kml("Social Inclusion Centre", "Town", "No fly zones"))), (0, 0)) == [-90]
    with pytest.raises(InputError, match="marked both"):
        place(zones=saved(kml("Inclusion zone", "No fly zones")))
    with pytest.raises(InputError, match="which side"):
        place(zones=saved(kml("Social Inclusion Centre")))


def test_the_height_that_kml_draws_an_allowed_area_at_is_its_top(saved):
    assert place(zones=saved(kml("Stay inside", mode="relativeToGround"))).site.zones.ceilings[0].height_m == 45
    assert not place(zones=saved(kml("Stay inside"))).site.zones.ceilings


@pytest.mark.parametrize(
    "shape",
    [
        {"type": "Point", "coordinates": [11.601, 48.1]},
        {"type": "LineString", "coordinates": BLOCK[:3]},
        None,
        {
            "type": "GeometryCollection",
            "geometries": [LAYERS[0], {"type": "LineString", "coordinates": square(0, 0, 60)[:2]}],
        },
    ],
)
def test_a_shape_that_is_no_area_is_a_stop_even_unmarked(saved, shape):
    with pytest.raises(InputError, match="2 is no area"):
        place(zones=saved({"features": [feature(BLOCK, zone="outside"), {"type": "Feature", "geometry": shape}]}))


def test_a_zone_with_no_width_is_still_kept_out_of(saved):
    placed = place(zones=saved(feature(ring((-50, 0), (50, 0)), zone="outside")))
    assert placed.site.zone_gap_m([0, 0], 9) < 0 < placed.site.zone_gap_m([0, 1], 9)


def test_only_near_corners_count_toward_the_limit(saved, monkeypatch):
    monkeypatch.setattr(zone_areas, "MAX_ZONE_CORNERS", 10)
    near, far = feature(BLOCK, zone="outside"), feature(square(90_000, 0, 9), zone="outside")
    assert gaps(place(zones=saved([near, near, far])), (0, 0)) == [-20]
    for features in ([near] * 3, [feature(11.6, 48.1, kind="Point", radius_m=9)]):
        with pytest.raises(InputError, match=r"over 10 corners|too many circles"):
            place(zones=saved(features))


def test_no_damage_ends_in_a_traceback(saved):
    rng, refused = random.Random(6), 0
    for whole in (ED269, ED318, OPENAIR, FENCE, POLY):
        for _ in range(120):
            content = spoiled(whole.encode(), rng).decode("latin-1") if isinstance(whole, str) else damaged(whole, rng)
            try:
                zones = place(stay_inside=saved(content)).site.zones
                areas = [zones.inside, zones.outside, *(ceiling.area for ceiling in zones.ceilings)]
                assert all(area is None or area.is_valid for area in areas)
                assert np.isfinite([ceiling.height_m for ceiling in zones.ceilings]).all()
            except InputError:
                refused += 1
    assert 100 < refused < 550


@pytest.mark.parametrize(
    "members",
    [
        {"numberMatched": 2, "numberReturned": 1},
        {"totalFeatures": "5000"},
        {"context": {"matched": 2}},
        {"pagination": {"total": 2, "limit": 1}},
        {"nextPage": 2},
        {"numberMatched": "unknown", "links": [{"rel": "next", "href": "page-2"}]},
        {"properties": {"exceededTransferLimit": True}},
        {"remark": "runtime error: Query timed out"},
    ],
)
def test_an_answer_that_was_cut_off_is_a_stop(saved, members):
    for keyword, content in (
        ("zones", ED318),
        *((key, {"features": [feature(BLOCK)]}) for key in ("zones", "buildings")),
    ):
        with pytest.raises(InputError, match="only part"):
            place(**{keyword: saved(content | members)})


def test_a_whole_answer_is_read_though_it_links_on(saved):
    answer = {"features": [feature(BLOCK)], "numberMatched": 1, "links": [{"rel": "next", "href": "page-2"}]}
    assert gaps(place(keep_out=saved(answer)), (0, 0)) == [-20]


def test_a_damaged_drone_zone_is_a_stop_only_if_it_is_near(saved):
    def with_circle(lat):
        shape = {"type": "Circle", "center": [11.6, lat]}
        return saved([*ED269["UASZoneList"], {"geometry": [{"horizontalProjection": shape}]}])

    assert gaps(place(zones=with_circle(48.3)), (0, 0)) == [-20]
    with pytest.raises(InputError, match="zone 4"):
        place(zones=with_circle(48.15))


def test_a_damaged_footprint_is_a_stop_only_if_it_is_near(saved):
    def with_damage(x):
        return saved({"features": [feature(BLOCK, height=9), feature([*square(x, 0, 9), [None, 48.1]])]})

    assert len(place(buildings=with_damage(30_000)).site.buildings) == 1
    with pytest.raises(InputError, match="feature 2"):
        place(buildings=with_damage(500))


def test_an_area_to_serve_is_read_as_a_zone_is_but_is_no_exclusion(saved):
    survey = Survey.from_arrays(lat=[48.1], lon=[11.6])
    _, (area,) = read_areas(SiteFiles(area=saved(POLY)), survey, Findings())
    assert area.outline.area == pytest.approx(180**2, abs=5)
    with pytest.raises(InputError, match="is an exclusion"):
        read_areas(SiteFiles(area=saved(FENCE)), survey, Findings())


def test_a_picture_on_the_ground_is_a_stop_only_if_it_is_near(saved):
    def with_picture(south):
        box = f"<north>{south + 0.01}</north><south>{south}</south><east>11.61</east><west>11.6</west>"
        return saved(
            kml("Park").replace("</kml>", f"<GroundOverlay><LatLonBox>{box}</LatLonBox></GroundOverlay></kml>")
        )

    assert gaps(place(keep_out=with_picture(48.3)), (0, 0)) == [-90]
    with pytest.raises(InputError, match="picture"):
        place(keep_out=with_picture(48.1))
