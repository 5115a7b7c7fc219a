"""Each flight's choice of path and time, given those that chose before it.

The service is fixed on a clock of its own: everyone has arrived by 0, and nobody leaves before the service ends. A
flight takes the paths that keep it in the air for the least time, waits included.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.compiled import compiled, inner
from planner.routing.margins import margin_tiers
from planner.routing.schedule.traffic import SPARE_S, Bookings, least_slip_s
from planner.settings import Settings
from planner.vehicle.barometer import Barometer
from planner.vehicle.smart_rtl import apart_m
from planner.vehicle.timing import BARO, EARLY, LATE, SAME_PLACE_M, SETTLE_S, fill_baro, time_trip

STOP_S = 1
"""The wait at each corner. With it ArduCopter flies the very legs that were checked; without, it cuts corners."""


@dataclass(frozen=True, eq=False)
class Slot:
    """Both trips as corners in flying order, ends included, and their times on the service's clock."""

    outbound: Floats
    inbound: Floats
    start_s: int
    hold_s: int
    longest_s: float
    """From the start to the landing, in the worst wind."""
    slips_s: tuple[int, int]
    """How much of that is spent waiting for others, before the service and after it."""
    timed_legs: tuple[Floats, Floats]
    """As they are booked, out and back."""


class Trip(NamedTuple):
    corners: Floats
    legs: Floats
    shift_s: int
    slip_s: int


class Pace(NamedTuple):
    """What the times of a trip depend on, and how far it keeps from others."""

    gap_m: float
    speed: float
    slowdown: float
    baro_share: float
    baro_counted_m: float

    @classmethod
    def of(cls, settings: Settings) -> "Pace":
        slowdown = settings.mission.wind_slowdown_percent / 100
        gap_m, speed = margin_tiers(settings)[0].vehicle_m, float(settings.vehicle.speed_m_per_s)
        return cls(gap_m, speed, slowdown, *Barometer.of(settings.vehicle))

    def best_trip(
        self,
        batches: Iterable[Floats],
        booked_near: Callable[[Floats], Floats],
        outbound: bool,
        early_s: float,
        late_s: float,
        patience_s: float,
    ) -> Trip | None:
        """A trip out that has arrived by 0, with its time running backward; or a trip home that leaves after 0.

        It may begin `early_s` to `late_s` from its time. A slip within the patience ends the search.
        """
        best, best_s = None, math.inf
        for paths in batches:
            *trip, cost_s = _quickest(paths, booked_near(paths), *self, outbound, early_s, late_s, best_s)
            if cost_s < best_s:
                best, best_s = Trip._make(trip), cost_s
                if best.slip_s <= patience_s:
                    break
        return best


class Timetable:
    """The trips booked so far, filed by squares of the given side."""

    def __init__(self, settings: Settings, square_m: float) -> None:
        self._pace = Pace.of(settings)
        self._tolerance_s = float(settings.mission.start_tolerance_s)
        self._service_end_s = SETTLE_S + 60 * settings.mission.service_min
        self._gap_m = self._pace.gap_m
        self._bookings = Bookings(square_m), Bookings(square_m)
        self.slots: dict[int, Slot] = {}
        self.work = 0
        """The pairs of a path and a booked leg that were compared."""

    def book(self, flight: int, batches: Iterable[Floats], patience_s: float) -> None:
        """Book the best of these clear paths each way, if there is one."""
        outward, homeward = itertools.tee(batches)
        out = self._best_trip(outward, True, -self._tolerance_s, self._tolerance_s, patience_s)
        if out is None:
            return
        earliest_s, latest_s = -out.legs[-1, LATE], -out.legs[-1, EARLY]
        hold_s = math.ceil(self._service_end_s - earliest_s + SPARE_S)
        back = self._best_trip(homeward, False, earliest_s + hold_s, latest_s + hold_s, patience_s)
        assert back is not None
        longest_s = back.legs[-1, LATE + 1] - out.shift_s - self._tolerance_s
        slips_s, legs = (out.slip_s, back.slip_s), (out.legs, back.legs)
        self.add(flight, Slot(out.corners, back.corners, out.shift_s, hold_s + back.slip_s, longest_s, slips_s, legs))

    def alone(self, batches: Iterable[Floats]) -> Slot:
        """The slot on the best of some paths, in a timetable that is empty and stays so."""
        self.book(0, batches, -math.inf)
        return self.cancel(0)

    def add(self, flight: int, slot: Slot) -> None:
        self.slots[flight] = slot
        for bookings, legs in zip(self._bookings, slot.timed_legs, strict=True):
            if self._gap_m > 0:
                bookings.add(flight, legs)

    def cancel(self, flight: int) -> Slot:
        for bookings in self._bookings:
            bookings.trips.pop(flight, None)
        return self.slots.pop(flight)

    def in_the_way(self, flight: int, slot: Slot) -> list[int]:
        """The other flights that would clash with a slot if it did not wait."""
        found = set()
        for bookings, legs, slip_s in zip(self._bookings, slot.timed_legs, slot.slips_s, strict=True):
            prompt = legs.copy()
            prompt[:, EARLY:] -= slip_s
            near = bookings.near(legs[:, :6], self._gap_m)
            found |= {other for other in near if least_slip_s(prompt, bookings.trips[other], self._gap_m)}
        return sorted(found - {flight})

    def _best_trip(
        self, batches: Iterator[Floats], outbound: bool, early_s: float, late_s: float, patience_s: float
    ) -> Trip | None:
        bookings = self._bookings[not outbound]

        def booked_near(paths: Floats) -> Floats:
            booked = bookings.legs_of(bookings.near(paths, self._gap_m))
            self.work += (len(paths) + 10) * (len(booked) + 30)
            return booked

        return self._pace.best_trip(batches, booked_near, outbound, early_s, late_s, patience_s)


@compiled
def _quickest(
    paths: Floats,
    booked: Floats,
    gap_m: float,
    speed: float,
    slowdown: float,
    baro_share: float,
    baro_counted_m: float,
    outbound: bool,
    early_s: float,
    late_s: float,
    best_s: float,
) -> tuple[Floats, Floats, int, int, float]:
    """The corners, legs, shift in time, slip and cost of the quickest path, if it costs less than `best_s`."""
    best = (paths[0], booked, 0, 0, best_s)
    for k in range(len(paths)):
        corners, legs = timed(paths[k], speed, slowdown, outbound)
        duration_s = legs[-1, LATE + 1]
        if duration_s >= best[4]:
            continue
        fill_baro(legs, paths[k, 0, 2], baro_share, baro_counted_m)
        shift_s = -math.ceil(duration_s + late_s + SPARE_S) if outbound else 0
        _delay(legs, shift_s + early_s, shift_s + late_s)
        if outbound:
            _run_backward(legs)
        slip_s = least_slip_s(legs, booked, gap_m)
        if duration_s + slip_s < best[4]:
            _delay(legs, float(slip_s), float(slip_s))
            best = (corners, legs, shift_s - slip_s if outbound else slip_s, slip_s, duration_s + slip_s)
    return best


@compiled
def timed(path: Floats, speed: float, slowdown: float, outbound: bool) -> tuple[Floats, Floats]:
    """A path's corners in flying order, and its legs with a stop at each of those, timed from 0."""
    corners = _flown_corners(path, outbound)
    waits_s = np.zeros(len(corners))
    for n in range(2, len(corners) - 1) if outbound else range(1, len(corners) - 2):
        waits_s[n] = STOP_S
    return corners, time_trip(corners, waits_s, speed, slowdown, outbound)[0]


@compiled
def _flown_corners(path: Floats, outbound: bool) -> Floats:
    """A path without its repeated points, in flying order. The pad, its column's top and the station always stay."""
    kept, count, last = np.empty(len(path), dtype=np.int64), 0, len(path) - 1
    for n in range(len(path)):
        if n < 2 or n == last or min(apart_m(path[n], path[n - 1]), apart_m(path[n], path[last])) >= SAME_PLACE_M:
            kept[count] = n
            count += 1
    corners = np.empty((count, 3))
    for n in range(count):
        for axis in range(3):
            corners[n if outbound else count - 1 - n, axis] = path[kept[n], axis]
    return corners


@inner
def _delay(legs: Floats, early_s: float, late_s: float) -> None:
    for n in range(len(legs)):
        for end in range(2):
            legs[n, EARLY + end] += early_s
            legs[n, LATE + end] += late_s


@inner
def _run_backward(legs: Floats) -> None:
    """Turn each leg round and negate its times."""
    for n in range(len(legs)):
        for axis in range(3):
            legs[n, axis], legs[n, 3 + axis] = legs[n, 3 + axis], legs[n, axis]
        legs[n, BARO], legs[n, BARO + 1] = legs[n, BARO + 1], legs[n, BARO]
        legs[n, EARLY], legs[n, LATE + 1] = -legs[n, LATE + 1], -legs[n, EARLY]
        legs[n, EARLY + 1], legs[n, LATE] = -legs[n, LATE], -legs[n, EARLY + 1]
