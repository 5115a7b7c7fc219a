"""A site as compiled code sees it: one Numba type for every kind of site, and the functions that question it."""

import math
from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats, Vector
from planner.compiled import Record, apart, compiled, inner
from planner.geodesy import EARTH_RADIUS_M
from planner.site.geometry.disc import Disc
from planner.site.geometry.ground import Ground, clears_terrain, next_patch, terrain_alt
from planner.site.geometry.prism_index import Prisms
from planner.site.geometry.prisms import clears_prisms, roof_near, roof_over, wall_gap
from planner.site.geometry.terrain_distance import terrain_gap, terrain_range
from planner.site.geometry.tube import Tube, deepest, tube_between, underside

LEAST_ANTENNA_M = 0.01
"""An antenna that rests on a surface stands this much above it, or one wavelength if that is more.
Without that, the surface would cut the Fresnel zone of every link at the antenna itself."""
ROUNDING_M = 0.001
"""A user this little below a surface stands on it."""
HIDDEN_STEP_M, HIDDEN_DEPTH_M = 1.0, 0.4
"""A line that only grazes an obstacle still carries interference."""
ELBOW_ROOM_M = 0.25
"""A user who moves keeps its antenna this far from walls and from rising ground."""
STILL = (0.0, 0.0, 0.0)
"""The disc of one who does not move."""
_TUBE_ROOM_M, _FINEST_PIECE_M = 0.1, 0.07  # a piece at the edge of the elbow room, with its tube, then misses the wall


@dataclass(frozen=True, eq=False)
class Scene(Record):
    bare: bool
    """Nothing but endless level ground can block a link."""
    level_alt_m: float
    known: tuple[float, float, float, float]
    ground: Ground
    buildings: Prisms
    screens: Prisms
    """The buildings that surely stop a signal: no wire or mast, and none whose height was assumed."""
    zone: Prisms
    """One area with its roof at 0."""
    zone_is_allowed: bool
    """Whether that area is the allowed one or the forbidden one."""
    ground_ceilings: Prisms
    sea_ceilings: Prisms
    """Upside down, so that the highest roof is the lowest ceiling."""

    @property
    def needs_routines(self) -> bool:
        return not self.bare


@inner
def ground_at(scene: Scene, x: float, y: float) -> float:
    """The ground's altitude; NaN where it is unknown."""
    west, south, east, north = scene.known
    if not (west <= x <= east and south <= y <= north):
        return math.nan
    return terrain_alt(scene.ground, x, y) if scene.ground.cells.size else scene.level_alt_m


@inner
def building_gap(scene: Scene, x: float, y: float, z: float, limit: float) -> float:
    """The distance in space to the nearest building: 0 inside one, and at most `limit`."""
    if z - scene.buildings.top >= limit:
        return limit
    above = z - roof_over(scene.buildings, x, y)
    return wall_gap(scene.buildings, x, y, z, min(above, limit)) if above > 0 else 0.0


@inner
def ground_gap(scene: Scene, x: float, y: float, z: float, limit: float) -> float:
    """The distance in space to terrain or to unknown ground, at most `limit`. Level ground is left to the height."""
    west, south, east, north = scene.known
    limit = max(min(limit, x - west, east - x, y - south, north - y), 0.0)
    return terrain_gap(scene.ground, x, y, z, limit, np.True_) if scene.ground.cells.size else limit


@inner
def obstacle_gap(scene: Scene, x: float, y: float, z: float, limit: float) -> float:
    """The lesser of `ground_gap` and `building_gap`."""
    return limit if scene.bare else ground_gap(scene, x, y, z, building_gap(scene, x, y, z, limit))


@inner
def ceilings_near(scene: Scene, x: float, y: float, radius: float) -> tuple[float, float]:
    """The zones' lowest ceilings within a flat distance: above ground, and above sea level. Each is inf if none is."""
    if not (scene.ground_ceilings.walls.size or scene.sea_ceilings.walls.size):
        return math.inf, math.inf
    return -roof_near(scene.ground_ceilings, x, y, radius), -roof_near(scene.sea_ceilings, x, y, radius)


@inner
def zone_gap(scene: Scene, x: float, y: float, limit: float) -> float:
    """The flat distance to the edge of the allowed area: negative where forbidden, and within ±`limit`."""
    if not scene.zone.walls.size:
        return -limit if scene.zone_is_allowed else limit
    gap = wall_gap(scene.zone, x, y, 0.0, limit)
    return gap if (roof_over(scene.zone, x, y) == 0) == scene.zone_is_allowed else -gap


@inner
def line_is_clear(scene: Scene, station: Vector, user: Vector, disc: Disc, drift_m: float, wavelength_m: float) -> bool:
    """Whether the tube (see `planner.site.geometry.tube`) from a station misses all ground and buildings, both to a
    user and to every place in its disc that is `ELBOW_ROOM_M` clear of them.
    """
    if not scene.bare:
        return _trace(scene, station, user, disc, drift_m, wavelength_m)
    # Half of the bulge is the most that it adds to the radius, which settles nearly every link.
    length = abs(station[0] - user[0]) + abs(station[1] - user[1]) + abs(station[2] - user[2]) + drift_m + disc[0]
    ground = scene.level_alt_m
    room = min(user[2], station[2] - drift_m) - ground - length * length / (8 * EARTH_RADIUS_M)
    if room > 0 and room * room > 0.09 * wavelength_m * length:
        return True
    if not (user[2] >= ground - ROUNDING_M and station[2] - drift_m > ground):
        return False
    antenna = user[0], user[1], max(user[2], ground + max(LEAST_ANTENNA_M, wavelength_m))
    tube = tube_between(station, antenna, disc[0], 0.0, drift_m, wavelength_m, 0.0)
    return underside(tube, deepest(tube, tube.dz)) > ground


@apart(Scene, True, STILL, STILL, STILL, 0.0, 0.0)
def _trace(scene: Scene, station: Vector, user: Vector, disc: Disc, drift_m: float, wavelength_m: float) -> bool:
    x, y, z = user
    ground = ground_at(scene, x, y)
    if not (z >= ground - ROUNDING_M and station[2] - drift_m > ground_at(scene, station[0], station[1])):
        return False
    surface = max(ground, roof_over(scene.buildings, x, y))
    if z < surface - ROUNDING_M:
        return False
    z = max(z, surface + max(LEAST_ANTENNA_M, wavelength_m))
    if not _tube_is_clear(scene, tube_between(station, (x, y, z), 0.0, 0.0, drift_m, wavelength_m, 0.0)):
        return False
    return not disc[0] or _sees_disc(scene, station, (x, y, z), disc, drift_m, wavelength_m, z - surface)


@inner
def _sees_disc(
    scene: Scene, station: Vector, user: Vector, disc: Disc, drift_m: float, wavelength_m: float, height: float
) -> bool:
    """Quarter the square round a disc until each piece is seen whole or has no room for anyone, or one is hidden."""
    radius, low, top = disc[0], user[2] + disc[1], user[2] + disc[2]
    west, south, east, north = scene.known
    if min(user[0] - west, east - user[0], user[1] - south, north - user[1]) < radius:
        return False
    # A one-sided tube must climb, or a line could go in through a roof or through level ground.
    room = min(_TUBE_ROOM_M, height / 2)
    widest = tube_between(station, (user[0], user[1], low), 3 * radius, top - low, drift_m, wavelength_m, room)
    room = room if station[2] - widest.drift > top + room else 0.0
    piece = (1.0, 0, 0)
    while piece[0] > 0:
        x, y = radius * ((2 * piece[1] + 1) * piece[0] - 1), radius * ((2 * piece[2] + 1) * piece[0] - 1)
        size, out = radius * min(math.sqrt(2.0) * piece[0], 1.0), math.sqrt(x * x + y * y)
        place, split = (user[0] + x, user[1] + y, low), False
        if out - size < radius and not _tube_is_clear(
            scene, tube_between(station, place, size, top - low, drift_m, wavelength_m, room)
        ):
            gap = _signed_wall_gap(scene, place[0], place[1], top, size + 2 * ELBOW_ROOM_M)
            split = gap + size > ELBOW_ROOM_M
            if split and size < _FINEST_PIECE_M:
                return False
            is_place = out <= radius and gap > ELBOW_ROOM_M
            if is_place and not _tube_is_clear(
                scene, tube_between(station, place, 0.0, top - low, drift_m, wavelength_m, room)
            ):
                return False
        piece = next_patch(piece, split)
    return True


@inner
def _signed_wall_gap(scene: Scene, x: float, y: float, z: float, limit: float) -> float:
    """How far a place is from the buildings that reach an altitude: negative inside one, and within ±`limit`.

    A value under `ELBOW_ROOM_M` is never less than the flat distance.
    """
    if roof_over(scene.buildings, x, y) >= z:
        return -wall_gap(scene.buildings, x, y, -math.inf, limit)
    return wall_gap(scene.buildings, x, y, z + ELBOW_ROOM_M, limit)


@inner
def _tube_is_clear(scene: Scene, tube: Tube) -> bool:
    if not clears_prisms(scene.buildings, tube):
        return False
    if scene.ground.cells.size:
        return clears_terrain(scene.ground, tube)
    return underside(tube, deepest(tube, tube.dz)) > scene.level_alt_m


@inner
def is_hidden(scene: Scene, station: Vector, user: Vector, drift_m: float, stray_m: float) -> bool:
    """Whether ground or a building surely hides a station from a user, wherever the one drifts and the other strays.

    That is so if every such line passes through one ball that lies wholly inside an obstacle. A ball that the steps
    miss only leaves the station in sight.
    """
    return not scene.bare and _is_hidden(scene, station, user, drift_m, stray_m)


@apart(Scene, True, STILL, STILL, 0.0, 0.0)
def _is_hidden(scene: Scene, station: Vector, user: Vector, drift_m: float, stray_m: float) -> bool:
    dx, dy, dz = station[0] - user[0], station[1] - user[1], station[2] - user[2]
    length, buildings = math.sqrt(dx * dx + dy * dy + dz * dz), scene.screens
    for step in range(1, int(length / HIDDEN_STEP_M)):
        share = step * HIDDEN_STEP_M / length
        x, y, z = user[0] + dx * share, user[1] + dy * share, user[2] + dz * share
        radius = drift_m * share + stray_m * (1 - share) + HIDDEN_DEPTH_M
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
        return line_is_clear(scene, uav, other, STILL, drift_m, wave_m)
    return line_is_clear(scene, uav, other, STILL, 2 * drift_m, wave_m) and line_is_clear(
        scene, other, uav, STILL, 2 * drift_m, wave_m
    )


@compiled
def are_hidden(scene: Scene, s: Floats, u: Floats, drift_m: float, strays_m: Floats) -> Bools:
    hidden = np.empty(len(s), np.bool_)
    for n in range(len(s)):
        hidden[n] = is_hidden(scene, (s[n, 0], s[n, 1], s[n, 2]), (u[n, 0], u[n, 1], u[n, 2]), drift_m, strays_m[n])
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
def lines_are_clear(scene: Scene, s: Floats, u: Floats, discs: Floats, drift_m: float, wavelength_m: float) -> Bools:
    clear = np.empty(len(s), np.bool_)
    for n in range(len(s)):
        station, user = (s[n, 0], s[n, 1], s[n, 2]), (u[n, 0], u[n, 1], u[n, 2])
        clear[n] = line_is_clear(scene, station, user, (discs[n, 0], discs[n, 1], discs[n, 2]), drift_m, wavelength_m)
    return clear


@compiled
def fill_faces(scene: Scene, users: Floats, discs: Floats) -> None:
    """Give discs the fall and the rise of the known terrain under them. That of a user over a roof stays flat."""
    for n in range(len(users)):
        x, y = users[n, 0], users[n, 1]
        ground = ground_at(scene, x, y)
        if discs[n, 0] > 0 and roof_over(scene.buildings, x, y) < ground:
            lowest, highest, _ = terrain_range(scene.ground, x, y, discs[n, 0])
            discs[n, 1], discs[n, 2] = min(lowest - ground, 0.0), max(highest - ground, 0.0)
