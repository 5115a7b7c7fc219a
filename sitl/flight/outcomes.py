"""What came of simulated sorties. Each flew alone, so they are put on one clock for the judge."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from flight_judge.expected import Expected
from flight_judge.flown.judge import judge
from flight_judge.flown.rehearsal import Mishap, SensorErrors
from flight_judge.flown.verdict import Verdict
from flight_judge.recording import Track
from planner.findings import Finding, Findings, about
from planner.flight import Sortie
from planner.plan import Plan
from planner.progress import Progress, silent
from planner.vehicle.relief import REUSE_S
from planner.vehicle.wind import TOP_AIRSPEED_M_PER_S, wind_limit_m_per_s
from sitl.conditions import CALM, Wind


@dataclass(frozen=True, slots=True)
class Outcome:
    """`firmware` is None for the built-in copter."""

    firmware: str | None
    track: Track | None
    refusal: Finding | None = None
    """Why there is no track, worded to follow the sortie's name."""


def judge_outcomes(
    plan: Plan,
    outcomes: Mapping[Expected, Outcome | None],
    wind: Wind | None,
    progress: Progress = silent,
    grounded: Mapping[Sortie, Finding] | None = None,
    *,
    mishaps: Sequence[Mishap] = (),
    sensors: SensorErrors | None = None,
) -> Verdict:
    """`grounded` has the other sorties that were to fly, and why they could not. One called off has no outcome."""
    tracks: dict[Expected, Track | None] = dict.fromkeys(outcomes)
    unflown = {sortie: why.after("was not flown: ") for sortie, why in (grounded or {}).items()}
    chosen = [*unflown, *(expected.sortie for expected in outcomes)]
    flown = {expected: outcome for expected, outcome in outcomes.items() if outcome}
    for expected in sorted(flown, key=lambda expected: expected.start_s):
        outcome, flight = flown[expected], expected.sortie.flight
        if outcome.track and len(outcome.track.time_s):
            start_s = flight.start_s if outcome.track.struck_s is not None else _held_until_s(expected, tracks)
            tracks[expected] = outcome.track.placed(start_s, flight.pad.alt_m)
        else:
            unflown[expected.sortie] = outcome.refusal or Finding("no-position", "sent no position")
    faults = [why.after(f"{sortie.name} ", subject=about("sortie", sortie.id)) for sortie, why in unflown.items()]
    verdict = judge(plan, tracks, Findings(faults=faults), progress, chosen, mishaps=mishaps, sensors=sensors)
    firmwares = [outcome.firmware for outcome in flown.values()]
    firmware = None if None in firmwares or not firmwares else ", ".join(sorted(set(map(str, firmwares))))
    verdict = replace(verdict, simulator="ardupilot" if firmware else "builtin", firmware=firmware, wind=wind)
    return replace(verdict, warnings=(*_caveats(verdict, plan), *verdict.warnings))


def _held_until_s(expected: Expected, tracks: Mapping[Expected, Track | None]) -> float:
    """Its start. The crew holds it where a mishap has brought its own aircraft, or one that it waits for, back late."""
    start_s, sortie = float(expected.start_s), expected.sortie
    for other, track in tracks.items():
        if track and track.struck_s is not None and track.down_s is not None:
            if other.sortie.id in sortie.waits_for:
                start_s = max(start_s, track.down_s + REUSE_S)
            if other.sortie.aircraft == sortie.aircraft:
                start_s = max(start_s, track.down_s + 60 * expected.plan.settings.mission.turnaround_min)
    return start_s


def _caveats(verdict: Verdict, plan: Plan) -> Iterator[Finding]:
    if not plan.rota:
        yield Finding("nothing-flown", "The plan has only masts, so no simulator ran")
        return
    upwind_m_per_s = max(TOP_AIRSPEED_M_PER_S - (verdict.wind or CALM).speed_m_per_s, 0)
    slowest_m_per_s = plan.settings.vehicle.speed_m_per_s * (1 - plan.settings.mission.wind_slowdown_percent / 100)
    if not verdict.firmware:
        yield Finding("not-ardupilot", "The built-in simulator flew, so this was not an ArduPilot check")
    if (speed := (verdict.wind or CALM).speed_m_per_s) > (limit := wind_limit_m_per_s(plan.settings)):
        text = f"The wind of {speed:g} m/s is over the plan's limit of {limit:g} m/s"
        yield Finding("over-wind-limit", text, remedy="do not fly in it, whatever this verdict")
    if upwind_m_per_s < slowest_m_per_s:
        text = f"The simulated airframe makes only {upwind_m_per_s:.1f} m/s against this air, and the plan's times"
        text += f" count on {slowest_m_per_s:.1f} m/s (speed_m_per_s less wind_slowdown_percent)"
        yield Finding("slow-airframe", text)
    if not verdict.true_state:
        text = "The simulator gave no true state, so errors in the autopilot's own estimate are not seen"
        yield Finding("no-true-state", text)
