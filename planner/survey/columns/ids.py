"""A different id for each user."""

import re
from collections import defaultdict
from collections.abc import Sequence

from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import Chosen
from planner.survey.table import Table, quoted
from planner.survey.values import UNPRINTABLE
from planner.wording import listed, option

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@＝＋－＠]")


def guarded(name: str) -> str:
    """An id as a CSV cell that no spreadsheet will run. Reading it gives the id back.

    >>> guarded("=1+1")
    "'=1+1"
    """
    return f"'{name}" if _FORMULA.match(name) else name


def read_ids(table: Table, chosen: Chosen, taken: set[int], *, rename: bool) -> tuple[list[str], str]:
    """The ids, and a summary. Repeats in a column that is meant as the id are bad rows, unless told to `rename`."""
    column = chosen["id"] if "id" in chosen else _find(table, taken)
    if column is None:
        return [f"u{number}" for number in range(1, len(table) + 1)], "ids by row"
    names = cleaned(table.columns[column])
    used = set(names)
    if len(used) == len(names) and "" not in used:
        return names, f"ids from {table.name(column)}"
    rows_of = defaultdict(list)
    for row, name in enumerate(names):
        rows_of[name].append(row)
    blanks = rows_of.pop("", [])
    for row in blanks:
        names[row] = _unused(f"u{row + 1}", 1, used)
    repeats = {name: rows for name, rows in rows_of.items() if len(rows) > 1}
    strict = not rename and ("id" in chosen or table.headings[column].text.lower() == "id")
    cure = f"{option('columns', {'id': 'none'})} numbers the users"
    for name, rows in repeats.items():
        for count, row in enumerate(rows[1:], 2):
            names[row] = _unused(name, count, used)
            if strict:
                table.fault(row, f"the id {quoted(name)} is a duplicate of {table.place(rows[0])} ({cure})")
    if repeats and not strict:
        named = listed([f"{quoted(name)} ({table.places(rows[:10])})" for name, rows in repeats.items()], 20)
        table.warn("duplicate-ids", f"duplicate ids were told apart with #2, #3 and so on: {named}", cure)
    return names, f"ids from {table.name(column)}" + (f", and by row for {len(blanks):,}" if blanks else "")


def cleaned(cells: Sequence[str]) -> list[str]:
    """Names that are safe to print, without the guard that a spreadsheet needs."""
    names = [cell.strip() for cell in cells]
    joined = "".join(names)
    if UNPRINTABLE.search(joined):
        names = [UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], name) for name in names]
    if "'" in joined:
        names = [name[1:] if name.startswith("'") and _FORMULA.match(name) else name for name in names]
    return names


def _unused(name: str, count: int, used: set[str]) -> str:
    while (numbered := name if count == 1 else f"{name}#{count}") in used:
        count += 1
    used.add(numbered)
    return numbered


def _find(table: Table, taken: set[int]) -> int | None:
    if not table.has_header:
        return None if 0 in taken else 0
    ranked = []
    for column, heading in enumerate(table.headings):
        kind = next((kind for kind, words in enumerate(v.IDS) if heading.has(words)), None)
        if column in taken or kind is None or heading.has(v.NOT_A_VALUE) or not table.sample(column):
            continue
        if heading.text.lower() == "id":
            return column
        cells, qualified = table.columns[column], bool(heading.beyond(*v.IDS))
        distinct = len(set(cells) - {""})
        # "Number of seats" and "district code" give themselves away by repeating.
        if distinct == len(cells) or (not qualified and kind < 3 and distinct > len(cells) / 4):
            counts_things = kind == 1 and qualified
            ranked.append((counts_things, distinct < len(cells), qualified and kind > 0, kind, qualified, column))
    return min(ranked)[-1] if ranked else None
