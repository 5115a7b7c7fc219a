"""A vehicle flies by its barometer, and cannot tell when that is wrong. Its GNSS receiver gives a second opinion."""

import math
import statistics
from collections import deque
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import Message

_SAMPLES = 5
_HOLDS_S = 15.0
_LEVEL_CM_PER_S, _LEVEL_MM = 50, 500
_LEAST_DOUBT_M = 2.0


class HeightGap(NamedTuple):
    above_m: float
    """How much higher its receiver has it than it believes, beyond what that was on the ground."""
    doubt_m: float
    """So much of that may be the receiver's own error."""


class GnssHeight:
    """The two heights are of different moments, so a fix counts only between two positions in level flight."""

    def __init__(self) -> None:
        self._level_mm: int | None = None
        self._fix: Message | None = None
        self._gaps_m: dict[bool, deque[float]] = {flying: deque(maxlen=_SAMPLES) for flying in (False, True)}
        self._doubt_m, self._compared_at = 0.0, -math.inf

    def feed(self, message: Message, now: float, *, flying: bool) -> None:
        """Take any message from the autopilot."""
        if message.get_type() == "GPS_RAW_INT" and message.fix_type >= mav.GPS_FIX_TYPE_3D_FIX:
            self._fix = message
        elif message.get_type() == "GLOBAL_POSITION_INT":
            is_level = abs(message.vz) <= _LEVEL_CM_PER_S and (message.lat or message.lon)
            before_mm, fix = self._level_mm, self._fix
            self._level_mm, self._fix = message.alt if is_level else None, None
            if fix and is_level and before_mm is not None and abs(message.alt - before_mm) <= _LEVEL_MM:
                if not flying or now - self._compared_at > _HOLDS_S:
                    self._gaps_m[True].clear()
                self._gaps_m[flying].append((fix.alt - message.alt) / 1000)
                self._doubt_m, self._compared_at = max(2 * getattr(fix, "v_acc", 0) / 1000, _LEAST_DOUBT_M), now

    def gap(self, now: float) -> HeightGap | None:
        """None unless it has flown level lately. The autopilot takes its ground's height from the same receiver."""
        if not self._gaps_m[True] or now - self._compared_at > _HOLDS_S:
            return None
        on_ground_m = statistics.median(self._gaps_m[False] or [0.0])
        return HeightGap(statistics.median(self._gaps_m[True]) - on_ground_m, self._doubt_m)
