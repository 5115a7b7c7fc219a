"""From a survey and its site files to a judged plan."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from planner import radio
from planner.flight import Flight, Return, Station
from planner.options import Options
from planner.placement import Placement, place
from planner.placement.effort import Deadline
from planner.placement.reasons import Reason
from planner.plan import Plan, Uav, with_masts
from planner.progress import Progress, silent
from planner.routing import Routed, reachable_area, require_usable_pads, route_fleet
from planner.routing.battery import battery_reach_m, shorter_reach_m, within_reach
from planner.safety import judge_fleet
from planner.settings import Settings
from planner.site import Placed, Site

_MOST_RETREATS = 3


def make_plan(
    placed: Placed,
    settings: Settings,
    options: Options,
    progress: Progress = silent,
    excused: Callable[[], float] = lambda: 0.0,
) -> Plan:
    """Place, route and then judge a fleet with the same rules as `check`. What fails is in `Plan.faults`.

    `excused` gives the seconds, such as those spent compiling, that do not count against the time limit.
    """
    deadline = Deadline(options.time_limit_s, excused)
    if placed.pads:
        require_usable_pads(placed.pads, with_masts(placed.site, placed.gateways), settings)
        options = replace(options, pads=len(placed.pads))
    reach_m = battery_reach_m(settings) if placed.pads or placed.homes else 0.0
    first = plan = _plan_within(reach_m or math.inf, placed, settings, options, deadline, progress)
    # That reach is of the plainest flight. Where climbs, detours or waits cost more, stations must stay nearer.
    for _ in range(_MOST_RETREATS if reach_m else 0):
        reach_m = shorter_reach_m((uav.flight for uav in plan.uavs), settings)
        if not 0 < reach_m < math.inf:
            break
        plan = _plan_within(reach_m, placed, settings, options, deadline, progress)
    return plan if plan.uavs and not plan.faults else first


def _plan_within(
    reach_m: float, placed: Placed, settings: Settings, options: Options, deadline: Deadline, progress: Progress
) -> Plan:
    """A plan whose stations lie within a reach of the pads or homes."""
    users, site, homes, pads = placed.users, placed.site, placed.homes, placed.pads
    notes, flight_site = list(placed.notes), with_masts(site, placed.gateways)
    if pads and homes:
        notes.append("The vehicles stand on the pads given, so no pad is laid out at --home.")
    attempts: list[Routed] = []

    def unreachable(stations: Sequence[Station]) -> list[int]:
        attempts[:] = [route_fleet(stations, users, flight_site, settings, homes, progress, pads=pads)]
        return [n for n, flight in enumerate(attempts[0].flights) if flight is None]

    areas = _flyable(placed, settings, reach_m)
    placement = place(
        users,
        site,
        settings,
        options,
        gateways=placed.gateways,
        flyable=areas,
        unreachable=unreachable,
        deadline=deadline,
        progress=progress,
    )
    routed = attempts[0]
    flights = {n: flight for n, station in enumerate(routed.order, 1) if (flight := routed.flights[station])}
    progress("Checking the plan", None)
    safety = judge_fleet(flights, users, flight_site, settings)
    uavs = [_uav(n, flight, placement, routed, safety.returns.get(n)) for n, flight in flights.items()]

    notes += placement.notes
    if uavs:
        notes.append(safety.failsafe)
    warnings = list(placed.warnings)
    if deadline.cut_in:
        warnings.append(
            "the time limit cut the search short, so the plan may be larger than it need be, "
            "and may differ between runs"
        )
    plan = Plan(
        settings,
        users,
        site,
        placed.home,
        tuple(uavs),
        placement.uncovered,
        placement.lower_bound,
        method=options.method,
        seed=options.seed,
        curve=placement.curve,
        grid_proof=placement.grid_proof,
        notes=tuple(notes),
        warnings=(*warnings, *routed.warnings, *safety.warnings),
        planned_on=datetime.now(UTC).date(),
        gateways=placed.gateways,
    )
    return replace(plan, faults=(*plan.service.faults, *safety.faults))


def _flyable(placed: Placed, settings: Settings, reach_m: float) -> list[tuple[Site, Reason]]:
    """The site cut down to where the zones let a route lead, and then to where the battery does; each with why."""
    site, launches = placed.site, placed.pads or placed.homes
    nearer = f"add a {'--pad' if placed.pads else '--home'} nearer to it"
    areas: list[tuple[BaseGeometry, Reason]] = []
    if (joined := reachable_area(site, settings, launches)) is not None:
        areas.append((joined, ("no route from home reaches a position that covers it", nearer)))
    if reach_m < math.inf:
        points, people = site.frame.map_points(launches), site.frame.to_map(placed.users.lat, placed.users.lon)
        if KDTree(points[:, :2]).query(people[:, :2])[0].max() + radio.range_m(settings.radio) > reach_m:
            near = within_reach(points, reach_m)
            why = f"every position that covers it is beyond the battery's reach, about {reach_m:,.0f} m from the launch"
            cure = f"{nearer}, raise vehicle.endurance_min, or lower mission.service_min or wind_slowdown_percent"
            areas.append((near if joined is None else near.intersection(joined).buffer(0), (why, cure)))
    return [(replace(site, zones=replace(site.zones, inside=area, outside=None)), why) for area, why in areas]


def _uav(number: int, flight: Flight, placement: Placement, routed: Routed, way: Return | None) -> Uav:
    station = routed.order[number - 1]
    uplink = placement.uplinks[station]
    if uplink and uplink.kind == "uav":
        uplink = replace(uplink, number=routed.order.index(uplink.number - 1) + 1)
    height_m = way.safe_height_m if way else None
    served, channel = placement.served[station], placement.channels[station]
    return Uav(number, served, flight, routed.pads_suggested, height_m, way, channel, uplink)
