"""A table as CSV that a spreadsheet opens without running any of it."""

import csv
from pathlib import Path

from hoverlink.exports.tables import Table
from planner.survey.columns.ids import guarded


def write_sheet(table: Table, path: Path) -> None:
    columns = [[_cell(value) for value in column] for column in table.values()]
    # Excel needs the byte order mark to read UTF-8, but scripts trip over it, so plain ASCII goes without.
    plain = all(cell.isascii() for column in columns for cell in column if isinstance(cell, str))
    with path.open("w", encoding="ascii" if plain else "utf-8-sig", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerow(table)
        # Quotes keep an id such as a;=1+1 in one cell where the spreadsheet splits at semicolons.
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(zip(*columns, strict=True))


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return f"'{value}" if value[:1].isspace() else guarded(value)
    return value
