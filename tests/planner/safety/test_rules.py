"""Each rule fails on a flight that breaks it, and on nothing else."""

import dataclasses
import math
import re

import numpy as np
import pytest
import shapely

from planner.findings import about
from planner.flight import Fence
from planner.site import Site, Terrain, Zones
from tests.builders import FRAME, codes
from tests.planner.routing.scenes import hills
from tests.planner.safety.flights import FENCE, box, built, flight, judge, leg_of, pitched, ridge, ring, zoned
from tests.planner.told import figures, of


def test_a_sound_flight_passes():
    safety = judge()
    assert (safety.faults, safety.warnings, safety.min_separation_m) == ((), (), None)
    assert 350 < safety.service_s < 410


SMALL_TERRAIN = Site(FRAME, terrain=Terrain.on_map(np.zeros((2, 2)), (-150, -150, 150, 150)))
CIRCLE = ring(*((100 + 200 * math.cos(n / 14), 200 * math.sin(n / 14)) for n in range(85)))
FAULTS = [
    ("station-too-low", {9, 10}, {"one": flight(station=(200, 0, 9))}),
    ("station-too-low", {30, 31}, {"obstacle_clearance_m": 31}),
    ("station-too-high", {120.1, 120}, {"one": flight(station=(200, 0, 120.1))}),
    ("station-unknown-ground", set(), {"site": SMALL_TERRAIN}),
    ("station-pitch", {21}, {"one": pitched(21.0)}),
    ("station-pitch", {-60}, {"pitch_min_deg": -45}),
    ("station-pitch", set(), {"one": pitched(math.nan)}),
    ("station-near-user", {9}, {"people": [(200, 0, 21)]}),
    ("station-near-building", {4}, {"site": built(204, -5, 220, 5, 40)}),
    ("station-in-building", set(), {"site": built(190, -5, 220, 5, 40), "obstacle_clearance_m": 0}),
    ("station-in-zone", set(), {"site": zoned(190, -5, 220, 5)}),
    ("station-near-zone", {1}, {"site": zoned(201, -5, 220, 5)}),
    ("pad-off-ground", {6}, {"one": flight(pad_alt_m=6)}),
    ("too-high", {125}, {"one": flight([(0, 0, 30), (99, 0, 125)], back=[(0, 0, 30)])}),
    ("too-high", {130}, {"site": ridge(-100)}),
    ("near-ground", {4}, {"one": flight(back=[(99, 0, 4), (0, 0, 30)])}),
    ("near-ground", {3}, {"site": ridge(27)}),
    ("into-ground", set(), {"site": ridge(31), "obstacle_clearance_m": 0}),
    ("unknown-ground", set(), {"site": ridge(math.nan)}),
    ("near-building", {4}, {"site": built(90, -5, 110, 5, 26)}),
    ("near-building", {3}, {"site": built(-20, -5, -3, 5, 8)}),
    ("into-building", set(), {"site": built(-9, 40, 9, 60, 8), "one": flight(back=[(0, 50, 30)])}),
    ("into-building", set(), {"site": built(100, -5, 101, 5, 40), "obstacle_clearance_m": 0}),
    ("in-zone", set(), {"site": zoned(100, -5, 100.01, 5)}),
    ("near-zone", {1.5}, {"site": zoned(100, 1.5, 110, 5)}),
    ("near-user", {3}, {"people": [(100, 0, 27)]}),
    ("near-user", {2}, {"people": [(100, 0, 28), (0, 1.5, 1.5)]}),
    ("fence-breach", set(), {"one": flight(fence=Fence((box(-50, -90, 150, 90),)))}),
    ("fence-breach", set(), {"one": flight(fence=Fence((box(-50, -90, 250, 90), box(500, 0, 600, 90))))}),
    ("fence-breach", set(), {"one": flight(fence=Fence(FENCE.inside, (box(-30, -30, 230, 30),)))}),
    ("near-fence", {1}, {"one": flight(fence=Fence(FENCE.inside, (box(90, 1, 99, 9),)))}),
    ("fence-too-large", {687}, {"one": flight(fence=Fence((CIRCLE,)))}),
    ("fence-unsound", set(), {"one": flight(fence=Fence((ring((-50, -90), (250, 90), (250, -90), (-50, 90)),)))}),
    ("fence-unsound", set(), {"one": flight(fence=Fence((ring((0, 0), (1, 1)),)))}),
    ("fence-too-wide", set(), {"site": zoned(100, 50, 110, 60)}),
    ("fence-too-wide", set(), {"site": zoned(100, 50, 110, 60), "one": flight(fence=Fence())}),
    ("fence-too-wide", set(), {"site": Site(FRAME, zones=Zones(shapely.box(-49, -90, 250, 90)))}),
    ("station-empty", set(), {"one": flight(hold_s=320)}),
    ("station-empty", set(), {"start_tolerance_s": 60}),
    ("long-hold", {65_535}, {"one": flight(hold_s=65_536), "endurance_min": math.inf}),
    ("endurance", {10, 20}, {"endurance_min": 10}),
    ("no-landing", set(), {"one": flight(back=[])}),
    ("no-take-off", set(), {"one": dataclasses.replace(flight(), outbound=())}),
    ("no-speed", {0}, {"one": flight(speed=0)}),
    ("off-the-earth", set(), {"one": flight(station=(200, 0, math.nan))}),
    ("route-too-long", {500}, {"one": flight(station=(3e6, 0, 30))}),
]


@pytest.mark.parametrize(("code", "values", "case"), FAULTS)
def test_a_broken_rule_is_a_fault_with_its_subject_and_its_values(code, values, case):
    (fault,) = of(code, judge(**case).faults)
    assert fault.subject == about("station" if code == "station-empty" else "sortie", 7)
    assert str(fault.subject) in fault and values <= figures(fault)


@pytest.mark.parametrize(
    ("code", "leg", "case"),
    [
        ("too-high", "out", {"one": flight([(0, 0, 30), (99, 0, 125)], back=[(0, 0, 30)])}),
        ("near-ground", "back", {"one": flight(back=[(99, 0, 4), (0, 0, 30)])}),
        ("near-building", "take-off", {"site": built(-20, -5, -3, 5, 8)}),
        ("into-building", "landing", {"site": built(-9, 40, 9, 60, 8), "one": flight(back=[(0, 50, 30)])}),
    ],
)
def test_a_fault_on_the_way_has_the_place_and_time_of_its_leg(code, leg, case):
    assert [leg_of(fault) for fault in of(code, judge(**case).faults)] == [leg]


def test_a_fault_at_the_station_or_the_pad_has_that_place():
    one = flight(station=(200, 0, 9), pad_alt_m=6, start_s=100)
    safety = judge(one)
    (low,), (raised,) = of("station-too-low", safety.faults), of("pad-off-ground", safety.faults)
    assert (low.place, raised.place) == (one.station.position, one.pad)
    assert 100 + 200 / 8 < low.time_s < safety.shifts.held_s[7][0]


def test_a_short_hold_leaves_the_station_empty_from_when_it_may_end():
    safety = judge(flight(hold_s=320))
    assert codes(safety.faults) == ["station-empty"] and 200 < safety.service_s < 300
    assert safety.faults[0].time_s == pytest.approx(safety.shifts.held_s[7][1], abs=0.06)
    assert math.ceil(300 - safety.service_s) in figures(safety.faults[0].text)


def test_a_battery_that_is_too_small_is_told_by_how_much_and_when():
    safety = judge(endurance_min=10)
    (fault,), needed_min = safety.faults, safety.longest_flight_s / 60
    assert 9 < needed_min < 10 and fault.time_s == 8 * 60
    assert {round(needed_min, 1), math.ceil(10 * (needed_min - 8)) / 10} <= figures(fault.text)


WARNINGS = [
    ("passes-users", "sortie", {8}, {"people": [(100, 0, 22)]}),
    ("crowded-pad", "aircraft", {6}, {"people": [(0, 6, 1.5)]}),
    ("steep-pad", "aircraft", {17}, {"site": Site(FRAME, terrain=hills(lambda x, y: 0.3 * y))}),
    ("no-fence", "sortie", set(), {"one": flight(fence=Fence())}),
]


@pytest.mark.parametrize(("code", "kind", "values", "case"), WARNINGS)
def test_a_doubtful_flight_passes_with_a_warning(code, kind, values, case):
    safety = judge(**case)
    (warning,) = of(code, safety.warnings)
    assert not safety.faults
    assert warning.subject == about(kind, 7) and values <= figures(warning)


@pytest.mark.parametrize(
    "case",
    [
        {"site": built(90, -5, 110, 5, 25)},
        {"site": ridge(25)},
        {"one": flight([(0, 0, 120)], (200, 0, 120))},
        {"one": flight([(0, 0, 30), (0, 0, 30), (200, 0, 30)], wait_s=0)},
        {"one": flight(fence=Fence((), (box(100, 50, 110, 60),))), "site": zoned(100, 50, 110, 60)},
    ],
)
def test_a_flight_right_at_a_limit_or_with_repeated_waypoints_passes(case):
    assert judge(**case).faults == ()


def test_a_route_may_pass_the_user_who_crowds_its_pad_as_near_as_the_pad_is():
    assert judge(people=[(0, 2, 30)]).faults == ()
    (fault,) = judge(people=[(2, 1, 30)]).faults
    assert fault.code == "near-user" and 1 in figures(fault)


def test_a_corner_without_a_wait_is_judged_as_it_is_cut():
    site, out = built(60, 5.1, 94.9, 50, 60), [(0, 0, 30), (100, 0, 30)]
    assert not judge(flight(out, (100, 80, 30)), site).faults
    assert codes(judge(flight(out, (100, 80, 30), wait_s=0), site).faults) == ["near-building"]


def test_each_cure_for_the_endurance_works():
    fault = judge(endurance_min=10).faults[0]
    endurance_min, service_min = map(float, re.findall(r"_min to ([\d.]+)", fault.remedy))
    assert not judge(endurance_min=endurance_min).faults
    assert judge(endurance_min=endurance_min - 0.2).faults
    shorter = flight(hold_s=round(420 - 60 * (5 - service_min)))
    assert not judge(shorter, endurance_min=10, service_min=service_min).faults
