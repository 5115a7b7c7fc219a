"""Compiled: how far places on level ground lie outside their nearest beams, and a descent that closes those gaps."""

import math

import numpy as np

from planner.arrays import Floats
from planner.compiled import allocating, compiled, inner
from planner.placement.kernels.pose import baro_error, greatest_height, least_height
from planner.placement.problem import AZIMUTH, PITCH, RADIUS, Problem, Rules, X, Y, Z
from planner.site.geometry.scene import zone_gap

_EAST, _NORTH, _LEVEL, _RISE, _BARO = range(3, 8)  # after a beam's place: the sines and cosines of its aim
_ROOM_M, _PROBE_M = 0.1, 0.25
_RULE_WEIGHT = 10.0  # a broken rule of the airspace counts as this many discs
_FORGETTING = 0.2  # of the running means, at each step


@compiled
def gaps_m(rules: Rules, discs: Floats, poses: Floats) -> Floats:
    """For each row of a middle and a radius, how far the disc reaches out of the nearest beam; negative within one."""
    beams, nearest, out_m = _beams(rules, poses), 0, np.empty(len(discs))
    for disc in range(len(discs)):
        nearest, out_m[disc] = _nearest(rules, discs, disc, beams, nearest)
    return out_m


@compiled
def descend(problem: Problem, discs: Floats, poses: Floats, strides_m: Floats, pivot_m: float, tilts: bool) -> None:
    """Move all poses at once to lessen the squares of those distances, by Adam (Kingma and Ba, 2015).

    Long strides shake the layout out of a poor pattern. A beam turns about the point `pivot_m` along its axis, so
    that its footprint stays in place.
    """
    rules, ground_m, lever_m = problem.rules, problem.scene.level_alt_m, pivot_m / 2
    mean, square, nearest = np.zeros(poses.shape), np.zeros(poses.shape), np.zeros(len(discs), np.int64)
    due_m, travelled_m = np.zeros(len(discs)), 0.0
    for step in range(len(strides_m)):
        beams, slopes = _beams(rules, poses), np.zeros(poses.shape)
        for disc in range(len(discs)):
            if due_m[disc] <= travelled_m:  # one that is deep in a beam can wait until the rim may have come
                out_m = _out_m(rules, discs, disc, beams, nearest[disc], slopes, 0.0)
                if out_m > 0 and (due_m[disc] >= 0 or (step + disc) % 4 == 0):
                    nearest[disc], out_m = _nearest(rules, discs, disc, beams, nearest[disc])
                if out_m > 0:
                    _out_m(rules, discs, disc, beams, nearest[disc], slopes, 1.0)
                due_m[disc] = -1.0 if out_m > 0 else travelled_m - out_m
        travelled_m += strides_m[step]
        for n in range(len(poses)):
            pose, slope = poses[n], slopes[n]
            _add_airspace(problem, beams, n, slope)
            east, north, level, rise, baro_m = _aim(beams, n)
            slope[AZIMUTH] -= pivot_m * level * (slope[X] * north - slope[Y] * east)
            slope[PITCH] += pivot_m * rise * (slope[X] * east + slope[Y] * north)
            for k in range(5 if tilts else PITCH):
                mean[n, k] += _FORGETTING * (slope[k] - mean[n, k])
                square[n, k] += _FORGETTING * (slope[k] * slope[k] - square[n, k])
                pose[k] -= strides_m[step] * mean[n, k] / math.sqrt(square[n, k] + 1e-9) / (lever_m if k > Z else 1.0)
            pose[PITCH] = min(max(pose[PITCH], rules.pitch_min), rules.pitch_max)
            pose[X] += pivot_m * (level * east - math.cos(pose[PITCH]) * math.sin(pose[AZIMUTH]))
            pose[Y] += pivot_m * (level * north - math.cos(pose[PITCH]) * math.cos(pose[AZIMUTH]))
            low_m = max(ground_m + least_height(rules, baro_m), problem.sphere_top + baro_m)
            high_m = ground_m + greatest_height(problem, pose[X], pose[Y], ground_m, baro_m)
            pose[Z] = min(max(pose[Z], low_m + _ROOM_M), high_m - _ROOM_M)


@allocating
def _beams(rules: Rules, poses: Floats) -> Floats:
    beams = np.empty((len(poses), _BARO + 1))
    for n in range(len(poses)):
        beams[n, X], beams[n, Y], beams[n, Z] = point = poses[n, X], poses[n, Y], poses[n, Z]
        beams[n, _EAST], beams[n, _NORTH] = math.sin(poses[n, AZIMUTH]), math.cos(poses[n, AZIMUTH])
        beams[n, _LEVEL], beams[n, _RISE] = math.cos(poses[n, PITCH]), math.sin(poses[n, PITCH])
        beams[n, _BARO] = baro_error(rules, point)
    return beams


@inner
def _aim(beams: Floats, n: int) -> tuple[float, float, float, float, float]:
    return beams[n, _EAST], beams[n, _NORTH], beams[n, _LEVEL], beams[n, _RISE], beams[n, _BARO]


@inner
def _nearest(rules: Rules, discs: Floats, disc: int, beams: Floats, best: int) -> tuple[int, float]:
    least_m = _out_m(rules, discs, disc, beams, best, beams, 0.0)
    for n in range(len(beams)):
        x, y = discs[disc, X] - beams[n, X], discs[disc, Y] - beams[n, Y]
        is_in_line = abs(x * beams[n, _NORTH] - y * beams[n, _EAST]) < rules.reach * rules.beam_sin + least_m
        if is_in_line & (x * x + y * y < (rules.reach + least_m) ** 2):
            out_m = _out_m(rules, discs, disc, beams, n, beams, 0.0)
            if out_m < least_m:
                best, least_m = n, out_m
    return best, least_m


@inner
def _out_m(rules: Rules, discs: Floats, disc: int, beams: Floats, n: int, slopes: Floats, weight: float) -> float:
    """How far a disc is out of a beam's cone or range, at the barometer's worst. With a weight, add to the slopes."""
    east, north, level, rise, baro_m = _aim(beams, n)
    x, y, up = discs[disc, X] - beams[n, X], discs[disc, Y] - beams[n, Y], discs[disc, Z] - beams[n, Z]
    ahead, aside = x * east + y * north, x * north - y * east
    cone_m, along, over, off = -math.inf, 0.0, 0.0, 0.0
    for side in range(2 if baro_m else 1):
        z = up + (2 * side - 1) * baro_m
        on_axis, above = ahead * level + z * rise, z * level - ahead * rise
        away = math.sqrt(above * above + aside * aside + 1e-9)
        past_m = away * rules.beam_cos - on_axis * rules.beam_sin + rules.drift + discs[disc, RADIUS]
        if past_m > cone_m:
            cone_m, along, over, off = past_m, on_axis, above, away
    flat_m, rim_m2 = math.sqrt(x * x + y * y + 1e-9), rules.reach**2 - (abs(up) + baro_m) ** 2
    rim_m = math.copysign(math.sqrt(abs(rim_m2)), rim_m2)
    range_m = flat_m + discs[disc, RADIUS] - rim_m
    if weight:
        by_cone, by_range = weight * max(cone_m, 0.0), weight * max(range_m, 0.0)
        by_over, by_along = by_cone * rules.beam_cos * over / off, -by_cone * rules.beam_sin
        by_ahead = by_range * ahead / flat_m + by_along * level - by_over * rise
        by_aside = by_range * aside / flat_m + by_cone * rules.beam_cos * aside / off
        slopes[n, X] -= by_ahead * east + by_aside * north
        slopes[n, Y] -= by_ahead * north - by_aside * east
        slopes[n, Z] -= by_over * level + by_along * rise + by_range * up / max(abs(rim_m), 1.0)
        slopes[n, AZIMUTH] += by_ahead * aside - by_aside * ahead
        slopes[n, PITCH] += by_along * over - by_over * along
    return max(cone_m, range_m)


@inner
def _add_airspace(problem: Problem, beams: Floats, n: int, slope: Floats) -> None:
    """Push a station away from others, and out of zones."""
    rules, scene, x, y = problem.rules, problem.scene, beams[n, X], beams[n, Y]
    for other in range(len(beams)):
        east, north, up = x - beams[other, X], y - beams[other, Y], beams[n, Z] - beams[other, Z]
        up = math.copysign(max(abs(up) - beams[n, _BARO] - beams[other, _BARO], 0.0), up)
        apart_m = math.sqrt(east * east + north * north + up * up + 1e-9)
        push = _RULE_WEIGHT * max((rules.separation + 3 * _ROOM_M) / apart_m - 1, 0.0)
        slope[X], slope[Y], slope[Z] = slope[X] - push * east, slope[Y] - push * north, slope[Z] - push * up
    wanted_m = rules.zone_clearance + 3 * _ROOM_M
    if zone_gap(scene, x, y, wanted_m) < wanted_m:
        gap_m = zone_gap(scene, x, y, 3 * rules.reach)
        push = _RULE_WEIGHT**2 * (wanted_m - gap_m) / _PROBE_M
        slope[X] -= push * (zone_gap(scene, x + _PROBE_M, y, 3 * rules.reach) - gap_m)
        slope[Y] -= push * (zone_gap(scene, x, y + _PROBE_M, 3 * rules.reach) - gap_m)
