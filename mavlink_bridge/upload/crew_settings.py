"""What a crew must set by hand, since no file can know their battery, their transmitter or their rules."""

import math
from typing import NamedTuple

from mavlink_bridge.upload.parameters import fence_room, safe_parameters
from planner.flight import Sortie
from planner.plan import Plan
from planner.vehicle.barometer import SEA_LEVEL_C, Barometer
from planner.vehicle.timing import longest_return_s

_LEFT_ON_LANDING_PERCENT = 5


class CrewSetting(NamedTuple):
    name: str
    value: float | None
    """None where only the crew knows it."""
    text: str


class Reserve(NamedTuple):
    """What the battery must hold when its failsafe fires, for the way home from the farthest point."""

    minutes: float
    percent: int | None
    """Of its capacity. None where the settings give no endurance."""

    def __str__(self) -> str:
        share = f", which is {self.percent}% of BATT_CAPACITY" if self.percent else ""
        return f"{self.minutes:g} min of flight{share}"


def crew_settings(plan: Plan, sortie: Sortie) -> tuple[CrewSetting, ...]:
    """For all the sorties of this one's aircraft, beyond its parameter file."""
    reserve = low_battery_reserve(plan, sortie)
    battery = f"Set your battery's monitor, and BATT_LOW_MAH and BATT_LOW_VOLT to leave at least {reserve}."
    switch = "Change any RTL on the transmitter's switches to SmartRTL."
    found = [CrewSetting("BATT_LOW_MAH", None, battery), CrewSetting("FLTMODE", None, switch)]
    if barometer_matters(plan, sortie):
        text = (
            f"Set BARO_GND_TEMP to {SEA_LEVEL_C:g} in any weather, then restart the autopilot, or it may fly too low."
        )
        found.append(CrewSetting("BARO_GND_TEMP", SEA_LEVEL_C, text))
    if sortie.flight.fence.inside and "FENCE_ENABLE" not in safe_parameters(plan, sortie):
        room = fence_room(plan, sortie)
        for name, least_m in (("FENCE_ALT_MAX", room.ceiling_m), ("FENCE_RADIUS", room.radius_m)):
            found.append(CrewSetting(name, least_m, f"If your rules allow, make {name} at least {least_m} m."))
        found.append(CrewSetting("FENCE_ENABLE", 1, "Only then set FENCE_ENABLE to 1."))
    return tuple(found)


def low_battery_reserve(plan: Plan, sortie: Sortie) -> Reserve:
    flights = {tuple(each.flight.route): each.flight for each in (*plan.sorties_of(sortie.aircraft), sortie)}
    minutes = max(longest_return_s(flight, plan.settings) for flight in flights.values()) / 60
    endurance_min = plan.settings.vehicle.endurance_min
    percent = math.ceil(100 * minutes / endurance_min) + _LEFT_ON_LANDING_PERCENT
    return Reserve(math.ceil(10 * minutes) / 10, percent if math.isfinite(endurance_min) else None)


def barometer_matters(plan: Plan, sortie: Sortie) -> bool:
    """Whether the aircraft flies so far above or below its pad that this error outgrows the position error."""
    sorties = (*plan.sorties_of(sortie.aircraft), sortie)
    heights_m = [place.alt_m - each.flight.pad.alt_m for each in sorties for place in each.flight.route]
    return bool(Barometer.of(plan.settings.vehicle).error_m(heights_m).any())
