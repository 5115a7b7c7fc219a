"""From a fleet's tracks, on the fleet's clock, to its verdict."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from flight_judge.encounters import Encounter, judge_encounters
from flight_judge.expected import Expected
from flight_judge.flown.bad_day import late_mishaps, lost_service, reactions_to, with_bad_day
from flight_judge.flown.holds import held_span
from flight_judge.flown.motion import MAX_GAP_S, Motion
from flight_judge.flown.rehearsal import Mishap, SensorErrors
from flight_judge.flown.track_rules import with_flight, with_station_errors
from flight_judge.flown.verdict import UavResult, Verdict
from flight_judge.flown.window import Held, at_time, judge_window, served_at
from flight_judge.recording import Track
from flight_judge.service import gimbal_doubts, is_network, masts_unseen
from flight_judge.turns import Turns
from mavlink_bridge.formats.plan_folder import has_handovers
from planner.arrays import Floats
from planner.findings import Finding, Findings, about
from planner.flight import Sortie
from planner.plan import Plan
from planner.progress import Progress, silent
from planner.safety import judge_fleet, judge_given
from planner.safety.rota import Span, judge_shifts, shifts_from

_COVERAGE_POINTS = 240
_TOP_ACCEL_M_PER_S2 = 6.0  # at ArduCopter's default limit of 30 degrees of lean
_OF_HOVER = ("position-error", "pointing-error")


def judge(
    plan: Plan,
    flights: Mapping[Expected, Track | None],
    found: Findings,
    progress: Progress = silent,
    chosen: Iterable[Sortie] = (),
    *,
    mishaps: Sequence[Mishap] = (),
    sensors: SensorErrors | None = None,
    as_promised: bool = False,
) -> Verdict:
    """Judge each sortie's track, and all of them together, beside what has been `found` already.

    The `chosen` sorties were to fly; by default, those of `flights`. Any other is taken to keep to the plan exactly.
    After `mishaps`, lost service is no fault. With errors in the `sensors`, a hover outside the plan's allowance is.
    The service begins whenever the fleet is ready, or `as_promised` no later than the plan has it.
    """
    reactions = reactions_to(mishaps, flights)
    of_service = Findings() if reactions else found
    wanted = {sortie.id: sortie.station for sortie in chosen or [each.sortie for each in flights]}
    stations = sorted(set(wanted.values()))
    stand_ins = [sortie for sortie in plan.rota if sortie.id not in wanted and sortie.station in stations]
    rota = [*(each.sortie for each in flights), *stand_ins]
    safety = judge_fleet(rota, plan.users, plan.flight_site, plan.settings, stations)
    flown = {each: track if each.users else track.unaimed() for each, track in flights.items() if track}
    tracks = {each.sortie.id: track for each, track in flown.items()}
    holds = {each.sortie.id: hold for each, track in flown.items() if (hold := held_span(track, each.hold_items, plan))}
    for sortie in stand_ins:
        if hold := safety.shifts.held_s.get(sortie.id):
            holds[sortie.id], tracks[sortie.id] = hold, Track.hovering(sortie.flight.station, hold)

    shifts = shifts_from(holds, rota, stations, plan.settings)
    window: Span | None = shifts.window_s
    if wanted and not has_handovers(plan):
        window = _all_at_once([holds.get(sortie) for sortie in wanted])
    if as_promised:
        first_holds = [holds.get(sortie.id) for sortie in rota if sortie.is_first]
        window = _widened(safety.shifts.window_s, _all_at_once(first_holds))
        shifts = replace(shifts, window_s=window)
    service_s = judge_shifts(shifts, of_service, is_flown=True)
    unflown_s = sum(end_s - start_s for start_s, end_s in shifts.gaps(wanted) if wanted)
    service_s = min(service_s, shifts.window_s[1] - shifts.window_s[0] - unflown_s)
    turns, motions = Turns(plan, safety.shifts), {}
    for station in stations:
        own = [(span, tracks[sortie]) for span, sortie in turns.spans(station, holds) if sortie in tracks]
        matter = [sortie.id for sortie in rota] if plan.gateways else turns.sorties[station]
        events_s = _events_s(matter, tracks, holds, safety.shifts.held_s)
        motions[station] = Motion(own, plan.site.frame, events_s)
    ends_s = [track.time_s[-1] for track in flown.values()]
    masts = plan.masts if len(wanted) == len(plan.rota) else []  # part of a fleet answers only for its own users
    for mast in masts:
        always = (-1.0, max([*ends_s, shifts.window_s[1]]) + 1)
        motions[mast.id] = Motion([(always, Track.hovering(mast.pose, always))], plan.site.frame)
    held = judge_window(motions, window, plan, of_service, progress)

    results: list[UavResult] = []
    for each in flights:
        progress("Judging the telemetry", len(results) / len(flights))
        hold, its = holds.get(each.sortie.id), held[each.sortie.station]
        results.append(_judge_sortie(each, flown.get(each), hold, None if has_handovers(plan) else window, its, found))
        if each in flown and not hold:
            subject, place = about("sortie", each.sortie.id), each.sortie.flight.station.position
            of_service.fault("never-held", f"{subject} never held its station", subject, place=place)
    if reactions and of_service.faults:
        found.warnings.append(lost_service(of_service.faults, service_s))
    found.warnings += late_mishaps(mishaps, flights)
    if sensors:
        found.faults += [each for each in found.warnings if each.code in _OF_HOVER]
        found.warnings[:] = [each for each in found.warnings if each.code not in _OF_HOVER]
    closest = _judge_aircraft(flown, [each.sortie for each in flights if reactions], plan, found)
    # What one punctual flight cannot show: late starts, the failsafe's return, and items that worked by luck.
    found.faults += [fault for each in flights for fault in each.faults]
    found.faults += [fault.after("by the mission files, ") for fault in safety.faults]
    found.faults += judge_given(masts, plan.users, plan.site, plan.settings)
    found.warnings += [warning for each in flights for warning in each.warnings]
    found.warnings += gimbal_doubts({each.sortie.aircraft: track.mount for each, track in flown.items()})

    lost = tuple(user for station in motions for user in held[station].lost)
    users_planned = sum(len(plan.stations[station - 1].users) for station in motions)
    times_s = np.linspace(0, max(ends_s, default=0), _COVERAGE_POINTS if flown else 0).round(1)
    verdict = Verdict(
        simulator="",
        firmware=None,
        wind=None,
        passed=not found.faults,
        users_planned=users_planned,
        users_held=users_planned - len(lost),
        min_separation_m=closest.distance_m if closest else None,
        closest=closest,
        service_s=round(service_s, 1),
        window_s=(round(window[0], 1), round(window[1], 1)) if window else None,
        true_state=all(track.true_state for track in flown.values()),
        uavs_in_plan=len(plan.rota),
        faults=tuple(found.faults),
        warnings=(*_unchecked(plan, wanted, stand_ins), *masts_unseen(masts), *found.warnings),
        lost=lost,
        uavs=tuple(results),
        coverage=tuple(zip(times_s.tolist(), served_at(motions, times_s, plan).tolist(), strict=True)),
        has_cells=bool(plan.areas),
        longest_gap_s=math.ceil(round(100 * max(held[station].longest_gap_s for station in motions), 6)) / 100,
        min_clearance_m=min((each.clearance_m for each in results if each.clearance_m is not None), default=None),
        sensors=sensors,
        gaps=tuple(gap for station in motions for gap in held[station].gaps),
    )
    return with_bad_day(verdict, mishaps, reactions, plan) if mishaps else verdict


def _all_at_once(holds: Sequence[Span | None]) -> Span | None:
    """Where no aircraft is relieved, the service is over when the first one leaves."""
    starts_s, ends_s = zip(*(hold or (math.inf, 0.0) for hold in holds), strict=True)
    return (max(starts_s), min(ends_s)) if max(starts_s) < min(ends_s) else None


def _widened(promised: Span, flown: Span | None) -> Span:
    return (min(promised[0], flown[0]), max(promised[1], flown[1])) if flown else promised


def _events_s(
    sorties: Sequence[int], tracks: Mapping[int, Track], holds: Mapping[int, Span], due: Mapping[int, Span]
) -> Iterable[float]:
    for sortie in sorties:
        yield from holds.get(sortie, ())
        yield from due.get(sortie, ())[:1]
        yield from tracks[sortie].time_s[[0, -1]] if sortie in tracks else ()


def _judge_sortie(
    expected: Expected, track: Track | None, hold: Span | None, window: Span | None, held: Held, found: Findings
) -> UavResult:
    """Its errors are those of its hold, and only those in the window if one is given."""
    sortie, users, own = expected.sortie, len(expected.users), Findings()
    predicted_s = round(expected.predicted_s, 1)
    result = UavResult(sortie.id, users, users - len(held.lost), predicted_s, min_snr_db=held.min_snr_db)
    if expected.plan.settings.mission.relief:  # these released keys are null without it
        result = replace(result, station=sortie.station, aircraft=sortie.aircraft)
    if track:
        result = with_flight(result, track, expected, own)
    if track and hold:
        result = replace(result, settled_s=round(hold[0], 1), left_s=round(hold[1], 1))
        result = with_station_errors(result, track, _all_at_once([hold, window]) or hold, expected, own)
    subject = about("sortie", sortie.id)
    found.faults += [fault.after(f"{subject} ", subject=subject) for fault in own.faults]
    found.warnings += [warning.after(f"{subject} ", subject=subject) for warning in own.warnings]
    return result


def _judge_aircraft(
    flown: Mapping[Expected, Track], standing: Iterable[Sortie], plan: Plan, found: Findings
) -> Encounter | None:
    """Each one's time on its pad between its sorties, and its separation from the others through all of them.

    An aircraft of the `standing` sorties is on its pad if it has no track.
    """
    turnaround_min = plan.settings.mission.turnaround_min
    turns = defaultdict(list)
    paths = {each.aircraft: (np.zeros(1), plan.site.frame.map_points([each.flight.pad])) for each in standing}
    for expected, track in sorted(flown.items(), key=lambda flight: flight[1].time_s[0]):
        turns[expected.sortie.aircraft].append((expected.sortie, track))
    for aircraft, own in sorted(turns.items()):
        for (old, before), (new, after) in pairwise(own):
            if (rest_s := after.time_s[0] - before.time_s[-1]) < 60 * turnaround_min:
                text = f"aircraft {aircraft} had {max(rest_s, 0):.0f} s on its pad between sorties {old.id} and"
                text += f" {new.id}, under turnaround_min ({turnaround_min:g})"
                subject = about("aircraft", aircraft)
                found.fault("short-turnaround", text, subject, place=new.flight.pad, time_s=before.time_s[-1])
        rows = np.vstack([_path(track, plan) for _, track in own])
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        paths[aircraft] = rows[:, 0], rows[:, 1:]
    # Paths are straight between samples, and a vehicle can curve this far from that. A longer silence is a fault.
    step_s = min(max((np.diff(track.time_s).max(initial=0) for track in flown.values()), default=0), MAX_GAP_S)
    bow_m = _TOP_ACCEL_M_PER_S2 * step_s**2 / 8
    closest, faults = judge_encounters(paths, plan, 2 * bow_m)
    found.faults += [at_time(fault, fault.time_s or 0.0) for fault in faults]
    return closest


def _path(track: Track, plan: Plan) -> Floats:
    """Rows of a time and a map point. One that was last heard in the air is not taken to stay there."""
    rows = np.column_stack([track.time_s, plan.site.frame.to_map(*track.poses[:, :3].T)])
    return rows if track.down_s is not None else np.vstack([rows, rows[-1] + [1e-3, np.nan, np.nan, np.nan]])


def _unchecked(plan: Plan, wanted: Mapping[int, int], stand_ins: Sequence[Sortie]) -> Iterable[Finding]:
    if others := [sortie for sortie in plan.rota if sortie.id not in wanted]:
        text = f"Only {len(wanted)} of the plan's {len(plan.rota)} sorties flew: the others' service, their separation"
        subject = about("sortie", *(sortie.id for sortie in others))
        yield Finding("part-of-fleet", f"{text} and the whole fleet's service window were not checked", subject)
    if assumed := others if is_network(plan) else stand_ins:
        subject = about("sortie", *(sortie.id for sortie in assumed))
        text = f"For handovers, backhaul and interference, the plan was taken to be kept exactly by {subject}"
        yield Finding("taken-as-planned", text, subject)
    if has_handovers(plan):
        yield Finding("radios-unseen", "No radio was seen: each handover is taken to be instant, with both on station")
