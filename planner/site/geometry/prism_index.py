"""A square grid over flat-roofed prisms that lists the walls in each cell, so that a question meets only those near."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from planner.arrays import Floats, Ints
from planner.compiled import Record

SMALLEST_CELL_M = 10.0
CELLS_PER_WALL = 16
FEWEST_CELLS, MOST_CELLS = 4096, 4_000_000


@dataclass(frozen=True, eq=False)
class Prisms(Record):
    """Cell `row * columns + column` has the entries from `starts[cell]` to `starts[cell + 1]`, tallest prism first."""

    walls: Floats
    """Rows of x and y at one end, x and y at the other, the roof's altitude, and 1 or -1 for a prism on the left or
    on the right."""
    entries: NDArray[np.int32]
    """Rows of a wall, its prism, and 1 if that prism holds the centre of the cell."""
    starts: NDArray[np.int32]
    cover: Floats
    """By row and column, the highest roof over the whole cell, or -inf."""
    west: float
    south: float
    cell_m: float
    top: float
    """The highest roof; -inf when there are no prisms."""

    @property
    def needs_routines(self) -> bool:
        return bool(self.walls.size)


def index_prisms(footprints: Sequence[shapely.Geometry], roofs: Sequence[float]) -> Prisms:
    """Index valid areas, which may overlap each other."""
    parts, owner = shapely.get_parts(np.array(footprints, dtype=object), return_index=True)
    solid = shapely.area(parts) > 0
    parts, roof = parts[solid], np.array(roofs, dtype=np.float64)[owner[solid]]
    if not len(parts):
        nothing = np.empty((0, 6)), np.empty((0, 3), np.int32), np.zeros(1, np.int32), np.empty((0, 0))
        return Prisms(*nothing, 0.0, 0.0, 1.0, -math.inf)
    order = np.argsort(-roof, kind="stable")
    parts, roof = parts[order], roof[order]
    rings, prism_of_ring = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    joined = (ring[1:] == ring[:-1]) & np.any(corners[1:] != corners[:-1], axis=1)
    tails, heads, prism = corners[:-1][joined], corners[1:][joined], prism_of_ring[ring[1:][joined]]
    is_outer = np.diff(prism_of_ring, prepend=-1) > 0
    solid_side = np.where(shapely.is_ccw(rings) == is_outer, 1.0, -1.0)[ring[1:][joined]]

    bounds = shapely.bounds(parts).reshape(-1, 2, 2)
    cell_m = _cell_size(bounds, tails, heads)
    # Containment is counted from the centres of cells. Odd offsets keep those off the walls of made-up sites.
    origin = corners.min(axis=0) - cell_m * np.array([1 / math.pi, 1 / math.e])
    columns, rows = ((corners.max(axis=0) - origin) / cell_m + 1.001).astype(int).tolist()

    wall, cell = _cells_of_walls((tails - origin) / cell_m, (heads - origin) / cell_m, columns)
    holder, held = _cells_of_boxes((bounds[:, 0] - origin) / cell_m, (bounds[:, 1] - origin) / cell_m, columns)
    shapely.prepare(parts)
    centres = origin + (np.stack([held % columns, held // columns], axis=1) + 0.5) * cell_m
    inside = shapely.contains_xy(parts[holder], centres[:, 0], centres[:, 1])
    shapely.destroy_prepared(parts)
    holder, held = holder[inside], held[inside]
    holding, crossing = held * len(parts) + holder, cell * len(parts) + prism[wall]

    cover = np.full(rows * columns, -np.inf)
    whole = ~np.isin(holding, crossing)
    np.maximum.at(cover, held[whole], roof[holder[whole]])
    return Prisms(
        np.column_stack([tails, heads, roof[prism], solid_side]),
        np.column_stack([wall, prism[wall], np.isin(crossing, holding)]).astype(np.int32),
        np.searchsorted(cell, np.arange(rows * columns + 1)).astype(np.int32),
        cover.reshape(rows, columns),
        float(origin[0]),
        float(origin[1]),
        cell_m,
        float(roof[0]),
    )


def _cell_size(bounds: Floats, tails: Floats, heads: Floats) -> float:
    """Small cells, as far as the grid, the prisms' boxes and the walls' lengths all stay within a budget of them."""
    budget = min(max(CELLS_PER_WALL * len(tails), FEWEST_CELLS), MOST_CELLS)
    extent = bounds[:, 1].max(axis=0) - bounds[:, 0].min(axis=0)
    area = max(extent.prod(), (bounds[:, 1] - bounds[:, 0]).prod(axis=1).sum())
    return float(max(SMALLEST_CELL_M, math.sqrt(area / budget), np.abs(heads - tails).sum() / budget))


def _cells_of_walls(tails: Floats, heads: Floats, columns: int) -> tuple[Ints, Ints]:
    """Pairs of a wall and a cell that it may touch, sorted by cell and then wall. Ends are in units of cells."""
    pieces = np.abs(heads - tails).max(axis=1).astype(np.int64) + 1
    wall, number = _count_off(pieces)
    step = ((heads - tails) / pieces[:, None])[wall]
    start = tails[wall] + step * number[:, None]
    piece, cell = _cells_of_boxes(start + np.minimum(step, 0) - 1e-6, start + np.maximum(step, 0) + 1e-6, columns)
    pairs = np.sort(cell * len(tails) + wall[piece])
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    return pairs % len(tails), pairs // len(tails)


def _cells_of_boxes(lows: Floats, highs: Floats, columns: int) -> tuple[Ints, Ints]:
    """Pairs of a box and a cell that it overlaps."""
    first = lows.astype(np.int64)
    size = highs.astype(np.int64) - first + 1
    box, number = _count_off(size.prod(axis=1))
    return box, (first[box, 1] + number // size[box, 0]) * columns + first[box, 0] + number % size[box, 0]


def _count_off(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, beside 0, 1, 2 and so on for each."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
