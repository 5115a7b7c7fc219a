import itertools

import numpy as np
import pytest

from tests.builders import make_users
from tests.planner.placement.cases import DEFAULTS, IDEAL, crowd, placed
from tests.planner.told import figures

WEIGHTS = np.random.default_rng(0).integers(0, 6, 70).astype(float)


def weight_of(result, users):
    return users.weight[users.rows(list(itertools.chain(*result.served)))].sum()


@pytest.mark.parametrize("method", ["best", "exact", "paper", "nadir"])
def test_one_uav_goes_to_the_heavy_user_before_the_many_light_ones(method):
    users = make_users([[0, 0, 1.5], [1, 0, 1.5], [0, 1, 1.5], [500, 0, 1.5]], weight=[1, 1, 1, 4])
    result = placed(users, method=method, max_uavs=1)
    assert result.served == (("u4",),)
    assert {(user.code, *figures(user.reason)) for user in result.uncovered} == {("fleet-limit", 1)}
    assert [(size.uavs, size.users, size.weight) for size in result.curve] == [(1, 1, 4), (2, 4, 7)]


@pytest.mark.parametrize("settings", [IDEAL, DEFAULTS], ids=["ideal", "defaults"])
@pytest.mark.parametrize("most", [2, 7])
def test_best_covers_at_least_the_weight_of_the_capped_greedy(settings, most):
    users = crowd(most, 70, 260, WEIGHTS)
    best = placed(users, settings, max_uavs=most)
    exact, greedy = (placed(users, settings, method=m, max_uavs=most, grid_step_m=20) for m in ("exact", "paper"))
    assert len(best.stations) == len(exact.stations) == most
    assert min(weight_of(best, users), weight_of(exact, users)) >= weight_of(greedy, users)


@pytest.mark.parametrize("most", [None, 4, 1000])
def test_the_curve_rises_through_the_plan_to_everyone(most):
    users = crowd(1, 70, 260, WEIGHTS)
    result = placed(users, max_uavs=most)
    own = result.curve[len(result.stations) - 1]
    assert [size.uavs for size in result.curve] == list(range(1, len(result.curve) + 1))
    assert (own.users, own.weight) == (70 - len(result.uncovered), weight_of(result, users))
    assert (np.diff([size.weight for size in result.curve]) >= 0).all()
    assert result.curve[-1].users == 70
    assert bool(result.uncovered) == (most == 4)
