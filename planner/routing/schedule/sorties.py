"""Sorties on the service's clock, booked one handover at a time around all that were booked before."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats
from planner.routing.paths.obstacles import Way
from planner.routing.schedule.timetable import Pace, Slot, Trip
from planner.routing.schedule.traffic import SPARE_S
from planner.settings import Settings
from planner.vehicle.relief import HANDOVER_S
from planner.vehicle.timing import BARO, EARLY, LATE, LEG_COLUMNS, SETTLE_S

_PATIENCE_S = 5
_NO_LEGS = np.empty((0, LEG_COLUMNS))


@dataclass(frozen=True, eq=False)
class Stint:
    """A sortie whose trip out is known. It has a `slot` once its trip home is known too."""

    way: Way
    out: Trip
    """With its time running forward."""
    deadline_s: int
    """Its relief must have settled by then, if it is to get home on its battery with nothing in its way."""
    away_s: float
    """From that handover until the same aircraft could have settled here again."""
    slot: Slot | None = None
    leave_s: float = math.inf
    """It is sure to stay until then."""

    @property
    def settled_s(self) -> int:
        return math.ceil(float(self.out.legs[-1, LATE + 1]) + SPARE_S) + SETTLE_S


class Trips:
    """Finds trips that keep clear of given traffic, which is legs with their time running forward."""

    def __init__(self, paths: Callable[[Way], Iterable[Floats]], settings: Settings) -> None:
        self._paths, self._pace = paths, Pace.of(settings)
        self._tolerance_s = float(settings.mission.start_tolerance_s)
        self._turnaround_s = 60 * settings.mission.turnaround_min
        # A loiter is whole seconds in 16 bits, whatever the battery.
        self._usable_s = min(60 * settings.vehicle.usable_min, 60_000.0) - SPARE_S
        self._alone: dict[Way, Stint | None] = {}
        self._home_s: dict[Way, float] = {}
        self.work = 0
        """How many trips were sought."""

    def alone(self, way: Way) -> Stint | None:
        """The stint that settles by 0 with the sky to itself. None if no path is clear."""
        if way not in self._alone:
            back = self._best(way, _NO_LEGS, False, 0.0, 0.0)
            self._home_s[way] = back.legs[-1, LATE + 1] if back else math.inf
            self._alone[way] = self.arrive(way, 0, _NO_LEGS) if back else None
        return self._alone[way]

    def arrive(self, way: Way, settled_s: int, traffic: Floats) -> Stint:
        """The stint that settles by a time, or as little before it as the traffic allows. `alone` must have one."""
        arrived_s = settled_s - SETTLE_S
        before = traffic[traffic[:, EARLY] <= arrived_s + 1]
        out = self._best(way, _mirrored(before, arrived_s), True, -self._tolerance_s, self._tolerance_s)
        assert out is not None
        out = out._replace(legs=_mirrored(out.legs, arrived_s), shift_s=out.shift_s + arrived_s)
        soonest_s, latest_s = out.legs[-1, [EARLY + 1, LATE + 1]]
        out_s = latest_s - out.shift_s - self._tolerance_s
        hold_s = math.floor(self._usable_s - out_s - self._home_s[way])
        away_s = HANDOVER_S + latest_s - soonest_s + self._home_s[way] + self._turnaround_s
        away_s += 2 * self._tolerance_s + out_s + SETTLE_S + 2
        return Stint(way, out, math.floor(soonest_s + hold_s - SPARE_S) - HANDOVER_S, away_s)

    def leave(self, stint: Stint, leave_s: float, traffic: Floats) -> Stint | None:
        """The stint, sure to stay until a time and then go home. None if that would outlast its battery."""
        out = stint.out
        soonest_s, latest_s = out.legs[-1, [EARLY + 1, LATE + 1]]
        hold_s = math.ceil(leave_s - soonest_s + SPARE_S)
        after = traffic[traffic[:, LATE + 1] >= leave_s - 1]
        back = self._best(stint.way, after, False, soonest_s + hold_s, latest_s + hold_s)
        assert back is not None
        longest_s = back.legs[-1, LATE + 1] - out.shift_s - self._tolerance_s
        slips_s, legs = (out.slip_s, back.slip_s), (out.legs, back.legs)
        slot = Slot(out.corners, back.corners, out.shift_s, hold_s + back.slip_s, longest_s, slips_s, legs)
        return replace(stint, slot=slot, leave_s=leave_s) if longest_s <= self._usable_s else None

    def next_start_s(self, slot: Slot) -> int:
        """The first start that an aircraft can be given after a sortie."""
        return math.ceil(float(slot.timed_legs[1][-1, LATE + 1]) + self._turnaround_s + self._tolerance_s + SPARE_S)

    def _best(self, way: Way, traffic: Floats, outbound: bool, early_s: float, late_s: float) -> Trip | None:
        self.work += 1
        booked = np.ascontiguousarray(traffic if self._pace.gap_m else _NO_LEGS)
        paths = self._paths(way)
        return self._pace.best_trip(paths, lambda _: booked, outbound, float(early_s), float(late_s), _PATIENCE_S)


def _mirrored(legs: Floats, zero_s: float) -> Floats:
    """Legs flown from end to start, on a clock that runs backward from a time."""
    return np.hstack([legs[:, 3:6], legs[:, :3], legs[:, [BARO + 1, BARO]], zero_s - legs[:, : EARLY - 1 : -1]])
