"""Workbooks: .xlsx, .xls and .ods."""

import io
import re
import zipfile
from collections.abc import Collection
from datetime import timedelta
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from planner.files.archives import ZIP_MARK, open_zip, unzip
from planner.files.documents import Document
from planner.files.text import MAX_NESTING
from planner.files.vector.layers import LayerChoice
from planner.survey.formats.header import TOP_ROWS, Row, find_header, table_from_rows
from planner.survey.table import MAX_FILE_BYTES, SurveyError, Table, cell_text, quoted, require_size
from planner.wording import listed, option

MAX_UNPACKED_BYTES = 3 * MAX_FILE_BYTES  # a sheet's XML is several times the size of its CSV
_FAULTS = (CalamineError, OSError, ValueError, OverflowError)
_ODS_PART = re.compile(rb"<(?:\w+:)?(table|table-row|(?:covered-)?table-cell|s)(?=[\s/>])([^<>]*)>")
_ODS_REPEAT = re.compile(rb"""(?:repeated|:c)\s*=\s*["']\+?(\d+)""")
_FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)(\d+)["'][^<>/]{0,200}>""")
_ROW_PAST_EXCEL = re.compile(rb"""\sr=["']\d{8}""")
_TOO_DEEP = re.compile(rb"(?:<\w[^<>/]{0,200}>\s*){%d}" % MAX_NESTING)
_NO_RESULT = re.compile(rb' t="e"|<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_workbook(document: Document, names: Collection[str], choice: LayerChoice) -> Table:
    """The sheet that was chosen, or the first visible one that names coordinates, or the first with anything on it."""
    data = document.data
    lacks_results = data.startswith(ZIP_MARK) and _inspect(open_zip(data, document.path), document.path)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        ]
        asked = choice.named_among(book.sheet_names)
        sheets = asked[:1] or visible
        tops = {name: list(_rows(book, name, 5 * TOP_ROWS).values()) for name in sheets} if sheets[1:] else {}
        filled = [name for name in sheets if tops.get(name, True)]
        chosen = [name for name in filled if find_header(tops.get(name, []), names)[1]] or filled
        rows = _rows(book, chosen[0]) if chosen else {}
    except BaseException as error:
        # The library is written in Rust, whose panics are not exceptions of the usual kind.
        if not isinstance(error, _FAULTS) and type(error).__name__ != "PanicException":
            raise
        raise SurveyError("it is a damaged workbook, or has a password; save it again, or as CSV") from None
    choice.require_found()
    table = table_from_rows(list(rows.values()), list(rows), names, row_word="row")
    if visible[1:]:
        table.findings.notes.append(f"sheet {quoted(chosen[0])}")
    if chosen[1:]:
        text = f"only sheet {quoted(chosen[0])} was read, not {listed([quoted(name) for name in chosen[1:]])}"
        table.warn("sheets-unread", text, f"{option('layer')} chooses another")
    if lacks_results:
        table.warn("blank-formulas", "formulas with an error or no saved result were read as blank", "recalculate")
    return table


def _inspect(archive: zipfile.ZipFile, path: Path) -> bool:
    """Apply the limits first, as a sheet is loaded as one full grid. Tell whether any formula lacks its result."""
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise SurveyError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB; save it as CSV")
    lacks_results = False
    for name in archive.namelist():
        part = unzip(archive, name, path, max_bytes=MAX_UNPACKED_BYTES)
        if _TOO_DEEP.search(part, 0, 200_000):
            raise SurveyError(f"it is nested deeper than the limit of {MAX_NESTING} levels")
        if b"sheetData" in part:
            _require_small_grid(part)
            lacks_results |= (b"</f>" in part or b't="e"' in part) and bool(_NO_RESULT.search(part))
        if name == "content.xml":
            _require_small_ods(part)
    return lacks_results


def _require_small_grid(sheet: bytes) -> None:
    if _ROW_PAST_EXCEL.search(sheet):
        raise SurveyError("it has rows past the last that Excel can hold; save it again")
    letters, last_row = {b"A"}, 0
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2][:12]))
    widths = [sum((letter - 64) * 26**i for i, letter in enumerate(name[:6].upper()[::-1])) for name in letters]
    require_size(max(last_row - TOP_ROWS, 0), max(widths))


def _require_small_ods(content: bytes) -> None:
    """A cell or a row may say that it is repeated any number of times. Empty ones at the end cost nothing."""
    row = column = width = spaces = 0
    for part in _ODS_PART.finditer(content):
        tag, attributes = part.groups()
        repeat = _ODS_REPEAT.search(attributes)
        times = int(repeat[1][:12]) if repeat else 1
        if tag == b"table":
            row = width = 0
        elif tag == b"table-row":
            row, column = row + times, 0
        elif tag == b"s":
            spaces += times
        else:
            column += times
            if b"value" in attributes or not attributes.endswith(b"/"):
                width = max(width, column)
                require_size(max(row - TOP_ROWS, 0), width)
    if spaces > MAX_FILE_BYTES:
        raise SurveyError(f"it unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:g} MB; save it as CSV")


def _rows(book: CalamineWorkbook, name: str, most: int | None = None) -> dict[int, Row]:
    """The rows that are not blank, by number."""
    grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=most)
    texts = ([_text(value) for value in row] for row in grid)
    return {number: row for number, row in enumerate(texts, 1) if "".join(row).strip()}


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        # Excel takes an angle typed as 40:25:30 for a length of time.
        minutes, seconds = divmod(round(abs(value).total_seconds(), 3), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:.0f}:{seconds:.3f}"
    return cell_text(value)
