"""Runs a built-in copter on a loopback port. It is a thread, so it cannot outlive the program."""

import threading
import time
from collections.abc import Mapping

from planner.geodesy import GeoPoint
from sitl.builtin.autopilot import Autopilot
from sitl.builtin.body import STEP_S
from sitl.conditions import SLOWEST
from sitl.launch.tcp_port import Port, wait_for_input

_POLL_S = 0.02
_STEPS_AT_ONCE = 40


class BuiltinCopter:
    def __init__(self, sysid: int, pad: GeoPoint, parameters: Mapping[str, float]) -> None:
        self._autopilot = Autopilot(sysid, pad, parameters)
        self._port = Port()
        self.url = self._port.url
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def failure(self) -> str | None:
        """Why it has stopped, if it has."""
        return None if self._thread.is_alive() else "the built-in copter stopped"

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._port.close()

    def _run(self) -> None:
        autopilot, port, due = self._autopilot, self._port, time.monotonic()
        while not self._stopping.is_set():
            wait_for_input([port], _POLL_S if port.congested else min(max(due - time.monotonic(), 0), _POLL_S))
            autopilot.receive(port.receive())
            now, pause_s = time.monotonic(), STEP_S / max(autopilot.parameters["SIM_SPEEDUP"], SLOWEST)
            # Time lost on a busy machine is not made up, or the vehicle's time-outs would fire in a burst.
            due = min(max(due, now - _POLL_S), now + pause_s)
            for _ in range(_STEPS_AT_ONCE):
                if due > now or port.congested:
                    break
                autopilot.step()
                due += pause_s
            port.send(autopilot.take_output())
