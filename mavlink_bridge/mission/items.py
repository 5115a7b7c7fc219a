"""Mission items as they cross the wire, and the commands that Hoverlink knows by name."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from planner.findings import Finding
from planner.geodesy import GeoPoint

DEGREE = 10_000_000
"""One degree of latitude or longitude in an item's `x` and `y`."""
MAX_ITEMS = 65_535


class Command(IntEnum):
    WAYPOINT = 16
    LOITER_UNLIM = 17
    LOITER_TURNS = 18
    LOITER_TIME = 19
    RETURN_TO_LAUNCH = 20
    LAND = 21
    TAKEOFF = 22
    SPLINE_WAYPOINT = 82
    DELAY = 93
    CONDITION_YAW = 115
    DO_JUMP = 177
    DO_CHANGE_SPEED = 178
    DO_SET_ROI = 201
    DO_MOUNT_CONTROL = 205
    DO_GIMBAL_MANAGER_PITCHYAW = 1000
    FENCE_RETURN_POINT = 5000
    FENCE_POLYGON_INCLUSION = 5001
    FENCE_POLYGON_EXCLUSION = 5002
    FENCE_CIRCLE_INCLUSION = 5003
    FENCE_CIRCLE_EXCLUSION = 5004
    RALLY_POINT = 5100


class Frame(IntEnum):
    ABOVE_SEA = 0
    NONE = 2
    ABOVE_HOME = 3
    ABOVE_TERRAIN = 10


FENCE_COMMANDS = frozenset(range(5000, 5005))
LOCATED_COMMANDS = FENCE_COMMANDS | {16, 17, 18, 19, 21, 22, 30, 31, 36, 82, 84, 85, 92, 94}
LOCATED_COMMANDS |= {179, 188, 189, 191, 195, 201, 5100}
"""Commands whose `x` and `y` are a position. For the rest they are plain whole numbers, whatever the frame says."""

_DATUMS = {0: 0, 2: 0, 5: 0, 3: 3, 6: 3, 10: 10, 11: 10}
_TAKES_NAN = {16: {"p4"}, 21: {"p4"}, 22: {"p4"}, 84: {"p4"}, 85: {"p3", "p4"}}  # AP_Mission::sanity_check_params


class Item(NamedTuple):
    """One MISSION_ITEM_INT. NaN stands for a value that the file left unset."""

    command: int
    frame: int = Frame.NONE
    p1: float = 0.0
    p2: float = 0.0
    p3: float = 0.0
    p4: float = 0.0
    x: int = 0
    y: int = 0
    z: float = 0.0

    @property
    def datum(self) -> Frame | None:
        """What ArduPilot measures `z` from; None for a frame that it refuses."""
        return Frame(_DATUMS[self.frame]) if self.frame in _DATUMS else None

    @property
    def lat_lon(self) -> tuple[float, float]:
        return self.x / DEGREE, self.y / DEGREE

    def refused_blanks(self) -> list[str]:
        """The fields that hold NaN where ArduPilot takes none."""
        blank = [name for name in ("p1", "p2", "p3", "p4", "z") if math.isnan(getattr(self, name))]
        return [name for name in blank if name not in _TAKES_NAN.get(self.command, ())]

    def sendable(self) -> "Item":
        """This item with 0 for each NaN that ArduPilot would refuse."""
        blanks = self.refused_blanks()
        return Item._make(0.0 if name in blanks else value for name, value in zip(self._fields, self, strict=True))


@dataclass(frozen=True, slots=True)
class Mission:
    """What a mission file or a vehicle holds. Items are numbered from 1, because ArduPilot keeps row 0 for home."""

    home: GeoPoint | None = None
    items: tuple[Item, ...] = ()
    fence: tuple[Item, ...] = ()
    warnings: tuple[Finding, ...] = ()
    """What the reader of a file left out."""
    autopilot: str | None = None
    """The autopilot that a file says it is for, if that is not ArduPilot."""

    @property
    def rows(self) -> tuple[Item, ...]:
        """The home row and the items, as they are uploaded."""
        home = self.home or GeoPoint(0, 0, 0)
        x, y = round(home.lat * DEGREE), round(home.lon * DEGREE)
        return Item(Command.WAYPOINT, Frame.ABOVE_SEA, x=x, y=y, z=home.alt_m), *self.items

    @classmethod
    def from_rows(cls, rows: tuple[Item, ...], fence: tuple[Item, ...] = ()) -> "Mission":
        known = rows and (rows[0].x or rows[0].y)
        return cls(GeoPoint(*rows[0].lat_lon, rows[0].sendable().z) if known else None, rows[1:], fence)


def describe(number: int, item: Item) -> str:
    """An item as messages name it, such as "item 3 (NAV_LOITER_TIME, command 19)"."""
    # Only messages need the dialect, which is slow to import.
    from pymavlink.dialects.v20.ardupilotmega import enums

    entry = enums["MAV_CMD"].get(item.command)
    name = f"{entry.name.removeprefix('MAV_CMD_')}, " if entry else ""
    return f"item {number} ({name}command {item.command})"
