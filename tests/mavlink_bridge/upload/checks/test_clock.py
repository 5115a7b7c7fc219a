from dataclasses import replace

import pytest

from mavlink_bridge.link.queries import Clock
from tests.mavlink_bridge.upload.stand_in import (
    FLIGHT,
    NOW,
    passes,
    refusal,
    warning,
)


def test_a_start_by_hand_needs_no_clock():
    assert passes(ahead_s=None, DISARM_DELAY=10, BRD_RTC_TYPES=0)


def test_the_vehicle_must_stay_armed_and_have_the_time_from_gnss():
    assert refusal("wrong-parameter DISARM_DELAY", start_in_s=600, DISARM_DELAY=1) == {"DISARM_DELAY": 0}
    assert refusal("no-time", start_in_s=600, ahead_s=None) == {}
    assert refusal("wrong-parameter BRD_RTC_TYPES", start_in_s=600, BRD_RTC_TYPES=6) == {"BRD_RTC_TYPES": 7}
    assert passes(start_in_s=600, BRD_RTC_TYPES=7)


def test_its_own_time_must_be_a_minute_to_twelve_hours_ahead_by_its_own_clock():
    assert passes(start_in_s=60) and passes(start_in_s=43_200)
    assert refusal("no-time-to-arm", start_in_s=60, ahead_s=0.5) == refusal("no-time-to-arm", start_in_s=-86_000) == {}
    assert refusal("start-too-far", start_in_s=43_200, ahead_s=-0.5) == {}
    assert passes(start_in_s=-3540, flight=replace(FLIGHT, start_s=3600))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_clock_that_differs_from_the_computers_is_trusted_only_from_gnss_and_only_so_far(sign):
    assert passes(start_in_s=900, ahead_s=sign * 2, BRD_RTC_TYPES=3)
    assert refusal("clock-off", 2, start_in_s=900, ahead_s=sign * 2.1, BRD_RTC_TYPES=3) == {}
    assert warning("clock-off", 2, start_in_s=900, ahead_s=sign * 2.1) == {}
    assert warning("clock-off", 300, start_in_s=900, ahead_s=sign * 300) == {}
    assert refusal("clock-off", 301, start_in_s=900, ahead_s=sign * 301) == {}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_vehicles_clocks_must_agree_with_each_other(sign):
    assert passes(start_in_s=600, ahead_s=sign, others=Clock(NOW, -sign))
    assert refusal("clocks-differ", start_in_s=600, ahead_s=sign, others=Clock(NOW, -1.1 * sign)) == {}


def test_simulators_keep_their_own_time():
    assert warning("clocks-differ", start_in_s=600, others=Clock(NOW, 9), SIM_SPEEDUP=1) == {}
    assert warning("clock-off", 400, start_in_s=900, ahead_s=400, SIM_SPEEDUP=1.5) == {}
    assert refusal("clock-off", 400, start_in_s=900, ahead_s=400, SIM_SPEEDUP=1) == {}
