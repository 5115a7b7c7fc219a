"""Where a mission's yaw and gimbal commands leave the antenna pointing."""

from dataclasses import dataclass

from mavlink_bridge.mission.items import Command, Item
from planner.settings import Vehicle

AIMING_COMMANDS = frozenset(
    {Command.CONDITION_YAW, Command.DO_GIMBAL_MANAGER_PITCHYAW, Command.DO_MOUNT_CONTROL, Command.DO_SET_ROI}
)
_RETRACT_OR_NEUTRAL, _YAW_LOCK = 1 | 2, 16  # GIMBAL_MANAGER_FLAGS
_SLEW_DEG_PER_S = 60.0  # the default of ATC_SLEW_YAW
_USUAL_TURN_S = 180 / _SLEW_DEG_PER_S


@dataclass
class Aim:
    """The state of the body and the mount. Each `..._unknown` says why a value cannot be told, while it cannot."""

    limits: Vehicle
    heading_deg: float = 0.0
    heading_unknown: str | None = "no CONDITION_YAW stands between it and the waypoint before it"
    pitch_deg: float = 0.0
    pitch_unknown: str | None = "no gimbal command comes before it"
    mount_yaw_deg: float = 0.0
    locked_to_north: bool = False
    turn_s: float = 0.0
    """How long the turns since the last waypoint can take."""

    @property
    def unknown(self) -> str | None:
        return self.pitch_unknown or (None if self.locked_to_north else self.heading_unknown)

    @property
    def azimuth_deg(self) -> float:
        return (self.mount_yaw_deg + (0 if self.locked_to_north else self.heading_deg)) % 360

    @property
    def held_pitch_deg(self) -> float:
        """A mount goes as far as it can, and says nothing."""
        return float(min(max(self.pitch_deg, self.limits.pitch_min_deg), self.limits.pitch_max_deg))

    @property
    def delay_s(self) -> float:
        """How much more of the loiter these turns can take than the one that Hoverlink writes."""
        return max(0.0, self.turn_s - _USUAL_TURN_S)

    def leave(self) -> None:
        """Every navigation item, even a second loiter on the spot, gives the heading back to the autopilot."""
        self.heading_unknown, self.turn_s = Aim.heading_unknown, 0.0

    def obey(self, item: Item, name: str) -> None:
        """Follow one of `AIMING_COMMANDS`, as stored. `name` is how messages call it."""
        if item.command == Command.CONDITION_YAW:
            self._turn(item, name)
        elif item.command == Command.DO_GIMBAL_MANAGER_PITCHYAW:
            self._tilt(item, name)
        elif item.command == Command.DO_MOUNT_CONTROL:
            self._point(item.p1, item.p3, locked=False)
            self.heading_unknown = f"{name} turns the body too where the mount has no yaw axis, and no yaw follows it"
        else:
            self.pitch_unknown = self.heading_unknown = (
                f"{name} takes over the body and the mount, in a way that depends on the mount"
            )

    def _turn(self, item: Item, name: str) -> None:
        angle_deg, rate, direction, relative = item.p1, item.p2, item.p3, item.p4
        if not relative:
            self.heading_deg, self.heading_unknown = angle_deg, None
        elif self.heading_unknown:
            self.heading_unknown = f"{name} is relative to the heading on arrival, which the mission does not fix"
        else:
            self.heading_deg += angle_deg if direction >= 0 else -angle_deg
        widest_deg = abs(angle_deg) if relative else 360 if direction else 180
        self.turn_s += widest_deg / (min(rate, _SLEW_DEG_PER_S) if rate > 0 else _SLEW_DEG_PER_S)

    def _tilt(self, item: Item, name: str) -> None:
        if item.z not in (0, 1):
            self.pitch_unknown = f"{name} is for gimbal {item.z:g}, and the antenna is on the first"
        elif item.x & _RETRACT_OR_NEUTRAL:
            self.pitch_unknown = f"{name} parks the gimbal"
        elif abs(item.p1) > 90 or abs(item.p2) > 360:
            self.pitch_unknown = f"{name} has an angle out of range, so the autopilot sets no angle"
        else:
            self._point(item.p1, item.p2, locked=bool(item.x & _YAW_LOCK))

    def _point(self, pitch_deg: float, yaw_deg: float, *, locked: bool) -> None:
        self.pitch_deg, self.pitch_unknown, self.locked_to_north = pitch_deg, None, locked
        # From the nose, ArduPilot wraps an angle over 180 but stops one under -180 at the mount's limit.
        self.mount_yaw_deg = yaw_deg if locked else max(yaw_deg, -180)
