"""Compiled changes to who is served by whom, from where and on which channel, with every rate kept up to date."""

import math

import numpy as np

from planner.arrays import Floats, Vector
from planner.compiled import inner
from planner.placement.annealing.state import (
    ACCESS_FLAWS,
    ACCESS_SOFT,
    AIRTIME,
    BURDEN,
    BURDENS,
    CHANNEL,
    COUNT,
    DEMAND,
    FLEET_FLAW,
    HEADS,
    IS_MAST,
    LEFT_OUT,
    LOST,
    NO_RATE,
    NOISE,
    NONE,
    OWNER,
    QUICK_SWING,
    RAY_COLUMNS,
    SHARE,
    SHORTFALL,
    SIGNAL,
    SLOWNESS,
    SWING,
    TREE_IS_STALE,
    WORK,
    Antenna,
    Limits,
    State,
    add_total,
    put,
    put_user,
)
from planner.placement.kernels.pose import (
    angle,
    axis_of,
    baro_error,
    disc_of,
    dot,
    farthest_ray,
    position,
    raised,
    ray_to,
    strip,
    swing_of,
    travel_time,
    view_of,
)
from planner.placement.problem import BALL, VIEW_COS, VIEW_HALF, Problem
from planner.site.geometry.scene import is_hidden

CROWDING_COST = 0.7
"""Of one user too many. It is under 1, so a user who is left out first squeezes in, and the excess then moves on."""
_AIRCRAFT_COST = 20.0  # of one too many
_WORTH_HIDING = 0.1  # an interferer's level from which it is asked whether an obstacle hides it


@inner
def access_flaw(state: State, limits: Limits, node: int) -> float:
    nodes = state.nodes
    excess = nodes[node, HEADS] - limits.max_users
    excess = max(excess, 0.03) if excess > 1e-10 else 0.0
    if nodes[node, AIRTIME] > 1 + 1e-10:
        excess += 0.03 + limits.airtime_cost * (nodes[node, AIRTIME] - 1)
    return float(CROWDING_COST * excess + nodes[node, NO_RATE])


@inner
def set_owner(problem: Problem, limits: Limits, state: State, user: int, node: int) -> None:
    """Give a user to a node that covers it, or to NONE. A node sends only while it has users."""
    old = int(state.users[user, OWNER])
    if old != NONE:
        _rate(limits, state, user, np.False_)
        put_user(state, user, OWNER, NONE)
        _count(problem, limits, state, user, old, -1.0)
    if node != NONE:
        _count(problem, limits, state, user, node, 1.0)
        put_user(state, user, OWNER, node)
        _tune(problem, limits, state, user)


@inner
def set_radio(problem: Problem, limits: Limits, state: State, node: int, poses: Floats, channel: int) -> None:
    """Move a node to poses that cover its users, and put it on a channel."""
    is_sending = state.nodes[node, COUNT] > 0
    first, last = strip(problem.users, state.nodes[node, 0], problem.rules.reach + 1e-6)
    if is_sending:
        _radiate(problem, limits, state, node, -1.0)
    for choice in range(len(poses)):
        for k in range(5):
            put(state, node + choice * len(state.nodes), k, poses[choice, k])
    put(state, node, CHANNEL, channel)
    weigh_burden(problem, limits, state, node)
    if is_sending:
        _radiate(problem, limits, state, node, 1.0)
        for user in range(first, last):
            if state.users[user, OWNER] == node:
                _tune(problem, limits, state, user)


@inner
def weigh_burden(problem: Problem, limits: Limits, state: State, node: int) -> None:
    """Bring the number of aircraft that a node keeps busy up to date."""
    burdens = limits.burdens
    if len(burdens) == 1 or state.nodes[node, IS_MAST]:
        return
    place = min(travel_time(problem, position(state.nodes[node])) / limits.burden_step, len(burdens) - 1.001)
    burden = burdens[int(place)] + place % 1 * (burdens[int(place) + 1] - burdens[int(place)])
    add_total(state, BURDENS, burden - state.nodes[node, BURDEN])
    put(state, node, BURDEN, burden)
    excess = state.totals[BURDENS] - limits.aircraft
    add_total(state, FLEET_FLAW, (0.03 + _AIRCRAFT_COST * excess if excess > 0 else 0.0) - state.totals[FLEET_FLAW])


@inner
def _count(problem: Problem, limits: Limits, state: State, user: int, node: int, change: float) -> None:
    before, count = access_flaw(state, limits, node), state.nodes[node, COUNT]
    put(state, node, COUNT, count + change)
    put(state, node, HEADS, state.nodes[node, HEADS] + change * limits.heads[user])
    put(state, node, DEMAND, state.nodes[node, DEMAND] + change * limits.demand[user])
    add_total(state, ACCESS_FLAWS, access_flaw(state, limits, node) - before)
    add_total(state, LOST, -change * state.worth[user])
    add_total(state, LEFT_OUT, -change * (state.worth[user] > 0))
    state.tally[TREE_IS_STALE] = 1
    if min(count, count + change) == 0:
        _radiate(problem, limits, state, node, change)


@inner
def _radiate(problem: Problem, limits: Limits, state: State, node: int, sign: float) -> None:
    """Add a node's interference to the other users of its channel, or take it away."""
    if not limits.channels:
        return
    x, second_x = state.nodes[node, 0], state.poses[node - len(state.nodes), 0]
    axes = axis_of(state.nodes[node]), axis_of(state.poses[node - len(state.nodes)])
    first, last = strip(problem.users, x, limits.horizon + abs(second_x - x) + 1e-6)
    state.tally[WORK] += (last - first) // 6
    for user in range(first, last):
        owner = int(state.users[user, OWNER])
        if owner != NONE and owner != node and state.nodes[owner, CHANNEL] == state.nodes[node, CHANNEL]:
            level = _worst_level(problem, limits, state, user, node, axes)
            if level > 0:
                put_user(state, user, NOISE, state.users[user, NOISE] + sign * level)
                if level > 1e-5 * state.users[user, NOISE]:
                    _rate(limits, state, user, np.True_)


@inner
def _tune(problem: Problem, limits: Limits, state: State, user: int) -> None:
    """Point a user's antenna at its node, and find its signal, its interference and its rate."""
    nodes, own, farthest = state.nodes, int(state.users[user, OWNER]), 0.0
    for choice in range(len(state.poses) // len(nodes)):
        point = position(state.poses[own + choice * len(nodes)])
        ray, distance = ray_to(problem.users, user, point)
        baro = baro_error(problem.rules, point)
        for k in range(3):
            put_user(state, user, choice * RAY_COLUMNS + k, ray[k])
        swing = _swing(swing_of(problem.users, user, problem.rules, ray, distance, baro))
        put_user(state, user, choice * RAY_COLUMNS + SWING, swing)
        farthest = max(farthest, farthest_ray(disc_of(problem.users, user, baro), ray, distance)[1])
    farthest = (farthest + problem.rules.drift) * limits.stretch
    put_user(state, user, SIGNAL, limits.signal * math.exp(-limits.absorption * farthest) / (farthest * farthest))
    noise = limits.noise
    for node in range(len(nodes) if limits.channels else 0):
        if node != own and nodes[node, COUNT] > 0 and nodes[node, CHANNEL] == nodes[own, CHANNEL]:
            axis = axis_of(nodes[node])
            axes = axis, axis_of(state.poses[node - len(nodes)]) if len(state.poses) > len(nodes) else axis
            noise += _worst_level(problem, limits, state, user, node, axes)
            state.tally[WORK] += 2
    put_user(state, user, NOISE, noise)
    state.tally[WORK] += 5 + len(nodes) // 10
    _rate(limits, state, user, np.True_)


@inner
def _worst_level(
    problem: Problem, limits: Limits, state: State, user: int, node: int, axes: tuple[Vector, Vector]
) -> float:
    """From whichever of a node's poses troubles a user most."""
    level = 0.0
    for choice in range(len(state.poses) // len(state.nodes)):
        point = position(state.poses[node + choice * len(state.nodes)])
        level = max(level, _level(problem, limits, state, user, point, axes[choice]))
    return level


@inner
def _level(problem: Problem, limits: Limits, state: State, user: int, point: Vector, axis: Vector) -> float:
    """What a sender puts into a user's receiver at the worst hover error and movement."""
    users, drift = problem.users, problem.rules.drift
    ray, distance = ray_to(users, user, point)
    stray = users[user, BALL]
    if distance > limits.horizon:
        return 0.0
    state.tally[WORK] += 2
    baro = baro_error(problem.rules, point)
    nearest = max(distance - drift - stray - baro * abs(ray[2]), 1.0)
    swing = _swing(swing_of(users, user, problem.rules, ray, distance, baro))
    loss = limits.far_absorption * max(nearest - limits.far_from, 0.0)
    loss += _below_peak(limits.beam, dot(ray, axis), swing, limits.wobble)
    rejected = math.inf  # by the user's antenna, at whichever pose of its own station it points
    for choice in range(len(state.poses) // len(state.nodes)):
        wanted = state.users[user, choice * RAY_COLUMNS :]
        rejected = min(rejected, _below_peak(limits.user_beam, dot(ray, position(wanted)), swing + wanted[SWING], 0.0))
    level = limits.interference * math.exp(-loss - rejected) / (nearest * nearest)

    facing = -dot(ray, view_of(users, user))
    if facing < users[user, VIEW_COS] and angle(facing) - swing - problem.rules.view_slack > users[user, VIEW_HALF]:
        return level * limits.blocked
    if level > _WORTH_HIDING and not problem.scene.bare:
        state.tally[WORK] += int(distance)
        if is_hidden(problem.scene, raised(point, baro), position(users[user]), drift + 0.1, stray):
            return level * limits.blocked
    return level


@inner
def _swing(sine: float) -> float:
    """At least the angle with this sine; a half turn if there is none."""
    return sine + 0.571 * sine * sine * sine if sine < 1 else math.pi


@inner
def _below_peak(antenna: Antenna, cosine: float, swing: float, wobble: float) -> float:
    if antenna.floor == 0 or (cosine < antenna.floor_cos and swing < QUICK_SWING):
        return antenna.floor
    off = max(angle(cosine) - swing - wobble, 0.0)
    return min(antenna.curve * off * off, antenna.floor)


@inner
def _rate(limits: Limits, state: State, user: int, is_served: np.bool_) -> None:
    """Bring a user's part of its node's airtime, flaw and soft cost up to date, or take that part away."""
    row, share, shortfall, slowness = state.users[user], 0.0, 0.0, 0.0
    if is_served:
        sinr, thresholds, last = row[SIGNAL] / row[NOISE], limits.thresholds, len(limits.thresholds) - 1
        low, high = (last, last) if sinr >= thresholds[last] else (0, last)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if sinr >= thresholds[middle] else (low, middle)
        share = limits.demand[user] * limits.slowness[low]
        if sinr < thresholds[0]:
            shortfall = 0.5 + 0.2 * math.log(thresholds[0] / sinr)
        # The soft cost slopes between the steps, so that a link is drawn toward its next rate.
        onward = max(sinr - thresholds[low], 0.0) / (thresholds[high] - thresholds[low]) if high > low else 0.0
        slowness = limits.slowness[low] + onward * (limits.slowness[high] - limits.slowness[low])
        slowness *= limits.rate_worth[user] / limits.slowness[last]

    node = int(row[OWNER])
    add_total(state, ACCESS_SOFT, slowness - row[SLOWNESS])
    put_user(state, user, SLOWNESS, slowness)
    if share != row[SHARE] or shortfall != row[SHORTFALL]:
        before = access_flaw(state, limits, node)
        put(state, node, AIRTIME, state.nodes[node, AIRTIME] + share - row[SHARE])
        put(state, node, NO_RATE, state.nodes[node, NO_RATE] + shortfall - row[SHORTFALL])
        add_total(state, ACCESS_FLAWS, access_flaw(state, limits, node) - before)
        put_user(state, user, SHARE, share)
        put_user(state, user, SHORTFALL, shortfall)
