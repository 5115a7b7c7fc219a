import numpy as np
import pytest
from numba import njit

from planner.routing.paths.ribbons import boxes_apart, ribbon_gap, ribbon_of
from planner.safety.leg_distance import at_any_time, leg_distances_m
from tests.planner.routing.legs import closest_m, random_leg


@njit
def measure(a, b, gap_m):
    return ribbon_gap(ribbon_of(a), ribbon_of(b)), boxes_apart(ribbon_of(a), ribbon_of(b), gap_m)


@pytest.mark.parametrize("baro_m", [0, 8])
def test_the_maker_and_the_judge_both_match_brute_force(baro_m):
    rng, passed_over = np.random.default_rng(1), 0
    for _ in range(200):
        a, b = at_any_time(np.array([random_leg(rng, baro_m), random_leg(rng, baro_m)]))
        (gap_m, is_far), sampled_m = measure(a, b, 12.0), closest_m(a, b)
        assert sampled_m - 0.7 < gap_m <= sampled_m + 1e-6
        assert leg_distances_m(a[None], b[None])[0] == pytest.approx(gap_m, abs=1e-4)
        assert gap_m >= 12 or not is_far
        passed_over += is_far
    assert 30 < passed_over < 170


@pytest.mark.parametrize(("rise_m", "gap_m"), [(0, 0), (4.9, 0), (5.5, 0.5), (-25, 20)])
def test_level_legs_that_cross_lose_both_errors(rise_m, gap_m):
    a, b = np.array([[-9, 0, 50, 9, 0, 50, 2, 2], [0, -9, 50 + rise_m, 0, 9, 50 + rise_m, 3, 3]], dtype=float)
    assert measure(a, b, 1.0)[0] == pytest.approx(gap_m, abs=1e-6)
    assert leg_distances_m(a[None], b[None])[0] == pytest.approx(gap_m, abs=1e-6)
