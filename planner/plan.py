"""A finished plan, as an immutable value."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from planner.areas import Area
from planner.arrays import Bools, Floats
from planner.coverage import Links
from planner.flight import Duty, Flight, Return, Rota, Station
from planner.geodesy import GeoPoint
from planner.network import Service, Uplink, judge_network, pose_choices
from planner.settings import Settings
from planner.site import Building, Site
from planner.users import Users

_MAST_RADIUS_M = 0.3


@dataclass(frozen=True, slots=True)
class Uav:
    """One vehicle, numbered from 1, and the ids of the users that it serves. A relay has none.

    With relief, `Plan.uavs` are the stations, each with its first flight, and `Plan.sorties` are all the flights.
    """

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
    duty: Duty | None = None
    """Only a sortie has one."""

    @property
    def station(self) -> Station:
        return self.flight.station

    @property
    def station_id(self) -> int:
        return self.duty.station if self.duty else self.id

    @property
    def aircraft(self) -> int:
        return self.duty.aircraft if self.duty else self.id

    @property
    def name(self) -> str:
        return f"{'sortie' if self.duty else 'UAV'} {self.id}"

    @property
    def file_stem(self) -> str:
        """The first flight to each station is named after it."""
        return f"{'uav' if self.id == self.station_id else 'sortie'}-{self.id:03}"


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
    sorties: tuple[Uav, ...] = ()
    """With relief, every flight: the first to each station, and then the rest in the order of their starts."""
    areas: tuple[Area, ...] = ()
    """Their cells are the last of `users`, and count wherever users do."""

    @property
    def missions(self) -> tuple[Uav, ...]:
        """Everything that has a mission file."""
        return self.sorties or self.uavs

    @property
    def aircraft(self) -> int:
        return len({uav.aircraft for uav in self.missions})

    @property
    def rota(self) -> Rota | None:
        duties = {sortie.id: sortie.duty for sortie in self.sorties if sortie.duty}
        return Rota(tuple(uav.id for uav in self.uavs), duties) if duties else None

    @cached_property
    def id(self) -> str:
        """Eight characters that differ between plans whose flights, users or networks differ."""
        numbers = [_numbers(uav.flight) for uav in self.uavs]
        text = repr((numbers, [(uav.users, uav.channel, uav.uplink) for uav in self.uavs]))
        text += "".join(repr((sortie.duty, _numbers(sortie.flight))) for sortie in self.sorties)
        return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8].upper()

    @property
    def covered(self) -> int:
        return len(self.users) - len(self.uncovered)

    @cached_property
    def served(self) -> Bools:
        """For each of `users`, whether the plan gives it a UAV that serves it."""
        return self.by_user(self.service.served)

    def with_faults(self, others: Sequence[str]) -> "Plan":
        """The same plan with its network's faults, and others. A large network is slow to judge, so that is kept."""
        plan = replace(self, faults=(*self.service.faults, *others))
        vars(plan)["service"] = self.service
        return plan

    def by_user(self, links: Bools) -> Bools:
        """From a value for each link, one for each of `users`. It is False for a user with no link."""
        values = np.zeros(len(self.users), np.bool_)
        values[self.users.rows([user for uav in self.uavs for user in uav.users])] = links
        return values

    def share_served(self, area: Area | None = None, served: Bools | None = None) -> float:
        """Of one area's open ground, or that of all. A cell counts only if every point of it is served."""
        served = self.served if served is None else served
        rows = np.array(area.rows) if area else np.flatnonzero(self.users.is_cell)
        size_m2 = self.users.size_m2[rows]
        return float(size_m2[served[rows]].sum() / size_m2.sum())

    @property
    def area_people(self) -> tuple[int, int]:
        """How many of the people of all areas are served, and how many there are."""
        people = np.nan_to_num(self.users.people)
        everyone = math.ceil(people.sum() - 1e-6)
        return max(everyone - math.ceil(people[~self.served].sum() - 1e-6), 0), everyone

    @property
    def areas_left_out(self) -> list[str]:
        """The names of the areas of which nothing is served."""
        return [area.name for area in self.areas if not self.served[area.rows.start : area.rows.stop].any()]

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
        """The planned network, through the hover error. With relief, each figure is the worst at any time."""
        return self.service_among([(uav.station_id, uav.station) for uav in (*self.uavs, *self.sorties)])

    def service_among(self, held: Iterable[tuple[int, Station]]) -> Service:
        """The network when each station, by its number, may be at any of its poses here. One with none is away."""
        poses: dict[int, dict[Station, None]] = {uav.id: {} for uav in self.uavs}
        for number, station in held:
            poses[number][station] = None
        return self.service_at(pose_choices([list(own) for own in poses.values()]))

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


def _numbers(value: Any) -> list[Any] | float:
    """The numbers in nested tuples and dataclasses, in one spelling, so that 8 and 8.0 give the same digest."""
    if isinstance(value, float | int | np.number):
        return float(value) + 0.0
    parts = value if isinstance(value, tuple) else [getattr(value, each.name) for each in fields(value)]
    return [_numbers(part) for part in parts]
