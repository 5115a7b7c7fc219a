"""Users' heights, and what they are measured from."""

import re
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.survey.columns import height_marks as marks
from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import Chosen
from planner.survey.columns.headings import heading as read_heading
from planner.survey.columns.numbers import LENGTHS, is_number, read_numbers
from planner.survey.model import DEFAULT_HEIGHT_AGL_M, Datum
from planner.survey.positions.lat_lon import Positions
from planner.survey.table import SurveyError, Table
from planner.survey.values import DATUM_WORDS, HEIGHT_LIMITS
from planner.wording import counted, listed, option

_TALL_M = 150  # few surveys have most of their users higher than this above the ground
_LONGEST_POLE_M = 7  # 2 m poles are often given in feet, with no unit


class Heights(NamedTuple):
    height_m: Floats
    datum: Datum
    assumed: bool
    summary: str
    column: int | None = None


class _Column(NamedTuple):
    at: int
    metres: Floats
    faults: dict[int, str]
    datum: Datum | None  # None: absolute, but of an unknown kind
    stated: bool


def read_heights(table: Table, chosen: Chosen, taken: set[int], positions: Positions, asked: Datum | None) -> Heights:
    """`taken` are the columns with other roles, and `asked` is the datum that the user gave."""
    column = _choose(table, chosen, taken, positions, asked)
    if column is None:
        if asked not in (None, "ground") and "height_m" not in chosen:
            cure = f"name one with {option('columns', {'height_m': 'NAME'})}"
            table.warn("no-height-column", f"{option('heights', asked)} has no column to apply to", cure)
        summary = f"no heights, so {DEFAULT_HEIGHT_AGL_M} m above ground"
        return Heights(np.full(len(table), DEFAULT_HEIGHT_AGL_M), "ground", False, summary)
    datum: Datum = asked or column.datum or "sea"
    assumed = asked is None and column.datum is None
    _warn_of_doubts(table, column, asked)
    table.fault_cells(column.at, column.faults)
    cure = f" (see {option('heights')})" if datum == "ground" else ""
    limits = HEIGHT_LIMITS[datum]
    table.fault_where(column.at, limits.broken_by(column.metres), f"is not {limits.words}{cure}")
    summary = f"heights from {table.name(column.at)}, above {DATUM_WORDS[datum]}"
    if assumed:
        summary += " (assumed)"
    blank = np.isnan(column.metres)
    if blanks := len(set(np.flatnonzero(blank).tolist()) - set(table.faults)):
        summary += f", with {counted(blanks, 'blank')} at {DEFAULT_HEIGHT_AGL_M} m above ground"
    metres = np.where(blank, DEFAULT_HEIGHT_AGL_M, column.metres) if datum == "ground" else column.metres
    return Heights(metres, datum, assumed, summary, column.at)


def _warn_of_doubts(table: Table, column: _Column, asked: Datum | None) -> None:
    name, heading, heights = table.name(column.at), table.headings[column.at], option("heights")
    tall = _median(column.metres) > (_TALL_M if heading.text == "height_m" else 10)
    if asked is None and column.datum is None:
        unread = option("columns", {"height_m": "none"})
        cure = f"{heights} says which it is (sea, ellipsoid or ground), and {unread} leaves it out"
        table.warn("datum-assumed", f"{name} was taken as height above sea level, not above ground", cure)
    elif asked and column.stated and asked != column.datum:
        text = f"{name} is headed with another datum, but {option('heights', asked)} was followed"
        table.warn("datum-overridden", text, f"leave out {heights} if the heading is right")
    elif asked is None and column.datum == "ground" and not column.stated and tall:
        cure = f"if it is not, give {option('heights', 'sea')} or {option('heights', 'ellipsoid')}"
        table.warn("ground-assumed", f"{name} was taken as height above ground", cure)
    if heading.has(v.STOREYS) and not heading.unit_m:
        table.warn("storeys", f"{name} was read as metres", "if it counts storeys, multiply it by their height")


def _choose(table: Table, chosen: Chosen, taken: set[int], positions: Positions, asked: Datum | None) -> _Column | None:
    if "height_m" in chosen:
        index = chosen["height_m"]
        return None if index is None else _read(table, index, positions)
    if table.has_header:
        owner = table.headings[positions.columns[0]].qualifiers
        indices = [i for i, h in enumerate(table.headings) if i not in taken and marks.is_height_heading(h, owner)]
        # On the River Plate, the "altura" of a street is a house number.
        if any(heading.has(v.STREET) for heading in table.headings):
            indices = [i for i in indices if table.headings[i].words != ("altura",)]
    else:
        indices = _unnamed_height(table, taken, max(positions.columns) + 1)
    columns = [c for c in (_read(table, index, positions) for index in indices) if _is_usable(table, c)]
    if not columns:
        return None
    best = min(_rank(table, column, asked) for column in columns)
    first, *rivals = [column for column in columns if _rank(table, column, asked) == best]
    for rival in rivals:
        if not np.allclose(first.metres, rival.metres, rtol=0, atol=0.5, equal_nan=True):
            raise SurveyError(
                f"both {table.name(first.at)} and {table.name(rival.at)} could be the users' heights; choose "
                f"with {table.option('height_m', first.at, rival.at)}"
            )
    for other in columns:
        tall = table.headings[other.at].has(v.ANTENNA) and _median(other.metres) > _LONGEST_POLE_M
        if tall and other.datum == "ground" and first.datum != "ground":
            cure = f"if that is the ground's, give {table.option('height_m', other.at)} {option('heights', 'ground')}"
            table.warn("mast-unread", f"{table.name(other.at)} was not added to {table.name(first.at)}", cure)
    return first


def _unnamed_height(table: Table, taken: set[int], after: int) -> list[int]:
    """Without a header, the number after the position, unless it is only the first of several counts."""
    samples = {i: table.sample(i) for i in range(after, len(table.columns)) if i not in taken}
    numeric = [i for i, cells in samples.items() if sum(is_number(c.rstrip("mft ")) for c in cells) > len(cells) / 2]
    counts = after + 1 in numeric and all(cell.strip().isdigit() for cell in table.sample(after))
    height = [after] if after in numeric and not counts else []
    if unread := [table.name(i) for i in numeric if i not in height]:
        cure = f"{option('columns', {'ROLE': 'POSITION'})} gives one a role"
        table.warn("column-unread", f"with no header, {listed(unread)} went unread", cure)
    return height


def _is_usable(table: Table, column: _Column) -> bool:
    heading, numbers = table.headings[column.at], column.metres[np.isfinite(column.metres)]
    if heading.text == "height_m":
        return bool(len(numbers) or column.faults)
    if column.faults and not len(numbers) and not any(re.search(r"\d", cell) for cell in table.sample(column.at)):
        return False  # words, such as "high" and "low"
    # Programs fill the third coordinate with zeros when they have no heights.
    return bool(column.faults) or bool(numbers.any() if column.datum != "ground" else len(numbers))


def _rank(table: Table, column: _Column, asked: Datum | None) -> tuple[bool, bool, int, bool, bool]:
    heading = table.headings[column.at]
    contradicts = asked is not None and column.stated and column.datum != asked
    # Beside a receiver's own height, the antenna's is just the length of the pole.
    pole = heading.has(v.ANTENNA) and not column.stated
    kinds: tuple[Datum | None, ...] = ("ground", "sea", "ellipsoid", None)
    if asked not in (None, "ground"):
        kinds = (asked, None, "sea", "ellipsoid", "ground")
    vague = not (column.stated or heading.text == "height_m")
    return pole, contradicts, kinds.index(column.datum), vague, bool(heading.beyond(marks.HEIGHT_WORDS))


def _read(table: Table, index: int, positions: Positions) -> _Column:
    heading = table.headings[index]
    cells = marks.cells_with_units(table, index)
    if said := marks.datum_after_numbers(table, index):
        cells = [cell.strip().removesuffix(said) for cell in cells]
        heading = read_heading(f"{heading.text} {said}")
    unit_m = heading.unit_m or marks.implied_unit_m(table, index, positions)
    metres, faults = read_numbers(cells, positions.decimal_mark, LENGTHS, unit_m)
    if datum := marks.datum_given(table, index, heading):
        return _Column(index, metres, faults, None if datum == marks.ABSOLUTE else datum, datum != marks.ABSOLUTE)
    if heading.text.lower() == "height_m" or heading.has(v.ANTENNA):
        return _Column(index, metres, faults, "ground", stated=False)
    surveyed = positions.grid is not None or any(other.has(v.RECEIVER) for other in table.headings)
    # A bare "height" is above ground unless the values, or the instrument that wrote them, say otherwise.
    most_m = 3 if surveyed else _TALL_M if heading.text else 10
    absolute = heading.has(v.ALTITUDE) or marks.title_says_absolute(table, index)
    above_ground = not absolute and 0 <= _median(metres) <= most_m
    return _Column(index, metres, faults, "ground" if above_ground else None, stated=False)


def _median(metres: Floats) -> float:
    numbers = metres[np.abs(metres) < 1e9]
    return float(np.median(numbers)) if len(numbers) else 0.0
