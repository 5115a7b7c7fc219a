"""Give a layout the best signal, the most room and the shortest flights that its users allow."""

from dataclasses import replace

import numpy as np

from planner.placement.annealing.annealer import Schedule
from planner.placement.annealing.state import BEHIND, HOPS, LENGTH, NONE, TINY, State
from planner.placement.beams import beams_at
from planner.placement.cover.assignment import assign
from planner.placement.effort import next_seed
from planner.placement.instance import Instance
from planner.placement.kernels.fit import fit
from planner.placement.kernels.growth import draw, reseed
from planner.placement.kernels.snr_ascent import approach, centre
from planner.placement.kernels.station import AIMED, FREE, FROZEN
from planner.placement.layout import Layout
from planner.placement.problem import Problem
from planner.placement.search.moves import STRICT, Rng, annealed, joined, surroundings, weigh
from planner.placement.search.shedding import without_idle
from planner.placement.search.whole import whole_work

_WORK_PER_STATION = 400_000
_ROOMY_TRIES = 20
_FEW_NODES, _PARENTS_TRIED = 60, 3


def polish(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    """A station moves only to where it keeps the roomy rules."""
    if instance.options.method in ("best", "given"):
        instance.progress("Spacing and aiming stations", None)
        layout = (_ascended if instance.is_plain else _tuned)(instance, layout, rng)
        layout = _centred(instance, layout)
    layout = _with_idle_linked(instance, layout, rng)
    return _shallower(instance, layout) if 0 < instance.limits.gateways < layout.size <= _FEW_NODES else layout


def _ascended(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    reseed(next_seed(rng))
    if instance.aircraft > layout.flying and (layout.holds == FREE).all():
        for _ in range(2):  # moving stations brings some users nearer to another one
            moved = _approached(instance, instance.roomy[0], layout)
            beams = assign(instance.problem, beams_at(instance.problem, moved.poses[:, 0]))
            layout = instance.fixed.with_beams(beams)
    for roomy in instance.roomy:
        layout = _approached(instance, roomy, layout)
    return layout


def _approached(instance: Instance, roomy: Problem, layout: Layout) -> Layout:
    layout, groups = layout._replace(poses=layout.poses.copy()), layout.groups()
    for node, others in surroundings(instance, layout, np.flatnonzero(layout.holds == FREE)):
        pose = layout.poses[node, 0].copy()
        if fit(roomy, groups[node], pose, others) or draw(roomy, groups[node], _ROOMY_TRIES, others, pose):
            approach(roomy, groups[node], pose, others)
            layout.poses[node, 0] = pose
    return layout


def _tuned(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    work = min(_WORK_PER_STATION * len(layout.every_pose), whole_work(instance) // 4)
    schedule = Schedule((0.01, 0.001), STRICT, polishing=True)
    for roomy in instance.roomy:
        strict = replace(instance.keeping(layout), problems=instance.problems._replace(free=roomy))
        state = annealed(strict, layout, work, next_seed(rng), schedule)
        layout = without_idle(instance.layout_of(state), instance.fixed.size) if state.trouble < TINY else layout
    return layout


def _centred(instance: Instance, layout: Layout) -> Layout:
    """A network's beams may be turned aside on purpose, so they are left as they are if this breaks a rule."""
    centred, problem = layout._replace(poses=layout.poses.copy()), instance.problem
    for node, group in enumerate(layout.groups()):
        for pose in centred.poses[node] if len(group) and layout.holds[node] < AIMED else ():
            rules = instance.problems.mast.rules if layout.is_mast[node] else problem.rules
            centre(problem.users, rules, group, pose)
    return centred if not instance.is_network or weigh(instance, centred).flaws < TINY else layout


def _shallower(instance: Instance, layout: Layout) -> Layout:
    """Annealing likes short hops. Fewer are better, wherever the fullest link then has as much for each user."""
    instance = replace(instance, limits=instance.limits._replace(links_idle=True))
    limits, state, before = instance.limits, weigh(instance, layout), layout

    def least_share(state: State) -> float:
        steps = np.searchsorted(limits.reaches, state.nodes[limits.gateways :, LENGTH]).clip(
            max=len(limits.reaches) - 1
        )
        return float((limits.capacities[steps] / state.tree[limits.gateways :, BEHIND].clip(1e-9)).min())

    for node in np.argsort(state.tree[:, HOPS], kind="stable").tolist():
        if layout.holds[node] == FROZEN:
            continue
        away_m, hops = np.linalg.norm(layout.points - layout.points[node], axis=1), state.tree[:, HOPS]
        parents = np.flatnonzero((hops < hops[node] - 1) & (away_m < limits.reaches[-1]))
        for parent in parents[np.lexsort((away_m[parents], hops[parents]))][:_PARENTS_TRIED].tolist():
            tried = weigh(instance, layout.linking(node, parent))
            if tried.flaws < TINY and least_share(tried) >= least_share(state):
                layout, state = layout.linking(node, parent), tried
                break
    # A relay that nothing passes through any more is no longer needed.
    needed = np.isin(np.arange(layout.size), layout.parents) | (layout.by_node(layout.served) > 0)
    needed[: instance.fixed.size] = True
    return layout if layout is before else _shallower(instance, layout.keeping(np.flatnonzero(needed)))


def _with_idle_linked(instance: Instance, layout: Layout, rng: Rng) -> Layout:
    """A given station with no traffic still needs an uplink, for which the lightest stations give way to relays."""
    fixed, gateways = instance.fixed.size, instance.limits.gateways
    if not gateways or fixed == gateways:
        return layout
    instance = replace(instance, limits=instance.limits._replace(links_idle=True))
    if weigh(instance, layout).flaws < TINY:
        return layout
    parents = layout.parents.copy()
    parents[[node for node in range(gateways, fixed) if not np.isin(layout.owners, layout.behind(node)).any()]] = NONE
    relayed = joined(instance, layout._replace(parents=parents), rng)
    while not instance.has_room_for(relayed):
        if not len(leaves := np.setdiff1d(np.arange(fixed, relayed.size), relayed.parents)):
            break
        relayed = relayed.without(leaves[relayed.by_node(instance.merit)[leaves].argmin()])
    for start in filter(instance.has_room_for, (layout, relayed)):
        state = annealed(instance.keeping(start), start, _WORK_PER_STATION * start.size, next_seed(rng))
        if state.trouble < TINY:
            return instance.layout_of(state)
    return layout
