"""What a gimbal's reported angles count from, which its flags do not always tell.

The source is `get_attitude_quaternion` of each backend in ArduPilot's AP_Mount, in 4.5.1 and 4.7.0, and the servo
backend's in 4.6.0-beta1 and 4.6.3. The autopilot flags every mount as level with the horizon. From 4.6 on, that is
untrue of a servo mount: it reports the angles of its servos, which lean with the body.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

from pymavlink.dialects.v20 import ardupilotmega as mav

MOUNT_TYPE = "MNT1_TYPE"
NO_MOUNT, _SERVO, _MAVLINK = 0, 1, 6
_OWN_HEADING = {3: "Alexmos", 5: "SToRM32"}  # the autopilot passes their own sensor's yaw on, whatever its zero
_LAST_KNOWN_TYPE = 14
_SERVO_ANGLES_SINCE, _LAST_READ = (4, 6), (4, 7)
_RELEASE_TYPES = {0: "-dev", 64: "-alpha", 128: "-beta", 192: "-rc"}


class Basis(IntEnum):
    """What the angles count from."""

    BODY = 0
    SERVOS = 1
    """The body, with the roll joint outside the pitch joint. ArduPilot's levelling holds for no other order."""
    NOSE = 2
    """The horizon, and the vehicle's heading."""
    NORTH = 3
    BODY_OR_NOSE = 4
    """It cannot be told which. They agree only while the vehicle is level."""


@dataclass(frozen=True, slots=True)
class Mount:
    """What an autopilot has said of its firmware and its first mount. None stands for "not yet heard"."""

    version: int | None = None
    """As in AUTOPILOT_VERSION: a byte each for major, minor, patch and the type of release."""
    type: int | None = None

    @property
    def firmware(self) -> str | None:
        if self.version is None:
            return None
        major, minor, patch, release = self.version.to_bytes(4, "big")
        return f"ArduCopter {major}.{minor}.{patch}{_RELEASE_TYPES.get(release, '')}"

    def basis(self, flags: int) -> Basis | None:
        """Of the autopilot's report with these flags. None if its yaw cannot be told."""
        if self.type == _MAVLINK and flags & mav.GIMBAL_DEVICE_FLAGS_YAW_LOCK:
            return None  # the gimbal's own angles under the autopilot's flags: its yaw may be from north
        if self.type not in (None, _SERVO):
            return flagged_basis(flags)
        if flags & (mav.GIMBAL_DEVICE_FLAGS_RETRACT | mav.GIMBAL_DEVICE_FLAGS_NEUTRAL):
            return Basis.SERVOS if self.type == _SERVO else Basis.BODY_OR_NOSE  # parked servos do not level
        if self.version is None:
            # Firmware without this flag is older than the change.
            return Basis.BODY_OR_NOSE if flags & mav.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME else flagged_basis(flags)
        if self._series < _SERVO_ANGLES_SINCE:
            return flagged_basis(flags)
        return Basis.BODY_OR_NOSE if self.type is None or self._changed_midway else Basis.SERVOS

    @property
    def doubt(self) -> str | None:
        """Why the beam may not be where the report is read to put it."""
        if self.type == _SERVO and self._changed_midway:
            return (
                f"builds of {self.firmware} differ in what a servo gimbal reports, so the beam is unknown whenever "
                "the vehicle leans; use a release"
            )
        if self.type in _OWN_HEADING:
            return f"a gimbal of type {_OWN_HEADING[self.type]} reports its own yaw, which is taken to be from the nose"
        if self.type is not None and self.type > _LAST_KNOWN_TYPE:
            return f"{MOUNT_TYPE} {self.type} is newer than Hoverlink, so that gimbal's report is taken at its word"
        if self.type != NO_MOUNT and self._series > _LAST_READ:
            return f"{self.firmware} is newer than Hoverlink, so its gimbal's report is read as that of 4.7"
        return None

    @property
    def _series(self) -> tuple[int, ...]:
        return tuple((self.version or 0).to_bytes(4, "big")[:2])

    @property
    def _changed_midway(self) -> bool:
        return self.version == int.from_bytes((*_SERVO_ANGLES_SINCE, 0, mav.FIRMWARE_VERSION_TYPE_DEV), "big")


def flagged_basis(flags: int) -> Basis:
    """As MAVLink defines the flags."""
    if flags & mav.GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME:
        return Basis.NORTH
    if not flags & mav.GIMBAL_DEVICE_FLAGS_PITCH_LOCK:
        return Basis.BODY
    # Before the two frame flags existed, a locked yaw meant a yaw from north.
    if flags & mav.GIMBAL_DEVICE_FLAGS_YAW_LOCK and not flags & mav.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME:
        return Basis.NORTH
    return Basis.NOSE


def quaternion(roll: float, pitch: float, yaw: float) -> list[float]:
    """Radians as MAVLink packs them, with the real part first."""
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle / 2), math.sin(angle / 2)) for angle in (roll, pitch, yaw))
    return [
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    ]
