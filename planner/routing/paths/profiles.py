"""The simple paths that a flight may take, in batches from the plainest on.

A path runs from the pad up its column and on to the station. Paths of one batch have as many points, and a point that
repeats the one before it is not flown.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import shapely

from planner.arrays import Floats
from planner.routing.margins import Margins
from planner.site import Site

MAX_LEVELS = 14
MIN_LEVEL_STEP_M = 6.0
GLIDE = 3.0
"""Metres along for each metre of height, on a sloping last leg."""
OVERHEAD_M = 1.0
PROFILE_STEP_M = 5.0
SIDESTEPS, PARALLELS = (-2, 2, -5, 5), (-1.5, 1.5, -3.5, 3.5, -8, 8)
"""In lanes."""


def path_batches(
    site: Site, margins: Margins, track: Floats, pad: Floats, station: Floats, station_ground_m: float
) -> Iterator[Floats]:
    """Paths along a ground track, and then paths beside it."""
    alt_m, lowest_m = float(station[2]), float(pad[2]) + margins.ground_m
    if math.dist(pad[:2], station[:2]) < OVERHEAD_M:
        yield _along(track, pad, station, np.array([[alt_m - OVERHEAD_M, alt_m, 0]]))
    else:
        yield _along(track, pad, station, np.array([[alt_m, alt_m, 0], [lowest_m, alt_m, 0]]))

    profiles = _profiles(margins, float(pad[2]), alt_m, station_ground_m)
    yield _along(track, pad, station, profiles)
    if site.has_terrain:
        yield from _following(site, margins, track, pad, station)
    lane_m = max(margins.vehicle_m + 0.5, margins.obstacle_m, MIN_LEVEL_STEP_M)
    for tracks in _bent(track, lane_m) if len(track) == 2 else _widened(track, lane_m):
        yield np.vstack([_along(other, pad, station, profiles) for other in tracks])


def _profiles(margins: Margins, pad_m: float, alt_m: float, ground_m: float) -> Floats:
    """Rows of the column's top, the altitude where the last leg starts, and that leg's length on the map."""
    low_m, high_m = pad_m + margins.ground_m, pad_m + margins.ceiling_m
    # All flights share one ladder of altitudes, so those on different rungs never meet.
    step_m = max(margins.vehicle_m + 0.05, MIN_LEVEL_STEP_M)
    rungs = np.arange(math.ceil(low_m / step_m), math.floor(high_m / step_m) + 1)
    if len(rungs) > MAX_LEVELS:
        rungs = rungs[np.geomspace(1, len(rungs), MAX_LEVELS).astype(int) - 1]
    rows = []
    for level_m in sorted({low_m, high_m, *(rungs * step_m).tolist()}):
        rows += [(level_m, alt_m, 0), (level_m, level_m, 0), (level_m, level_m, GLIDE * abs(level_m - alt_m))]
        if abs(ground_m - pad_m) > step_m / 2:
            rows.append((level_m, level_m + ground_m - pad_m, 0))
    return np.array([*rows, (alt_m, alt_m, 0)], dtype=np.float64)


def _along(track: Floats, pad: Floats, station: Floats, profiles: Floats) -> Floats:
    steps = track[1:] - track[:-1]
    run_m = np.concatenate([[0], np.hypot(steps[:, 0], steps[:, 1]).cumsum()])
    last_m = max(run_m[-1] - run_m[-2], 1e-9)
    top_m, approach_m, back_m = profiles[:, :1], profiles[:, 1:2], np.minimum(profiles[:, 2:], 0.7 * last_m)
    paths = np.empty((len(profiles), len(track) + 2, 3))
    paths[:, 0], paths[:, -1] = pad, station
    paths[:, 1:-2, :2] = track[:-1]
    paths[:, 1:-2, 2] = top_m + (approach_m - top_m) * run_m[:-1] / np.maximum(run_m[-1] - back_m, 1e-9)
    paths[:, -2, :2] = track[-1] - steps[-1] * back_m / last_m
    paths[:, -2, 2:] = approach_m
    return paths


def _bent(track: Floats, lane_m: float) -> Iterator[list[Floats]]:
    """Tracks with one turn, beside the middle of a straight track or beside an end; and last, parallel lanes."""
    aside = lane_m * _to_the_left(track)[0]
    for places in ([track.mean(axis=0)], track):
        yield [np.insert(track, 1, place + lanes * aside, axis=0) for place in places for lanes in SIDESTEPS]
    ahead = np.array([aside[1], -aside[0]])
    if math.dist(*track) > 20 * lane_m:
        yield [
            np.insert(track, 1, track + lanes * aside + abs(lanes) * np.array([ahead, -ahead]), axis=0)
            for lanes in PARALLELS
        ]


def _widened(track: Floats, lane_m: float) -> Iterator[list[Floats]]:
    """Tracks that take each turn wider, so that a fleet need not queue at one corner; then with a step off the pad."""
    left = _to_the_left(track)
    turning_left = left[:-1, :1] * left[1:, 1:] > left[:-1, 1:] * left[1:, :1]
    outward = (left[:-1] + left[1:]) / np.maximum(1 + (left[:-1] * left[1:]).sum(axis=1, keepdims=True), 0.5)
    shift = lane_m * np.vstack([np.zeros(2), np.where(turning_left, -outward, outward), np.zeros(2)])
    yield [track + lanes * shift for lanes in range(1, 6)]
    yield [np.insert(track, 1, track[0] + lanes * lane_m * left[0], axis=0) for lanes in SIDESTEPS]


def _to_the_left(track: Floats) -> Floats:
    heading = np.arctan2(*np.diff(track, axis=0).T[::-1])
    return np.column_stack([-np.sin(heading), np.cos(heading)])


def _following(site: Site, margins: Margins, track: Floats, pad: Floats, station: Floats) -> Iterator[Floats]:
    """Paths that rise and fall with the ground, for relief that no straight leg fits."""
    band_m = margins.ceiling_m - margins.ground_m
    corners = []
    for a, b in itertools.pairwise(track):
        length_m = math.dist(a, b)
        points = np.linspace([*a, 0], [*b, 0], int(length_m / PROFILE_STEP_M) + 2)
        points[:, 2] = site.ground_alt_m(points)
        if not np.isfinite(points[:, 2]).all():
            return
        # Stretched along the track, the simplifier's distance from the line is the vertical one.
        profile = np.column_stack([np.arange(len(points)) * 1e4, points[:, 2]])
        kept = shapely.get_coordinates(shapely.simplify(shapely.linestrings(profile), band_m / 6))
        corners.append(points[np.rint(kept[:, 0] / 1e4).astype(int)])
    ground = np.vstack(corners)
    heights_m = margins.ground_m + band_m * np.linspace(0.2, 0.8, 6)
    yield np.array([[pad, *(ground + np.array([0, 0, height_m])), station] for height_m in heights_m])
