"""From a survey and its site files to a judged plan."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from planner.flight import Station
from planner.options import Options
from planner.placement import place
from planner.placement.effort import Deadline
from planner.plan import Plan, Uav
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
    notes = list(placed.notes)
    if pads:
        require_usable_pads(pads, site, settings)
        options = replace(options, pads=len(pads))
        if homes:
            notes.append("The vehicles stand on the pads given, so no pad is laid out at --home.")
    attempts: list[Routed] = []

    def unreachable(stations: Sequence[Station]) -> list[int]:
        attempts[:] = [route_fleet(stations, users, site, settings, homes, progress, pads=pads)]
        return [n for n, flight in enumerate(attempts[0].flights) if flight is None]

    area = reachable_area(site, settings, pads or homes)
    deadline = Deadline(options.time_limit_s, excused)
    flyable = site if area is None else replace(site, zones=replace(site.zones, inside=area, outside=None))
    placement = place(
        users, site, settings, options, flyable=flyable, unreachable=unreachable, deadline=deadline, progress=progress
    )
    routed = attempts[0]
    flights = {n: flight for n, station in enumerate(routed.order, 1) if (flight := routed.flights[station])}
    progress("Checking the plan", None)
    safety = judge_fleet(flights, users, site, settings)
    uavs = []
    for n, flight in flights.items():
        way, served = safety.returns.get(n), placement.served[routed.order[n - 1]]
        uavs.append(Uav(n, served, flight, routed.pads_suggested, way.safe_height_m if way else None, way))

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
