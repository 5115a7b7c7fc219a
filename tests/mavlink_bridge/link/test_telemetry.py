import math

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav
from pymavlink.quaternion import QuaternionBase

from mavlink_bridge.link.telemetry import PoseTracker
from planner.geodesy import angles_between_deg, unit_vectors

LEVELLED = mav.GIMBAL_DEVICE_FLAGS_ROLL_LOCK | mav.GIMBAL_DEVICE_FLAGS_PITCH_LOCK


def attitude(roll=0, pitch=0, yaw=0, time_s=10):
    return mav.MAVLink_attitude_message(time_s * 1000, *np.radians([roll, pitch, yaw]), 0, 0, 0)


def position(time_s=10, lat=465_000_000, lon=66_000_000):
    return mav.MAVLink_global_position_int_message(time_s * 1000, lat, lon, 999_000, 30_000, 0, 0, 0, 0)


def gimbal(pitch, yaw, flags=LEVELLED, failures=0, device=1):
    q = list(QuaternionBase(list(np.radians([0, pitch, yaw]))).q)
    return mav.MAVLink_gimbal_device_attitude_status_message(0, 0, 5, flags, q, 0, 0, 0, failures, 0, 0, device)


def truth(alt_m, yaw=0, lat=465_000_100):
    return mav.MAVLink_sim_state_message(
        *[0] * 6, math.radians(yaw), *[0] * 8, alt_m, *[0] * 5, lat, lat and 66_000_000
    )


def heartbeat(armed):
    return mav.MAVLink_heartbeat_message(2, 3, 128 * armed, 0, 3, 3)


def pose(*messages):
    tracker = PoseTracker()
    for message in messages:
        tracker.feed(message)
    return tracker.pose(400.0)


def test_height_counts_from_the_pad_and_a_levelled_gimbal_ignores_the_lean():
    assert pose(attitude(9, -12, 200), position(), gimbal(-47, 30)) == pytest.approx([46.5, 6.6, 430, 230, -47])


@pytest.mark.parametrize(
    ("flags", "aim"),
    [
        (LEVELLED | mav.GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME, (0, -40)),
        (LEVELLED | mav.GIMBAL_DEVICE_FLAGS_YAW_LOCK, (0, -40)),
        (LEVELLED | mav.GIMBAL_DEVICE_FLAGS_YAW_LOCK | mav.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME, (90, -40)),
        (0, (90, -52)),
        (LEVELLED | mav.GIMBAL_DEVICE_FLAGS_NEUTRAL, (90, -52)),
    ],
)
def test_the_flags_say_what_the_gimbals_angles_count_from(flags, aim):
    row = pose(attitude(0, -12, 90), position(), gimbal(-40, 0, flags))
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
