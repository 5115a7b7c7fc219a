"""What one vehicle did, gathered from its telemetry, live or from a log."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.gimbal import Mount
from mavlink_bridge.link.incidents import IN_FAILSAFE
from mavlink_bridge.link.telemetry import AUTOPILOT, POSE_MESSAGES, PoseTracker, Sample, body_pitch_deg, poses
from planner.arrays import Floats, Ints
from planner.coverage import pose_rows
from planner.findings import Finding, Subject, about
from planner.flight import Pose
from planner.settings import Vehicle

SAMPLE_S = 0.25
INTERVALS_S = {
    **dict.fromkeys((*POSE_MESSAGES, mav.MAVLINK_MSG_ID_SIM_STATE, mav.MAVLINK_MSG_ID_MISSION_CURRENT), SAMPLE_S),
    mav.MAVLINK_MSG_ID_FENCE_STATUS: 2.0,
}
"""The messages that a `Recorder` needs, and how often."""
NO_ITEM = -1

_AUTO = mav.COPTER_MODE_AUTO
_ALARM = re.compile(r"failsafe(?!.*cleared)|crash|fence.*breach|built-in copter skips", re.IGNORECASE)
_FAILSAFE = re.compile(r"(Radio|Battery)[ +\w]* Failsafe")
_LEAST_CLIMB_M = 0.5
_ON_PAD = (2e-4, 2e-4, 0.3)  # degrees of latitude and longitude, and metres of height


@dataclass(frozen=True, eq=False)
class Track:
    """A `Recorder` gives times from the start of the mission, and the judge takes them `placed`."""

    time_s: Floats
    poses: Floats
    """Rows as `mavlink_bridge.link.telemetry.poses` gives them, with heights above the pad."""
    nose_up_deg: Floats
    item: Ints
    """The mission item that was being flown, or `NO_ITEM` outside AUTO."""
    disarm_s: float | None
    true_state: bool
    alarms: tuple[Finding, ...]
    """When and how the flight departed from its mission: fence breaches, failsafes and changes of mode."""
    mount: Mount
    start_s: float = 0.0
    believed_m: Floats | None = None
    """The autopilot's own heights above the pad."""
    grounded_s: float | None = None
    """Since when it has stood on its pad, if it still does."""
    struck_s: float | None = None
    """When the first mishap was made to happen."""

    @property
    def took_off(self) -> bool:
        return bool(np.ptp(self.poses[:, 2]) >= _LEAST_CLIMB_M)

    @property
    def down_s(self) -> float | None:
        """When it disarmed, or else came to stand on its pad."""
        return self.grounded_s if self.disarm_s is None else self.disarm_s

    @classmethod
    def hovering(cls, pose: Pose, span: tuple[float, float]) -> "Track":
        """That of an aircraft which is taken to hold a pose exactly."""
        time_s = np.append(np.arange(*span, SAMPLE_S), span[1])
        rows, zeros = np.tile(pose_rows([pose]), (len(time_s), 1)), np.zeros(len(time_s), np.int64)
        return cls(time_s, rows, zeros.astype(np.float64), zeros, None, False, (), Mount())

    def unaimed(self) -> "Track":
        """A relay's backhaul steers itself, so its aim is nothing to judge."""
        return replace(self, poses=self.poses * [1, 1, 1, np.nan, np.nan])

    def placed(self, start_s: float, pad_alt_m: float) -> "Track":
        """The same on the fleet's clock, with altitudes above sea level."""
        return replace(
            self,
            time_s=self.time_s + start_s,
            poses=self.poses + np.array([0, 0, pad_alt_m, 0, 0]),
            disarm_s=_later(self.disarm_s, start_s),
            grounded_s=_later(self.grounded_s, start_s),
            struck_s=_later(self.struck_s, start_s),
            alarms=tuple(alarm.but(time_s=(alarm.time_s or 0.0) + start_s) for alarm in self.alarms),
            start_s=self.start_s + start_s,
        )


class Recorder:
    """Takes every message of one vehicle, in order."""

    def __init__(self, vehicle: Vehicle | None = None) -> None:
        self._tracker = PoseTracker(vehicle)
        self._samples: list[Sample] = []
        self._items: list[int] = []
        self._alarms: dict[str, Finding] = {}
        self._start_s: float | None = None
        self._disarm_s: float | None = None
        self._grounded_s: float | None = None
        self._struck_s: float | None = None
        self._believed_m: list[float] = []
        self._height_m = 0.0
        self._item, self._mode, self._armed = NO_ITEM, _AUTO, False
        self._was_in_auto = False
        self._breaches: int | None = None
        self.arming_complaint: str | None = None

    @property
    def clock_s(self) -> float:
        return self._tracker.clock_s

    @property
    def flown_s(self) -> float:
        return 0.0 if self._start_s is None else self.clock_s - self._start_s

    @property
    def finished(self) -> bool:
        return self._disarm_s is not None

    @property
    def standing_s(self) -> float:
        """For how long it has been on its pad, since its start or since it came back."""
        return 0.0 if self._grounded_s is None else self.clock_s - self._grounded_s

    def start(self, mode: int = _AUTO) -> None:
        """Record from now on. Changes of mode are alarms only once it has been in AUTO."""
        if self._start_s is None:
            self._start_s, self._mode, self._was_in_auto = self.clock_s, mode, mode == _AUTO

    def note_mishap(self) -> None:
        if self._struck_s is None:
            self._struck_s = self.clock_s

    def feed(self, message: Any) -> None:
        if self.finished:
            return
        name = message.get_type()
        if name == "ATTITUDE" and self._start_s is not None:
            self._take_sample()  # ATTITUDE opens each burst of messages, so the one before is now whole
        self._tracker.feed(message)
        if message.get_srcComponent() in AUTOPILOT:
            self._take_event(name, message)

    def track(self) -> Track:
        start_s = self._start_s or 0.0
        return Track(
            time_s=np.array([sample[0] for sample in self._samples], dtype=np.float64) - start_s,
            poses=poses(self._samples, 0.0),
            nose_up_deg=body_pitch_deg(self._samples),
            item=np.array(self._items, dtype=np.int64),
            disarm_s=_later(self._disarm_s, -start_s),
            true_state=self._tracker.has_truth,
            alarms=tuple(self._alarms.values()),
            mount=self._tracker.mount,
            believed_m=np.array(self._believed_m, dtype=np.float64),
            grounded_s=_later(self._grounded_s, -start_s),
            struck_s=_later(self._struck_s, -start_s),
        )

    def attitudes_deg(self) -> Floats:
        """The roll, pitch and heading that the autopilot believed in, at each of the track's times."""
        return np.degrees([sample[4:7] for sample in self._samples], dtype=np.float64).reshape(-1, 3)

    def _take_event(self, name: str, message: Any) -> None:
        if name == "COMMAND_ACK" and message.command == mav.MAV_CMD_MISSION_START:
            if message.result == mav.MAV_RESULT_ACCEPTED:
                self.start()
        elif name == "MISSION_CURRENT":
            self._item = message.seq
        elif name == "GLOBAL_POSITION_INT":
            self._height_m = message.relative_alt / 1000
        elif name == "HEARTBEAT":
            self._take_heartbeat(message)
        elif name == "STATUSTEXT" and message.text.startswith(("Arm: ", "PreArm: ")):
            self.arming_complaint = message.text.partition(" ")[2]
        elif name == "STATUSTEXT" and _ALARM.search(message.text):
            failsafe = _FAILSAFE.match(message.text)
            subject = about("failsafe", failsafe[1].lower()) if failsafe else None
            self._raise_alarm("autopilot-alarm", f'reported "{message.text}"', subject)
        elif name == "FENCE_STATUS":
            # A brief breach shows only in the count, which starts from whatever an earlier flight left.
            if message.breach_status or (self._breaches is not None and message.breach_count > self._breaches):
                self._raise_alarm("fence-breach", "breached its fence")
            self._breaches = message.breach_count

    def _take_sample(self) -> None:
        sample = self._tracker.sample()
        if sample and (not self._samples or sample[0] > self._samples[-1][0]):
            self._samples.append(sample)
            self._items.append(self._item if self._mode == _AUTO else NO_ITEM)
            self._believed_m.append(self._height_m)
            places = zip(sample[1:4], self._samples[0][1:4], _ON_PAD, strict=True)
            if any(abs(now - first) > most for now, first, most in places):
                self._grounded_s = None
            elif self._grounded_s is None:
                self._grounded_s = sample[0]

    def _take_heartbeat(self, message: Any) -> None:
        was_armed, self._armed = self._armed, bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        if self._start_s is None:
            return
        if not self._armed and (was_armed or self.flown_s > 2):
            self._disarm_s = self.clock_s
        elif self._armed and message.custom_mode != self._mode:
            self._mode = message.custom_mode
            if self._was_in_auto:
                mode = mode_name(self._mode)
                self._raise_alarm("left-auto", f"changed mode to {mode}", about("mode", mode))
            self._was_in_auto |= self._mode == _AUTO
        if self._armed and message.system_status in IN_FAILSAFE:
            self._raise_alarm("failsafe", "went into a failsafe")

    def _raise_alarm(self, code: str, text: str, subject: Subject | None = None) -> None:
        if self._start_s is not None:
            self._alarms.setdefault(text, Finding(code, text, subject, time_s=self.flown_s))


def _later(time_s: float | None, by_s: float) -> float | None:
    return None if time_s is None else time_s + by_s


def mode_name(number: int) -> str:
    mode = mav.enums["COPTER_MODE"].get(number)
    return str(mode.name).removeprefix("COPTER_MODE_") if mode else f"mode {number}"
