"""The parameters that decide how a vehicle comes home, and one judge of them for files and for vehicles.

The source is events.cpp, fence.cpp and AP_SmartRTL.cpp of ArduCopter. Names and units are those of 4.6 and earlier.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from planner.flight import Flight
from planner.plan import Plan
from planner.vehicle.timing import CORNER_RADIUS_M, MODEL_ERROR

OFF, LAND = 0, 1
NO_TRANSMITTER_GOES_ON, NO_GROUND_STATION_GOES_ON, LANDING_GOES_ON, PILOT_GOES_ON = 1, 2, 8, 16  # bits of FS_OPTIONS
_LOST_LINK_GOES_ON = NO_TRANSMITTER_GOES_ON | NO_GROUND_STATION_GOES_ON
_ACCURACY_M, _POINTS = 2, 300  # SmartRTL's stock values, with which its corners were measured


class Action(NamedTuple):
    """A parameter that says what a failsafe does."""

    trigger: str
    stock: int
    retrace: int
    """SmartRTL or Land, which flies back along the way that it came."""
    never_straight: tuple[int, ...]
    """The values that cannot end in a straight return, even as a second choice."""
    also_allowed: tuple[int, ...] = ()

    def is_straight(self, value: float) -> bool:
        return value not in self.never_straight


FAILSAFE_ACTIONS = {
    "FS_THR_ENABLE": Action("losing the transmitter", 1, 5, (0, 3, 5, 7)),
    "FENCE_ACTION": Action("a fence breach", 1, 5, (0, 2, 4, 5)),
    "FS_DR_ENABLE": Action("losing GNSS", 2, 4, (0, 1, 4, 5, 7), (OFF, LAND)),
    "FS_GCS_ENABLE": Action("losing the ground station", 0, 4, (0, 4, 5, 7), (OFF,)),
    "BATT_FS_LOW_ACT": Action("a low battery", 0, 4, (0, 1, 4, 5, 7)),
    "BATT_FS_CRT_ACT": Action("a critical battery", 0, 4, (0, 1, 4, 5, 7), (LAND,)),
}
MORE_BATTERIES = {
    name.replace("BATT", f"BATT{number}"): action._replace(also_allowed=(OFF, *action.also_allowed))
    for number in range(2, 10)
    for name, action in FAILSAFE_ACTIONS.items()
    if name.startswith("BATT")
}
_ALL_ACTIONS = FAILSAFE_ACTIONS | MORE_BATTERIES
STOCK_WAY_HOME: dict[str, float] = {name: action.stock for name, action in FAILSAFE_ACTIONS.items()} | {
    "FS_OPTIONS": PILOT_GOES_ON,
    "SRTL_ACCURACY": _ACCURACY_M,
    "SRTL_POINTS": _POINTS,
    "WPNAV_SPEED": 1000,
    "WPNAV_RADIUS": 100 * CORNER_RADIUS_M,
}


class Lapse(NamedTuple):
    """A parameter with which a vehicle would not come home as planned."""

    name: str
    wanted: float
    why: str
    straight: bool = False


def way_home_parameters(plan: Plan, flight: Flight) -> dict[str, float]:
    """What a plan's files set, so that every failsafe retraces the route at the plan's speed.

    The ground station's failsafe is left as the crew has it. Where it is on, five seconds without the link disarm
    every aircraft that waits on its pad.
    """
    actions = {name: action.retrace for name, action in FAILSAFE_ACTIONS.items() if name != "FS_GCS_ENABLE"}
    return actions | {
        "FS_OPTIONS": PILOT_GOES_ON | _options(plan),
        "SRTL_ACCURACY": _ACCURACY_M,
        "SRTL_POINTS": _POINTS,
        "WPNAV_SPEED": round(100 * flight.speed_m_per_s),
        "WPNAV_RADIUS": 100 * CORNER_RADIUS_M,
    }


def flies_straight(values: Mapping[str, float]) -> bool:
    """Whether some failsafe can end in RTL."""
    return any(action.is_straight(values.get(name, OFF)) for name, action in _ALL_ACTIONS.items())


def lapses(values: Mapping[str, float], plan: Plan, flight: Flight) -> list[Lapse]:
    """What is wrong among some values. One that is missing is not judged, and one that is no number is wrong."""
    planned = way_home_parameters(plan, flight)
    found = [*_of_actions(values), *_of_options(values, plan)]
    speed = planned["WPNAV_SPEED"]
    for name, least, most, why in (
        ("SRTL_ACCURACY", 0.1, _ACCURACY_M, "so SmartRTL may not keep to the route"),
        ("SRTL_POINTS", _POINTS, 500, "so SmartRTL may give up, and a failsafe then lands it wherever it is"),
        ("WPNAV_RADIUS", 0, planned["WPNAV_RADIUS"], "so it cuts corners by more than the plan allows for"),
        ("WPNAV_SPEED", speed * (1 - MODEL_ERROR), speed * (1 + MODEL_ERROR), "so a return is not at the plan's speed"),
    ):
        if name in values and not least <= values[name] <= most:
            found.append(Lapse(name, planned[name], why))
    return found


def _options(plan: Plan) -> int:
    return LANDING_GOES_ON if plan.lost_link_returns else LANDING_GOES_ON | _LOST_LINK_GOES_ON


def _of_actions(values: Mapping[str, float]) -> Iterator[Lapse]:
    for name, action in _ALL_ACTIONS.items():
        value = values.get(name, action.retrace)
        if action.is_straight(value):
            yield Lapse(name, action.retrace, f"so {action.trigger} can send it straight home", straight=True)
        elif value not in (action.retrace, *action.also_allowed):
            yield Lapse(name, action.retrace, f"so {action.trigger} does not bring it back along its route")


def _of_options(values: Mapping[str, float], plan: Plan) -> Iterator[Lapse]:
    if (value := values.get("FS_OPTIONS")) is None:
        return
    options = int(value) if math.isfinite(value) else 0
    wanted = options & ~_LOST_LINK_GOES_ON | _options(plan)
    reasons = []
    if not options & LANDING_GOES_ON:
        reasons.append("a failsafe abandons a landing")
    if (options ^ wanted) & _LOST_LINK_GOES_ON:
        reasons.append(f"a lost link may {'not ' if plan.lost_link_returns else ''}turn it back, against the plan")
    if reasons:
        yield Lapse("FS_OPTIONS", wanted, f"so {' and '.join(reasons)}")
