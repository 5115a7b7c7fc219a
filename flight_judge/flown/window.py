"""Whom a flown fleet served through its service window, moment by moment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from flight_judge.flown.motion import Motion, shared_moments
from flight_judge.flown.verdict import LostUser
from flight_judge.service import is_network, service_at
from planner.arrays import Floats, Ints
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
        self._shares = np.gradient(times_s) / np.gradient(times_s).sum()
        self._served_at_s = np.full(len(self._own), start_s)
        self._gap_s = np.full(len(self._own), wanted_until_s - end_s)
        self._lost_share = np.zeros(len(self._own))
        self._snr_db = np.full(len(self._own), np.inf)
        self._reasons: dict[int, Finding] = {}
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
        self._lost_share += self._shares[part] @ missed
        self._snr_db = np.minimum(self._snr_db, np.where(known, links.snr_db.reshape(shape), np.inf).min(axis=0))
        for link in set(np.flatnonzero(missed.any(axis=0)).tolist()) - self._reasons.keys():
            first = int(missed[:, link].argmax())
            if known[first, link] and (why := service.why_not(first * shape[1] + link)):
                self._reasons[link] = at_time(why, times_s[first])
            else:
                motion = self._motions[self._group[self._own[link]].id]
                self._reasons[link] = motion.why_unknown(times_s[first], self._window)
        for fault in service.backhaul.faults if service.backhaul else ():
            self.backhaul_faults.setdefault(fault.subject, at_time(fault, times_s[0]))

    def held(self) -> dict[int, Held]:
        held = {}
        for row, station in enumerate(self._group):
            links, lost = np.flatnonzero(self._own == row), []
            for user, link in zip(station.users, links.tolist(), strict=True):
                if reason := self._reasons.get(link):
                    share = f"{self._lost_share[link]:.0%}" if self._lost_share[link] >= 0.01 else "under 1%"
                    text = f"{reason.text}, and is lost for {share} of the window"
                    lost.append(LostUser(user, station.id, reason.but(text=text, subject=about("user", user))))
            snr_db = float(self._snr_db[links].min(initial=np.inf))
            gap_s = float(self._gap_s[links].max(initial=0))
            held[station.id] = Held(tuple(lost), round(snr_db, 2) if snr_db < np.inf else None, gap_s)
        return held


def at_time(finding: Finding, time_s: float) -> Finding:
    return finding.but(text=f"{finding.text}, at {time_s:.0f} s", time_s=time_s)
