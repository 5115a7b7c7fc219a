"""Giving up the users, or the stations, that a layout cannot keep. Those of least merit go first."""

import heapq

import numpy as np

from planner.arrays import Floats, Ints
from planner.placement.annealing import state as table
from planner.placement.annealing.state import NONE, TINY, Limits, State
from planner.placement.instance import Instance
from planner.placement.layout import Layout


def shed_once(instance: Instance, state: State) -> Layout:
    """A step toward no flaws: the count of aircraft is mended first, then the tree, and then the access links."""
    layout, nodes, limits, merit = instance.layout_of(state), state.nodes, instance.limits, instance.merit
    if state.totals[table.FLEET_FLAW] > TINY:
        added = np.arange(instance.fixed.size, layout.size)
        carried = np.array([layout.by_node(merit)[layout.behind(node)].sum() for node in added.tolist()])
        return layout.without(added[np.argmin(carried / nodes[added, table.BURDEN])])
    if len(flawed := np.flatnonzero(state.tree[:, table.TREE_FLAW] > TINY)):
        for node in flawed[np.argsort(-state.tree[flawed, table.HOPS], kind="stable")].tolist():
            _relieve(layout, state, limits, merit, node)
        return layout

    # A user with no rate may have one once a neighbour's station falls silent, so only the worse half goes.
    unrated = np.flatnonzero(state.users[:, table.SHORTFALL] > 0)
    if len(unrated):
        order = np.argsort(merit[unrated] / state.users[unrated, table.SHORTFALL], kind="stable")
        layout.owners[unrated[order[: len(order) // 2 + 1]]] = NONE
        return layout
    for node in np.flatnonzero((nodes[:, table.HEADS] > limits.max_users) | (nodes[:, table.AIRTIME] > 1)).tolist():
        members = np.flatnonzero(layout.owners == node)
        _trim(layout, members, state.users[members, table.SHARE], 1.0, merit)
        members = np.flatnonzero(layout.owners == node)
        _trim(layout, members, limits.heads[members], limits.max_users, merit)
    return layout


def _relieve(layout: Layout, state: State, limits: Limits, merit: Floats, node: int) -> None:
    is_gateway, row = node < limits.gateways, state.tree[node]
    length_m = state.nodes[node, table.LENGTH]
    members = np.flatnonzero(np.isin(layout.owners, layout.behind(node)))
    if row[table.LINKS] > (limits.gateway_links if is_gateway else limits.max_links):
        children = np.flatnonzero((layout.parents == node) & (state.tree[:, table.BEHIND] > 0)).tolist()
        branches = [np.isin(layout.owners, layout.behind(child)) for child in children]
        layout.owners[min(branches, key=lambda branch: merit[branch].sum())] = NONE
    elif is_gateway:
        _trim(layout, members, limits.demand[members], limits.gateway_capacity, merit)
    elif state.nodes[node, table.BLOCKED] or row[table.HOPS] > limits.max_hops or length_m > limits.reaches[-1]:
        layout.owners[members] = NONE
    else:
        capacity = limits.capacities[np.searchsorted(limits.reaches, length_m)]
        _trim(layout, members, limits.demand[members], capacity, merit)


def _trim(layout: Layout, members: Ints, sizes: Floats, room: float, worth: Floats) -> None:
    """Keep the members that are worth most for their size, as far as the room goes."""
    order = np.argsort(sizes / worth[members], kind="stable")
    layout.owners[members[order[np.cumsum(sizes[order]) > room]]] = NONE


def without_idle(layout: Layout, fixed: int) -> Layout:
    """Without the stations, after the first `fixed` nodes, that carry nobody's traffic."""
    needed = np.zeros(layout.size + 1, np.bool_)
    level = layout.owners
    while len(level := np.unique(level[~needed[level]])):
        needed[level] = True
        level = layout.parents[level[level != NONE]]
    needed[:fixed] = True
    return layout.keeping(np.flatnonzero(needed[:-1]))


def best_subtree(instance: Instance, layout: Layout) -> Layout:
    """The given stations, and the joined part of a layout that serves the most merit with the fleet.

    It is the knapsack on a tree. In depth-first order, a node is either taken, or skipped with all behind it.
    """
    gateways, fixed, own = instance.limits.gateways, instance.fixed.size, layout.by_node(instance.merit)
    most = int(min(instance.most_flying, layout.flying)) + int(layout.is_mast[gateways:].sum())
    own[:fixed] = 2 * own.sum() + 1
    if not gateways:
        return layout.keeping(np.sort(np.argsort(-own, kind="stable")[:most]))
    children: dict[int, list[int]] = {}
    for node in range(gateways, layout.size):
        children.setdefault(layout.parents[node], []).append(node)
    order, waiting = [], [node for gateway in range(gateways) for node in children.get(gateway, ())]
    while waiting:
        order.append(waiting.pop())
        waiting += children.get(order[-1], ())
    sizes = np.ones(layout.size + 1, np.int64)
    for node in reversed(order):
        sizes[layout.parents[node]] += sizes[node]

    best = np.zeros((len(order) + 1, most + 1))
    for place, node in reversed(list(enumerate(order))):
        best[place, 1:] = np.maximum(best[place + sizes[node], 1:], own[node] + best[place + 1, :-1])

    kept, place, left = list(range(gateways)), 0, most
    while place < len(order) and left:
        if best[place, left] > best[place + sizes[order[place]], left]:
            kept.append(order[place])
            place, left = place + 1, left - 1
        else:
            place += sizes[order[place]]
    return layout.keeping(np.union1d(np.array(kept, np.int64), np.arange(fixed)))


def peeling_order(layout: Layout, gateways: int, worth: Floats) -> list[int]:
    """The stations in an order in which to drop them: each time, the one of least merit that relays for no other."""
    own, children = layout.by_node(worth), np.bincount(layout.parents + 1, minlength=layout.size + 1)[1:]
    leaves = sorted((own[node], node) for node in range(gateways, len(own)) if not children[node])
    order = []
    while leaves:
        order.append(heapq.heappop(leaves)[1])
        if (parent := int(layout.parents[order[-1]])) >= gateways:
            children[parent] -= 1
            if not children[parent]:
                heapq.heappush(leaves, (own[parent], parent))
    return order
