"""Areas on open, level ground: beams are laid out over a sample of points, and then moved to close the gaps.

Fixed cells waste a strip as wide as themselves round every beam. Here the cells are cut last, and finely only where
beams meet. Nothing here is trusted: the cells and the poses then go through the usual placement.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.optimize import minimize
from scipy.spatial import KDTree

from planner.areas import EDGE_M, Area, squares_over
from planner.arrays import Bools, Floats, Ints
from planner.geodesy import unit_vectors
from planner.options import Options
from planner.placement.cover.search import search
from planner.placement.effort import Deadline
from planner.placement.kernels.fit import fit
from planner.placement.problem import AZIMUTH, PITCH, Problem, Rules, X, Z, lenient_rules, make_problem, map_users
from planner.progress import Progress
from planner.settings import Settings
from planner.site import Site
from planner.site.cells import beam_width_m
from planner.users import Users
from planner.vehicle.barometer import Barometer

MOST_SAMPLES, MOST_AREAS = 10_000, 50
_SAMPLES_ACROSS_A_BEAM = 9
_EFFORT = 3  # the gaps close only where the layout is already good
_SAMPLE_ROOM = 0.25
"""Each sample is covered with this share of the distance between samples to spare."""
_STAGES = ((0.25, 4), (0.12, 8), (0.06, 16), (0.03, 32), (0.012, 32), (0.004, 64))
"""The overlap to aim for, as a share of that distance, and how many of the finest cells span it."""
_ROUNDS, _STEPS = 5, 50
_UP = (0.0, 0.0, 1.0)
_HOPEFUL, _NEARLY = 0.02, 0.12
"""Overlaps finer than the first are worth the work only once no gap is deeper than the second."""
_MOST_ADDITIONS = 5
_RANGE_WEIGHT = 4.0  # a step toward the users gains less at the rim than it does in range
_NO_ONE = np.empty(0, np.int64)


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
    """None where the areas are too large or too many for this, or the rules leave the stations too little freedom."""
    if settings.airspace.user_standoff_m:  # the gaps are closed by stations that are free to move over the area
        return None
    rng, total_m2 = np.random.default_rng(options.seed), sum(area.outline.area for area in areas)
    step_m = min(beam_width_m(settings) / _SAMPLES_ACROSS_A_BEAM, math.sqrt(total_m2 / 200))
    edge_m = sum(area.outline.length for area in areas)
    if (total_m2 / step_m + edge_m) / step_m > MOST_SAMPLES or len(areas) > MOST_AREAS:
        return None
    rows, alts_m = map_users(users, site), [float(users.alt_m[area.rows[0]]) for area in areas]
    points = np.vstack([_sample(area.outline, alt_m, step_m, rng) for area, alt_m in zip(areas, alts_m, strict=True)])
    samples = np.repeat(map_users(replace(users, radius_m=np.array(0.0)), site)[:1], len(points), axis=0)
    samples[:, :3] = points[np.argsort(points[:, X], kind="stable")]
    error_m = min(settings.vehicle.position_error_m + _SAMPLE_ROOM * step_m, 100)
    loose = make_problem(samples, site, replace(settings, vehicle=replace(settings.vehicle, position_error_m=error_m)))
    no_shares, options = np.zeros((len(samples), 1)), replace(options, effort=min(_EFFORT * options.effort, 1000))
    fleet = search(
        loose, lenient_rules(samples, settings), no_shares, options, deadline, progress, with_proof=False
    ).fleet
    if not fleet.covered(len(samples)).all():
        return None

    problem = make_problem(rows[np.argsort(rows[:, X], kind="stable")], site, settings)
    gaps, poses = _Gaps(problem, areas, alts_m, step_m, site.level_alt_m), fleet.poses.copy()
    for addition in range(_MOST_ADDITIONS + 1):
        progress("Closing the gaps between beams", addition / (_MOST_ADDITIONS + 1))
        if (holes := gaps.close(poses, deadline)) is None:
            return None
        if not len(holes) or addition == _MOST_ADDITIONS or deadline.passed():
            break
        poses = np.vstack([poses, gaps.stations_over(holes)])
    return Tiling(poses, gaps.squares(poses, 0.0, gaps.finest(poses)))


def _sample(outline: shapely.Geometry, alt_m: float, step_m: float, rng: np.random.Generator) -> Floats:
    """Points along the edge, and one at random in each square. Beams could slip between the rows of a plain grid."""
    inner = squares_over(outline, step_m)[:, :2]
    inner += rng.uniform(-step_m / 2, step_m / 2, inner.shape)
    edge = shapely.get_coordinates(shapely.segmentize(outline.simplify(step_m / 20), step_m))
    points = np.unique(np.vstack([inner[shapely.contains_xy(outline, *inner.T)], edge]), axis=0)
    return np.column_stack([points, np.full(len(points), alt_m)])


class _Gaps:
    """Moves all stations at once, to lessen the squared distance of every cell from its nearest beam."""

    def __init__(
        self, problem: Problem, areas: Sequence[Area], alts_m: list[float], step_m: float, ground_m: float
    ) -> None:
        self._problem, self._areas, self._alts_m, self._step_m = problem, areas, alts_m, step_m
        self._rules, self._ground_m = problem.rules, ground_m

    def close(self, poses: Floats, deadline: Deadline) -> Floats | None:
        """Adjust the poses in place. Returns the middles of the open cells, the worst first; None if a gap is wide."""
        pinned = np.zeros(poses.shape, np.bool_)
        for stage, (share, parts) in enumerate(_STAGES):
            if self._worst_m(poses, 2) >= 2 * self._step_m:
                return None
            for _ in range(_ROUNDS if parts <= self.finest(poses) or share > _HOPEFUL else 0):
                if deadline.passed():
                    break
                self._descend(poses, pinned, share * self._step_m, self._cells(poses, share * self._step_m, parts))
                self._obey_rules(poses, pinned, whole_pitch=stage >= len(_STAGES) - 2)
        cells = self._cells(poses, 0.0, self.finest(poses))
        out_m = self._least_out_m(cells, poses)
        return np.asarray(cells[np.argsort(-out_m, kind="stable")[: (out_m > 0).sum()], :3])

    def finest(self, poses: Floats) -> int:
        """How many cells to a step. A deep gap would be filled with the finest ones, and stay open all the same."""
        return _STAGES[-1][1] if self._worst_m(poses, 16) < _NEARLY * self._step_m else 8

    def _worst_m(self, poses: Floats, parts: int) -> float:
        return float(self._least_out_m(self._cells(poses, 0.0, parts), poses).max())

    def stations_over(self, holes: Floats) -> Floats:
        """One over the worst hole of each neighbourhood. Its neighbours then give way, and close the rest."""
        rules, poses = self._rules, []
        while len(holes):
            height_m = min(0.9 * rules.reach, rules.max_height)
            poses.append([*holes[0, :2], self._ground_m + height_m, 0.0, rules.pitch_min])
            holes = holes[np.linalg.norm(holes - holes[0], axis=1) > 4 * rules.reach]
        return np.array(poses)

    def squares(self, poses: Floats, overlap_m: float, parts: int) -> list[Floats]:
        def is_fine_at(alt_m: float) -> Callable[[Floats, float], Bools]:
            def is_fine(middles: Floats, side_m: float) -> Bools:
                if side_m <= self._step_m / parts:
                    return np.ones(len(middles), np.bool_)
                return self._least_out_m(_discs(middles, alt_m, side_m), poses) + overlap_m <= 0

            return is_fine

        return [
            squares_over(area.outline, self._step_m, is_fine_at(alt_m))
            for area, alt_m in zip(self._areas, self._alts_m, strict=True)
        ]

    def _cells(self, poses: Floats, overlap_m: float, parts: int) -> Floats:
        """Rows of a middle, a radius and a size."""
        squares = zip(self.squares(poses, 1.5 * overlap_m, parts), self._alts_m, strict=True)
        return np.vstack([_discs(own[:, :2], alt_m, own[:, 2]) for own, alt_m in squares])

    def _pairs(self, cells: Floats, poses: Floats) -> tuple[Ints, Ints, Floats]:
        """Each cell with each station that is near enough to matter, by cell, and how far out of its beam it is."""
        near = KDTree(cells[:, :3]).sparse_distance_matrix(
            KDTree(poses[:, :3]), self._rules.reach + 2 * self._step_m, output_type="ndarray"
        )
        near = near[np.argsort(near["i"], kind="stable")]
        beam_m, range_m, *_ = _out_m(self._rules, cells[near["i"]], poses, near["j"])
        return near["i"], near["j"], np.maximum(beam_m, range_m)

    def _least_out_m(self, cells: Floats, poses: Floats) -> Floats:
        cell, _, out_m = self._pairs(cells, poses)
        least_m = np.full(len(cells), 2 * self._step_m)
        np.minimum.at(least_m, cell, out_m)
        return least_m

    def _descend(self, poses: Floats, pinned: Bools, overlap_m: float, cells: Floats) -> None:
        rules, stride_m = self._rules, min(0.6 * self._step_m, 5 * overlap_m + 0.05 * self._step_m)
        cell, station, out_m = self._pairs(cells, poses)
        least_m = np.full(len(cells), np.inf)
        np.minimum.at(least_m, cell, out_m)
        # Only a station that is nearly the nearest can become so within one stride.
        kept = (out_m < np.maximum(least_m[cell], -overlap_m) + stride_m + overlap_m) & (
            least_m[cell] > -stride_m - overlap_m
        )
        cell, station = cell[kept], station[kept]
        if not len(cell):
            return
        firsts, rows = np.flatnonzero(np.diff(cell, prepend=-1)), cells[cell]
        counts, scale = np.diff(firsts, append=len(cell)), np.array([1, 1, 1, 2 / rules.reach, 2 / rules.reach])

        def cost(metres: Floats) -> tuple[float, Floats]:
            now = metres.reshape(-1, 5) * scale
            beam_m, range_m, *_ = _out_m(rules, rows, now, station)
            beam_m, range_m = np.maximum(beam_m + overlap_m, 0), np.maximum(range_m + overlap_m, 0)
            costs = beam_m**2 + _RANGE_WEIGHT * range_m**2
            least = np.minimum.reduceat(costs, firsts)
            on = np.flatnonzero((costs == np.repeat(least, counts)) & (costs > 0))
            slopes = _slopes(rules, rows[on], now, station[on], 2 * beam_m[on], 2 * _RANGE_WEIGHT * range_m[on])
            total = np.column_stack([np.bincount(station[on], slope, len(now)) for slope in slopes.T])
            return float(least.sum()), (total * scale).ravel()

        top_m = self._ground_m + rules.max_height - 0.05
        low, high = (poses + sign * np.where(pinned, 0, stride_m * scale) for sign in (-1, 1))
        for column, least, most in (
            (Z, min(max(self._ground_m + rules.min_height, self._problem.sphere_top) + 0.05, top_m), top_m),
            (PITCH, rules.pitch_min, rules.pitch_max),
        ):
            low[:, column], high[:, column] = low[:, column].clip(least, most), high[:, column].clip(least, most)
        bounds = np.column_stack([(low / scale).ravel(), (high / scale).ravel()])
        found = minimize(
            cost,
            (poses.clip(low, high) / scale).ravel(),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxiter": _STEPS},
        )
        poses[:] = found.x.reshape(-1, 5) * scale

    def _obey_rules(self, poses: Floats, pinned: Bools, *, whole_pitch: bool) -> None:
        """Put each station where it may hover. One that had to be moved stays there for the next round."""
        for n, pose in enumerate(poses):
            allowed = pose.copy()
            fit(self._problem, _NO_ONE, allowed, np.delete(poses, n, axis=0))
            pinned[n, :3] = np.linalg.norm(allowed[:3] - pose[:3]) > 0.1
            pinned[n, PITCH] = whole_pitch
            pose[: 5 if whole_pitch else 3] = allowed[: 5 if whole_pitch else 3]


def _discs(middles: Floats, alt_m: float, side_m: Floats | float) -> Floats:
    radius_m = np.broadcast_to(1.01 * math.sqrt(0.5) * side_m + EDGE_M, len(middles))
    return np.column_stack([middles, np.full(len(middles), alt_m), radius_m])


def _baro_m(rules: Rules, poses: Floats) -> Floats:
    meter = rules.altimetry
    return Barometer(meter.share, meter.counted).error_m(poses[:, Z] - meter.pad_alts[0, 0, 0])


def _out_m(rules: Rules, cells: Floats, poses: Floats, station: Ints) -> tuple[Floats, Floats, Bools]:
    """How far each cell is outside its station's beam, and beyond its range, at the barometer's worst.

    Then whether the beam is worse from the station's highest place than from its lowest.
    """
    axes = unit_vectors(*np.degrees(poses[:, [AZIMUTH, PITCH]]).T)
    east, north, up = (cells[:, n] - poses[:, n].take(station) for n in range(3))
    axis_east, axis_north, axis_up = (axes[:, n].take(station) for n in range(3))
    flat_m2, flat_along = east * east + north * north, east * axis_east + north * axis_north
    baro_m = _baro_m(rules, poses).take(station)

    def past_rim_m(rise: Floats) -> Floats:
        along = flat_along + rise * axis_up
        off = np.sqrt(np.maximum(flat_m2 + rise * rise - along * along, 1e-9))
        return np.asarray(off * rules.beam_cos - along * rules.beam_sin)

    from_high, from_low = past_rim_m(up - baro_m), past_rim_m(up + baro_m)
    beam_m = np.maximum(from_high, from_low) + rules.drift + cells[:, 3]
    far_m = np.sqrt((np.sqrt(flat_m2) + cells[:, 3]) ** 2 + (up - baro_m) ** 2)
    return beam_m, far_m - rules.reach, from_high >= from_low


def _slopes(rules: Rules, cells: Floats, poses: Floats, station: Ints, by_beam: Floats, by_range: Floats) -> Floats:
    """How a weighted sum of those two distances changes with each part of the station's pose."""
    axis = unit_vectors(*np.degrees(poses[:, [AZIMUTH, PITCH]]).T)[station]
    baro_m, planned = _baro_m(rules, poses)[station], cells[:, :3] - poses[station, :3]
    lift = np.where(_out_m(rules, cells, poses, station)[2], 1.0, -1.0)
    ray, longest = planned - np.outer(lift * baro_m, _UP), planned - np.outer(baro_m, _UP)
    # The error grows with a climb, so each ray falls by a little more or less than the station rises.
    growth = rules.altimetry.share * (baro_m > 0)
    beam_fall, range_fall = 1 + lift * growth, 1 + growth
    along = np.einsum("ij,ij->i", ray, axis)
    off = np.sqrt(np.maximum(np.einsum("ij,ij->i", ray, ray) - along**2, 1e-9))
    outward = (ray - along[:, None] * axis) / off[:, None]
    for_beam = -by_beam[:, None] * (outward * rules.beam_cos - axis * rules.beam_sin)
    for_range = -(by_range / np.linalg.norm(longest, axis=1))[:, None] * longest
    move = for_beam + for_range
    move[:, Z] = for_beam[:, Z] * beam_fall + for_range[:, Z] * range_fall
    turn = -(by_beam * (along * rules.beam_cos + off * rules.beam_sin))[:, None] * outward
    azimuth_deg, pitch_deg = np.degrees(poses[:, [AZIMUTH, PITCH]]).T
    right = unit_vectors(azimuth_deg + 90, 0.0) * np.cos(poses[:, [PITCH]])
    up = unit_vectors(azimuth_deg, pitch_deg + 90)
    return np.column_stack(
        [move, np.einsum("ij,ij->i", turn, right[station]), np.einsum("ij,ij->i", turn, up[station])]
    )
