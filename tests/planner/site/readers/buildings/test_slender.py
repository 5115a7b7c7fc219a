import json
import struct

import numpy as np
import pyogrio
import pytest
import shapely

from planner.errors import InputError
from tests.planner.files.layers import write_layer, zip_folder
from tests.planner.site.files import codes, feature, named, place, ring, square, write_features, write_raster


def line(*corners):
    return ring(*corners)[:-1]


WIRE, MAST = line((0, -90), (0, 90)), line((70, 0))[0]


@pytest.fixture
def built(tmp_path):
    return lambda *features, **options: place(buildings=write_features(tmp_path / "b.json", *features), **options)


def solid(placed, *points):
    return (placed.site.building_gap_m(points, 1) == 0).tolist()


def test_lines_and_points_have_their_height_and_radius_and_far_ones_go_unmentioned(built):
    placed = built(
        feature(*WIRE, kind="LineString", height=22, radius_m=10),
        feature(*MAST, kind="Point", height=45, diameter=6),
        feature(*line((-9000, 0), (0, 9000)), kind="LineString", radius="wide"),
    )
    assert all(solid(placed, (9.9, 0, 21.9), (0, 99.9, 5), (72.9, 0, 44.9)))
    assert not any(solid(placed, (10.3, 0, 5), (0, 0, 22.1), (73.2, 0, 5), (70, 0, 45.1)))
    assert not placed.warnings


def test_one_with_no_height_is_assumed_and_a_bad_radius_is_refused(built):
    placed = built(feature(*WIRE, kind="LineString"))
    assert codes(placed) == ["height-assumed"] and placed.site.buildings[0].assumed
    with pytest.raises(InputError, match="radius_m"):
        built(feature(*WIRE, kind="LineString", height=9, radius="wide"))


def test_the_ground_is_unknown_where_a_wire_was_cut_off(built):
    assert built(feature(*line((0, 0), (0, 5000)), kind="LineString", height=9)).site.known


def test_a_wire_blocks_links_but_hides_no_interferer_and_nor_does_a_guess(built):
    station, user = np.array([[40.0, 0, 20]]), np.array([[-40.0, 0, 1.5]])
    things = {
        "wall": feature(square(0, 0, 10), height=30),
        "guess": feature(square(0, 0, 10)),
        "wire": feature(*WIRE, kind="LineString", height=30, radius_m=10),
    }
    for name, thing in things.items():
        site = built(thing).site
        assert not site.in_sight(station, user, 1, 0.005)[0]
        assert site.hidden(station, user, 1, np.zeros(1))[0] == (name == "wall")


@pytest.mark.parametrize(("slope", "roof_m"), [(0.5, 565), (-0.5, 520)])
def test_a_wire_spans_a_valley_and_rises_over_a_hill(built, tmp_path, slope, roof_m):
    terrain = write_raster(tmp_path / "dem.tif", lambda x, y: 500 + slope * abs(y))
    placed = built(feature(*WIRE, kind="LineString", height=20), terrain=terrain)
    assert solid(placed, (0, 0, roof_m - 2), (0, 0, roof_m + 1)) == [True, False]


def test_a_line_beside_a_polygon_has_its_own_height(tmp_path):
    def drawn(corners, z_m):
        text = " ".join(f"{x},{y},{z_m}" for x, y in corners)
        return f"<altitudeMode>relativeToGround</altitudeMode><coordinates>{text}</coordinates>"

    shapes = f"<LinearRing>{drawn(square(0, 90, 3), 10)}</LinearRing><LineString>{drawn(WIRE, 40)}</LineString>"
    (tmp_path / "b.kml").write_text(f"<kml><Placemark><MultiGeometry>{shapes}</MultiGeometry></Placemark></kml>")
    assert [b.roof_alt_m for b in place(buildings=tmp_path / "b.kml").site.buildings] == [10, 40]


def test_openstreetmaps_wires_masts_and_cranes(tmp_path):
    loop = [{"lon": lon, "lat": lat} for lon, lat in square(0, 0, 90)]
    elements = [
        {"type": "way", "id": 2, "tags": {"power": "line"}, "geometry": loop},
        {"type": "node", "id": 3, "tags": {"man_made": "mast", "height": "45"}, "lon": 11.6, "lat": 48.1},
        {"type": "node", "id": 4, "tags": {"man_made": "crane"}, "lon": 11.9, "lat": 48.1},
    ]
    (tmp_path / "b.json").write_text(json.dumps({"elements": elements}))
    placed = place(buildings=tmp_path / "b.json")
    assert solid(placed, (99, 0, 59), (0, -90, 59), (0, 0, 44), (30, 0, 5)) == [True, True, True, False]
    assert codes(placed) == ["height-assumed"]
    assert {b.name for b in placed.site.buildings if b.assumed} == {"OSM id 2 of b.json"}


def test_layers_of_lines_beside_the_footprints_give_their_wires_but_not_their_roads(tmp_path):
    (folder := tmp_path / "city").mkdir()
    write_layer(folder / "houses.shp", [shapely.Polygon(square(70, 0, 5))], "EPSG:25832", HEIGHT=[9])
    write_layer(folder / "wires.shp", [shapely.LineString(WIRE)], "EPSG:25832", HEIGHT=[22])
    write_layer(folder / "roads.shp", [shapely.LineString(WIRE)], "EPSG:25832", WIDTH=[7])
    write_layer(folder / "powerlines.shp", [shapely.LineString(WIRE)], "EPSG:25832", KV=[110])
    placed = place(buildings=zip_folder(folder))
    assert sorted(b.roof_alt_m for b in placed.site.buildings) == [9, 22, 30]
    assert ("no-height-passed-over", "roads.shp") in named(placed)


def test_whatever_openstreetmap_gives_a_height_over_ones_head_is_an_obstacle(tmp_path):
    def way(number, corners, **tags):
        return {"type": "way", "id": number, "tags": tags, "geometry": [{"lon": x, "lat": y} for x, y in corners]}

    elements = [
        way(1, square(0, 0, 90), barrier="fence", height="40"),
        way(2, line((-20, 0), (0, 20), (20, 0)), natural="tree_row", height="2.1"),
        way(3, line((-20, -9), (20, -9)), barrier="hedge", height="2"),
        way(4, line((-20, -19), (20, -19)), highway="service", height="4"),
    ]
    (tmp_path / "b.json").write_text(json.dumps({"elements": elements}))
    placed = place(buildings=tmp_path / "b.json")
    assert all(solid(placed, (90, 0, 39), (10, 10, 2)))
    assert not any(solid(placed, (0, 5, 1), (0, -9, 1), (0, -19, 1))) and not placed.warnings


def test_a_converted_extract_is_not_walled_in_by_its_roads_lawns_and_fences(built):
    placed = built(
        feature(square(70, 0, 5), building="yes", height=9, osm_id=1),
        feature(square(0, 0, 60), landuse="grass", osm_id=2),
        feature(*WIRE, kind="LineString", highway="service", width=5, maxheight=4),
        feature(*square(0, 0, 90), kind="LineString", barrier="fence", height=2),
        feature(square(-70, 0, 5), landuse="retail"),
    )
    assert solid(placed, (70, 0, 8), (90, 0, 1), (-70, 0, 29), (0, 0, 1)) == [True, True, True, False]
    assert codes(placed) == ["no-height-passed-over", "height-assumed"]


def test_low_fences_are_no_town_of_huts(built):
    placed = built(*(feature(*line((x, -9), (x, 9)), kind="LineString", height=1.2) for x in (0, 9, 18)))
    assert [b.roof_alt_m for b in placed.site.buildings] == [1.2] * 3


@pytest.mark.parametrize(
    "tags",
    [
        {"jib_length_m": 50},
        {"Safety radius (m)": 50},
        {"radius": 0.05, "radius_unit": "km"},
        {"man_made": "crane", "width": 2},
        {"generator:source": "wind", "rotor:diameter": 100},
    ],
)
def test_the_reach_of_a_crane_or_a_turbine(built, tags):
    placed = built(feature(*line((0, 90))[0], kind="Point", height=45, **tags))
    assert solid(placed, (49.9, 90, 44), (51.5, 90, 44)) == [True, False]


@pytest.mark.parametrize(("tags", "warns"), [({"type": "Tower crane"}, True), ({"floors": 9}, True), ({}, False)])
def test_a_point_for_something_wide_is_named(built, tags, warns):
    assert codes(built(feature(*MAST, kind="Point", height=45, **tags))) == ["radius-assumed"] * warns


@pytest.mark.parametrize(("slope", "end_m", "warns"), [(0.1, 1500, True), (0.1, 90, False), (0.01, 1500, False)])
def test_a_span_that_ends_beyond_hilly_terrain_is_named(built, tmp_path, slope, end_m, warns):
    terrain = write_raster(tmp_path / "dem.tif", lambda x, y: 500 + slope * y)
    placed = built(feature(*line((0, -90), (0, end_m)), kind="LineString", height=20), terrain=terrain)
    assert codes(placed) == ["span-end-unknown"] * warns


def test_a_user_under_a_wire_is_not_told_that_it_is_indoors(built):
    wire = feature(*line((40, -90), (40, 90)), kind="LineString", height=22)
    placed = built(wire, feature(square(40, 30, 5), height=9))
    assert named(placed) == [("user-under-wire", "u4"), ("user-indoors", "u2")]


@pytest.mark.parametrize(
    "shape",
    [
        "<Model><Location><longitude>{}</longitude><latitude>48.1</latitude></Location></Model>",
        "<Track><coord>{} 48.1 0</coord></Track>",
    ],
)
def test_a_model_or_a_track_is_a_stop_only_if_it_is_near(tmp_path, shape):
    def read(lon):
        mast = "<Point><altitudeMode>relativeToGround</altitudeMode><coordinates>11.6,48.1,45</coordinates></Point>"
        (tmp_path / "b.kml").write_text(
            f"<kml><Placemark>{mast}</Placemark><Placemark>{shape.format(lon)}</Placemark></kml>"
        )
        return place(buildings=tmp_path / "b.kml")

    assert not read(12).warnings
    with pytest.raises(InputError, match="placemark 2"):
        read(11.601)


def test_rows_that_are_the_corners_of_a_wire_are_not_taken_for_masts(tmp_path):
    (tmp_path / "b.csv").write_text("vertex_index,lat,lon,height\n0,48.09,11.6,45\n1,48.11,11.6,45\n")
    with pytest.raises(InputError, match="vertex_index"):
        place(buildings=tmp_path / "b.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Name,Latitude,Longitude,Height (m)\nMast,48.1,11.6,45\n",
        "lat,lon,lat2,lon2,height\n48.09,11.6,48.11,11.6,45\n48.1,11.601,,,9\n",
        "from_lon,from_lat,to_lon,to_lat,height\n11.6,48.09,11.6,48.11,45\n",
        "Masts of 2024\n\nlon;lat;height\n11,6;48,1;45,0\n;;\n",
        'WKT,height\n"LINESTRING (11.6 48.09, 11.6 48.11)",45\n',
        f'latitude,longitude,height,geometry\n48.2,11.7,45,"{shapely.Polygon(square(0, 0, 5)).wkt}"\n',
    ],
)
def test_tables(tmp_path, text):
    (tmp_path / "b.csv").write_text(text)
    placed = place(buildings=tmp_path / "b.csv")
    assert solid(placed, (0, 0, 44.9), (0, 0, 45.1)) == [True, False] and not placed.warnings


@pytest.mark.parametrize("row", ["48.1,,45", "48,1,11,6,45", '48.1,11.6,"45\n48.1,11.6,9', "48.1", "nan,11.6,9"])
def test_a_row_that_cannot_be_read_is_never_passed_over(tmp_path, row):
    (tmp_path / "b.csv").write_text(f"lat,lon,height\n48.1,11.6,9\n{row}\n")
    with pytest.raises(InputError, match=r"line [34]"):
        place(buildings=tmp_path / "b.csv")


def test_a_multipatch_is_one_building(tmp_path):
    a, b, c, d, _ = square(0, 0, 10)
    triangles = [[(*a, 62), (*b, 62), (*c, 62)], [(*a, 62), (*c, 62), (*d, 62)], [(*a, 62), (*d, 62), (*a, 0)]]
    faces = [struct.pack("<BIII12d", 1, 1017, 1, 4, *np.ravel([*each, each[0]])) for each in triangles]
    surface = np.array([struct.pack("<BII", 1, 1016, 3) + b"".join(faces)], dtype=object)
    options = {"geometry_type": "Unknown", "crs": "EPSG:4326", "layer_options": {"SHPT": "MULTIPATCH"}}
    pyogrio.raw.write(tmp_path / "b.shp", surface, [np.array([1])], ["id"], **options)
    (tower,) = place(buildings=tmp_path / "b.shp").site.buildings
    assert (tower.roof_alt_m, tower.footprint.area) == pytest.approx((62, 400), abs=0.5)
