"""A rota's states and alerts, from telemetry that is written out."""

import math
from dataclasses import astuple, replace
from datetime import timedelta

import pytest

from flight_judge.expected import read_rota
from flight_judge.live.fleet import FleetJudge
from hoverlink.cli.watch import say_statuses
from hoverlink.jobs.uploading import prepare
from mavlink_bridge.formats.plan_folder import write_missions
from mavlink_bridge.link.gimbal import Basis
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.timed_start import leaving_at
from planner.vehicle.timing import longest_flight_s
from planner.wording import clock
from tests.builders import codes, with_flight, with_rota
from tests.flight_judge.telemetry import ARMED, FLYING, PREARM, ZERO, heard, monitor
from tests.flight_judge.tracks import told
from tests.rotas import PAD, POSE, rota_plan
from tests.sitl.scenes import expect, place, write_folder

PLAN = rota_plan()


def view(number, time_s, *, up=False, turn_deg=0, zero=ZERO, plan=PLAN, **changes):
    """The aircraft that holds a sortie, on its pad or `up` on its station."""
    sortie = plan.rota[number - 1]
    flight, where = sortie.flight, place(*(POSE if up else PAD)[sortie.aircraft])
    half, body = (
        math.radians(flight.station.elevation_deg) / 2,
        (0, 0, math.radians(flight.station.azimuth_deg + turn_deg)),
    )
    sample = (
        500,
        where.lat,
        where.lon,
        where.alt_m - 400,
        *body,
        *body,
        math.cos(half),
        0,
        math.sin(half),
        0,
        Basis.NOSE,
    )
    mission = leaving_at(compose_mission(flight), zero + timedelta(seconds=flight.start_s)).items
    own = {"sample": sample, "mission": mission, "home": flight.pad, **(FLYING | {"item": 6} if up else {})}
    return heard(time_s=time_s, **own | changes)


@pytest.fixture(scope="module")
def look(tmp_path_factory):
    expected, _ = read_rota(write_folder(tmp_path_factory.mktemp("plan"), PLAN), PLAN, PLAN.rota)

    def look(*views, recorded=None):
        links = monitor({uav: [each] if each else [] for uav, each in enumerate(views, 1)})
        return FleetJudge(PLAN, expected, {uav: uav for uav in range(1, len(views) + 1)}).status(links, recorded)

    return look


def test_one_aircraft_has_the_users_through_a_handover_and_the_crew_is_told_when(look, capsys):
    before, early, late = (look(view(1, s, up=True), view(2, s, up=True)) for s in (315, 329, 331))
    assert [[len(uav.served) for uav in each.uavs] for each in (early, late)] == [[3, 0], [0, 3]]
    assert {(each.passed, each.users_served, each.users_planned) for each in (before, early, late)} == {(True, 3, 3)}
    say_statuses([before, early])
    out = capsys.readouterr().out
    assert [astuple(each.handovers[0])[:3] for each in (before, early)] == [(1, 1, 2)] * 2
    assert ("0:05" in out, "0:12" in out) == (True, True)


def test_a_relief_that_would_miss_its_users_is_an_alert_before_it_takes_over(look):
    status = look(view(1, 325, up=True), view(2, 325, up=True, turn_deg=60))
    assert (status.users_served, status.handovers[0].ready) == (3, False)
    assert told(status.alerts) == [("would-lose-users", 2)]


def test_the_clock_tells_alike_sorties_apart(look):
    for number in (1, 3):
        assert [uav.sortie for uav in look(view(number, 450), view(2, 450, up=True)).uavs] == [number, 2]
    alone = look(view(3, 450))
    assert (alone.uavs[0].sortie, alone.warnings[-1].code) == (None, "clock-unknown")
    assert look(view(3, 450), recorded=ZERO).uavs[0].sortie == 3


@pytest.mark.parametrize(
    "swap",
    [
        {"percent": 15},
        {"silent_s": 60},
        {"restarted": True, "clock_s": 5, "utc_s": 0, "sample": None, "home": None, "sick": PREARM},
        {"mission": None},
        {"mission": ()},
    ],
)
def test_a_battery_swap_is_no_alarm_until_the_next_sortie_is_due(look, swap):
    resting, due = (look(view(1, s, **swap), view(2, s, up=True)) for s in (509, 511))
    assert (resting.alerts, resting.uavs[0].next_sortie, told(resting.warnings)[-1]) == ((), 3, ("resting", 1))
    assert not due.passed


def test_no_countdown_is_shown_to_a_relief_that_has_an_alert(look, capsys):
    for relief, counts_down in ((view(3, 571), True), (view(1, 571), False)):
        status = look(relief, view(2, 571, up=True))
        say_statuses([status])
        assert (clock(status.handovers[0].begins_in_s) in capsys.readouterr().out) == counts_down


def test_a_sortie_that_is_not_loaded_gets_a_true_cure(look):
    soon, late = (look(view(1, s), view(2, s, up=True)).alerts for s in (570, 571))
    assert told([*soon, *late]) == [("not-loaded", 1), ("too-late-to-load", 1)]
    assert look(view(3, 571), view(2, 571, up=True)).passed


def test_what_is_wrong_with_a_loaded_aircraft_or_one_in_the_air_is_not_excused(look):
    relief = view(2, 450, up=True)
    assert codes(look(view(3, 450, percent=30), relief).alerts) == ["low-battery"]
    assert [look(view(3, 450, sick=PREARM, clock_s=s), relief).passed for s in (89, 90)] == [True, False]
    assert codes(look(view(1, 450, up=True, silent_s=60), relief).alerts) == ["silent-in-air"]
    assert codes(look(view(3, 450, zero=ZERO + timedelta(seconds=1)), relief).alerts) == ["clocks-differ"]


def test_a_spare_may_be_switched_off_until_it_is_due(look):
    assert [look(view(1, s, up=True), None, recorded=ZERO).passed for s in (159, 161)] == [True, False]


def test_an_aircraft_that_may_have_left_unheard_is_missed_until_it_must_be_down(look):
    assert [look(view(1, 360, silent_s=s), view(2, 360, up=True)).passed for s in (359, 361)] == [True, False]
    assert look(view(1, 450, silent_s=451), view(2, 450, up=True)).passed


def test_an_empty_station_is_an_alert_only_during_the_service(look):
    def is_empty(number, time_s):
        return ("station-empty", 1) in told(look(view(number, time_s), view(2, time_s)).alerts)

    assert [is_empty(1, 37), is_empty(1, 38), is_empty(3, 937), is_empty(3, 938)] == [False, True, True, False]


def test_a_start_of_over_twelve_hours_ago_is_not_taken_for_one_to_come(tmp_path):
    plan = rota_plan(((1, 0, 330), (2, 50_000, 400)))
    judge = FleetJudge(plan, read_rota(write_folder(tmp_path / "plan", plan), plan, plan.rota)[0], {1: 1, 2: 2})
    views = {1: [view(1, 50_100, plan=plan)], 2: [view(2, 50_100, plan=plan, up=True)]}
    status = judge.status(monitor(views))
    assert (status.passed, status.uavs[0].state, status.uavs[0].starts_in_s) == (True, "done", -50_100)


@pytest.fixture(scope="module")
def in_turn():
    """Sortie 2 uses the airspace of sortie 1. Each is given `view`'s options."""
    plan = rota_plan(((1, 0, 330), (2, 600, 400)))
    plan = replace(with_rota(plan, [plan.rota[0], replace(plan.rota[1], waits_for=(1,))]), own_airspace=True)

    def look(time_s, first, second=ARMED | {"item": 0}):
        views = {
            n: [view(n, time_s, plan=plan, **own)] if own is not None else []
            for n, own in enumerate((first, second), 1)
        }
        status = FleetJudge(plan, [expect(plan, each) for each in plan.rota], {1: 1, 2: 2}).status(monitor(views), ZERO)
        return [each for each in told(status.alerts) if each[0] in ("hold-sortie", "airspace-shared", "clocks-differ")]

    return look, 2 + longest_flight_s(plan.rota[0].flight, plan.settings)


def test_the_second_of_two_sorties_in_one_airspace_is_held_from_when_the_first_is_overdue_until_it_lands(in_turn):
    look, due_s = in_turn
    hold = [("hold-sortie", 2, 1)]
    assert [look(time_s, {"up": True}) for time_s in (due_s - 1, due_s + 1, 599)] == [[], hold, hold]
    assert look(500, {"up": True, "silent_s": 99}) == hold
    assert look(500, {}) == look(500, {"silent_s": 99}) == look(606, {"up": True}, {}) == []
    assert look(630, {"up": True}, {"up": True}) == [("airspace-shared", 2, 1)]


def test_a_first_sortie_that_left_late_or_unheard_holds_the_second_two_minutes_before_its_start(in_turn):
    look, _ = in_turn
    for first in ({"up": True, "zero": ZERO + timedelta(seconds=200)}, None, {"silent_s": 490}):
        assert [look(time_s, first) for time_s in (479, 481)] == [[], [("hold-sortie", 2, 1)]]


def test_a_first_sortie_whose_new_time_comes_while_the_second_flies_is_the_one_to_hold(in_turn):
    look, _ = in_turn
    assert look(700, {"zero": ZERO + timedelta(seconds=800)}, {"up": True}) == [("hold-sortie", 1, 2)]


def test_a_hold_that_an_edited_mission_needs_is_watched_and_told_at_upload(tmp_path):
    plan = rota_plan(((1, 0, 330), (2, 600, 400)))
    plan = replace(with_flight(plan, 2, station=plan.rota[0].flight.station), own_airspace=True)
    plan = with_rota(plan, [replace(each, waits_for=()) for each in plan.rota])
    folder = write_folder(tmp_path / "plan", replace(plan, own_airspace=True))
    edited = with_flight(plan, 2, hold_s=390)
    write_missions(replace(edited, own_airspace=True), folder)
    views = {1: [view(1, 590, plan=edited, up=True)], 2: [view(2, 590, plan=edited, **ARMED | {"item": 0})]}
    status = FleetJudge(plan, read_rota(folder, plan, plan.rota)[0], {1: 1, 2: 2}).status(monitor(views), ZERO)
    assert ("hold-sortie", 2, 1) in told(status.alerts)
    assert ("stale-card", 2) in told(prepare(folder, None, force=True, start_at="+10min")[1])


@pytest.mark.parametrize(("own_airspace", "up", "warned"), [(False, True, 1), (False, False, 0), (True, True, 0)])
def test_two_in_the_air_that_only_their_times_keep_apart_are_warned_of(own_airspace, up, warned):
    plan = replace(PLAN, own_airspace=own_airspace)
    views = {1: [view(1, 340, up=True)], 2: [view(2, 340, up=up)]}
    status = FleetJudge(plan, [expect(plan, each) for each in plan.rota], {1: 1, 2: 2}).status(monitor(views), ZERO)
    assert codes(status.warnings).count("shared-airspace") == warned
