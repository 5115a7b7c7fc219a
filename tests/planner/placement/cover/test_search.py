import numpy as np
import pytest
from shapely import box

from planner.coverage import judge_stations
from planner.geodesy import LocalFrame
from planner.options import Options
from planner.placement import effort
from planner.placement.cover import parts
from planner.placement.effort import Deadline
from planner.site import Building, Site, Terrain, Zones
from tests.builders import FRAME, codes, make_users
from tests.planner.placement.cases import (
    DEFAULTS,
    IDEAL,
    OPEN,
    assert_sound,
    changed,
    cloud,
    coverable,
    crowd,
    place_users,
    placed,
)

WORLDS = {
    "ideal": IDEAL,
    "defaults": DEFAULTS,
    "one height": changed(DEFAULTS, "airspace", min_height_m=50, max_height_m=50),
    "fixed gimbal": changed(DEFAULTS, "vehicle", pitch_min_deg=-45, pitch_max_deg=-45),
    "far apart": changed(DEFAULTS, "airspace", separation_m=45, user_clearance_m=25),
    "narrow beam": changed(DEFAULTS, "radio", beamwidth_deg=14, gain_db=20),
    "wide beam": changed(DEFAULTS, "radio", beamwidth_deg=180),
    "long range": changed(DEFAULTS, "radio", frequency_ghz=1, gain_db=30),
}


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("seed", range(2))
def test_every_rule_holds_in_any_world_and_nobody_is_lost_whom_a_station_can_cover(world, seed):
    users, settings = cloud(seed, 25), WORLDS[world]
    lost = placed(users, settings, seed=seed).uncovered
    can_be = coverable(users, settings, seed)
    assert can_be.sum() >= 13
    assert [user for user in lost if can_be[users.rows([user.id])[0]]] == []


@pytest.mark.parametrize("origin", [(-43.5, 172.6), (78.2, 15.6), (-16.8, 179.9995), (89.9, 30.0)])
@pytest.mark.parametrize("middle", [(0, 0), (90_000, -60_000)])
def test_aim_is_true_anywhere_and_far_from_the_origin(origin, middle):
    frame = LocalFrame(*origin)
    assert not placed(cloud(3, 12, frame=frame, middle=middle), IDEAL, Site.level(frame)).uncovered


def test_best_needs_fewer_than_the_paper_and_no_more_than_a_grid():
    users = cloud(5, 60, side=220)
    best, exact, paper = (placed(users, IDEAL, method=method) for method in ("best", "exact", "paper"))
    assert len(best.stations) <= len(exact.stations) < len(paper.stations)
    assert not best.uncovered


def test_a_view_too_narrow_for_the_grid_is_reached():
    users = make_users([3, 4, 1.5], azimuth=33, elevation=40, half_angle=0.3)
    assert placed(users, IDEAL, method="paper").uncovered
    assert not placed(users, IDEAL).uncovered


def test_a_lone_user_gets_a_near_station_aimed_straight_at_it():
    users = make_users([0, 0, 1.5])
    result = placed(users)
    links = judge_stations(result.stations, result.served, users, OPEN, DEFAULTS)
    assert 12 <= links.distance_m[0] < 12.5, "the clearance plus the drift"
    assert links.beam_margin_deg[0] > 19.5 - np.degrees(np.arcsin(2 / 12)) - 0.6


def test_the_plan_does_not_depend_on_the_number_of_cores(monkeypatch):
    users = cloud(7, 60, side=500)
    first = placed(users, seed=4)
    monkeypatch.setattr(effort, "_MOST_THREADS", 1)
    assert placed(users, seed=4) == first
    assert placed(users, seed=5).stations != first.stations


def test_a_time_limit_still_covers_everyone_and_says_that_it_cut_in():
    users, deadline = crowd(1, 300, 200), Deadline(0)
    result = place_users(users, OPEN, DEFAULTS, Options(), deadline=deadline)
    assert_sound(result, users, OPEN, DEFAULTS)
    assert deadline.cut_in and not result.uncovered


def test_users_at_one_spot_share_one_station():
    assert len(placed(make_users([[5, 5, 1.5]] * 400)).stations) == 1


def test_a_survey_cut_into_tiles_keeps_a_true_bound(monkeypatch):
    users = make_users([[x, 0, 1.5] for x in range(0, 1500, 25)])
    whole = placed(users)
    monkeypatch.setattr(parts, "_TILE_USERS", 10)
    tiled = placed(users)
    assert not tiled.uncovered
    assert len(whole.stations) - 4 <= tiled.lower_bound <= len(whole.stations) <= len(tiled.stations)


def test_a_wall_between_two_users_costs_a_station():
    users = make_users([[-8, 0, 1.5], [8, 0, 1.5]])
    assert len(placed(users).stations) == 1
    result = placed(users, site=Site(FRAME, buildings=(Building(box(-2, -200, 2, 200), 0, 90),)))
    assert (len(result.stations), result.uncovered) == (2, ())


def test_heights_follow_a_slope():
    slope = Terrain.on_map(np.linspace([100, 100], [400, 400], 2), (-300, -300, 300, 300))
    site = Site(FRAME, terrain=slope)
    points = np.random.default_rng(0).uniform(-100, 100, (30, 2))
    assert not placed(make_users(np.column_stack([points, site.ground_alt_m(points) + 1.5])), site=site).uncovered


def test_a_user_in_a_no_fly_zone_is_served_from_outside():
    assert not placed(make_users([0, 0, 1.5]), site=Site(FRAME, zones=Zones(outside=box(-50, -50, 50, 50)))).uncovered


def test_a_station_that_no_route_reaches_is_moved():
    users = make_users([0, 0, 1.5])
    result = place_users(
        users, OPEN, DEFAULTS, Options(), unreachable=lambda s: [0] * (len(s) and s[0] == placed(users).stations[0])
    )
    assert_sound(result, users, OPEN, DEFAULTS)
    assert not result.uncovered and result.stations != placed(users).stations


def test_users_whose_stations_no_route_reaches_are_listed():
    result = place_users(make_users([0, 0, 1.5]), OPEN, DEFAULTS, Options(), unreachable=lambda s: range(len(s)))
    assert (result.stations, result.lower_bound) == ((), 0)
    assert codes(result.uncovered) == ["no-route"]


def test_stations_keep_to_one_side_of_everyone():
    users = crowd(3, 40, 60)
    result = placed(users, changed(DEFAULTS, "airspace", user_standoff_m=15))
    stations = FRAME.map_points([station.position for station in result.stations])
    assert not result.uncovered
    assert np.linalg.norm(stations[:, None, :2] - FRAME.to_map(users.lat, users.lon)[:, :2], axis=2).min() >= 15


def test_a_user_who_sees_only_straight_up_is_told_of_the_sideways_distance():
    result = placed(make_users([0, 0, 1.5], half_angle=10), changed(DEFAULTS, "airspace", user_standoff_m=20))
    assert codes(result.uncovered) == ["user-standoff"] and "airspace.user_standoff_m" in result.uncovered[0].remedy
