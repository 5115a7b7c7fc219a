"""Whether each flight owns its airspace: the fleet then stays apart whoever is late or turns back, and when."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.findings import Findings
from planner.safety.leg_distance import at_any_time, between, closest_legs, neighbours
from planner.safety.tolerance import SLACK_M
from planner.safety.trajectories import Trajectories, shifted
from planner.safety.zones import depths_inside_m, ground_tracks
from planner.settings import Settings
from planner.site import Site
from planner.vehicle.barometer import Barometer
from planner.vehicle.limits import own_gap_m
from planner.vehicle.relief import REUSE_S
from planner.vehicle.smart_rtl import there_and_back
from planner.vehicle.timing import BARO, fill_baro
from planner.wording import counted, listed, option

_STRAIGHT_WAYS, _LEAST_STEP_M = 64, 1.0
"""Straight ways home are judged from about so many places on a route, and count half a step wider."""
_MOST_NAMED = 8


@dataclass(frozen=True)
class Sharing:
    own_airspace: bool = True
    waits_for: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    """By sortie, the last one of each other aircraft that must have left its airspace before it starts."""
    too_near: tuple[tuple[int, int, float], ...] = ()
    """The pairs of sorties that only their timing keeps apart, with the least distance of each, the nearest first."""


def judge_airspace(
    fleet: Trajectories, straight: Mapping[int, float], site: Site, settings: Settings, found: Findings
) -> Sharing:
    """A failsafe retraces the route, but in the `straight` sorties it may fly straight home, at least so high."""
    barometer, wanted_m = Barometer.of(settings.vehicle), own_gap_m(settings)
    spaces = [_retraced(fleet, row, barometer) for row in range(len(fleet.sorties))]
    _judge_ways_back(fleet, spaces, site, settings, found)
    wider_m = np.zeros(len(spaces))
    for row, sortie in enumerate(fleet.sorties):
        if sortie.id in straight:
            ways, wider_m[row] = _straight_ways(fleet.corners[row], straight[sortie.id], barometer)
            spaces[row] = np.vstack([spaces[row], ways])

    legs, firsts = at_any_time(np.vstack(spaces)), np.cumsum([0, *map(len, spaces)])
    limit_m = wanted_m + 2 * wider_m.max()
    pairs = neighbours(legs, firsts, limit_m)
    pairs = pairs[fleet.aircraft[pairs[:, 0]] != fleet.aircraft[pairs[:, 1]]]
    gap_m, where = closest_legs(legs, firsts, pairs, limit_m)
    shared = gap_m - wider_m[pairs].sum(axis=1) < wanted_m - SLACK_M
    pairs, gap_m, where = pairs[shared], gap_m[shared], where[shared]

    in_turn, waits_for = _turns(fleet, pairs, settings)
    order = np.flatnonzero(~in_turn)[np.argsort(gap_m[~in_turn], kind="stable")]
    ids = np.array([sortie.id for sortie in fleet.sorties])
    too_near = tuple(zip(*ids[pairs[order]].T.tolist(), gap_m[order].round(2).tolist(), strict=True))
    if too_near:
        names = [f"{one} and {other} ({metres:.1f} m)" for one, other, metres in too_near]
        text = (
            f"only the timetable keeps this fleet apart: if one is late or turns back, {counted(len(names), 'pair')} "
            f"of sorties can come within {wanted_m:g} m, the separation with its errors: {listed(names, _MOST_NAMED)}"
        )
        cure = f"for airspace of their own, spread the pads, add to {option('homes')}, or fly fewer aircraft"
        if straight:
            cure = "a failsafe may fly straight home; plan again, and load the new parameter files"
        subject = fleet.subject(*np.unique(pairs[order]))
        found.warn("shared-airspace", text, subject, cure, place=fleet.place(between(legs[where[order[0]]])))
    return Sharing(not too_near, waits_for, too_near)


def _retraced(fleet: Trajectories, row: int, barometer: Barometer) -> Floats:
    flight, corners = fleet.sorties[row].flight, fleet.corners[row]
    if flight.comes_back_as_it_went:
        corners = corners[: len(flight.outbound) + 2]
    return there_and_back(np.ascontiguousarray(corners), *barometer)


def _straight_ways(corners: Floats, height_m: float, barometer: Barometer) -> tuple[Floats, float]:
    """The legs of RTL from places all along a route, and how far any other such way may lie from the nearest."""
    pad, legs = corners[0], list(itertools.pairwise(corners[1:-1]))
    step_m = max(sum(math.dist(*leg) for leg in legs) / _STRAIGHT_WAYS, _LEAST_STEP_M)
    places = np.vstack([np.linspace(a, b, math.ceil(math.dist(a, b) / step_m) + 1) for a, b in legs])
    tops = np.column_stack([places[:, :2], np.maximum(places[:, 2], pad[2] + height_m)])
    over_pad = np.column_stack([np.tile(pad[:2], (len(tops), 1)), tops[:, 2]])
    down = [*over_pad[over_pad[:, 2].argmax()], *pad]
    ends = np.vstack([np.hstack([places, tops]), np.hstack([tops, over_pad]), down])
    ways = np.zeros((len(ends), BARO + 2))
    ways[:, :BARO] = ends
    fill_baro(ways, pad[2], *barometer)
    return ways, step_m / 2


def _turns(fleet: Trajectories, pairs: Ints, settings: Settings) -> tuple[Bools, dict[int, tuple[int, ...]]]:
    """Which pairs of rows fly one after the other, and whom each later sortie must wait for."""
    tolerance_s = settings.mission.start_tolerance_s
    start_s = np.array([sortie.flight.start_s for sortie in fleet.sorties])
    first, second = np.take_along_axis(pairs, np.argsort(start_s[pairs], axis=1), axis=1).T
    in_turn = (start_s + tolerance_s + fleet.longest_s)[first] + REUSE_S <= start_s[second] - tolerance_s
    latest: dict[int, dict[int, int]] = defaultdict(dict)
    for n in np.flatnonzero(in_turn)[np.argsort(start_s[first[in_turn]], kind="stable")].tolist():
        earlier = fleet.sorties[first[n]]
        latest[fleet.sorties[second[n]].id][earlier.aircraft] = earlier.id
    return in_turn, {later: tuple(sorted(own.values())) for later, own in sorted(latest.items())}


def _judge_ways_back(
    fleet: Trajectories, spaces: list[Floats], site: Site, settings: Settings, found: Findings
) -> None:
    """SmartRTL passes inside a corner, which is where the thing stands that the route went round."""
    if site.is_open:
        return
    cuts = [space[len(space) // 2 :] for space in spaces]
    owner, legs = np.repeat(np.arange(len(cuts)), [len(own) for own in cuts]), shifted(np.vstack(cuts), -1)
    clearance_m = settings.airspace.obstacle_clearance_m
    gap_m = site.leg_gaps_m(legs, clearance_m + 1, to_ground=False)
    aloft = (np.linalg.norm(legs.reshape(-1, 2, 3) - fleet.pads[owner, None], axis=2) > 1).all(axis=1)
    gap_m[aloft] = np.fmin(gap_m[aloft], site.leg_gaps_m(legs[aloft], clearance_m + 1, to_ground=True))
    cure = "give it more room, or be ready to take over there"
    if (near := (gap_m < clearance_m - SLACK_M) | (gap_m <= 0)).any():
        who, worst = fleet.subject(*np.unique(owner[near])), legs[gap_m.argmin()]
        text = f"a return of {who} cuts a corner, and may pass {gap_m.min():.1f} m from a building or a slope"
        found.warn("return-near-obstacle", text, who, cure, place=fleet.place((worst[:3] + worst[3:]) / 2))
    if (trespass := depths_inside_m(ground_tracks(legs), site, 1.0) <= 0).any():
        who = fleet.subject(*np.unique(owner[trespass]))
        found.warn("return-in-zone", f"a return of {who} cuts a corner, and may clip a forbidden zone", who, cure)
