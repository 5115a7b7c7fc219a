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
    kinds,
    passes,
    refusal,
    warning,
)

HIGH = Return(38)
UNSAFE = Return(12, "cross a no-fly zone")
SMART = {"FS_THR_ENABLE": 5, "FENCE_ACTION": 5, "FS_DR_ENABLE": 4}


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
    assert inspect(failsafe=over, RTL_ALT=13_000, **SMART).faults == []
    assert inspect(failsafe=over, **SMART).to_set == {"RTL_ALT": 13_000}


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
    ("name", "straight", "cure"),
    [
        ("FS_THR_ENABLE", {1, 2, 4, 6, 8}, 5),
        ("FENCE_ACTION", {1, 3, 6, 7, 8}, 5),
        ("FS_GCS_ENABLE", {1, 2, 3, 6, 8}, 4),
        ("FS_DR_ENABLE", {2, 3, 6, 8}, 4),
        ("BATT_FS_LOW_ACT", {2, 3, 6, 8}, 4),
        ("BATT_FS_CRT_ACT", {2, 3, 6, 8}, 1),
        ("BATT2_FS_LOW_ACT", {2, 3, 6, 8}, 4),
        ("BATT9_FS_CRT_ACT", {2, 3, 6, 8}, 1),
    ],
)
def test_with_no_safe_return_no_failsafe_may_fly_straight_home(name, straight, cure):
    for value in range(9):
        found = inspect(failsafe=UNSAFE, **SMART | {name: value})
        assert (len(found.faults), found.to_set) == ((1, {name: cure}) if value in straight else (0, {}))
    assert passes(**{name: min(straight)})


def test_with_no_safe_return_the_pilot_is_told_and_smartrtl_must_exist():
    assert warning("no-safe-return", failsafe=UNSAFE, SRTL_POINTS=1, **SMART) == {}
    found = inspect(failsafe=UNSAFE, SRTL_POINTS=0, **SMART)
    assert (found.faults, kinds(found.warnings)) == ([], ["odd-parameter SRTL_POINTS", "no-safe-return"])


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
