"""Joining stations to the gateways by lines of relays. It is a rough start, which annealing mends and trims."""

import math

import numpy as np

from planner.arrays import Floats, Ints
from planner.placement.annealing import state as table
from planner.placement.annealing.state import NONE, TINY, State
from planner.placement.instance import Instance
from planner.placement.kernels.fit import fit
from planner.placement.layout import Layout
from planner.placement.problem import PITCH, Z

_TRIES, _STEPPING_STONES = 60, 600
_MOST_PAIRS, _NEAREST = 250_000, 48
_NO_USERS = np.empty(0, np.int64)
_SLACK = 0.97  # of a hop's reach, so that a relay has room to step aside
_DEPTH_COST, _BROKEN_COST = 0.08, 100.0  # in relays


class Joiner:
    """The relays that it adds have only their first poses."""

    def __init__(self, instance: Instance) -> None:
        self._problem, self._limits, self._site = instance.problem, instance.limits, instance.site
        rules = instance.problem.rules
        self._hop_m = max(
            _SLACK * self._limits.reaches[-1] - 2 * rules.drift - instance.is_paired * rules.separation, 1
        )

    def relays_to(self, layout: Layout, point: Floats) -> int:
        """About how many a station there would need."""
        if not self._limits.gateways:
            return 0
        return int(np.linalg.norm(layout.points - point, axis=1).min() // self._hop_m)

    def join(self, layout: Layout, rng: np.random.Generator) -> Layout:
        """Give every station without an uplink one. As in Prim's method, the cheapest to join goes first."""
        if not self._limits.gateways:
            return layout
        demand = layout.by_node(self._limits.demand)  # the relays that are added have none
        while len(loose := np.flatnonzero(layout.parents == NONE)[self._limits.gateways :]):
            hops, roots = _ways_out(layout, self._limits.gateways)
            joined = np.flatnonzero(hops >= 0)
            near = _nearest(layout.points[loose], layout.points[joined])
            cost = self._costs(layout, demand, loose, joined[near], hops, roots)
            # A large fleet joins several at a time, each to another node.
            chosen = np.argsort(cost.min(axis=1), kind="stable")[: 1 + len(loose) // 100]
            parents, first = np.unique(joined[near[chosen, cost[chosen].argmin(axis=1)]], return_index=True)
            for node, parent in zip(loose[chosen[first]].tolist(), parents.tolist(), strict=True):
                layout = self.bridge(layout, node, parent, rng)
        return layout

    def bridge(self, layout: Layout, node: int, parent: int, rng: np.random.Generator, fewest: int = 0) -> Layout:
        """Join a node to a parent through evenly spaced relays, at least `fewest` of them."""
        end = layout.points[node]
        relays = max(math.ceil(math.dist(layout.points[parent], end) / self._hop_m) - 1, fewest)
        for left in range(int(min(relays, self._limits.max_hops + 1)), 0, -1):
            start = layout.points[parent]
            pose = self._relay(start, start + (end - start) / (left + 1), end if left == 1 else None, layout, rng)
            if pose is not None:
                layout, parent = layout.adding(pose, parent=parent), layout.size
        return layout.linking(node, parent)

    def detour(self, layout: Layout, node: int, gateway: int, rng: np.random.Generator) -> Layout:
        """Join a node to a gateway by the fewest hops over random points, which can lead round a building or a zone."""
        rules, ends = self._problem.rules, layout.points[[gateway, node]]
        room_m = self._hop_m * rng.uniform(1, max(min(self._limits.max_hops, 12) / 2, 1))
        points = rng.uniform(ends.min(axis=0) - room_m, ends.max(axis=0) + room_m, (_STEPPING_STONES, 3))
        points[:, Z] = self._site.ground_alt_m(points) + rng.uniform(rules.min_height, rules.max_height, len(points))
        poses = [pose for point in points if (pose := self._allowed(point, layout)) is not None]
        points = np.vstack([ends, *(pose[:3] for pose in poses)])
        before, reached = np.full(len(points), NONE), [0]
        before[0] = 0
        for point in reached:
            near = np.flatnonzero((before == NONE) & (np.linalg.norm(points - points[point], axis=1) < self._hop_m))
            near = near[self._site.in_sight(points[near], points[point], 2 * rules.drift, self._limits.hop_wavelength)]
            before[near] = point
            reached += near.tolist()
            if before[1] != NONE:
                break
        else:
            return self.bridge(layout, node, gateway, rng)
        step = 1
        while step := int(before[step]):
            layout, node = layout.adding(poses[step - 2]).linking(node, layout.size), layout.size
        return layout.linking(node, gateway)

    def with_relays(
        self, layout: Layout, state: State, node: int, rng: np.random.Generator, *, is_stuck: bool
    ) -> Layout:
        """A further relay in a hop that is too long or blocked. Otherwise a station behind it gets a way of its own."""
        limits = self._limits
        is_overloaded = node < limits.gateways or state.tree[node, table.LOAD] > limits.capacities[0]
        is_too_long = state.nodes[node, table.LENGTH] > limits.reaches[0]
        if not (is_overloaded or is_stuck) and (is_too_long or rng.random() < 0.7):
            return self.bridge(layout, node, int(layout.parents[node]), rng, fewest=1)
        behind = layout.behind(node)
        behind = behind[(behind >= limits.gateways) & (behind < len(state.nodes))]
        carried = state.nodes[behind, table.COUNT] if is_stuck else state.tree[behind, table.BEHIND]
        if not carried.any():  # they were all given another way just now
            return layout
        mover = int(rng.choice(behind[carried > 0]))
        distance_m = np.linalg.norm(layout.points[: limits.gateways] - layout.points[mover], axis=1)
        is_full = state.tree[: limits.gateways, table.LOAD] > limits.gateway_capacity
        gateway = int(np.lexsort((distance_m * rng.uniform(0.2, 1, limits.gateways), is_full))[0])
        return (self.detour if is_stuck else self.bridge)(layout, mover, gateway, rng)

    def _costs(self, layout: Layout, demand: Floats, loose: Ints, joined: Ints, hops: Ints, roots: Ints) -> Floats:
        """For each loose station and each joined node in its row, about how many relays their link is worth."""
        limits, hops = self._limits, hops[joined]
        spans = np.linalg.norm(layout.points[loose, None] - layout.points[joined], axis=2) / self._hop_m
        links = np.bincount(layout.parents + 1, minlength=layout.size + 1)[1:][joined]
        is_full = np.where(joined < limits.gateways, links >= limits.gateway_links, links + 1 >= limits.max_links)
        load = np.bincount(roots[: len(demand)] + 1, demand)[roots[joined] + 1]
        is_full = is_full | (load + demand[loose, None] > limits.gateway_capacity + TINY)
        too_deep = np.maximum(hops + np.ceil(spans) - limits.max_hops, 0)
        return np.asarray((spans + np.floor(spans)) / 2 + _DEPTH_COST * hops + _BROKEN_COST * (is_full + too_deep / 10))

    def _relay(
        self, start: Floats, wanted: Floats, end: Floats | None, layout: Layout, rng: np.random.Generator
    ) -> Floats | None:
        """An allowed pose near a wanted point, which sees the start and the end if any that is tried does."""
        rules, site = self._problem.rules, self._site
        share = np.linspace(0, 1, _TRIES)[:, None]
        points = wanted + rng.normal(size=(_TRIES, 3)) * share**2 * self._hop_m / 2
        ground_m = site.ground_alt_m(points)
        rise_m = rng.random(_TRIES) * share[:, 0] ** 0.5 * (rules.max_height - rules.min_height)
        points[:, Z] = np.maximum(wanted[Z], ground_m + rules.min_height + rise_m)
        in_sight = np.ones(_TRIES, np.bool_)
        for other in (start,) if end is None else (start, end):
            in_sight &= site.in_sight(points, other, 2 * rules.drift, self._limits.hop_wavelength)
        for point in points[np.argsort(~in_sight, kind="stable")]:
            if (pose := self._allowed(point, layout)) is not None:
                return pose
        return None

    def _allowed(self, point: Floats, layout: Layout) -> Floats | None:
        """A pose for a relay at a point, or beside it."""
        pose, rules = np.append(point, [0.0, 0.0]), self._problem.rules
        pose[PITCH] = min(max(0.0, rules.pitch_min), rules.pitch_max)
        return pose if fit(self._problem, _NO_USERS, pose, layout.every_pose) else None


def _nearest(points: Floats, among: Floats) -> Ints:
    """For each point, a row of those that are worth weighing: all of them, unless the fleet is very large."""
    if len(points) * len(among) <= _MOST_PAIRS or len(among) <= _NEAREST:
        return np.broadcast_to(np.arange(len(among)), (len(points), len(among)))
    from scipy.spatial import KDTree

    return np.asarray(KDTree(among).query(points, _NEAREST)[1])


def _ways_out(layout: Layout, gateways: int) -> tuple[Ints, Ints]:
    """How many hops each node is from its gateway, and which that is. Both are -1 if it is joined to none."""
    hops, roots = np.full((2, layout.size + 1), -1)
    hops[:gateways], roots[:gateways] = 0, np.arange(gateways)
    while len(found := np.flatnonzero((hops[:-1] < 0) & (hops[layout.parents] >= 0))):
        hops[found], roots[found] = hops[layout.parents[found]] + 1, roots[layout.parents[found]]
    return hops[:-1], roots[:-1]
