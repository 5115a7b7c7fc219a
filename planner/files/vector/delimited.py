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
_DEGREES = r"[\W_]*(dd|deg|degrees|wgs.?84)?\W*"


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
    """One of WKT, or else those of longitude and latitude. Empty if this row is no header."""
    for row in below:
        shapes = [column for column, cell in enumerate(row) if _WKT.fullmatch(cell.strip())]
        if shapes and len(row) == len(header) and header[shapes[0]] and (len(row) == 1 or any(header[1:])):
            # A row may give a centre beside its outline.
            return [max(shapes, key=lambda column: len(row[column]))]
    for axes in _AXES:
        found = [[n for n, cell in enumerate(header) if re.fullmatch(f"(?i)({axis}){_DEGREES}", cell)] for axis in axes]
        if len(found[0]) == len(found[1]) == 1:
            return found[0] + found[1]
    return []


def _features(document: Document, separator: str, header_row: int, columns: list[int]) -> Features:
    require_few(document.text.count("\n"), document.path)
    # Strictly, or a stray quotation mark would swallow the rows after it.
    reader = csv.reader(io.StringIO(document.text), delimiter=separator, skipinitialspace=True, strict=True)
    items = {}
    try:
        header = next(islice(reader, header_row, None))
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
    if len(cells) == 2:
        return {"type": "Point", "coordinates": [float(cell.replace(",", ".").replace("−", "-")) for cell in cells]}
    return json.loads(shapely.to_geojson(shapely.from_wkt(re.sub("(?i)^srid=4326;", "", cells[0]), on_invalid="raise")))
