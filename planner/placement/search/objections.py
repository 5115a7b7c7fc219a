"""What only the router can tell: that a station has no route, that a flight is too long, or that no rota fits.

Each objection makes the instance stricter, and the search goes on from the layout that it has.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.flight import Flight, Pose
from planner.placement.bottlenecks import Losses
from planner.placement.instance import Instance, map_poses
from planner.placement.kernels.pose import travel_time
from planner.placement.layout import Layout
from planner.placement.problem import DELAY
from planner.placement.reasons import Reason, fleet_limit
from planner.placement.search.earlier import released
from planner.placement.search.moves import Rng, filled, settle, shed, weigh
from planner.placement.search.polishing import polish
from planner.placement.search.rebuilding import improve, squeezed
from planner.placement.search.shedding import without_idle
from planner.placement.search.whole import repair
from planner.vehicle.timing import longest_flight_s
from planner.wording import option

_AVOID_M = (4.0, 8.0, 15.0, 30.0)
"""How far a station with no route is pushed, round by round. After as many rounds of any kind, a station is dropped."""
_POLISHINGS = 2  # further ones, each of which moves the poses
_IN_HAND_S = 10.0
_FEWER_AIRCRAFT = 0.96  # to the power of 1, 2, 4 and so on


@dataclass(frozen=True)
class Objection:
    unreachable: Sequence[Pose] = ()
    flights: Sequence[Flight] = ()
    """Any that outlasts its battery is objected to."""
    has_no_rota: bool = False
    shares_airspace: bool = False
    """It can be flown, but only by a timetable."""


class Attempt(NamedTuple):
    instance: Instance
    layout: Layout
    rounds: int = 0


def flyable(
    instance: Instance, layouts: Sequence[Layout], route: Callable[[Layout], Objection]
) -> tuple[Layout, Losses]:
    """The best layout that the router accepts, which is the last that it is given; and whom its objections cost."""
    waiting = [Attempt(instance, layout) for layout in {instance.rank(each): each for each in layouts}.values()]
    losses: Losses = []
    while True:
        attempt = waiting.pop(max(range(len(waiting)), key=lambda n: instance.rank(waiting[n].layout)))
        rng = np.random.default_rng([instance.options.seed, 7, attempt.layout.size, attempt.rounds])
        attempt = attempt._replace(layout=polish(attempt.instance, attempt.layout, rng))
        if not (answer := _answer(attempt, route(attempt.layout), rng)):
            return attempt.layout, losses
        waiting.append(answer[0])
        losses += [(attempt.layout.served, answer[1])] if answer[1] else []


def _answer(attempt: Attempt, objection: Objection, rng: Rng) -> tuple[Attempt, Reason | None] | None:
    """None if there is nothing to object to that the search may change."""
    instance, layout, rounds = attempt
    settings, frame, stuck = instance.settings, instance.site.frame, np.empty(0, np.int64)
    nearer = f"add {option('pads' if instance.options.pads else 'homes')} nearer to it"
    over_s = np.array(
        [longest_flight_s(each, settings) - 60 * settings.vehicle.usable_min for each in objection.flights]
    )
    is_bounded = instance.problem.battery.spare < math.inf
    late = _nodes(instance, layout, [each.station for each in objection.flights]) if is_bounded else stuck
    if len(stuck := _added(instance, _nodes(instance, layout, objection.unreachable), is_paired=instance.is_paired)):
        points, radius_m = map_poses(objection.unreachable, frame)[:, :3], _AVOID_M[min(rounds, len(_AVOID_M) - 1)]
        instance = instance.stricter(lambda problem: problem.avoiding(points, radius_m))
        why = Reason(
            "no route reaches the stations found for it", f"{nearer}, or raise airspace.max_height_m", "no-route"
        )
    elif is_bounded and len(stuck := _added(instance, late[np.argsort(-over_s, kind="stable")][: (over_s > 0).sum()])):
        instance, stuck = _with_delays(instance, objection.flights, over_s), stuck[: math.ceil(len(stuck) / 3)]
        text = "with its detours and its waits for others, a flight to it would outlast the battery"
        why = Reason(text, f"{nearer}, raise vehicle.endurance_min, or lower mission.service_min", "battery-reach")
    elif objection.has_no_rota and layout.size > instance.fixed.size:
        why = fleet_limit(instance.options, with_relief=True)
        instance = instance.limited_to(instance.burden(layout) * _FEWER_AIRCRAFT**2 ** min(rounds, 4))
    elif objection.shares_airspace and rounds < _POLISHINGS and not instance.deadline.passed():
        return attempt._replace(rounds=rounds + 1), None
    else:
        return None

    layout = released(instance, layout)
    if rounds >= len(_AVOID_M) and len(stuck):
        if not len(stuck := _added(instance, stuck)):
            return None
        layout = without_idle(layout.without(stuck), instance.fixed.size)
        layout = layout if instance.is_plain else filled(instance, shed(instance, weigh(instance, layout)))
        # Those who were lost are given up, so that the rounds come to an end, and their aircraft may serve others.
        lost = attempt.layout.served & ~layout.served
        if lost.any() and instance.aircraft < math.inf and instance.options.method == "best":
            instance = instance.wanting(~lost)
            layout = improve(instance, layout, rng)
    elif instance.aircraft == math.inf or (instance.is_plain and instance.options.method != "best"):
        layout = repair(instance.wanting(layout.served), layout, rng)
    else:
        layout = improve(instance, squeezed(instance, settle(instance, layout, rng), rng), rng)
    return Attempt(instance, layout, rounds + 1), why


def _nodes(instance: Instance, layout: Layout, poses: Sequence[Pose]) -> Ints:
    if not poses:
        return np.empty(0, np.int64)
    nearest = KDTree(layout.every_pose[:, :3]).query(map_poses(poses, instance.site.frame)[:, :3])[1]
    return np.asarray(nearest // layout.poses.shape[1])


def _added(instance: Instance, nodes: Ints, *, is_paired: bool = False) -> Ints:
    """Those that the search may move. With relief, that is the second pose of a given station too."""
    return nodes if is_paired else nodes[nodes >= instance.fixed.size]


def _with_delays(instance: Instance, flights: Sequence[Flight], over_s: Floats) -> Instance:
    """Stations near each of these take its pad, and lose as much to detours and waits as it did."""
    frame, battery = instance.site.frame, instance.problem.battery
    points, pads = (
        frame.map_points(places) for places in zip(*((f.station.position, f.pad) for f in flights), strict=True)
    )
    samples = np.column_stack([points[:, :2], pads, np.zeros(len(pads))])
    direct = instance.problem._replace(battery=battery._replace(samples=samples.copy()))
    direct_s = np.array([travel_time(direct, tuple(point)) for point in points])
    samples[:, DELAY] = battery.spare + over_s + _IN_HAND_S * (over_s > 0) - direct_s
    battery = replace(battery, samples=np.vstack([samples, battery.samples]))
    return instance.stricter(lambda problem: problem._replace(battery=battery))
