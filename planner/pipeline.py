"""From a survey and its site files to a judged plan."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from planner.coverage import link_faults
from planner.flight import Station
from planner.options import Options
from planner.placement import place
from planner.placement.effort import Deadline
from planner.plan import Plan, Uav
from planner.progress import Progress, silent
from planner.routing import Routed, reachable_area, route_fleet
from planner.safety import judge_fleet
from planner.settings import Settings
from planner.site import Placed, Zones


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
    users, site = placed.users, placed.site
    attempts: list[Routed] = []

    def unreachable(stations: Sequence[Station]) -> list[int]:
        attempts[:] = [route_fleet(stations, users, site, settings, placed.homes, progress)]
        return [n for n, flight in enumerate(attempts[0].flights) if flight is None]

    area = reachable_area(site, settings, placed.homes)
    deadline = Deadline(options.time_limit_s, excused)
    flyable = site if area is None else replace(site, zones=Zones(inside=area))
    placement = place(
        users, site, settings, options, flyable=flyable, unreachable=unreachable, deadline=deadline, progress=progress
    )
    routed = attempts[0]
    flights = {n: flight for n, flight in enumerate(routed.flights, 1) if flight}
    progress("Checking the plan", None)
    safety = judge_fleet(flights, users, site, settings)
    uavs = tuple(
        Uav(n, placement.served[n - 1], flight, routed.pads_suggested, safety.return_height_m.get(n))
        for n, flight in flights.items()
    )

    notes = [*placed.notes, *placement.notes]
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
        uavs,
        placement.uncovered,
        placement.lower_bound,
        method=options.method,
        seed=options.seed,
        curve=placement.curve,
        grid_proof=placement.grid_proof,
        notes=tuple(notes),
        warnings=(*warnings, *routed.warnings, *safety.warnings),
    )
    return replace(plan, faults=(*link_faults(plan.links, {uav.id: uav.users for uav in uavs}), *safety.faults))
