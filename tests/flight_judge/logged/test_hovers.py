import tomllib

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from benchmarks.log_files import write_dataflash, write_tlog
from hoverlink import Vehicle, review
from tests.builders import codes
from tests.flight_judge.logged.flights import hovering, without


@pytest.fixture
def reviewed(tmp_path):
    def reviewed(flight, kind="4.7.0"):
        if kind == "tlog":
            return review(write_tlog(tmp_path / "a.tlog", [(1, flight)]))
        return review(write_dataflash(tmp_path / "a.bin", [flight], kind))

    return reviewed


def circling(radius_m, period_s, height_m=0.0, heading_deg=0.0):
    def stray(time_s):
        turn = 2 * np.pi * time_s / period_s
        return radius_m * np.cos(turn), radius_m * np.sin(turn), height_m * np.sin(turn), heading_deg * np.sin(turn)

    return stray


def pasted(result):
    return Vehicle(**tomllib.loads(result.settings)["vehicle"])


@pytest.mark.parametrize("kind", ["3.3", "4.5.1", "4.7.0", "tlog"])
def test_the_scatter_and_the_power_are_those_that_were_flown(reviewed, kind):
    """The heading swings through north."""
    (hover,) = reviewed(hovering(circling(0.4, 10, 0.2, 2), watts=300, nose_up_deg=6), kind).logs[0].hovers
    assert hover.seconds == pytest.approx(58, abs=1)
    assert (hover.level_rms_m, hover.level_peak_m) == pytest.approx((0.4, 0.4), abs=0.03)
    assert (hover.height_rms_m, hover.height_peak_m) == pytest.approx((0.2 / 2**0.5, 0.2), abs=0.02)
    assert (hover.heading_rms_deg, hover.heading_peak_deg) == pytest.approx((2 / 2**0.5, 2), abs=0.05)
    assert (hover.tilt_mean_deg, hover.tilt_peak_deg, hover.height_m, hover.watts) == (6, 0, 20, 300)
    assert hover.beam_peak_deg == (None if kind == "3.3" else pytest.approx(2 * np.cos(np.pi / 4), abs=0.05))


@pytest.mark.parametrize(("seconds", "hovers"), [(11, 0), (13, 1)])
def test_a_pause_is_no_hover(reviewed, seconds, hovers):
    result = reviewed(hovering(seconds=seconds))
    assert (len(result.logs[0].hovers), codes(result.warnings)) == (hovers, [] if hovers else ["no-hover"])


@pytest.mark.parametrize(
    "flight",
    [
        hovering(mode=mav.COPTER_MODE_STABILIZE),
        hovering(lambda time_s: (0.3 * time_s, 0, 0, 0)),
        hovering(lambda time_s: (0, 0, 0, 2 * time_s)),
        hovering(circling(15, 20), 200),
    ],
    ids=["by hand", "creeping", "turning", "circling"],
)
def test_what_the_autopilot_did_not_hold_is_no_hover(reviewed, flight):
    assert reviewed(flight).logs[0].hovers == ()


def test_a_move_or_a_silence_parts_two_hovers_and_a_gust_does_not(reviewed):
    moved = hovering(lambda time_s: (np.interp(time_s, [28, 32], [0, 8]), 0, 0, 0))
    for flight in (moved, without(hovering(), 25, 35)):
        assert [hover.level_peak_m < 0.3 for hover in reviewed(flight).logs[0].hovers] == [True, True]
    (hover,) = reviewed(hovering(lambda time_s: (np.interp(time_s, [28, 30, 32], [0, 3, 0]), 0, 0, 0))).logs[0].hovers
    assert hover.level_peak_m == pytest.approx(2.9, abs=0.05)


def test_a_steady_log_lowers_no_allowance_and_raises_no_endurance(reviewed):
    result = reviewed(hovering(seconds=400, lasts_min=50))
    assert tomllib.loads(result.settings) == {"vehicle": {}}
    assert [each.measured for each in result.allowances] == [0, 0, pytest.approx(50, abs=4)]


def test_rough_air_raises_the_allowances_and_a_weak_battery_lowers_the_endurance(reviewed):
    vehicle = pasted(reviewed(hovering(circling(3, 15, heading_deg=8), 200, lasts_min=12.5)))
    assert 3 <= vehicle.position_error_m <= 3.3
    assert 5.6 <= vehicle.pointing_error_deg <= 6.1
    assert vehicle.endurance_min == 12


@pytest.mark.parametrize("kind", ["3.3", "tlog"])
@pytest.mark.parametrize(("lasts_min", "is_measured"), [(11, True), (16, False)])
def test_endurance_needs_a_tenth_of_the_battery(reviewed, kind, lasts_min, is_measured):
    assert (reviewed(hovering(lasts_min=lasts_min), kind).allowances[2].measured is not None) == is_measured


def test_a_vehicle_with_no_current_sensor_has_no_power_and_no_endurance(reviewed):
    result = reviewed(hovering(watts=0, lasts_min=5))
    assert (result.logs[0].hovers[0].watts, result.allowances[2].measured) == (None, None)
