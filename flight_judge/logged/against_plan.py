"""Logged flights on the fleet's clock, before the judge that `fly` has."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from flight_judge.deviations import judge_place
from flight_judge.expected import Expected
from flight_judge.flown.judge import judge
from flight_judge.flown.verdict import Verdict
from flight_judge.logged.allowances import gauge_percent
from flight_judge.logged.causes import with_causes
from flight_judge.logged.logbook import LoggedFlight
from flight_judge.logged.matching import Match, why_foreign
from flight_judge.recording import NO_ITEM, Track
from planner.findings import Finding, Findings, about
from planner.plan import Plan
from planner.progress import Progress

_START_SEEN_S = 1.5  # the vehicle tells its item and its mode only now and then


@dataclass(frozen=True, slots=True)
class SortieLog:
    """What a sortie's log adds to its `UavResult`. None stands for "not known"."""

    id: int
    log: str | None = None
    system: int | None = None
    late_s: float | None = None
    battery_planned_percent: float | None = None
    """Its predicted time, of `endurance_min`."""
    battery_used_percent: float | None = None
    battery_left_percent: float | None = None
    """These two are by the autopilot's own gauge."""
    watt_hours: float | None = None


def placed(match: Match, zero_s: float) -> Track:
    """From its start, on the fleet's clock and with the folder's item numbers. One with no clock is put on time."""
    track, expected = match.flight.track, match.expected
    kept = track.time_s >= match.start_s
    alarms = track.alarms
    if track.took_off and track.grounded_s is not None:  # back on its pad, the pilot may choose any mode
        alarms = tuple(each for each in alarms if each.code != "left-auto" or (each.time_s or 0) < track.grounded_s)
    track = replace(
        track,
        **{name: getattr(track, name)[kept] for name in ("time_s", "poses", "nose_up_deg", "believed_m")},
        item=np.where(track.item == NO_ITEM, NO_ITEM, track.item - match.added_items)[kept],
        alarms=alarms,
        start_s=match.start_s,
    )
    return track.placed(clock_offset_s(match, zero_s), expected.sortie.flight.pad.alt_m)


def clock_offset_s(match: Match, zero_s: float) -> float:
    """What the fleet's clock read when the flight's own read 0."""
    start_s = match.started_utc_s - zero_s if match.has_clock else match.expected.start_s
    return start_s - match.start_s


def judge_logs(
    plan: Plan,
    sorties: Sequence[Expected],
    matches: Sequence[Match],
    zero_s: float,
    found: Findings,
    progress: Progress,
) -> tuple[Verdict, tuple[SortieLog, ...]]:
    matched = {match.expected: match for match in matches}
    tracks = {each: placed(matched[each], zero_s) if each in matched else None for each in sorties}
    logs = tuple(_sortie_log(each, matched.get(each), tracks[each], found) for each in sorties)
    if missing := [each.sortie.id for each in sorties if each not in matched]:
        who = about("sortie", *missing)
        text = f"no log is of {who}, so service, separation and clearances are not known there"
        found.fault("no-log", text, who, "give the logs of every aircraft")
    found.warnings += _caveats(matches)
    verdict = judge(plan, tracks, found, progress, as_promised=True)
    # What did not land by its log has only been lost sight of, and what began in the air has no start.
    cut = {about("sortie", match.expected.sortie.id) for match in matches if not match.flight.is_whole}
    faults = [
        each for each in verdict.faults if each.code not in ("not-landed", "still-armed") or each.subject not in cut
    ]
    for match in matches:
        if not match.flight.from_ground and (track := tracks[match.expected]):
            tracks[match.expected] = replace(track, start_s=math.inf)
    firmware = ", ".join(sorted({name for each in matches if (name := each.flight.track.mount.firmware)}))
    verdict = replace(verdict, faults=tuple(faults), firmware=firmware or None, true_state=False)
    return with_causes(verdict, tracks, plan), logs


def judge_others(
    flights: Sequence[LoggedFlight],
    matches: Sequence[Match],
    sorties: Sequence[Expected],
    used: set[Path],
    is_recorded_run: bool,
) -> Findings:
    """Flights that were no sortie. One is only a warning if it lies in a `used` file, and the fleet was down.

    A later one of this plan may be the run that counts, unless the judged one is that which `upload` recorded.
    """
    found = Findings()
    spans = [_span_s(match.flight) for match in matches if match.has_clock]
    for flight in flights:
        if flight.left_ground and not any(flight is match.flight for match in matches):
            why, (from_s, until_s) = why_foreign(flight, sorties), _span_s(flight)
            code = "other-plan" if why else "other-run"
            what = f"is not of this plan: it {why}" if why else "is of this plan, but not of the run that was judged"
            text, file = f"the flight {flight.when}in {flight.name} {what}", about("file", str(flight.path))
            if any(from_s < end_s and start_s < until_s for start_s, end_s in spans):
                found.fault(code, f"{text}. It was in the air with the fleet, and its separation was not judged", file)
            elif flight.path not in used:
                found.fault(code, text, file, "leave that log out, or give its own plan")
            elif not (why or is_recorded_run) and any(start_s < from_s for start_s, _ in spans):
                found.fault(code, f"{text}. That run is earlier, and may be a rehearsal", file, "give one run's logs")
            else:
                found.warn(code, text, file)
    return found


def _span_s(flight: LoggedFlight) -> tuple[float, float]:
    utc_s = math.nan if flight.utc_s is None or flight.by_fly else flight.utc_s
    return utc_s, utc_s + float(flight.track.time_s[-1])


def _sortie_log(expected: Expected, match: Match | None, track: Track | None, found: Findings) -> SortieLog:
    """Its findings are added to those `found`."""
    settings, own = expected.plan.settings, Findings()
    vehicle, who = settings.vehicle, about("sortie", expected.sortie.id)
    planned_percent = round(100 * expected.predicted_s / (60 * vehicle.endurance_min), 1)
    log = SortieLog(expected.sortie.id, battery_planned_percent=planned_percent or None)
    if match is None or track is None:
        return log
    flight = match.flight
    log = replace(log, log=str(flight.path), system=flight.system, watt_hours=_watt_hours(flight))
    own.faults += judge_place("off-pad", match.off_pad_m or 0.0, vehicle)
    if flight.utc_s is None:
        own.fault("no-clock", "has no time in its log, so it was put at its planned start, and its timing is not known")
    if not flight.from_ground:
        own.fault("log-cut", "was already in the air when its log began", time_s=track.time_s[0])
    elif match.has_clock and flight.left_ground:
        log = replace(log, late_s=round(track.start_s - expected.start_s, 1) + 0.0)
        if abs(late_s := log.late_s or 0.0) > settings.mission.start_tolerance_s + _START_SEEN_S:
            code, way = ("late-start", "late") if late_s > 0 else ("early-start", "early")
            text = f"started {abs(late_s):.0f} s {way}, past start_tolerance_s ({settings.mission.start_tolerance_s:g})"
            own.warn(code, text, time_s=track.start_s)
    if track.disarm_s is None:
        text = f"was still armed when its log ended, at {track.time_s[-1]:.0f} s, and what it did next is not known"
        own.fault("log-cut", text, time_s=track.time_s[-1])
    if expected.users and flight.left_ground and np.isnan(track.poses[:, 3]).mean() > 0.5:
        remedy = "use the autopilot's .bin, with the camera's bit set in LOG_BITMASK"
        own.warn("aim-unknown", "has a log that mostly does not show where its antenna pointed", remedy=remedy)
    if gauge := gauge_percent(flight):
        log = replace(log, battery_used_percent=round(gauge[0] - gauge[1], 1), battery_left_percent=round(gauge[1], 1))
        if gauge[1] < vehicle.reserve_percent:
            text = f"had {gauge[1]:.0f}% left by its gauge, under reserve_percent ({vehicle.reserve_percent:g})"
            own.fault("reserve-used", text, time_s=track.time_s[-1])
    if flight.left_ground and not flight.by_fly and (not gauge or gauge[1] >= gauge[0]):
        text = "has no battery gauge in its log, or one that never fell, so its reserve is not known"
        own.warn("battery-unknown", text, remedy="check BATT_MONITOR and BATT_CAPACITY")
    found.faults += [fault.after(f"{who} ", subject=who) for fault in own.faults]
    found.warnings += [warning.after(f"{who} ", subject=who) for warning in own.warnings]
    return log


def _watt_hours(flight: LoggedFlight) -> float | None:
    time_s, watts, _ = flight.power[np.isfinite(flight.power[:, 1])].T
    return round(float(np.trapezoid(watts, time_s)) / 3600, 1) if len(watts) > 1 else None


def _caveats(matches: Sequence[Match]) -> Iterator[Finding]:
    texts = {
        "mission-unseen": "the log does not show the mission, so the pad and the route told the sortie",
        "station-clock": "the log has no GNSS time, so the ground station's clock was used",
        "flown-alone": "each was simulated alone, and was put at its planned start",
    }
    chosen = (
        [each for each in matches if each.flight.mission is None],
        [each for each in matches if each.has_clock and not each.flight.on_gnss_time],
        [each for each in matches if each.flight.by_fly],
    )
    for (code, text), some in zip(texts.items(), chosen, strict=True):
        if some:
            who = about("sortie", *(each.expected.sortie.id for each in some))
            yield Finding(code, f"{who}: {text}", who)
