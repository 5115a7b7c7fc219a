"""What one vehicle is doing now, from its telemetry. A monitor asks for messages, and changes nothing.

It sets no message rate, so the crew's ground station gets what it had. It sends no heartbeat, since one from us would
keep the vehicle from noticing that it has lost that ground station.
"""

import math
from dataclasses import dataclass, field

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import Message
from mavlink_bridge.link.gimbal import MOUNT_TYPE, Mount
from mavlink_bridge.link.gnss_height import GnssHeight, HeightGap
from mavlink_bridge.link.home_height import HomeHeight, is_flying
from mavlink_bridge.link.incidents import IN_FAILSAFE, IncidentLog, Incidents
from mavlink_bridge.link.mission_mirror import MissionMirror
from mavlink_bridge.link.peer import is_autopilot_heartbeat
from mavlink_bridge.link.queries import request_message
from mavlink_bridge.link.telemetry import POSE_MESSAGES, PoseTracker, Sample
from mavlink_bridge.mission.items import DEGREE, Command, Item
from planner.geodesy import GeoPoint
from planner.settings import Vehicle

SILENT_S = 4.0
"""A heartbeat comes each second. What is older than this is not shown as the present."""
_EVERY_S = {
    **dict.fromkeys(POSE_MESSAGES, 1.0),
    mav.MAVLINK_MSG_ID_HEARTBEAT: 2.0,
    mav.MAVLINK_MSG_ID_MISSION_CURRENT: 1.0,
    mav.MAVLINK_MSG_ID_SYS_STATUS: 2.0,
    mav.MAVLINK_MSG_ID_HOME_POSITION: 2.0,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT: 3.0,
    mav.MAVLINK_MSG_ID_SYSTEM_TIME: 5.0,
}
_LANDED, _LOW_VOLTS = mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE, "BATT_LOW_VOLT"
_ASK_AGAIN_S, _SPOT_CHECK_S = 1.0, 3.0
_STATUS_HOLDS_S = 10.0
_COMPLAINT_HOLDS_S = 40.0  # ArduPilot repeats one every 30 s
_RESTART_SHOWN_S = 15.0


@dataclass(frozen=True, slots=True)
class Telemetry:
    """A vehicle at one moment. None stands for what it has not said lately."""

    silent_s: float
    heartbeat: Message
    status: Message | None
    """SYS_STATUS."""
    sample: Sample | None
    clock_s: float
    """Since it booted."""
    utc_s: float | None
    """Its own clock, since 1970. It is 0 on a vehicle that has no GNSS time."""
    item: int | None
    mission: tuple[Item, ...] | None
    mount: Mount
    complaint: str | None
    """Why it will not arm."""
    restarted: bool
    """Its clock has just gone back, as it also does when two vehicles on a link share a system id."""
    home: GeoPoint | None
    home_rise_m: float | None
    """How far its home is above where it last stood or, unless it was `seen_on_ground`, above its first home."""
    seen_on_ground: bool
    landed: Message | None = None
    """EXTENDED_SYS_STATE, which is asked for only in a failsafe."""
    incidents: Incidents = field(default_factory=Incidents)
    height_gap: HeightGap | None = None
    rested_v: float | None = None
    """Its battery before it was armed, or else the highest that it has been since."""
    low_v: float | None = None
    """What its own parameters call a low battery. 0 is none."""

    @property
    def volts(self) -> float | None:
        return _volts(self.status) if self.status else None

    @property
    def armed(self) -> bool:
        return bool(self.heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def flying(self) -> bool:
        return is_flying(self.heartbeat, self.landed)

    @property
    def complete(self) -> bool:
        """Whether all that is asked for has come."""
        aimed = self.sample is not None and math.isfinite(self.sample[-1])
        timed = bool(self.mission and self.mission[0].command == Command.DELAY)
        answers = self.status, self.item, self.mission, self.mount.version, self.mount.type, self.home
        has_limit = self.low_v is not None or self.volts is None
        return aimed and None not in answers and has_limit and (self.utc_s is not None or not timed)


class Monitor:
    """One system on one link. Times named `now` are those of `time.monotonic`."""

    def __init__(self, system: int, identity: tuple[int, int], vehicle: Vehicle) -> None:
        self._target, self._identity, self._vehicle = (system, mav.MAV_COMP_ID_AUTOPILOT1), identity, vehicle
        self._latest: dict[int, tuple[float, Message]] = {}
        self._begin()
        self._sample: tuple[float, Sample] | None = None
        self._asked_at = self._checked_at = self._restarted_at = -math.inf

    def _begin(self) -> None:
        """Forget what a restart makes untrue."""
        self._tracker, self._mirror = PoseTracker(self._vehicle), MissionMirror()
        self._home_height, self._gnss_height, self._log = HomeHeight(), GnssHeight(), IncidentLog()
        self._rested_v: float | None = None
        self._low_v: float | None = None
        self._armed = self._flying = False
        self._latest.pop(mav.MAVLINK_MSG_ID_SYSTEM_TIME, None)
        self._latest.pop(mav.MAVLINK_MSG_ID_HOME_POSITION, None)

    def feed(self, message: Message, now: float) -> None:
        """Take any message from this vehicle's system."""
        name = message.get_type()
        if is_autopilot_heartbeat(message):
            self._target = self._target[0], message.get_srcComponent()
        own = message.get_srcComponent() == self._target[1]
        if not own and name != "GIMBAL_DEVICE_ATTITUDE_STATUS":
            return
        if name == "ATTITUDE" and message.time_boot_ms / 1000 < self._tracker.clock_s - 5 * SILENT_S:
            self._begin()
            self._restarted_at = now
        self._follow_health(message, now)
        if name != "SIM_STATE":  # a real vehicle has none, and a rehearsal should show what it would show
            self._tracker.feed(message)
        if message.get_msgId() in POSE_MESSAGES:
            self._keep_sample(now)
        if name.startswith("MISSION_") and self._is_for_us(message):
            self._mirror.feed(message)
        if name != "STATUSTEXT" or message.text.startswith(("Arm: ", "PreArm: ")):
            self._latest[message.get_msgId()] = now, message

    def questions(self, now: float) -> list[Message]:
        """What to send now. Messages that the vehicle streams anyway are not asked for."""
        if now - self._asked_at < _ASK_AGAIN_S:
            return []
        self._asked_at = now
        if not self._within(mav.MAVLINK_MSG_ID_HEARTBEAT, SILENT_S, now):
            return [request_message(*self._target, mav.MAVLINK_MSG_ID_HEARTBEAT)]
        wanted = [each for each, every_s in _EVERY_S.items() if not self._within(each, every_s - 0.5, now)]
        if self._tracker.mount.version is None:
            wanted.append(mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
        if self._armed and self._latest[mav.MAVLINK_MSG_ID_HEARTBEAT][1].system_status in IN_FAILSAFE:
            wanted.append(_LANDED)
        names = [MOUNT_TYPE] if self._tracker.mount.type is None else []
        if self._rested_v is not None and self._low_v is None:
            names.append(_LOW_VOLTS)
        asks = [request_message(*self._target, message_id) for message_id in wanted]
        asks += [mav.MAVLink_param_request_read_message(*self._target, name.encode(), -1) for name in names]
        if missing := self._mirror.missing(self._target):
            return asks + missing
        if now - self._checked_at >= _SPOT_CHECK_S:
            self._checked_at = now
            asks += self._mirror.spot_check(self._target)
        return asks

    def telemetry(self, now: float) -> Telemetry | None:
        """None if it has never been heard."""
        if mav.MAVLINK_MSG_ID_HEARTBEAT not in self._latest:
            return None
        heard_at, heartbeat = self._latest[mav.MAVLINK_MSG_ID_HEARTBEAT]
        current = self._within(mav.MAVLINK_MSG_ID_MISSION_CURRENT, SILENT_S, now)
        complaint = self._within(mav.MAVLINK_MSG_ID_STATUSTEXT, _COMPLAINT_HOLDS_S, now)
        home = self._within(mav.MAVLINK_MSG_ID_HOME_POSITION, _STATUS_HOLDS_S, now)
        sample = self._sample[1] if self._sample and now - self._sample[0] <= SILENT_S else None
        clock_s = sample[0] if sample else self._tracker.clock_s
        return Telemetry(
            silent_s=now - heard_at,
            heartbeat=heartbeat,
            status=self._within(mav.MAVLINK_MSG_ID_SYS_STATUS, _STATUS_HOLDS_S, now),
            sample=sample,
            clock_s=clock_s,
            utc_s=self._utc_s(clock_s),
            item=current.seq if current else None,
            mission=self._mirror.items,
            mount=self._tracker.mount,
            complaint=complaint.text.partition(" ")[2] if complaint else None,
            restarted=now - self._restarted_at < _RESTART_SHOWN_S,
            home=GeoPoint(home.latitude / DEGREE, home.longitude / DEGREE, home.altitude / 1000) if home else None,
            home_rise_m=self._home_height.rise_m,
            seen_on_ground=self._home_height.seen_on_ground,
            landed=self._within(_LANDED, SILENT_S, now),
            incidents=self._log.incidents,
            height_gap=self._gnss_height.gap(now),
            rested_v=self._rested_v,
            low_v=self._low_v,
        )

    def _follow_health(self, message: Message, now: float) -> None:
        name = message.get_type()
        if name == "HEARTBEAT":
            self._armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
            self._flying = is_flying(message, self._within(_LANDED, SILENT_S, now))
            self._log.beat(message, now, flying=self._flying)
        elif name == "SYS_STATUS" and (volts := _volts(message)):
            self._rested_v = max(self._rested_v or 0.0, volts) if self._armed else volts
        elif name == "PARAM_VALUE" and message.param_id == _LOW_VOLTS and math.isfinite(message.param_value):
            self._low_v = message.param_value
        self._log.feed(message, now)
        self._home_height.feed(message, now)
        if mav.MAVLINK_MSG_ID_HEARTBEAT in self._latest:
            self._gnss_height.feed(message, now, flying=self._flying)

    def _keep_sample(self, now: float) -> None:
        """One lost packet leaves the last whole pose in place, for as long as half of `SILENT_S`."""
        sample = self._tracker.sample()
        had_aim = self._sample and math.isfinite(self._sample[1][-1]) and now - self._sample[0] < SILENT_S / 2
        if sample and (math.isfinite(sample[-1]) or not had_aim):
            self._sample = now, sample

    def _utc_s(self, clock_s: float) -> float | None:
        if mav.MAVLINK_MSG_ID_SYSTEM_TIME not in self._latest or not math.isfinite(clock_s):
            return None
        _, told = self._latest[mav.MAVLINK_MSG_ID_SYSTEM_TIME]
        if not told.time_unix_usec:
            return 0.0
        return float(told.time_unix_usec / 1e6 + clock_s - told.time_boot_ms / 1000)

    def _is_for_us(self, message: Message) -> bool:
        return (getattr(message, "target_system", 0), getattr(message, "target_component", 0)) == self._identity

    def _within(self, message_id: int, seconds: float, now: float) -> Message | None:
        heard_at, message = self._latest.get(message_id, (-math.inf, None))
        return message if now - heard_at <= seconds else None


def _volts(status: Message) -> float | None:
    return float(status.voltage_battery / 1000) if 0 < status.voltage_battery < 65_535 else None
