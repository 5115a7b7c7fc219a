"""A site as compiled code sees it: one Numba type for every kind of site, and the functions that question it."""

import math
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Vector
from planner.compiled import compiled, inner, leaf
from planner.geodesy import EARTH_RADIUS_M
from planner.site.geometry.ground import Ground, clears_terrain, terrain_alt
from planner.site.geometry.prism_index import Prisms
from planner.site.geometry.prisms import clears_prisms, roof_near, roof_over, wall_gap
from planner.site.geometry.terrain_distance import terrain_gap, terrain_range
from planner.site.geometry.tube import deepest, tube_between, underside

LEAST_ANTENNA_M = 0.01
"""An antenna that rests on a surface stands this much above it, or one wavelength if that is more.
Without that, the surface would cut the Fresnel zone of every link at the antenna itself."""
ROUNDING_M = 0.001
"""A user this little below a surface stands on it."""
HIDDEN_STEP_M, HIDDEN_DEPTH_M = 1.0, 0.4
"""A line that only grazes an obstacle still carries interference."""


class Scene(NamedTuple):
    bare: bool
    """Nothing but endless level ground can block a link."""
    level_alt_m: float
    known: tuple[float, float, float, float]
    ground: Ground
    buildings: Prisms
    zone: Prisms
    """One area with its roof at 0."""
    zone_is_allowed: bool
    """Whether that area is the allowed one or the forbidden one."""
    ground_ceilings: Prisms
    sea_ceilings: Prisms
    """Upside down, so that the highest roof is the lowest ceiling."""


@leaf
def ground_at(scene: Scene, x: float, y: float) -> float:
    """The ground's altitude; NaN where it is unknown."""
    west, south, east, north = scene.known
    if not (west <= x <= east and south <= y <= north):
        return math.nan
    return terrain_alt(scene.ground, x, y) if scene.ground.cells.size else scene.level_alt_m


@leaf
def building_gap(scene: Scene, x: float, y: float, z: float, limit: float) -> float:
    """The distance in space to the nearest building: 0 inside one, and at most `limit`."""
    if z - scene.buildings.top >= limit:
        return limit
    above = z - roof_over(scene.buildings, x, y)
    return wall_gap(scene.buildings, x, y, z, min(above, limit)) if above > 0 else 0.0


@leaf
def ground_gap(scene: Scene, x: float, y: float, z: float, limit: float) -> float:
    """The distance in space to terrain or to unknown ground, at most `limit`. Level ground is left to the height."""
    west, south, east, north = scene.known
    limit = max(min(limit, x - west, east - x, y - south, north - y), 0.0)
    return terrain_gap(scene.ground, x, y, z, limit, np.True_) if scene.ground.cells.size else limit


@leaf
def obstacle_gap(scene: Scene, x: float, y: float, z: float, limit: float) -> float:
    """The lesser of `ground_gap` and `building_gap`."""
    return limit if scene.bare else ground_gap(scene, x, y, z, building_gap(scene, x, y, z, limit))


@inner
def ceilings_near(scene: Scene, x: float, y: float, radius: float) -> tuple[float, float]:
    """The zones' lowest ceilings within a flat distance: above ground, and above sea level. Each is inf if none is."""
    if not (scene.ground_ceilings.walls.size or scene.sea_ceilings.walls.size):
        return math.inf, math.inf
    return -roof_near(scene.ground_ceilings, x, y, radius), -roof_near(scene.sea_ceilings, x, y, radius)


@leaf
def zone_gap(scene: Scene, x: float, y: float, limit: float) -> float:
    """The flat distance to the edge of the allowed area: negative where forbidden, and within ±`limit`."""
    if not scene.zone.walls.size:
        return -limit if scene.zone_is_allowed else limit
    gap = wall_gap(scene.zone, x, y, 0.0, limit)
    return gap if (roof_over(scene.zone, x, y) == 0) == scene.zone_is_allowed else -gap


@leaf
def line_is_clear(
    scene: Scene, sx: float, sy: float, sz: float, ux: float, uy: float, uz: float, drift_m: float, wavelength_m: float
) -> bool:
    """Whether the tube (see `planner.site.geometry.tube`) from a station to a user misses all ground and buildings."""
    if scene.bare:
        # Half of the bulge is the most that it adds to the radius, which settles nearly every link.
        length = abs(sx - ux) + abs(sy - uy) + abs(sz - uz) + drift_m
        room = min(uz, sz - drift_m) - scene.level_alt_m - length * length / (8 * EARTH_RADIUS_M)
        if room > 0 and room * room > 0.09 * wavelength_m * length:
            return True
    return _trace(scene, sx, sy, sz, ux, uy, uz, drift_m, wavelength_m)


@inner
def _trace(
    scene: Scene, sx: float, sy: float, sz: float, ux: float, uy: float, uz: float, drift_m: float, wavelength_m: float
) -> bool:
    ground = ground_at(scene, ux, uy)
    if not (uz >= ground - ROUNDING_M and sz - drift_m > ground_at(scene, sx, sy)):
        return False
    surface = max(ground, roof_over(scene.buildings, ux, uy))
    if uz < surface - ROUNDING_M:
        return False
    antenna = max(uz, surface + max(LEAST_ANTENNA_M, wavelength_m))
    tube = tube_between(sx, sy, sz, ux, uy, antenna, drift_m, wavelength_m)
    if not clears_prisms(scene.buildings, tube):
        return False
    if scene.ground.cells.size:
        return clears_terrain(scene.ground, tube)
    return underside(tube, deepest(tube, tube.dz)) > scene.level_alt_m


@inner
def is_hidden(scene: Scene, station: Vector, user: Vector, drift_m: float) -> bool:
    """Whether ground or a building surely hides a station from a user, wherever it drifts.

    That is so if every such line passes through one ball that lies wholly inside an obstacle. A ball that the steps
    miss only leaves the station in sight.
    """
    dx, dy, dz = station[0] - user[0], station[1] - user[1], station[2] - user[2]
    length, buildings = math.sqrt(dx * dx + dy * dy + dz * dz), scene.buildings
    for step in range(1, 0 if scene.bare else int(length / HIDDEN_STEP_M)):
        share = step * HIDDEN_STEP_M / length
        x, y, z = user[0] + dx * share, user[1] + dy * share, user[2] + dz * share
        radius = drift_m * share + HIDDEN_DEPTH_M
        if z + radius <= roof_over(buildings, x, y) and wall_gap(buildings, x, y, -math.inf, radius) >= radius:
            return True
        if scene.ground.cells.size and z + radius <= ground_at(scene, x, y):
            lowest, _, known = terrain_range(scene.ground, x, y, radius)
            if known and z + radius <= lowest:
                return True
    return False


@inner
def hop_is_clear(scene: Scene, uav: Vector, other: Vector, other_flies: bool, drift_m: float, wave_m: float) -> bool:
    """Whether a UAV sees a gateway or another UAV. Two tubes that widen to twice the drift hold what both may stray."""
    if not other_flies:
        return line_is_clear(scene, *uav, *other, drift_m, wave_m)
    return line_is_clear(scene, *uav, *other, 2 * drift_m, wave_m) and line_is_clear(
        scene, *other, *uav, 2 * drift_m, wave_m
    )


@compiled
def are_hidden(scene: Scene, s: Floats, u: Floats, drift_m: float) -> Bools:
    hidden = np.empty(len(s), np.bool_)
    for n in range(len(s)):
        hidden[n] = is_hidden(scene, (s[n, 0], s[n, 1], s[n, 2]), (u[n, 0], u[n, 1], u[n, 2]), drift_m)
    return hidden


@compiled
def grounds_at(scene: Scene, points: Floats) -> Floats:
    alt_m = np.empty(len(points))
    for n in range(len(points)):
        alt_m[n] = ground_at(scene, points[n, 0], points[n, 1])
    return alt_m


@compiled
def building_gaps(scene: Scene, points: Floats, limit: float) -> Floats:
    gaps = np.empty(len(points))
    for n in range(len(points)):
        gaps[n] = building_gap(scene, points[n, 0], points[n, 1], points[n, 2], limit)
    return gaps


@compiled
def ground_gaps(scene: Scene, points: Floats, limit: float) -> Floats:
    gaps = np.empty(len(points))
    for n in range(len(points)):
        gaps[n] = ground_gap(scene, points[n, 0], points[n, 1], points[n, 2], limit)
    return gaps


@compiled
def zone_gaps(scene: Scene, points: Floats, limit: float) -> Floats:
    gaps = np.empty(len(points))
    for n in range(len(points)):
        gaps[n] = zone_gap(scene, points[n, 0], points[n, 1], limit)
    return gaps


@compiled
def lines_are_clear(scene: Scene, s: Floats, u: Floats, drift_m: float, wavelength_m: float) -> Bools:
    clear = np.empty(len(s), np.bool_)
    for n in range(len(s)):
        clear[n] = line_is_clear(scene, s[n, 0], s[n, 1], s[n, 2], u[n, 0], u[n, 1], u[n, 2], drift_m, wavelength_m)
    return clear
