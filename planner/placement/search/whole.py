"""The fewest stations that serve everyone: add some until the layout works, then remove them while it still does."""

import math
from dataclasses import replace

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.placement.annealing import state as table
from planner.placement.annealing.state import NONE, TINY, State
from planner.placement.effort import CHAINS, MOST_USERS, in_parallel, next_seed
from planner.placement.instance import Instance
from planner.placement.kernels.station import FREE
from planner.placement.layout import Layout
from planner.placement.search.joining import Joiner
from planner.placement.search.moves import Rng, annealed, joined, room_taken, settle, shed, weigh, with_station
from planner.placement.search.shedding import without_idle

# Work, in units of some tens of nanoseconds.
_WHOLE, _GROWTH = 4_000_000, 0.7  # the whole search's, times the users to this power
_REPAIR_PER_STATION, _FIRST_TRY = 150_000, 2_000_000
_PATIENCE = 5  # additions in a row that may fail to help
_MOST_FAILURES = 4  # of each station, before the layout is called as small as it gets
MOST_TRIALS = 150


def whole_work(instance: Instance) -> int:
    count = len(instance.worth)
    return int(instance.options.effort * _WHOLE * min(count, MOST_USERS) ** _GROWTH * max(count / MOST_USERS, 1))


def repair(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    """From a rough layout, one that breaks no rule and serves all who are wanted, if adding stations can do that."""
    layout = settle(instance, without_idle(layout.serving(instance.worth > 0), instance.fixed.size), rng)
    left_out = int(np.count_nonzero(instance.worth[~layout.served]))
    if instance.is_plain and not left_out:
        return layout
    instance = _by_room(instance, instance.worth > 0)
    layout = joined(instance, _with_enough_stations(instance, layout, rng), rng)
    state, failures = _repaired(instance, layout, 4 * left_out if instance.is_plain else layout.size, rng), 0
    while state.trouble > TINY and failures < _PATIENCE and not instance.deadline.passed():
        instance.progress("Joining the network" if instance.is_network else "Spacing stations", None)
        larger = _grown(instance, state, rng, is_stuck=failures >= 2)
        added = max(larger.size - len(state.nodes), 0)
        tried = _repaired(instance, larger, max(added, 3) * 4 * (1 + failures), rng)
        is_allowed = without_idle(instance.layout_of(tried), instance.fixed.size).flying <= instance.most_flying
        if is_allowed and tried.trouble < max(state.trouble - 0.1 * added, TINY):
            state, failures = tried, 0 if added else failures + 1
        else:
            failures += 1
    return _completed(instance, shed(instance, state), rng)


def some_left_out(instance: Instance, layout: Layout, most: int, rng: Rng) -> Ints:
    """The wanted users who are left out, or a sample of them that has the required and the heaviest."""
    users = rng.permutation(np.flatnonzero(~layout.served & (instance.worth > 0)))
    heaviest = users[np.argsort(-instance.merit[users], kind="stable")[: most // 2]]
    return np.concatenate([heaviest, users[~np.isin(users, heaviest)]])[:most]


def with_station_for(instance: Instance, layout: Layout, user: int, rng: Rng) -> Layout:
    """With a further station for one user, joined as well as a rough start does it."""
    return joined(instance, with_station(instance, layout, 1.0 * (np.arange(len(layout.owners)) == user), rng), rng)


def reduce(instance: Instance, layout: Layout, enough: int, rng: Rng) -> Layout:
    """Take stations away while the same users can still be served. One that has stayed is given longer next time.

    Once `enough` stations or fewer have users, only relays are tried.
    """
    instance, whole = _by_room(instance, layout.served), whole_work(instance)
    failures, spent, weighed = np.zeros(layout.size), 0, weigh(instance, layout)
    while spent < whole and not instance.deadline.passed():
        instance.progress("Trimming the fleet", spent / whole)
        has_users = layout.by_node(layout.served) > 0
        spare = np.flatnonzero((layout.holds == FREE) & (~has_users | (has_users.sum() > enough)))
        if not len(spare) or failures[spare].min() >= _MOST_FAILURES + math.log2(instance.options.effort):
            break
        need = _need(instance, weighed) * rng.uniform(0.7, 1, len(failures)) * 1.7**failures
        nodes = spare[np.argsort(need[spare], kind="stable")[:CHAINS]]
        budgets = np.minimum(_FIRST_TRY * 2 ** (failures[nodes] + failures.mean()), whole / 8)
        jobs = [(layout.without(node), int(work), next_seed(rng)) for node, work in zip(nodes, budgets, strict=True)]
        states = in_parallel(lambda job: annealed(instance, *job), jobs, [1] * len(jobs))
        spent += sum(int(state.tally[table.WORK]) for state in states)
        done = next((n for n, state in enumerate(states) if state.trouble < TINY), None)
        if done is None:
            failures[nodes] += 1
        else:
            layout = without_idle(instance.layout_of(states[done]), instance.fixed.size)
            weighed = states[done] if layout.size == len(states[done].nodes) else weigh(instance, layout)
            failures = np.delete(failures, nodes[done]) / 2
            failures = failures if len(failures) == layout.size else np.zeros(layout.size)
    return layout


def _by_room(instance: Instance, wanted: Bools) -> Instance:
    """While everyone may yet be served, a user counts by the room that it needs."""
    limits = instance.limits
    return replace(instance, worth=wanted * (1 + limits.demand * limits.slowness[-1] * limits.airtime_cost) / 1.5)


def _with_enough_stations(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    """For the number of the users, and their demand."""
    size = room_taken(instance).max(axis=1)
    while layout.size - instance.limits.gateways < size[layout.served].sum() - TINY:
        fullest = int(layout.by_node(size).argmax())
        larger = with_station(instance, layout, 1.0 * (layout.owners == fullest), rng, share=0.5)
        if larger.size == layout.size or larger.flying > instance.most_flying:
            break
        layout = larger
    return layout


def _repaired(instance: Instance, layout: Layout, stations: int, rng: Rng) -> State:
    work = min(_REPAIR_PER_STATION * (stations + 10), whole_work(instance) // 16)
    seeds = [next_seed(rng) for _ in range(CHAINS)]
    states = in_parallel(lambda seed: annealed(instance, layout, work, seed), seeds, [1] * CHAINS)
    return min(states, key=lambda state: state.trouble)


def _completed(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    """Give users who are still left out a station each, wherever that breaks no rule as it stands."""
    for user in some_left_out(instance, layout, MOST_TRIALS, rng).tolist():
        if layout.owners[user] == NONE and layout.flying < instance.most_flying and not instance.deadline.passed():
            larger = with_station_for(instance, layout, user, rng)
            if larger.served[user] and larger.flying <= instance.most_flying and weigh(instance, larger).flaws < TINY:
                layout = larger
    return layout


def _need(instance: Instance, state: State) -> Floats:
    """About how hard each node would be to do without."""
    layout, nodes, limits = instance.layout_of(state), state.nodes, instance.limits
    need = 0.1 + np.maximum(nodes[:, table.COUNT] / max(nodes[:, table.COUNT].mean(), 1), nodes[:, table.AIRTIME])
    if limits.gateways:
        children = np.flatnonzero(layout.parents >= limits.gateways)
        parents = layout.parents[children]
        gap_m = np.linalg.norm(layout.points[children] - layout.points[layout.parents[parents]], axis=1)
        np.add.at(need, parents, 0.3 * np.maximum(gap_m / limits.reaches[-1] - 1, 0))
        need[nodes[:, table.COUNT] > 0] += 1
    return np.asarray(need)


def _grown(instance: Instance, state: State, rng: Rng, *, is_stuck: bool) -> Layout:
    """With a further station at each of the worst troubles."""
    layout, nodes, limits = instance.layout_of(state), state.nodes, instance.limits
    crowding = np.maximum(nodes[:, table.HEADS] / limits.max_users, nodes[:, table.AIRTIME]) - 1
    unrated = nodes[:, table.NO_RATE] / np.maximum(nodes[:, table.COUNT], 1)
    strains = state.users[:, table.SHARE] + state.users[:, table.SHORTFALL] + TINY
    for node in _worst(np.where(crowding > TINY, crowding + 0.1, 0) + unrated, rng):
        layout = with_station(instance, layout, strains * (layout.owners == node), rng, share=0.5)
    for node in _worst(state.tree[:, table.TREE_FLAW], rng):
        layout = Joiner(instance).with_relays(layout, state, node, rng, is_stuck=is_stuck)
    left_out = ~layout.served & (instance.worth > 0)
    for _ in range(math.ceil(left_out.sum() / max(nodes[:, table.COUNT].max(initial=1), 1) / 2)):
        layout = with_station(instance, layout, np.where(left_out & ~layout.served, 1.0, 0.0), rng)
    return joined(instance, layout, rng)


def _worst(strain: Floats, rng: Rng) -> list[int]:
    """A few of the strained nodes; more of them the more there are."""
    strained = np.flatnonzero(strain > TINY)
    order = np.argsort(-strain[strained] * rng.uniform(0.3, 1, len(strained)), kind="stable")
    return [int(node) for node in strained[order[: math.ceil(len(strained) / 6)]]]
