"""The rules that bind each flown track by itself: the site, the autopilot's alarms, the battery and the landing."""

from dataclasses import replace

import numpy as np

from flight_judge.deviations import judge_aim, judge_place, off_station
from flight_judge.expected import Expected
from flight_judge.flown.bad_day import is_reaction
from flight_judge.flown.motion import MAX_GAP_S
from flight_judge.flown.verdict import UavResult
from flight_judge.flown.window import at_time
from flight_judge.recording import Track
from planner.arrays import Floats, Ints
from planner.findings import Findings
from planner.safety.rota import Span
from planner.safety.track import judge_track, least_clearance_m

_TIME_TOLERANCE = 0.1
_DRAWN_WITHIN_M = 0.3


def with_flight(result: UavResult, track: Track, expected: Expected, found: Findings) -> UavResult:
    """Add what its whole track shows. Findings are worded to follow the sortie's name, here and below."""
    site, settings = expected.plan.flight_site, expected.plan.settings
    points, pad = site.frame.to_map(*track.poses[:, :3].T), site.frame.map_points([expected.planned.flight.pad])[0]
    found.faults += [at_time(alarm, alarm.time_s or 0.0) for alarm in track.alarms if not is_reaction(alarm, track)]
    found.faults += judge_track(points, pad, site, settings)
    if (clearance_m := least_clearance_m(points, pad, site, settings)) is not None:
        result = replace(result, clearance_m=round(clearance_m, 2))
    times_s = np.concatenate([[track.start_s], track.time_s, [track.disarm_s or track.time_s[-1]]])
    if (silence_s := np.diff(times_s).max()) > MAX_GAP_S:
        text = f"sent no position for {silence_s:.1f} s, so its clearances are not known"
        found.fault("silent", text, time_s=times_s[np.diff(times_s).argmax()])
    flight_s, vehicle = float(times_s[-1] - track.start_s), settings.vehicle
    end = {"place": site.frame.places(points[-1:])[0], "time_s": times_s[-1]}
    if track.disarm_s is None and track.grounded_s is not None and track.took_off:
        text = "came down on its pad, but did not detect its landing, and stayed armed with its motors turning"
        found.fault("still-armed", text, None, "", **end)
    elif track.disarm_s is None:
        found.fault("not-landed", f"had not landed {flight_s:.0f} s after its start", None, "", **end)
    elif not track.took_off:
        if track.struck_s is None:
            found.fault("never-took-off", "never took off, and was disarmed on its pad", None, "", **end)
    else:
        landing_m = float(np.linalg.norm(points[-1] - pad))
        found.faults += [fault.but(**end) for fault in judge_place("landing-error", landing_m, vehicle)]
        if flight_s > 60 * vehicle.usable_min:
            text = f"flew for {flight_s / 60:.1f} min, {flight_s / 60 - vehicle.usable_min:.1f} min more than"
            text += f" endurance_min ({vehicle.endurance_min:g}) less its {vehicle.reserve_percent:g}% reserve"
            found.fault("low-battery", text, time_s=track.start_s + 60 * vehicle.usable_min)
        if track.struck_s is None and abs(flight_s - expected.predicted_s) > _TIME_TOLERANCE * flight_s:
            text = f"flew for {flight_s:.0f} s, where {expected.predicted_s:.0f} s was predicted for calm air"
            found.warn("flight-time", text)
        result = replace(result, flight_s=round(flight_s, 1), landing_error_m=round(landing_m, 2))
    return replace(result, track=drawn(track, points))


def with_station_errors(result: UavResult, track: Track, span: Span, expected: Expected, found: Findings) -> UavResult:
    """Add how far the aircraft was from the plan's station in a span of time, at worst."""
    samples = (track.time_s >= span[0]) & (track.time_s <= span[1])
    if not samples.any():
        return result
    station, vehicle, times_s = expected.planned.flight.station, expected.plan.settings.vehicle, track.time_s[samples]
    off_m, off_deg = off_station(track.poses[samples], station, expected.plan.site.frame)
    # The barometer's error shows only in the true height, so a believed one gets no allowance for it.
    baro_m, allowed = expected.plan.baro_m(expected.planned.flight) if track.true_state else 0.0, track.poses[samples]
    allowed[:, 2] -= (allowed[:, 2] - station.position.alt_m).clip(-baro_m, baro_m)
    beyond_m, _ = off_station(allowed, station, expected.plan.site.frame)
    for warning in judge_place("position-error", beyond_m.max(), vehicle):
        found.warnings.append(warning.but(place=station.position, time_s=times_s[beyond_m.argmax()]))
    if np.isfinite(off_deg).any():
        worst = np.nanargmax(off_deg)
        for warning in judge_aim(off_deg[worst], vehicle):
            found.warnings.append(warning.but(place=station.position, time_s=times_s[worst]))
        result = replace(result, pointing_error_deg=round(float(off_deg[worst]), 2))
    # Firmware before 4.6 reports where a servo gimbal was told to point, even when the lean has run it into its stop.
    joint_deg = station.elevation_deg - track.nose_up_deg[samples]
    beyond_deg = np.nanmax(np.abs(joint_deg - joint_deg.clip(vehicle.pitch_min_deg, vehicle.pitch_max_deg)), initial=0)
    if expected.users and beyond_deg > max(vehicle.pointing_error_deg, 1):
        text = f"leaned so that its antenna needed {beyond_deg:.0f} deg more travel than pitch_min_deg to pitch_max_deg"
        found.warn("gimbal-stop", f"{text}; a mount with its stops there misses by as much", place=station.position)
    return replace(result, position_error_m=round(float(off_m.max()), 2))


def drawn(track: Track, points: Floats) -> tuple[tuple[float, float, float, float], ...]:
    rows = np.column_stack([track.time_s, track.poses[:, :3]])[_thinned(track.time_s, points)].tolist()
    return tuple((round(time_s, 2), round(lat, 7), round(lon, 7), round(alt_m, 2)) for time_s, lat, lon, alt_m in rows)


def _thinned(time_s: Floats, points: Floats) -> Ints:
    """The fewest samples between which steady, straight motion is a fair picture (Douglas and Peucker, in time)."""
    kept, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            share = (time_s[first:last] - time_s[first]) / (time_s[last] - time_s[first])
            steady = points[first] + share[:, None] * (points[last] - points[first])
            off_m = np.linalg.norm(points[first:last] - steady, axis=1)
            if off_m.max() > _DRAWN_WITHIN_M:
                kept.add(worst := first + int(off_m.argmax()))
                spans += [(first, worst), (worst, last)]
    return np.array(sorted(kept), dtype=np.int64)
