"""What ArduPilot keeps of an item, so that a read-back forgives its known rewrites and nothing else.

The source is AP_Mission.cpp and MissionItemProtocol_Fence.cpp of ArduPilot 4.5.
"""

import math
from collections.abc import Callable, Sequence

from mavlink_bridge.mission.items import FENCE_COMMANDS, LOCATED_COMMANDS, Frame, Item, describe

_RULES: dict[str, Callable[[float], float]] = {
    "f": float,
    "w": math.trunc,
    "t": lambda turns: math.trunc(turns * 256) / 256 if 0 < turns < 1 else math.trunc(turns),
    "s": lambda value: -1 if value < 0 else 1,
    "b": lambda value: int(value > 0),
    "-": lambda value: 0,
}
# One letter for each of the seven parameters: kept as a float, cut to a whole number, cut as turns are, only its
# sign, only whether it is positive, or dropped.
# A command that is not here must come back as it was sent.
_KEPT = {
    command: letters
    for letters, commands in {
        "w---fff": (16, 22, 30, 82, 85, 92, 179, 201),
        "--w-fff": (17,),
        "t-wbfff": (18,),
        "w-sbfff": (19,),
        "-------": (20,),
        "w--sfff": (21,),
        "-w-bfff": (31,),
        "----fff": (84, 189, 191),
        "fwww---": (93,),
        "f---fff": (94,),
        "f------": (112, 114),
        "ffww---": (115,),
        "ww-----": (177, 181, 183, 211, 218, 601),
        "wff----": (178,),
        "wwf----": (182,),
        "wwwf---": (184,),
        "w------": (193, 194, 207, 208, 210, 212, 215, 216, 600, 2001, 2500, 2501, 3000),
        "wwwwfff": (202,),
        "wwwwff-": (203,),
        "fff----": (205,),
        "f-w----": (206,),
        "wfff---": (217, 222),
        "wf-----": (531, 532),
        "wwwwf-w": (1000,),
        "wfww---": (2000,),
        "wwff---": (42600,),
        "----ff-": (5000,),
        "w---ff-": (5001, 5002),
        "f---ff-": (5003, 5004),
    }.items()
    for command in commands
}
STORED_COMMANDS = frozenset({*_KEPT, 83, 213, 223, 42702, 42703}) - FENCE_COMMANDS
"""All that a mission can hold in ArduPilot 4.5."""
STORED_FROM_4_7 = frozenset({36, 188, 195, 197, 534})
_FIELDS = ("param 1", "param 2", "param 3", "param 4", "param 5", "param 6", "param 7")
_ALTITUDE_STEP_M = 0.011  # altitudes are cut to whole centimetres


def as_stored(item: Item) -> Item:
    """An item as ArduPilot flies it and hands it back."""
    letters = _KEPT.get(item.command, "fffffff")
    values = (0 if math.isnan(value) else value for value in item[2:])
    p1, p2, p3, p4, x, y, z = (_RULES[letter](value) for letter, value in zip(letters, values, strict=True))
    frame: Frame | None = Frame.ABOVE_SEA
    if item.command in LOCATED_COMMANDS and item.command not in FENCE_COMMANDS:
        frame = item.datum
    return Item(item.command, item.frame if frame is None else frame, p1, p2, p3, p4, int(x), int(y), z)


def first_difference(wanted: Sequence[Item], held: Sequence[Item], first_number: int = 1) -> str | None:
    """Where two lists of items would make ArduPilot do different things, if anywhere."""
    if len(wanted) != len(held):
        return f"there are {len(held)} items instead of {len(wanted)}"
    for number, (ours, theirs) in enumerate(zip(wanted, held, strict=True), first_number):
        if ours != theirs and (difference := _difference(as_stored(ours), as_stored(theirs))):
            return f"{describe(number, ours)} has {difference}"
    return None


def _difference(ours: Item, theirs: Item) -> str | None:
    for name, a, b in zip(("command", "frame", *_FIELDS), ours, theirs, strict=True):
        if isinstance(a, int) and isinstance(b, int) and name != "param 7":
            same = a == b
        else:
            same = math.isclose(a, b, rel_tol=3e-7, abs_tol=_ALTITUDE_STEP_M if name == "param 7" else 1e-6)
        if not same:
            return f"{name} {b:.10g} instead of {a:.10g}"
    return None
