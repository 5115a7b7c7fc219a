"""Giving up the users, or the stations, that a network cannot keep. Those of least worth go first."""

import heapq

import numpy as np

from planner.arrays import Floats, Ints
from planner.placement.networking import state as table
from planner.placement.networking.limits import Limits
from planner.placement.networking.state import NONE, TINY, Layout, State


def shed_users(state: State, limits: Limits) -> Layout:
    """A step toward no flaws: at least one user goes, and the tree is mended before the access links are."""
    layout, nodes = state.layout, state.nodes
    if len(flawed := np.flatnonzero(state.tree[:, table.TREE_FLAW] > TINY)):
        for node in flawed[np.argsort(-state.tree[flawed, table.HOPS], kind="stable")].tolist():
            _relieve(layout, state, limits, node)
        return layout

    # A user with no rate may have one once a neighbour's station falls silent, so only the worse half goes.
    unrated = np.flatnonzero(state.users[:, table.SHORTFALL] > 0)
    if len(unrated):
        order = np.argsort(state.worth[unrated] / state.users[unrated, table.SHORTFALL], kind="stable")
        layout.owners[unrated[order[: len(order) // 2 + 1]]] = NONE
        return layout
    for node in np.flatnonzero((nodes[:, table.HEADS] > limits.max_users) | (nodes[:, table.AIRTIME] > 1)).tolist():
        members = np.flatnonzero(layout.owners == node)
        _trim(layout, members, state.users[members, table.SHARE], 1.0, state.worth)
        members = np.flatnonzero(layout.owners == node)
        _trim(layout, members, limits.heads[members], limits.max_users, state.worth)
    return layout


def _relieve(layout: Layout, state: State, limits: Limits, node: int) -> None:
    is_gateway, row = node < limits.gateways, state.tree[node]
    length_m = state.nodes[node, table.LENGTH]
    members = np.flatnonzero(np.isin(layout.owners, layout.behind(node)))
    if row[table.LINKS] > (limits.gateway_links if is_gateway else limits.max_links):
        children = np.flatnonzero((layout.parents == node) & (state.tree[:, table.BEHIND] > 0)).tolist()
        branches = [np.isin(layout.owners, layout.behind(child)) for child in children]
        layout.owners[min(branches, key=lambda branch: state.worth[branch].sum())] = NONE
    elif is_gateway:
        _trim(layout, members, limits.demand[members], limits.gateway_capacity, state.worth)
    elif state.nodes[node, table.BLOCKED] or row[table.HOPS] > limits.max_hops or length_m > limits.reaches[-1]:
        layout.owners[members] = NONE
    else:
        capacity = limits.capacities[np.searchsorted(limits.reaches, length_m)]
        _trim(layout, members, limits.demand[members], capacity, state.worth)


def _trim(layout: Layout, members: Ints, sizes: Floats, room: float, worth: Floats) -> None:
    """Keep the members that are worth most for their size, as far as the room goes."""
    order = np.argsort(sizes / worth[members], kind="stable")
    layout.owners[members[order[np.cumsum(sizes[order]) > room]]] = NONE


def without_idle(layout: Layout, gateways: int) -> Layout:
    """Without the stations that carry nobody's traffic."""
    needed = np.zeros(len(layout.poses) + 1, np.bool_)
    level = np.append(layout.owners, np.arange(gateways))
    while len(level := np.unique(level[~needed[level]])):
        needed[level] = True
        level = layout.parents[level[level != NONE]]
    return layout.keeping(np.flatnonzero(needed[:-1]))


def best_subtree(layout: Layout, gateways: int, worth: Floats, most: int) -> Ints:
    """The nodes to keep, so that up to `most` stations stay joined and serve the greatest worth.

    It is the knapsack on a tree. In depth-first order, a node is either taken, or skipped with all behind it.
    """
    own = layout.by_node(worth)
    if not gateways:
        return np.sort(np.argsort(-own, kind="stable")[:most])
    children: dict[int, list[int]] = {}
    for node in range(gateways, len(layout.poses)):
        children.setdefault(layout.parents[node], []).append(node)
    order, waiting = [], [node for gateway in range(gateways) for node in children.get(gateway, ())]
    while waiting:
        order.append(waiting.pop())
        waiting += children.get(order[-1], ())
    sizes = np.ones(len(layout.poses) + 1, np.int64)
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
    return np.sort(np.array(kept, np.int64))


def peeling_order(layout: Layout, gateways: int, worth: Floats) -> list[int]:
    """The stations in an order in which to drop them: each time, the one of least worth that relays for no other."""
    own, children = layout.by_node(worth), np.bincount(layout.parents + 1, minlength=len(layout.poses) + 1)[1:]
    leaves = sorted((own[node], node) for node in range(gateways, len(own)) if not children[node])
    order = []
    while leaves:
        order.append(heapq.heappop(leaves)[1])
        if (parent := int(layout.parents[order[-1]])) >= gateways:
            children[parent] -= 1
            if not children[parent]:
                heapq.heappush(leaves, (own[parent], parent))
    return order
