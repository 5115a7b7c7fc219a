"""`recall` against simulated vehicles, over real links."""

import io
import json
import select
import socket
import sys
from contextlib import ExitStack
from dataclasses import FrozenInstanceError, replace
from datetime import UTC, datetime, timedelta

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

import hoverlink
from hoverlink.jobs import recalling
from mavlink_bridge.formats.clock_record import record_start
from mavlink_bridge.formats.plan_folder import write_missions
from mavlink_bridge.link.channel import Link
from mavlink_bridge.link.peer import find_vehicle
from mavlink_bridge.link.queries import request_message
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.timed_start import leaving_at
from mavlink_bridge.protocol.mission_protocol import upload_mission
from planner.vehicle.unreached import latest_landing_s
from sitl.launch.simulators import start
from tests.builders import codes, make_plan
from tests.flight_judge.tracks import told
from tests.mavlink_bridge.ground import ground, pads
from tests.mavlink_bridge.radio import Radio, Weather
from tests.rotas import rota_plan
from tests.sitl.scenes import pair_plan, with_flight, write_folder

PLAN = with_flight(pair_plan(), 1, hold_s=6000)
PARAMETERS = {"DISARM_DELAY": 0, "AUTO_OPTIONS": 3}


def launch(url, sortie, *, wait=False):
    """Load it, arm it and switch it to Auto."""
    mission = compose_mission(sortie.flight)
    with Link(url) as link:
        peer = find_vehicle(link, sortie.aircraft)
        upload_mission(peer, leaving_at(mission, datetime.now(UTC) + timedelta(hours=5)) if wait else mission)
    with ground(url, sortie.aircraft) as station:
        station.arm()
        station.command(mav.MAV_CMD_DO_SET_MODE, 1, mav.COPTER_MODE_AUTO)


def hurry(station, name, condition):
    """Run fast until a message meets a condition."""
    station.set(SIM_SPEEDUP=30)
    message_id = getattr(mav, f"MAVLINK_MSG_ID_{name}")
    station.command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 500_000)
    message = station.ask(request_message(*station.target, message_id), name, condition)
    station.set(SIM_SPEEDUP=1)
    return message


def is_disarmed(heartbeat):
    return heartbeat.type != mav.MAV_TYPE_GCS and not heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED


@pytest.fixture
def nobody(monkeypatch):
    """A link on which nothing answers."""
    monkeypatch.setattr(recalling, "TRYING_S", 0.2)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.setblocking(False)
        yield f"udpout:127.0.0.1:{port.getsockname()[1]}", port


def test_over_a_lossy_radio_one_returns_one_is_called_off_and_one_finishes_its_landing(tmp_path, kind):
    plan = with_flight(make_plan(3, ground_alt_m=400.0), 1, hold_s=6000)
    with start(kind, pads(plan), parameters=PARAMETERS) as urls, ExitStack() as stack:
        for sortie in plan.rota:
            launch(urls[sortie.aircraft], sortie, wait=sortie.id == 2)
        stations = {system: stack.enter_context(ground(url, system)) for system, url in urls.items()}
        hurry(stations[1], "MISSION_CURRENT", lambda current: current.seq > 4)
        hurry(stations[3], "EXTENDED_SYS_STATE", lambda state: state.landed_state == mav.MAV_LANDED_STATE_LANDING)
        with Radio(urls.values(), Weather(loss=0.3, copies=0.1, delay_s=0.1, jitter_s=0.1)) as radio:
            result = hoverlink.recall(write_folder(tmp_path / "plan", plan), radio.url)
        assert [(each.outcome, each.mode) for each in result.aircraft] == [
            ("returning", "SMART_RTL"),
            ("called off", "LOITER"),
            ("landing", "AUTO"),
        ]
        assert (result.passed, result.clear_sky_s) == (True, plan.clear_sky_s)
        assert hurry(stations[1], "HEARTBEAT", is_disarmed).custom_mode == mav.COPTER_MODE_SMART_RTL
    orders = [each for each in radio.sent if getattr(each, "command", None) not in (None, mav.MAV_CMD_REQUEST_MESSAGE)]
    assert {(each.target_system, each.command, each.param1, each.param2) for each in orders} == {
        (1, mav.MAV_CMD_DO_SET_MODE, 1, mav.COPTER_MODE_SMART_RTL),
        (2, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, 0),
        (2, mav.MAV_CMD_DO_SET_MODE, 1, mav.COPTER_MODE_LOITER),
    }
    assert radio.sent_types() <= {"COMMAND_LONG", "MISSION_REQUEST_LIST", "MISSION_REQUEST_INT"}
    with pytest.raises(FrozenInstanceError):
        result.passed = False


def test_one_that_refuses_smart_rtl_stays_in_auto_and_the_command_fails(run, tmp_path, kind):
    folder = write_folder(tmp_path / "plan", PLAN)
    with start(kind, {1: pads(PLAN)[1]}, parameters=PARAMETERS | {"SRTL_POINTS": 0}) as urls:
        launch(urls[1], PLAN.rota[0])
        with ground(urls[1]) as station:
            hurry(station, "MISSION_CURRENT", lambda current: current.seq > 4)
        status, out, _ = run(f"recall {folder} --connect {urls[1]} --aircraft 1 --yes --json")
    result = json.loads(out)
    assert (status, result["aircraft"][0]["mode"], result["findings"][0]["code"]) == (1, "AUTO", "return-refused")
    assert result["aircraft"][0]["lands_by_s"] == latest_landing_s(PLAN.rota[0].flight, PLAN.settings)


def test_a_silent_one_is_named_and_holds_up_no_other(run, tmp_path, monkeypatch):
    folder = write_folder(tmp_path / "plan", PLAN)
    monkeypatch.setattr(recalling, "TRYING_S", 5)
    with start("builtin", {2: pads(PLAN)[2]}, parameters=PARAMETERS) as urls:
        launch(urls[2], PLAN.rota[1], wait=True)
        result = hoverlink.recall(folder, urls[2])
        assert (result.unanswered, told(result.faults)) == ((1,), [("no-answer", 1)])
        assert [each.outcome for each in result.aircraft] == ["no answer", "called off"]
        status, out, _ = run(f"recall {folder} --connect {urls[2]} --aircraft 2 --yes")
        assert (status, f"clear_sky_s {PLAN.clear_sky_s}" in out) == (0, True)


@pytest.mark.parametrize(("since_s", "sortie"), [(-600, 1), (100, 1), (500, 3), (9000, 3)])
def test_the_latest_landing_is_that_of_the_sortie_that_it_may_hold(tmp_path, nobody, since_s, sortie):
    plan = rota_plan()
    folder = write_folder(tmp_path / "plan", plan)
    zero = datetime.now(UTC).replace(microsecond=0) - timedelta(seconds=since_s)
    record_start(folder, plan.id, zero)
    (row,) = hoverlink.recall(folder, nobody[0], aircraft=[1]).aircraft
    by_s = latest_landing_s(plan.rota[sortie - 1].flight, plan.settings)
    assert (row.lands_by_s, datetime.fromisoformat(row.lands_by)) == (by_s, zero + timedelta(seconds=by_s))


@pytest.mark.parametrize(
    ("is_terminal", "typed", "wanted"), [(False, "yes\n", 2), (True, "\n", 1), (True, "", 1), (True, "y\n", 3)]
)
def test_nothing_is_sent_without_a_yes_from_a_terminal(run, tmp_path, monkeypatch, nobody, is_terminal, typed, wanted):
    url, port = nobody
    keys = io.StringIO(typed)
    keys.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stdin", keys)
    assert run(f"recall {write_folder(tmp_path / 'plan', PLAN)} --connect {url}")[0] == wanted
    assert bool(select.select([port], [], [], 0)[0]) == (wanted == 3)


@pytest.mark.parametrize(("own_airspace", "warned"), [(True, []), (False, ["shared-airspace"])])
def test_a_fleet_without_its_own_airspace_is_warned_of_before_anything_is_sent(tmp_path, nobody, own_airspace, warned):
    folder = write_folder(tmp_path / "plan", replace(PLAN, own_airspace=own_airspace))
    assert codes(recalling.Recall(folder, nobody[0], None, None).warnings) == warned


def test_bad_input_is_refused(run, tmp_path, nobody):
    folder, url = write_folder(tmp_path / "plan", PLAN), nobody[0]
    for words in (
        f"{folder} --connect nowhere",
        f"{tmp_path} --connect {url}",
        f"{folder} --connect {url} --aircraft 9",
    ):
        assert run(f"recall {words} --yes")[:2] == (2, "")


def test_the_latest_landing_follows_a_new_time_and_an_edited_mission(tmp_path, nobody):
    plan = rota_plan()
    folder, longer = write_folder(tmp_path / "plan", plan), with_flight(plan, 2, hold_s=500)
    record_start(folder, plan.id, datetime.now(UTC).replace(microsecond=0), {2: 300})
    write_missions(longer, folder)
    (row,) = hoverlink.recall(folder, nobody[0], aircraft=[2]).aircraft
    assert row.lands_by_s == pytest.approx(latest_landing_s(plan.rota[1].flight, plan.settings) + 300 + 100, abs=5)


def test_airspace_that_an_edit_has_lost_is_warned_of(tmp_path, nobody):
    folder = write_folder(tmp_path / "plan", replace(PLAN, own_airspace=True))
    write_missions(with_flight(PLAN, 2, inbound=(*PLAN.rota[0].flight.inbound, *PLAN.rota[1].flight.inbound)), folder)
    assert "shared-airspace" in codes(hoverlink.recall(folder, nobody[0]).warnings)


def test_a_silent_aircraft_may_already_be_armed_for_its_next_sortie(tmp_path, nobody):
    plan = rota_plan()
    folder, zero = write_folder(tmp_path / "plan", plan), datetime.now(UTC) - timedelta(seconds=100)
    record_start(folder, plan.id, zero := zero.replace(microsecond=0))
    (fault,) = hoverlink.recall(folder, nobody[0], aircraft=[1]).faults
    assert f"{zero + timedelta(seconds=plan.rota[2].flight.start_s):%H:%M:%S}" in fault
