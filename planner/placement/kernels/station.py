"""Fit a whole station: one pose or, with relief, the two that its aircraft take in turn."""

import math
from dataclasses import dataclass

from planner.arrays import Floats, Ints
from planner.compiled import Record, compiled, inner
from planner.placement.kernels.fit import fit, holds
from planner.placement.kernels.growth import copy_pose
from planner.placement.problem import Problem, X

FREE, TURNING, AIMED, FROZEN = range(4)
"""How far a station is held: not at all, at its position, at its first pose, or at both."""


@dataclass(frozen=True, eq=False)
class Problems(Record):
    """One problem, for each way in which a station can stand."""

    free: Problem
    pinned: Problem
    mast: Problem


@inner
def problem_of(problems: Problems, hold: int, is_mast: bool) -> Problem:
    """For a station's first pose."""
    if hold == FREE:
        return problems.free
    return problems.mast if is_mast else problems.pinned


@compiled
def fit_station(
    problems: Problems, hold: int, is_mast: bool, group: Ints, poses: Floats, others: Floats, scratch: int
) -> bool:
    """Adjust a station's poses in place, so that each covers the group, clear of the other and of the `others`.

    The row `scratch` of those is NaN, and is overwritten. The second pose starts by moving as the first did.
    """
    own, first, second = problem_of(problems, hold, is_mast), poses[0], poses[-1]
    before = (first[0], first[1], first[2], first[3], first[4])
    if not (holds(own, group, first) if hold >= AIMED else fit(own, group, first, others)):
        return False
    if len(poses) == 1 or is_mast:
        copy_pose(first, second)
        return True
    if hold == FROZEN:
        return holds(own, group, second)
    for k in range(5):
        second[k] += first[k] - before[k]
    copy_pose(first, others[scratch])
    if fit(problems.free, group, second, others):
        return True
    # A second pose that has no room stops at the edge of the room there is, and the first may give way.
    others[scratch, X] = math.nan
    if hold != FREE or not fit(own, group, second, others):
        return False
    copy_pose(second, others[scratch])
    return fit(own, group, first, others)
