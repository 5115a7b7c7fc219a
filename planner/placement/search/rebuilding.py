"""The most merit that a fleet can serve: take stations out, put others in, and anneal until every rule is kept."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Ints
from planner.placement.annealing.annealer import Schedule
from planner.placement.annealing.state import NONE
from planner.placement.bounds.network_bound import most_in_room
from planner.placement.effort import CHAINS, in_parallel, next_seed
from planner.placement.instance import Instance
from planner.placement.kernels.station import FREE, TURNING
from planner.placement.layout import Layout
from planner.placement.search.moves import Rng, aimed, annealed, filled, joined, shed, weigh, with_station
from planner.placement.search.shedding import best_subtree, without_idle

_STEPS, _MOST_ROUNDS, _PATIENCE = 4, 6, 2
"""In a round, each chain takes so many steps from the best. The search ends after so many rounds with no gain."""
_FEW_USERS, _MANY_STATIONS = 30, 24
_WORK_PER_STATION, _AMONG_OBSTACLES = 40_000, 2.5
_MORE_AMONG_OBSTACLES = 1.5  # steps, as only chance finds the places that see down several streets
_SLACK = 0.2
"""A chain goes on from a layout that is worse by up to this share of one station's weight."""
_SLIGHT = 1e-4
_CHOICES = 3
_CELLS_IN_THE_OPEN, _CELLS_AMONG_OBSTACLES = 1500, 60


def improve(instance: Instance, layout: Layout, rng: Rng, rivals: Sequence[Layout] = ()) -> Layout:
    """The best that is found from a layout that keeps the rules, and from rough rivals to it. It is never worse."""
    thin = _thinned(instance, layout, rng)
    best = shed(thin, weigh(thin, layout.serving(thin.worth > 0))) if thin is not instance else layout
    rough = [rival.serving(thin.worth > 0) for rival in rivals]
    starts = [best, *(squeezed(thin, rival, rng) for rival in rough)]
    # A rival may keep the rules as it is, and annealing may then have lost some of it.
    starts += [shed(thin, weigh(thin, rival)) for rival in rough if _is_joined(thin, rival)]
    starts[1:] = sorted(starts[1:], key=thin.rank)
    steps = _STEPS * _smallness(thin) * (1 if instance.problem.scene.bare else _MORE_AMONG_OBSTACLES)
    effort, stalls = instance.options.effort, 0
    for _ in range(math.ceil(_MOST_ROUNDS * effort)):
        jobs = [(starts[-chain % len(starts)], np.random.default_rng(next_seed(rng))) for chain in range(CHAINS)]
        found = in_parallel(lambda job: _chain(thin, job[0], math.ceil(steps), job[1]), jobs, [1] * CHAINS)
        before, best = best, max(*starts, *found, key=thin.rank)
        starts, stalls = [best], 0 if thin.rank(best)[0] > (1 + _SLIGHT) * thin.rank(before)[0] else stalls + 1
        instance.progress("Serving more users", None)
        if stalls >= _PATIENCE * effort or _is_full(thin, best) or instance.deadline.passed():
            break
    if thin is not instance:
        best = filled(instance, shed(instance, weigh(instance, best)))
    return max(layout, best, key=instance.rank)


def squeezed(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    """From any layout whose stations stand, one that keeps every rule. Flaws are cheap at first, and end forbidden."""
    layout = cut(instance, joined(instance, layout, rng), rng)
    if not (wanted := instance.worth > 0).any():
        return shed(instance, weigh(instance, layout))
    # The heat suits the merit of some user who may be gained or lost.
    unit = rng.choice(instance.merit[wanted & ~layout.served if (wanted & ~layout.served).any() else wanted])
    unit = min(unit, float(np.median(instance.merit[wanted])) * 20)
    instance = replace(instance, worth=wanted * (instance.merit / unit).clip(0.02, 1000))
    work = _WORK_PER_STATION * (min(layout.size, _MANY_STATIONS) + 2)
    work = int(work * _smallness(instance) * (1 if instance.problem.scene.bare else _AMONG_OBSTACLES))
    heat = 0.4 * min(6 / max(layout.size, 1), 1) * rng.uniform(0.3, 1)
    schedule = Schedule((heat, 0.01), (2.0 * 10 ** rng.random(), 3000.0), release=0.15)
    state = annealed(instance, layout, work, next_seed(rng), schedule)
    layout = shed(instance, state)
    if (kept := _within_pads(instance, layout, rng)) is not layout:  # the annealer knows only the whole fleet's size
        layout = shed(instance, weigh(instance, kept))
    return filled(instance, layout)


def _chain(instance: Instance, layout: Layout, steps: int, rng: Rng) -> Layout:
    best = layout
    for step in range(steps):
        if _is_full(instance, best) or (step and instance.deadline.passed()):
            break
        tried = squeezed(instance, _rebuilt(instance, layout, rng), rng)
        best = max(best, tried, key=instance.rank)
        slack = _SLACK * rng.random() * np.minimum(instance.merit[best.served], 1).sum() / max(best.size, 1)
        if instance.rank(tried)[0] >= instance.rank(best)[0] - slack:
            layout = tried
    return best


def _is_joined(instance: Instance, layout: Layout) -> bool:
    gateways = instance.limits.gateways
    return instance.has_room_for(layout) and not (gateways and (layout.parents[gateways:] == NONE).any())


def _smallness(instance: Instance) -> float:
    return min(math.sqrt(np.count_nonzero(instance.worth) / _FEW_USERS), 1)


def _is_full(instance: Instance, layout: Layout) -> bool:
    """Whether everyone is served, or as much merit as the stations have room for."""
    wanted, stations = (
        instance.worth > 0,
        instance.most_flying + instance.fixed.is_mast[instance.limits.gateways :].sum(),
    )
    most = most_in_room(instance.merit[wanted], instance.shares[wanted], stations)
    return not wanted[~layout.served].any() or instance.rank(layout)[0] >= most - 1e-7


def _rebuilt(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    """With a few stations taken out or turned, and the fleet filled up again. The light ones are taken first."""
    has_room = layout.flying < instance.most_flying
    nodes = np.flatnonzero(layout.holds <= TURNING)
    lightness = rng.random(len(nodes)) / np.sqrt(layout.by_node(np.minimum(instance.merit, 1))[nodes] + 0.1)
    chosen = nodes[
        np.argsort(-lightness, kind="stable")[: rng.choice([0, 0, 0, 1, 2] if has_room else [0, 1, 1, 2, 3])]
    ]
    held = chosen[layout.holds[chosen] != FREE]
    layout = layout.serving(~np.isin(layout.owners, chosen))
    for node in held.tolist():
        layout = aimed(instance, layout, node, rng)
    layout = without_idle(layout, instance.fixed.size)
    if instance.most_flying == instance.fixed.flying:
        return layout
    wanted = min(instance.most_flying + (rng.random() < 0.3), layout.flying + 4)
    for _ in range(max(int(wanted - layout.flying), 1)):
        odds = np.sqrt(instance.merit) * ((instance.worth > 0) & ~layout.served)
        if (near := odds * instance.near_free_pads(layout)).any() and rng.random() < 0.8:
            odds = near
        layout = joined(instance, with_station(instance, layout, odds, rng, choices=_CHOICES), rng)
        if layout.flying >= wanted or (instance.is_paired and not instance.has_room_for(layout)):
            break
    return layout


def cut(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    """Down to what the fleet and each site's pads can fill. A relay may go too, as the rest may close the gap."""
    layout = _within_pads(instance, layout, rng)
    excess = layout.flying - instance.most_flying
    if excess > 0 and (excess > _MANY_STATIONS or rng.random() < 0.4):
        layout = best_subtree(instance, layout)
    while layout.flying > instance.most_flying:
        layout = _without_least(instance, layout, np.arange(instance.fixed.size, layout.size), rng)
    return layout


def _within_pads(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    while instance.aircraft < math.inf and len(short := instance.short_of_pads(layout)):
        layout = _without_least(instance, layout, short, rng)
    return layout


def _without_least(instance: Instance, layout: Layout, among: Ints, rng: Rng) -> Layout:
    limits, own = instance.limits, layout.by_node(instance.merit)
    loss = own + 1e-9
    for child in np.flatnonzero(layout.parents >= limits.gateways).tolist() if limits.gateways else ():
        relay = layout.parents[child]
        stretch = math.dist(layout.points[child], layout.points[layout.parents[relay]]) / limits.reaches[-1]
        loss[relay] += own[layout.behind(child)].sum() * np.clip(2 * (stretch - 0.95), 0, 1)
    return layout.without(int(among[np.argmin(loss[among] * rng.uniform(0.4, 1, len(among)))]))


def _thinned(instance: Instance, layout: Layout, rng: Rng) -> Instance:
    """With a sample of the cells of areas, each of which stands for its neighbours that have the same station."""
    most = _CELLS_IN_THE_OPEN if instance.problem.scene.bare else _CELLS_AMONG_OBSTACLES
    cells = np.flatnonzero(instance.is_cell & (instance.worth > 0))
    if len(cells) <= most:
        return instance
    points = np.column_stack([instance.problem.users[cells, :2], 1e7 * layout.owners[cells]])
    size = np.sqrt(instance.merit[cells] * instance.surveyed.users.size_m2[instance.order[cells]])
    kept = rng.choice(len(cells), most, replace=False, p=size / size.sum())
    heirs: Ints = np.arange(len(layout.owners))
    heirs[cells] = cells[kept[KDTree(points[kept]).query(points)[1]]]
    merit, demand, heads, rate_worth = (
        np.bincount(heirs, values, len(heirs))
        for values in (instance.merit, instance.limits.demand, instance.limits.heads, instance.limits.rate_worth)
    )
    limits = instance.limits._replace(demand=demand, heads=heads, rate_worth=rate_worth)
    return replace(instance, merit=np.maximum(merit, 1e-12), limits=limits).wanting(merit > 0)
