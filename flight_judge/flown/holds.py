"""When a flown station was held."""

import numpy as np

from flight_judge.recording import Track
from planner.arrays import Bools, Floats
from planner.geodesy import angles_between_deg, unit_vectors
from planner.plan import Plan
from planner.safety.rota import Span
from planner.vehicle.timing import SETTLE_S

_LEAST_TOLERANCE = (0.5, 1.0)  # metres and degrees
_STAYS_S = 4.0  # a turn that overshoots passes through its mark in less
_CREEP_S = 1.0


def held_span(track: Track, items: tuple[int, ...], plan: Plan) -> Span | None:
    """From when the vehicle came to rest in the `items` of its hold until it left.

    Rest is judged against where it went on to stay, not against the plan: a wrong station is held too, and loses users.
    """
    loitering = np.flatnonzero(np.isin(track.item, items))
    # A mission that jumps back may loiter twice, and what lies between is no part of a hold.
    run = max(np.split(loitering, np.flatnonzero(np.diff(loitering) > 1) + 1), key=len)
    if not len(run):
        return None
    time_s, poses = track.time_s[run], track.poses[run]
    off = _off_rest(poses, np.arange(len(run)) >= len(run) // 2, plan)
    # A compass that corrects itself moves the aim for minutes. Within the errors allowed for, that is rest too.
    soon = (time_s >= time_s[0] + SETTLE_S) & (time_s < time_s[0] + 2 * SETTLE_S)
    if soon.any() and (off[soon] <= 2).all():
        off = np.fmin(off, _off_rest(poses, soon, plan))
    at_rest = off <= 1
    for rest_s in np.split(np.where(at_rest, time_s, np.nan), np.flatnonzero(np.diff(at_rest)) + 1):
        if rest_s[-1] - rest_s[0] >= _STAYS_S:
            return float(rest_s[0] + _CREEP_S), float(time_s[-1])
    return None


def _off_rest(poses: Floats, stay: Bools, plan: Plan) -> Floats:
    """How far each pose is from the usual one during `stay`, where 1 is half the error that the plan allows for."""
    vehicle = plan.settings.vehicle
    points, beams = plan.site.frame.to_enu(*poses[:, :3].T), unit_vectors(poses[:, 3], poses[:, 4])
    off_m = np.linalg.norm(points - np.median(points[stay], axis=0), axis=1)
    off: Floats = off_m / max(vehicle.position_error_m / 2, _LEAST_TOLERANCE[0])
    if len(aimed := beams[stay][np.isfinite(beams[stay]).all(axis=1)]):
        off_deg = angles_between_deg(beams, np.median(aimed, axis=0))
        off = np.maximum(off, off_deg / max(vehicle.pointing_error_deg / 2, _LEAST_TOLERANCE[1]))
    return off
