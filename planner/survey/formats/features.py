"""The points of a vector file or of GPX, and records in plain JSON, as a table."""

from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from planner.files.vector.features import Features
from planner.survey.columns.headings import heading
from planner.survey.table import SurveyError, Table, cell_text, require_size
from planner.wording import counted

_SHAPES = ("LineString", "MultiLineString", "Polygon", "MultiPolygon", "Model", "Track", "MultiTrack")
_GEOMETRIES = ("Point", "MultiPoint", "GeometryCollection", *_SHAPES)
_ABSOLUTE = "point altitude"
_KML_HEIGHTS = {"absolute": "point altitude above sea level", "relativeToGround": "point height above ground"}


def table_of_points(features: Features) -> Table:
    """A row for each point. A record with no geometry has a column for each of its members."""
    numbers, lats, lons, rows, shapes = [], [], [], [], 0
    for number, feature in features.numbered():
        geometry = feature.get("geometry", feature if feature.get("type") in _GEOMETRIES else None)
        given = feature.get("properties", feature.get("attributes", {} if geometry else feature))
        properties = {key: cell_text(value) for key, value in given.items()} if isinstance(given, dict) else {}
        if "id" in feature and "id" not in properties:
            properties["id"] = cell_text(feature["id"])
        positions = list(_positions(geometry))
        shapes += not positions
        for position, height_heading in positions:
            lon, lat, height = [*map(cell_text, position[:3]), "", "", ""][:3]
            numbers.append(number)
            lats.append(lat)
            lons.append(lon)
            rows.append({height_heading: height} | properties if height and height_heading else properties)
        require_size(len(rows), 0)
    if not rows:
        found = "no points, only lines or areas" if shapes else "no points"
        raise SurveyError(f"it has {found}; a survey needs a point for each user")
    keys = list(dict.fromkeys(key for row in rows for key in row))
    require_size(len(rows), len(keys))
    columns: list[Sequence[str]] = [[row.get(key, "") for row in rows] for key in keys]
    table = Table([heading(key) for key in keys], columns, numbers, features.word, crs=features.crs)
    if any(lons):
        table.geometry = len(keys), len(keys) + 1
        table.headings += [heading("point latitude"), heading("point longitude")]
        table.columns += [lats, lons]
    table.note_shapes(shapes, features.word)
    if features.code_page:
        table.note_code_page(features.code_page)
    if set(_KML_HEIGHTS.values()) <= {heading.text for heading in table.headings}:
        text = "its points mix absolute heights with heights above ground, and only one kind is read"
        table.warn("mixed-datums", text, "give them all the same altitude mode")
    return table


def read_gpx(root: Element) -> Table:
    kinds = {"wpt": "waypoint", "rtept": "route point", "trkpt": "track point"}
    found = {tag: elements for tag in kinds if (elements := list(root.iter(tag)))}
    tag = next(iter(found), "wpt")
    items = []
    for element in found.pop(tag, []):
        geometry = {"type": "Point", "coordinates": [element.get("lon"), element.get("lat")]}
        items.append({"geometry": geometry, "properties": {key: element.findtext(key) for key in ("name", "ele")}})
    table = table_of_points(Features(items, word=kinds[tag]))
    cure = "save the users, and only them, as waypoints"
    if tag != "wpt":
        table.warn("no-waypoints", f"it has no waypoints, so each {kinds[tag]} was taken as a user", cure)
    for kind, others in found.items():
        table.warn("points-unread", f"passed over {counted(len(others), kinds[kind])}", cure)
    return table


def _positions(geometry: Any) -> Iterator[tuple[list[Any], str | None]]:
    """A geometry's points, each with the heading for its third number.

    One that is missing or broken gives an empty position, to be reported as a bad row.
    """
    if not isinstance(geometry, dict):
        yield [], None
        return
    kind, coordinates, members = geometry.get("type"), geometry.get("coordinates"), geometry.get("geometries")
    # In KML's other modes a point lies on the ground, whatever its third number says.
    height_heading = _KML_HEIGHTS.get(str(geometry["altitudeMode"])) if "altitudeMode" in geometry else _ABSOLUTE
    if kind == "GeometryCollection" and isinstance(members, list):
        for member in members:
            yield from _positions(member)
    elif kind == "MultiPoint" and isinstance(coordinates, list) and coordinates:
        require_size(len(coordinates), 0)
        yield from ((position if isinstance(position, list) else [], height_heading) for position in coordinates)
    elif kind not in _SHAPES:
        yield coordinates if isinstance(coordinates, list) else [], height_heading
