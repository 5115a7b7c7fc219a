"""States and alerts, from telemetry that is written out."""

import json
import math
from dataclasses import asdict, replace
from datetime import timedelta

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.expected import read_rota
from flight_judge.live.fleet import FleetJudge
from mavlink_bridge.link.gnss_height import HeightGap
from mavlink_bridge.link.incidents import Cause, Incidents
from tests.builders import codes
from tests.flight_judge.telemetry import (
    ARMED,
    AUTO,
    FLYING,
    GPS,
    HOLDING,
    LOITER,
    PLAN,
    PREARM,
    RTL,
    STATION,
    ZERO,
    heard,
    monitor,
)
from tests.flight_judge.tracks import told
from tests.sitl.scenes import expect, place, relayed_plan, write_folder

SMART_RTL, LAND, FLEW = mav.COPTER_MODE_SMART_RTL, mav.COPTER_MODE_LAND, Incidents(flew=True)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return read_rota(write_folder(tmp_path_factory.mktemp("plan")), PLAN, PLAN.rota)[0]


@pytest.fixture
def alone(expected):
    return lambda *views: FleetJudge(PLAN, expected[:1], {1: 1}).status(monitor({1: list(views)})).uavs[0]


@pytest.mark.parametrize(
    ("telemetry", "state"),
    [
        ({}, "ready"),
        ({"armed": True}, "armed"),
        ({"time_s": -31}, "ready"),
        ({**ARMED, "item": 0, "time_s": -3}, "waiting"),
        ({**ARMED, "item": 1, "time_s": 2}, "armed"),
        ({**FLYING, "at": (0, 0, 6), "time_s": 7}, "taking off"),
        ({**FLYING, "at": (-15, 0, 17.5), "item": 3}, "flying out"),
        (HOLDING, "on station"),
        ({**HOLDING, "item": 8, "time_s": 60}, "on station"),
        ({**FLYING, "at": (-15, 0, 17.5), "item": 9}, "coming back"),
        ({**FLYING, "at": (0, 0, 6), "item": 10}, "landing"),
        ({"mode": AUTO, "time_s": 120, "percent": 21}, "start has passed"),
    ],
)
def test_a_sound_flight_goes_through_its_states_with_no_alert(alone, telemetry, state):
    status = alone(heard(**telemetry))
    assert (status.state, status.alerts, status.battery_v) == (state, (), 15.8)
    assert status.off_plan_m < 0.1


@pytest.mark.parametrize(
    ("inside", "outside", "alert"),
    [
        ({"silent_s": 4}, {"silent_s": 4.1}, "silent-on-ground"),
        ({"at": (0, 2.9, 0)}, {"at": (0, 3.1, 0)}, "off-pad"),
        ({**HOLDING, "at": (-30, 0, 21.9)}, {**HOLDING, "at": (-30, 0, 22.1)}, "off-station"),
        (HOLDING, {**HOLDING, "at": (-27, 0, 19.5)}, "off-station"),
        ({**FLYING, "at": (0, 2.9, 5)}, {**FLYING, "at": (0, 3.1, 5)}, "off-route"),
        (
            {**FLYING, "at": (0, 0, 5), "time_s": 8},
            {**FLYING, "at": (0, 0, 5), "time_s": 50},
            "off-route",
        ),
        (
            {**FLYING, "at": (0, 0, 14), "time_s": 8},
            {**FLYING, "at": (0, 0, 14), "time_s": 2},
            "off-route",
        ),
        (
            {**FLYING, "at": (0, 0, 5), "time_s": 8},
            {**FLYING, "at": (0, 0, 5), "time_s": -600},
            "off-route",
        ),
        ({**HOLDING, "time_s": 70}, {**HOLDING, "time_s": 110}, "off-station"),
        ({**HOLDING, "turn_deg": 5}, {**HOLDING, "turn_deg": 60}, "users-lost"),
        ({**HOLDING, "percent": 20}, {**HOLDING, "percent": 19}, "low-battery"),
        ({"percent": 28}, {"percent": 26}, "low-battery"),
        ({"percent": -1}, {"status": None}, "health-unknown"),
        ({}, {"sick": GPS}, "bad-fix"),
        ({}, {"sick": PREARM, "complaint": "Compass not calibrated"}, "will-not-arm"),
        (HOLDING, {**HOLDING, "state": mav.MAV_STATE_CRITICAL}, "failsafe"),
        (HOLDING, {**HOLDING, "mode": RTL}, "straight-return"),
        (HOLDING, {**HOLDING, "mode": SMART_RTL}, "returning"),
        (HOLDING, {**HOLDING, "mode": LOITER}, "left-auto"),
        (HOLDING, {**HOLDING, "mode": LAND}, "landing-away"),
        ({"at": (0, 2.9, 0), "incidents": FLEW}, {"at": (0, 3.1, 0), "incidents": FLEW}, "landed-away"),
        (HOLDING, {**HOLDING, "incidents": Incidents(flew=True, turned_back=True)}, "back-in-auto"),
        (HOLDING, {**HOLDING, "incidents": Incidents((Cause.FENCE,))}, "failsafe-fence"),
        ({**HOLDING, "rested_v": 18.9}, {**HOLDING, "rested_v": 19.0}, "voltage-sag"),
        ({**HOLDING, "low_v": 15.8}, {**HOLDING, "low_v": 15.9}, "voltage-sag"),
        ({**HOLDING, "height_gap": HeightGap(3.9, 2)}, {**HOLDING, "height_gap": HeightGap(4.1, 2)}, "height-differs"),
        ({**HOLDING, "height_gap": HeightGap(-8, 6)}, {**HOLDING, "height_gap": HeightGap(-9, 6)}, "height-differs"),
        ({"home": place(0, 2.9, 0)}, {"home": place(0, 3.1, 0)}, "home-off-pad"),
        ({**HOLDING, "home": place(0, 2.9, 0)}, {**HOLDING, "home": place(0, 3.1, 0)}, "home-off-pad"),
        ({"home_rise_m": 1.9}, {"home_rise_m": 2.1}, "home-too-high"),
        ({**HOLDING, "home_rise_m": -1.9}, {**HOLDING, "home_rise_m": -2.1}, "home-too-low"),
        ({}, {"home": None}, "home-unknown"),
        ({}, {"restarted": True}, "restarted"),
        ({}, {"sample": None}, "position-unknown"),
        ({}, {"mission": ()}, "no-mission"),
        ({}, {"mission": None}, "mission-unknown"),
        ({}, {"mission": heard(2).mission}, "other-mission"),
        ({"utc_s": 0}, {"time_s": -99, "utc_s": 0}, "no-time"),
        ({"time_s": -30}, {"time_s": -29}, "not-waiting"),
        ({"time_s": -99, "armed": True}, {"time_s": -9, "armed": True}, "not-waiting"),
        ({"time_s": -99}, {"time_s": -99, "mode": AUTO}, "early-start"),
        ({**ARMED, "item": 0, "time_s": -99}, {**ARMED, "time_s": -99}, "early-start"),
        ({**ARMED, "time_s": -1}, {**ARMED, "time_s": -1.1}, "early-start"),
        ({**ARMED, "item": -1, "time_s": -99}, {**ARMED, "item": -1, "time_s": -29}, "not-waiting"),
        ({**ARMED, "item": 0, "time_s": 5}, {**ARMED, "item": 0, "time_s": 6}, "missed-start"),
        ({"time_s": 9000}, {**ARMED, "item": 0, "time_s": 9000}, "missed-start"),
        ({"time_s": 5}, {"time_s": 6}, "late-start"),
        ({"time_s": 5}, {"time_s": 6, "mode": AUTO}, "late-start"),
    ],
)
def test_each_alert_comes_just_past_its_limit(alone, inside, outside, alert):
    assert alone(heard(**inside)).alerts == ()
    assert alert in codes(alone(heard(**outside)).alerts)


def test_nobody_is_served_by_an_aircraft_that_is_silent_or_whose_aim_is_unknown(alone):
    holding = heard(**HOLDING)
    assert alone(holding).served == ("u1", "u2", "u3")
    silent = alone(replace(holding, silent_s=9))
    assert (silent.state, silent.heard, silent.served, silent.off_plan_m) == ("silent", False, (), None)
    assert codes(silent.alerts) == ["silent-in-air"]
    unaimed = alone(replace(holding, sample=(*holding.sample[:10], *[math.nan] * 5)))
    assert (unaimed.served, codes(unaimed.alerts)) == ((), ["aim-unknown"])


def test_a_wrong_home_is_not_ready_and_its_heights_serve_nobody(alone):
    assert alone(heard(home_rise_m=-8)).state == "not ready"
    low = alone(heard(**HOLDING, home_rise_m=-8))
    assert (low.served, low.off_plan_m) == ((), 8)
    assert alone(heard(**HOLDING, home=place(17, 0, 0))).served == ("u1", "u2", "u3")
    assert alone(heard(**HOLDING, home=place(17, 0, 0), seen_on_ground=False)).served == ()


@pytest.mark.parametrize(("terrain", "rise_m", "sound"), [(True, -14.9, True), (True, -15.1, False), (False, 99, True)])
def test_a_home_first_heard_of_in_the_air_is_held_against_the_terrain(expected, monkeypatch, terrain, rise_m, sound):
    monkeypatch.setattr(type(PLAN.site), "has_terrain", terrain)
    view = heard(**HOLDING, home=place(0, 0, rise_m), seen_on_ground=False)
    status = FleetJudge(PLAN, expected[:1], {1: 1}).status(monitor({1: [view]}))
    assert (status.passed, status.users_served) == (sound, 3 if sound else 0)
    assert ("first-heard-in-air", 1) in told(status.warnings)


def test_two_links_to_one_vehicle_are_one_and_to_two_vehicles_are_an_alert(alone):
    assert alone(heard(mission=None), heard(clock_s=501)).state == "ready"
    assert alone(heard(), heard(clock_s=620)).state == "ambiguous"
    assert alone(heard(), heard(clock_s=620, silent_s=120)).state == "ready"


def test_countdowns_cross_midnight_and_start_times_must_share_a_clock(expected):
    def fleet(first, second):
        return FleetJudge(PLAN, expected, {1: 1, 2: 9}).status(monitor({1: [first], 9: [second]}))

    status = fleet(heard(1, time_s=-100), heard(2, time_s=-100))
    assert (status.passed, [uav.starts_in_s for uav in status.uavs]) == (True, [100, 106])
    for second in (heard(2, time_s=-100, zero=ZERO + timedelta(seconds=1)), heard(2)):
        assert told(fleet(heard(1, time_s=-100), second).alerts) == [("clocks-differ", 1, 2)]


def test_aircraft_that_are_too_close_are_an_alert_once_one_is_in_the_air(expected):
    def is_too_close(east_m, **first):
        views = {1: [heard(1, at=(east_m, 0, 0), **first)], 2: [heard(2)]}
        return ("too-close", 1, 2) in told(FleetJudge(PLAN, expected, {1: 1, 2: 2}).status(monitor(views)).alerts)

    assert [is_too_close(5.9, **FLYING), is_too_close(6.1, **FLYING), is_too_close(6.1)] == [False, True, False]


def test_an_alert_has_its_aircraft_place_and_time_in_json_beside_the_released_keys(expected):
    views = {1: [heard(**HOLDING | {"mode": RTL}, time_s=45)]}
    value = json.loads(json.dumps(FleetJudge(PLAN, expected, {1: 1}).status(monitor(views)).summary()))
    empty, alert = (each for each in value["findings"] if each["severity"] == "fault")
    assert (empty["code"], empty["subject"]) == ("station-empty", {"kind": "station", "ids": [1]})
    assert (alert["code"], alert["subject"]["ids"], alert["time_s"]) == ("straight-return", [1], 45)
    assert alert["place"] == pytest.approx(asdict(place(*STATION[1])))
    assert value["alerts"] == [empty["text"], f"{alert['text']}; {alert['remedy']}"]
    row = value["uavs"][0]
    assert (row["state"], row["phase"], row["sortie"], row["station"]) == ("in RTL", "off mission", None, None)


def test_an_aircraft_that_has_just_arrived_has_ten_seconds_to_aim(expected):
    judge = FleetJudge(PLAN, expected[:1], {1: 1})
    judge.status(monitor({1: [heard(**FLYING, at=STATION[1], item=3)]}))
    soon, later = (judge.status(monitor({1: [heard(**HOLDING, turn_deg=90, clock_s=s)]})) for s in (509, 511))
    assert (soon.uavs[0].state, soon.passed, soon.users_served, later.passed) == ("aiming", True, 0, False)


def test_an_aircraft_that_has_just_landed_has_ten_seconds_to_disarm(expected):
    judge = FleetJudge(PLAN, expected[:1], {1: 1})
    judge.status(monitor({1: [heard(**FLYING, item=10, time_s=110)]}))
    soon, later = (judge.status(monitor({1: [heard(**ARMED, item=0, time_s=120, clock_s=s)]})) for s in (509, 510))
    assert (soon.passed, codes(later.alerts)) == (True, ["missed-start"])


def test_a_vehicle_under_another_number_is_pointed_out(expected):
    status = FleetJudge(PLAN, expected, {1: 1, 2: 2}).status(
        monitor({1: [heard()], 2: []}, strangers=[17], hint="; give its key")
    )
    assert told(status.alerts) == [("not-heard", 2)]
    assert told(status.warnings) == [("link-hint",), ("other-system", 17)]


@pytest.fixture
def relayed():
    """The status with aircraft 2 on station, and its relay as given, or not watched."""
    plan = relayed_plan()
    both = [expect(plan, sortie) for sortie in plan.rota]

    def status(relay=None):
        views = {1: [relay], 2: [heard(2, **HOLDING | {"at": STATION[2]})]}
        return FleetJudge(plan, both, {1: 1, 2: 2} if relay else {2: 2}).status(monitor(views))

    return status


def test_users_are_served_only_through_their_relay_whose_aim_does_not_matter(relayed):
    holding = heard(**HOLDING)
    unaimed = relayed(replace(holding, sample=(*holding.sample[:10], *[math.nan] * 5)))
    assert (unaimed.passed, unaimed.users_served) == (True, 2)
    for relay in (heard(**HOLDING | {"at": (-30.5, 0, 20)}), replace(holding, silent_s=9)):
        status = relayed(relay)
        assert (status.users_served, codes(status.uavs[1].alerts)) == (0, ["users-lost"])


def test_a_relay_that_is_still_on_its_way_serves_nobody_but_is_no_alarm(relayed):
    status = relayed(heard(**FLYING, at=(-30.5, 0, 20), item=3))
    assert (status.passed, status.users_served, status.uavs[1].state) == (True, 0, "needs others")
    assert told(status.warnings) == [("shared-airspace",), ("needs-others", 2)]


def test_a_relay_that_is_not_watched_is_taken_to_be_on_station_aloud(relayed):
    status = relayed()
    assert (status.users_served, codes(status.warnings)) == (2, ["part-of-fleet", "taken-as-planned"])


@pytest.mark.parametrize("leaving", [{"mode": SMART_RTL}, {"mode": LOITER}, {"item": 9}, {"at": (-22.9, 0, 20)}])
def test_users_are_not_counted_from_the_moment_that_their_station_or_their_relay_leaves(alone, relayed, leaving):
    staying, gone = heard(**HOLDING | {"at": (-23.1, 0, 20)}), heard(**HOLDING | leaving)
    assert (bool(alone(staying).served), alone(gone).served) == (True, ())
    assert [relayed(relay).users_served for relay in (staying, gone)] == [2, 0]


def test_a_return_is_held_to_its_route_at_any_time_and_may_cut_a_corner(alone):
    def alerts(north_m):
        return codes(alone(heard(**FLYING | {"mode": SMART_RTL}, at=(0, north_m, 5), time_s=50)).alerts)

    assert (alerts(4.9), alerts(5.1)) == (["returning"], ["returning", "off-route"])


def test_a_landing_over_the_pad_is_not_one_away_from_it(alone):
    def first(north_m):
        return alone(heard(**FLYING | {"mode": LAND}, at=(0, north_m, 5))).alerts[0].code

    assert (first(2.9), first(3.1)) == ("left-auto", "landing-away")


def test_one_that_was_disarmed_in_auto_is_an_alert_even_when_its_time_is_long_past(alone):
    for time_s in (-99, 20, 900):
        status = alone(heard(mode=AUTO, time_s=time_s, incidents=Incidents(disarmed_in_auto=True)))
        assert codes(status.alerts) == ["disarmed-in-auto"]


def test_a_failsafe_on_the_pad_is_not_taken_for_a_flight(alone):
    landed = mav.MAVLink_extended_sys_state_message(0, mav.MAV_LANDED_STATE_ON_GROUND)
    status = alone(heard(armed=True, state=mav.MAV_STATE_CRITICAL, landed=landed))
    assert (status.state, codes(status.alerts)) == ("armed", ["failsafe"])


def test_one_that_is_coming_down_is_not_told_to_turn_back(alone):
    low = {"low_v": 16, "incidents": Incidents((Cause.BATTERY,))}
    out, landing = (alone(heard(**each, **low)).alerts for each in (HOLDING, {**FLYING, "at": (0, 0, 6), "item": 10}))
    assert codes(out) == codes(landing) == ["failsafe-battery", "voltage-sag"]
    assert out[0].remedy == out[1].remedy != landing[0].remedy
    assert landing[1].remedy == ""


def test_the_barometer_may_be_off_by_its_share_of_the_height_but_not_in_an_older_plan(expected):
    def differs(above_m, plan=PLAN):
        view = heard(**FLYING, at=(0, 0, 100), height_gap=HeightGap(above_m, 2))
        judge = FleetJudge(plan, [replace(expected[0], plan=plan)], {1: 1})
        return "height-differs" in codes(judge.status(monitor({1: [view]})).alerts)

    assert [differs(-8.9), differs(-9.1), differs(-8.9, replace(PLAN, is_older=True))] == [False, True, True]
