"""What the checks work on: a vehicle's part in a plan, what the vehicle reported, and what has been found."""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from mavlink_bridge.link.queries import Clock, Parameters
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.upload.parameters import with_unit
from planner.findings import Findings
from planner.flight import Flight, Return
from planner.geodesy import GeoPoint
from planner.plan import Plan
from planner.views import Uav


@dataclass(frozen=True)
class Assignment:
    """One flight of a plan, as its mission file now has it."""

    plan: Plan
    uav_id: int
    """The aircraft."""
    flight: Flight
    failsafe: Return
    start_at: datetime | None = None
    """When the fleet's clock reads 0. None for a start by hand."""
    sortie: Uav | None = None
    """Only with relief."""
    joins: bool = False
    """It is loaded alone, into a service whose clock is already set."""

    @property
    def turns(self) -> list[Uav]:
        """All the flights of its aircraft, in order."""
        return flights_by_aircraft(self.plan)[self.uav_id]

    @property
    def next_sortie(self) -> Uav | None:
        turns = self.turns
        return next(iter(turns[turns.index(self.sortie) + 1 :]), None) if self.sortie else None

    @property
    def leaves_at(self) -> datetime | None:
        return self.start_at + timedelta(seconds=self.flight.start_s) if self.start_at else None


@dataclass(frozen=True)
class Reported:
    """What a vehicle said of itself. None stands for no answer."""

    parameters: Parameters
    position: GeoPoint | None
    home: GeoPoint | None
    current_item: int | None
    fence: tuple[Item, ...]
    clock: Clock | None


@dataclass
class Preflight(Findings):
    """A fault stops the upload. `to_set` has the parameters that need setting, as this vehicle spells them."""

    to_set: dict[str, float] = field(default_factory=dict)
    clock: Clock | None = None
    """The vehicle's clock, if it was asked for and has passed its checks."""


@dataclass(frozen=True)
class Inspection:
    part: Assignment
    mission: Mission
    vehicle: Reported
    found: Preflight = field(default_factory=Preflight)

    def value(self, name: str, *, vital: bool = False) -> float | None:
        """A parameter that every ArduCopter has. If it did not come, that is said, as a fault where it is `vital`."""
        value = self.vehicle.parameters.get(name, math.nan)
        if math.isfinite(value):
            return value
        self.say(f"it did not report {name}, so that could not be checked", stops=vital)
        return None

    def option(self, name: str) -> float:
        """A parameter that some builds lack, and that is then as good as 0."""
        value = self.vehicle.parameters.get(name, 0.0)
        return value if math.isfinite(value) else 0.0

    def say(self, text: str, *, stops: bool = True) -> None:
        said = self.found.faults if stops else self.found.warnings
        if text not in said:
            said.append(text)

    def remark(self, name: str, why: str, *, stops: bool = True) -> None:
        """Say what a parameter is, and `why` that is wrong."""
        spelling, now = self.vehicle.parameters.spell(name, self.vehicle.parameters[name])
        self.say(f"{spelling} is {with_unit(spelling, now)}, {why}", stops=stops)

    def needs(self, name: str, wanted: float, why: str, *, stops: bool = True, unless: str = "") -> None:
        """Remark on a parameter, and name the value that cures it."""
        spelling, value = self.vehicle.parameters.spell(name, wanted)
        self.remark(name, f"{why}; set it to {with_unit(spelling, value)}{unless}", stops=stops)
        self.found.to_set[spelling] = value
