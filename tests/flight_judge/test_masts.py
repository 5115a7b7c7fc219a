"""A mast serves and relays in a flight that is judged afterwards, and in one that is watched."""

from dataclasses import replace

import pytest

from flight_judge.live.fleet import FleetJudge
from planner.flight import Pose
from planner.network import Uplink
from planner.plan import Station
from planner.users import Users
from tests.builders import codes, make_users, with_station
from tests.flight_judge.telemetry import HOLDING, STATION, heard, monitor
from tests.flight_judge.tracks import during, flown, told, verdict
from tests.sitl.scenes import GROUND_M, expect, place, relayed_plan


def with_mast(plan, uplink):
    """Station 3 stands 70 m north of station 1, so that hop has 0.1 m to spare, and serves one more user."""
    user = replace(make_users([[-30, 90, GROUND_M + 1.5]]), ids=("m1",))
    mast = Station(3, Pose(place(-30, 70, 20), 0, -43), user.ids, uplink=uplink, mast=True, name="tower")
    return replace(plan, users=Users.joined([plan.users, user]), stations=(*plan.stations, mast))


BEHIND_A_RELAY = with_mast(relayed_plan(), Uplink("uav", 1))
AS_A_RELAY = replace(
    with_station(with_mast(relayed_plan(), Uplink("gateway", 1)), 1, uplink=Uplink("uav", 3)),
    gateways=(place(-30, 120, 3),),
)


def watched(plan, first_at):
    views = {1: [heard(1, **HOLDING | {"at": first_at})], 2: [heard(2, **HOLDING | {"at": STATION[2]})]}
    return FleetJudge(plan, [expect(plan, sortie) for sortie in plan.rota], {1: 1, 2: 2}).status(monitor(views))


@pytest.mark.parametrize("plan", [BEHIND_A_RELAY, AS_A_RELAY])
def test_its_users_count(plan):
    judged, status = verdict(plan=plan), watched(plan, STATION[1])
    assert (judged.passed, judged.users_planned, judged.users_held) == (True, 3, 3)
    assert (status.passed, status.users_planned, status.users_served, status.served_by_masts) == (True, 3, 3, ("m1",))
    assert "masts-unseen" in codes(judged.warnings) and "masts-unseen" in codes(status.warnings)


@pytest.mark.parametrize(("plan", "lost", "station"), [(BEHIND_A_RELAY, {"m1"}, 3), (AS_A_RELAY, {"u4", "u5"}, 2)])
def test_an_aircraft_that_strays_from_it_cuts_off_those_behind(plan, lost, station):
    judged = verdict(during(flown(1), 40, 42, by=(0, -0.2, 0)), plan=plan)
    assert {user.id for user in judged.lost} == lost and ("users-lost", station) in told(judged.faults)
    status = watched(plan, (-30, -0.2, 20))
    assert status.users_served == 3 - len(lost) and "users-lost" in codes(status.alerts)


def test_flying_into_it_is_a_fault():
    assert not verdict(during(flown(1), 55, 56, by=(-15, 70, 0)), plan=BEHIND_A_RELAY).min_clearance_m
