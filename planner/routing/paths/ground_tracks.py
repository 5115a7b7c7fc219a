"""The shortest ground track that keeps a margin from the zones, on the visibility graph of their corners."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.arrays import Bools, Floats
from planner.routing.regions import shrunk

BORDERS_M = (250.0, 1000.0, 4000.0, 16_000.0, 64_000.0)
"""How far to look around the two ends. A far zone then costs nothing, until a way round a near one is missing."""
MAX_CORNERS = 400


def length_m(track: Floats) -> float:
    return float(np.linalg.norm(np.diff(track, axis=0), axis=1).sum())


class Tracks:
    def __init__(self, allowed: BaseGeometry) -> None:
        self._allowed, self._edge = allowed, allowed.boundary
        shapely.prepare(self._edge)
        self._graphs: dict[tuple[float, ...], _Graph] = {}

    def between(
        self, start: Floats, end: Floats, margin_m: float, slack_m: float, longest_m: float = math.inf
    ) -> Floats | None:
        """Points on the map from one allowed place to another, both included; None if no way is short enough.

        A larger slack gives fewer corners, but closes narrow ways.
        """
        ends = np.array([start[:2], end[:2]])
        if math.dist(*ends) < 1 or not shapely.dwithin(self._edge, shapely.linestrings(ends), margin_m):
            return ends
        for border_m in BORDERS_M:
            # Windows snap to a grid, so that flights share them.
            low, high = ends.min(axis=0) // border_m - 1, ends.max(axis=0) // border_m + 2
            window = (*(low * border_m).tolist(), *(high * border_m).tolist())
            if (key := (*window, margin_m, slack_m)) not in self._graphs:
                self._graphs[key] = _Graph(self._allowed.intersection(shapely.box(*window)), margin_m, slack_m)
            if (turns := self._graphs[key].turns(*ends)) is not None:
                track = np.array([ends[0], *(p for p in turns if np.any(p != ends, axis=1).all()), ends[1]])
                return track if length_m(track) <= longest_m else None
            if 2 * border_m > longest_m:
                break
        return None


class _Graph:
    def __init__(self, area: BaseGeometry, margin_m: float, slack_m: float) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import dijkstra

        while True:
            self._roomy = shapely.multipolygons(shapely.simplify(shrunk(area, margin_m + 1.1 * slack_m), slack_m))
            self._corners = _jutting_corners(self._roomy)
            if len(self._corners) <= MAX_CORNERS:
                break
            slack_m *= 2
        self._free = shapely.multipolygons(shrunk(area, margin_m))
        shapely.prepare(self._free)
        first, second = np.triu_indices(len(self._corners), 1)
        a, b = self._corners[first], self._corners[second]
        seen = self._in_view(a, b)
        edges = (np.linalg.norm(a - b, axis=1)[seen], (first[seen], second[seen]))
        graph = coo_array(edges, shape=(len(self._corners),) * 2).tocsr()
        self._distance_m, self._previous = dijkstra(graph, directed=False, return_predecessors=True)

    def turns(self, start: Floats, end: Floats) -> list[Floats] | None:
        a, b = self._entry(start), self._entry(end)
        turns: list[Floats] = []
        if not self._in_view(a[None], b[None])[0]:
            total_m = self._reach_m(a)[:, None] + self._distance_m + self._reach_m(b)
            if not np.isfinite(total_m).any():
                return None
            first, corner = np.unravel_index(total_m.argmin(), total_m.shape)
            while corner >= 0:
                turns.insert(0, self._corners[corner])
                corner = self._previous[first, corner]
        return [a, *turns, b]

    def _entry(self, point: Floats) -> Floats:
        """An end that is within the margin first moves straight away from the zone."""
        if shapely.contains_xy(self._free, *point) or self._roomy.is_empty:
            return point
        return np.asarray(shapely.get_coordinates(shapely.shortest_line(self._roomy, shapely.points(point)))[0])

    def _reach_m(self, point: Floats) -> Floats:
        seen = self._in_view(np.broadcast_to(point, self._corners.shape), self._corners)
        return np.where(seen, np.linalg.norm(self._corners - point, axis=1), math.inf)

    def _in_view(self, a: Floats, b: Floats) -> Bools:
        return np.asarray(shapely.covers(self._free, shapely.linestrings(np.stack([a, b], axis=1))))


def _jutting_corners(area: BaseGeometry) -> Floats:
    """The corners that point into the area: a shortest way turns at no other."""
    corners = [np.empty((0, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area))):
        points = shapely.get_coordinates(ring)[:-1]
        before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
        corners.append(points[before[:, 0] * after[:, 1] < before[:, 1] * after[:, 0]])
    return np.vstack(corners)
