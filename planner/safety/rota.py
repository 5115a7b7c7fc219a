"""The rules of relief: no station is ever empty, and each aircraft has time on its pad between its sorties."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from planner.findings import Findings
from planner.flight import Flight, Rota
from planner.safety.trajectories import Trajectories
from planner.settings import Settings
from planner.vehicle.relief import HANDOVER_S
from planner.vehicle.timing import SETTLE_S
from planner.wording import clock

ON_ITS_PAD_M = 0.5
QUICKEST_SWAP_MIN = 3

Span = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Shifts:
    """When the service is due, and by its id, when each sortie is sure to be on station and aimed."""

    window_s: Span
    held_s: Mapping[int, Span]

    def gaps(self, sorties: Iterable[int]) -> list[Span]:
        """The parts of the window in which none of these sorties is sure to be there."""
        return _left_of(self.window_s, (self.held_s[sortie] for sortie in sorties if sortie in self.held_s))

    def handovers(self, rota: Rota) -> Iterator[tuple[int, int]]:
        """Each sortie that is relieved, with the one that relieves it."""
        for sorties in by_station(rota).values():
            yield from itertools.pairwise(sorted(self.held_s.keys() & sorties, key=self.held_s.__getitem__))


def _left_of(window_s: Span, spans: Iterable[Span]) -> list[Span]:
    """
    >>> _left_of((0, 10), [(4, 6), (-1, 2), (5, 7), (9, 8)])
    [(2, 4), (7, 10)]
    """
    (covered_s, end_s), left = window_s, []
    for from_s, until_s in [*sorted(span for span in spans if span[0] < span[1]), (end_s, end_s)]:
        if min(from_s, end_s) > covered_s:
            left.append((covered_s, min(from_s, end_s)))
        covered_s = max(covered_s, until_s)
    return left


def longest_s(window_s: Span, spans: Iterable[Span]) -> float:
    """The longest stretch of a window that some spans fill between them.

    >>> longest_s((0, 10), [(1, 3), (3, 4), (8, 12)])
    3
    """
    return max((end_s - start_s for start_s, end_s in _left_of(window_s, _left_of(window_s, spans))), default=0.0)


def by_station(rota: Rota) -> dict[int, list[int]]:
    sorties: dict[int, list[int]] = {station: [] for station in rota.stations}
    for sortie, duty in rota.duties.items():
        sorties[duty.station].append(sortie)
    return sorties


def shifts_of(fleet: Trajectories, rota: Rota, settings: Settings) -> Shifts:
    """The service begins when the first sortie to each station has settled there."""
    spans = zip((fleet.arrived_by_s + SETTLE_S).tolist(), fleet.stays_until_s.tolist(), strict=True)
    return shifts_from(dict(zip(fleet.ids, spans, strict=True)), rota, settings)


def shifts_from(held_s: Mapping[int, Span], rota: Rota, settings: Settings) -> Shifts:
    start_s = max((held_s[station][0] for station in rota.stations if station in held_s), default=0.0)
    return Shifts((start_s, start_s + 60 * settings.mission.service_min), held_s)


def judge_shifts(shifts: Shifts, rota: Rota, found: Findings, *, is_flown: bool = False) -> float:
    """Returns how much of the window has every station held."""
    all_gaps, (had, were) = [], ("had", "were") if is_flown else ("may have", "may be")
    for station, sorties in by_station(rota).items():
        if gaps := shifts.gaps(sorties):
            from_s, until_s = max(gaps, key=lambda gap: gap[1] - gap[0])
            found.faults.append(
                f"station {station} {had} no aircraft for {math.ceil(until_s - from_s):,} s, from {clock(from_s)} "
                f"to {clock(until_s)}{', and at other times' if len(gaps) > 1 else ''}; "
                "a sortie is missing, late or too short"
            )
        all_gaps += gaps
    for old, new in shifts.handovers(rota):
        if 0 <= (shared_s := shifts.held_s[old][1] - shifts.held_s[new][0]) < HANDOVER_S:
            found.faults.append(
                f"sorties {old} and {new} {were} together at station {rota.duties[old].station} for only "
                f"{math.floor(shared_s)} s, and a handover takes {HANDOVER_S} s"
            )
    return sum(end_s - start_s for start_s, end_s in _left_of(shifts.window_s, all_gaps))


def judge_turnarounds(flights: Mapping[int, Flight], fleet: Trajectories, settings: Settings, found: Findings) -> None:
    mission, rows_of = settings.mission, defaultdict(list)
    for row in sorted(range(len(fleet.ids)), key=lambda row: flights[fleet.ids[row]].start_s):
        rows_of[int(fleet.aircraft[row])].append(row)
    if mission.turnaround_min < QUICKEST_SWAP_MIN and any(len(rows) > 1 for rows in rows_of.values()):
        found.warnings.append(
            f"turnaround_min ({mission.turnaround_min:g}) leaves little time to swap a battery, restart, upload "
            f"and arm; allow {QUICKEST_SWAP_MIN} or more"
        )
    for aircraft, rows in sorted(rows_of.items()):
        for before, after in itertools.pairwise(rows):
            old, new = fleet.ids[before], fleet.ids[after]
            landed_s = flights[old].start_s + mission.start_tolerance_s + fleet.longest_s[before]
            if (rest_s := flights[new].start_s - mission.start_tolerance_s - landed_s) < 60 * mission.turnaround_min:
                found.faults.append(
                    f"aircraft {aircraft} may have {max(math.floor(rest_s), 0)} s on its pad "
                    f"between sorties {old} and {new}, under turnaround_min ({mission.turnaround_min:g})"
                )
            if (off_m := math.dist(fleet.corners[before][-1, :2], fleet.pads[after, :2])) > ON_ITS_PAD_M:
                found.faults.append(
                    f"aircraft {aircraft} ends sortie {old} {off_m:.1f} m from where sortie {new} starts; "
                    "it must land on its own pad"
                )
