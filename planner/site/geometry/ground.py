"""Compiled questions about terrain: its altitude, and whether a link's tube stays above it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Floats, Vector
from planner.compiled import Record, apart, inner
from planner.site.geometry.tube import ANY_TUBE, Tube, deepest, radius, underside, widest_bulge
from planner.site.terrain import Terrain

FINEST_PATCH_M = 0.005
"""A piece of ground this small that cannot be shown to miss the tube counts as touching it."""
LONGEST_STRETCH_M = 60.0
"""Over this distance, the map and a raster's grid are affine to a millimetre."""
BLOCK = 8
"""Squares along a block's side. Square (i, j) lies between the centres of four cells, and they count from -1."""
_PAST_THE_LINE = 1e-6  # in cells

Corners = tuple[float, float, float, float]
"""The altitudes at the corners of a square or of a patch of one, row by row."""
Patch = tuple[float, int, int]
"""The share of its square's side that a patch spans, and its place among the patches of that size."""


@dataclass(frozen=True, eq=False)
class Ground(Record):
    """A `Terrain` for compiled code. With no cells, there is none."""

    cells: NDArray[np.float32]
    tops: NDArray[np.float32]
    """The highest altitude in each block; inf if it has a void."""
    lattice: Floats
    west: float
    south: float
    nodes_per_x: float
    nodes_per_y: float

    @property
    def needs_routines(self) -> bool:
        return bool(self.cells.size)


class Chart(NamedTuple):
    """Cells near one map point: its column and row, and the map steps of one column and of one row."""

    x: float
    y: float
    column: float
    row: float
    column_x: float
    column_y: float
    row_x: float
    row_y: float


def ground_of(terrain: Terrain | None) -> Ground:
    if terrain is None:
        nothing = np.empty((0, 0), np.float32)
        return Ground(nothing, nothing, np.empty((0, 0, 2)), 0.0, 0.0, 0.0, 0.0)
    west, south, east, north = map(float, terrain.box)
    cells = np.require(terrain.alt_m, np.float32, ["C", "W"])
    lattice = np.require(terrain.lattice, np.float64, ["C", "W"])
    per_x, per_y = (lattice.shape[1] - 1) / (east - west), (lattice.shape[0] - 1) / (north - south)
    return Ground(cells, _block_tops(cells), lattice, west, south, per_x, per_y)


def _block_tops(cells: NDArray[np.float32]) -> NDArray[np.float32]:
    tops = np.pad(cells, 1, mode="edge")
    for _ in range(2):  # down the rows, and then, turned, along them
        firsts = np.arange(0, len(tops) - 1, BLOCK)
        shared_edge = tops[np.minimum(firsts + BLOCK, len(tops) - 1)]
        tops = np.maximum(np.maximum.reduceat(tops, firsts), shared_edge).T
    return np.ascontiguousarray(np.where(np.isnan(tops), np.float32(np.inf), tops))


@apart(Ground, 0.0, 0.0, 0.0)
def terrain_alt(ground: Ground, x: float, y: float) -> float:
    """NaN off the terrain and next to a void. The outer half of an edge cell is level with its centre."""
    column, row = locate(ground, x, y)[:2]
    rows, columns = ground.cells.shape
    if not (-0.5 <= column <= columns - 0.5 and -0.5 <= row <= rows - 0.5):
        return math.nan
    i, j = math.floor(column), math.floor(row)
    return blend(square_corners(ground.cells, i, j), column - i, row - j)


@apart(Ground, 0.0, 0.0, 0.0, 0.0, 0.0)
def share_to_line(ground: Ground, x: float, y: float, dx: float, dy: float) -> float:
    """How much of a step from a point leads just past the next line through the centres of cells."""
    column, row, column_dx, column_dy, row_dx, row_dy = locate(ground, x, y)
    share = LONGEST_STRETCH_M / math.hypot(dx, dy)
    for at, rate in ((column, column_dx * dx + column_dy * dy), (row, row_dx * dx + row_dy * dy)):
        if abs(rate) > 0:
            to_line = 1 - at % 1 if rate > 0 else at % 1
            share = min(share, (to_line + _PAST_THE_LINE) / abs(rate))
    return share


@apart(Ground, True, ANY_TUBE)
def clears_terrain(ground: Ground, tube: Tube) -> bool:
    """Whether a tube that starts above the ground never touches it, and lies wholly over known ground."""
    rows, columns = ground.cells.shape
    flat = math.sqrt(tube.dx * tube.dx + tube.dy * tube.dy)
    lowest_t = deepest(tube, tube.dz)
    per_m = cells_per_m(locate(ground, tube.x, tube.y))
    stretch_m = min(max(2.0 / max(per_m[0], per_m[1]), 2.0 * tube.drift + tube.bulge + tube.spread), LONGEST_STRETCH_M)
    if not flat / stretch_m < 1e7:
        return False
    stretches = int(flat / stretch_m) + 1
    for n in range(stretches):
        start, end = n / stretches, (n + 1) / stretches
        reach = tube.drift * end + widest_bulge(tube, start, end) + tube.spread * (1 - start)
        x, y = tube.x + tube.dx * (start + end) / 2, tube.y + tube.dy * (start + end) / 2
        place = locate(ground, x, y)
        column, row, column_dx, column_dy, row_dx, row_dy = place
        half_columns = abs(column_dx * tube.dx + column_dy * tube.dy) / (2 * stretches) + reach * per_m[0]
        half_rows = abs(row_dx * tube.dx + row_dy * tube.dy) / (2 * stretches) + reach * per_m[1]
        if not (half_columns - 0.5 <= column <= columns - 0.5 - half_columns):
            return False
        if not (half_rows - 0.5 <= row <= rows - 0.5 - half_rows):
            return False
        floor = underside(tube, min(max(lowest_t, start), end))
        for j in range(math.floor(row - half_rows), math.floor(row + half_rows) + 1):
            for i in range(math.floor(column - half_columns), math.floor(column + half_columns) + 1):
                z = square_corners(ground.cells, i, j)
                if z[0] < floor and z[1] < floor and z[2] < floor and z[3] < floor:
                    continue
                if not _clears_square(ground, tube, chart_at(x, y, place), i, j, z):
                    return False
    return True


@inner
def _clears_square(ground: Ground, tube: Tube, chart: Chart, i: int, j: int, z: Corners) -> bool:
    """Quarter the surface between four cell centres until each patch is shown to miss the tube, or one is not."""
    if math.isnan(z[0] + z[1] + z[2] + z[3]):
        return False
    if tube.one_sided and _faces_station(tube, chart, i, j, z):
        return True
    side_m = math.sqrt(max(chart.column_x**2 + chart.column_y**2, chart.row_x**2 + chart.row_y**2))
    patch = (1.0, 0, 0)
    while patch[0] > 0:
        verdict = _judge_patch(ground, tube, chart, i, j, z, patch)
        if verdict < 0 or (verdict == 0 and patch[0] * side_m < FINEST_PATCH_M):
            return False
        patch = next_patch(patch, verdict == 0)
    return True


@inner
def _faces_station(tube: Tube, chart: Chart, i: int, j: int, z: Corners) -> bool:
    """Whether all of the station's drift is above every tangent plane of a square. Its corners' planes settle that."""
    x, y = tube.x + tube.dx - chart.x, tube.y + tube.dy - chart.y
    area = chart.column_x * chart.row_y - chart.column_y * chart.row_x
    u = chart.column - i + (x * chart.row_y - y * chart.row_x) / area
    v = chart.row - j + (y * chart.column_x - x * chart.column_y) / area
    for corner in range(4):
        per_u, per_v = z[corner | 1] - z[corner & 2], z[corner | 2] - z[corner & 1]
        height = tube.z + tube.dz - z[corner] - per_u * (u - (corner & 1)) - per_v * (v - (corner >> 1))
        east, north = per_u * chart.row_y - per_v * chart.column_y, per_v * chart.column_x - per_u * chart.row_x
        if height <= tube.drift * math.sqrt(1 + (east * east + north * north) / (area * area)):
            return False
    return True


@inner
def next_patch(patch: Patch, split: bool) -> Patch:
    """The first quarter of a patch that is split, or else the patch after it. After the last, the share is 0."""
    share, a, b = patch
    if split:
        return share / 2, 2 * a, 2 * b
    while a & b & 1:  # the last of four quarters finishes its parent
        share, a, b = share * 2, a >> 1, b >> 1
    if share == 1.0:
        return 0.0, 0, 0
    return (share, a - 1, b + 1) if a & 1 else (share, a + 1, b)


@inner
def patch_shape(chart: Chart, i: int, j: int, square: Corners, patch: Patch) -> tuple[Vector, Vector, Vector, float]:
    """A patch as centre + a * along + b * across, for a and b from -1 to 1, and how far it twists from that plane."""
    share = patch[0]
    u, v = patch[1] * share, patch[2] * share
    z = (
        blend(square, u, v),
        blend(square, u + share, v),
        blend(square, u, v + share),
        blend(square, u + share, v + share),
    )
    columns, rows = i + u + share / 2 - chart.column, j + v + share / 2 - chart.row
    centre = (
        chart.x + columns * chart.column_x + rows * chart.row_x,
        chart.y + columns * chart.column_y + rows * chart.row_y,
        (z[0] + z[1] + z[2] + z[3]) / 4,
    )
    along = chart.column_x * share / 2, chart.column_y * share / 2, (z[1] + z[3] - z[0] - z[2]) / 4
    across = chart.row_x * share / 2, chart.row_y * share / 2, (z[2] + z[3] - z[0] - z[1]) / 4
    return centre, along, across, abs(z[0] + z[3] - z[1] - z[2]) / 4


@inner
def _judge_patch(ground: Ground, tube: Tube, chart: Chart, i: int, j: int, square: Corners, patch: Patch) -> int:
    """1 if a patch surely misses the tube, -1 if the tube is surely blocked, else 0."""
    centre, (ax, ay, az), (bx, by, bz), twist = patch_shape(chart, i, j, square, patch)
    cx, cy, cz = centre[0] - tube.x, centre[1] - tube.y, centre[2] - tube.z
    sides = ax * ax + ay * ay + az * az + bx * bx + by * by + bz * bz
    size = math.sqrt(sides + 2 * abs(ax * bx + ay * by + az * bz)) + twist

    start, end = _balls_near(tube, cx, cy, cz, size + tube.spread + tube.depth)
    if start > end:
        return 1
    nx, ny, nz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    scale = math.copysign(1.0 / math.sqrt(nx * nx + ny * ny + nz * nz), nz)
    nx, ny, nz = nx * scale, ny * scale, nz * scale
    tilt = math.sqrt(nx * nx + ny * ny)
    rise = nx * tube.dx + ny * tube.dy + nz * tube.dz + tube.spread * tilt
    t = min(max(deepest(tube, rise), start), end)
    r = radius(tube, t)
    if rise * t - r - tube.spread * tilt > nx * cx + ny * cy + nz * (cz + twist):
        return 1
    uphill = r + tube.spread * (1 - t) / max(tilt, 1e-12)
    below = terrain_alt(ground, tube.x + tube.dx * t - nx * uphill, tube.y + tube.dy * t - ny * uphill)
    return 0 if tube.z + tube.dz * t - nz * r > below else -1


@inner
def _balls_near(tube: Tube, x: float, y: float, z: float, size: float) -> tuple[float, float]:
    """A range of t that holds every ball within `size` of a point seen from the user. It is reversed if none is."""
    start, end = 0.0, 1.0
    square = tube.length * tube.length - tube.drift * tube.drift
    if square < 1e-6:
        return start, end
    for _ in range(3):  # each narrower range has a smaller bound on its bulge
        reach = size + widest_bulge(tube, start, end)
        middle = (x * tube.dx + y * tube.dy + z * tube.dz + reach * tube.drift) / square
        spread = middle * middle - (x * x + y * y + z * z - reach * reach) / square
        if spread < 0:
            return 1.0, 0.0
        start, end = max(start, middle - math.sqrt(spread)), min(end, middle + math.sqrt(spread))
        if start > end:
            break
    return start, end


@inner
def locate(ground: Ground, x: float, y: float) -> tuple[float, float, float, float, float, float]:
    """The column and row of a map point, then how the column and the row change with x and with y."""
    lattice = ground.lattice
    u, v = (x - ground.west) * ground.nodes_per_x, (y - ground.south) * ground.nodes_per_y
    if not (-1e-9 <= u <= lattice.shape[1] - 1 + 1e-9 and -1e-9 <= v <= lattice.shape[0] - 1 + 1e-9):
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    i, j = min(int(u), lattice.shape[1] - 2), min(int(v), lattice.shape[0] - 2)
    u, v = u - i, v - j
    c = lattice[j, i, 0], lattice[j, i + 1, 0], lattice[j + 1, i, 0], lattice[j + 1, i + 1, 0]
    r = lattice[j, i, 1], lattice[j, i + 1, 1], lattice[j + 1, i, 1], lattice[j + 1, i + 1, 1]
    return (
        blend(c, u, v),
        blend(r, u, v),
        ((c[1] - c[0]) * (1 - v) + (c[3] - c[2]) * v) * ground.nodes_per_x,
        ((c[2] - c[0]) * (1 - u) + (c[3] - c[1]) * u) * ground.nodes_per_y,
        ((r[1] - r[0]) * (1 - v) + (r[3] - r[2]) * v) * ground.nodes_per_x,
        ((r[2] - r[0]) * (1 - u) + (r[3] - r[1]) * u) * ground.nodes_per_y,
    )


@inner
def cells_per_m(place: tuple[float, float, float, float, float, float]) -> tuple[float, float]:
    """The most columns and rows in a metre, with 1% for their change along a link."""
    return 1.01 * math.sqrt(place[2] ** 2 + place[3] ** 2), 1.01 * math.sqrt(place[4] ** 2 + place[5] ** 2)


@inner
def chart_at(x: float, y: float, place: tuple[float, float, float, float, float, float]) -> Chart:
    column, row, column_dx, column_dy, row_dx, row_dy = place
    scale = 1.0 / (column_dx * row_dy - column_dy * row_dx)
    return Chart(x, y, column, row, row_dy * scale, -row_dx * scale, -column_dy * scale, column_dx * scale)


@inner
def square_corners(cells: NDArray[np.float32], i: int, j: int) -> Corners:
    left, right = max(i, 0), min(i + 1, cells.shape[1] - 1)
    low, high = max(j, 0), min(j + 1, cells.shape[0] - 1)
    return (
        np.float64(cells[low, left]),
        np.float64(cells[low, right]),
        np.float64(cells[high, left]),
        np.float64(cells[high, right]),
    )


@inner
def blend(z: Corners, u: float, v: float) -> float:
    near, far = z[0] + (z[1] - z[0]) * u, z[2] + (z[3] - z[2]) * u
    return near + (far - near) * v
