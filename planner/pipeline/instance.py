"""What a plan is made from, and the steps that every plan takes: where to place, and placing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from planner import radio
from planner.arrays import Floats
from planner.flight import Pose
from planner.network.service import demands_mbit_per_s
from planner.options import Options
from planner.placement import Placement, place
from planner.placement.effort import Deadline
from planner.placement.networking.limits import needs_network
from planner.placement.reasons import Reason
from planner.plan import with_masts
from planner.progress import Progress
from planner.routing import Router, reachable_area
from planner.routing.battery import within_reach
from planner.settings import Settings
from planner.site import Site, Surveyed
from planner.wording import option


@dataclass(frozen=True)
class Instance:
    surveyed: Surveyed
    settings: Settings
    options: Options
    deadline: Deadline
    progress: Progress
    start: Floats | None = None
    """Poses for the search to start from."""

    @cached_property
    def flight_site(self) -> Site:
        return with_masts(self.surveyed.site, self.surveyed.masts)

    @property
    def has_launch(self) -> bool:
        return bool(self.surveyed.pads or self.surveyed.homes)

    def tiled(self) -> "Instance":
        """The same job; for areas alone on open ground, with a fleet to start from and with cells cut to suit it."""
        surveyed, settings = self.surveyed, self.settings
        is_network = needs_network(demands_mbit_per_s(surveyed.users, settings), settings, len(surveyed.gateways))
        if (
            is_network
            or self.options.method != "best"
            or not (surveyed.users.is_cell.all() and surveyed.site.scene.bare)
        ):
            return self
        from planner.placement.tiling import tile
        from planner.site.cells import cut_again

        if not (
            tiling := tile(
                surveyed.users, surveyed.areas, surveyed.site, settings, self.options, self.deadline, self.progress
            )
        ):
            return self
        users, areas = cut_again(surveyed.users, surveyed.areas, tiling.squares, surveyed.site)
        return replace(self, surveyed=replace(surveyed, users=users, areas=areas), start=tiling.poses)

    def place(self, areas: Sequence[tuple[Site, Reason]], too_few: Reason | None = None) -> tuple[Placement, Router]:
        """Stations within the areas, and the router that reaches them all."""
        surveyed, attempts = self.surveyed, []

        def unreachable(stations: Sequence[Pose]) -> list[int]:
            site, settings, users = self.flight_site, self.settings, surveyed.users
            attempts.append(Router(stations, users, site, settings, surveyed.homes, surveyed.pads, self.progress))
            return attempts[-1].unreachable

        placement = place(
            surveyed.users,
            surveyed.site,
            self.settings,
            self.options,
            gateways=surveyed.gateways,
            flyable=areas,
            unreachable=unreachable,
            deadline=self.deadline,
            progress=self.progress,
            start=self.start,
            too_few=too_few,
        )
        return placement, attempts[-1]


def flyable(surveyed: Surveyed, settings: Settings, reach_m: float) -> list[tuple[Site, Reason]]:
    """The site cut down to where the zones let a route lead, and then to where the battery does; each with why."""
    site, launches = surveyed.site, surveyed.pads or surveyed.homes
    nearer = f"add {option('pads' if surveyed.pads else 'homes')} nearer to it"
    areas: list[tuple[BaseGeometry, Reason]] = []
    if (joined := reachable_area(site, settings, launches)) is not None:
        areas.append((joined, Reason("no route from home reaches a position that covers it", nearer, "no-route")))
    if reach_m < reaches_needed_m(surveyed, settings).max() + 2 * radio.range_m(settings.radio) and launches:
        near = within_reach(site.frame.map_points(launches), reach_m)
        limit = "the reach that was found to fit a battery" if settings.mission.relief else "the battery's reach"
        why = f"every position that covers it is beyond {limit}, about {reach_m:,.0f} m from the launch"
        shorter = (
            "mission.wind_slowdown_percent"
            if settings.mission.relief
            else "mission.service_min or wind_slowdown_percent"
        )
        cure = f"{nearer}, raise vehicle.endurance_min, or lower {shorter}"
        near = near if joined is None else near.intersection(joined).buffer(0)
        areas.append((near, Reason(why, cure, "battery-reach")))
    return [(replace(site, zones=replace(site.zones, inside=area, outside=None)), why) for area, why in areas]


def reaches_needed_m(surveyed: Surveyed, settings: Settings) -> Floats:
    """For each user, how far from the nearest launch its station must be at least. It is negative for a near one."""
    frame, launches = surveyed.site.frame, surveyed.pads or surveyed.homes
    if not launches:
        return np.zeros(len(surveyed.users))
    away_m = KDTree(frame.map_points(launches)[:, :2]).query(
        frame.to_map(surveyed.users.lat, surveyed.users.lon)[:, :2]
    )[0]
    return np.asarray(away_m - radio.range_m(settings.radio))
