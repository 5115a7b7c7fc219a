"""Telemetry logs as ground stations read them: each packet follows its time, in microseconds."""

import math
import time
from pathlib import Path
from typing import Self

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import GROUND_STATION, Message
from mavlink_bridge.logs.tlog import SIMULATED_BY, TIME

# The first packet of each log. It tells our files from a real flight's log that has the same name.
_MARK: bytes = mav.MAVLink_statustext_message(mav.MAV_SEVERITY_INFO, SIMULATED_BY.encode()).pack(
    mav.MAVLink(None, *GROUND_STATION)
)


class TlogWriter:
    """Times advance with the simulation, so a log plays back at the speed of a real flight."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb")
        self._time_s = time.time()
        self._clock_s = math.inf
        self._put(_MARK)
        self._file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def write(self, message: Message, clock_s: float) -> None:
        if math.isfinite(clock_s):
            self._time_s += max(clock_s - self._clock_s, 0.0)
            self._clock_s = clock_s
        self._put(message.get_msgbuf())

    def _put(self, packet: bytes) -> None:
        # Readers take the two lowest bits of the time for the link's number.
        self._file.write(TIME.pack(int(self._time_s * 1e6) & ~3) + packet)
