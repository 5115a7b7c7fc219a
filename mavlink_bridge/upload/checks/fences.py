"""The plan's fence must be in force, and the vehicle's own must leave room. No cure here switches a fence off."""

from collections.abc import Sequence

import shapely

from mavlink_bridge.mission.fence import fence_areas
from mavlink_bridge.mission.items import Item
from mavlink_bridge.upload.checks.inspection import Inspection
from mavlink_bridge.upload.parameters import FENCE_CEILING, FENCE_CIRCLE, FENCE_FLOOR, FENCE_POLYGON, fence_room
from planner.errors import InputError
from planner.flight import Flight, Ring
from planner.geodesy import LocalFrame
from planner.vehicle.limits import FENCE_MARGIN_M
from planner.wording import option

_ABOVE_HOME = 1  # of FENCE_ALT_MAX_TP and FENCE_ALT_MIN_TP, from ArduPilot 4.7


def check_fences(seen: Inspection) -> None:
    switch, types = seen.value("FENCE_ENABLE", vital=True), seen.value("FENCE_TYPE", vital=True)
    if switch is None or types is None:
        return
    kinds, enabled = int(types), bool(switch or seen.option("FENCE_AUTOENABLE"))
    # With no zones to keep, the plan's fence only catches a stray vehicle, and a crew may fly without it.
    binding = bool(seen.mission.fence) and seen.part.plan.site.has_zones
    if seen.mission.fence:
        if not enabled:
            seen.needs("FENCE_ENABLE", 1, "so the plan's fence does nothing", stops=binding)
        if not kinds & FENCE_POLYGON:
            seen.needs("FENCE_TYPE", kinds | FENCE_POLYGON, "which leaves out the plan's fence", stops=binding)
    if seen.mission.fence or enabled:
        _check_room(seen, kinds, stops=binding or enabled)
    if enabled and kinds & FENCE_POLYGON:
        _check_held_polygons(seen)


def _check_room(seen: Inspection, kinds: int, *, stops: bool) -> None:
    room = fence_room(seen.part.plan, seen.part.sortie, max(seen.option("FENCE_MARGIN"), FENCE_MARGIN_M))
    for kind, name, limit, sign, why in (
        (FENCE_CEILING, "FENCE_ALT_MAX", room.ceiling_m, 1, "too low for the flight and its failsafe return"),
        (FENCE_CIRCLE, "FENCE_RADIUS", room.radius_m, 1, "too small for the flight"),
        (FENCE_FLOOR, "FENCE_ALT_MIN", room.floor_m, -1, "too high for the flight"),
    ):
        if not kinds & kind or (value := seen.value(name, vital=True)) is None:
            continue
        if seen.vehicle.parameters.get(f"{name}_TP", _ABOVE_HOME) != _ABOVE_HOME:
            why = f"so {name} is not measured from the pad and was not checked; from the pad the flight needs {limit} m"
            seen.remark(f"{name}_TP", why)
        elif sign * value < sign * limit:
            seen.needs(name, limit, why, stops=stops, unless=" if your rules allow, or else plan again within it")


def _check_held_polygons(seen: Inspection) -> None:
    held = seen.vehicle.fence
    if not held and not seen.mission.fence:
        text = "its fence is on with polygons selected, and neither it nor the mission has one, so it may not arm"
        seen.say("no-polygon", text, "plan again to get the plan's fence back", stops=False)
    elif not _allows(held, seen.part.flight):
        remedy = f"if that fence still applies, download it and plan again with its areas as {option('zones')}"
        seen.say("crosses-fence", "the route crosses the fence that it holds", remedy, stops=not seen.mission.fence)


def _allows(fence: Sequence[Item], flight: Flight) -> bool:
    try:
        areas = fence_areas(fence)
    except InputError:
        return False
    frame = LocalFrame(flight.pad.lat, flight.pad.lon)
    path = shapely.make_valid(shapely.LineString(frame.map_points(flight.route)[:, :2]))

    def area(ring: Ring) -> shapely.Geometry:
        lat, lon = zip(*ring, strict=True)
        return shapely.make_valid(shapely.Polygon(frame.to_map(lat, lon)[:, :2]))

    stays_in = all(area(ring).covers(path) for ring in areas.inside)
    strays = any(area(ring).intersects(path) for ring in areas.outside)
    return stays_in and not strays
