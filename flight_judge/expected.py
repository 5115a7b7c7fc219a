"""What a plan folder expects of each UAV: its mission, and where it may be at each time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import numpy as np

from mavlink_bridge.formats.plan_folder import read_uav_missions
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.mission.timed_start import leaving_at, start_time
from planner.arrays import Floats
from planner.flight import Flight, Sortie
from planner.plan import Plan
from planner.safety.trajectories import build_trajectories
from planner.vehicle.timing import EARLY, LATE, timeline
from planner.views import Uav


@dataclass(frozen=True, eq=False)
class Expected:
    """Places are map points, and times are on the fleet's clock."""

    uav: Uav
    flight: Flight
    items: tuple[Item, ...]
    hold_items: tuple[int, ...]
    pad: Floats
    station: Floats
    legs: Floats
    """As in `planner.vehicle.timing`."""
    leave_s: float
    arrived_by_s: float
    stays_until_s: float
    """The earliest that it may leave its station."""
    longest_s: float

    def difference(self, held: tuple[Item, ...]) -> str | None:
        """How a vehicle's mission differs from this one, apart from a wait for its start."""
        wanted = Mission(items=self.items)
        if start := start_time(Mission(items=held)):
            wanted = leaving_at(wanted, datetime.combine(date(2000, 1, 1), start))
        return first_difference(wanted.items, held)

    def off_route_m(self, point: Floats, time_s: float | None) -> float:
        """The distance to where it may be at a time, early or late within the plan's allowances; or at any time."""
        legs = self.legs
        least, most = np.zeros(len(legs)), np.ones(len(legs))
        if time_s is not None:
            legs = legs[(legs[:, EARLY] <= time_s) & (time_s <= legs[:, LATE + 1])]
            least = _share(time_s, legs[:, LATE], legs[:, LATE + 1])
            most = 1 - _share(-time_s, -legs[:, EARLY + 1], -legs[:, EARLY])
        starts, ways = legs[:, :3], legs[:, 3:6] - legs[:, :3]
        nearest = np.sum((point - starts) * ways, axis=1) / np.maximum(np.sum(ways**2, axis=1), 1e-12)
        places = starts + nearest.clip(least, most)[:, None] * ways
        return float(np.linalg.norm(places - point, axis=1).min(initial=math.inf))


def read_expected(folder: Path, plan: Plan, uavs: Iterable[Uav]) -> list[Expected]:
    """From the mission files as they are now, since those are what `upload` sends."""
    expected = []
    for uav in uavs:
        file = read_uav_missions(folder, plan, uav).current
        flight = file.flight or uav.flight
        way = build_trajectories(
            [Sortie(uav.id, uav.station_id, uav.aircraft, flight)], plan.flight_site, plan.settings
        )
        expected.append(
            Expected(
                uav=uav,
                flight=flight,
                items=file.mission.items,
                hold_items=file.reading.hold_items,
                pad=way.pads[0],
                station=way.stations[0],
                legs=way.legs,
                leave_s=timeline(flight).leave_s,
                arrived_by_s=float(way.arrived_by_s[0]),
                stays_until_s=float(way.stays_until_s[0]),
                longest_s=float(way.longest_s[0]),
            )
        )
    return expected


def _share(time_s: float, from_s: Floats, until_s: Floats) -> Floats:
    """How much of each span has passed. Of one with no length, none has until it is over."""
    return np.asarray(((time_s - from_s) / np.maximum(until_s - from_s, 1e-9)).clip(0, 1))
