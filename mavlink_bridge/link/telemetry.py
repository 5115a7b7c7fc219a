"""From a vehicle's position, attitude and gimbal messages to the pose of its antenna."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav
from scipy.spatial.transform import Rotation

from planner.arrays import Floats

POSE_MESSAGES = (
    mav.MAVLINK_MSG_ID_ATTITUDE,
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mav.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS,
)
STALE_S = 1.5
"""A part of a pose that is older than this, by the vehicle's clock, is unknown."""

_UNKNOWN = (math.nan,) * 3
_FROM_BODY, _FROM_NOSE, _FROM_NORTH = range(3)

Sample = tuple[float, ...]
"""The vehicle's clock; latitude, longitude and height above the pad; then what `poses` needs to find the beam."""


class PoseTracker:
    """Follows one vehicle. In a simulator that sends SIM_STATE, the true state is used instead of the estimate.

    Heights count from the pad, as the missions' do, since a plan may not know how high its ground is.
    """

    def __init__(self) -> None:
        self.clock_s = -math.inf
        """The vehicle's time since it booted, as of its last position or attitude."""
        self._latest: dict[str, tuple[float, Any]] = {}
        self._armed: bool | None = None
        self._true_pad_alt_m: float | None = None

    def feed(self, message: Any) -> None:
        """Take any message from this vehicle's system."""
        name = message.get_type()
        if name in ("ATTITUDE", "GLOBAL_POSITION_INT"):
            self.clock_s = message.time_boot_ms / 1000
        elif name == "HEARTBEAT" and message.autopilot != mav.MAV_AUTOPILOT_INVALID:
            self._armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        elif name == "SIM_STATE":
            if not (getattr(message, "lat_int", 0) or getattr(message, "lon_int", 0)):
                return  # an older form, whose coordinates are too coarse
            if self._true_pad_alt_m is None and self._armed is False:
                self._true_pad_alt_m = message.alt
        elif name == "GIMBAL_DEVICE_ATTITUDE_STATUS" and 1 < getattr(message, "gimbal_device_id", 0) <= 6:
            return  # missions aim only the first gimbal
        # SIM_STATE has no time, and a gimbal may have its own clock, so each is dated by what came just before it.
        self._latest[name] = self.clock_s, message

    @property
    def has_truth(self) -> bool:
        return self._true_pad_alt_m is not None

    def sample(self) -> Sample | None:
        """The latest state, or None with no fresh position."""
        estimate, truth = self._fresh("GLOBAL_POSITION_INT"), self._fresh("SIM_STATE") if self.has_truth else None
        attitude, gimbal = self._fresh("ATTITUDE"), self._fresh("GIMBAL_DEVICE_ATTITUDE_STATUS")
        believed = actual = (attitude.roll, attitude.pitch, attitude.yaw) if attitude else _UNKNOWN
        if truth:
            height_m = truth.alt - self._true_pad_alt_m
            where = self._latest["SIM_STATE"][0], truth.lat_int / 1e7, truth.lon_int / 1e7, height_m
            actual = truth.roll, truth.pitch, truth.yaw
        elif estimate and (estimate.lat or estimate.lon):
            height_m = estimate.relative_alt / 1000
            where = estimate.time_boot_ms / 1000, estimate.lat / 1e7, estimate.lon / 1e7, height_m
        else:
            return None
        aim = (*gimbal.q, _gimbal_frame(gimbal.flags)) if gimbal and not gimbal.failure_flags else (math.nan,) * 5
        return *where, *believed, *actual, *aim

    def pose(self, pad_alt_m: float) -> Floats | None:
        """The latest row for `planner.coverage.judge_links`, or None while any part of it is unknown."""
        sample = self.sample()
        row = poses([sample], pad_alt_m)[0] if sample else None
        return row if row is not None and np.isfinite(row).all() else None

    def _fresh(self, name: str) -> Any:
        time_s, message = self._latest.get(name, (math.nan, None))
        return message if 0 <= self.clock_s - time_s <= STALE_S else None


def poses(samples: Sequence[Sample], pad_alt_m: float) -> Floats:
    """Rows of latitude, longitude, altitude, and the beam's azimuth and elevation, which are NaN where unknown."""
    table = np.array(samples, dtype=np.float64).reshape(-1, 15)
    rows = np.full((len(table), 5), np.nan)
    rows[:, :3] = table[:, 1:4] + (0, 0, pad_alt_m)
    known = np.isfinite(table).all(axis=1) & (np.linalg.norm(table[:, 10:14], axis=1) > 0.5)
    if known.any():
        north, east, down = _beams(table[known]).T
        rows[known, 3] = np.degrees(np.arctan2(east, north)) % 360
        rows[known, 4] = np.degrees(np.arctan2(-down, np.hypot(north, east)))
    return rows


def body_pitch_deg(samples: Sequence[Sample]) -> Floats:
    return np.degrees([sample[8] for sample in samples], dtype=np.float64)


def _beams(table: Floats) -> Floats:
    believed, actual = Rotation.from_euler("xyz", table[:, 4:7]), Rotation.from_euler("xyz", table[:, 7:10])
    beams, frame = Rotation.from_quat(table[:, [11, 12, 13, 10]]).apply([1.0, 0.0, 0.0]), table[:, 14:]
    from_nose = Rotation.from_euler("z", table[:, 6:7]).apply(beams)
    # A stabilised gimbal cancels the attitude that the autopilot believes in, so that error stays in the beam.
    on_body = believed.apply(np.where(frame == _FROM_NOSE, from_nose, beams), inverse=True)
    return np.asarray(actual.apply(np.where(frame == _FROM_BODY, beams, on_body)))


def _gimbal_frame(flags: int) -> int:
    parked = flags & (mav.GIMBAL_DEVICE_FLAGS_RETRACT | mav.GIMBAL_DEVICE_FLAGS_NEUTRAL)
    if flags & mav.GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME:
        return _FROM_NORTH
    if parked or not flags & mav.GIMBAL_DEVICE_FLAGS_PITCH_LOCK:
        return _FROM_BODY  # it leans with the vehicle
    # Before the two frame flags existed, a locked yaw meant a yaw from north.
    legacy_north = flags & mav.GIMBAL_DEVICE_FLAGS_YAW_LOCK and not flags & mav.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME
    return _FROM_NORTH if legacy_north else _FROM_NOSE
