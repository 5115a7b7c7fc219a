"""Small users and plans for tests, made without the search."""

import numpy as np

from planner.flight import Station
from planner.geodesy import GeoPoint, LocalFrame
from planner.plan import Plan, Uav
from planner.settings import Mission, Settings
from planner.site import Site
from planner.users import Users

FRAME = LocalFrame(46.5, 6.6)
SHORT_SERVICE = Settings(mission=Mission(service_min=0.25))


def make_users(points, *, frame=FRAME, azimuth=0.0, elevation=90.0, half_angle=90.0, weight=1.0):
    """Users u1, u2, ... at map points."""
    points = np.array(points, dtype=float).reshape(-1, 3)
    ids = tuple(f"u{n + 1}" for n in range(len(points)))
    return Users(ids, *frame.from_map(points), points[:, 2], azimuth, elevation, half_angle, weight)


def make_plan(uavs=1, *, settings=SHORT_SERVICE, ground_alt_m=0.0):
    """A sound plan on level ground. Stations stand 60 m apart and 25 m up; each looks north-east at three users."""
    from planner.routing import route_fleet

    stations = np.array([[60.0 * n, 0.0, ground_alt_m + 25.0] for n in range(uavs)])
    offsets = np.array([[17.0, 17.0, -23.5], [20.0, 15.0, -23.5], [15.0, 21.0, -23.5]])
    users = make_users(stations[:, None] + offsets)
    site = Site.level(FRAME, ground_alt_m)
    aimed = [Station(place, 45.0, -44.0) for place in FRAME.places(stations)]
    routed = route_fleet(aimed, users, site, settings, (), lambda stage, done: None)
    fleet = tuple(
        Uav(n + 1, users.ids[3 * n : 3 * n + 3], flight, routed.pads_suggested, return_height_m=12.0)
        for n, flight in enumerate(routed.flights)
    )
    return Plan(settings, users, site, GeoPoint(FRAME.lat, FRAME.lon, ground_alt_m), fleet, (), lower_bound=1)
