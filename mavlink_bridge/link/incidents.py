"""What has happened to a vehicle that no single message shows: which failsafe, and what it did before."""

import math
import re
from dataclasses import dataclass, replace
from enum import StrEnum

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import Message

IN_FAILSAFE = (mav.MAV_STATE_CRITICAL, mav.MAV_STATE_EMERGENCY)
RETURN_MODES = (mav.COPTER_MODE_SMART_RTL, mav.COPTER_MODE_RTL, mav.COPTER_MODE_AUTO_RTL)
_IN_STEP_S = 3.0  # a text, the health and the heartbeat that tell of one event come within this of each other
_UNBROKEN_S = 15.0  # no flight fits between two heartbeats that are this close


class Cause(StrEnum):
    TRANSMITTER = "transmitter"
    GROUND_STATION = "ground-station"
    BATTERY = "battery"
    FENCE = "fence"
    POSITION = "position"


_TEXTS = {
    # From ArduCopter's events.cpp, fence.cpp and ekf_check.cpp.
    Cause.TRANSMITTER: re.compile(r"Radio (\+ Battery )?Failsafe"),
    Cause.GROUND_STATION: re.compile(r"GCS (\+ Battery )?Failsafe"),
    Cause.BATTERY: re.compile(r"Battery Failsafe"),
    Cause.FENCE: re.compile(r"fences? breached", re.IGNORECASE),
    Cause.POSITION: re.compile(r"EKF Failsafe|Dead Reckoning started"),
}
_SENSORS = {
    Cause.TRANSMITTER: mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER,
    Cause.BATTERY: mav.MAV_SYS_STATUS_SENSOR_BATTERY,
    Cause.FENCE: mav.MAV_SYS_STATUS_GEOFENCE,
    Cause.POSITION: mav.MAV_SYS_STATUS_SENSOR_GPS | mav.MAV_SYS_STATUS_AHRS,
}


@dataclass(frozen=True, slots=True)
class Incidents:
    """Since the vehicle was last armed, as far as it was heard."""

    causes: tuple[Cause, ...] = ()
    """Of the failsafes that it is in, or that took it off its mission."""
    flew: bool = False
    turned_back: bool = False
    """It began to return or to land, outside its mission."""
    disarmed_in_auto: bool = False
    """Before it flew, and it is in Auto still."""


class IncidentLog:
    """A text is sent once and may be lost, so the sensors' health also names a failsafe, where it can."""

    def __init__(self) -> None:
        self._incidents = Incidents()
        self._told_at: dict[Cause, float] = {}
        self._armed = self._in_failsafe = self._waited = False
        self._beat_at = -math.inf

    @property
    def incidents(self) -> Incidents:
        return replace(self._incidents, causes=tuple(cause for cause in Cause if cause in self._told_at))

    def feed(self, message: Message, now: float) -> None:
        """Take any message from the autopilot."""
        if message.get_type() == "STATUSTEXT" and not message.text.endswith("Cleared"):
            if not message.text.startswith(("Arm: ", "PreArm: ")):
                self._told_at |= {cause: now for cause, text in _TEXTS.items() if text.search(message.text)}
        elif message.get_type() == "SYS_STATUS":
            for cause, sensors in _SENSORS.items():
                counts = self._armed if cause is Cause.FENCE else self._in_failsafe  # a breach is not in the heartbeat
                if counts and is_unhealthy(message, sensors):
                    self._told_at[cause] = now

    def beat(self, heartbeat: Message, now: float, *, flying: bool) -> None:
        armed = bool(heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        mode, past = heartbeat.custom_mode, self._incidents
        in_auto, is_new_flight = mode == mav.COPTER_MODE_AUTO, armed and not self._armed
        if is_new_flight:
            past = Incidents()
        has_flown = past.flew or flying
        was_waiting = self._waited and now - self._beat_at < _UNBROKEN_S
        self._incidents = Incidents(
            flew=has_flown,
            turned_back=flying and (past.turned_back or mode in (*RETURN_MODES, mav.COPTER_MODE_LAND)),
            disarmed_in_auto=in_auto and not armed and (past.disarmed_in_auto or was_waiting),
        )
        self._in_failsafe = heartbeat.system_status in IN_FAILSAFE
        is_off_mission = (flying and not in_auto) or self._incidents.disarmed_in_auto
        if not self._in_failsafe and not is_off_mission:
            self._told_at = {cause: at for cause, at in self._told_at.items() if now - at < _IN_STEP_S}
        self._armed, self._waited, self._beat_at = armed, armed and not has_flown, now


def is_unhealthy(status: Message | None, sensors: int) -> bool:
    """Whether a SYS_STATUS has any of some sensors in use, and failing."""
    return bool(status and status.onboard_control_sensors_enabled & ~status.onboard_control_sensors_health & sensors)
