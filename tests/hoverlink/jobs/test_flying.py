import json
from contextlib import contextmanager
from dataclasses import replace

import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mav

from hoverlink.jobs.flying import fly, start_simulators
from mavlink_bridge.link import peer
from mavlink_bridge.link.channel import Link
from mavlink_bridge.link.queries import read_clock, read_parameters
from planner.errors import CheckError, InputError, LinkError
from planner.flight import Return
from planner.settings import Vehicle
from sitl.builtin.autopilot import Autopilot
from sitl.builtin.reports import Reports
from sitl.flight import vehicle_run
from sitl.flight.sim_commands import hail, order, read_parameter
from sitl.launch.simulators import start
from tests.builders import codes, make_plan, with_rota
from tests.flight_judge.tracks import told
from tests.mavlink_bridge.radio import Radio
from tests.sitl.scenes import edit_item, pair_plan, place, spoil_heading, with_flight, write_folder

PAD = pair_plan().rota[0].flight.pad


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "plan")


@pytest.fixture
def short_roll_call(monkeypatch):
    monkeypatch.setattr(peer, "_ROLL_CALL_S", 0.2)


def names(folder):
    return sorted(path.name for path in folder.glob("flight/*"))


def test_a_routed_fleet_flies_in_wind_and_leaves_logs_that_others_can_read(tmp_path, kind):
    folder, stages = write_folder(tmp_path, make_plan(2, ground_alt_m=1200)), []
    verdict = fly(folder, sim=kind, wind=(5, 200), progress=lambda stage, done: stages.append(done))
    assert (verdict.faults, verdict.passed, verdict.simulator, verdict.users_held) == ((), True, kind, 6)
    assert ("not-ardupilot" in codes(verdict.warnings)) == (kind == "builtin")
    assert any(done and 0 < done < 1 for done in stages)
    assert names(folder) == ["uav-001.tlog", "uav-002.tlog", "verdict.json"]
    assert json.loads((folder / "flight/verdict.json").read_text())["passed"] is True
    log = mavutil.mavlink_connection(str(folder / "flight/uav-002.tlog"))
    positions = list(iter(lambda: log.recv_match(type="GLOBAL_POSITION_INT"), None))
    log.close()
    assert {message.get_srcSystem() for message in positions} == {2}
    assert positions[-1]._timestamp - positions[0]._timestamp == pytest.approx(verdict.uavs[1].flight_s, abs=15)


def test_a_spoiled_heading_fails(folder, kind):
    spoil_heading(folder)
    verdict = fly(folder, sim=kind, uavs=[1])
    assert (verdict.passed, verdict.users_planned, verdict.users_held) == (False, 3, 0)
    assert ("part-of-fleet", 2) in told(verdict.warnings)


def test_a_bolted_antenna_leans_with_the_body_in_wind(tmp_path, kind):
    plan = pair_plan()
    plan = replace(plan, settings=replace(plan.settings, vehicle=Vehicle(pitch_min_deg=-40, pitch_max_deg=-40)))
    folder = write_folder(tmp_path, plan)
    calm, windy = (fly(folder, sim=kind, uavs=[1], wind=(speed, 230)).uavs[0] for speed in (0, 5))
    assert calm.pointing_error_deg < 2
    assert windy.pointing_error_deg == pytest.approx(11, abs=4)


def test_routes_that_cross_fail_on_separation(tmp_path):
    plan = pair_plan()
    plan = with_flight(plan, 2, station=replace(plan.stations[1].pose, position=place(-30, 3, 20)))
    verdict = fly(write_folder(tmp_path, plan), sim="builtin")
    assert verdict.min_separation_m < 3.1
    assert ("too-close", 1, 2) in told(verdict.faults)


@pytest.mark.parametrize(
    ("command", "column", "value", "fault"),
    [
        (19, 4, 2, "station-empty"),
        (19, 3, 17, "not-landed"),
        (19, 3, 16, "never-held"),
        (22, 3, 93, "never-took-off"),
        (178, 3, 195, "mission-refused"),
        (21, 8, 46.5003, "landing-error"),
    ],
)
def test_an_edited_mission_is_flown_as_it_now_is(folder, command, column, value, fault):
    edit_item(folder, 1, command, column, value)
    verdict = fly(folder, sim="builtin", uavs=[1])
    assert not verdict.passed
    assert (fault, 1) in told(verdict.faults)


def test_a_site_rule_is_judged_where_the_vehicle_really_went(folder):
    edit_item(folder, 1, 22, 10, 130)
    verdict = fly(folder, sim="builtin", uavs=[1])
    assert ("too-high", 1) in told(verdict.faults)
    assert max(point[3] for point in verdict.uavs[0].track) == pytest.approx(PAD.alt_m + 130, abs=0.5)


def test_a_gale_carries_it_off(folder, kind):
    verdict = fly(folder, sim=kind, uavs=[1], wind=(14, 270))
    assert (verdict.passed, verdict.users_held) == (False, 0)


def test_earlier_results_go_and_other_files_stay(folder):
    fly(folder, sim="builtin")
    (folder / "flight/uav-002.tlog").with_name("uav-002-calm.tlog").hardlink_to(folder / "flight/uav-002.tlog")
    for name in ("notes.txt", "uav-009.tlog"):
        (folder / "flight" / name).write_text("from the field")
    fly(folder, sim="builtin", uavs=[1])
    assert names(folder) == ["notes.txt", "uav-001.tlog", "uav-002-calm.tlog", "uav-009.tlog", "verdict.json"]


@pytest.mark.parametrize("name", ["flight/uav-002.tlog", "flight/verdict.json", "flight"])
def test_a_file_that_is_in_the_way_is_not_overwritten(folder, name):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text("mine")
    with pytest.raises(InputError, match="move it away"):
        fly(folder, sim="builtin")
    assert (folder / name).read_text() == "mine"


def test_bad_arguments_leave_the_last_results_alone(folder):
    fly(folder, sim="builtin", uavs=[2])
    for options in (
        {"uavs": [3]},
        {"aircraft": [3]},
        {"aircraft": []},
        {"aircraft": {1: 256}},
        {"aircraft": [1], "uavs": [1]},
        {"speedup": 0},
        {"speedup": float("nan")},
        {"wind": (99, 0)},
        {"sim": "px4"},
        {"connect": "nonsense"},
        {"connect": "nonsense", "sim": "builtin"},
    ):
        with pytest.raises(InputError):
            fly(folder, **options)
    assert names(folder) == ["uav-002.tlog", "verdict.json"]


def test_a_simulator_whose_clock_stops_ends_the_flight_with_no_verdict(folder, monkeypatch):
    fly(folder, sim="builtin", uavs=[1])
    flown_page, step = (folder / "report.html").read_bytes(), Autopilot.step

    def step_until_stuck(self):
        if self._body.position[2] < 5:
            step(self)
        else:
            self.parameters["SIM_SPEEDUP"] = 1
            self._report(mav.MAVLINK_MSG_ID_HEARTBEAT)

    monkeypatch.setattr(Autopilot, "step", step_until_stuck)
    monkeypatch.setattr(vehicle_run, "_FROZEN_S", 1.0)
    with pytest.raises(LinkError, match=r"stalled"):
        fly(folder, sim="builtin")
    assert "verdict.json" not in names(folder)
    assert (folder / "report.html").read_bytes() != flown_page


def test_standing_vehicles_have_the_plans_parameters(tmp_path, kind):
    plan = pair_plan()
    plan = with_rota(plan, [plan.rota[0], replace(plan.rota[1], failsafe=Return(38.0))])
    folder = write_folder(tmp_path, replace(plan, settings=replace(plan.settings, vehicle=Vehicle(pitch_max_deg=5))))
    with start_simulators(folder, sim=kind) as fleet, Link(fleet.vehicles[1].url) as link:
        assert [(vehicle.uav, vehicle.sysid) for vehicle in fleet.vehicles] == [(1, 1), (2, 2)]
        vehicle = hail(link, 2)
        assert read_parameter(vehicle, "MNT1_PITCH_MAX") == 5
        assert read_parameters(vehicle, ["RTL_ALT"])["RTL_ALT"] == 3800  # which 4.7 holds as RTL_ALT_M
        assert not vehicle.armed
        assert abs(read_clock(vehicle).ahead_s) < 15  # it warms up for most of a simulated minute


def test_an_aircraft_stands_and_is_flown_as_the_system_that_was_named(folder, short_roll_call):
    with start_simulators(folder, sim="builtin", aircraft={2: 17}) as fleet:
        (vehicle,) = fleet.vehicles
        assert (vehicle.uav, vehicle.sysid) == (2, 17)
        with pytest.raises(InputError):
            fly(folder, connect=vehicle.url, aircraft={2: 18})
        verdict = fly(folder, connect=vehicle.url, aircraft={2: 17}, speedup=100)
    assert (verdict.faults, [result.id for result in verdict.uavs]) == ((), [2])


@contextmanager
def running(kind="builtin", pad=PAD, **options):
    """A simulator that someone else started, with a system id that is no aircraft's number."""
    with start(kind, {42: pad}, speedup=5, **options) as fleet:
        yield fleet[42]


def test_connect_flies_a_running_simulator_twice_whatever_its_ground_height(folder, kind, short_roll_call):
    with running(kind, replace(PAD, alt_m=30)) as url:
        for _ in range(2):
            verdict = fly(folder, connect=url, uavs=[1], speedup=100)
            assert (verdict.faults, verdict.simulator, verdict.users_held, verdict.wind) == ((), kind, 3, None)
        with Link(url) as link:
            assert read_parameter(hail(link, 42), "SIM_SPEEDUP") == 5


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        (
            {"pad": place(0, 50, 0)},
            "--home 46.5000000,6.6000000,400,0",
        ),
        ({"parameters": {"MNT1_TYPE": 0}}, "has no gimbal"),
    ],
)
def test_connect_refuses_a_simulator_that_cannot_show_the_plan(folder, kind, short_roll_call, options, refusal):
    with running(kind, **options) as url, pytest.raises(CheckError, match=refusal):
        fly(folder, connect=url, uavs=[1])


def test_connect_gives_each_vehicle_on_a_shared_link_its_own_mission(folder, kind):
    with start_simulators(folder, sim=kind, speedup=3) as fleet, Radio([v.url for v in fleet.vehicles]) as radio:
        verdict = fly(folder, connect=radio.url, speedup=50)
    # UDP may drop telemetry on a busy machine, which rightly fails a flight. So only where each one went is asked.
    assert [uav.landing_error_m < 0.5 for uav in verdict.uavs] == [True, True]
    west, east = ([lon for _, _, lon, _ in uav.track] for uav in verdict.uavs)
    assert min(west) < place(-25, 0, 0).lon
    assert max(east) > place(35, 0, 0).lon


def test_connect_needs_a_vehicle_for_each_aircraft(folder, short_roll_call):
    with running() as url, pytest.raises(InputError, match="42"):
        fly(folder, connect=url)


def test_connect_leaves_an_armed_simulator_alone(folder, short_roll_call):
    with running(parameters={"DISARM_DELAY": 0}) as url:
        with Link(url) as link:
            assert order(hail(link, 42), mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        with pytest.raises(CheckError, match="already armed"):
            fly(folder, connect=url, uavs=[1])


@pytest.mark.parametrize("disguise", ["no simulated state", "no simulator parameter", "a circuit board"])
def test_connect_changes_nothing_on_what_may_be_a_real_vehicle(folder, monkeypatch, short_roll_call, disguise):
    make, handle, received = Reports.make, Autopilot._handle, []

    def disguised(self, message_id):
        message = make(self, message_id)
        if disguise == "a circuit board" and message_id == mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION:
            message.board_version = 140 << 16
        return None if disguise == "no simulated state" and message and "SIM" in message.get_type() else message

    def noting(self, message):
        received.append(getattr(message, "command", message.get_type()))
        if not (disguise == "no simulator parameter" and message.get_type() == "PARAM_REQUEST_READ"):
            handle(self, message)

    monkeypatch.setattr(Reports, "make", disguised)
    monkeypatch.setattr(Autopilot, "_handle", noting)
    with running() as url, pytest.raises(CheckError, match=r"othing was changed"):
        fly(folder, connect=url, uavs=[1])
    assert set(received) == {mav.MAV_CMD_REQUEST_MESSAGE, "PARAM_REQUEST_READ"}
    assert not (folder / "flight").exists()
