"""The options that choose aircraft, and say which vehicle each of them is."""

import re
from typing import Annotated

import typer

from planner.errors import InputError

AircraftOption = Annotated[
    list[str] | None,
    typer.Option(metavar="N[=SYSID]", help="Only this aircraft, which is system N or SYSID. Repeat for several."),
]
UavOption = Annotated[list[str] | None, typer.Option(metavar="N[=SYSID]", help="The same as --aircraft.")]


def parse_aircraft(aircraft: list[str] | None, uav: list[str] | None = None) -> dict[int, int] | None:
    """System ids by aircraft, or None if none was chosen.

    >>> parse_aircraft(["2", "3=17"])
    {2: 2, 3: 17}
    """
    systems: dict[int, int] = {}
    for flag, choices in (("--aircraft", aircraft), ("--uav", uav)):
        for choice in choices or ():
            if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*(?:=\s*([0-9]{1,9})\s*)?", choice)):
                raise InputError(f"{flag} {choice[:40]} is not an aircraft's number; write 3, or 3=17 for system 17")
            number, system = int(match[1]), int(match[2] or match[1])
            if systems.setdefault(number, system) != system:
                raise InputError(f"aircraft {number} is given to two vehicles, which would collide; choose one")
    return systems or None
