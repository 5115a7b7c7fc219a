"""When a flown station was held, and whom it covered."""

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.coverage import Links, judge_links
from planner.geodesy import angles_between_deg, unit_vectors
from planner.plan import Plan, Uav
from planner.vehicle.timing import SETTLE_S
from sitl.flight.recording import Track
from sitl.verdict.model import LostUser

MAX_GAP_S = 1.0
"""Nothing is known to be covered through a longer silence."""
_LEAST_TOLERANCE = (0.5, 1.0)  # metres and degrees
_STAYS_S = 4.0  # a turn that overshoots passes through its mark in less
_CREEP_S = 1.0
_LINKS_AT_ONCE = 50_000

Span = tuple[float, float]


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


def samples_in(track: Track, span: Span) -> Ints:
    return np.flatnonzero((track.time_s >= span[0]) & (track.time_s <= span[1]))


def judge_window(track: Track, window: Span, uav: Uav, plan: Plan) -> tuple[list[LostUser], float | None]:
    """The users that a UAV did not cover through all of a window, and the weakest link that it gave any user."""
    samples = samples_in(track, window)
    samples = samples[np.isfinite(track.poses[samples]).all(axis=1)]
    times = np.concatenate([window[:1], track.time_s[samples], window[1:]])
    gap = int(np.diff(times).argmax())
    if not len(samples) or times[gap + 1] - times[gap] > MAX_GAP_S:
        reason = f"is not known to be covered: telemetry is missing from {times[gap]:.0f} to {times[gap + 1]:.0f} s"
        return [LostUser(user, uav.id, reason) for user in uav.users], None
    if not uav.users:
        return [], None

    rows = plan.users.rows(uav.users)
    misses, weakest_db = np.zeros(len(rows)), np.inf
    reasons: dict[int, str] = {}
    for part in np.array_split(samples, min(1 + len(samples) * len(rows) // _LINKS_AT_ONCE, len(samples))):
        links = _links(track.poses[part], rows, plan)
        missed = ~links.covered.reshape(len(part), -1)
        misses += missed.sum(axis=0)
        weakest_db = min(weakest_db, float(links.snr_db.min()))
        for user in np.flatnonzero(missed.any(axis=0)).tolist():
            first = int(missed[:, user].argmax())
            reasons.setdefault(user, f"{links.fault(first * len(rows) + user)} at {track.time_s[part[first]]:.0f} s")
    return [
        LostUser(
            uav.users[user], uav.id, f"{reason}, and is lost for {_percent(misses[user] / len(samples))} of the window"
        )
        for user, reason in sorted(reasons.items())
    ], weakest_db


def covered_at(track: Track, times_s: Floats, uav: Uav, plan: Plan) -> Ints:
    """How many of its users a UAV covered at each time."""
    nearest = np.minimum(np.searchsorted(track.time_s, times_s), len(track.time_s) - 1)
    poses = track.poses[nearest]
    known: Bools = (np.abs(track.time_s[nearest] - times_s) <= MAX_GAP_S) & np.isfinite(poses).all(axis=1)
    counts = np.zeros(len(times_s), dtype=np.int64)
    if known.any() and uav.users:
        covered = _links(poses[known], plan.users.rows(uav.users), plan).covered
        counts[known] = covered.reshape(-1, len(uav.users)).sum(axis=1)
    return counts


def _links(poses: Floats, rows: Ints, plan: Plan) -> Links:
    every_pose, every_row = np.repeat(poses, len(rows), axis=0), np.tile(rows, len(poses))
    return judge_links(every_pose, every_row, plan.users, plan.site, plan.settings, measured=True)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"
