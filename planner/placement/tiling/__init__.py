"""Areas on open, level ground: beams are laid out in rows, and then moved to close the gaps.

Fixed cells waste a strip as wide as themselves round every beam. Here the cells are cut last, and finely only where
beams meet. Nothing here is trusted: the cells and the poses then go through the usual placement.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from planner.areas import QUARTERS, Area, cells_of, squares_over
from planner.arrays import Bools, Floats
from planner.options import Options
from planner.placement.effort import Deadline
from planner.placement.kernels.fit import fit
from planner.placement.problem import DISC_STRETCH, PITCH, Problem, X
from planner.placement.rules import make_problem, map_users
from planner.placement.tiling.gaps import descend, gaps_m
from planner.placement.tiling.lattice import Footprint, footprints
from planner.progress import Progress
from planner.settings import Settings
from planner.site import Site
from planner.users import Users

MOST_SAMPLES, MOST_AREAS = 50_000, 50
_SAMPLES_IN_A_BEAM, _LEAST_SAMPLES = 130, 400
_STARTS, _FIRST_STEPS, _MOST_STEPS, _CLOSING_STEPS = 8, 60, 500, 150
_HOPEFUL = 45.0  # a layout whose cost is over this, divided by its steps, is not worth more of them
_CLOSING = ((2, 0.15), (3, 0.13), (3, 0.11), (4, 0.09), (4, 0.06))
"""How often the samples' spacing is halved near a gap, and the overlap to aim for as a share of that spacing."""


@dataclass(frozen=True)
class Tiling:
    poses: Floats
    squares: list[Floats]
    """For each area."""


def tile(
    users: Users,
    areas: Sequence[Area],
    site: Site,
    settings: Settings,
    options: Options,
    deadline: Deadline,
    progress: Progress,
) -> Tiling | None:
    """None where the areas are too large or too many for this, the rules leave too little freedom, or time runs out."""
    rows = map_users(users, site)
    problem = make_problem(rows[np.argsort(rows[:, X], kind="stable")], site, settings)
    # The best beams are often the lowest. Where height is cheap, they keep above the people through the hover error.
    if (floor_m := max(problem.sphere_top - site.level_alt_m, problem.rules.min_height)) < problem.rules.reach / 3:
        problem = problem._replace(sphere_top=site.level_alt_m + floor_m + problem.rules.drift)
    if settings.airspace.user_standoff_m or not (shapes := footprints(problem, float(users.alt_m.mean()))):
        return None
    size_m2, edge_m = sum(area.outline.area for area in areas), sum(area.outline.length for area in areas)
    step_m = math.sqrt(min(shapes[0].size_m2 / _SAMPLES_IN_A_BEAM, size_m2 / _LEAST_SAMPLES))
    throw_m = max(shape.ahead_m + shape.length_m / 2 for shape in shapes) - problem.rules.zone_clearance
    is_out_of_reach = site.zone_gap_m(rows[:, :2], problem.rules.reach).min() < -throw_m
    if (size_m2 / step_m + edge_m) / step_m > MOST_SAMPLES or len(areas) > MOST_AREAS or is_out_of_reach:
        return None

    levels = [(area.outline, float(users.alt_m[area.rows[0]])) for area in areas]
    tiler = _Tiler(problem, levels, shapes, step_m, np.random.default_rng(options.seed), deadline)
    count, poses = math.ceil(size_m2 / shapes[0].size_m2), np.empty((0, 5))
    most = 2 * count + edge_m / shapes[0].length_m + len(areas)  # beyond this, the rules are in the way
    while count <= most and not deadline.passed():
        progress("Laying out beams", None)
        poses = tiler.best_of(tiler.starts(count, poses, max(round(_STARTS * options.effort), 4)))
        if tiling := tiler.closed(poses):
            return tiling
        covered = (tiler.out_m(tiler.discs(0, 0.0), poses) <= 0).mean()
        count = max(count + 1 + count // 60, round(count / max(covered, 0.7)))
    return None


@dataclass
class _Tiler:
    problem: Problem
    levels: list[tuple[shapely.Geometry, float]]  # each outline, and the altitude at which it is served
    shapes: list[Footprint]
    step_m: float  # between samples
    rng: np.random.Generator
    deadline: Deadline

    def __post_init__(self) -> None:
        self._middles = [squares_over(outline, self.step_m)[:, :2] for outline, _ in self.levels]
        self._coarse, self._fine = self.discs(0, self.step_m / 3), self.discs(1, self.step_m / 4)

    def starts(self, count: int, last: Floats, tries: int) -> list[Floats]:
        """Rows along either side of the areas; and the last layout, with more beams over its widest gaps."""
        points, lowest = np.vstack(self._middles), min(self.shapes, key=lambda shape: shape.alt_m)
        starts = [(self.shapes[0], lowest)[n // 2 % 2].in_rows(points, count, n, self.rng) for n in range(tries)]
        for poses in [last] * (tries // 4 + 1 if len(last) else 0):
            while len(poses) < count:
                gap = self._coarse[[self.out_m(self._coarse, poses).argmax()]]
                poses = np.vstack([poses, self.shapes[0].over(gap, self.rng.uniform(0, math.tau, 1))])
            starts.append(poses)
        return starts

    def best_of(self, starts: list[Floats]) -> Floats:
        """Shake each layout down, and go on for twice as long with the better half, while there is hope."""
        steps, discs = _FIRST_STEPS, self._coarse

        def cost(poses: Floats) -> float:
            return float(np.square(self.out_m(self._fine, poses).clip(0) / self.step_m).sum() / len(poses))

        while True:
            starts = [self._descended(discs, poses, 2.5 * self.step_m, steps) for poses in starts]
            best, *rest = sorted(starts, key=cost)
            if not (rest and 0 < cost(best) < _HOPEFUL / steps):
                return best
            starts, steps = [best, *rest][: len(starts) // 2], min(2 * steps, _MOST_STEPS)
            discs = self._fine if len(starts) <= 2 else discs  # beams learn to slip between coarse samples

    def closed(self, poses: Floats) -> Tiling | None:
        """Close the gaps with ever shorter strides, and whole degrees of pitch. None once a gap is too wide."""
        for stage, (halvings, overlap) in enumerate(_CLOSING):
            overlap_m, stride_m = overlap * self.step_m, self.step_m / 8 / 1.6**stage
            discs = self.discs(halvings, overlap_m, poses)
            if self.out_m(discs, poses).max() > overlap_m + 2 * stride_m:
                return None
            poses = self._descended(discs, poses, stride_m, _CLOSING_STEPS, tilts=not stage)
            poses[:, PITCH] = np.radians(np.degrees(poses[:, PITCH]).round())
            if stage and self.out_m(discs, poses).max() < overlap_m - stride_m and (cut := self._cut(poses)):
                return cut
        return None

    def discs(self, halvings: int, radius_m: float, poses: Floats | None = None) -> Floats:
        """Samples of the areas and their edges, closer together everywhere, or only near the gaps that poses leave."""
        found = []
        for (outline, alt_m), middles in zip(self.levels, self._middles, strict=True):
            for side_m in self.step_m / 2.0 ** np.arange(halvings + 1):
                discs = _discs(middles, alt_m, radius_m)
                found.append(discs[shapely.contains_xy(outline, *middles.T)])
                middles = middles if poses is None else middles[self.out_m(discs, poses) > -0.7 * side_m]
                middles = (middles[:, None] + side_m * QUARTERS).reshape(-1, 2)
            found.append(_discs(shapely.get_coordinates(shapely.segmentize(outline, 0.7 * side_m)), alt_m, radius_m))
        return np.vstack(found)

    def out_m(self, discs: Floats, poses: Floats) -> Floats:
        return gaps_m(self.problem.rules, discs, poses)

    def _descended(self, discs: Floats, poses: Floats, stride_m: float, steps: int, tilts: bool = True) -> Floats:
        poses, strides_m = poses.copy(), np.geomspace(stride_m, stride_m / 25, 0 if self.deadline.passed() else steps)
        descend(self.problem, discs, poses, strides_m, self.shapes[0].slant_m, tilts)
        return poses

    def _cut(self, poses: Floats) -> Tiling | None:
        """Squares that each lie in one beam, unless a gap is left or a station is where it may not be."""
        works = [fit(self.problem, np.empty(0, np.int64), pose, poses[:n]) for n, pose in enumerate(poses)]

        def is_fine(outline: shapely.Geometry, alt_m: float, middles: Floats, side_m: float) -> Bools:
            cells = cells_of(outline, np.column_stack([middles, np.full(len(middles), side_m)]))
            out_m = self.out_m(_discs(cells.middles, alt_m, DISC_STRETCH * cells.radius_m + 0.002), poses)
            works.append(bool((out_m <= (cells.radius_m if side_m > self.step_m / 100 else 0)).all()))
            return ~np.isin(np.arange(len(middles)), cells.square[out_m > 0]) | (not all(works))

        squares = [squares_over(level[0], 2 * self.step_m, partial(is_fine, *level)) for level in self.levels]
        return Tiling(poses, squares) if all(works) else None


def _discs(middles: Floats, alt_m: float, radius_m: Floats | float) -> Floats:
    return np.column_stack(np.broadcast_arrays(*middles.T, alt_m, radius_m))
