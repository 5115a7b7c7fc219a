"""What each UAV is asked to fly, and what came of it."""

from dataclasses import dataclass
from pathlib import Path

from flight_judge.recording import Track
from mavlink_bridge.formats.plan_folder import read_uav_missions
from mavlink_bridge.mission.interpret import interpret
from mavlink_bridge.mission.items import Mission
from mavlink_bridge.upload.parameters import FENCE_POLYGON, needed_parameters
from planner.flight import Flight
from planner.plan import Plan
from planner.settings import Vehicle
from planner.vehicle.timing import timeline
from planner.views import Uav

_SYSTEM_IDS = 255


@dataclass(frozen=True, slots=True)
class Sortie:
    """One UAV's mission as its files now have it."""

    uav: Uav
    mission: Mission
    flight: Flight
    """What the mission should make the vehicle do. Where that cannot be told, the planned flight."""
    parameters: dict[str, float]
    faults: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def predicted_s(self) -> float:
        return _duration_s(self.flight)

    @property
    def limit_s(self) -> float:
        """When to stop waiting for it to land. It allows for strong wind, but not for a waypoint overseas."""
        hold_s = self.flight.hold_s
        return hold_s + 5 * min(self.predicted_s - hold_s, _duration_s(self.uav.flight) + 3600) + 120

    @property
    def hold_items(self) -> tuple[int, ...]:
        """The numbers of the items that make its hold, which no limit of the gimbal changes."""
        return interpret(self.mission, self.flight, Vehicle()).hold_items


@dataclass(frozen=True, slots=True)
class Outcome:
    """`firmware` is None for the built-in copter."""

    firmware: str | None
    track: Track | None
    refusal: str | None = None
    """Why there is no track, worded to follow the UAV's name."""


def read_sortie(folder: Path, plan: Plan, uav: Uav) -> Sortie:
    """Raises `CheckError` if there is no one mission to fly."""
    files = read_uav_missions(folder, plan, uav)
    flight = files.current.flight or uav.flight
    parameters = needed_parameters(plan, uav)
    del parameters["DISARM_DELAY"]  # it is started at once, and should give up if its mission never leaves the pad
    if files.current.mission.fence:  # which may have been drawn since the plan was made
        parameters = {"FENCE_ENABLE": 1, "FENCE_TYPE": FENCE_POLYGON, **parameters}
    return Sortie(uav, files.current.mission, flight, parameters, files.faults, files.warnings)


def system_id(uav: Uav) -> int:
    """The aircraft's own number, for as far as MAVLink can count."""
    return (uav.aircraft - 1) % _SYSTEM_IDS + 1


def _duration_s(flight: Flight) -> float:
    times = timeline(flight)
    return times.land_s - times.takeoff_s
