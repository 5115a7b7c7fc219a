"""The numbers of an item as both file formats hold them: a command, a frame and seven parameters."""

import math
from collections.abc import Sequence

from mavlink_bridge.mission.items import DEGREE, LOCATED_COMMANDS, Item
from planner.errors import InputError

_MAX_FLOAT32 = 3.4e38
_MAX_INT32 = 2**31 - 1


def make_item(command: float, frame: float, parameters: Sequence[float]) -> Item:
    """An item from a file's numbers, or an `InputError` if the wire cannot carry them."""
    for name, value, most in (("command", command, 65_535), ("frame", frame, 255)):
        if not 0 <= value <= most or value != int(value):
            raise InputError(f"the {name} is {value:g}; it must be a whole number from 0 to {most}")
    for number, value in enumerate(parameters, 1):
        if abs(value) > _MAX_FLOAT32:
            raise InputError(f"parameter {number} is {value:g}, which is too large")
    p1, p2, p3, p4, x, y, z = parameters
    # An unset position means "where the vehicle is", which ArduPilot spells 0.
    x, y = (0 if math.isnan(value) else value for value in (x, y))
    if command in LOCATED_COMMANDS:
        if abs(x) > 90 or abs(y) > 180:
            raise InputError(f"{x:g}, {y:g} is not a latitude and longitude in degrees")
        x, y = round(x * DEGREE), round(y * DEGREE)
    elif max(abs(x), abs(y)) > _MAX_INT32:
        raise InputError(f"parameters 5 and 6 are {x:g} and {y:g}; one is too large")
    return Item(int(command), int(frame), p1, p2, p3, p4, int(x), int(y), z)


def spell_parameters(item: Item, unset: str) -> list[str]:
    """The seven parameters as plain decimals, with `unset` for NaN."""
    located = item.command in LOCATED_COMMANDS
    x, y = (f"{item.x / DEGREE:.7f}", f"{item.y / DEGREE:.7f}") if located else (str(item.x), str(item.y))
    p1, p2, p3, p4, z = [_decimal(value, unset) if value else "0" for value in (*item[2:6], item.z)]
    return [p1, p2, p3, p4, x, y, z]


def _decimal(value: float, unset: str) -> str:
    return f"{value:.7f}".rstrip("0").rstrip(".") if math.isfinite(value) else unset
