"""What ArduCopter's own return would do from anywhere on a flight (ModeRTL).

It climbs to RTL_ALT above the pad, or stays higher if it is, flies straight to the pad and lands. The ways home from
one leg fill a triangle on the map. That is cut into ever smaller pieces until each is shown to be clear as a whole.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from planner.arrays import Floats
from planner.compiled import compiled, inner
from planner.flight import Return
from planner.safety.tolerance import SLACK_M
from planner.safety.zones import depths_inside_m
from planner.settings import Settings
from planner.site import Site
from planner.site.geometry.prisms import roof_near
from planner.site.geometry.scene import Scene, building_gap, ceilings_near
from planner.site.geometry.segments import along
from planner.site.geometry.terrain_distance import terrain_gap, terrain_range
from planner.vehicle.barometer import Barometer

PERSON_M = 2.0
FINEST_M = 0.01
"""A piece this small that cannot be shown to be clear is taken not to be."""
WIDEST_M = 30.0
"""A wider piece that reaches the terrain is cut before it is looked at, since a look reads every cell."""
HAZARDS = (None, "rise above the ceiling", "cross unknown ground")
_NONE, _TOO_HIGH, _UNKNOWN = range(3)
_DEPTH = 300


class _Piece(NamedTuple):
    """Some ways home from a leg, between two distances from the pad. The longest of those ways stands for them."""

    x: float
    y: float
    """The middle of that way's part, on the map."""
    radius: float
    """Holds the whole piece; negative if none of the ways is long enough to reach it."""
    alt: float
    low: float
    high: float
    """The altitude of that way, and of the lowest and the highest."""
    is_wide: bool


def judge_return(pad: Floats, legs: Floats, site: Site, settings: Settings) -> Return:
    """The return to a pad from anywhere on legs in the air, which are rows of two ends."""
    air, error_m = settings.airspace, float(settings.vehicle.position_error_m)
    clearance_m = max(air.obstacle_clearance_m, 1.0)
    over_people_m = max(air.user_clearance_m + PERSON_M, clearance_m + error_m)
    height_m = float(min(math.ceil(over_people_m), air.max_height_m))
    if site.is_open:
        return Return(height_m)

    pad, legs = np.array(pad), np.array(legs[:, :6])
    barometer, lowest = Barometer.of(settings.vehicle), legs.copy()
    lowest[:, [2, 5]] -= barometer.error_m(legs[:, [2, 5]] - pad[2])
    # The vehicle may fly lower than RTL_ALT by its position error, or by its barometer's.
    if climb_m := _climb_m(site.scene, pad, lowest, pad[2] + height_m - error_m, clearance_m - SLACK_M):
        height_m += climb_m
        height_m = max(height_m, float(math.ceil((height_m - error_m) / (1 - barometer.share))))
    fans = np.stack(np.broadcast_arrays(pad[:2], legs[:, :2], legs[:, 3:5]), axis=1)
    depth_m = depths_inside_m(shapely.convex_hull(shapely.multipoints(fans)), site, error_m + 1).min()
    if depth_m <= max(error_m - SLACK_M, 0.0):
        return Return(height_m, "cross a no-fly zone")
    return Return(
        height_m, HAZARDS[_hazard(site.scene, pad, legs, pad[2] + height_m, float(air.max_height_m), error_m)]
    )


@compiled
def _climb_m(scene: Scene, pad: Floats, legs: Floats, alt: float, clearance: float) -> float:
    """The whole metres to add to an altitude, so that every way home keeps the clearance from all that is known."""
    stack, climb = np.empty((_DEPTH, 4)), 0.0
    for leg in legs:
        count = _start(stack)
        while count:
            count -= 1
            piece = _measure(pad, leg, stack[count], alt + climb)
            x, y, reach, by_height = piece.x, piece.y, clearance + piece.radius, False
            if not _is_too_wide(scene, piece):
                if piece.radius < 0 or _is_clear(scene, piece, piece.low, clearance):
                    continue
                by_height = _spans_heights(piece) and _is_clear(scene, piece, piece.high, clearance)
                is_finest = piece.radius < FINEST_M and not by_height
                start, wanted = (piece.low, reach) if is_finest else (piece.alt, clearance)
                while _known_gap(scene, x, y, max(start, alt + climb), wanted) < wanted:
                    climb += 1
                if is_finest:
                    continue
            count = _halve(stack, count, by_height or piece.is_wide)
    return climb


@compiled
def _hazard(scene: Scene, pad: Floats, legs: Floats, alt: float, max_height: float, error: float) -> int:
    """Whether a way home, flown at an altitude or above it, crosses unknown ground or rises above a ceiling."""
    stack = np.empty((_DEPTH, 4))
    for leg in legs:
        count = _start(stack)
        while count:
            count -= 1
            piece = _measure(pad, leg, stack[count], alt)
            if piece.radius < 0:
                continue
            ceiling = _ceiling_near(scene, piece.x, piece.y, 0.0, max_height, error)
            by_height = False
            if piece.alt <= ceiling and not _is_too_wide(scene, piece):
                ceiling = _ceiling_near(scene, piece.x, piece.y, piece.radius, max_height, error)
                if piece.high <= ceiling:
                    continue
                by_height = _spans_heights(piece) and piece.low <= ceiling
                is_hazard = piece.radius < FINEST_M and not by_height
            else:
                is_hazard = not piece.alt <= ceiling
            if is_hazard:
                return _UNKNOWN if math.isnan(ceiling) else _TOO_HIGH
            count = _halve(stack, count, by_height or piece.is_wide)
    return _NONE


@inner
def _is_clear(scene: Scene, piece: _Piece, alt: float, clearance: float) -> bool:
    x, y, reach = piece.x, piece.y, clearance + piece.radius
    top = max(_ground_range(scene, x, y, reach)[1], roof_near(scene.buildings, x, y, reach))
    return alt - top >= clearance or _known_gap(scene, x, y, alt, reach) >= reach


@inner
def _ceiling_near(scene: Scene, x: float, y: float, radius: float, max_height: float, error: float) -> float:
    """An altitude that is allowed all over a circle; NaN if any of its ground is unknown."""
    lowest, _, known = _ground_range(scene, x, y, radius)
    above_ground, above_sea = ceilings_near(scene, x, y, radius + error)
    return min(lowest + max_height, lowest + above_ground - error, above_sea - error) + SLACK_M if known else math.nan


@inner
def _ground_range(scene: Scene, x: float, y: float, radius: float) -> tuple[float, float, bool]:
    west, south, east, north = scene.known
    is_inside = min(x - west, east - x, y - south, north - y) >= radius
    if not scene.ground.cells.size:
        return scene.level_alt_m, scene.level_alt_m, is_inside
    lowest, highest, known = terrain_range(scene.ground, x, y, radius)
    return lowest, highest, known and is_inside


@inner
def _known_gap(scene: Scene, x: float, y: float, z: float, limit: float) -> float:
    gap = building_gap(scene, x, y, z, limit)
    if scene.ground.cells.size:
        return terrain_gap(scene.ground, x, y, z, gap, np.False_)
    return min(gap, z - scene.level_alt_m)


@inner
def _is_too_wide(scene: Scene, piece: _Piece) -> bool:
    ground, x, y, radius = scene.ground, piece.x, piece.y, piece.radius
    if radius <= WIDEST_M or not ground.cells.size:
        return False
    east = ground.west + (ground.lattice.shape[1] - 1) / ground.nodes_per_x
    north = ground.south + (ground.lattice.shape[0] - 1) / ground.nodes_per_y
    return bool(max(ground.west - x, x - east, ground.south - y, y - north) < radius)


@inner
def _spans_heights(piece: _Piece) -> bool:
    return piece.high - piece.low > max(piece.radius, FINEST_M)


@inner
def _start(stack: Floats) -> int:
    """Start a stack of pieces with the whole. A row is two shares of the leg, and two distances from the pad."""
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = 0.0, 1.0, 0.0, math.inf
    return 1


@inner
def _measure(pad: Floats, leg: Floats, row: Floats, least_alt: float) -> _Piece:
    """The piece in a row of the stack, whose far distance is cut down to its longest way home."""
    a, b = (leg[0] - pad[0], leg[1] - pad[1], leg[2]), (leg[3] - pad[0], leg[4] - pad[1], leg[5])
    long, short = along(a, b, row[0]), along(a, b, row[1])
    if math.hypot(long[0], long[1]) < math.hypot(short[0], short[1]):
        long, short = short, long
    long_m, short_m = max(math.hypot(long[0], long[1]), 1e-9), math.hypot(short[0], short[1])
    east, north = long[0] / long_m, long[1] / long_m
    row[3] = min(row[3], long_m)
    length, middle = row[3] - row[2], (row[2] + row[3]) / 2
    width = row[3] * math.hypot(short[0] / short_m - east, short[1] / short_m - north) if short_m > 1e-9 else 0.0
    alt, other = max(long[2], least_alt), max(short[2], least_alt)
    radius = length / 2 + width if length >= 0 else -1.0
    x, y = pad[0] + east * middle, pad[1] + north * middle
    return _Piece(x, y, radius, alt, min(alt, other), max(alt, other), width > length / 2)


@inner
def _halve(stack: Floats, count: int, along_leg: bool) -> int:
    """Put the two halves of the piece at `count` in its place, and return the new size of the stack."""
    side = 0 if along_leg else 2
    for k in range(4):
        stack[count + 1, k] = stack[count, k]
    stack[count, side + 1] = stack[count + 1, side] = (stack[count, side] + stack[count, side + 1]) / 2
    return count + 2
