"""Improve a fleet by sliding its stations, where a pool could never list every beam worth having.

A step picks an uncovered user and refits a nearby station to take it in, letting go of lighter users if it must.
"""

import math
from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiled import Record, compiled, inner
from planner.placement.beams import Beams
from planner.placement.kernels.fit import fit
from planner.placement.kernels.growth import ONE, copy_pose, draw, grow
from planner.placement.kernels.pose import axis_of, position, served, shortfall, strip, within
from planner.placement.problem import Problem, X

_RELEASES = 4  # users that one step may let go
_PROGRESS, _STALLS = 0.9, 2  # relaxing stops after so many sweeps that leave this share of the strain
_LEAST_MISS = 1e-3  # as a share of the reach
_IDLE = 1e300  # the loss of a station that has left the fleet


@dataclass(frozen=True, eq=False)
class Fleet(Record):
    """The search's state, kept between calls so that it can run in slices."""

    poses: Floats
    serves: Bools  # by station and user
    loss: Floats  # the weight that only this station covers
    times_covered: Ints
    server_sum: Ints  # of the stations that cover a user: with only one, its number
    weight: Floats
    wanted: Bools
    best: Floats  # the smallest fleet that covered everyone; rows of NaN have left it
    strained: Bools  # stations that `relax` has left at a compromise

    @classmethod
    def start(cls, beams: Beams, weight: Floats, wanted: Bools) -> "Fleet":
        serves = np.zeros((beams.size, len(weight)), np.bool_)
        stations = np.repeat(np.arange(beams.size), np.diff(beams.starts))
        serves[stations, beams.users] = True
        times = np.bincount(beams.users, minlength=len(weight))
        loss = np.bincount(stations, (weight * (times == 1))[beams.users], beams.size).astype(np.float64)
        server_sum = np.bincount(beams.users, stations, len(weight)).astype(np.int64)
        poses, strained = beams.poses.copy(), np.zeros(beams.size, np.bool_)
        return cls(poses, serves, loss, times, server_sum, weight.copy(), wanted, poses.copy(), strained)

    @property
    def best_poses(self) -> Floats:
        return np.asarray(self.best[~np.isnan(self.best[:, X])])


@compiled
def rearrange(problem: Problem, fleet: Fleet, shrink: bool, seed: int, budget: int) -> None:
    """Raise the weight that `fleet.poses` cover.

    To `shrink`, a station leaves whenever everyone is covered, and uncovered users grow heavier until they are taken.
    """
    np.random.seed(seed)
    count = len(problem.users)
    group, waiting, alone = np.empty(count, np.int64), np.empty(count, np.int64), np.zeros(count, np.bool_)
    trial, work = np.empty(5), 0
    while work < budget:
        left = 0
        for user in range(count):
            alone[user] = fleet.wanted[user] and not fleet.times_covered[user]
            if alone[user]:
                waiting[left] = user
                left += 1
        work += 2 + count // 200
        spare = _least_needed(fleet)
        if not left:
            if not shrink or spare < 0:
                return
            for station in range(len(fleet.poses)):
                copy_pose(fleet.poses[station], fleet.best[station])
            _move(problem, fleet, spare, trial, group[:0])
            fleet.poses[spare, X], fleet.loss[spare] = math.nan, _IDLE
            continue
        if spare < 0:
            return

        group[0] = user = waiting[np.random.randint(0, left)]
        sliding = np.random.random() < 0.9
        station = _nearly_serving(problem, fleet, user) if sliding else spare
        copy_pose(fleet.poses[station], trial)
        x = trial[X]
        fleet.poses[station, X] = math.nan  # so that the station keeps clear of all but itself
        if sliding:
            found, spent = _slide(problem, fleet, station, group, trial)
        else:
            found, spent = draw(problem, group[:1], 8 * int(ONE), fleet.poses, trial), 0
            if found:
                for other in range(count):
                    alone[other] |= fleet.times_covered[other] == 1 and fleet.serves[station, other]
                spent = grow(problem, trial, group, ONE, alone, fleet.poses)[1]
        fleet.poses[station, X] = x
        work += spent
        if found:
            taken = group[: served(problem, trial, group)]
            if _gain(fleet, station, taken) > 0:
                _move(problem, fleet, station, trial, taken)
                continue
        if shrink:
            fleet.weight[user] += 1


@compiled
def relax(problem: Problem, fleet: Fleet) -> float:
    """Move all stations at once toward covering everyone: the sum of the squared misses that is left.

    Each uncovered user pulls on the station that misses it least, which settles where the pulls balance. That may be
    no allowed pose, so the sum is 0 only once every station that moved has fitted all its users.
    """
    users, poses, count = problem.users, fleet.poses, len(problem.users)
    group, puller, trial = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(5)
    least, stalls = math.inf, 0
    while True:
        strain = 0.0
        for station in range(len(poses)):
            strain += fleet.strained[station] * (_LEAST_MISS * problem.rules.reach) ** 2
        for user in range(count):
            puller[user] = -1
            if fleet.wanted[user] and not fleet.times_covered[user]:
                puller[user], miss = _least_missing(problem, poses, user)
                fleet.strained[puller[user]] = True
                strain += (max(miss, 0.0) + _LEAST_MISS * problem.rules.reach) ** 2
        stalls, least = stalls + 1 if strain >= _PROGRESS * least else 0, min(least, strain)
        if not strain or stalls >= _STALLS:
            return strain
        for station in range(len(poses)):
            if not fleet.strained[station]:
                continue
            size, x = 0, poses[station, X]
            first, last = strip(users, x, 2 * problem.rules.reach)
            for user in range(first, last):
                times = fleet.times_covered[user]
                if (times == 1 and fleet.serves[station, user]) or (times == 0 and puller[user] == station):
                    group[size] = user
                    size += 1
            copy_pose(poses[station], trial)
            poses[station, X] = math.nan
            fleet.strained[station] = not fit(problem, group[:size], trial, poses)
            poses[station, X] = x
            _move(problem, fleet, station, trial, group[: served(problem, trial, group)])


@inner
def _least_missing(problem: Problem, poses: Floats, user: int) -> tuple[int, float]:
    best, least = 0, math.inf
    for station in range(len(poses)):
        point = position(poses[station])
        if within(problem.users, user, point, problem.rules.reach + least):
            miss = shortfall(problem.users, user, problem.rules, point, axis_of(poses[station]))
            if miss < least:
                best, least = station, miss
    return best, least


@inner
def _slide(problem: Problem, fleet: Fleet, station: int, group: Ints, trial: Floats) -> tuple[bool, int]:
    """Refit a station to `group[0]` and to those whom it alone covers: whether that worked, and the work done."""
    users, size = problem.users, 1
    first, last = strip(users, trial[X], problem.rules.reach)
    for user in range(first, last):
        if fleet.serves[station, user] and fleet.times_covered[user] == 1:
            group[size] = user
            size += 1
    allowance, work = 2 * fleet.weight[group[0]], 0
    for _ in range(_RELEASES + 1):
        work += size + 3
        if fit(problem, group[:size], trial, fleet.poses):
            return True, work
        point, axis = position(trial), axis_of(trial)
        worst, most = -1, 0.0
        for k in range(1, size):
            strain = shortfall(users, group[k], problem.rules, point, axis) / fleet.weight[group[k]]
            if strain > most:
                worst, most = k, strain
        if worst < 0:
            break
        allowance -= fleet.weight[group[worst]]
        if allowance <= 0:
            break
        size -= 1
        group[worst] = group[size]
    return False, work


@inner
def _nearly_serving(problem: Problem, fleet: Fleet, user: int) -> int:
    """A station that just misses a user, with some chance in the choice."""
    best, least = -1, math.inf
    for station in range(len(fleet.poses)):
        if fleet.loss[station] < _IDLE:
            pose = fleet.poses[station]
            miss = math.hypot(pose[0] - problem.users[user, 0], pose[1] - problem.users[user, 1])
            if miss < 2 * problem.rules.reach:
                miss = abs(shortfall(problem.users, user, problem.rules, position(pose), axis_of(pose)))
            miss = (miss + 0.02 * problem.rules.reach) * (0.1 + np.random.random())
            if miss < least:
                best, least = station, miss
    return best


@inner
def _least_needed(fleet: Fleet) -> int:
    best, least = -1, _IDLE
    for station in range(len(fleet.loss)):
        if fleet.loss[station] < least:
            best, least = station, fleet.loss[station]
    return best


@inner
def _gain(fleet: Fleet, station: int, taken: Ints) -> float:
    total = 0.0
    for user in taken:
        if fleet.times_covered[user] == (1 if fleet.serves[station, user] else 0):
            total += fleet.weight[user]
    return float(total * (1 - 1e-12) - fleet.loss[station])


@inner
def _move(problem: Problem, fleet: Fleet, station: int, pose: Floats, taken: Ints) -> None:
    first, last = strip(problem.users, fleet.poses[station, X], problem.rules.reach)
    for user in range(first, last):
        if fleet.serves[station, user]:
            _count(fleet, station, user, -ONE)
    for user in taken:
        _count(fleet, station, user, ONE)
    copy_pose(pose, fleet.poses[station])


@inner
def _count(fleet: Fleet, station: int, user: int, change: np.int64) -> None:
    if fleet.times_covered[user] == 1:
        fleet.loss[fleet.server_sum[user]] -= fleet.weight[user]
    fleet.serves[station, user] = change > 0
    fleet.times_covered[user] += change
    fleet.server_sum[user] += change * station
    if fleet.times_covered[user] == 1:
        fleet.loss[fleet.server_sum[user]] += fleet.weight[user]
