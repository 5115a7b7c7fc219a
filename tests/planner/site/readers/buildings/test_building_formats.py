import gzip
import json
import random

import pytest
import shapely

from planner.errors import InputError
from tests.planner.files.layers import spoiled, write_layer, zip_folder, zipped
from tests.planner.site.files import damaged, feature, home, place, square, write_features, write_raster

WALLS, YARD, FAR = square(0, 0, 20), square(0, 0, 8), square(40_000, 0, 20)


def kml(height="", mode="clampToGround", alt_m=0):
    def loop(corners):
        return f"<LinearRing><coordinates>{' '.join(f'{x},{y},{alt_m}' for x, y in corners)}</coordinates></LinearRing>"

    return f"""<kml><Placemark><ExtendedData><Data name="height"><value>{height}</value></Data></ExtendedData><Polygon>
        <altitudeMode>{mode}</altitudeMode><outerBoundaryIs>{loop(WALLS)}</outerBoundaryIs>
        <innerBoundaryIs>{loop(YARD)}</innerBoundaryIs></Polygon></Placemark></kml>"""


def member(role, corners):
    return {"type": "way", "ref": 0, "role": role, "geometry": [{"lat": y, "lon": x} for x, y in corners]}


OVERPASS = {
    "elements": [
        {
            "type": "relation",
            "id": 7,
            "tags": {"building": "yes", "height": "12"},
            "members": [member("outer", WALLS[:3]), member("outer", WALLS[2:][::-1]), member("inner", YARD)],
        },
        member("", square(0, 0, 70)) | {"id": 8, "tags": {"landuse": "grass"}},
    ]
}
OSM = "<osm>{}{}{}</osm>".format(
    "".join(f'<node id="{n}" lat="{y}" lon="{x}"/>' for n, (x, y) in enumerate(WALLS[:4] + YARD[:4])),
    "".join(f'<way id="{k}">' + "".join(f'<nd ref="{k + n % 4}"/>' for n in range(5)) + "</way>" for k in (0, 4)),
    '<relation id="9"><member type="way" ref="0" role="outer"/><member type="way" ref="4" role="inner"/>'
    '<tag k="building" v="school"/><tag k="height" v="12"/></relation>',
)
ESRI = {"features": [{"attributes": {"HEIGHT": 12}, "geometry": {"rings": [YARD, WALLS[::-1]]}}]}
LINES = "".join(json.dumps(item) + "\n" for item in (feature(FAR, height=-1.0), feature(WALLS, YARD, height=12.0)))
SAVED = {
    "a.kml": kml(12).encode(),
    "drawn.kml": kml(mode="relativeToGround", alt_m=12).encode(),
    "a.kmz": zipped(**{"doc.kml": kml(12)}),
    "a.geojsonl": LINES.encode(),
    "part-00000.csv.gz": gzip.compress(LINES.encode(), mtime=0),
    "overpass.json": json.dumps(OVERPASS).encode(),
    "map.osm": OSM.encode(),
    "esri.json": json.dumps(ESRI).encode(),
}


@pytest.fixture
def built(tmp_path):
    def read(content, name="buildings", **options):
        data = (
            content
            if isinstance(content, bytes)
            else (content if isinstance(content, str) else json.dumps(content)).encode()
        )
        (tmp_path / name).write_bytes(data)
        return place(buildings=tmp_path / name, **options)

    return read


def assert_the_school(placed):
    (school,) = placed.site.buildings
    assert (school.roof_alt_m, school.footprint.area) == pytest.approx((12, 1600 - 256), abs=0.5)
    assert not placed.warnings


def roof_m(placed):
    return placed.site.buildings[0].roof_alt_m


@pytest.mark.parametrize("name", SAVED)
def test_every_format_gives_the_same_building(built, name):
    placed = built(SAVED[name], name)
    assert_the_school(placed)
    assert (placed.site.known is not None) == (name in ("a.geojsonl", "part-00000.csv.gz"))


@pytest.mark.parametrize("name", ["b.shp", "b.gpkg"])
def test_shapefiles_and_geopackages(tmp_path, name):
    (folder := tmp_path / "city").mkdir()
    shapes = [shapely.Polygon(FAR), shapely.Polygon(WALLS, [YARD])]
    for path in (write_layer(folder / name, shapes, "EPSG:25832", HEIGHT=[50, 12]), zip_folder(folder)):
        placed = place(buildings=path)
        assert_the_school(placed)
        assert placed.site.known and "1 of 2 are near" in placed.notes[-1]


def test_every_file_counts(tmp_path):
    files = [write_features(tmp_path / f"{x}.json", feature(square(x, 0, 5), height=x)) for x in (10, 30)]
    raster = write_raster(tmp_path / "b.tif", lambda x, y: 20.0 * (abs(x + 60) + abs(y) < 9), size=200)
    assert sorted(b.roof_alt_m for b in place(buildings=[*files, raster]).site.buildings) == [10, 20, 30]


def test_a_roof_drawn_above_sea_level_needs_the_sites_altitude(built):
    with pytest.raises(InputError, match="homes="):
        built(kml(mode="absolute", alt_m=590))
    assert roof_m(built(kml(mode="absolute", alt_m=590), homes=[home(0, 0, 500)])) == 590


def test_what_openstreetmap_left_unfinished_is_said(built):
    placed = built(OSM.replace('<node id="2"', '<node id="99"'))
    assert placed.warnings[0].code == "partial-outline" and placed.site.buildings[0].footprint.area > 790
    with pytest.raises(InputError, match="unfinished"):
        built(OVERPASS | {"remark": "runtime error: Query timed out"})
    with pytest.raises(InputError, match="out geom"):
        built({"elements": [{"type": "way", "id": 1, "nodes": [1, 2, 3, 1], "tags": {"building": "yes"}}]})


@pytest.mark.parametrize(
    ("properties", "name", "unit", "metres"),
    [
        ({"Floor": 20}, "Floor", None, 72),
        ({"NUM_PISOS": "4"}, "num_pisos", None, 16),
        ({"n": 20}, "n", "storeys", 72),
        ({"Floor": 20}, "Floor", "m", 20),
        ({"heightroof": "100"}, "heightroof", "ft", 30.48),
        ({"heightroof": "100"}, "heightroof", None, 100),
        ({"height": 100}, None, "ft", 30.48),
        ({"height": "100 m"}, None, "ft", 100),
        ({"height": 10, "building:levels": 10}, None, None, 37),
        ({"Floor": 20}, "none", None, 30),
    ],
)
def test_the_unit_of_a_height(built, properties, name, unit, metres):
    assert roof_m(built(feature(WALLS, **properties), building_height=name, building_unit=unit)) == pytest.approx(
        metres
    )


@pytest.mark.parametrize(
    ("properties", "name", "unit", "message"),
    [
        ({"n": 20}, "n", None, "building_unit m, ft or storeys"),
        ({"Floor": 20}, None, None, "building_height='floor'"),
        ({"heightroof": 100}, None, None, "building_height='heightroof'"),
        ({"roof_m": 20}, "roof_m", "ft", "says m"),
        ({"height": 20}, None, "storeys", "as building_height"),
    ],
)
def test_a_unit_is_never_guessed_downward(built, properties, name, unit, message):
    with pytest.raises(InputError, match=message):
        built(feature(WALLS, **properties), building_height=name, building_unit=unit)


def test_heights_that_no_town_has_are_not_used(built):
    placed = built([feature(square(20 * n, 0, 5), height=0.0001) for n in range(3)])
    assert roof_m(placed) == 30 and placed.warnings[0].code == "height-assumed"


def test_only_what_is_wholly_underground_is_left_out(built):
    assert not built(feature(WALLS, location="underground", layer="-1")).site.buildings
    assert roof_m(built(feature(WALLS, layer="-1"))) == 30
    assert roof_m(built(feature(WALLS, location="underground", levels=1))) == 5.5


def test_no_damage_ends_in_a_traceback(built):
    rng, refused = random.Random(7), 0
    contents = [damaged(whole, rng) for whole in (OVERPASS, ESRI) for _ in range(120)]
    for content in contents + [spoiled(data, rng) for data in SAVED.values() for _ in range(30)]:
        try:
            assert all(building.footprint.is_valid for building in built(content).site.buildings)
        except InputError:
            refused += 1
    assert 150 < refused < 450
