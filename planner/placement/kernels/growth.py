"""Find beams off any grid: start from a random pose that covers one user, and take in others while they fit."""

import math

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiled import allocating, compiled, inner, leaf
from planner.placement.kernels.fit import fit
from planner.placement.kernels.pose import (
    across,
    axis_of,
    bearing,
    direction,
    in_sight,
    position,
    ray_to,
    reaches,
    shortfall,
    strip,
    view_of,
    within,
)
from planner.placement.problem import AZIMUTH, PITCH, VIEW_HALF, Problem, X, Y, Z

NOBODY = np.empty((0, 3))
"""No other stations to keep clear of."""

ONE = np.int64(1)
"""For a plain 1, Numba would compile `grow` a second time."""

TRIES = 40
"""Random poses to try for a user who is known to be coverable."""

_PATIENCE = 6  # users who may fail to fit before a beam is called full
_FIT_OVERHEAD = 3  # a fit's fixed cost, in users


def thorough_tries(problem: Problem) -> int:
    """Random poses to try before a user is called uncoverable. Obstacles can leave just a sliver of sky."""
    return 3000 if problem.scene.bare else 30_000


@compiled
def sample(
    problem: Problem, anchors: Ints, tries: int, wanted: Bools, others: Floats, seed: int, budget: int
) -> Floats:
    """The poses of beams grown over the `wanted` users, from each anchor in turn.

    With a budget, stop when it is spent. With none (0), skip the anchors that an earlier beam has covered.
    """
    np.random.seed(seed)
    poses, count, work = np.empty((len(anchors), 5)), 0, 0
    group, done = np.empty(len(problem.users), np.int64), np.zeros(len(problem.users), np.bool_)
    for anchor in anchors:
        if budget and work >= budget:
            break
        if not budget and done[anchor]:
            continue
        group[0] = anchor
        if draw(problem, group[:1], tries, others, poses[count]):
            size, spent = grow(problem, poses[count], group, ONE, wanted, others)
            for k in range(size):
                done[group[k]] = True
            count, work = count + 1, work + spent
        work += _FIT_OVERHEAD
    return poses[:count]


@compiled
def draw(problem: Problem, group: Ints, tries: int, others: Floats, pose: Floats) -> bool:
    """Look for a pose that covers `group`, starting from random points in its first user's view."""
    for _ in range(tries):
        _random_pose(problem, group[0], pose)
        if in_sight(problem, group[0], position(pose)) and fit(problem, group, pose, others):
            return True
    return False


@inner
def _random_pose(problem: Problem, user: int, pose: Floats) -> None:
    users, rules = problem.users, problem.rules
    azimuth, pitch = bearing(view_of(users, user))
    half = users[user, VIEW_HALF]
    # Most draws fill the cone evenly. The others crowd its axis and the zenith, often the one way out of a street.
    kind = np.random.random()
    if kind < 0.1:
        azimuth, pitch, half = 0.0, math.pi / 2, 0.8 * np.random.random()
    elif kind < 0.2:
        half *= np.random.random()
    ahead, (right, up) = direction(azimuth, pitch), across(azimuth, pitch)
    forward, spin = 1 - np.random.random() * (1 - math.cos(half)), 2 * math.pi * np.random.random()
    side = math.sqrt(1 - forward * forward)
    share = np.random.random()
    share = math.sqrt(share) if np.random.random() < 0.8 else share * share
    distance = rules.nearest + share * (rules.reach - rules.nearest)
    for k in (X, Y, Z):
        pose[k] = users[user, k] + distance * (
            forward * ahead[k] + side * (math.cos(spin) * right[k] + math.sin(spin) * up[k])
        )
    pose[AZIMUTH], pose[PITCH] = bearing(ray_to(users, user, position(pose))[0])


@allocating
def grow(
    problem: Problem, pose: Floats, group: Ints, start: np.int64, wanted: Bools, others: Floats
) -> tuple[int, int]:
    """Extend the first `start` users of `group`, whom `pose` covers, in place: the new size, and the work done."""
    users, rules, size = problem.users, problem.rules, int(start)
    span, anchor = rules.reach * max(1.0, 2 * rules.beam_sin), position(users[group[0]])
    first, last = strip(users, anchor[0], span)
    waiting, left, trial = np.empty(last - first, np.int64), 0, np.empty(5)
    taken = np.zeros(last - first, np.bool_)
    for k in range(size):
        taken[group[k] - first] = True
    for user in range(first, last):
        if wanted[user] and not taken[user - first] and within(users, user, anchor, span):
            waiting[left] = user
            left += 1

    failures, work = 0, 0
    while left and failures < _PATIENCE:
        point, axis = position(pose), axis_of(pose)
        nearest, least, kept = -1, math.inf, 0
        for k in range(left):
            user = waiting[k]
            if not reaches(users, user, rules, point, axis):
                miss = shortfall(users, user, rules, point, axis) * (0.3 + np.random.random())
                # The fit does not steer round obstacles, so users in sight come first.
                if miss < least and not in_sight(problem, user, point):
                    miss += rules.reach
                if miss < least:
                    nearest, least = kept, miss
                waiting[kept] = user
                kept += 1
            elif in_sight(problem, user, point):
                group[size] = user
                size += 1
        work += left // 12
        if nearest < 0:
            break
        group[size], left = waiting[nearest], kept - 1
        waiting[nearest] = waiting[left]
        copy_pose(pose, trial)
        work += size + _FIT_OVERHEAD
        if fit(problem, group[: size + 1], trial, others):
            copy_pose(trial, pose)
            size += 1
        else:
            failures += 1
    return size, work


@inner
def copy_pose(source: Floats, target: Floats) -> None:
    for k in range(5):
        target[k] = source[k]


@compiled
def realise(problem: Problem, poses: Floats, starts: Ints, users: Ints, seed: int) -> Floats:
    """Turn rough poses into true ones that cover their groups and more, leaving out those that do not fit."""
    np.random.seed(seed)
    group, everyone = np.empty(len(problem.users), np.int64), np.ones(len(problem.users), np.bool_)
    made, count, nobody = np.empty((len(poses), 5)), 0, np.empty((0, 3))
    for beam in range(len(poses)):
        size = starts[beam + 1] - starts[beam]
        for k in range(size):
            group[k] = users[starts[beam] + k]
        copy_pose(poses[beam], made[count])
        if fit(problem, group[:size], made[count], nobody):
            grow(problem, made[count], group, size, everyone, nobody)
            count += 1
    return made[:count]


@leaf
def reseed(seed: int) -> None:
    """Seed this thread's compiled random numbers, which `draw` uses."""
    np.random.seed(seed)
