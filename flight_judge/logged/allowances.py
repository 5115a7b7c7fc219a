"""What logs mean for the settings. They show only what the autopilot believed, so they never make a plan bolder."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from flight_judge.flown.verdict import UavResult
from flight_judge.logged.hovers import Hover
from flight_judge.logged.logbook import ON_GROUND, LoggedFlight
from planner.settings import Vehicle

_LEAST_USE_PERCENT = 10  # a gauge counts in whole percent, so less tells too little
_MOST_ERRORS = {"position_error_m": 100, "pointing_error_deg": 89}  # that the settings take


@dataclass(frozen=True, slots=True)
class Allowance:
    """One of the settings in [vehicle]."""

    setting: str
    before: float
    """The plan's, or else the default."""
    measured: float | None
    value: float
    """The more cautious of the two."""


def allowances(
    vehicle: Vehicle, flights: Iterable[LoggedFlight], hovers: Sequence[Hover], sorties: Sequence[UavResult]
) -> tuple[Allowance, ...]:
    """With no word of a gimbal, the antenna is taken to turn with the heading, and to cancel any tilt."""
    off_m = [*(each.position_peak_m for each in hovers), *(each.position_error_m for each in sorties)]
    off_deg = [each.heading_peak_deg if each.beam_peak_deg is None else each.beam_peak_deg for each in hovers]
    lasts_min = min((minutes for each in flights if (minutes := _endurance_min(each))), default=None)
    endurance_min = min(vehicle.endurance_min, max(math.floor(lasts_min), 1)) if lasts_min else vehicle.endurance_min
    return (
        _error("position_error_m", vehicle.position_error_m, off_m),
        _error("pointing_error_deg", vehicle.pointing_error_deg, [*off_deg, *(s.pointing_error_deg for s in sorties)]),
        Allowance("endurance_min", vehicle.endurance_min, lasts_min, endurance_min),
    )


def lines_to_paste(found: Iterable[Allowance], *, has_plan: bool) -> str:
    lines = ["[vehicle]"]
    for each in found:
        is_endurance = each.setting == "endurance_min"
        if each.measured is None:
            why = f"no flight used {_LEAST_USE_PERCENT}% of a gauged battery" if is_endurance else "no hover was found"
            lines.append(f"# {each.setting}: keep yours, as {why}")
            continue
        if is_endurance:
            why = f"by its gauge, a battery lasts {each.measured:g} min"
        else:
            why = f"the error is at least {each.measured:g}"
        if each.value == each.before and not has_plan:  # pasted, the default would undo a more cautious setting
            bound = "more" if is_endurance else "less"
            lines.append(f"# {each.setting}: {why}; keep yours, unless it is {bound}")
            continue
        change = "kept" if each.value == each.before else "lowered" if is_endurance else "raised"
        change += "" if has_plan else f" from the default of {each.before:g}"
        own = "" if has_plan else f"; keep yours if it is {'lower' if is_endurance else 'higher'}"
        lines.append(f"{each.setting} = {each.value:g}  # {change}: {why}{own}")
    return "\n".join(lines)


def gauge_percent(flight: LoggedFlight) -> tuple[float, float] | None:
    """What the battery's gauge had left at first and at last."""
    left = flight.power[np.isfinite(flight.power[:, 2]), 2]
    return (float(left[0]), float(left[-1])) if len(left) else None


def _error(setting: str, before: float, peaks: Iterable[float | None]) -> Allowance:
    measured = max((peak for peak in peaks if peak is not None), default=None)
    needed = min(math.ceil(round(10 * (measured or 0), 6)) / 10, _MOST_ERRORS[setting])
    return Allowance(setting, before, measured, needed if (measured or 0) > before else before)


def _endurance_min(flight: LoggedFlight) -> float | None:
    """From how fast the gauge fell in the air, until it showed empty."""
    aloft_s, (time_s, _, left) = flight.track.time_s[flight.modes != ON_GROUND], flight.power.T
    counts = (time_s >= aloft_s.min(initial=np.inf)) & (time_s <= aloft_s.max(initial=0)) & (left > 0)
    if not counts.any() or (used := left[counts][0] - left[counts][-1]) < _LEAST_USE_PERCENT:
        return None
    return round(float(np.ptp(time_s[counts]) / 60 * 100 / used), 1)
