"""Mend a fleet that nearly covers a crowd, by moving all its stations at once and then jolting one at a time."""

import math

import numpy as np

from planner.arrays import Bools, Floats
from planner.placement.beams import Beams, beams_at
from planner.placement.kernels.local_search import Fleet, relax
from planner.placement.problem import AZIMUTH, Problem, X, Y

_WARMTH = 0.3  # a jolt that leaves this share more strain is often kept


def mend(part: Problem, poses: Floats, wanted: Bools, jolts: int, rng: np.random.Generator) -> tuple[Beams, bool]:
    """Basin hopping. It gives a fleet that covers all who are wanted and True, or the true beams that it met."""
    weight, strained, met = np.ones(len(wanted)), np.zeros(len(poses), np.bool_), []
    kept, kept_strain = None, math.inf
    for _ in range(jolts):
        fleet = Fleet.start(beams_at(part, poses), weight, wanted)
        fleet.strained[:] = strained
        strain = relax(part, fleet)
        if not strain:
            return beams_at(part, fleet.poses), True
        met.append(fleet.poses[~fleet.strained])
        if kept is None or strain < kept_strain * (1 + _WARMTH * rng.exponential()):
            kept, kept_strain = fleet, strain
        poses, strained = _jolted(part, kept, rng)
    return beams_at(part, np.unique(np.vstack(met), axis=0)), False


def _jolted(part: Problem, fleet: Fleet, rng: np.random.Generator) -> tuple[Floats, Bools]:
    """Swing a station near an uncovered user round its own users, or bring one that is little needed over that user."""
    poses, strained, points = fleet.poses.copy(), fleet.strained.copy(), part.users[:, :2]
    left_out = fleet.wanted & (fleet.times_covered == 0)
    target = points[rng.choice(np.flatnonzero(left_out if left_out.any() else fleet.wanted))]
    stations, users = np.nonzero(fleet.serves)
    sums = np.column_stack([np.bincount(stations, points[users, axis], len(poses)) for axis in (X, Y)])
    middles = sums / np.maximum(np.bincount(stations, minlength=len(poses)), 1)[:, None]
    chance = rng.uniform(0.3, 1, len(poses))
    if rng.random() < 0.5:
        station = np.argmin((fleet.loss + 1) * chance)
    else:
        station = np.argmin(np.linalg.norm(middles - target, axis=1) * chance)
        target = middles[station]
    turn, (east, north) = rng.uniform(-math.pi, math.pi), poses[station, :2] - middles[station]
    poses[station, X] = target[X] + east * math.cos(turn) + north * math.sin(turn)
    poses[station, Y] = target[Y] - east * math.sin(turn) + north * math.cos(turn)
    poses[station, AZIMUTH] += turn
    strained[station] = True
    return poses, strained
