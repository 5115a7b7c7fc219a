"""Layouts to start from: rows of the patch of ground that one beam covers."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely

from planner.arrays import Floats
from planner.placement.problem import Problem
from planner.placement.tiling.gaps import gaps_m

_ROW_SHARE = 0.75  # of a footprint's length, as rows reach into each other
_HALF_BOX = (np.indices((12, 60)).reshape(2, -1).T + 0.5) / (12, 60)  # points to measure a footprint by


class Footprint(NamedTuple):
    size_m2: float
    length_m: float
    slant_m: float  # from the station to the footprint's middle
    ahead_m: float
    alt_m: float
    pitch: float

    def over(self, middles: Floats, azimuths: Floats) -> Floats:
        """Poses that put it on each of some places."""
        x, y = middles[:, :2].T - self.ahead_m * np.array([np.sin(azimuths), np.cos(azimuths)])
        return np.column_stack(np.broadcast_arrays(x, y, self.alt_m, azimuths, self.pitch))

    def in_rows(self, points: Floats, count: int, quarter_turns: int, rng: np.random.Generator) -> Floats:
        """Poses that share out the points, row by row. Neighbours face opposite ways, so that wedges interlock."""
        corners = shapely.get_coordinates(shapely.oriented_envelope(shapely.linestrings(points)))
        azimuth = math.atan2(*(corners[1] - corners[0])) + quarter_turns * math.pi / 2
        east, north = math.sin(azimuth), math.cos(azimuth)
        aside, ahead = points @ (north, -east), points @ (east, north)
        rows = max(round(np.ptp(ahead) / (_ROW_SHARE * self.length_m) + rng.uniform(-0.6, 0.6)), 1)
        row = np.digitize(ahead, np.linspace(ahead.min(), ahead.max(), rows + 1)[1:-1])
        shares = np.array_split(points[np.lexsort((aside * (-1) ** row, row))], count)
        half_turns = np.arange(count) + rng.integers(2) + rng.normal(0, 0.03, count)
        return self.over(np.array([share.mean(axis=0) for share in shares]), azimuth + math.pi * half_turns)


def footprints(problem: Problem, alt_m: float) -> list[Footprint]:
    """At an altitude, from many heights and pitches, the largest first. A low station's is a wedge."""
    rules, ground_m, found = problem.rules, problem.scene.level_alt_m, []
    high_m = min(ground_m + rules.max_height - alt_m, rules.reach)
    low_m = min(max(problem.sphere_top, ground_m + rules.min_height) - alt_m, high_m)
    pitches = np.linspace(rules.pitch_min, min(rules.pitch_max, 0), 31).clip(rules.pitch_min)
    for up_m, pitch in product(np.linspace(low_m, high_m, 12), pitches):
        dips = np.maximum([rules.half_beam - pitch, -rules.half_beam - pitch], 1e-3)
        near_m, far_m = np.sort(up_m / np.tan(dips)).clip(-rules.reach, rules.reach)
        box_m = math.hypot(far_m, up_m) * rules.beam_sin, far_m - near_m
        discs = np.column_stack([_HALF_BOX * box_m, 0 * _HALF_BOX]) + np.array([0, near_m, alt_m, 0])
        if len(ahead_m := discs[gaps_m(rules, discs, np.array([[0, 0, alt_m + up_m, 0, pitch]])) <= 0, 1]) > 12:
            size_m2, middle_m = 2 * math.prod(box_m) * len(ahead_m) / len(discs), ahead_m.mean()
            found.append(Footprint(size_m2, np.ptp(ahead_m), math.hypot(middle_m, up_m), middle_m, alt_m + up_m, pitch))
    return sorted(found, reverse=True)
