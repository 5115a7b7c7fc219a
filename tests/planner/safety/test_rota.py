"""Each rule of relief, just inside and just outside its limit."""

from dataclasses import replace

import pytest

from planner.flight import Duty, Flight, Pose, Rota, Waypoint
from planner.safety import judge_fleet
from planner.settings import Mission, Settings
from planner.vehicle.timing import longest_flight_s
from tests.builders import make_users
from tests.planner.routing.scenes import OPEN, place

SETTINGS = Settings(mission=Mission(relief=True, service_min=20, turnaround_min=2))
USERS = make_users([0, 200, 1.5])
ROTA = Rota((1,), {1: Duty(1, 1), 2: Duty(1, 2), 3: Duty(1, 1)})


def sortie(east_m, start_s, hold_s=600):
    top = (Waypoint(place(east_m, 0, 20)),)
    return Flight(place(east_m, 0), top, Pose(place(east_m, 150, 20), 0, -20), hold_s, top, 8, start_s)


def judged(second_s=500, third_s=1000, *, settings=SETTINGS, **changes):
    flights = {1: sortie(0, 0), 2: sortie(20, second_s), 3: replace(sortie(0, third_s), **changes)}
    return judge_fleet(flights, USERS, OPEN, settings, ROTA)


def test_a_sound_rota_serves_for_its_whole_window():
    safety = judged()
    assert (safety.faults, round(safety.service_s, 6), round(safety.min_separation_m)) == ((), 1200, 20)


@pytest.mark.parametrize(
    ("shared_s", "fault"), [(10, None), (9, "together at station 1 for only 9 s"), (-1, "no aircraft for 1 s")]
)
def test_a_handover_takes_ten_seconds(shared_s, fault):
    held_s = judged().shifts.held_s
    faults = judged(second_s=500 + int(held_s[1][1] - held_s[2][0]) - shared_s).faults
    assert [fault in text for text in faults] == [True] * bool(fault)


def test_the_last_sortie_must_stay_until_the_service_ends():
    shifts = judged().shifts
    hold_s = 600 - int(shifts.held_s[3][1] - shifts.window_s[1])
    assert judged(hold_s=hold_s).faults == ()
    assert "station 1 may have no aircraft for 1 s" in judged(hold_s=hold_s - 1).faults[0]


def test_an_aircraft_needs_its_turnaround_after_its_latest_landing():
    first_s = int(longest_flight_s(sortie(0, 0), SETTINGS) + 120 + 10) + 1
    assert judged(third_s=first_s).faults == ()
    assert judged(third_s=first_s - 1).faults == (
        "aircraft 1 may have 119 s on its pad between sorties 1 and 3, under turnaround_min (2)",
    )


@pytest.mark.parametrize(("east_m", "count"), [(-0.4, 0), (-0.6, 1)])
def test_an_aircraft_starts_where_it_landed(east_m, count):
    assert sum("must land on its own pad" in text for text in judged(pad=place(east_m, 0)).faults) == count


@pytest.mark.parametrize(("east_m", "count"), [(11.9, 0), (12.1, 1)])
def test_a_relief_keeps_its_separation_from_the_aircraft_that_it_relieves(east_m, count):
    faults = judged(station=Pose(place(east_m, 150, 20), 0, -20)).faults
    assert [text[:8] for text in faults if "within separation_m" in text] == ["sortie 2"] * count


@pytest.mark.parametrize("missing", [1, 2, 3])
def test_any_missing_sortie_leaves_a_gap(missing):
    flights = {n: sortie(20 * (n == 2), 500 * (n - 1)) for n in (1, 2, 3) if n != missing}
    safety = judge_fleet(flights, USERS, OPEN, SETTINGS, ROTA)
    assert safety.service_s < 1100 and safety.faults[0].startswith("station 1 may have no aircraft for")


def test_a_station_with_no_sortie_at_all_is_never_held():
    safety = judge_fleet({1: sortie(0, 0, 1300)}, USERS, OPEN, SETTINGS, Rota((1, 2), {1: Duty(1, 1)}))
    assert safety.service_s == 0 and safety.faults[0].startswith("station 2 may have no aircraft for 1,200 s")


@pytest.mark.parametrize(("minutes", "warned"), [(3, False), (2.9, True)])
def test_a_turnaround_that_no_crew_could_keep_is_a_warning(minutes, warned):
    settings = replace(SETTINGS, mission=replace(SETTINGS.mission, turnaround_min=minutes))
    assert any("little time to swap" in warning for warning in judged(settings=settings).warnings) == warned
