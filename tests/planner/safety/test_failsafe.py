import numpy as np
import shapely

from planner.safety.failsafe import judge_return
from planner.settings import Settings
from planner.site import Site, Zones
from tests.builders import FRAME
from tests.planner.routing.scenes import OPEN, block, hills, route


def failsafe(site, station=(200, 0, 20)):
    _, safety = route([station], site=site, homes=[(0, 0)])
    return safety.returns[1].safe_height_m, safety


def test_on_open_ground_a_return_only_has_to_clear_people():
    height_m, safety = failsafe(OPEN)
    assert (height_m, safety.warnings) == (12, ())
    assert "from 12 m above the pad: RTL_ALT 1200 cm" in safety.failsafe


def test_a_building_on_the_way_home_sets_the_height():
    height_m, safety = failsafe(Site(FRAME, buildings=(block(80, -20, 120, 20, 50),)))
    assert 57 <= height_m <= 58
    assert "default height of 15 m would not keep clear for UAV 1" in safety.warnings[0]


def test_a_building_that_is_always_far_below_or_aside_does_not():
    site = Site(FRAME, buildings=(block(150, -20, 170, 20, 25), block(80, 60, 120, 90, 100)))
    assert failsafe(site, (200, 0, 90))[0] == 12


def test_a_ridge_on_the_way_home_sets_the_height_above_the_pad():
    site = Site(FRAME, terrain=hills(lambda x, y: 300 + np.maximum(60 - np.abs(x - 100), 0)))
    assert failsafe(site, (200, 0, 320))[0] == 67


def test_no_height_is_safe_behind_a_no_fly_zone():
    height_m, safety = failsafe(Site(FRAME, zones=Zones(outside=shapely.box(80, -20, 120, 20))))
    assert height_m is None
    assert "may cross a no-fly zone" in safety.warnings[0]
    assert "not safe for every UAV" in safety.failsafe


def test_the_height_clears_what_is_known_beyond_unknown_ground():
    void = hills(lambda x, y: np.where(np.hypot(x - 150, y) < 15, np.nan, 0))
    site = Site(FRAME, terrain=void, buildings=(block(60, -10, 80, 10, 50),))
    corners = np.array([[0, 0, 20], [0, 80, 20], [200, 80, 20], [200, 0, 20]], dtype=float)
    way = judge_return(np.zeros(3), np.hstack([corners[:-1], corners[1:]]), site, Settings())
    assert way.hazard == "cross unknown ground"
    assert 57 <= way.height_m <= 58


def test_no_height_is_safe_behind_a_tower_that_reaches_the_ceiling():
    height_m, safety = failsafe(Site(FRAME, buildings=(block(90, -10, 110, 10, 130),)))
    assert height_m is None
    assert "may rise above the ceiling" in safety.warnings[-1]


def test_no_height_is_safe_from_high_on_a_hill_since_a_return_does_not_descend():
    height_m, safety = failsafe(Site(FRAME, terrain=hills(lambda x, y: 0.5 * np.maximum(x - 50, 0))), (250, 0, 140))
    assert height_m is None
    assert "may rise above the ceiling" in safety.warnings[-1]
