"""The moves, and simulated annealing over them. They gather where a rule is broken or a user is left out.

Every station always covers its users from each of its poses, and keeps the airspace rules and the battery's reach.
Rates, airtime, backhaul and the count of aircraft may break on the way.
"""

import math
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints, Vector
from planner.compiled import Record, compiled, inner
from planner.placement.annealing import state as table
from planner.placement.annealing.access import access_flaw, set_owner, set_radio, weigh_burden
from planner.placement.annealing.state import (
    NONE,
    NOTED,
    OWNER,
    PARENT,
    TINY,
    TREE_IS_STALE,
    WORK,
    Limits,
    State,
    take_back,
)
from planner.placement.annealing.tree import is_behind, set_parent, weigh_tree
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
from planner.placement.kernels.station import AIMED, FREE, Problems, fit_station, problem_of
from planner.placement.problem import AZIMUTH, PITCH, SPREAD, Problem, X, Y, Z

SIDE_BY_SIDE = 1.05
"""The distance between a station's two poses, as a share of the least."""
_MOVES_BETWEEN_LOOKS = 40
_ROOM_WORTH = 1.0
"""What it is worth, in polishing, to bring a station within rules that are stricter than those it was placed under."""
_SHIFT, _RETUNE, _HAND_OVER, _REROUTE = range(4)


@dataclass(frozen=True, eq=False)
class Schedule(Record):
    """Heat and pressure go from the first value to the second. Flaws count `pressure` times."""

    heat: tuple[float, float]
    pressure: tuple[float, float] = (1.0, 1.0)
    release: float = 0.0
    """The chance that a station lets a user go as it shifts."""
    polishing: bool = False
    """Whether to go on once everyone is served, to lower the soft cost."""


@compiled
def anneal(
    problems: Problems,
    limits: Limits,
    state: State,
    owners: Ints,
    schedule: Schedule,
    seed: int,
    budget: int,
    waiting: Ints,
) -> None:
    """Serve `owners` from an empty state, and anneal. Then take in each of the `waiting` who fits as things stand."""
    np.random.seed(seed)
    problem, nodes, tally, heat, pressure = problems.free, state.nodes, state.tally, schedule.heat, schedule.pressure
    troubles, tried_tree = np.empty(len(nodes) + len(owners), np.int64), state.tree.copy()
    group, trial = np.empty(len(owners), np.int64), np.empty((len(state.poses) // max(len(nodes), 1), 5))
    handed = np.empty((3, 2), np.int64)  # users, each with its new node
    _load(problem, limits, state, owners)

    moves = count = 0
    start = tally[WORK]
    while tally[WORK] < start + budget and len(nodes) > limits.gateways:
        flaws, done = _flaws(state), (tally[WORK] - start) / budget
        if not (schedule.polishing or flaws > TINY or state.totals[table.LEFT_OUT]):
            break
        if moves % _MOVES_BETWEEN_LOOKS == 0:
            count = _list_troubles(limits, state, troubles)
        moves += 1
        tally[NOTED], tally[TREE_IS_STALE] = 0, 0
        tally[WORK] += 10 + len(nodes) // 4

        kind, node, user = _choose(problems, limits, state, troubles[:count], schedule.polishing)
        before, is_free = _cost(state), nodes[node, table.HOLD] == FREE
        if schedule.polishing and kind == _SHIFT and is_free and not may_hover(problem, position(nodes[node])):
            before += _ROOM_WORTH
        size, hands, channel, is_moved = 0, 0, int(nodes[node, table.CHANNEL]), kind == _SHIFT
        for choice in range(len(trial)):
            copy_pose(state.poses[node + choice * len(nodes)], trial[choice])
        if kind == _REROUTE:
            _reroute(problem, limits, state, node)
        elif kind == _RETUNE:
            channel = (channel + np.random.randint(1, max(limits.channels, 2))) % limits.channels
        else:
            size = _members(problem, state, node, group)
            if kind == _HAND_OVER:
                size, hands, is_moved = _offer(problems, state, node, user, group, size, handed, trial)
            elif not _shift(problem, limits, state, node, group[:size], trial):
                continue
            elif size and schedule.release and np.random.random() < schedule.release:
                handed[0, 0], handed[0, 1] = _let_go(problem, group, size, size, trial[0]), NONE
                size, hands = size - 1, 1

        fitted = not is_moved
        for attempt in range(2 if is_moved else 0):
            x, second_x = nodes[node, X], state.poses[node - len(nodes), X]
            kept = (nodes[node, Y], nodes[node, Z], nodes[node, AZIMUTH], nodes[node, PITCH])
            nodes[node, X] = state.poses[node - len(nodes), X] = math.nan  # so that it keeps clear of all but itself
            hold, is_mast = int(nodes[node, table.HOLD]), nodes[node, table.IS_MAST] > 0
            fitted = fit_station(problems, hold, is_mast, group[:size], trial, state.poses, node)
            nodes[node, X], state.poses[node - len(nodes), X] = x, second_x
            nodes[node, Y], nodes[node, Z], nodes[node, AZIMUTH], nodes[node, PITCH] = kept
            tally[WORK] += len(trial) * _fitting_work(problem, group[:size])
            if fitted or attempt or kind == _SHIFT or size < 2:
                break
            other, source = _let_go(problem, group, size, size - 1, trial[0]), int(state.users[user, OWNER])
            is_taken = source != NONE and _covers(problems, state, source, other)
            handed[hands, 0], handed[hands, 1] = other, source if is_taken else NONE
            size, hands = size - 1, hands + 1
        if not fitted:
            continue

        newcomers = 1 if kind == _HAND_OVER else 0  # one is first in the list, and joins once the station has moved
        for k in range(hands - 1, -2, -1):
            if k == newcomers - 1 and (is_moved or kind == _RETUNE):
                _move(problem, limits, state, node, trial, channel)
            if k >= 0:
                set_owner(problem, limits, state, handed[k, 0], handed[k, 1])
        is_reweighed = limits.gateways > 0 and tally[TREE_IS_STALE] > 0
        if is_reweighed:
            weigh_tree(limits, state, tried_tree)

        more_flaws, change = _flaws(state) - flaws, _cost(state) - before
        if abs(more_flaws) > TINY / 100:
            change += more_flaws * pressure[0] * (pressure[1] / pressure[0]) ** done
        if change > -heat[0] * (heat[1] / heat[0]) ** done * math.log(1 - np.random.random()):
            take_back(state)
        elif is_reweighed:
            for row in range(len(nodes)):
                copy_pose(tried_tree[row], state.tree[row])
    for user in waiting:
        _take_in(problems, limits, state, user, tried_tree)
    if limits.gateways:
        tally[NOTED] = 0
        weigh_tree(limits, state, state.tree)


@inner
def _load(problem: Problem, limits: Limits, state: State, owners: Ints) -> None:
    for node in range(limits.gateways, len(state.nodes)):
        state.tally[NOTED] = 0
        weigh_burden(problem, limits, state, node)
        if limits.gateways:
            set_parent(problem, limits, state, node, int(state.nodes[node, PARENT]))
    for user in range(len(owners)):
        state.tally[NOTED] = 0
        set_owner(problem, limits, state, user, owners[user])
    if limits.gateways:
        weigh_tree(limits, state, state.tree)


@inner
def _take_in(problems: Problems, limits: Limits, state: State, user: int, tried_tree: Floats) -> None:
    """Give a user who is left out to the first station that can serve it with no move and no flaw."""
    flaws = _flaws(state)
    for node in range(limits.gateways, len(state.nodes)):
        if state.users[user, OWNER] == NONE and _covers(problems, state, node, user):
            state.tally[NOTED] = 0
            set_owner(problems.free, limits, state, user, node)
            if limits.gateways:
                weigh_tree(limits, state, tried_tree)
            if _flaws(state) > flaws + TINY / 100:
                take_back(state)


@inner
def _flaws(state: State) -> float:
    return float(state.totals[table.ACCESS_FLAWS] + state.totals[table.TREE_FLAWS] + state.totals[table.FLEET_FLAW])


@inner
def _cost(state: State) -> float:
    totals = state.totals
    return float(totals[table.LOST] + totals[table.ACCESS_SOFT] + totals[table.TREE_SOFT] + totals[table.BURDENS])


@inner
def _fitting_work(problem: Problem, group: Ints) -> int:
    """Obstacles cost most, and then discs."""
    shares = 3
    for user in group:
        shares += 3 if problem.users[user, SPREAD] else 1
    return shares * (25 if problem.scene.bare else 100)


@inner
def _list_troubles(limits: Limits, state: State, troubles: Ints) -> int:
    """Nodes with a flaw, and then, numbered on from the nodes, users who are left out or have no rate."""
    count, nodes = 0, len(state.nodes)
    for node in range(nodes):
        fleet_flaw = state.totals[table.FLEET_FLAW] * state.nodes[node, table.BURDEN]
        if access_flaw(state, limits, node) + state.tree[node, table.TREE_FLAW] + fleet_flaw > TINY:
            troubles[count] = node
            count += 1
    for user in range(len(state.users)):
        if (state.users[user, OWNER] == NONE and state.worth[user] > 0) or state.users[user, table.SHORTFALL] > 0:
            troubles[count] = nodes + user
            count += 1
    state.tally[WORK] += len(troubles) // 8
    return count


@inner
def _choose(problems: Problems, limits: Limits, state: State, troubles: Ints, anywhere: bool) -> tuple[int, int, int]:
    """A kind of move, the station that it changes, and the user whom a hand-over brings to it."""
    problem, nodes, user = problems.free, state.nodes, NONE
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
        user = _any_member(problems, state, node, NONE)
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
def _any_member(problems: Problems, state: State, node: int, covered_by: int) -> int:
    """One of a node's users, whom another node covers too unless that is NONE. NONE if there is no such user."""
    chosen, seen = NONE, 0
    first, last = strip(problems.free.users, state.nodes[node, X], problems.free.rules.reach + 1e-6)
    for user in range(first, last):
        if state.users[user, OWNER] == node and (covered_by == NONE or _covers(problems, state, covered_by, user)):
            seen += 1
            if np.random.random() * seen < 1:
                chosen = user
    state.tally[WORK] += (last - first) // 12 + seen
    return chosen


@inner
def _covers(problems: Problems, state: State, node: int, user: int) -> bool:
    """From each of its poses."""
    problem = problem_of(problems, int(state.nodes[node, table.HOLD]), state.nodes[node, table.IS_MAST] > 0)
    for row in range(node, len(state.poses), len(state.nodes)):
        point = position(state.poses[row])
        if not reaches(problem.users, user, problem.rules, point, axis_of(state.poses[row])):
            return False
        state.tally[WORK] += 0 if problem.scene.bare else 100 if problem.users[user, SPREAD] else 10
        if not in_sight(problem, user, point):
            return False
    return True


@inner
def _offer(
    problems: Problems, state: State, node: int, user: int, group: Ints, size: int, handed: Ints, trial: Floats
) -> tuple[int, int, bool]:
    """Plan to hand a user to a node, perhaps for one of its own: the group's size, the users handed, and whether the
    node must move."""
    source, hands = int(state.users[user, OWNER]), 1
    handed[0, 0], handed[0, 1] = user, node
    other = _any_member(problems, state, node, source) if np.random.random() < 0.4 else NONE
    for k in range(size):
        if group[k] == other:
            size -= 1
            group[k], handed[1, 0], handed[1, 1], hands = group[size], other, source, 2
            break
    group[size] = user
    if _covers(problems, state, node, user):
        return size + 1, hands, False
    for choice in range(len(trial) if size == 0 and state.nodes[node, table.HOLD] < AIMED else 0):
        pose = trial[choice]
        pose[AZIMUTH], pose[PITCH] = bearing(ray_to(problems.free.users, user, position(pose))[0])
    if state.nodes[node, table.HOLD] == FREE and not in_sight(problems.free, user, position(trial[0])):
        _step_into_sight(problems.free, user, trial)
    return size + 1, hands, True


@inner
def _step_into_sight(problem: Problem, user: int, trial: Floats) -> None:
    """The fit cannot see what blocks a link. Nothing overhangs, so the way to try is up, and toward the user."""
    share = np.random.random() ** 2
    east, north = share * (problem.users[user, X] - trial[0, X]), share * (problem.users[user, Y] - trial[0, Y])
    up = 0.3 * (trial[0, Z] - problem.users[user, Z]) * np.random.random()
    for choice in range(len(trial)):
        pose = trial[choice]
        pose[X], pose[Y], pose[Z] = pose[X] + east, pose[Y] + north, pose[Z] + up


@inner
def _let_go(problem: Problem, group: Ints, size: int, among: int, pose: Floats) -> int:
    """Take the user whom a pose misses most, with some chance in it, out of the first `among` of a group."""
    point, axis, worst, most = position(pose), axis_of(pose), 0, -math.inf
    for k in range(among):
        miss = shortfall(problem.users, group[k], problem.rules, point, axis) * (0.5 + np.random.random())
        if miss > most:
            worst, most = k, miss
    user, group[worst] = group[worst], group[size - 1]
    return int(user)


@inner
def _shift(problem: Problem, limits: Limits, state: State, node: int, group: Ints, trial: Floats) -> bool:
    """Shift as much of a station as is not held. False if that is nothing."""
    hold, first, second = state.nodes[node, table.HOLD], trial[0], trial[-1]
    has_second = len(trial) > 1 and not state.nodes[node, table.IS_MAST] and hold <= AIMED
    side = second[X] - first[X], second[Y] - first[Y], second[Z] - first[Z]
    if hold < AIMED:
        _shift_pose(problem, limits, state, node, group, first)
    if hold != FREE:
        first[X], first[Y], first[Z] = position(state.nodes[node])
    if has_second:
        _put_beside(problem, first, side, second)
    return bool(has_second or hold < AIMED)


@inner
def _put_beside(problem: Problem, first: Floats, side: Vector, second: Floats) -> None:
    """On the same side as before, or now and then on another. Level poses leave each other's way home free."""
    east, north, up = side[0], side[1], side[2] / 2
    if np.random.random() < 0.15:
        east, north, up = np.random.standard_normal(), np.random.standard_normal(), np.random.standard_normal() / 3
    scale = SIDE_BY_SIDE * problem.rules.separation / max(math.sqrt(east * east + north * north + up * up), 1e-9)
    copy_pose(first, second)
    second[X], second[Y], second[Z] = first[X] + scale * east, first[Y] + scale * north, first[Z] + scale * up


@inner
def _shift_pose(problem: Problem, limits: Limits, state: State, node: int, group: Ints, trial: Floats) -> None:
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
def _move(problem: Problem, limits: Limits, state: State, node: int, poses: Floats, channel: int) -> None:
    set_radio(problem, limits, state, node, poses, channel)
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
