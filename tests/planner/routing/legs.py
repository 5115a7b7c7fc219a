"""Random timed legs, and their closest approach by brute force."""

import numpy as np


def random_leg(rng):
    """Often upright, level, parallel to others or of no length, as real legs are."""
    start, run = rng.uniform(-20, 20, 3), rng.uniform(-50, 50, 3)
    run *= [(1, 1, 1), (0, 0, 1), (1, 0, 0), (1, 1, 0), (0, 0, 0)][rng.integers(5)]
    early_s, took_s, spread_s = rng.uniform(0, 20), rng.uniform(0, 20), rng.uniform(0, 8)
    late_s = early_s + spread_s
    return np.array([*start, *(start + run), early_s, early_s + took_s, late_s, late_s + took_s * rng.uniform(1, 1.6)])


def closest_m(a, b, samples=100):
    share = np.linspace(0, 1, samples)[:, None]
    first, second = (leg[[0, 1, 2, 6, 8]] * (1 - share) + leg[[3, 4, 5, 7, 9]] * share for leg in (a, b))
    together = (first[:, None, 3] <= second[:, 4]) & (second[:, 3] <= first[:, None, 4])
    return np.linalg.norm(first[:, None, :3] - second[:, :3], axis=2).min(where=together, initial=np.inf)
