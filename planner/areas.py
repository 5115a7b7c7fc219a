"""Areas to serve, as the cells that fill them. Each cell is a user whose link must hold all over a disc round it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.wording import option

MAX_CELLS = 100_000
USUAL_CELLS = 1500
FINEST_M = 0.7
WALL_M = 0.3
"""No antenna is nearer than this to a wall."""
M2_FOR_A_USER = 100.0
"""Where nothing says how many people an area holds, this much of it weighs as much as one user."""
_CELLS_TO_FILL_A_STATION = 30
QUARTERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]]) / 4
_SLIVER_M2 = 1e-9
EDGE_M = 0.03
"""Outlines are put on the map this closely, so each disc is this much wider."""


@dataclass(frozen=True, slots=True)
class Area:
    """A polygon on the map, less the buildings in it, and its rows of the plan's users."""

    name: str
    outline: shapely.Polygon | shapely.MultiPolygon
    rows: range


class Cells(NamedTuple):
    """Discs on the map that cover an outline, and how much of it each stands for."""

    middles: Floats
    radius_m: Floats
    size_m2: Floats
    square: Ints
    """Which one each was cut from."""


def cell_sides_m(outlines: Sequence[shapely.Geometry], filled: Floats, widest_m: float) -> Floats:
    """For each outline, whose people or demand fill so many stations.

    Small cells waste less of each beam's rim, and take longer to plan. One station must take the whole of a cell.
    """
    sizes_m2 = shapely.area(outlines)
    usual_m = max(min(math.sqrt(sizes_m2.sum() / USUAL_CELLS), widest_m), FINEST_M)
    sides_m = np.minimum(usual_m, np.sqrt(sizes_m2 / np.maximum(filled * _CELLS_TO_FILL_A_STATION, 1e-12)))
    # A cell that an edge runs through counts whole, which matters for a long, thin area.
    count = float((sizes_m2 / sides_m**2 + shapely.length(outlines) / (2 * sides_m)).sum())
    if count > MAX_CELLS:
        load = f", whose people or demand fill {filled.sum():,.0f} stations," if (sides_m < usual_m).any() else ","
        raise InputError(
            f"{option('area')} is {sizes_m2.sum() / 1e4:,.1f} hectares{load} which with this radio takes about "
            f"{count:,.0f} cells, over the limit of {MAX_CELLS:,}; plan it in parts"
        )
    return np.asarray(sides_m)


def squares_over(
    outline: shapely.Geometry, side_m: float, is_fine: Callable[[Floats, float], Bools] | None = None
) -> Floats:
    """Rows of a middle and a side, for squares that cover an outline. One is quartered until it `is_fine`."""
    shapely.prepare(outline)
    west, south, east, north = outline.bounds
    size_m = side_m * 2 ** max(math.ceil(math.log2(max(east - west, north - south) / side_m)), 0)
    middles, found = np.array([[west + size_m / 2, south + size_m / 2]]), []
    while len(middles):
        middles = middles[shapely.dwithin(outline, shapely.points(middles), size_m * math.sqrt(0.5))]
        done = np.full(len(middles), size_m <= side_m)
        if is_fine and size_m <= side_m:
            done = is_fine(middles, size_m)
        found.append(np.column_stack([middles[done], np.full(done.sum(), size_m)]))
        middles, size_m = (middles[~done, None] + size_m * QUARTERS).reshape(-1, 2), size_m / 2
    return np.vstack(found)


def cells_of(outline: shapely.Geometry, squares: Floats) -> Cells:
    """Squares cut to an outline. Each piece has its middle within itself, and so never within a building."""
    shapely.prepare(outline)
    middles, half_m = squares[:, :2], squares[:, 2:] / 2
    boxes = shapely.box(*(middles - half_m).T, *(middles + half_m).T)
    whole = shapely.covers(outline, boxes)
    boxes[~whole] = shapely.intersection(boxes[~whole], outline)
    shapes, square = shapely.get_parts(boxes, return_index=True)
    kept = shapely.area(shapes) > _SLIVER_M2
    shapes, square = shapes[kept], square[kept]
    points = shapely.centroid(shapes)
    outside = ~shapely.contains(shapes, points)
    points[outside] = shapely.point_on_surface(shapes[outside])
    places, (rims, owner) = shapely.get_coordinates(points), shapely.get_coordinates(shapes, return_index=True)
    reach_m = np.zeros(len(shapes))
    np.maximum.at(reach_m, owner, np.linalg.norm(rims - places[owner], axis=1))
    return Cells(places, reach_m + EDGE_M, shapely.area(shapes), square)
