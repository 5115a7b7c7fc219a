"""Where a station's antenna was between the samples, and the moments at which its service must be judged."""

import math
from collections.abc import Iterable

import numpy as np

from flight_judge.recording import SAMPLE_S, Track
from planner.arrays import Floats
from planner.findings import Finding
from planner.geodesy import LocalFrame, unit_vectors
from planner.safety.rota import Span

MAX_GAP_S = 1.0
"""Nothing is known through a longer silence."""
STEP_M = 0.05
"""A building's edge may hide a user between two samples, so the piece between them is judged this finely."""
_MOST_STEPS = 40  # a vehicle that moves farther between samples is not hovering
_SAME_POSE = np.repeat([0.01, math.radians(0.05)], 3)  # along each axis: metres, and then the beam's unit vector


class Motion:
    """Each track has the station for a span, and runs straight between samples. Place and aim fall silent apart."""

    def __init__(self, turns: Iterable[tuple[Span, Track]], frame: LocalFrame, events_s: Iterable[float] = ()) -> None:
        self._frame = frame
        self.events_s = np.unique(np.array(list(events_s), dtype=np.float64))
        """Times such as an arrival, at which a gap in the service may change its cause."""
        self._turns = [(span, _Samples(track, frame)) for span, track in turns]

    def poses(self, times_s: Floats) -> Floats:
        """Rows as in `planner.coverage.pose_rows`, with NaN for what is not known."""
        points, beams = np.hsplit(self._state(times_s), 2)
        east, north, up = beams.T
        aims_deg = np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))])
        poses = np.column_stack([*self._frame.from_map(np.nan_to_num(points)), points[:, 2], *aims_deg])
        poses[np.isnan(points[:, 2])] = np.nan
        return poses

    def moments(self, window: Span) -> Floats:
        """A window's ends, each track's moments in its own span, and the middle of each time between two spans."""
        spans = np.array([span for span, _ in self._turns]).reshape(-1, 2).clip(*window)
        between_s = np.array([window[0], *spans.ravel(), window[1]]).reshape(-1, 2).mean(axis=1)
        own_s = [samples.moments().clip(*span) for span, (_, samples) in zip(spans, self._turns, strict=True)]
        return np.unique(
            np.concatenate([np.array(window), spans.ravel(), between_s, *own_s, self.events_s.clip(*window)])
        )

    def why_unknown(self, time_s: float, window: Span) -> Finding:
        """Why there is no whole pose at a time, worded to follow a user's id."""
        code, text = "station-empty", "had no aircraft at its station"
        known_s = np.array([span for span, _ in self._turns]).ravel()
        for (from_s, until_s), samples in self._turns:
            if from_s <= time_s <= until_s:
                code, text, known_s = "no-telemetry", "is not known to be served: telemetry is missing", samples.aimed_s
        from_s = known_s[known_s < time_s].max(initial=window[0])
        until_s = known_s[known_s > time_s].min(initial=window[1])
        return Finding(code, f"{text} from {from_s:.0f} to {until_s:.0f} s", time_s=from_s)

    def differs(self, times_s: Floats, others_s: Floats) -> Floats:
        """Those of the times at which the pose is not that of the matching other time."""
        same = np.isclose(self._state(times_s), self._state(others_s), rtol=0, atol=_SAME_POSE, equal_nan=True)
        return np.asarray(times_s[~same.all(axis=1)])

    def _state(self, times_s: Floats) -> Floats:
        state = np.full((len(times_s), 6), np.nan)
        for (from_s, until_s), samples in self._turns:
            if (rows := (times_s >= from_s) & (times_s <= until_s)).any():
                state[rows, :3] = _along(times_s[rows], samples.placed_s, samples.points)
                state[rows, 3:] = _along(times_s[rows], samples.aimed_s, samples.beams)
        return state


class _Samples:
    def __init__(self, track: Track, frame: LocalFrame) -> None:
        placed, aimed = np.isfinite(track.poses[:, :3]).all(axis=1), np.isfinite(track.poses).all(axis=1)
        self.placed_s, self.points = track.time_s[placed], frame.to_map(*track.poses[placed, :3].T)
        self.aimed_s, self.beams = track.time_s[aimed], unit_vectors(*track.poses[aimed, 3:].T)

    def moments(self) -> Floats:
        """Each sample, each `STEP_M` between samples, and the middle of each silence."""
        steps = np.ceil(np.linalg.norm(np.diff(self.points, axis=0), axis=1) / STEP_M).clip(1, _MOST_STEPS).astype(int)
        piece = np.repeat(np.arange(len(steps)), steps)
        share = (np.arange(len(piece)) - (np.cumsum(steps) - steps)[piece]) / steps[piece]
        times_s = [self.placed_s[piece] + share * np.diff(self.placed_s)[piece]]
        for known_s in (self.placed_s, self.aimed_s):
            times_s.append((known_s[:-1] + np.diff(known_s) / 2)[np.diff(known_s) > MAX_GAP_S])
        return np.concatenate(times_s)


def shared_moments(motions: Iterable[Motion], window: Span) -> Floats:
    """One clock for a fleet: a steady beat, and each vehicle's own moments at which it is not as on the nearest beat.

    Vehicles report out of step, so all their moments together would grow with the fleet, and say nothing more.
    """
    beats_s, step_s = np.linspace(*window, math.ceil((window[1] - window[0]) / SAMPLE_S) + 1, retstep=True)
    times_s = [beats_s]
    for motion in motions:
        own_s = motion.moments(window)
        times_s.append(motion.differs(own_s, beats_s[np.rint((own_s - window[0]) / step_s).astype(int)]))
    return np.unique(np.concatenate(times_s))


def _along(times_s: Floats, known_s: Floats, vectors: Floats) -> Floats:
    found = np.full((len(times_s), 3), np.nan)
    bounds_s = np.concatenate([[-np.inf], known_s, [np.inf]])
    before_s = bounds_s[np.searchsorted(known_s, times_s, "right")]
    after_s = bounds_s[np.searchsorted(known_s, times_s, "left") + 1]
    if (bridged := after_s - before_s <= MAX_GAP_S).any():
        found[bridged] = np.column_stack([np.interp(times_s[bridged], known_s, column) for column in vectors.T])
    return found
