"""What a path costs in time, and how far it intrudes on the airspace of other flights."""

import math
from typing import cast

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiled import compiled, leaf
from planner.routing.paths.ribbons import boxes_apart, ribbon_gap, ribbon_of
from planner.routing.schedule.timetable import Pace, timed
from planner.vehicle.smart_rtl import there_and_back
from planner.vehicle.timing import EARLY, LATE

_STEEPNESS = 4.0
"""A second that lengthens the fleet's longest flight costs this much more."""
_OUT, _BACK = cast(bool, np.True_), cast(bool, np.False_)
"""For a plain True or False, Numba would compile the timing again."""
_TOUCH = 0.3
"""The least that any clash counts. One through the middle of another lane counts 1."""


@compiled
def times_s(path: Floats, pace: Pace) -> tuple[float, float]:
    """In the worst wind: the trip out, and the trip home with the hold that a doubtful arrival adds."""
    out = timed(path, pace.speed, pace.slowdown, _OUT)[1]
    back = timed(path, pace.speed, pace.slowdown, _BACK)[1]
    return out[-1, LATE + 1], out[-1, LATE + 1] - out[-1, EARLY + 1] + back[-1, LATE + 1]


@compiled
def airspace(path: Floats, pace: Pace) -> Floats:
    return there_and_back(timed(path, pace.speed, pace.slowdown, _OUT)[0], pace.baro_share, pace.baro_counted_m)


@leaf
def clash(own: Floats, other: Floats, gap_m: float) -> float:
    """0 if two airspaces keep the gap, and up to 1 as they come nearer."""
    least_m = gap_m
    for i in range(len(own)):
        a = ribbon_of(own[i])
        for j in range(len(other)):
            b = ribbon_of(other[j])
            if not boxes_apart(a, b, least_m):
                least_m = min(least_m, ribbon_gap(a, b))
    return 0.0 if least_m >= gap_m else 1 - (1 - _TOUCH) * least_m / gap_m


@compiled
def costs_s(
    paths: Floats,
    pace: Pace,
    most_s: Floats,
    longest_s: float,
    others: Floats,
    firsts: Ints,
    prices_s: Floats,
    cutoff_s: float,
) -> Floats:
    """Each path's time and the prices of its clashes; inf if that reaches the cutoff.

    Flight n of the `others` has the legs from `firsts[n]`. `most_s` limits the two `times_s`, and their sum.
    """
    costs = np.full(len(paths), math.inf)
    for k in range(len(paths)):
        out_s, back_s = times_s(paths[k], pace)
        cost_s = out_s + back_s + _STEEPNESS * max(out_s + back_s - longest_s, 0.0)
        if out_s > most_s[0] or back_s > most_s[1] or out_s + back_s > most_s[2] or cost_s >= cutoff_s:
            continue
        own = airspace(paths[k], pace)
        for n in range(len(prices_s)):
            if cost_s < cutoff_s:
                cost_s += prices_s[n] * clash(own, others[firsts[n] : firsts[n + 1]], pace.gap_m)
        if cost_s < cutoff_s:
            costs[k] = cost_s
    return costs
