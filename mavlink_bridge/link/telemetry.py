"""From a vehicle's position, attitude and gimbal messages to the pose of its antenna."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav
from scipy.spatial.transform import Rotation

from mavlink_bridge.link.gimbal import MOUNT_TYPE, NO_MOUNT, Basis, Mount, flagged_basis
from planner.arrays import Floats
from planner.settings import Vehicle

POSE_MESSAGES = (
    mav.MAVLINK_MSG_ID_ATTITUDE,
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mav.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS,
)
AUTOPILOT = (mav.MAV_COMP_ID_AUTOPILOT1, 0)
"""The components whose word is the autopilot's. A message made from its own log has no sender, and so 0."""
STALE_S = 1.5
"""A part of a pose that is older than this, by the vehicle's clock, is unknown."""

_UNKNOWN = (math.nan,) * 3
_NO_AIM = (math.nan,) * 5
_LEVEL_DEG = 1.0
_OWN_REPORT = "the gimbal's own report"
_OTHER_GIMBALS = range(mav.MAV_COMP_ID_GIMBAL2, mav.MAV_COMP_ID_GIMBAL6 + 1)

Sample = tuple[float, ...]
"""The vehicle's clock; latitude, longitude and height above the pad; then what `poses` needs to find the beam."""


class PoseTracker:
    """Follows one vehicle. In a simulator that sends SIM_STATE, the true state is used instead of the estimate.

    Heights count from the pad, as the missions' do, since a plan may not know how high its ground is. To read the
    gimbal in wind, it must also be fed AUTOPILOT_VERSION and the value of `MOUNT_TYPE`.
    """

    def __init__(self, vehicle: Vehicle | None = None) -> None:
        """A `vehicle` with only one pitch has its antenna bolted on, if the autopilot has no mount."""
        self.mount = Mount()
        self._bolted_deg = bolted_pitch_deg(vehicle) if vehicle else None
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
        elif name == "GIMBAL_DEVICE_ATTITUDE_STATUS":
            if 1 < getattr(message, "gimbal_device_id", 0) <= 6 or message.get_srcComponent() in _OTHER_GIMBALS:
                return  # missions aim only the first gimbal
            if message.get_srcComponent() == mav.MAV_COMP_ID_GIMBAL:
                name = _OWN_REPORT
        elif name == "AUTOPILOT_VERSION" and message.get_srcComponent() in AUTOPILOT:
            self.mount = replace(self.mount, version=message.flight_sw_version)
        elif name == "PARAM_VALUE" and message.param_id == MOUNT_TYPE and math.isfinite(message.param_value):
            self.mount = replace(self.mount, type=round(message.param_value))
        # SIM_STATE has no time, and a gimbal may have its own clock, so each is dated by what came just before it.
        self._latest[name] = self.clock_s, message

    @property
    def has_truth(self) -> bool:
        return self._true_pad_alt_m is not None

    def sample(self) -> Sample | None:
        """The latest state, or None with no fresh position."""
        estimate, truth = self._fresh("GLOBAL_POSITION_INT"), self._fresh("SIM_STATE") if self.has_truth else None
        attitude = self._fresh("ATTITUDE")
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
        return *where, *believed, *actual, *self._aim()

    def _aim(self) -> tuple[float, ...]:
        """The antenna's quaternion, and its `Basis`."""
        if self.mount.type == NO_MOUNT and self._bolted_deg is not None:
            half = math.radians(self._bolted_deg) / 2
            return math.cos(half), 0, math.sin(half), 0, Basis.BODY
        basis: Basis | None = None
        if report := self._fresh(_OWN_REPORT):
            basis = flagged_basis(report.flags)
        elif report := self._fresh("GIMBAL_DEVICE_ATTITUDE_STATUS"):
            basis = self.mount.basis(report.flags)
        return _NO_AIM if basis is None or report.failure_flags else (*report.q, basis)

    def _fresh(self, name: str) -> Any:
        time_s, message = self._latest.get(name, (math.nan, None))
        return message if 0 <= self.clock_s - time_s <= STALE_S else None


def bolted_pitch_deg(vehicle: Vehicle) -> float | None:
    """The one pitch of an antenna that cannot move, or None for a gimbal."""
    return vehicle.pitch_min_deg if vehicle.pitch_min_deg == vehicle.pitch_max_deg else None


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
    """Unit vectors to the north, east and down."""
    believed, actual = Rotation.from_euler("xyz", table[:, 4:7]), Rotation.from_euler("xyz", table[:, 7:10])
    report, basis = Rotation.from_quat(table[:, [11, 12, 13, 10]]), table[:, 14]
    beams = report.apply([1.0, 0.0, 0.0])
    from_nose = Rotation.from_euler("z", table[:, 6:7]).apply(beams)
    # A stabilised gimbal cancels the attitude that the autopilot believes in, so that error stays in the beam.
    on_body = np.select(
        [basis[:, None] == each for each in (Basis.BODY, Basis.SERVOS, Basis.NORTH)],
        [beams, _through_servos(report), believed.apply(beams, inverse=True)],
        believed.apply(from_nose, inverse=True),
    )
    leans = np.degrees(np.hypot(table[:, 4], table[:, 5])) > _LEVEL_DEG
    unknown = (basis == Basis.BODY_OR_NOSE) & leans
    return np.where(unknown[:, None], np.nan, actual.apply(on_body))


def _through_servos(report: Rotation) -> Floats:
    """The beam on the body. The report packs the servos' angles as yaw, pitch, roll; the joints go yaw, roll, pitch."""
    matrix = report.as_matrix()
    level_part = np.hypot(matrix[:, 0, 0], matrix[:, 1, 0])
    pitch = np.arctan2(-matrix[:, 2, 0], level_part)
    # Straight down, the report cannot tell yaw from roll. Missions leave the gimbal's yaw at 0.
    yaw = np.where(level_part < 1e-4, 0.0, np.arctan2(matrix[:, 1, 0], matrix[:, 0, 0]))
    rolled = (Rotation.from_euler("ZY", np.column_stack([yaw, pitch])).inv() * report).as_rotvec()[:, 0]
    return np.asarray(Rotation.from_euler("ZXY", np.column_stack([yaw, rolled, pitch])).apply([1.0, 0.0, 0.0]))
