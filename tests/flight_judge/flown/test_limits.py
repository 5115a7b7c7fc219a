"""Each rule of the verdict just inside and just outside its limit, on tracks that are written out."""

from dataclasses import replace

import numpy as np
import pytest

from flight_judge.expected import Expected
from flight_judge.flown import judge as judging
from flight_judge.flown import window as windows
from flight_judge.flown.holds import held_span
from flight_judge.flown.motion import Motion
from mavlink_bridge.link.gimbal import Mount
from planner.coverage import judge_links, pose_rows
from planner.findings import Finding
from planner.safety import judge_fleet
from planner.settings import Airspace, Mission, Vehicle
from sitl.conditions import Wind
from sitl.flight.outcomes import Outcome, judge_outcomes
from tests.builders import FRAME, codes
from tests.flight_judge.tracks import HOLD, PLAN, during, fails_only_on, flown, only, silent, told, verdict, warns
from tests.sitl.scenes import GROUND_M, expect, with_flight, with_station

ALWAYS = (-np.inf, np.inf)
SOUND_FILES = judge_fleet(PLAN.rota, PLAN.users, PLAN.site, PLAN.settings)


@pytest.fixture(autouse=True)
def files_judged_once(monkeypatch):
    """The settings here are chosen for the tracks, and the mission files have tests of their own."""
    monkeypatch.setattr(judging, "judge_fleet", lambda *plan: SOUND_FILES)


def test_the_written_flight_passes_with_the_figures_that_it_was_written_with():
    judged = verdict()
    assert (judged.passed, judged.users_planned, judged.users_held, judged.longest_gap_s) == (True, 5, 5, 0)
    assert (judged.window_s, judged.service_s, judged.uavs_in_plan) == ((27, 50), 23, 2)
    assert (judged.simulator, judged.firmware, judged.true_state) == ("ardupilot", "ArduCopter 4.7.0", True)
    assert (judged.min_separation_m, judged.closest.uavs) == (pytest.approx(14, abs=0.01), (1, 2))
    assert [(u.settled_s, u.left_s, u.flight_s, u.users_held) for u in judged.uavs] == [
        (21, 50, 80, 3),
        (27, 56, 80, 2),
    ]
    assert [(u.position_error_m, u.pointing_error_deg, u.landing_error_m) for u in judged.uavs] == [(0, 0, 0)] * 2
    assert [u.min_snr_db for u in judged.uavs] == pytest.approx(
        [PLAN.links.snr_db[:3].min(), PLAN.links.snr_db[3:].min()], abs=0.01
    )
    assert [point[0] for point in judged.uavs[1].track] == [6, 16, 26, 56, 66, 86]
    counts = dict(judged.coverage)
    assert (counts[0], counts[86], {count for time_s, count in counts.items() if 27 < time_s < 50}) == (0, 0, {5})
    assert set(codes(judged.warnings)) <= {"flight-time"}


def test_the_window_must_last_the_service():
    assert verdict(mission=Mission(service_min=23 / 60)).passed
    short = verdict(mission=Mission(service_min=23.1 / 60))
    assert (told(short.faults), short.faults[0].time_s) == ([("station-empty", 1)], 50)
    assert short.longest_gap_s == 0.1
    assert verdict(mission=Mission(service_min=1)).longest_gap_s == 37


def test_holds_that_only_touch_make_no_window():
    assert verdict(plan=with_flight(PLAN, 2, start_s=28)).window_s == (49, 50)
    judged = verdict(plan=with_flight(PLAN, 2, start_s=29))
    assert (judged.passed, judged.window_s, judged.service_s, judged.users_held) == (False, None, 0, 0)
    assert judged.longest_gap_s == 15


@pytest.mark.parametrize(
    ("inside", "outside", "vehicle"),
    [
        ({"by": (0.99, 0, 0)}, {"by": (0, 0, 1.01)}, Vehicle()),
        ({"by": (0, 0.49, 0)}, {"by": (0, 0.51, 0)}, Vehicle(position_error_m=0)),
        ({"turn": (0, 1.49)}, {"turn": (0, 1.51)}, Vehicle()),
        ({"turn": (0, -0.99)}, {"turn": (0, -1.01)}, Vehicle(pointing_error_deg=0)),
    ],
)
def test_a_hold_begins_once_the_vehicle_is_within_half_its_errors_of_where_it_stays(inside, outside, vehicle):
    plan = replace(PLAN, settings=replace(PLAN.settings, vehicle=vehicle))
    assert held_span(during(flown(1), 20, 29.9, **inside), HOLD, plan) == (21, 50)
    assert held_span(during(flown(1), 20, 29.9, **outside), HOLD, plan) == (31, 50)


def test_where_it_stays_is_told_by_the_second_half_of_the_hold():
    assert held_span(during(flown(1), 20, 37.9, by=(3, 0, 0), turn=(0, 9)), HOLD, PLAN) == (39, 50)
    assert held_span(during(flown(1), 20, 41.9, by=(3, 0, 0)), HOLD, PLAN) == (43, 50)
    assert held_span(during(flown(1), 43.1, 50, by=(3, 0, 0), turn=(0, 9)), HOLD, PLAN) == (21, 50)


def test_a_turn_that_passes_through_its_mark_has_not_come_to_rest():
    assert held_span(during(flown(1), 24.1, 25.9, turn=(9, 0)), HOLD, PLAN) == (21, 50)
    assert held_span(during(flown(1), 23.9, 25.9, turn=(9, 0)), HOLD, PLAN) == (27, 50)


def test_of_two_loiters_the_longer_is_the_hold():
    track = flown(1)
    track.item[track.time_s == 30] = 1
    assert held_span(track, HOLD, PLAN) == (31.25, 50)


def test_a_hold_with_no_aim_is_held_but_serves_nobody():
    judged = verdict(during(flown(1), 0, 99, turn=(np.nan, np.nan)))
    assert (judged.window_s, judged.users_held, judged.longest_gap_s) == ((27, 50), 2, 23)
    assert (judged.uavs[0].pointing_error_deg, judged.uavs[0].min_snr_db) == (None, None)


def test_an_aircraft_that_never_loiters_or_sends_nothing_leaves_no_window():
    track = flown(1)
    assert ("never-held", 1) in told((judged := verdict(replace(track, item=np.ones_like(track.item)))).faults)
    assert (judged.window_s, judged.users_held) == (None, 0)
    assert told(verdict(only(track, slice(0))).faults)[0] == ("no-position", 1)


def edge_of_the_beam_deg():
    """The least tilt that loses one of aircraft 1's users, by bisection on the planner's own test."""
    low, high = 0.0, 45.0
    while high - low > 1e-4:
        pose = pose_rows([PLAN.stations[0].pose]) + np.array([0, 0, 0, 0, tilt := (low + high) / 2])
        covered = judge_links(pose, np.arange(3), PLAN.users, PLAN.site, PLAN.settings, measured=True).covered.all()
        low, high = (tilt, high) if covered else (low, tilt)
    return low


def test_one_sample_with_a_user_outside_the_beam_loses_that_user():
    edge_deg = edge_of_the_beam_deg()
    assert verdict(during(flown(1), 40, 40, turn=(0, edge_deg - 0.01))).passed
    assert verdict(during(flown(1), 40, 41, turn=(0, edge_deg - 0.01))).longest_gap_s == 0
    judged = verdict(during(flown(1), 40, 40, turn=(0, edge_deg + 0.01)))
    assert told(judged.faults) == [("users-lost", 1)]
    assert (judged.lost[0].reason.code, judged.lost[0].reason.time_s) == ("outside-beam", 40)
    assert (judged.users_held, judged.uavs[0].users_held, judged.longest_gap_s) == (4, 2, 0.5)


@pytest.mark.parametrize(("uav", "inside_s", "outside_s"), [(1, 27, 26.75), (2, 44, 44.25)])
def test_users_are_judged_to_the_very_ends_of_the_window(uav, inside_s, outside_s):
    def nodding(time_s):
        tracks = {1: flown(1), 2: flown(2)}
        tracks[uav] = during(tracks[uav], time_s, time_s, turn=(0, 50))
        return verdict(*tracks.values())

    assert (nodding(outside_s).passed, nodding(inside_s).passed) == (True, False)
    assert nodding(inside_s).longest_gap_s == 0.25


def test_the_longest_gap_is_the_longest_run_of_any_user():
    first = during(during(flown(1), 30, 31, turn=(0, 50)), 40, 43, turn=(0, 50))
    assert verdict(first).longest_gap_s == 3.5
    assert verdict(first, during(flown(2), 30, 35, turn=(0, 50))).longest_gap_s == 5.5
    assert verdict(during(flown(1), 48, 50, turn=(0, 50)), mission=Mission(service_min=0.5)).longest_gap_s == 9.25


def test_a_user_who_is_missed_only_between_two_samples_is_lost():
    # u1 sees all the sky but a narrow cone, which aircraft 1 crosses in one step of 1.2 m.
    user, station = FRAME.to_map(PLAN.users.lat[0], PLAN.users.lon[0], PLAN.users.alt_m[0]), np.array([-30, 0, 420])
    east, north, up = user - station
    azimuth, elevation = np.degrees([np.arctan2(east, north) % (2 * np.pi), np.arctan2(up, np.hypot(east, north))])
    views = {"view_azimuth_deg": [azimuth, 0, 0, 0, 0], "view_elevation_deg": [elevation, 90, 90, 90, 90]}
    plan = replace(PLAN, users=replace(PLAN.users, **views, view_half_angle_deg=[179.8, 90, 90, 90, 90]))
    below = during(flown(1), 20, 50, by=(0, 0, -0.6))
    assert verdict(below, plan=plan).passed
    assert [user.id for user in verdict(during(below, 47, 50, by=(0, 0, 1.2)), plan=plan).lost] == ["u1"]


def filled(track, window):
    motion = Motion([(ALWAYS, track)], FRAME)
    return motion.moments(window), motion.poses(motion.moments(window))


def known_s(track, window):
    time_s, poses = filled(track, window)
    return time_s[np.isfinite(poses).all(axis=1)].tolist()


def test_the_pieces_between_samples_are_filled_finely_and_only_in_the_window():
    track = silent(during(flown(1), 40, 50, by=(0, 0, 1.0), turn=(10, 0)), 44, 45.25)
    time_s, poses = filled(track, (27.1, 49.9))
    assert (time_s[0], time_s[-1], time_s[np.isnan(poses[:, 0])].tolist()) == (27.1, 49.9, [44.625])
    assert 0.045 < np.nanmax(np.diff(poses[:, 2])) < 0.0501
    assert np.diff(filled(during(flown(1), 40, 50, by=(0, 0, 0.09)), (27, 50))[1][:, 2]).max() < 0.05
    assert np.interp(39.875, time_s, poses[:, 3]) % 360 == pytest.approx(235.6, abs=0.01)


def test_a_silence_of_over_a_second_is_neither_coverage_nor_clearance():
    assert verdict(silent(flown(1), 40, 41)).passed
    assert verdict(silent(flown(1), 40, 41)).longest_gap_s == 0
    judged = verdict(silent(flown(1), 40, 41.25))
    assert (judged.users_held, judged.longest_gap_s) == (2, 1.25)
    assert (judged.lost[0].reason.code, judged.lost[0].reason.time_s) == ("no-telemetry", 40)
    assert fails_only_on("silent", verdict(silent(flown(1), 5, 6.25)))


def test_a_silence_counts_from_the_start_and_until_the_disarming():
    for late_s, passes in ((1, True), (1.25, False)):
        assert verdict(second=silent(flown(2), -1, late_s)).passed == passes
        assert verdict(replace(flown(1), disarm_s=80 + late_s)).passed == passes


def test_a_gap_in_the_aim_alone_is_not_coverage():
    unknown = {"turn": (np.nan, np.nan)}
    brief = verdict(during(flown(1), 40.25, 40.75, **unknown))
    assert (brief.passed, brief.longest_gap_s) == (True, 0)
    assert fails_only_on("users-lost", verdict(during(flown(1), 40.25, 41, **unknown)))


@pytest.mark.parametrize(("step_s", "stray_m"), [(0.25, 0.094), (0.5, 0.375), (1, 1.5)])
def test_separation_allows_for_what_vehicles_can_do_between_samples(step_s, stray_m):
    first, apart_m = flown(1, step_s=step_s), verdict().min_separation_m
    assert verdict(first, airspace=Airspace(separation_m=apart_m - stray_m - 0.01)).passed
    judged = verdict(first, airspace=Airspace(separation_m=apart_m - stray_m + 0.01))
    assert told(judged.faults) == [("too-close", 1, 2)]


def test_a_landed_aircraft_and_one_that_has_not_left_keep_their_separation():
    for apart_m, passes in ((8.11, True), (8.08, False)):
        late = flown(2, leave_s=90)  # it is still on station when aircraft 1 lands
        assert verdict(flown(1, lands=(14 - apart_m, 0)), late, vehicle=Vehicle(position_error_m=7)).passed == passes
        beside_the_second_pad = during(flown(1), 0, 0.5, by=(14 - apart_m, 0, 0))  # 6 s before aircraft 2 starts
        judged = verdict(beside_the_second_pad, vehicle=Vehicle(position_error_m=7))
        assert (judged.passed, judged.min_separation_m) == (passes, pytest.approx(apart_m, abs=0.011))


@pytest.mark.parametrize(("error_m", "limit_m"), [(2, 2), (0, 1)])
def test_a_landing_must_be_on_the_pad(error_m, limit_m):
    vehicle = Vehicle(position_error_m=error_m)
    assert verdict(flown(1, lands=(0, limit_m - 0.01)), vehicle=vehicle).passed
    judged = verdict(flown(1, lands=(0, limit_m + 0.01)), vehicle=vehicle)
    assert ("landing-error", 1) in told(judged.faults)
    assert judged.uavs[0].landing_error_m == limit_m + 0.01


def test_a_flight_must_end_before_the_reserve_by_its_own_clock():
    assert verdict(vehicle=Vehicle(endurance_min=100.1 / 60)).passed
    assert verdict(flown(1, leave_s=90), vehicle=Vehicle(endurance_min=2, reserve_percent=0)).passed  # to the second
    assert fails_only_on("low-battery", verdict(vehicle=Vehicle(endurance_min=99.9 / 60)))


def test_an_aircraft_must_take_off_and_land():
    assert fails_only_on("not-landed", verdict(second=replace(flown(2), disarm_s=None)))
    for height_m, stays_down in ((0.49, True), (0.51, False), (-0.51, False)):
        track = flown(1)
        track.poses[:, :3] = track.poses[0, :3]
        track.poses[40, 2] = height_m
        assert ("never-took-off" in codes(verdict(track).faults)) == stays_down


def test_the_ceiling_binds_the_track_to_within_its_position_error():
    assert verdict(airspace=Airspace(max_height_m=18.01)).passed
    assert fails_only_on("too-high", verdict(airspace=Airspace(max_height_m=17.99)))


def test_an_alarm_fails_the_flight_at_its_time_on_the_fleets_clock():
    alarmed = replace(flown(2), alarms=(Finding("fence-breach", "breached its fence", time_s=30),))
    faults = verdict(second=alarmed).faults
    assert (told(faults), faults[0].time_s) == ([("fence-breach", 2)], 36)


def test_what_is_wrong_with_the_files_fails_a_flight_that_went_well(monkeypatch):
    found = (Finding("in-a-file", "something"),)
    assert fails_only_on("in-a-file", verdict(sortie={"faults": found}))
    assert warns("in-a-file", verdict(sortie={"warnings": found}))
    monkeypatch.setattr(judging, "judge_fleet", lambda *plan: replace(SOUND_FILES, faults=found))
    assert fails_only_on("in-a-file", verdict())


@pytest.mark.parametrize(
    ("inside", "outside", "warning"),
    [
        ({"by": (0, 0, 2.04)}, {"by": (0, 0, 2.06)}, "position-error"),
        ({"turn": (0, 3.04)}, {"turn": (0, 3.06)}, "pointing-error"),
    ],
)
def test_an_error_beyond_the_allowance_in_the_window_is_a_warning(inside, outside, warning):
    assert not warns(warning, verdict(during(flown(1), 40, 41, **inside)))
    assert not warns(warning, verdict(during(flown(1), 26, 26.9, **outside)))
    judged = verdict(during(flown(1), 40, 41, **outside))
    assert (judged.passed, warns(warning, judged)) == (True, True)


@pytest.mark.parametrize(("error_deg", "nose_up_deg"), [(3, 53), (3, -63), (0, 51)])
def test_a_lean_beyond_the_mounts_travel_is_a_warning(error_deg, nose_up_deg):
    for share, expected in ((0.999, False), (1.001, True)):
        track = replace(flown(1), nose_up_deg=np.full(321, share * nose_up_deg))
        assert warns("gimbal-stop", verdict(track, vehicle=Vehicle(pointing_error_deg=error_deg))) == expected


def test_a_flight_time_a_tenth_from_the_prediction_is_a_warning(monkeypatch):
    for predicted_s, expected in ((87.9, False), (88.1, True), (72.1, False), (71.9, True)):
        monkeypatch.setattr(Expected, "predicted_s", predicted_s)
        assert warns("flight-time", verdict()) == expected


def test_what_the_flight_could_not_show_is_said():
    assert not warns("slow-airframe", verdict(wind=Wind(5.49, 0)))
    assert warns("slow-airframe", verdict(wind=Wind(5.51, 0)))
    assert warns("no-true-state", verdict(replace(flown(1), true_state=False)))
    assert warns("gimbal-doubt", verdict(replace(flown(1), mount=Mount(0x040900FF, 1))))


def test_a_relay_with_no_users_must_hold_but_loses_nobody():
    plan = with_station(PLAN, 1, users=())
    judged = verdict(plan=plan)
    assert (judged.passed, judged.users_held, judged.longest_gap_s, judged.uavs[0].min_snr_db) == (True, 2, 0, None)


def test_a_brief_loss_of_the_aim_does_not_hide_a_slow_turn():
    track = during(during(flown(1), 20, 29.9, turn=(9, 0)), 45, 45, turn=(np.nan, np.nan))
    assert held_span(track, HOLD, PLAN) == (31, 50)


def test_a_short_silence_is_bridged_at_the_windows_edge_and_a_long_one_keeps_its_neighbours():
    assert known_s(during(flown(1), 27, 27.5, turn=(np.nan, np.nan)), (27, 50))[:3] == [27, 27.25, 27.5]
    lonely = silent(silent(flown(1), 25, 27), 27, 29)
    lonely = silent(silent(silent(silent(lonely, 38, 40), 40, 42), 43, 45), 45, 47)
    assert {27, 40, 45} <= set(known_s(lonely, (27, 45)))
    assert known_s(silent(flown(1), 25, 28), (27, 50))[:2] == [28, 28.25]
    assert known_s(silent(flown(1), 44, 47), (27, 46))[-1] == 44


def test_a_long_window_is_judged_in_parts_with_the_same_result(monkeypatch):
    nodding = during(flown(1), 45, 46, turn=(0, 50))
    whole = verdict(nodding)
    monkeypatch.setattr(windows, "_LINKS_AT_ONCE", 60)
    assert verdict(nodding) == whole


def test_the_chart_of_coverage_counts_nobody_in_a_silence_or_without_an_aim():
    track = during(silent(flown(1), 30, 35), 40, 41, turn=(np.nan, np.nan)).placed(0, GROUND_M)
    counts = windows.served_at({1: Motion([(ALWAYS, track)], FRAME)}, np.array([25, 34.9, 35, 40.5, 45]), PLAN)
    assert counts.tolist() == [3, 0, 3, 0, 3]


def test_the_window_runs_from_the_last_to_settle_until_the_first_to_leave_whichever_they_are():
    assert verdict(flown(1, leave_s=70)).window_s == (27, 56)
    assert verdict(flown(1, leave_s=70), plan=with_flight(PLAN, 1, start_s=9)).window_s == (30, 56)


def test_a_gap_is_that_of_the_worst_user_and_is_never_rounded_down():
    track = during(during(flown(1), 30, 35, turn=(0, edge_of_the_beam_deg() + 0.01)), 40, 40, turn=(0, 50))
    judged = verdict(track)
    assert (judged.longest_gap_s, len(judged.lost)) == (5.5, 3)
    assert verdict(mission=Mission(service_min=23.001 / 60)).longest_gap_s == 0.01


def test_an_error_is_measured_on_what_is_known_of_the_window():
    track = during(during(flown(1), 40, 40, turn=(np.nan, np.nan)), 45, 45, turn=(0, 2))
    assert verdict(track).uavs[0].pointing_error_deg == 2
    unseen = verdict(silent(flown(1, leave_s=70), 26, 58))
    assert (unseen.passed, unseen.uavs[0].position_error_m) == (False, None)


def test_a_part_of_the_fleet_in_the_built_in_copter_is_said_to_be_that():
    plan, refused = with_station(PLAN, 1, users=()), Outcome(None, None, Finding("will-not-arm", "would not arm"))
    judged = judge_outcomes(plan, {expect(plan, plan.rota[0]): refused}, None)
    assert (judged.passed, judged.simulator, judged.firmware) == (False, "builtin", None)
    assert (judged.coverage, judged.longest_gap_s) == ((), 0)
    assert (warns("not-ardupilot", judged), warns("part-of-fleet", judged)) == (True, True)
