"""Cover the most weight with a fleet too small for everyone."""

import contextlib

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.placement.beams import Beams, beams_at, join
from planner.placement.cover.grid import PAPER_STEP_M, paper_greedy
from planner.placement.cover.set_cover import heaviest
from planner.placement.effort import MOST_USERS, Deadline
from planner.placement.fleet_curve import by_worth
from planner.placement.kernels.local_search import Fleet, rearrange
from planner.placement.problem import Problem
from planner.progress import Progress
from planner.site import Site

_WORK, _WORK_PER_STATION, _MOST_WORK = 20_000_000, 1_000_000, 1_000_000_000
_STEPS_IN_REACH = 6  # a radio that reaches farther than the paper's gets a grid as much coarser
_SLIDING_PER_USER = 1500
_MOST_SLIDING_PAIRS = 500_000_000  # of stations and users: a byte each


def greedy_rivals(
    problem: Problem, site: Site, weight: Floats, most: int, deadline: Deadline, progress: Progress
) -> list[Beams]:
    """The paper's greedy cut off at `most`, counting users and weighing them. The result must never be worse."""
    rivals, step_m = [], max(PAPER_STEP_M, problem.rules.reach / _STEPS_IN_REACH)
    with contextlib.suppress(InputError):  # on a grid past the limit, there is no greedy to beat
        for counted in [weight] if np.ptp(weight) == 0 else [weight, np.ones_like(weight)]:
            if not deadline.passed():
                rivals.append(beams_at(problem, paper_greedy(problem, site, step_m, counted, most, progress).poses))
    return rivals


def best_few(pool: Beams, starts: list[Beams], weight: Floats, most: int, seed: int) -> tuple[Beams, Beams]:
    """The `most` beams that cover the greatest weight, and the pool with the starting fleets added."""
    fleets = [by_worth(start, pool, weight, most) for start in (join(), *starts)]
    start = max((fleet.pick(np.arange(min(most, fleet.size))) for fleet in fleets), key=lambda f: weight_of(f, weight))
    pool = join(start, pool, *starts)
    work = min(_WORK + _WORK_PER_STATION * most, _MOST_WORK)
    return pool.pick(heaviest(pool, weight, np.arange(start.size), seed, work)), pool


def slid(problem: Problem, fleet: Beams, pool: Beams, weight: Floats, seed: int) -> Beams:
    """A fleet moved off the pool's poses, to take in more weight."""
    if fleet.size * len(weight) > _MOST_SLIDING_PAIRS:
        return fleet
    sliding = Fleet.start(fleet, weight, pool.covered(len(weight)))
    rearrange(problem, sliding, False, seed, min(len(fleet.users), MOST_USERS) * _SLIDING_PER_USER)
    return beams_at(problem, sliding.poses)


def weight_of(fleet: Beams, weight: Floats) -> float:
    return float(weight[fleet.covered(len(weight))].sum())
