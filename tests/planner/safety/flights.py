"""One sound sortie, number 7, and the means to spoil it or its site."""

import dataclasses

import numpy as np
import shapely

from planner.flight import Fence
from planner.safety import judge_fleet
from planner.site import Site, Zones
from tests.builders import FRAME, make_users
from tests.planner.routing.scenes import FAR_USER, OPEN, block, flight_through, hills, numbered, place, with_settings
from tests.planner.told import spot


def ring(*corners):
    return tuple((spot.lat, spot.lon) for spot in (place(*corner) for corner in corners))


def box(west, south, east, north):
    return ring((west, south), (east, south), (east, north), (west, north))


FENCE = Fence((box(-50, -90, 250, 90),))


def flight(out=((0, 0, 30),), station=(200, 0, 30), back=None, fence=FENCE, **others):
    return flight_through(out, station, back, fence=fence, **others)


def without_barometer(**settings):
    """The barometer's part in each rule has tests of its own."""
    return with_settings(**{"height_error_percent": 0, **settings})


def judge(one=None, site=OPEN, people=FAR_USER, straight=None, **settings):
    rota = numbered({7: one or flight()})
    return judge_fleet(rota, make_users(people), site, without_barometer(**settings), straight=straight)


def built(*corners):
    return Site(FRAME, buildings=(block(*corners),))


def zoned(*corners):
    """A site with one no-fly box, and a flight that is not fenced off from it."""
    return Site(FRAME, zones=Zones(outside=shapely.box(*corners)))


def pitched(elevation_deg):
    return dataclasses.replace(flight(), station=dataclasses.replace(flight().station, elevation_deg=elevation_deg))


def ridge(height_m):
    return Site(FRAME, terrain=hills(lambda x, y: np.where(x == 100, height_m, 0)))


def leg_of(finding, pad_x=0.0):
    """The part of a `flight` that a finding's time and place fall on."""
    if finding.time_s < 420:
        return "out" if finding.time_s else "take-off"
    return "landing" if abs(spot(finding)[0] - pad_x) < 0.1 else "back"
