"""Whether a path keeps clear of all that stands still: ground, ceiling, buildings, zones, users, stations and pads."""

import math
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Vector
from planner.compiled import compiled, inner, leaf
from planner.routing.paths.ribbons import Ribbon, boxes_apart, ribbon_gap
from planner.site.geometry.scene import Scene, ceilings_near, obstacle_gap, zone_gap
from planner.site.geometry.segments import TOUCH_M, along, height_range

STEP_M = 0.5
LOOK_AHEAD_M = 8.0
EASE = 0.25
"""A pad or station may have less room than a route should. The route regains this much for each metre away from it."""


class Room(NamedTuple):
    """The margins of one flight, and the smaller ones that hold right at its station and its pad."""

    ground_m: float
    ceiling_m: float
    obstacle_m: float
    zone_m: float
    headroom_m: float
    overshoot_m: float
    station_x: float
    station_y: float
    station_ground_m: float
    station_ceiling_m: float
    station_baro_m: float
    station_obstacle_m: float
    station_zone_m: float
    pad_x: float
    pad_y: float
    pad_alt_m: float
    pad_obstacle_m: float
    pad_zone_m: float
    baro_share: float
    baro_counted_m: float
    look_ahead_m: float
    """Zero on level ground with no building and no zone."""


@compiled
def clear_paths(scene: Scene, room: Room, spheres: Floats, paths: Floats) -> Bools:
    """Which paths are clear. Each starts with the column over its pad.

    Each sphere is (x, y, z, radius), and how much higher or lower it may be.
    """
    clear = np.zeros(len(paths), dtype=np.bool_)
    for k in range(len(paths)):
        path = paths[k]
        pad, top = (path[0, 0], path[0, 1], path[0, 2]), (path[1, 0], path[1, 1], path[1, 2])
        good = _misses_spheres(spheres, _ribbon(room, pad, top))
        for n in range(len(path) - 1, 1, -1):
            a, b = path[n], path[n - 1]
            good = good and leg_is_clear(scene, room, spheres, a[0], a[1], a[2], b[0], b[1], b[2])
        clear[k] = good
    return clear


@leaf
def leg_is_clear(
    scene: Scene, room: Room, spheres: Floats, ax: float, ay: float, az: float, bx: float, by: float, bz: float
) -> bool:
    leg = _ribbon(room, (ax, ay, az), (bx, by, bz))
    if not _misses_spheres(spheres, leg):
        return False
    # Nothing overhangs, so the lowest that a leg may be is the nearest to the ground and to buildings.
    a, b = (ax, ay, az - leg[2]), (bx, by, bz - leg[3])
    if not _keeps_heights(scene, room, a, b, 0.0, 0.0):
        return False
    if leg[2] + leg[3] > 0 and not (
        _keeps_heights(scene, room, leg[0], leg[1], 0.0, 0.0)
        and _keeps_heights(
            scene, room, (ax, ay, az + leg[2]), (bx, by, bz + leg[3]), room.overshoot_m, room.station_baro_m
        )
    ):
        return False
    return _keeps_distances(scene, room, a, b)


@inner
def _ribbon(room: Room, a: Vector, b: Vector) -> Ribbon:
    share, counted_m, pad_m = room.baro_share, room.baro_counted_m, room.pad_alt_m
    return a, b, max(share * abs(a[2] - pad_m) - counted_m, 0.0), max(share * abs(b[2] - pad_m) - counted_m, 0.0)


@inner
def _keeps_heights(scene: Scene, room: Room, a: Vector, b: Vector, over_m: float, station_over_m: float) -> bool:
    """Whether a leg keeps to the band and under the zones' ceilings. A piece that is not plainly so is halved."""
    flat = math.hypot(b[0] - a[0], b[1] - a[1])
    start, share = 0.0, 1.0
    while start < 1:
        end = min(start + share, 1.0)
        first, last, half = along(a, b, start), along(a, b, end), flat * (end - start) / 2
        x, y, _ = along(a, b, (start + end) / 2)
        is_short = half <= STEP_M / 2
        # A short piece is given the room of its end nearest the station, and a long one that of its farthest.
        eased = EASE * max(math.hypot(x - room.station_x, y - room.station_y) + (-half if is_short else half), 0.0)
        floor = min(room.ground_m, room.station_ground_m + eased)
        above_ground, above_sea = ceilings_near(scene, x, y, room.headroom_m + half)
        ceiling = max(room.ceiling_m + over_m, room.station_ceiling_m + station_over_m - eased)
        ceiling = min(ceiling, above_ground - room.headroom_m)
        lowest, highest = height_range(scene, first, last)
        if (
            floor - 1e-6 <= lowest
            and highest <= ceiling + 1e-6
            and max(first[2], last[2]) <= above_sea - room.headroom_m
        ):
            start, share = end, 2 * share
        elif is_short:
            return False
        else:
            share /= 2
    return True


@inner
def _keeps_distances(scene: Scene, room: Room, a: Vector, b: Vector) -> bool:
    """Whether a leg keeps from terrain, buildings and zones. Each step is no longer than the room around it."""
    length, done = max(math.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2 + (b[2] - a[2]) ** 2), 1e-9), 0.0
    while room.look_ahead_m > 0:
        x, y, z = along(a, b, done / length)
        from_station = EASE * math.hypot(x - room.station_x, y - room.station_y)
        from_pad = EASE * math.hypot(x - room.pad_x, y - room.pad_y)
        obstacle = obstacle_gap(scene, x, y, z, room.obstacle_m + room.look_ahead_m)
        zone = zone_gap(scene, x, y, room.zone_m + room.look_ahead_m)
        least = min(room.obstacle_m, room.station_obstacle_m + from_station, room.pad_obstacle_m + from_pad)
        if obstacle < max(least, TOUCH_M):
            return False
        if zone < min(room.zone_m, room.station_zone_m + from_station, room.pad_zone_m + from_pad):
            return False
        if done == length:
            break
        done = min(done + max(min(obstacle - room.obstacle_m, zone - room.zone_m), min(STEP_M / 2, obstacle)), length)
    return True


@inner
def _misses_spheres(spheres: Floats, leg: Ribbon) -> bool:
    bottom = min(leg[0][2] - leg[2], leg[1][2] - leg[3])
    for n in range(len(spheres)):
        centre, radius, baro = (spheres[n, 0], spheres[n, 1], spheres[n, 2]), spheres[n, 3], spheres[n, 4]
        if centre[2] + radius + baro > bottom:
            upright = (centre, centre, baro, baro)
            if not boxes_apart(leg, upright, radius) and ribbon_gap(leg, upright) < radius:
                return False
    return True
