"""What the search works on: stations, who is served by which, and how they are linked."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.placement.annealing import state as table
from planner.placement.annealing.state import NONE, State
from planner.placement.beams import Beams
from planner.placement.kernels.station import FREE


class Layout(NamedTuple):
    """A row for each node: the gateways, then the given stations, then those that the search has added."""

    poses: Floats
    """By node and then by choice, of which relief has two. A second pose is NaN until it has been found."""
    holds: Ints
    """As `kernels.station` has them."""
    is_mast: Bools
    """A gateway is one too."""
    channels: Ints
    """From 0."""
    parents: Ints
    owners: Ints
    """Each user's node, or NONE."""

    @property
    def size(self) -> int:
        return len(self.poses)

    @property
    def flying(self) -> int:
        return int(np.count_nonzero(~self.is_mast))

    @property
    def points(self) -> Floats:
        """Of the first poses."""
        return self.poses[:, 0, :3]

    @property
    def every_pose(self) -> Floats:
        return self.poses.reshape(-1, 5)

    @property
    def served(self) -> Bools:
        return np.asarray(self.owners != NONE)

    def group(self, node: int) -> Ints:
        return np.flatnonzero(self.owners == node)

    def groups(self) -> list[Ints]:
        order = np.argsort(self.owners, kind="stable")
        return np.split(order, np.searchsorted(self.owners[order], np.arange(self.size + 1)))[1:-1]

    def keeping(self, nodes: Ints) -> "Layout":
        """These nodes alone, in this order. The others' users are left out, and uplinks lead past them."""
        number = np.full(self.size + 1, NONE)
        number[nodes] = np.arange(len(nodes))
        parents = self.parents[nodes]
        while (is_gone := (parents != NONE) & (number[parents] == NONE)).any():
            parents[is_gone] = self.parents[parents[is_gone]]
        kept = self.poses[nodes], self.holds[nodes], self.is_mast[nodes], self.channels[nodes]
        return Layout(*kept, number[parents], number[self.owners])

    def without(self, nodes: Ints | int) -> "Layout":
        return self.keeping(np.delete(np.arange(self.size), nodes))

    def adding(self, firsts: Floats, channels: Ints | int = 0, parent: int = NONE) -> "Layout":
        """With further stations, which have only their first poses and no users."""
        poses = np.full((firsts.size // 5, *self.poses.shape[1:]), np.nan)
        poses[:, 0] = firsts.reshape(-1, 5)
        return Layout(
            np.concatenate([self.poses, poses]),
            np.append(self.holds, np.full(len(poses), FREE)),
            np.append(self.is_mast, np.full(len(poses), False)),
            np.append(self.channels, np.full(len(poses), channels)),
            np.append(self.parents, np.full(len(poses), parent)),
            self.owners.copy(),
        )

    def with_beams(self, beams: Beams, channels: Ints | int = 0) -> "Layout":
        """With a station for each beam, which takes those of its users who are left out."""
        layout, is_new = self.adding(beams.poses, channels), ~self.served[beams.users]
        layout.owners[beams.users[is_new]] = self.size + np.repeat(np.arange(beams.size), np.diff(beams.starts))[is_new]
        return layout

    def serving(self, users: Bools) -> "Layout":
        """With all other users left out."""
        return self._replace(owners=np.where(users, self.owners, NONE))

    def linking(self, node: int, parent: int) -> "Layout":
        return self._replace(parents=np.where(np.arange(self.size) == node, parent, self.parents))

    def by_node(self, values: Floats | Bools) -> Floats:
        """A sum over each node's own users."""
        return np.bincount(self.owners + 1, values, self.size + 1)[1:].astype(np.float64)

    def behind(self, node: int) -> Ints:
        """A node, and all whose traffic passes through it."""
        found = level = np.array([node])
        while len(level := np.flatnonzero(np.isin(self.parents, level))):
            found = np.append(found, level)
        return found

    def unserved_state(self, worth: Floats) -> State:
        """The annealer's table of these nodes, with nobody served yet."""
        rows = len(self.every_pose)
        cells = np.zeros((rows + len(worth) + 1, table.WIDTH))
        nodes, poses, users, totals = cells[: self.size], cells[:rows], cells[rows:-1], cells[-1]
        poses[:, :5] = self.poses.swapaxes(0, 1).reshape(-1, 5)
        for column, values in zip(_COLUMNS, self[1:5], strict=True):
            nodes[:, column] = values
        users[:, table.OWNER], totals[table.LOST], totals[table.LEFT_OUT] = NONE, worth.sum(), np.count_nonzero(worth)
        room = 150 * len(worth) + 10 * rows + 1000
        notes = np.empty(room, np.int64), np.empty(room), np.zeros(3, np.int64)
        return State(cells, nodes, poses, users, totals, worth, np.zeros((self.size, 5)), *notes)

    @classmethod
    def of(cls, state: State, choices: int) -> "Layout":
        poses = state.poses[:, :5].reshape(choices, len(state.nodes), 5).swapaxes(0, 1).copy()
        holds, is_mast, channels, parents = (state.nodes[:, column].astype(np.int64) for column in _COLUMNS)
        return cls(poses, holds, is_mast > 0, channels, parents, state.users[:, table.OWNER].astype(np.int64))


_COLUMNS = table.HOLD, table.IS_MAST, table.CHANNEL, table.PARENT
