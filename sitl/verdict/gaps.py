"""What happens between the samples of a service window, and how long a user goes without service."""

from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.coverage import judge_links
from planner.geodesy import unit_vectors
from planner.plan import Plan
from sitl.flight.recording import Track
from sitl.verdict.service import MAX_GAP_S, Span, samples_in

STEP_M = 0.05
"""A building's edge may hide a user between two samples, so the piece between them is judged this finely."""
_MOST_STEPS = 40  # a vehicle that moves farther between samples is not hovering


def filled(track: Track, window: Span, plan: Plan) -> Track:
    """The track's poses in a window, with more on the straight pieces between samples and at the window's ends.

    Nothing is added in a silence of over `MAX_GAP_S`.
    """
    known = np.isfinite(track.poses).all(axis=1)
    time_s, poses = track.time_s[known], track.poses[known]
    if len(time_s) < 2:
        return track
    points = plan.site.frame.to_map(*poses[:, :3].T)
    steps = np.ceil(np.linalg.norm(np.diff(points, axis=0), axis=1) / STEP_M).clip(1, _MOST_STEPS).astype(int)
    pieces = np.flatnonzero((np.diff(time_s) <= MAX_GAP_S) & (time_s[1:] >= window[0]) & (time_s[:-1] <= window[1]))
    between = [np.linspace(time_s[n], time_s[n + 1], steps[n] + 1).clip(*window) for n in pieces]
    at_s = np.unique(np.concatenate([time_s[(time_s >= window[0]) & (time_s <= window[1])], *between]))

    def along(columns: Floats) -> Floats:
        return np.column_stack([np.interp(at_s, time_s, column) for column in columns.T])

    places = along(points)
    east, north, up = along(unit_vectors(poses[:, 3], poses[:, 4])).T
    aims_deg = np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))])
    rows = np.column_stack([*plan.site.frame.from_map(places), places[:, 2], *aims_deg])
    before = np.searchsorted(track.time_s, at_s, side="right") - 1
    return replace(track, time_s=at_s, poses=rows, nose_up_deg=track.nose_up_deg[before], item=track.item[before])


def longest_gap_s(track: Track, window: Span, user: str, plan: Plan) -> float:
    """The longest that a user was not known to be covered: from the last pose that covered it to the next.

    If the window is shorter than the service that was asked for, nobody is served for the rest of that time.
    """
    samples = samples_in(track, window)
    samples = samples[np.isfinite(track.poses[samples]).all(axis=1)]
    rows = np.repeat(plan.users.rows([user]), len(samples))
    covered = judge_links(track.poses[samples], rows, plan.users, plan.site, plan.settings, measured=True).covered
    end_s = max(window[1], window[0] + 60 * plan.settings.mission.service_min)
    spans_s = np.diff([window[0], *track.time_s[samples[covered]], end_s])
    missed_between = np.diff([-1, *np.flatnonzero(covered), len(samples)]) > 1
    return float(spans_s[missed_between | (spans_s > MAX_GAP_S)].max(initial=end_s - window[1]))
