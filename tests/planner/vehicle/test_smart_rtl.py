import math

import numpy as np
import pytest

from planner.vehicle.limits import CORNER_CUT_M
from planner.vehicle.smart_rtl import there_and_back
from planner.vehicle.timing import BARO, TURN_BACK_S, longest_return_s, timeline
from tests.planner.routing.scenes import DEFAULTS, flight_through, with_settings


def cut_corners(corners):
    route, back = np.split(there_and_back(np.array(corners, dtype=float), 0.0, 0.0), 2)
    assert np.array_equal(route[:, :3], corners[:-1]) and np.array_equal(route[:, 3:6], corners[1:])
    assert np.array_equal(back[1:, :3], back[:-1, 3:6])
    return np.vstack([back[:, :3], back[-1, 3:6]])


def test_the_way_back_keeps_its_ends_and_cuts_inside_a_right_angle():
    aside_m = CORNER_CUT_M / math.sqrt(2)
    cut = cut_corners([[0, 0, 0], [0, 0, 30], [100, 0, 30]])
    assert cut == pytest.approx(np.array([[0, 0, 0], [aside_m, 0, 30 - aside_m], [100, 0, 30]]))


@pytest.mark.parametrize("corners", [[[0, 0, 0], [0, 0, 30], [0, 0, 60]], [[0, 0, 0], [0, 0, 30], [0, 0, 30]]])
def test_a_straight_route_is_not_cut(corners):
    assert cut_corners(corners) == pytest.approx(np.array(corners))


def test_each_cut_lies_between_its_two_legs_and_within_the_bound():
    rng = np.random.default_rng(0)
    for _ in range(200):
        corners = np.cumsum(rng.normal(size=(3, 3)) * rng.choice([1, 5, 50], (3, 1)), axis=0)
        step = cut_corners(corners)[1] - corners[1]
        legs = (corners[[0, 2]] - corners[1]).T
        shares = np.linalg.lstsq(legs, step)[0]
        assert legs @ shares == pytest.approx(step, abs=1e-6) and (shares > 0).all() and (shares <= 0.5 + 1e-9).all()
        assert np.linalg.norm(step) <= CORNER_CUT_M + 1e-9


def test_the_barometer_counts_from_the_pad_both_up_and_down():
    legs = there_and_back(np.array([[0, 0, 500], [0, 0, 510], [300, 0, 600], [900, 0, 420]], dtype=float), 0.1, 2.0)
    assert legs[:3, BARO:] == pytest.approx(np.array([[0, 0], [0, 8], [8, 6]]))
    assert legs[3:, BARO:] == pytest.approx(np.maximum(0.1 * np.abs(legs[3:, [2, 5]] - 500) - 2, 0))


def test_a_return_takes_the_trip_home_and_more_where_that_is_not_the_way_out():
    same = flight_through([(0, 0, 30)], (400, 0, 30))
    other = flight_through([(0, 0, 30)], (400, 0, 30), [(400, 20, 30), (0, 20, 30), (0, 0, 30)])
    home_s = timeline(same).land_s - timeline(same).leave_s
    assert longest_return_s(same, with_settings(wind_slowdown_percent=0)) == pytest.approx(
        TURN_BACK_S + 1.05 * home_s, abs=0.1
    )
    assert longest_return_s(other, DEFAULTS) > longest_return_s(same, DEFAULTS) + 400 / 4.8


def test_a_route_that_reads_the_same_both_ways_may_still_go_on_beyond_its_station():
    assert flight_through([(0, 0, 30)], (90, 0, 30)).comes_back_as_it_went
    assert not flight_through([(0, 0, 30)], (90, 0, 30), [(200, 0, 30), (90, 0, 30), (0, 0, 30)]).comes_back_as_it_went
