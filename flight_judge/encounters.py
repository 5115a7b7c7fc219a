"""How close aircraft come to each other, on whole tracks or at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.findings import Finding, about
from planner.plan import Plan

Paths = Mapping[int, tuple[Floats, Floats]]
"""By aircraft, its times and map points. It moves straight between them, and stands still before and after.
A point of NaN makes it unknown from the one before to the next."""


@dataclass(frozen=True, slots=True)
class Encounter:
    """Two aircraft at their closest, on the fleet's clock."""

    distance_m: float
    time_s: float
    uavs: tuple[int, int]


def judge_encounters(paths: Paths, plan: Plan, stray_m: float = 0.0) -> tuple[Encounter | None, list[Finding]]:
    """The closest pair, and a fault for each that is too close. A pair may be `stray_m` closer than its paths."""
    least_m = plan.settings.airspace.separation_m
    close, faults = encounters(paths, least_m + stray_m), []
    for each in close:
        if each.distance_m < least_m + stray_m:
            pair, (time_s, points) = about("aircraft", *each.uavs), paths[each.uavs[0]]
            text = f"{pair} came within {each.distance_m:.2f} m of each other, under separation_m ({least_m:g})"
            text += f" and the {stray_m:.2f} m that they may stray between samples" if stray_m else ""
            apart_s = np.where(np.isnan(points[:, 0]), np.inf, np.abs(time_s - each.time_s))
            place = plan.site.frame.places(points[[apart_s.argmin()]])[0]
            faults.append(Finding("too-close", text, pair, place=place, time_s=each.time_s))
    closest = Encounter(round(close[0].distance_m, 2), round(close[0].time_s, 1), close[0].uavs) if close else None
    return closest, faults


def encounters(paths: Paths, within_m: float) -> list[Encounter]:
    """The closest pair and every other that came within a distance, closest first."""
    ids = list(paths)
    if len(ids) < 2:
        return []
    low = np.array([np.nanmin(points, axis=0) for _, points in paths.values()])
    high = np.array([np.nanmax(points, axis=0) for _, points in paths.values()])
    first, second = np.triu_indices(len(ids), 1)
    at_least_m = np.linalg.norm(np.maximum(np.maximum(low[first] - high[second], low[second] - high[first]), 0), axis=1)
    found, least_m = [], np.inf
    for pair in np.argsort(at_least_m):
        if at_least_m[pair] > max(least_m, within_m):
            break
        a, b = ids[first[pair]], ids[second[pair]]
        found.append(Encounter(*_closest(paths[a], paths[b]), (a, b)))
        least_m = min(least_m, found[-1].distance_m)
    found = sorted((each for each in found if each.distance_m < np.inf), key=lambda each: each.distance_m)
    return found[:1] + [each for each in found[1:] if each.distance_m < within_m]


def _closest(a: tuple[Floats, Floats], b: tuple[Floats, Floats]) -> tuple[float, float]:
    times = np.union1d(a[0], b[0])
    times = np.append(times, times[-1] + 1)
    gap = np.stack([np.interp(times, a[0], a[1][:, k]) - np.interp(times, b[0], b[1][:, k]) for k in range(3)], axis=1)
    change = np.diff(gap, axis=0)
    share = np.clip(-np.sum(gap[:-1] * change, axis=1) / np.maximum(np.sum(change**2, axis=1), 1e-12), 0, 1)
    distance_m = np.linalg.norm(gap[:-1] + share[:, None] * change, axis=1)
    distance_m[np.isnan(distance_m)] = np.inf
    step = int(distance_m.argmin())
    return float(distance_m[step]), float(times[step] + share[step] * (times[step + 1] - times[step]))
