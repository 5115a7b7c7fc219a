"""Compiled questions about the terrain around a point: how near it comes in space, and how low and high it lies."""

import math

import numpy as np

from planner.arrays import Vector
from planner.compiled import apart, inner
from planner.site.geometry.ground import (
    BLOCK,
    Chart,
    Corners,
    Ground,
    blend,
    cells_per_m,
    chart_at,
    locate,
    next_patch,
    patch_shape,
    square_corners,
    terrain_alt,
)

PRECISION_M = 0.002
"""A distance to the terrain is at most this much more than the true one."""


@apart(Ground, 0.0, 0.0, 0.0, 0.0, 0.0, True)
def terrain_gap(ground: Ground, x: float, y: float, z: float, limit: float, fear_unknown: np.bool_) -> float:
    """The distance in space to the terrain: 0 under it, and at most `limit`.

    To `fear_unknown` ground is to take voids, and all beyond the edge, as endlessly high. Otherwise they are left out.
    """
    place = locate(ground, x, y)
    column, row = place[0], place[1]
    height = z - terrain_alt(ground, x, y)
    if height <= 0 or (fear_unknown and math.isnan(height)):
        return 0.0
    if math.isnan(column):
        return limit
    rows, columns = ground.cells.shape
    per_column, per_row = cells_per_m(place)
    best = height if height < limit else limit
    if fear_unknown:
        best = min(best, min(column + 0.5, columns - 0.5 - column) / per_column)
        best = min(best, min(row + 0.5, rows - 0.5 - row) / per_row)

    left, right = _squares(column, best * per_column, columns)
    low, high = _squares(row, best * per_row, rows)
    for block_j in range((low + 1) // BLOCK, high // BLOCK + 1):
        for block_i in range((left + 1) // BLOCK, right // BLOCK + 1):
            if z - ground.tops[block_j, block_i] >= best:
                continue
            for j in range(max(low, block_j * BLOCK - 1), min(high, (block_j + 1) * BLOCK - 1)):
                for i in range(max(left, block_i * BLOCK - 1), min(right, (block_i + 1) * BLOCK - 1)):
                    square = square_corners(ground.cells, i, j)
                    if math.isnan(square[0] + square[1] + square[2] + square[3]):
                        if not fear_unknown:
                            continue
                        square = (z, z, z, z)
                    aside = max((abs(i + 0.5 - column) - 0.5) / per_column, (abs(j + 0.5 - row) - 0.5) / per_row, 0.0)
                    above = max(z - max(square[0], square[1], square[2], square[3]), 0.0)
                    if aside * aside + above * above < best * best:
                        best = _square_gap(chart_at(x, y, place), i, j, square, z, best)
    return best


@apart(Ground, (0.0, 0.0, True), 0.0, 0.0, 0.0)
def terrain_range(ground: Ground, x: float, y: float, radius: float) -> tuple[float, float, bool]:
    """The lowest and highest known ground in a box of the grid that holds a circle, and whether all of it is known."""
    place = locate(ground, x, y)
    column, row = place[0], place[1]
    lowest, highest = math.inf, -math.inf
    if math.isnan(column):
        return lowest, highest, False
    rows, columns = ground.cells.shape
    per_column, per_row = cells_per_m(place)
    wide, deep = radius * per_column, radius * per_row
    known = wide - 0.5 <= column <= columns - 0.5 - wide and deep - 0.5 <= row <= rows - 0.5 - deep
    left, right = _squares(column, wide, columns)
    low, high = _squares(row, deep, rows)
    for j in range(low, high):
        for i in range(left, right):
            square = square_corners(ground.cells, i, j)
            if math.isnan(square[0] + square[1] + square[2] + square[3]):
                known = False
                continue
            # A bilinear surface is lowest and highest at the corners of any box on it.
            for u in (max(column - wide - i, 0.0), min(column + wide - i, 1.0)):
                for v in (max(row - deep - j, 0.0), min(row + deep - j, 1.0)):
                    alt = blend(square, u, v)
                    lowest, highest = min(lowest, alt), max(highest, alt)
    return lowest, highest, known


@inner
def _squares(middle: float, half: float, cells: int) -> tuple[int, int]:
    """The range of squares, along one axis, that overlap an interval."""
    return math.floor(min(max(middle - half, -1.0), cells)), math.floor(max(min(middle + half + 1, cells), -1.0))


@inner
def _square_gap(chart: Chart, i: int, j: int, square: Corners, z: float, limit: float) -> float:
    """The distance to one square from over the chart's own point. Each quartering leaves a quarter of the twist."""
    best, patch = limit, (1.0, 0, 0)
    while patch[0] > 0:
        centre, along, across, twist = patch_shape(chart, i, j, square, patch)
        gap = _parallelogram_gap((centre[0] - chart.x, centre[1] - chart.y, centre[2] - z), along, across)
        best = min(best, gap + twist)
        patch = next_patch(patch, gap - twist < best - PRECISION_M)
    return best


@inner
def _parallelogram_gap(centre: Vector, along: Vector, across: Vector) -> float:
    """The least length of centre + a * along + b * across, for a and b from -1 to 1."""
    aa = ab = bb = ca = cb = cc = 0.0
    for axis in range(3):
        c, u, v = centre[axis], along[axis], across[axis]
        aa, ab, bb, ca, cb, cc = aa + u * u, ab + u * v, bb + v * v, ca + c * u, cb + c * v, cc + c * c
    determinant = aa * bb - ab * ab
    a, b = (ab * cb - bb * ca) / determinant, (ab * ca - aa * cb) / determinant
    if abs(a) <= 1 and abs(b) <= 1:
        return math.sqrt(max(cc + a * ca + b * cb, 0.0))
    least = math.inf
    for side in (-1.0, 1.0):
        free_a, free_b = min(max(-(ca + side * ab) / aa, -1.0), 1.0), min(max(-(cb + side * ab) / bb, -1.0), 1.0)
        for a, b in ((free_a, side), (side, free_b)):
            least = min(least, cc + 2 * (a * ca + b * cb + a * b * ab) + a * a * aa + b * b * bb)
    return math.sqrt(max(least, 0.0))
