"""The data rate that each user needs."""

import re

import numpy as np

from planner.arrays import Floats
from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import Chosen, only_column
from planner.survey.columns.headings import heading
from planner.survey.columns.numbers import LONGEST_CELL, read_numbers
from planner.survey.table import Table
from planner.survey.values import DEMAND, LIMITS

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_RATE = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[KMG]))(?i:([kmg]?)(b|bits?|bytes?)(?:ps|[ _]?(?:/|per|_)[ _]?s(?:ec(?:ond)?)?))"
    r"(?![A-Za-z])|(?<![A-Za-z])(?i:([kmg])(bits?))(?![A-Za-z/])"
)


def read_demands(table: Table, chosen: Chosen, taken: set[int], mark: str) -> tuple[int | None, Floats]:
    """Their column, if there is one, and each in Mbit/s, with NaN for a user with none."""
    found = [column for column in range(len(table.columns)) if column not in taken and _is_demand(table, column)]
    column = chosen[DEMAND] if DEMAND in chosen else only_column(table, DEMAND, found)
    if column is None:
        return None, np.full(len(table), np.nan)
    usual = split_rate(table.headings[column].text)[1] or 1.0
    cells = table.columns[column]
    parts = {cell: split_rate(cell) for cell in set(cells)}
    numbers, faults = read_numbers([parts[cell][0] for cell in cells], mark, {})
    with np.errstate(over="ignore"):
        demands = numbers * [parts[cell][1] or usual for cell in cells]
    table.fault_cells(column, faults)
    table.fault_where(column, LIMITS[DEMAND].broken_by(demands), f"is not {LIMITS[DEMAND].words}")
    return column, demands


def split_rate(text: str) -> tuple[str, float | None]:
    """The text without its unit of data rate, and the Mbit/s in that unit.

    >>> split_rate("2 Gbps"), split_rate("5 MB/s"), split_rate("7")
    (('2', 1000.0), ('5', 8.0), ('7', None))
    """
    found = _RATE.search(text) if len(text) <= LONGEST_CELL else None
    if not found:
        return text, None
    prefix, unit = found[1] or found[3] or "", found[2] or found[4]
    # "MBps" is bytes, but "MBPS" is only shouting.
    in_bytes = unit.lower().startswith("byte") or (unit == "B" and not found[0].endswith("PS"))
    rest = f"{text[: found.start()]} {text[found.end() :]}".strip()
    return rest, _PREFIXES[prefix.lower()] * (8 if in_bytes else 1)


def _is_demand(table: Table, column: int) -> bool:
    """Headed as a demand, with a unit in its heading or its cells. A measured rate is no demand."""
    name, unit = split_rate(table.headings[column].text)
    words = heading(name)
    named = words.has(v.DEMAND) or (words.has(v.REQUIRED) and (words.has(v.DATA_RATE) or unit is not None))
    if not named or words.beyond(v.DEMAND, v.REQUIRED, v.DATA_RATE):
        return False
    cells = table.sample(column)
    return bool(cells) and (unit is not None or all(split_rate(cell)[1] for cell in cells))
