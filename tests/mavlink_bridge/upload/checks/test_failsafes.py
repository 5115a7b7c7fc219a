from dataclasses import replace

import pytest
import shapely

from planner.flight import Return
from planner.site import Ceiling, Zones
from tests.mavlink_bridge.upload.stand_in import (
    FLIGHT,
    PLAN,
    SOUND,
    TOWN,
    as_4_7,
    hilly,
    inspect,
    passes,
    refusal,
    warning,
)

HIGH = Return(38)
UNSAFE = Return(12, "cross a no-fly zone")
OLDER = replace(PLAN, is_older=True)


def test_the_return_must_be_high_enough_to_the_centimetre():
    assert passes(failsafe=HIGH, RTL_ALT=3800)
    assert refusal("wrong-parameter RTL_ALT", 3800, 38, failsafe=HIGH, RTL_ALT=3799) == {"RTL_ALT": 3800}
    assert refusal("wrong-parameter RTL_ALT", 38, failsafe=HIGH, RTL_ALT=38) == {"RTL_ALT": 3800}
    assert passes(RTL_ALT=1200)
    assert refusal("wrong-parameter RTL_ALT", 12, RTL_ALT=1199) == {"RTL_ALT": 1500}


def test_4_7_has_its_return_in_metres():
    base = as_4_7(SOUND)
    assert passes(failsafe=Return(38.3), base=base, RTL_ALT_M=38.3)
    assert refusal("wrong-parameter RTL_ALT_M", 37.99, failsafe=HIGH, base=base, RTL_ALT_M=37.99) == {"RTL_ALT_M": 38}
    assert refusal("wrong-parameter RTL_ALT_M", 120, failsafe=HIGH, base=base, RTL_ALT_M=3800) == {"RTL_ALT_M": 38}
    assert refusal("wrong-parameter RTL_CLIMB_MIN_M", 101, base=base, RTL_CLIMB_MIN_M=101) == {"RTL_CLIMB_MIN_M": 0}
    assert warning("wrong-parameter RTL_ALT_FINAL_M", 1, base=base, RTL_ALT_FINAL_M=1) == {"RTL_ALT_FINAL_M": 0}
    assert warning("wrong-parameter RTL_SPEED_MS", 7, base=base, RTL_SPEED_MS=7) == {"RTL_SPEED_MS": 0}


def test_the_return_must_stay_under_the_ceiling():
    assert passes(RTL_ALT=12_000)
    assert refusal("wrong-parameter RTL_ALT", 120, RTL_ALT=12_001) == {"RTL_ALT": 1500}
    assert passes(plan=hilly(), RTL_ALT=1200)
    assert warning("wrong-parameter RTL_ALT", plan=hilly(), RTL_ALT=1201) == {"RTL_ALT": 1200}


def test_the_best_return_is_asked_for_even_above_the_ceiling():
    over = Return(130, "rise above the ceiling")
    assert inspect(failsafe=over, RTL_ALT=13_000).faults == []
    assert inspect(failsafe=over).to_set == {"RTL_ALT": 13_000}


def test_the_cone_must_be_off_where_it_could_lower_a_return_into_something():
    assert passes(RTL_CONE_SLOPE=3)
    assert passes(plan=TOWN, RTL_CONE_SLOPE=0.49)
    assert refusal("wrong-parameter RTL_CONE_SLOPE", plan=TOWN, RTL_CONE_SLOPE=0.5) == {"RTL_CONE_SLOPE": 0}


def test_a_climb_before_the_return_must_stay_under_the_ceiling():
    assert passes(RTL_CLIMB_MIN=10_000)
    assert refusal("wrong-parameter RTL_CLIMB_MIN", 120, RTL_CLIMB_MIN=10_001) == {"RTL_CLIMB_MIN": 0}
    assert warning("wrong-parameter RTL_CLIMB_MIN", plan=hilly(), RTL_ALT=1200, RTL_CLIMB_MIN=1) == {"RTL_CLIMB_MIN": 0}
    assert passes(plan=hilly(), RTL_ALT=1200, RTL_CLIMB_MIN=-1)


def test_a_return_must_be_measured_from_the_pad():
    assert refusal("wrong-parameter RTL_ALT_TYPE", RTL_ALT_TYPE=1) == {"RTL_ALT_TYPE": 0}


@pytest.mark.parametrize(
    ("name", "inside", "outside", "cure"),
    [
        ("RTL_ALT_FINAL", 0, 1, 0),
        ("RTL_LOIT_TIME", 5000, 5001, 5000),
        ("RTL_SPEED", 800, 799, 0),
        ("RTL_SPEED", 0, 1, 0),
    ],
)
def test_a_return_that_takes_longer_is_a_warning(name, inside, outside, cure):
    assert passes(**{name: inside})
    assert warning(f"wrong-parameter {name}", outside, **{name: outside}) == {name: cure}


def test_rally_points_stop_the_upload_where_there_is_something_to_hit():
    assert warning("rally-points", RALLY_TOTAL=1) == refusal("rally-points", plan=TOWN, RALLY_TOTAL=1) == {}


@pytest.mark.parametrize(
    ("name", "straight", "allowed", "cure"),
    [
        ("FS_THR_ENABLE", {1, 2, 4, 6, 8}, {5}, 5),
        ("FENCE_ACTION", {1, 3, 6, 7, 8}, {5}, 5),
        ("FS_GCS_ENABLE", {1, 2, 3, 6, 8}, {0, 4}, 4),
        ("FS_DR_ENABLE", {2, 3, 6, 8}, {0, 1, 4}, 4),
        ("BATT_FS_LOW_ACT", {2, 3, 6, 8}, {4}, 4),
        ("BATT_FS_CRT_ACT", {2, 3, 6, 8}, {1, 4}, 4),
        ("BATT2_FS_LOW_ACT", {2, 3, 6, 8}, {0, 4}, 4),
        ("BATT9_FS_CRT_ACT", {2, 3, 6, 8}, {0, 1, 4}, 4),
    ],
)
def test_every_failsafe_must_retrace_the_route(name, straight, allowed, cure):
    for value in range(9):
        found = inspect(**{name: value})
        assert (len(found.faults), found.to_set) == ((0, {}) if value in allowed else (1, {name: cure}))
        assert len(inspect(plan=OLDER, failsafe=UNSAFE, **{name: value}).faults) == (value in straight)
    assert inspect(plan=OLDER, **{name: min(straight)}).faults == []


def test_an_older_plan_is_only_warned_of_a_straight_return_that_clears_the_site():
    assert warning("wrong-parameter FS_THR_ENABLE", plan=OLDER, FS_THR_ENABLE=1) == {"FS_THR_ENABLE": 5}


def test_the_ground_stations_failsafe_is_warned_of_and_can_stand_in_for_the_transmitters():
    assert warning("odd-parameter FS_GCS_ENABLE", FS_GCS_ENABLE=4) == {}
    assert inspect(FS_GCS_ENABLE=4, FS_THR_ENABLE=0).faults == []
    assert inspect(FS_GCS_ENABLE=4, FS_THR_ENABLE=1).faults


def test_a_landing_must_be_finished_and_a_lost_link_do_as_planned():
    returning = replace(PLAN, own_airspace=True)
    assert passes(FS_OPTIONS=11) and passes(plan=returning, FS_OPTIONS=8)
    for value in (3, 9, 10):
        assert refusal("wrong-parameter FS_OPTIONS", FS_OPTIONS=value) == {"FS_OPTIONS": 11}
    assert refusal("wrong-parameter FS_OPTIONS", plan=returning, FS_OPTIONS=32 + 9) == {"FS_OPTIONS": 32 + 8}


@pytest.mark.parametrize(
    ("name", "inside", "outside", "cure"),
    [
        ("SRTL_ACCURACY", 2, 2.1, 2),
        ("SRTL_ACCURACY", 1, 0, 2),
        ("SRTL_POINTS", 300, 299, 300),
        ("WPNAV_SPEED", 761, 759, 800),
        ("WPNAV_SPEED", 839, 841, 800),
    ],
)
def test_a_return_must_keep_to_the_route_and_its_speed(name, inside, outside, cure):
    assert passes(**{name: inside})
    assert refusal(f"wrong-parameter {name}", **{name: outside}) == {name: cure}


def test_4_7_has_its_speed_in_metres():
    assert refusal("wrong-parameter WP_SPD", base=as_4_7(SOUND), WP_SPD=2) == {"WP_SPD": 8}


def test_a_failsafe_that_is_not_reported_stops_the_upload():
    assert refusal("parameter-unread BATT_FS_LOW_ACT", BATT_FS_LOW_ACT=None) == {}


@pytest.mark.parametrize(
    ("name", "straight", "smart"),
    [("FLTMODE1", 6, 21), ("FLTMODE6", 27, 21), ("RC5_OPTION", 4, 42), ("RC16_OPTION", 99, 42)],
)
def test_a_switch_that_gives_rtl_is_a_warning(name, straight, smart):
    assert passes(**{name: smart})
    assert warning(f"rtl-switch {name}", smart, **{name: straight}) == {}


def test_the_pilot_is_told_of_no_safe_return_and_of_a_drift_without_gnss():
    assert warning("no-safe-return", failsafe=UNSAFE) == {}
    assert warning("wrong-parameter FS_EKF_ACTION", FS_EKF_ACTION=2) == {"FS_EKF_ACTION": 1}


@pytest.mark.parametrize("above_ground", [True, False])
def test_a_zones_ceiling_binds_the_return_too(above_ground):
    def capped(height_m, area=None):
        top_m = height_m if above_ground else FLIGHT.pad.alt_m + height_m
        ceiling = Ceiling(area or shapely.box(-99, -99, 99, 99), top_m, above_ground)
        return replace(PLAN, site=replace(PLAN.site, zones=Zones(ceilings=(ceiling,))))

    assert passes(plan=capped(40), RTL_ALT=3800)
    assert refusal("wrong-parameter RTL_ALT", 38, plan=capped(40), RTL_ALT=3801) == {"RTL_ALT": 1500}
    assert refusal("wrong-parameter RTL_ALT", 14.9, plan=capped(16.9), RTL_ALT=1500) == {"RTL_ALT": 1200}
    assert refusal("wrong-parameter RTL_CLIMB_MIN", 38, plan=capped(40), RTL_CLIMB_MIN=3000) == {"RTL_CLIMB_MIN": 0}
    assert passes(plan=capped(40, shapely.box(90, 90, 99, 99)), RTL_ALT=6000)
