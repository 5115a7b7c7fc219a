"""PySAL's spopt, as an outside solver for the very candidates that `--method exact` chooses among."""

import time

import numpy as np
import pulp
from spopt.locate import LSCP

from benchmarks.command import Measured
from planner.placement.cover.grid import grid_beams
from planner.placement.effort import Deadline
from planner.placement.problem import X
from planner.placement.rules import make_problem, map_users
from planner.settings import Settings
from planner.site import survey_site
from planner.survey import Survey


def run_spopt(surveys: list[Survey], settings: Settings, step_m: float) -> Measured:
    """Only spopt's own model building and solving are timed."""
    covered, uavs, seconds = 0, 0, 0.0
    for survey in surveys:
        placed = survey_site(survey, reach_m=100)
        rows = map_users(placed.users, placed.site)
        problem = make_problem(rows[np.argsort(rows[:, X])], placed.site, settings)
        pool, _ = grid_beams(problem, placed.site, step_m, Deadline())
        cost = np.ones((len(rows), pool.size))
        cost[pool.users, np.repeat(np.arange(pool.size), np.diff(pool.starts))] = 0
        cost = cost[pool.covered(len(rows))]
        start = time.perf_counter()
        solved = LSCP.from_cost_matrix(cost, service_radius=0.5).solve(pulp.HiGHS(msg=False), results=False)
        seconds += time.perf_counter() - start
        covered, uavs = covered + len(cost), uavs + round(solved.problem.objective.value())
    return Measured(covered, uavs, None, seconds, None)
