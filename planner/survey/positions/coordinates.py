"""The numbers in a pair of coordinate columns, before it is known which way round they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from planner.arrays import Bools, Floats
from planner.survey.columns import vocabulary as v
from planner.survey.columns.numbers import LENGTHS, is_blank, plain_numbers, read_numbers
from planner.survey.positions.angles import read_angle, read_hemisphere, split_pair
from planner.survey.table import Table, faults_where

Order = Literal["chosen", "named", "xy", "usual", "unknown"]
"""How sure it is which coordinate is which: the user or the headings said, or only custom suggests, or nothing."""

_STEPS_DEG = (1 / 3600, 1e-4, 1 / 36_000, 1 / 60_000, 1e-5)
MOST_OF_AN_AXIS = 12  # of the columns that are looked at, which bounds the work on a very wide table
_HEMISPHERE_PAIRS = (("n", "s"), ("e", "w"), ("e", "o"))
_WHOLE_DEGREES = re.compile(r"[+-]?\d{1,3}[°º]?")
_SIXTIETHS = re.compile(r"""[0-5]?\d([.,]\d+)?['"′″]*""")


@dataclass(frozen=True)
class Source:
    """The columns of the northward and the eastward coordinate, which may be one column."""

    north: int
    east: int
    order: Order
    lon_first: bool = False  # within a shared cell

    @property
    def shared(self) -> bool:
        return self.north == self.east

    def name(self, table: Table) -> str:
        columns = dict.fromkeys((self.north, self.east))
        return " and ".join(map(table.name, columns if table.has_header else sorted(columns)))

    def is_elsewhere(self, table: Table) -> bool:
        """Whether the headings speak of some other place, such as a base station."""
        return any(table.headings[column].has(v.ANOTHER_PLACE) for column in (self.north, self.east))

    def options(self, table: Table, *, swapped: bool = False) -> str:
        if self.shared:
            return table.option("lon_lat" if self.lon_first != swapped else "lat_lon", self.north)
        north, east = (self.east, self.north) if swapped else (self.north, self.east)
        return table.options({"lat": north, "lon": east})


@dataclass
class Coordinates:
    """Degrees or grid units, NaN where a cell cannot be read."""

    north: Floats
    east: Floats
    faults: list[tuple[int, dict[int, str]]] = field(default_factory=list)
    settled: bool = False  # the cells themselves say which coordinate is which
    turned: bool = False  # and they contradict the headings
    east_or_west: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))  # longitudes marked "O"

    @property
    def degrees(self) -> Floats:
        """All the numbers that could be degrees, of both axes."""
        values: Floats = np.concatenate([self.north, self.east])
        return values[np.abs(values) <= 360]

    @property
    def step_deg(self) -> float:
        """The coarsest usual step that all these degrees are rounded to."""
        return next((step for step in _STEPS_DEG if is_rounded(self.degrees, step, within=1e-4)), 0.0)

    def agrees_with(self, other: "Coordinates") -> bool:
        """Whether two sets of degrees are the same places, but for rounding."""
        unsigned = self.east_or_west.any() or other.east_or_west.any()
        east = np.abs([self.east, other.east]) if unsigned else np.array([self.east, other.east])
        with np.errstate(invalid="ignore", over="ignore"):
            apart_deg = np.maximum(np.abs(self.north - other.north), np.abs(east[0] - east[1]))
        apart_deg = apart_deg[~np.isnan(apart_deg)]
        return len(apart_deg) > 0 and bool(apart_deg.max() <= max(self.step_deg, other.step_deg, _STEPS_DEG[-1]))


def is_rounded(values: Floats, step: float, within: float = 1e-6) -> bool:
    return np.allclose(values / step, np.round(values / step), rtol=0, atol=within)


def holds_grid(table: Table, source: Source) -> bool:
    """Whether the coordinates are headed as lengths, or most numbers in either are too large for degrees."""
    if source.shared:
        pairs = [pair for pair in map(split_pair, table.sample(source.north)) if pair]
        return _too_large([pair.first for pair in pairs]) or _too_large([pair.second for pair in pairs])
    heading = table.headings[source.north]
    if heading.axis in ("y", "north") and heading.unit_m and not heading.has(v.DEGREES | {"d", "dd", "ddmmss"}):
        return True
    lettered = heading.axis not in ("y", "north") and _hemisphere_column(table, source, "lat") is not None
    if heading.unit_deg != 1 or lettered:
        return False
    return _too_large(table.sample(source.north)) or _too_large(table.sample(source.east))


def _too_large(cells: list[str]) -> bool:
    numbers = read_numbers(cells, ".", LENGTHS)[0]
    sizes = [angle.degrees if (angle := read_angle(cell)) else x for cell, x in zip(cells, numbers, strict=True)]
    return sum(abs(size) > 360 for size in sizes) > len(cells) / 2


def decimal_mark(table: Table, source: Source) -> str:
    marks = [mark for cell in table.sample(source.north) for mark in re.findall(r"[.,](?=\d)", cell)[-1:]]
    return "," if marks and "." not in marks else "."


def read_grid(table: Table, source: Source) -> Coordinates:
    """Northings and eastings, in the unit that they are written in."""
    north_cells, east_cells, settled = _cells(table, source)
    north, east = (read_numbers(cells, ".", dict.fromkeys(LENGTHS, 1.0)) for cells in (north_cells, east_cells))
    faults = [
        (column, faults_where(np.isnan(values), "is not a number") | wrong)
        for column, (values, wrong) in ((source.north, north), (source.east, east))
    ]
    return Coordinates(north[0], east[0], faults[:1] if source.shared else faults, settled)


def read_degrees(table: Table, source: Source) -> Coordinates:
    north_cells, east_cells, settled = _cells(table, source)
    if not source.shared:
        north_cells, east_cells = _joined(table, source, "lat"), _joined(table, source, "lon")
    (north, north_letters), (east, east_letters) = _angles(north_cells), _angles(east_cells)
    as_named = np.isin(north_letters, ["N", "S"]) | np.isin(east_letters, ["E", "W", "O"])
    turned = np.isin(north_letters, ["E", "W", "O"]) | np.isin(east_letters, ["N", "S"])
    axes = (source.north, north, north_letters, v.SOUTH), (source.east, east, east_letters, v.WEST)
    for column, values, letters, negative in axes:
        heading = table.headings[column]
        with np.errstate(over="ignore"):
            values *= heading.unit_deg
        if source.shared or heading.has(v.EASTING | v.NORTHING | {"d", "m"}):
            continue
        if heading.has(negative):
            values[letters == ""] = -np.abs(values[letters == ""])
        elif column == source.east and heading.words[-1:] == ("o",):
            letters[(letters == "") & (values > 0)] = "O"
    unread = "is not a pair of coordinates" if source.shared else "is not in degrees"
    faults = [
        (source.north, faults_where(np.isnan(north) | (source.shared & np.isnan(east)), unread)),
        (source.east, faults_where(np.isnan(east) & (not source.shared), unread)),
        (source.east, faults_where(as_named & turned, "has a hemisphere letter of the wrong kind")),
    ]
    north[as_named & turned] = np.nan
    return Coordinates(
        np.where(turned, east, north),
        np.where(turned, north, east),
        faults,
        settled=settled or bool((as_named | turned).mean() > 0.5),
        turned=bool((turned & ~as_named).any()),
        east_or_west=np.where(turned, north_letters, east_letters) == "O",
    )


def _cells(table: Table, source: Source) -> tuple[Sequence[str], Sequence[str], bool]:
    if not source.shared:
        return table.columns[source.north], table.columns[source.east], False
    north, east, told = [], [], 0
    for pair in map(split_pair, table.columns[source.north]):
        halves = pair[:2] if pair else ("", "")
        stated = pair.lon_first if pair and source.order != "chosen" else None
        lon_first = source.lon_first if stated is None else stated
        north.append(halves[1] if lon_first else halves[0])
        east.append(halves[0] if lon_first else halves[1])
        told += stated is not None
    return north, east, told > len(table) / 2


def _angles(cells: Sequence[str]) -> tuple[Floats, np.ndarray[tuple[int], np.dtype[np.str_]]]:
    letters = np.full(len(cells), "", dtype="U1")
    for mark in ".,":
        if (values := plain_numbers(cells, mark)) is not None:
            return values, letters
    values = np.full(len(cells), np.nan)
    for row, angle in enumerate(map(read_angle, cells)):
        if angle:
            values[row], letters[row] = angle
    return values, letters


def _joined(table: Table, source: Source, axis: str) -> Sequence[str]:
    """A coordinate's cells, with any columns of its minutes, seconds and hemisphere joined on."""
    column = source.north if axis == "lat" else source.east
    parts = [column]
    if all(_WHOLE_DEGREES.fullmatch(cell.strip()) for cell in table.sample(column)):
        for words in (v.MINUTES, v.SECONDS):
            if (part := _next_part(table, source, parts[-1], axis, words)) is None:
                break
            parts.append(part)
    hemisphere = _hemisphere_column(table, source, axis)
    parts += [] if hemisphere is None else [hemisphere]
    if len(parts) == 1:
        return table.columns[column]
    rows = zip(*(table.columns[part] for part in parts), strict=True)
    return ["" if any(map(is_blank, cells)) else " ".join(cells) for cells in rows]


def _next_part(table: Table, source: Source, last: int, axis: str, words: frozenset[str]) -> int | None:
    """The column of a coordinate's minutes or seconds, which `words` name."""
    for column, heading in enumerate(table.headings[last + 1 :], last + 1):
        follows = column == last + 1 and column not in (source.north, source.east)
        if heading.is_minutes_or_seconds and heading.has(words):
            if heading.axis == axis or (follows and heading.axis not in ("lat", "lon")):
                return column
        elif follows and table.headings[source.north].text and not heading.text:
            # A heading that is merged over several columns is saved in the first of them.
            cells = table.sample(column)
            if cells and all(_SIXTIETHS.fullmatch(cell.strip()) for cell in cells):
                return column
    return None


def _hemisphere_column(table: Table, source: Source, axis: str) -> int | None:
    """A column of N and S, or of E and W. S and N are also yes and no, so letters alone are not enough."""

    def lettered(column: int, letters: str) -> bool:
        cells = table.sample(column) if 0 <= column < len(table.columns) else []
        return bool(cells) and sum((read_hemisphere(cell[:20]) or "?") in letters for cell in cells) > len(cells) / 2

    own, letters = (source.north, "NS") if axis == "lat" else (source.east, "EWO")
    for step in (1, -1):
        if lettered(source.north + step, "NS") and lettered(source.east + step, "EWO"):
            return own + step
    named = [
        column
        for column, heading in enumerate(table.headings)
        if heading.axis == axis or heading.has(v.HEMISPHERE) or heading.words in _HEMISPHERE_PAIRS
    ]
    return next((column for column in named[:MOST_OF_AN_AXIS] if lettered(column, letters)), None)
