import itertools

import numpy as np
import pytest

from planner.findings import about
from planner.safety import judge_fleet
from planner.safety.leg_distance import _closest_m
from planner.safety.trajectories import build_trajectories
from tests.builders import codes, make_users
from tests.planner.routing.legs import closest_m, random_leg
from tests.planner.routing.scenes import FAR_USER, OPEN, flight_through, numbered, with_settings
from tests.planner.told import figures, of, spot

EASTWARD = flight_through([(-200, 0, 30)], (200, 0, 30), hold_s=900)


def judge(other, **settings):
    settings = with_settings(**{"service_min": 1, "height_error_percent": 0, **settings})
    return judge_fleet(numbered({1: EASTWARD, 2: other}), make_users(FAR_USER), OPEN, settings)


def assert_near(findings, code, gap_m, at=None):
    """Sorties 1 and 2 are found that far apart, and there on the map."""
    (finding,) = of(code, findings)
    assert finding.subject == about("sortie", 1, 2) and gap_m in figures(finding)
    assert at is None or spot(finding)[: len(at)] == pytest.approx(at, abs=0.1)


def northward(alt_m=30, start_s=0):
    return flight_through([(0, -200, alt_m)], (0, 200, alt_m), start_s=start_s)


@pytest.mark.parametrize("baro_m", [0, 8])
def test_the_closest_approach_matches_brute_force(baro_m):
    rng, met = np.random.default_rng(5), 0
    for _ in range(400):
        a, b = random_leg(rng, baro_m), random_leg(rng, baro_m)
        exact_m, sampled_m = _closest_m(a, b, np.empty((8, 2)), np.empty((8, 2))), closest_m(a, b)
        assert exact_m <= sampled_m + 1e-6
        if np.isfinite(sampled_m):
            met += 1
            assert exact_m > sampled_m - 1.5
    assert met > 200


def test_legs_that_cross_at_one_time_are_a_fault():
    safety = judge(northward())
    assert codes(safety.faults) == ["separation"] and 0 < safety.faults[0].time_s < 30
    assert_near(safety.faults, "separation", 0, (0, 0, 30))


def test_legs_that_cross_at_different_heights_pass():
    safety = judge(northward(43))
    assert not safety.faults
    assert safety.min_separation_m == pytest.approx(13, abs=0.01)


def test_a_gap_that_leaves_no_room_for_position_error_is_a_warning():
    safety = judge(northward(39))
    assert not safety.faults
    assert_near(safety.warnings, "tight-separation", 9)


@pytest.mark.parametrize(("tolerance_s", "slowdown", "safe"), [(0, 0, True), (10, 0, False), (0, 40, False)])
def test_a_lead_in_time_must_outlast_the_tolerances(tolerance_s, slowdown, safe):
    safety = judge(northward(start_s=20), start_tolerance_s=tolerance_s, wind_slowdown_percent=slowdown)
    assert (not safety.faults) == safe


def test_a_vehicle_at_its_station_is_in_the_way():
    other = flight_through([(200, -100, 35)], (200, 100, 35), start_s=200)
    assert_near(judge(other).faults, "separation", 5, (200, 0, 32.5))
    assert judge(other).faults[0].time_s > 200


def test_a_vehicle_on_its_pad_is_in_the_way():
    other = flight_through([(0, 0, 20)], (0, 100, 20), start_s=300)
    assert_near(judge(other, separation_m=35).faults, "separation", 30, (0, 0, 15))


def test_vehicles_far_apart_report_their_true_distance():
    other = flight_through([(0, 5000, 30)], (200, 4000, 30))
    assert judge(other).min_separation_m == pytest.approx(4000, abs=0.1)


def test_one_late_arrival_and_one_early_leaver_are_named():
    (fault,) = judge(northward(60, start_s=850)).faults
    assert (fault.code, fault.subject) == ("station-empty", about("station", 1))
    assert "sortie 2" in fault.remedy and "sortie 1" in fault.remedy


def test_a_long_list_of_faults_is_cut_short():
    safety = judge_fleet(
        numbered(dict.fromkeys(range(1, 31), EASTWARD)), make_users(FAR_USER), OPEN, with_settings(endurance_min=9)
    )
    *listed, rest = of("separation", safety.faults)
    assert (len(listed), rest.subject, figures(rest)) == (50, None, {385})
    assert [fault.subject.ids for fault in of("endurance", safety.faults)][9:] == [(10,), tuple(range(11, 31))]


@pytest.mark.parametrize("seed", range(40))
def test_no_pair_of_legs_is_passed_over(seed):
    rng = np.random.default_rng(seed)
    flights = {}
    for number in range(1, 5):
        corner = rng.uniform([0, 0, 10], [250, 250, 60])
        *out, station, back = corner + rng.uniform([-70, -70, 0], [70, 70, 40], (4, 3))
        flights[number] = flight_through(out, station, [back], start_s=int(rng.integers(60)), hold_s=20)
    settings = with_settings(separation_m=60, service_min=0.1)
    fleet, gaps_m = build_trajectories(numbered(flights), OPEN, settings), {}
    for i, j in itertools.combinations(range(len(fleet.legs)), 2):
        if (pair := (fleet.owner[i] + 1, fleet.owner[j] + 1))[0] != pair[1]:
            gap_m = _closest_m(fleet.legs[i], fleet.legs[j], np.empty((8, 2)), np.empty((8, 2)))
            gaps_m[pair] = min(gaps_m.get(pair, np.inf), gap_m)
    safety = judge_fleet(numbered(flights), make_users(FAR_USER), OPEN, settings)
    named = {fault.subject.ids for fault in of("separation", safety.faults)}
    assert named == {pair for pair, gap_m in gaps_m.items() if gap_m < 59.96}
    assert safety.min_separation_m == pytest.approx(min(gaps_m.values()))


def test_flights_side_by_side_and_end_to_end_are_compared():
    for pad, station in (((-200, 7.9, 30), (200, 7.9, 30)), ((600, 0, 30), (207.9, 0, 30))):
        assert_near(judge(flight_through([pad], station)).faults, "separation", 7.9)


def test_one_tight_pair_among_roomy_ones_is_warned_of_even_at_the_limit():
    flights = {1: EASTWARD, 2: northward(37.98), 3: flight_through([(100, -200, 60)], (100, 200, 60))}
    safety = judge_fleet(
        numbered(flights), make_users(FAR_USER), OPEN, with_settings(service_min=1, height_error_percent=0)
    )
    assert not safety.faults
    assert_near(safety.warnings, "tight-separation", 8)


def test_legs_that_share_only_a_moment_at_their_crossing_still_meet_there():
    times = [0, 2, 0.2, 2.2]
    eastward, northward = np.array([[-10, 0, 0, 10, 0, 0, 0, 0, *times], [0, -10, 1, 0, 10, 1, 0, 0, *times]])
    assert _closest_m(eastward, northward, np.empty((8, 2)), np.empty((8, 2))) == pytest.approx(1)
