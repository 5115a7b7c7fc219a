"""A flown rota: which sortie had each station when, and whether each aircraft had time between its sorties."""

import itertools
from collections.abc import Mapping, Sequence

from flight_judge.flown.motion import Motion, Span, Succession
from flight_judge.recording import Track
from planner.findings import Findings
from planner.flight import Sortie
from planner.safety.rota import Shifts, judge_shifts, shifts_from
from planner.settings import Settings


def judge_rota(
    rota: Mapping[int, Sortie],
    stations_due: Sequence[int],
    holds: Mapping[int, Span],
    motions: Mapping[int, Motion],
    planned: Shifts | None,
    settings: Settings,
    found: Findings,
) -> tuple[Span, float, dict[int, Succession]]:
    """The service window, how much of it had every station held, and each station's motion.

    The radios change over in the middle of each planned handover, or as near to that as both aircraft were there.
    """
    flown = shifts_from(holds, list(rota.values()), stations_due, settings)
    service_s = judge_shifts(flown, found, is_flown=True)
    turns, due = dict(holds), planned.held_s if planned else {}
    for old, new in flown.handovers():
        if holds[new][0] <= holds[old][1]:
            middle_s = (due.get(new, holds[new])[0] + due.get(old, holds[old])[1]) / 2
            switch_s = min(max(middle_s, holds[new][0], turns[old][0]), holds[old][1], holds[new][1])
            turns[old], turns[new] = (turns[old][0], switch_s), (switch_s, holds[new][1])
    stations = {
        station: Succession(
            (turns[sortie], motions[sortie]) for sortie in sorted(turns.keys() & own, key=turns.__getitem__)
        )
        for station, own in flown.by_station.items()
    }
    return flown.window_s, service_s, stations


def judge_turnarounds(
    rota: Mapping[int, Sortie], tracks: Mapping[int, Track], settings: Settings, found: Findings
) -> None:
    in_turn = sorted(tracks, key=lambda sortie: (rota[sortie].aircraft, tracks[sortie].time_s[0]))
    for old, new in itertools.pairwise(in_turn):
        aircraft, rest_s = rota[old].aircraft, tracks[new].time_s[0] - tracks[old].time_s[-1]
        if aircraft == rota[new].aircraft and rest_s < 60 * settings.mission.turnaround_min:
            found.faults.append(
                f"aircraft {aircraft} had {max(rest_s, 0):.0f} s on its pad between sorties {old} and {new}, "
                f"under turnaround_min ({settings.mission.turnaround_min:g})"
            )
