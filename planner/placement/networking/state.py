"""A network as the annealer holds it: one table, whose every change is noted so that a move can be taken back.

A cost is in users: one of usual weight who is left out costs about 1. A flaw is a broken rule, and costs by how far it
is broken. The soft cost is small, and only leads toward faster links and shorter hops.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiled import Record, inner

NONE = -1
TINY = 1e-7
"""Running sums of flaws that have all been mended end within this of 0."""
WIDTH = 14

# NumPy numbers the columns that are passed to functions, as Numba compiles one again for each plain constant.
# A node is a gateway or a station. Its row starts with its pose.
CHANNEL, PARENT, COUNT, HEADS, AIRTIME, NO_RATE, DEMAND, LENGTH, BLOCKED = np.arange(5, WIDTH)
# A user's row. The ray runs from its station, and drift can turn it by the swing.
RAY_X, RAY_Y, RAY_Z, SWING, OWNER, SIGNAL, NOISE, SHARE, SHORTFALL, SLOWNESS = np.arange(10)
# The row of totals.
LOST, ACCESS_FLAWS, ACCESS_SOFT, TREE_FLAWS, TREE_SOFT = np.arange(5)
# Columns of `State.tree`, which follow from the uplinks.
LOAD, BEHIND, HOPS, LINKS, TREE_FLAW = range(5)
# `State.tally`.
NOTED, WORK, TREE_IS_STALE = range(3)


class Layout(NamedTuple):
    """A network as a value. The gateways are its first nodes."""

    poses: Floats
    channels: Ints
    """From 0."""
    parents: Ints
    owners: Ints
    """Each user's node, or NONE."""

    def keeping(self, nodes: Ints) -> "Layout":
        """These nodes alone, in this order. Users and uplinks of the others are left with NONE."""
        number = np.full(len(self.poses) + 1, NONE)
        number[nodes] = np.arange(len(nodes))
        return Layout(self.poses[nodes], self.channels[nodes], number[self.parents[nodes]], number[self.owners])

    def adding(self, pose: Floats, channel: int = 0, parent: int = NONE) -> "Layout":
        poses = np.vstack([self.poses, pose])
        return Layout(poses, np.append(self.channels, channel), np.append(self.parents, parent), self.owners.copy())

    def by_node(self, values: Floats) -> Floats:
        """A sum over each node's own users."""
        return np.bincount(self.owners + 1, values, len(self.poses) + 1)[1:].astype(np.float64)

    def behind(self, node: int) -> Ints:
        """A node, and all whose traffic passes through it."""
        found = level = np.array([node])
        while len(level := np.flatnonzero(np.isin(self.parents, level))):
            found = np.append(found, level)
        return found


@dataclass(frozen=True, eq=False)
class State(Record):
    cells: Floats
    """The nodes' rows, the users' rows and the totals. The next three are views of it."""
    nodes: Floats
    users: Floats
    totals: Floats
    worth: Floats
    """The cost of leaving each user out; 0 for one who is not wanted."""
    tree: Floats
    noted_at: Ints
    noted: Floats
    tally: Ints

    @classmethod
    def empty(cls, layout: Layout, worth: Floats) -> "State":
        """The nodes of a layout, with nobody served yet."""
        count = len(layout.poses)
        cells = np.zeros((count + len(worth) + 1, WIDTH))
        nodes, users = cells[:count], cells[count:-1]
        nodes[:, :CHANNEL], nodes[:, CHANNEL], nodes[:, PARENT] = layout.poses, layout.channels, layout.parents
        users[:, OWNER], cells[-1, LOST] = NONE, worth.sum()
        room = 100 * len(worth) + 10 * count + 1000
        notes = np.empty(room, np.int64), np.empty(room)
        return cls(cells, nodes, users, cells[-1], worth, np.zeros((count, 5)), *notes, np.zeros(3, np.int64))

    @property
    def layout(self) -> Layout:
        whole = (self.nodes[:, CHANNEL], self.nodes[:, PARENT], self.users[:, OWNER])
        return Layout(self.nodes[:, :CHANNEL].copy(), *(column.astype(np.int64) for column in whole))

    @property
    def flaws(self) -> float:
        return float(self.totals[ACCESS_FLAWS] + self.totals[TREE_FLAWS])

    @property
    def trouble(self) -> float:
        """Under TINY when everyone who is wanted is served."""
        return self.flaws + float(self.totals[LOST])


@inner
def put(state: State, row: int, column: int | np.integer, value: float) -> None:
    old = state.cells[row, column]
    if old != value:
        note = state.tally[NOTED]
        state.noted_at[note], state.noted[note] = row * WIDTH + column, old
        state.tally[NOTED] = note + 1
        state.cells[row, column] = value


@inner
def put_user(state: State, user: int, column: int | np.integer, value: float) -> None:
    put(state, len(state.nodes) + user, column, value)


@inner
def add_total(state: State, column: int | np.integer, change: float) -> None:
    put(state, len(state.cells) - 1, column, state.totals[column] + change)


@inner
def take_back(state: State) -> None:
    for note in range(state.tally[NOTED] - 1, -1, -1):
        state.cells[state.noted_at[note] // WIDTH, state.noted_at[note] % WIDTH] = state.noted[note]
    state.tally[NOTED] = 0
