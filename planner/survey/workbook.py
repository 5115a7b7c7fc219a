"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from planner.errors import InputError
from planner.survey.header import TOP_ROWS, Row, find_header, table_from_rows
from planner.survey.table import MAX_COLUMNS, MAX_FILE_BYTES, SurveyError, Table, listed, quoted, require_size
from planner.text import MAX_NESTING, unzip

MAX_UNPACKED_BYTES = 3 * MAX_FILE_BYTES  # a sheet's XML is several times the size of its CSV
_LAST_ROW = 1_048_576  # of any sheet that Excel can hold
_UNCOMPUTED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_workbook(data: bytes, archive: zipfile.ZipFile, path: Path, names: Collection[str]) -> Table:
    """The first visible sheet that names coordinates, or else the first with anything on it."""
    uncomputed = _inspect(archive, path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            tops = {sheet: [row for _, row in islice(_rows(sheet), TOP_ROWS)] for sheet in sheets}
            filled = [sheet for sheet in sheets if tops[sheet]]
            chosen = [sheet for sheet in filled if find_header(tops[sheet], names)[1]] or filled
            numbered = list(_rows(chosen[0])) if chosen else []
    except InputError:
        raise
    except Exception:  # openpyxl meets a damaged file with whichever error comes first
        raise SurveyError("it is a damaged workbook; save it again, or save the sheet as CSV") from None
    table = table_from_rows([row for _, row in numbered], [line for line, _ in numbered], names, row_word="row")
    if len(sheets) > 1:
        table.notes.append(f"sheet {quoted(chosen[0].title)}")
    if chosen[1:]:
        others = listed([quoted(sheet.title) for sheet in chosen[1:]])
        table.warnings.append(
            f"only sheet {quoted(chosen[0].title)} was read, not {others}; put all users on one sheet"
        )
    if uncomputed:
        table.warnings.append("formulas with no saved result were read as blank; open and save the workbook")
    return table


def _inspect(archive: zipfile.ZipFile, path: Path) -> bool:
    """Apply the limits before the slow reading starts, and tell whether any formula lacks its result."""
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise SurveyError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB; save it as CSV")
    uncomputed = False
    for name in archive.namelist():
        part = unzip(archive, name, path, max_bytes=MAX_UNPACKED_BYTES)
        if not name.endswith(".xml"):
            continue
        if re.search(rb"(?:<\w[^<>/]{0,200}>\s*){%d}" % MAX_NESTING, part[:1_000_000]):
            raise SurveyError(f"it is nested deeper than the limit of {MAX_NESTING} levels")
        require_size(part.count(b"</row>") - TOP_ROWS, 0)
        uncomputed |= b"</f>" in part and bool(_UNCOMPUTED.search(part))
    return uncomputed


def _rows(sheet: Any) -> Iterator[tuple[int, Row]]:
    sheet.reset_dimensions()  # many programs write a wrong size, which would cut rows off
    widest = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > _LAST_ROW:
            require_size(line, 0)
        # Formatting alone can stretch a row to the sheet's last column.
        row = ["" if value is None else str(value) for value in values[:MAX_COLUMNS]]
        while row and not row[-1].strip():
            row.pop()
        if row:
            widest = max(widest, len(row))
            require_size(line - TOP_ROWS, widest)
            yield line, row
