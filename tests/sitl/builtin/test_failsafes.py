"""The built-in copter's failsafes and SmartRTL, stepped with no link."""

import numpy as np
import pytest
import shapely
from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.upload.way_home import FAILSAFE_ACTIONS
from sitl.builtin.accepted_items import Stored
from sitl.builtin.autopilot import Autopilot
from sitl.builtin.body import STEP_S
from sitl.builtin.pilot import AUTO, LAND, RTL, SMART_RTL
from tests.simulators import PAD

WIRE = mav.MAVLink(None, 255, 1)
ROUTE = [(0, 0), (60, 0), (60, 60), (60, 0), (0, 0)]
LINK, BATTERY = {"SIM_RC_FAIL": 1}, {"SIM_BATT_VOLTAGE": 10.4}


def flying(**parameters):
    """Round a corner and back, 20 m up."""
    copter = Autopilot(1, PAD, {"BATT_MONITOR": 4, **parameters})
    spots = [(round(PAD.lat * 1e7 + north * 89.83), round(PAD.lon * 1e7 + east * 130.55)) for north, east in ROUTE]
    waypoints = [Stored(16, 3, 1, x=x, y=y, z=20) for x, y in spots[1:]]
    copter._stores[0].items[:] = [Stored(16), Stored(22, 3, z=20), *waypoints, Stored(21)]
    assert copter._pilot.arm() and copter._pilot.start_mission()
    return copter


def run(copter, seconds=300, until=lambda pilot: False):
    path = []
    while len(path) < seconds / STEP_S and copter._pilot.armed and not until(copter._pilot):
        copter.step()
        path.append(copter._body.position)
    return np.array(path)


@pytest.mark.parametrize(
    ("parameters", "mishap", "mode"),
    [
        ({}, LINK, RTL),
        ({"FS_THR_ENABLE": 0}, LINK, AUTO),
        ({"FS_THR_ENABLE": 5}, LINK, SMART_RTL),
        ({"FS_THR_ENABLE": 5, "FS_OPTIONS": 1}, LINK, AUTO),
        ({"FS_THR_ENABLE": 5, "SRTL_POINTS": 0}, LINK, LAND),
        ({"FS_THR_ENABLE": 4, "SRTL_POINTS": 0}, LINK, RTL),
        ({}, BATTERY, AUTO),
        ({"BATT_FS_LOW_ACT": 4, "FS_OPTIONS": 27}, BATTERY, SMART_RTL),
        ({"BATT_FS_LOW_ACT": 4}, {"SIM_BATT_VOLTAGE": 10.6}, AUTO),
        ({"FENCE_ACTION": 5}, {"FENCE_ENABLE": 1, "FENCE_RADIUS": 30}, SMART_RTL),
    ],
)
def test_a_failsafe_does_what_its_parameters_say(parameters, mishap, mode):
    copter = flying(**parameters)
    run(copter, until=lambda pilot: pilot.seq == 3)
    copter.parameters |= mishap
    run(copter, 11)
    assert copter._pilot.mode == mode


@pytest.mark.parametrize(("options", "mode"), [(16, SMART_RTL), (2, AUTO)])
def test_a_ground_station_is_missed_only_once_it_has_been_heard(options, mode):
    copter = flying(FS_GCS_ENABLE=FAILSAFE_ACTIONS["FS_GCS_ENABLE"].retrace, FS_OPTIONS=options)
    run(copter, 20)
    copter.receive(mav.MAVLink_heartbeat_message(6, 8, 0, 0, 0, 3).pack(WIRE))
    run(copter, 4.5)
    assert copter._pilot.mode == AUTO
    run(copter, 1)
    assert copter._pilot.mode == mode


@pytest.mark.parametrize(("item", "most_east_m"), [(4, 61), (5, 3)])
def test_smart_rtl_retraces_its_way_without_the_loops(item, most_east_m):
    copter = flying()
    run(copter, until=lambda pilot: pilot.seq == item)
    assert copter._pilot.set_mode(SMART_RTL)
    path = run(copter)
    assert shapely.distance(shapely.points(path[:, :2]), shapely.LineString(ROUTE)).max() < 3
    assert path[:, 1].max() < most_east_m
    assert (copter._pilot.armed, path[-1].tolist()) == (False, pytest.approx([0, 0, 0], abs=0.01))


@pytest.mark.parametrize(("options", "mode"), [(16, RTL), (8, LAND)])
def test_a_landing_is_finished_only_with_its_option(options, mode):
    copter = flying(FS_OPTIONS=options)
    run(copter, until=lambda pilot: pilot.is_landing)
    copter.parameters |= LINK
    run(copter, 2)
    assert copter._pilot.mode == mode


def test_a_failsafe_on_the_pad_disarms():
    copter = Autopilot(1, PAD, {"DISARM_DELAY": 0, **LINK})
    assert copter._pilot.arm()
    assert len(run(copter, 5)) * STEP_S == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    ("polygons", "fits"), [([69], True), ([70], False), ([22] * 3, True), ([17] * 4, True), ([3] * 22, False)]
)
def test_its_fence_has_560_bytes(polygons, fits):
    copter, counts = Autopilot(1, PAD, {}), [count for count in polygons for _ in range(count)]
    copter.receive(mav.MAVLink_mission_count_message(1, 1, len(counts), 1).pack(WIRE))
    for seq, count in enumerate(counts):
        copter.receive(
            mav.MAVLink_mission_item_int_message(1, 1, seq, 0, 5002, 0, 0, count, 0, 0, 0, seq, 1, 0, 1).pack(WIRE)
        )
    assert (WIRE.parse_buffer(copter.take_output())[-1].type == mav.MAV_MISSION_ACCEPTED) == fits
