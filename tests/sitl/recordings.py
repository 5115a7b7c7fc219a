"""Telemetry of `pair_plan` from real ArduCopter, in 5 m/s of wind from the west.

To record it with the simulator in HOVERLINK_ARDUCOPTER: python -m tests.sitl.recordings
"""

import lzma
import tempfile
from functools import cache
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as mav

from hoverlink.jobs.flying import fly
from tests.sitl.scenes import spoil_heading, write_folder

FOLDER = Path(__file__).with_name("recorded")


@cache
def recorded(name, version="4.5.1"):
    """The messages of "uav-001", "uav-002" or "uav-001-spoiled"."""
    data = lzma.decompress((FOLDER / version / f"{name}.tlog.xz").read_bytes())
    codec, messages = mav.MAVLink(None), []
    start = 8  # each packet follows its time
    while start < len(data):
        end = start + 12 + data[start + 1]
        messages.append(codec.decode(bytearray(data[start:end])))
        start = end + 8
    return tuple(messages)


def _record():
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_folder(Path(scratch))
        for uavs, suffix in (((1, 2), ""), ((1,), "-spoiled")):
            verdict = fly(folder, sim="ardupilot", uavs=uavs, wind=(5, 270))
            print(verdict.summary())
            (shelf := FOLDER / verdict.firmware.split()[1]).mkdir(parents=True, exist_ok=True)
            for log in folder.glob("flight/*.tlog"):
                (shelf / f"{log.stem}{suffix}.tlog.xz").write_bytes(lzma.compress(log.read_bytes()))
            spoil_heading(folder)


if __name__ == "__main__":
    _record()
