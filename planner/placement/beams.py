"""Poses together with the users that each covers: the columns of the set cover."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiled import allocating, compiled
from planner.placement.kernels.pose import served
from planner.placement.problem import Problem


class Beams(NamedTuple):
    """Beam `b` has `poses[b]` and covers `users[starts[b]:starts[b + 1]]`."""

    poses: Floats
    starts: Ints
    users: Ints

    @property
    def size(self) -> int:
        return len(self.poses)

    def group(self, beam: int) -> Ints:
        return self.users[self.starts[beam] : self.starts[beam + 1]]

    def covered(self, user_count: int) -> Bools:
        return np.bincount(self.users, minlength=user_count) > 0

    def pick(self, beams: Ints) -> "Beams":
        sizes = np.diff(self.starts)[beams]
        starts = offsets(sizes)
        return Beams(
            self.poses[beams],
            starts,
            self.users[np.repeat(self.starts[beams] - starts[:-1], sizes) + np.arange(starts[-1])],
        )

    def renumbered(self, numbers: Ints) -> "Beams":
        """The same beams with user `u` called `numbers[u]`, less the users whose number is negative."""
        users = numbers[self.users]
        return Beams(self.poses, offsets(users >= 0)[self.starts], users[users >= 0])

    def holders(self, user_count: int) -> tuple[Ints, Ints]:
        """The transpose: starts for each user, and the beams that cover it."""
        beams = np.repeat(np.arange(self.size), np.diff(self.starts))
        return offsets(np.bincount(self.users, minlength=user_count)), beams[np.argsort(self.users, kind="stable")]

    def maximal(self, user_count: int) -> "Beams":
        """Without the beams whose users another beam covers too."""
        by_size = self.pick(np.argsort(-np.diff(self.starts), kind="stable"))
        room = offsets(np.bincount(self.users, minlength=user_count))
        return by_size.pick(np.flatnonzero(_undominated(by_size.starts, by_size.users, room)))


def offsets(sizes: Ints | Bools) -> Ints:
    """Where each run of these sizes starts, and where the last ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def join(*pools: Beams) -> Beams:
    return Beams(
        np.concatenate([np.empty((0, 5)), *(pool.poses for pool in pools)]),
        offsets(np.concatenate([np.empty(0, np.int64), *(np.diff(pool.starts) for pool in pools)])),
        np.concatenate([np.empty(0, np.int64), *(pool.users for pool in pools)]),
    )


def from_groups(poses: Floats, groups: list[Ints]) -> Beams:
    sizes = np.array([len(group) for group in groups], np.int64)
    return Beams(poses.reshape(-1, 5), offsets(sizes), np.concatenate([np.empty(0, np.int64), *groups]))


def beams_at(problem: Problem, poses: Floats) -> Beams:
    """The beams of these poses, with everyone whom each covers."""
    poses = np.ascontiguousarray(poses).reshape(-1, 5)
    return Beams(poses, *_groups(problem, poses))


@allocating
def with_room(buffer: Ints, used: int, needed: int) -> Ints:
    """The buffer, or a larger copy, with space for `needed` more values."""
    if used + needed <= len(buffer):
        return buffer
    larger = np.empty(2 * (used + needed), np.int64)
    for k in range(used):
        larger[k] = buffer[k]
    return larger


@compiled
def _groups(problem: Problem, poses: Floats) -> tuple[Ints, Ints]:
    starts, users = np.zeros(len(poses) + 1, np.int64), np.empty(0, np.int64)
    for beam in range(len(poses)):
        users = with_room(users, starts[beam], len(problem.users))
        starts[beam + 1] = starts[beam] + served(problem, poses[beam], users[starts[beam] :])
    return starts, users[: starts[-1]]


@compiled
def _undominated(starts: Ints, users: Ints, room: Ints) -> Bools:
    """Beams come largest first, with their users in order. Only a beam that holds the rarest user can dominate."""
    keep, prints = np.zeros(len(starts) - 1, np.bool_), np.zeros(len(starts) - 1, np.int64)
    holders, held = np.empty(len(users), np.int64), np.zeros(len(room), np.int64)
    for beam in range(len(keep)):
        first, last = starts[beam], starts[beam + 1]
        if first == last:
            continue
        rarest = users[first]
        for k in range(first, last):
            prints[beam] |= 1 << (users[k] % 63)
            if held[users[k]] < held[rarest]:
                rarest = users[k]
        keep[beam] = True
        for slot in range(room[rarest], room[rarest] + held[rarest]):
            other, k = holders[slot], first
            if prints[beam] & ~prints[other]:
                continue
            for j in range(starts[other], starts[other + 1]):
                if users[j] == users[k]:
                    k += 1
                if k == last or users[j] > users[k]:
                    break
            if k == last:
                keep[beam] = False
                break
        if keep[beam]:
            for k in range(first, last):
                holders[room[users[k]] + held[users[k]]] = beam
                held[users[k]] += 1
    return keep
