"""What a plan is made from, and the steps that every plan takes: where to place, placing, and the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from planner import radio
from planner.arrays import Floats
from planner.flight import Duty, Flight, Rota, Station
from planner.neighbours import KDTree
from planner.network.service import demands_mbit_per_s
from planner.options import Options
from planner.placement import Placement, place
from planner.placement.effort import Deadline
from planner.placement.networking.limits import needs_network
from planner.placement.reasons import Reason
from planner.plan import Plan, Uav, with_masts
from planner.progress import Progress
from planner.routing import Routed, reachable_area, route_fleet
from planner.routing.battery import within_reach
from planner.safety import judge_fleet
from planner.settings import Settings
from planner.site import Placed, Site


@dataclass(frozen=True)
class Job:
    placed: Placed
    settings: Settings
    options: Options
    deadline: Deadline
    progress: Progress
    start: Floats | None = None
    """Poses for the search to start from."""

    @cached_property
    def flight_site(self) -> Site:
        return with_masts(self.placed.site, self.placed.gateways)

    @property
    def has_launch(self) -> bool:
        return bool(self.placed.pads or self.placed.homes)

    def tiled(self) -> "Job":
        """The same job; for areas alone on open ground, with a fleet to start from and with cells cut to suit it."""
        placed, settings = self.placed, self.settings
        is_network = needs_network(demands_mbit_per_s(placed.users, settings), settings, len(placed.gateways))
        if is_network or self.options.method != "best" or not (placed.users.is_cell.all() and placed.site.scene.bare):
            return self
        from planner.placement.tiling import tile
        from planner.site.cells import cut_again

        if not (
            tiling := tile(
                placed.users, placed.areas, placed.site, settings, self.options, self.deadline, self.progress
            )
        ):
            return self
        users, areas = cut_again(placed.users, placed.areas, tiling.squares, placed.site)
        return replace(self, placed=replace(placed, users=users, areas=areas), start=tiling.poses)

    def place(self, areas: Sequence[tuple[Site, Reason]], too_few: Reason | None = None) -> tuple[Placement, Routed]:
        """Stations within the areas, and one wave of flights to them."""
        placed, attempts = self.placed, []

        def unreachable(stations: Sequence[Station]) -> list[int]:
            attempts.append(
                route_fleet(
                    stations,
                    placed.users,
                    self.flight_site,
                    self.settings,
                    placed.homes,
                    self.progress,
                    pads=placed.pads,
                )
            )
            return [n for n, flight in enumerate(attempts[-1].flights) if flight is None]

        placement = place(
            placed.users,
            placed.site,
            self.settings,
            self.options,
            gateways=placed.gateways,
            flyable=areas,
            unreachable=unreachable,
            deadline=self.deadline,
            progress=self.progress,
            start=self.start,
            too_few=too_few,
        )
        return placement, attempts[-1]


def judged(
    job: Job,
    placement: Placement,
    order: Sequence[int],
    flights: Sequence[Flight],
    duties: Sequence[Duty],
    routing_warnings: Sequence[str],
) -> Plan:
    """`flights` start with the first to each station in `order`. With relief, each has one of `duties`."""
    placed, settings = job.placed, job.settings
    job.progress("Checking the plan", None)
    rota = Rota(tuple(range(1, len(order) + 1)), dict(enumerate(duties, 1))) if duties else None
    safety = judge_fleet(dict(enumerate(flights, 1)), placed.users, job.flight_site, settings, rota)

    def uav(number: int, duty: Duty | None) -> Uav:
        station, way = order[(duty.station if duty else number) - 1], safety.returns.get(number)
        uplink = placement.uplinks[station]
        if uplink and uplink.kind == "uav":
            uplink = replace(uplink, number=order.index(uplink.number - 1) + 1)
        served, channel, height_m = (
            placement.served[station],
            placement.channels[station],
            way.safe_height_m if way else None,
        )
        return Uav(number, served, flights[number - 1], not job.has_launch, height_m, way, channel, uplink, duty)

    notes, warnings = list(placed.notes), list(placed.warnings)
    if placed.pads and placed.homes:
        notes.append("The vehicles stand on the pads given, so no pad is laid out at --home.")
    notes += placement.notes
    if flights:
        notes.append(safety.failsafe)
    if job.deadline.cut_in:
        warnings.append(
            "the time limit cut the search short, so the plan may be larger than it need be, "
            "and may differ between runs"
        )
    plan = Plan(
        settings,
        placed.users,
        placed.site,
        placed.home,
        tuple(uav(number, None) for number in range(1, len(order) + 1)),
        placement.uncovered,
        placement.lower_bound,
        method=job.options.method,
        seed=job.options.seed,
        curve=() if placed.areas else placement.curve,  # a count of cells says nothing
        grid_proof=placement.grid_proof,
        notes=tuple(notes),
        warnings=(*warnings, *routing_warnings, *safety.warnings),
        planned_on=datetime.now(UTC).date(),
        gateways=placed.gateways,
        areas=placed.areas,
        sorties=tuple(uav(number, duty) for number, duty in enumerate(duties, 1)),
    )
    return plan.with_faults(safety.faults)


def flyable(placed: Placed, settings: Settings, reach_m: float) -> list[tuple[Site, Reason]]:
    """The site cut down to where the zones let a route lead, and then to where the battery does; each with why."""
    site, launches = placed.site, placed.pads or placed.homes
    nearer = f"add a {'--pad' if placed.pads else '--home'} nearer to it"
    areas: list[tuple[BaseGeometry, Reason]] = []
    if (joined := reachable_area(site, settings, launches)) is not None:
        areas.append((joined, ("no route from home reaches a position that covers it", nearer)))
    if reach_m < reaches_needed_m(placed, settings).max() + 2 * radio.range_m(settings.radio) and launches:
        near = within_reach(site.frame.map_points(launches), reach_m)
        limit = "the reach that was found to fit a battery" if settings.mission.relief else "the battery's reach"
        why = f"every position that covers it is beyond {limit}, about {reach_m:,.0f} m from the launch"
        shorter = (
            "mission.wind_slowdown_percent"
            if settings.mission.relief
            else "mission.service_min or wind_slowdown_percent"
        )
        cure = f"{nearer}, raise vehicle.endurance_min, or lower {shorter}"
        areas.append((near if joined is None else near.intersection(joined).buffer(0), (why, cure)))
    return [(replace(site, zones=replace(site.zones, inside=area, outside=None)), why) for area, why in areas]


def reaches_needed_m(placed: Placed, settings: Settings) -> Floats:
    """For each user, how far from the nearest launch its station must be at least. It is negative for a near one."""
    frame, launches = placed.site.frame, placed.pads or placed.homes
    if not launches:
        return np.zeros(len(placed.users))
    away_m = KDTree(frame.map_points(launches)[:, :2]).query(frame.to_map(placed.users.lat, placed.users.lon)[:, :2])[0]
    return np.asarray(away_m - radio.range_m(settings.radio))
