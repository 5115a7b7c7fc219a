"""Whole plans on made-up sites."""

from planner.options import Options
from planner.pipeline import make_plan
from planner.site import Surveyed
from tests.planner.routing.scenes import DEFAULTS, OPEN, place


def plan(users, site=OPEN, settings=DEFAULTS, homes=(), pads=(), **options):
    homes, pads = (tuple(place(*spot) for spot in spots) for spots in (homes, pads))
    surveyed = Surveyed(site, users, homes, place(0, 0), (), (), pads)
    return make_plan(surveyed, settings, Options(**options))
