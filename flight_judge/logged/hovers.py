"""Where an autopilot held its place and heading, and how far it then strayed by its own reckoning."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.logged.logbook import LoggedFlight
from planner.arrays import Bools, Floats, Ints
from planner.geodesy import LocalFrame, angles_between_deg, unit_vectors

LEAST_S = 10.0
"""A shorter stay is a pause, and tells little."""

_HOLDING_MODES = [
    getattr(mav, f"COPTER_MODE_{name}") for name in ("AUTO", "GUIDED", "LOITER", "POSHOLD", "BRAKE")
]  # in any other, the pilot holds it or it is on its way home
_SPEEDS_OVER_S = 2.0
_CALM = np.array([0.4, 0.2, 3.0])  # m/s on the level, m/s in height, and deg/s in heading
_GUST_S = 8.0
_SAME = np.array([1.0, 1.0, 5.0])  # metres, metres and degrees: it came back to where it was
_CREEP = np.array([3.0, 3.0, 20.0])  # between a stay's first and last thirds: it was moving slowly
_SWAY_S = 30
_SWAY = np.array([6.0, 4.0, 20.0])  # from its mean: any farther, and it was flown there
_SILENCE_S = 3.0
_OFF_GROUND_M = 0.5


@dataclass(frozen=True, slots=True)
class Hover:
    """Scatter is about the hover's own mean. So no steady error shows in it, and it is only a floor under the error."""

    flight: int
    """Its number in the log, from 1."""
    from_s: float
    """Since the arming."""
    seconds: float
    lat: float
    lon: float
    height_m: float
    """Above where it took off."""
    level_rms_m: float
    level_peak_m: float
    height_rms_m: float
    height_peak_m: float
    position_peak_m: float
    heading_rms_deg: float
    heading_peak_deg: float
    tilt_mean_deg: float
    """The body's steady lean, as into a wind."""
    tilt_rms_deg: float
    tilt_peak_deg: float
    beam_peak_deg: float | None
    """None if the log does not show where the antenna pointed."""
    watts: float | None


class Scatter:
    """A flight's samples whose attitude is known, as each is off the mean of a stretch."""

    def __init__(self, flight: LoggedFlight) -> None:
        known = np.isfinite(flight.attitudes_deg).all(axis=1)
        self._flight, self._poses, self._body_deg = flight, flight.track.poses[known], flight.attitudes_deg[known]
        self.time_s = flight.track.time_s[known]
        points = LocalFrame(*flight.track.poses[0, :2]).to_map(*self._poses[:, :3].T)
        self._states = np.column_stack([points, np.unwrap(self._body_deg[:, 2], period=360)])
        self._is_held = np.isin(flight.modes[known], _HOLDING_MODES) & (np.abs(points[:, 2]) > _OFF_GROUND_M)

    def stays(self) -> list[slice]:
        """Calm stretches. Two are one if it soon came back to the same pose, so that a gust counts as scatter."""
        stays: list[slice] = []
        for held in self._runs(self._is_held):
            joined: list[slice] = []
            for calm in self._runs(self._is_calm(held) | self._sways(held), held.start):
                if joined and self._came_back(joined[-1], calm):
                    joined[-1] = slice(joined[-1].start, calm.stop)
                else:
                    joined.append(calm)
            stays += [stay for stay in joined if np.ptp(self.time_s[stay]) >= LEAST_S and not self._creeps(stay)]
        return stays

    def off_mean(self, stay: slice) -> Floats:
        """Rows of metres on the level, metres in height, and degrees of heading."""
        return _sizes(self._states[stay] - self._states[stay].mean(axis=0))

    def hover(self, number: int, stay: slice) -> Hover:
        time_s, poses, leans_deg = self.time_s[stay], self._poses[stay], self._body_deg[stay, :2]
        level_m, height_m, heading_deg = self.off_mean(stay).T
        tilt_deg = np.linalg.norm(leans_deg - leans_deg.mean(axis=0), axis=1)
        beams = unit_vectors(*poses[np.isfinite(poses).all(axis=1), 3:].T)
        beam_deg = angles_between_deg(beams, beams.mean(axis=0)).max() if 2 * len(beams) > len(poses) else None
        power_s, watts, _ = self._flight.power.T
        watts = watts[(power_s >= time_s[0]) & (power_s <= time_s[-1]) & np.isfinite(watts)]
        lat, lon = poses[len(poses) // 2, :2].round(7).tolist()
        return Hover(
            *(number, round(float(time_s[0]), 1), round(float(np.ptp(time_s)), 1)),
            *(lat, lon, round(float(poses[:, 2].mean()), 1)),
            *_rms_and_peak(level_m),
            *_rms_and_peak(height_m),
            round(float(np.hypot(level_m, height_m).max()), 2),
            *_rms_and_peak(heading_deg),
            round(float(np.linalg.norm(leans_deg.mean(axis=0))), 2),
            *_rms_and_peak(tilt_deg),
            beam_peak_deg=None if beam_deg is None else round(float(beam_deg), 2),
            watts=round(float(watts.mean()), 1) if len(watts) else None,
        )

    def _is_calm(self, held: slice) -> Bools:
        time_s, half_s = self.time_s[held], _SPEEDS_OVER_S / 2
        moves = [
            np.interp(time_s + half_s, self.time_s, each) - np.interp(time_s - half_s, self.time_s, each)
            for each in self._states.T
        ]
        return np.asarray((_sizes(np.column_stack(moves)) / _SPEEDS_OVER_S <= _CALM).all(axis=1))

    def _sways(self, held: slice) -> Bools:
        """In rough air it is never calm, but it stays about one pose through the half minutes before and after."""
        time_s = self.time_s[held]
        beats_s = np.arange(time_s[0], time_s[-1])
        states = np.column_stack([np.interp(beats_s, time_s, each) for each in self._states[held].T])
        sways = np.zeros(len(beats_s) + 1, dtype=np.bool_)
        for beat in range(_SWAY_S, len(beats_s) - _SWAY_S):
            before, after = states[beat - _SWAY_S : beat], states[beat : beat + _SWAY_S]
            means = np.array([before.mean(axis=0), after.mean(axis=0)])
            is_near = (_sizes(np.vstack([before, after]) - means.mean(axis=0)) <= _SWAY).all()
            sways[beat] = is_near and (_sizes(np.diff(means, axis=0)) <= 1.5 * _SAME).all()
        return np.asarray(sways[np.searchsorted(beats_s, time_s)])

    def _runs(self, chosen: Bools, first: int = 0) -> Iterator[slice]:
        """Each unbroken stretch of the chosen samples that is long enough to tell a speed."""
        rows: Ints = first + np.flatnonzero(chosen)
        breaks = (np.diff(rows) > 1) | (np.diff(self.time_s[rows]) > _SILENCE_S)
        for run in np.split(rows, np.flatnonzero(breaks) + 1):
            if len(run) and np.ptp(self.time_s[run]) >= _SPEEDS_OVER_S:
                yield slice(int(run[0]), int(run[-1]) + 1)

    def _came_back(self, before: slice, after: slice) -> bool:
        is_soon = self.time_s[after.start] - self.time_s[before.stop - 1] <= _GUST_S
        return bool(is_soon and (_apart(self._states[before], self._states[after]) <= _SAME).all())

    def _creeps(self, stay: slice) -> bool:
        first, _, last = np.array_split(self._states[stay], 3)
        return bool((_apart(first, last) > _CREEP).any())


def find_hovers(flight: LoggedFlight, number: int) -> list[Hover]:
    scatter = Scatter(flight)
    return [scatter.hover(number, stay) for stay in scatter.stays()]


def _apart(first: Floats, second: Floats) -> Floats:
    return _sizes(np.array([np.median(second, axis=0) - np.median(first, axis=0)]))


def _sizes(changes: Floats) -> Floats:
    """From east, north, up and heading, to on the level, in height and in heading."""
    return np.column_stack([np.hypot(changes[:, 0], changes[:, 1]), np.abs(changes[:, 2:])])


def _rms_and_peak(errors: Floats) -> tuple[float, float]:
    return round(float(np.sqrt(np.mean(errors**2))), 2), round(float(errors.max()), 2)
