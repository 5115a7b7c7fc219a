from dataclasses import replace

import pytest

from mavlink_bridge.mission.fence import fence_items
from planner.flight import Fence, Return, Waypoint
from tests.mavlink_bridge.upload.stand_in import (
    FLIGHT,
    MISSION,
    ZONED,
    inspect,
    kinds,
    passes,
    refusal,
    square,
    warning,
)
from tests.sitl.scenes import place

UNFENCED = replace(MISSION, fence=())
AROUND, ACROSS = square(-31, 1), square(-20, -19)


@pytest.mark.parametrize(("parameters", "value"), [({"FENCE_ENABLE": 0}, 1), ({"FENCE_TYPE": 3}, 7)])
def test_an_idle_fence_stops_the_upload_only_where_there_are_zones(parameters, value):
    (name,) = cure = dict.fromkeys(parameters, value)
    assert (
        warning(f"wrong-parameter {name}", **parameters)
        == refusal(f"wrong-parameter {name}", plan=ZONED, **parameters)
        == cure
    )
    assert passes(mission=UNFENCED, plan=ZONED, **parameters)


def test_a_fence_that_switches_itself_on_counts_as_on():
    assert passes(FENCE_ENABLE=0, FENCE_AUTOENABLE=1)
    assert refusal("wrong-parameter FENCE_RADIUS", FENCE_ENABLE=0, FENCE_AUTOENABLE=1, FENCE_RADIUS=20)


@pytest.mark.parametrize(
    ("name", "bit", "limit", "step"),
    [("FENCE_ALT_MAX", 1, 24, -0.1), ("FENCE_RADIUS", 2, 34, -0.1), ("FENCE_ALT_MIN", 8, 11, 0.1)],
)
def test_the_vehicles_own_limits_must_leave_the_margin_and_the_hover_error(name, bit, limit, step):
    flight = replace(FLIGHT, station=replace(FLIGHT.station, position=place(-29.9, 0, 20)))
    assert passes(flight=flight, FENCE_TYPE=4 | bit, **{name: limit})
    assert refusal(f"wrong-parameter {name}", flight=flight, FENCE_TYPE=4 | bit, **{name: limit + step}) == {
        name: limit
    }
    assert passes(flight=flight, FENCE_TYPE=15 - bit, **{name: limit + step})


def test_the_way_out_and_the_way_back_count_as_much_as_the_station():
    for leg in ("outbound", "inbound"):
        flight = replace(FLIGHT, **{leg: (Waypoint(place(0, 0, 50.5)),)})
        assert refusal("wrong-parameter FENCE_ALT_MAX", flight=flight, FENCE_ALT_MAX=54) == {"FENCE_ALT_MAX": 55}


def test_the_ceiling_must_allow_for_the_return_and_the_vehicles_own_margin():
    high = {"failsafe": Return(60), "RTL_ALT": 6000}
    assert passes(FENCE_ALT_MAX=64, **high)
    assert refusal("wrong-parameter FENCE_ALT_MAX", FENCE_ALT_MAX=63.9, **high) == {"FENCE_ALT_MAX": 64}
    assert refusal("wrong-parameter FENCE_ALT_MAX", FENCE_ALT_MAX=63.9, FENCE_MARGIN=0, **high) == {"FENCE_ALT_MAX": 64}
    assert refusal("wrong-parameter FENCE_ALT_MAX", FENCE_ALT_MAX=64, FENCE_MARGIN=3, **high) == {"FENCE_ALT_MAX": 65}


def test_no_ceiling_is_raised_for_a_return_that_must_not_be_flown():
    smart = {"FS_THR_ENABLE": 5, "FENCE_ACTION": 5, "FS_DR_ENABLE": 4, "RTL_ALT": 13_000}
    assert inspect(failsafe=Return(130, "rise above the ceiling"), FENCE_ALT_MAX=24, **smart).faults == []


def test_the_limits_of_a_fence_that_is_off_matter_only_if_it_must_be_switched_on():
    tight = {"FENCE_ENABLE": 0, "FENCE_ALT_MAX": 10}
    free, bound = inspect(**tight), inspect(plan=ZONED, **tight)
    assert (free.faults, len(free.warnings), free.to_set) == ([], 2, {"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 24})
    assert (bound.faults, bound.warnings) == (free.warnings, [])
    assert passes(mission=UNFENCED, **tight)
    assert refusal("wrong-parameter FENCE_ALT_MAX", mission=UNFENCED, FENCE_TYPE=1, FENCE_ALT_MAX=10)


def test_a_limit_from_another_datum_is_named_as_not_checked():
    assert warning("odd-parameter FENCE_ALT_MAX_TP", 24, FENCE_ALT_MAX_TP=0, FENCE_ALT_MAX=10) == {}
    assert warning("odd-parameter FENCE_ALT_MIN_TP", 3, FENCE_TYPE=12, FENCE_ALT_MIN_TP=3) == {}
    assert refusal("wrong-parameter FENCE_ALT_MAX", FENCE_ALT_MAX_TP=1, FENCE_ALT_MAX=10)


@pytest.mark.parametrize(
    ("fence", "allowed"),
    [
        (Fence((AROUND,)), True),
        (Fence((square(-29, 1),)), False),
        (Fence((square(-31, -1),)), False),
        (Fence((AROUND, square(-29, 1))), False),
        (Fence(outside=(square(1, 9),)), True),
        (Fence((AROUND,), (square(1, 9), ACROSS)), False),
    ],
)
def test_a_fence_that_the_vehicle_keeps_must_allow_the_route(fence, allowed):
    found = inspect(mission=UNFENCED, held_fence=fence_items(fence))
    assert (kinds(found.faults), found.warnings) == ([] if allowed else ["crosses-fence"], [])


def test_a_held_fence_that_is_broken_is_a_fault_unless_it_is_idle():
    broken = fence_items(Fence((AROUND,)))[:2]
    assert refusal("crosses-fence", mission=UNFENCED, held_fence=broken) == {}
    assert passes(mission=UNFENCED, held_fence=broken, FENCE_TYPE=3)
    assert passes(mission=UNFENCED, held_fence=broken, FENCE_ENABLE=0)


def test_a_held_fence_that_the_plans_would_replace_is_not_dropped_in_silence():
    assert warning("crosses-fence", held_fence=fence_items(Fence(outside=(ACROSS,)))) == {}


def test_polygons_that_are_selected_but_nowhere_to_be_had_are_a_warning():
    assert warning("no-polygon", mission=UNFENCED) == {}
