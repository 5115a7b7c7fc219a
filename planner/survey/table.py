"""Any container's points as one table of text, and what is found while reading it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import SupportsInt

import numpy as np
from pyproj import CRS

from planner.arrays import Bools
from planner.errors import InputError
from planner.files.encodings import LATIN_CODE_PAGES
from planner.findings import Findings
from planner.survey.columns.headings import Heading
from planner.survey.columns.numbers import is_blank
from planner.wording import counted, listed, option

MAX_FILE_BYTES = 300_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000

_SAMPLE_CELLS = 40
_ROWS_IN_FULL = 50


class SurveyError(InputError):
    """A fault in a survey, worded without the name of the file."""


@dataclass
class Table:
    """Columns of cells. `lines` numbers each row as the user would find it, counted in `row_word`s."""

    headings: list[Heading]
    columns: list[Sequence[str]]
    lines: Sequence[int]
    row_word: str = "line"
    title: str = ""  # the text above the header
    # What the container itself settles: the columns of latitude and longitude, and their CRS.
    geometry: tuple[int, int] | None = None
    crs: CRS | None = None
    findings: Findings = field(default_factory=Findings)
    faults: dict[int, list[str]] = field(default_factory=dict)
    _samples: dict[int, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def has_header(self) -> bool:
        return any(heading.text for heading in self.headings)

    def name(self, column: int) -> str:
        """A column, for a message."""
        return quoted(self.headings[column].text) if self.headings[column].text else f"column {column + 1}"

    def option(self, role: str, *columns: int) -> str:
        """The option that gives a column a role, or the choice among several."""
        return " or ".join(self.options({role: column}) for column in columns[:4])

    def options(self, roles: Mapping[str, int]) -> str:
        """The option that gives columns their roles, by position where a name is unsafe to paste into a shell."""
        texts = [heading.text for heading in self.headings]
        simple = {text for text in texts if (text.isidentifier() or text.isdecimal()) and texts.count(text) == 1}
        return option("columns", {role: texts[at] if texts[at] in simple else at + 1 for role, at in roles.items()})

    def warn(self, code: str, text: str, remedy: str) -> None:
        self.findings.warn(code, text, remedy=remedy)

    def sample(self, column: int) -> list[str]:
        """Some cells that are not blank, from all along a column."""
        if column not in self._samples:
            cells = self.columns[column]
            spread = [cell for cell in cells[:: max(len(cells) // _SAMPLE_CELLS, 1)] if not is_blank(cell)]
            distinct = () if spread else islice(dict.fromkeys(cells), _SAMPLE_CELLS)
            self._samples[column] = spread or [cell for cell in distinct if not is_blank(cell)]
        return self._samples[column]

    def part(self, rows: Sequence[int]) -> "Table":
        """Some rows, as a table to try readings on: what is found in it stays there."""
        columns: list[Sequence[str]] = [[cells[row] for row in rows] for cells in self.columns]
        return Table(list(self.headings), columns, [self.lines[row] for row in rows], self.row_word, self.title)

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def places(self, rows: Iterable[int], most: int = 1000) -> str:
        """Rows as runs, such as "lines 2-5, 9"."""
        lines = sorted({self.lines[row] for row in rows})
        starts = [line for i, line in enumerate(lines) if i == 0 or lines[i - 1] != line - 1]
        ends = [line for i, line in enumerate(lines, 1) if i == len(lines) or lines[i] != line + 1]
        runs = [str(start) if start == end else f"{start}-{end}" for start, end in zip(starts, ends, strict=True)]
        word = self.row_word if len(lines) == 1 else f"{self.row_word}s"
        return f"{word} {listed(runs, most)}"

    def note_code_page(self, code_page: str, *, proven: bool = False) -> None:
        """Say how the text was read. Short Asian or Cyrillic text fits several encodings, so a guess gets a warning."""
        self.findings.notes.append(f"text taken as {code_page}")
        if not proven and code_page not in LATIN_CODE_PAGES:
            text = f"its text is not UTF-8, and was taken as {code_page}"
            self.warn("encoding-guessed", text, "if ids look wrong, save it again as UTF-8")

    def note_shapes(self, count: int, noun: str) -> None:
        if count:
            text = f"passed over {counted(count, noun)} with lines or areas, as only points are users"
            self.warn("shapes-unread", text, f"give areas to serve with {option('area')}")

    def fault(self, row: SupportsInt, text: str) -> None:
        self.faults.setdefault(int(row), []).append(text)

    def fault_cells(self, column: int, faults: Mapping[int, str]) -> None:
        name = self.name(column)
        for row, fault in faults.items():
            cell = self.columns[column][row]
            self.fault(row, f"{name} is blank" if not cell.strip() else f"{quoted(cell)} in {name} {fault}")

    def fault_where(self, column: int, rows: Bools, fault: str) -> None:
        self.fault_cells(column, faults_where(rows, fault))

    def fault_report(self) -> list[str]:
        """Every bad row: the first ones with their reasons, and the rest by number."""
        rows = sorted(self.faults)
        report = [f"  {self.place(row)}: {'; '.join(self.faults[row])}" for row in rows[:_ROWS_IN_FULL]]
        if rows[_ROWS_IN_FULL:]:
            report.append(f"  and {self.places(rows[_ROWS_IN_FULL:])}")
        return report


def require_size(rows: int, columns: int) -> None:
    sizes = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (rows * columns, MAX_CELLS, "cells")
    for size, limit, what in sizes:
        if size > limit:
            raise SurveyError(f"it has more than the limit of {limit:,} {what}; keep only the part to plan")


def faults_where(rows: Bools, fault: str) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(rows).tolist(), fault)


def cell_text(value: object) -> str:
    """A value as a CSV file would hold it. Each library's mark for a missing one is blank."""
    if isinstance(value, str | bytes):
        return str(value) if isinstance(value, str) else value.decode(errors="backslashreplace")
    if isinstance(value, dict | list):
        return json.dumps(value, default=str)
    text = str(value).removesuffix(".0")
    return "" if text in ("None", "nan", "<NA>", "NaT", "--") else text


def quoted(cell: str) -> str:
    """A cell for a message: short, and on one line."""
    text = " ".join(cell[:200].split())
    return f'"{text}"' if len(text) <= 48 else f'"{text[:45]}..."'
