"""Who chooses first: the longest flights, so that the waits fall on those with battery to spare."""

import numpy as np

from planner.progress import Progress
from planner.routing.paths.finder import PathFinder
from planner.routing.paths.obstacles import Obstacles
from planner.routing.schedule.timetable import Slot, Timetable
from planner.settings import Settings
from planner.vehicle.timing import CLIMB_M_PER_S

LEAST_SQUARE_M = 200.0
MAX_ROUNDS = 12
MAX_BOOKINGS = 1000
"""Bounds the rounds of a large fleet."""
PROMOTION = 0.15
"""The share of a flight's time in the air that counts toward its place in the next round."""
WITHIN_REACH = 1.5
"""No other order saves a fleet that needs more than this many times its endurance."""


def book_slots(obstacles: Obstacles, settings: Settings, progress: Progress) -> dict[int, Slot]:
    """The slots, by station. If one outlasts the battery, those that waited longest move up and all choose again."""
    vehicle, finder = settings.vehicle, PathFinder(obstacles, settings)
    usable_s = 60 * vehicle.usable_min
    reach = obstacles.stations - obstacles.pads
    length_m = np.hypot(reach[:, 0], reach[:, 1])
    claim_s = length_m / vehicle.speed_m_per_s + np.abs(reach[:, 2]) / CLIMB_M_PER_S
    square_m = max(LEAST_SQUARE_M, float(np.nan_to_num(length_m).max()) / 8)
    uavs = np.flatnonzero(np.isfinite(claim_s)).tolist()

    best: dict[int, Slot] = {}
    for _ in range(min(max(MAX_BOOKINGS // len(claim_s), 1), MAX_ROUNDS)):
        slots = _one_round(sorted(uavs, key=lambda uav: -claim_s[uav]), finder, Timetable(settings, square_m), progress)
        best = min(best, slots, key=lambda booked: (-len(booked), _longest_s(booked)))
        if not usable_s < _longest_s(best) < WITHIN_REACH * usable_s:
            break
        uavs = list(best)
        claim_s[list(slots)] += [PROMOTION * slot.longest_s for slot in slots.values()]
    return best


def _one_round(order: list[int], finder: PathFinder, timetable: Timetable, progress: Progress) -> dict[int, Slot]:
    slots = {}
    for done, uav in enumerate(order):
        if done % (len(order) // 100 + 1) == 0:
            progress("Routing", done / len(order))
        if slot := timetable.book(finder.clear_batches(uav)):
            slots[uav] = slot
    return slots


def _longest_s(slots: dict[int, Slot]) -> float:
    return max((slot.longest_s for slot in slots.values()), default=0.0)
