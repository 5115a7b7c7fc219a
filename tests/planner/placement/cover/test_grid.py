import numpy as np
import pytest

from planner.coverage import judge_stations
from planner.errors import InputError
from planner.options import Options
from planner.placement.beams import beams_at, from_groups
from planner.placement.effort import Deadline
from planner.placement.kernels.sweep import distinct_beams
from planner.placement.rules import make_problem, map_users
from tests.builders import FRAME, make_users
from tests.planner.placement.cases import (
    DEFAULTS,
    IDEAL,
    NO_BAROMETER,
    OPEN,
    assert_sound,
    changed,
    cloud,
    crowd,
    fewest_groups,
    place_users,
    placed,
)


def problem_of(users, settings):
    rows = map_users(users, OPEN)
    return make_problem(rows[np.argsort(rows[:, 0])], OPEN, settings)


def groups_of(beams):
    return {frozenset(beams.group(beam).tolist()) for beam in range(beams.size)} - {frozenset()}


@pytest.mark.parametrize("seed", range(4))
def test_the_sweep_misses_no_beam_that_trying_every_direction_finds(seed):
    """With a barometer it keeps a ball round each user in the beam, which takes a little more room than is needed."""
    problem, point = problem_of(cloud(seed, 40, side=80), (IDEAL, NO_BAROMETER)[seed % 2]), np.array([-12.0, 40, 70])
    pitches = np.arange(problem.rules.pitch_min, problem.rules.pitch_max + 1e-9, np.radians(1))
    aims = np.stack(np.meshgrid(np.radians(np.arange(0, 360, 1.5)), pitches), axis=-1).reshape(-1, 2)
    tried = groups_of(beams_at(problem, np.column_stack([np.tile(point, (len(aims), 1)), aims])))
    swept = groups_of(beams_at(problem, distinct_beams(problem, point[None])))
    assert max(map(len, tried)) > 2
    assert all(any(group <= other for other in swept) for group in tried)


@pytest.mark.parametrize("seed", range(5))
def test_exactly_the_dominated_beams_are_dropped(seed):
    rng = np.random.default_rng(seed)
    groups = [np.sort(rng.choice(np.arange(0, 120, 9), rng.integers(0, 7), replace=False)) for _ in range(150)]
    pool = from_groups(np.zeros((150, 5)), groups)
    expected = {group for group in groups_of(pool) if not any(group < other for other in groups_of(pool))}
    assert groups_of(pool.maximal(120)) == expected and pool.maximal(120).size == len(expected)


@pytest.mark.parametrize("method", ["paper", "nadir"])
def test_the_papers_methods_keep_to_the_grid_and_take_the_largest_groups_first(method):
    result = placed(crowd(2, 60, 200), method=method)
    points = FRAME.map_points([station.position for station in result.stations])
    assert np.abs(points % 20 - 10).max() < 0.05
    assert (method == "nadir") == all(station.elevation_deg == -90 for station in result.stations)
    assert not result.uncovered


def test_a_tie_in_the_greedy_goes_to_the_better_snr():
    users = make_users([11, 12, 1.5])
    result = placed(users, IDEAL, method="paper")
    distance_m = judge_stations(result.stations, result.served, users, OPEN, IDEAL).distance_m[0]
    assert distance_m == pytest.approx(np.linalg.norm([1, 2, 8.5]), abs=0.05)


def test_nadir_cannot_serve_a_user_who_looks_sideways():
    result = placed(make_users([0, 0, 30], elevation=0, half_angle=30), method="nadir")
    assert result.uncovered[0].code == "off-grid" and "method='best'" in result.uncovered[0].remedy


def test_nadir_needs_a_gimbal_that_points_down():
    with pytest.raises(InputError, match="pitch_min_deg"):
        placed(crowd(0, 3, 50), changed(DEFAULTS, "vehicle", pitch_min_deg=-60), method="nadir")


@pytest.mark.parametrize("seed", range(3))
def test_exact_proves_the_optimum_of_its_grid(seed):
    users = cloud(seed, 9)
    problem = problem_of(users, IDEAL)
    sides, heights = np.arange(-87.5, 200, 25), np.minimum(problem.rules.min_height + np.arange(0, 141, 25), 149)
    points = np.stack(np.meshgrid(sides, sides, heights), axis=-1).reshape(-1, 3)
    groups = [np.isin(range(9), list(group)) for group in groups_of(beams_at(problem, distinct_beams(problem, points)))]
    result = placed(users, IDEAL, method="exact", grid_step_m=25)
    assert len(result.stations) == result.grid_proof.bound == fewest_groups(groups)
    assert result.grid_proof.optimal


def test_exact_claims_no_proof_when_time_runs_out():
    users, deadline = crowd(3, 80, 250), Deadline(0)
    result = place_users(users, OPEN, DEFAULTS, Options("exact"), deadline=deadline)
    assert_sound(result, users, OPEN, DEFAULTS)
    assert deadline.cut_in and not result.grid_proof.optimal


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(InputError, match="grid_step_m"):
        placed(crowd(0, 3, 50), changed(DEFAULTS, "radio", frequency_ghz=3), method="exact", grid_step_m=1)
