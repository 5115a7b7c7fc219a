"""From a fleet's tracks to its verdict. Each vehicle flew alone; here they are put on one clock."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from flight_judge.flown.encounters import Encounter, encounters
from flight_judge.flown.handovers import judge_rota, judge_turnarounds
from flight_judge.flown.holds import held_span
from flight_judge.flown.motion import MAX_GAP_S, Motion, Span
from flight_judge.flown.service import Held, Motions, is_network, judge_window, served_at
from flight_judge.flown.track_rules import judge_flight, with_station_errors
from flight_judge.flown.verdict import NOT_ARDUPILOT, LostUser, UavResult, Verdict
from flight_judge.recording import Track
from planner import flight
from planner.arrays import Floats
from planner.findings import Findings
from planner.plan import Plan
from planner.progress import Progress, silent
from planner.safety import Safety, judge_fleet
from planner.views import Uav
from planner.wording import named
from sitl.conditions import CALM, TOP_AIRSPEED_M_PER_S, Wind
from sitl.flight.sortie import Outcome, Sortie

_COVERAGE_POINTS = 240
_TOP_ACCEL_M_PER_S2 = 6.0  # at ArduCopter's default limit of 30 degrees of lean


def judge(
    plan: Plan,
    sorties: Sequence[Sortie],
    outcomes: Sequence[Outcome],
    wind: Wind | None,
    progress: Progress = silent,
    *,
    stations: Sequence[int] = (),
    grounded: Sequence[str] = (),
) -> Verdict:
    """Judge the outcome of each sortie, and all of them together.

    `stations` were to be held; by default, those of the sorties. `grounded` says why any other sortie was not flown.
    """
    found = Findings(faults=list(grounded))
    stations = stations or sorted({sortie.uav.station_id for sortie in sorties})
    planned = [flight.Sortie(s.uav.id, s.uav.station_id, s.uav.aircraft, s.flight) for s in sorties]
    rota = {each.id: each for each in planned} if plan.sorties else None
    safety = judge_fleet(planned, plan.users, plan.flight_site, plan.settings, stations)

    tracks = _on_one_clock(sorties, outcomes, found)
    paths = {uav: (track.time_s, plan.site.frame.to_map(*track.poses[:, :3].T)) for uav, track in tracks.items()}
    holds = _holds(sorties, tracks, plan)
    own_motions = {uav: Motion(track, plan.site.frame) for uav, track in tracks.items()}
    motions: Motions = own_motions
    window: Span | None
    if rota:
        window, service_s, motions = judge_rota(rota, stations, holds, own_motions, safety.shifts, plan.settings, found)
        judge_turnarounds(rota, tracks, plan.settings, found)
    else:
        window = _service_window(list(stations), holds, plan, found)
        service_s = window[1] - window[0] if window else 0.0
    if window:
        held = judge_window(motions, window, plan, found, progress)
    else:
        held = {sortie.uav.id: _without_window(sortie.uav, plan) for sortie in sorties}
    gap_s = max(held[station].longest_gap_s for station in stations)
    lost = tuple(user for station in stations for user in held[station].lost)
    users_planned = sum(len(plan.uavs[station - 1].users) for station in stations)

    results: list[UavResult] = []
    for sortie in sorties:
        progress("Judging the telemetry", len(results) / len(sorties))
        uav = sortie.uav
        result = UavResult(uav.id, len(uav.users), 0, round(sortie.predicted_s, 1))
        if track := tracks.get(uav.id):
            result = judge_flight(track, paths[uav.id][1], sortie, plan, found)
        if hold := holds.get(uav.id):
            result = replace(result, settled_s=round(hold[0], 1), left_s=round(hold[1], 1))
            result = with_station_errors(result, tracks[uav.id], hold if rota else window or hold, sortie, plan, found)
        if uav.duty:
            result = replace(result, station=uav.duty.station, aircraft=uav.duty.aircraft)
        its = held[uav.station_id]
        results.append(replace(result, users_held=len(uav.users) - len(its.lost), min_snr_db=its.min_snr_db))

    closest = _judge_separation(paths, {sortie.uav.id: sortie.uav.aircraft for sortie in sorties}, plan, found)
    _judge_files(sorties, safety, found)
    firmwares = {outcome.firmware for outcome in outcomes}
    firmware = None if None in firmwares else ", ".join(sorted(map(str, firmwares)))
    true_state = all(track.true_state for track in tracks.values())
    return Verdict(
        simulator="ardupilot" if firmware else "builtin",
        firmware=firmware,
        passed=not found.faults,
        users_planned=users_planned,
        users_held=users_planned - len(lost),
        min_separation_m=closest.distance_m if closest else None,
        closest=closest,
        service_s=round(service_s, 1),
        window_s=(round(window[0], 1), round(window[1], 1)) if window else None,
        true_state=true_state,
        wind=wind,
        uavs_in_plan=len(plan.missions),
        faults=tuple(found.faults),
        warnings=(*_caveats(len(stations), plan, firmware, true_state, wind), *found.warnings),
        lost=lost,
        uavs=tuple(results),
        coverage=_coverage(tracks, motions, len(stations), plan),
        has_cells=bool(plan.areas),
        longest_gap_s=math.ceil(round(100 * gap_s, 6)) / 100,
    )


def _on_one_clock(sorties: Sequence[Sortie], outcomes: Sequence[Outcome], found: Findings) -> dict[int, Track]:
    tracks = {}
    for sortie, outcome in zip(sorties, outcomes, strict=True):
        if outcome.track and len(outcome.track.time_s):
            track = outcome.track.placed(sortie.flight.start_s, sortie.flight.pad.alt_m)
            if not sortie.uav.users:  # a relay's backhaul steers itself, so its aim is nothing to judge
                track = replace(track, poses=track.poses * [1, 1, 1, np.nan, np.nan])
            tracks[sortie.uav.id] = track
        else:
            found.faults.append(f"{sortie.uav.name} {outcome.refusal or 'sent no position'}")
    found.warnings += sorted({doubt for track in tracks.values() if (doubt := track.mount.doubt)})
    return tracks


def _holds(sorties: Sequence[Sortie], tracks: Mapping[int, Track], plan: Plan) -> dict[int, Span]:
    holds = {}
    for sortie in sorties:
        track = tracks.get(sortie.uav.id)
        if track and (hold := held_span(track, sortie.hold_items, plan)):
            holds[sortie.uav.id] = hold
    return holds


def _service_window(uavs: list[int], holds: Mapping[int, Span], plan: Plan, found: Findings) -> Span | None:
    if absent := [uav for uav in uavs if uav not in holds]:
        found.faults.append(f"{named(absent)} never held a station, so there was no service window and no user is held")
        return None
    late, early = max(holds, key=lambda uav: holds[uav][0]), min(holds, key=lambda uav: holds[uav][1])
    start_s, end_s, wanted_s = holds[late][0], holds[early][1], 60 * plan.settings.mission.service_min
    if end_s - start_s < wanted_s:
        found.faults.append(
            f"all stations were held together for only {max(end_s - start_s, 0):.1f} s of the {wanted_s:g} s asked: "
            f"UAV {late} settled at {start_s:.0f} s, and UAV {early} left at {end_s:.0f} s"
        )
    return (start_s, end_s) if end_s > start_s else None


def _without_window(uav: Uav, plan: Plan) -> Held:
    lost = tuple(LostUser(user, uav.id, "had no service window") for user in uav.users)
    return Held(lost, None, 60 * plan.settings.mission.service_min if lost else 0.0)


def _judge_separation(
    paths: Mapping[int, tuple[Floats, Floats]], aircraft: Mapping[int, int], plan: Plan, found: Findings
) -> Encounter | None:
    least_m = plan.settings.airspace.separation_m
    # Paths are straight between samples, and a vehicle can curve this far from that. A longer silence is a fault.
    step_s = min(max((np.diff(time_s).max(initial=0) for time_s, _ in paths.values()), default=0), MAX_GAP_S)
    bow_m = _TOP_ACCEL_M_PER_S2 * step_s**2 / 8
    needed_m = least_m + 2 * bow_m
    whole = {}
    for number in sorted({aircraft[uav] for uav in paths}):
        time_s, points = map(
            np.concatenate, zip(*(paths[uav] for uav in paths if aircraft[uav] == number), strict=True)
        )
        order = np.argsort(time_s, kind="stable")
        whole[number] = time_s[order], points[order]
    close = encounters(whole, needed_m)
    found.faults += [
        f"{'aircraft {} and {}'.format(*each.uavs) if plan.sorties else named(each.uavs)} "
        f"came within {each.distance_m:.2f} m of each other at {each.time_s:.0f} s, "
        f"under separation_m ({least_m:g}) and the {2 * bow_m:.2f} m that they may stray between samples"
        for each in close
        if each.distance_m < needed_m
    ]
    return Encounter(round(close[0].distance_m, 2), round(close[0].time_s, 1), close[0].uavs) if close else None


def _judge_files(sorties: Sequence[Sortie], safety: Safety, found: Findings) -> None:
    """What one punctual flight cannot show: late starts, the failsafe's return, and items that worked by luck."""
    found.faults += [fault for sortie in sorties for fault in sortie.faults]
    found.faults += [f"by the mission files, {fault}" for fault in safety.faults]
    found.warnings += [warning for sortie in sorties for warning in sortie.warnings]


def _caveats(flown: int, plan: Plan, firmware: str | None, true_state: bool, wind: Wind | None) -> list[str]:
    upwind_m_per_s = max(TOP_AIRSPEED_M_PER_S - (wind or CALM).speed_m_per_s, 0)
    slowest_m_per_s = plan.settings.vehicle.speed_m_per_s * (1 - plan.settings.mission.wind_slowdown_percent / 100)
    caveats = []
    if not firmware:
        caveats.append(NOT_ARDUPILOT)
    if flown < len(plan.uavs):
        caveats.append(
            f"Only {flown} of the plan's {len(plan.uavs)} {'stations were flown' if plan.sorties else 'UAVs flew'}: "
            "the others' users, their separation and the whole fleet's service window were not checked"
        )
    if flown < len(plan.uavs) and is_network(plan):
        caveats.append(
            "For backhaul and interference, the UAVs that did not fly were taken to hold their planned stations exactly"
        )
    if len(plan.sorties) > len(plan.uavs):
        caveats.append(
            "No radio was simulated: each handover is taken to be instant, while both aircraft are on station"
        )
    if upwind_m_per_s < slowest_m_per_s:
        caveats.append(
            f"The simulated airframe makes only {upwind_m_per_s:.1f} m/s against this air, and the plan's times count "
            f"on {slowest_m_per_s:.1f} m/s (speed_m_per_s less wind_slowdown_percent)"
        )
    if not true_state:
        caveats.append("The simulator gave no true state, so errors in the autopilot's own estimate are not seen")
    return caveats


def _coverage(tracks: Mapping[int, Track], motions: Motions, flown: int, plan: Plan) -> tuple[tuple[float, int], ...]:
    # A UAV that failed to fly must not pass for one that was left out, and is taken to be on its station.
    if not tracks or (is_network(plan) and len(motions) < flown):
        return ()
    times_s = np.linspace(0, max(track.time_s[-1] for track in tracks.values()), _COVERAGE_POINTS).round(1)
    return tuple(zip(times_s.tolist(), served_at(motions, times_s, plan).tolist(), strict=True))
