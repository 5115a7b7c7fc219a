"""A finished plan, as an immutable value."""

import hashlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import shapely

from planner.arrays import Floats
from planner.coverage import Links, pose_rows
from planner.flight import Flight, Return, Station
from planner.geodesy import GeoPoint
from planner.network import Service, Uplink, judge_network
from planner.settings import Settings
from planner.site import Building, Site
from planner.users import Users

_MAST_RADIUS_M = 0.3


@dataclass(frozen=True, slots=True)
class Uav:
    """One vehicle, numbered from 1, and the ids of the users that it serves. A relay has none."""

    id: int
    users: tuple[str, ...]
    flight: Flight
    pad_suggested: bool
    """No launch site was given, so the pad is open ground on the map that nobody has seen."""
    return_height_m: float | None
    """The least height above the pad at which a straight failsafe return is clear; None if no height is."""
    failsafe: Return | None = None
    """The best return even where none is safe. Plans of format version 1 do not hold it."""
    channel: int | None = None
    """From 1; None for a relay, and where each UAV has its own."""
    uplink: Uplink | None = None
    """None where no gateway was given."""

    @property
    def station(self) -> Station:
        return self.flight.station


@dataclass(frozen=True, slots=True)
class Uncovered:
    """A user that no UAV serves, why, and what would help."""

    id: str
    reason: str
    remedy: str


@dataclass(frozen=True, slots=True)
class FleetSize:
    """What a fleet of `uavs` was found to cover. A better placement of that many may exist."""

    uavs: int
    users: int
    weight: float


@dataclass(frozen=True, slots=True)
class GridProof:
    """What the integer program proved, among the points of its grid only."""

    step_m: float
    bound: int
    optimal: bool


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything needed to check, fly and draw a fleet's missions."""

    settings: Settings
    users: Users
    site: Site
    home: GeoPoint
    uavs: tuple[Uav, ...]
    uncovered: tuple[Uncovered, ...]
    lower_bound: int
    """No placement anywhere covers the same users with fewer UAVs."""
    method: str = "best"
    seed: int = 0
    curve: tuple[FleetSize, ...] = ()
    grid_proof: GridProof | None = None
    notes: tuple[str, ...] = ()
    """What was read and assumed."""
    warnings: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    """Rules that the plan breaks, such as the endurance. A plan with a fault is not fit to fly."""
    planned_on: date | None = None
    """In UTC. Plans of format version 1 do not hold it."""
    gateways: tuple[GeoPoint, ...] = ()
    """Their antennas. With none, backhaul was not planned."""

    @cached_property
    def id(self) -> str:
        """Eight characters that differ between plans whose flights, users or networks differ."""
        numbers = [_numbers(astuple(uav.flight)) for uav in self.uavs]
        text = repr((numbers, [(uav.users, uav.channel, uav.uplink) for uav in self.uavs]))
        return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8].upper()

    @property
    def covered(self) -> int:
        return len(self.users) - len(self.uncovered)

    @cached_property
    def flight_site(self) -> Site:
        """The site that flights must keep clear of."""
        return with_masts(self.site, self.gateways)

    @property
    def links(self) -> Links:
        """The planned links, UAV by UAV and then in the order of each one's users."""
        return self.service.links

    @cached_property
    def service(self) -> Service:
        """The planned network, through the hover error."""
        return self.service_at(pose_rows([uav.station for uav in self.uavs]))

    def service_at(self, poses: Floats, *, measured: bool = False) -> Service:
        """The network with the UAVs at other poses, a row for each. See `judge_network`."""
        return judge_network(poses, self.uavs, self.gateways, self.users, self.site, self.settings, measured=measured)


def with_masts(site: Site, gateways: Sequence[GeoPoint]) -> Site:
    """The site with each gateway's mast, up to its antenna, as a thin building."""
    antennas = site.frame.map_points(tuple(gateways))
    masts = [
        Building(shapely.Point(x, y).buffer(_MAST_RADIUS_M, quad_segs=1), float(ground_m), alt_m)
        for (x, y, alt_m), ground_m in zip(antennas.tolist(), site.ground_alt_m(antennas), strict=True)
    ]
    return replace(site, buildings=(*site.buildings, *masts)) if masts else site


def _numbers(value: tuple[Any, ...] | float) -> list[Any] | float:
    """Nested numbers in one spelling, so that 8 and 8.0 give the same digest."""
    return [_numbers(part) for part in value] if isinstance(value, tuple) else float(value) + 0.0
