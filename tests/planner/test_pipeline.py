"""Whole plans on made-up sites: the search, the router and the judge must agree."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from planner.errors import InputError
from planner.safety import judge_fleet
from planner.settings import Radio
from planner.site import Ceiling, Site, Terrain, Zones
from planner.vehicle.timing import least_hold_s, longest_flight_s, timeline
from tests.builders import FRAME, make_users
from tests.planner.placement.cases import crowd
from tests.planner.plans import plan
from tests.planner.routing.scenes import DEFAULTS, OPEN, along, block, place, with_settings
from tests.planner.told import figures

GROUPS = make_users([[0, 150, 1.5], [200, 150, 1.5], [400, 150, 1.5]], weight=np.array([1, 3, 2]))


@pytest.mark.parametrize("above_ground", [True, False])
def test_stations_and_routes_stay_under_a_zones_ceiling(above_ground):
    users = make_users(np.random.default_rng(1).uniform([0, 0, 1.5], [60, 60, 1.5], (8, 3)), half_angle=60)
    assert max(station.pose.position.alt_m for station in plan(users).stations) > 16
    site = Site(FRAME, zones=Zones(ceilings=(Ceiling(shapely.box(-150, -150, 200, 200), 15.24, above_ground),)))
    made = plan(users, site, homes=[(-250, 0)])
    points = np.vstack([along(sortie.flight) for sortie in made.rota])
    assert (made.faults, made.covered) == ((), 8)
    assert points[points[:, 0] > -150, 2].max() <= 13.24


def test_a_user_who_sees_only_above_a_zones_ceiling_is_told_so():
    site = Site(FRAME, zones=Zones(ceilings=(Ceiling(shapely.box(-150, -150, 200, 200), 20, True),)))
    (user,) = plan(make_users([0, 0, 1.5], half_angle=4), site).uncovered
    assert user.code == "zones" and "ceiling" in user.reason


def test_a_tower_in_the_terrain_is_kept_as_clear_as_a_building():
    cells = np.zeros((401, 401))
    cells[201:221, 190:211] = 60
    site = Site(FRAME, terrain=Terrain.on_map(cells, (-200, -200, 200, 200)))
    made = plan(make_users([[100, 0, 1.5], [14, 10, 1.5]]), site, homes=[(-120, 0)])
    points = np.vstack([along(sortie.flight) for sortie in made.rota])
    aside_m = shapely.distance(shapely.box(-10, 1, 10, 20), shapely.points(points[:, :2]))
    assert (made.faults, made.covered) == ((), 2)
    assert np.hypot(aside_m, np.maximum(points[:, 2] - 60, 0)).min() >= 5


def test_each_aircraft_stands_on_the_pad_with_its_number():
    pads = [(400, 0), (0, 0), (200, 0)]
    made = plan(GROUPS, pads=pads)
    assert [(sortie.aircraft, sortie.flight.pad, made.station_of(sortie).users) for sortie in made.rota] == [
        (1, place(400, 0), ("u3",)),
        (2, place(0, 0), ("u1",)),
        (3, place(200, 0), ("u2",)),
    ]
    assert not (made.faults or made.fleet[0].pad_suggested)


def test_the_fleet_is_no_larger_than_the_pads_and_spare_pads_stay_empty():
    made = plan(GROUPS, pads=[(0, 0), (8.6, 0)])
    assert (len(made.fleet), made.faults) == (2, ())
    assert [(user.id, user.code, "pads" in user.remedy) for user in made.uncovered] == [("u1", "fleet-limit", True)]
    (sortie,) = plan(GROUPS, pads=[(0, 0), (200, 0)], max_uavs=1).rota
    assert (sortie.aircraft, sortie.flight.pad) == (1, place(200, 0))


STEP = Terrain.on_map(np.where(np.arange(1201) > 600, 30, 0) * np.ones((2, 1)), (-595.1, -600, 604.9, 600))


@pytest.mark.parametrize(
    ("site", "pads", "cause"),
    [
        (OPEN, [(0, 0), (8.4, 0)], r"8\.5 m"),
        (Site(FRAME, buildings=(block(4.9, -5, 9, 5, 10),)), [(0, 0)], r"4\.9 m.*building"),
        (Site(FRAME, zones=Zones(outside=shapely.box(2.2, -5, 9, 5))), [(0, 0)], r"zones.*2\.3 m"),
        (Site(FRAME, terrain=STEP), [(0.3, 0)], "steep"),
    ],
)
def test_a_pad_that_no_flight_can_use_is_refused_and_never_moved(site, pads, cause):
    with pytest.raises(InputError, match=cause):
        plan(GROUPS, site, pads=pads)


def test_pads_keep_the_sideways_distance_even_far_from_their_home():
    made = plan(crowd(2, 30, 40), settings=with_settings(user_standoff_m=25), homes=[(20, 20)])
    assert (made.faults, made.covered) == ((), 30)


def test_a_station_stays_within_the_batterys_reach_though_its_users_are_beyond_it():
    settings = replace(DEFAULTS, radio=Radio(frequency_ghz=28, gain_db=33, beamwidth_deg=30))
    made = plan(crowd(4, 10, 40), settings=settings, homes=[(-2800, 0)])
    assert (made.faults, made.covered) == ((), 10)
    assert 20 < longest_flight_s(made.rota[0].flight, settings) / 60 <= 24


def test_a_user_beyond_the_batterys_reach_is_left_out_and_told_why():
    made = plan(make_users([[100, 0, 1.5], [2500, 0, 1.5]]), homes=[(0, 0)])
    assert made.faults == () and [user.id for user in made.uncovered] == ["u2"]
    assert made.uncovered[0].code == "battery-reach"


def test_a_lone_sortie_that_outlasts_its_battery_is_told_of_the_wind_and_of_no_wait():
    made = plan(make_users([1500, 0, 1.5]), settings=with_settings(service_min=30), homes=[(0, 0)])
    (fault,) = made.faults
    assert fault.code == "endurance" and "wind_slowdown_percent" in fault.remedy and 40 in figures(fault.remedy)
    assert "homes" not in fault.remedy, "that is the cure for waiting"
    waiting = replace(made.rota[0], flight=replace(made.rota[0].flight, hold_s=made.rota[0].flight.hold_s + 60))
    assert "homes" in judge_fleet([waiting], made.users, made.site, made.settings).faults[0].remedy
    travel_min = (timeline(waiting.flight).land_s - waiting.flight.hold_s) / 60
    assert any(travel_min <= value < 1.2 * travel_min for value in figures(fault.remedy))


def test_a_fleet_that_flies_far_one_way_hardly_waits():
    people = np.random.default_rng(5).uniform([1200, -250, 1.5], [1500, 250, 1.5], (16, 3))
    made = plan(make_users(people), homes=[(0, 0)])
    waits_s = [sortie.flight.hold_s - least_hold_s(sortie.flight, DEFAULTS) for sortie in made.rota]
    assert made.faults == () and len(made.rota) >= 10 and max(waits_s) < 60
