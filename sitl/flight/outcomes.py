"""What came of simulated sorties. Each flew alone, so they are put on one clock for the judge."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from flight_judge.expected import Expected
from flight_judge.flown.judge import judge
from flight_judge.flown.verdict import Verdict
from flight_judge.recording import Track
from planner.findings import Finding, Findings, about
from planner.flight import Sortie
from planner.plan import Plan
from planner.progress import Progress, silent
from sitl.conditions import CALM, TOP_AIRSPEED_M_PER_S, Wind


@dataclass(frozen=True, slots=True)
class Outcome:
    """`firmware` is None for the built-in copter."""

    firmware: str | None
    track: Track | None
    refusal: Finding | None = None
    """Why there is no track, worded to follow the sortie's name."""


def judge_outcomes(
    plan: Plan,
    outcomes: Mapping[Expected, Outcome],
    wind: Wind | None,
    progress: Progress = silent,
    grounded: Mapping[Sortie, Finding] | None = None,
) -> Verdict:
    """`grounded` has the other sorties that were to fly, and why they could not."""
    tracks: dict[Expected, Track | None] = dict.fromkeys(outcomes)
    unflown = {sortie: why.after("was not flown: ") for sortie, why in (grounded or {}).items()}
    chosen = [*unflown, *(expected.sortie for expected in outcomes)]
    for expected, outcome in outcomes.items():
        flight = expected.sortie.flight
        if outcome.track and len(outcome.track.time_s):
            tracks[expected] = outcome.track.placed(flight.start_s, flight.pad.alt_m)
        else:
            unflown[expected.sortie] = outcome.refusal or Finding("no-position", "sent no position")
    faults = [why.after(f"{sortie.name} ", subject=about("sortie", sortie.id)) for sortie, why in unflown.items()]
    verdict = judge(plan, tracks, Findings(faults=faults), progress, chosen)
    firmwares = [outcome.firmware for outcome in outcomes.values()]
    firmware = None if None in firmwares else ", ".join(sorted(set(map(str, firmwares))))
    verdict = replace(verdict, simulator="ardupilot" if firmware else "builtin", firmware=firmware, wind=wind)
    return replace(verdict, warnings=(*_caveats(verdict, plan), *verdict.warnings))


def _caveats(verdict: Verdict, plan: Plan) -> Iterator[Finding]:
    upwind_m_per_s = max(TOP_AIRSPEED_M_PER_S - (verdict.wind or CALM).speed_m_per_s, 0)
    slowest_m_per_s = plan.settings.vehicle.speed_m_per_s * (1 - plan.settings.mission.wind_slowdown_percent / 100)
    if not verdict.firmware:
        yield Finding("not-ardupilot", "The built-in simulator flew, so this was not an ArduPilot check")
    if upwind_m_per_s < slowest_m_per_s:
        text = f"The simulated airframe makes only {upwind_m_per_s:.1f} m/s against this air, and the plan's times"
        text += f" count on {slowest_m_per_s:.1f} m/s (speed_m_per_s less wind_slowdown_percent)"
        yield Finding("slow-airframe", text)
    if not verdict.true_state:
        text = "The simulator gave no true state, so errors in the autopilot's own estimate are not seen"
        yield Finding("no-true-state", text)
