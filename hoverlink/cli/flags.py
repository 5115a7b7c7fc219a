"""The keywords of the Python API, as the command line spells them."""

import shlex
from collections.abc import Mapping

_RENAMED = {
    "homes": "--home",
    "pads": "--pad",
    "gateways": "--gateway",
    "columns": "--column",
    "uavs": "--uav",
    "mishaps": "--mishap",
    "time_limit_s": "--time-limit",
    "grid_step_m": "--grid-step",
    "geoid_height_m": "--geoid-height",
    "output": "-o",
    "survey": "SURVEY",
}


def as_flag(keyword: str, value: object) -> str:
    """
    >>> as_flag("max_uavs", None), as_flag("homes", [(46.5, 6.6)]), as_flag("force", True)
    ('--max-uavs', '--home 46.5,6.6', '--force')
    >>> print(as_flag("columns", {"lat": "GPS y", "lon": 3}))
    --column 'lat=GPS y' --column lon=3
    """
    flag = _RENAMED.get(keyword, f"--{keyword.replace('_', '-')}")
    if value is None or value is True:
        return flag
    if isinstance(value, Mapping):
        value = [f"{key}={_word(each)}" for key, each in value.items()]
    values = value if isinstance(value, list) else [value]
    return " ".join(f"{flag} {shlex.quote(_word(each))}" for each in values)


def _word(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
