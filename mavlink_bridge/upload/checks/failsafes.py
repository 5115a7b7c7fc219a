"""Whatever a failsafe makes the vehicle do must keep clear. The source is mode_rtl.cpp of ArduCopter."""

from mavlink_bridge.upload.checks.inspection import Inspection
from mavlink_bridge.upload.parameters import FAILSAFE_ACTIONS, least_return_cm, lowest_ceiling_m, safe_parameters

MORE_BATTERIES = {
    name.replace("BATT", f"BATT{number}"): action
    for number in range(2, 10)
    for name, action in FAILSAFE_ACTIONS.items()
    if name.startswith("BATT")
}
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
    if seen.part.failsafe.hazard:
        _check_none_flies_straight(seen)


def _check_height(seen: Inspection, wanted_cm: float) -> None:
    plan, least_cm = seen.part.plan, least_return_cm(seen.part.failsafe)
    now_cm, ceiling_m = seen.value("RTL_ALT", vital=True), lowest_ceiling_m(plan, seen.part.flight)
    if now_cm is None or now_cm == least_cm:
        return
    if now_cm < least_cm:
        seen.needs("RTL_ALT", wanted_cm, f"and a failsafe return keeps clear only from {least_cm / 100:g} m up")
    elif now_cm > 100 * ceiling_m:
        seen.needs("RTL_ALT", wanted_cm, f"so a failsafe return would break the {ceiling_m:g} m ceiling")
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


def _check_none_flies_straight(seen: Inspection) -> None:
    hazard = seen.part.failsafe.hazard
    for name, action in (FAILSAFE_ACTIONS | MORE_BATTERIES).items():
        value = seen.option(name) if name in MORE_BATTERIES else seen.value(name, vital=True)
        if value is not None and value not in action.never_straight:
            seen.needs(name, action.instead, f"so {action.trigger} can send it straight home, which may {hazard}")
    if seen.value("SRTL_POINTS") == 0:
        why = "so it has no SmartRTL, and a failsafe lands it wherever it is"
        seen.remark("SRTL_POINTS", why, "set it to 300, and restart it")
    seen.say("no-safe-return", f"its pilot must not choose RTL, which may {hazard}", "use SmartRTL", stops=False)
