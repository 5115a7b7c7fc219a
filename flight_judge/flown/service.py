"""Whom a flown fleet served, moment by moment, by the planner's own definition."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from flight_judge.flown.motion import Motion, Span, Succession, shared_moments
from flight_judge.flown.verdict import LostUser
from planner.arrays import Floats, Ints
from planner.coverage import pose_rows
from planner.findings import Findings
from planner.network import Service
from planner.plan import Plan
from planner.progress import Progress
from planner.views import Uav
from planner.wording import listed

_LINKS_AT_ONCE = 50_000
_NAMED_USERS = 3

Motions = Mapping[int, Motion | Succession]
"""By the id of the UAV, which with relief is that of the station."""


@dataclass(frozen=True, slots=True)
class Held:
    """What one UAV did for its users through a window."""

    lost: tuple[LostUser, ...] = ()
    min_snr_db: float | None = None
    longest_gap_s: float = 0.0
    """From the last moment at which a user was known to be served, to the next."""


def is_network(plan: Plan) -> bool:
    """Whether one UAV's service can depend on where another is."""
    return bool(plan.gateways) or any(uav.channel for uav in plan.uavs)


def judge_window(motions: Motions, window: Span, plan: Plan, found: Findings, progress: Progress) -> dict[int, Held]:
    """By UAV. In a network, those that did not fly stand exactly on their planned stations."""
    held: dict[int, Held] = {}
    groups = _groups(motions, plan)
    for done, group in enumerate(groups):
        times_s = shared_moments(motions.values(), window) if is_network(plan) else motions[group[0].id].moments(window)
        tally = _Tally(group, motions, times_s, plan)
        for part, poses, service in _services(group, motions, times_s, plan):
            progress("Judging who was served", (done + part.start / len(times_s)) / len(groups))
            tally.add(part, poses, service)
        found.faults += tally.backhaul_faults.values()
        held |= tally.held()
    for uav in plan.uavs:
        if uav.id in held and held[uav.id].lost:
            first, *others = held[uav.id].lost
            name = f"station {uav.id}" if plan.sorties else uav.name
            name += "" if uav.id in motions else ", taken to be on its station,"
            also = f"; also lost: {listed([user.id for user in others], _NAMED_USERS)}" if others else ""
            found.faults.append(
                f"{name} lost {1 + len(others)} of its {len(uav.users)} users: {first.id} {first.reason}{also}"
            )
    return held


def served_at(motions: Motions, times_s: Floats, plan: Plan) -> Ints:
    """How many users of the flown UAVs were served at each time."""
    counts = np.zeros(len(times_s), dtype=np.int64)
    for group in _groups(motions, plan):
        flown = np.array([uav.id in motions for uav in group for _ in uav.users], dtype=np.bool_)
        for part, poses, service in _services(group, motions, times_s, plan):
            counts[part] += (service.served.reshape(len(poses), len(flown)) & flown).sum(axis=1)
    return counts


def _groups(motions: Motions, plan: Plan) -> list[tuple[Uav, ...]]:
    """The UAVs that must be judged together."""
    return [plan.uavs] if is_network(plan) else [(uav,) for uav in plan.uavs if uav.id in motions]


def _services(
    group: tuple[Uav, ...], motions: Motions, times_s: Floats, plan: Plan
) -> Iterator[tuple[slice, Floats, Service]]:
    """Some moments, the poses by moment and then UAV, and their service, whose links run moment by moment."""
    at_once = max(_LINKS_AT_ONCE // (1 + sum(len(uav.users) for uav in group)), 1)
    # UAVs that neither trouble nor need each other give the same answer in one fleet, so a fleet can hold many moments.
    step = 1 if is_network(plan) else at_once
    planned = pose_rows([uav.station for uav in group])
    for first in range(0, len(times_s), at_once):
        some_s = times_s[first : first + at_once]
        poses = np.tile(planned, (len(some_s), 1, 1))
        for row, uav in enumerate(group):
            if uav.id in motions:
                poses[:, row] = motions[uav.id].poses(some_s)
        for start in range(0, len(poses), step):
            now = poses[start : start + step]
            service = replace(plan, stations=tuple(plan.stations[uav.id - 1] for uav in group) * len(now)).service_at(
                now.reshape(-1, 5), measured=True
            )
            yield slice(first + start, first + start + len(now)), now, service


class _Tally:
    """Each link of a group through the moments of a window, which come in order."""

    def __init__(self, group: tuple[Uav, ...], motions: Motions, times_s: Floats, plan: Plan) -> None:
        self._group, self._motions, self._times_s = group, motions, times_s
        self._window = start_s, end_s = float(times_s[0]), float(times_s[-1])
        self._own = np.repeat(np.arange(len(group)), [len(uav.users) for uav in group])
        # If the window is shorter than the service that was asked for, nobody is served for the rest of that time.
        wanted_until_s = max(end_s, start_s + 60 * plan.settings.mission.service_min)
        self._next_s = np.append(times_s[1:], wanted_until_s)
        self._shares = np.gradient(times_s) / np.gradient(times_s).sum()
        self._served_at_s = np.full(len(self._own), start_s)
        self._gap_s = np.full(len(self._own), wanted_until_s - end_s)
        self._lost_share = np.zeros(len(self._own))
        self._snr_db = np.full(len(self._own), np.inf)
        self._reasons: dict[int, str] = {}
        self.backhaul_faults: dict[str, str] = {}
        """The first of each UAV and gateway."""

    def add(self, part: slice, poses: Floats, service: Service) -> None:
        times_s, shape = self._times_s[part], (len(poses), len(self._own))
        missed, known = ~service.served.reshape(shape), np.asarray(np.isfinite(poses).all(axis=2))[:, self._own]
        served_at_s = np.maximum.accumulate(np.where(missed, self._served_at_s, times_s[:, None]), axis=0)
        self._served_at_s = served_at_s[-1]
        self._gap_s = np.maximum(self._gap_s, (missed * (self._next_s[part, None] - served_at_s)).max(axis=0))
        self._lost_share += self._shares[part] @ missed
        self._snr_db = np.minimum(
            self._snr_db, np.where(known, service.links.snr_db.reshape(shape), np.inf).min(axis=0)
        )
        for link in set(np.flatnonzero(missed.any(axis=0)).tolist()) - self._reasons.keys():
            first = int(missed[:, link].argmax())
            if known[first, link]:
                self._reasons[link] = f"{service.why_not(first * shape[1] + link)} at {times_s[first]:.0f} s"
            else:
                motion = self._motions[self._group[self._own[link]].id]
                self._reasons[link] = motion.why_unknown(times_s[first], self._window)
        for fault in service.backhaul.faults if service.backhaul else ():
            self.backhaul_faults.setdefault(fault.partition(":")[0], f"{fault}, at {times_s[0]:.0f} s")

    def held(self) -> dict[int, Held]:
        held = {}
        for row, uav in enumerate(self._group):
            links = np.flatnonzero(self._own == row)
            lost = tuple(
                LostUser(user, uav.id, f"{reason}, and is lost for {_percent(self._lost_share[link])} of the window")
                for user, link in zip(uav.users, links.tolist(), strict=True)
                if (reason := self._reasons.get(link))
            )
            snr_db = float(self._snr_db[links].min(initial=np.inf))
            gap_s = float(self._gap_s[links].max(initial=0))
            held[uav.id] = Held(lost, round(snr_db, 2) if snr_db < np.inf else None, gap_s)
        return held


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"
