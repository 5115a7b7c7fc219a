import numpy as np
import pytest

from flight_judge.flown.holds import held_span
from flight_judge.recording import Track
from mavlink_bridge.link.gimbal import Mount
from tests.sitl.scenes import pair_plan, place

TIME_S = np.arange(0, 300, 0.25)


def span_with(azimuth_deg):
    spot = place(-30, 0, 20)
    poses = np.array([(spot.lat, spot.lon, spot.alt_m, each, -40) for each in azimuth_deg])
    items = np.where(TIME_S < 290, 6, 8)
    return held_span(Track(TIME_S, poses, np.zeros(len(TIME_S)), items, None, True, (), Mount()), (6, 8), pair_plan())


def test_a_heading_that_creeps_for_minutes_is_held_from_the_end_of_the_turn():
    assert span_with(np.minimum(60 * TIME_S, 180) + TIME_S / 75) == pytest.approx((4, 299.75), abs=0.3)


def test_a_slow_turn_is_no_part_of_the_hold():
    assert span_with(np.minimum(4 * TIME_S, 180)) == pytest.approx((45.7, 299.75), abs=0.3)
    assert span_with(4 * TIME_S) is None
