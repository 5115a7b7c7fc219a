"""The verdict on real ArduCopter's telemetry, recorded in 5 m/s of wind, as it is and with one thing wrong."""

import copy
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.recording import Recorder
from planner.findings import Finding
from planner.safety import judge_fleet
from planner.settings import Airspace, Mission, Vehicle
from sitl.conditions import Wind
from sitl.flight.outcomes import Outcome, judge_outcomes
from tests.flight_judge.tracks import told, warns
from tests.sitl.recordings import recorded
from tests.sitl.scenes import GROUND_M, expect, pair_plan, place, with_flight

MID_SERVICE_S = 45
VERSIONS = ("4.5.1", "4.7.0")


def replay(messages, change=lambda message, flown_s: [message]):
    recorder = Recorder()
    for original in messages:
        for message in change(original, recorder.flown_s):
            recorder.feed(message)
    return Outcome(recorder.track().mount.firmware, recorder.track())


def verdict_on(plan=None, *, first=None, wind=None, version="4.5.1"):
    plan = plan or pair_plan()
    outcomes = first or replay(recorded("uav-001", version)), replay(recorded("uav-002", version))
    return judge_outcomes(plan, {expect(plan, each): outcomes[each.id - 1] for each in plan.rota}, wind)


def with_settings(**tables):
    plan = pair_plan()
    return replace(plan, settings=replace(plan.settings, **tables))


def measured_faults(plan):
    """Those that the mission files alone would not give."""
    by_files = Counter(told(judge_fleet(plan.rota, plan.users, plan.site, plan.settings).faults))
    return Counter(told(verdict_on(plan).faults)) - by_files


def altered(message, **fields):
    message = copy.copy(message)
    for name, value in fields.items():
        setattr(message, name, value)
    return message


def from_autopilot(message):
    codec = mav.MAVLink(None, 1, 1)
    return codec.decode(bytearray(message.pack(codec)))


@pytest.mark.parametrize("version", VERSIONS)
def test_a_sound_flight_passes_with_its_figures(version):
    verdict = verdict_on(version=version)
    assert (verdict.firmware, verdict.longest_gap_s) == (f"ArduCopter {version}", 0)
    assert (verdict.passed, verdict.faults, verdict.lost) == (True, (), ())
    assert (verdict.simulator, verdict.true_state, verdict.users_planned, verdict.users_held) == (
        "ardupilot",
        True,
        5,
        5,
    )
    assert verdict.min_separation_m == pytest.approx(13, abs=0.5)  # the pads are 14 m apart, and wind pushes a landing
    assert verdict.window_s == (max(uav.settled_s for uav in verdict.uavs), min(uav.left_s for uav in verdict.uavs))
    assert 30 < verdict.service_s < 44
    for uav in verdict.uavs:
        assert 0 < uav.position_error_m < 0.6
        assert 0 < uav.pointing_error_deg < 2  # the body leans 11 degrees
        assert uav.landing_error_m < 0.5
        assert uav.flight_s == pytest.approx(uav.predicted_s, rel=0.1)
        assert 5 < len(uav.track) < 60
        assert max(point[3] for point in uav.track) == pytest.approx(GROUND_M + 20, abs=0.6)


def test_coverage_through_time_is_whole_in_the_window_and_none_at_the_start():
    verdict = verdict_on()
    assert verdict.coverage[0] == (0, 0)
    assert {count for time_s, count in verdict.coverage if verdict.window_s[0] < time_s < verdict.window_s[1] - 1} == {
        5
    }


def test_the_servo_angles_of_4_7_are_far_off_if_taken_for_a_level_gimbals():
    def as_brushless(message, flown_s):
        return [altered(message, param_value=7) if getattr(message, "param_id", "") == "MNT1_TYPE" else message]

    assert verdict_on(first=replay(recorded("uav-001", "4.7.0"), as_brushless)).uavs[0].pointing_error_deg > 7


def test_a_leaning_servo_mount_of_unknown_firmware_is_not_known_to_cover_anyone():
    log = [message for message in recorded("uav-001", "4.7.0") if message.get_type() != "AUTOPILOT_VERSION"]
    verdict = verdict_on(first=replay(log))
    assert (verdict.passed, verdict.users_held) == (False, 2)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_spoiled_heading_loses_that_stations_users_and_no_others(version):
    verdict = verdict_on(first=replay(recorded("uav-001-spoiled", version)))
    assert (verdict.passed, verdict.users_held) == (False, 2)
    assert [user.id for user in verdict.lost] == ["u1", "u2", "u3"]
    assert verdict.lost[0].reason.code == "outside-beam"
    assert verdict.uavs[0].pointing_error_deg == pytest.approx(45, abs=2)  # 60 degrees of heading, 40 below the horizon


@pytest.mark.parametrize("lost", ["GIMBAL_DEVICE_ATTITUDE_STATUS", "ATTITUDE"])
def test_a_gap_in_telemetry_is_not_coverage(lost):
    def drop(message, flown_s):
        return [] if message.get_type() == lost and MID_SERVICE_S < flown_s < MID_SERVICE_S + 4 else [message]

    verdict = verdict_on(first=replay(recorded("uav-001"), drop))
    assert (verdict.passed, verdict.users_held) == (False, 2)
    assert verdict.lost[0].reason.code == "no-telemetry"


def test_one_bad_moment_loses_a_user():
    def nod(message, flown_s):
        nodding = (
            message.get_type() == "GIMBAL_DEVICE_ATTITUDE_STATUS" and MID_SERVICE_S < flown_s < MID_SERVICE_S + 0.4
        )
        return [altered(message, q=[1, 0, 0, 0]) if nodding else message]

    verdict = verdict_on(first=replay(recorded("uav-001"), nod))
    assert (verdict.passed, verdict.users_held) == (False, 2)


def test_the_true_position_outranks_the_estimate():
    def displace(message, flown_s):
        return [altered(message, lat_int=message.lat_int + 3000) if message.get_type() == "SIM_STATE" else message]

    verdict = verdict_on(first=replay(recorded("uav-001"), displace))
    assert verdict.uavs[0].position_error_m == pytest.approx(33.3, abs=0.5)
    assert ("landing-error", 1) in told(verdict.faults)


def test_with_no_true_state_the_estimate_is_used_and_that_is_said():
    verdict = verdict_on(first=replay(m for m in recorded("uav-001") if m.get_type() != "SIM_STATE"))
    assert (verdict.passed, verdict.true_state) == (True, False)
    assert warns("no-true-state", verdict)


def test_tracks_are_put_on_the_fleets_clock():
    late = verdict_on(with_flight(pair_plan(), 2, start_s=36))
    assert late.window_s[0] == pytest.approx(verdict_on().window_s[0] + 30, abs=0.1)
    assert ("station-empty", 1) in measured_faults(with_flight(pair_plan(), 2, start_s=36))


def test_holds_that_never_overlap_hold_nobody():
    verdict = verdict_on(with_flight(pair_plan(), 2, start_s=200))
    assert (verdict.passed, verdict.users_held, verdict.window_s, len(verdict.lost)) == (False, 0, None, 5)


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"mission": Mission(service_min=1)}, ("station-empty", 1)),
        ({"airspace": Airspace(separation_m=16)}, ("too-close", 1, 2)),
        ({"airspace": Airspace(max_height_m=15)}, ("too-high", 1)),
        ({"vehicle": Vehicle(endurance_min=2)}, ("low-battery", 1)),
    ],
)
def test_each_rule_is_judged_on_the_flown_track(tables, fault):
    assert fault in measured_faults(with_settings(**tables))


@pytest.mark.parametrize(
    ("message", "fault"),
    [
        (mav.MAVLink_statustext_message(2, b"EKF Failsafe"), "autopilot-alarm"),
        (mav.MAVLink_fence_status_message(1, 1, 3, 0), "fence-breach"),
        (mav.MAVLink_heartbeat_message(2, 3, 129, 6, 4, 3), "left-auto"),
        (mav.MAVLink_heartbeat_message(2, 3, 129, 3, 5, 3), "failsafe"),
    ],
)
def test_an_alarm_fails_the_flight(message, fault):
    def add(original, flown_s):
        return [original, from_autopilot(message)] if MID_SERVICE_S < flown_s < MID_SERVICE_S + 0.3 else [original]

    faults = verdict_on(first=replay(recorded("uav-001"), add)).faults
    assert (fault, (1,), 45) in [(each.code, each.subject.ids, round(each.time_s)) for each in faults]


def test_a_log_that_ends_in_the_air_fails():
    verdict = verdict_on(first=replay(recorded("uav-001"), lambda message, flown_s: [message] if flown_s < 90 else []))
    assert ("not-landed", 1) in told(verdict.faults)


def test_an_aircraft_that_did_not_fly_leaves_no_window():
    verdict = verdict_on(first=Outcome("ArduCopter 4.5.1", None, Finding("will-not-arm", "would not arm")))
    assert (verdict.passed, verdict.users_held, verdict.min_separation_m) == (False, 0, None)
    assert told(verdict.faults)[0] == ("will-not-arm", 1)


def test_errors_are_against_the_plan():
    station = pair_plan().stations[0].pose
    verdict = verdict_on(with_flight(pair_plan(), 1, station=replace(station, position=place(-30, 5, 20))))
    assert verdict.uavs[0].position_error_m == pytest.approx(5, abs=0.3)
    assert warns("position-error", verdict)


def test_a_lean_that_would_run_the_gimbal_into_its_stop_is_pointed_out():
    # The first faces into the wind, nose down, so its gimbal sits about 8 degrees higher on the body than the beam.
    assert not warns("gimbal-stop", verdict_on())
    verdict = verdict_on(with_settings(vehicle=Vehicle(pitch_max_deg=-40)))
    assert ("gimbal-stop", 1) in told(verdict.warnings)


def test_a_wind_beyond_the_timetables_allowance_is_pointed_out():
    assert not warns("slow-airframe", verdict_on(wind=Wind(5, 270)))
    assert warns("slow-airframe", verdict_on(wind=Wind(8, 270)))


def test_any_part_of_a_log_gives_a_verdict_that_fails():
    random, messages = np.random.default_rng(1), recorded("uav-001")
    for _ in range(12):
        start = int(random.integers(len(messages) - 150))
        damaged = messages[:start] + messages[start + int(random.integers(150, len(messages))) :]
        assert not verdict_on(first=replay(damaged)).passed
