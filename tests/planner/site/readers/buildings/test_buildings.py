import json
import random

import numpy as np
import pytest
from pyproj import Transformer

from planner.errors import InputError
from planner.site.readers.buildings.building_heights import HeightField, height_m
from tests.planner.site.files import (
    codes,
    damaged,
    feature,
    home,
    named,
    place,
    ring,
    spot,
    square,
    write_features,
    write_raster,
)


@pytest.fixture
def built(tmp_path):
    def read(*features, members=None, **options):
        return place(buildings=write_features(tmp_path / "b.geojson", *features, **(members or {})), **options)

    return read


def solid(placed, *points):
    return (placed.site.building_gap_m(points, 1) == 0).tolist()


@pytest.mark.parametrize(
    ("properties", "metres"),
    [
        ({"height": 12}, 12),
        ({"height": " 12.5 M"}, 12.5),
        ({"height": "12,5"}, 12.5),
        ({"height": "4.55E+01"}, 45.5),
        ({"height": "50ft"}, 15.24),
        ({"height": "7'6\""}, 2.286),
        ({"height": "9;14"}, 14),
        ({"height": "40-50 ft"}, 15.24),
        ({"height": "~8 metres"}, 8),
        ({"height_ft": 50}, 15.24),
        ({"building:height": "20", "building:levels": 2}, 20),
        ({"height": "tall", "building:levels": "2"}, 9),
        ({"height": -1, "num_floors": 2, "roof:levels": "1"}, 10.5),
    ],
)
def test_spellings_of_a_height(properties, metres):
    assert height_m(properties, HeightField())[0] == pytest.approx(metres)


@pytest.mark.parametrize("value", [0, -3, "-3", True, float("nan"), "1,200", "3 storeys", "", [5]])
def test_what_is_no_height(value):
    assert height_m({"height": value}, HeightField()) is None


def test_holes_parts_and_invalid_rings(built):
    placed = built(
        feature(square(0, 0, 20), square(0, 0, 8), height=10),
        feature([square(80, 0, 5)], [square(84, 0, 5)], kind="MultiPolygon", height=10),
        feature(ring((-90, -10), (-70, 10), (-70, -10), (-90, 10)), height=10),
        feature(square(0, 80, 5)[:-1], height=10),
        feature(*square(0, -80, 5), kind="LineString", height=10),
        feature(ring((60, 60), (80, 60)), height=10),
        feature(kind="Point", name="mast"),
    )
    walls = [(x, y, 9) for x, y in [(15, 0), (82, 0), (-88, 0), (-72, 0), (0, 80), (0, -80), (70, 60)]]
    assert all(solid(placed, *walls))
    assert not any(solid(placed, (0, 0, 9), (15, 0, 11), (-80, 8, 9)))
    assert named(placed) == [("no-footprint", "b.geojson")]
    assert "'mast'" in placed.warnings[0].text


def test_tags_are_found_however_they_are_packed(built):
    placed = built(
        feature(square(0, 0, 2), tags={"height": "11"}),
        feature(square(9, 0, 2), other_tags='"roof:shape"=>"flat","height"=>"12 m"'),
        feature(square(18, 0, 2), HEIGHT=13),
    )
    assert [b.roof_alt_m for b in placed.site.buildings] == [11, 12, 13]


def test_a_missing_height_is_cautious_and_named(built):
    for neighbour_m, default_m in ((9, 30), (80, 80)):
        placed = built(feature(square(0, 0, 5), height=neighbour_m), feature(square(20, 0, 5), name="Hall"))
        assert placed.site.buildings[1].roof_alt_m == default_m
        assert codes(placed) == ["height-assumed"] and "'Hall'" in placed.warnings[0].text


def test_a_named_property(built):
    hall = feature(square(0, 0, 5), Hoehe=17, ROOF_FT="90", use="hall")
    assert "hoehe, roof_ft" in built(hall).warnings[0].remedy
    assert built(hall, building_height="HOEHE").site.buildings[0].roof_alt_m == 17
    assert built(hall, building_height="roof_ft").site.buildings[0].roof_alt_m == pytest.approx(27.432)
    with pytest.raises(InputError, match=r"'hohe'.*hoehe"):
        built(hall, building_height="hohe")


def test_a_roof_stands_on_the_lowest_corner(built, tmp_path):
    terrain = write_raster(tmp_path / "dem.tif", lambda x, y: 500 + 0.2 * x)
    (building,) = built(feature(square(0, 0, 10), height=15), terrain=terrain).site.buildings
    assert (building.base_alt_m, building.roof_alt_m) == pytest.approx((498, 513), abs=0.001)


def test_a_roof_under_the_uphill_ground_is_named(built, tmp_path):
    terrain = write_raster(tmp_path / "dem.tif", lambda x, y: 500 + 0.2 * x)
    low, tall = feature(square(0, 90, 30), height=9), feature(square(0, -90, 30), height=15)
    (warning,) = built(low, tall, terrain=terrain).warnings
    assert warning.code == "roof-under-ground" and spot(warning) == pytest.approx([0, 90], abs=1)


def test_users_indoors_are_named_and_those_on_the_roof_are_not(built):
    placed = built(feature(square(0, 30, 50), height=12), height_m=[1.5, 1.5, 12, 1.5])
    assert named(placed) == [("user-indoors", "u2")]


def test_the_ground_is_unknown_where_buildings_were_left_out(built):
    near, far = feature(square(0, 0, 5), height=9), feature(square(2000, 0, 5), height=9)
    assert built(near).site.ground_alt_m([2000, 0]) == 0
    site = built(near, far).site
    assert len(site.buildings) == 1
    assert np.isnan(site.ground_alt_m([2000, 0]))
    assert codes(built(far)) == ["no-building-near"]


def test_a_projected_file_needs_its_crs(built):
    corners = np.column_stack(
        Transformer.from_crs(4326, 25832, always_xy=True).transform(*np.transpose(square(0, 0, 5)))
    )
    hall = feature(corners.tolist(), height=9)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    assert built(hall, members={"crs": crs}).site.buildings[0].footprint.bounds == pytest.approx(
        (-5, -5, 5, 5), abs=0.01
    )
    with pytest.raises(InputError, match="site_crs"):
        built(hall)


def test_mistakes_are_refused(built):
    with pytest.raises(InputError, match="latitude before longitude"):
        built(feature([corner[::-1] for corner in square(0, 0, 5)], height=9))
    with pytest.raises(InputError, match="taller than 1000 m"):
        built(feature(square(0, 0, 5), height=1500))
    with pytest.raises(InputError, match="no polygons"):
        built()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_editors(built, encoding):
    assert solid(built(feature(square(0, 0, 5), height=9), members={"encoding": encoding}), (0, 0, 8)) == [True]


@pytest.mark.parametrize("cell_m", [0.7, 3])
def test_a_raster_of_heights_holds_every_building_whole(tmp_path, cell_m):
    def heights(x, y):
        return np.where((abs(x) < 20) & (abs(y) < 15) & (np.hypot(x, y) > 8), 12.2, 0.3)

    buildings = write_raster(tmp_path / "b.tif", heights, step=(cell_m, -cell_m), size=500)
    placed = place(buildings=buildings, terrain=write_raster(tmp_path / "dem.tif", lambda x, y: 500 + 0.2 * x))
    roof = [(x, y, 512.2 + 0.2 * x) for x in np.linspace(-17, 17, 50) for y in (-12, 12)]
    assert all(solid(placed, *roof))
    assert not any(solid(placed, (0, 0, 501), (25, 0, 506), *(np.array(roof) + np.array([0, 0, 1.4]))))
    assert not placed.warnings


def test_a_surface_model_is_not_taken_for_heights(tmp_path):
    with pytest.raises(InputError, match="not heights above the ground"):
        place(buildings=write_raster(tmp_path / "b.tif", lambda x, y: 500))


@pytest.mark.parametrize("alt_m", [500, 1500])
def test_nor_is_one_with_a_void(tmp_path, alt_m):
    path = write_raster(tmp_path / "b.tif", lambda x, y: np.where(np.hypot(x, y) < 9, -9999, alt_m), nodata=-9999)
    with pytest.raises(InputError, match=f"runs from {alt_m} to {alt_m} m"):
        place(buildings=path)


def test_a_raster_may_leave_its_ground_blank(tmp_path):
    path = write_raster(tmp_path / "b.tif", lambda x, y: np.where(np.hypot(x, y) < 9, 12, -9999), nodata=-9999)
    assert solid(place(buildings=path), (0, 0, 11), (20, 0, 1)) == [True, False]


def test_a_raster_that_ends_early_is_warned_of(tmp_path):
    path = write_raster(tmp_path / "b.tif", lambda x, y: np.where(np.hypot(x, y) < 9, 10, 0), size=20)
    assert codes(place(buildings=path)) == ["buildings-end"]


def test_no_damage_ends_in_a_traceback(tmp_path):
    rng, path, refused = random.Random(1), tmp_path / "b.geojson", 0
    features = [
        feature(square(0, 0, 20), square(0, 0, 8), height="10", tags={"levels": 3}),
        feature([square(80, 0, 5)], kind="MultiPolygon", levels=3),
    ]
    whole = {"type": "FeatureCollection", "features": features, "crs": {"properties": {"name": "EPSG:4326"}}}
    for _ in range(400):
        path.write_text(json.dumps(damaged(whole, rng)))
        try:
            assert all(b.footprint.is_valid for b in place(buildings=path).site.buildings)
        except InputError:
            refused += 1
    assert 100 < refused < 380


@pytest.mark.parametrize(
    ("properties", "cure"),
    [({"levels": 3, "hauteur": 60}, "building_height='hauteur'"), ({"levels": 3, "height": ">60"}, "plain number")],
)
def test_storeys_do_not_stand_in_for_a_taller_height_that_went_unread(built, properties, cure):
    tower = feature(square(0, 0, 5), **properties)
    with pytest.raises(InputError, match=cure):
        built(tower)
    assert built(tower, building_height="none").site.buildings[0].roof_alt_m == 12.5


def test_a_named_field_does_not_hide_another_buildings_height(built):
    with pytest.raises(InputError, match="'hauteur' is 80"):
        built(feature(square(0, 0, 5), roof_m=20), feature(square(20, 0, 5), hauteur=80), building_height="roof_m")


def test_a_taller_field_beside_a_stated_height_is_used(built):
    church = feature(square(0, 0, 5), height=10, height_max=60)
    assert codes(built(church)) == ["taller-field-used"] and built(church).site.buildings[0].roof_alt_m == 60
    assert not built(church, building_height="height").warnings
    assert not built(feature(square(0, 0, 5), height=30, height_ft=98, levels=10)).warnings
    assert not built(feature(square(0, 0, 5), **{"building:levels": 2, "addr:floor": 3})).warnings


def town(**fields):
    count = len(next(iter(fields.values())))
    rows = [{key: values[n] for key, values in fields.items()} for n in range(count)]
    return [feature(square(12 * n - 30, 70, 4), **row) for n, row in enumerate(rows)]


def roofs_m(placed):
    return [building.roof_alt_m for building in placed.site.buildings]


@pytest.mark.parametrize(
    "properties",
    [
        {"floors": 2, "height_above_ground": 62},
        {"floors": 2, "HeightAboveGroundLevel": 62},
        {"floors": 2, "building_dominant_height": 62},
        {"floors": 2, "korkeus": "62 m"},
        {"floors": 2, "emeletek": 14},
        {"numberOfFloorsAboveGround": 22, "numberOfFloorsBelowGround": 1},
        {"levels": "22 storeys"},
        {"floors": 2, "hoogte_cm": 6200},
        {"qq": 22},
        {"qq": 30.5},
    ],
)
def test_a_field_that_says_taller_stops_a_guess(built, properties):
    with pytest.raises(InputError, match="building_height"):
        built(feature(square(0, 0, 5), **properties))


@pytest.mark.parametrize(
    ("properties", "metres"),
    [
        ({"HEIGHT": 9.1, "Storey": 14}, 51),
        ({"height": 27.9, "Geschosse": 14}, 51),
        ({"height": 28.1, "Geschosse": 14}, 28.1),
        ({"height": 9, "floor_area": 140, "flood_level": 14, "min_height": 20, "floor_height": 5, "qq": 77}, 9),
        ({"num_floors": 4, "roof_height": 15}, 29),
        ({"building:levels": 1, "roof_levels": 3}, 14),
        ({"Height (ft)": 100}, 30.48),
        *(({"height": 9, key: 14}, 51) for key in ("NB_NIV", "ANZ_GESCH", "NUM_PAV", "floors_incl_ground")),
        *(({"height": 9, key: 50}, 50) for key in ("elevation_agl", "ground_to_roof", "RELHMAX", "BLDGHT")),
        ({"height": 9, "hgt_maxcm": 950, "height_ref": "NAVD88", "hoehe_stand": 2019, "height_conf": 95}, 9),
        ({"height": 9, "標高": 40, "history": "40 rooms", "standard": 8}, 9),
        ({"levels": 2, "roof_elev": 662, "ground_elev": 600}, 62),
        ({"levels": 2, "z_max": 62, "z_min": 0}, 62),
        ({"levels": 2, "z_max_sol": 662, "z_min_sol": 600}, 9),
        ({"building": "hotel", "beds": 120, "opening_hours": "8-18"}, 30),
    ],
)
def test_fields_are_read_together(built, properties, metres):
    assert roofs_m(built(feature(square(0, 0, 5), **properties))) == pytest.approx([metres])


def test_the_file_shows_what_an_unknown_field_holds(built):
    assert roofs_m(built(*town(height=[6, 9, 12, 15, 9], qq=[2, 3, 4, 5, 14])))[-1] == 51
    assert roofs_m(built(*town(height=[6, 9, 12, 15, 9], qq=[70, 3, 41, 5, 14])))[-1] == 9
    assert not built(*town(height=[6, 9, 12, 15], hgt=[20, 30, 39, 49], roof_hgt=[606, 610, 615, 612])).warnings
    with pytest.raises(InputError, match="'qq'"):
        built(*town(levels=[2, 3, 4, 5, 2], qq=[9, 12, 16, 19, 62]))


def test_a_vague_name_counts_only_where_the_file_bears_it_out(built):
    assert roofs_m(built(*town(height=[6, 9, 12, 15, 9], num_q=[2, 3, 4, 5, 14])))[-1] == 51
    assert roofs_m(built(feature(square(0, 0, 5), num_q=14))) == [30]


def test_storeys_filed_as_a_height_do_not_turn_metres_into_feet(built):
    assert roofs_m(built(*town(height=[2, 3, 4, 20], hoehe=[6, 9, 12, 60])))[-1] == 60


def test_an_altitude_that_overrules_a_height_is_named(built):
    for shape, tags in ((at(80), {}), (square(0, 0, 5), {"roof_elev": 80})):
        placed = built(feature(shape, levels=2, **tags), homes=[home(50, 0, 40)])
        assert roofs_m(placed) == [80] and codes(placed) == ["raised-by-altitude"]
    assert not built(feature(at(80), height=37), homes=[home(50, 0, 40)]).warnings


def test_ids_years_areas_and_codes_stop_nothing(built):
    fields = {"a": [41, 42, 43, 44], "b": [1950, 1962, 0, 2001], "c": [80.5, 120.1, 95, 300], "d": [45] * 4}
    placed = built(*town(**fields, OBJECTID=[3, 50, 9, 77], postcode=[35, 35, 40, 41], Shape_Leng=[33.1, 40, 52, 38]))
    assert roofs_m(placed) == [30] * 4 and codes(placed) == ["height-assumed"]


def test_buildings_are_named_and_guesses_are_marked(built):
    buildings = built(*town(name=["Hall", None, None], id=[1, 17, None], levels=[None, 2, 2])).site.buildings
    assert [b.name for b in buildings] == ["Hall", "id 17 of b.geojson", "feature 3 of b.geojson"]
    assert [b.assumed for b in buildings] == [True, False, False]


def at(z_m):
    return [[*corner, z_m] for corner in square(0, 0, 5)]


def test_a_solid_is_as_tall_as_it_is_drawn(built):
    assert roofs_m(built(feature([at(0)], [at(80)], kind="MultiPolygon", height=9))) == [80]
    assert roofs_m(built(feature([at(650)], [at(712)], kind="MultiPolygon", height=50))) == [62]
    with pytest.raises(InputError, match="third coordinate"):
        built(feature([at(40)], [at(80)], kind="MultiPolygon"))
    assert roofs_m(built(feature([at(540)], [at(560)], kind="MultiPolygon"), homes=[home(50, 0, 500)])) == [560]


def test_a_lone_face_in_the_air_never_lowers_a_guess(built):
    assert roofs_m(built(feature(at(505)), homes=[home(50, 0, 500)])) == [530]
    assert roofs_m(built(feature(at(580)), homes=[home(50, 0, 500)])) == [580]
    with pytest.raises(InputError, match="third coordinate"):
        built(feature(at(80)))


@pytest.mark.parametrize("key", ["alt_edif", "ALT_PREDIO"])
def test_a_taller_height_whose_name_is_cut_to_alt_is_used(built, key):
    assert built(feature(square(0, 0, 5), height=9, **{key: 62})).site.buildings[0].roof_alt_m == 62
