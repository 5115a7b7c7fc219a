"""From stations to flights: pads, routes that keep the fleet apart or else a timetable that does, and fences."""

from planner.routing.fleet import Routed, Router
from planner.routing.given_pads import require_usable_pads
from planner.routing.launch_levels import launch_levels
from planner.routing.regions import reachable_area

__all__ = ["Routed", "Router", "launch_levels", "reachable_area", "require_usable_pads"]
