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
_CROWDED, _CROWD_ROOM = 25, 4.0  # users in a beam; and the limit then, as a share of the best beam that was found


def weight_bound(
    problem: Problem, lenient: Rules, pool: Beams, weight: Floats, shares: Floats, stations: int, deadline: Deadline
) -> float:
    """`shares` are what each user takes at least of a station's airtime, and of its limit on users."""
    bound = most_in_room(weight, shares, stations)
    if not (stations and pool.size and weight.any()):
        return float(bound * bool(stations))
    budget = _WORK_PER_USER * min(len(weight) + 10, _MOST_USERS)

    def prove(price: Floats, limit: float) -> tuple[float, Beams]:
        """The bound once the prices are lowered until the limit holds, and the rough beams that forced them down."""
        scaled = np.minimum(price, weight) / limit
        met = certify(problem.users, lenient, problem.scene, scaled, _SLACK, lenient.reach * _FINEST, budget)
        return limit * (stations * _SLACK - scaled.sum()) + weight.sum(), Beams(*met[:3])

    if deadline.passed():
        return bound
    # In a crowd the boxes stay too coarse to prove close prices. A large survey would take too long to price.
    is_crowd, worths = len(pool.users) > _CROWDED * pool.size, np.add.reduceat(weight[pool.users], pool.starts[:-1])
    if is_crowd or len(weight) > _MOST_PRICED:
        limit = _CROWD_ROOM * worths.max() if is_crowd else np.sort(worths)[-stations:][0]
        return min(bound, prove(weight, limit)[0]) if limit else bound
    program = FractionalFleet(pool.maximal(len(weight)), weight, stations)
    for _ in range(_ROUNDS):
        price, limit = program.prices(deadline.seconds_left)
        if deadline.passed() or not limit > 1e-9 * weight.max():
            break
        proven, met = prove(price, limit)
        bound = min(bound, proven)
        if not met.size:
            break
        program.add(join(beams_at(problem, realise(problem, *met, 0)), met))
    return float(bound)
