"""The rules of time: all stations are held together for long enough, and every flight fits its battery."""

import math
from collections.abc import Mapping

import numpy as np

from planner.findings import Findings
from planner.flight import Flight
from planner.safety.trajectories import Trajectories
from planner.settings import Settings
from planner.vehicle.timing import SETTLE_S
from planner.wording import named

LONGEST_WAIT_S = 65_535
MAX_LISTED = 10


def judge_service(flights: Mapping[int, Flight], fleet: Trajectories, settings: Settings, found: Findings) -> float:
    """Returns the time for which every vehicle is sure to be on station and settled."""
    last, first = int(fleet.arrived_by_s.argmax()), int(fleet.stays_until_s.argmin())
    service_s = max(float(fleet.stays_until_s[first] - fleet.arrived_by_s[last]) - SETTLE_S, 0.0)
    wanted_s = 60 * settings.mission.service_min
    if service_s < wanted_s:
        late, early = fleet.ids[last], fleet.ids[first]
        found.faults.append(
            f"all stations are sure to be held together for only {service_s:.0f} s of the {wanted_s:.0f} s asked: "
            f"UAV {late} may settle at {fleet.arrived_by_s[last] + SETTLE_S:.0f} s, "
            f"and UAV {early} may leave at {fleet.stays_until_s[first]:.0f} s; lengthen its hold"
        )
    if overlong := [uav for uav in fleet.ids if flights[uav].hold_s > LONGEST_WAIT_S]:
        found.faults.append(f"{named(overlong)} must hold for over {LONGEST_WAIT_S} s, the longest loiter of a mission")
    return service_s


def judge_endurance(flights: Mapping[int, Flight], fleet: Trajectories, settings: Settings, found: Findings) -> None:
    vehicle, service_min = settings.vehicle, settings.mission.service_min
    usable_min, needed_min = vehicle.usable_min, fleet.longest_s / 60
    over = [n for n in np.argsort(-needed_min, kind="stable").tolist() if needed_min[n] > usable_min]
    for n in over[:MAX_LISTED]:
        uav, excess_min = fleet.ids[n], _up(needed_min[n] - usable_min)
        hold_min = flights[uav].hold_s / 60
        cures = [f"raise endurance_min to {_up(needed_min[n] * vehicle.endurance_min / usable_min):g}"]
        if service_min - excess_min >= 0.1:
            cures.append(f"lower service_min to {math.floor(10 * (service_min - excess_min) + 1e-9) / 10:g}")
        if hold_min - service_min > max(excess_min, 3):
            cures.append(f"add a --home, as it waits {hold_min - service_min:.1f} min for other UAVs")
        elif needed_min[n] - hold_min > max(excess_min, 5):
            cures.append(f"launch nearer its station, as it travels for {needed_min[n] - hold_min:.1f} min")
        found.faults.append(
            f"UAV {uav} may fly for {needed_min[n]:.1f} min, {excess_min:g} min more than endurance_min "
            f"({vehicle.endurance_min:g}) less its {vehicle.reserve_percent:g}% reserve; {', or '.join(cures)}"
        )
    if rest := over[MAX_LISTED:]:
        found.faults.append(
            f"{named(sorted(fleet.ids[n] for n in rest))} may also outlast the endurance, "
            f"by up to {_up(needed_min[rest[0]] - usable_min):g} min"
        )


def _up(minutes: float) -> float:
    return math.ceil(10 * minutes) / 10
