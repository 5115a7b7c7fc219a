"""Shapes as GeoJSON and KML files give them, before they mean a building or a zone."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from planner.arrays import Floats
from planner.errors import InputError
from planner.site.readers.projections import from_wgs84

Rings = list[Floats]
"""A polygon's shell and then its holes, each as rows of longitude and latitude, closed or not."""


@dataclass(frozen=True, eq=False)
class Outline:
    """One feature or placemark. A closed line counts as a polygon, since editors save areas that way too."""

    label: str
    properties: dict[str, Any]
    """Keys are in lower case."""
    polygons: list[Rings] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    """Each is one row of longitude and latitude."""


def geojson_outlines(value: Any, path: Path) -> list[Outline]:
    """The features of a collection, a lone feature or a bare geometry."""
    features = value.get("features", [value]) if isinstance(value, dict) else value
    if not isinstance(features, list) or not all(
        isinstance(f, dict) and {"type", "geometry"} & set(f) for f in features
    ):
        raise InputError(f"{path} is not GeoJSON; export it as a FeatureCollection of polygons")
    outlines = []
    for number, feature in enumerate(features, 1):
        properties = _properties(feature.get("properties"))
        outline = Outline(_label(properties, f"feature {number}"), properties)
        try:
            _add_geometry(outline, feature.get("geometry", None if feature.get("type") == "Feature" else feature))
        except (TypeError, ValueError, LookupError, OverflowError):
            raise InputError(f"{path}: the geometry of {outline.label} is not GeoJSON; repair or remove it") from None
        outlines.append(outline)
    if isinstance(value, dict) and value.get("crs"):
        _unproject(outlines, value["crs"], path)
    return require_degrees(outlines, path)


def kml_outlines(root: Element, path: Path) -> list[Outline]:
    """The placemarks. The name of the folder that holds each is its property "folder"."""
    if root.find(".//NetworkLink") is not None:
        raise InputError(f"{path} links to other files, which are not followed; save the areas themselves as KML")
    outlines = []
    for number, (placemark, folder) in enumerate(_placemarks(root, ""), 1):
        given = {"name": placemark.findtext("name"), "folder": folder}
        given |= {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
        given |= {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
        properties = _properties(given)
        outline = Outline(_label(properties, f"placemark {number}"), properties)
        try:
            _add_kml_shapes(outline, placemark)
        except ValueError:
            raise InputError(
                f"{path}: the coordinates of {outline.label} are not a list of longitude,latitude; repair or remove it"
            ) from None
        outlines.append(outline)
    return require_degrees(outlines, path)


def coordinates(rows: Any) -> Floats:
    """The first two numbers of each row. Anything else raises TypeError or ValueError."""
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) and len(row) > 1 for row in rows)):
        raise ValueError
    return np.array([(float(row[0]), float(row[1])) for row in rows])


def require_degrees(outlines: list[Outline], path: Path) -> list[Outline]:
    arrays = [array for outline in outlines for array in _arrays(outline)]
    if arrays and not (np.abs(np.concatenate(arrays)) <= [360, 90]).all():
        label, (x, y) = next(
            (o.label, row) for o in outlines for a in _arrays(o) for row in a[~(np.abs(a) <= [360, 90]).all(axis=1)]
        )
        raise InputError(
            f"{path}: {label} has a corner at longitude {x:g}, latitude {y:g}; "
            "check their order, or export the file in WGS 84 (EPSG:4326)"
        )
    return outlines


def _arrays(outline: Outline) -> list[Floats]:
    return [ring for rings in outline.polygons for ring in rings] + outline.points


def _properties(given: Any) -> dict[str, Any]:
    """Properties with OpenStreetMap's tags among them, however the converter packed those."""
    if not isinstance(given, dict):
        return {}
    if isinstance(given.get("tags"), dict):
        given = given["tags"] | given
    if isinstance(given.get("other_tags"), str):
        given = dict(re.findall(r'"([\w:]{1,40})"=>"((?:[^"\\]|\\.){0,200})"', given["other_tags"])) | given
    return {key.strip().lower(): value for key, value in given.items() if value is not None and value != ""}


def _label(properties: dict[str, Any], position: str) -> str:
    name = properties.get("name")
    return f"{position} {name.strip()[:24]!r}" if isinstance(name, str) else position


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
                outline.polygons.append([coordinates(part[0])] + [coordinates(hole) for hole in part[1:] if hole])
            case "linestring":
                _add_line(outline, coordinates(part))
            case "point":
                outline.points.append(coordinates([part]))
            case _:
                raise ValueError


def _add_line(outline: Outline, line: Floats) -> None:
    if len(line) > 3 and (line[0] == line[-1]).all():
        outline.polygons.append([line])


def _unproject(outlines: list[Outline], member: Any, path: Path) -> None:
    """Obey the "crs" member of the first GeoJSON standard, which GDAL and QGIS still write."""
    try:
        about = member["properties"]
        name = about.get("name") or f"EPSG:{about['code']}"
        if not re.fullmatch(r"[\w:./-]{1,100}", name):  # a name, and never a definition that could name a file
            raise TypeError
        crs = CRS.from_user_input(name)
    except (TypeError, KeyError, AttributeError, CRSError):
        raise InputError(f"{path} names a CRS that is not known; export it in WGS 84 (EPSG:4326)") from None
    arrays = [array for outline in outlines for array in _arrays(outline)]
    if arrays and not crs.equals("EPSG:4326", ignore_axis_order=True):
        x, y = np.concatenate(arrays).T
        with from_wgs84(crs, path) as transformer:
            degrees = np.column_stack(transformer.transform(x, y, direction="INVERSE"))
        for array, end in zip(arrays, np.cumsum([len(array) for array in arrays]), strict=True):
            array[:] = degrees[end - len(array) : end]


def _placemarks(element: Element, folder: str) -> Iterator[tuple[Element, str]]:
    if element.tag == "Placemark":
        yield element, folder
        return
    if element.tag == "Folder":
        folder = element.findtext("name") or folder
    for child in element:
        yield from _placemarks(child, folder)


def _add_kml_shapes(outline: Outline, element: Element) -> None:
    if element.tag == "Polygon":
        (shell,) = element.findall("outerBoundaryIs//coordinates")
        holes = element.findall("innerBoundaryIs//coordinates")
        outline.polygons.append([_kml_coordinates(ring.text) for ring in [shell, *holes]])
    elif element.tag == "LinearRing":
        outline.polygons.append([_kml_coordinates(element.findtext("coordinates"))])
    elif element.tag == "LineString":
        _add_line(outline, _kml_coordinates(element.findtext("coordinates")))
    elif element.tag == "Point":
        outline.points.append(_kml_coordinates(element.findtext("coordinates"))[:1])
    else:
        for child in element:
            _add_kml_shapes(outline, child)


def _kml_coordinates(text: str | None) -> Floats:
    tidy = ",".join(piece.strip() for piece in (text or "").split(","))
    rows = [place.split(",") for place in tidy.split()]
    if any(len(row) > 3 for row in rows):  # decimal commas
        raise ValueError
    return coordinates(rows)
