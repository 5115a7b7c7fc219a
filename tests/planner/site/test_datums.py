import struct

import numpy as np
import pytest

from planner.errors import InputError
from planner.site import geoid
from tests.planner.site.files import codes, feature, home, named, place, spot, square, write_features, write_raster


@pytest.fixture(autouse=True)
def grids(tmp_path, monkeypatch):
    """The only folder in which a geoid is looked for."""
    folder = tmp_path / "my grids"
    folder.mkdir()
    monkeypatch.setattr(geoid, "grid_folders", lambda: [folder])
    return folder


@pytest.fixture
def terrain(tmp_path):
    return write_raster(tmp_path / "dem.tif", lambda x, y: 500)


def write_geoid(folder, south, height_m):
    (folder / "egm96_15.gtx").write_bytes(struct.pack(">4d2i9f", south, 10, 2, 2, 3, 3, *[height_m] * 9))


def test_the_ground_is_level_with_home():
    assert place().users.alt_m.tolist() == [1.5] * 4
    placed = place(homes=[home(0, 90), home(0, -90, 612)])
    assert placed.site.is_open
    assert placed.users.alt_m.tolist() == [613.5] * 4
    assert [point.alt_m for point in placed.homes] == [612, 612]
    assert placed.home == placed.homes[0]
    assert not placed.warnings


def test_homes_at_different_altitudes_need_terrain():
    assert not place(homes=[home(0, 90, 600), home(0, -90, 602.9)]).warnings
    assert named(place(homes=[home(0, 90, 600), home(0, -90, 603.1)])) == [("altitude-differs", 2)]
    with pytest.raises(InputError, match="with terrain"):
        place(homes=[home(0, 90, 600), home(0, -90, 640)])


def test_a_home_altitude_is_checked_against_the_terrain(terrain):
    assert not place(terrain=terrain, homes=[home(0, 0, 501)]).warnings
    placed = place(terrain=terrain, homes=[home(0, 0, 506)])
    assert placed.home.alt_m == 500
    assert named(placed) == [("altitude-differs", 1)]
    assert spot(placed.warnings[0]) == pytest.approx([0, 0], abs=0.01)
    with pytest.raises(InputError, match=r"altitude 547 m, but .* 500\.0 m"):
        place(terrain=terrain, homes=[home(0, 0, 547)])


@pytest.mark.parametrize("bad", [(11.6, 48.1, None), (-48.1, -168.4, None), (95, 0, None), (48.1, 11.6, np.nan)])
def test_an_impossible_home_is_refused(bad):
    with pytest.raises(InputError, match=r"^homes="):
        place(homes=[bad])


def test_absolute_heights_stand_as_given_and_blanks_stand_on_the_ground(terrain):
    placed = place(height_m=[502, 510, np.nan, 500], datum="sea", terrain=terrain)
    assert placed.users.alt_m.tolist() == [502, 510, 501.5, 500]


def test_users_under_the_terrain_are_named(terrain):
    placed = place(height_m=[502, 502, 499, 450], datum="sea", terrain=terrain)
    assert placed.users.alt_m.tolist() == [502, 502, 501.5, 450]
    assert named(placed) == [("user-lifted", "u3"), ("user-buried", "u4")]
    assert spot(placed.warnings[1]) == pytest.approx([40, -30], abs=0.01)


def test_a_whole_survey_off_the_terrain_casts_doubt_on_its_datum(terrain):
    assert codes(place(height_m=547, datum="sea", terrain=terrain)) == ["users-above-terrain"]
    with pytest.raises(InputError, match="under the terrain, typically by 30"):
        place(height_m=470, datum="sea", terrain=terrain)


def test_a_guessed_datum_is_asked_about_only_where_it_matters(terrain):
    survey = {"height_m": 502, "datum": "sea", "assumed": True}
    assert place(**survey, homes=[home(0, 0)]).home.alt_m == 500.5
    for site in ({"terrain": terrain}, {"homes": [home(0, 0, 500)]}):
        with pytest.raises(InputError, match="heights='sea' or heights='ellipsoid'"):
            place(**survey, **site)


def test_the_ellipsoid_never_passes_for_sea_level(terrain, grids):
    survey = {"height_m": 549, "datum": "ellipsoid"}
    write_geoid(grids, -10, 47)
    for site in ({"terrain": terrain}, {"homes": [home(0, 0, 500)]}):
        with pytest.raises(InputError, match="geoid_height_m"):
            place(**survey, **site)
    assert codes(place(**survey)) == ["no-geoid", "ground-inferred"]
    assert place(**survey, terrain=terrain, geoid_height_m=47).users.alt_m.tolist() == [502] * 4


def test_an_installed_geoid_is_used(terrain, grids):
    write_geoid(grids, 46, 47)
    placed = place(height_m=549, datum="ellipsoid", terrain=terrain)
    assert placed.users.alt_m == pytest.approx(502)
    assert any("egm96_15.gtx" in note for note in placed.notes)


def test_a_damaged_geoid_is_not_used(grids):
    (grids / "egm96_15.gtx").write_bytes(b"cut short")
    assert geoid.Geoid(None).heights_m(48.1, 11.6) is None


def test_terrain_above_the_ellipsoid_is_converted(tmp_path):
    terrain = write_raster(tmp_path / "dem.tif", lambda x, y: 547, crs="EPSG:4979", step=(1e-4, -1e-4))
    assert place(terrain=terrain, geoid_height_m=47).home.alt_m == 500
    assert place(height_m=549, datum="ellipsoid", terrain=terrain, geoid_height_m=47).users.alt_m.tolist() == [502] * 4
    with pytest.raises(InputError, match="geoid_height_m"):
        place(height_m=502, datum="sea", terrain=terrain)


def test_absolute_heights_over_a_low_home_keep_the_ground_level():
    placed = place(height_m=[602, 603, 640, np.nan], datum="sea", homes=[home(0, 0, 600)])
    assert placed.site.is_open
    assert placed.users.alt_m.tolist() == [602, 603, 640, 601.5]
    assert codes(placed) == ["ground-assumed-level"]


def test_inferred_ground_follows_a_slope_and_a_home():
    placed = place(height_m=[593.5, 609.5, 593.5, 609.5], datum="sea", homes=[home(90, 0, 618)])
    assert placed.site.ground_alt_m([[0, 0], [20, 10], [90, 0]]) == pytest.approx([600, 604, 618], abs=0.2)
    assert codes(placed) == ["ground-inferred"]


@pytest.mark.parametrize(
    "spots",
    [
        [(0, 0)],
        [(0, 0)] * 3,
        [(n, n) for n in range(9)],
        np.random.default_rng(1).uniform(-60, 60, (300, 2)),
        [(0, 0), (3, 1), (18_000, 0)],
    ],
)
def test_every_user_stands_above_inferred_ground(spots):
    alt_m = np.random.default_rng(2).uniform(100, 130, len(spots))
    placed = place(spots, alt_m, "sea")
    points = placed.site.frame.to_map(placed.users.lat, placed.users.lon, placed.users.alt_m)
    assert placed.users.alt_m.tolist() == alt_m.tolist()
    assert (alt_m - placed.site.ground_alt_m(points)).min() == pytest.approx(1.5, abs=0.02)
    assert np.isfinite(placed.site.terrain.alt_m).all()


def test_the_site_says_whether_its_altitudes_are_above_sea_level(terrain):
    known = [
        {"terrain": terrain},
        {"homes": [home(0, 0, 0)]},
        {"datum": "sea"},
        {"datum": "ellipsoid", "geoid_height_m": 9},
    ]
    assert all(place(**options).site.sea_level_known for options in known)
    unknown = [{}, {"datum": "ellipsoid"}, {"datum": "sea", "assumed": True}]
    assert not any(place(**options).site.sea_level_known for options in unknown)


@pytest.mark.parametrize("wild_m", [8.1, 0, -40, 810])
def test_a_wild_height_never_shapes_the_ground(wild_m):
    placed = place(height_m=[81.5, wild_m, 81.9, 81.2], datum="sea")
    assert placed.site.ground_alt_m([[40, 30], [20, 15]]) == pytest.approx(80, abs=0.5)
    assert placed.users.alt_m[1] == pytest.approx(max(wild_m, 81.5), abs=0.5)
    assert named(placed)[0] == ("user-far-above" if wild_m > 81 else "user-far-below", "u2")


def test_a_wild_home_never_shapes_it_either():
    with pytest.raises(InputError, match=r"homes=.* altitude 810 m"):
        place(height_m=[81.5, 82, 81.9, 81.2], datum="sea", homes=[home(0, 90, 810)])
    with pytest.raises(InputError, match="pads="):
        place([(0, 0)], 0, "sea", pads=[home(0, 50, 80), home(9, 50, 81)])


def test_a_steep_even_slope_is_not_wild():
    spots = [(x, y) for x in range(-100, 101, 50) for y in (-20, 20)]
    placed = place(spots, [600 + 0.7 * x for x, _ in spots], "sea")
    assert placed.site.ground_alt_m([[-100, 0], [100, 0]]) == pytest.approx([528.5, 668.5], abs=1.5)
    assert len(placed.warnings) == 1


def test_pads_with_slightly_different_altitudes_share_one():
    pads = [home(10 * n, 90, alt_m) for n, alt_m in enumerate([602.4, 600, 598.1])]
    for survey in ({}, {"height_m": [602, 603, 602, 604], "datum": "sea"}, {"height_m": 590, "datum": "sea"}):
        placed = place(pads=pads, **survey)
        assert [pad.alt_m for pad in placed.pads] == pytest.approx([600] * 3, abs=0.5)
        assert "altitude-differs" not in codes(placed)


def test_messages_about_a_pad_name_its_option(terrain):
    with pytest.raises(InputError, match=r"^pads=\[\(48\.1\d+, 11\.6\d+\)\] has the altitude 547"):
        place(terrain=terrain, homes=[home(0, 0)], pads=[home(9, 9, 547)])
    with pytest.raises(InputError, match="match the altitude in pads="):
        place(height_m=502, datum="sea", assumed=True, pads=[home(0, 0, 500)])


def test_a_gateway_widens_the_site_and_stands_above_its_ground(tmp_path):
    terrain = write_raster(tmp_path / "dem.tif", lambda x, y: 500 + 0.1 * x)
    (antenna,) = place(terrain=terrain, gateways=[home(350, 0, 6)]).gateways
    assert (antenna.lat, antenna.lon, antenna.alt_m) == pytest.approx(home(350, 0, 541), abs=0.01)
    for bad, message in [(home(900, 0, 6), "under gateways="), (home(0, 0, -1), "0 to 1000"), ((11, 48, 6), "signs")]:
        with pytest.raises(InputError, match=message):
            place(terrain=terrain, gateways=[bad])


def test_a_gateway_must_be_on_the_roof_of_its_building(tmp_path):
    hall = write_features(tmp_path / "b.geojson", feature(square(0, 0, 9), height=12))
    assert place(buildings=hall, gateways=[home(0, 0, 12)]).gateways[0].alt_m == 12
    with pytest.raises(InputError, match=r"gateways=.* roof is 12\.0 m above the ground"):
        place(buildings=hall, gateways=[home(0, 0, 11.9)])
