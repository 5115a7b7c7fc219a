"""Shapefiles and GeoPackages, through GDAL.

GDAL has drivers that open URLs and other files. So it is never shown the user's path: only a copy, alone in a new
folder, whose name and first bytes fit the one driver that is meant.
"""

import json
import math
import re
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from planner.errors import InputError
from planner.files.archives import too_large
from planner.files.documents import Document
from planner.files.encodings import likely_code_page, unicode_encoding
from planner.files.projections import declared_crs, from_wgs84
from planner.files.signatures import Format
from planner.files.vector.features import MAX_FEATURES, Bounds, Features, require_few

MAX_VALUES = 50_000_000
MAX_CORNERS = 8_000_000
_DRIVERS = {Format.SHAPEFILE: "ESRI Shapefile", Format.GEOPACKAGE: "GPKG"}
_PLAIN_TYPES = {15: 6, 16: 6, 17: 3}
_UNSTATED_LANGUAGES = (0, 0x57)  # in a .dbf's header; the second means "whatever this machine uses"
_FAULTS = (DataSourceError, DataLayerError, shapely.errors.ShapelyError, ValueError, LookupError, NotImplementedError)


def geopackage_tables(document: Document) -> dict[str, str]:
    """The name of each layer of features, and the type of its shapes."""
    if document.companion(f"{document.path.suffix}-wal"):
        raise InputError(f"{document.path} has changes that are not yet saved; close the program that has it open")
    with _copied(document) as copy:
        try:
            with closing(sqlite3.connect(copy)) as database:
                schema = database.execute("SELECT type, name, sql FROM sqlite_master WHERE sql NOT NULL").fetchall()
                programs = {str(name).lower() for kind, name, sql in schema if _is_program(kind, str(sql))}
                tables = {}
                if not any(name.startswith(("gpkg", "rtree")) for name in programs):
                    tables = dict(database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns"))
        except (sqlite3.Error, UnicodeError):
            schema, tables = [], {}
    present = {str(name).lower() for _, name, _ in schema}
    tables = {name: shape for name, shape in tables.items() if str(name).lower() in present}
    if not tables:
        raise InputError(
            f"{document.path} is a GeoPackage with no layer of features that can be read; export the layer again, "
            "or convert a raster with: gdal_translate FILE out.tif"
        )
    if views := [str(name) for name in tables if str(name).lower() in programs]:
        raise InputError(f"{document.path}: the layer {views[0]} is a view, which is not run; export it as a table")
    return {str(name): str(shape) for name, shape in tables.items()}


def _is_program(kind: str, sql: str) -> bool:
    """A view or a virtual table may never end, or may read another file. The usual spatial index does neither."""
    if re.fullmatch(r'(?i)CREATE VIRTUAL TABLE "?rtree_[^"(]*"? USING rtree ?\([\w, ]*\)', sql):
        return False
    return kind == "view" or bool(re.match(r"(?is)(?!create table )(?=create\W.*\bvirtual\b)", sql))


def gdal_features(document: Document, near: Bounds | None) -> Features:
    path = document.path
    with _copied(document) as copy, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options: dict[str, Any] = {"layer": document.layer, "LIST_ALL_TABLES": "NO"}
        encoding = None
        if document.format == Format.SHAPEFILE:
            encoding = _copy_companions(document, copy)
            options = {"encoding": encoding}
        try:
            about = pyogrio.read_info(copy, force_feature_count=True, **options)
            if about["driver"] != _DRIVERS[document.format]:
                raise ValueError
            crs = declared_crs(about["crs"], path) if about["crs"] else None
            window = _in_crs(near, crs, path) if near and crs else None
            most = min(MAX_FEATURES, MAX_VALUES // max(len(about["fields"]), 1))
            if window is None:
                require_few(about["features"], path)
            about_read, fids, binary, columns = pyogrio.raw.read(
                copy, bbox=window, max_features=most + 1, return_fids=True, datetime_as_string=True, **options
            )
            require_few(len(fids), path)
            shapes = shapely.from_wkb([_as_polygons(each) for each in binary], on_invalid="fix")
            if len(fids) > most or shapely.get_num_coordinates(shapes).sum() > MAX_CORNERS:
                raise too_large(path, f"{MAX_VALUES:,} values or {MAX_CORNERS:,} corners")
            geometries = [json.loads(text) if text else None for text in shapely.to_geojson(shapes)]
        except (*_FAULTS, struct.error):
            raise InputError(f"{path} is damaged, or holds 3D solids; export it as points or flat polygons") from None
    names, values = about_read["fields"].tolist(), [_values(column) for column in columns]
    items = [
        {"geometry": geometry, "properties": dict(zip(names, row, strict=True))}
        for geometry, *row in zip(geometries, *values, strict=True)
    ]
    first = 1 if document.format == Format.SHAPEFILE else 0
    far = max(about["features"] - len(items), 0)
    return Features(items, crs, "feature", (fids + first).tolist(), far, None if encoding == "utf-8" else encoding)


def _as_polygons(wkb: bytes | None) -> bytes | None:
    """Shapely reads no surfaces or triangles, as a multipatch has. Only their type codes differ from polygons'."""
    if not wkb or int.from_bytes(wkb[1:5], "little") % 2**31 % 1000 not in (7, *_PLAIN_TYPES):
        return wkb
    data, at = bytearray(wkb), 0
    while at < len(data):
        code, count = struct.unpack_from("<II", data, at + 1)
        kind, has_z = code % 2**31 % 1000, code > 1000
        struct.pack_into("<I", data, at + 1, code - kind + _PLAIN_TYPES.get(kind, kind))
        at += 9
        if kind in (1, 2):  # no part of a solid
            return wkb
        for _ in range(count if kind in (3, 17) else 0):
            at += 4 + struct.unpack_from("<I", data, at)[0] * (24 if has_z else 16)
    return bytes(data)


@contextmanager
def _copied(document: Document) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="hoverlink-") as folder:
        copy = Path(folder, "layer.shp" if document.format == Format.SHAPEFILE else "layer.gpkg")
        copy.write_bytes(document.data)
        yield copy


def _copy_companions(document: Document, copy: Path) -> str | None:
    """Put a Shapefile's other parts beside its copy. Gives the encoding of its text, if no part states it."""
    parts = {suffix: document.companion(suffix) for suffix in (".shx", ".dbf", ".prj", ".cpg")}
    index, table = parts[".shx"], parts[".dbf"]
    if index is None or table is None:
        missing = " and ".join(suffix for suffix in (".shx", ".dbf") if parts[suffix] is None)
        raise InputError(f"{document.path} lacks its {missing}; a Shapefile is several files, so copy them all")
    rows, header_bytes, row_bytes = struct.unpack("<4xIHH", table[:12].ljust(12, b"\0"))
    # GDAL would read what is there, and leave the rest out without a word.
    shapes_bytes, table_bytes = 2 * int.from_bytes(document.head[24:28]), max(header_bytes + rows * row_bytes, 32)
    cut_short = len(document.data) < shapes_bytes or len(table) < table_bytes
    if cut_short or rows != (len(index) - 100) // 8:
        raise InputError(f"{document.path} is cut short, or its parts do not belong together; copy them all again")
    for suffix, data in parts.items():
        if data is not None:
            copy.with_suffix(suffix).write_bytes(data)
    if parts[".cpg"] or table[29] not in _UNSTATED_LANGUAGES:
        return None
    names = [table[start : start + 11].partition(b"\0")[0] for start in range(32, header_bytes - 31, 32)]
    text = b"\n".join([*names, *table[header_bytes : header_bytes + 2_000_000].replace(b"\0", b" ").split()])
    return unicode_encoding(text) or likely_code_page(text)


def _in_crs(near: Bounds, crs: CRS, path: Path) -> Bounds | None:
    with from_wgs84(crs, path) as transformer:
        west, south, east, north = transformer.transform_bounds(*near)
    return (west, south, east, north) if -math.inf < west < east < math.inf and south < north else None


def _values(column: np.ndarray) -> list[Any]:
    """GDAL gives whole numbers as floats where one is missing, and that one as NaN."""
    if column.dtype.kind != "f":
        return [None if isinstance(value, bytes) else value for value in column.tolist()]
    return [None if math.isnan(x) else int(x) if x.is_integer() and abs(x) < 1e15 else x for x in column.tolist()]
