"""Features in CSV: a column of WKT, or columns of longitude and latitude. The other columns are their properties."""

import csv
import io
import json
import re
from itertools import islice
from typing import Any

import shapely

from planner.errors import InputError
from planner.files.documents import Document
from planner.files.vector.features import Features, require_few

_TOP_ROWS, _TOP_CHARACTERS = 30, 1_000_000
_WKT = re.compile(r"(?i)(srid=4326;)?((multi)?(point|linestring|polygon)|geometrycollection) ?z?m? ?\(.*\)", re.DOTALL)
_AXES = (("lon|lng|long|longitude?", "lat|latitude?"), ("x|easting", "y|northing"))
_DEGREES = r"[\W_]*(dd|dec|decimal|deg|degrees|wgs.?84)?\W*"
_START = r"([\W_]*(1|a|from|start|begin)[\W_]*)?"
_END = r"[\W_]*(2|b|to|end)[\W_]*"
_CORNER_NUMBER = re.compile(r"(?i)vertex.*|seq(uence)?|(point|pt|node|path).?(order|seq(uence)?)")


def delimited_features(document: Document) -> Features | None:
    """None if the text is no such table."""
    usual_limit = csv.field_size_limit(len(document.text) + 1)
    try:
        for separator in "\t;|,":
            top = list(islice(csv.reader(io.StringIO(document.text[:_TOP_CHARACTERS]), delimiter=separator), _TOP_ROWS))
            for at, header in enumerate(top):
                if columns := _shape_columns([cell.strip() for cell in header], top[at + 1 :]):
                    return _features(document, separator, at, columns)
    finally:
        csv.field_size_limit(usual_limit)
    return None


def _shape_columns(header: list[str], below: list[list[str]]) -> list[int]:
    """One of WKT, or else longitude and latitude, and those of a line's other end. Empty if this row is no header."""
    for row in below:
        shapes = [column for column, cell in enumerate(row) if _WKT.fullmatch(cell.strip())]
        if shapes and len(row) == len(header) and header[shapes[0]] and (len(row) == 1 or any(header[1:])):
            # A row may give a centre beside its outline.
            return [max(shapes, key=lambda column: len(row[column]))]
    for axes in _AXES:
        starts = [_columns(header, f"{_START}({axis}){_START}") for axis in axes]
        ends = [_columns(header, f"{_END}({axis})|({axis}){_END}") for axis in axes]
        if len(starts[0]) == len(starts[1]) == 1 and len(ends[0]) == len(ends[1]) <= 1:
            return starts[0] + starts[1] + ends[0] + ends[1]
    return []


def _columns(header: list[str], pattern: str) -> list[int]:
    return [n for n, cell in enumerate(header) if re.fullmatch(f"(?i)({pattern}){_DEGREES}", cell[:60])]


def _features(document: Document, separator: str, header_row: int, columns: list[int]) -> Features:
    require_few(document.text.count("\n"), document.path)
    # Strictly, or a stray quotation mark would swallow the rows after it.
    reader = csv.reader(io.StringIO(document.text), delimiter=separator, skipinitialspace=True, strict=True)
    items = {}
    try:
        header = next(islice(reader, header_row, None))
        if len(columns) == 2 and (numbered := [name for name in header if _CORNER_NUMBER.fullmatch(name.strip())]):
            raise InputError(
                f"{document.path} has the column {numbered[0][:30]!r}, so its rows may be the corners of lines or "
                "outlines; give each shape in one row as WKT, or remove that column if each point stands alone"
            )
        for row in ([cell.strip() for cell in row] for row in reader if "".join(row).strip()):
            if any(row[len(header) :]) or _WKT.match(header[columns[0]]):
                raise ValueError
            properties = {
                name: cell for n, (name, cell) in enumerate(zip(header, row, strict=False)) if n not in columns
            }
            items[reader.line_num] = {"geometry": _geometry([row[n] for n in columns]), "properties": properties}
    except (csv.Error, ValueError, IndexError, StopIteration, NotImplementedError, shapely.errors.ShapelyError):
        raise InputError(
            f"{document.path}: line {reader.line_num} has no readable shape, or its cells do not fit the header; "
            "give WKT in quotation marks, or latitude and longitude as plain numbers"
        ) from None
    return Features(list(items.values()), None, "line", list(items), code_page=document.code_page)


def _geometry(cells: list[str]) -> Any:
    if len(cells) > 1:
        given = cells if any(cells[2:]) else cells[:2]
        numbers = [float(cell.replace(",", ".").replace("−", "-")) for cell in given]
        if len(numbers) == 2:
            return {"type": "Point", "coordinates": numbers}
        return {"type": "LineString", "coordinates": [numbers[:2], numbers[2:]]}
    return json.loads(shapely.to_geojson(shapely.from_wkt(re.sub("(?i)^srid=4326;", "", cells[0]), on_invalid="raise")))
