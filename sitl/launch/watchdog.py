"""Runs a simulator for only as long as standard input stays open: `python watchdog.py FOLDER COMMAND...`.

The system closes that pipe however our parent ends, SIGKILL included. FOLDER is the simulator's scratch folder, and is
removed with it. This file runs as a script with no site packages, so it imports only the standard library.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress


def _kill(simulator: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            simulator.kill()
        else:
            os.killpg(simulator.pid, signal.SIGKILL)  # the whole group, since the command may be a wrapper script


def _kill_when_orphaned(simulator: "subprocess.Popen[bytes]") -> None:
    os.read(sys.stdin.fileno(), 1)
    _kill(simulator)


def _watchdog(folder: str, *command: str) -> None:
    try:
        simulator = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, start_new_session=True)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: _kill(simulator))
        threading.Thread(target=_kill_when_orphaned, args=(simulator,), daemon=True).start()
        status = simulator.wait()
        _kill(simulator)
        print(f"ended by signal {-status}" if status < 0 else f"exit status {status}")
    except OSError as error:
        print(f"cannot be run: {error.strerror}")
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watchdog(*sys.argv[1:])
