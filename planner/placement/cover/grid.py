"""The methods that keep to a grid: the paper's greedy, its straight-down baseline, and the integer program."""

import math

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.placement.beams import Beams, beams_at, from_groups, join
from planner.placement.cover.integer_programs import least_cover
from planner.placement.cover.parts import components
from planner.placement.cover.set_cover import fewest
from planner.placement.effort import Deadline, in_parallel
from planner.placement.kernels.sweep import distinct_beams, greedy
from planner.placement.problem import Problem, Z
from planner.progress import Progress
from planner.site import Site
from planner.wording import option

PAPER_STEP_M = 20.0
MAX_POINTS = 20_000_000
"""Grid points around one connected group of users."""
MAX_ENTRIES = 20_000_000
"""Users in the beams of one such group, for the integer program."""

_SWEEP_BATCH = 200_000  # points times users, between looks at the clock and at the memory


def grid_points(part: Problem, site: Site, step_m: float) -> Floats:
    """Centres of the grid's squares within reach of the users, at each step up from the lowest allowed height."""
    rules = part.rules
    heights = np.minimum(np.arange(rules.min_height, rules.max_height + 0.1, step_m), rules.max_height)
    # Whole blocks of squares are taken or left, which keeps this small however many users there are.
    side = math.ceil(rules.reach / 3 / step_m)
    around = math.ceil(rules.reach / (side * step_m))
    homes = np.unique(np.floor(part.users[:, :2] / (side * step_m)), axis=0)
    blocks = np.unique((homes[:, None] + _square(-around, around + 1)).reshape(-1, 2), axis=0)
    if (count := len(blocks) * side**2 * len(heights)) > MAX_POINTS:
        raise InputError(
            f"a {step_m:g} m grid has {count:,} points here, and the limit is {MAX_POINTS:,}; "
            f"use a larger {option('grid_step_m')}, or {option('method', 'best')}"
        )
    flat = ((blocks[:, None] * side + _square(0, side)).reshape(-1, 2) + 0.5) * step_m
    alt_m = (site.ground_alt_m(flat)[:, None] + heights).ravel()
    near = (alt_m >= part.users[:, Z].min() - rules.reach) & (alt_m <= part.users[:, Z].max() + rules.reach)
    return np.compress(near, np.column_stack([np.repeat(flat, len(heights), axis=0), alt_m]), axis=0)


def paper_greedy(problem: Problem, site: Site, step_m: float, weight: Floats, most: int, progress: Progress) -> Beams:
    """Algorithm 1: up to `most` beams in the order chosen, each with the users that it took."""

    def solve(members: Ints) -> tuple[Beams, Floats]:
        part = problem.part(members)
        poses, keys, served_by = greedy(part, grid_points(part, site, step_m), weight[members], most)
        return from_groups(poses, [members[served_by == beam] for beam in range(len(poses))]), keys

    parts = components(problem.users, problem.rules.span)
    results = in_parallel(solve, parts, [len(part) for part in parts], "Running the paper's greedy", progress)
    keys = np.concatenate([keys for _, keys in results])
    return join(*(beams for beams, _ in results)).pick(np.lexsort(keys.T[::-1])[:most])


def grid_beams(part: Problem, site: Site, step_m: float, deadline: Deadline) -> tuple[Beams, bool]:
    """The undominated beams of every grid point, and whether there was time to list them all."""
    points, count = grid_points(part, site, step_m), len(part.users)
    batches = max(1, len(points) * min(count, 500) // _SWEEP_BATCH)
    pool = join()
    fresh: list[Beams] = []
    for batch in range(batches):
        if batch and deadline.passed():
            return join(pool, *fresh).maximal(count), False
        # Each batch is spread over the whole area, so a list that is cut short is just a coarser grid.
        fresh.append(beams_at(part, distinct_beams(part, np.ascontiguousarray(points[batch::batches]))))
        if sum(len(beams.users) for beams in fresh) > len(pool.users):
            pool, fresh = join(pool, *fresh).maximal(count), []
        if len(pool.users) > MAX_ENTRIES or len(pool.users) * batches / (batch + 1) > 20 * MAX_ENTRIES:
            raise InputError(
                f"this survey has too many different beams on a {step_m:g} m grid for {option('method', 'exact')}; "
                f"use a larger {option('grid_step_m')}, or {option('method', 'best')}"
            )
    return join(pool, *fresh).maximal(count), True


def grid_optimum(
    problem: Problem, site: Site, step_m: float, deadline: Deadline, progress: Progress
) -> tuple[Beams, Beams, int]:
    """The fewest beams on the grid, the pool of all its beams, and the proven bound on that grid."""

    def solve(members: Ints) -> tuple[Beams, Beams, int]:
        pool, whole = grid_beams(problem.part(members), site, step_m, deadline)
        if not pool.size:
            return pool, pool, 0
        chosen, bound = fewest(pool, np.ones(len(members)), 0, 1, 0, 5000 * len(members)).fleet, 1
        if whole and not deadline.passed():
            chosen, bound = least_cover(pool, len(members), chosen, deadline.seconds_left)
            deadline.cut_in |= bound < chosen.size
        return chosen.renumbered(members), pool.renumbered(members), bound

    parts = components(problem.users, problem.rules.span)
    results = in_parallel(solve, parts, [len(part) for part in parts], "Solving the integer program", progress)
    fleets, pools, bounds = zip(*results, strict=True)
    return join(*fleets), join(*pools), sum(bounds)


def _square(low: int, high: int) -> Ints:
    return np.mgrid[low:high, low:high].reshape(2, -1).T
