"""Where the zones let a vehicle go on the map, and the shortest way between two places there."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from shapely.geometry.base import BaseGeometry

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.geodesy import GeoPoint
from planner.routing.margins import SPARE_M, margin_tiers
from planner.settings import Settings
from planner.site import Site

WORLD_M = 5e6
MAX_CORNERS = 400


def has_zones(site: Site) -> bool:
    return site.zones.inside is not None or site.zones.outside is not None


def allowed_area(site: Site) -> BaseGeometry:
    """All of the map that the zones allow."""
    inside, outside = site.zones.inside, site.zones.outside
    area = shapely.box(-WORLD_M, -WORLD_M, WORLD_M, WORLD_M) if inside is None else inside
    return area if outside is None else area.difference(outside)


def reachable_area(site: Site, settings: Settings, homes: Sequence[GeoPoint]) -> BaseGeometry | None:
    """Where on the map a station can be reached through the zones; None if there are no zones."""
    if not has_zones(site):
        return None
    regions = Regions(site, settings)
    return shapely.multipolygons(regions.parts[np.unique(regions.of_homes(homes))] if homes else regions.parts)


class Regions:
    """The parts of the allowed area that no route joins, as gaps too narrow to fly through are closed."""

    def __init__(self, site: Site, settings: Settings) -> None:
        self._site, self._margin_m = site, margin_tiers(settings)[-1].zone_m
        self.parts = _shrunk(allowed_area(site), self._margin_m + 2 * SPARE_M)
        self._tree = shapely.STRtree(self.parts)

    def of(self, points: Floats) -> Ints:
        """The part that each point is in or beside, and -1 where the zones leave it no room."""
        found = np.zeros(len(points), dtype=np.int64)
        if has_zones(self._site):
            found[:] = -1
            spots = shapely.points(points[:, :2])
            rows, parts = self._tree.query_nearest(spots, max_distance=2 * self._margin_m + 1, all_matches=False)
            found[rows] = parts
            found[self._site.zone_gap_m(points, self._margin_m) < self._margin_m] = -1
        return found

    def of_homes(self, homes: Sequence[GeoPoint]) -> Ints:
        found = self.of(self._site.frame.map_points(tuple(homes)))
        for home, part in zip(homes, found, strict=True):
            if part < 0:
                raise InputError(
                    f"the home at {home.lat},{home.lon} lies where the zones forbid flight, or leave no room for it; "
                    "move the home or change the zones"
                )
        return found


class Tracks:
    """Shortest ground tracks that keep a margin from the zones, on the visibility graph of the corners."""

    def __init__(self, site: Site, margin_m: float, slack_m: float) -> None:
        """A larger slack gives tracks with fewer corners, but closes narrow ways."""
        allowed = allowed_area(site)
        while True:
            parts = _shrunk(allowed, margin_m + 1.1 * slack_m)
            self._roomy = shapely.multipolygons(shapely.simplify(parts, slack_m))
            self._corners = _jutting_corners(self._roomy)
            if len(self._corners) <= MAX_CORNERS:
                break
            slack_m *= 2
        self._free = shapely.multipolygons(_shrunk(allowed, margin_m))
        shapely.prepare(self._free)
        first, second = np.triu_indices(len(self._corners), 1)
        a, b = self._corners[first], self._corners[second]
        seen = self._in_view(a, b)
        edges = (np.linalg.norm(a - b, axis=1)[seen], (first[seen], second[seen]))
        graph = coo_array(edges, shape=(len(self._corners),) * 2).tocsr()
        self._distance_m, self._previous = dijkstra(graph, directed=False, return_predecessors=True)

    def between(self, start: Floats, end: Floats) -> Floats | None:
        """Points on the map from one place to another, both included; None if there is no way."""
        if math.dist(start[:2], end[:2]) < SPARE_M:
            return np.array([start[:2], end[:2]])
        a, b = self._entry(start[:2]), self._entry(end[:2])
        turns: list[Floats] = []
        if not self._in_view(a[None], b[None])[0]:
            total_m = self._reach_m(a)[:, None] + self._distance_m + self._reach_m(b)
            if not np.isfinite(total_m).any():
                return None
            first, corner = np.unravel_index(total_m.argmin(), total_m.shape)
            while corner >= 0:
                turns.insert(0, self._corners[corner])
                corner = self._previous[first, corner]
        turns = [point for point in (a, *turns, b) if min(math.dist(point, start[:2]), math.dist(point, end[:2])) > 0]
        return np.array([start[:2], *turns, end[:2]])

    def _entry(self, point: Floats) -> Floats:
        if shapely.contains_xy(self._free, *point) or self._roomy.is_empty:
            return point
        return np.asarray(shapely.get_coordinates(shapely.shortest_line(self._roomy, shapely.points(point)))[0])

    def _reach_m(self, point: Floats) -> Floats:
        seen = self._in_view(np.broadcast_to(point, self._corners.shape), self._corners)
        return np.where(seen, np.linalg.norm(self._corners - point, axis=1), math.inf)

    def _in_view(self, a: Floats, b: Floats) -> Bools:
        return np.asarray(shapely.covers(self._free, shapely.linestrings(np.stack([a, b], axis=1))))


def _shrunk(area: BaseGeometry, margin_m: float) -> np.ndarray:
    parts = shapely.get_parts(area.buffer(-margin_m, join_style="mitre", mitre_limit=1.5))
    return np.asarray(parts[~shapely.is_empty(parts)])


def _jutting_corners(area: BaseGeometry) -> Floats:
    """The corners that point into the area: a shortest way turns at no other."""
    corners = [np.empty((0, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area))):
        points = shapely.get_coordinates(ring)[:-1]
        before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
        corners.append(points[before[:, 0] * after[:, 1] < before[:, 1] * after[:, 0]])
    return np.vstack(corners)
