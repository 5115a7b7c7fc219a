"""Why users went unserved: a late or early aircraft, a link that failed, or no log to tell."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from flight_judge.expected import Expected
from flight_judge.flown.motion import MAX_GAP_S
from flight_judge.flown.verdict import Gap, LostUser, UavResult, Verdict
from flight_judge.recording import Track
from planner.findings import Finding, Subject, about
from planner.plan import Plan
from planner.vehicle.timing import SETTLE_S
from planner.wording import clock, counted

UNKNOWN = ("no-log", "log-cut", "no-telemetry")
"""The causes of gaps through which users may yet have been served."""

_OF_SERVICE = ("station-empty", "users-lost")
_WAYS_DOWN = [about("mode", name) for name in ("SMART_RTL", "RTL", "AUTO_RTL", "LAND")]


@dataclass(frozen=True, slots=True)
class _Turn:
    expected: Expected
    track: Track | None
    result: UavResult

    @property
    def due_s(self) -> float:
        return float(self.expected.way.arrived_by_s[0]) + SETTLE_S

    def holds(self, time_s: float) -> bool:
        settled_s, left_s = self.result.settled_s, self.result.left_s
        return (
            settled_s is not None
            and left_s is not None
            and settled_s <= time_s <= left_s
            and not self._is_silent(time_s)
        )

    def why_away(self, time_s: float) -> Finding:
        who, track = about("sortie", self.result.id), self.track
        settled_s, left_s = self.result.settled_s, self.result.left_s
        if track is None:
            return Finding("no-log", f"there is no log of {who}", who)
        if time_s > track.time_s[-1] and track.down_s is None:
            return Finding("log-cut", f"the log of {who} ends at {track.time_s[-1]:.0f} s", who)
        if time_s < track.time_s[0] and np.isinf(track.start_s):
            return Finding("log-cut", f"the log of {who} begins at {track.time_s[0]:.0f} s", who)
        if self._is_silent(time_s):
            return Finding("no-telemetry", f"the log of {who} is silent", who)
        alarms = [alarm for alarm in track.alarms if (alarm.time_s or 0) <= time_s + 2 * MAX_GAP_S]
        turns = [alarm for alarm in alarms if alarm.code == "left-auto"]
        if turns and (settled_s is None or time_s > settled_s):
            told = " and ".join(alarm.text for alarm in alarms[: alarms.index(turns[0]) + 1][-2:])
            code = "early-return" if turns[0].subject in _WAYS_DOWN else "left-auto"
            return Finding(code, f"{who} {told} at {turns[0].time_s:.0f} s", who)
        if left_s is not None and time_s > left_s:
            return Finding("left-station", f"{who} left its station at {left_s:.0f} s", who)
        late_s = track.start_s - self.expected.start_s
        if self.expected.plan.settings.mission.start_tolerance_s < late_s < np.inf:
            return Finding("late-start", f"{who} started {late_s:.0f} s late", who)
        if settled_s is None:
            return Finding("never-held", f"{who} never held its station", who)
        return Finding("late-arrival", f"{who} settled on station only at {settled_s:.0f} s", who)

    def _is_silent(self, time_s: float) -> bool:
        times_s = self.track.time_s if self.track else np.empty(0)
        after = int(np.searchsorted(times_s, time_s))
        return 0 < after < len(times_s) and bool(times_s[after] - times_s[after - 1] > MAX_GAP_S)


def with_causes(verdict: Verdict, tracks: Mapping[Expected, Track | None], plan: Plan) -> Verdict:
    """The judge knows when a station was empty. This tells why, and says "unknown" where no log shows it."""
    turns: dict[int, list[_Turn]] = {}
    for (expected, track), result in zip(tracks.items(), verdict.uavs, strict=True):
        turns.setdefault(expected.sortie.station, []).append(_Turn(expected, track, result))
    gaps = _joined(replace(gap, cause=_cause(gap, turns, plan)) for gap in verdict.gaps)
    by_station: dict[Subject | None, list[Gap]] = {}
    for gap in gaps:
        by_station.setdefault(about("station", gap.station), []).append(gap)
    faults = [fault for fault in verdict.faults if fault.code not in _OF_SERVICE]
    faults += [_fault(own) for own in by_station.values()]
    for fault in verdict.faults:  # users can be served by an aircraft that is not yet at rest, or has just left
        if fault.code in _OF_SERVICE and fault.subject not in by_station:
            faults.append(_without_users(fault, turns))
    lost = [_with_first_cause(user, by_station.get(about("station", user.uav), [])) for user in verdict.lost]
    return replace(verdict, passed=not faults, gaps=tuple(gaps), faults=tuple(faults), lost=tuple(lost))


def _cause(gap: Gap, turns: Mapping[int, list[_Turn]], plan: Plan) -> Finding:
    """An aircraft that is away from the station, or from one on its way to a gateway; or else the link's own."""
    middle_s, station = (gap.from_s + gap.until_s) / 2, plan.stations[gap.station - 1]
    for _ in plan.stations:
        own = turns.get(station.id, [])
        if own and not any(turn.holds(middle_s) for turn in own):
            return _due(own, middle_s).why_away(middle_s)
        if station.uplink is None or station.uplink.kind == "gateway":
            break
        station = plan.stations[station.uplink.number - 1]
    return gap.cause


def _due(turns: list[_Turn], time_s: float) -> _Turn:
    begun = [turn for turn in turns if turn.due_s <= time_s]
    return max(begun, key=lambda turn: turn.due_s) if begun else min(turns, key=lambda turn: turn.due_s)


def _joined(gaps: Iterable[Gap]) -> list[Gap]:
    joined: list[Gap] = []
    for gap in gaps:
        gap = replace(gap, from_s=round(gap.from_s, 1), until_s=round(gap.until_s, 1))
        last = joined[-1] if joined and (joined[-1].station, joined[-1].until_s) == (gap.station, gap.from_s) else None
        is_alike = last and (last.cause.code, last.cause.subject) == (gap.cause.code, gap.cause.subject)
        if last and (is_alike or gap.from_s == gap.until_s):
            joined[-1] = replace(last, until_s=gap.until_s, users=tuple(dict.fromkeys(last.users + gap.users)))
        else:
            joined.append(gap)
    return joined


def _fault(gaps: list[Gap]) -> Finding:
    """One for a station, which names its longest gap."""
    who, longest = about("station", gaps[0].station), max(gaps, key=lambda gap: gap.until_s - gap.from_s)
    users = counted(len({user for gap in gaps for user in gap.users}), "user")
    seconds = sum(gap.until_s - gap.from_s for gap in gaps)
    is_unknown = all(gap.cause.code in UNKNOWN for gap in gaps)
    code, did = ("service-unknown", "is not known to have served") if is_unknown else ("users-lost", "did not serve")
    if not is_unknown and any(gap.cause.code in UNKNOWN for gap in gaps):
        did = "lost, or is not known to have served,"
    when = f"from {clock(longest.from_s)} to {clock(longest.until_s)}"
    when = f"in {len(gaps):,} gaps, the longest {when}" if gaps[1:] else when
    return Finding(
        code, f"{who} {did} {users} for {seconds:,.1f} s, {when}: {longest.cause}", who, time_s=longest.from_s
    )


def _without_users(fault: Finding, turns: Mapping[int, list[_Turn]]) -> Finding:
    """A relay's station has no users, and so no gap of its own."""
    if fault.code != "station-empty" or fault.subject is None or not (own := turns.get(int(fault.subject.ids[0]))):
        return fault
    time_s = (fault.time_s or 0) + MAX_GAP_S / 2
    cause = _due(own, time_s).why_away(time_s)
    if cause.code in UNKNOWN:
        return fault.but(code="service-unknown", text=f"{fault.subject} is not known to be held: {cause}", remedy="")
    return fault.but(text=f"{fault.text}: {cause}", remedy="")


def _with_first_cause(user: LostUser, gaps: list[Gap]) -> LostUser:
    first = next((gap for gap in gaps if user.id in gap.users), None)
    if first is None or first.cause.subject is None or first.cause.subject.kind != "sortie":
        return user
    was = "is not known to be served" if first.cause.code in UNKNOWN else "was not served"
    text = f"{was} from {first.from_s:.0f} to {first.until_s:.0f} s, as {first.cause}"
    return replace(user, reason=Finding(first.cause.code, text, user.reason.subject, time_s=first.from_s))
