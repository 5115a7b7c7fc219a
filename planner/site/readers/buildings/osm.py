"""Buildings in OpenStreetMap's XML, or in the JSON that Overpass answers with."""

import json
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import shapely

from planner.errors import InputError
from planner.files.documents import Document
from planner.files.signatures import Format
from planner.files.vector.features import Bounds, Features, require_few
from planner.files.vector.geojson import is_json_lines
from planner.site.readers.buildings.building_heights import HeightField, height_m
from planner.site.readers.buildings.slender import is_strand, kind_of
from planner.site.readers.outlines import Outline, outlines_of

_TALL_THINGS = ("tower", "mast", "chimney", "water_tower", "silo", "storage_tank", "crane", "lighthouse", "gasometer")
_ON_THE_GROUND = frozenset(
    {"highway", "railway", "waterway", "natural", "landuse", "leisure", "boundary", "place", "route", "barrier"}
    | {"amenity", "shop", "entrance", "public_transport", "addr:housenumber"}
)
_STANDING = ("tree", "tree_row", "wood", "street_lamp")
_HEAD_HEIGHT_M = 2.0
PARTIAL = "has only part of its outline"
"""A property of such a feature."""
EXTENT = "asked_within"
"""A key that `hoverlink site` adds to an answer: west, south, east and north. Nothing is known beyond them."""

_Corner = tuple[float, float] | None
"""Longitude and latitude, or None for a node that the file lacks."""


def osm_outlines(document: Document) -> list[Outline] | None:
    """Whatever is tagged as a building, a part of one, a tower, a wire or the like. None if the file is not OSM's."""
    path = document.path
    elements: Any
    if document.format == Format.XML and document.xml.tag == "osm":
        remark = document.xml.findtext("remark")
        elements = [_from_xml(child) for child in document.xml if child.get("action") != "delete"]
    elif document.format == Format.JSON and not is_json_lines(document) and "elements" in document.json:
        answer = document.json if isinstance(document.json, dict) else {}
        remark, elements = answer.get("remark"), answer.get("elements")
    else:
        return None
    if remark:
        raise InputError(f"{path} is an unfinished answer ({str(remark).strip()[:80]}); ask for a smaller area")
    try:
        return _outlines(elements, path)
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError, shapely.errors.ShapelyError):
        raise InputError(f"{path} is damaged, or is not OpenStreetMap data; fetch it again") from None


def osm_extent(document: Document) -> Bounds | None:
    """None unless the file is a download that says where it ends."""
    is_answer = document.format == Format.JSON and not is_json_lines(document) and isinstance(document.json, dict)
    if not is_answer or (extent := document.json.get(EXTENT)) is None:
        return None
    if not (isinstance(extent, list) and len(extent) == 4 and all(type(each) in (int, float) for each in extent)):
        raise InputError(f"{document.path} has a damaged {EXTENT}; fetch it again")
    return tuple(extent)


def _from_xml(element: Element) -> dict[str, Any]:
    """As Overpass would write it in JSON."""
    found: dict[str, Any] = {"type": element.tag, **element.attrib}
    if len(element):
        found["tags"] = {tag.get("k"): tag.get("v") for tag in element.findall("tag")}
        found["nodes"] = [node.get("ref") for node in element.findall("nd")]
        found["members"] = [_from_xml(member) for member in element.findall("member")]
        if any("lat" in node.attrib for node in element.findall("nd")):
            found["geometry"] = [node.attrib for node in element.findall("nd")]
    return found


def _outlines(elements: Any, path: Path) -> list[Outline]:
    nodes = {element["id"]: _corner(element) for element in elements if element["type"] == "node"}
    ways = {element["id"]: _corners(element, nodes) for element in elements if element["type"] == "way"}
    built = [element for element in elements if is_built(element.get("tags") or {})]
    require_few(len(built), path)
    features, numbers = [], []
    for element in built:
        if element["type"] == "relation":
            members = [m for m in element.get("members", []) if m["type"] == "way" and m.get("role") != "part"]
            lines = [_corners(member, nodes) or ways.get(member["ref"]) or [None] for member in members]
        else:
            lines = [_corners(element, nodes) if element["type"] == "way" else [_corner(element)]]
        is_open = element["type"] == "way" and len(lines[0]) > 1 and all(lines[0]) and lines[0][0] != lines[0][-1]
        is_line = is_strand(element["tags"]) or (is_open and not {"building", "building:part"} & set(element["tags"]))
        geometry, whole = _strands(lines) if is_line or element["type"] == "node" else _footprint(lines)
        features.append({"geometry": geometry, "properties": element["tags"] | {PARTIAL: None if whole else True}})
        numbers.append(int(element["id"]))
    if not any(feature["geometry"] for feature in features):
        raise InputError(f'{path} holds no outlines of buildings; in Overpass, ask for nwr[building] with "out geom"')
    return outlines_of(Features(features, word="OSM id", numbers=numbers), path)


def is_built(tags: dict[str, Any]) -> bool:
    """Whether its tags make it a building, a tower or a wire, or give it a height that is over people's heads."""
    if tags.get("building", "no") != "no" or tags.get("building:part", "no") != "no":
        return True
    if kind_of(tags) or tags.get("man_made") in _TALL_THINGS or ("man_made" in tags and "height" in tags):
        return True
    # The height of a peak, a waterfall or a tunnel is not that of something in the air.
    if any(tags[key] not in _STANDING for key in ("natural", "highway", "railway", "waterway") if key in tags):
        return False
    stated = height_m({"height": tags.get("height")}, HeightField())
    return bool(stated and stated[0] > _HEAD_HEIGHT_M)


def is_other_mapping(outline: Outline, tags_buildings: bool) -> bool:
    """Whether a feature of a converted extract is a road, a shop, a lawn or the like.

    `tags_buildings` says that the file marks its buildings with OpenStreetMap's tag.
    """
    tags = outline.properties
    if tags_buildings and not tags.keys().isdisjoint(("@id", "osm_id", "osm_way_id")):
        return not is_built(tags)
    return not (outline.polygons or is_built(tags) or _ON_THE_GROUND.isdisjoint(tags))


def _strands(lines: list[list[_Corner]]) -> tuple[Any, bool]:
    """A node or a wire as a GeoJSON geometry, and whether it is whole. A wire that closes encloses nothing."""
    parts: list[dict[str, Any]] = []
    for known in ([list(corner) for corner in line if corner] for line in lines):
        runs = [known[:2], known[1:]] if len(known) > 2 and known[0] == known[-1] else [known]
        parts += [{"type": "LineString", "coordinates": run} for run in runs if len(run) > 1]
        parts += [{"type": "Point", "coordinates": run[0]} for run in runs if len(run) == 1]
    return {"type": "GeometryCollection", "geometries": parts} if parts else None, all(map(all, lines))


def _corner(node: Any) -> _Corner:
    return (float(node["lon"]), float(node["lat"])) if node and "lat" in node else None


def _corners(way: dict[str, Any], nodes: dict[Any, _Corner]) -> list[_Corner]:
    if "geometry" in way:
        return [_corner(node) for node in way["geometry"]]
    return [nodes.get(node) for node in way.get("nodes", [])]


def _footprint(lines: list[list[_Corner]]) -> tuple[Any, bool]:
    """A GeoJSON geometry, and whether the lines close. If they do not, it is the hull of what there is."""
    known = [corner for line in lines for corner in line if corner]
    if len(set(known)) < 2:
        return None, False
    if len(known) == sum(map(len, lines)) and min(map(len, lines)) > 1:
        if len(lines) == 1 and known[0] == known[-1]:
            return {"type": "Polygon", "coordinates": [[list(corner) for corner in known]]}, True
        rings = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines)))
        if shapely.is_closed(rings).all() and not (area := shapely.build_area(shapely.union_all(rings))).is_empty:
            return json.loads(shapely.to_geojson(area)), True
    hull = shapely.get_coordinates(shapely.MultiPoint(known).convex_hull)
    return {"type": "Polygon", "coordinates": [hull.tolist()]}, False
