"""From stations to flights: pads, routes, a timetable that keeps the fleet apart, and fences."""

from planner.routing.fleet import Routed, route_fleet
from planner.routing.given_pads import require_usable_pads
from planner.routing.regions import reachable_area

__all__ = ["Routed", "reachable_area", "require_usable_pads", "route_fleet"]
