"""Beams to start from, by each method. They know of coverage and of the battery's reach, and of nothing else."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.placement.beams import Beams, beams_at, join
from planner.placement.cover.assignment import assign
from planner.placement.cover.grid import PAPER_STEP_M, grid_optimum, paper_greedy
from planner.placement.cover.integer_programs import most_weight
from planner.placement.cover.search import Solved, search
from planner.placement.cover.set_cover import heaviest
from planner.placement.effort import MOST_USERS
from planner.placement.instance import Instance
from planner.placement.kernels.fit import holds
from planner.placement.kernels.local_search import Fleet, rearrange
from planner.placement.layout import Layout
from planner.placement.problem import Problem
from planner.placement.reasons import Reason, search_missed
from planner.wording import option

EXACT_STEP_M = 10.0
_WORK_PER_STATION, _MOST_WORK = 1_000_000, 1_000_000_000
_SLIDING_PER_USER = 1500
_MOST_SLIDING_PAIRS = 500_000_000  # of stations and users: a byte each
_POOLED_CELLS = 1500


@dataclass(frozen=True)
class Seed:
    """Each user is on one beam at most."""

    everyone: Beams
    few: Beams | None
    """As many as the fleet has room for, if that is fewer."""
    pool: Beams
    missed: Reason
    """For users whom some station could cover, but `everyone` does not."""
    bound: int | None = None
    """For the users of `everyone`, if the method proved one."""
    grid_bound: tuple[float, int] | None = None
    notes: tuple[str, ...] = ()


def seed_for(instance: Instance, base: Layout, laid: Floats | None) -> Seed:
    """Beams for those whom a layout leaves out. `laid` are poses that cover nearly all of them."""
    members = np.flatnonzero(~base.served)
    if not len(members):
        return Seed(join(), None, join(), search_missed())
    part = instance.problem.part(members) if base.served.any() else instance.problem
    if base.flying:
        part = part.avoiding(base.points[~base.is_mast], part.rules.separation)
    is_counted = instance.is_plain and not instance.sites  # a seed knows nothing of where the pads are
    most = int(min(instance.most_flying - base.flying, len(members))) if is_counted else len(members)
    if instance.options.method == "best":
        seed = _best(instance, part, members, most, laid)
    else:
        seed = (_exact if instance.options.method == "exact" else _greedy)(instance, part, members, most)
    few = seed.few and seed.few.renumbered(members)
    seed = replace(seed, everyone=seed.everyone.renumbered(members), few=few, pool=seed.pool.renumbered(members))
    return replace(seed, bound=None, grid_bound=None, notes=()) if base.served.any() else seed


def solve(instance: Instance, part: Problem, members: Ints, *, bound_only: bool = False, proof: bool = True) -> Solved:
    """The set cover's search, on the part of the problem that has these users."""
    given = part, instance.lenient, instance.shares[members], instance.options, instance.deadline, instance.progress
    return search(*given, bound_only=bound_only, with_proof=proof)


def pool_of(instance: Instance, rng: np.random.Generator) -> tuple[Beams, Bools]:
    """Many beams, and the users for whom they were sought. Of the cells of areas, those are at most a sample."""
    tried, cells = (instance.worth > 0) & ~instance.is_cell, np.flatnonzero((instance.worth > 0) & instance.is_cell)
    tried[rng.permutation(cells)[: _POOLED_CELLS * instance.problem.scene.bare]] = True
    if not len(members := np.flatnonzero(tried)):
        return join(), tried
    solved = solve(instance, instance.problem.part(members), members, bound_only=True, proof=False)
    return solved.pool.renumbered(members), tried


def heaviest_beams(instance: Instance, pool: Beams, base: Layout, most: int) -> Beams:
    """Up to so many beams of a pool, for the most merit that a layout leaves out."""
    return assign(instance.problem, _heaviest(pool, instance.merit * ~base.served, most, instance.seed))


def _heaviest(pool: Beams, merit: Floats, most: int, seed: int, start: Beams | None = None) -> Beams:
    if most <= 0 or not pool.size:
        return join()
    work = min(_WORK_PER_STATION * most, _MOST_WORK)
    found = [pool.pick(heaviest(pool, merit, np.empty(0, np.int64), most, seed, work))]
    if start:  # near the size of a whole cover, what is left of that is the better start
        pool = join(start, pool)
        found.append(pool.pick(heaviest(pool, merit, np.arange(start.size), most, seed, work)))
    return max(found, key=lambda beams: merit[beams.covered(len(merit))].sum())


def _best(instance: Instance, part: Problem, members: Ints, most: int, laid: Floats | None) -> Seed:
    given = [] if laid is None else [pose for pose in laid if holds(part, np.empty(0, np.int64), pose)]
    full = pool = beams_at(part, np.array(given))
    bound, few, merit = None, None, instance.merit[members]
    if len(rest := np.flatnonzero(~full.covered(len(members)))):
        # An area need not be served cell by cell, so a bound on its cells would be none on the area.
        has_proof = not instance.is_cell.any()
        solved = solve(instance, part.part(rest) if given else part, members[rest], proof=has_proof)
        full = beams_at(part, np.vstack([full.poses, solved.fleet.poses]))  # a beam may reach into the next tile
        pool, bound = join(pool, solved.pool.renumbered(rest)), solved.bound if has_proof else None
    if full.size > most:
        instance.progress(f"Choosing {most} stations", None)
        few = beams_at(part, _heaviest(pool, merit, most, instance.seed, full).poses)
        if 0 < few.size * len(merit) <= _MOST_SLIDING_PAIRS and not instance.deadline.passed():
            sliding = Fleet.start(few, merit, pool.covered(len(merit)))
            rearrange(part, sliding, False, instance.seed, min(len(few.users), MOST_USERS) * _SLIDING_PER_USER)
            few = beams_at(part, sliding.poses)
    return Seed(assign(part, full), few and assign(part, few), pool, search_missed(), bound)


def _greedy(instance: Instance, part: Problem, members: Ints, most: int) -> Seed:
    step_m, site, progress = instance.options.grid_step_m or PAPER_STEP_M, instance.site, instance.progress
    aim = " with the antenna straight down" if instance.options.method == "nadir" else ""
    text = f"no free point of the {step_m:g} m grid covers it{aim}"
    # The paper counts users. Weights matter only when the fleet is too small for them all.
    full = paper_greedy(part, site, step_m, np.ones(len(members)), len(members), progress)
    few = paper_greedy(part, site, step_m, instance.merit[members], most, progress) if full.size > most else None
    return Seed(full, few, full, Reason(text, f"use {option('method', 'best')}", "off-grid"))


def _exact(instance: Instance, part: Problem, members: Ints, most: int) -> Seed:
    step_m, deadline = instance.options.grid_step_m or EXACT_STEP_M, instance.deadline
    full, pool, bound = grid_optimum(part, instance.site, step_m, deadline, instance.progress)
    remedy = f"use a smaller {option('grid_step_m')}, or {option('method', 'best')}"
    missed = Reason(f"no point of the {step_m:g} m grid covers it", remedy, "off-grid")
    listed_all = not deadline.cut_in
    if not listed_all:
        text = f"no point of the {step_m:g} m grid that was tried in time covers it"
        missed = Reason(text, f"raise {option('time_limit_s')}", "time-limit")
    if full.size <= most:
        return Seed(assign(part, full), None, pool, missed, grid_bound=(step_m, bound))

    instance.progress(f"Choosing {most} stations", None)
    merit = instance.merit[members]
    few, proven = most_weight(pool, merit, _heaviest(pool, merit, most, instance.seed, full), deadline.seconds_left)
    deadline.cut_in |= not proven
    note = f"No {most} beams on the {step_m:g} m grid cover more weight (proven, separation aside)."
    return Seed(assign(part, full), assign(part, few), pool, missed, notes=(note,) if proven and listed_all else ())
