"""Which logged flight was which sortie, by its mission and its pad, and when the fleet's clock read 0."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from flight_judge.expected import Expected
from flight_judge.logged.logbook import LoggedFlight
from flight_judge.recording import NO_ITEM
from mavlink_bridge.mission.items import Command, Mission
from mavlink_bridge.mission.timed_start import start_time
from planner.geodesy import GeoPoint, ground_distance_m

_NEAR_PAD_M = 10.0
_NEAR_ROUTE_M = 10.0
_ROUTE_SAMPLES = 100
_LIFTED_M = 0.5
_SPIN_UP_S = 5.0  # from the start of a take-off until it is that high, at most
_IN_STEP_S = 60.0
_SAME_RUN_S = 3 * 3600.0  # a flight that is farther from its time belongs to another day's work
_DAY_S = 86_400


@dataclass(frozen=True, eq=False)
class Match:
    """A flight that may have been a sortie."""

    flight: LoggedFlight
    expected: Expected

    @cached_property
    def off_pad_m(self) -> float | None:
        stood = GeoPoint(*self.flight.track.poses[0, :3])
        return ground_distance_m(stood, self.expected.planned.flight.pad) if self.flight.from_ground else None

    @cached_property
    def added_items(self) -> int:
        """A start on the clock puts a wait before the items of the folder."""
        mission = self.flight.mission
        if mission is not None:
            return len(mission) - len(self.expected.mission.items)
        return int(self.flight.track.item[self._lifted] == self._takeoff_item + 1)

    @cached_property
    def start_s(self) -> float:
        """When its take-off began, on the flight's own clock. One that waited for throttle began when it got that."""
        track = self.flight.track
        lifted_s = float(track.time_s[self._lifted])
        begun_s = track.time_s[track.item == self._takeoff_item + self.added_items].min(initial=lifted_s)
        return max(float(begun_s), lifted_s - _SPIN_UP_S)

    @property
    def has_clock(self) -> bool:
        return self.flight.utc_s is not None and not self.flight.by_fly

    @cached_property
    def told_zero_s(self) -> float | None:
        """The UTC of the fleet's 0, by the time of day that its mission waited for."""
        told = start_time(Mission(items=self.flight.mission or ()))
        if told is None or not self.has_clock:
            return None
        of_day_s = 3600 * told.hour + 60 * told.minute + told.second
        return _DAY_S * round((self.started_utc_s - of_day_s) / _DAY_S) + of_day_s - self.expected.start_s

    @property
    def started_utc_s(self) -> float:
        return (self.flight.utc_s or 0.0) + self.start_s

    @property
    def zero_s(self) -> float:
        """The UTC of the fleet's 0, if this was the sortie and was on time."""
        return self.started_utc_s - self.expected.start_s if self.told_zero_s is None else self.told_zero_s

    @cached_property
    def doubt(self) -> str | None:
        """Why it was not this sortie. Where a log does not show its mission, the pad and the route must do."""
        flight, in_auto = self.flight, np.flatnonzero(self.flight.track.item != NO_ITEM)
        if flight.mission is not None and (difference := self.expected.difference(flight.mission)):
            return f"in its mission {difference}"
        if not len(in_auto):
            return "it flew no mission"
        if flight.mission is not None:
            return None
        if (self.off_pad_m or 0) > _NEAR_PAD_M:
            return "it left from another place"
        poses = flight.track.poses[in_auto[:: len(in_auto) // _ROUTE_SAMPLES + 1]]
        alt_m = poses[:, 2] + self.expected.sortie.flight.pad.alt_m
        points = self.expected.plan.site.frame.to_map(poses[:, 0], poses[:, 1], alt_m)
        is_near = all(self.expected.off_route_m(point, None) <= _NEAR_ROUTE_M for point in points)
        return None if is_near else "it flew another route"

    @cached_property
    def misfit_m(self) -> float:
        """Where pad and route alone must tell two sorties apart, the smaller is the likelier."""
        if self.flight.mission is not None:
            return 0.0
        frame, flight = self.expected.plan.site.frame, self.expected.sortie.flight
        points = frame.to_map(*self.flight.track.poses[:, :3].T) + np.array([0, 0, flight.pad.alt_m])
        nearest_m = np.linalg.norm(points - frame.map_points([flight.station.position]), axis=1).min()
        return (self.off_pad_m or 0) + (float(nearest_m) if nearest_m < _NEAR_ROUTE_M else _NEAR_ROUTE_M)

    @cached_property
    def _lifted(self) -> int:
        """The first sample in the air, or else the last."""
        track = self.flight.track
        aloft = np.flatnonzero(track.poses[:, 2] > track.poses[0, 2] + _LIFTED_M)
        return 0 if not self.flight.from_ground else int(aloft[0]) if len(aloft) else len(track.time_s) - 1

    @property
    def _takeoff_item(self) -> int:
        commands = [item.command for item in self.expected.mission.items]
        return commands.index(Command.TAKEOFF) + 1 if Command.TAKEOFF in commands else 1


def best_logs(flights: Sequence[LoggedFlight]) -> list[LoggedFlight]:
    """One log of each flight: of two that have an aircraft in one place at one time, the fuller.

    It is given any kind of alarm that only the other holds.
    """
    kept: list[LoggedFlight] = []
    for flight in sorted(flights, key=lambda each: (not each.is_whole, each.system is not None, _silent_s(each))):
        same = next((at for at, other in enumerate(kept) if is_same_flight(flight, other)), None)
        if same is None:
            kept.append(flight)
        else:
            kept[same] = _with_alarms_of(flight, kept[same])
    return sorted(kept, key=lambda each: each.utc_s or 0)


def _with_alarms_of(other: LoggedFlight, flight: LoggedFlight) -> LoggedFlight:
    known = {"left-auto", *(alarm.code for alarm in flight.track.alarms)}  # each log has all the changes of mode
    ahead_s = (other.utc_s or 0) - (flight.utc_s or 0)
    added = [each.but(time_s=(each.time_s or 0) + ahead_s) for each in other.track.alarms if each.code not in known]
    alarms = sorted([*flight.track.alarms, *added], key=lambda alarm: alarm.time_s or 0)
    return replace(flight, track=replace(flight.track, alarms=tuple(alarms))) if added else flight


def match_flights(
    flights: Sequence[LoggedFlight], sorties: Sequence[Expected], recorded: datetime | None
) -> list[Match]:
    """Of several runs, that on the `recorded` clock is taken, or the fullest, or the last. Time tells like sorties."""
    possible = [match for flight in flights for match in _possible(flight, sorties)]
    timed = [match for match in possible if match.has_clock]

    def in_step(zero_s: float) -> int:
        return len({each.expected for each in timed if abs(each.zero_s - zero_s) <= _IN_STEP_S})

    def in_run(zero_s: float) -> int:
        return len({each.flight for each in timed if abs(each.zero_s - zero_s) <= _IN_STEP_S})

    def rank(zero_s: float) -> tuple[bool, int, float]:
        is_recorded = recorded is not None and abs(zero_s - recorded.timestamp()) <= _IN_STEP_S
        return is_recorded, min(in_step(zero_s), in_run(zero_s)), zero_s

    zero_s = max({round(each.zero_s) for each in timed if each.flight.left_ground}, key=rank, default=None)

    def off_s(match: Match) -> float:
        return abs(match.zero_s - zero_s) if match.has_clock and zero_s is not None else 0.0

    matches: list[Match] = []
    for match in sorted(possible, key=lambda each: (not each.flight.left_ground, not each.has_clock, off_s(each))):
        is_free = not any(match.flight is other.flight or match.expected is other.expected for other in matches)
        if is_free and off_s(match) <= _SAME_RUN_S:
            matches.append(match)
    return sorted(matches, key=lambda each: each.expected.sortie.id)


def fleet_zero(matches: Sequence[Match], recorded: datetime | None, delays_s: Mapping[int, int]) -> tuple[float, str]:
    """Its UTC, and what told it: "folder", "missions", "first start" or "nothing".

    `upload` has `recorded` a clock in the folder, with the `delays_s` of sorties that were then put off.
    """
    timed = [each for each in matches if each.has_clock]
    told = {each.expected.sortie.id: each.told_zero_s for each in timed if each.told_zero_s is not None}
    if recorded:
        zero_s = recorded.timestamp()
        is_told = any(abs(told_s - delays_s.get(sortie, 0) - zero_s) < 1 for sortie, told_s in told.items())
        waited = [each.zero_s - zero_s for each in timed if each.added_items and not told]
        if is_told or any(0 <= late_s + _SPIN_UP_S <= _SAME_RUN_S for late_s in waited):
            return zero_s, "folder"
    if told:
        return min(told.values()), "missions"
    if not timed:
        return math.nan, "nothing"
    zeros_s = [each.zero_s for each in timed if each.flight.from_ground and each.flight.left_ground]
    first_s, last_s = min(zeros_s or [each.zero_s for each in timed]), max(zeros_s, default=0)
    # Each crew may be early or late by the tolerance, so the first to go was not always on time.
    tolerance_s = matches[0].expected.plan.settings.mission.start_tolerance_s
    return max(first_s, last_s - tolerance_s) if last_s - first_s <= 2 * tolerance_s else first_s, "first start"


def why_foreign(flight: LoggedFlight, sorties: Sequence[Expected]) -> str | None:
    """Worded to follow the flight's name. None if it could have been one of the sorties."""
    if next(_possible(flight, sorties), None):
        return None
    nearest = min((Match(flight, each) for each in sorties), key=lambda each: each.off_pad_m or 0)
    if nearest.off_pad_m is None:
        return "has none of its missions"
    if nearest.off_pad_m > _NEAR_PAD_M:
        return f"left {nearest.off_pad_m:,.0f} m from its nearest pad"
    return f"left from the pad of sortie {nearest.expected.sortie.id}, but {nearest.doubt}"


def _possible(flight: LoggedFlight, sorties: Sequence[Expected]) -> Iterator[Match]:
    matches = [match for each in sorties if not (match := Match(flight, each)).doubt]
    least_m = min((match.misfit_m for match in matches), default=0)
    return (match for match in matches if match.misfit_m <= least_m + 1)


def _silent_s(flight: LoggedFlight) -> float:
    return float(np.diff(flight.track.time_s).max(initial=0))


def is_same_flight(first: LoggedFlight, second: LoggedFlight) -> bool:
    if first.utc_s is None or second.utc_s is None or first.by_fly or second.by_fly:
        return False
    times_s, others_s = first.track.time_s + (first.utc_s - second.utc_s), second.track.time_s
    shared = np.flatnonzero((times_s >= others_s[0]) & (times_s <= others_s[-1]))
    if not len(shared):
        return False
    shared = shared[:: len(shared) // _ROUTE_SAMPLES + 1]
    poses = first.track.poses[shared]
    others = second.track.poses[np.searchsorted(others_s, times_s[shared])]
    across_m = [ground_distance_m(GeoPoint(*a[:3]), GeoPoint(*b[:3])) for a, b in zip(poses, others, strict=True)]
    return bool(np.median(np.hypot(across_m, poses[:, 2] - others[:, 2])) < 2)
