import math

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav
from pymavlink.quaternion import QuaternionBase

from mavlink_bridge.link.gimbal import Mount
from mavlink_bridge.link.telemetry import PoseTracker, poses
from planner.geodesy import angles_between_deg, unit_vectors
from planner.settings import Vehicle

LEVELLED = mav.GIMBAL_DEVICE_FLAGS_ROLL_LOCK | mav.GIMBAL_DEVICE_FLAGS_PITCH_LOCK
SINCE_4_5_2 = LEVELLED | mav.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME


def attitude(roll=0, pitch=0, yaw=0, time_s=10):
    return mav.MAVLink_attitude_message(time_s * 1000, *np.radians([roll, pitch, yaw]), 0, 0, 0)


def position(time_s=10, lat=465_000_000, lon=66_000_000):
    return mav.MAVLink_global_position_int_message(time_s * 1000, lat, lon, 999_000, 30_000, 0, 0, 0, 0)


def gimbal(pitch, yaw, flags=LEVELLED, failures=0, device=1, roll=0):
    q = list(QuaternionBase(list(np.radians([roll, pitch, yaw]))).q)
    return mav.MAVLink_gimbal_device_attitude_status_message(0, 0, 5, flags, q, 0, 0, 0, failures, 0, 0, device)


def truth(alt_m, yaw=0, lat=465_000_100):
    return mav.MAVLink_sim_state_message(
        *[0] * 6, math.radians(yaw), *[0] * 8, alt_m, *[0] * 5, lat, lat and 66_000_000
    )


def heartbeat(armed):
    return mav.MAVLink_heartbeat_message(2, 3, 128 if armed else 0, 0, 3, 3)


def sent_by(component, message):
    codec = mav.MAVLink(None, 1, component)
    return codec.decode(bytearray(message.pack(codec)))


def version_number(version):
    return int.from_bytes([*map(int, version.removesuffix("-dev").split(".")), 0 if "dev" in version else 255], "big")


def autopilot(version, mount_type):
    """What it answers when it is asked for these two. None is an answer that has not come."""
    if version:
        yield sent_by(
            1, mav.MAVLink_autopilot_version_message(0, version_number(version), 0, 0, 0, *[[0] * 8] * 3, 0, 0, 0)
        )
    if mount_type is not None:
        yield sent_by(1, mav.MAVLink_param_value_message(b"MNT1_TYPE", mount_type, 2, 1, 0))


def off_deg(row, azimuth_deg, elevation_deg):
    return angles_between_deg(unit_vectors(*row[3:]), unit_vectors(azimuth_deg, elevation_deg))


def pose(*messages, vehicle=None):
    tracker = PoseTracker(vehicle)
    for message in messages:
        tracker.feed(message)
    sample = tracker.sample()
    row = poses([sample], 400.0)[0] if sample else None
    return row if row is not None and np.isfinite(row).all() else None


def test_height_counts_from_the_pad_and_a_levelled_gimbal_ignores_the_lean():
    assert pose(attitude(9, -12, 200), position(), gimbal(-47, 30)) == pytest.approx([46.5, 6.6, 430, 230, -47])


@pytest.mark.parametrize(
    ("flags", "aim"),
    [
        (LEVELLED | mav.GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME, (0, -40)),
        (LEVELLED | mav.GIMBAL_DEVICE_FLAGS_YAW_LOCK, (0, -40)),
        (LEVELLED | mav.GIMBAL_DEVICE_FLAGS_YAW_LOCK | mav.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME, (90, -40)),
        (0, (90, -52)),
    ],
)
def test_the_flags_say_what_the_gimbals_angles_count_from(flags, aim):
    row = pose(*autopilot("4.5.7", 1), attitude(0, -12, 90), position(), gimbal(-40, 0, flags))
    assert angles_between_deg(unit_vectors(*row[3:]), unit_vectors(*aim)) < 1e-4


def test_any_aim_survives_any_attitude():
    random = np.random.default_rng(0)
    for roll, lean, heading, yaw, pitch in random.uniform(
        [-40, -40, -180, -180, -90], [40, 40, 180, 180, 90], (100, 5)
    ):
        pitch = max(pitch - 10, -90)  # straight down comes up too
        row = pose(attitude(roll, lean, heading), position(), gimbal(pitch, yaw))
        assert angles_between_deg(unit_vectors(*row[3:]), unit_vectors(heading + yaw, pitch)) < 1e-4


def test_a_simulators_truth_replaces_the_estimate_and_shows_its_heading_error():
    on_pad = heartbeat(False), attitude(), truth(100.1)
    row = pose(*on_pad, heartbeat(True), attitude(yaw=90), position(), truth(128.1, yaw=93), gimbal(-40, 0))
    assert row == pytest.approx([46.50001, 6.6, 428, 93, -40])


def test_truth_is_not_used_if_it_is_coarse_or_the_pad_was_never_seen():
    for first in ((heartbeat(True), truth(128)), (heartbeat(False), truth(128, lat=0))):
        assert pose(attitude(), *first, position(), gimbal(-40, 0))[:3] == pytest.approx([46.5, 6.6, 430])


@pytest.mark.parametrize(
    "messages",
    [
        (attitude(), position()),
        (attitude(), gimbal(-40, 0)),
        (position(), gimbal(-40, 0)),
        (attitude(), position(lat=0, lon=0), gimbal(-40, 0)),
        (attitude(), position(), gimbal(-40, 0, failures=4)),
        (attitude(), position(), gimbal(-40, 0, device=2)),
        (attitude(roll=math.nan), position(), gimbal(-40, 0)),
        (attitude(), gimbal(-40, 0), attitude(time_s=12), position(time_s=12)),
        (attitude(), gimbal(-40, 0), attitude(time_s=1), position(time_s=1)),
    ],
)
def test_a_pose_with_a_missing_failed_or_stale_part_is_unknown(messages):
    assert pose(*messages) is None


@pytest.mark.parametrize(
    ("version", "mount_type", "elevation_deg"),
    [
        ("4.5.7", 1, -34),
        ("4.5.7", None, -34),
        ("4.6.0", 1, -27),
        ("4.7.0", 1, -27),
        ("4.8.0-dev", 1, -27),
        ("4.7.0", 7, -34),
        ("4.7.0", 8, -34),
        (None, 8, -34),
        ("4.6.0-dev", 1, None),
        ("4.7.0", None, None),
        (None, 1, None),
    ],
)
def test_only_a_servo_mount_from_4_6_on_reports_angles_that_lean_with_the_body(version, mount_type, elevation_deg):
    report = gimbal(-34, 0, SINCE_4_5_2)
    row = pose(*autopilot(version, mount_type), attitude(0, 7, 90), position(), report)
    assert row is None if elevation_deg is None else off_deg(row, 90, elevation_deg) < 1e-4
    level = pose(*autopilot(version, mount_type), attitude(0, 0.9, 90), position(), report)
    assert off_deg(level, 90, -34) < 1


@pytest.mark.parametrize("pitch", [20, -10, -47, -78])
@pytest.mark.parametrize(("roll", "lean"), [(11, 0), (-8, 12), (5, -9)])
def test_servos_that_cancel_the_lean_hold_the_aim(pitch, roll, lean):
    report = gimbal(pitch - lean, 0, SINCE_4_5_2, roll=-roll)  # as AP_Mount_Servo::update_angle_outputs has it
    assert off_deg(pose(*autopilot("4.7.0", 1), attitude(roll, lean, 230), position(), report), 230, pitch) < 1e-2


def test_a_servo_at_its_stop_or_a_missing_roll_servo_shows_in_the_beam():
    at_stop = pose(*autopilot("4.7.0", 1), attitude(6, 10, 0), position(), gimbal(-90, 0, SINCE_4_5_2, roll=-6))
    assert off_deg(at_stop, 0, -80) < 1e-2
    no_roll = pose(*autopilot("4.7.0", 1), attitude(10, 0, 0), position(), gimbal(-90, 0, SINCE_4_5_2))
    assert off_deg(no_roll, 270, -80) < 1e-2


def test_a_yaw_servo_turns_the_beam():
    row = pose(*autopilot("4.7.0", 1), attitude(yaw=100), position(), gimbal(-40, 30, SINCE_4_5_2))
    assert off_deg(row, 130, -40) < 1e-4


def test_parked_servos_lean_with_the_body_on_any_firmware():
    parked = gimbal(-40, 0, LEVELLED | mav.GIMBAL_DEVICE_FLAGS_NEUTRAL)
    assert off_deg(pose(*autopilot("4.5.1", 1), attitude(0, -12, 90), position(), parked), 90, -52) < 1e-4


def test_a_mavlink_gimbal_with_a_locked_yaw_is_believed_only_in_its_own_words():
    state = *autopilot("4.7.0", 6), attitude(yaw=90), position()
    passed_on = gimbal(-40, 200, SINCE_4_5_2 | mav.GIMBAL_DEVICE_FLAGS_YAW_LOCK)
    own = gimbal(-40, 200, LEVELLED | mav.GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME, device=0)
    assert pose(*state, passed_on) is None
    assert pose(*state, sent_by(mav.MAV_COMP_ID_GIMBAL2, own)) is None
    assert off_deg(pose(*state, sent_by(mav.MAV_COMP_ID_GIMBAL, own), passed_on), 200, -40) < 1e-4


def test_a_bolted_antenna_leans_with_the_body():
    state, bolted = (attitude(0, -12, 90), position()), Vehicle(pitch_min_deg=-45, pitch_max_deg=-45)
    assert off_deg(pose(*autopilot("4.7.0", 0), *state, vehicle=bolted), 90, -57) < 1e-4
    assert pose(*autopilot("4.7.0", 0), *state, vehicle=Vehicle()) is None
    assert pose(*state, vehicle=bolted) is None


@pytest.mark.parametrize(
    ("version", "mount_type", "doubt"),
    [
        ("4.7.9", 1, None),
        ("4.7.0", 14, None),
        ("4.6.0-dev", 1, "use a release"),
        ("4.8.0", 1, "ArduCopter 4.8.0 is newer"),
        ("4.7.0", 15, "MNT1_TYPE 15 is newer"),
        ("4.5.1", 3, "its own yaw"),
    ],
)
def test_what_cannot_be_told_of_a_mount_is_said(version, mount_type, doubt):
    said = Mount(version_number(version), mount_type).doubt
    assert doubt in said if doubt else said is None
