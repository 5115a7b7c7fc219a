"""Numbers and lengths in cells, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import partial

import numpy as np

from planner.arrays import Floats
from planner.survey.columns import vocabulary as v

LONGEST_CELL = 200  # of those read as numbers; it also bounds the work of each pattern

_NOT_PLAIN = re.compile(r"[^0-9.,eE+\- ]")
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑", "-") | {"٫": ".", "’": "'", "′": "'", "″": '"', "”": '"'})
_DASHES |= dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\ufeff"), "")
_NUMBER_AND_UNIT = re.compile(r"([+-]? ?(?:\d[\d.,]*(?:[ ']\d{3}[\d.,]*)*|[.,]\d+)(?:[eE][+-]?\d+)?) ?(\D*)")
_FEET_AND_INCHES = re.compile(r"(\d+) ?(?:'|ft)[ -]?(\d+(?:\.\d+)?) ?(?:\"|''|in)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:([.,' ])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
LENGTHS = v.METRES_IN | {"'": v.METRES_IN["ft"]}
ANGLES = dict.fromkeys(v.DEGREES | {"o"}, 1.0) | dict.fromkeys(v.RADIANS, math.degrees(1))


def tidy(cell: str) -> str:
    """A cell without typographic signs, or the wrapping that keeps a spreadsheet from changing it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_DASHES))
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.lstrip("'")


def is_blank(cell: str) -> bool:
    return tidy(cell[:LONGEST_CELL]).lower() in v.BLANKS


def is_number(cell: str) -> bool:
    """Whether a cell is a bare number, in any convention."""
    parts = _NUMBER_AND_UNIT.fullmatch(tidy(cell[:LONGEST_CELL]))
    return bool(parts and not parts[2] and not math.isnan(_value(parts[1], ".")))


def plain_numbers(cells: Sequence[str], mark: str) -> Floats | None:
    """The quick way: a whole column of bare numbers and empty cells with this decimal mark, or else None."""
    joined = " ".join(cells)
    if _NOT_PLAIN.search(joined) or ("," if mark == "." else ".") in joined:
        return None
    if "," in joined or "" in cells:
        cells = [cell.replace(",", ".") or "nan" for cell in cells]
    try:
        values = np.fromiter(map(float, cells), dtype=np.float64, count=len(cells))
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def read_numbers(
    cells: Sequence[str], file_mark: str, units: dict[str, float], scale: float = 1.0
) -> tuple[Floats, dict[int, str]]:
    """A column's values, NaN where blank or faulty, and what is wrong with each faulty row.

    `scale` is the size of the column's unit, for cells that name none of `units`. `file_mark` is the decimal mark
    of the file's coordinates, which settles a cell such as 1,234 when its own column does not.
    """
    if (values := plain_numbers(cells, file_mark)) is not None:
        with np.errstate(over="ignore"):
            return values * scale, {}
    texts = [tidy(cell) for cell in cells]
    parts = [_NUMBER_AND_UNIT.fullmatch(text) if len(text) <= LONGEST_CELL else None for text in texts]
    marks = {_shown_mark(part[1]) for part in parts if part} - {None}
    value_of = partial(_value, mark=next(iter(marks)) if len(marks) == 1 else None, file_mark=file_mark)
    values, faults = np.full(len(cells), np.nan), {}
    for row, (text, part) in enumerate(zip(texts, parts, strict=True)):
        if text.lower() in v.BLANKS:
            continue
        if part and (not part[2] or (unit := v.fold(part[2]).rstrip(".")) in units):
            values[row] = value_of(part[1]) * (units[unit] if part[2] else scale)
        elif "ft" in units and len(text) <= LONGEST_CELL and (tall := _FEET_AND_INCHES.fullmatch(text)):
            values[row] = (int(tall[1]) + float(tall[2]) / 12) * units["ft"]
        if not math.isfinite(values[row]):
            values[row] = np.nan
            torn = part and _EITHER_WAY.fullmatch(part[1])
            faults[row] = "may hold thousands or decimals; write it another way" if torn else "is not a number"
            if part and part[2] and v.fold(part[2]).rstrip(".") not in units:
                faults[row] = "is not a number in a known unit"
    return values, faults


def _shown_mark(number: str) -> str | None:
    """The decimal mark that a number proves its writer uses."""
    marks = re.findall("[.,]", number)
    if not marks or _EITHER_WAY.fullmatch(number):
        return None
    return {".": ",", ",": "."}[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]


def _value(number: str, mark: str | None, file_mark: str = ".") -> float:
    number = re.sub(r"^([+-]) ", r"\1", number)
    if _EITHER_WAY.fullmatch(number):
        if mark is None and file_mark not in number:
            return math.nan
        mark = mark or file_mark
    else:
        mark = _shown_mark(number) or "."
    if re.search(f"[^\\d{mark}eE+-]", number):
        if not _GROUPED.fullmatch(number):
            return math.nan
        number = re.sub(f"[^\\d{mark}-]", "", number)
    try:
        return float(number.replace(",", "."))
    except ValueError:
        return math.nan
