"""How close flown tracks came to each other."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats


@dataclass(frozen=True, slots=True)
class Encounter:
    """Two vehicles at their closest, on the fleet's clock."""

    distance_m: float
    time_s: float
    uavs: tuple[int, int]


def encounters(paths: Mapping[int, tuple[Floats, Floats]], within_m: float) -> list[Encounter]:
    """The closest pair and every other that came within a distance, closest first.

    A path is its times and map points. A vehicle moves straight between them, and stands still before and after.
    """
    ids = list(paths)
    if len(ids) < 2:
        return []
    low = np.array([points.min(axis=0) for _, points in paths.values()])
    high = np.array([points.max(axis=0) for _, points in paths.values()])
    first, second = np.triu_indices(len(ids), 1)
    at_least_m = np.linalg.norm(np.maximum(np.maximum(low[first] - high[second], low[second] - high[first]), 0), axis=1)
    found, least_m = [], np.inf
    for pair in np.argsort(at_least_m):
        if at_least_m[pair] > max(least_m, within_m):
            break
        a, b = ids[first[pair]], ids[second[pair]]
        found.append(Encounter(*_closest(paths[a], paths[b]), (a, b)))
        least_m = min(least_m, found[-1].distance_m)
    found.sort(key=lambda each: each.distance_m)
    return found[:1] + [each for each in found[1:] if each.distance_m < within_m]


def _closest(a: tuple[Floats, Floats], b: tuple[Floats, Floats]) -> tuple[float, float]:
    times = np.union1d(a[0], b[0])
    times = np.append(times, times[-1] + 1)
    gap = np.stack([np.interp(times, a[0], a[1][:, k]) - np.interp(times, b[0], b[1][:, k]) for k in range(3)], axis=1)
    change = np.diff(gap, axis=0)
    share = np.clip(-np.sum(gap[:-1] * change, axis=1) / np.maximum(np.sum(change**2, axis=1), 1e-12), 0, 1)
    distance_m = np.linalg.norm(gap[:-1] + share[:, None] * change, axis=1)
    step = int(distance_m.argmin())
    return float(distance_m[step]), float(times[step] + share[step] * (times[step + 1] - times[step]))
