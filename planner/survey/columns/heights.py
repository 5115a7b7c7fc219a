"""Users' heights, and what they are measured from."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import Chosen
from planner.survey.columns.headings import heading as read_heading
from planner.survey.columns.height_marks import (
    ABSOLUTE,
    DATUM_HEADING,
    HEIGHT_WORDS,
    cells_with_units,
    datum_after_numbers,
    datum_beside,
    datum_in_cells,
    implied_unit_m,
    is_height_heading,
    stated_datum,
    title_says_absolute,
)
from planner.survey.columns.numbers import LENGTHS, is_number, read_numbers
from planner.survey.model import DATUM_WORDS, DEFAULT_HEIGHT_AGL_M, Datum
from planner.survey.positions.lat_lon import Positions
from planner.survey.table import SurveyError, Table
from planner.wording import counted, listed

_RANGES_M = {"ground": (0, 1000), "sea": (-500, 9000), "ellipsoid": (-600, 9000)}
_TALL_M = 150  # few surveys have most of their users higher than this above the ground
_LONGEST_POLE_M = 7  # 2 m poles are often given in feet, with no unit


@dataclass(frozen=True, eq=False)
class Heights:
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
            table.findings.warnings.append(
                f"--heights {asked} has no column to apply to; name one with --column height_m=NAME"
            )
        summary = f"no heights, so {DEFAULT_HEIGHT_AGL_M} m above ground"
        return Heights(np.full(len(table), DEFAULT_HEIGHT_AGL_M), "ground", False, summary)
    name = table.name(column.at)
    datum: Datum = asked or column.datum or "sea"
    assumed = asked is None and column.datum is None
    if assumed:
        table.findings.warnings.append(
            f"{name} was taken as height above sea level, not above ground; "
            "--heights sea, ellipsoid or ground says which it is, and --column height_m=none leaves it out"
        )
    elif column.stated and datum != column.datum:
        table.findings.warnings.append(f"{name} is headed with another datum, but --heights {asked} was followed")
    elif (
        asked is None
        and datum == "ground"
        and not column.stated
        and _median(column.metres) > _doubtful_m(table, column)
    ):
        table.findings.warnings.append(
            f"{name} was taken as height above ground; if it is not, give --heights sea or ellipsoid"
        )
    if table.headings[column.at].has(v.STOREYS) and not table.headings[column.at].unit_m:
        table.findings.warnings.append(f"{name} was read as metres; if it counts storeys, multiply it by their height")
    low, high = _RANGES_M[datum]
    table.fault_cells(column.at, column.faults)
    cure = " (see --heights)" if datum == "ground" else ""
    outside = (column.metres < low) | (column.metres > high)
    table.fault_where(column.at, outside, f"is not {low} to {high} m above {DATUM_WORDS[datum]}{cure}")
    summary = f"heights from {name}, above {DATUM_WORDS[datum]}"
    if assumed:
        summary += " (assumed)"
    blank = np.isnan(column.metres)
    if blanks := len(set(np.flatnonzero(blank).tolist()) - set(table.faults)):
        summary += f", with {counted(blanks, 'blank')} at {DEFAULT_HEIGHT_AGL_M} m above ground"
    metres = np.where(blank, DEFAULT_HEIGHT_AGL_M, column.metres) if datum == "ground" else column.metres
    return Heights(metres, datum, assumed, summary, column.at)


def _doubtful_m(table: Table, column: _Column) -> float:
    return _TALL_M if table.headings[column.at].text == "height_m" else 10


def _choose(table: Table, chosen: Chosen, taken: set[int], positions: Positions, asked: Datum | None) -> _Column | None:
    if "height_m" in chosen:
        index = chosen["height_m"]
        return None if index is None else _read(table, index, positions)
    if table.has_header:
        owner = table.headings[positions.columns[0]].qualifiers
        indices = [i for i, h in enumerate(table.headings) if i not in taken and is_height_heading(h, owner)]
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
                f"with {table.option('height_m', first.at)} or {table.option('height_m', rival.at)}"
            )
    for other in columns:
        tall = table.headings[other.at].has(v.ANTENNA) and _median(other.metres) > _LONGEST_POLE_M
        if tall and other.datum == "ground" and first.datum != "ground":
            table.findings.warnings.append(
                f"{table.name(other.at)} was not added to {table.name(first.at)}; if that is the ground's, "
                f"give {table.option('height_m', other.at)} --heights ground"
            )
    return first


def _unnamed_height(table: Table, taken: set[int], after: int) -> list[int]:
    """Without a header, the number after the position, unless it is only the first of several counts."""
    samples = {i: table.sample(i) for i in range(after, len(table.columns)) if i not in taken}
    numeric = [i for i, cells in samples.items() if sum(is_number(c.rstrip("mft ")) for c in cells) > len(cells) / 2]
    counts = after + 1 in numeric and all(cell.strip().isdigit() for cell in table.sample(after))
    height = [after] if after in numeric and not counts else []
    if unread := [table.name(i) for i in numeric if i not in height]:
        table.findings.warnings.append(
            f"with no header, {listed(unread)} went unread; --column ROLE=POSITION gives one a role"
        )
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
    kinds = (
        ("ground", "sea", "ellipsoid", None)
        if asked in (None, "ground")
        else (asked, None, "sea", "ellipsoid", "ground")
    )
    kind = kinds.index(column.datum)
    return (
        pole,
        contradicts,
        kind,
        not (column.stated or heading.text == "height_m"),
        bool(heading.beyond(HEIGHT_WORDS)),
    )


def _read(table: Table, index: int, positions: Positions) -> _Column:
    heading = table.headings[index]
    cells = cells_with_units(table, index)
    if said := datum_after_numbers(table, index):
        cells = [cell.strip().removesuffix(said) for cell in cells]
        heading = read_heading(f"{heading.text} {said}")
    unit_m = heading.unit_m or implied_unit_m(table, index, positions)
    metres, faults = read_numbers(cells, positions.decimal_mark, LENGTHS, unit_m)
    if heading.text == "height_m" and DATUM_HEADING in (texts := [h.text for h in table.headings]):
        datum = datum_in_cells(table, texts.index(DATUM_HEADING))
        return _Column(index, metres, faults, datum, stated=datum is not None)
    if (datum := stated_datum(heading)) is not None:
        return _Column(index, metres, faults, datum, stated=True)
    if not heading.has(v.ANTENNA) and (beside := datum_beside(table, index)):
        return _Column(index, metres, faults, None if beside == ABSOLUTE else beside, stated=beside != ABSOLUTE)
    if heading.text.lower() == "height_m" or heading.has(v.ANTENNA):
        return _Column(index, metres, faults, "ground", stated=False)
    surveyed = positions.grid is not None or any(other.has(v.RECEIVER) for other in table.headings)
    # A bare "height" is above ground unless the values, or the instrument that wrote them, say otherwise.
    most_m = 3 if surveyed else _TALL_M if heading.text else 10
    absolute = heading.has(v.ALTITUDE) or title_says_absolute(table, index)
    above_ground = not absolute and 0 <= _median(metres) <= most_m
    return _Column(index, metres, faults, "ground" if above_ground else None, stated=False)


def _median(metres: Floats) -> float:
    numbers = metres[np.abs(metres) < 1e9]
    return float(np.median(numbers)) if len(numbers) else 0.0
