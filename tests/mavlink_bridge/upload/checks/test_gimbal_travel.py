import pytest

from mavlink_bridge.mission.items import Command, Item
from tests.mavlink_bridge.samples import changed, spliced
from tests.mavlink_bridge.upload.stand_in import (
    MISSION,
    passes,
    refusal,
    warning,
    with_setting,
)


def test_the_pitch_must_be_within_the_gimbals_travel_and_the_cure_is_never_its_calibration():
    assert passes(MNT1_PITCH_MIN=-40, MNT1_PITCH_MAX=-40)
    assert refusal("gimbal-travel", -39, 20, -40, MNT1_PITCH_MIN=-39) == {}
    assert refusal("gimbal-travel", -41, MNT1_PITCH_MAX=-41) == {}


def test_every_pitch_in_the_mission_counts_as_the_vehicle_stores_it():
    assert passes(mission=changed(5, MISSION, p1=-40.9), MNT1_PITCH_MIN=-40)
    older_command = spliced(3, 0, Item(Command.DO_MOUNT_CONTROL, p1=20.5), mission=MISSION)
    assert refusal("gimbal-travel", 20.5, mission=older_command) == {}


@pytest.mark.parametrize("no_mount", [0, None])
def test_only_a_bolted_antenna_needs_no_gimbal(no_mount):
    bolted = with_setting("vehicle", pitch_min_deg=-40, pitch_max_deg=-40)
    nearly = with_setting("vehicle", pitch_min_deg=-40, pitch_max_deg=-39)
    assert warning("bolted-antenna", -40, plan=bolted, MNT1_TYPE=no_mount) == {}
    assert refusal("no-gimbal", plan=nearly, MNT1_TYPE=no_mount) == {}
    assert passes(plan=bolted)


def test_the_pitch_must_not_be_able_to_follow_the_body():
    assert passes(MNT1_OPTIONS=3, RC9_OPTION=163)
    assert refusal("wrong-parameter MNT1_OPTIONS", MNT1_OPTIONS=5) == {"MNT1_OPTIONS": 1}
    assert refusal("wrong-parameter RC9_OPTION", RC9_OPTION=185) == {"RC9_OPTION": 0}
