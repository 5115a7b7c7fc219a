"""The linear and integer programs over a pool of beams, solved by HiGHS."""

import math
from typing import Any

import highspy
import numpy as np

from planner.arrays import Floats, Ints
from planner.placement.beams import Beams, join


class FractionalCover:
    """The fewest beams that cover every user, if beams could be split. More beams may be added."""

    def __init__(self, pool: Beams, user_count: int) -> None:
        self._model = _model(np.ones(user_count))
        self.add(pool)

    def add(self, beams: Beams) -> None:
        _add_columns(self._model, 1.0, math.inf, beams.starts, beams.users, 1.0)

    def prices(self, seconds: float) -> Floats:
        """Each user's share of a station: the dual values. Their sum is the optimum."""
        self._model.setOptionValue("time_limit", self._model.getRunTime() + seconds)
        self._model.run()
        duals = np.nan_to_num(np.array(self._model.getSolution().row_dual))
        return np.where(duals > 1e-4, np.minimum(duals, 1.0), 0.0)


class FractionalFleet:
    """The most weight that so many beams cover, if beams could be split. More beams may be added."""

    def __init__(self, pool: Beams, weight: Floats, stations: int) -> None:
        self._count, self._unit = len(weight), float(weight.max())
        self._model = _model(np.zeros(self._count))
        self._model.addRow(-stations, math.inf, 0, np.empty(0, np.int32), np.empty(0))
        _add_columns(self._model, -weight / self._unit, 1.0, np.arange(self._count + 1), np.arange(self._count), -1.0)
        self.add(pool)

    def add(self, beams: Beams) -> None:
        rows = np.insert(beams.users, beams.starts[1:], self._count)
        starts = beams.starts + np.arange(beams.size + 1)
        _add_columns(self._model, 0.0, math.inf, starts, rows, np.where(rows == self._count, -1.0, 1.0))

    def prices(self, seconds: float) -> tuple[Floats, float]:
        """The dual values: of each user, and of a further station."""
        self._model.setOptionValue("time_limit", self._model.getRunTime() + seconds)
        self._model.run()
        duals = self._unit * np.nan_to_num(np.array(self._model.getSolution().row_dual)).clip(0)
        return duals[:-1], float(duals[-1])


def least_cover(pool: Beams, user_count: int, start: Beams, seconds: float) -> tuple[Beams, int]:
    """The fewest beams that cover all that the pool does, and a proven bound on their number."""
    model, pool = _model(pool.covered(user_count).astype(np.float64)), join(start, pool)
    _add_columns(model, 1.0, 1.0, pool.starts, pool.users, 1.0)
    chosen, bound = _solve(model, pool.size, (np.arange(pool.size) < start.size).astype(np.float64), seconds)
    return pool.pick(chosen), math.ceil(max(bound, 1.0) - 1e-6)


def most_weight(pool: Beams, weight: Floats, start: Beams, seconds: float) -> tuple[Beams, bool]:
    """No more beams than `start` has, covering the most weight, and whether that is proven."""
    count, pool = len(weight), join(start, pool)
    model = _model(np.zeros(count))
    _add_columns(model, 0.0, 1.0, pool.starts, pool.users, 1.0)
    _add_columns(model, -weight / weight.max(), 1.0, np.arange(count + 1), np.arange(count), -1.0)
    model.addRow(0, start.size, pool.size, np.arange(pool.size, dtype=np.int32), np.ones(pool.size))
    values = np.concatenate([np.arange(pool.size) < start.size, start.covered(count)])
    chosen, _ = _solve(model, pool.size, values.astype(np.float64), seconds)
    return pool.pick(chosen), model.getModelStatus() == highspy.HighsModelStatus.kOptimal


def _model(least: Floats) -> Any:
    """An empty program with one row for each user."""
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("mip_rel_gap", 0.0)
    nothing = np.empty(0, np.int32)
    model.addRows(len(least), least, np.full(len(least), math.inf), 0, nothing, nothing, np.empty(0))
    return model


def _add_columns(
    model: Any, cost: float | Floats, most: float, starts: Ints, rows: Ints, value: float | Floats
) -> None:
    count = len(starts) - 1
    costs, entries = np.zeros(count) + cost, np.zeros(len(rows)) + value
    lower, upper = np.zeros(count), np.full(count, most)
    model.addCols(count, costs, lower, upper, len(rows), starts[:-1].astype(np.int32), rows.astype(np.int32), entries)


def _solve(model: Any, beams: int, start: Floats, seconds: float) -> tuple[Ints, float]:
    """Make the first columns whole and solve: those that are taken, and the proven bound."""
    model.changeColsIntegrality(beams, np.arange(beams, dtype=np.int32), np.ones(beams, np.uint8))
    model.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    model.setOptionValue("time_limit", seconds)
    model.run()
    info = model.getInfo()
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(model.getSolution().col_value) if feasible else start
    return np.flatnonzero(values[:beams] > 0.5), float(info.mip_dual_bound)
