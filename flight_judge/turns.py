"""Which sortie has each station: no judge sees the radios, so they are taken to change over in mid-handover."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from planner.plan import Plan
from planner.safety.rota import Shifts, Span


class Turns:
    """Sorties and stations are named by their numbers, and times are on the fleet's clock."""

    def __init__(self, plan: Plan, due: Shifts) -> None:
        self.sorties: dict[int, list[int]] = defaultdict(list)
        """By station."""
        for sortie in plan.rota:
            self.sorties[sortie.station].append(sortie.id)
        self._from_s = {new: (due.held_s[new][0] + due.held_s[old][1]) / 2 for old, new in due.handovers()}

    def holder(self, station: int, there: Iterable[int], time_s: float | None) -> int | None:
        """Of the sorties that are there, the last whose turn has come, or else the first to be due.

        A station's only sortie has it throughout, wherever it is.
        """
        own = self.sorties[station]
        if len(own) == 1:
            return own[0]
        from_s = {sortie: self._from_s.get(sortie, -math.inf) for sortie in there if sortie in own}
        if begun := [sortie for sortie in from_s if time_s is not None and from_s[sortie] <= time_s]:
            return max(begun, key=from_s.__getitem__)
        return min(from_s, key=from_s.__getitem__, default=None)

    def spans(self, station: int, holds: Mapping[int, Span]) -> Iterator[tuple[Span, int | None]]:
        """All of time, in pieces that have one holder each, given when each sortie was on station."""
        own = {sortie: holds[sortie] for sortie in self.sorties[station] if sortie in holds}
        edges_s = {time_s for sortie, hold in own.items() for time_s in (*hold, self._from_s.get(sortie, hold[0]))}
        for from_s, until_s in pairwise([-math.inf, *sorted(edges_s), math.inf]):
            there = [sortie for sortie, hold in own.items() if hold[0] <= from_s and until_s <= hold[1]]
            yield (from_s, until_s), self.holder(station, there, from_s)
