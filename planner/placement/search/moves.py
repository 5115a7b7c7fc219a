"""The changes that every stage of the search makes to a layout. The annealer has the finer ones."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.placement.annealing.annealer import SIDE_BY_SIDE, Schedule, anneal
from planner.placement.annealing.state import NONE, TINY, State
from planner.placement.beams import beams_at
from planner.placement.effort import next_seed
from planner.placement.instance import Instance
from planner.placement.kernels.fit import holds
from planner.placement.kernels.growth import TRIES, draw, realise, reseed, sample, thorough_tries
from planner.placement.kernels.pose import crowds
from planner.placement.kernels.station import FREE, TURNING, fit_station
from planner.placement.layout import Layout
from planner.placement.problem import AZIMUTH, Problem
from planner.placement.search.joining import Joiner
from planner.placement.search.shedding import shed_once, without_idle

Rng = np.random.Generator

HOT = Schedule((0.15, 0.004))
STRICT = (1e9, 1e9)
"""A pressure under which no move may break a rule."""
_NO_ONE = np.empty(0, np.int64)
_DRAWS, _SIDES = 300, 6
_AIMS = 12


def annealed(
    instance: Instance, layout: Layout, work: int, seed: int, schedule: Schedule = HOT, waiting: Ints = _NO_ONE
) -> State:
    state = layout.unserved_state(instance.worth)
    anneal(instance.problems, instance.limits, state, layout.owners, schedule, seed, work, waiting)
    return state


def weigh(instance: Instance, layout: Layout) -> State:
    return annealed(instance, layout, 0, 0)


def shed(instance: Instance, state: State) -> Layout:
    """Give up those of least merit until no rule is broken."""
    while state.flaws > TINY:
        state = weigh(instance, shed_once(instance, state))
    return without_idle(instance.layout_of(state), instance.fixed.size)


def filled(instance: Instance, layout: Layout) -> Layout:
    """With everyone who is wanted and can be served as the stations stand, those of most merit first."""
    waiting = np.flatnonzero(~layout.served & (instance.worth > 0))
    if not len(waiting):
        return layout
    order = np.lexsort((instance.shares[waiting].max(axis=1), -instance.merit[waiting]))
    return instance.layout_of(annealed(instance, layout, 0, 0, waiting=waiting[order]))


def joined(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    """With an uplink for each station, through further relays where it takes them."""
    return with_second_poses(instance, Joiner(instance).join(layout, rng), rng)


def with_second_poses(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    lacking = np.flatnonzero(np.isnan(layout.poses[:, -1, 0]))
    return settle(instance, layout, rng, lacking) if len(lacking) else layout


def settle(instance: Instance, layout: Layout, rng: Rng, nodes: Ints | None = None) -> Layout:
    """Move stations to where the rules allow them and their second poses, apart from each other.

    One that cannot keep all its users there keeps those that it can. An added one that has no such place goes.
    """
    layout = layout._replace(poses=layout.poses.copy(), owners=layout.owners.copy())
    groups, gone = layout.groups(), []
    nodes = np.flatnonzero(~layout.is_mast) if nodes is None else nodes
    reseed(next_seed(rng))
    # Where one of two is stuck, the other may give way.
    stuck = [
        node
        for node, others in surroundings(instance, layout, nodes)
        if not _refit(instance, layout, node, groups[node], others, rng)
    ]
    for node, others in surroundings(instance, layout, stuck):
        group = groups[node]
        if stands(instance, layout, node, group, others):
            continue
        for kept in (group[np.argsort(-instance.merit[group], kind="stable")[:1]], group[:0]):
            if _refit(instance, layout, node, kept, others, rng):
                break
        else:
            gone.append(node)
        problem = _problem_of(instance, layout, node)
        for user in group.tolist():
            if node in gone[-1:] or not all(holds(problem, np.array([user]), pose) for pose in layout.poses[node]):
                layout.owners[user] = NONE
    for node in (node for node in gone if node < instance.fixed.size):
        layout.poses[node, -1] = layout.poses[node, 0]  # no rota will be found for it, and the plan will say so
    return layout.without(np.array([node for node in gone if node >= instance.fixed.size], np.int64))


def surroundings(instance: Instance, layout: Layout, nodes: Iterable[int]) -> Iterator[tuple[int, Floats]]:
    """Each node with the poses that it could meet, as they are when its turn comes. The last row is NaN."""
    rules, tree, points = instance.problem.rules, KDTree(layout.points), layout.points.copy()
    for node in map(int, nodes):
        near = np.array(tree.query_ball_point(points[node], 4 * rules.reach + 3 * rules.separation))
        yield node, np.vstack([layout.poses[near[near != node]].reshape(-1, 5), np.full(5, math.nan)])


def stands(instance: Instance, layout: Layout, node: int, group: Ints, others: Floats) -> bool:
    """Whether a station covers a group and keeps the rules, as far as it is free to."""
    problem, poses = instance.problem, layout.poses[node]
    for choice, pose in enumerate(poses):
        if choice == 0 and layout.holds[node] != FREE:
            is_good = holds(_problem_of(instance, layout, node), group, pose)
        else:
            near = np.vstack([others, poses[:choice]]) if choice else others
            is_good = not (np.isnan(pose[0]) or crowds(near, problem.rules, tuple(pose[:3])))
            is_good = is_good and holds(problem, group, pose)
        if not is_good:
            return False
    return True


def _problem_of(instance: Instance, layout: Layout, node: int) -> Problem:
    if layout.holds[node] == FREE:
        return instance.problem
    return instance.problems.mast if layout.is_mast[node] else instance.problems.pinned


def _refit(instance: Instance, layout: Layout, node: int, group: Ints, others: Floats, rng: Rng) -> bool:
    """Have a station stand and cover a group, as near as may be to where it is. Or change nothing."""
    if stands(instance, layout, node, group, others):
        return True
    hold, sides = int(layout.holds[node]), _SIDES if instance.is_paired else 1
    for attempt in range(2 * sides):
        trial = layout.poses[node].copy()
        others[-1] = math.nan
        if attempt >= sides and hold == FREE:
            if not len(group):
                trial[0, :3] += rng.normal(size=3) * instance.problem.rules.separation
            elif not draw(instance.problem, group, _DRAWS // sides, others, trial[0]):
                continue
        if instance.is_paired and (attempt or np.isnan(trial[1, 0])):
            trial[1] = _beside(trial[0], instance.problem.rules.separation, attempt % sides, rng)
        if fit_station(instance.problems, hold, bool(layout.is_mast[node]), group, trial, others, len(others) - 1):
            layout.poses[node], others[-1] = trial, math.nan
            return True
    others[-1] = math.nan
    return False


def _beside(pose: Floats, apart_m: float, attempt: int, rng: Rng) -> Floats:
    """Side by side at first, so that neither is in the other's beam."""
    east, north = math.sin(pose[AZIMUTH]), math.cos(pose[AZIMUTH])
    ways = [(north, -east, 0.0), (-north, east, 0.0), (-east, -north, 0.5)]
    way = np.array(ways[attempt]) if attempt < len(ways) else rng.normal(size=3)
    return np.asarray(pose + np.append(SIDE_BY_SIDE * apart_m * way / np.linalg.norm(way), [0, 0]))


def with_station(
    instance: Instance, layout: Layout, odds: Floats, rng: Rng, *, share: float = 1.0, choices: int = 1
) -> Layout:
    """With a further station, not yet joined, for up to a share of the users who have odds; itself if none is found.

    It is grown from a user who is drawn by those odds. Of several, the one of most merit for its relays is taken.
    """
    among, best = np.flatnonzero(odds), None
    if not len(among):
        return layout
    for anchor in rng.choice(among, choices, p=odds[among] / odds[among].sum()).tolist():
        if not (found := _beam(instance, layout, anchor, among, share, rng, is_quick=choices > 1)):
            continue
        pose, group = found
        gain = instance.merit[group].sum() / (1 + Joiner(instance).relays_to(layout, pose[:3]) * rng.random())
        best = max(best or (gain, pose, group), (gain, pose, group), key=lambda each: each[0])
    if not best:
        return layout
    layout = layout.adding(best[1], _quiet_channel(instance, layout, best[1], rng))
    layout.owners[best[2]] = layout.size - 1
    return with_second_poses(instance, layout, rng)


def _beam(
    instance: Instance, layout: Layout, anchor: int, among: Ints, share: float, rng: Rng, *, is_quick: bool
) -> tuple[Floats, Ints] | None:
    """A pose for a user and for its nearest neighbours among some, as many as one station has room for."""
    problem, sizes = instance.problem, room_taken(instance)
    away_m = np.linalg.norm(problem.users[among, :3] - problem.users[anchor, :3], axis=1)
    if is_quick:  # of several tries, each leans by another amount toward those who count for most
        away_m *= (instance.merit[among] / instance.merit[anchor]).clip(1e-3, 1e3) ** -rng.random()
    near = among[np.argsort(away_m - (among == anchor), kind="stable")[: math.ceil(share * len(among))]]
    near = near[(np.cumsum(sizes[near], axis=0) <= (rng.uniform(1, 2) if is_quick else 1) + TINY).all(axis=1)]
    members = np.union1d(near, [anchor])
    part, first = problem.part(members), np.searchsorted(members, [anchor])
    for tries in (TRIES,) if is_quick else (TRIES, thorough_tries(problem) // 10):
        poses = sample(part, first, tries, np.ones(len(members), np.bool_), layout.every_pose, next_seed(rng), 0)
        if len(poses):
            return poses[0], _with_room(instance, members[beams_at(part, poses).users])
    return None


def _quiet_channel(instance: Instance, layout: Layout, pose: Floats, rng: Rng) -> int:
    channels = min(max(instance.limits.channels, 1), layout.size + 1)
    sending = (layout.by_node(layout.served) > 0) & (layout.channels < channels)
    loudness = 1 / (1 + np.square(layout.points[sending] - pose[:3]).sum(axis=1))
    return int(np.argmin((np.bincount(layout.channels[sending], loudness, channels) + 1e-12) * rng.random(channels)))


def room_taken(instance: Instance) -> Floats:
    """For each user, the least share of a station's users, and of its airtime, its uplink or its gateway."""
    limits = instance.limits
    carried = min(limits.capacities[0], limits.gateway_capacity) if limits.gateways else math.inf
    return np.column_stack([limits.heads / limits.max_users, limits.demand * max(limits.slowness[-1], 1 / carried)])


def _with_room(instance: Instance, group: Ints) -> Ints:
    sizes = room_taken(instance)[group]
    order = np.argsort(-instance.merit[group] / (sizes.max(axis=1) + TINY), kind="stable")
    return np.sort(group[order[(np.cumsum(sizes[order], axis=0) <= 1 + TINY).all(axis=1)]])


def aimed(instance: Instance, layout: Layout, node: int, rng: Rng) -> Layout:
    """With a held station turned, if it may turn, to those of most merit among its own users and the left out."""
    layout, problem = layout.serving(layout.owners != node), _problem_of(instance, layout, node)
    pose = layout.poses[node, 0]
    in_range = np.linalg.norm(problem.users[:, :3] - pose[:3], axis=1) <= problem.rules.reach
    if not len(members := np.flatnonzero(in_range & ~layout.served & (instance.worth > 0))):
        return layout
    part, poses = problem.part(members), pose[None]
    if layout.holds[node] == TURNING:
        anchors = np.argsort(-np.sqrt(instance.merit[members]) * rng.random(len(members)), kind="stable")[: 3 * _AIMS]
        east, north, up = (part.users[anchors, :3] - pose[:3]).T
        rough = np.column_stack(
            [np.tile(pose[:3], (len(up), 1)), np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))]
        )
        poses = np.vstack([realise(part, rough, np.arange(len(anchors) + 1), anchors, next_seed(rng))[:_AIMS], pose])
    beams = beams_at(part, poses)
    groups = [_with_room(instance, members[beams.group(beam)]) for beam in range(beams.size)]
    best = int(np.argmax([instance.merit[group].sum() for group in groups]))
    layout = layout._replace(poses=layout.poses.copy(), channels=layout.channels.copy())
    layout.poses[node, : None if layout.is_mast[node] else 1] = poses[best]
    layout.channels[node], layout.owners[groups[best]] = _quiet_channel(instance, layout, pose, rng), node
    return layout if layout.is_mast[node] else settle(instance, layout, rng, np.array([node]))
