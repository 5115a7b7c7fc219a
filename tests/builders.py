"""Small users and plans for tests, made without the search."""

from dataclasses import replace

import numpy as np

from planner.flight import Pose, Return, Sortie
from planner.geodesy import GeoPoint, LocalFrame
from planner.plan import Plan, Station, fleet_of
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
    from planner.routing import Router
    from planner.safety import judge_fleet

    stations = np.array([[60.0 * n, 0.0, ground_alt_m + 25.0] for n in range(uavs)])
    offsets = np.array([[17.0, 17.0, -23.5], [20.0, 15.0, -23.5], [15.0, 21.0, -23.5]])
    users = make_users(stations[:, None] + offsets)
    site = Site.level(FRAME, ground_alt_m)
    aimed = [Pose(place, 45.0, -44.0) for place in FRAME.places(stations)]
    flights = Router(aimed, users, site, settings).route().flights
    own_airspace = judge_fleet(sorties_of(*flights), users, site, settings).sharing.own_airspace
    served = [users.ids[3 * n : 3 * n + 3] for n in range(uavs)]
    return plan_of(flights, served, users, site, settings, pad_suggested=True, own_airspace=own_airspace)


def sorties_of(*flights):
    """Sortie N, by aircraft N to station N, for each flight."""
    return tuple(Sortie(n, n, n, flight, Return(12.0)) for n, flight in enumerate(flights, 1))


def plan_of(flights, served, users, site, settings, *, pad_suggested=False, **others):
    """A plan in which each flight is the one sortie to a station that has these users."""
    rota, home = sorties_of(*flights), GeoPoint(site.frame.lat, site.frame.lon, site.level_alt_m)
    stations = tuple(Station(n + 1, flight.station, tuple(served[n])) for n, flight in enumerate(flights))
    fleet = fleet_of(rota, pad_suggested=pad_suggested)
    return Plan(settings, users, site, home, stations, fleet, rota, **{"uncovered": (), "lower_bound": 1} | others)


def with_rota(plan, rota):
    """The same plan with other sorties, and with the aircraft and first poses that go with them."""
    poses = {sortie.station: sortie.flight.station for sortie in rota if sortie.is_first}
    stations = tuple(replace(each, pose=poses.get(each.id, each.pose)) for each in plan.stations)
    fleet = fleet_of(rota, pad_suggested=any(aircraft.pad_suggested for aircraft in plan.fleet))
    return replace(plan, stations=stations, fleet=fleet, rota=tuple(rota))


def with_flight(plan, number, **changes):
    return with_rota(
        plan, [replace(s, flight=replace(s.flight, **changes)) if s.id == number else s for s in plan.rota]
    )


def with_station(plan, number, **changes):
    return replace(plan, stations=tuple(replace(s, **changes) if s.id == number else s for s in plan.stations))


def codes(findings):
    return [finding.code for finding in findings]
