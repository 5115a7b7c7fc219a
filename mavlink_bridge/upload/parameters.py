"""The parameters that a vehicle needs for its part in a plan. Hoverlink names them, and never sets them.

Names and units are those of ArduPilot 4.6 and earlier.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import shapely

from mavlink_bridge.upload.way_home import FAILSAFE_ACTIONS, STOCK_WAY_HOME, way_home_parameters
from planner.flight import Flight, Return, Sortie
from planner.geodesy import ground_distance_m
from planner.plan import Plan
from planner.vehicle.limits import FENCE_MARGIN_M

FENCE_CEILING, FENCE_CIRCLE, FENCE_POLYGON, FENCE_FLOOR = 1, 2, 4, 8  # the bits of FENCE_TYPE
ARM_IN_AUTO, TAKE_OFF_UNTHROTTLED, IGNORE_YAW_STICK, WEATHERVANE = 1, 2, 4, 128  # the bits of AUTO_OPTIONS
RENAMED_IN_4_7 = {
    "RTL_ALT": ("RTL_ALT_M", 0.01),
    "RTL_ALT_FINAL": ("RTL_ALT_FINAL_M", 0.01),
    "RTL_CLIMB_MIN": ("RTL_CLIMB_MIN_M", 0.01),
    "RTL_SPEED": ("RTL_SPEED_MS", 0.01),
    "WPNAV_SPEED": ("WP_SPD", 0.01),
    "WPNAV_SPEED_UP": ("WP_SPD_UP", 0.01),
    "WPNAV_SPEED_DN": ("WP_SPD_DN", 0.01),
    "WPNAV_ACCEL": ("WP_ACC", 0.01),
    "WPNAV_ACCEL_Z": ("WP_ACC_Z", 0.01),
    "WPNAV_JERK": ("WP_JERK", 1),
    "WPNAV_RADIUS": ("WP_RADIUS_M", 0.01),
    "LAND_SPEED": ("LAND_SPD_MS", 0.01),
    "LAND_SPEED_HIGH": ("LAND_SPD_HIGH_MS", 0.01),
    "LAND_ALT_LOW": ("LAND_ALT_LOW_M", 0.01),
    "ATC_SLEW_YAW": ("ATC_RATE_WPY_MAX", 0.01),
}
"""Each parameter's name from ArduPilot 4.7 on, and the factor that converts its value."""
_IN_CENTIMETRES = ("RTL_ALT", "RTL_ALT_FINAL", "RTL_CLIMB_MIN")
_LEAST_RETURN_M, _STOCK_RETURN_M = 2, 15  # ArduCopter's floor for RTL_ALT, and its default
_STOCK_CEILING_M, _STOCK_RADIUS_M = 100, 300  # FENCE_ALT_MAX and FENCE_RADIUS, which the stock FENCE_TYPE selects


class FenceRoom(NamedTuple):
    """The tightest FENCE_ALT_MAX, FENCE_RADIUS and FENCE_ALT_MIN that a flight fits in."""

    ceiling_m: int
    radius_m: int
    floor_m: int


def best_return(plan: Plan, sortie: Sortie) -> Return:
    """The failsafe return as planned. Where an older folder holds no height at all, it is worked out again."""
    if sortie.failsafe:
        return sortie.failsafe
    from planner.safety import judge_fleet  # slow to import, and seldom needed

    return judge_fleet([sortie], plan.users, plan.flight_site, plan.settings).returns[sortie.id]


def least_return_cm(failsafe: Return) -> int:
    return math.ceil(round(100 * max(failsafe.height_m, _LEAST_RETURN_M), 3))


def lowest_ceiling_m(plan: Plan, flight: Flight) -> float:
    """How high above the pad a return may fly over level ground, under the settings and every zone on its way."""
    if not plan.site.zones.ceilings:
        return round(plan.settings.airspace.max_height_m, 2)
    error_m, corners = plan.settings.vehicle.position_error_m, plan.site.frame.map_points(flight.route)
    swept = shapely.multipoints(corners[:, :2]).convex_hull
    heights_m = [
        ceiling.height_m - error_m - (0 if ceiling.above_ground else flight.pad.alt_m)
        for ceiling in plan.site.zones.ceilings
        if ceiling.area.dwithin(swept, error_m)
    ]
    return round(min([plan.settings.airspace.max_height_m, *heights_m]), 2)


def spoils_the_return(values: Mapping[str, float], planned: Mapping[str, float], failsafe: Return) -> list[str]:
    """The names of the planned parameters that these values, of either naming, change so that a return is not safe."""
    spoiled = []
    for old_name, old_value in planned.items():
        for name, value in dict([(old_name, old_value), as_in_4_7(old_name, old_value)]).items():
            given = values.get(name, math.nan)
            if old_name == "RTL_ALT":
                is_safe = given >= value * least_return_cm(failsafe) / old_value - 1e-6
            elif old_name in FAILSAFE_ACTIONS:
                is_safe = not FAILSAFE_ACTIONS[old_name].is_straight(given)
            else:
                is_safe = given == value or not old_name.startswith("RTL_")
            if not is_safe:
                spoiled.append(name)
    return spoiled


def safe_parameters(plan: Plan, sortie: Sortie) -> dict[str, float]:
    """What a sortie's files set: no calibration or battery threshold, and nothing that loosens a fence.

    They suit all the sorties of one aircraft, so that nobody loads parameters at a battery swap.
    An older plan keeps the values that its release wrote.
    """
    failsafe, flights = best_return(plan, sortie), _flights_of_its_aircraft(plan, sortie)
    values: dict[str, float] = {"RTL_ALT": least_return_cm(failsafe)}
    if not plan.site.has_terrain and all(lowest_ceiling_m(plan, each) >= _STOCK_RETURN_M for each in flights):
        values["RTL_ALT"] = max(values["RTL_ALT"], 100 * _STOCK_RETURN_M)  # there may be trees that no file shows
    if plan.site.has_terrain or plan.flight_site.buildings or failsafe.height_m > _STOCK_RETURN_M:
        values["RTL_CONE_SLOPE"] = 0  # the cone lowers a return that starts near home, whatever stands there
    values |= {"RTL_ALT_TYPE": 0, "RTL_CLIMB_MIN": 0}
    if not plan.is_older:
        values |= {"RTL_ALT_FINAL": 0} | way_home_parameters(plan, sortie.flight)
    elif failsafe.hazard:
        values |= {
            name: action.retrace for name, action in FAILSAFE_ACTIONS.items() if action.is_straight(action.stock)
        }
    room = fence_room(plan, sortie)
    # This switches on the vehicle's ceiling and circle too, and only its crew may widen those.
    if all(map(_has_fence, flights)) and room.ceiling_m <= _STOCK_CEILING_M and room.radius_m <= _STOCK_RADIUS_M:
        values["FENCE_ENABLE"] = 1
    return values | {"AUTO_OPTIONS": TAKE_OFF_UNTHROTTLED | IGNORE_YAW_STICK, "DISARM_DELAY": 0, "MIS_RESTART": 0}


def fence_room(plan: Plan, sortie: Sortie, fence_margin_m: float = FENCE_MARGIN_M) -> FenceRoom:
    """For every sortie of the aircraft, and for the return, which the autopilot keeps under its fence's ceiling."""
    pad, failsafe = sortie.flight.pad, best_return(plan, sortie)
    route = {place for flight in _flights_of_its_aircraft(plan, sortie) for place in flight.route}
    heights_m = [place.alt_m - pad.alt_m for place in route]
    margin_m = fence_margin_m + plan.settings.vehicle.position_error_m
    return FenceRoom(
        ceiling_m=math.ceil(max(*heights_m, failsafe.safe_height_m or 0) + margin_m),
        radius_m=math.ceil(max(ground_distance_m(pad, place) for place in route) + margin_m),
        floor_m=math.floor(min(heights_m) - margin_m),
    )


def as_in_4_7(name: str, value: float) -> tuple[str, float]:
    new_name, factor = RENAMED_IN_4_7.get(name, (name, 1))
    return new_name, round(value * factor, 6)


def once_loaded(values: Mapping[str, float]) -> tuple[dict[str, float], dict[str, float]]:
    """What a stock vehicle holds after loading a file: one before ArduPilot 4.7, and one from then on.

    >>> [each["RTL_ALT"] for each in once_loaded({"RTL_ALT_M": 30})]
    [1500, 3000.0]
    """
    stock = STOCK_WAY_HOME | {"RTL_ALT": 100 * _STOCK_RETURN_M}
    kept = {name: value for name, value in values.items() if name not in RENAMED_IN_4_7}
    renamed = {old: round(values[new] / factor, 3) for old, (new, factor) in RENAMED_IN_4_7.items() if new in values}
    return stock | dict(values), stock | kept | renamed


def with_unit(name: str, value: float) -> str:
    """A value as a crew types it, with its unit where that could be taken for metres.

    >>> with_unit("RTL_ALT", 3800), with_unit("RTL_ALT_M", 38)
    ('3800 (cm, which is 38 m)', '38')
    """
    if name in _IN_CENTIMETRES and value:
        return f"{value:g} (cm, which is {value / 100:g} m)"
    return f"{value:g}"


def _flights_of_its_aircraft(plan: Plan, sortie: Sortie) -> list[Flight]:
    """One for each route. This sortie's may have been edited, and takes the place of the plan's."""
    others = [each.flight for each in plan.sorties_of(sortie.aircraft) if each.id != sortie.id]
    return list({tuple(flight.route): flight for flight in (*others, sortie.flight)}.values())


def _has_fence(flight: Flight) -> bool:
    return bool(flight.fence.inside or flight.fence.outside)
