"""Pads and paths for flights that must keep out of each other's airspace.

Each flight takes its cheapest path, and pays a price for each flight that it clashes with. A clash that neither can get
out of grows dearer, until one takes a longer way or another pad. This is Morris's breakout method (AAAI 1993).
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.progress import Progress
from planner.routing.lanes.clashes import airspace, clash, costs_s, times_s
from planner.routing.lanes.variations import variations
from planner.routing.paths.finder import PathFinder
from planner.routing.paths.obstacles import Obstacles, Way
from planner.routing.schedule.timetable import Pace, timed
from planner.settings import Settings
from planner.vehicle.limits import own_gap_m

_FIRST_PRICE_S, _DEARER, _NOT_FOR_SALE_S = 60.0, 1.4, 1e7
_PATIENCE_S = 5.0
"""A flight that loses less than this to the others is left as it is."""
_PLAIN_TRIED, _CHECKED = 40, 24
_SWAP_ODDS = 0.15
# Counts of moves, not seconds, bound the work, so that the answer does not depend on the machine.
_HOPELESS_CLASHES, _STALLED, _STALLED_ON_MANY = 150, 400, 150
_USUAL_FLIGHTS, _MOST_PATIENCE = 35, 4
"""More flights, as in a long rota, have more knots to undo, and get up to so many times the patience."""
_SHORTENINGS, _MOST_SHORTENINGS, _MOVES_TO_MEND = 6, 150, 12


@dataclass(frozen=True)
class Wanted:
    """A flight that needs a lane. The finder must reach its way."""

    way: Way
    other_pads: Sequence[int] = ()
    """Those that it may take instead."""
    span_s: tuple[float, float] = (-math.inf, math.inf)
    """While it needs its airspace. Flights from one pad at different times are one aircraft's, and never clash."""
    most_s: tuple[float, float, float] = (math.inf, math.inf, math.inf)
    """The limits of `clashes.costs_s`."""


class Lane(NamedTuple):
    pad: int
    corners: Floats
    legs: Floats
    time_s: float


def find_lanes(
    finder: PathFinder, wanted: Sequence[Wanted], settings: Settings, progress: Progress
) -> list[Lane] | None:
    """A lane for each flight, or None if none were found that keep them all apart."""
    if _ends_clash(finder.obstacles, wanted, own_gap_m(settings)):
        return None
    search = _Search(finder, wanted, settings)
    for done, flight in enumerate(np.argsort(-search.lone_s, kind="stable").tolist()):
        if done % (len(wanted) // 100 + 1) == 0:
            progress("Giving each flight its own airspace", done / len(wanted))
        if not search.enter(flight) or search.count_clashes() > _HOPELESS_CLASHES + len(wanted) // 10:
            return None
    if not search.untangle(round(_STALLED * np.clip(len(wanted) / _USUAL_FLIGHTS, 1, _MOST_PATIENCE))):
        return None
    for _ in range(min(_SHORTENINGS * len(wanted), _MOST_SHORTENINGS)):
        if not search.shorten():
            break
    return [search.lanes[flight] for flight in range(len(wanted))]


def _ends_clash(obstacles: Obstacles, wanted: Sequence[Wanted], gap_m: float) -> bool:
    """Whether two flights that are in the air together have stations too near, or pads too near and none to spare."""
    stations, pads = np.array([each.way for each in wanted]).T
    from_s, until_s = np.array([each.span_s for each in wanted]).T
    ends = [obstacles.stations[stations]]
    if all(map(set(pads.tolist()).issuperset, (each.other_pads for each in wanted))):
        ends.append(obstacles.pads[pads])
    one, other = np.vstack([KDTree(points).query_pairs(gap_m - 1e-6, output_type="ndarray") for points in ends]).T
    return bool(((pads[one] != pads[other]) & (from_s[one] < until_s[other]) & (from_s[other] < until_s[one])).any())


class _Search:
    def __init__(self, finder: PathFinder, wanted: Sequence[Wanted], settings: Settings) -> None:
        self._finder, self._wanted, self._rng = finder, wanted, np.random.default_rng(0)
        self._pace = Pace.of(settings)._replace(gap_m=own_gap_m(settings))
        self.lone_s = np.array([self._lone_s(each.way) for each in wanted])
        self._longest_s = float(self.lone_s.max())
        self._spans_s = np.array([each.span_s for each in wanted])
        self.lanes: dict[int, Lane] = {}
        self._boxes = np.full((len(wanted), 4), np.nan)
        self._on_pad: dict[int, int] = {each.way[1]: flight for flight, each in enumerate(wanted)}
        self._clashes: dict[int, set[int]] = {}
        self._prices_s: defaultdict[frozenset[int], float] = defaultdict(lambda: _FIRST_PRICE_S)

    def _lone_s(self, way: Way) -> float:
        return min(sum(times_s(path, self._pace)) for path in next(self._finder.clear_batches(way)))

    def count_clashes(self) -> int:
        return sum(map(len, self._clashes.values())) // 2

    def enter(self, flight: int) -> bool:
        """Give a flight the best of its plain paths. False if all of them take too long."""
        way, best_s = self._wanted[flight].way, math.inf
        for paths in self._finder.clear_batches(way):
            costs = self._costs_s(flight, paths, best_s)
            if costs.min() < best_s:
                best_s = costs.min()
                self._take(flight, way[1], paths[costs.argmin()])
            if best_s <= self.lone_s[flight] + _PATIENCE_S:
                break
        return best_s < math.inf

    def untangle(self, patience: int) -> bool:
        """Move flights until none clash, or until so many moves have brought no fewer clashes than before.

        A stall with more clashes than flights seldom ends well, and gets less patience.
        """
        fewest, stalled = math.inf, 0
        while self._clashes and stalled < patience:
            if fewest > len(self._wanted) and stalled >= _STALLED_ON_MANY:
                break
            flight = self._any(self._clashes)
            other = self._any(self._clashes[flight])
            if not (self._swap(flight, other) if self._rng.random() < _SWAP_ODDS else self._move(flight)):
                self._prices_s[frozenset((flight, other))] *= _DEARER
            count = self.count_clashes()
            fewest, stalled = (count, 0) if count < fewest else (fewest, stalled + 1)
        return not self._clashes

    def shorten(self) -> bool:
        """Let a flight that goes out of its way push others aside, and keep that if it pays. False if none does so."""
        times = np.array([self.lanes[flight].time_s for flight in range(len(self.lanes))])
        odds = np.maximum(times - self.lone_s - _PATIENCE_S, 0) + 10 * np.maximum(times - self._longest_s - 1, 0)
        if not odds.any():
            return False
        flight, before = int(self._rng.choice(len(odds), p=odds / odds.sum())), dict(self.lanes)
        self._set_prices(self._rng.choice([0.1 * _FIRST_PRICE_S, _FIRST_PRICE_S, _NOT_FOR_SALE_S]))
        self._move(flight)
        self._set_prices(3 * _FIRST_PRICE_S)
        is_apart = self.untangle(_MOVES_TO_MEND)
        changed = [each for each, lane in before.items() if self.lanes[each] is not lane]
        gain_s = sum(self._worth_s(before[each]) - self._worth_s(self.lanes[each]) for each in changed)
        if not is_apart or gain_s < 0:
            self._restore({each: before[each] for each in changed})
        return True

    def _set_prices(self, price_s: float) -> None:
        self._prices_s = defaultdict(lambda: price_s)

    def _worth_s(self, lane: Lane) -> float:
        return lane.time_s + max(lane.time_s - self._longest_s, 0) ** 2

    def _any(self, flights: Iterable[int]) -> int:
        choices = sorted(flights)
        return choices[self._rng.integers(len(choices))]

    def _move(self, flight: int) -> bool:
        """Take a cheaper path, from the same pad or from a free one, if one turns up."""
        pad, cost_s = self.lanes[flight].pad, self._cost_s(flight)
        free = [other for other in self._wanted[flight].other_pads if other not in self._on_pad]
        pads = [pad, self._any(free)] if free else [pad]
        return self._improve(flight, pads, cost_s - 0.1)

    def _swap(self, flight: int, other: int) -> bool:
        """Have two flights change pads, if that is cheaper."""
        before = {each: self.lanes[each] for each in (flight, other)}
        pads = {flight: before[other].pad, other: before[flight].pad}
        if not all(pad in self._wanted[each].other_pads for each, pad in pads.items()):
            return self._move(flight)
        cost_s = self._cost_s(flight) + self._cost_s(other)
        self._boxes[other] = np.nan
        is_swapped = all(self._improve(each, [pad], math.inf) for each, pad in pads.items())
        if is_swapped and self._cost_s(flight) + self._cost_s(other) < cost_s:
            return True
        self._restore(before)
        return False

    def _improve(self, flight: int, pads: Sequence[int], cutoff_s: float) -> bool:
        first_way, corners, best = self._wanted[flight].way, self.lanes[flight].corners, None
        for pad in pads:
            way, moved = (first_way[0], pad), corners.copy()
            moved[0], moved[1, :2] = self._finder.obstacles.pads[pad], self._finder.obstacles.pads[pad, :2]
            for paths, is_checked in ((self._some_plain(way, first_way), True), (variations(moved, self._rng), False)):
                costs = self._costs_s(flight, paths, cutoff_s)
                rows = np.argsort(costs, kind="stable")[: min(_CHECKED, np.isfinite(costs).sum())]
                if len(rows) and not is_checked:
                    rows = rows[self._finder.are_clear(way, paths[rows], like=first_way)]
                if len(rows):
                    best, cutoff_s = (pad, paths[rows[0]]), costs[rows[0]]
        if best:
            self._take(flight, *best)
        return best is not None

    def _some_plain(self, way: Way, like: Way) -> Floats:
        batches = list(self._finder.clear_batches(way, like))
        if not batches:
            return np.empty((0, 3, 3))
        paths = batches[self._rng.integers(len(batches))]
        return np.asarray(paths[self._rng.permutation(len(paths))[:_PLAIN_TRIED]])

    def _cost_s(self, flight: int) -> float:
        return float(self._costs_s(flight, self.lanes[flight].corners[None], math.inf)[0])

    def _costs_s(self, flight: int, paths: Floats, cutoff_s: float) -> Floats:
        if not len(paths):
            return np.empty(0)
        rivals = self._rivals(flight, _box(paths)).tolist()
        spaces = [self.lanes[rival].legs for rival in rivals]
        others, firsts = np.vstack([np.empty((0, 8)), *spaces]), np.cumsum([0, *map(len, spaces)])
        prices_s = np.array([self._prices_s[frozenset((flight, rival))] for rival in rivals], dtype=np.float64)
        most_s, paths = np.array(self._wanted[flight].most_s, dtype=np.float64), np.ascontiguousarray(paths)
        return costs_s(paths, self._pace, most_s, self._longest_s, others, firsts, prices_s, float(cutoff_s))

    def _rivals(self, flight: int, box: Floats) -> Ints:
        """The other flights that may be near a box on the map while this one needs its airspace."""
        gap_m, (from_s, until_s) = self._pace.gap_m, self._spans_s[flight]
        near = ((self._boxes[:, :2] < box[2:] + gap_m) & (self._boxes[:, 2:] > box[:2] - gap_m)).all(axis=1)
        near &= (self._spans_s[:, 0] < until_s) & (self._spans_s[:, 1] > from_s)
        pad = self._wanted[flight].way[1]
        return np.array([n for n in np.flatnonzero(near).tolist() if self._wanted[n].way[1] != pad], dtype=np.int64)

    def _take(self, flight: int, pad: int, path: Floats) -> None:
        path, pace = np.ascontiguousarray(path), self._pace
        corners = timed(path, pace.speed, pace.slowdown, True)[0]
        self._put(flight, Lane(pad, corners, airspace(path, pace), sum(times_s(path, pace))))

    def _restore(self, lanes: dict[int, Lane]) -> None:
        for flight, lane in lanes.items():
            self._put(flight, lane)

    def _put(self, flight: int, lane: Lane) -> None:
        if flight in self.lanes and self._on_pad.get(self.lanes[flight].pad) == flight:
            del self._on_pad[self.lanes[flight].pad]
        self.lanes[flight], self._on_pad[lane.pad], self._boxes[flight] = lane, flight, _box(lane.corners)
        for other in self._clashes.pop(flight, ()):
            self._clashes[other].remove(flight)
            if not self._clashes[other]:
                del self._clashes[other]
        for other in self._rivals(flight, self._boxes[flight]).tolist():
            if clash(lane.legs, self.lanes[other].legs, self._pace.gap_m):
                self._clashes.setdefault(flight, set()).add(other)
                self._clashes.setdefault(other, set()).add(flight)


def _box(points: Floats) -> Floats:
    flat = points.reshape(-1, 3)[:, :2]
    return np.concatenate([flat.min(axis=0), flat.max(axis=0)])
