"""Nearest neighbours. SciPy takes longer to import than a small plan takes to search, so small jobs do without it."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from planner.arrays import Floats, Ints

_MOST_PAIRS = 3_000_000  # that one tree compares one by one


class KDTree:
    """The part of `scipy.spatial.KDTree` that the planner uses, with the same answers but for the order of ties."""

    def __init__(self, points: Floats) -> None:
        self._points, self._pairs = np.array(points, dtype=np.float64), 0

    def query(self, points: Floats, k: int = 1, distance_upper_bound: float = math.inf) -> tuple[Floats, Ints]:
        """For rows of points. A missing neighbour is infinitely far, and its row is one past the last."""
        if self._is_large(len(points)):
            distances, rows = self._tree.query(points, k, distance_upper_bound=distance_upper_bound)
            return distances, rows
        apart = np.pad(self._distances(points), ((0, 0), (0, k)), constant_values=math.inf)
        rows = apart.argmin(axis=1)[:, None] if k == 1 else np.argsort(apart, axis=1, kind="stable")[:, :k]
        distances = np.take_along_axis(apart, rows, axis=1)
        missing = distances >= distance_upper_bound
        distances[missing], rows[missing] = math.inf, len(self._points)
        return (distances[:, 0], rows[:, 0]) if k == 1 else (distances, rows)

    def query_ball_point(self, point: Floats, radius: float) -> list[int]:
        """The rows within a radius of one point, in order."""
        if self._is_large(1):
            return sorted(self._tree.query_ball_point(point, radius))
        return list(np.flatnonzero(self._distances(point[None])[0] <= radius).tolist())

    def _is_large(self, asked: int) -> bool:
        self._pairs += asked * len(self._points)
        return self._pairs > _MOST_PAIRS

    def _distances(self, points: Floats) -> Floats:
        if not (np.isfinite(points).all() and np.isfinite(self._points).all()):
            raise ValueError("points must be finite")
        steps = (points[:, None, axis] - self._points[:, axis] for axis in range(points.shape[1]))
        return np.asarray(np.sqrt(sum(step * step for step in steps)))

    @cached_property
    def _tree(self) -> Any:
        from scipy import spatial

        return spatial.KDTree(self._points)
