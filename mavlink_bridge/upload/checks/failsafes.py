"""Whatever a failsafe makes the vehicle do must keep clear. The source is mode_rtl.cpp of ArduCopter."""

import math

from mavlink_bridge.upload.checks.inspection import AUX_SWITCHES, Inspection
from mavlink_bridge.upload.parameters import least_return_cm, lowest_ceiling_m, safe_parameters
from mavlink_bridge.upload.way_home import FAILSAFE_ACTIONS, LAND, STOCK_WAY_HOME, lapses

MODE_SWITCH = tuple(f"FLTMODE{position}" for position in range(1, 7))
_RTL_MODES, _SMART_RTL_MODE = (6, 27), 21  # RTL and Auto RTL
_RTL_AUX, _SMART_RTL_AUX = (4, 99), 42
_DRIFTS = 2  # AltHold, as FS_EKF_ACTION
_LEAST_CONE_SLOPE = 0.5  # ArduCopter ignores a smaller one
_STOCK_HOVER_MS = 5000  # RTL_LOIT_TIME


def check_failsafes(seen: Inspection) -> None:
    needed = safe_parameters(seen.part.plan, seen.part.sortie)
    _check_height(seen, needed["RTL_ALT"])
    if "RTL_CONE_SLOPE" in needed and (seen.value("RTL_CONE_SLOPE", vital=True) or 0) >= _LEAST_CONE_SLOPE:
        seen.needs("RTL_CONE_SLOPE", 0, "so a return that starts near the pad stays below the return height")
    if seen.value("RTL_ALT_TYPE"):
        seen.needs("RTL_ALT_TYPE", 0, "so a return follows the terrain, and was checked at a height above the pad")
    _check_climb(seen)
    _check_way_home(seen)
    _check_actions(seen)
    _check_switches(seen)


def _check_height(seen: Inspection, wanted_cm: float) -> None:
    plan, least_cm = seen.part.plan, least_return_cm(seen.part.failsafe)
    now_cm, ceiling_m = seen.value("RTL_ALT", vital=True), lowest_ceiling_m(plan, seen.part.flight)
    if now_cm is None or now_cm == least_cm:
        return
    if now_cm < least_cm:
        seen.needs("RTL_ALT", wanted_cm, f"and a straight return (RTL) keeps clear only from {least_cm / 100:g} m up")
    elif now_cm > 100 * ceiling_m:
        seen.needs("RTL_ALT", wanted_cm, f"so a straight return (RTL) would break the {ceiling_m:g} m ceiling")
    elif plan.site.has_terrain:
        seen.needs("RTL_ALT", wanted_cm, "so a return over lower ground may break the ceiling", stops=False)


def _check_climb(seen: Inspection) -> None:
    """A return starts by climbing this much, however high the vehicle is."""
    flight, plan = seen.part.flight, seen.part.plan
    if (climb_cm := seen.value("RTL_CLIMB_MIN") or 0) <= 0:
        return
    highest_m = max(place.alt_m for place in flight.route) - flight.pad.alt_m + climb_cm / 100
    ceiling_m = lowest_ceiling_m(plan, flight)
    if highest_m > ceiling_m:
        seen.needs("RTL_CLIMB_MIN", 0, f"so a return may climb to {highest_m:.1f} m, over the {ceiling_m:g} m ceiling")
    elif plan.site.has_terrain:
        seen.needs("RTL_CLIMB_MIN", 0, "so a return over lower ground may break the ceiling", stops=False)


def _check_way_home(seen: Inspection) -> None:
    if seen.option("RALLY_TOTAL"):
        text = "it holds rally points, and the way to them in a failsafe has not been checked"
        seen.say("rally-points", text, "clear them with your ground station", stops=not seen.part.plan.site.is_open)
    if (seen.value("RTL_ALT_FINAL") or 0) > 0:
        seen.needs("RTL_ALT_FINAL", 0, "so a return ends in a hover, and never lands by itself", stops=False)
    if seen.option("RTL_LOIT_TIME") > _STOCK_HOVER_MS:
        seen.needs("RTL_LOIT_TIME", _STOCK_HOVER_MS, "so a return lingers above the pad on its reserve", stops=False)
    if 0 < seen.option("RTL_SPEED") < 100 * seen.part.flight.speed_m_per_s:
        seen.needs("RTL_SPEED", 0, "so a return is slower than the flight that the battery allows for", stops=False)


def _check_actions(seen: Inspection) -> None:
    """An older plan's files left most of these as they were, so there only a return that can never be safe stops it."""
    plan, hazard = seen.part.plan, seen.part.failsafe.hazard
    for name in STOCK_WAY_HOME:
        seen.value(name, vital=not plan.is_older or bool(hazard))
    values = {name: value for name, value in seen.vehicle.parameters.items() if math.isfinite(value)}
    has_ground_link = values.get("FS_GCS_ENABLE") == FAILSAFE_ACTIONS["FS_GCS_ENABLE"].retrace
    for lapse in lapses(values, plan, seen.part.flight):
        is_hazardous = lapse.straight and bool(hazard)
        why = f"{lapse.why}, which may {hazard}" if is_hazardous else lapse.why
        flown_from_the_ground = lapse.name == "FS_THR_ENABLE" and has_ground_link and not values[lapse.name]
        is_binding = lapse.name == "WPNAV_RADIUS" or not (plan.is_older or flown_from_the_ground)
        seen.needs(lapse.name, lapse.wanted, why, stops=is_hazardous or is_binding)
    if values.get("FS_GCS_ENABLE"):
        why = "so its ground station must stay connected: a break disarms it on its pad, and may end its flight"
        seen.remark("FS_GCS_ENABLE", why, "if the link may drop and a pilot has a transmitter, set it to 0")
    if seen.option("FS_EKF_ACTION") == _DRIFTS:
        seen.needs("FS_EKF_ACTION", LAND, "so with no position it drifts on the wind until its pilot acts", stops=False)
    if hazard:
        seen.say("no-safe-return", f"its pilot must not choose RTL, which may {hazard}", "use SmartRTL", stops=False)


def _check_switches(seen: Inspection) -> None:
    """A pilot's own RTL is the one straight return that no parameter of the plan prevents."""
    for names, straight, smart_rtl in (
        (MODE_SWITCH, _RTL_MODES, _SMART_RTL_MODE),
        (AUX_SWITCHES, _RTL_AUX, _SMART_RTL_AUX),
    ):
        for name in names:
            if seen.option(name) in straight:
                why = "so that switch sends it straight home, heedless of other aircraft and of its route"
                seen.remark(name, why, f"set it to {smart_rtl}, which is SmartRTL", code="rtl-switch")
