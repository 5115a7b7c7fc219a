"""A rota as it is flown: the fleet's clock, the sortie that each aircraft holds, and who has each station."""

import math
import time
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import datetime

from flight_judge.expected import Expected
from flight_judge.live.status import Handover, UavStatus
from flight_judge.live.vehicle import DAY_S, start_of_day_s
from mavlink_bridge.link.monitor import SILENT_S, Telemetry
from mavlink_bridge.mission.items import Item
from mavlink_bridge.upload.checks.clock import TIME_TO_ARM
from planner.plan import Plan
from planner.safety.rota import shifts_from
from planner.vehicle.timing import SETTLE_S
from planner.wording import clock, named

LOAD_BY_S = 120.0
"""From this long before its start, an aircraft must be heard, sound and loaded. Upload needs the last minute."""
BOOT_S = 90.0
"""An autopilot that has just been switched on has this long to find its position and the time."""


class LiveRota:
    """Call `follow` first, at each look. Aircraft are named by their numbers, and times are on the fleet's clock."""

    def __init__(self, plan: Plan, expected: list[Expected]) -> None:
        self._sorties = {each.uav.id: each for each in expected}
        self._turns: dict[int, list[Expected]] = {}
        for each in sorted(expected, key=lambda each: each.flight.start_s):
            self._turns.setdefault(each.uav.aircraft, []).append(each)
        self._stations, self._rota = [each.id for each in plan.stations], {each.id: each for each in plan.rota}
        held_s = {each.uav.id: (each.arrived_by_s + SETTLE_S, each.stays_until_s) for each in expected}
        self._shifts = shifts_from(held_s, plan.rota, self._stations, plan.settings)
        self._handovers = list(self._shifts.handovers())
        # As in `fly`, the radios are taken to change over in the middle of a handover.
        self._takes_over_s = {new: (held_s[new][0] + held_s[old][1]) / 2 for old, new in self._handovers}
        self._alike: dict[tuple[int, tuple[Item, ...]], list[Expected]] = {}
        self._zero_of_day_s: int | None = None
        self._read_at = 0.0
        self._flights: dict[int, Expected] = {}
        self.time_s: float | None = None
        self.loaded: dict[int, list[Expected]] = {}
        """For each aircraft that holds a sortie of its own, those that it may be. The clock tells alike ones apart."""
        self.warnings: list[str] = []

    @property
    def in_service(self) -> bool:
        return self.time_s is not None and self._shifts.window_s[0] <= self.time_s <= self._shifts.window_s[1]

    def follow(self, views: Mapping[int, Telemetry | None], recorded: datetime | None) -> dict[int, Expected]:
        """The sortie to judge each aircraft by: the one that it holds, or else the one that it should."""
        heard = {uav: view for uav, view in views.items() if view}
        self.warnings = []
        self.loaded = {uav: alike for uav, view in heard.items() if (alike := self._with_its_items(uav, view))}
        starts = {uav: start_s for uav in self.loaded if (start_s := start_of_day_s(heard[uav])) is not None}
        self._find_zero(starts, heard, recorded)
        times_s = []
        for uav, start_s in starts.items():
            view, alike = heard[uav], self.loaded[uav]
            if timed := [each for each in alike if (start_s - each.flight.start_s) % DAY_S == self._zero_of_day_s]:
                self.loaded[uav] = timed
                if view.utc_s and view.silent_s <= SILENT_S:
                    # A mission holds no date, so the start that is nearest to now tells the day.
                    since_s = (view.utc_s - start_s + DAY_S / 2) % DAY_S - DAY_S / 2
                    times_s.append((not view.flying, abs(since_s), timed[0].flight.start_s + since_s))
        now = time.monotonic()
        if times_s:
            self.time_s = min(times_s)[-1]
        elif self.time_s is not None and self._zero_of_day_s is not None:
            self.time_s += now - self._read_at
        else:
            self.time_s = None
            self.warnings.append(
                "the fleet's clock is not known, so an empty station, a handover or a sortie that is due is NOT shown"
            )
        self._read_at = now
        self._flights = {
            uav: self.loaded[uav][0] if uav in self.loaded else self._due(uav) or self._turns[uav][-1] for uav in views
        }
        return self._flights

    def in_its_turn(self, status: UavStatus, view: Telemetry | None) -> UavStatus:
        """Add its sorties. While it rests on its pad, what would be an alert is only a warning."""
        uav, time_s = status.id, self.time_s
        alike, due = self.loaded.get(uav, []), self._due(uav)
        held = alike[0] if len(alike) == 1 else None
        status = replace(
            status, sortie=held.uav.id if held else None, station=alike[0].uav.station_id if alike else None
        )
        if time_s is None:
            rests = view and not view.armed and status.state == "silent" and self.loaded and self._zero_of_day_s is None
            return self._excused(status, status.state) if rests else status
        last_s = max(time_s, held.flight.start_s) if held else time_s
        if to_load := next((each for each in self._turns[uav] if each.flight.start_s > last_s), None):
            left_s = round(to_load.flight.start_s - time_s, 1)
            status = replace(status, next_sortie=to_load.uav.id, next_starts_in_s=left_s)
        if (view and view.armed) or status.state == "ambiguous":
            return status
        if due and (left_s := due.flight.start_s - time_s) <= LOAD_BY_S:
            if due is held or not (view and view.mission is not None):
                return status
            if left_s >= TIME_TO_ARM.total_seconds():
                alert = (
                    f"starts {due.uav.name} in {clock(left_s)}, and does not hold it; upload --sortie {due.uav.id} now"
                )
            else:
                alert = f"does not hold {due.uav.name}, and it is too late to load it; do not launch it late"
            return replace(status, state="not loaded" if status.heard else status.state, alerts=(*status.alerts, alert))
        unheard_s = view.silent_s if view else math.inf
        if any(0 <= time_s - each.flight.start_s <= min(each.longest_s, unheard_s) for each in self._turns[uav]):
            return status  # it may have left unheard, and be on its way back
        if time_s < 0 and (status.heard or uav in self._stations):
            return status  # before the first start, everything is checked
        if not view or not status.heard:
            return self._excused(status, status.state)
        if held and held.stays_until_s < time_s:
            return self._excused(status, "swap battery" if due else "done")
        if held and view.clock_s >= BOOT_S:
            return status
        return self._excused(status, status.state)

    def holders(self, on_station: Collection[int], turning: Collection[int]) -> dict[int, int | None]:
        """By station, the aircraft whose radios are on. One that is now up to unwatched aircraft is left out."""

        def claim(uav: int) -> tuple[bool, bool, float]:
            from_s = self._takes_over_s.get(self._flights[uav].uav.id, -math.inf)
            has_begun = self.time_s is not None and from_s <= self.time_s
            return uav not in turning, has_begun, from_s if has_begun else -from_s

        holders: dict[int, int | None] = {}
        for station in self._stations:
            there = [uav for uav in on_station if self._flights[uav].uav.station_id == station]
            begun = [
                each
                for number, each in self._sorties.items()
                if each.uav.station_id == station and self._takes_over_s.get(number, -math.inf) <= (self.time_s or 0)
            ]
            if there or max(begun, key=lambda each: each.flight.start_s).uav.aircraft in self._flights:
                holders[station] = max(there, key=claim, default=None)
        return holders

    def alerts(self, holders: Mapping[int, int | None]) -> list[str]:
        empty = [station for station, uav in holders.items() if uav is None]
        return [f"no aircraft is known to be holding {named(empty, 'station')}"] if empty and self.in_service else []

    def handovers(self, uavs: Mapping[int, UavStatus]) -> list[Handover]:
        """The next at each station, the soonest first."""
        first: dict[int, Handover] = {}
        for handover in sorted(self._handovers_ahead(uavs), key=lambda each: each.begins_in_s):
            first.setdefault(handover.station, handover)
        return list(first.values())

    def _handovers_ahead(self, uavs: Mapping[int, UavStatus]) -> Iterator[Handover]:
        for old, new in self._handovers:
            if self.time_s is not None and (ends_in_s := self._shifts.held_s[old][1] - self.time_s) > 0:
                duty, begins_in_s = self._rota[new], self._shifts.held_s[new][0] - self.time_s
                seen = uavs.get(duty.aircraft)
                ready = bool(seen and seen.sortie == new and seen.state == "on station" and not seen.alerts)
                leaving = self._rota[old].aircraft
                yield Handover(duty.station, leaving, duty.aircraft, round(begins_in_s, 1), round(ends_in_s, 1), ready)

    def _with_its_items(self, uav: int, view: Telemetry) -> list[Expected]:
        if not view.mission:
            return []
        if (key := (uav, view.mission)) not in self._alike:
            self._alike[key] = [each for each in self._turns[uav] if not each.difference(view.mission)]
        return self._alike[key]

    def _find_zero(self, starts: Mapping[int, int], heard: Mapping[int, Telemetry], recorded: datetime | None) -> None:
        """The time of day from which most starts count, with those in the air first. It outlasts a restart."""
        zeros = {
            uav: {(at_s - each.flight.start_s) % DAY_S for each in self.loaded[uav]} for uav, at_s in starts.items()
        }
        votes = Counter(zero_s for own in zeros.values() for zero_s in own)
        aloft = Counter(zero_s for uav, own in zeros.items() if heard[uav].flying for zero_s in own)
        before = self._zero_of_day_s
        if not votes:
            self._zero_of_day_s = None if self.loaded else before
            return
        on_record = round(recorded.timestamp()) % DAY_S if recorded else None
        ranks = {
            zero_s: (aloft[zero_s], count, zero_s == before, zero_s == on_record) for zero_s, count in votes.items()
        }
        best = [zero_s for zero_s, rank in ranks.items() if rank == max(ranks.values())]
        self._zero_of_day_s = best[0] if len(best) == 1 else None
        if self._zero_of_day_s != before:
            self.time_s = None

    def _due(self, uav: int) -> Expected | None:
        """The sortie that it should be flying, or fly next."""
        return next((each for each in self._turns[uav] if each.stays_until_s >= (self.time_s or 0)), None)

    def _excused(self, status: UavStatus, state: str) -> UavStatus:
        if status.alerts:
            self.warnings.append(f"UAV {status.id} is not due in the air, and {'; '.join(status.alerts)}")
        return replace(status, state=state, alerts=())
