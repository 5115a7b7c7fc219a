from dataclasses import replace

import pytest

from mavlink_bridge.upload.crew_settings import crew_settings
from mavlink_bridge.upload.parameters import best_return, fence_room, safe_parameters
from planner.flight import Return
from tests.mavlink_bridge.upload.stand_in import (
    FLIGHT,
    LOW_RETURN,
    PLAN,
    STOCK,
    TOWN,
    ZONED,
    as_4_7,
    hilly,
    inspect,
    sortie,
    with_setting,
)
from tests.sitl.scenes import place

NO_SAFE_RETURN = Return(41.234, "cross a no-fly zone")


@pytest.mark.parametrize("spell", [dict, as_4_7], ids=["4.5", "4.7"])
@pytest.mark.parametrize("failsafe", [LOW_RETURN, Return(41.234), NO_SAFE_RETURN])
def test_the_file_makes_a_stock_vehicle_fit_for_a_start_on_the_clock(spell, failsafe):
    case = {"plan": ZONED, "failsafe": failsafe, "start_in_s": 600}
    assert inspect(base=spell(STOCK), **case).faults
    found = inspect(base=spell(STOCK | safe_parameters(ZONED, sortie(FLIGHT, failsafe))), **case)
    assert (found.faults, found.to_set) == ([], {})


@pytest.mark.parametrize(
    ("lost_link", "own_airspace", "options"),
    [("auto", True, 24), ("auto", False, 27), ("continue", True, 27), ("return", False, 24)],
)
def test_the_file_plans_every_failsafe_and_holds_no_threshold_calibration_or_limit(lost_link, own_airspace, options):
    plan = with_setting("mission", replace(PLAN, own_airspace=own_airspace), lost_link=lost_link)
    expected = {"FS_THR_ENABLE": 5, "FENCE_ACTION": 5, "FS_DR_ENABLE": 4, "BATT_FS_LOW_ACT": 4, "BATT_FS_CRT_ACT": 4}
    expected |= {"FS_OPTIONS": options, "SRTL_ACCURACY": 2, "SRTL_POINTS": 300, "WPNAV_SPEED": 650, "WPNAV_RADIUS": 200}
    expected |= {"RTL_ALT": 1500, "RTL_ALT_TYPE": 0, "RTL_CLIMB_MIN": 0, "RTL_ALT_FINAL": 0}
    expected |= {"FENCE_ENABLE": 1, "AUTO_OPTIONS": 6, "DISARM_DELAY": 0, "MIS_RESTART": 0}
    assert safe_parameters(plan, sortie(replace(FLIGHT, speed_m_per_s=6.5))) == expected


def test_the_crew_is_told_what_no_file_can_set():
    def values(west_m, up_m):
        flight = replace(FLIGHT, station=replace(FLIGHT.station, position=place(-west_m, 0, up_m)))
        return {each.name: each.value for each in crew_settings(PLAN, sortie(flight))}

    always = {"BATT_LOW_MAH": None, "FLTMODE": None}
    assert (values(30, 28.5), values(30, 28.7)) == (always, always | {"BARO_GND_TEMP": 15})
    assert values(399.5, 20.5) == always | {"FENCE_ALT_MAX": 25, "FENCE_RADIUS": 404, "FENCE_ENABLE": 1}


def test_an_older_plan_keeps_the_values_of_its_release():
    older = replace(PLAN, is_older=True)
    always = {"RTL_ALT_TYPE": 0, "RTL_CLIMB_MIN": 0, "FENCE_ENABLE": 1, "AUTO_OPTIONS": 6, "DISARM_DELAY": 0}
    always["MIS_RESTART"] = 0
    assert safe_parameters(older, sortie(FLIGHT, LOW_RETURN)) == always | {"RTL_ALT": 1500}
    failsafes = {"FS_THR_ENABLE": 5, "FENCE_ACTION": 5, "FS_DR_ENABLE": 4}
    assert safe_parameters(older, sortie(FLIGHT, NO_SAFE_RETURN)) == always | failsafes | {
        "RTL_ALT": 4124,
        "RTL_CONE_SLOPE": 0,
    }


def test_the_return_is_lowered_from_the_stock_height_only_for_a_ceiling():
    def height_cm(plan, height_m=12):
        return safe_parameters(plan, sortie(FLIGHT, Return(height_m)))["RTL_ALT"]

    assert height_cm(with_setting("airspace", max_height_m=15)) == 1500
    assert height_cm(with_setting("airspace", max_height_m=14.9)) == height_cm(hilly()) == 1200
    assert (height_cm(hilly(), 1), height_cm(PLAN, 16.1), height_cm(PLAN, 16.1001)) == (200, 1610, 1611)


def test_the_cone_is_switched_off_wherever_something_could_stand_under_it():
    cases = (PLAN, 15), (PLAN, 15.1), (TOWN, 12), (hilly(), 12)
    assert ["RTL_CONE_SLOPE" in safe_parameters(plan, sortie(FLIGHT, Return(m))) for plan, m in cases] == [
        False,
        True,
        True,
        True,
    ]


@pytest.mark.parametrize(("west_m", "up_m", "on"), [(295.9, 95.9, True), (296.1, 20, False), (30, 96.1, False)])
def test_the_fence_is_left_off_where_the_stock_limits_would_end_the_flight(west_m, up_m, on):
    flight = replace(FLIGHT, station=replace(FLIGHT.station, position=place(-west_m, 0, up_m)))
    assert ("FENCE_ENABLE" in safe_parameters(PLAN, sortie(flight, LOW_RETURN))) == on


def test_an_older_folder_with_no_return_height_still_gets_the_best_one():
    assert best_return(PLAN, sortie(failsafe=Return(33))) == Return(33)
    assert best_return(PLAN, sortie(failsafe=None)) == Return(12)


def test_terrain_alone_switches_the_cone_off():
    bare_hill = replace(PLAN, site=replace(hilly().site, buildings=()))
    assert safe_parameters(bare_hill, sortie(FLIGHT, LOW_RETURN))["RTL_CONE_SLOPE"] == 0


def test_the_defaults_of_4_5_convert_to_those_of_4_7():
    newer = {"RTL_ALT_M": 15, "WP_SPD_UP": 2.5, "WP_SPD_DN": 1.5, "WP_ACC": 2.5, "WP_ACC_Z": 1, "WP_JERK": 1}
    newer |= {"WP_SPD": 10, "WP_RADIUS_M": 2, "LAND_SPD_MS": 0.5, "LAND_ALT_LOW_M": 10, "ATC_RATE_WPY_MAX": 60}
    assert newer.items() <= as_4_7(STOCK).items()
    assert as_4_7({"LAND_SPEED_HIGH": 150}) == {"LAND_SPD_HIGH_MS": 1.5}


def test_a_fences_limits_are_rounded_away_from_the_flight():
    flight = replace(FLIGHT, station=replace(FLIGHT.station, position=place(-30.5, 0, 14.5)))
    assert fence_room(PLAN, sortie(flight, Return(20.5))) == (25, 35, 10)
