"""One process of ArduPilot's own simulator, confined to loopback.

Left alone it listens on every interface, so here it listens on nothing: it connects out to a port of ours, and a thread
relays between that and the port that ground stations use.
"""

import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from planner.geodesy import GeoPoint
from sitl.launch import watchdog
from sitl.launch.ground_level import lower_ground
from sitl.launch.tcp_port import HOST, Port, wait_for_input

_TCP_SERIALS = (0, 1, 2, 5, 6, 7, 8)  # 3 and 4 are the simulated GPS receivers, which open no socket
_POLL_S = 0.02
_STALLED_S = 30.0

# The simulated hardware and its calibration. Names that a version does not know are ignored in a defaults file.
AIRFRAME: dict[str, float] = {
    "FRAME_CLASS": 1,  # a quadcopter,
    "FRAME_TYPE": 1,  # in the X layout of `--model x`
    "MOT_THST_HOVER": 0.39,
    "ATC_RAT_YAW_P": 0.3,  # with the default, this frame overshoots each turn
    # An accelerometer with no offset and a scale of exactly 1 counts as not calibrated.
    **{f"INS_ACCOFFS_{axis}": 0.001 for axis in "XYZ"},
    **{f"INS_ACCSCAL_{axis}": 1.001 for axis in "XYZ"},
    "MNT1_TYPE": 1,  # a servo gimbal, with its yaw, pitch and roll on outputs 9 to 11
    "SERVO9_FUNCTION": 6,
    "SERVO10_FUNCTION": 7,
    "SERVO11_FUNCTION": 8,
    "CAN_P1_DRIVER": 0,  # a CAN bus would be simulated by multicast
    "CAN_P2_DRIVER": 0,
    # No memory card, one of each sensor and a slow processor make it about three times as fast.
    "LOG_BACKEND_TYPE": 0,
    "SIM_IMU_COUNT": 1,
    "SIM_BARO_COUNT": 1,
    "EK3_IMU_MASK": 1,
    "SIM_RATE_HZ": 400,
    "SCHED_LOOP_RATE": 200,
}


class ArduCopter:
    """A running simulator. On its `console` port it waits for a slow reader, but never insists on signing.

    Its clock starts `boots_ago_s` behind this computer's. If that is not 0, a reboot gets the right time.
    It writes DataFlash logs only if it is given a folder as its memory `card`.
    """

    def __init__(
        self,
        binary: Path,
        sysid: int,
        pad: GeoPoint,
        route: Sequence[GeoPoint],
        parameters: Mapping[str, float],
        *,
        console: bool,
        boots_ago_s: float = 0.0,
        card: Path | None = None,
    ) -> None:
        with ExitStack() as stack:
            self._inner, self._outer = Port(), Port()
            stack.callback(self._inner.close)
            stack.callback(self._outer.close)
            self.url = self._outer.url
            # RC input can only listen on every interface. With its port taken, the simulator goes without:
            # see `hold_transmitter`.
            taken = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            taken.bind((HOST, 0))

            self._output = stack.enter_context(tempfile.TemporaryFile())
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="hoverlink-", ignore_cleanup_errors=True))
            values = {**AIRFRAME, **lower_ground(Path(folder), pad, route), **parameters}
            if card:
                Path(folder, "logs").symlink_to(card.resolve())
                values["LOG_BACKEND_TYPE"] = 1
            defaults = "".join(f"{name} {value}\n" for name, value in values.items())
            Path(folder, "defaults.parm").write_text(defaults, encoding="ascii")
            if boots_ago_s:
                Path(folder, watchdog.REBOOT).write_text(
                    f"#!/bin/sh\nexit {watchdog.REBOOT_STATUS}\n", encoding="ascii"
                )
                Path(folder, watchdog.REBOOT).chmod(0o700)
            command = [
                *(sys.executable, "-I", "-S", watchdog.__file__, folder, str(binary)),
                *_options(sysid, pad, parameters["SIM_SPEEDUP"], boots_ago_s),
                *_port_options(self._inner.number, taken.getsockname()[1], console=console),
            ]
            # Leaving the process's context closes the pipe, which is the watchdog's signal, and waits for it.
            self._watchdog = stack.enter_context(
                subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=self._output, stderr=self._output, start_new_session=True
                )
            )
            self._silent_s = 0.0
            self._stopping = threading.Event()
            relay = threading.Thread(target=self._relay, daemon=True)
            relay.start()
            stack.callback(relay.join)
            stack.callback(self._stopping.set)
            self._stack = stack.pop_all()

    def failure(self) -> str | None:
        """Why it has stopped, if it has."""
        if self._watchdog.poll() is None:
            return (
                f"ArduCopter has stalled: it was silent for {_STALLED_S:g} s" if self._silent_s > _STALLED_S else None
            )
        self._output.seek(max(self._output.seek(0, 2) - 1000, 0))
        lines = self._output.read().decode(errors="replace").splitlines()
        last_words = [line.strip() for line in lines[-3:] if not line.startswith("Loaded defaults")]
        return f"ArduCopter stopped: {'; '.join(last_words)}"

    def close(self) -> None:
        self._stack.close()

    def _relay(self) -> None:
        while not self._stopping.is_set():
            began, held_back = time.monotonic(), self._outer.congested
            wait_for_input([self._outer] if held_back else [self._outer, self._inner], _POLL_S)
            self._inner.send(self._outer.receive())
            self._outer.send(data := b"" if held_back else self._inner.receive())
            # Counted in turns of this loop, so that time for which we were suspended is not held against it.
            self._silent_s = 0.0 if data or held_back else self._silent_s + min(time.monotonic() - began, 2 * _POLL_S)
            time.sleep(0.001)  # lets messages gather, which costs far less than passing each on alone


def _options(sysid: int, pad: GeoPoint, speedup: float, boots_ago_s: float) -> list[str]:
    return [
        *("--model", "x", "--defaults", "defaults.parm", "--sysid", str(sysid)),
        *("--home", f"{pad.lat:.8f},{pad.lon:.8f},{pad.alt_m:.2f},0"),
        *("--speedup", str(speedup), "--start-time", str(round(time.time() - boots_ago_s))),
    ]


def _port_options(telemetry: int, rc_input: int, *, console: bool) -> list[str]:
    serials = dict.fromkeys(_TCP_SERIALS, "none:0")
    serials[0 if console else 1] = f"tcpclient:{HOST}:{telemetry}"
    options = ["--rc-in-port", str(rc_input)]
    for number, device in serials.items():
        options += [f"--serial{number}", device]
    return options
