"""Every flight fits its battery."""

import math
from dataclasses import replace

import numpy as np

from planner.findings import Findings
from planner.flight import Flight
from planner.safety.trajectories import Trajectories
from planner.settings import Settings
from planner.vehicle.relief import LEAST_STINT_S
from planner.vehicle.timing import least_hold_s, longest_flight_s
from planner.wording import option

LONGEST_WAIT_S = 65_535
MAX_LISTED = 10
WORTH_NAMING_S = 30


def judge_endurance(fleet: Trajectories, settings: Settings, found: Findings) -> None:
    if overlong := [row for row, sortie in enumerate(fleet.sorties) if sortie.flight.hold_s > LONGEST_WAIT_S]:
        who = fleet.subject(*overlong)
        found.fault("long-hold", f"{who} must hold for over {LONGEST_WAIT_S} s, the longest loiter of a mission", who)
    vehicle = settings.vehicle
    usable_min, needed_min = vehicle.usable_min, fleet.longest_s / 60
    over = [n for n in np.argsort(-needed_min, kind="stable").tolist() if needed_min[n] > usable_min]
    for n in over[:MAX_LISTED]:
        who, flight = fleet.subject(n), fleet.sorties[n].flight
        text = (
            f"{who} may fly for {needed_min[n]:.1f} min, {_up(needed_min[n] - usable_min):g} min more than "
            f"endurance_min ({vehicle.endurance_min:g}) less its {vehicle.reserve_percent:g}% reserve"
        )
        cures = ", or ".join(_cures(flight, needed_min[n], settings))
        found.fault("endurance", text, who, cures, time_s=flight.start_s + 60 * usable_min)
    if rest := over[MAX_LISTED:]:
        who, over_min = fleet.subject(*sorted(rest)), _up(needed_min[rest[0]] - usable_min)
        found.fault("endurance", f"{who} may also outlast the endurance, by up to {over_min:g} min", who)


def _cures(flight: Flight, needed_min: float, settings: Settings) -> list[str]:
    """The settings that are sure to cure a flight that is too long, and then where its other minutes go, most first."""
    vehicle, mission = settings.vehicle, settings.mission
    cures = [f"raise endurance_min to {_up(needed_min * vehicle.endurance_min / vehicle.usable_min):g}"]
    if mission.relief:
        return cures
    lone = replace(flight, hold_s=math.ceil(least_hold_s(flight, settings) - 60 * mission.service_min) + LEAST_STINT_S)
    if longest_flight_s(lone, settings) <= 60 * vehicle.usable_min and 60 * mission.service_min > LEAST_STINT_S:
        cures.insert(0, "set mission.relief = true, so that fresh aircraft take over")
    shorter_min = math.floor(10 * (mission.service_min - _up(needed_min - vehicle.usable_min)) + 1e-9) / 10
    if shorter_min >= 0.1:
        cures.append(f"lower service_min to {shorter_min:g}")

    calm = replace(settings, mission=replace(mission, wind_slowdown_percent=0))
    travel_s = longest_flight_s(flight, calm) - flight.hold_s
    wind_s = longest_flight_s(flight, settings) - longest_flight_s(flight, calm)
    wind_s += least_hold_s(flight, settings) - least_hold_s(flight, calm)
    costs = [
        (
            wind_s,
            f"lower wind_slowdown_percent ({mission.wind_slowdown_percent:g}) if the day allows, as that costs it",
        ),
        (
            flight.hold_s - least_hold_s(flight, settings),
            f"add to {option('homes')} or spread the pads, as it waits for other aircraft for",
        ),
        (travel_s, "launch nearer its station, as it travels for"),
    ]
    return cures + [
        f"{cure} {cost_s / 60:.1f} min" for cost_s, cure in sorted(costs, reverse=True) if cost_s >= WORTH_NAMING_S
    ]


def _up(minutes: float) -> float:
    return math.ceil(10 * minutes) / 10
