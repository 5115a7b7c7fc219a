"""Plans in which fresh aircraft take over."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from planner.errors import InputError
from planner.findings import Finding
from planner.flight import Pose
from planner.pipeline.instance import Instance, flyable, reaches_needed_m
from planner.pipeline.verdict import judged
from planner.placement import Placement
from planner.placement.pairs import pair_up
from planner.placement.reasons import Reason
from planner.plan import Plan, Uncovered
from planner.routing.battery import battery_reach_m, lone_stint_s
from planner.routing.pads import ONE_SITE_M
from planner.routing.relief import Relieved, launch_sites, route_relief
from planner.site import Site
from planner.users import Users
from planner.vehicle.relief import LEAST_STINT_S, rota_bounds
from planner.wording import counted, option

MAX_RELIEVED_STATIONS = 200
_STINT_SHARES = (0.9, 0.75, 0.6, 0.45, 0.37, 0.3, 0.2)
"""Of the service that a battery gives over its own pad, the least that it must give at its station."""
_LOOSENESS = (0.0, 0.3, 0.6, 1.05)
"""Added to the position error, as a share of half the way between two poses."""
_AVOID_M = (4.0, 8.0, 15.0, 30.0, 60.0)


@dataclass(frozen=True)
class Timetabled:
    """A plan whose sorties only their timing keeps apart, with what it was made from."""

    plan: Plan
    instance: Instance
    placement: Placement
    pairs: Sequence[tuple[Pose, Pose]] = ()

    def kept_apart(self) -> Plan:
        """The same stations with airspace for each sortie, if that takes at most one more aircraft."""
        instance = self.instance
        most = min(len(self.plan.fleet) + 1, instance.options.most_uavs)
        if self.plan.own_airspace:
            most = len(self.plan.fleet)
        if self.pairs and (apart := _route(instance, self.pairs, most)).sorties:
            plan = judged(instance, self.placement, apart.order, apart.sorties, apart.warnings)
            if plan.own_airspace and len(plan.faults) <= len(self.plan.faults):
                return plan
        return self.plan


def plan_with_relief(instance: Instance) -> Timetabled | None:
    """A pad far from all others draws stations that its one aircraft cannot hold, so it is also tried without it."""
    surveyed, plans = instance.surveyed, [_plan_from_pads(instance)]
    sites = launch_sites(surveyed.pads, surveyed.site) if surveyed.pads else np.empty(0, np.int64)
    is_lone = np.bincount(sites)[sites] == 1
    if is_lone.any() and not is_lone.all() and not (plans[0] and not plans[0].plan.uncovered):
        why = f"is not used: relief needs a second aircraft near it, within {ONE_SITE_M:g} m"
        unused = [
            Finding("lone-pad", f"{option('pads', [(pad.lat, pad.lon)])} {why}", place=pad)
            for pad in compress(surveyed.pads, is_lone)
        ]
        surveyed = replace(
            surveyed, pads=tuple(compress(surveyed.pads, ~is_lone)), warnings=(*surveyed.warnings, *unused)
        )
        plans.append(
            _plan_from_pads(
                replace(instance, surveyed=surveyed, options=replace(instance.options, pads=len(surveyed.pads)))
            )
        )
    return max(filter(None, plans), key=_merit, default=None)


def _plan_from_pads(instance: Instance) -> Timetabled | None:
    """A far station takes many aircraft, so stations are let farther out only while that may help."""
    reaches_m = _reaches_m(instance)
    plans: list[Timetabled] = []
    # With no limit on the aircraft, a reach that is sure to leave someone out is only a last resort.
    needed_m = reaches_needed_m(instance.surveyed, instance.settings)
    least_m = (
        needed_m[needed_m <= max(reaches_m, default=0)].max(initial=0) if instance.options.most_uavs == math.inf else 0
    )
    for reach_m in (reach_m for reach_m in reaches_m if reach_m >= least_m):
        areas = flyable(instance.surveyed, instance.settings, reach_m)
        plan, best = _plan_within(instance, areas), max(plans, key=_merit, default=None)
        plans += [plan] if plan else []
        has_all = best and best.plan.covered >= (needed_m <= reaches_m[-1]).sum()
        if len(areas) == len(flyable(instance.surveyed, instance.settings, math.inf)) or (
            best and has_all and not (plan and _merit(plan) > _merit(best))
        ):
            break
    nearer = (
        _plan_within(instance, flyable(instance.surveyed, instance.settings, each))
        for each in reaches_m[::-1]
        if each < least_m
    )
    return max(plans[::-1], key=_merit, default=None) or next(filter(None, nearer), None)


def _reaches_m(instance: Instance) -> list[float]:
    longest_s = min(lone_stint_s(0.0, instance.settings), 60 * instance.settings.mission.service_min)
    if longest_s < LEAST_STINT_S:
        return []
    stints_s = {max(share * longest_s, LEAST_STINT_S) for share in _STINT_SHARES}
    return (
        sorted(battery_reach_m(instance.settings, stint_s) for stint_s in stints_s)
        if instance.has_launch
        else [math.inf]
    )


def merit(plan: Plan) -> tuple[float, ...]:
    lost = plan.users.weight[plan.users.rows([user.id for user in plan.uncovered])].sum()
    return not plan.faults, -lost, plan.covered, -len(plan.fleet), -len(plan.rota)


def _merit(made: Timetabled) -> tuple[float, ...]:
    return merit(made.plan)


def _plan_within(instance: Instance, areas: Sequence[tuple[Site, Reason]]) -> Timetabled | None:
    """With a limit on the aircraft, ever fewer stations are tried until their rota fits it."""
    most, settings = instance.options.most_uavs, instance.settings
    stations = int(min(most, MAX_RELIEVED_STATIONS + 1))
    while stations and rota_bounds(stations, settings).aircraft_lower_bound > most:
        stations -= 1
    while True:
        options = instance.options if most == math.inf else replace(instance.options, max_uavs=max(stations, 1))
        cure = (
            f"add to {option('pads')} for each further aircraft, beside the others"
            if instance.options.pads == most
            else f"raise {option('max_uavs')}"
        )
        text = f"no rota of {most} aircraft was found that keeps {counted(stations + 1, 'station')} filled"
        too_few = Reason(text, cure, "fleet-limit")
        placement, pairs, relieved = _relieve(replace(instance, options=options), areas, too_few)
        if placement and (not stations or not placement.stations):
            emptied = _emptied(placement, instance.surveyed.users, too_few)
            return Timetabled(judged(instance, emptied, (), (), ()), instance, emptied)
        aircraft = len({sortie.aircraft for sortie in relieved.sorties})
        if placement and 0 < aircraft <= most:
            plan = judged(instance, placement, relieved.order, relieved.sorties, relieved.warnings)
            return Timetabled(plan, instance, placement, pairs)
        if most == math.inf or not placement or relieved.unreachable:
            return None
        stations = min(stations, len(placement.stations))
        stations = min(stations - 1, int(stations * (most / aircraft if aircraft else 0.9)) + 1)


def _relieve(
    instance: Instance, areas: Sequence[tuple[Site, Reason]], too_few: Reason
) -> tuple[Placement | None, Sequence[tuple[Pose, Pose]], Relieved]:
    """Stations with two poses each, and their rota. A network that leaves no room for that is placed more loosely."""
    surveyed, settings, vehicle = instance.surveyed, instance.settings, instance.settings.vehicle
    tight, relieved = None, Relieved()
    for share in _LOOSENESS:
        error_m = vehicle.position_error_m + share * (settings.airspace.separation_m / 2 + vehicle.position_error_m)
        loose = replace(settings, vehicle=replace(vehicle, position_error_m=min(error_m, 100)))
        placement, _ = replace(instance, settings=loose).place(areas, too_few)
        if len(placement.stations) > MAX_RELIEVED_STATIONS:
            raise InputError(
                f"relief is limited to {MAX_RELIEVED_STATIONS} stations, and this survey needs "
                f"{len(placement.stations):,}; set {option('max_uavs')}, or plan it in parts"
            )
        tight = tight or placement
        avoid: list[tuple[Pose, float]] = []
        for radius_m in _AVOID_M:
            paired = pair_up(
                placement,
                surveyed.users,
                surveyed.site,
                settings,
                instance.options,
                allowed=areas[-1][0] if areas else surveyed.site,
                gateways=surveyed.gateways,
                avoid=avoid,
                too_few=too_few,
                may_refuse=share < _LOOSENESS[-1],
                progress=instance.progress,
            )
            if not paired:
                break
            if pairs := list(zip(paired.placement.stations, paired.seconds, strict=True)):
                relieved = _route(instance, pairs)
            if not relieved.unreachable:
                return _restated(paired.placement, tight, instance), pairs, relieved
            avoid += [(pose, radius_m) for pose in relieved.unreachable]
    return None, (), relieved


def _route(instance: Instance, pairs: Sequence[tuple[Pose, Pose]], apart_with: float = 0) -> Relieved:
    surveyed, site, settings = instance.surveyed, instance.flight_site, instance.settings
    return route_relief(
        pairs,
        surveyed.users,
        site,
        settings,
        surveyed.homes,
        instance.progress,
        pads=surveyed.pads,
        apart_with=apart_with,
    )


def _restated(placement: Placement, tight: Placement, instance: Instance) -> Placement:
    """What was proved of the `tight` placement, less one station for each of its users who has since been lost."""
    lost = len({user.id for user in placement.uncovered} - {user.id for user in tight.uncovered})
    bound = 1 if lost and instance.surveyed.gateways else max(tight.lower_bound - lost, 1)
    return replace(placement, lower_bound=bound, curve=(), grid_proof=None)


def _emptied(placement: Placement, users: Users, why: Reason) -> Placement:
    known = {user.id: user for user in placement.uncovered}
    return replace(
        placement, uncovered=tuple(known.get(name, Uncovered(name, *why)) for name in users.ids), lower_bound=0
    )
