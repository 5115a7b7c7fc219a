"""Start from an earlier plan, and go back to as much of it as still serves."""

import numpy as np
from scipy.spatial.distance import cdist

from planner.arrays import Floats
from planner.placement.annealing.state import NONE, TINY
from planner.placement.beams import beams_at
from planner.placement.instance import Instance, map_poses
from planner.placement.kernels.station import FREE, FROZEN, TURNING
from planner.placement.layout import Layout
from planner.placement.search.moves import Rng, filled, joined, settle, shed, stands, surroundings, weigh
from planner.plan import Plan

_SAME_PLACE_M = 0.05
_PLACES_TRIED = 3


def earlier_poses(instance: Instance, plan: Plan) -> Floats:
    """Those of each of its stations, by station and then by choice. A second that it never took is NaN."""
    poses = np.full((len(plan.stations), instance.fixed.poses.shape[1], 5), np.nan)
    poses[:, 0] = map_poses([station.pose for station in plan.stations], instance.site.frame)
    for sortie in plan.rota if instance.is_paired else ():
        if sortie.flight.station != plan.station_of(sortie).pose:
            poses[sortie.station - 1, 1] = map_poses([sortie.flight.station], instance.site.frame)[0]
    return poses


def resumed(instance: Instance, base: Layout, plan: Plan, rng: Rng) -> Layout:
    """What still works of a plan, beside the given stations. Its stations may turn, but stay where they are."""
    poses, gateways, layout = earlier_poses(instance, plan), instance.limits.gateways, base.serving(base.owners == NONE)
    nodes = []
    for station, own in zip(plan.stations, poses, strict=True):
        away_m = np.linalg.norm(base.points[gateways:] - own[0, :3], axis=1)
        if (away_m < _SAME_PLACE_M).any() or station.mast:
            nodes.append(gateways + int(away_m.argmin()) if (away_m < _SAME_PLACE_M).any() else NONE)
            continue
        nodes.append(layout.size)
        layout = layout.adding(own[0], ((station.channel or 1) - 1) % max(instance.limits.channels, 1))
        layout.poses[-1] = own
    layout = layout._replace(poses=layout.poses.copy(), parents=layout.parents.copy())

    # Rounding may have taken a user just outside the search's own rule, so the lenient one decides who stays.
    ids, lenient = instance.surveyed.users.ids, instance.problem._replace(rules=instance.lenient)
    for station, node, own in zip(plan.stations, nodes, poses, strict=True):
        if node == NONE:
            continue
        if layout.holds[node] == TURNING:
            layout.poses[node, :, 3:] = own[0, 3:]
        names = set(station.users)
        covered = beams_at(lenient, layout.poses[node, 0]).users.tolist()
        layout.owners[[user for user in covered if ids[instance.order[user]] in names]] = node
        if gateways and station.uplink and node >= base.size:
            number = station.uplink.number - 1
            layout.parents[node] = nodes[number] if station.uplink.kind == "uav" else min(number, gateways - 1)
    layout = settle(instance, layout.serving(instance.worth > 0), rng, np.arange(gateways, layout.size))
    held = layout._replace(holds=np.where(layout.holds == FREE, TURNING, layout.holds))
    return filled(instance, shed(instance, weigh(instance, joined(instance, held, rng))))


def released(instance: Instance, layout: Layout) -> Layout:
    """With only the given stations held."""
    return layout._replace(holds=np.append(instance.fixed.holds, np.full(layout.size - instance.fixed.size, FREE)))


def restored(instance: Instance, layout: Layout, poses: Floats) -> Layout:
    """With each station put back at one of some earlier poses, and held there, wherever that costs nothing.

    Stations are then in the order of those poses.
    """
    layout, first = released(instance, layout), instance.fixed.size
    if not len(poses):
        return layout
    places, away_m = np.full(layout.size, len(poses)), cdist(layout.points[first:], poses[:, 0, :3])
    nearest = np.argsort(away_m, axis=1, kind="stable")[:, :_PLACES_TRIED]
    pairs = [(away_m[row, place], first + row, place) for row, own in enumerate(nearest.tolist()) for place in own]
    for gap_m, node, place in sorted(pairs):
        is_open = places[node] == len(poses) and place not in places and gap_m < 2 * instance.problem.rules.reach
        if is_open and (back := _put_back(instance, layout, node, poses[place])):
            layout, places[node] = back, place
    for gap_m, node, place in sorted(pairs):  # one that had to move keeps its turn
        if places[node] == len(poses) and place not in places and gap_m < instance.problem.rules.reach:
            places[node] = place
    return layout.keeping(np.append(np.arange(first), first + np.argsort(places[first:], kind="stable")))


def _put_back(instance: Instance, layout: Layout, node: int, poses: Floats) -> Layout | None:
    back = layout._replace(poses=layout.poses.copy(), holds=layout.holds.copy())
    back.poses[node] = np.where(np.isnan(poses), layout.poses[node], poses)
    if not np.array_equal(back.poses[node], layout.poses[node]):
        if not stands(instance, back, node, np.empty(0, np.int64), next(surroundings(instance, back, [node]))[1]):
            return None
        back = filled(instance, back.serving(back.owners != node))
        if instance.rank(back) < instance.rank(layout) or weigh(instance, back).flaws > TINY:
            return None
    back.holds[node] = FROZEN
    return back
