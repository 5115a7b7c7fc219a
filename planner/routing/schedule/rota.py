"""Who relieves whom and when, so that few spare aircraft keep many stations filled.

A station has two poses, rows 2n and 2n + 1 of the obstacles, which its sorties take in turn. The station whose battery
ends first is as a rule relieved next, and as late as still leaves a spare for each of those after it.
"""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.progress import Progress
from planner.routing.paths.finder import PathFinder
from planner.routing.paths.obstacles import Obstacles
from planner.routing.schedule.sorties import Stint, Trips
from planner.settings import Settings
from planner.vehicle.relief import HANDOVER_S, aircraft_for_a_station
from planner.vehicle.timing import EARLY, LATE, LEG_COLUMNS
from planner.wording import option

MAX_SORTIES = 2000
_HANDOVER_SPACINGS = (
    *((stagger, allowance_s) for allowance_s in (0, 20) for stagger in (1.0, 0.5, 0.2, 0.0)),
    *((stagger, allowance_s) for allowance_s in (60, 120, 200, 300) for stagger in (1.0, 0.6)),
)
"""The least time between handovers, as a share of the even beat at which the spares come back; and the seconds kept in
hand, on each battery and each return to the air, for the waits that traffic may bring."""
_NUDGES_S = (0, *(sign * step for step in (4, 10, 20, 40, 80, 160, 300) for sign in (-1, 1)))
_AIRCRAFT_TRIED = 3
_WORK = 2000
"""Trips to seek for a rota with fewer batteries, once there is one."""


@dataclass(frozen=True)
class Base:
    """Stations that share aircraft. The first pads are those of their first sorties, in the same order."""

    stations: Sequence[int]
    pads: Sequence[int]


def book_bases(bases: Sequence[Base], finder: PathFinder, settings: Settings, progress: Progress) -> list[Stint]:
    """Every stint, with each base's booked round those of the bases before it. Empty if one has no rota."""
    trips, traffic = Trips(finder.clear_batches, settings), np.empty((0, LEG_COLUMNS))
    stints: list[Stint] = []
    for done, base in enumerate(bases):
        progress("Drawing up the rota", done / len(bases) if len(bases) > 1 else None)
        if not (roster := _book_rota(base, finder.obstacles, trips, 60 * settings.mission.service_min, traffic)):
            return []
        stints, traffic = stints + roster.done, roster.traffic
        if len(stints) > MAX_SORTIES:
            raise InputError(_too_many_sorties())
    return stints


def _book_rota(base: Base, obstacles: Obstacles, trips: Trips, service_s: float, traffic: Floats) -> "Roster | None":
    """The rota with the fewest aircraft that was found, and then the fewest sorties. None if the pads allow none."""
    count = len(base.stations)
    first = Roster(obstacles, trips, service_s, traffic)
    first.launch([(2 * station, pad) for station, pad in zip(base.stations, base.pads, strict=False)])
    alone = [stint for on in first.on_station if (stint := trips.alone(on.way))]
    if min(stint.deadline_s for stint in alone) <= 0:
        return None
    if sum(service_s / stint.deadline_s for stint in alone) > MAX_SORTIES:
        raise InputError(_too_many_sorties())
    needed = sum(aircraft_for_a_station(service_s, stint.deadline_s + HANDOVER_S, stint.away_s) for stint in alone)
    most, best = len(base.pads) - count, None
    failed, spares = math.ceil(needed - count - 1e-9) - 1, math.ceil(needed - count - 1e-9)
    # Climb in growing steps to a number of spares that works, and then close in on the least.
    for step in itertools.count():
        if failed >= most:
            return None
        spares = min(spares, most)
        if best := next(_rosters(first, base.pads[count : count + spares]), None):
            break
        failed, spares = spares, spares + 2**step
    while spares - failed > 1:
        middle = (spares + failed) // 2
        if roster := next(_rosters(first, base.pads[count : count + middle]), None):
            best, spares = roster, middle
        else:
            failed = middle
    assert best is not None
    enough = trips.work + _WORK - 2 * len(best.done)
    for roster in _rosters(first, base.pads[count : count + spares]) if trips.work < enough else ():
        best = min(best, roster, key=lambda each: len(each.done))
        if trips.work > enough:
            break
    return best


def _too_many_sorties() -> str:
    return (
        f"this service would take over {MAX_SORTIES:,} sorties, which is the limit; "
        f"lower mission.service_min or {option('max_uavs')}, or raise vehicle.endurance_min"
    )


def _rosters(first: "Roster", spare_pads: Sequence[int]) -> Iterator["Roster"]:
    """The rotas that these spares allow, the tightest and then the evenest first."""
    for stagger, allowance_s in _HANDOVER_SPACINGS if spare_pads else [(0.0, 0)]:
        roster = first.with_spares(spare_pads)
        if roster.run(stagger, allowance_s):
            yield roster


class Roster:
    """A rota in the making."""

    def __init__(self, obstacles: Obstacles, trips: Trips, service_s: float, traffic: Floats) -> None:
        self._obstacles, self._trips, self._service_s = obstacles, trips, service_s
        self.traffic = traffic
        self.on_station: list[Stint] = []
        self.done: list[Stint] = []
        self._next_start_s: dict[int, float] = {}
        """Of each aircraft on the ground, by its pad."""
        self._vacated_s: dict[int, float] = {}
        """By pose, when its last aircraft is sure to have left it."""

    def launch(self, ways: list[tuple[int, int]]) -> None:
        """Fill every station by 0. The farthest choose their paths first."""
        for way in sorted(ways, key=lambda way: -math.dist(*self._obstacles.ends(way))):
            self._trips.alone(way)
            self._begin(self._trips.arrive(way, 0, self.traffic))

    def with_spares(self, pads: Sequence[int]) -> "Roster":
        other = copy.copy(self)
        other.on_station, other.done, other._vacated_s = list(self.on_station), [], {}
        # No spare leaves before the first sorties do.
        other._next_start_s = dict.fromkeys(pads, min(stint.out.shift_s for stint in self.on_station))
        return other

    def run(self, stagger: float, allowance_s: float) -> bool:
        """Book every handover and every last trip home. False if some station cannot be kept filled."""
        while self.on_station:
            self.on_station.sort(key=lambda stint: stint.deadline_s)
            stint = self.on_station[0]
            may_last = stint.deadline_s + HANDOVER_S >= self._service_s
            if may_last and (last := self._trips.leave(stint, self._service_s, self.traffic)):
                self._end(stint, last)
                continue
            early, time_s = self._next_handover(stagger, allowance_s)
            if len(self.done) > MAX_SORTIES or not any(
                self._relieve(old, time_s) for old in dict.fromkeys([early, stint])
            ):
                return False
        return True

    def _next_handover(self, stagger: float, allowance_s: float) -> tuple[Stint, float]:
        """Whom to relieve next, and when at the latest. The aircraft that this frees must be back for a later one."""
        next_up, *others = self.on_station
        due = [next_up, *(stint for stint in others if stint.deadline_s + HANDOVER_S < self._service_s)]
        spares, latest_s = max(len(self._next_start_s), 1), [stint.deadline_s - allowance_s for stint in due]
        for n in range(len(due) - 2, -1, -1):
            away_s = due[n].away_s + allowance_s / 2
            latest_s[n] = min(latest_s[n], latest_s[n + 1] - stagger * away_s / spares)
            if n + spares < len(due):
                latest_s[n] = min(latest_s[n], latest_s[n + spares] - away_s)
        # If a later station is the one that presses, an early handover helps only where the relief outlasts that one.
        pressing = next(n for n, stint in enumerate(due) if latest_s[n] == stint.deadline_s - allowance_s)
        time_s = min(latest_s[0], self._service_s - HANDOVER_S)
        for n, stint in enumerate(due[: pressing + 1]):
            if max(time_s, 0) + stint.deadline_s - stint.settled_s >= due[pressing].deadline_s:
                return stint, time_s
            if n < pressing and stint.deadline_s - allowance_s < latest_s[n + 1]:
                break
        return next_up, time_s

    def _relieve(self, old: Stint, wanted_s: float) -> bool:
        pose, ready = old.way[0] ^ 1, []
        # Aircraft that will be ready in time come first, and of those the nearest.
        lead_s = old.settled_s - old.out.shift_s
        for pad in sorted(
            self._next_start_s,
            key=lambda pad: (
                max(self._next_start_s[pad] + lead_s, wanted_s),
                math.dist(*self._obstacles.ends((pose, pad))),
            ),
        ):
            if alone := self._trips.alone((pose, pad)):
                ready.append((pad, self._next_start_s[pad] - alone.out.shift_s))
            if len(ready) == _AIRCRAFT_TRIED:
                break
        for pad, soonest_s in ready:
            soonest_s = max(soonest_s, old.settled_s + 1)
            middle_s = max(wanted_s, soonest_s)
            for time_s in dict.fromkeys(min(math.floor(middle_s + nudge), old.deadline_s) for nudge in _NUDGES_S):
                if time_s >= soonest_s and self._hand_over(old, (pose, pad), time_s):
                    return True
        return False

    def _hand_over(self, old: Stint, way: tuple[int, int], time_s: int) -> bool:
        new = self._trips.arrive(way, time_s, self.traffic)
        is_free = new.out.legs[-1, EARLY + 1] >= self._vacated_s.get(way[0], -math.inf)
        in_turn = new.settled_s > old.settled_s and new.deadline_s > old.deadline_s
        if not (is_free and in_turn and new.out.shift_s >= self._next_start_s[way[1]]):
            return False
        if not (relieved := self._trips.leave(old, new.settled_s + HANDOVER_S, self.traffic)):
            return False
        del self._next_start_s[way[1]]
        self._begin(new)
        self._end(old, relieved)
        return True

    def _begin(self, stint: Stint) -> None:
        self.on_station.append(stint)
        self.traffic = np.vstack([self.traffic, stint.out.legs])

    def _end(self, old: Stint, whole: Stint) -> None:
        assert whole.slot is not None
        (pose, pad), home = whole.way, whole.slot.timed_legs[1]
        self.on_station.remove(old)
        self.done.append(whole)
        self.traffic = np.vstack([self.traffic, home])
        self._next_start_s[pad], self._vacated_s[pose] = self._trips.next_start_s(whole.slot), home[0, LATE]
