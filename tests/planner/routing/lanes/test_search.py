"""Fleets that own their airspace, and the timetable for those that cannot. Distances are measured again by sampling."""

import itertools

import numpy as np
import pytest
import shapely

from planner.findings import about
from planner.routing import Router
from planner.safety import judge_fleet
from planner.site import Building, Site
from tests.builders import FRAME, codes, make_users
from tests.planner.routing.legs import least_apart_m, sampled
from tests.planner.routing.scenes import (
    DEFAULTS,
    FAR_USER,
    OPEN,
    along,
    numbered,
    on_map,
    place,
    route,
    scattered,
    stations_at,
    with_settings,
)
from tests.planner.told import of

HOME = [(0, 0)]


@pytest.fixture(autouse=True)
def little_shortening(monkeypatch):
    monkeypatch.setattr("planner.routing.lanes.search._MOST_SHORTENINGS", 10)
    monkeypatch.setattr("planner.routing.schedule.priority.WORK", 1_000_000)


def least_gap_m(flights):
    runs = [sampled(on_map(flight)[: len(flight.outbound) + 2]) for flight in flights]
    return min(least_apart_m(*pair) for pair in itertools.combinations(runs, 2))


@pytest.mark.parametrize("homes", [HOME, ()])
def test_twenty_aircraft_own_their_airspace(homes):
    routed, safety = route(scattered(20), homes=homes)
    assert (safety.faults, safety.sharing.own_airspace) == ((), True)
    assert all(flight.comes_back_as_it_went for flight in routed.flights)
    assert least_gap_m(routed.flights) > 11.95
    assert safety.service_s >= 300


def test_stations_in_a_line_from_the_home_own_theirs_too():
    routed, safety = route([(x, 0, 90) for x in range(100, 260, 20)], homes=HOME)
    assert (safety.faults, safety.sharing.own_airspace) == ((), True)
    assert least_gap_m(routed.flights) > 11.95


@pytest.mark.parametrize(("apart_m", "own"), [(16, True), (10, False)])
def test_given_pads_that_stand_too_close_get_a_timetable_and_a_warning(apart_m, own):
    users, pads = make_users(FAR_USER), [place(0, apart_m * n) for n in range(4)]
    flights = Router(stations_at(scattered(4)), users, OPEN, DEFAULTS, pads=pads).route().flights
    safety = judge_fleet(numbered(dict(enumerate(flights, 1))), users, OPEN, DEFAULTS)
    assert (safety.faults, safety.sharing.own_airspace) == ((), own)
    assert [each.subject for each in of("shared-airspace", safety.warnings)] == [about("sortie", 1, 2, 3, 4)] * (
        not own
    )


def test_a_fleet_too_large_for_lanes_keeps_a_timetable_and_is_still_fit():
    routed, safety = route(scattered(120), homes=HOME, settings=with_settings(endurance_min=60))
    assert all(routed.flights) and safety.faults == () and safety.min_separation_m >= 11.8
    assert not safety.sharing.own_airspace and "shared-airspace" in codes(safety.warnings)
    gaps_m = [gap_m for *_, gap_m in safety.sharing.too_near]
    assert gaps_m == sorted(gaps_m) and gaps_m[0] < 8


def test_a_fleet_that_a_timetable_fits_into_its_batteries_stays_fit(monkeypatch):
    points = scattered(12, seed=2)
    apart_s = route(points, homes=HOME)[1].longest_flight_s
    with monkeypatch.context() as patch:
        patch.setattr("planner.routing.fleet.MOST_LANES_FROM_A_HOME", 0)
        timed_s = route(points, homes=HOME)[1].longest_flight_s
    for usable_s in (min(timed_s, apart_s) + 1.5, timed_s + 1.5):
        settings = with_settings(reserve_percent=0, endurance_min=usable_s / 60)
        assert route(points, homes=HOME, settings=settings)[1].faults == ()


def test_lanes_that_outlast_the_batteries_give_way_to_a_timetable_that_does_not(monkeypatch):
    ring = [(150 * np.sin(angle), 150 * np.cos(angle), 40) for angle in range(6)]
    monkeypatch.setattr("planner.routing.fleet._most_travel_s", lambda _: np.inf)
    monkeypatch.setattr("planner.routing.pads.CORNER_CUT_M", 600)  # the wide pads lie far out
    _, safety = route(ring, homes=HOME, settings=with_settings(reserve_percent=0, endurance_min=9))
    assert safety.faults == ()


def assumed(name, *corners):
    return Building(shapely.box(*corners), 0, 10, assumed=True, name=name)


def aside_m(flight, building):
    return shapely.distance(shapely.points(along(flight)[:, :2]), building.footprint).min()


@pytest.mark.parametrize("half_m", [40, 300])
def test_a_route_goes_round_a_building_of_assumed_height_and_over_a_known_one(half_m):
    hall = assumed("hall", 80, -half_m, 120, half_m)
    routed, safety = route([(200, 0, 40)], site=Site(FRAME, buildings=(hall,)), homes=HOME)
    assert aside_m(routed.flights[0], hall) >= 7.9 and (safety.faults, safety.warnings) == ((), ())
    known = Building(hall.footprint, 0, 10)
    assert aside_m(route([(200, 0, 40)], site=Site(FRAME, buildings=(known,)), homes=HOME)[0].flights[0], known) == 0


@pytest.mark.parametrize("has_yard", [True, False])
def test_a_building_of_assumed_height_that_must_be_crossed_is_named(has_yard):
    footprint = (
        shapely.box(160, -40, 240, 40) - shapely.box(180, -20, 220, 20) if has_yard else shapely.box(190, -9, 210, 9)
    )
    buildings = (assumed("far", 0, 200, 20, 220), Building(footprint, 0, 10, assumed=True, name="cloister"))
    _, safety = route([(200, 0, 40)], site=Site(FRAME, buildings=buildings), homes=HOME)
    (warning,) = safety.warnings
    assert (safety.faults, warning.code, warning.subject) == ((), "over-assumed-height", about("sortie", 1))
    assert "1 building (cloister)" in warning


def test_a_station_over_one_building_of_assumed_height_is_still_routed_round_another():
    hall, shed = assumed("hall", 80, -40, 120, 40), assumed("shed", 190, -9, 210, 9)
    routed, safety = route([(200, 0, 40)], site=Site(FRAME, buildings=(hall, shed)), homes=HOME)
    assert aside_m(routed.flights[0], hall) >= 7.9 and "1 building (shed)" in safety.warnings[0]
