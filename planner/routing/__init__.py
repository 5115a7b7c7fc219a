"""From stations to flights: pads, routes, a timetable that keeps the fleet apart, and fences."""

from planner.routing.area import reachable_area
from planner.routing.fleet import Routed, route_fleet

__all__ = ["Routed", "reachable_area", "route_fleet"]
