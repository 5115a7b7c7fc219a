"""Reads `--zones`: GeoJSON, KML or KMZ, or the fence of a QGroundControl plan."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from planner.arrays import Floats
from planner.errors import InputError
from planner.files.text import ZIP_MARK, decode, parse_json, parse_xml, read_bytes
from planner.findings import Findings
from planner.geodesy import WGS84, LocalFrame
from planner.site.model import Zones
from planner.site.readers.outlines import Outline, Rings, coordinates, geojson_outlines, kml_outlines, require_degrees
from planner.site.readers.zone_marks import is_inside
from planner.site.terrain import Box
from planner.wording import tallied

MAX_FILE_BYTES = 50_000_000
MAX_ZONE_CORNERS = 500_000
KEPT_BEYOND_M = 50_000.0
LARGEST_RADIUS_M = 500_000.0
EDGE_ERROR_M = 0.02
"""Edges are straight in latitude and longitude, to GeoJSON and ArduPilot alike. The map follows them this closely."""
HOW_TO_MARK = 'give it the property "zone": "inside" or "outside", or put "stay inside" or "keep out" in its name'
_RADIUS_UNIT = re.compile(r"(radius.?)?(units?|uom)")
_METRES = re.compile(r"(?i)m|met(er|re)s?")


def read_zones(path: Path, frame: LocalFrame, box: Box, users: Floats, findings: Findings) -> Zones:
    outlines, is_fence = _outlines(path)
    areas: dict[bool | None, dict[str, shapely.Geometry]] = {True: {}, False: {}, None: {}}
    shapeless, crossed, corners = [], [], 0
    for outline in outlines:
        inside = is_inside(outline, path)
        polygons = outline.polygons + _circles(outline, bool(inside), path)
        if not polygons and inside is not None:
            raise InputError(f"{path}: {outline.label} is marked as a zone but is no area; close it or give a radius")
        if not polygons:
            shapeless.append(outline.label)
            continue
        if (corners := corners + sum(len(ring) for rings in polygons for ring in rings)) > MAX_ZONE_CORNERS:
            raise InputError(f"{path} has over {MAX_ZONE_CORNERS:,} corners, the limit; cut it down to the site")
        drawn = [_in_degrees(rings, frame) for rings in polygons]
        if not shapely.is_valid(drawn).all():
            crossed.append(outline.label)
        # Where an outline laps itself, ArduPilot counts the lap as outside it. Either way, the lap is forbidden.
        whole = shapely.union_all(_parts(shapely.make_valid(drawn, method="linework" if inside else "structure")))
        if whole.is_empty:
            raise InputError(f"{path}: {outline.label} encloses no area; give it three corners that are not in line")
        areas[inside][outline.label] = _on_map(whole, frame, box)
    if not any(areas.values()):
        raise InputError(f"{path} holds no areas; draw the zones as polygons")

    _remark(areas, shapeless, crossed, path, findings)
    for label, area in areas[None].items():
        if all(shapely.contains_xy(area, some[:, 0], some[:, 1]).all() for some in (users[:1], users)):
            raise InputError(f"{path}: {label} holds every user but does not say which side to fly on; {HOW_TO_MARK}")
    forbidden = shapely.union_all([*areas[False].values(), *areas[None].values()])
    zones = Zones(_allowed(list(areas[True].values()), is_fence, path, findings), _area(forbidden))
    window = shapely.box(*box)
    if (window if zones.inside is None else window & zones.inside).difference(forbidden).is_empty:
        raise InputError(
            f"{path} leaves nowhere to fly near the users; check its marks and the order of its coordinates"
        )
    if zones.inside is None and not window.intersects(forbidden):
        findings.warnings.append(
            f"{path} has no zone near the survey. Check the file, and the order of its coordinates."
        )
    return zones


def _outlines(path: Path) -> tuple[list[Outline], bool]:
    """The file's shapes, told by its contents, and whether they are an autopilot's fence."""
    data = read_bytes(path, max_bytes=MAX_FILE_BYTES)
    text = "<" if data.startswith(ZIP_MARK) else decode(data, path)
    first = text.lstrip()[:1]
    if first == "<":
        return kml_outlines(parse_xml(data, path, max_bytes=MAX_FILE_BYTES), path), False
    if first not in ("{", "["):
        raise InputError(f"{path} is not GeoJSON, KML or a QGroundControl .plan; save the zones as one of those")
    value = parse_json(text, path)
    if isinstance(value, dict) and ("geoFence" in value or "fileType" in value):
        return _fence_outlines(value.get("geoFence", value), path), True
    return geojson_outlines(value, path), False


def _fence_outlines(fence: Any, path: Path) -> list[Outline]:
    try:
        # The first version of the format has one polygon, to stay inside.
        polygons = [{"polygon": fence["polygon"], "inclusion": True}] if fence.get("polygon") else []
        outlines = [
            Outline(f"polygon {n}", {"inclusion": item.get("inclusion")}, [[coordinates(item["polygon"])[:, ::-1]]])
            for n, item in enumerate(polygons + fence.get("polygons", []), 1)
        ]
        for n, item in enumerate(fence.get("circles", []), 1):
            properties = {"inclusion": item.get("inclusion"), "radius": item["circle"]["radius"]}
            outlines.append(Outline(f"circle {n}", properties, [], [coordinates([item["circle"]["center"]])[:, ::-1]]))
    except (TypeError, ValueError, KeyError, AttributeError, OverflowError):
        raise InputError(f"{path} has a damaged fence; save it again from QGroundControl") from None
    if not outlines:
        raise InputError(f"{path} has no fence; draw one under Fence in QGroundControl's plan view")
    return require_degrees(outlines, path)


def _circles(outline: Outline, inside: bool, path: Path) -> list[Rings]:
    """Points with a radius, as polygons that allow no more than the circles do."""
    given = outline.properties.get("radius_m", outline.properties.get("radius"))
    if given is None or not outline.points:
        return []
    try:
        radius_m = float(given)
    except (TypeError, ValueError, OverflowError):
        radius_m = math.nan
    units = [value for key, value in outline.properties.items() if _RADIUS_UNIT.fullmatch(key)]
    if "radius_m" not in outline.properties and not all(_METRES.fullmatch(str(unit).strip()) for unit in units):
        raise InputError(f"{path}: the radius of {outline.label} is in another unit; give it in metres, as radius_m")
    if not 0 < radius_m <= LARGEST_RADIUS_M:
        raise InputError(f"{path}: the radius of {outline.label} must be metres, above 0 and to {LARGEST_RADIUS_M:g}")
    sides = min(max(16, math.ceil(math.pi * math.sqrt(radius_m))), 360)  # strays by half a metre, up to 13 km
    reach_m = radius_m - 2 * EDGE_ERROR_M if inside else radius_m / math.cos(math.pi / sides) + 2 * EDGE_ERROR_M
    if len(outline.points) * sides > MAX_ZONE_CORNERS:
        raise InputError(f"{path}: {outline.label} has too many circles; cut it down to the site")
    bearings, each = np.arange(sides) * 360 / sides, np.ones(sides)
    rims = [WGS84.fwd(lon * each, lat * each, bearings, reach_m * each) for ((lon, lat),) in outline.points]
    return [[np.column_stack(rim[:2])] for rim in rims]


def _in_degrees(rings: Rings, frame: LocalFrame) -> shapely.Polygon:
    """A polygon whose longitudes run on across the 180th meridian, on the site's side of it."""
    loops = []
    for ring in rings:
        lon, lat = np.vstack([ring, ring[[0, 0, 0]]]).T
        if np.ptp(lon) < 360:  # one that spans the globe from edge to edge means just that
            lon = np.unwrap(lon, period=360)
            lon -= 360 * np.round(((lon.min() + lon.max()) / 2 - frame.lon) / 360)
        loops.append(np.column_stack([lon, lat]))
    return shapely.Polygon(loops[0], loops[1:])


def _on_map(area: shapely.Geometry, frame: LocalFrame, box: Box) -> shapely.Geometry:
    """The part that is near enough to matter. A far part would be no polygon at all on the map."""
    half_lat = (max(map(abs, box)) + KEPT_BEYOND_M) / 110_000
    half_lon = min(half_lat / math.cos(math.radians(min(abs(frame.lat) + half_lat, 90))), 179)
    south, north = max(frame.lat - half_lat, -90), min(frame.lat + half_lat, 90)
    near = area & shapely.box(frame.lon - half_lon, south, frame.lon + half_lon, north)
    curved = shapely.segmentize(shapely.MultiPolygon(_parts(near)), 0.002)
    flat = shapely.transform(curved, lambda corners: frame.to_map(corners[:, 1], corners[:, 0])[:, :2])
    return shapely.make_valid(shapely.simplify(flat, EDGE_ERROR_M), method="structure", keep_collapsed=False)


def _parts(shapes: Any) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return list(parts[shapely.area(parts) > 0])


def _area(shape: shapely.Geometry) -> shapely.Geometry | None:
    parts = _parts(shape)
    return shapely.MultiPolygon(parts) if len(parts) > 1 else parts[0] if parts else None


def _allowed(areas: list[shapely.Geometry], is_fence: bool, path: Path, findings: Findings) -> shapely.Geometry | None:
    if not areas:
        return None
    allowed = _area(shapely.intersection_all(areas) if is_fence else shapely.union_all(areas))
    if allowed is None and is_fence and len(areas) > 1:
        raise InputError(
            f"the inclusion fences of {path} share no ground near the users, and by default ArduPilot keeps a vehicle "
            "inside all of them at once; join them into one polygon"
        )
    if len(areas) > 1:
        meaning = "all of them at once, as ArduPilot does by default" if is_fence else "any one of them"
        findings.warnings.append(f"{path} has {len(areas)} areas to stay inside. The plan stays inside {meaning}.")
    return allowed or shapely.Polygon()


def _remark(
    areas: dict[bool | None, dict[str, shapely.Geometry]],
    shapeless: list[str],
    crossed: list[str],
    path: Path,
    findings: Findings,
) -> None:
    rules = {"stay inside": [*areas[True]], "keep out of": [*areas[False], *areas[None]]}
    read = "; ".join(f"{rule} {tallied('area', labels)}" for rule, labels in rules.items() if labels)
    findings.notes.append(f"Zones from {path.name}, at every height: {read}.")
    if areas[None]:
        findings.warnings.append(
            f"{path}: unmarked, and so kept out of: {tallied('area', [*areas[None]])}. To mark an area, {HOW_TO_MARK}."
        )
    if shapeless:
        findings.warnings.append(f"{path}: left out as points or open lines: {tallied('shape', shapeless)}.")
    if crossed:
        findings.warnings.append(
            f"{path}: repaired for crossing itself: {tallied('outline', crossed)}. Check the fence."
        )
