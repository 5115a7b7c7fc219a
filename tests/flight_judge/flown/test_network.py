"""A network is judged from the whole fleet's poses, on tracks that are written out."""

from dataclasses import replace

import numpy as np
import pytest

from flight_judge.flown.motion import Motion, shared_moments
from planner.settings import Radio
from sitl.flight.outcomes import Outcome, judge_outcomes
from tests.builders import FRAME, codes
from tests.flight_judge.tracks import PLAN, during, flown, silent, told, verdict, warns
from tests.sitl.scenes import expect, place, relayed_plan, with_station

RELAYED = relayed_plan()
TOO_FAR = {"by": (0.3, 0, 0)}  # for station 2, whose hop to station 1 has 0.1 m to spare
UNKNOWN = {"turn": (np.nan, np.nan)}


def alone(number, track, plan=RELAYED):
    return judge_outcomes(plan, {expect(plan, plan.rota[number - 1]): Outcome("ArduCopter 4.7.0", track)}, None)


def test_a_relay_is_judged_by_its_place_and_not_its_aim():
    for relay in (during(flown(1), 0, 80, **UNKNOWN), during(flown(1), 30, 35, turn=(90, 40))):
        judged = verdict(relay, plan=RELAYED)
        assert (judged.passed, judged.users_held, judged.window_s) == (True, 2, (27, 50))
        assert judged.uavs[0].pointing_error_deg is None


def test_a_relay_that_strays_cuts_off_the_users_behind_it_for_that_long():
    judged = verdict(during(flown(1), 40, 42, by=(-0.12, 0, 0)), plan=RELAYED)
    assert (judged.passed, judged.users_held) == (False, 0)
    assert told(judged.faults) == [("hop-too-long", 2), ("users-lost", 2)]
    assert (judged.lost[0].reason.code, judged.lost[0].reason.time_s) == ("cut-off", pytest.approx(40, abs=0.2))
    assert judged.longest_gap_s == pytest.approx(2.17, abs=0.01)
    assert {count for time_s, count in judged.coverage if 40 < time_s < 42} == {0}


def test_both_ends_of_a_hop_are_taken_at_the_same_moment():
    relay = during(flown(1), 40, 42, **TOO_FAR)
    assert verdict(relay, during(flown(2), 34, 36, **TOO_FAR), plan=RELAYED).passed  # its clock starts 6 s late
    assert not verdict(relay, during(flown(2), 40, 42, **TOO_FAR), plan=RELAYED).passed


def test_a_silent_relay_relays_for_nobody():
    judged = verdict(silent(flown(1), 40, 43), plan=RELAYED)
    assert (judged.users_held, judged.longest_gap_s) == (0, 3)


def test_an_aircraft_that_turns_on_anothers_users_loses_them_only_on_the_same_channel():
    def lost(channels):
        plan = with_station(with_station(PLAN, 1, channel=channels[0]), 2, channel=channels[1])
        turning = during(flown(1), 40, 40, turn=(-153, 26))
        judged = verdict(turning, plan=plan, radio=Radio(channels=2, rates=((15, 100),)))
        return [user.reason for user in judged.lost if user.uav == 2]

    assert lost((1, 2)) == []
    assert [(reason.code, reason.time_s) for reason in lost((1, 1))] == [("no-rate", 40)] * 2


def test_part_of_a_network_flies_with_the_rest_on_station_and_says_so():
    judged = alone(2, flown(2))
    assert (judged.passed, judged.users_held, warns("taken-as-planned", judged)) == (True, 2, True)
    strayed = alone(1, during(flown(1), 40, 42, by=(-0.3, 0, 0)))
    assert (strayed.passed, strayed.users_planned, strayed.lost) == (False, 0, ())
    assert told(strayed.faults)[1] == ("users-lost", 2)


def test_a_track_must_clear_a_gateways_mast():
    judged = verdict(plan=replace(RELAYED, gateways=(place(-15, 0, 17),)))
    assert {fault.subject.ids for fault in judged.faults} == {(1,)}
    assert codes(judged.faults) == ["near-building"] * 2  # flown, and by the files


def test_the_fleets_clock_keeps_an_odd_sample_that_falls_between_its_beats():
    still, nodding = flown(1).placed(0.1, 0), during(flown(1), 40, 40, turn=(0, 0.2)).placed(0.13, 0)
    beats_s = shared_moments([Motion([((0, 99), still)], FRAME)], (27, 50))
    assert beats_s.tolist() == np.arange(27, 50.1, 0.25).tolist()
    assert 40.13 in shared_moments([Motion([((0, 99), still)], FRAME), Motion([((0, 99), nodding)], FRAME)], (27, 50))
