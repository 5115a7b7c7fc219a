"""How far a vehicle's home is above the ground that it stood on, which is the error in every height that it tells."""

import math

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import Message

_RECENT_S = 3.0


def is_flying(heartbeat: Message, landed: Message | None = None) -> bool:
    """A failsafe hides the answer from the heartbeat. Then only `landed`, an EXTENDED_SYS_STATE, can say no."""
    if not heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED or heartbeat.system_status == mav.MAV_STATE_STANDBY:
        return False
    is_hidden = heartbeat.system_status != mav.MAV_STATE_ACTIVE
    return not (is_hidden and landed and landed.landed_state == mav.MAV_LANDED_STATE_ON_GROUND)


class HomeHeight:
    """Altitudes are above sea level, as the vehicle reckons it. Moving its home does not change those."""

    def __init__(self) -> None:
        self.seen_on_ground = False
        """If not, the first home that it told stands in for the ground."""
        self._ground_m: float | None = None
        self._alt_m = self._home_m = 0.0
        self._placed_at = self._beat_at = -math.inf
        self._standing = False

    @property
    def rise_m(self) -> float | None:
        return None if self._ground_m is None else self._home_m - self._ground_m

    def feed(self, message: Message, now: float) -> None:
        """Take any message from the autopilot."""
        if message.get_type() == "GLOBAL_POSITION_INT" and (message.lat or message.lon):
            self._alt_m, self._home_m = message.alt / 1000, (message.alt - message.relative_alt) / 1000
            self._placed_at = now
        elif message.get_type() == "HEARTBEAT":
            standing = not is_flying(message)
            # News of a take-off comes late, so only a position between two heartbeats is surely on the ground.
            if standing and self._standing and self._placed_at >= max(self._beat_at, now - _RECENT_S):
                self._ground_m, self.seen_on_ground = self._alt_m, True
            self._standing, self._beat_at = standing, now
        if self._ground_m is None and now - min(self._placed_at, self._beat_at) <= _RECENT_S:
            self._ground_m, self.seen_on_ground = self._alt_m if self._standing else self._home_m, self._standing
