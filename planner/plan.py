"""A finished plan, as an immutable value."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import shapely

from planner.areas import Area
from planner.arrays import Bools, Floats
from planner.coverage import Links
from planner.findings import Finding, about
from planner.flight import Flight, GivenStation, Pose, Sortie
from planner.geodesy import GeoPoint
from planner.network import Service, Uplink, judge_network, pose_choices
from planner.options import Options
from planner.settings import Settings
from planner.site import Building, Site
from planner.site.terrain import Box
from planner.users import Users
from planner.vehicle.barometer import Barometer

_MAST_RADIUS_M = 0.3


@dataclass(frozen=True, slots=True)
class Station:
    """A place in the network, numbered from 1, and the ids of the users that it serves. A relay has none."""

    id: int
    pose: Pose
    """That of its first sortie. Those that relieve it may hold another, close by."""
    users: tuple[str, ...]
    channel: int | None = None
    """From 1; None for a relay, and where each station has its own."""
    uplink: Uplink | None = None
    """None where no gateway was given."""
    mast: bool = False
    """It stands on the ground, and has no sortie."""
    name: str = ""
    """The user's own, for a station that was given. It is blank for one that Hoverlink placed."""


@dataclass(frozen=True, slots=True)
class Aircraft:
    """An airframe, numbered from 1, which has its pad to itself. It may have no sortie."""

    id: int
    pad: GeoPoint
    pad_suggested: bool = False
    """No launch site was given, so the pad is open ground on the map that nobody has seen."""
    kind: str = ""
    """Blank for the aircraft that the settings describe under [vehicle]."""


@dataclass(frozen=True, slots=True)
class Uncovered:
    """A user that no station serves, why, and what would help."""

    id: str
    reason: str
    remedy: str
    code: str = ""
    """Plans before format version 4 hold none."""


@dataclass(frozen=True, slots=True)
class FleetSize:
    """What a fleet of `uavs` was found to serve. A better placement of that many may exist."""

    uavs: int
    users: int
    weight: float
    planned: bool = False
    """It was searched for at that size. Otherwise it is what a larger fleet leaves, and a plan may serve more."""


@dataclass(frozen=True, slots=True)
class GridProof:
    """What the integer program proved, among the points of its grid only."""

    step_m: float
    bound: int
    optimal: bool


@dataclass(frozen=True, slots=True)
class Request:
    """What a plan was asked, beyond its users, site, gateways and settings. With this it can be made again."""

    options: Options
    homes: tuple[GeoPoint, ...]
    pads: tuple[GeoPoint, ...]
    read_within: Box | None
    """The site's files may hold more beyond this part of the map. None where there were no such files."""
    notes: tuple[str, ...]
    """Those of reading the survey and the site, like the `warnings`."""
    warnings: tuple[Finding, ...]
    stations: tuple[GivenStation, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Everything needed to check, fly and draw a fleet's missions."""

    settings: Settings
    users: Users
    site: Site
    home: GeoPoint
    stations: tuple[Station, ...]
    fleet: tuple[Aircraft, ...]
    rota: tuple[Sortie, ...]
    """Every sortie: the first to each station, and then the rest in the order of their starts."""
    uncovered: tuple[Uncovered, ...]
    lower_bound: int
    """No placement anywhere covers the same users with fewer stations."""
    method: str = "best"
    seed: int = 0
    curve: tuple[FleetSize, ...] = ()
    grid_proof: GridProof | None = None
    notes: tuple[str, ...] = ()
    """What was read and assumed."""
    warnings: tuple[Finding, ...] = ()
    faults: tuple[Finding, ...] = ()
    """Rules that the plan breaks, such as the endurance. A plan with a fault is not fit to fly."""
    planned_on: date | None = None
    """In UTC. Plans of format version 1 do not hold it."""
    gateways: tuple[GeoPoint, ...] = ()
    """Their antennas. With none, backhaul was not planned."""
    areas: tuple[Area, ...] = ()
    """Their cells are the last of `users`, and count wherever users do."""
    request: Request | None = None
    """Plans before format version 4 do not hold it."""
    own_airspace: bool = False
    """Whether the fleet stays apart whoever is late or turns back, so long as each sortie `waits_for` its own."""
    weight_bound: float | None = None
    """With a limited fleet that leaves someone out: no fleet of that size serves more weight."""
    is_older: bool = False
    """Made by a release before 0.3.0, which planned neither its failsafes nor the barometer's error."""

    def station_of(self, sortie: Sortie) -> Station:
        return self.stations[sortie.station - 1]

    def aircraft_of(self, sortie: Sortie) -> Aircraft:
        return self._by_number[sortie.aircraft]

    def sorties_of(self, aircraft: int) -> list[Sortie]:
        """In the order in which it flies them."""
        return self._by_aircraft.get(aircraft, [])

    @property
    def masts(self) -> list[Station]:
        return [station for station in self.stations if station.mast]

    @property
    def least_flown_to(self) -> int:
        """The lower bound, less the stations that need no aircraft."""
        return max(self.lower_bound - len(self.masts), 0)

    @cached_property
    def unrouted(self) -> list[Station]:
        """The given stations that need an aircraft and have no sortie. A plan with one is not fit to fly."""
        flown_to = {sortie.station for sortie in self.rota}
        return [each for each in self.stations if each.name and not each.mast and each.id not in flown_to]

    @cached_property
    def _by_number(self) -> dict[int, Aircraft]:
        return {aircraft.id: aircraft for aircraft in self.fleet}

    @cached_property
    def _by_aircraft(self) -> dict[int, list[Sortie]]:
        sorties: dict[int, list[Sortie]] = {}
        for sortie in sorted(self.rota, key=lambda sortie: sortie.flight.start_s):
            sorties.setdefault(sortie.aircraft, []).append(sortie)
        return sorties

    @cached_property
    def id(self) -> str:
        """Eight characters that differ between plans whose flights, users or networks differ.

        Cards that are already printed show it, so the text that it is made from must stay as it is.
        """
        numbers = [_numbers(sortie.flight) for sortie in self.rota if sortie.is_first]
        text = repr((numbers, [(each.users, each.channel, each.uplink) for each in self.stations]))
        for sortie in self.rota if self.settings.mission.relief else ():
            text += f"(Duty(station={sortie.station}, aircraft={sortie.aircraft}), {_numbers(sortie.flight)})"
        for station in (*self.unrouted, *self.masts):
            text += repr((station.mast, _numbers(station.pose)))
        return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8].upper()

    @property
    def covered(self) -> int:
        return len(self.users) - len(self.uncovered)

    @cached_property
    def served(self) -> Bools:
        """For each of `users`, whether the plan gives it a station that serves it."""
        return self.by_user(self.service.served)

    @property
    def required_unserved(self) -> list[Uncovered]:
        """The required users that the plan leaves out. It may be fit to fly even so."""
        required = self.users.required[self.users.rows([user.id for user in self.uncovered])]
        return list(compress(self.uncovered, required))

    @property
    def required_warnings(self) -> list[Finding]:
        """One for each reason why required users are left out."""
        groups: dict[tuple[str, str], list[str]] = {}
        for user in self.required_unserved:
            groups.setdefault((user.reason, user.remedy), []).append(user.id)
        warnings = []
        for (reason, remedy), ids in groups.items():
            who, place = about("user", *ids), self.users.place(self.users.rows(ids)[0])
            text = f"the plan leaves out required {who}: {reason}"
            warnings.append(Finding("required-unserved", text, who, remedy, place))
        return warnings

    def with_verdict(self, faults: Sequence[Finding]) -> "Plan":
        """The same plan with these faults. A large network is slow to judge, so that is kept."""
        plan = replace(self, faults=tuple(faults))
        vars(plan)["service"] = self.service
        return plan

    def by_user(self, links: Bools) -> Bools:
        """From a value for each link, one for each of `users`. It is False for a user with no link."""
        values = np.zeros(len(self.users), np.bool_)
        values[self.users.rows([user for station in self.stations for user in station.users])] = links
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
        return with_masts(self.site, [*self.gateways, *(mast.pose.position for mast in self.masts)])

    @property
    def links(self) -> Links:
        """The planned links, station by station and then in the order of each one's users."""
        return self.service.links

    @cached_property
    def service(self) -> Service:
        """The planned network, through the hover error. Each figure is the worst at any time."""
        return self.service_of(self.rota)

    def service_of(self, rota: Iterable[Sortie]) -> Service:
        """The network when each station may be held by any of its sorties here. One with none is away.

        A mast stands. So does a station that could not be routed, to show whom it would serve.
        """
        held: list[dict[Pose, float]] = [{station.pose: 0.0} if station.mast else {} for station in self.stations]
        for station in self.unrouted:
            held[station.id - 1][station.pose] = self.baro_from_home_m(station)
        for sortie in rota:
            own, pose = held[sortie.station - 1], sortie.flight.station
            own[pose] = max(own.get(pose, 0.0), self.baro_m(sortie.flight))
        poses = pose_choices([list(own) for own in held])
        baro_m = np.array([np.resize(list(own.values()), poses.shape[1]) for own in held]).reshape(poses.shape[:2])
        return self.service_at(poses, baro_m=baro_m)

    def service_at(self, poses: Floats, *, baro_m: Floats | float = 0.0, measured: bool = False) -> Service:
        """The network with the stations at other poses, a row for each. See `judge_network`."""
        return judge_network(
            poses, self.stations, self.gateways, self.users, self.site, self.settings, baro_m=baro_m, measured=measured
        )

    def baro_m(self, flight: Flight) -> float:
        """How much higher or lower than its position error the plan allows a flight to be on station."""
        above_pad_m = flight.station.position.alt_m - flight.pad.alt_m
        return 0.0 if self.is_older else float(Barometer.of(self.settings.vehicle).error_m(above_pad_m))

    def baro_from_home_m(self, station: Station) -> float:
        """The same for a station that has no pad yet."""
        return float(Barometer.of(self.settings.vehicle).error_m(station.pose.position.alt_m - self.home.alt_m))

    @cached_property
    def clear_sky_s(self) -> int:
        """The longest that a recall can take, until the last aircraft that obeys it is down."""
        from planner.vehicle.timing import longest_return_s  # merely loading a plan need not import Numba

        flights = {tuple(sortie.flight.route): sortie.flight for sortie in self.rota}.values()
        return math.ceil(max((longest_return_s(flight, self.settings) for flight in flights), default=0))

    @property
    def lost_link_returns(self) -> bool:
        """Whether an aircraft that loses a link turns back. Otherwise it carries on with its mission."""
        choice = self.settings.mission.lost_link
        return self.own_airspace if choice == "auto" else choice == "return"


def fleet_of(rota: Iterable[Sortie], *, pad_suggested: bool) -> tuple[Aircraft, ...]:
    """The aircraft that fly some sorties."""
    pads = {sortie.aircraft: sortie.flight.pad for sortie in rota}
    return tuple(Aircraft(number, pad, pad_suggested) for number, pad in sorted(pads.items()))


def with_masts(site: Site, tops: Sequence[GeoPoint]) -> Site:
    """The site with the mast of each gateway or station, up to its antenna, as a thin building."""
    antennas = site.frame.map_points(tuple(tops))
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
