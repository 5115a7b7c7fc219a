"""Give a station that covers its users the best SNR, and then the best aim."""

import math

import numpy as np

from planner.arrays import Floats, Ints, Vector
from planner.compiled import compiled, inner, leaf
from planner.placement.kernels.fit import fit
from planner.placement.kernels.growth import copy_pose
from planner.placement.kernels.pose import angle, baro_error, direction, disc_of, dot, hardest_ray, position, ray_to
from planner.placement.problem import AZIMUTH, PITCH, Problem, Rules

_STEPS = 40
_DEGREE = math.pi / 180


@compiled
def approach(problem: Problem, group: Ints, pose: Floats, others: Floats) -> None:
    """Move `pose` toward its users for as long as a refit keeps them all covered and raises their mean SNR."""
    trial, step = np.empty(5), problem.rules.reach / 4
    loss, uphill = _path_loss(problem.users, group, position(pose))
    for _ in range(_STEPS):
        copy_pose(pose, trial)
        for k in range(3):
            trial[k] += step * uphill[k]
        if fit(problem, group, trial, others):
            new_loss, new_uphill = _path_loss(problem.users, group, position(trial))
            if new_loss < loss - 1e-4:
                copy_pose(trial, pose)
                loss, uphill = new_loss, new_uphill
                continue
        step /= 2
        if step < problem.rules.reach / 500:
            break


@inner
def _path_loss(users: Floats, group: Ints, point: Vector) -> tuple[float, Vector]:
    """The mean log distance, and the unit direction in which it falls fastest."""
    total, x, y, z = 0.0, 0.0, 0.0, 0.0
    for user in group:
        ray, distance = ray_to(users, user, point)
        total += math.log(distance)
        x, y, z = x + ray[0] / distance, y + ray[1] / distance, z + ray[2] / distance
    length = max(math.sqrt(x * x + y * y + z * z), 1e-12)
    return total / len(group), (x / length, y / length, z / length)


@leaf
def centre(users: Floats, rules: Rules, group: Ints, pose: Floats) -> None:
    """Turn `pose` so that the user nearest the beam's rim is as far inside as it can be."""
    point = position(pose)
    least = _widest(users, rules, group, point, pose[AZIMUTH], pose[PITCH])
    for change in (0, 1, -1):
        while True:
            pitch = (round(pose[PITCH] / _DEGREE) + change) * _DEGREE
            if not rules.pitch_min - 1e-9 <= pitch <= rules.pitch_max + 1e-9:
                break
            window = min(math.pi, 2 * rules.half_beam / max(math.cos(pitch), 1e-9))
            low, high = pose[AZIMUTH] - window, pose[AZIMUTH] + window
            while high - low > 2e-4:
                middle = (low + high) / 2
                if _widest(users, rules, group, point, middle - 2e-5, pitch) < _widest(
                    users, rules, group, point, middle + 2e-5, pitch
                ):
                    high = middle
                else:
                    low = middle
            widest = _widest(users, rules, group, point, low, pitch)
            if widest > least - 1e-6:
                break
            least, pose[AZIMUTH], pose[PITCH] = widest, low, pitch


@inner
def _widest(users: Floats, rules: Rules, group: Ints, point: Vector, azimuth: float, pitch: float) -> float:
    axis, baro, widest = direction(azimuth, pitch), baro_error(rules, point), 0.0
    for user in group:
        ray, distance = ray_to(users, user, point)
        ray, distance, drift = hardest_ray(disc_of(users, user, baro), rules, ray, distance, axis, rules.beam_cos)
        widest = max(widest, angle(dot(ray, axis)) + math.asin(min(drift / distance, 1.0)))
    return widest
