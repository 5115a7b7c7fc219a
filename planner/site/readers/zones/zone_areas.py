"""From a zone's outline to a valid area on the map."""

import math
import re
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from planner.arrays import Floats
from planner.errors import InputError
from planner.geodesy import WGS84, LocalFrame
from planner.site.readers.outlines import Outline, Rings
from planner.site.terrain import Box

MAX_ZONE_CORNERS = 500_000
KEPT_BEYOND_M = 50_000.0
LARGEST_RADIUS_M = 500_000.0
LEAST_BARE_RADIUS = 10.0
"""A smaller radius with no unit is as likely to be in kilometres or miles."""
EDGE_ERROR_M = 0.02
"""Edges are straight in latitude and longitude, to GeoJSON and ArduPilot alike. The map follows them this closely."""
_THINNEST_DEG = 1e-6
_MIRROR_DEG = 10.0  # where latitude and longitude are closer than this, one country may hold a place and its mirror
_RADIUS_UNIT = re.compile(r"(radius.?)?(units?|uom)")
_BUFFER = re.compile(r"(buffer|setback|stand.?off)(.?(m|ft|km|nm|met[er]+s|feet))?")
_METRES = re.compile(r"(?i)m|met(er|re)s?")


class Surroundings:
    """The part of the earth that is near enough to matter. A far zone would be no polygon at all on the map.

    Its longitudes run on across the 180th meridian, on the site's side of it.
    """

    def __init__(self, frame: LocalFrame, box: Box) -> None:
        half_lat = (max(map(abs, box)) + KEPT_BEYOND_M) / 110_000
        half_lon = min(half_lat / math.cos(math.radians(min(abs(frame.lat) + half_lat, 90))), 179)
        south, north = max(frame.lat - half_lat, -90), min(frame.lat + half_lat, 90)
        self._frame = frame
        self._extent = shapely.box(frame.lon - half_lon, south, frame.lon + half_lon, north)
        self._corners = 0
        near_deg = max(map(abs, box)) / 110_000 / max(math.cos(math.radians(frame.lat)), 0.01)
        self._mirror = shapely.Point(frame.lat, frame.lon).buffer(near_deg, cap_style="square")

    def require_few_corners(self, outlines: list[Outline], path: Path) -> None:
        """A quick refusal, before any area is worked out. It counts the rings that begin near the site."""
        rings = [array for outline in outlines for array in outline.arrays]
        lon, lat = np.reshape([ring[0] for ring in rings], (-1, 2)).T
        _require_few(sum(map(len, compress(rings, shapely.contains_xy(self._extent, lon, lat)))), path)

    def area_of(self, outline: Outline, inside: bool, path: Path) -> tuple[shapely.Geometry, bool]:
        """Its near part in degrees, which may be empty, and whether its outline crosses itself."""
        circles = _circles(outline, inside, path)
        polygons = outline.polygons + circles
        drawn = [self._in_degrees(rings) for rings in polygons]
        loose = [self._in_degrees([array]) for array in outline.lines + ([] if polygons else outline.points)]
        if (drawn or loose) and not shapely.intersects(shapely.envelope(drawn + loose), self._extent).any():
            self._require_longitude_first(outline, path)
            return shapely.Polygon(), False
        _require_no_buffer(outline, path)
        self._corners += sum(len(ring) for rings in polygons for ring in rings)
        _require_few(self._corners, path)
        # Where an outline laps itself, ArduPilot counts the lap as outside it. Either way, the lap is forbidden.
        whole = shapely.union_all(_parts(shapely.make_valid(drawn, method="linework" if inside else "structure")))
        crossed = not shapely.is_valid(drawn).all()
        if crossed and not inside:  # what has no width, as a cable is drawn, is kept out of too
            edges = shapely.make_valid(shapely.boundary(drawn))
            whole = shapely.union_all([whole, *shapely.buffer(edges, _THINNEST_DEG, quad_segs=1)])
        # A point beside a polygon only places its label, and a line along its edge only draws it.
        strays = loose and not whole.buffer(1e-5).covers(shapely.multipoints(shapely.get_coordinates(loose)))
        if strays or not polygons:
            raise InputError(
                f"{path}: {outline.label} is no area, but a point, an open line or nothing; "
                "close it, give a point the property radius_m, or remove it"
            )
        if whole.is_empty:
            raise InputError(f"{path}: {outline.label} encloses no area; give it three corners that are not in line")
        return whole & self._extent, crossed

    def on_map(self, area: shapely.Geometry) -> shapely.Geometry:
        curved = shapely.segmentize(shapely.MultiPolygon(_parts(area)), 0.002)
        flat = shapely.transform(curved, lambda corners: self._frame.to_map(corners[:, 1], corners[:, 0])[:, :2])
        return shapely.make_valid(shapely.simplify(flat, EDGE_ERROR_M), method="structure", keep_collapsed=False)

    def _require_longitude_first(self, outline: Outline, path: Path) -> None:
        """A zone that is far off only because its coordinates are swapped would be dropped without a word."""
        if abs(self._frame.lat - self._frame.lon) < _MIRROR_DEG:
            return
        corners = np.concatenate(outline.arrays)
        if np.ptp(corners, axis=0).max() < 1 and shapely.MultiPoint(corners).envelope.intersects(self._mirror):
            raise InputError(
                f"{path}: {outline.label} is far away, but would be at the site with its latitude and longitude "
                "swapped; put them in the other order, or remove it"
            )

    def _in_degrees(self, rings: Rings) -> shapely.Polygon:
        loops = []
        for ring in rings:
            lon, lat = np.vstack([ring, ring[[0, 0, 0]]]).T
            if np.ptp(lon) < 360:  # one that spans the globe from edge to edge means just that
                # By whole turns, or rounding could part a ring's last corner from its first.
                run_on = np.unwrap(lon, period=360)
                run_on -= 360 * np.round(((run_on.min() + run_on.max()) / 2 - self._frame.lon) / 360)
                lon = lon + 360 * np.round((run_on - lon) / 360)
            loops.append(np.column_stack([lon, lat]))
        return shapely.Polygon(loops[0], loops[1:])


def polygonal(shape: shapely.Geometry) -> shapely.Geometry | None:
    """A shape's polygons alone, if it has any."""
    parts = _parts(shape)
    if len(parts) > 1:
        return shapely.MultiPolygon(parts)
    return parts[0] if parts else None


def _require_no_buffer(outline: Outline, path: Path) -> None:
    """Nothing tells whether the shape already includes such a distance, or is still to be widened by it."""
    for key, value in outline.properties.items():
        if _BUFFER.fullmatch(key) and re.search(r"[1-9]", str(value)):
            raise InputError(
                f"{path}: {outline.label} has {key} = {str(value)[:30]}, which Hoverlink does not apply; "
                "draw the zone with that distance included, and remove the field"
            )


def _require_few(corners: int, path: Path) -> None:
    if corners > MAX_ZONE_CORNERS:
        raise InputError(f"{path} brings the zones to over {MAX_ZONE_CORNERS:,} corners, the limit; cut it down")


def _parts(shapes: Any) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return list(parts[shapely.area(parts) > 0])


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
    is_bare = "radius_m" not in outline.properties
    if is_bare and not all(_METRES.fullmatch(str(unit).strip()) for unit in units):
        raise InputError(f"{path}: the radius of {outline.label} is in another unit; give it in metres, as radius_m")
    if is_bare and not units and 0 < radius_m < LEAST_BARE_RADIUS:
        raise InputError(f"{path}: the radius of {outline.label} is {radius_m:g}, with no unit; give it as radius_m")
    if not 0 < radius_m <= LARGEST_RADIUS_M:
        raise InputError(f"{path}: the radius of {outline.label} must be metres, above 0 and to {LARGEST_RADIUS_M:g}")
    sides = min(max(16, math.ceil(math.pi * math.sqrt(radius_m))), 360)  # strays by half a metre, up to 13 km
    reach_m = radius_m - 2 * EDGE_ERROR_M if inside else radius_m / math.cos(math.pi / sides) + 2 * EDGE_ERROR_M
    _require_few(len(outline.points) * sides, path)
    return [[round_about(centre, np.arange(sides) * 360 / sides, reach_m)] for centre in outline.points]


def round_about(starts: Floats, bearings_deg: Floats, lengths_m: Floats | float) -> Floats:
    """Rows of longitude and latitude, so far from one or more such rows."""
    lon, lat, bearings, lengths = map(np.array, np.broadcast_arrays(*starts.T, bearings_deg, lengths_m))
    return np.column_stack(WGS84.fwd(lon, lat, bearings, lengths)[:2])
