"""Ground inferred from a few points on it, for surveys with absolute heights and no terrain file."""

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree

from planner.arrays import Floats
from planner.site.terrain import Box, Terrain

FINEST_STEP_M = 2.0
MOST_STEPS = 600
MOST_TRIANGULATED = 20_000
ALT_STEP_M = 1 / 64
"""Altitudes are cut down to multiples of this, which float32 holds exactly and which compress well."""
NEIGHBOURS = 8
WILD_M = 15.0
"""A height is wild if it is this much farther from its neighbours' than their own scatter and a slope explain."""
LIKELY_SLOPE = 0.2


def wild_rises_m(points: Floats) -> Floats:
    """How far each wild point stands above its neighbours, or below them if negative. It is 0 for every other.

    Where nothing tells which are the wild ones, as of two points, none is.

    >>> wild_rises_m(np.array([[0, 0, 81.0], [50, 0, 8], [0, 20, 82], [9, 9, 81]])).tolist()
    [0.0, -73.0, 0.0, 0.0]
    """
    if len(points) < 3:
        return np.zeros(len(points))
    apart_m, nearest = KDTree(points[:, :2]).query(points[:, :2], min(NEIGHBOURS + 1, len(points)))
    # Of several on one spot, a point need not come first among its own neighbours.
    own_last = np.argsort(nearest == np.arange(len(points))[:, None], axis=1, kind="stable")[:, :-1]
    around_m = points[np.take_along_axis(nearest, own_last, axis=1), 2]
    usual_m = np.median(around_m, axis=1)
    scatter_m = np.median(np.abs(around_m - usual_m[:, None]), axis=1)
    rise_m = points[:, 2] - usual_m
    wild = np.abs(rise_m) > WILD_M + 4 * scatter_m + LIKELY_SLOPE * np.median(apart_m[:, 1:], axis=1)
    return np.where(wild & (wild.sum() < len(points) / 2), rise_m, 0.0)


def terrain_through(points: Floats, box: Box) -> Terrain:
    """Even slopes between map points, as nearly as a grid allows, and never above one of them."""
    low, high = np.array(box).reshape(2, 2)
    steps = np.clip(np.ceil((high - low) / FINEST_STEP_M), 1, MOST_STEPS).astype(np.int64)
    # A rim as high as the nearest point carries the surface outward, and lets even one point be triangulated.
    shares = np.linspace(-0.01, 1.01, 9)
    rim = low + (high - low) * [(u, v) for u in shares for v in shares if not (0 < u < 1 and 0 < v < 1)]
    rim_m = points[KDTree(points[:, :2]).query(rim)[1], 2]
    some = points[:: len(points) // MOST_TRIANGULATED + 1]
    surface = LinearNDInterpolator(np.vstack([some[:, :2], rim]), np.r_[some[:, 2], rim_m])
    alt_m = surface(*np.meshgrid(*(np.linspace(low[k], high[k], steps[k] + 1) for k in (0, 1))))

    place = (points[:, :2] - low) / (high - low) * steps
    first = np.minimum(place.astype(np.int64), steps - 1)
    corners = [(first + corner).T[::-1] for corner in ((0, 0), (1, 0), (0, 1), (1, 1))]
    weights = [(1 - np.abs(corner[::-1].T - place)).prod(axis=1) for corner in corners]
    excess_m = sum(alt_m[*corner] * weight for corner, weight in zip(corners, weights, strict=True)) - points[:, 2]
    lowering_m = np.zeros_like(alt_m)
    for row, column in corners:
        np.maximum.at(lowering_m, (row, column), excess_m)
    return Terrain.on_map(np.floor((alt_m - lowering_m + 1e-9) / ALT_STEP_M) * ALT_STEP_M, box)
