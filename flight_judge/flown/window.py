"""Whom a flown fleet served through its service window, moment by moment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from flight_judge.flown.motion import Motion, shared_moments
from flight_judge.flown.verdict import Gap, LostUser
from flight_judge.service import is_network, service_at
from planner.arrays import Bools, Floats, Ints
from planner.findings import Finding, Findings, Subject, about
from planner.network import Service
from planner.plan import Plan, Station
from planner.progress import Progress
from planner.safety.rota import Span
from planner.wording import listed

_LINKS_AT_ONCE = 50_000
_NAMED_USERS = 3

Motions = Mapping[int, Motion]
"""By station. In a network, one that is left out stands exactly as planned."""


@dataclass(frozen=True, slots=True)
class Held:
    """What one station did for its users through a window."""

    lost: tuple[LostUser, ...]
    min_snr_db: float | None
    longest_gap_s: float
    """From the last moment at which a user was known to be served, to the next."""
    gaps: tuple[Gap, ...] = ()


def judge_window(
    motions: Motions, window: Span | None, plan: Plan, found: Findings, progress: Progress
) -> dict[int, Held]:
    """By station."""
    if not window:
        return {station.id: _without_window(station, plan) for station in plan.stations}
    held: dict[int, Held] = {}
    groups = _groups(motions, plan)
    for done, group in enumerate(groups):
        times_s = shared_moments(motions.values(), window) if is_network(plan) else motions[group[0].id].moments(window)
        if all(station.mast for station in group):  # nothing moves
            times_s = np.array(window)
        tally = _Tally(group, motions, times_s, plan)
        for part, service in _services(group, motions, times_s, plan):
            progress("Judging who was served", (done + part.start / len(times_s)) / len(groups))
            tally.add(part, service)
        found.faults += tally.backhaul_faults.values()
        held |= tally.held()
    for station in plan.stations:
        if station.id in held and (lost := held[station.id].lost):
            subject, reason = about("station", station.id), lost[0].reason
            name = subject if station.id in motions else f"{subject}, taken to be held as planned,"
            text = f"{name} lost {len(lost)} of its {len(station.users)} users: {lost[0].id} {reason}"
            text += f"; also lost: {listed([user.id for user in lost[1:]], _NAMED_USERS)}" if lost[1:] else ""
            found.fault("users-lost", text, subject, place=station.pose.position, time_s=reason.time_s)
    return held


def served_at(motions: Motions, times_s: Floats, plan: Plan) -> Ints:
    """How many users of the flown stations were served at each time."""
    counts = np.zeros(len(times_s), dtype=np.int64)
    for group in _groups(motions, plan):
        flown = np.array([station.id in motions for station in group for _ in station.users], dtype=np.bool_)
        for part, service in _services(group, motions, times_s, plan):
            counts[part] += (service.served.reshape(len(counts[part]), len(flown)) & flown).sum(axis=1)
    return counts


def _without_window(station: Station, plan: Plan) -> Held:
    lost = tuple(LostUser(user, station.id, Finding("no-window", "had no service window")) for user in station.users)
    return Held(lost, None, 60 * plan.settings.mission.service_min if lost else 0.0)


def _groups(motions: Motions, plan: Plan) -> list[Sequence[Station]]:
    """The stations that must be judged together."""
    return [plan.stations] if is_network(plan) else [(each,) for each in plan.stations if each.id in motions]


def _services(
    group: Sequence[Station], motions: Motions, times_s: Floats, plan: Plan
) -> Iterator[tuple[slice, Service]]:
    """Some moments and their service, whose links run moment by moment."""
    at_once = max(_LINKS_AT_ONCE // (1 + sum(len(station.users) for station in group)), 1)
    step = 1 if is_network(plan) else at_once
    for first in range(0, len(times_s), at_once):
        some_s = times_s[first : first + at_once]
        poses = {station.id: motions[station.id].poses(some_s) for station in group if station.id in motions}
        for start in range(0, len(some_s), step):
            end = min(start + step, len(some_s))
            now = {station: rows[start:end] for station, rows in poses.items()}
            yield slice(first + start, first + end), service_at(plan, group, now, end - start)


class _Tally:
    """Each link of a group through the moments of a window, which come in order."""

    def __init__(self, group: Sequence[Station], motions: Motions, times_s: Floats, plan: Plan) -> None:
        self._group, self._motions, self._times_s = group, motions, times_s
        self._window = start_s, end_s = float(times_s[0]), float(times_s[-1])
        self._own = np.repeat(np.arange(len(group)), [len(station.users) for station in group])
        # If the window is shorter than the service that was asked for, nobody is served for the rest of that time.
        wanted_until_s = max(end_s, start_s + 60 * plan.settings.mission.service_min)
        self._next_s = np.append(times_s[1:], wanted_until_s)
        self._steps_s = np.diff(times_s, prepend=start_s)
        self._missed_before = np.zeros(len(self._own), dtype=np.bool_)
        self._served_at_s = np.full(len(self._own), start_s)
        self._gap_s = np.full(len(self._own), wanted_until_s - end_s)
        self._lost_s = np.zeros(len(self._own))
        self._snr_db = np.full(len(self._own), np.inf)
        self._reasons: dict[int, Finding] = {}
        self._gaps: dict[int, list[Gap]] = {row: [] for row in range(len(group))}
        self._goes_on: dict[int, tuple[int, int]] = {}
        """By station, the moment after its last gap, and that gap's kind."""
        self.backhaul_faults: dict[Subject | None, Finding] = {}
        """The first of each station and gateway."""

    def add(self, part: slice, service: Service) -> None:
        times_s, links = self._times_s[part], service.links
        shape = len(times_s), len(self._own)
        missed = ~service.served.reshape(shape)
        known = ~np.isnan(links.distance_m + links.beam_margin_deg).reshape(shape)
        served_at_s = np.maximum.accumulate(np.where(missed, self._served_at_s, times_s[:, None]), axis=0)
        self._served_at_s = served_at_s[-1]
        self._gap_s = np.maximum(self._gap_s, (missed * (self._next_s[part, None] - served_at_s)).max(axis=0))
        self._lost_s += self._steps_s[part] @ (missed | np.vstack([self._missed_before, missed[:-1]]))
        self._missed_before = missed[-1]
        self._snr_db = np.minimum(self._snr_db, np.where(known, links.snr_db.reshape(shape), np.inf).min(axis=0))
        for link in set(np.flatnonzero(missed.any(axis=0)).tolist()) - self._reasons.keys():
            self._reasons[link] = self._why(service, known, times_s, int(missed[:, link].argmax()), link)
        for row in np.unique(self._own[missed.any(axis=0)]).tolist():
            self._add_gaps(row, part, missed, known, service)
        for fault in service.backhaul.faults if service.backhaul else ():
            self.backhaul_faults.setdefault(fault.subject, at_time(fault, times_s[0]))

    def _why(self, service: Service, known: Bools, times_s: Floats, moment: int, link: int) -> Finding:
        if known[moment, link] and (why := service.why_not(moment * len(self._own) + link)):
            return at_time(why, times_s[moment])
        return self._motions[self._group[self._own[link]].id].why_unknown(times_s[moment], self._window)

    def _add_gaps(self, row: int, part: slice, missed: Bools, known: Bools, service: Service) -> None:
        """A gap is of one kind: it has no event within it, and the pose is known through all of it or none."""
        station, gaps, times_s = self._group[row], self._gaps[row], self._times_s[part]
        links = np.flatnonzero(self._own == row)
        events_s = self._motions[station.id].events_s if station.id in self._motions else np.empty(0)
        kinds = 2 * np.searchsorted(events_s, times_s) + known[:, links[0]]
        moments = np.flatnonzero(missed[:, links].any(axis=1))
        for run in np.split(moments, np.flatnonzero((np.diff(moments) > 1) | (np.diff(kinds[moments]) != 0)) + 1):
            first, after, kind = part.start + int(run[0]), part.start + int(run[-1]) + 1, int(kinds[run[0]])
            from_s, until_s = self._times_s[[max(first - 1, 0), min(after, len(self._times_s) - 1)]].tolist()
            users = [station.users[user] for user in np.flatnonzero(missed[np.ix_(run, links)].any(axis=0))]
            last_after, last_kind = self._goes_on.get(row, (-1, -1))
            if (last_after, last_kind) == (first, kind):
                gaps[-1] = replace(gaps[-1], until_s=until_s, users=tuple(dict.fromkeys([*gaps[-1].users, *users])))
            else:
                if last_after == first:  # a silence lasts from the sample before it to the one after
                    from_s = gaps[-1].until_s if kind % 2 > last_kind % 2 else from_s
                    gaps[-1] = replace(gaps[-1], until_s=from_s)
                user = int(missed[run[0], links].argmax())
                cause = self._why(service, known, times_s, int(run[0]), int(links[user]))
                gaps.append(Gap(station.id, from_s, until_s, tuple(users), cause.after(f"{station.users[user]} ")))
            self._goes_on[row] = after, kind

    def held(self) -> dict[int, Held]:
        held, window_s = {}, self._window[1] - self._window[0]
        for row, station in enumerate(self._group):
            links, lost = np.flatnonzero(self._own == row), []
            for user, link in zip(station.users, links.tolist(), strict=True):
                if reason := self._reasons.get(link):
                    lost_s = float(self._lost_s[link])
                    share = f"{lost_s / window_s:.0%}" if lost_s / window_s >= 0.01 else "under 1%"
                    text = f"{reason.text}, and is lost for {share} of the window"
                    reason = reason.but(text=text, subject=about("user", user))
                    lost.append(LostUser(user, station.id, reason, abs(round(window_s - lost_s, 1))))
            snr_db = float(self._snr_db[links].min(initial=np.inf))
            gap_s = float(self._gap_s[links].max(initial=0))
            weakest_db = round(snr_db, 2) if snr_db < np.inf else None
            held[station.id] = Held(tuple(lost), weakest_db, gap_s, tuple(self._gaps[row]))
        return held


def at_time(finding: Finding, time_s: float) -> Finding:
    return finding.but(text=f"{finding.text}, at {time_s:.0f} s", time_s=time_s)
