import numpy as np
import pytest

from planner.routing.schedule.traffic import Bookings, least_slip_s
from tests.planner.routing.legs import closest_m, random_leg

GAP_M = 15.0


def slipped(leg, slip_s):
    return leg + np.repeat([0, slip_s], [8, 4])


@pytest.mark.parametrize(("baro_m", "short_m"), [(0, 0), (8, 0.12)])
def test_the_slip_is_enough_and_hardly_more(baro_m, short_m):
    """The barometers are tried in steps, between which the gap may shrink by 1 part in 128."""
    rng, slips = np.random.default_rng(2), 0
    for _ in range(300):
        leg, booked = random_leg(rng, baro_m), np.array([random_leg(rng, baro_m) for _ in range(2)])
        slip_s = least_slip_s(leg[None], booked, GAP_M)
        assert min(closest_m(slipped(leg, slip_s), other) for other in booked) >= GAP_M - short_m
        if slip_s >= 2:
            slips += 1
            assert min(closest_m(slipped(leg, s), o) for o in booked for s in (slip_s - 2, slip_s - 1)) < GAP_M + 0.5
    assert slips > 30


def test_a_vehicle_follows_another_down_a_long_lane_without_waiting_for_its_end():
    lane = np.array([[0, 0, 30, 800, 0, 30, 0, 0, 0, 100, 10, 110]], dtype=float)
    assert least_slip_s(lane, lane, 12.0) == 12


def test_bookings_give_the_trips_that_are_near_and_no_others():
    bookings = Bookings(100.0)
    for flight, x in enumerate((-105.0, 95.0, 5000.0, 0.0)):
        bookings.add(flight, np.array([[x, 0, 0, x, 0, 30, 0, 0, 0, 1, 2, 3]], dtype=float))
    del bookings.trips[3]
    near = bookings.near(np.array([[[-95.0, 0, 0], [90, 0, 30]]]), 12.0)
    assert bookings.legs_of(near)[:, 0].tolist() == [-105, 95]
