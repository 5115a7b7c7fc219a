"""Shapes from any vector file, in WGS 84, before they mean a building or a zone."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from planner.arrays import Floats
from planner.errors import InputError
from planner.files.documents import Document
from planner.files.projections import from_wgs84
from planner.files.signatures import Format
from planner.files.vector.delimited import delimited_features
from planner.files.vector.features import Bounds, Features
from planner.files.vector.layers import read_features
from planner.findings import Findings
from planner.site.reading import question_shift
from planner.wording import option

Rings = list[Floats]
"""A polygon's shell and then its holes, each as rows of longitude and latitude, closed or not."""

_DOUBT_DEG = 0.05
_RADIUS = re.compile(r"radius\W{1,5}(\d+)")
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
    raised: list[tuple[Floats, str | None, Floats]] = field(default_factory=list)
    """Each shell, line or point that is drawn in 3D, with its datum if that is stated, and its third coordinates."""
    loops: list[Floats] = field(default_factory=list)
    """Those of the polygons that were drawn as closed lines."""
    fault: str | None = None
    """Why it cannot be read. Its points then show only roughly where it lies."""

    @property
    def arrays(self) -> list[Floats]:
        return [ring for rings in self.polygons for ring in rings] + self.points + self.lines


def read_outlines(
    document: Document,
    crs: CRS | None,
    findings: Findings,
    wanted: str,
    near: Bounds | None = None,
    also: str = "",
    keep_faulty: bool = False,
) -> tuple[list[Outline], int]:
    """The outlines, and how many were left out for lying beyond `near`.

    `crs` stands in if the file names none, and needs one. A refusal says what is `wanted`, and formats `also` taken.
    A shape that cannot be read is refused, unless it is well beyond `near`, or the caller will `keep_faulty` ones.
    """
    features = delimited_features(document) if document.format == Format.TEXT else read_features(document, near)
    if features is None or not all({"type", "geometry"} & set(item) for item in features.items):
        raise InputError(
            f"{document.path} is {document.format} with no {wanted} that can be read; with QGIS or ogr2ogr, save them "
            f"as GeoJSON, KML, a Shapefile or a GeoPackage{also}"
        )
    layer = (document.layer,) if document.format in (Format.SHAPEFILE, Format.GEOPACKAGE) else ()
    outlines = _outlines(features, document.path, layer)
    arrays = [array for outline in outlines for array in outline.arrays]
    # The CRS that the user gave may be meant for another file, and GeoJSON and KML are in WGS 84 unless they say not.
    if arrays and crs and _fit_degrees(arrays) and (crs.is_projected or not layer):
        crs = None
    if arrays and (crs := features.crs or crs):
        _unproject(arrays, crs, document.path, findings)
    require_degrees(outlines, document.path)
    if keep_faulty:
        return outlines, features.far
    for each in outlines:
        if each.fault and not (near and each.points and _is_well_beyond(each.points[0], near)):
            raise InputError(each.fault)
    sound = [each for each in outlines if not each.fault]
    return sound, features.far + len(outlines) - len(sound)


def _is_well_beyond(corners: Floats, near: Bounds) -> bool:
    """A corner that was lost may lie as far out as the rest are apart."""
    gap_deg = shapely.box(*near).distance(shapely.multipoints(corners).envelope)
    return bool(np.ptp(corners, axis=0).max() + _DOUBT_DEG < gap_deg < 180)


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
        geometry = feature.get("geometry", None if feature.get("type") == "Feature" else feature)
        try:
            _add_geometry(outline, geometry)
        except (TypeError, ValueError, LookupError, OverflowError):
            fault = f"{path}: the shape of {outline.label} is no point, line or polygon with readable coordinates"
            outline = faulty_outline(outline, geometry, f"{fault}; repair or remove it")
        outlines.append(outline)
    return outlines


def faulty_outline(outline: Outline, value: Any, fault: str) -> Outline:
    """With whatever corners and radius can be found at any depth of a JSON value."""
    corners = list(_corners_in(value))
    radii = {"circle_radius_m": max(map(float, found))} if (found := _RADIUS.findall(str(value))) else {}
    points = [np.array(corners)] if corners else []
    return Outline(outline.label, outline.properties | radii, [], points, [], outline.folders, fault=fault)


def _corners_in(value: Any) -> Iterator[Floats]:
    if isinstance(value, list | dict):
        with suppress(TypeError, ValueError, OverflowError):
            yield coordinates([value])[0]
        for member in value.values() if isinstance(value, dict) else value:
            yield from _corners_in(member)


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
            f"name its coordinate system with {option('site_crs', 'EPSG:CODE')}, or give it in degrees of WGS 84"
        )
    return outlines


def polygons_of(polygons: Sequence[Rings], to_map: Callable[[Floats], Floats]) -> NDArray[Any]:
    """Polygons on the map, valid or not. A ring too short to be one is padded with its last corner."""
    rings = [r if len(r) > 3 else r[np.minimum(range(4), len(r) - 1)] for rings in polygons for r in rings]
    corners = np.nan_to_num(to_map(np.concatenate(rings))[:, :2], nan=1e9, posinf=1e9, neginf=1e9)
    loops = shapely.linearrings(corners, indices=np.repeat(np.arange(len(rings)), list(map(len, rings))))
    return np.asarray(shapely.polygons(loops, indices=np.repeat(np.arange(len(polygons)), list(map(len, polygons)))))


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
                corners = coordinates(rows)
                outline.polygons.append([corners] + [coordinates(hole) for hole in part[1:] if hole])
            case "linestring":
                rows, corners = part, coordinates(part)
                if len(corners) > 3 and (corners[0] == corners[-1]).all():
                    outline.polygons.append([corners])
                    outline.loops.append(corners)
                else:
                    outline.lines.append(corners)
            case "point":
                rows, corners = [], coordinates([part])
                outline.points.append(corners)
            case _:
                raise ValueError
        if datum := _KML_DATUMS.get(geometry.get("altitudeMode")):
            heights_m = [float(row[2]) for row in rows if len(row) > 2]
            if any(heights_m):
                outline.drawn_m.setdefault(datum, []).extend(heights_m)
        is_clamped = "altitudeMode" in geometry and not datum
        if not is_clamped and any(len(row) > 2 for row in rows or [part]):
            thirds = [float(row[2] or 0) if len(row) > 2 else 0.0 for row in rows or [part]]
            outline.raised.append((corners, datum, np.nan_to_num(thirds).clip(-1e6, 1e6)))


def _unproject(arrays: list[Floats], crs: CRS, path: Path, findings: Findings) -> None:
    if crs.equals("EPSG:4326", ignore_axis_order=True):
        return
    x, y = np.concatenate(arrays).T
    with from_wgs84(crs, path) as transformer:
        degrees = np.column_stack(transformer.transform(x.tolist(), y.tolist(), direction="INVERSE"))
        question_shift(transformer, crs, path, findings)
    for array, end in zip(arrays, np.cumsum([len(array) for array in arrays]), strict=True):
        array[:] = degrees[end - len(array) : end]
