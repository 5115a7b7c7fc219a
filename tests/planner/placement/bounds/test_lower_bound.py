import numba
import numpy as np
import pytest

from planner import radio
from planner.coverage import judge_links
from planner.geodesy import unit_vectors
from planner.placement.bounds.branch_and_bound import certify
from planner.placement.bounds.caps import IS_OVERPRICED, SCRATCH_ROWS, overpriced_beam
from planner.placement.rules import lenient_rules, map_users
from planner.site import Site
from tests.builders import FRAME, make_users
from tests.planner.placement.cases import (
    DEFAULTS,
    IDEAL,
    NO_BAROMETER,
    OPEN,
    changed,
    cloud,
    fewest_groups,
    placed,
    random_groups,
)
from tests.planner.routing.scenes import block, hills, poses

WIDE = changed(DEFAULTS, "radio", beamwidth_deg=120)


@pytest.mark.parametrize("settings", [IDEAL, NO_BAROMETER, WIDE], ids=["ideal", "defaults", "wide"])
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
    certify(rows, lenient_rules(rows, settings), OPEN.scene, price, 1.0, finest_m, 100_000)
    assert 0.5 < (groups @ price).max() <= 1


def test_every_cap_of_a_dear_group_is_marked_whatever_lay_in_the_scratch_space():
    # Caps of 10 degrees, priced at 0.6: two pairs overlap, and one is far from both.
    rays = unit_vectors([0, 5, 90, 180, 199], 0)
    caps = np.column_stack([rays, np.tile([np.cos(0.17), np.sin(0.17), 0.6, 1], (5, 1))])
    arcs, beam = np.full((SCRATCH_ROWS, 5), 1e9), np.zeros(5, np.int64)
    size, _ = numba.njit(lambda *values: overpriced_beam(*values))(caps, 1.0, arcs, beam, True)
    assert beam[:size].tolist() == [3, 4]
    assert caps[:, IS_OVERPRICED].tolist() == [1, 1, 0, 1, 1]


def test_the_bound_sees_that_near_neighbours_cannot_share():
    users = make_users([[0, 0, 50], [1, 0, 50]], azimuth=[270, 90], elevation=0, half_angle=40)
    assert placed(users).lower_bound == 2


@pytest.mark.parametrize("method", ["paper", "nadir", "exact"])
def test_the_bound_of_a_grid_method_is_not_the_grids_optimum(method):
    users = cloud(11, 30, views=(180, 180))
    on_grid, anywhere = placed(users, IDEAL, method=method, grid_step_m=30), placed(users, IDEAL)
    assert not on_grid.uncovered or method == "nadir"
    assert 1 < on_grid.lower_bound <= len(anywhere.stations) < len(on_grid.stations)


def true_groups(users, site, rng, count=6000):
    """The groups that random allowed poses cover, by the judge's own rule. Each pose aims between two users."""
    people = FRAME.to_map(users.lat, users.lon, users.alt_m)
    spots = rng.uniform([-40, -40, 10], [80, 80, 70], (count, 3))
    spots[:, 2] += site.ground_alt_m(spots)
    spots = spots[np.minimum(site.building_gap_m(spots, 6), site.ground_gap_m(spots, 6)) >= 5]
    spots = spots[np.linalg.norm(spots[:, None] - people, axis=2).min(axis=1) >= 10]
    east, north, up = (people[rng.integers(len(people), size=(2, len(spots)))].mean(axis=0) - spots).T
    aims = np.degrees([np.arctan2(east, north), np.minimum(np.arctan2(up, np.hypot(east, north)), 0.3)])
    every = np.repeat(poses(spots, *aims), len(users), axis=0)
    covered = judge_links(every, np.tile(np.arange(len(users)), len(spots)), users, site, DEFAULTS).covered
    return covered.reshape(len(spots), -1)


@pytest.mark.parametrize("seed", range(6))
def test_certified_prices_hold_among_walls_and_ridges_and_gain_from_them(seed):
    rng = np.random.default_rng(seed)
    walls = tuple(block(x, -60, x + 1, 100, rng.uniform(15, 60)) for x in (10, 25))
    ridges = hills(lambda x, y: 35 * np.abs(np.sin(x * np.pi / 20)), 200, 201)
    site = Site(FRAME, buildings=walls) if seed % 2 else Site(FRAME, terrain=ridges)
    spots = np.column_stack([rng.choice([0.0, 20, 40], 10) + rng.uniform(-2, 2, 10), rng.uniform(0, 30, 10)])
    users = make_users(np.column_stack([spots, site.ground_alt_m(spots) + 1.5]))
    rows = map_users(users, site)
    price, blind = np.full((2, len(users)), 0.6)
    certify(rows, lenient_rules(rows, DEFAULTS), site.scene, price, 1.0, 0.5, 12_000_000)
    certify(rows, lenient_rules(rows, DEFAULTS), OPEN.scene, blind, 1.0, 0.5, 12_000_000)
    assert 0.5 < (true_groups(users, site, rng) @ price).max() <= 1
    assert price.sum() > blind.sum()


def test_more_effort_never_loses_a_user_or_breaks_the_bound():
    users = cloud(3, 40, side=120)
    little, much = (placed(users, effort=effort) for effort in (0.1, 5))
    assert little.uncovered == much.uncovered
    assert little.lower_bound <= much.lower_bound <= len(much.stations) <= len(little.stations)


@pytest.mark.parametrize("seed", range(12))
def test_no_box_is_passed_over_that_holds_a_beam_with_no_slack(seed):
    """Users lie on the rim of one beam, near and far, with the station on the rim of their views."""
    rng, settings = (
        np.random.default_rng(seed),
        changed((IDEAL, DEFAULTS, WIDE)[seed % 3], "airspace", max_height_m=300),
    )
    station, aim = np.array([0, 0, 200.0]), (rng.uniform(0, 360), rng.choice([-90, -40, 20]))
    drift_m, axis = settings.vehicle.position_error_m, unit_vectors(*aim)
    distance_m = np.append(rng.uniform(11, 60, 4), [radio.range_m(settings.radio) - drift_m - 0.005] * 4)[:, None]
    swing = np.arcsin(drift_m / distance_m) + 1e-4

    def turned(rays, by):
        side = np.cross(rays, rng.normal(size=(8, 3)))
        return np.cos(by) * rays + np.sin(by) * side / np.linalg.norm(side, axis=1, keepdims=True)

    rays = turned(axis, np.radians(settings.radio.beamwidth_deg / 2 - settings.vehicle.pointing_error_deg) - swing)
    east, north, up = turned(-rays, 0.3 - swing).T
    views = {"azimuth": np.degrees(np.arctan2(east, north)), "elevation": np.degrees(np.arcsin(up))}
    users = make_users(station + distance_m * rays, half_angle=np.degrees(0.3), **views)
    assert judge_links(poses(station, *aim), np.arange(8), users, OPEN, settings).covered.all()
    rows, price = map_users(users, OPEN), np.full(8, 1.001 / 8)
    certify(rows, lenient_rules(rows, settings), OPEN.scene, price, 1.0, (0.002, 0.1, 3.0, 0.002)[seed % 4], 10**7)
    assert price.sum() <= 1
