"""The rules that bind each flown track by itself: the site, the autopilot's alarms, the battery and the landing."""

from dataclasses import replace

import numpy as np

from flight_judge.flown.holds import samples_in
from flight_judge.flown.motion import MAX_GAP_S, Span
from flight_judge.flown.verdict import UavResult
from flight_judge.recording import Track
from planner.arrays import Floats, Ints
from planner.findings import Findings
from planner.geodesy import angles_between_deg, unit_vectors
from planner.plan import Plan
from planner.safety import judge_track
from planner.settings import Vehicle
from sitl.flight.sortie import Sortie

_LEAST_STRAY_M = 1.0
_LEAST_CLIMB_M = 0.5
_TIME_TOLERANCE = 0.1
_DRAWN_WITHIN_M = 0.3


def judge_flight(track: Track, points: Floats, sortie: Sortie, plan: Plan, found: Findings) -> UavResult:
    """Judge a track on the fleet's clock, which is also given as map points."""
    uav, start_s = sortie.uav, sortie.flight.start_s
    pad = plan.site.frame.map_points([uav.flight.pad])[0]
    result = UavResult(uav.id, len(uav.users), 0, round(sortie.predicted_s, 1), track=_drawn(track, points))
    faults = [f"{text} at {time_s:.0f} s" for time_s, text in track.alarms]
    faults += judge_track(points, pad, plan.flight_site, plan.settings)
    times = np.concatenate([[start_s], track.time_s, [track.disarm_s or track.time_s[-1]]])
    if (silence_s := np.diff(times).max()) > MAX_GAP_S:
        faults.append(f"sent no position for {silence_s:.1f} s, so its clearances are not known")
    if track.disarm_s is None:
        faults.append(f"had not landed {track.time_s[-1] - start_s:.0f} s after its start")
    elif np.abs(points[:, 2] - pad[2]).max() < _LEAST_CLIMB_M:
        faults.append("never took off, and disarmed itself on its pad")
    else:
        flight_s, landing_m = track.disarm_s - start_s, float(np.linalg.norm(points[-1] - pad))
        faults += _landing_faults(flight_s, landing_m, plan.settings.vehicle)
        if abs(flight_s - sortie.predicted_s) > _TIME_TOLERANCE * flight_s:
            found.warnings.append(
                f"{uav.name} flew for {flight_s:.0f} s, where {sortie.predicted_s:.0f} s was predicted for calm air"
            )
        result = replace(result, flight_s=round(flight_s, 1), landing_error_m=round(landing_m, 2))
    found.faults += [f"{uav.name} {fault}" for fault in faults]
    return result


def _landing_faults(flight_s: float, landing_m: float, vehicle: Vehicle) -> list[str]:
    faults = []
    if landing_m > max(vehicle.position_error_m, _LEAST_STRAY_M):
        faults.append(f"landed {landing_m:.1f} m from its pad")
    if flight_s > 60 * vehicle.usable_min:
        faults.append(
            f"flew for {flight_s / 60:.1f} min, {flight_s / 60 - vehicle.usable_min:.1f} min more than endurance_min "
            f"({vehicle.endurance_min:g}) less its {vehicle.reserve_percent:g}% reserve"
        )
    return faults


def with_station_errors(
    result: UavResult, track: Track, span: Span, sortie: Sortie, plan: Plan, found: Findings
) -> UavResult:
    """Add how far the vehicle was from the plan's station in a span of time, at worst."""
    samples = samples_in(track, span)
    poses = track.poses[samples]
    if not len(poses):
        return result
    station, frame, vehicle = sortie.uav.station, plan.site.frame, plan.settings.vehicle
    place = frame.to_enu(station.position.lat, station.position.lon, station.position.alt_m)
    off_m = float(np.linalg.norm(frame.to_enu(*poses[:, :3].T) - place, axis=1).max())
    aim = unit_vectors(station.azimuth_deg, station.elevation_deg)
    angles_deg = angles_between_deg(unit_vectors(poses[:, 3], poses[:, 4]), aim)
    off_deg = float(np.nanmax(angles_deg)) if np.isfinite(angles_deg).any() else None
    if round(off_m, 1) > vehicle.position_error_m:
        found.warnings.append(
            f"{sortie.uav.name} was {off_m:.1f} m from its planned station, "
            f"more than position_error_m ({vehicle.position_error_m:g})"
        )
    if off_deg is not None and round(off_deg, 1) > vehicle.pointing_error_deg:
        found.warnings.append(
            f"{sortie.uav.name} pointed {off_deg:.1f} deg off its planned aim, "
            f"more than pointing_error_deg ({vehicle.pointing_error_deg:g})"
        )
    # Firmware before 4.6 reports where a servo gimbal was told to point, even when the lean has run it into its stop.
    joint_deg = station.elevation_deg - track.nose_up_deg[samples]
    beyond_deg = np.nanmax(np.abs(joint_deg - joint_deg.clip(vehicle.pitch_min_deg, vehicle.pitch_max_deg)), initial=0)
    if sortie.uav.users and beyond_deg > max(vehicle.pointing_error_deg, 1):
        found.warnings.append(
            f"{sortie.uav.name} leaned so that its antenna needed {beyond_deg:.0f} deg more travel than "
            "pitch_min_deg to pitch_max_deg; a mount with its stops there misses by as much"
        )
    return replace(
        result, position_error_m=round(off_m, 2), pointing_error_deg=None if off_deg is None else round(off_deg, 2)
    )


def _drawn(track: Track, points: Floats) -> tuple[tuple[float, float, float, float], ...]:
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
