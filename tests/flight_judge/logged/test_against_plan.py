"""Logs of the two sorties of `pair_plan`, which promises service from about 37 s, and of a small rota."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.log_files import write_dataflash, write_tlog
from hoverlink import fly, review
from mavlink_bridge.formats.clock_record import record_start
from planner.plan import Uncovered
from planner.plan_file import load_plan
from tests.builders import codes, with_flight
from tests.flight_judge.logged.flights import LOITER, ZERO, hovering, keep, made, without
from tests.flight_judge.test_masts import BEHIND_A_RELAY
from tests.flight_judge.tracks import told
from tests.rotas import rota_plan
from tests.sitl.scenes import pair_plan, relayed_plan, write_folder

PLAN, ROTA = pair_plan(), rota_plan()
KINDS = ("4.5.1", "tlog")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_folder(tmp_path_factory.mktemp("plan"))


@pytest.fixture
def logs(tmp_path):
    """Writes flights, and gives their files. The names and the system ids run against the sorties' numbers."""

    def write(*flights, kind="4.5.1", **options):
        if kind == "tlog":
            return [write_tlog(tmp_path / "fleet.tlog", zip(range(9, 0, -1), flights, strict=False), **options)]
        return [write_dataflash(tmp_path / f"uav-00{9 - n}.BIN", [each], kind) for n, each in enumerate(flights)]

    return write


def gaps(result):
    return [(gap.station, gap.cause.code) for gap in result.verdict.gaps]


@pytest.mark.parametrize("kind", ["4.7.0", *KINDS])
@pytest.mark.parametrize("timed", [True, False])
def test_a_punctual_fleet_passes_in_wind(folder, logs, kind, timed):
    result = review(logs(*(made(PLAN, n, timed=timed, nose_up_deg=12) for n in (2, 1)), kind=kind), folder)
    verdict = result.verdict
    assert (verdict.faults, verdict.gaps, result.passed, verdict.users_held) == ((), (), True, 5)
    assert (result.started_at, result.clock_from) == (ZERO.isoformat(), "missions" if timed else "first start")
    assert [each.late_s for each in result.sorties] == pytest.approx([0, 0], abs=0.3)
    assert [each.pointing_error_deg for each in verdict.uavs] == pytest.approx([0, 0], abs=0.05)
    assert verdict.min_separation_m == pytest.approx(14, abs=0.02)
    assert set(result.served_s.values()) == {verdict.service_s}
    assert (result.sorties[1].log, result.sorties[1].system) == (result.logs[0].path, 9 if kind == "tlog" else None)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("timed", [True, False])
def test_a_late_launch_shows_as_late(folder, logs, kind, timed):
    result = review(logs(made(PLAN, 1, timed=timed), made(PLAN, 2, late_s=25, timed=timed), kind=kind), folder)
    (gap,), (from_s, until_s) = result.verdict.gaps, result.verdict.window_s
    assert (result.passed, gaps(result), gap.users, gap.from_s) == (False, [(2, "late-start")], ("u4", "u5"), from_s)
    assert result.sorties[1].late_s == pytest.approx(25, abs=0.3)
    assert ("late-start", 2) in told(result.warnings)
    assert result.served_s["u4"] == pytest.approx(until_s - gap.until_s, abs=0.2)
    assert result.served_s["u1"] == pytest.approx(until_s - from_s, abs=0.2)


def test_the_ground_stations_clock_counts_only_without_gnss_time(folder, logs):
    result = review(logs(made(PLAN, 1), made(PLAN, 2), kind="tlog", station_ahead_s=40), folder)
    assert result.passed and result.sorties[0].late_s == pytest.approx(0, abs=0.3)
    both = [made(PLAN, n, timed=False, booted_utc_s=None) for n in (1, 2)]
    assert "station-clock" in codes(review(logs(*both, kind="tlog"), folder).warnings)
    assert told(review(logs(*both), folder).verdict.faults) == [("no-clock", 1), ("no-clock", 2)]


@pytest.mark.parametrize(("late_s", "expected_s"), [(9, [-4, 5]), (12, [0, 12])])
def test_by_hand_each_crew_has_its_tolerance(tmp_path, logs, late_s, expected_s):
    plan = replace(PLAN, settings=replace(PLAN.settings, mission=replace(PLAN.settings.mission, start_tolerance_s=5)))
    flights = made(plan, 1, timed=False), made(plan, 2, timed=False, late_s=late_s)
    result = review(logs(*flights), write_folder(tmp_path / "plan", plan))
    assert [each.late_s for each in result.sorties] == pytest.approx(expected_s, abs=0.3)
    assert ("late-start" in codes(result.warnings)) == (late_s == 12)


def test_the_folders_clock_shows_a_fleet_that_was_all_put_off(tmp_path, logs):
    folder = write_folder(tmp_path / "plan")
    record_start(folder, load_plan(folder).id, ZERO, {1: 30, 2: 30})
    result = review(logs(made(PLAN, 1, late_s=30), made(PLAN, 2, late_s=30)), folder)
    assert (result.passed, result.clock_from, gaps(result)) == (False, "folder", [(1, "late-start"), (2, "late-start")])
    another_run = [made(PLAN, n, zero=ZERO + timedelta(hours=1)) for n in (1, 2)]
    unrecorded = review(logs(*another_run), folder)
    assert unrecorded.passed and "other-clock" in set(codes(unrecorded.warnings)) - set(codes(result.warnings))


@pytest.mark.parametrize(("other_h", "is_recorded"), [(-5, False), (-5, True), (5, True)])
def test_another_run_that_went_well_does_not_hide_the_one_that_counts(tmp_path, other_h, is_recorded):
    folder = write_folder(tmp_path / "plan")
    record_start(folder, load_plan(folder).id, ZERO if is_recorded else None)
    other = [(n, made(PLAN, n, zero=ZERO + timedelta(hours=other_h))) for n in (1, 2)]
    result = review(write_tlog(tmp_path / "day.tlog", [*other, (1, made(PLAN, 1))]), folder)
    assert codes(result.verdict.faults) == (["no-log", "service-unknown"] if is_recorded else ["other-run"])


@pytest.mark.parametrize("kind", KINDS)
def test_an_early_return_is_the_cause_of_its_gap(folder, logs, kind):
    result = review(logs(made(PLAN, 1, returns_s=45, failsafe_s=144.5), made(PLAN, 2), kind=kind), folder)
    assert gaps(result) == [(1, "early-return")]
    assert 45 < result.verdict.gaps[0].from_s < 50
    assert {("failsafe", 1), ("left-auto", 1), ("users-lost", 1)} <= set(told(result.verdict.faults))
    assert {(user.uav, user.reason.code) for user in result.verdict.lost} == {(1, "early-return")}


def test_a_beam_that_swings_away_for_a_moment_is_a_gap_with_the_links_own_cause(folder, logs):
    swung = made(PLAN, 2)
    swung.poses[(swung.boot_s >= 140) & (swung.boot_s <= 142), 3] += 70
    result = review(logs(made(PLAN, 1), swung), folder)
    (gap,) = result.verdict.gaps
    assert (gap.station, gap.from_s, gap.until_s) == (2, pytest.approx(45.8, abs=0.2), pytest.approx(48.2, abs=0.2))
    assert gap.cause.code == result.verdict.lost[0].reason.code == "outside-beam"
    assert result.allowances[1].value > 40


def test_a_missing_log_is_unknown_service_and_the_rest_still_counts(folder, logs):
    result = review(logs(made(PLAN, 1)), folder)
    assert (result.passed, result.verdict.users_held, gaps(result)) == (False, 3, [(2, "no-log")])
    assert told(result.verdict.faults) == [("no-log", 2), ("service-unknown", 2)]
    assert (result.served_s["u4"], result.verdict.min_separation_m, result.verdict.service_s) == (0, None, 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("share", [0.45, 0.9])
def test_a_log_that_is_cut_before_the_disarming_never_passes(folder, logs, tmp_path, kind, share):
    first = write_dataflash(tmp_path / "first.bin", [made(PLAN, 1)])
    result = review([first, keep(*logs(made(PLAN, 2), kind=kind), 0, share)], folder)
    assert not result.passed
    assert told(result.verdict.faults) == [("log-cut", 2), *[("service-unknown", 2)] * (share < 0.5)]
    assert gaps(result) == [(2, "log-cut")] * (share < 0.5)
    for gap in result.verdict.gaps:
        assert result.served_s["u4"] == pytest.approx(gap.from_s - result.verdict.window_s[0], abs=0.2)


def test_a_log_that_begins_in_the_air_never_passes(folder, logs):
    result = review(logs(made(PLAN, 1), without(made(PLAN, 2), -99, 10), kind="tlog"), folder)
    assert told(result.verdict.faults) == [("log-cut", 2)]
    assert result.sorties[1].late_s is None


@pytest.mark.parametrize(("silent_s", "passed"), [(1, True), (1.25, False), (9, False)])
def test_nothing_is_known_through_a_silence(folder, logs, silent_s, passed):
    result = review(logs(made(PLAN, 1), without(made(PLAN, 2), 38, 38 + silent_s), kind="tlog"), folder)
    assert (result.passed, gaps(result)) == (passed, [] if passed else [(2, "no-telemetry")])
    assert result.served_s["u1"] - result.served_s["u4"] == pytest.approx(0 if passed else silent_s, abs=0.11)


def test_a_link_that_is_back_only_after_the_landing_has_not_seen_it(folder, logs):
    flight = made(PLAN, 2)
    (path,) = logs(made(PLAN, 1), without(flight, 70, flight.boot_s[-1] - 100), kind="tlog")
    assert {"silent", "log-cut"} & set(codes(review(path, folder).verdict.faults))


@pytest.mark.parametrize("kind", KINDS)
def test_a_log_of_another_plan_is_said_to_be_one(folder, logs, kind):
    other = with_flight(PLAN, 2, hold_s=45)
    result = review(logs(made(PLAN, 1), made(other, 2), kind=kind), folder)
    assert codes(result.verdict.faults) == ["other-plan", "no-log", "service-unknown"]


def test_other_flights_on_a_card_are_only_a_warning_and_a_foreign_file_is_not(folder, logs, tmp_path):
    rehearsal = made(PLAN, 2, zero=ZERO - timedelta(days=1), late_s=20)
    card = write_dataflash(tmp_path / "card.bin", [hovering(), rehearsal, made(PLAN, 2)])
    result = review([*logs(made(PLAN, 1)), card], folder)
    assert result.passed and {"other-plan", "other-run", "log-reboots"} <= set(codes(result.warnings))
    assert [flight.sortie for flight in result.logs[1].flights] == [None, None, 2]
    foreign = write_dataflash(tmp_path / "foreign.bin", [hovering(boot_s=500)])
    assert codes(review([*logs(made(PLAN, 1)), card, foreign], folder).verdict.faults) == ["other-plan"]


def test_logs_of_two_days_do_not_add_up_to_a_fleet(folder, logs):
    result = review(logs(made(PLAN, 1), made(PLAN, 2, zero=ZERO + timedelta(days=1))), folder)
    assert codes(result.verdict.faults) == ["other-run", "no-log", "service-unknown"]


def test_of_two_logs_of_a_flight_the_whole_one_is_judged(folder, logs):
    flights = made(PLAN, 1), made(PLAN, 2)
    first, second = logs(*flights)
    result = review([*logs(*flights, kind="tlog"), first, keep(second, 0, 0.5)], folder)
    assert result.passed and [each.system for each in result.sorties] == [None, 8]


def test_a_failsafe_counts_though_only_the_other_log_of_the_flight_has_it(folder, logs):
    heard = logs(without(made(PLAN, 1, failsafe_s=150), -99, 10), kind="tlog")
    result = review([*logs(made(PLAN, 1), made(PLAN, 2)), *heard], folder)
    (fault,) = result.verdict.faults
    assert (told([fault]), result.sorties[0].system) == ([("failsafe", 1)], None)
    assert fault.time_s == pytest.approx(50 + PLAN.rota[0].flight.start_s, abs=1.5)


@pytest.mark.parametrize("timed", [True, False])
def test_without_its_mission_a_flight_is_told_by_its_pad_and_route(folder, logs, timed):
    flights = [made(PLAN, n, timed=timed, mission=None) for n in (1, 2)]
    result = review(logs(*flights, kind="tlog"), folder)
    assert result.passed and ("mission-unseen", 1, 2) in told(result.warnings)
    by_hand = replace(flights[1], modes=np.full_like(flights[1].modes, LOITER))
    elsewhere = made(with_flight(PLAN, 2, station=PLAN.rota[0].flight.station), 2, timed=timed, mission=None)
    for other in (by_hand, elsewhere):
        assert ("no-log", 2) in told(review(logs(flights[0], other, kind="tlog"), folder).verdict.faults)


@pytest.mark.parametrize(("off_m", "is_off"), [(2.9, False), (3.1, True)])
def test_a_sortie_that_stood_off_its_pad_is_faulted(folder, logs, off_m, is_off):
    result = review(logs(made(PLAN, 1), made(PLAN, 2, off=(0, -off_m, 0))), folder)
    assert (("off-pad", 2) in told(result.verdict.faults)) == is_off


def test_separation_is_judged_at_the_true_times(tmp_path, logs):
    """Sortie 2 is sent through station 1's way home, long after that has landed."""
    plan = with_flight(PLAN, 2, station=PLAN.rota[0].flight.station, start_s=150)
    folder = write_folder(tmp_path / "plan", plan)
    assert "too-close" not in codes(review(logs(made(plan, 1), made(plan, 2)), folder).verdict.faults)
    late = review(logs(made(plan, 1, late_s=140), made(plan, 2)), folder).verdict
    assert late.min_separation_m < 1 and "too-close" in codes(late.faults)
    first, second = logs(made(plan, 1), made(plan, 2))
    lost_sight_of = review([keep(first, 0, 0.5), second], folder).verdict
    assert "too-close" not in codes(lost_sight_of.faults) and lost_sight_of.min_separation_m >= 13.9


@pytest.mark.parametrize(("lasts_min", "passed"), [(2.6, True), (2.2, False)])
def test_the_battery_is_set_against_the_plan(folder, logs, lasts_min, passed):
    result = review(logs(made(PLAN, 1, lasts_min=lasts_min, watts=360), made(PLAN, 2)), folder)
    log, flown_s = result.sorties[0], result.verdict.uavs[0].predicted_s
    assert log.battery_used_percent == pytest.approx(100 * flown_s / 60 / lasts_min, abs=1.5)
    assert log.battery_planned_percent == pytest.approx(100 * flown_s / 1800, abs=0.1)
    assert log.watt_hours == pytest.approx((flown_s + 11) / 10, abs=0.2)
    assert told(result.verdict.faults) == ([] if passed else [("reserve-used", 1)])
    assert (result.allowances[2].measured, result.allowances[2].value) == (pytest.approx(lasts_min, abs=0.1), 2)


@pytest.mark.parametrize("gauge", [{"watts": 0}, {"lasts_min": np.inf}])
def test_a_gauge_that_is_missing_or_stuck_is_told(folder, logs, gauge):
    result = review(logs(made(PLAN, 1, **gauge), made(PLAN, 2)), folder)
    assert told(result.warnings) == [("battery-unknown", 1)]


def test_like_sorties_of_a_rota_are_told_apart_by_their_times(tmp_path, logs):
    folder = write_folder(tmp_path / "plan", ROTA)
    third, second, first = logs(*(made(ROTA, n, timed=False, step_s=1) for n in (3, 2, 1)))
    result = review([third, second, first], folder)
    assert (result.verdict.faults, [each.log for each in result.sorties]) == ((), [str(first), str(second), str(third)])
    result = review([third, second], folder)
    assert (gaps(result), ("no-log", 1) in told(result.verdict.faults)) == ([(1, "no-log")], True)


def test_a_relay_without_a_log_leaves_the_users_behind_it_unknown(tmp_path, logs):
    plan = relayed_plan()
    plan = replace(plan, uncovered=tuple(Uncovered(user, "has no station", "") for user in PLAN.stations[0].users))
    folder = write_folder(tmp_path / "plan", plan)
    result = review(logs(made(plan, 2)), folder)
    assert (result.passed, result.verdict.users_held) == (False, 0)
    assert {("service-unknown", 1), ("service-unknown", 2)} <= set(told(result.verdict.faults))


def test_a_mast_behind_a_relay_without_a_log_has_a_gap_of_unknown_service(tmp_path, logs):
    unserved = tuple(Uncovered(user, "has no station", "") for user in PLAN.stations[0].users)
    plan = replace(BEHIND_A_RELAY, uncovered=unserved)
    result = review(logs(made(plan, 2)), write_folder(tmp_path / "plan", plan))
    assert (3, "no-log") in gaps(result) and result.served_s["m1"] == 0
    assert ("service-unknown", 3) in told(result.verdict.faults)


def test_the_logs_of_fly_give_its_verdict_and_fill_in_for_no_real_one(tmp_path, logs):
    folder = write_folder(tmp_path / "plan")
    flown, result = fly(folder, sim="builtin"), review(folder / "flight", folder)
    summary = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert summary.keys() > flown.summary().keys()
    assert (summary["simulator"], summary["passed"], summary["users_held"]) == ("builtin", flown.passed, 5)
    assert summary["min_separation_m"] == pytest.approx(flown.min_separation_m, abs=0.1)
    assert summary["service_s"] == pytest.approx(flown.service_s, abs=1)
    assert {"flown-alone", "simulated"} <= set(codes(result.warnings))
    mixed = review([*logs(made(PLAN, 1)), folder / "flight" / "uav-002.tlog"], folder)
    assert (mixed.passed, gaps(mixed), mixed.verdict.simulator) == (False, [(2, "no-log")], "")
