import numba
import numpy as np
import pytest

from planner.geodesy import unit_vectors
from planner.placement.bounds.branch_and_bound import _dear_beam, certify
from planner.placement.problem import lenient_rules, map_users
from tests.builders import make_users
from tests.planner.placement.cases import DEFAULTS, IDEAL, OPEN, changed, cloud, fewest_groups, placed, random_groups

WIDE = changed(DEFAULTS, "radio", beamwidth_deg=120)


@pytest.mark.parametrize("settings", [IDEAL, DEFAULTS, WIDE], ids=["ideal", "defaults", "wide"])
def test_brute_force_never_goes_below_the_bound_and_usually_meets_it(settings):
    met = 0
    for seed in range(8):
        users = cloud(seed, 7, side=90)
        groups, result = random_groups(users, settings, seed), placed(users, settings)
        assert groups.any(axis=0).all() and not result.uncovered
        assert result.lower_bound <= len(result.stations) <= fewest_groups(groups)
        met += result.lower_bound == fewest_groups(groups)
    assert met >= 4


@pytest.mark.parametrize("finest_m", [0.3, 10.0])
@pytest.mark.parametrize("seed", range(4))
def test_certified_prices_hold_for_every_pose(seed, finest_m):
    users, settings = cloud(seed, 12, side=70), (IDEAL, DEFAULTS, WIDE)[seed % 3]
    rows, groups = map_users(users, OPEN), random_groups(users, settings, seed)
    price = np.random.default_rng(seed).uniform(0.3, 1, len(users))
    assert (groups @ price).max() > 1
    certify(rows, lenient_rules(rows, OPEN, settings), price, 1.0, finest_m, 100_000)
    assert 0.5 < (groups @ price).max() <= 1


def test_a_cap_with_no_arc_is_left_out_whatever_lay_in_the_scratch_space():
    # Three caps of 10 degrees, priced at 0.6: two overlap, and one is a quarter turn away.
    rays = unit_vectors([0, 5, 90], 0)
    caps = np.column_stack([rays, np.tile([np.cos(0.17), np.sin(0.17), 0.6], (3, 1))])
    arcs, beam = np.full((3, 2), 1e9), np.zeros(3, np.int64)
    size, _ = numba.njit(lambda *values: _dear_beam(*values))(caps, 1.0, arcs, beam)
    assert beam[:size].tolist() == [0, 1]


def test_the_bound_sees_that_near_neighbours_cannot_share():
    users = make_users([[0, 0, 50], [1, 0, 50]], azimuth=[270, 90], elevation=0, half_angle=40)
    assert placed(users).lower_bound == 2


@pytest.mark.parametrize("method", ["paper", "nadir", "exact"])
def test_the_bound_of_a_grid_method_is_not_the_grids_optimum(method):
    users = cloud(11, 30, views=(180, 180))
    on_grid, anywhere = placed(users, IDEAL, method=method, grid_step_m=30), placed(users, IDEAL)
    assert not on_grid.uncovered or method == "nadir"
    assert 1 < on_grid.lower_bound <= len(anywhere.stations) < len(on_grid.stations)
