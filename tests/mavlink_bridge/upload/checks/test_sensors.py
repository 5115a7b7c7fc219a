import math
from dataclasses import replace

import pytest

from planner.vehicle.timing import longest_return_s
from tests.mavlink_bridge.upload.stand_in import FLIGHT, PLAN, SOUND, as_4_7, passes, warning, with_setting
from tests.sitl.scenes import place


def test_a_battery_without_a_monitor_or_a_threshold_is_a_warning():
    assert warning("no-battery-monitor BATT_MONITOR", BATT_MONITOR=0) == {}
    for volts in (0, 10.5):
        assert warning("battery-threshold-unset BATT_LOW_MAH", BATT_LOW_MAH=0, BATT_LOW_VOLT=volts) == {}
    assert warning("battery-threshold-unjudged BATT_LOW_MAH", 21, BATT_LOW_MAH=0) == {}
    assert warning("battery-threshold-unjudged BATT_LOW_MAH", 21, BATT_MONITOR=3) == {}


def test_the_threshold_must_leave_the_way_home_and_5_percent():
    endurance_min = longest_return_s(FLIGHT, PLAN.settings) / 60 / 0.095
    plan = with_setting("vehicle", endurance_min=endurance_min)
    assert passes(plan=plan, BATT_LOW_MAH=1500)
    assert warning("battery-threshold-low BATT_LOW_MAH", 1499, 15, plan=plan, BATT_LOW_MAH=1499) == {}
    assert passes(plan=with_setting("vehicle", endurance_min=math.inf), BATT_LOW_MAH=1)


@pytest.mark.parametrize("temperature_c", [0, 35])
def test_4_5_needs_the_standard_temperature_where_the_barometer_errs_by_more_than_the_position(temperature_c):
    low, high = (replace(FLIGHT, station=replace(FLIGHT.station, position=place(-30, 0, m))) for m in (28.5, 28.7))
    assert passes(flight=low, BARO_GND_TEMP=temperature_c) and passes(flight=high, BARO_GND_TEMP=15)
    assert passes(flight=high, base=as_4_7(SOUND), BARO_GND_TEMP=temperature_c)
    assert warning("odd-parameter BARO_GND_TEMP", 15, flight=high, BARO_GND_TEMP=temperature_c) == {}
