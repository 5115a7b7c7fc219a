import numpy as np
import pytest
import shapely

from planner.findings import about
from planner.safety import judge_fleet
from planner.safety.failsafe import judge_return
from planner.site import Building, Site, Zones
from tests.builders import FRAME, codes, make_users
from tests.planner.routing.scenes import FAR_USER, OPEN, block, hills, numbered, route, with_settings
from tests.planner.told import figures

NO_BAROMETER = with_settings(height_error_percent=0)


def failsafe(site, station=(200, 0, 20), height_error_percent=0):
    """Judged as if the failsafe flew straight home, at the stock height."""
    settings = with_settings(height_error_percent=height_error_percent)
    (flight,) = route([station], site=site, settings=settings, homes=[(0, 0)])[0].flights
    safety = judge_fleet(numbered({1: flight}), make_users(FAR_USER), site, settings, straight={1: 15})
    return safety.returns[1].safe_height_m, safety


def test_on_open_ground_a_return_only_has_to_clear_people():
    height_m, safety = failsafe(OPEN)
    assert (height_m, safety.warnings) == (12, ())
    assert {12, 1200} <= figures(safety.failsafe) and "RTL_ALT" in safety.failsafe


def test_a_building_on_the_way_home_sets_the_height():
    height_m, safety = failsafe(Site(FRAME, buildings=(block(80, -20, 120, 20, 50),)))
    assert 57 <= height_m <= 58
    (warning,) = safety.warnings
    assert (warning.code, warning.subject) == ("return-too-low", about("sortie", 1))
    assert height_m in figures(warning.remedy)


def test_the_height_allows_for_the_barometer():
    """A true 55 m clears the roof. A return from higher up does not descend, but may lie too low as well."""
    site = Site(FRAME, buildings=(block(80, -20, 120, 20, 50),))
    for level_m, height_m in ((20, 60), (56.8, 60), (57.1, 12)):
        legs = np.array([[200, 0, level_m, 200, 80, level_m]], dtype=float)
        assert judge_return(np.zeros(3), legs, site, with_settings()).height_m == height_m


def test_a_building_that_is_always_far_below_or_aside_does_not():
    site = Site(FRAME, buildings=(block(150, -20, 170, 20, 25), block(80, 60, 120, 90, 100)))
    assert failsafe(site, (200, 0, 90))[0] == 12


def test_a_ridge_on_the_way_home_sets_the_height_above_the_pad():
    site = Site(FRAME, terrain=hills(lambda x, y: 300 + np.maximum(60 - np.abs(x - 100), 0)))
    assert failsafe(site, (200, 0, 320))[0] == 67


def test_no_height_is_safe_behind_a_no_fly_zone():
    height_m, safety = failsafe(Site(FRAME, zones=Zones(outside=shapely.box(80, -20, 120, 20))))
    assert height_m is None
    assert (codes(safety.warnings), safety.returns[1].hazard) == (["no-safe-return"], "cross a no-fly zone")
    assert safety.warnings[0].subject == about("sortie", 1)
    assert safety.returns[1].height_m == 12 and safety.failsafe != failsafe(OPEN)[1].failsafe, "the summary says so too"


def test_the_height_clears_what_is_known_beyond_unknown_ground():
    void = hills(lambda x, y: np.where(np.hypot(x - 150, y) < 15, np.nan, 0))
    site = Site(FRAME, terrain=void, buildings=(block(60, -10, 80, 10, 50),))
    corners = np.array([[0, 0, 20], [0, 80, 20], [200, 80, 20], [200, 0, 20]], dtype=float)
    way = judge_return(np.zeros(3), np.hstack([corners[:-1], corners[1:]]), site, NO_BAROMETER)
    assert way.hazard == "cross unknown ground"
    assert 57 <= way.height_m <= 58


def test_no_height_is_safe_behind_a_tower_that_reaches_the_ceiling():
    height_m, safety = failsafe(Site(FRAME, buildings=(block(90, -10, 110, 10, 130),)))
    assert height_m is None
    assert (safety.warnings[-1].code, safety.returns[1].hazard) == ("no-safe-return", "rise above the ceiling")


def test_no_height_is_safe_from_high_on_a_hill_since_a_return_does_not_descend():
    height_m, safety = failsafe(Site(FRAME, terrain=hills(lambda x, y: 0.5 * np.maximum(x - 50, 0))), (250, 0, 140))
    assert height_m is None
    assert (safety.warnings[-1].code, safety.returns[1].hazard) == ("no-safe-return", "rise above the ceiling")


@pytest.mark.parametrize("seed", range(30))
def test_the_height_over_one_mast_is_the_least_that_any_way_home_needs(seed):
    """A sloping leg anywhere around a pad on a high plain, against the distance from each of many ways to the mast."""
    rng = np.random.default_rng(seed)
    pad, leg = np.array([300.0, -200, 500]), rng.uniform([-90, -90, 15], [90, 90, 60], (2, 3))
    mast = leg[:, :2].T @ rng.dirichlet([1, 1, 1])[:2] + rng.normal(0, 4, 2)
    starts = np.linspace(*leg, 4000)
    aside_m = shapely.distance(
        shapely.linestrings(np.stack([0 * starts[:, :2], starts[:, :2]], axis=1)), shapely.Point(mast)
    )
    needed_m = 40 + np.sqrt(np.maximum(4.96**2 - aside_m**2, 0))
    needed_m = needed_m[(aside_m < 4.96) & (starts[:, 2] < needed_m)].max(initial=0) + 2
    tower = Building(shapely.Point(pad[:2] + mast).buffer(0.001), 500, 540)
    way = judge_return(pad, (leg + pad).reshape(1, 6), Site(FRAME, 500, buildings=(tower,)), NO_BAROMETER)
    assert max(needed_m, 12) <= way.height_m < max(needed_m, 12) + 1.1


@pytest.mark.parametrize("seed", range(30))
def test_a_small_pit_or_void_is_a_hazard_just_if_a_way_home_crosses_it(seed):
    rng = np.random.default_rng(seed)
    pad, leg = np.array([30.0, -20, 500]), rng.uniform([-90, -90, 25], [90, 90, 60], (2, 3))
    spot = (leg[:, :2].T @ rng.dirichlet([1, 1, 1])[:2] + rng.normal(0, 6, 2)).round()
    starts = np.linspace(*leg, 2000)
    aside_m = shapely.distance(
        shapely.linestrings(np.stack([0 * starts[:, :2], starts[:, :2]], axis=1)), shapely.Point(spot)
    )
    is_void = seed % 2
    x, y = pad[:2] + spot
    ground = hills(lambda xs, ys: np.where((xs == x) & (ys == y), np.nan if is_void else 420, 500), 150, 301)
    way = judge_return(pad, (leg + pad).reshape(1, 6), Site(FRAME, terrain=ground), NO_BAROMETER)
    if aside_m.min() > 1.5 or (not is_void and starts[aside_m < 1.5, 2].max() < 40):
        assert way.hazard is None
    elif is_void and aside_m.min() < 1:
        assert way.hazard == "cross unknown ground"
    elif not is_void and starts[aside_m < 0.03, 2].max(initial=0) > 45:
        assert way.hazard == "rise above the ceiling"
    assert way.height_m == 12
