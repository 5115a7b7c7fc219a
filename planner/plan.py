"""A finished plan, as an immutable value."""

from dataclasses import dataclass
from functools import cached_property

from planner.coverage import Links, judge_stations
from planner.flight import Flight, Station
from planner.geodesy import GeoPoint
from planner.settings import Settings
from planner.site import Site
from planner.users import Users


@dataclass(frozen=True, slots=True)
class Uav:
    """One vehicle, numbered from 1, and the ids of the users that it serves."""

    id: int
    users: tuple[str, ...]
    flight: Flight
    pad_suggested: bool
    """No launch site was given, so the pad is open ground on the map that nobody has seen."""
    return_height_m: float | None
    """The least height above the pad at which a straight failsafe return is clear; None if no height is."""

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

    @property
    def covered(self) -> int:
        return len(self.users) - len(self.uncovered)

    @cached_property
    def links(self) -> Links:
        """The planned links, UAV by UAV and then in the order of each one's users."""
        stations, served = [uav.station for uav in self.uavs], [uav.users for uav in self.uavs]
        return judge_stations(stations, served, self.users, self.site, self.settings)
