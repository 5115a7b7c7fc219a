"""What the checks work on: a vehicle's part in a plan, what the vehicle reported, and what has been found."""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from mavlink_bridge.link.queries import Clock, Parameters
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.upload.parameters import best_return, with_unit
from planner.findings import Finding, Findings, about
from planner.flight import Flight, Return, Sortie
from planner.geodesy import GeoPoint
from planner.plan import Plan

AUX_SWITCHES = tuple(f"RC{channel}_OPTION" for channel in range(5, 17))


@dataclass(frozen=True)
class Assignment:
    """One sortie of a plan, which is to be loaded."""

    plan: Plan
    sortie: Sortie
    start_at: datetime | None = None
    """When the fleet's clock reads 0. None for a start by hand."""
    by_number: bool = False
    """It was asked for alone, and not as its aircraft's first."""
    recorded: datetime | None = None
    """The fleet's clock, as the folder has it."""
    late: timedelta = timedelta(0)
    """How long after its time on the fleet's clock it is to leave."""
    as_checked: tuple[Sortie, ...] = ()
    """Every sortie of the plan, as its files now have it."""
    own_airspace: bool = False
    """By the plan, and still by those files."""

    @property
    def flight(self) -> Flight:
        return self.sortie.flight

    @property
    def failsafe(self) -> Return:
        return best_return(self.plan, self.sortie)

    @property
    def joins(self) -> bool:
        """It goes into a service whose clock is already set."""
        return self.by_number and not self.sortie.is_first

    @property
    def turns(self) -> list[Sortie]:
        return self.plan.sorties_of(self.sortie.aircraft)

    @property
    def turn(self) -> int:
        """Its index in `turns`."""
        return [each.id for each in self.turns].index(self.sortie.id)

    @property
    def leaves_at(self) -> datetime | None:
        return self.start_at + timedelta(seconds=self.flight.start_s) + self.late if self.start_at else None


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
        text = f"it did not report {name}, so that could not be checked"
        self.say("parameter-unread", text, stops=vital, parameter=name)
        return None

    def option(self, name: str) -> float:
        """A parameter that some builds lack, and that is then as good as 0."""
        value = self.vehicle.parameters.get(name, 0.0)
        return value if math.isfinite(value) else 0.0

    def say(self, code: str, text: str, remedy: str = "", *, stops: bool = True, parameter: str = "") -> None:
        subject = about("parameter", parameter) if parameter else about("aircraft", self.part.sortie.aircraft)
        finding = Finding(code, text, subject, remedy)
        said = self.found.faults if stops else self.found.warnings
        if finding not in said:
            said.append(finding)

    def remark(self, name: str, why: str, remedy: str = "", code: str = "odd-parameter", stops: bool = False) -> None:
        """Say what a parameter is, and `why` that is wrong."""
        spelling, now = self.vehicle.parameters.spell(name, self.vehicle.parameters[name])
        text = f"{spelling} is {with_unit(spelling, now)}, {why}"
        self.say(code, text, remedy, stops=stops, parameter=spelling)

    def needs(self, name: str, wanted: float, why: str, *, stops: bool = True, unless: str = "") -> None:
        """Remark on a parameter, and name the value that cures it."""
        spelling, value = self.vehicle.parameters.spell(name, wanted)
        self.remark(name, why, f"set it to {with_unit(spelling, value)}{unless}", stops=stops, code="wrong-parameter")
        self.found.to_set[spelling] = value
