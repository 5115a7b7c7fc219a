"""Users who move are kept clear of wherever they may be."""

import numpy as np
import pytest
import shapely

from planner.flight import Flight, Pose, Waypoint
from planner.routing import Router
from planner.safety import judge_fleet
from planner.settings import Airspace, Demand, Settings
from planner.site import Site, Zones
from tests.builders import FRAME, codes, make_users
from tests.planner.routing.scenes import OPEN, numbered, place
from tests.planner.told import figures, of

USERS = make_users([[0, 100, 1.5], [300, 0, 1.5]])


def judged(station, pad=(0, 0), level_m=20, **airspace):
    top = (Waypoint(place(*pad, level_m)),)
    flight = Flight(place(*pad), top, Pose(place(*station), 0, -20), 400, top, 8)
    return judge_fleet(
        numbered({1: flight}), USERS, OPEN, Settings(airspace=Airspace(**airspace), users=Demand(movement_m=20))
    )


@pytest.mark.parametrize(("north_m", "faults"), [(100 - 20 - 5.3, 0), (100 - 20 - 5.1, 1), (100, 1)])
def test_a_station_keeps_its_clearance_from_the_whole_disc(north_m, faults):
    assert codes(judged((0, north_m, 10)).faults).count("station-near-user") == faults


@pytest.mark.parametrize(("north_m", "faults"), [(64.9, 0), (65.1, 1)])
def test_the_standoff_counts_from_the_rim(north_m, faults):
    assert codes(judged((0, north_m, 30), user_standoff_m=15).faults) == ["station-standoff"] * faults
    assert codes(judged((0, 0, 30), (0, north_m), user_standoff_m=15).faults) == ["pad-standoff"] * faults


@pytest.mark.parametrize(("level_m", "warned"), [(11.6, False), (11.4, True)])
def test_a_low_pass_over_where_a_user_may_be_is_a_warning(level_m, warned):
    safety = judged((18, 200, level_m), (18, 0), level_m)
    assert safety.faults == ()
    assert [9.9 in figures(warning) for warning in of("passes-users", safety.warnings)] == [True] * warned


def test_pads_are_laid_beyond_where_users_may_go():
    settings = Settings(users=Demand(movement_m=20))
    (flight,) = Router([Pose(place(0, 95, 60), 0, -85)], USERS, OPEN, settings, [place(0, 90)]).route().flights
    assert np.linalg.norm(FRAME.map_points([flight.pad])[0, :2] - [0, 100]) >= 30


def test_with_little_room_a_pad_still_stays_beyond_where_users_may_go():
    site = Site(FRAME, zones=Zones(inside=shapely.Point(0, 100).buffer(26)))
    (flight,) = (
        Router([Pose(place(0, 95, 60), 0, -85)], USERS, site, Settings(users=Demand(movement_m=20))).route().flights
    )
    assert np.linalg.norm(FRAME.map_points([flight.pad])[0, :2] - [0, 100]) >= 20
