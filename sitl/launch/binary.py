"""Where ArduPilot's simulator is on this machine."""

import os
import shutil
from pathlib import Path

from planner.errors import LinkError

VARIABLE = "HOVERLINK_ARDUCOPTER"


def how_to_get(install_command: str = "hoverlink sitl install") -> str:
    return f"run `{install_command}`, or set {VARIABLE} to an arducopter SITL binary"


def installed_path() -> Path:
    """Where `hoverlink sitl install` puts it."""
    data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return Path(data).absolute() / "hoverlink" / "arducopter"


def find_arducopter() -> Path | None:
    """The binary in the environment variable, else the installed one, else the one on the path."""
    if named := os.environ.get(VARIABLE):
        # Passing over a wrong name would fly some other simulator than the one that the user chose.
        if not (found := shutil.which(Path(named).expanduser().absolute()) or shutil.which(named)):
            raise LinkError(f"{VARIABLE} is {named}, which is not a program that can run; unset it, or {how_to_get()}")
    else:
        found = shutil.which(installed_path()) or shutil.which("arducopter")
    return Path(found).absolute() if found else None
