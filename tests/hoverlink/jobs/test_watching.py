"""`watch` against simulated vehicles, over real links."""

import json
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

import hoverlink
from flight_judge.live import fleet
from mavlink_bridge.link import monitor
from mavlink_bridge.link.channel import Link
from mavlink_bridge.link.peer import find_vehicle
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.timed_start import leaving_at
from mavlink_bridge.protocol.mission_protocol import upload_mission
from sitl.conditions import Wind
from sitl.launch.simulators import start
from tests.flight_judge.tracks import told
from tests.mavlink_bridge.ground import ground
from tests.mavlink_bridge.radio import Radio, Weather
from tests.sitl.scenes import pair_plan, with_flight, write_folder

PLAN = with_flight(pair_plan(), 1, hold_s=600)
PADS = {aircraft.id: aircraft.pad for aircraft in PLAN.fleet}


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "plan", PLAN)


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(fleet, "_EVERY_S", 0.2)
    monkeypatch.setattr(monitor, "_ASK_AGAIN_S", 0.2)
    monkeypatch.setattr(monitor, "_SPOT_CHECK_S", 0.2)


def load(url, system, mission):
    with Link(url) as link:
        upload_mission(find_vehicle(link, system), mission)


def until(statuses, condition):
    deadline = time.monotonic() + 180
    while not condition(status := next(statuses)):
        assert time.monotonic() < deadline, status
    return status


def test_it_follows_a_start_on_the_clock_to_service_in_wind(folder, kind):
    parameters = {"DISARM_DELAY": 0, "AUTO_OPTIONS": 3}
    with (
        start(kind, {7: PADS[1]}, wind=Wind(5, 180), parameters=parameters) as urls,
        closing(hoverlink.watch(folder, urls[7], aircraft={1: 7})) as statuses,
        ground(urls[7], 7) as station,
    ):
        assert ("no-mission", 1) in told(next(statuses).alerts)
        ask = mav.MAVLink_command_long_message(7, 1, mav.MAV_CMD_REQUEST_MESSAGE, 0, 2, *[0] * 6)
        now_s = station.ask(ask, "SYSTEM_TIME").time_unix_usec / 1e6
        load(urls[7], 7, leaving_at(compose_mission(PLAN.rota[0].flight), datetime.fromtimestamp(now_s + 200, UTC)))
        assert 100 < until(statuses, lambda status: status.passed).uavs[0].starts_in_s < 200
        station.arm()
        station.command(mav.MAV_CMD_DO_SET_MODE, 1, mav.COPTER_MODE_AUTO)
        assert until(statuses, lambda status: status.uavs[0].state == "waiting").passed
        station.set(SIM_SPEEDUP=60)
        until(statuses, lambda status: status.uavs[0].starts_in_s < -40)
        station.set(SIM_SPEEDUP=1)
        status = until(statuses, lambda status: status.passed and status.users_served == 3)
        (uav,) = status.uavs
        assert (uav.state, uav.served, uav.off_plan_m < 1) == ("on station", ("u1", "u2", "u3"), True)
        assert uav.leaves_in_s - uav.starts_in_s == pytest.approx(622, abs=5)
        assert abs(until(statuses, lambda status: status.uavs[0].gnss_above_m is not None).uavs[0].gnss_above_m) < 2
        station.set(FS_THR_ENABLE=5, SIM_RC_FAIL=1, RC_FS_TIMEOUT=1)
        status = until(statuses, lambda status: ("returning", 1) in told(status.alerts))
        assert status.users_served == 0
        until(statuses, lambda status: ("failsafe-transmitter", 1) in told(status.alerts))
        station.set(SIM_RC_FAIL=0, FS_THR_ENABLE=0)
        station.command(mav.MAV_CMD_DO_SET_MODE, 1, mav.COPTER_MODE_AUTO)
        until(statuses, lambda status: ("back-in-auto", 1) in told(status.alerts))


def test_it_tells_of_a_failsafe_on_the_pad_and_of_a_sagging_battery(folder, kind):
    parameters = {"DISARM_DELAY": 0, "AUTO_OPTIONS": 3, "FS_THR_ENABLE": 5, "BATT_MONITOR": 4}
    with (
        start(kind, {1: PADS[1]}, parameters=parameters) as urls,
        closing(hoverlink.watch(folder, urls[1], aircraft=[1])) as statuses,
        ground(urls[1]) as station,
    ):
        load(urls[1], 1, leaving_at(compose_mission(PLAN.rota[0].flight), datetime.now(UTC) + timedelta(hours=1)))
        station.arm()
        station.command(mav.MAV_CMD_DO_SET_MODE, 1, mav.COPTER_MODE_AUTO)
        until(statuses, lambda status: status.uavs[0].state == "waiting" and status.uavs[0].battery_v)
        station.set(SIM_BATT_VOLTAGE=10.25)
        (uav,) = until(statuses, lambda status: ("voltage-sag", 1) in told(status.alerts)).uavs
        assert uav.battery_v < 10.5 < uav.battery_rested_v
        station.set(SIM_RC_FAIL=1, RC_FS_TIMEOUT=1)
        wanted = {("disarmed-in-auto", 1), ("failsafe-transmitter", 1)}
        until(statuses, lambda status: wanted <= set(told(status.alerts)))


def test_over_a_lossy_radio_it_only_asks_and_it_notices_silence(folder):
    muted = set()

    def passes(message, upward):
        return message.get_srcSystem() not in muted

    with start("builtin", PADS) as urls:
        for sortie in PLAN.rota:
            load(urls[sortie.aircraft], sortie.aircraft, compose_mission(sortie.flight))
        with (
            Radio(urls.values(), Weather(loss=0.1, delay_s=0.05), passes=passes) as radio,
            closing(hoverlink.watch(folder, radio.url)) as statuses,
        ):
            assert [uav.state for uav in until(statuses, lambda status: status.passed).uavs] == ["ready"] * 2
            muted.add(2)
            time.sleep(4.5)  # what was heard before this pause must not pass for news
            assert next(statuses).uavs[1].state == "silent"
    sent = {(message.get_type(), getattr(message, "command", None)) for message in radio.sent}
    reads = {(name, None) for name in ("PARAM_REQUEST_READ", "MISSION_REQUEST_LIST", "MISSION_REQUEST_INT")}
    assert sent == {*reads, ("COMMAND_LONG", mav.MAV_CMD_REQUEST_MESSAGE)}


def test_once_has_a_status_for_each_outcome(run, folder, monkeypatch):
    with start("builtin", {1: PADS[1]}) as urls:
        command = f"watch {folder} --connect {urls[1]} --once"
        load(urls[1], 1, compose_mission(PLAN.rota[0].flight))
        status, out, _ = run(f"{command} --uav 1 --json")
        assert (status, json.loads(out)["uavs"][0]["state"]) == (0, "ready")
        status, out, _ = run(f"{command} --aircraft 2=1 --json")
        assert (status, "off-pad" in [each["code"] for each in json.loads(out)["findings"]]) == (1, True)
        monkeypatch.setattr(fleet, "FIRST_WAIT_S", 0.3)
        assert run(f"{command} --uav 2")[0] == 3
        for choice in ("3", "1=300", "1=2 --aircraft 2"):
            assert run(f"{command} --uav {choice}")[:2] == (2, "")


def test_a_link_that_breaks_is_an_alert_and_not_the_end(folder):
    with start("builtin", {1: PADS[1]}) as urls:
        statuses = hoverlink.watch(folder, urls[1], uavs=[1])
        assert next(statuses).uavs[0].heard
    with closing(statuses):
        until(statuses, lambda status: status.alerts[0].code == "link-down")
