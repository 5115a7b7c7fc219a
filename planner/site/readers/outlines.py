"""Shapes from any vector file, in WGS 84, before they mean a building or a zone."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from planner.arrays import Floats
from planner.errors import InputError
from planner.files.documents import Document
from planner.files.projections import from_wgs84, rough_shift
from planner.files.signatures import Format
from planner.files.vector.features import Bounds, Features
from planner.files.vector.layers import read_features
from planner.findings import Findings

Rings = list[Floats]
"""A polygon's shell and then its holes, each as rows of longitude and latitude, closed or not."""

_KML_DATUMS = {"relativeToGround": "ground", "relativeToSeaFloor": "ground", "absolute": "sea"}


@dataclass(frozen=True, eq=False)
class Outline:
    """One feature or placemark. A closed line counts as a polygon, since editors save areas that way too."""

    label: str
    properties: dict[str, Any]
    """Keys are in lower case."""
    polygons: list[Rings] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    """Each is one row of longitude and latitude."""
    lines: list[Floats] = field(default_factory=list)
    folders: tuple[str, ...] = ()
    """The names of the folders or the layer that it is in, innermost first."""
    drawn_m: dict[str, list[float]] = field(default_factory=dict)
    """The heights at which KML draws its corners, above "ground" or "sea"."""

    @property
    def arrays(self) -> list[Floats]:
        return [ring for rings in self.polygons for ring in rings] + self.points + self.lines


def read_outlines(
    document: Document, crs: CRS | None, findings: Findings, near: Bounds | None = None
) -> tuple[list[Outline], int] | None:
    """The outlines, and how many were left out for lying beyond `near`. None if it is no vector file.

    `crs` stands in if the file names none, and needs one.
    """
    features = read_features(document, near)
    if features is None or not all({"type", "geometry"} & set(item) for item in features.items):
        return None
    layer = (document.layer,) if document.format in (Format.SHAPEFILE, Format.GEOPACKAGE) else ()
    outlines = _outlines(features, document.path, layer)
    arrays = [array for outline in outlines for array in outline.arrays]
    # The CRS that the user gave may be meant for another file, and GeoJSON and KML are in WGS 84 unless they say not.
    if arrays and crs and _fit_degrees(arrays) and (crs.is_projected or not layer):
        crs = None
    if arrays and (crs := features.crs or crs):
        _unproject(arrays, crs, document.path, findings)
    return require_degrees(outlines, document.path), features.far


def outlines_of(features: Features, path: Path) -> list[Outline]:
    """Of features that are in WGS 84."""
    return require_degrees(_outlines(features, path, ()), path)


def _outlines(features: Features, path: Path, layer: tuple[str, ...]) -> list[Outline]:
    outlines = []
    for number, feature in features.numbered():
        properties = _properties(feature.get("properties"))
        folders = feature["folders"] if features.word == "placemark" else layer
        if description := feature.get("description"):
            properties.setdefault("description", description)
        outline = Outline(label_of(properties, f"{features.word} {number}"), properties, folders=folders)
        try:
            _add_geometry(outline, feature.get("geometry", None if feature.get("type") == "Feature" else feature))
        except (TypeError, ValueError, LookupError, OverflowError):
            raise InputError(
                f"{path}: the shape of {outline.label} is no point, line or polygon with readable coordinates; "
                "repair or remove it"
            ) from None
        outlines.append(outline)
    return outlines


def coordinates(rows: Any) -> Floats:
    """The first two numbers of each row. Anything else raises TypeError or ValueError."""
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) and len(row) > 1 for row in rows)):
        raise ValueError
    return np.array([(float(row[0]), float(row[1])) for row in rows])


def require_degrees(outlines: list[Outline], path: Path) -> list[Outline]:
    arrays = [array for outline in outlines for array in outline.arrays]
    if arrays and not _fit_degrees(arrays):
        label, (x, y) = next(
            (o.label, row) for o in outlines for a in o.arrays for row in a[~(np.abs(a) <= [360, 90]).all(axis=1)]
        )
        raise InputError(
            f"{path}: {label} has a corner at longitude {x:g}, latitude {y:g}; check their order, "
            "name the file's coordinate system with --site-crs EPSG:CODE, or export the file in WGS 84"
        )
    return outlines


def label_of(properties: dict[str, Any], position: str) -> str:
    name = properties.get("name")
    return f"{position} {name.strip()[:24]!r}" if isinstance(name, str) else position


def _fit_degrees(arrays: list[Floats]) -> bool:
    return bool((np.abs(np.concatenate(arrays)) <= [360, 90]).all())


def _properties(given: Any) -> dict[str, Any]:
    """Properties with OpenStreetMap's tags among them, however the converter packed those."""
    if not isinstance(given, dict):
        return {}
    if isinstance(given.get("tags"), dict):
        given = given["tags"] | given
    if isinstance(given.get("other_tags"), str):
        given = dict(re.findall(r'"([\w:]{1,40})"=>"((?:[^"\\]|\\.){0,200})"', given["other_tags"])) | given
    return {key.strip().lower(): value for key, value in given.items() if value is not None and value != ""}


def _add_geometry(outline: Outline, geometry: Any) -> None:
    if geometry is None:
        return
    kind = str(geometry["type"]).lower()
    if kind == "geometrycollection":
        for part in geometry["geometries"]:
            _add_geometry(outline, part)
        return
    for part in geometry["coordinates"] if kind.startswith("multi") else [geometry["coordinates"]]:
        if part == []:
            continue
        match kind.removeprefix("multi"):
            case "polygon":
                rows = part[0]
                outline.polygons.append([coordinates(rows)] + [coordinates(hole) for hole in part[1:] if hole])
            case "linestring":
                rows = part
                _add_line(outline, coordinates(rows))
            case "point":
                rows = []
                outline.points.append(coordinates([part]))
            case _:
                raise ValueError
        if datum := _KML_DATUMS.get(geometry.get("altitudeMode")):
            heights_m = [float(row[2]) for row in rows if len(row) > 2]
            if any(heights_m):
                outline.drawn_m.setdefault(datum, []).extend(heights_m)


def _add_line(outline: Outline, line: Floats) -> None:
    if len(line) > 3 and (line[0] == line[-1]).all():
        outline.polygons.append([line])
    else:
        outline.lines.append(line)


def _unproject(arrays: list[Floats], crs: CRS, path: Path, findings: Findings) -> None:
    if crs.equals("EPSG:4326", ignore_axis_order=True):
        return
    x, y = np.concatenate(arrays).T
    with from_wgs84(crs, path) as transformer:
        degrees = np.column_stack(transformer.transform(x.tolist(), y.tolist(), direction="INVERSE"))
        if doubt := rough_shift(transformer, crs):
            findings.warnings.append(f"{path}: {doubt}.")
    for array, end in zip(arrays, np.cumsum([len(array) for array in arrays]), strict=True):
        array[:] = degrees[end - len(array) : end]
