"""Data frames, arrays, dicts, GeoJSON and Shapely points, as a table. No frame's library is imported."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import shapely
from pyproj import CRS

from planner.files.vector.features import Features
from planner.files.vector.layers import read_features
from planner.files.vector.shapes import Shapes, ShapesDocument, as_sources
from planner.survey.columns.headings import heading
from planner.survey.formats.features import table_of_points
from planner.survey.table import SurveyError, Table, cell_text
from planner.survey.values import count_of, require_ordered


def table_of_data(data: Any) -> Table:
    """Rows are numbered from 0. A column of shapes gives the positions, as a vector file's geometry does."""
    if features := _features(data):
        return table_of_points(replace(features, word="row", numbers=range(len(features.items))))
    crs, columns = getattr(data, "crs", None), _named_columns(data)
    if not columns:
        return _table_of_rows(data)
    count = count_of(**{name: cells for name, cells in columns.items() if isinstance(cells, list)})
    columns = {name: cells if isinstance(cells, list) else [cells] * count for name, cells in columns.items()}
    shaped = [name for name, cells in columns.items() if any(isinstance(cell, shapely.Geometry) for cell in cells)]
    if len(shaped) > 1:
        raise SurveyError(f"both {shaped[0]} and {shaped[1]} hold shapes; keep only the users' own")
    items = []
    for row, shape in enumerate(columns.pop(shaped[0]) if shaped else [None] * count):
        geometry = json.loads(shapely.to_geojson(shape)) if isinstance(shape, shapely.Geometry) else None
        items.append({"geometry": geometry, "properties": {name: cells[row] for name, cells in columns.items()}})
    return table_of_points(Features(items, crs if shaped and isinstance(crs, CRS) else None, "row", range(count)))


def _features(data: Any) -> Features | None:
    """Of GeoJSON, Esri's JSON or a list of dicts, which are read just as a file of them is."""
    if isinstance(data, list | tuple) and data and all(isinstance(each, Mapping) for each in data):
        data = {"features": data}
    if not isinstance(data, Mapping):
        return None
    if str(data.get("type")) in ("Feature", "Point", "MultiPoint", "GeometryCollection"):
        data = {"features": [data], "crs": data.get("crs")}
    items = data.get("features")
    if not (isinstance(items, list | tuple) and all(isinstance(each, Mapping) for each in items)):
        return None
    (shapes,) = as_sources({**data, "type": "FeatureCollection"}, "survey", gather=False)
    return read_features(ShapesDocument(shapes)) if isinstance(shapes, Shapes) else None


def _table_of_rows(data: Any) -> Table:
    """A bare array is read as a file with no header is."""
    rows = list(data) if _is_column(data) else []
    if not rows or not all(isinstance(row, list | tuple) or getattr(row, "ndim", 0) == 1 for row in rows):
        raise SurveyError(
            f"this {type(data).__name__} is no table; give a data frame, a dict of columns, a list of dicts, GeoJSON, "
            "an array with a row for each user or Shapely points, or use Survey.from_arrays"
        )
    count_of(**{f"row {number}": row for number, row in enumerate(rows)})
    columns: list[Sequence[str]] = [list(map(cell_text, cells)) for cells in zip(*rows, strict=True)]
    return Table([heading("")] * len(columns), columns, range(len(rows)), "row")


def _named_columns(data: Any) -> dict[str, Any]:
    """Each as a list, or as one value for all rows."""
    if isinstance(data, shapely.Geometry):
        return {"geometry": list(shapely.get_parts(data))}
    if not hasattr(data, "__len__"):  # such as a lazy frame, which has yet to be collected
        return {}
    if hasattr(data, "reset_index") and any(data.index.names):  # pandas keeps ids in a named index
        data = data.reset_index(allow_duplicates=True)
    names = getattr(getattr(data, "dtype", None), "names", None) or list(getattr(data, "columns", ()))
    if isinstance(data, Mapping):
        names = list(data)
    if not names and _is_column(data) and any(isinstance(each, shapely.Geometry) for each in data):
        return {"geometry": list(data)}
    if len(set(map(cell_text, names))) < len(names):
        raise SurveyError("two of its columns have the same name; drop or rename one")
    for name in names:
        require_ordered(str(name), data[name])
    return {cell_text(name): list(data[name]) if _is_column(data[name]) else data[name] for name in names}


def _is_column(value: object) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0
