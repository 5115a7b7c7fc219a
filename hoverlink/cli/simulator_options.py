"""The options that `fly` and `sitl start` share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from planner.errors import InputError


class Sim(StrEnum):
    AUTO = "auto"
    ARDUPILOT = "ardupilot"
    BUILTIN = "builtin"


Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A plan folder.")]
SimOption = Annotated[Sim, typer.Option("--sim", help="Which simulator; auto takes ArduPilot's if it is there.")]
WindOption = Annotated[
    str | None, typer.Option("--wind", metavar="SPEED,FROM", help="Metres per second, and the bearing it blows from.")
]


def parse_wind(text: str | None) -> tuple[float, float] | None:
    """
    >>> parse_wind("5, 270")
    (5.0, 270.0)
    """
    return parse_pair(text, "--wind", "SPEED,FROM, such as 5,270 for 5 m/s from the west")


def parse_pair(text: str | None, flag: str, form: str) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        size, bearing = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{flag} is {text!r}; write {form}") from None
    return size, bearing
