"""QGC WPL 110, the text format of Mission Planner and MAVProxy: written strictly, read leniently."""

import re
from collections.abc import Sequence

from mavlink_bridge.formats.item_values import make_item, spell_parameters
from mavlink_bridge.mission.fence import fence_shapes
from mavlink_bridge.mission.items import FENCE_COMMANDS, MAX_ITEMS, Command, Frame, Item, Mission
from planner.errors import InputError

_FIELDS = 12
_HEADER = re.compile(r"QGC\s+WPL\s+(\d+)", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan)", re.IGNORECASE | re.ASCII)
_PADDING = " \t\u00a0\ufeff\x1a\"';,"


def format_waypoints(rows: Sequence[Item], first_number: int = 0) -> str:
    lines = ["QGC WPL 110"]
    for number, item in enumerate(rows, first_number):
        parameters = "\t".join(spell_parameters(item, "nan"))
        lines.append(f"{number}\t{int(number == 0)}\t{item.frame:d}\t{item.command:d}\t{parameters}\t1")
    return "\n".join(lines) + "\n"


def format_fence(fence: Sequence[Item]) -> str:
    """Mission Planner drops a fence file's row 0 as a home, and MAVProxy would send a home as a corner. So no row 0."""
    return format_waypoints(fence, first_number=1)


def parse_waypoints(text: str) -> Mission:
    """The mission, or the fence, in a file's text. Rows count in the order that they stand, as in ground stations."""
    labels, rows = _labelled_rows(text)
    has_home = bool(rows) and _is_home(rows[0], labels[0])
    if any(row.command == Command.RALLY_POINT for row in rows):
        raise InputError("it holds rally points, which are no mission; load them with a ground station")
    if any(row.command in FENCE_COMMANDS for row in rows):
        # Mission Planner puts a home row before a fence too.
        fence = tuple(rows[1:] if has_home else rows)
        fence_shapes(fence)
        return Mission(fence=fence)
    if any(row.command == Command.DO_JUMP for row in rows):
        first = 1 if labels[0] == 1 else 0
        if labels != list(range(first, first + len(labels))):
            raise InputError("its rows are not numbered in order, so the target of its DO_JUMP is unclear; renumber")
        numbers = {label: number for number, label in enumerate(labels, 0 if has_home else 1)}
        rows = [row._replace(p1=numbers.get(row.p1, 0)) if row.command == Command.DO_JUMP else row for row in rows]
    return Mission.from_rows(tuple(rows)) if has_home else Mission(items=tuple(rows))


def _labelled_rows(text: str) -> tuple[list[float], list[Item]]:
    """The number that each row gives itself, and the rows."""
    stripped = (line.partition("#")[0].strip(_PADDING) for line in text.split("\n"))
    lines = [(number, line) for number, line in enumerate(stripped, 1) if line]
    header = _HEADER.fullmatch(lines[0][1]) if lines else None
    if not header:
        raise InputError('it is not a mission: a .waypoints file starts with "QGC WPL 110", and a .plan file is JSON')
    if header[1] != "110":
        raise InputError(f"it is QGC WPL {header[1][:9]}; save it again as version 110")
    if len(lines) - 1 > MAX_ITEMS:
        raise InputError(f"it has {len(lines) - 1} rows, and MAVLink carries at most {MAX_ITEMS}")
    labels, rows = [], []
    for number, line in lines[1:]:
        try:
            label, _, frame, command, *parameters, _ = _numbers(line)
            rows.append(make_item(command, frame, parameters))
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        labels.append(label)
    return labels, rows


def _is_home(row: Item, label: float) -> bool:
    # Files for PX4 have no home row, and the vehicle would overwrite their first item with its home.
    if label != 0 or row.command not in (0, Command.WAYPOINT):
        return False
    return row.datum is Frame.ABOVE_SEA or row.z == 0 or not (row.x or row.y)


def _numbers(line: str) -> list[float]:
    cells = re.split(r"[\s;]+", line)
    if len(cells) != _FIELDS and "," in line and len(line.split(",")) == _FIELDS:
        cells = line.split(",")
    if len(cells) != _FIELDS:
        raise InputError(f"there are {len(cells)} fields, and a row has {_FIELDS}")
    # A spreadsheet, or Mission Planner in some languages, writes decimal commas.
    cells = [cell.strip(_PADDING).replace(",", ".").replace("\u2212", "-") for cell in cells]
    for cell in cells:
        if not _NUMBER.fullmatch(cell):
            raise InputError(f"{cell[:30]!r} is not a number")
    return [float(cell) for cell in cells]
