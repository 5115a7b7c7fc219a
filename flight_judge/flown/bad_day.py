"""What each sortie did about a mishap, and how long the sky took to clear."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flight_judge.expected import Expected
from flight_judge.flown.rehearsal import Mishap, Reaction
from flight_judge.flown.verdict import Verdict
from flight_judge.recording import Track
from planner.findings import Finding, Subject, about
from planner.plan import Plan
from planner.wording import option

_ACTIONS: dict[Subject | None, str] = {
    about("mode", "SMART_RTL"): "retraced",
    about("mode", "RTL"): "returned straight",
    about("mode", "LAND"): "landed",
}
_REHEARSED = (about("failsafe", "radio"), about("failsafe", "battery"))
_LATE_S = 3.0
_STAYED = "stayed on its pad"


def is_reaction(alarm: Finding, track: Track) -> bool:
    """Whether a mishap accounts for an alarm. None accounts for a breach, a crash or another failsafe."""
    if track.struck_s is None or (alarm.time_s or 0.0) < round(track.struck_s, 1):
        return False
    return alarm.code in ("left-auto", "failsafe") or alarm.subject in _REHEARSED


def reactions_to(mishaps: Sequence[Mishap], flights: Mapping[Expected, Track | None]) -> tuple[Reaction, ...]:
    reactions = []
    for expected, track in flights.items():
        if track and track.struck_s is not None:
            reactions.append(_reaction(expected, track, track.struck_s))
        elif any(mishap.calls_off(expected.sortie) for mishap in mishaps):
            reactions.append(Reaction(expected.sortie.id, expected.sortie.aircraft, _STAYED))
    return tuple(reactions)


def late_mishaps(mishaps: Sequence[Mishap], flights: Mapping[Expected, Track | None]) -> list[Finding]:
    """On a busy machine a simulator may run past the moment before it can be told."""
    late_s = {}
    for expected, track in flights.items():
        times_s = [mishap.time_s for mishap in mishaps if mishap.may_strike(expected.sortie)]
        if track and times_s:
            struck_s = track.time_s[-1] if track.struck_s is None else track.struck_s
            if struck_s - min(times_s) > _LATE_S:
                late_s[expected.sortie.id] = struck_s - min(times_s)
    if not late_s:
        return []
    who = about("sortie", *late_s)
    text = f"The mishap reached {who} up to {max(late_s.values()):.0f} s late, or not before the landing"
    return [Finding("mishap-late", text, who, f"fly again on a quieter machine, or with {option('speedup', 20)}")]


def lost_service(faults: Sequence[Finding], service_s: float) -> Finding:
    """One warning in place of the faults that a mishap is bound to cause."""
    text = f"Every station was held for {service_s:.0f} s in all, and service was lost: {faults[0].text}"
    text += f"; and {len(faults) - 1} more such" if faults[1:] else ""
    return faults[0].but(code="service-lost", text=text, remedy="")


def with_bad_day(verdict: Verdict, mishaps: Sequence[Mishap], reactions: Sequence[Reaction], plan: Plan) -> Verdict:
    verdict = replace(verdict, mishaps=tuple(mishaps), reactions=tuple(reactions), clear_sky_s=plan.clear_sky_s)
    if not reactions:
        missed = Finding("mishap-missed", "No sortie was flying or still to start, so no mishap was rehearsed")
        return replace(verdict, warnings=(missed, *verdict.warnings))
    airborne = [each for each in reactions if each.action != _STAYED]
    downs_s = [each.down_s for each in airborne if each.down_s is not None]
    if len(downs_s) < len(airborne):
        return verdict
    first_s = min(mishap.time_s for mishap in mishaps)
    verdict = replace(verdict, sky_clear_after_s=round(max([first_s, *downs_s]) - first_s, 1))
    returns_s = {each.sortie: each.down_s - each.turned_s for each in airborne if each.down_s and each.turned_s}
    if not returns_s:
        return verdict
    longest_s, warnings = round(max(returns_s.values()), 1), verdict.warnings
    if slow := [sortie for sortie, return_s in returns_s.items() if return_s > plan.clear_sky_s]:
        who = about("sortie", *slow)
        text = f"{who} took up to {longest_s:.0f} s to return, more than the plan's clear_sky_s ({plan.clear_sky_s})"
        warnings = (Finding("slow-return", text, who), *warnings)
    return replace(verdict, longest_return_s=longest_s, warnings=warnings)


def _reaction(expected: Expected, track: Track, struck_s: float) -> Reaction:
    sortie = expected.sortie
    if not track.took_off:
        return Reaction(sortie.id, sortie.aircraft, _STAYED)
    turns = [alarm for alarm in track.alarms if alarm.subject in _ACTIONS and is_reaction(alarm, track)]
    heights_m = track.poses[:, 2] if track.believed_m is None else sortie.flight.pad.alt_m + track.believed_m
    points = expected.plan.site.frame.to_map(track.poses[:, 0], track.poses[:, 1], heights_m)
    strayed_m = max((expected.off_route_m(point, None) for point in points[track.time_s >= struck_s]), default=0.0)
    return Reaction(
        sortie.id,
        sortie.aircraft,
        _ACTIONS[turns[0].subject] if turns else "carried on",
        turned_s=turns[0].time_s if turns else None,
        down_s=None if track.down_s is None else round(track.down_s, 1),
        strayed_m=round(strayed_m, 2),
    )
