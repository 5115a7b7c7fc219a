"""Finds the header and the data among the rows of a text file or a sheet."""

import re
from collections.abc import Collection, Sequence
from itertools import zip_longest

from planner.survey.columns import vocabulary as v
from planner.survey.columns.headings import Heading, heading
from planner.survey.columns.numbers import is_number
from planner.survey.positions.angles import read_angle, split_pair
from planner.survey.positions.grid_references import is_reference
from planner.survey.table import MAX_COLUMNS, SurveyError, Table, require_size
from planner.wording import counted

Row = Sequence[str]
TOP_ROWS = 200  # the header is looked for in these
NAMES_BOTH = 2  # the least score of a header that has a column for each coordinate

_MOST_HEADERS = 1_000  # of the bad rows that are looked at
_MOST_SEARCHED = 100  # columns, for a grid reference
_HXL_ROWS = 25  # its standard looks no farther for the tags
_HXL_TAG = re.compile(r"#[A-Za-z]\w{0,40}( ?\+ ?\w{1,40}){0,12}")
_WKT_POINT = re.compile(r"(?i)\s*point ?z?m? ?\(")
_WKT_SHAPE = re.compile(r"(?i)\s*(multi)?(linestring|polygon) ?z?m? ?\(")
_COMMENT_MARKS = ("#", "//", "```")
_UNITS = v.DEGREES | v.RADIANS | v.MINUTES | v.SECONDS | {*v.METRES_IN, "decimal", "dd", "north", "east", "utc"}
_UNITS |= v.ABOVE_GROUND | v.ABOVE_SEA | v.ABOVE_ELLIPSOID


def find_header(rows: Sequence[Row], names: Collection[str] = ()) -> tuple[int, int]:
    """The row that best names coordinates, and its score: 0 if none does. `names` are headings that must be in it."""
    wanted = {v.fold(name).strip() for name in names}
    best = 0, 0
    for number, row in enumerate(rows[:TOP_ROWS]):
        cells = [cell for cell in row[:MAX_COLUMNS] if cell.strip()]
        if _holds_position(cells):
            continue
        axes = {heading(cell).axis for cell in cells}
        named = len(wanted & {v.fold(cell).strip() for cell in cells}) if wanted else 0
        both = {"lat", "lon"} <= axes or {"east", "north"} <= axes or {"x", "y"} <= axes
        over_references = _names_a_grid(row) and holds_reference(row, rows[number + 1 : number + 9])
        if not (both or named or "both" in axes or over_references):
            continue
        # A title may speak of coordinates too, but the data follow a header.
        data_follow = any(_holds_position(below, whole=True) for below in rows[number + 1 : number + 4])
        over_pairs = (_is_position(cell) for below in rows[number + 1 : number + 9] for cell in below)
        if not (both or named or over_references or any(over_pairs)):
            continue
        evidence = 2 * named
        if both:
            evidence += 2 if data_follow else 1
        score = max(NAMES_BOTH * evidence, 1)
        if score > best[1] or (score == best[1] and not any(map(_holds_position, rows[best[0] : number]))):
            best = number, score
    return best


def table_from_rows(
    rows: list[Row], lines: list[int], names: Collection[str], *, row_word: str = "line", shifts: str = ""
) -> Table:
    """A table from rows that are not blank.

    `shifts` says which rows may have cells under the wrong heading: "longer" ones than the header, or "any" other.
    """
    if not rows:
        raise SurveyError("it is empty; a survey needs a row for each user, with lat and lon")
    require_size(0, max(map(len, rows)))
    shapes = _shape_rows(rows)
    tag_row = next((i for i, row in enumerate(rows[:_HXL_ROWS]) if _is_hxl(row)), 0)
    tags = [tag.strip() for tag in rows[tag_row]] if tag_row else []
    # Tags follow the headings that are meant for people, and stand in only where those are missing.
    if dropped := shapes | ({tag_row} if tags else set()):
        rows = [row for number, row in enumerate(rows) if number not in dropped]
        lines = [line for number, line in enumerate(lines) if number not in dropped]
    at, score = find_header(rows, names)
    if tags and not score:
        at, score = tag_row - 1, NAMES_BOTH
    start = at + 1 if score else _first_data_row(rows)
    header = list(rows[at]) if score else _unknown_header(rows, start)
    as_written = list(header)
    titles = start - 1 if header else start
    if header and start < len(rows) and _is_units_row(rows[start]):
        header = [f"{name} {unit}" for name, unit in zip_longest(header, rows[start], fillvalue="")]
        start += 1
    if at and rows[at - 1][0] == "wpt":
        # Garmin BaseCamp follows its waypoints with other tables, each under a one-word title after a blank line.
        titled = (i for i in range(start, len(rows)) if lines[i] > lines[i - 1] + 1 and "".join(rows[i]).isalpha())
        rows = rows[: next(titled, None)]
    comments = {i for i in range(start, len(rows)) if rows[i][0].startswith(_COMMENT_MARKS) and _is_comment(rows[i])}
    kept = [i for i in range(start, len(rows)) if rows[i] != as_written and i not in comments]
    if not kept:
        raise SurveyError("it has a header but no users")
    data = [rows[i] for i in kept]
    width = max(len(header), max(map(len, data)))
    require_size(len(data), width)
    columns: list[Sequence[str]] = list(zip_longest(*data, fillvalue=""))
    columns += [("",) * len(data)] * (width - len(columns))
    headings = [_heading(text, tag) for text, tag, _ in zip_longest(header, tags[:width], range(width), fillvalue="")]
    table = Table(headings, columns, [lines[i] for i in kept], row_word)
    table.title = " ".join(cell for row in rows[:titles] for cell in row)
    passed = f"passed over {counted(titles, 'title ' + row_word)}"
    if titles and header:
        table.findings.notes.append(passed)
    elif titles:
        table.warn("title-assumed", passed, "if users are among them, give the file a header")
    table.note_shapes(len(shapes), "row")
    if comments:
        table.findings.notes.append(f"passed over {counted(len(comments), 'comment')}")
    if header and shifts:
        for row, cells in enumerate(data):
            if len(cells) != len(header) and (shifts == "any" or "".join(cells[len(header) :]).strip()):
                table.fault(row, f"has {len(cells)} cells under {len(header)} headings (quote cells with a separator)")
    return table


def _shape_rows(rows: list[Row]) -> set[int]:
    """The rows with a line or an area in a column of WKT points, as maps export them."""
    ends = rows[:TOP_ROWS] + rows[-TOP_ROWS:]
    columns = {column for row in ends for column, cell in enumerate(row) if _WKT_POINT.match(cell)}
    if len(columns) != 1 or find_header(rows)[1] >= NAMES_BOTH:
        return set()
    column = columns.pop()
    return {number for number, row in enumerate(rows) if len(row) > column and _WKT_SHAPE.match(row[column])}


def _is_hxl(row: Row) -> bool:
    """Whether it is a row of the Humanitarian Exchange Language's tags, such as "#geo+lat"."""
    cells = [cell.strip() for cell in row if cell.strip()]
    tags = sum(bool(_HXL_TAG.fullmatch(cell)) for cell in cells)
    return tags > 1 and tags >= len(cells) / 2


def _heading(text: str, tag: str) -> Heading:
    if re.fullmatch(r"#geo ?\+ ?(lat|lon|coord)", tag.lower()):
        return Heading(text.strip() or tag, heading(tag).words)
    return heading(text if text.strip() else tag)


def require_one_header(table: Table) -> None:
    """Leaving out a second header as a bad row would put the rows after it under the wrong headings."""
    known = [own.words for own in table.headings]
    for row in sorted(table.faults)[:_MOST_HEADERS]:
        cells = [column[row] for column in table.columns]
        data_follow = row + 1 < len(table) and _holds_position([column[row + 1] for column in table.columns])
        if data_follow and find_header([cells])[1] >= NAMES_BOTH and [heading(cell).words for cell in cells] != known:
            raise SurveyError(
                f"{table.place(row)} starts another table, with other headings; put all users under one header"
            )


def _holds_position(cells: Row, *, whole: bool = False) -> bool:
    """Whether a row has two cells that could be coordinates. Years head columns, so `whole` numbers are optional."""
    found = 0
    for cell in cells[:MAX_COLUMNS]:
        if (whole or not cell.strip().isdigit()) and (is_number(cell) or _is_spelled_angle(cell)):
            found += 1
        elif len(cell) > 8 and _is_position(cell):
            found += 2
        if found >= 2:
            return True
    return False


def holds_reference(header: Row, rows: Sequence[Row]) -> bool:
    """Whether the rows have a grid reference, given the row that may head them."""
    british = _names_a_grid(header)
    return any(is_reference(cell, british=british) for row in rows for cell in row[:_MOST_SEARCHED])


def _names_a_grid(header: Row) -> bool:
    return any(heading(cell).has(v.GRID_SQUARE | v.UTM | {"mgrs", "usng"}) for cell in header[:_MOST_SEARCHED])


def _is_position(cell: str) -> bool:
    return bool(split_pair(cell)) or is_reference(cell)


def _is_spelled_angle(cell: str) -> bool:
    # Short headings such as "N1" and "E2" read as angles too.
    return len(cell) > 5 and read_angle(cell) is not None


def _first_data_row(rows: Sequence[Row]) -> int:
    start = next((i for i, row in enumerate(rows[:TOP_ROWS]) if _holds_position(row, whole=True)), None)
    if start is None:
        return 1 if len(rows) > 1 else 0
    # A damaged first row is a bad row, not a title.
    while start and len(rows[start - 1]) == len(rows[start]) and any(map(is_number, rows[start - 1][1:])):
        start -= 1
    return start


def _unknown_header(rows: Sequence[Row], start: int) -> list[str]:
    """The row above the data, if it is full enough to be a header in words that are not known."""
    if start == 0:
        return []
    above, below = (sum(bool(cell.strip()) for cell in row) for row in rows[start - 1 : start + 1])
    return list(rows[start - 1]) if above > below / 2 and not _is_comment(rows[start - 1]) else []


def _is_units_row(row: Row) -> bool:
    return all(len(cell) < 30 and set(heading(cell).words) <= _UNITS for cell in row)


def _is_comment(row: Row) -> bool:
    if not row[0].startswith(_COMMENT_MARKS) or row[0][1:].isdigit():
        return False
    prose = len(row) == 1 or row[0].lstrip("#/")[:1] in ("", " ")
    return prose and not any(is_number(cell) or _is_spelled_angle(cell) or split_pair(cell) for cell in row[1:])
