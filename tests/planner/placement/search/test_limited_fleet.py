import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from tests.builders import make_users
from tests.planner.placement.cases import DEFAULTS, IDEAL, changed, cloud, crowd, placed, random_groups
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
@pytest.mark.parametrize("most", [2, 5])
def test_best_covers_at_least_the_weight_of_the_capped_greedy(settings, most):
    users = crowd(most, 70, 260, WEIGHTS)
    best = placed(users, settings, max_uavs=most)
    exact, greedy = (placed(users, settings, method=m, max_uavs=most, grid_step_m=20) for m in ("exact", "paper"))
    assert len(best.stations) == len(exact.stations) == most
    assert min(weight_of(best, users), weight_of(exact, users)) >= weight_of(greedy, users)


@pytest.mark.parametrize("most", [None, 14, 1000])
def test_the_curve_rises_through_the_plan_to_everyone(most):
    users = crowd(1, 70, 260, WEIGHTS)
    result = placed(users, max_uavs=most)
    own = result.curve[len(result.stations) - 1]
    assert [size.uavs for size in result.curve] == list(range(1, len(result.curve) + 1))
    assert (own.users, own.weight) == (70 - len(result.uncovered), weight_of(result, users))
    assert (np.diff([size.weight for size in result.curve]) >= 0).all()
    assert result.curve[-1].users == 70
    assert bool(result.uncovered) == (most == 14)


def test_the_curve_of_a_small_fleet_is_made_of_the_plans_for_each_size():
    users = crowd(2, 14, 260, WEIGHTS[:14] + 1)
    plans = {most: placed(users, max_uavs=most) for most in (1, 2, 4)}
    assert [(size.uavs, size.planned) for size in plans[2].curve] == [(most, True) for most in (1, 2, 3, 4)]
    for most, result in plans.items():
        assert plans[2].curve[most - 1].weight == weight_of(result, users)


def most_weight_of(groups, weight, stations):
    """By an integer program over the groups that random poses cover, with no separation."""
    beams, count = groups.shape
    covers = LinearConstraint(np.hstack([groups.T, -np.eye(count)]), 0, np.inf)
    fleet = LinearConstraint(np.append(np.ones(beams), np.zeros(count)), 0, stations)
    return -milp(np.append(np.zeros(beams), -weight), constraints=[covers, fleet], integrality=1, bounds=(0, 1)).fun


@pytest.mark.parametrize("seed", range(3))
def test_the_weight_is_no_less_than_an_integer_programs_and_its_bound_is_no_less_than_either(seed):
    users = replace(cloud(seed, 12, side=160), weight=np.random.default_rng(seed).integers(1, 9, 12))
    optimum = most_weight_of(random_groups(users, IDEAL, seed, 800), users.weight, 2)
    result = placed(users, IDEAL, max_uavs=2)
    assert optimum - 1e-6 <= weight_of(result, users) <= result.weight_bound <= 1.15 * weight_of(result, users)


def test_a_bound_on_the_weight_counts_the_room_on_each_station():
    settings = changed(DEFAULTS, "radio", max_users=2)
    result = placed(crowd(1, 6, 5, np.arange(1, 7)), settings, max_uavs=2)
    assert result.weight_bound == 3 + 4 + 5 + 6 and sorted(user.id for user in result.uncovered) == ["u1", "u2"]


def test_there_is_no_bound_on_the_weight_where_the_fleet_is_not_limited_or_serves_everyone():
    assert {placed(crowd(1, 6, 5), max_uavs=most).weight_bound for most in (None, 3)} == {None}


@pytest.mark.parametrize("method", ["best", "paper", "exact"])
def test_a_required_user_comes_before_any_weight(method):
    users = make_users([[0, 0, 1.5], [1, 0, 1.5], [500, 0, 1.5]], weight=[1000, 1000, 0])
    assert placed(users, method=method, max_uavs=1).served == (("u1", "u2"),)
    assert placed(replace(users, required=np.array([0, 0, 1])), method=method, max_uavs=1).served == (("u3",),)
