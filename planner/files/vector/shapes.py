"""Shapes that a program hands over in place of a file. They are held as GeoJSON, and read just as a file of it is."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import shapely

from planner.errors import InputError
from planner.files.documents import Document
from planner.files.projections import is_placed, known_crs
from planner.files.signatures import HEAD_BYTES

WIDEST_DEG = 2.0
"""Over 200 km. Shapes that are all wider than this, and name no CRS, were drawn in metres from some origin."""
_GEOMETRIES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection")


class HasGeometry(Protocol):
    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


@dataclass(frozen=True)
class Shapes:
    name: str
    """The keyword that they were given with, and their position if that was in a list."""
    geojson: bytes = field(repr=False)
    positions: tuple[int, ...] = field(default=(), repr=False)
    """Where each feature stood in that list, if they were gathered from one."""

    def __str__(self) -> str:
        return self.name


class ShapesDocument(Document):
    def __init__(self, shapes: Shapes) -> None:
        data = shapes.geojson
        super().__init__(Path(shapes.name), data[:HEAD_BYTES], len(data), lambda: data, lambda _: None, shapes.name)
        self.positions = shapes.positions


Source = Path | Shapes
Files = str | PathLike[str] | Iterable[str | PathLike[str]] | None
"""No file, one, or several."""
_One = str | PathLike[str] | Shapes | HasGeometry | Mapping[str, Any]
Given = _One | Iterable[_One] | None
"""Files, shapes, or both."""


def as_sources(given: object, keyword: str, *, gather: bool) -> tuple[Source, ...]:
    """Each file once, and each collection of shapes. To `gather` is to make one more of the lone shapes in a list.

    >>> pins = [shapely.Point(6.6, 46.5), shapely.Point(6.7, 46.5)]
    >>> [str(source) for source in as_sources(["a.kml", *pins, "a.kml"], "zones", gather=False)]
    ['a.kml', 'zones[1]', 'zones[2]']
    >>> as_sources(pins, "keep_out", gather=True)
    (Shapes(name='keep_out'),)
    """
    if given is None:
        return ()
    if not (isinstance(given, Iterable) and _is_several(given)):
        return (_source(given, keyword),)
    sources: list[Source] = []
    lone: dict[int, dict[str, Any]] = {}
    for position, item in enumerate(given):
        source = _source(item, f"{keyword}[{position}]")
        value = json.loads(source.geojson) if gather and isinstance(source, Shapes) else None
        if value and value["type"] != "FeatureCollection" and "crs" not in value:
            lone[position] = value if value["type"] == "Feature" else {"type": "Feature", "geometry": value}
        else:
            sources.append(source)
    if lone:
        collection = {"type": "FeatureCollection", "features": list(lone.values())}
        sources.append(Shapes(keyword, json.dumps(collection).encode(), tuple(lone)))
    return tuple(dict.fromkeys(sources))


def as_paths(given: object, keyword: str = "terrain") -> tuple[Path, ...]:
    """Each file once, where no shape will do."""
    if given is None:
        return ()
    paths = []
    for file in given if isinstance(given, Iterable) and _is_several(given) else [given]:
        if not isinstance(file, str | PathLike):
            raise InputError(f"{keyword} takes the paths of files, and nothing of type {type(file).__name__}")
        paths.append(Path(file))
    return tuple(dict.fromkeys(paths))


def _is_several(given: object) -> bool:
    """A data frame would pass for a list of its columns' names, and those for paths."""
    if isinstance(given, str | bytes | Mapping) or hasattr(type(given), "__geo_interface__"):
        return False
    return np.iterable(given) and not hasattr(given, "columns") and not hasattr(given, "__geo_interface__")


def _source(given: object, name: str) -> Source:
    if isinstance(given, Shapes):
        return given
    if isinstance(given, str | PathLike):
        return Path(given)
    try:
        value = _plain(given)
    except RecursionError:
        value = None
    if not isinstance(value, dict) or value.get("type") not in ("FeatureCollection", "Feature", *_GEOMETRIES):
        what = 'a dict with no "type" of GeoJSON' if isinstance(given, Mapping) else f"of type {type(given).__name__}"
        raise InputError(
            f"{name} is {what}; give a path, a Shapely shape in longitude and latitude, a GeoJSON dict, "
            "or a GeoDataFrame"
        )
    if (named := getattr(given, "crs", None)) is not None:
        crs = known_crs(named)
        if crs is None or not is_placed(crs):
            raise InputError(f"the CRS of {name} gives no place on the earth; convert it to EPSG:4326")
        value["crs"] = crs.to_wkt()
    if not value.get("crs"):
        _require_not_metres(value, name)
    return Shapes(name, json.dumps(value).encode())


def _plain(value: Any) -> Any:
    """In the types that JSON has. What a data frame holds for a blank becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    value = getattr(value, "__geo_interface__", value)
    if isinstance(value, Mapping):
        members = {str(key): _plain(member) for key, member in value.items()}
        return members | {"type": "LineString"} if members.get("type") == "LinearRing" else members
    if isinstance(value, list | tuple):
        return [_plain(member) for member in value]
    if (value != value) is not False:  # true of NaN and NaT, and neither true nor false of pandas' NA
        return None
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)  # one blank turns a column of whole numbers, such as flags, into floats
    return value if isinstance(value, str | int | float | None) else str(value)


def _require_not_metres(value: dict[str, Any], name: str) -> None:
    """Small numbers of metres pass for degrees. Numbers that do not, and broken shapes, are for the reader to name."""
    features = value.get("features", [value])
    if not isinstance(features, list):
        return
    geometries = [json.dumps(each.get("geometry", each)) for each in features if isinstance(each, dict)]
    with np.errstate(all="ignore"):
        bounds = shapely.bounds(shapely.from_geojson(np.array(geometries, dtype=object), on_invalid="ignore"))
        across = (bounds[:, 2:] - bounds[:, :2]).max(axis=1)
    across = across[across > 0]
    if len(across) and across.min() > WIDEST_DEG and not (np.abs(bounds) > [360, 90, 360, 90]).any():
        raise InputError(
            f"{name} would be {across.min():g} degrees across, so it seems to be in metres; give it in longitude and "
            f"latitude, or cut it down to {WIDEST_DEG:g} degrees round the site"
        )
