"""From a zone's outline to a valid area on the map."""

import math
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from planner.arrays import Floats
from planner.errors import InputError
from planner.geodesy import WGS84, LocalFrame
from planner.site.readers.outlines import Outline, Rings
from planner.site.readers.zones.zone_radii import most_radius_m, radius_m
from planner.site.terrain import Box
from planner.wording import option

MAX_ZONE_CORNERS = 500_000
KEPT_BEYOND_M = 50_000.0
DOUBT_M, POINT_DOUBT_M = 2000.0, 9300.0
"""How far a faulty zone may reach beyond what it draws. A bare point may be an airfield, closed for 5 NM."""
EDGE_ERROR_M = 0.02
"""Edges are straight in latitude and longitude, to GeoJSON and ArduPilot alike. The map follows them this closely."""
_THINNEST_DEG = 1e-6
_MIRROR_DEG = 10.0  # where latitude and longitude are closer than this, one country may hold a place and its mirror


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
        if outline.fault:
            raise InputError(outline.fault)
        if outline.arrays and self.utmost(outline).is_empty:
            self.require_longitude_first(outline, path)
            return shapely.Polygon(), False
        reach_m = radius_m(outline, inside, path)
        polygons = outline.polygons + (self._widened(outline, reach_m, inside, path) if reach_m else [])
        drawn = [self._in_degrees(rings) for rings in polygons]
        loose = [] if reach_m else outline.lines + ([] if polygons else outline.points)
        self._corners += sum(len(ring) for rings in polygons for ring in rings)
        _require_few(self._corners, path)
        # Where an outline laps itself, ArduPilot counts the lap as outside it. Either way, the lap is forbidden.
        whole = shapely.union_all(_parts(shapely.make_valid(drawn, method="linework" if inside else "structure")))
        crossed = not shapely.is_valid(drawn).all()
        if crossed and not inside:  # what has no width, as a cable is drawn, is kept out of too
            edges = shapely.make_valid(shapely.boundary(drawn))
            whole = shapely.union_all([whole, *shapely.buffer(edges, _THINNEST_DEG, quad_segs=1)])
        # A point beside a polygon only places its label, and a line along its edge only draws it.
        strays = loose and not self.covers(whole, loose)
        if strays or not (polygons or reach_m):
            raise InputError(
                f"{path}: {outline.label} is no area, but a point, an open line or nothing; "
                f"give it the property radius_m, close it, or remove it. A wire or mast may go in {option('buildings')}"
            )
        if whole.is_empty and polygons:
            raise InputError(f"{path}: {outline.label} encloses no area; give it three corners that are not in line")
        return whole & self._extent, crossed

    def utmost(self, outline: Outline) -> shapely.Geometry:
        """All near ground that it could mean, whatever is wrong with it, in degrees."""
        hull = shapely.convex_hull(shapely.multipoints(np.vstack([self._run_on(array) for array in outline.arrays])))
        west, south, east, north = hull.bounds
        reach_deg = (most_radius_m(outline) + (POINT_DOUBT_M if outline.points else DOUBT_M)) / 110_000
        if outline.fault:  # a corner that was lost may lie as far out as the rest are apart
            reach_deg += max(east - west, north - south)
        if reach_deg > 90:
            return self._extent
        scale = np.array([max(math.cos(math.radians(min(max(-south, north) + reach_deg, 90))), 0.001), 1])
        grown = shapely.transform(hull, lambda corners: corners * scale).buffer(reach_deg)
        return shapely.transform(grown, lambda corners: corners / scale) & self._extent

    def covers(self, area: shapely.Geometry, arrays: list[Floats]) -> bool:
        """Whether points and lines lie in an area, or within a metre of it."""
        return bool(shapely.covers(area.buffer(1e-5), [self._line(array) for array in arrays]).all())

    def on_map(self, area: shapely.Geometry) -> shapely.Geometry:
        flat = self._flat(shapely.MultiPolygon(_parts(area)))
        return shapely.make_valid(shapely.simplify(flat, EDGE_ERROR_M), method="structure", keep_collapsed=False)

    def require_longitude_first(self, outline: Outline, path: Path) -> None:
        """A zone that is far off only because its coordinates are swapped would be dropped without a word."""
        if abs(self._frame.lat - self._frame.lon) < _MIRROR_DEG:
            return
        corners = np.concatenate(outline.arrays)
        if np.ptp(corners, axis=0).max() < 1 and shapely.MultiPoint(corners).envelope.intersects(self._mirror):
            raise InputError(
                f"{path}: {outline.label} is far away, but would be at the site with its latitude and longitude "
                "swapped; put them in the other order, or remove it"
            )

    def _widened(self, outline: Outline, reach_m: float, inside: bool, path: Path) -> list[Rings]:
        """Circles round its points and corridors along its lines, as polygons that allow no more than those do."""
        sides = min(max(16, math.ceil(math.pi * math.sqrt(reach_m))), 360)  # strays by half a metre, up to 13 km
        reach_m = reach_m - 2 * EDGE_ERROR_M if inside else reach_m / math.cos(math.pi / sides) + 2 * EDGE_ERROR_M
        _require_few(len(outline.points) * sides, path)
        polygons = [[round_about(centre, np.arange(sides) * 360 / sides, reach_m)] for centre in outline.points]
        for array in outline.lines + ([] if inside else outline.loops):
            if reach_m > KEPT_BEYOND_M:
                raise InputError(f"{path}: {outline.label} is too wide for a line; draw it as a polygon")
            # GEOS may smooth a buffer's outline outward by a hundredth of its reach.
            line = self._flat(self._line(array) & self._extent)
            corridor = line.buffer(reach_m * (0.99 if inside else 1), quad_segs=sides // 2)
            for part in _parts(shapely.segmentize(shapely.simplify(corridor, EDGE_ERROR_M / 4), 200)):
                rings = map(shapely.get_coordinates, shapely.get_rings(part))
                polygons.append([np.column_stack(self._frame.from_map(ring)[::-1]) for ring in rings])
        return polygons

    def _flat(self, shape: shapely.Geometry) -> shapely.Geometry:
        curved = shapely.segmentize(shape, 0.002)
        return shapely.transform(curved, lambda corners: self._frame.to_map(corners[:, 1], corners[:, 0])[:, :2])

    def _line(self, array: Floats) -> shapely.Geometry:
        corners = self._run_on(array)
        return shapely.LineString(corners) if np.ptp(corners, axis=0).any() else shapely.Point(corners[0])

    def _in_degrees(self, rings: Rings) -> shapely.Polygon:
        shell, *holes = (self._run_on(np.vstack([ring, ring[[0, 0, 0]]])) for ring in rings)
        return shapely.Polygon(shell, holes)

    def _run_on(self, array: Floats) -> Floats:
        lon, lat = array.T
        if np.ptp(lon) < 360:  # one that spans the globe from edge to edge means just that
            # By whole turns, or rounding could part a ring's last corner from its first.
            run_on = np.unwrap(lon, period=360)
            run_on -= 360 * np.round(((run_on.min() + run_on.max()) / 2 - self._frame.lon) / 360)
            lon = lon + 360 * np.round((run_on - lon) / 360)
        return np.column_stack([lon, lat])


def polygonal(shape: shapely.Geometry) -> shapely.Geometry | None:
    """A shape's polygons alone, if it has any."""
    parts = _parts(shape)
    if len(parts) > 1:
        return shapely.MultiPolygon(parts)
    return parts[0] if parts else None


def _require_few(corners: int, path: Path) -> None:
    if corners > MAX_ZONE_CORNERS:
        raise InputError(f"{path} brings the zones to over {MAX_ZONE_CORNERS:,} corners, the limit; cut it down")


def _parts(shapes: Any) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return list(parts[shapely.area(parts) > 0])


def round_about(starts: Floats, bearings_deg: Floats, lengths_m: Floats | float) -> Floats:
    """Rows of longitude and latitude, so far from one or more such rows."""
    lon, lat, bearings, lengths = map(np.array, np.broadcast_arrays(*starts.T, bearings_deg, lengths_m))
    return np.column_stack(WGS84.fwd(lon, lat, bearings, lengths)[:2])
