"""The checks as a whole. Each rule's limits are tested in checks/."""

import math

import pytest

from mavlink_bridge.link.peer import find_vehicle
from mavlink_bridge.upload.preflight import check_state
from planner.flight import Return
from tests.mavlink_bridge.radio import STORM
from tests.mavlink_bridge.upload.stand_in import SOUND, as_4_7, inspect, kinds, passes, refusal, stand_in, warning


@pytest.mark.parametrize("base", [SOUND, as_4_7(SOUND)], ids=["4.5", "4.7"])
def test_a_sound_vehicle_passes_on_a_bad_link_too(base):
    assert passes(base=base, start_in_s=600, link={"weather": STORM})


@pytest.mark.parametrize(
    ("heartbeat", "fault"),
    [
        ({"type": 1, "custom_mode": 3}, "not-a-copter"),
        ({"autopilot": 12, "custom_mode": 3}, "not-ardupilot"),
        ({"base_mode": 128}, "armed"),
        ({"custom_mode": 3}, "in-auto"),
        ({"custom_mode": 27}, "in-auto"),
    ],
)
def test_the_wrong_kind_of_vehicle_or_state_is_refused(heartbeat, fault):
    assert refusal(fault, heartbeat=heartbeat) == {}


@pytest.mark.parametrize("frame", [2, 3, 4, 13, 14, 15, 29, 35, 43])
def test_every_frame_of_arducopter_passes_in_loiter(frame):
    assert passes(heartbeat={"type": frame, "custom_mode": 5})


@pytest.mark.parametrize("unknown", [None, math.nan])
@pytest.mark.parametrize(
    "name",
    [
        *("MNT1_PITCH_MIN", "MNT1_PITCH_MAX", "WPNAV_SPEED_UP", "RTL_ALT", "RTL_CONE_SLOPE", "FENCE_ENABLE"),
        *("FENCE_TYPE", "FENCE_ALT_MAX", "AUTO_OPTIONS", "DISARM_DELAY", "BRD_RTC_TYPES"),
    ],
)
def test_a_vital_parameter_that_does_not_come_is_a_fault(name, unknown):
    assert (
        refusal(f"parameter-unread {name}", start_in_s=600, failsafe=Return(15.1), **{"RTL_ALT": 1600, name: unknown})
        == {}
    )


@pytest.mark.parametrize(
    "name",
    [
        *("AUTO_OPTIONS", "MIS_RESTART", "WPNAV_JERK"),
        *("RTL_ALT_TYPE", "RTL_CLIMB_MIN", "RTL_ALT_FINAL"),
    ],
)
def test_a_lesser_one_is_a_warning(name):
    assert warning(f"parameter-unread {name}", **{name: None}) == {}


@pytest.mark.parametrize("unknown", [None, math.nan])
def test_features_that_a_build_lacks_are_not_missed(unknown):
    names = "WVANE_ENABLE", "OA_TYPE", "AVD_ENABLE", "RALLY_TOTAL", "FENCE_AUTOENABLE", "MIS_OPTIONS"
    assert passes(**dict.fromkeys(names, unknown))


def test_one_missing_answer_is_said_once():
    found = inspect(failsafe=Return(12, "cross a no-fly zone"), FENCE_ACTION=None, FS_THR_ENABLE=5, FS_DR_ENABLE=4)
    assert kinds(found.faults) == ["parameter-unread FENCE_ACTION"]


def test_a_single_file_may_go_to_another_kind_of_vehicle(monkeypatch):
    plane = find_vehicle(stand_in(monkeypatch, heartbeat={"type": 1}), 1)
    assert check_state(plane, needs_copter=False).faults == []
