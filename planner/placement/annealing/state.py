"""A layout as the annealer holds it: one table, whose every change is noted so that a move can be taken back.

A cost is in users: one of usual worth who is left out costs about 1. A flaw is a broken rule, and costs by how far it
is broken. The soft cost is small, and only leads toward faster links, shorter hops and fewer aircraft.
"""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiled import Record, inner

NONE = -1
TINY = 1e-7
"""Running sums of flaws that have all been mended end within this of 0."""
QUICK_SWING = 0.15
"""While drift turns the rays by less than this angle, an interferer in the side lobes is told by a cosine alone."""
WIDTH = 17

# NumPy numbers the columns that are passed to functions, as Numba compiles one again for each plain constant.
# A node is a gateway or a station. Its row starts with its first pose.
CHANNEL, PARENT, HOLD, IS_MAST, COUNT, HEADS, AIRTIME, NO_RATE, DEMAND, LENGTH, BLOCKED, BURDEN = np.arange(5, WIDTH)
# A user's row starts with four columns for each pose of its station: the ray from there, and how far drift turns that.
SWING, RAY_COLUMNS = 3, 4
OWNER, SIGNAL, NOISE, SHARE, SHORTFALL, SLOWNESS = np.arange(8, 14)
# The row of totals.
LOST, LEFT_OUT, ACCESS_FLAWS, ACCESS_SOFT, TREE_FLAWS, TREE_SOFT, BURDENS, FLEET_FLAW = np.arange(8)
# Columns of `State.tree`, which follow from the uplinks.
LOAD, BEHIND, HOPS, LINKS, TREE_FLAW = range(5)
# `State.tally`.
NOTED, WORK, TREE_IS_STALE = range(3)


@dataclass(frozen=True, eq=False)
class Antenna(Record):
    """A gain of exp(-min(curve * angle^2, floor)) below the peak, which is surely the floor under `floor_cos`."""

    curve: float
    floor: float
    floor_cos: float


@dataclass(frozen=True, eq=False)
class Limits(Record):
    """Powers are ratios to the noise. Per-user arrays are in the order of `Problem.users`."""

    demand: Floats
    heads: Floats
    """How many people each user stands for."""
    rate_worth: Floats
    """What a user's link counts toward the soft cost at the top rate. A slower link counts more in proportion."""
    thresholds: Floats
    slowness: Floats
    """The seconds for a megabit at each threshold of SINR, which rise."""
    signal: float
    absorption: float
    stretch: float
    interference: float
    far_absorption: float
    far_from: float
    horizon: float
    """Interferers beyond this are left to `noise`, which allows for them."""
    noise: float
    wobble: float
    beam: Antenna
    user_beam: Antenna
    blocked: float
    channels: int
    """0 gives each station its own."""
    max_users: float
    airtime_cost: float
    gateways: int
    reaches: Floats
    capacities: Floats
    """The backhaul's reaches, which rise, and its capacities, which fall."""
    hop_wavelength: float
    max_links: float
    max_hops: float
    gateway_links: float
    gateway_capacity: float
    burdens: Floats
    """With relief, how many aircraft a station keeps busy, for each `burden_step` seconds of its travel."""
    burden_step: float
    aircraft: float
    """The limit on the sum of the burdens."""
    links_idle: bool
    """Whether a held station needs its uplink even with no user behind it."""


@dataclass(frozen=True, eq=False)
class State(Record):
    cells: Floats
    """The nodes' rows, a row for each second pose, the users' rows and the totals. The next four are views of it."""
    nodes: Floats
    poses: Floats
    """The nodes, and then their second poses if they have any."""
    users: Floats
    totals: Floats
    worth: Floats
    """The cost of leaving each user out; 0 for one who is not wanted."""
    tree: Floats
    noted_at: Ints
    noted: Floats
    tally: Ints

    @property
    def flaws(self) -> float:
        return float(self.totals[[ACCESS_FLAWS, TREE_FLAWS, FLEET_FLAW]].sum())

    @property
    def trouble(self) -> float:
        """Under TINY when everyone who is wanted is served."""
        return self.flaws + (max(float(self.totals[LOST]), 2 * TINY) if self.totals[LEFT_OUT] else 0.0)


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
    put(state, len(state.poses) + user, column, value)


@inner
def add_total(state: State, column: int | np.integer, change: float) -> None:
    put(state, len(state.cells) - 1, column, state.totals[column] + change)


@inner
def take_back(state: State) -> None:
    for note in range(state.tally[NOTED] - 1, -1, -1):
        state.cells[state.noted_at[note] // WIDTH, state.noted_at[note] % WIDTH] = state.noted[note]
    state.tally[NOTED] = 0
