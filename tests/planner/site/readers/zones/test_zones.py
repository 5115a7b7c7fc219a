import json
import random
import zipfile

import numpy as np
import pytest

from planner.errors import InputError
from planner.geodesy import LocalFrame
from planner.site.readers.outlines import Outline
from planner.site.readers.zones.zone_marks import is_inside
from tests.planner.site.files import codes, damaged, feature, home, place, ring, square, write_features


@pytest.fixture
def zoned(tmp_path):
    return lambda *features, **options: place(zones=write_features(tmp_path / "z.geojson", *features), **options)


def gaps(placed, *points):
    return pytest.approx(placed.site.zone_gap_m(points, 1000).tolist(), abs=0.01)


def fence(*polygons, circles=()):
    return {
        "fileType": "Plan",
        "geoFence": {
            "version": 2,
            "polygons": [{"inclusion": i, "polygon": [c[::-1] for c in corners[:-1]]} for i, corners in polygons],
            "circles": [{"inclusion": i, "circle": {"center": home(0, 0)[:2], "radius": r}} for i, r in circles],
        },
    }


def fenced(tmp_path, value):
    (tmp_path / "fence.plan").write_text(json.dumps(value))
    return place(zones=tmp_path / "fence.plan")


@pytest.mark.parametrize(
    ("properties", "inside"),
    [
        ({"zone": "inside"}, True),
        ({"type": "Keep-In"}, True),
        ({"inclusion": True}, True),
        ({"name": "Field (stay inside)"}, True),
        ({"name": "North", "folder": "Inclusion zones"}, True),
        ({"zone": "outside", "name": "stay inside"}, False),
        ({"inclusion": "false"}, False),
        ({"no_fly": 1}, False),
        ({"kind": "noFlyZone"}, False),
        ({"name": "Keep out: school", "folder": "inclusion"}, False),
        ({"name": "Inside yard"}, None),
        ({"name": "do not stay inside"}, None),
        ({"restricted": False}, None),
        ({"type": "multipolygon"}, None),
    ],
)
def test_marks(properties, inside):
    assert is_inside(Outline("area", properties), None, "zones") is inside


def test_geojson_areas(zoned):
    placed = zoned(
        feature(square(0, 0, 100), zone="inside"), feature(square(0, 0, 20), square(0, 0, 5), zone="outside")
    )
    assert gaps(placed, (90, 0), (110, 0), (15, 0), (0, 0)) == [10, -10, -5, 5]
    assert not placed.warnings


def test_an_unmarked_area_is_kept_out_of_aloud(zoned):
    placed = zoned(feature(square(0, 0, 20), name="Pond"))
    assert gaps(placed, (0, 0)) == [-20]
    assert codes(placed) == ["zone-unmarked"] and "'Pond'" in placed.warnings[0].text


@pytest.mark.parametrize(
    ("area", "message"),
    [
        (feature(square(0, 0, 100)), "holds every user"),
        (feature(square(0, 0, 100), zone="inside", no_fly=True), "marked both"),
        (feature(square(900, 0, 100), zone="inside"), "nowhere to fly"),
        (feature([corner[::-1] for corner in square(0, 0, 100)], zone="inside"), "swapped"),
        (feature(square(0, 0, 900), zone="outside"), "nowhere to fly"),
        (feature(*square(0, 0, 9)[:-1], kind="LineString", zone="outside"), "is no area"),
        (feature(ring((0, 0), (9, 0)), zone="inside"), "encloses no area"),
        (feature(11.6, 48.1, kind="Point", radius="wide"), "radius"),
        (feature(11.6, 48.1, kind="Point", radius=200, unit="ft"), "unclear"),
        (feature(11.6, 48.1, kind="Point"), "is no area"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(zoned, area, message):
    with pytest.raises(InputError, match=message):
        zoned(area)


def test_a_file_for_another_place_is_warned_of(zoned):
    placed = zoned(feature(square(0, 0, 500, LocalFrame(-48.1, -168.4)), zone="outside"))
    assert placed.site.is_open
    assert codes(placed) == ["no-zone-near"]


def test_an_outline_that_crosses_itself_keeps_both_lobes(zoned):
    placed = zoned(feature(ring((-20, -10), (20, 10), (20, -10), (-20, 10)), zone="outside"))
    assert placed.site.zone_gap_m([(-19, 0), (19, 0)], 9) == pytest.approx(-1.06, abs=0.05)
    assert codes(placed) == ["zone-repaired"]


def test_a_long_edge_follows_its_parallel(zoned):
    site = zoned(feature([[5, 48.1], [18, 48.1], [18, 55], [5, 55]], zone="outside")).site
    assert site.zone_gap_m(site.frame.to_map(48.1, np.linspace(11.3, 11.9, 50)), 99) == pytest.approx(0, abs=0.03)


def test_a_zone_across_the_180th_meridian(zoned):
    frame = LocalFrame(-16.8, 180)
    placed = zoned(feature(square(0, 0, 20, frame), zone="outside"), frame=frame)
    assert gaps(placed, (-10, 0), (10, 0), (50, 0)) == [-10, -10, 30]


def test_rounding_does_not_make_a_ring_across_the_180th_meridian_cross_itself(zoned):
    lon = [-179.9997572, -179.9997347, -179.9995151, 179.9997406, 179.9995119]
    lat = [-16.7995706, -16.7995848, -16.7999582, -16.8004353, -16.7998429]
    placed = zoned(feature(np.column_stack([lon, lat]).tolist(), zone="outside"), frame=LocalFrame(-16.8, -180))
    assert not placed.warnings


def test_several_areas_to_stay_inside_unite_on_a_map_but_overlap_in_a_fence(zoned, tmp_path):
    west, east = square(-50, 0, 80), square(50, 0, 80)
    united = zoned(feature(west, zone="inside"), feature(east, zone="inside"))
    assert gaps(united, (120, 0)) == [10]
    assert codes(united) == ["inside-any-area"]
    overlap = fenced(tmp_path, fence((True, west), (True, east)))
    assert gaps(overlap, (120, 0), (0, 0)) == [-90, 30]
    assert codes(overlap) == ["inside-all-areas"]
    with pytest.raises(InputError, match="share no ground"):
        fenced(tmp_path, fence((True, square(-50, 0, 9)), (True, square(50, 0, 9))))


def test_circles_allow_no_more_than_they_say(tmp_path):
    site = fenced(tmp_path, fence(circles=[(True, 120), (False, 25)])).site
    turn = np.linspace(0, 2 * np.pi, 720)
    for radius_m in (120, 25):
        gap_m = site.zone_gap_m(radius_m * np.column_stack([np.sin(turn), np.cos(turn)]), 9)
        assert -0.6 < gap_m.min() < gap_m.max() <= 0


def test_the_old_fence_format_and_a_plan_with_none(tmp_path):
    old = {"fileType": "Plan", "geoFence": {"version": 1, "polygon": [c[::-1] for c in square(0, 0, 70)]}}
    assert gaps(fenced(tmp_path, old), (0, 0)) == [70]
    with pytest.raises(InputError, match="has no fence"):
        fenced(tmp_path, fence())


@pytest.mark.parametrize("saved", ["utf-8", "utf-16", "cp1252", "kmz"])
def test_kml(tmp_path, saved):
    def loop(corners):
        return f"<LinearRing><coordinates>{' '.join(f'{x}, {y},0' for x, y in corners)}\r\n</coordinates></LinearRing>"

    text = f"""<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>Stay inside</name>
      <Placemark><name>Gelände</name><Polygon><outerBoundaryIs>{loop(square(0, 0, 100))}</outerBoundaryIs>
      <innerBoundaryIs>{loop(square(0, 70, 5))}</innerBoundaryIs></Polygon></Placemark></Folder>
      <Placemark><ExtendedData><Data name="zone"><value>outside</value></Data></ExtendedData>
      <MultiGeometry><Polygon><outerBoundaryIs>{loop(square(0, 0, 20))}</outerBoundaryIs></Polygon></MultiGeometry>
      </Placemark></Document></kml>"""
    path = tmp_path / "zones"
    if saved == "kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    else:
        path.write_bytes(text.encode(saved))
    placed = place(zones=path)
    assert gaps(placed, (90, 0), (0, 70), (0, 0)) == [10, -5, -20]
    assert not placed.warnings


def test_no_damage_ends_in_a_traceback(tmp_path):
    rng, refused = random.Random(2), 0
    areas = [feature(square(0, 0, 99), square(0, 0, 5), zone="inside"), feature(11.6, 48.1, kind="Point", radius=9)]
    for whole in (fence((True, square(0, 0, 99)), circles=[(False, 9)]), {"features": areas}):
        for _ in range(250):
            try:
                zones = fenced(tmp_path, damaged(whole, rng)).site.zones
                assert all(area is None or area.is_valid for area in (zones.inside, zones.outside))
            except InputError:
                refused += 1
    assert 100 < refused < 480


@pytest.mark.parametrize("name", ["Keep in mind: helipad", "Don't stay inside"])
def test_a_turn_of_speech_opens_no_area(tmp_path, name):
    zones = place(zones=write_features(tmp_path / "z.geojson", feature(square(0, 0, 9), name=name))).site.zones
    assert zones.inside is None and zones.outside.area == pytest.approx(324, abs=1)


@pytest.mark.parametrize(
    ("option", "properties"),
    [("zones", {"name": "Operating area", "status": "prohibited"}), ("stay_inside", {"description": "No-fly zone"})],
)
def test_an_area_that_any_property_closes_is_opened_only_by_its_zone(tmp_path, option, properties):
    path = tmp_path / "z.geojson"
    with pytest.raises(InputError, match="marked both"):
        place(**{option: write_features(path, feature(square(0, 0, 90), **properties))})
    assert place(
        **{option: write_features(path, feature(square(0, 0, 90), zone="inside", **properties))}
    ).site.has_zones


def test_one_swapped_zone_among_sound_ones_is_a_stop(tmp_path):
    swapped = feature([corner[::-1] for corner in square(0, 0, 9)], zone="outside")
    with pytest.raises(InputError, match=r"feature 2 .* swapped"):
        place(zones=write_features(tmp_path / "z.geojson", feature(square(0, 0, 90), zone="inside"), swapped))


def test_a_radius_that_could_be_in_miles_is_a_stop(tmp_path):
    with pytest.raises(InputError, match="no unit"):
        place(zones=write_features(tmp_path / "z.geojson", feature(11.6, 48.1, kind="Point", radius=2)))
