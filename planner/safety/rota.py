"""The rules of the rota: no station is ever empty, and each aircraft has time on its pad between its sorties."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from planner.findings import Findings, about
from planner.flight import Sortie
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
    by_station: Mapping[int, list[int]]
    """The sorties that reach each station which must be held, in the order of their arrivals."""

    def gaps(self, sorties: Iterable[int]) -> list[Span]:
        """The parts of the window in which none of these sorties is sure to be there."""
        return _left_of(self.window_s, (self.held_s[sortie] for sortie in sorties if sortie in self.held_s))

    def handovers(self) -> Iterator[tuple[int, int]]:
        """Each sortie that is relieved, with the one that relieves it."""
        for sorties in self.by_station.values():
            yield from itertools.pairwise(sorties)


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


def shifts_of(fleet: Trajectories, settings: Settings, stations: Sequence[int] = ()) -> Shifts:
    """As they are sure to be, whatever the wind and the crew do within their allowances."""
    spans = zip((fleet.arrived_by_s + SETTLE_S).tolist(), fleet.stays_until_s.tolist(), strict=True)
    held_s = {sortie.id: span for sortie, span in zip(fleet.sorties, spans, strict=True)}
    return shifts_from(held_s, fleet.sorties, stations, settings)


def shifts_from(
    held_s: Mapping[int, Span], rota: Sequence[Sortie], stations: Sequence[int], settings: Settings
) -> Shifts:
    """The service begins when the first sortie to each station has settled. It runs on while all of those stay."""
    by_station: dict[int, list[int]] = {station: [] for station in stations or sorted({s.station for s in rota})}
    for sortie in sorted((each for each in rota if each.id in held_s), key=lambda each: held_s[each.id]):
        by_station[sortie.station].append(sortie.id)
    firsts = [held_s[sortie.id] for sortie in rota if sortie.is_first and sortie.id in held_s]
    start_s = max((span[0] for span in firsts), default=0.0)
    end_s = max(start_s + 60 * settings.mission.service_min, min((span[1] for span in firsts), default=0.0))
    return Shifts((start_s, end_s), held_s, by_station)


def judge_shifts(shifts: Shifts, found: Findings, *, is_flown: bool = False) -> float:
    """Returns how much of the window has every station held."""
    all_gaps, (had, were) = [], ("had", "were") if is_flown else ("may have", "may be")
    for station, sorties in shifts.by_station.items():
        subject, gaps = about("station", station), shifts.gaps(sorties)
        all_gaps += gaps
        if gaps:
            from_s, until_s = max(gaps, key=lambda gap: gap[1] - gap[0])
            empty_s = math.ceil(until_s - from_s)
            text = (
                f"{subject} {had} no aircraft for {empty_s:,} s, from {clock(from_s)} "
                f"to {clock(round(from_s) + empty_s)}{', and at other times' if len(gaps) > 1 else ''}"
            )
            found.fault("station-empty", text, subject, _cause_of_gap(shifts, sorties, until_s), time_s=from_s)
        for old, new in itertools.pairwise(sorties):
            if 0 <= (shared_s := shifts.held_s[old][1] - shifts.held_s[new][0]) < HANDOVER_S:
                pair = about("sortie", old, new)
                text = f"{pair} {were} together at {subject} for only {math.floor(shared_s)} s"
                found.fault(
                    "short-handover", f"{text}, and a handover takes {HANDOVER_S} s", pair, time_s=shifts.held_s[new][0]
                )
    return sum(end_s - start_s for start_s, end_s in _left_of(shifts.window_s, all_gaps))


def _cause_of_gap(shifts: Shifts, sorties: list[int], until_s: float) -> str:
    start_s, end_s = shifts.window_s
    last_in = next((sortie for sortie, span in shifts.held_s.items() if span[0] == start_s), None)
    if not sorties or until_s < end_s or last_in is None:
        return "a sortie is missing, late or too short"
    return (
        f"the service begins only when sortie {last_in} has settled, at {clock(start_s)}, "
        f"so sortie {sorties[-1]} needs a longer hold, or a sortie after it"
    )


def judge_turnarounds(fleet: Trajectories, settings: Settings, found: Findings) -> None:
    mission, rows_of = settings.mission, defaultdict(list)
    for row, sortie in sorted(enumerate(fleet.sorties), key=lambda pair: pair[1].flight.start_s):
        rows_of[sortie.aircraft].append(row)
    if mission.turnaround_min < QUICKEST_SWAP_MIN and any(len(rows) > 1 for rows in rows_of.values()):
        text = f"turnaround_min ({mission.turnaround_min:g}) leaves little time to swap a battery, restart, upload"
        found.warn(
            "hasty-swap",
            f"{text} and arm",
            about("setting", "mission.turnaround_min"),
            f"allow {QUICKEST_SWAP_MIN} or more",
        )
    for aircraft, rows in sorted(rows_of.items()):
        subject = about("aircraft", aircraft)
        for before, after in itertools.pairwise(rows):
            old, new = fleet.sorties[before], fleet.sorties[after]
            landed_s = old.flight.start_s + mission.start_tolerance_s + fleet.longest_s[before]
            if (rest_s := new.flight.start_s - mission.start_tolerance_s - landed_s) < 60 * mission.turnaround_min:
                text = (
                    f"{subject} may have {max(math.floor(rest_s), 0)} s on its pad between "
                    f"{fleet.subject(before, after)}, under turnaround_min ({mission.turnaround_min:g})"
                )
                found.fault("short-turnaround", text, subject, place=new.flight.pad, time_s=landed_s)
            if (off_m := math.dist(fleet.corners[before][-1, :2], fleet.pads[after, :2])) > ON_ITS_PAD_M:
                text = f"{subject} ends {old.name} {off_m:.1f} m from where {new.name} starts"
                found.fault("lands-elsewhere", text, subject, "it must land on its own pad", place=new.flight.pad)
