"""Each rule of relief, just inside and just outside its limit."""

import math
from dataclasses import replace

import pytest

from planner.findings import about
from planner.flight import Flight, Pose, Sortie, Waypoint
from planner.safety import judge_fleet
from planner.settings import Mission, Settings
from planner.vehicle.timing import longest_flight_s
from tests.builders import codes, make_users
from tests.planner.routing.scenes import OPEN, place
from tests.planner.told import figures, of

SETTINGS = Settings(mission=Mission(relief=True, service_min=20, turnaround_min=2))
USERS = make_users([0, 200, 1.5])
AIRCRAFT = {1: 1, 2: 2, 3: 1}


def flight(east_m, start_s, hold_s=600):
    top = (Waypoint(place(east_m, 0, 20)),)
    return Flight(place(east_m, 0), top, Pose(place(east_m, 150, 20), 0, -20), hold_s, top, 8, start_s)


def rota(flights):
    return [Sortie(number, 1, AIRCRAFT[number], own) for number, own in flights.items()]


def judged(second_s=500, third_s=1000, *, settings=SETTINGS, **changes):
    flights = {1: flight(0, 0), 2: flight(20, second_s), 3: replace(flight(0, third_s), **changes)}
    return judge_fleet(rota(flights), USERS, OPEN, settings)


def test_a_sound_rota_serves_for_its_whole_window():
    safety = judged()
    assert (safety.faults, round(safety.service_s, 6), round(safety.min_separation_m)) == ((), 1200, 20)


def sharing(shared_s):
    held_s = judged().shifts.held_s
    return judged(second_s=500 + int(held_s[1][1] - held_s[2][0]) - shared_s)


def test_a_handover_takes_ten_seconds():
    assert sharing(10).faults == ()
    short = sharing(9)
    (fault,) = short.faults
    assert (fault.code, fault.subject) == ("short-handover", about("sortie", 1, 2)) and {9, 10} <= figures(fault)
    assert fault.time_s == pytest.approx(short.shifts.held_s[2][0], abs=0.06)


def test_a_relief_that_comes_a_moment_late_leaves_the_station_empty():
    late = sharing(-1)
    (fault,) = late.faults
    assert (fault.code, fault.subject) == ("station-empty", about("station", 1)) and 1199 <= late.service_s < 1200
    assert fault.time_s == pytest.approx(late.shifts.held_s[1][1], abs=0.06)


def test_the_last_sortie_must_stay_until_the_service_ends():
    shifts = judged().shifts
    hold_s = 600 - int(shifts.held_s[3][1] - shifts.window_s[1])
    assert judged(hold_s=hold_s).faults == ()
    (fault,) = judged(hold_s=hold_s - 1).faults
    assert (fault.code, fault.subject) == ("station-empty", about("station", 1))
    assert fault.time_s == pytest.approx(shifts.window_s[1] - 0.5, abs=0.56)


def test_an_aircraft_needs_its_turnaround_after_its_latest_landing():
    first_s = int(longest_flight_s(flight(0, 0), SETTINGS) + 120 + 10) + 1
    assert judged(third_s=first_s).faults == ()
    (fault,) = judged(third_s=first_s - 1).faults
    assert (fault.code, fault.subject, fault.place) == ("short-turnaround", about("aircraft", 1), place(0, 0))
    assert figures(fault) == {119, 1, 3, 2}
    assert fault.time_s == pytest.approx(longest_flight_s(flight(0, 0), SETTINGS) + 5, abs=0.1)


@pytest.mark.parametrize(("east_m", "count"), [(-0.4, 0), (-0.6, 1)])
def test_an_aircraft_starts_where_it_landed(east_m, count):
    assert codes(judged(pad=place(east_m, 0)).faults) == ["lands-elsewhere"] * count


@pytest.mark.parametrize(("east_m", "count"), [(11.9, 0), (12.1, 1)])
def test_a_relief_keeps_its_separation_from_the_aircraft_that_it_relieves(east_m, count):
    faults = judged(station=Pose(place(east_m, 150, 20), 0, -20)).faults
    assert [fault.subject for fault in of("separation", faults)] == [about("sortie", 2, 3)] * count


@pytest.mark.parametrize("missing", [1, 2, 3])
def test_any_missing_sortie_leaves_a_gap(missing):
    flights = {n: flight(20 * (n == 2), 500 * (n - 1)) for n in (1, 2, 3) if n != missing}
    safety = judge_fleet(rota(flights), USERS, OPEN, SETTINGS)
    assert safety.service_s < 1100
    assert [(fault.code, fault.subject) for fault in safety.faults] == [("station-empty", about("station", 1))]


def test_a_station_with_no_sortie_at_all_is_never_held():
    safety = judge_fleet(rota({1: flight(0, 0, 1300)}), USERS, OPEN, SETTINGS, stations=(1, 2))
    (fault,), (start_s, end_s) = safety.faults, safety.shifts.window_s
    assert (fault.code, fault.subject, safety.service_s) == ("station-empty", about("station", 2), 0)
    assert (
        fault.time_s == round(start_s, 1) and math.ceil(end_s - start_s) in figures(fault) and end_s - start_s >= 1200
    )


@pytest.mark.parametrize(("minutes", "warned"), [(3, False), (2.9, True)])
def test_a_turnaround_that_no_crew_could_keep_is_a_warning(minutes, warned):
    settings = replace(SETTINGS, mission=replace(SETTINGS.mission, turnaround_min=minutes))
    assert ("hasty-swap" in codes(judged(settings=settings).warnings)) == warned
