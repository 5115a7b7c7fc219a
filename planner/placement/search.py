"""The `best` method: the fewest stations anywhere, part by part, with a lower bound for each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.placement.beams import Beams, beams_at, join
from planner.placement.bound import priced_bound, strangers
from planner.placement.effort import Deadline, in_parallel
from planner.placement.growth import NOBODY, sample, thorough_tries
from planner.placement.parts import components, tiles
from planner.placement.problem import Problem, Rules
from planner.placement.rearrangement import Fleet, rearrange
from planner.placement.selection import fewest
from planner.progress import Progress

# Work for each user, in each search's own units. A part's user count is capped, so that one crowd cannot take hours.
_SAMPLES = 40
_GROWING = 1500
_SELECTING = 100_000
_SLIDING = 1500
_CROWD_SLIDING = 25_000
_MOST_USERS = 5000

_TRIES = 40
_LARGE = 300  # users in a part that is worth more than one thread
_CROWDED = 12  # users for each station, from where no pool can hold the beams that matter
_SLICES = 8


@dataclass(frozen=True)
class Solved:
    """A fleet that covers everyone who can be covered, the beams that it was chosen from, and a lower bound."""

    fleet: Beams
    pool: Beams
    bound: int


def search(
    problem: Problem, lenient: Rules, seed: int, deadline: Deadline, progress: Progress, *, bound_only: bool = False
) -> Solved:
    """Solve every part. With `bound_only`, no effort goes into making the fleet smaller."""
    span = lenient.span
    parts = [tile for members in components(problem.users, span) for tile in tiles(problem.users, members, span)]

    def solve(job: int) -> Solved:
        members, inner = parts[job]
        rng = np.random.default_rng([seed, job])
        solved = _solve(problem.part(members), lenient, inner, rng, deadline, bound_only)
        return Solved(solved.fleet.renumbered(members), solved.pool.renumbered(members), solved.bound)

    stage = "Proving the lower bound" if bound_only else "Placing stations"
    results = in_parallel(solve, range(len(parts)), [len(members) for members, _ in parts], stage, progress)
    return Solved(join(*(r.fleet for r in results)), join(*(r.pool for r in results)), sum(r.bound for r in results))


def _solve(
    part: Problem, lenient: Rules, inner: Bools, rng: np.random.Generator, deadline: Deadline, bound_only: bool
) -> Solved:
    count, effort = len(part.users), min(len(part.users), _MOST_USERS)
    pool = _first_cover(part, rng)
    coverable = pool.covered(count)
    bound = strangers(part.users[coverable & inner], lenient.span)
    if pool.size <= bound:
        return Solved(pool, pool, bound)

    pool = join(pool, _more_beams(part, np.flatnonzero(coverable), effort * _GROWING, rng, deadline)).maximal(count)
    fleet = pool.pick(fewest(pool, count, bound, _seed(rng), effort * _SELECTING // 20))
    if fleet.size <= bound:
        return Solved(fleet, pool, bound)
    prove = partial(priced_bound, part, lenient, pool, coverable & inner, fleet.size, _seed(rng), deadline)
    seed = _seed(rng)

    def shrink(beams: Beams, enough: int) -> Beams:
        if bound_only or fleet.size <= enough or deadline.passed():
            return fleet
        again = beams.pick(fewest(beams, count, enough, seed, effort * _SELECTING))
        work = effort * (_CROWD_SLIDING if count > _CROWDED * fleet.size else _SLIDING)
        return _slide(part, again if again.size < fleet.size else fleet, coverable, enough, work, seed, deadline)

    if count > _LARGE:  # the bound will not meet the fleet, so neither need wait for the other
        jobs: list[Callable[[], tuple[int, Beams]]] = [prove, lambda: (0, shrink(pool, bound))]
        (proven, _), (_, smaller) = in_parallel(lambda job: job(), jobs, [1, 1])
    else:
        proven, met = prove()
        smaller = shrink(join(pool, met).maximal(count) if met.size else pool, max(bound, proven))
    return Solved(smaller, join(pool, smaller), max(bound, proven))


def _first_cover(part: Problem, rng: np.random.Generator) -> Beams:
    """Beams that between them cover everyone for whom any pose can be found."""
    everyone = np.ones(len(part.users), np.bool_)
    anchors = np.arange(len(part.users))
    return beams_at(part, sample(part, anchors, thorough_tries(part), everyone, NOBODY, _seed(rng), 0)[0])


def _more_beams(part: Problem, coverable: Ints, work: int, rng: np.random.Generator, deadline: Deadline) -> Beams:
    everyone = np.ones(len(part.users), np.bool_)
    shares = _SLICES if len(part.users) > _LARGE else 1
    anchors = np.concatenate([rng.permutation(coverable) for _ in range(_SAMPLES)])
    jobs = [(share, _seed(rng)) for share in np.array_split(anchors, shares)]

    def grow(job: tuple[Ints, int]) -> Beams:
        if deadline.passed():
            return join()
        return beams_at(part, sample(part, job[0], _TRIES, everyone, NOBODY, job[1], work // shares)[0])

    return join(*in_parallel(grow, jobs, [1] * shares)) if shares > 1 else grow(jobs[0])


def _slide(
    part: Problem, start: Beams, coverable: Bools, enough: int, work: int, seed: int, deadline: Deadline
) -> Beams:
    fleet = Fleet.start(start, np.ones(len(part.users)), coverable)
    slices = max(_SLICES, work // 200_000)
    for step in range(slices):
        if len(fleet.best_poses) <= max(enough, 1) or deadline.passed():
            break
        rearrange(part, fleet, True, seed + step, work // slices)
    return beams_at(part, fleet.best_poses)


def slide_for_weight(problem: Problem, start: Beams, weight: Floats, coverable: Bools, seed: int) -> Beams:
    """The same number of stations, moved to cover more weight."""
    fleet = Fleet.start(start, weight, coverable)
    rearrange(problem, fleet, False, seed, min(len(start.users), _MOST_USERS) * _SLIDING)
    return beams_at(problem, fleet.poses)


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))
