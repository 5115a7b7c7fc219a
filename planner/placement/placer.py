"""From an instance to stations that the fleet can fly, with every user accounted for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats
from planner.flight import Pose
from planner.network import Uplink
from planner.placement.annealing.state import NONE
from planner.placement.effort import Deadline
from planner.placement.explaining import causes, uncovered, unfinished
from planner.placement.instance import Instance, true_poses
from planner.placement.layout import Layout
from planner.placement.proofs import grid_proof, least_stations, most_weight
from planner.placement.search.objections import Objection, flyable
from planner.placement.search.shedding import peeling_order
from planner.placement.search.stages import MOST_RUNGS, Found, Search
from planner.plan import FleetSize, GridProof, Plan, Uncovered


@dataclass(frozen=True)
class Placement:
    """The given stations that fly, then those that were added, and last the masts; with the ids of each one's users."""

    stations: tuple[Pose, ...]
    seconds: tuple[Pose, ...]
    """With relief, the other pose of each station that flies."""
    flying: int
    served: tuple[tuple[str, ...], ...]
    channels: tuple[int | None, ...]
    uplinks: tuple[Uplink | None, ...]
    """A station is named by its place here, from 1."""
    is_draft: bool = False
    """It is wanted soon, and the search goes on."""
    uncovered: tuple[Uncovered, ...] = ()
    lower_bound: int = 0
    weight_bound: float | None = None
    curve: tuple[FleetSize, ...] = ()
    grid_proof: GridProof | None = None
    notes: tuple[str, ...] = ()


Route = Callable[[Placement], Objection]
Offer = Callable[[Placement], None]


def place(
    instance: Instance,
    route: Route = lambda _: Objection(),
    offer: Offer | None = None,
    *,
    earlier: Plan | None = None,
    laid: Floats | None = None,
) -> Placement:
    """Place and aim a fleet. What is returned, or given to `offer` on the way, is what `route` was last asked about.

    The search starts from an `earlier` plan, or from poses that are `laid` out already.
    """

    def routed(layout: Layout) -> Objection:
        return route(_placement(instance, layout, keeps_order=bool(earlier)))

    found = Search(instance, laid, _Drafts(instance, route, offer) if offer and not earlier else None).run(earlier)
    layout, objections = flyable(found.instance, found.layouts, routed)
    left_out = uncovered(instance, layout, causes(found, layout, objections))
    lower_bound = least_stations(instance, layout, found.seed)
    return replace(
        _placement(instance, layout, keeps_order=bool(earlier)),
        uncovered=left_out,
        lower_bound=lower_bound,
        weight_bound=most_weight(found, layout),
        curve=_curve(found, layout, is_as_found=instance.rank(layout) == max(map(instance.rank, found.layouts))),
        grid_proof=grid_proof(instance, layout, found.seed, lower_bound),
        notes=found.seed.notes if found.seed and instance.is_plain and not objections else (),
    )


def offer_draft(instance: Instance, route: Route, offer: Offer) -> None:
    """Offer the first placement that can be had, unless the search will begin with a small fleet in any case."""
    if instance.options.method == "best" and instance.aircraft > MOST_RUNGS:
        hurried = replace(instance, deadline=Deadline(0))
        _Drafts(instance, route, offer)(hurried, Search(hurried).run().layouts[-1])


class _Drafts:
    """Offers each layout that is better than the last, made fit to fly with the least work."""

    def __init__(self, instance: Instance, route: Route, offer: Offer) -> None:
        self._instance, self._route, self._offer, self._offered = instance, route, offer, (0.0, 0)

    def __call__(self, stage: Instance, layout: Layout) -> None:
        instance = self._instance
        if instance.rank(layout) <= self._offered or not instance.deadline.seconds_left:
            return
        self._offered = instance.rank(layout)
        hurried = replace(stage, deadline=Deadline(0)).limited_to(instance.aircraft)
        if hurried.has_room_for(layout):
            layout = flyable(hurried, [layout], self._routed)[0]
            left_out = uncovered(instance, layout, unfinished(layout))
            self._offer(replace(_placement(instance, layout), uncovered=left_out, lower_bound=int(layout.served.any())))

    def _routed(self, layout: Layout) -> Objection:
        return self._route(replace(_placement(self._instance, layout), is_draft=True))


def _placement(instance: Instance, layout: Layout, *, keeps_order: bool = False) -> Placement:
    """Of the added stations, those that serve the most weight come first, and so relays last."""
    gateways, fixed, given = instance.limits.gateways, instance.fixed.size, instance.surveyed.stations
    added = np.arange(fixed, layout.size)
    if not keeps_order:
        added = added[np.argsort(-layout.by_node(instance.merit)[added], kind="stable")]
    nodes = np.append(np.arange(gateways, fixed), added)
    nodes = nodes[np.argsort(layout.is_mast[nodes], kind="stable")].tolist()

    frame, ids, groups = instance.site.frame, instance.surveyed.users.ids, layout.groups()
    firsts = list(true_poses(layout.poses[nodes, 0], frame))
    for row, station in ((row, given[node - gateways]) for row, node in enumerate(nodes) if node < fixed):
        firsts[row] = replace(firsts[row], position=station.position)
        if station.azimuth_deg is not None and station.elevation_deg is not None:
            firsts[row] = Pose(station.position, station.azimuth_deg, station.elevation_deg)
    sending = [node for node in nodes if len(groups[node]) and instance.limits.channels]
    numbers = np.searchsorted(np.unique(layout.channels[sending]), layout.channels[sending]) + 1
    channels = dict(zip(sending, numbers.tolist(), strict=True))
    uplinks = {node: Uplink("gateway", node + 1) for node in range(gateways)}
    uplinks |= {node: Uplink("uav", number) for number, node in enumerate(nodes, 1)}
    return Placement(
        stations=tuple(firsts),
        seconds=true_poses(layout.poses[nodes[: layout.flying], 1], frame) if instance.is_paired else (),
        flying=layout.flying,
        served=tuple(tuple(ids[row] for row in np.sort(instance.order[groups[node]])) for node in nodes),
        channels=tuple(map(channels.get, nodes)),
        uplinks=tuple(None if parent == NONE else uplinks[parent] for parent in layout.parents[nodes].tolist()),
    )


def _curve(found: Found, layout: Layout, *, is_as_found: bool) -> tuple[FleetSize, ...]:
    """What each size of fleet serves: as planned for that size, or else as is left when stations are taken away.

    With relief the size would be that of a rota, which is drawn up only for the plan itself.
    """
    instance = found.instance
    if instance.is_paired or not layout.flying:
        return ()
    if found.rungs and is_as_found:
        sizes = [(size, rung.served.sum(), instance.weight[rung.served].sum()) for size, rung in found.rungs.items()]
        sizes = [each for each in sizes if each[0] >= instance.fixed.flying]
        return tuple(
            FleetSize(size, int(users), round(float(weight), 6), True) for size, users, weight in sizes if size
        )
    if instance.fixed.size > instance.limits.gateways:
        return ()

    def prefixes(layout: Layout) -> Floats:
        order = peeling_order(layout, instance.limits.gateways, instance.merit)[::-1]
        return np.column_stack([layout.by_node(layout.served), layout.by_node(instance.weight)])[order].cumsum(axis=0)

    rows = prefixes(layout)
    if found.unlimited and is_as_found:
        rows = np.vstack([rows, np.maximum(prefixes(found.unlimited)[len(rows) :], rows[-1])])
    return tuple(
        FleetSize(size, int(users), round(weight, 6), size == layout.flying)
        for size, (users, weight) in enumerate(rows.tolist(), 1)
    )
