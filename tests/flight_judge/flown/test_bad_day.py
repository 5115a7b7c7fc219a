"""What a mishap excuses in a verdict, and what it does not."""

from dataclasses import replace

import pytest

from flight_judge.flown.rehearsal import Mishap, SensorErrors
from planner.findings import Finding, about
from planner.flight import Waypoint
from sitl.conditions import Wind
from sitl.flight.outcomes import Outcome, judge_outcomes
from tests.builders import with_rota
from tests.flight_judge.tracks import PLAN, during, fails_only_on, flown, verdict, warns
from tests.sitl.scenes import expect, place, with_flight

LINK = Mishap("link", 30, 1)


def turned(time_s=31):
    return Finding("left-auto", "changed mode", about("mode", "SMART_RTL"), time_s=time_s)


def struck(*alarms, **options):
    return replace(flown(1, leave_s=31, **options), struck_s=30, alarms=alarms or (turned(),))


def judged(first, second=None, plan=PLAN, **options):
    outcomes = (Outcome("ArduCopter 4.7.0", track) for track in (first, second or flown(2)))
    sorties = (expect(plan, sortie) for sortie in plan.rota)
    return judge_outcomes(plan, dict(zip(sorties, outcomes, strict=True)), None, **{"mishaps": [LINK], **options})


def test_lost_service_is_a_warning():
    result = judged(struck())
    assert result.passed and warns("service-lost", result)
    assert (result.sky_clear_after_s, result.longest_return_s) == (31, 30)


@pytest.mark.parametrize(("struck_s", "late"), [(32.9, False), (33.1, True), (None, True)])
def test_a_mishap_that_came_late_is_named(struck_s, late):
    assert warns("mishap-late", judged(replace(flown(1), struck_s=struck_s))) == late


def test_a_mishap_that_touches_nothing_excuses_nothing():
    result = judged(flown(1, leave_s=31), mishaps=[Mishap("link", 900)])
    assert fails_only_on("station-empty", result) and warns("mishap-missed", result)


@pytest.mark.parametrize(
    ("track", "code"),
    [
        (struck(turned(29)), "left-auto"),
        (struck(Finding("fence-breach", "breached", time_s=40)), "fence-breach"),
        (struck(Finding("autopilot-alarm", "EKF Failsafe", time_s=40)), "autopilot-alarm"),
        (struck(lands=(0, 2.5)), "landing-error"),
        (during(struck(), 35, 36, by=(58, 0, 2)), "too-close"),
        (during(struck(), 35, 36, by=(0, 0, -16)), "near-ground"),
        (replace(struck(), disarm_s=None, grounded_s=61), "still-armed"),
    ],
)
def test_no_mishap_excuses_these(track, code):
    assert fails_only_on(code, judged(track))


def test_the_stray_and_the_clearance_are_measured():
    result = judged(during(struck(), 35, 36, by=(0, 2.5, 0)))
    assert result.reactions[0].strayed_m == pytest.approx(2.5, abs=0.01)
    assert result.min_clearance_m == pytest.approx(15.5, abs=0.3)


@pytest.mark.parametrize("over_s", [-1, 1])
def test_a_return_is_held_against_clear_sky_s(over_s):
    track = replace(struck(), disarm_s=61, alarms=(turned(61 - PLAN.clear_sky_s - over_s),), struck_s=-100)
    assert warns("slow-return", judged(track)) == (over_s > 0)


def test_a_sortie_is_held_for_one_that_it_waits_for():
    plan = with_rota(PLAN, [PLAN.rota[0], replace(PLAN.rota[1], waits_for=(1,))])
    assert judged(struck(), plan=plan).uavs[1].track[0][0] == 61 + 120


@pytest.mark.parametrize(
    ("beyond_m", "true_state", "fails"), [(-0.2, True, False), (0.2, True, True), (-0.2, False, True)]
)
def test_a_true_height_is_allowed_the_barometers_error(beyond_m, true_state, fails):
    station = replace(PLAN.stations[0].pose, position=place(-30, 0, 60))
    plan = with_flight(PLAN, 1, station=station, outbound=(Waypoint(place(0, 0, 15)),))
    low_m = 2 + plan.baro_m(plan.rota[0].flight) + beyond_m
    track = replace(during(flown(1), 20, 50, by=(0, 0, 40 - low_m)), true_state=true_state)
    result = judged(track, plan=plan, mishaps=[], sensors=SensorErrors(baro_m_per_min=1))
    assert low_m > 3.5
    assert any(fault.code == "position-error" for fault in result.faults) == fails


@pytest.mark.parametrize("speed", [5.5, 5.6])
def test_a_wind_over_the_plans_limit_is_named(speed):
    assert warns("over-wind-limit", verdict(wind=Wind(speed, 0))) == (speed > 5.5)
