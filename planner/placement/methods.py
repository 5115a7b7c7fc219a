"""The four ways to choose beams, behind one result."""

from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Floats, Ints
from planner.options import Options
from planner.placement.beams import Beams, beams_at, join
from planner.placement.cover.grid import PAPER_STEP_M, grid_optimum, paper_greedy
from planner.placement.cover.integer_programs import most_weight
from planner.placement.cover.max_coverage import best_few, greedy_rivals, slid
from planner.placement.cover.search import Solved, search
from planner.placement.cover.spacing import assign
from planner.placement.effort import Deadline
from planner.placement.kernels.fit import holds
from planner.placement.problem import OWN_SPREAD, Problem, Rules
from planner.placement.reasons import Reason
from planner.progress import Progress
from planner.site import Site
from planner.wording import option

EXACT_STEP_M = 10.0


@dataclass(frozen=True)
class Inputs:
    """What every method is given. `weight` is above zero."""

    problem: Problem
    lenient: Rules
    site: Site
    weight: Floats
    shares: Floats
    """As `search` takes them."""
    options: Options
    deadline: Deadline
    progress: Progress
    start: Floats | None = None
    """Poses that cover nearly everyone, so that only the rest need be searched for."""

    @property
    def has_cells(self) -> bool:
        """An area need not be served cell by cell, so a bound on its cells would be none on the area."""
        return not np.isnan(self.problem.users[:, OWN_SPREAD]).all()

    @property
    def seed(self) -> int:
        """The seed, in the range that compiled code takes."""
        return self.options.seed % 2**31

    @property
    def most(self) -> int:
        return int(min(self.options.most_uavs, len(self.weight)))

    def solve(self, part: Problem, members: Ints, *, bound_only: bool = False) -> Solved:
        """The `best` method's search, on the part of the problem that has these users."""
        given = part, self.lenient, self.shares[members], self.options, self.deadline, self.progress
        return search(*given, bound_only=bound_only, with_proof=bound_only or not self.has_cells)


@dataclass(frozen=True)
class Choice:
    """Fleets within the size limit, each user on one beam. Whichever covers most once its stations are apart wins."""

    fleets: list[Beams]
    unlimited: Beams
    pool: Beams
    missed: Reason
    """For users whom some station could cover, but `unlimited` does not."""
    bound: int | None = None
    """For the users of `unlimited`, if the method proved one."""
    grid_bound: tuple[float, int] | None = None
    notes: list[str] = field(default_factory=list)


def choose(inputs: Inputs) -> Choice:
    return {"best": _best, "exact": _exact, "paper": _greedy, "nadir": _greedy}[inputs.options.method](inputs)


def _best(inputs: Inputs) -> Choice:
    problem, seed, start = inputs.problem, inputs.seed, inputs.start
    given = [] if start is None else [pose for pose in start if holds(problem, np.empty(0, np.int64), pose)]
    full = pool = beams_at(problem, np.array(given))
    bound = 0
    if len(rest := np.flatnonzero(~full.covered(len(inputs.weight)))):
        solved = inputs.solve(problem.part(rest) if given else problem, rest)
        full = beams_at(problem, np.vstack([full.poses, solved.fleet.poses]))  # a beam may reach into the next tile
        pool, bound = join(pool, solved.pool.renumbered(rest)), solved.bound
    fleets = [full]
    if full.size > inputs.most:
        rivals = greedy_rivals(problem, inputs.site, inputs.weight, inputs.most, inputs.deadline, inputs.progress)
        inputs.progress(f"Choosing {inputs.most} stations", None)
        few, pool = best_few(pool, [full, *rivals], inputs.weight, inputs.most, seed)
        fleets = [slid(problem, beams_at(problem, few.poses), pool, inputs.weight, seed), *rivals]
    remedy = f"try another {option('seed')}, or widen its view"
    missed = Reason("only a sliver of space covers it, and the search missed that", remedy, "search-missed")
    return Choice([assign(problem, fleet) for fleet in fleets], full, pool, missed, bound=bound)


def _greedy(inputs: Inputs) -> Choice:
    problem, step_m, count = inputs.problem, inputs.options.grid_step_m or PAPER_STEP_M, len(inputs.weight)
    aim = " with the antenna straight down" if inputs.options.method == "nadir" else ""
    text = f"no free point of the {step_m:g} m grid covers it{aim}"
    missed = Reason(text, f"use {option('method', 'best')}", "off-grid")
    # The paper counts users. Weights matter only when the fleet is too small for them all.
    full = fleet = paper_greedy(problem, inputs.site, step_m, np.ones(count), count, inputs.progress)
    if full.size > inputs.most:
        fleet = paper_greedy(problem, inputs.site, step_m, inputs.weight, inputs.most, inputs.progress)
    return Choice([fleet], full, full, missed)


def _exact(inputs: Inputs) -> Choice:
    step_m = inputs.options.grid_step_m or EXACT_STEP_M
    full, pool, bound = grid_optimum(inputs.problem, inputs.site, step_m, inputs.deadline, inputs.progress)
    remedy = f"use a smaller {option('grid_step_m')}, or {option('method', 'best')}"
    missed = Reason(f"no point of the {step_m:g} m grid covers it", remedy, "off-grid")
    listed_all = not inputs.deadline.cut_in
    if not listed_all:
        text = f"no point of the {step_m:g} m grid that was tried in time covers it"
        missed = Reason(text, f"raise {option('time_limit_s')}", "time-limit")
    if full.size <= inputs.most:
        return Choice([assign(inputs.problem, full)], full, pool, missed, grid_bound=(step_m, bound))

    inputs.progress(f"Choosing {inputs.most} stations", None)
    few, pool = best_few(pool, [full], inputs.weight, inputs.most, inputs.seed)
    chosen, proven = most_weight(pool, inputs.weight, few, inputs.deadline.seconds_left)
    inputs.deadline.cut_in |= not proven
    notes = []
    if proven and listed_all:
        notes.append(f"No {inputs.most} beams on the {step_m:g} m grid cover more weight (proven, separation aside).")
    return Choice([assign(inputs.problem, chosen)], full, pool, missed, notes=notes)
