"""Choose where stations hover and aim. docs/method.md explains the methods."""

from planner.placement.instance import Instance, make_instance
from planner.placement.placer import Placement, offer_draft, place
from planner.placement.search.objections import Objection

__all__ = ["Instance", "Objection", "Placement", "make_instance", "offer_draft", "place"]
