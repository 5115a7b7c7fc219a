"""From chosen beams to a fleet that can fly: each user on one station, and the stations apart."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from planner.arrays import Floats, Ints
from planner.placement.beams import Beams, beams_at, from_groups
from planner.placement.kernels.fit import fit, holds
from planner.placement.kernels.growth import NOBODY, draw, reseed, sample, thorough_tries
from planner.placement.kernels.pose import crowds
from planner.placement.kernels.snr_ascent import approach, centre
from planner.placement.problem import Problem, X

_MOVE_TRIES = 300
_ROOMY_TRIES = 20


def assign(problem: Problem, beams: Beams) -> Beams:
    """Leave each user with the nearest station that covers it, after dropping stations that nobody needs."""
    times = np.bincount(beams.users, minlength=len(problem.users))
    needed = np.ones(beams.size, np.bool_)
    for beam in np.argsort(np.diff(beams.starts), kind="stable").tolist():
        if (times[beams.group(beam)] > 1).all():
            needed[beam] = False
            times[beams.group(beam)] -= 1
    beams = beams.pick(np.flatnonzero(needed))
    stations = np.repeat(np.arange(beams.size), np.diff(beams.starts))
    distance = np.linalg.norm(problem.users[beams.users, :3] - beams.poses[stations, :3], axis=1)
    by_distance = np.argsort(distance, kind="stable")
    kept = np.sort(by_distance[np.unique(beams.users[by_distance], return_index=True)[1]])
    return Beams(beams.poses, np.searchsorted(kept, beams.starts), beams.users[kept])


class _Stations:
    """Stations in the order of their first users, so that those that could meet are a slice."""

    def __init__(self, problem: Problem, beams: Beams) -> None:
        beams = beams.pick(np.argsort(beams.users[beams.starts[:-1]], kind="stable"))
        self.poses, self.groups = beams.poses, [beams.group(beam) for beam in range(beams.size)]
        anchors = problem.users[beams.users[beams.starts[:-1]], X]
        radius = 2 * problem.rules.reach + problem.rules.separation
        self._slices = np.searchsorted(anchors, [anchors - radius, anchors + radius]).T.tolist()

    @contextmanager
    def lifted(self, station: int) -> Iterator[tuple[Floats, Floats]]:
        """A station's pose, to change in place, and the stations around it."""
        pose = self.poses[station].copy()
        self.poses[station] = np.nan
        yield pose, self.poses[slice(*self._slices[station])]
        self.poses[station] = pose


def separate(problem: Problem, beams: Beams, most: int, seed: int) -> Beams:
    """Move stations that are too close or no longer allowed. One that cannot move is replaced by several, up to `most`.

    Users for whom no room is left drop out.
    """
    stations, orphans = _Stations(problem, beams), np.zeros(len(problem.users), np.bool_)
    reseed(seed)
    for last_round in (False, True):  # where one of a pair is stuck, the other may give way
        for station, group in enumerate(stations.groups):
            with stations.lifted(station) as (pose, others):
                if not crowds(others, problem.rules, tuple(pose[:3])) and holds(problem, group, pose):
                    continue
                if not _move(problem, group, pose, others, _MOVE_TRIES) and last_round:
                    pose[:], orphans[group] = np.nan, True
    kept = np.flatnonzero(~np.isnan(stations.poses[:, X]))
    poses, groups = stations.poses[kept], [stations.groups[station] for station in kept]

    for user in np.flatnonzero(orphans).tolist():
        if not orphans[user] or _adopt(problem, user, poses, groups) or len(poses) >= most:
            continue
        new = beams_at(problem, sample(problem, np.array([user]), thorough_tries(problem), orphans, poses, seed, 0))
        if new.size:
            poses, groups = np.vstack([poses, new.poses]), [*groups, new.users[orphans[new.users]]]
            orphans[new.users] = False
        orphans[user] = False
    return from_groups(poses, groups)


def polish(problem: Problem, roomy: Problem, beams: Beams, seed: int) -> Beams:
    """Raise each station's SNR where it can keep the roomy rules, and centre every beam."""
    stations = _Stations(roomy, beams)
    reseed(seed)
    for station, group in enumerate(stations.groups):
        with stations.lifted(station) as (pose, others):
            near = others if problem.rules.separation else NOBODY
            if _move(roomy, group, pose, near, _ROOMY_TRIES):
                approach(roomy, group, pose, near)
            centre(problem.users, problem.rules, group, pose)
    return from_groups(stations.poses, stations.groups)


def _move(problem: Problem, group: Ints, pose: Floats, others: Floats, tries: int) -> bool:
    trial = pose.copy()
    moved = fit(problem, group, trial, others) or draw(problem, group, tries, others, trial)
    if moved:
        pose[:] = trial
    return moved


def _adopt(problem: Problem, user: int, poses: Floats, groups: list[Ints]) -> bool:
    """Refit one of the nearest stations to take a user in."""
    distance = np.linalg.norm(poses[:, :3] - problem.users[user, :3], axis=1)
    for station in np.argsort(distance, kind="stable")[:8].tolist():
        group = np.sort(np.append(groups[station], user))
        if _move(problem, group, poses[station], np.delete(poses, station, axis=0), 0):
            groups[station] = group
            return True
    return False
