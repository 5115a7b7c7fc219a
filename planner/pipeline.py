"""From a survey and its site files to a judged plan."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from planner.flight import Flight, Return, Station
from planner.options import Options
from planner.placement import Placement, place
from planner.placement.effort import Deadline
from planner.plan import Plan, Uav, with_masts
from planner.progress import Progress, silent
from planner.routing import Routed, reachable_area, require_usable_pads, route_fleet
from planner.safety import judge_fleet
from planner.settings import Settings
from planner.site import Placed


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
    users, site, homes, pads = placed.users, placed.site, placed.homes, placed.pads
    notes, flight_site = list(placed.notes), with_masts(site, placed.gateways)
    if pads:
        require_usable_pads(pads, flight_site, settings)
        options = replace(options, pads=len(pads))
        if homes:
            notes.append("The vehicles stand on the pads given, so no pad is laid out at --home.")
    attempts: list[Routed] = []

    def unreachable(stations: Sequence[Station]) -> list[int]:
        attempts[:] = [route_fleet(stations, users, flight_site, settings, homes, progress, pads=pads)]
        return [n for n, flight in enumerate(attempts[0].flights) if flight is None]

    area = reachable_area(site, settings, pads or homes)
    deadline = Deadline(options.time_limit_s, excused)
    flyable = site if area is None else replace(site, zones=replace(site.zones, inside=area, outside=None))
    placement = place(
        users,
        site,
        settings,
        options,
        gateways=placed.gateways,
        flyable=flyable,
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


def _uav(number: int, flight: Flight, placement: Placement, routed: Routed, way: Return | None) -> Uav:
    station = routed.order[number - 1]
    uplink = placement.uplinks[station]
    if uplink and uplink.kind == "uav":
        uplink = replace(uplink, number=routed.order.index(uplink.number - 1) + 1)
    height_m = way.safe_height_m if way else None
    served, channel = placement.served[station], placement.channels[station]
    return Uav(number, served, flight, routed.pads_suggested, height_m, way, channel, uplink)
