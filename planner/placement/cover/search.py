"""The `best` method: the fewest stations anywhere, part by part, with a lower bound for each."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.options import Options
from planner.placement.beams import Beams, beams_at, join
from planner.placement.bounds.lower_bound import priced_bound, strangers
from planner.placement.cover.fleet_reduction import Pace, shrink
from planner.placement.cover.parts import components, tiles
from planner.placement.cover.set_cover import fewest
from planner.placement.effort import MOST_USERS, Deadline, in_parallel, next_seed
from planner.placement.kernels.growth import NOBODY, TRIES, sample, thorough_tries
from planner.placement.problem import Problem, Rules
from planner.progress import Progress

# Work for each user, in each search's own units.
_SAMPLES = 9
_GROWING = 375
_SELECTING = 5000
_PLENTY, _PLENTIFUL_USERS = 4, 600  # times as many beams, among obstacles and in a small survey

_LARGE = 300  # users in a part that is worth more than one thread
_SLICES = 8
_CAREFUL_USERS, _MOST_CARE = 2500, 12


@dataclass(frozen=True)
class Solved:
    """A fleet that covers everyone who can be covered, the beams that it was chosen from, and a lower bound."""

    fleet: Beams
    pool: Beams
    bound: int


def search(
    problem: Problem,
    lenient: Rules,
    shares: Floats,
    options: Options,
    deadline: Deadline,
    progress: Progress,
    *,
    bound_only: bool = False,
    with_proof: bool = True,
) -> Solved:
    """Solve every part. With `bound_only`, no effort goes into the fleet; without `with_proof`, none into the bound.

    `shares` has a row for each user: the least that it takes of each thing that one station has only so much of. The
    bound counts them, and the cover is not made smaller than they need.
    """
    span, effort = lenient.span, options.effort
    # The fit cannot see what blocks a link, so among obstacles it takes more tries, if the survey is small enough.
    care = 1 if problem.scene.bare or bound_only else int(np.clip(_CAREFUL_USERS // len(problem.users), 1, _MOST_CARE))
    # In the open, the proof turns up most of the beams that a small pool lacks. A small survey can afford both.
    plenty: float = care * _PLENTY
    if problem.scene.bare:
        plenty = max(effort**0.6, min(_PLENTIFUL_USERS / len(problem.users), _PLENTY) * min(effort, 1))
    parts = [tile for members in components(problem.users, span) for tile in tiles(problem.users, members, span)]

    sizes, done = np.array([len(members) for members, _ in parts]), np.zeros(len(parts))

    def solve(job: int) -> Solved:
        def pace(share: float) -> bool:
            done[job] = share
            return not deadline.passed()

        (members, inner), rng = parts[job], np.random.default_rng([options.seed, job])
        part, pacer = problem.part(members), None if bound_only else pace
        solved = _solve(part, lenient, inner, shares[members], rng, deadline, care, plenty, effort, pacer, with_proof)
        done[job] = 1.0
        return Solved(solved.fleet.renumbered(members), solved.pool.renumbered(members), solved.bound)

    def report(stage: str, _: float | None) -> None:
        progress(stage, float(np.average(done, weights=sizes)))

    stage = "Proving the lower bound" if bound_only and with_proof else "Placing stations"
    results = in_parallel(solve, range(len(parts)), sizes.tolist(), stage, report)
    return Solved(join(*(r.fleet for r in results)), join(*(r.pool for r in results)), sum(r.bound for r in results))


def _solve(
    part: Problem,
    lenient: Rules,
    inner: Bools,
    shares: Floats,
    rng: np.random.Generator,
    deadline: Deadline,
    care: int,
    plenty: float,
    effort: float,
    pace: Pace | None,
    with_proof: bool,
) -> Solved:
    """Solve one part. With no `pace`, the fleet is left as the first set cover gives it."""
    count, size = len(part.users), min(len(part.users), MOST_USERS)
    pool = _first_cover(part, rng)
    coverable = pool.covered(count)
    bound = strangers(part.users[coverable & inner], lenient.span)
    bound = max(bound, math.ceil(shares[coverable & inner].sum(axis=0).max() - 1e-6))
    if pool.size <= bound:
        return Solved(pool, pool, bound)

    more = _more_beams(part, np.flatnonzero(coverable), size * _GROWING, plenty, rng, deadline)
    pool = join(pool, more).maximal(count)
    fleet = fewest(pool, np.ones(count), 0, bound, next_seed(rng), size * _SELECTING).fleet
    if fleet.size <= bound:
        return Solved(fleet, pool, bound)
    prove = partial(priced_bound, part, lenient, pool, coverable & inner, fleet.size, effort, next_seed(rng), deadline)

    def smaller(beams: Beams, enough: int) -> Beams:
        return shrink(part, fleet, beams, enough, care, effort, rng, pace) if pace else fleet

    if not with_proof:
        proven, fleet = bound, smaller(pool, bound)
    elif count > _LARGE:  # the bound will not meet the fleet, so neither need wait for the other
        jobs: list[Callable[[], tuple[int, Beams]]] = [prove, lambda: (0, smaller(pool, bound))]
        (proven, _), (_, fleet) = in_parallel(lambda job: job(), jobs, [1, 1])
    else:
        proven, met = prove()
        fleet = smaller(join(pool, met), max(bound, proven))
    return Solved(fleet, join(pool, fleet), max(bound, proven))


def _first_cover(part: Problem, rng: np.random.Generator) -> Beams:
    """Beams that between them cover everyone for whom any pose can be found."""
    everyone = np.ones(len(part.users), np.bool_)
    anchors = np.arange(len(part.users))
    return beams_at(part, sample(part, anchors, thorough_tries(part), everyone, NOBODY, next_seed(rng), 0))


def _more_beams(
    part: Problem, coverable: Ints, work: int, plenty: float, rng: np.random.Generator, deadline: Deadline
) -> Beams:
    everyone = np.ones(len(part.users), np.bool_)
    shares = _SLICES if len(part.users) * max(plenty / _PLENTY, 1) > _LARGE else 1
    anchors = np.concatenate([rng.permutation(coverable) for _ in range(math.ceil(_SAMPLES * plenty))])
    jobs = [(share, next_seed(rng)) for share in np.array_split(anchors, shares)]

    def grow(job: tuple[Ints, int]) -> Beams:
        if deadline.passed():
            return join()
        return beams_at(part, sample(part, job[0], TRIES, everyone, NOBODY, job[1], int(work * plenty / shares)))

    return join(*in_parallel(grow, jobs, [1] * shares)) if shares > 1 else grow(jobs[0])
