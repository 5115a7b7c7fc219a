"""Simulated annealing over a network of a fixed size. Moves gather where a rule is broken or a user is left out.

Every station always covers its users and keeps the airspace rules; rates, airtime and backhaul may break on the way.
"""

import math

import numpy as np

from planner.arrays import Floats, Ints, Vector
from planner.compiled import compiled, inner
from planner.placement.kernels.fit import fit
from planner.placement.kernels.growth import copy_pose
from planner.placement.kernels.pose import (
    axis_of,
    bearing,
    in_sight,
    may_hover,
    position,
    ray_to,
    reaches,
    shortfall,
    strip,
)
from planner.placement.networking import state as table
from planner.placement.networking.access import access_flaw, set_owner, set_radio
from planner.placement.networking.limits import Limits
from planner.placement.networking.state import NONE, NOTED, OWNER, PARENT, TINY, TREE_IS_STALE, WORK, State, take_back
from planner.placement.networking.tree import is_behind, set_parent, weigh_tree
from planner.placement.problem import AZIMUTH, PITCH, Problem, X, Y, Z

STRICT = 1e9
"""A pressure under which no move may break a rule."""
_MOVES_BETWEEN_LOOKS = 40
_ROOM_WORTH = 1.0
"""What it is worth, in polishing, to bring a station within rules that are stricter than those it was placed under."""
_SHIFT, _RETUNE, _HAND_OVER, _REROUTE = range(4)


@compiled
def anneal(
    problem: Problem,
    limits: Limits,
    state: State,
    owners: Ints,
    pressure: float,
    heat: tuple[float, float],
    polishing: bool,
    seed: int,
    budget: int,
) -> None:
    """Serve `owners` from an empty state, and then anneal, cooling from the first heat to the second.

    Flaws count `pressure` times. It stops once everyone is served, unless it is `polishing` the soft cost.
    """
    np.random.seed(seed)
    nodes, tally = state.nodes, state.tally
    troubles = np.empty(len(nodes) + len(owners), np.int64)
    group, trial, tried_tree = np.empty(len(owners), np.int64), np.empty(5), state.tree.copy()
    handed = np.empty((3, 2), np.int64)  # users, each with its new node
    for node in range(limits.gateways, len(nodes) if limits.gateways else 0):
        set_parent(problem, limits, state, node, int(nodes[node, PARENT]))
    for user in range(len(owners)):
        tally[NOTED] = 0
        set_owner(problem, limits, state, user, owners[user])
    if limits.gateways:
        weigh_tree(limits, state, state.tree)

    moves = count = 0
    budget, start = budget + tally[WORK], tally[WORK]
    while tally[WORK] < budget and len(nodes) > limits.gateways:
        flaws = state.totals[table.ACCESS_FLAWS] + state.totals[table.TREE_FLAWS]
        if not polishing and flaws + state.totals[table.LOST] < TINY:
            break
        if moves % _MOVES_BETWEEN_LOOKS == 0:
            count = _list_troubles(limits, state, troubles)
        moves += 1
        tally[NOTED], tally[TREE_IS_STALE] = 0, 0
        tally[WORK] += 10 + len(nodes) // 4

        kind, node, user = _choose(problem, limits, state, troubles[:count], polishing)
        before = _cost(state)
        if polishing and kind == _SHIFT and not may_hover(problem, position(nodes[node])):
            before += _ROOM_WORTH
        size, hands, channel, is_moved = 0, 0, int(nodes[node, table.CHANNEL]), kind == _SHIFT
        copy_pose(nodes[node], trial)
        if kind == _REROUTE:
            _reroute(problem, limits, state, node)
        elif kind == _RETUNE:
            channel = (channel + np.random.randint(1, max(limits.channels, 2))) % limits.channels
        else:
            size = _members(problem, state, node, group)
            if kind == _SHIFT:
                _shift(problem, limits, state, node, group[:size], trial)
            else:
                size, hands, is_moved = _offer(problem, state, node, user, group, size, handed, trial)

        fitted = not is_moved
        for attempt in range(2 if is_moved else 0):
            x, nodes[node, X] = nodes[node, X], math.nan  # so that it keeps clear of all but itself
            fitted = fit(problem, group[:size], trial, nodes)
            nodes[node, X] = x
            tally[WORK] += (25 if problem.scene.bare else 100) * (size + 3)
            if fitted or attempt or kind == _SHIFT or size < 2:
                break
            size, hands = _let_go(problem, state, group, size, handed, hands, trial), hands + 1
        if not fitted:
            continue

        for k in range(hands - 1, -1, -1):  # the newcomer is first in the list, and joins last
            if k == 0 and is_moved:
                _move(problem, limits, state, node, trial, channel)
            set_owner(problem, limits, state, handed[k, 0], handed[k, 1])
        if kind in (_SHIFT, _RETUNE):
            _move(problem, limits, state, node, trial, channel)
        is_reweighed = limits.gateways > 0 and tally[TREE_IS_STALE] > 0
        if is_reweighed:
            weigh_tree(limits, state, tried_tree)

        more_flaws = state.totals[table.ACCESS_FLAWS] + state.totals[table.TREE_FLAWS] - flaws
        change = _cost(state) - before + (pressure * more_flaws if abs(more_flaws) > TINY / 100 else 0.0)
        temperature = heat[0] * (heat[1] / heat[0]) ** ((tally[WORK] - start) / (budget - start))
        if change > -temperature * math.log(1 - np.random.random()):
            take_back(state)
        elif is_reweighed:
            for row in range(len(nodes)):
                copy_pose(tried_tree[row], state.tree[row])


@inner
def _cost(state: State) -> float:
    return float(state.totals[table.LOST] + state.totals[table.ACCESS_SOFT] + state.totals[table.TREE_SOFT])


@inner
def _list_troubles(limits: Limits, state: State, troubles: Ints) -> int:
    """Nodes with a flaw, and then, numbered on from the nodes, users who are left out or have no rate."""
    count, nodes = 0, len(state.nodes)
    for node in range(nodes):
        if access_flaw(state, limits, node) + state.tree[node, table.TREE_FLAW] > TINY:
            troubles[count] = node
            count += 1
    for user in range(len(state.users)):
        if (state.users[user, OWNER] == NONE and state.worth[user] > 0) or state.users[user, table.SHORTFALL] > 0:
            troubles[count] = nodes + user
            count += 1
    state.tally[WORK] += len(troubles) // 8
    return count


@inner
def _choose(problem: Problem, limits: Limits, state: State, troubles: Ints, anywhere: bool) -> tuple[int, int, int]:
    """A kind of move, the station that it changes, and the user whom a hand-over brings to it."""
    nodes, user = state.nodes, NONE
    node = np.random.randint(limits.gateways, len(nodes))
    if len(troubles) and np.random.random() < (0.3 if anywhere else 0.95):
        node = troubles[np.random.randint(0, len(troubles))]
    if node >= len(nodes):
        user = node - len(nodes)
        node = _nearly_covering(problem, limits, state, user)
        if np.random.random() < 0.6 and state.users[user, OWNER] != node:
            return _HAND_OVER, node, user

    is_hop = state.tree[node, table.TREE_FLAW] > TINY
    while node < limits.gateways or np.random.random() < (0.75 if is_hop else 0.5):
        along_tree = limits.gateways > 0 and np.random.random() < (0.8 if is_hop else 0.2)
        node = _linked(state, node) if along_tree else _near(state, node, limits.gateways)

    draw = np.random.random()
    if limits.gateways and draw < (0.25 if is_hop else 0.1):
        return _REROUTE, node, NONE
    if limits.channels > 1 and draw > 0.94:
        return _RETUNE, node, NONE
    if nodes[node, table.COUNT] > 0 and np.random.random() < (0.15 if is_hop else 0.75):
        user = _any_member(problem, state, node, NONE)
        other = _nearly_covering(problem, limits, state, user)
        if other != node:
            return _HAND_OVER, other, user
    return _SHIFT, node, NONE


@inner
def _near(state: State, node: int, first: int) -> int:
    """Another node from `first` on, most often one of the nearest; the node itself if there is none."""
    point, best, least = position(state.nodes[node]), node, math.inf
    for other in range(first, len(state.nodes)):
        distance = abs(state.nodes[other, X] - point[0]) + abs(state.nodes[other, Y] - point[1]) + 1
        if other != node and 0.2 * distance < least:
            distance *= 0.2 + np.random.random()
            if distance < least:
                best, least = other, distance
    state.tally[WORK] += len(state.nodes) // 8
    return best


@inner
def _linked(state: State, node: int) -> int:
    """A node at the other end of one of a node's links, or the node itself if it has none."""
    chosen, seen = node, 0
    for other in range(len(state.nodes)):
        if state.nodes[other, PARENT] == node or state.nodes[node, PARENT] == other:
            seen += 1
            if np.random.randint(0, seen) == 0:
                chosen = other
    state.tally[WORK] += len(state.nodes) // 12
    return chosen


@inner
def _nearly_covering(problem: Problem, limits: Limits, state: State, user: int) -> int:
    """A station that covers a user or just misses it, chosen partly by chance; not its own, if there is another."""
    reach, best, least = problem.rules.reach, limits.gateways, math.inf
    for node in range(limits.gateways, len(state.nodes)):
        pose = state.nodes[node]
        miss = abs(pose[X] - problem.users[user, X]) + abs(pose[Y] - problem.users[user, Y])
        if node != state.users[user, OWNER] and 0.1 * (miss - 1.5 * reach) < least:
            if miss < 2 * reach:
                miss = shortfall(problem.users, user, problem.rules, position(pose), axis_of(pose))
                miss *= pose[table.COUNT] > 0
                state.tally[WORK] += 4
            miss = (max(miss, 0.0) + 0.05 * reach) * (0.1 + np.random.random())
            if miss < least:
                best, least = node, miss
    return best


@inner
def _members(problem: Problem, state: State, node: int, group: Ints) -> int:
    size = 0
    first, last = strip(problem.users, state.nodes[node, X], problem.rules.reach + 1e-6)
    for user in range(first, last):
        if state.users[user, OWNER] == node:
            group[size] = user
            size += 1
    state.tally[WORK] += (last - first) // 12
    return size


@inner
def _any_member(problem: Problem, state: State, node: int, covered_by: int) -> int:
    """One of a node's users, whom another node covers too unless that is NONE. NONE if there is no such user."""
    chosen, seen = NONE, 0
    first, last = strip(problem.users, state.nodes[node, X], problem.rules.reach + 1e-6)
    point, axis = position(state.nodes[covered_by]), axis_of(state.nodes[covered_by])
    for user in range(first, last):
        if state.users[user, OWNER] == node and (covered_by == NONE or _covers(problem, user, point, axis)):
            seen += 1
            if np.random.random() * seen < 1:
                chosen = user
    state.tally[WORK] += (last - first) // 12 + seen
    return chosen


@inner
def _covers(problem: Problem, user: int, point: Vector, axis: Vector) -> bool:
    return reaches(problem.users, user, problem.rules, point, axis) and in_sight(problem, user, point)


@inner
def _offer(
    problem: Problem, state: State, node: int, user: int, group: Ints, size: int, handed: Ints, trial: Floats
) -> tuple[int, int, bool]:
    """Plan to hand a user to a node, perhaps for one of its own: the group's size, the users handed, and whether the
    node must move."""
    source, hands = int(state.users[user, OWNER]), 1
    handed[0, 0], handed[0, 1] = user, node
    other = _any_member(problem, state, node, source) if np.random.random() < 0.4 else NONE
    for k in range(size):
        if group[k] == other:
            size -= 1
            group[k], handed[1, 0], handed[1, 1], hands = group[size], other, source, 2
            break
    group[size] = user
    if _covers(problem, user, position(trial), axis_of(trial)):
        return size + 1, hands, False
    if size == 0:
        trial[AZIMUTH], trial[PITCH] = bearing(ray_to(problem.users, user, position(trial))[0])
    return size + 1, hands, True


@inner
def _let_go(problem: Problem, state: State, group: Ints, size: int, handed: Ints, hands: int, trial: Floats) -> int:
    """Hand on the user whom a failed fit misses most, but not the newcomer, who is last. Returns the new size."""
    point, axis, worst, most = position(trial), axis_of(trial), 0, -math.inf
    for k in range(size - 1):
        miss = shortfall(problem.users, group[k], problem.rules, point, axis) * (0.5 + np.random.random())
        if miss > most:
            worst, most = k, miss
    user, source = group[worst], int(state.users[handed[0, 0], OWNER])
    is_taken = source != NONE and _covers(problem, user, position(state.nodes[source]), axis_of(state.nodes[source]))
    handed[hands, 0], handed[hands, 1] = user, source if is_taken else NONE
    group[worst] = group[size - 1]
    return size - 1


@inner
def _shift(problem: Problem, limits: Limits, state: State, node: int, group: Ints, trial: Floats) -> None:
    """Swing a pose round its users, or step it at random, toward them or along a link. The fit mends the rest."""
    x = y = z = 0.0
    for user in group:
        x, y, z = x + problem.users[user, X], y + problem.users[user, Y], z + problem.users[user, Z]
    middle = (x / len(group), y / len(group), z / len(group))
    draw, share = np.random.random(), 0.004 ** np.random.random()
    if len(group) and draw < 0.3:
        turn = math.pi * share * (1 if np.random.random() < 0.5 else -1)
        east, north = trial[X] - middle[0], trial[Y] - middle[1]
        trial[X] = middle[0] + east * math.cos(turn) + north * math.sin(turn)
        trial[Y] = middle[1] - east * math.sin(turn) + north * math.cos(turn)
        trial[AZIMUTH] += turn
        return

    target, scale = position(trial), problem.rules.reach
    if limits.gateways and draw > 0.6:
        target = position(state.nodes[_linked(state, node)])
    elif len(group) and draw < 0.45:
        target = middle
    if not len(group):
        scale = limits.reaches[-1]
    for k in (X, Y, Z):
        trial[k] += share * (0.6 * (target[k] - trial[k]) + 0.25 * scale * np.random.standard_normal())
    if len(group) and share > 0.1:
        trial[AZIMUTH], trial[PITCH] = bearing((middle[0] - trial[X], middle[1] - trial[Y], middle[2] - trial[Z]))
    elif len(group):
        trial[AZIMUTH] += 2 * share * np.random.standard_normal()
        trial[PITCH] += share * np.random.standard_normal()


@inner
def _move(problem: Problem, limits: Limits, state: State, node: int, pose: Floats, channel: int) -> None:
    set_radio(problem, limits, state, node, pose, channel)
    for other in range(limits.gateways, len(state.nodes) if limits.gateways else 0):
        if other == node or state.nodes[other, PARENT] == node:
            set_parent(problem, limits, state, other, int(state.nodes[other, PARENT]))


@inner
def _reroute(problem: Problem, limits: Limits, state: State, node: int) -> None:
    """Link a station to a neighbour, and cut one link on its old way. The links below the cut then run in reverse."""
    parent, top = _near(state, node, 0), node
    if is_behind(state, parent, node):
        return
    while np.random.random() < 0.6:
        above = int(state.nodes[top, PARENT])
        if above < limits.gateways or is_behind(state, parent, above):
            break
        top = above
    while parent != top:
        above = int(state.nodes[node, PARENT])
        set_parent(problem, limits, state, node, parent)
        parent, node = node, above
