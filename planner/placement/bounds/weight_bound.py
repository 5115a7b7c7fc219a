"""A weight that no fleet of a given size can serve more than.

Give each user a price of at most its weight. If no beam anywhere covers prices over some limit, so many stations
serve at most that many times the limit, and what the prices leave of the weights.
"""

import numpy as np

from planner.arrays import Floats
from planner.placement.beams import Beams, beams_at, join
from planner.placement.bounds.branch_and_bound import certify
from planner.placement.bounds.network_bound import most_in_room
from planner.placement.cover.integer_programs import FractionalFleet
from planner.placement.effort import Deadline
from planner.placement.kernels.growth import realise
from planner.placement.problem import Problem, Rules

_ROUNDS, _MOST_PRICED = 4, 2000
_FINEST = 1 / 200  # the smallest box, as a share of the reach
_WORK_PER_USER, _MOST_USERS = 10_000, 3000
_SLACK = 1.0001


def weight_bound(
    problem: Problem, lenient: Rules, pool: Beams, weight: Floats, shares: Floats, stations: int, deadline: Deadline
) -> float:
    """`shares` are what each user takes at least of a station's airtime, and of its limit on users."""
    bound = most_in_room(weight, shares, stations)
    if not (stations and pool.size and weight.any()):
        return float(bound * bool(stations))
    is_priced, budget = len(weight) <= _MOST_PRICED, _WORK_PER_USER * min(len(weight) + 10, _MOST_USERS)
    program = FractionalFleet(pool.maximal(len(weight)) if is_priced else join(), weight, stations)
    for _ in range(_ROUNDS if is_priced else 1):
        if deadline.passed():
            break
        if is_priced:
            price, limit = program.prices(deadline.seconds_left)
        else:  # the proof itself lowers the prices, from the weights, until the beams are worth no more than the last
            price, limit = weight, np.sort(np.add.reduceat(weight[pool.users], pool.starts[:-1]))[-stations:][0]
        if not limit > 1e-9 * weight.max():
            break
        scaled = np.minimum(price, weight) / limit
        poses, starts, groups, _ = certify(
            problem.users, lenient, problem.scene, scaled, _SLACK, lenient.reach * _FINEST, budget
        )
        bound = min(bound, limit * (stations * _SLACK - scaled.sum()) + weight.sum())
        if not len(poses) or not is_priced:
            break
        program.add(join(beams_at(problem, realise(problem, poses, starts, groups, 0)), Beams(poses, starts, groups)))
    return float(bound)
