"""A rota in which each sortie owns its airspace.

The turns are booked first, as if each sortie had the sky to itself, with some time in hand. The lanes may then use it.
"""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.progress import Progress
from planner.routing.lanes.search import Wanted, find_lanes
from planner.routing.paths.finder import PathFinder
from planner.routing.schedule.rota import Base, book_bases
from planner.routing.schedule.sorties import Stint, Trips
from planner.settings import Settings
from planner.vehicle.relief import REUSE_S
from planner.vehicle.timing import EARLY, LATE, LEG_COLUMNS

_IN_HAND_S = (15, 35, 70, 5)
"""For the trip out, in the order to try."""
_HOMEWARD = 1.5
"""The trip home gets this much more, since the hold must also cover a more doubtful arrival."""
_ROUNDING_S = 4
_NO_TRAFFIC = np.empty((0, LEG_COLUMNS))


def rota_apart(
    bases: Sequence[Base], finder: PathFinder, settings: Settings, most_aircraft: float, progress: Progress
) -> list[Stint]:
    """Empty if no such rota was found."""
    too_much_s = math.inf
    for in_hand_s in _IN_HAND_S:
        if in_hand_s > too_much_s:  # more time in hand takes no fewer aircraft
            continue
        stints = []
        with suppress(InputError):  # too little is left of a battery, or too many sorties are needed
            stints = book_bases(bases, finder, _with_time_in_hand(settings, in_hand_s), progress)
        if not 0 < len({stint.way[1] for stint in stints}) <= most_aircraft:
            too_much_s = in_hand_s
            continue
        wanted = [_wanted(stint, in_hand_s) for stint in stints]
        if _can_take_turns(wanted) and (lanes := find_lanes(finder, wanted, settings, progress)):
            flown = [_along(lane.corners, stint, settings) for lane, stint in zip(lanes, stints, strict=True)]
            if all(flown):
                return [stint for stint in flown if stint]
    return []


def _with_time_in_hand(settings: Settings, in_hand_s: float) -> Settings:
    """With no separation, nothing waits for traffic."""
    vehicle, mission, spare_min = settings.vehicle, settings.mission, ((1 + _HOMEWARD) * in_hand_s + _ROUNDING_S) / 60
    return replace(
        settings,
        airspace=replace(settings.airspace, separation_m=0),
        vehicle=replace(vehicle, endurance_min=vehicle.usable_min - spare_min, reserve_percent=0),
        mission=replace(mission, turnaround_min=mission.turnaround_min + spare_min),
    )


def _wanted(stint: Stint, in_hand_s: float) -> Wanted:
    assert stint.slot is not None
    out, back = stint.slot.timed_legs
    tolerance_s = stint.slot.start_s - out[0, EARLY]
    out_s = out[-1, LATE + 1] - stint.slot.start_s - tolerance_s
    doubt_s = out[-1, LATE + 1] - out[-1, EARLY + 1] - 2 * tolerance_s
    back_s = stint.slot.longest_s - stint.slot.hold_s - out_s + doubt_s
    from_s, until_s = out[0, EARLY] - in_hand_s, back[-1, LATE + 1] + _HOMEWARD * in_hand_s + REUSE_S + _ROUNDING_S
    most_s = (out_s + in_hand_s, back_s + _HOMEWARD * in_hand_s, np.inf)
    return Wanted(stint.way, span_s=(from_s, until_s), most_s=most_s)


def _can_take_turns(wanted: Sequence[Wanted]) -> bool:
    """Whether each pose is free again in time for the next aircraft that takes it."""
    by_pose = sorted(wanted, key=lambda each: (each.way[0], each.span_s))
    return not any(
        old.way[0] == new.way[0] and old.way[1] != new.way[1] and new.span_s[0] < old.span_s[1]
        for old, new in itertools.pairwise(by_pose)
    )


def _along(corners: Floats, stint: Stint, settings: Settings) -> Stint | None:
    """The same turn on station, by another way there and back."""
    trips = Trips(lambda _: [corners[None]], settings)
    trips.alone(stint.way)
    return trips.leave(trips.arrive(stint.way, stint.settled_s, _NO_TRAFFIC), stint.leave_s, _NO_TRAFFIC)
