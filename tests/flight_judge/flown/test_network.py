"""A network is judged from the whole fleet's poses, on tracks that are written out."""

from dataclasses import replace

import numpy as np
import pytest

from flight_judge.flown.judge import judge
from flight_judge.flown.motion import Motion, shared_moments
from mavlink_bridge.mission.compose import compose_mission
from planner.settings import Radio
from sitl.flight.sortie import Outcome, Sortie
from tests.builders import FRAME
from tests.flight_judge.flown.test_limits import PLAN, during, fails_only_on, flown, silent, verdict, warns
from tests.sitl.scenes import place, relayed_plan

RELAYED = relayed_plan()
TOO_FAR = {"by": (0.3, 0, 0)}  # for UAV 2, whose hop to UAV 1 has 0.1 m to spare
UNKNOWN = {"turn": (np.nan, np.nan)}


def alone(number, track, plan=RELAYED):
    uav = plan.uavs[number - 1]
    sortie = Sortie(uav, compose_mission(uav.flight), uav.flight, {}, (), ())
    return judge(plan, [sortie], [Outcome("ArduCopter 4.7.0", track)], None)


def test_a_relay_is_judged_by_its_place_and_not_its_aim():
    for relay in (during(flown(1), 0, 80, **UNKNOWN), during(flown(1), 30, 35, turn=(90, 40))):
        judged = verdict(relay, plan=RELAYED)
        assert (judged.passed, judged.users_held, judged.window_s) == (True, 2, (27, 50))
        assert judged.uavs[0].pointing_error_deg is None


def test_a_relay_that_strays_cuts_off_the_users_behind_it_for_that_long():
    judged = verdict(during(flown(1), 40, 42, by=(-0.12, 0, 0)), plan=RELAYED)
    assert (judged.passed, judged.users_held) == (False, 0)
    assert judged.faults[0] == "UAV 2: its uplink to UAV 1 spans 70.1 m, beyond backhaul.reach (70.1 m), at 40 s"
    assert judged.lost[0].reason.startswith("is on a UAV that is cut off from its gateway at 40 s")
    assert judged.longest_gap_s == pytest.approx(2.17, abs=0.01)
    assert {count for time_s, count in judged.coverage if 40 < time_s < 42} == {0}


def test_both_ends_of_a_hop_are_taken_at_the_same_moment():
    relay = during(flown(1), 40, 42, **TOO_FAR)
    assert verdict(relay, during(flown(2), 34, 36, **TOO_FAR), plan=RELAYED).passed  # its clock starts 6 s late
    assert not verdict(relay, during(flown(2), 40, 42, **TOO_FAR), plan=RELAYED).passed


def test_a_silent_relay_relays_for_nobody():
    judged = verdict(silent(flown(1), 40, 43), plan=RELAYED)
    assert (judged.users_held, judged.longest_gap_s) == (0, 3)


def test_a_uav_that_turns_on_anothers_users_loses_them_only_on_the_same_channel():
    def lost(channels):
        uavs = tuple(replace(uav, channel=channel) for uav, channel in zip(PLAN.uavs, channels, strict=True))
        turning = during(flown(1), 40, 40, turn=(-153, 26))
        judged = verdict(turning, plan=replace(PLAN, uavs=uavs), radio=Radio(channels=2, rates=((15, 100),)))
        return [user.reason for user in judged.lost if user.uav == 2]

    assert lost((1, 2)) == []
    assert ["worst interferer is UAV 1, on channel 1 at 40 s" in reason for reason in lost((1, 1))] == [True, True]


def test_part_of_a_network_flies_with_the_rest_on_station_and_says_so():
    judged = alone(2, flown(2))
    assert (judged.passed, judged.users_held, warns("taken to hold their planned stations", judged)) == (True, 2, True)
    strayed = alone(1, during(flown(1), 40, 42, by=(-0.3, 0, 0)))
    assert (strayed.passed, strayed.users_planned, strayed.lost) == (False, 0, ())
    assert strayed.faults[1].startswith("UAV 2, taken to be on its station, lost 2 of its 2 users")


def test_a_track_must_clear_a_gateways_mast():
    judged = verdict(plan=replace(RELAYED, gateways=(place(-15, 0, 17),)))
    assert fails_only_on("UAV 1", judged)
    assert {fault.startswith("by the mission files") for fault in judged.faults} == {True, False}


def test_the_fleets_clock_keeps_an_odd_sample_that_falls_between_its_beats():
    still, nodding = flown(1).placed(0.1, 0), during(flown(1), 40, 40, turn=(0, 0.2)).placed(0.13, 0)
    beats_s = shared_moments([Motion(still, FRAME)], (27, 50))
    assert beats_s.tolist() == np.arange(27, 50.1, 0.25).tolist()
    assert 40.13 in shared_moments([Motion(still, FRAME), Motion(nodding, FRAME)], (27, 50))
