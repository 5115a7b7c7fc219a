"""The four ways to choose beams, behind one result."""

from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Floats
from planner.options import Options
from planner.placement.beams import Beams, beams_at, join
from planner.placement.cover.grid import PAPER_STEP_M, grid_optimum, paper_greedy
from planner.placement.cover.integer_programs import most_weight
from planner.placement.cover.max_coverage import best_few, greedy_rivals, slid
from planner.placement.cover.search import search
from planner.placement.cover.spacing import assign
from planner.placement.effort import Deadline
from planner.placement.kernels.fit import holds
from planner.placement.problem import OWN_SPREAD, Problem, Rules
from planner.placement.reasons import Reason
from planner.progress import Progress
from planner.site import Site

EXACT_STEP_M = 10.0


@dataclass(frozen=True)
class Task:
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


def choose(task: Task) -> Choice:
    return {"best": _best, "exact": _exact, "paper": _greedy, "nadir": _greedy}[task.options.method](task)


def _best(task: Task) -> Choice:
    problem, seed = task.problem, task.seed
    given = [] if task.start is None else [pose for pose in task.start if holds(problem, np.empty(0, np.int64), pose)]
    full = pool = beams_at(problem, np.array(given))
    bound = 0
    if len(rest := np.flatnonzero(~full.covered(len(task.weight)))):
        part = problem.part(rest) if given else problem
        solved = search(
            part,
            task.lenient,
            task.shares[rest],
            task.options,
            task.deadline,
            task.progress,
            with_proof=not task.has_cells,
        )
        full = beams_at(problem, np.vstack([full.poses, solved.fleet.poses]))  # a station may reach into the next tile
        pool, bound = join(pool, solved.pool.renumbered(rest)), solved.bound
    fleets = [full]
    if full.size > task.most:
        rivals = greedy_rivals(problem, task.site, task.weight, task.most, task.deadline, task.progress)
        task.progress(f"Choosing {task.most} stations", None)
        few, pool = best_few(pool, [full, *rivals], task.weight, task.most, seed)
        fleets = [slid(problem, beams_at(problem, few.poses), pool, task.weight, seed), *rivals]
    missed = "only a sliver of space covers it, and the search missed that", "try another --seed, or widen its view"
    return Choice([assign(problem, fleet) for fleet in fleets], full, pool, missed, bound=bound)


def _greedy(task: Task) -> Choice:
    problem, step_m, count = task.problem, task.options.grid_step_m or PAPER_STEP_M, len(task.weight)
    missed = f"no free point of the {step_m:g} m grid covers it", "use --method best"
    if task.options.method == "nadir":
        missed = f"{missed[0]} with the antenna straight down", missed[1]
    # The paper counts users. Weights matter only when the fleet is too small for them all.
    full = fleet = paper_greedy(problem, task.site, step_m, np.ones(count), count, task.progress)
    if full.size > task.most:
        fleet = paper_greedy(problem, task.site, step_m, task.weight, task.most, task.progress)
    return Choice([fleet], full, full, missed)


def _exact(task: Task) -> Choice:
    step_m = task.options.grid_step_m or EXACT_STEP_M
    full, pool, bound = grid_optimum(task.problem, task.site, step_m, task.deadline, task.progress)
    missed = f"no point of the {step_m:g} m grid covers it", "use a smaller --grid-step, or --method best"
    listed_all = not task.deadline.cut_in
    if not listed_all:
        missed = f"no point of the {step_m:g} m grid that was tried in time covers it", "raise --time-limit"
    if full.size <= task.most:
        return Choice([assign(task.problem, full)], full, pool, missed, grid_bound=(step_m, bound))

    task.progress(f"Choosing {task.most} stations...", None)
    few, pool = best_few(pool, [full], task.weight, task.most, task.seed)
    chosen, proven = most_weight(pool, task.weight, few, task.deadline.seconds_left)
    task.deadline.cut_in |= not proven
    notes = []
    if proven and listed_all:
        notes.append(f"No {task.most} beams on the {step_m:g} m grid cover more weight (proven, separation aside).")
    return Choice([assign(task.problem, chosen)], full, pool, missed, notes=notes)
