"""Whether a path keeps clear of all that stands still: ground, ceiling, buildings, zones, users, stations and pads."""

import math
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats
from planner.compiled import compiled, inner, leaf
from planner.site.geometry.scene import Scene, building_gap, ground_at, zone_gap

STEP_M = 0.5
LOOK_AHEAD_M = 8.0
EASE = 0.25
"""A pad or station may have less room than a route should. The route regains this much for each metre away from it."""


class Room(NamedTuple):
    """The margins of one flight, and the smaller ones that hold right at its station and its pad."""

    ground_m: float
    ceiling_m: float
    building_m: float
    zone_m: float
    station_x: float
    station_y: float
    station_ground_m: float
    station_ceiling_m: float
    station_building_m: float
    station_zone_m: float
    pad_x: float
    pad_y: float
    pad_building_m: float
    pad_zone_m: float
    ground_step_m: float
    """Infinite on level ground, where the ends of a leg tell all."""
    look_ahead_m: float
    """Zero where there is neither a building nor a zone."""


@compiled
def clear_paths(scene: Scene, room: Room, spheres: Floats, paths: Floats) -> Bools:
    """Which paths are clear. Each starts with the column over its pad, and each sphere is (x, y, z, radius)."""
    clear = np.zeros(len(paths), dtype=np.bool_)
    for k in range(len(paths)):
        path = paths[k]
        good = misses_spheres(spheres, path[0, 0], path[0, 1], path[0, 2], path[1, 0], path[1, 1], path[1, 2])
        for n in range(len(path) - 1, 1, -1):
            a, b = path[n], path[n - 1]
            good = good and leg_is_clear(scene, room, spheres, a[0], a[1], a[2], b[0], b[1], b[2])
        clear[k] = good
    return clear


@leaf
def leg_is_clear(
    scene: Scene, room: Room, spheres: Floats, ax: float, ay: float, az: float, bx: float, by: float, bz: float
) -> bool:
    if not misses_spheres(spheres, ax, ay, az, bx, by, bz):
        return False
    dx, dy, dz = bx - ax, by - ay, bz - az
    steps = int(math.hypot(dx, dy) / room.ground_step_m) + 1
    if room.ground_step_m == math.inf and abs(dz) > 0:
        steps = 16  # the band itself widens near the station
    for n in range(steps + 1):
        x, y, z = ax + dx * n / steps, ay + dy * n / steps, az + dz * n / steps
        height = z - ground_at(scene, x, y)
        if not room.ground_m - 1e-6 <= height <= room.ceiling_m + 1e-6:
            eased = EASE * math.hypot(x - room.station_x, y - room.station_y)
            low, high = min(room.ground_m, room.station_ground_m + eased), room.station_ceiling_m - eased
            if not low - 1e-6 <= height <= max(room.ceiling_m, high) + 1e-6:
                return False

    length, done = max(math.sqrt(dx * dx + dy * dy + dz * dz), 1e-9), 0.0
    while room.look_ahead_m > 0:
        share = min(done / length, 1.0)
        x, y, z = ax + dx * share, ay + dy * share, az + dz * share
        from_station = EASE * math.hypot(x - room.station_x, y - room.station_y)
        from_pad = EASE * math.hypot(x - room.pad_x, y - room.pad_y)
        building = building_gap(scene, x, y, z, room.building_m + room.look_ahead_m)
        zone = zone_gap(scene, x, y, room.zone_m + room.look_ahead_m)
        if building < min(room.building_m, room.station_building_m + from_station, room.pad_building_m + from_pad):
            return False
        if zone < min(room.zone_m, room.station_zone_m + from_station, room.pad_zone_m + from_pad):
            return False
        if share == 1.0:
            break
        done += max(min(building - room.building_m, zone - room.zone_m), STEP_M / 2)
    return True


@inner
def misses_spheres(spheres: Floats, ax: float, ay: float, az: float, bx: float, by: float, bz: float) -> bool:
    dx, dy, dz = bx - ax, by - ay, bz - az
    scale, bottom = 1 / max(dx * dx + dy * dy + dz * dz, 1e-12), min(az, bz)
    for n in range(len(spheres)):
        if spheres[n, 2] + spheres[n, 3] > bottom:
            x, y, z = spheres[n, 0] - ax, spheres[n, 1] - ay, spheres[n, 2] - az
            share = min(max((x * dx + y * dy + z * dz) * scale, 0.0), 1.0)
            if (x - share * dx) ** 2 + (y - share * dy) ** 2 + (z - share * dz) ** 2 < spheres[n, 3] ** 2:
                return False
    return True
