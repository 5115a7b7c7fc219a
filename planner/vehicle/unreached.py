"""When an aircraft that nobody can reach is sure to be down."""

import math

from planner.flight import Flight
from planner.settings import Settings
from planner.vehicle.timing import TURN_BACK_S, longest_flight_s, longest_return_s


def latest_landing_s(flight: Flight, settings: Settings) -> int:
    """On the fleet's clock, after a late start, in the worst wind, and with a failsafe at the worst moment."""
    started_by_s = flight.start_s + settings.mission.start_tolerance_s
    return math.ceil(started_by_s + longest_flight_s(flight, settings)) + failsafe_delay_s(flight, settings)


def failsafe_delay_s(flight: Flight, settings: Settings) -> int:
    """What a failsafe on the way home can add. If that is not the way out, SmartRTL goes back by the station."""
    return TURN_BACK_S if flight.comes_back_as_it_went else math.ceil(longest_return_s(flight, settings))
