"""Random timed legs, and their closest approach by brute force."""

import itertools
import math

import numpy as np
from scipy.spatial.distance import cdist


def random_leg(rng, baro_m=0):
    """Often upright, level, parallel to others or of no length, as real legs are."""
    start, run = rng.uniform(-20, 20, 3), rng.uniform(-50, 50, 3)
    run *= [(1, 1, 1), (0, 0, 1), (1, 0, 0), (1, 1, 0), (0, 0, 0)][rng.integers(5)]
    early_s, took_s, spread_s = rng.uniform(0, 20), rng.uniform(0, 20), rng.uniform(0, 8)
    late_s = early_s + spread_s
    times_s = early_s, early_s + took_s, late_s, late_s + took_s * rng.uniform(1, 1.6)
    # The error grows with the height from a pad, so it changes only on a leg that rises or falls.
    errors_m = (
        baro_m * np.clip(np.abs(start[2] + [0, run[2]] - rng.uniform(-60, 60)) / 80 - 0.2, 0, 1) if baro_m else (0, 0)
    )
    return np.array([*start, *(start + run), *errors_m, *times_s])


def closest_m(a, b, samples=100):
    share = np.linspace(0, 1, samples)[:, None]
    first, second = (leg[[0, 1, 2, 8, 10, 6]] * (1 - share) + leg[[3, 4, 5, 9, 11, 7]] * share for leg in (a, b))
    together = (first[:, None, 3] <= second[:, 4]) & (second[:, 3] <= first[:, None, 4])
    apart_m = np.abs(first[:, None, :3] - second[:, :3])
    apart_m[..., 2] = np.maximum(apart_m[..., 2] - first[:, None, 5] - second[:, 5], 0)
    return np.linalg.norm(apart_m, axis=2).min(where=together, initial=np.inf)


def least_apart_m(first, second, share=0.07, counted_m=2.0):
    """Between two runs of map points that each start at a pad, at any time and with each barometer at its worst."""
    one, other = (np.maximum(share * np.abs(run[:, 2] - run[0, 2]) - counted_m, 0) for run in (first, second))
    rise_m = np.maximum(np.abs(first[:, 2:] - second[:, 2]) - one[:, None] - other, 0)
    return np.hypot(cdist(first[:, :2], second[:, :2]), rise_m).min()


def sampled(corners, step_m=1.0):
    return np.vstack([np.linspace(a, b, int(math.dist(a, b) / step_m) + 2) for a, b in itertools.pairwise(corners)])
