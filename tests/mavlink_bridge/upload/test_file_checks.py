import math
from dataclasses import replace

import pytest

from mavlink_bridge.mission.items import Command, Frame, Item, Mission
from mavlink_bridge.mission.timed_start import leaving_at
from mavlink_bridge.upload.file_checks import check_file, doubts_at
from planner.findings import Findings, about
from tests.builders import codes
from tests.mavlink_bridge.upload.stand_in import MISSION, NOW, PAD
from tests.planner.told import figures
from tests.sitl.scenes import place


def findings(*items, **fields):
    check_file(Mission(PAD, items, **fields), found := Findings(), about("file", "a.plan"))
    return codes(found.faults), codes(found.warnings)


def doubts(*items):
    return [(each.code, figures(each)) for each in doubts_at(PAD, Mission(items=items), 1)]


def waypoint(z, frame=Frame.ABOVE_HOME, east_m=0, command=Command.WAYPOINT):
    spot = place(east_m, 0, 0)
    return Item(command, frame, x=round(spot.lat * 1e7), y=round(spot.lon * 1e7), z=z)


def test_a_planned_mission_or_a_lone_fence_draws_no_remark():
    assert findings(*MISSION.items) == findings(fence=MISSION.fence) == ([], [])
    assert doubts(*MISSION.items) == []


@pytest.mark.parametrize(("frame", "level_m"), [(Frame.ABOVE_HOME, 0), (Frame.ABOVE_SEA, 400)])
def test_items_below_home_are_a_warning_and_all_of_them_a_fault(frame, level_m):
    above, level, below = (waypoint(level_m + rise_m, frame) for rise_m in (0.1, 0, -0.1))
    assert findings(above, level) == ([], [])
    assert findings(above, below) == ([], ["below-home"])
    assert findings(below) == (["below-home"], [])
    assert findings(below, waypoint(0), waypoint(9, command=Command.LAND)) == (["below-home"], [])
    assert doubts(above, below) == [("below-home", {1, 400})]


def test_only_a_mission_with_no_point_within_5_km_is_doubted():
    assert doubts(waypoint(9, east_m=4990), waypoint(9, east_m=9000)) == []
    assert doubts(Item(Command.TAKEOFF, 3, z=9)) == []
    far = waypoint(9, east_m=5010), Item(Command.TAKEOFF, z=9), waypoint(0, command=Command.DO_SET_ROI)
    assert doubts(*far) == [("far-from-home", {5})]


def test_commands_that_ardupilot_lacks_stop_the_upload_and_newer_ones_do_not():
    assert findings(waypoint(9), Item(530)) == (["unknown-command"], [])
    assert findings(Item(195)) == ([], ["newer-command"])
    assert findings(waypoint(9), autopilot="PX4") == ([], ["other-autopilot"])
    assert findings(Item(530), autopilot="PX4") == (["other-autopilot"], [])


def test_a_saved_mission_that_waits_for_a_time_says_so():
    timed = leaving_at(replace(MISSION, fence=()), NOW)
    assert findings(*timed.items) == ([], ["start-in-file"])


def test_an_unset_value_is_a_warning():
    assert findings(waypoint(9), Item(Command.CONDITION_YAW, p2=math.nan)) == ([], ["unset-value"])


def test_a_spline_is_flown_to_and_a_vertical_landing_is_not():
    assert findings(waypoint(-1, command=Command.SPLINE_WAYPOINT)) == (["below-home"], [])
    assert findings(waypoint(-1, command=85)) == ([], [])


@pytest.mark.parametrize("zero", ["x", "y"])
def test_a_point_on_the_equator_or_the_meridian_is_a_place_too(zero):
    assert doubts(waypoint(9)._replace(**{zero: 0}))[0][0] == "far-from-home"
