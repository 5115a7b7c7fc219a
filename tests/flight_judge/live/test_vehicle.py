"""States and alerts, from telemetry that is written out."""

import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.expected import read_expected
from flight_judge.live.fleet import FleetJudge
from mavlink_bridge.link.gimbal import Basis, Mount
from mavlink_bridge.link.monitor import Telemetry
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.timed_start import leaving_at
from tests.sitl.scenes import pair_plan, place, relayed_plan, write_folder

PLAN = pair_plan()
ZERO = datetime(2031, 5, 4, 23, 59, 58, tzinfo=UTC)  # UAV 2 starts 6 s later, after midnight
PAD, STATION = {1: (0, 0, 0), 2: (14, 0, 0)}, {1: (-30, 0, 20), 2: (40, 0, 20)}
AUTO, LOITER, RTL = mav.COPTER_MODE_AUTO, mav.COPTER_MODE_LOITER, mav.COPTER_MODE_RTL
GPS, PREARM = mav.MAV_SYS_STATUS_SENSOR_GPS, mav.MAV_SYS_STATUS_PREARM_CHECK
ARMED = {"armed": True, "mode": AUTO}
FLYING = {**ARMED, "state": mav.MAV_STATE_ACTIVE}
HOLDING = {**FLYING, "item": 6, "at": STATION[1]}


def heard(
    uav=1,
    *,
    at=None,
    armed=False,
    mode=LOITER,
    state=mav.MAV_STATE_STANDBY,
    item=1,
    time_s=None,
    zero=ZERO,
    turn_deg=0,
    percent=100,
    sick=0,
    **changes,
):
    """With `time_s`, on the fleet's clock, its mission starts on the clock. `item` is numbered as in the folder."""
    flight, where = PLAN.uavs[uav - 1].flight, place(*at or PAD[uav])
    mission, half = compose_mission(flight), math.radians(flight.station.elevation_deg) / 2
    if time_s is not None:
        mission, item = leaving_at(mission, zero + timedelta(seconds=flight.start_s)), item + 1
    body = 0, 0, math.radians(flight.station.azimuth_deg + turn_deg)
    aim = math.cos(half), 0, math.sin(half), 0, Basis.NOSE
    sensors = GPS | PREARM
    telemetry = Telemetry(
        silent_s=0.5,
        heartbeat=mav.MAVLink_heartbeat_message(2, 3, 129 if armed else 1, mode, state, 3),
        status=mav.MAVLink_sys_status_message(sensors, sensors, sensors & ~sick, 0, 15_800, 0, percent, *[0] * 6),
        sample=(500, where.lat, where.lon, where.alt_m - 400, *body, *body, *aim),
        clock_s=500,
        utc_s=ZERO.timestamp() + (time_s or 0),
        item=item,
        mission=mission.items,
        mount=Mount(0x040700FF, 1),
        complaint=None,
        restarted=False,
        home=flight.pad,
        home_rise_m=0.0,
        seen_on_ground=True,
    )
    return replace(telemetry, **changes)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return read_expected(write_folder(tmp_path_factory.mktemp("plan")), PLAN, PLAN.uavs)


def monitor(views, **more):
    return SimpleNamespace(
        **{"heard": lambda system: views[system], "failures": [], "strangers": [], "hint": ""} | more
    )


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
        ({"silent_s": 4}, {"silent_s": 4.1}, "has been silent for 4 s, and was last heard on the ground"),
        ({"at": (0, 2.9, 0)}, {"at": (0, 3.1, 0)}, "is 3.1 m from its pad"),
        ({**HOLDING, "at": (-30, 0, 21.9)}, {**HOLDING, "at": (-30, 0, 22.1)}, "is 2.1 m from its station"),
        (HOLDING, {**HOLDING, "at": (-27, 0, 19.5)}, "is 3.0 m from its station"),
        ({**FLYING, "at": (0, 2.9, 5)}, {**FLYING, "at": (0, 3.1, 5)}, "is 3.1 m from its route"),
        (
            {**FLYING, "at": (0, 0, 5), "time_s": 8},
            {**FLYING, "at": (0, 0, 5), "time_s": 50},
            "where the plan has it now",
        ),
        (
            {**FLYING, "at": (0, 0, 14), "time_s": 8},
            {**FLYING, "at": (0, 0, 14), "time_s": 2},
            "where the plan has it now",
        ),
        (
            {**FLYING, "at": (0, 0, 5), "time_s": 8},
            {**FLYING, "at": (0, 0, 5), "time_s": -600},
            "where the plan has it now",
        ),
        ({**HOLDING, "time_s": 70}, {**HOLDING, "time_s": 110}, "where the plan has it now"),
        ({**HOLDING, "turn_deg": 5}, {**HOLDING, "turn_deg": 60}, "misses 3 of its 3 users: u1 is "),
        ({**HOLDING, "percent": 20}, {**HOLDING, "percent": 19}, "has 19% of its battery, and the reserve is 20%"),
        ({"percent": 28}, {"percent": 26}, "its flight and the reserve need 2"),
        ({"percent": -1}, {"status": None}, "does not report its health"),
        ({}, {"sick": GPS}, "bad GNSS fix"),
        ({}, {"sick": PREARM, "complaint": "Compass not calibrated"}, "will not arm: Compass not calibrated"),
        (HOLDING, {**HOLDING, "state": mav.MAV_STATE_CRITICAL}, "is in a failsafe"),
        (HOLDING, {**HOLDING, "mode": RTL}, "is flying in RTL, not its mission"),
        ({"home": place(0, 2.9, 0)}, {"home": place(0, 3.1, 0)}, "has its home 3.1 m from its pad"),
        ({**HOLDING, "home": place(0, 2.9, 0)}, {**HOLDING, "home": place(0, 3.1, 0)}, "home 3.1 m from its pad"),
        ({"home_rise_m": 1.9}, {"home_rise_m": 2.1}, "2.1 m above where it stood, so it may fly that much TOO HIGH"),
        ({**HOLDING, "home_rise_m": -1.9}, {**HOLDING, "home_rise_m": -2.1}, "flies that much TOO LOW"),
        ({}, {"home": None}, "does not tell where its home is"),
        ({}, {"restarted": True}, "has restarted"),
        ({}, {"sample": None}, "does not tell where it is"),
        ({}, {"mission": ()}, "holds no mission"),
        ({}, {"mission": None}, "has not yet told which mission"),
        ({}, {"mission": heard(2).mission}, "holds another mission than this plan's"),
        ({"utc_s": 0}, {"time_s": -99, "utc_s": 0}, "has no GNSS time"),
        ({"time_s": -30}, {"time_s": -29}, "starts in 29 s, and is not yet armed and waiting"),
        ({"time_s": -99, "armed": True}, {"time_s": -9, "armed": True}, "is not yet armed and waiting"),
        ({"time_s": -99}, {"time_s": -99, "mode": AUTO}, "is in AUTO without waiting"),
        ({**ARMED, "item": 0, "time_s": -99}, {**ARMED, "time_s": -99}, "is in AUTO without waiting"),
        ({**ARMED, "time_s": -1}, {**ARMED, "time_s": -1.1}, "is in AUTO without waiting"),
        ({**ARMED, "item": -1, "time_s": -99}, {**ARMED, "item": -1, "time_s": -29}, "not yet armed and waiting"),
        ({**ARMED, "item": 0, "time_s": 5}, {**ARMED, "item": 0, "time_s": 6}, "tomorrow; switch it to Loiter, and"),
        ({"time_s": 9000}, {**ARMED, "item": 0, "time_s": 9000}, "would leave at that time tomorrow"),
        ({"time_s": 5}, {"time_s": 6}, "is on the ground 6 s after its start"),
        ({"time_s": 5}, {"time_s": 6, "mode": AUTO}, "after its start; switch it from AUTO"),
    ],
)
def test_each_alert_comes_just_past_its_limit(alone, inside, outside, alert):
    assert alone(heard(**inside)).alerts == ()
    assert alert in " ".join(alone(heard(**outside)).alerts)


def test_nobody_is_served_by_a_uav_that_is_silent_or_whose_aim_is_unknown(alone):
    holding = heard(**HOLDING)
    assert alone(holding).served == ("u1", "u2", "u3")
    silent = alone(replace(holding, silent_s=9))
    assert (silent.state, silent.heard, silent.served, silent.off_plan_m) == ("silent", False, (), None)
    assert "last heard in the air" in silent.alerts[0]
    unaimed = alone(replace(holding, sample=(*holding.sample[:10], *[math.nan] * 5)))
    assert (unaimed.served, "where its antenna points" in unaimed.alerts[0]) == ((), True)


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
    assert "first heard in the air" in status.warnings[0]


def test_two_links_to_one_vehicle_are_one_and_to_two_vehicles_are_an_alert(alone):
    assert alone(heard(mission=None), heard(clock_s=501)).state == "ready"
    assert alone(heard(), heard(clock_s=620)).state == "ambiguous"
    assert alone(heard(), heard(clock_s=620, silent_s=120)).state == "ready"


def test_countdowns_cross_midnight_and_start_times_must_share_a_clock(expected):
    def fleet(first, second):
        return FleetJudge(PLAN, expected, {1: 1, 2: 9}).status(monitor({1: [first], 9: [second]}))

    status = fleet(heard(1, time_s=-100), heard(2, time_s=-100))
    assert (status.passed, [uav.starts_in_s for uav in status.uavs]) == (True, [100, 106])
    (alert,) = fleet(heard(1, time_s=-100), heard(2, time_s=-100, zero=ZERO + timedelta(seconds=1))).alerts
    assert "UAV 1 from 23:59:58 UTC; UAV 2 from 23:59:59 UTC" in alert
    assert "UAV 2 by hand" in fleet(heard(1, time_s=-100), heard(2)).alerts[0]


def test_a_uav_that_has_just_arrived_has_ten_seconds_to_aim(expected):
    judge = FleetJudge(PLAN, expected[:1], {1: 1})
    judge.status(monitor({1: [heard(**FLYING, at=STATION[1], item=3)]}))
    soon, later = (judge.status(monitor({1: [heard(**HOLDING, turn_deg=90, clock_s=s)]})) for s in (509, 511))
    assert (soon.uavs[0].state, soon.passed, soon.users_served, later.passed) == ("aiming", True, 0, False)


def test_a_uav_that_has_just_landed_has_ten_seconds_to_disarm(expected):
    judge = FleetJudge(PLAN, expected[:1], {1: 1})
    judge.status(monitor({1: [heard(**FLYING, item=10, time_s=110)]}))
    soon, later = (judge.status(monitor({1: [heard(**ARMED, item=0, time_s=120, clock_s=s)]})) for s in (509, 510))
    assert (soon.passed, "has missed its start" in later.alerts[0]) == (True, True)


def test_a_vehicle_under_another_number_is_pointed_out(expected):
    status = FleetJudge(PLAN, expected, {1: 1, 2: 2}).status(
        monitor({1: [heard()], 2: []}, strangers=[17], hint="; give its key")
    )
    assert status.alerts == ("UAV 2 has not been heard as system 2",)
    assert (status.warnings[0], "also heard: system 17" in status.warnings[1]) == ("give its key", True)


@pytest.fixture
def relayed(expected):
    """The status with UAV 2 on station, and its relay as given, or not watched."""
    plan = relayed_plan()
    both = [replace(each, uav=uav) for each, uav in zip(expected, plan.uavs, strict=True)]

    def status(relay=None):
        views = {1: [relay], 2: [heard(2, **HOLDING | {"at": STATION[2]})]}
        return FleetJudge(plan, both if relay else both[1:], {1: 1, 2: 2}).status(monitor(views))

    return status


def test_users_are_served_only_through_their_relay_whose_aim_does_not_matter(relayed):
    holding = heard(**HOLDING)
    unaimed = relayed(replace(holding, sample=(*holding.sample[:10], *[math.nan] * 5)))
    assert (unaimed.passed, unaimed.users_served) == (True, 2)
    for relay in (heard(**HOLDING | {"at": (-30.5, 0, 20)}), replace(holding, silent_s=9)):
        status = relayed(relay)
        assert (status.users_served, "cut off from its gateway" in status.uavs[1].alerts[0]) == (0, True)


def test_a_relay_that_is_still_on_its_way_serves_nobody_but_is_no_alarm(relayed):
    status = relayed(heard(**FLYING, at=(-30.5, 0, 20), item=3))
    assert (status.passed, status.users_served, status.uavs[1].state) == (True, 0, "needs others")
    assert "u4 is on a UAV that is cut off" in status.warnings[0]


def test_a_relay_that_is_not_watched_is_taken_to_be_on_station_aloud(relayed):
    status = relayed()
    assert (status.users_served, "TAKEN to be on station" in status.warnings[1]) == (2, True)
