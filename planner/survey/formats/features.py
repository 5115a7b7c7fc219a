"""Points in GeoJSON, KML and GPX, and records in plain JSON."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from planner.survey.columns.headings import heading
from planner.survey.table import SurveyError, Table, require_size
from planner.wording import counted

_SHAPES = ("LineString", "MultiLineString", "Polygon", "MultiPolygon")
_GEOMETRIES = ("Point", "MultiPoint", "GeometryCollection", *_SHAPES)
_ABSOLUTE = "point altitude"
_KML_HEIGHTS = {"absolute": "point altitude above sea level", "relativeToGround": "point height above ground"}


class _Point(NamedTuple):
    number: int
    lon: str
    lat: str
    properties: dict[str, str]


def read_geojson(document: Any) -> Table:
    """GeoJSON, or a list of records with a property for each column."""
    features = document
    if isinstance(document, dict):
        lists = [value for value in document.values() if isinstance(value, list)]
        features = document.get("features", lists[0] if len(lists) == 1 and "type" not in document else [document])
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise SurveyError("it is JSON, but neither GeoJSON nor a list of records")
    require_size(len(features), 0)
    points, shapes = [], 0
    for number, feature in enumerate(features, 1):
        geometry = feature.get("geometry", feature if feature.get("type") in _GEOMETRIES else None)
        given = feature.get("properties", feature.get("attributes", {} if geometry else feature))
        properties = {key: _text(value) for key, value in given.items()} if isinstance(given, dict) else {}
        if "id" in feature and "id" not in properties:
            properties["id"] = _text(feature["id"])
        positions = list(_positions(geometry))
        shapes += not positions
        for position in positions:
            lon, lat, height = [*map(_text, position[:3]), "", "", ""][:3]
            points.append(_Point(number, lon, lat, {_ABSOLUTE: height} | properties if height else properties))
    table = _table(points, "feature", shapes)
    table.crs = _named_crs(document)
    return table


def read_xml_points(root: Element) -> Table:
    if root.tag == "gpx":
        return _read_gpx(root)
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise SurveyError("it is XML, but neither KML nor GPX; save it as CSV or .xlsx")
    points, shapes = [], 0
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        properties = {"name": placemark.findtext("name", "")}
        properties |= {data.get("name", ""): data.findtext("value", "") for data in placemark.iter("Data")}
        properties |= {data.get("name", ""): data.text or "" for data in placemark.iter("SimpleData")}
        found = list(placemark.iter("Point"))
        if not found and any(part.tag in ("coordinates", "coord", "Model") for part in placemark.iter()):
            shapes += 1
            continue
        for point in found or [Element("Point")]:
            parts = point.findtext("coordinates", "").split(",")
            lon, lat, height = [*parts, "", ""][:3] if len(parts) <= 3 else (",".join(parts), "", "")
            # In any other mode the point lies on the ground, whatever its third number says.
            mode = _KML_HEIGHTS.get(point.findtext("altitudeMode", "").strip())
            points.append(_Point(number, lon, lat, {mode: height} | properties if mode else properties))
    table = _table(points, "placemark", shapes)
    if set(_KML_HEIGHTS.values()) <= {heading.text for heading in table.headings}:
        table.findings.warnings.append(
            "its points mix absolute heights with heights above ground, and only one kind is read"
        )
    return table


def _read_gpx(root: Element) -> Table:
    kinds = {"wpt": "waypoint", "rtept": "route point", "trkpt": "track point"}
    found = {tag: elements for tag in kinds if (elements := list(root.iter(tag)))}
    tag = next(iter(found), "wpt")
    points = []
    for number, element in enumerate(found.pop(tag, []), 1):
        properties = {"name": element.findtext("name", ""), "ele": element.findtext("ele", "")}
        points.append(_Point(number, element.get("lon", ""), element.get("lat", ""), properties))
    table = _table(points, kinds[tag], 0)
    if tag != "wpt":
        table.findings.warnings.append(f"it has no waypoints, so each {kinds[tag]} was taken as a user")
    table.findings.warnings += [f"passed over {counted(len(others), kinds[kind])}" for kind, others in found.items()]
    return table


def _table(points: list[_Point], row_word: str, shapes: int) -> Table:
    if not points:
        raise SurveyError("it has no points; a survey needs one for each user" + ", not lines or areas" * bool(shapes))
    keys = list(dict.fromkeys(key for point in points for key in point.properties))
    require_size(len(points), len(keys))
    table = Table(
        [heading(key) for key in keys],
        [[point.properties.get(key, "") for point in points] for key in keys],
        [point.number for point in points],
        row_word,
    )
    if any(point.lon for point in points):
        table.geometry = len(keys), len(keys) + 1
        table.headings += [heading("point latitude"), heading("point longitude")]
        table.columns += [[point.lat for point in points], [point.lon for point in points]]
    if shapes:
        table.findings.warnings.append(
            f"passed over {counted(shapes, row_word)} with lines or areas, as only points are users"
        )
    return table


def _positions(geometry: Any) -> Iterator[list[Any]]:
    """A geometry's points. One that is missing or broken gives an empty position, to be reported as a bad row."""
    if not isinstance(geometry, dict):
        yield []
        return
    kind, coordinates, members = geometry.get("type"), geometry.get("coordinates"), geometry.get("geometries")
    if kind == "GeometryCollection" and isinstance(members, list):
        for member in members:
            yield from _positions(member)
    elif kind == "MultiPoint" and isinstance(coordinates, list) and coordinates:
        yield from (position if isinstance(position, list) else [] for position in coordinates)
    elif kind not in _SHAPES:
        yield coordinates if isinstance(coordinates, list) else []


def _named_crs(document: Any) -> str | None:
    """The CRS that GeoJSON could name before RFC 7946, as GIS programs still do."""
    try:
        return str(document["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        return None


def _text(value: Any) -> str:
    if isinstance(value, dict | list):
        return json.dumps(value)
    return "" if value is None else str(value)
