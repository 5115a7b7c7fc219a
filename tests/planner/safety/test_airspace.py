"""Own airspace: which pairs of sorties only their timing keeps apart."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from planner.findings import about
from planner.flight import Sortie
from planner.safety import judge_fleet
from planner.vehicle.limits import CORNER_CUT_M
from planner.vehicle.relief import REUSE_S
from planner.vehicle.timing import longest_flight_s
from tests.builders import codes, make_users
from tests.planner.routing.legs import least_apart_m, sampled
from tests.planner.routing.scenes import DEFAULTS, FAR_USER, OPEN, flight_through, numbered, on_map, with_settings
from tests.planner.safety import flights
from tests.planner.told import figures, of, spot

EASTWARD = flight_through([(-200, 0, 20)], (200, 0, 20))
CUT_ASIDE_M = CORNER_CUT_M / math.sqrt(2)


def judge(*fleet, straight=None, **settings):
    rota = fleet if isinstance(fleet[0], Sortie) else numbered(dict(enumerate(fleet, 1)))
    return judge_fleet(rota, make_users(FAR_USER), OPEN, with_settings(**settings), straight=straight)


def northward(start_s=0):
    return flight_through([(0, -200, 20)], (0, 200, 20), start_s=start_s)


@pytest.mark.parametrize(
    ("settings", "wanted_m"),
    [
        ({}, 12),
        ({"separation_m": 20, "position_error_m": 3}, 26),
        ({"position_error_m": 0}, 8),
        ({"separation_m": 0}, 4),
        ({"separation_m": 0, "position_error_m": 0}, 1),
    ],
)
def test_flights_side_by_side_need_the_separation_and_both_errors(settings, wanted_m):
    inside, outside = (
        judge(EASTWARD, flight_through([(-200, y, 20)], (200, y, 20)), **settings)
        for y in (wanted_m - 0.02, wanted_m - 0.07)
    )
    assert inside.sharing.own_airspace and "shared-airspace" not in codes(inside.warnings)
    assert not outside.sharing.own_airspace
    assert outside.sharing.too_near == ((1, 2, pytest.approx(wanted_m - 0.07, abs=0.015)),)


def test_routes_that_only_the_timetable_keeps_apart_are_fit_but_named():
    safety = judge(EASTWARD, northward(start_s=200), flight_through([(400, 0, 20)], (210, 0, 20)), service_min=1)
    assert "separation" not in codes(safety.faults)
    assert safety.sharing.too_near == ((1, 2, pytest.approx(0, abs=0.01)), (1, 3, pytest.approx(10, abs=0.02)))
    (warning,) = of("shared-airspace", safety.warnings)
    assert warning.subject == about("sortie", 1, 2, 3) and {0, 10, 12} <= figures(warning)
    assert spot(warning) == pytest.approx([0, 0, 20], abs=1)


@pytest.mark.parametrize(("past_m", "own"), [(-0.02, True), (0.1, False)])
def test_a_cut_corner_counts(past_m, own):
    """The second flight climbs inside a corner of the first, which SmartRTL cuts toward it."""
    turning = flight_through([(-60, 0, 20), (0, 0, 20)], (0, 60, 20))
    cut = sampled([(-60 + CUT_ASIDE_M, 0, 20 - CUT_ASIDE_M), (-CUT_ASIDE_M, CUT_ASIDE_M, 20)], 0.01)
    inset_m = np.arange(12, 15, 0.005)
    gaps_m = np.hypot(cut[:, 0] + inset_m[:, None], cut[:, 1] - inset_m[:, None]).min(axis=1)
    at_m = inset_m[np.argmax(gaps_m >= 12)] - past_m
    assert at_m > 13
    assert judge(turning, flight_through([(-at_m, at_m, 25)], (-at_m, at_m, 26))).sharing.own_airspace == own


def test_a_way_home_of_its_own_counts_too():
    beside = flight_through([(-200, 60, 20)], (200, 60, 20))
    round_about = flight_through([(-200, 0, 20)], (200, 0, 20), [(0, 55, 20), (-200, 0, 20)])
    assert judge(EASTWARD, beside).sharing.own_airspace
    assert judge(round_about, beside).sharing.too_near == ((1, 2, pytest.approx(5, abs=0.02)),)


@pytest.mark.parametrize(("straight", "own"), [({}, True), ({2: 15}, True), ({1: 15}, False), ({1: 70}, True)])
def test_a_straight_return_takes_the_air_inside_a_bend_unless_it_is_high(straight, own):
    bent = flight_through([(0, 0, 20), (0, 200, 20)], (200, 200, 20))
    inside = flight_through([(60, 120, 24)], (60, 120, 25))
    assert judge(bent, inside, straight=straight).sharing.own_airspace == own


def test_the_pairs_match_brute_force_to_within_a_cut_corner():
    rng, counts = np.random.default_rng(4), np.zeros(2)
    for _ in range(8):
        fleet = [flight_through(out, end) for *out, end in rng.uniform([0, 0, 15], [250, 250, 119], (5, 3, 3))]
        named = {(one, other): gap_m for one, other, gap_m in judge(*fleet).sharing.too_near}
        runs = [sampled(on_map(flight)[:4]) for flight in fleet]
        for one, other in itertools.combinations(range(5), 2):
            true_m, judged_m = least_apart_m(runs[one], runs[other]), named.get((one + 1, other + 1), 12)
            assert min(true_m, 12) - 2 * CORNER_CUT_M - 1 < judged_m < true_m + 0.05
            counts[int(judged_m < 12)] += 1
    assert counts.min() > 15


FREE_AT_S = math.ceil(longest_flight_s(EASTWARD, DEFAULTS) + REUSE_S + 2 * DEFAULTS.mission.start_tolerance_s)


@pytest.mark.parametrize(("start_s", "waits_for"), [(FREE_AT_S, {2: (1,)}), (FREE_AT_S - 1, {})])
def test_airspace_is_free_two_minutes_after_the_latest_landing(start_s, waits_for):
    sharing = judge(EASTWARD, northward(start_s)).sharing
    assert (sharing.own_airspace, sharing.waits_for) == (bool(waits_for), waits_for)


def test_a_sortie_waits_for_the_last_of_each_other_aircraft_whose_airspace_it_uses():
    far = flight_through([(900, 0, 20)], (950, 0, 20))
    turns = [(1, northward(9000)), (2, EASTWARD), (3, far), (2, replace(EASTWARD, start_s=4000))]
    turns += [(4, flight_through([(50, -200, 20)], (-50, 200, 20), start_s=2000))]
    safety = judge(*(Sortie(n, n, aircraft, flight) for n, (aircraft, flight) in enumerate(turns, 1)))
    assert safety.sharing.own_airspace and safety.sharing.waits_for == {1: (4, 5), 4: (5,), 5: (2,)}
    assert safety.noted_on(Sortie(1, 1, 1, far)).waits_for == (4, 5)


def test_one_aircraft_shares_nothing_with_itself():
    sharing = judge(Sortie(1, 1, 1, EASTWARD), Sortie(2, 1, 1, replace(EASTWARD, start_s=FREE_AT_S - 60))).sharing
    assert (sharing.own_airspace, sharing.waits_for) == (True, {})


@pytest.mark.parametrize(("past_m", "warned"), [(-0.2, False), (0.2, True)])
def test_a_return_that_cuts_toward_a_building_or_a_zone_is_warned_of(past_m, warned):
    """Each leg of the way back runs from 2.1 m inside the corner to an end that is 200 m off."""
    bent = flights.flight([(0, 0, 20), (200, 0, 20)], (200, 200, 20))
    inset_m = CUT_ASIDE_M * 0.975 + 5 - past_m
    safety = flights.judge(bent, flights.built(150, inset_m, 200 - inset_m, 50, 60))
    assert ("return-near-obstacle" in codes(safety.warnings)) == warned and "near-building" not in codes(safety.faults)
    inset_m = CUT_ASIDE_M - past_m
    safety = flights.judge(bent, flights.zoned(150, inset_m, 200 - inset_m, 50), position_error_m=1)
    assert ("return-in-zone" in codes(safety.warnings)) == warned and "near-zone" not in codes(safety.faults)
