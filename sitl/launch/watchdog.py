"""Runs a simulator for only as long as standard input stays open: `python watchdog.py FOLDER COMMAND...`.

The system closes that pipe however our parent ends, SIGKILL included. FOLDER is the simulator's scratch folder, and is
removed with it. This file runs as a script with no site packages, so it imports only the standard library.

ArduCopter reboots by running its own first argument with the rest, which would put its clock back to the first start.
So if FOLDER holds a program named `REBOOT`, that is the first argument. It only exits, and we start the simulator anew.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

REBOOT, REBOOT_STATUS = "reboot", 75


def _kill(simulator: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            simulator.kill()
        else:
            os.killpg(simulator.pid, signal.SIGKILL)  # the whole group, since the command may be a wrapper script


def _watchdog(folder: str, program: str, *options: str) -> None:
    simulators: list[subprocess.Popen[bytes]] = []
    reboot, stopping = Path(folder, REBOOT), threading.Event()

    def stop(*_: object) -> None:
        stopping.set()
        for simulator in simulators[-1:]:
            _kill(simulator)

    def stop_when_orphaned() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop()

    def run(*more: str) -> int:
        command = [str(reboot) if reboot.exists() else program, *options, *more]
        simulators.append(
            subprocess.Popen(command, executable=program, cwd=folder, stdin=subprocess.DEVNULL, start_new_session=True)
        )
        if stopping.is_set():
            stop()
        status = simulators[-1].wait()
        _kill(simulators[-1])
        return status

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    threading.Thread(target=stop_when_orphaned, daemon=True).start()
    try:
        status = run()
        while status == REBOOT_STATUS and reboot.exists() and not stopping.wait(-time.time() % 1):
            status = run("--speedup", "1", "--start-time", str(round(time.time())))
        print(f"ended by signal {-status}" if status < 0 else f"exit status {status}")
    except OSError as error:
        print(f"cannot be run: {error.strerror}")
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watchdog(*sys.argv[1:])
