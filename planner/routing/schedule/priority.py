"""Who chooses first. The longest flights do, and then those that still wait take their paths back from others."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from planner.arrays import Floats
from planner.progress import Progress
from planner.routing.paths.finder import PathFinder
from planner.routing.paths.obstacles import Way
from planner.routing.schedule.timetable import Slot, Timetable
from planner.settings import Settings
from planner.vehicle.timing import CLIMB_M_PER_S

LEAST_SQUARE_M = 200.0
PATIENCE_S = 15
"""At first, a slip this short is not worth a less plain path."""
HIGH_DETOUR_M = 40.0
ROUNDS_PER_FLIGHT = 40
WORK, WORK_TO_SAVE_A_BATTERY = 30_000_000, 150_000_000
USUALLY_DISPLACED = 4
WARMTH = 0.03
"""At first a result may stay though it is worse by about this share."""
STEEPNESS = 8
"""Flights count by their time in the air to this power, so that the longest count most."""
OVER_THE_BATTERY = 20
"""And this many times more if they outlast the battery."""
WITHIN_REACH = 1.5
"""No other order saves a fleet that needs more than this many times its endurance."""


def book_slots(finder: PathFinder, ways: Sequence[Way], settings: Settings, progress: Progress) -> dict[int, Slot]:
    """A slot for each of the ways, which must all have a path, by station."""
    way_to = {way[0]: way for way in ways}
    reach = np.array([np.subtract(*finder.obstacles.ends(way)) for way in ways]).reshape(-1, 3)
    length_m = np.hypot(reach[:, 0], reach[:, 1])
    claim_s = length_m / settings.vehicle.speed_m_per_s + np.abs(reach[:, 2]) / CLIMB_M_PER_S
    square_m = max(LEAST_SQUARE_M, float(length_m.max(initial=0)) / 8)

    def paths(station: int) -> Iterator[Floats]:
        return finder.clear_batches(way_to[station])

    timetable = Timetable(settings, square_m)
    for done, row in enumerate(np.argsort(-claim_s, kind="stable").tolist()):
        if done % (len(ways) // 100 + 1) == 0:
            progress("Routing", done / len(ways))
        timetable.book(ways[row][0], paths(ways[row][0]), PATIENCE_S)
    if any(map(_is_wasteful, timetable.slots.values())):
        _shorten(timetable, Timetable(settings, square_m), paths, 60 * settings.vehicle.usable_min, progress)
    return timetable.slots


def _is_wasteful(slot: Slot) -> bool:
    """Whether a flight waits for others, or climbs far to avoid that."""
    top_m = max(slot.outbound[:, 2].max(), slot.inbound[:, 2].max())
    return max(slot.slips_s) > PATIENCE_S or bool(top_m > slot.outbound[[0, -1], 2].max() + HIGH_DETOUR_M)


def _shorten(
    timetable: Timetable,
    empty: Timetable,
    paths_to: Callable[[int], Iterator[Floats]],
    usable_s: float,
    progress: Progress,
) -> None:
    """Ruin and recreate: a long flight and some in its way choose again, and the result stays if it is better."""
    rng, flights, slots = np.random.default_rng(0), list(timetable.slots), timetable.slots
    start, scale_s = timetable.work, max(slot.longest_s for slot in slots.values())
    alone: dict[int, Slot] = {}

    def cost(some: list[int]) -> Floats:
        times_s = np.array([slots[flight].longest_s for flight in some])
        return np.asarray((times_s / scale_s) ** STEEPNESS * np.where(times_s > usable_s, OVER_THE_BATTERY, 1))

    for _ in range(ROUNDS_PER_FLIGHT * len(flights)):
        can_save = usable_s < max(slot.longest_s for slot in slots.values()) < WITHIN_REACH * usable_s
        done = (timetable.work - start) / (WORK_TO_SAVE_A_BATTERY if can_save else WORK)
        if done >= 1:
            return
        progress("Shortening the flights", done)
        odds = cost(flights)
        timetable.work += 50 * len(flights)
        flight = flights[rng.choice(len(flights), p=odds / odds.sum())]
        if flight not in alone:
            alone[flight] = empty.alone(paths_to(flight))
        wished = alone[flight] if rng.random() < 0.5 else slots[flight]
        rivals = rng.permutation(timetable.in_the_way(flight, wished)).tolist()
        rivals = rivals[: rng.geometric(1 / USUALLY_DISPLACED)]

        chosen = [flight, *rivals]
        before, old = cost(chosen).sum(), {other: timetable.cancel(other) for other in chosen}
        for other in chosen:
            paths = list(paths_to(other))
            if other == flight and rng.random() < 0.5:  # its quickest path may leave a rival none
                paths = [batch[rng.integers(len(batch), size=1)] for batch in paths]
            timetable.book(other, paths, -math.inf)
        if cost(chosen).sum() > before * (1 + WARMTH * (1 - done) * rng.exponential()):
            for other, slot in old.items():
                timetable.add(other, slot)
