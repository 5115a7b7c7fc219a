"""A flight for every station that can be reached."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.findings import Finding
from planner.flight import Flight, Pose
from planner.geodesy import GeoPoint
from planner.progress import Progress, silent
from planner.routing.flights import flights_of
from planner.routing.given_pads import match_pads
from planner.routing.lanes.search import Wanted, find_lanes
from planner.routing.pads import PadField, nearest_launch
from planner.routing.paths.finder import PathFinder
from planner.routing.paths.obstacles import Obstacles, Way
from planner.routing.regions import Regions
from planner.routing.schedule.priority import book_slots
from planner.routing.schedule.timetable import Slot, Timetable
from planner.settings import Settings
from planner.site import Site
from planner.users import Users
from planner.vehicle.barometer import Barometer
from planner.vehicle.timing import SETTLE_S
from planner.wording import option

MAX_AIRCRAFT_WITH_HOMES = 1000
MOST_LANES_FROM_A_HOME, CHOICES_OF_PAD = 60, 4
_FIXED_S = SETTLE_S + 3
"""What a flight takes beyond its trips, its service and its start tolerance, as its times are rounded up."""
LONG_WAIT_S, WORTH_A_WALK_S = 30, 15
"""After such a wait, pads are tried in long rows too. They are kept if they take this much off the longest flight."""


@dataclass(frozen=True)
class Routed:
    """One entry for each station, in their order."""

    flights: tuple[Flight | None, ...]
    """None for a station that cannot be reached."""
    warnings: tuple[Finding, ...]
    order: tuple[int, ...]
    """The stations in the order to number them: that of the given pads, or else their own."""


class _Layout(NamedTuple):
    """Pads, and the way to each station that one of them reaches."""

    finder: PathFinder
    ways: list[Way]
    choices: Callable[[int], Sequence[int]]
    """The pads that a station may take."""
    doubts: Callable[[Floats], list[Finding]]
    """The warnings, given each station's pad or NaN."""


class _Booked(NamedTuple):
    """Each station's pad in a layout, and its slot."""

    layout: _Layout
    pads: dict[int, int]
    slots: dict[int, Slot]

    @property
    def longest_s(self) -> float:
        return max(slot.longest_s for slot in self.slots.values())


class Router:
    """Pads, routes, times and fences that `planner.safety.judge_fleet` passes, if the stations and endurance do."""

    def __init__(
        self,
        stations: Sequence[Pose],
        users: Users,
        site: Site,
        settings: Settings,
        homes: Sequence[GeoPoint] = (),
        pads: Sequence[GeoPoint] = (),
        progress: Progress = silent,
    ) -> None:
        if homes and len(stations) > MAX_AIRCRAFT_WITH_HOMES:
            raise InputError(
                f"{len(stations)} aircraft are too many to launch from homes (the limit is {MAX_AIRCRAFT_WITH_HOMES}); "
                f"leave out {option('homes')} to get a pad near each station, or set {option('max_uavs')}"
            )
        self._stations, self._users, self._site, self._settings = stations, users, site, settings
        self._homes, self._pads, self._progress = homes, pads, progress
        self._empty = Timetable(settings, 1e9)
        self.unreachable: list[int] = []
        if not stations:
            return
        progress("Laying out pads", None)
        self._points = points = site.frame.map_points([station.position for station in stations])
        self._people, self._regions = site.frame.to_map(users.lat, users.lon, users.alt_m), Regions(site, settings)
        self._region = self._regions.of(points)
        self._region[~(points[:, 2] > site.ground_alt_m(points)) | (site.building_gap_m(points, 1.0) <= 0)] = -1
        self._plain = self._given() if pads else self._at_homes() if homes else self._suggested(1)
        self.unreachable = sorted(set(range(len(stations))) - {station for station, _ in self._plain.ways})

    def route(self) -> Routed:
        """Each flight gets airspace of its own. Where that cannot be had, a timetable keeps them apart."""
        count = len(self._stations)
        if len(self.unreachable) == count:
            warnings = self._plain.doubts(np.full((count, 3), np.nan)) if count else []
            return Routed((None,) * count, tuple(warnings), tuple(range(count)))
        layout, pads, slots = self._booked()
        flights: list[Flight | None] = [None] * count
        made = flights_of(list(slots.values()), [self._stations[n] for n in slots], self._site, self._settings)
        spots = np.full((count, 3), np.nan)
        for (station, slot), flight in zip(slots.items(), made, strict=True):
            flights[station], spots[station] = flight, slot.outbound[0]
        order = sorted(range(count), key=lambda station: pads.get(station, -1) if self._pads else station)
        return Routed(tuple(flights), tuple(layout.doubts(spots)), tuple(order))

    def _booked(self) -> _Booked:
        """Own airspace is given up if only a timetable fits the batteries."""
        usable_s = 60 * self._settings.vehicle.usable_min
        apart = self._apart()
        if apart and apart.longest_s <= usable_s:
            return apart
        timed = self._timed()
        return apart if apart and timed.longest_s > usable_s else timed

    def _apart(self) -> _Booked | None:
        """On the first pads that cost the longest flight little, or else on the best."""
        lone_s = max(self._alone(next(self._plain.finder.clear_batches(way))).longest_s for way in self._plain.ways)
        # Where even a lone flight outlasts its battery, the plan is unfit in any case, and no limit would be met.
        fits = lone_s <= 60 * self._settings.vehicle.usable_min
        most_travel_s = _most_travel_s(self._settings) if fits else math.inf
        found = []
        for layout in self._layouts():
            if booked := self._in_lanes(layout, most_travel_s):
                found.append(booked)
                if booked.longest_s <= lone_s + LONG_WAIT_S:
                    break
        return min(found, key=lambda booked: booked.longest_s, default=None)

    def _in_lanes(self, layout: _Layout, most_travel_s: float) -> _Booked | None:
        stations = [station for station, _ in layout.ways]
        if not set(stations).issuperset(station for station, _ in self._plain.ways):
            return None
        most_s = (math.inf, math.inf, most_travel_s)
        wanted = [Wanted(way, layout.choices(way[0]), most_s=most_s) for way in layout.ways]
        lanes = find_lanes(layout.finder, wanted, self._settings, self._progress)
        if not lanes:
            return None
        pads = {station: lane.pad for station, lane in zip(stations, lanes, strict=True)}
        slots = {station: self._alone(lane.corners[None]) for station, lane in zip(stations, lanes, strict=True)}
        return _Booked(layout, pads, slots)

    def _alone(self, paths: Floats) -> Slot:
        return self._empty.alone([paths])

    def _layouts(self) -> Iterator[_Layout]:
        if self._homes and not self._pads:
            if len(self._stations) <= MOST_LANES_FROM_A_HOME * len(self._homes):
                yield from (self._at_homes(wide=True, abreast=abreast) for abreast in (False, True))
            return
        yield self._plain
        if not self._pads:
            yield self._suggested(CHOICES_OF_PAD)

    def _timed(self) -> _Booked:
        plain = self._in_turn(self._plain)
        if self._homes and not self._pads and any(sum(slot.slips_s) > LONG_WAIT_S for slot in plain.slots.values()):
            rows = self._in_turn(self._at_homes(abreast=True))
            if len(rows.slots) >= len(plain.slots) and rows.longest_s < plain.longest_s - WORTH_A_WALK_S:
                return rows
        return plain

    def _in_turn(self, layout: _Layout) -> _Booked:
        return _Booked(
            layout, dict(layout.ways), book_slots(layout.finder, layout.ways, self._settings, self._progress)
        )

    def _given(self) -> _Layout:
        site, points, barometer = self._site, self._points, Barometer.of(self._settings.vehicle)
        spots = site.frame.map_points(tuple(self._pads))
        allowed = self._region[:, None] == self._regions.of_homes(self._pads)
        if site.pad_levels:
            allowed_for_m = barometer.error_m(site.pad_levels.above_m(points))
            allowed &= barometer.error_m(points[:, 2:] - spots[:, 2]) <= allowed_for_m[:, None]
        finder, ways = self._ways(spots, match_pads(points, spots, allowed))
        return _Layout(finder, ways, lambda station: np.flatnonzero(allowed[station]).tolist(), lambda _: [])

    def _suggested(self, choices: int) -> _Layout:
        field, count = PadField(self._site, self._settings, self._regions, self._users, self._points), len(self._points)
        spots = np.vstack([field.suggest(self._region) for _ in range(choices)])
        lacking = int(np.sum(np.isnan(spots[:count, 0]) & (self._region >= 0)))
        text = f"no open ground for a pad was found near {lacking} of the stations"
        return _Layout(
            *self._ways(spots, np.where(np.isnan(spots[:count, 0]), -1, np.arange(count))),
            lambda station: [pad for pad in range(station, len(spots), count) if np.isfinite(spots[pad, 0])],
            lambda _: [Finding("no-open-ground", text)] if lacking else [],
        )

    def _at_homes(self, *, wide: bool = False, abreast: bool = False) -> _Layout:
        """Wide pads come with some to spare. Those that no flight takes are left out of the plan."""
        site, homes, points = self._site, self._homes, self._points
        field = PadField(site, self._settings, self._regions, self._users, points, wide=wide)
        launches, launch_region = site.frame.map_points(tuple(homes)), self._regions.of_homes(homes)
        nearest = nearest_launch(points, self._region, launches, launch_region)
        spots, chosen, pads_at = np.empty((0, 3)), np.full(len(points), -1), {}
        for n in np.unique(nearest[nearest >= 0]).tolist():
            own = np.flatnonzero(nearest == n)
            spare = len(own) // 2 + 2 if wide and len(own) > 1 else 0
            laid = field.around(launches[n], int(launch_region[n]), len(own) + spare, points[own] if abreast else None)
            matched = match_pads(points[own], laid[: len(own)])
            chosen[own] = np.where(matched < 0, -1, len(spots) + matched)
            pads_at[n] = range(len(spots), len(spots) + len(laid))
            spots = np.vstack([spots, laid])

        def doubts(pads: Floats) -> list[Finding]:
            pads = np.where(np.isnan(pads) & (chosen[:, None] >= 0), np.vstack([spots, np.zeros(3)])[chosen], pads)
            return [doubt for n in pads_at for doubt in field.doubts(homes[n], pads[nearest == n], abreast)]

        return _Layout(*self._ways(spots, chosen), lambda station: pads_at[nearest[station]], doubts)

    def _ways(self, spots: Floats, chosen: Ints) -> tuple[PathFinder, list[Way]]:
        """`chosen` has each station's pad among the spots, or -1."""
        obstacles = Obstacles(self._site, self._people, self._points, spots, self._settings, chosen[chosen >= 0])
        finder = PathFinder(obstacles, self._settings)
        return finder, [way for way in enumerate(chosen.tolist()) if way[1] >= 0 and finder.reaches(way)]


def _most_travel_s(settings: Settings) -> float:
    """What a battery leaves for both trips, and for the hold that a doubtful arrival adds."""
    mission = settings.mission
    return 60 * (settings.vehicle.usable_min - mission.service_min) - 2 * mission.start_tolerance_s - _FIXED_S
