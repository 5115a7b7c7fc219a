"""What a plan folder expects of a sortie: its mission, and where it may be at each time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from pathlib import Path

import numpy as np

from mavlink_bridge.formats.plan_folder import read_sortie_files
from mavlink_bridge.mission.interpret import interpret
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.mission.timed_start import leaving_at, start_time
from planner.arrays import Floats
from planner.findings import Finding
from planner.flight import Flight, Sortie
from planner.plan import Plan
from planner.safety import judge_fleet
from planner.safety.trajectories import Trajectories, build_trajectories
from planner.vehicle.timing import EARLY, LATE, timeline


@dataclass(frozen=True, eq=False)
class Expected:
    """A sortie as its mission files now have it, with their faults and warnings. Times are on the fleet's clock."""

    plan: Plan
    planned: Sortie
    sortie: Sortie
    """With the flight that the mission should give. Where that cannot be told, the planned one."""
    mission: Mission
    faults: tuple[Finding, ...] = ()
    warnings: tuple[Finding, ...] = ()
    edited: bool = False

    @property
    def users(self) -> tuple[str, ...]:
        return self.plan.station_of(self.sortie).users

    @cached_property
    def hold_items(self) -> tuple[int, ...]:
        """An aircraft is on station while it flies one of these items in AUTO."""
        return interpret(self.mission, self.sortie.flight, self.plan.settings.vehicle).hold_items

    @cached_property
    def way(self) -> Trajectories:
        """Its one row is this sortie."""
        return build_trajectories([self.sortie], self.plan.flight_site, self.plan.settings)

    @property
    def start_s(self) -> int:
        return self.sortie.flight.start_s

    @property
    def stays_until_s(self) -> float:
        """The earliest that it may leave its station."""
        return float(self.way.stays_until_s[0])

    @property
    def predicted_s(self) -> float:
        return duration_s(self.sortie.flight)

    def difference(self, held: tuple[Item, ...]) -> str | None:
        """How a vehicle's mission differs from this one, apart from a wait for its start."""
        wanted = self.mission
        if start := start_time(Mission(items=held)):
            wanted = leaving_at(wanted, datetime.combine(date(2000, 1, 1), start))
        return first_difference(wanted.items, held)

    def off_route_m(self, point: Floats, time_s: float | None) -> float:
        """The distance to where it may be at a time, early or late within the plan's allowances; or at any time."""
        legs = self.way.legs
        least, most = np.zeros(len(legs)), np.ones(len(legs))
        if time_s is not None:
            legs = legs[(legs[:, EARLY] <= time_s) & (time_s <= legs[:, LATE + 1])]
            least = _share(time_s, legs[:, LATE], legs[:, LATE + 1])
            most = 1 - _share(-time_s, -legs[:, EARLY + 1], -legs[:, EARLY])
        starts, ways = legs[:, :3], legs[:, 3:6] - legs[:, :3]
        nearest = np.sum((point - starts) * ways, axis=1) / np.maximum(np.sum(ways**2, axis=1), 1e-12)
        places = starts + nearest.clip(least, most)[:, None] * ways
        return float(np.linalg.norm(places - point, axis=1).min(initial=math.inf))


def read_rota(folder: Path, plan: Plan, sorties: Iterable[Sortie]) -> tuple[list[Expected], dict[Sortie, Finding]]:
    """From the files that `upload` would send. Those sorties whose files hold no one mission come apart, with why."""
    expected, unread = [], {}
    for planned in sorties:
        files = read_sortie_files(folder, plan, planned)
        if files.undecided:
            unread[planned] = files.undecided
        else:
            sortie = replace(planned, flight=files.flight or planned.flight)
            file = files.current
            expected.append(Expected(plan, planned, sortie, file.mission, files.faults, files.warnings, file.edited))
    return expected, unread


def with_current_sharing(plan: Plan, expected: Sequence[Expected]) -> Plan:
    """An edit to a mission can add a hold, or take away the fleet's own airspace. The flights stay as planned."""
    if not any(each.edited for each in expected):
        return plan
    sharing = judge_fleet([each.sortie for each in expected], plan.users, plan.flight_site, plan.settings).sharing
    rota = tuple(
        replace(sortie, waits_for=tuple(sorted({*sortie.waits_for, *sharing.waits_for.get(sortie.id, ())})))
        for sortie in plan.rota
    )
    return replace(plan, rota=rota, own_airspace=plan.own_airspace and sharing.own_airspace)


def duration_s(flight: Flight) -> float:
    """In calm air."""
    times = timeline(flight)
    return times.land_s - times.takeoff_s


def _share(time_s: float, from_s: Floats, until_s: Floats) -> Floats:
    """How much of each span has passed. Of one with no length, none has until it is over."""
    return np.asarray(((time_s - from_s) / np.maximum(until_s - from_s, 1e-9)).clip(0, 1))
