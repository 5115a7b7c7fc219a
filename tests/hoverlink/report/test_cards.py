"""The figures of a bad day that each card is given."""

from dataclasses import replace

import numpy as np
import pytest

from hoverlink.exports.shapes import shapes_of
from hoverlink.exports.tables import Tables
from hoverlink.report.cards import cards_of
from planner.findings import Finding
from planner.flight import Waypoint
from planner.settings import Demand, Settings, Vehicle
from planner.vehicle.timing import TURN_BACK_S
from tests.builders import FRAME, make_users, with_flight
from tests.hoverlink.exports.plans import climbing, fleet_plan, full_site


def fleet_of(plan):
    return cards_of(Tables(plan), shapes_of(Tables(plan)))


@pytest.mark.parametrize("movement_m", [0, 2])
def test_whoever_may_be_within_the_clearance_of_the_route_is_named_the_nearest_first(movement_m):
    plan = fleet_plan(1, uncovered=1, settings=Settings(users=Demand(movement_m=movement_m)))
    edge_m = plan.settings.airspace.user_clearance_m + movement_m
    users = make_users([[-10, edge_m - 0.1, 1], [-10, edge_m + 0.1, 1], [edge_m + 0.1, 0, 1], [3, 0, 1]])
    assert fleet_of(replace(plan, users=users))["beneath"] == [{"users": 2, "nearest": [3, 0], "size_m2": 0}]


def test_the_air_allowed_for_is_colder_at_a_high_pad_and_unstated_where_none_was():
    assert fleet_of(climbing(fleet_plan(1), 100))["air"] == [(-5, 35, 7.0)]
    assert fleet_of(fleet_plan(1, site=full_site()))["air"][0][:2] == (-8, 31)
    assert fleet_of(replace(fleet_plan(1), is_older=True))["air"] == [None]
    assert fleet_of(fleet_plan(1, settings=Settings(vehicle=Vehicle(position_error_m=0))))["air"] == [None]


def test_a_landing_with_no_position_drifts_for_as_long_as_it_takes():
    """From 25 m it takes 10 s and then 20 s, in 5.5 m/s."""
    assert fleet_of(fleet_plan(1))["drift_m"] == [170]


def test_one_out_of_reach_may_still_turn_back_and_by_its_station_if_it_came_another_way():
    direct, round_trip = fleet_plan(1), climbing(fleet_plan(1), 48)
    for plan, detour_s in ((direct, TURN_BACK_S), (round_trip, round_trip.clear_sky_s)):
        (land_by_s,) = Tables(plan).sorties["land_by_s"]
        assert fleet_of(plan)["unreached_s"] == [pytest.approx(land_by_s + detour_s, abs=1)]


def test_a_card_names_the_aircraft_whose_routes_come_too_near():
    way = tuple(map(Waypoint, FRAME.places(np.array([[40.0, 0, 25], [4, 0, 25]]))))
    plan = with_flight(fleet_plan(3), 2, outbound=way, inbound=way[::-1])
    partners = fleet_of(replace(plan, warnings=(Finding("shared-airspace", "they can meet"),)))["partners"]
    assert partners == [[(2, pytest.approx(4, abs=0.02))], [(1, pytest.approx(4, abs=0.02))], None]
