"""Whole plans with relief. What the judge passes is checked again here by plainer means."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from planner.coverage import judge_stations, pose_rows
from planner.errors import InputError
from planner.options import Options
from planner.pipeline import make_plan
from planner.settings import Airspace, Demand, Mission, Radio, Settings, Vehicle
from planner.site import Surveyed
from planner.vehicle.relief import rota_bounds
from planner.vehicle.timing import timeline
from tests.builders import FRAME, codes, make_users
from tests.planner.plans import plan
from tests.planner.routing.legs import least_apart_m, sampled
from tests.planner.routing.scenes import OPEN, place
from tests.planner.told import figures, of

FOUR = make_users([[150 * np.sin(a), 150 * np.cos(a), 1.5] for a in (0, 1.5, 3, 4.5)], weight=np.array([1, 4, 2, 3]))


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr("planner.routing.lanes.search._MOST_SHORTENINGS", 0)


def relief(service_min=120, **tables):
    return Settings(mission=Mission(relief=True, service_min=service_min), **tables)


def assert_apart(made):
    """Two sorties whose routes come near are two minutes apart, and the later one waits for that aircraft."""
    routes = {sortie.id: (sortie.flight.pad, *sortie.flight.route) for sortie in made.rota}
    gap_m = cache(lambda *pair: least_apart_m(*(sampled(FRAME.map_points(route), 2.0) for route in pair)))
    landed_s = {sortie.id: timeline(sortie.flight).land_s for sortie in made.rota}
    for old, new in itertools.combinations(sorted(made.rota, key=lambda sortie: sortie.flight.start_s)[:30], 2):
        if old.aircraft != new.aircraft and gap_m(routes[old.id], routes[new.id]) < 11.9:
            assert landed_s[old.id] + 120 < new.flight.start_s
            (awaited,) = (n for n in new.waits_for if made.rota[n - 1].aircraft == old.aircraft)
            assert landed_s[awaited] >= landed_s[old.id]


def assert_sound(made):
    assert made.faults == ()
    for station in made.stations:
        own = [sortie for sortie in made.rota if sortie.station == station.id]
        poses = [sortie.flight.station for sortie in own]
        assert poses[0] == station.pose and own[0].aircraft == own[0].id == station.id
        links = judge_stations(poses, [station.users] * len(own), made.users, made.site, made.settings)
        assert links.covered.all()
        times = [timeline(sortie.flight) for sortie in own]
        assert all(new.arrive_s + 20 < old.leave_s for old, new in itertools.pairwise(times))
        assert all(old != new for old, new in itertools.pairwise(poses))
        start_s = max(timeline(first.flight).arrive_s for first in made.rota if first.is_first)
        assert times[-1].leave_s - start_s > 60 * made.settings.mission.service_min
    assert [aircraft.id for aircraft in made.fleet] == list(range(1, len(made.fleet) + 1))
    for aircraft in made.fleet:
        flights = [sortie.flight for sortie in made.sorties_of(aircraft.id)]
        assert len({(flight.pad.lat, flight.pad.lon) for flight in flights}) == 1
        rests_s = [new.start_s - timeline(old).land_s for old, new in itertools.pairwise(flights)]
        assert min(rests_s, default=np.inf) > 60 * made.settings.mission.turnaround_min
    if made.own_airspace:
        assert_apart(made)
    bounds = rota_bounds(made.lower_bound, made.settings)
    assert len(made.fleet) >= bounds.aircraft_lower_bound and len(made.rota) >= bounds.sorties_lower_bound


@pytest.mark.parametrize("service_min", [30, 120])
def test_four_stations_share_two_spares(service_min):
    made = plan(FOUR, settings=relief(service_min), homes=[(0, 0)])
    assert_sound(made)
    assert (len(made.stations), made.covered, len(made.fleet), made.own_airspace) == (4, 4, 6, True)
    assert len(made.rota) <= 4 * (service_min / 20 + 1.5)


@pytest.mark.parametrize("seed", range(2))
def test_a_random_survey_keeps_everyone_whom_one_wave_covers(seed):
    rng = np.random.default_rng(seed)
    users = make_users(rng.uniform([-60, -60, 1.5], [60, 60, 1.5], (18, 3)), half_angle=rng.uniform(25, 90, 18))
    mission = Mission(relief=True, service_min=45, turnaround_min=rng.uniform(2, 12))
    made = plan(users, settings=Settings(mission=mission), homes=[(130, 0)] * (seed % 2), effort=0.1)
    assert_sound(made)
    assert made.covered == 18


def test_a_whole_day_by_timetable_takes_two_spares(monkeypatch):
    monkeypatch.setattr("planner.routing.lanes.rota._IN_HAND_S", ())
    made = plan(FOUR, settings=relief(1440), homes=[(0, 0)])
    assert_sound(made)
    assert (made.covered, len(made.fleet)) == (4, 6) and len(made.rota) <= 4 * (1440 / 20 + 1.5)


def test_a_rota_on_pads_that_stand_too_close_keeps_a_timetable_and_says_so():
    made = plan(make_users([0, 150, 1.5]), settings=relief(30), pads=[(0, 0), (10, 0)])
    assert_sound(made)
    assert (made.covered, made.own_airspace, codes(made.warnings).count("shared-airspace")) == (1, False, 1)


def test_a_service_that_fits_one_battery_needs_no_spare():
    made = plan(FOUR, settings=relief(5), homes=[(0, 0)])
    assert_sound(made)
    assert (len(made.fleet), len(made.rota)) == (4, 4)


@pytest.mark.parametrize(("aircraft", "served"), [(1, []), (2, ["u2"]), (3, ["u2", "u4"]), (6, list(FOUR.ids))])
def test_the_limit_counts_aircraft_and_the_heaviest_are_served(aircraft, served):
    made = plan(FOUR, settings=relief(), homes=[(0, 0)], max_uavs=aircraft)
    assert sorted(user for station in made.stations for user in station.users) == served
    assert len(made.fleet) <= aircraft and not made.faults
    assert codes(made.uncovered) == ["fleet-limit"] * (4 - len(served))
    assert all(aircraft in figures(user.reason) and "max_uavs" in user.remedy for user in made.uncovered)


def test_each_aircraft_stands_on_the_pad_with_its_number():
    pads = [(0, 0), (15, 0), (30, 0)]
    made = plan(FOUR, settings=relief(), pads=pads)
    assert_sound(made)
    assert {(s.aircraft, s.flight.pad) for s in made.rota} == {(n, place(*pad)) for n, pad in enumerate(pads, 1)}
    assert {(user.code, "pads" in user.remedy) for user in made.uncovered} == {("fleet-limit", True)}


@pytest.mark.parametrize(
    ("pads", "covered", "unused"),
    [
        ([(0, -400), (15, -400), (0, 90)], 1, 0),
        ([(0, -300), (0, 300)], 1, 0),
        ([(0, 0), (15, 0), (5000, 0)], 1, 1),
    ],
)
def test_a_lone_pad_never_costs_what_the_others_can_serve(pads, covered, unused):
    users = make_users([[0, 150, 1.5], [5000, 100, 1.5]], weight=np.array([1, 20]))
    made = plan(users, settings=relief(40), pads=pads)
    assert_sound(made)
    assert (made.covered, codes(made.warnings).count("lone-pad")) == (covered, unused)


def test_a_home_gets_as_many_pads_as_a_wasteful_rota_needs():
    settings = Settings(mission=Mission(relief=True, service_min=40, start_tolerance_s=200))
    assert_sound(plan(make_users([0, 150, 1.5]), settings=settings, homes=[(0, 0)]))


def test_far_homes_keep_their_own_aircraft():
    users = make_users([[0, 100, 1.5], [3000, 100, 1.5]])
    made = plan(users, settings=relief(60), homes=[(0, 0), (3000, 0)])
    assert_sound(made)
    assert len(made.fleet) == 4 and len({(s.aircraft, s.station) for s in made.rota}) == 4


def test_a_user_with_room_for_only_one_aircraft_is_told_so():
    users = make_users([[0, 100, 1.5], [200, 0, 1.5]], half_angle=np.array([12, 90]))
    made = plan(users, settings=relief(60, airspace=Airspace(max_height_m=19)), homes=[(0, 0)])
    assert_sound(made)
    assert [(user.id, user.code) for user in made.uncovered] == [("u1", "no-second-pose")]


def test_a_network_holds_in_every_mix_of_poses():
    users = make_users([[x + dx, 330 + dy, 1.5] for x in (-70, 70) for dx, dy in ((0, 0), (8, 5), (-6, 9))])
    settings = relief(40, radio=Radio(channels=1), users=Demand(demand_mbit_per_s=100))
    placed = Surveyed(OPEN, users, (place(30, 100),), place(30, 100), (), (), gateways=(place(0, 0, 3),))
    made = make_plan(placed, settings, Options())
    assert_sound(made)
    poses = [{sortie.flight.station for sortie in made.rota if sortie.station == each.id} for each in made.stations]
    assert made.covered == 6 and [len(own) for own in poses] == [2] * len(poses) and len(poses) >= 2
    for mix in itertools.product(*poses):
        service = made.service_at(pose_rows(mix))
        assert service.served.all() and (service.rate_mbit_per_s >= made.service.rate_mbit_per_s).all()
        assert (service.backhaul.length_m <= made.service.backhaul.length_m).all()


def test_a_plan_that_outlasts_its_battery_suggests_relief_only_where_it_would_help():
    long = Settings(mission=Mission(service_min=60))
    assert "mission.relief" in of("endurance", plan(FOUR, settings=long, homes=[(0, 0)]).faults)[0].remedy
    feeble = replace(long, vehicle=Vehicle(endurance_min=3))
    assert "mission.relief" not in of("endurance", plan(FOUR, settings=feeble, homes=[(0, 0)]).faults)[0].remedy
    made = plan(FOUR, settings=relief(60, vehicle=feeble.vehicle), homes=[(0, 0)])
    assert made.faults[0].code == "no-rota" and all(sortie.is_first for sortie in made.rota)


def test_too_many_sorties_are_refused():
    with pytest.raises(InputError, match="2,000 sorties"):
        plan(FOUR, settings=relief(1440, vehicle=Vehicle(endurance_min=6)), homes=[(0, 0)])


def test_only_relief_can_serve_for_longer_than_a_loiter():
    Mission(service_min=900)
    with pytest.raises(InputError, match=r"mission\.relief"):
        Mission(service_min=900.1)
