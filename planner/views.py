"""Stations and sorties in the shape that releases 0.1.0 and 0.2.0 gave them, in which one class stood for both."""

from dataclasses import dataclass

from planner.flight import Flight, Pose, Return
from planner.network import Uplink


@dataclass(frozen=True, slots=True)
class Duty:  # TRANSITIONAL
    station: int
    aircraft: int


@dataclass(frozen=True, slots=True)
class Uav:
    """In `Plan.uavs`, a station with its first flight. In `Plan.sorties`, a sortie with its station's users."""

    id: int
    users: tuple[str, ...]
    station: Pose
    flight: Flight
    pad_suggested: bool
    return_height_m: float | None
    failsafe: Return | None
    channel: int | None
    uplink: Uplink | None
    station_id: int
    aircraft: int
    duty: Duty | None = None  # TRANSITIONAL

    @property
    def name(self) -> str:  # TRANSITIONAL
        return f"{'sortie' if self.duty else 'UAV'} {self.id}"

    @property
    def file_stem(self) -> str:  # TRANSITIONAL
        return f"{'uav' if self.id == self.station_id else 'sortie'}-{self.id:03}"
