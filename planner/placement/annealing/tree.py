"""Compiled changes to the uplinks, and the cost of the tree that they make."""

import math

from planner.arrays import Floats
from planner.compiled import inner
from planner.placement.annealing.state import (
    BEHIND,
    BLOCKED,
    COUNT,
    DEMAND,
    HOLD,
    HOPS,
    IS_MAST,
    LENGTH,
    LINKS,
    LOAD,
    NONE,
    PARENT,
    TREE_FLAW,
    TREE_FLAWS,
    TREE_IS_STALE,
    TREE_SOFT,
    WORK,
    Limits,
    State,
    add_total,
    put,
)
from planner.placement.kernels.pose import baro_error, position, raised, ray_to
from planner.placement.problem import Problem
from planner.site.geometry.scene import hop_is_clear

_TAUTNESS = 0.15
"""The soft cost of a hop at full reach. It makes stations lean toward each other, which leaves relays to spare."""


@inner
def set_parent(problem: Problem, limits: Limits, state: State, node: int, parent: int) -> None:
    """Give a node its uplink, or measure that again once an end has moved."""
    nodes, drift, flies = state.nodes, problem.rules.drift, parent >= limits.gateways
    length, is_clear = 0.0, True
    for own in range(node, len(state.poses), len(nodes)):
        for other in range(parent, len(state.poses) if flies else parent + 1, len(nodes)):
            near, far = position(state.poses[own]), position(state.poses[other])
            baro = 0.0 if nodes[node, IS_MAST] else baro_error(problem.rules, near)
            far_baro = 0.0 if nodes[parent, IS_MAST] else baro_error(problem.rules, far)
            apart = raised(near, math.copysign(baro + far_baro, near[2] - far[2]))
            length = max(length, ray_to(state.poses, other, apart)[1] + (2 * drift if flies else drift))
            near, far = raised(near, -baro), raised(far, -far_baro)
            is_clear = is_clear and hop_is_clear(problem.scene, near, far, flies, drift, limits.hop_wavelength)
            state.tally[WORK] += 2 if problem.scene.bare else int(length)
    put(state, node, PARENT, parent)
    put(state, node, LENGTH, length)
    put(state, node, BLOCKED, 0.0 if is_clear else 1.0)
    state.tally[TREE_IS_STALE] = 1


@inner
def is_behind(state: State, node: int, other: int) -> bool:
    """Whether a node is the other, or sends its traffic through it."""
    while node != NONE and node != other:
        node = int(state.nodes[node, PARENT])
    return node == other


@inner
def weigh_tree(limits: Limits, state: State, tree: Floats) -> None:
    """Fill `tree`, and bring the totals up to date. A node with no user behind it is free, and takes no link."""
    nodes = state.nodes
    for node in range(len(nodes)):
        for column in range(tree.shape[1]):
            tree[node, column] = 0.0
    for node in range(limits.gateways, len(nodes)):
        carrier, count = node, max(nodes[node, COUNT], 1.0 * (limits.links_idle and nodes[node, HOLD] > 0))
        while carrier != NONE:
            tree[carrier, LOAD] += nodes[node, DEMAND]
            tree[carrier, BEHIND] += count
            carrier = int(nodes[carrier, PARENT])
            tree[node, HOPS] += carrier != NONE
        state.tally[WORK] += 1 + int(tree[node, HOPS]) // 4
    for node in range(limits.gateways, len(nodes)):
        if tree[node, BEHIND] > 0:
            tree[node, LINKS] += 1
            tree[int(nodes[node, PARENT]), LINKS] += 1

    flaws = soft = 0.0
    for node in range(len(nodes)):
        if node < limits.gateways:
            flaw = max(tree[node, LINKS] - limits.gateway_links, 0.0) + _overload(tree[node], limits.gateway_capacity)
        elif tree[node, BEHIND] > 0:
            flaw = max(tree[node, LINKS] - limits.max_links, 0.0) + 0.3 * max(tree[node, HOPS] - limits.max_hops, 0.0)
            flaw += nodes[node, BLOCKED] + _hop_flaw(limits, nodes[node, LENGTH], tree[node])
            soft += _TAUTNESS * (nodes[node, LENGTH] / limits.reaches[-1]) ** 2
        else:
            flaw = 0.0
        tree[node, TREE_FLAW] = flaw
        flaws += flaw
    add_total(state, TREE_FLAWS, flaws - state.totals[TREE_FLAWS])
    add_total(state, TREE_SOFT, soft - state.totals[TREE_SOFT])


@inner
def _hop_flaw(limits: Limits, length: float, row: Floats) -> float:
    """How far a hop is from the step of the backhaul's table that it comes nearest to meeting."""
    least = math.inf
    for step in range(len(limits.reaches)):
        excess = length / limits.reaches[step] - 1
        stretched = 0.02 + excess * (3 + 3 * excess) if excess > 0 else 0.0
        least = min(least, stretched + _overload(row, limits.capacities[step]))
    return least


@inner
def _overload(row: Floats, capacity: float) -> float:
    """About how many of the users behind a node are too many for it."""
    if row[LOAD] <= capacity * (1 + 1e-10):
        return 0.0
    return float(0.02 + 0.7 * row[BEHIND] * (1 - capacity / row[LOAD]))
