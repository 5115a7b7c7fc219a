"""Choose where stations hover and aim. docs/method.md explains the methods."""

from planner.placement.placer import Placement, place

__all__ = ["Placement", "place"]
