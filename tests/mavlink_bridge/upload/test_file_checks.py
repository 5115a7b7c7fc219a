import math
from dataclasses import replace

import pytest

from mavlink_bridge.mission.items import Command, Frame, Item, Mission
from mavlink_bridge.mission.timed_start import leaving_at
from mavlink_bridge.upload.file_checks import check_file, doubts_at
from planner.findings import Findings
from tests.mavlink_bridge.upload.stand_in import MISSION, NOW, PAD
from tests.sitl.scenes import place


def findings(*items, **fields):
    check_file(Mission(PAD, items, **fields), found := Findings())
    return found.faults, found.warnings


def waypoint(z, frame=Frame.ABOVE_HOME, east_m=0, command=Command.WAYPOINT):
    spot = place(east_m, 0, 0)
    return Item(command, frame, x=round(spot.lat * 1e7), y=round(spot.lon * 1e7), z=z)


def test_a_planned_mission_or_a_lone_fence_draws_no_remark():
    assert findings(*MISSION.items) == findings(fence=MISSION.fence) == ([], [])
    assert doubts_at(PAD, MISSION) == []


@pytest.mark.parametrize(("frame", "level_m"), [(Frame.ABOVE_HOME, 0), (Frame.ABOVE_SEA, 400)])
def test_items_below_home_are_a_warning_and_all_of_them_a_fault(frame, level_m):
    above, level, below = (waypoint(level_m + rise_m, frame) for rise_m in (0.1, 0, -0.1))
    assert findings(above, level) == ([], [])
    assert findings(above, below) == ([], ["1 of its items are below home's altitude of 400 m"])
    assert "every item is below" in findings(below)[0][0]
    assert "every item is below" in findings(below, waypoint(0), waypoint(9, command=Command.LAND))[0][0]
    assert "1 of the items are below" in doubts_at(PAD, Mission(items=(above, below)))[0]


def test_only_a_mission_with_no_point_within_5_km_is_doubted():
    assert doubts_at(PAD, Mission(items=(waypoint(9, east_m=4990), waypoint(9, east_m=9000)))) == []
    assert doubts_at(PAD, Mission(items=(Item(Command.TAKEOFF, 3, z=9),))) == []
    far = waypoint(9, east_m=5010), Item(Command.TAKEOFF, z=9), waypoint(0, command=Command.DO_SET_ROI)
    assert doubts_at(PAD, Mission(items=far)) == ["the mission's nearest point is 5 km from the vehicle's home"]


def test_commands_that_ardupilot_lacks_stop_the_upload_and_newer_ones_do_not():
    assert "has no item 2 (SET_CAMERA_MODE" in findings(waypoint(9), Item(530))[0][0]
    assert findings(Item(195)) == (
        [],
        ["ArduPilot 4.7 takes item 1 (DO_SET_ROI_LOCATION, command 195), but 4.5 does not"],
    )
    faults, (warning,) = findings(waypoint(9), autopilot="PX4")
    assert (faults, "made for PX4" in warning) == ([], True)
    (fault,), warnings = findings(Item(530), autopilot="PX4")
    assert ("made for PX4, and ArduPilot lacks item 1" in fault, warnings) == (True, [])


def test_a_saved_mission_that_waits_for_a_time_says_so():
    timed = leaving_at(replace(MISSION, fence=()), NOW)
    assert "takes off by itself at 23:55:00 UTC" in findings(*timed.items)[1][0]


def test_an_unset_value_is_named_by_its_item():
    assert "parameters in item 2, so" in findings(waypoint(9), Item(Command.CONDITION_YAW, p2=math.nan))[1][0]


def test_a_spline_is_flown_to_and_a_vertical_landing_is_not():
    assert "every item is below" in findings(waypoint(-1, command=Command.SPLINE_WAYPOINT))[0][0]
    assert findings(waypoint(-1, command=85)) == ([], [])


@pytest.mark.parametrize("zero", ["x", "y"])
def test_a_point_on_the_equator_or_the_meridian_is_a_place_too(zero):
    assert "km from" in doubts_at(PAD, Mission(items=(waypoint(9)._replace(**{zero: 0}),)))[0]
