"""Areas to serve, as the cells that fill them. Each cell is a user whose link must hold all over a disc round it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from planner.arrays import Floats
from planner.errors import InputError

MAX_CELLS = 100_000
USUAL_CELLS = 3000
FINEST_M = 0.5
WALL_M = 0.3
"""No antenna is nearer than this to a wall."""
M2_FOR_A_USER = 100.0
"""Where nothing says how many people an area holds, this much of it weighs as much as one user."""
_HEXAGON = 1.5 * math.sqrt(3)  # its area, with corners at 1 from its middle
_EDGE_M = 0.03  # outlines are put on the map this closely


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


def cell_radius_m(outlines: Sequence[shapely.Geometry], widest_m: float) -> float:
    """Small cells waste less of each beam's rim, and take longer to plan."""
    total_m2 = float(shapely.area(outlines).sum())
    # A cell that an edge runs through counts whole, which matters for a long, thin area.
    radius_m = max(min(math.sqrt(total_m2 / _HEXAGON / USUAL_CELLS), widest_m), FINEST_M)
    count = total_m2 / (_HEXAGON * radius_m**2) + float(shapely.length(outlines).sum()) / (3 * radius_m)
    if count > MAX_CELLS:
        raise InputError(
            f"--area is {total_m2 / 1e4:,.1f} hectares, which with this radio takes about {count:,.0f} cells, over the "
            f"limit of {MAX_CELLS:,}; plan it in parts"
        )
    return radius_m


def cells_of(outline: shapely.Geometry, radius_m: float) -> Cells:
    """A honeycomb, cut to the outline. Each piece has its middle within itself, and so never within a building."""
    turns = np.radians(np.arange(30, 390, 60))
    corners = radius_m * np.column_stack([np.cos(turns), np.sin(turns)])
    pieces = []
    for part in shapely.get_parts(outline):
        shapely.prepare(part)
        hexagons = shapely.polygons(_lattice(part, radius_m)[:, None] + corners)
        whole = shapely.contains_properly(part, hexagons)
        cut = shapely.get_parts(shapely.intersection(hexagons[~whole & shapely.intersects(part, hexagons)], part))
        pieces += [hexagons[whole], cut[shapely.area(cut) > 0]]
    shapes = np.concatenate(pieces)
    middles = shapely.centroid(shapes)
    outside = ~shapely.contains(shapes, middles)
    middles[outside] = shapely.point_on_surface(shapes[outside])
    places, (rims, owner) = shapely.get_coordinates(middles), shapely.get_coordinates(shapes, return_index=True)
    reach_m = np.zeros(len(shapes))
    np.maximum.at(reach_m, owner, np.linalg.norm(rims - places[owner], axis=1))
    return Cells(places, reach_m + _EDGE_M, shapely.area(shapes))


def _lattice(part: shapely.Polygon, radius_m: float) -> Floats:
    """The middles of the hexagons that may touch a polygon. Each row spans only what the polygon has near it."""
    west, south, east, north = part.bounds
    step_m, found = math.sqrt(3) * radius_m, []
    for row, y in enumerate(np.arange(south + radius_m / 2, north + radius_m, 1.5 * radius_m).tolist()):
        band = shapely.get_parts(shapely.clip_by_rect(part, west - 1, y - radius_m, east + 1, y + radius_m))
        spans = (shapely.bounds(band[~shapely.is_empty(band)])[:, ::2] - west) / step_m - row % 2 / 2
        columns = {n for first, last in spans.tolist() for n in range(math.floor(first), math.ceil(last) + 1)}
        found += [(west + (n + row % 2 / 2) * step_m, y) for n in sorted(columns)]
    return np.array(found).reshape(-1, 2)
