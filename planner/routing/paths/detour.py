"""A search in three dimensions, for the station that no simple path reaches: A* on a lattice, then pulled straight."""

import heapq
import math

import numpy as np

from planner.arrays import Floats
from planner.compiled import compiled
from planner.routing.margins import Margins
from planner.routing.paths.clearance import Room, leg_is_clear
from planner.routing.paths.obstacles import Obstacles, Way
from planner.site.geometry.scene import Scene

BORDER_M = 150.0
LEAST_CELL_M = 3.0
WIDER = 4
"""A wide search looks this many times farther, in cells this many times larger."""
MAX_CELLS_ACROSS = 400
MAX_LAYERS = 60
GREED = 1.6
CLIMB_COST = 2.0
# Counts, not seconds, bound the work, so that the answer does not depend on the machine.
VISITS_FOR_A_SEARCH, VISITS_FOR_A_FLEET, VISITS_ONCE_SPENT = 200_000, 4_000_000, 10_000


class Detours:
    def __init__(self, obstacles: Obstacles) -> None:
        self._obstacles, self._visits_left = obstacles, VISITS_FOR_A_FLEET

    def find(self, way: Way, margins: Margins, track: Floats, *, wide: bool = False) -> Floats:
        """A batch of one clear path near a ground track, or of none."""
        obstacles = self._obstacles
        pad, station = obstacles.ends(way)
        scale = WIDER if wide else 1
        border_m = max(scale * BORDER_M, 3 * margins.vehicle_m, 0.3 * math.dist(pad, station))
        low, high = track.min(axis=0) - border_m, track.max(axis=0) + border_m
        ground_m = obstacles.site.ground_alt_m(np.stack(np.meshgrid(*np.linspace(low, high, 40).T), axis=-1))
        ground_m = np.append(ground_m, [pad[2], obstacles.station_ground_m(way)])
        corner = np.array([*low, np.nanmin(ground_m)])
        size_m = np.array([*high, np.nanmax(ground_m) + margins.ceiling_m]) - corner
        across_m = max(scale * LEAST_CELL_M, size_m[:2].max() / MAX_CELLS_ACROSS)
        layer_m = max(min(LEAST_CELL_M, (margins.ceiling_m - margins.ground_m) / 3), size_m[2] / MAX_LAYERS)
        cell_m = np.array([across_m, across_m, layer_m])
        start = np.ceil((station - corner) / cell_m)
        nx, ny, nz = (int(count) + 3 for count in size_m / cell_m)

        spheres, room = obstacles.spheres(way, margins, low, high), obstacles.room(way, margins)
        most = max(min(VISITS_FOR_A_SEARCH, self._visits_left), VISITS_ONCE_SPENT)
        first = int((start[0] * ny + start[1]) * nz + start[2])
        parents = np.full(nx * ny * nz, -1, dtype=np.int32)
        origin = station - start * cell_m
        node, visits = _search(obstacles.site.scene, room, spheres, origin, cell_m, ny, nz, parents, first, most)
        self._visits_left -= visits
        if node < 0:
            return np.empty((0, 3, 3))
        nodes = [node]
        while nodes[-1] != first:
            nodes.append(int(parents[nodes[-1]]))
        points = origin + np.column_stack(np.unravel_index(nodes, (nx, ny, nz))) * cell_m
        points = np.vstack([[*pad[:2], points[0, 2]], points[:-1], station])
        path = np.vstack([pad, _straightened(obstacles.site.scene, room, spheres, points)])[None]
        return path[obstacles.clear(way, margins, path)]


def _straightened(scene: Scene, room: Room, spheres: Floats, points: Floats) -> Floats:
    """From the station back, skip to the farthest point in plain view."""
    kept = [len(points) - 1]
    while kept[-1] > 0:
        seen = (n for n in range(kept[-1]) if leg_is_clear(scene, room, spheres, *points[kept[-1]], *points[n]))
        kept.append(next(seen, kept[-1] - 1))
    return points[kept[::-1]]


@compiled
def _search(
    scene: Scene,
    room: Room,
    spheres: Floats,
    origin: Floats,
    cell_m: Floats,
    ny: int,
    nz: int,
    parents: "np.ndarray[tuple[int], np.dtype[np.int32]]",
    first: int,
    most: int,
) -> tuple[int, int]:
    """The node from which a level leg reaches the pad's column, or -1, and the count of visits.

    It starts at the station, so one that is walled in fails at once. A step is tested only when it is next to be taken.
    """
    nx, visits = len(parents) // (ny * nz), 0
    queue = [(0.0, 0.0, first, first)]
    while len(queue) > 0 and visits < most:
        _, cost, node, parent = heapq.heappop(queue)
        if parents[node] != -1:
            continue
        i, j, k = node // (ny * nz), node // nz % ny, node % nz
        x, y, z = origin[0] + i * cell_m[0], origin[1] + j * cell_m[1], origin[2] + k * cell_m[2]
        if node != first:
            px, py = origin[0] + parent // (ny * nz) * cell_m[0], origin[1] + parent // nz % ny * cell_m[1]
            if not leg_is_clear(scene, room, spheres, px, py, origin[2] + parent % nz * cell_m[2], x, y, z):
                if not leg_is_clear(scene, room, spheres, x, y, z, x, y, z):
                    parents[node] = -2
                continue
        parents[node] = parent
        visits += 1
        near = node != first and math.hypot(x - room.pad_x, y - room.pad_y) < 3 * cell_m[0]
        if near and leg_is_clear(scene, room, spheres, x, y, z, room.pad_x, room.pad_y, z):
            return node, visits
        for step in range(27):
            di, dj, dk = step // 9 - 1, step // 3 % 3 - 1, step % 3 - 1
            other = node + (di * ny + dj) * nz + dk
            if 0 <= i + di < nx and 0 <= j + dj < ny and 0 <= k + dk < nz and parents[other] == -1:
                dx, dy = di * cell_m[0], dj * cell_m[1]
                so_far = cost + math.sqrt(dx * dx + dy * dy + (CLIMB_COST * dk * cell_m[2]) ** 2)
                to_go = math.hypot(x + dx - room.pad_x, y + dy - room.pad_y)
                heapq.heappush(queue, (so_far + GREED * to_go, so_far, other, node))
    return -1, visits
