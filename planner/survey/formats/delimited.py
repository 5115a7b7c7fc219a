"""CSV and its kin: any usual separator and encoding."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from planner.files.encodings import CODE_PAGES, likely_code_page, unicode_encoding
from planner.files.text import decode
from planner.survey.columns.numbers import is_number
from planner.survey.formats.header import NAMES_BOTH, TOP_ROWS, Row, find_header, holds_reference, table_from_rows
from planner.survey.table import MAX_CELLS, MAX_ROWS, SurveyError, Table, require_size

_SEPARATORS = "\t;|，,"  # where several fit, the comma is a decimal mark
_TOP_CHARACTERS = 100_000
_LONGEST_CELL = 10_000_000  # city data may carry a district's whole outline
_DECIMAL = re.compile(r"\d[.,]\d{3}")


def read_delimited(data: bytes, path: Path, names: Collection[str]) -> Table:
    """`names` are the headings that the user asked for."""
    code_page, proven = (None, True) if unicode_encoding(data) else _code_page(data, path, names)
    text = decode(data, path, code_page)
    # Both counts are quick, and leave room for blank lines and for separators in quotes.
    require_size(text.count("\n") // 3, 0)
    if max(map(text.count, _SEPARATORS)) > 2 * MAX_CELLS:
        require_size(MAX_ROWS, MAX_CELLS // MAX_ROWS + 1)
    usual_limit = csv.field_size_limit(_LONGEST_CELL)
    try:
        table = _read(_unwrapped(text), names)
    finally:
        csv.field_size_limit(usual_limit)
    if code_page:
        table.note_code_page(code_page, proven=proven)
    if "\ufffd" in text:
        table.warn("damaged-text", "some characters are damaged", "if ids look wrong, save the file again as UTF-8")
    return table


def _read(text: str, names: Collection[str]) -> Table:
    declared = re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else _separator(text, names)
    numbered = dict(islice(_rows(text, separator), MAX_ROWS + TOP_ROWS + 1))
    rows, lines = list(numbered.values()), list(numbered)
    require_size(len(rows) - TOP_ROWS, 0)
    if '"' in text:
        _require_closed_quotes(rows, lines, separator)
    return table_from_rows(rows, lines, names, shifts="any" if separator == " " else "longer")


def _rows(text: str, separator: str) -> Iterator[tuple[int, Row]]:
    """Rows that are not blank, each with the line that it starts on."""
    if separator == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
    line = 1
    try:
        for row in reader:
            if "".join(row).strip():
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise SurveyError(f"the cell on line {line} never ends; close or remove its quotation mark") from None


def _top(text: str, separator: str) -> list[Row]:
    return [row for _, row in islice(_rows(text[:_TOP_CHARACTERS], separator), TOP_ROWS)]


def _separator(text: str, names: Collection[str]) -> str:
    tops = {separator: _top(text, separator) for separator in _SEPARATORS if separator in text[:_TOP_CHARACTERS]}
    headers = {separator: find_header(rows, names) for separator, rows in tops.items()}
    scores = {s: score if score and len(tops[s][at]) > 1 else 0 for s, (at, score) in headers.items()}
    best = max(tops, key=lambda s: (scores[s] >= NAMES_BOTH and scores[s], _is_even(tops[s]), scores[s]), default=",")
    if scores.get(best, 0) >= NAMES_BOTH or (best != "," and _is_even(tops[best])):
        return best
    commas, spaces = _top(text, ","), _top(text, " ")
    if commas and holds_reference(commas[0], commas[:20]):
        return ","
    at, score = find_header(commas, names)
    if score and (len(commas[at]) > 1 or find_header(spaces, names)[1] < NAMES_BOTH):
        return ","
    return " " if _number_share(spaces) > _number_share(commas) else ","


def _is_even(rows: list[Row]) -> bool:
    """Whether most rows split into the same few cells."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0) > 0.4 * len(rows)


def _number_share(rows: list[Row]) -> float:
    cells = [cell for row in rows[-20:] for cell in row[:50]]
    return sum(is_number(cell) and not cell.endswith(",") for cell in cells) / max(len(cells), 1)


def _unwrapped(text: str) -> str:
    """Undo a spreadsheet's saving of each whole line as one quoted cell."""
    if not re.match(r'"[^\n",;]*[,;][^\n]*"[,;]*\n"', text[:_TOP_CHARACTERS]):
        return text
    for separator in ",;":
        if all(not any(row[1:]) for row in _top(text, separator)):
            return "\n".join(next(iter(row), "") for row in _every_line(text, separator))
    return text


def _every_line(text: str, separator: str) -> Iterator[Row]:
    """Rows with the blank ones put back, so that line numbers hold."""
    last = 0
    for line, row in _rows(text, separator):
        yield from [()] * (line - last - 1)
        yield row
        last = line + row[0].count("\n")


def _require_closed_quotes(rows: list[Row], lines: list[int], separator: str) -> None:
    """A stray quotation mark would swallow the users after it into one cell."""
    for row, line, following in zip(rows, lines, [*lines[1:], 0], strict=False):
        if following == line + 1:
            continue
        for cell in row:
            for inner in cell.split("\n")[1:]:
                if inner.count(separator) >= max(len(row) - 2, 1) and _looks_like_a_user(inner, separator):
                    raise SurveyError(f"a quotation mark on line {line} swallows the rows after it; close or remove it")


def _looks_like_a_user(line: str, separator: str) -> bool:
    cells = line.split(separator)
    return sum(bool(_DECIMAL.search(cell) and is_number(cell)) or "°" in cell or "º" in cell for cell in cells) >= 2


def _code_page(data: bytes, path: Path, names: Collection[str]) -> tuple[str, bool]:
    """The code page, and whether the header makes sense only in that, which is better evidence than statistics."""

    def score(page: str) -> int:
        top = decode(data[:10_000], path, page)
        return find_header([re.split("[\t;|,]", line) for line in top.split("\n")[:30]], names)[1]

    best = max((likely_code_page(data), *CODE_PAGES), key=score)
    return best, score(best) > score("latin-1")
