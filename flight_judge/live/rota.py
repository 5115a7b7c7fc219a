"""A rota as it is flown: the fleet's clock, the sortie that each aircraft holds, and who has each station."""

import math
import time
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import datetime

from flight_judge.expected import Expected
from flight_judge.live.bad_day import NEVER_EXCUSED
from flight_judge.live.status import Handover, Phase, UavStatus
from flight_judge.live.vehicle import DAY_S, start_of_day_s
from flight_judge.turns import Turns
from mavlink_bridge.link.monitor import SILENT_S, Telemetry
from mavlink_bridge.mission.items import Item
from mavlink_bridge.upload.checks.clock import TIME_TO_ARM
from planner.findings import Finding, about
from planner.flight import Sortie
from planner.plan import Plan
from planner.safety.rota import shifts_of
from planner.safety.trajectories import build_trajectories
from planner.wording import clock, option

LOAD_BY_S = 120.0
"""From this long before its start, an aircraft must be heard, sound and loaded. Upload needs the last minute."""
BOOT_S = 90.0
"""An autopilot that has just been switched on has this long to find its position and the time."""


class LiveRota:
    """Call `follow` first, at each look. Aircraft are named by their numbers, and times are on the fleet's clock."""

    def __init__(self, plan: Plan, expected: list[Expected]) -> None:
        """A sortie that is not among the `expected` is taken to be as planned."""
        self._turns: dict[int, list[Expected]] = {}
        for each in sorted(expected, key=lambda each: each.start_s):
            self._turns.setdefault(each.sortie.aircraft, []).append(each)
        self._rota = {sortie.id: sortie for sortie in (*plan.rota, *(each.sortie for each in expected))}
        ways = build_trajectories(list(self._rota.values()), plan.flight_site, plan.settings)
        self._shifts = shifts_of(ways, plan.settings)
        self._radios = Turns(plan, self._shifts)
        self._alike: dict[tuple[int, tuple[Item, ...]], list[Expected]] = {}
        self._zero_of_day_s: int | None = None
        self._read_at = 0.0
        self._flights: dict[int, Expected] = {}
        self.time_s: float | None = None
        self.loaded: dict[int, list[Expected]] = {}
        """For each aircraft that holds a sortie of its own, those that it may be. The clock tells alike ones apart."""
        self.warnings: list[Finding] = []

    @property
    def in_service(self) -> bool:
        return self.time_s is not None and self._shifts.window_s[0] <= self.time_s <= self._shifts.window_s[1]

    def follow(self, views: Mapping[int, Telemetry | None], recorded: datetime | None) -> dict[int, Expected]:
        """The sortie to judge each aircraft by: the one that it holds, or else the one that it should."""
        heard = {aircraft: view for aircraft, view in views.items() if view}
        self.warnings = []
        self.loaded = {
            aircraft: alike for aircraft, view in heard.items() if (alike := self._with_its_items(aircraft, view))
        }
        starts = {
            aircraft: start_s for aircraft in self.loaded if (start_s := start_of_day_s(heard[aircraft])) is not None
        }
        self._find_zero(starts, heard, recorded)
        times_s = []
        for aircraft, start_s in starts.items():
            view, alike = heard[aircraft], self.loaded[aircraft]
            if timed := [each for each in alike if (start_s - each.start_s) % DAY_S == self._zero_of_day_s]:
                self.loaded[aircraft] = timed
                if view.utc_s and view.silent_s <= SILENT_S:
                    # A mission holds no date, so the start that is nearest to now tells the day.
                    since_s = (view.utc_s - start_s + DAY_S / 2) % DAY_S - DAY_S / 2
                    times_s.append((not view.flying, abs(since_s), timed[0].start_s + since_s))
        now = time.monotonic()
        if times_s:
            self.time_s = min(times_s)[-1]
        elif self.time_s is not None and self._zero_of_day_s is not None:
            self.time_s += now - self._read_at
        else:
            self.time_s = None
            if any(self._shifts.handovers()):
                text = "the fleet's clock is not known, so an empty station, a handover or a sortie that is due"
                self.warnings.append(Finding("clock-unknown", f"{text} is NOT shown"))
        self._read_at = now
        self._flights = {
            aircraft: self.loaded[aircraft][0]
            if aircraft in self.loaded
            else self._due(aircraft) or self._turns[aircraft][-1]
            for aircraft in views
        }
        return self._flights

    def in_its_turn(self, status: UavStatus, view: Telemetry | None) -> UavStatus:
        """Add its sorties. While it rests on its pad, what would be an alert is only a warning."""
        time_s, own = self.time_s, self._turns[status.id]
        alike, due = self.loaded.get(status.id, []), self._due(status.id)
        held = alike[0] if len(alike) == 1 else None
        if alike:
            status = replace(status, sortie=held.sortie.id if held else None, station=alike[0].sortie.station)
        if time_s is None:
            switched_off = view and not view.armed and status.phase is Phase.SILENT
            may_swap = len(own) > 1 and self.loaded and self._zero_of_day_s is None
            return self._excused(status, status.phase) if switched_off and may_swap else status
        last_s = max(time_s, held.start_s) if held else time_s
        if to_load := next((each for each in own if each.start_s > last_s), None):
            status = replace(status, next_sortie=to_load.sortie.id, next_starts_in_s=round(to_load.start_s - time_s, 1))
        if (view and view.armed) or status.phase is Phase.AMBIGUOUS:
            return status
        if due and (left_s := due.start_s - time_s) <= LOAD_BY_S:
            if due is held or not (view and view.mission is not None):
                return status
            phase = Phase.NOT_LOADED if status.heard else status.phase
            return replace(status, phase=phase, alerts=(*status.alerts, _not_loaded(due.sortie, left_s)))
        unheard_s = view.silent_s if view else math.inf
        if any(0 <= time_s - each.start_s <= min(each.way.longest_s[0], unheard_s) for each in own):
            return status  # it may have left unheard, and be on its way back
        if time_s < 0 and (status.heard or own[0].sortie.is_first):
            return status  # before the first start, everything is checked
        if not view or not status.heard:
            return self._excused(status, status.phase)
        if held and held.stays_until_s < time_s:
            return self._excused(status, Phase.SWAP_BATTERY if due else Phase.DONE)
        if held and view.clock_s >= BOOT_S:
            return status
        return self._excused(status, status.phase)

    def holders(self, on_station: Collection[int], turning: Collection[int]) -> dict[int, int | None]:
        """By station, the aircraft whose radios are on. One that is now up to unwatched aircraft is left out."""
        there = {self._flights[aircraft].sortie.id: aircraft for aircraft in on_station}
        holders: dict[int, int | None] = {}
        for station, own in self._radios.sorties.items():
            present = [sortie for sortie in own if sortie in there]
            aimed = [sortie for sortie in present if there[sortie] not in turning]
            holder = self._radios.holder(station, aimed or present, self.time_s)
            due = holder or self._radios.holder(station, own, self.time_s)
            if due and self._rota[due].aircraft in self._flights:
                holders[station] = self._rota[holder].aircraft if holder else None
        return holders

    def handovers(self, uavs: Mapping[int, UavStatus]) -> list[Handover]:
        """The next at each station, the soonest first."""
        first: dict[int, Handover] = {}
        for handover in sorted(self._handovers_ahead(uavs), key=lambda each: each.begins_in_s):
            first.setdefault(handover.station, handover)
        return list(first.values())

    def _handovers_ahead(self, uavs: Mapping[int, UavStatus]) -> Iterator[Handover]:
        for old, new in self._shifts.handovers():
            if self.time_s is not None and (ends_in_s := self._shifts.held_s[old][1] - self.time_s) > 0:
                relief, begins_in_s = self._rota[new], self._shifts.held_s[new][0] - self.time_s
                seen = uavs.get(relief.aircraft)
                ready = bool(seen and seen.sortie == new and seen.phase is Phase.ON_STATION and not seen.alerts)
                leaving = self._rota[old].aircraft
                times_s = round(begins_in_s, 1), round(ends_in_s, 1)
                yield Handover(relief.station, leaving, relief.aircraft, *times_s, ready)

    def _with_its_items(self, aircraft: int, view: Telemetry) -> list[Expected]:
        if not view.mission:
            return []
        if (key := (aircraft, view.mission)) not in self._alike:
            self._alike[key] = [each for each in self._turns[aircraft] if not each.difference(view.mission)]
        return self._alike[key]

    def _find_zero(self, starts: Mapping[int, int], heard: Mapping[int, Telemetry], recorded: datetime | None) -> None:
        """The time of day from which most starts count, with those in the air first. It outlasts a restart."""
        zeros = {
            aircraft: {(at_s - each.start_s) % DAY_S for each in self.loaded[aircraft]}
            for aircraft, at_s in starts.items()
        }
        votes = Counter(zero_s for own in zeros.values() for zero_s in own)
        aloft = Counter(zero_s for aircraft, own in zeros.items() if heard[aircraft].flying for zero_s in own)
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

    def _due(self, aircraft: int) -> Expected | None:
        """The sortie that it should be flying, or fly next."""
        return next((each for each in self._turns[aircraft] if each.stays_until_s >= (self.time_s or 0)), None)

    def _excused(self, status: UavStatus, phase: Phase) -> UavStatus:
        kept = tuple(alert for alert in status.alerts if alert.code in NEVER_EXCUSED)
        if excused := [alert for alert in status.alerts if alert not in kept]:
            subject = about("aircraft", status.id)
            text = f"{subject} is not due in the air, and {'; '.join(excused)}"
            self.warnings.append(Finding("resting", text, subject, time_s=self.time_s))
        return replace(status, phase=phase, alerts=kept)


def _not_loaded(sortie: Sortie, left_s: float) -> Finding:
    if left_s >= TIME_TO_ARM.total_seconds():
        text = f"starts {sortie.name} in {clock(left_s)}, and does not hold it"
        return Finding("not-loaded", text, remedy=f"upload with {option('sortie', sortie.id)} now")
    text = f"does not hold {sortie.name}, and it is too late to load it"
    return Finding("too-late-to-load", text, remedy="do not launch it late")
