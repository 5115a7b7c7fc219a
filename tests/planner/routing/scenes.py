"""Sites, stations and fleets for the routing and safety tests."""

import dataclasses
import itertools
import math

import numpy as np
import shapely
import shapely.affinity

from planner.flight import Flight, Pose, Sortie, Waypoint
from planner.routing import Router
from planner.safety import judge_fleet
from planner.settings import Airspace, Mission, Settings, Vehicle
from planner.site import Building, Site, Terrain, Zones
from planner.site.pad_levels import PadLevels
from planner.vehicle.barometer import Barometer
from tests.builders import FRAME, make_users

DEFAULTS = Settings()
OPEN = Site.level(FRAME)
FAR_USER = [[-900.0, -900.0, 1.5]]
IDEAL = Settings(
    airspace=Airspace(max_height_m=150, separation_m=0, user_clearance_m=0, obstacle_clearance_m=0),
    vehicle=Vehicle(position_error_m=0, endurance_min=math.inf),
)


def place(x, y, z=0.0):
    return FRAME.places(np.array([[x, y, z]], dtype=float))[0]


def poses(points, azimuth, elevation):
    points = np.array(points, dtype=float).reshape(-1, 3)
    return np.column_stack(np.broadcast_arrays(*FRAME.from_map(points), points[:, 2], azimuth, elevation))


def stations_at(points):
    return [Pose(position, 0.0, -60.0) for position in FRAME.places(np.array(points, dtype=float))]


def scattered(count, seed=0):
    rng = np.random.default_rng(seed)
    cells = rng.permutation([(x, y) for x in range(60, 300, 20) for y in range(-120, 120, 20)])[:count]
    return np.column_stack([cells, rng.uniform(15, 70, count)])


def on_map(flight):
    """The pad, the waypoints and the station, in flying order."""
    out, back = ([w.position for w in route] for route in (flight.outbound, flight.inbound))
    return FRAME.map_points([flight.pad, *out, flight.station.position, *back])


def along(flight, step_m=0.25):
    """Points all along the legs that lie between the two columns."""
    legs = itertools.pairwise(on_map(flight)[1:])
    return np.vstack([np.linspace(a, b, int(math.dist(a, b) / step_m) + 2) for a, b in legs])


def flight_through(out, station, back=None, *, pad_alt_m=0.0, wait_s=1, hold_s=420, speed=8.0, **others):
    """A flight through map points, from the pad under the first. It returns the same way unless told otherwise."""
    back = out[::-1] if back is None else back
    outbound = tuple(Waypoint(place(*point), wait_s if n else 0) for n, point in enumerate(out))
    inbound = tuple(Waypoint(place(*point), wait_s if n < len(back) - 1 else 0) for n, point in enumerate(back))
    pad = place(*out[0][:2], pad_alt_m)
    return Flight(pad, outbound, stations_at([station])[0], hold_s, inbound, speed, **others)


def numbered(flights):
    """For flights by number, sortie N by aircraft N to station N."""
    return [Sortie(number, number, number, flight) for number, flight in flights.items()]


def with_settings(base=DEFAULTS, **values):
    tables = {}
    for name in ("airspace", "vehicle", "mission"):
        table = getattr(base, name)
        tables[name] = dataclasses.replace(table, **{k: v for k, v in values.items() if hasattr(table, k)})
    return dataclasses.replace(base, **tables)


def hills(alt_m, half_m=600.0, cells=121):
    """Terrain from a function of x and y."""
    x, y = np.meshgrid(*[np.linspace(-half_m, half_m, cells)] * 2)
    return Terrain.on_map(alt_m(x, y), (-half_m, -half_m, half_m, half_m))


def block(west, south, east, north, roof_m):
    return Building(shapely.box(west, south, east, north), 0.0, roof_m)


def route(points, *, site=OPEN, settings=DEFAULTS, homes=(), people=FAR_USER):
    """Route stations at map points, and judge the flights that came of it."""
    users = make_users(people)
    routed = Router(stations_at(points), users, site, settings, [place(*home) for home in homes]).route()
    flights = {n + 1: flight for n, flight in enumerate(routed.flights) if flight}
    return routed, judge_fleet(numbered(flights), users, site, settings)


def random_scene(seed):
    """Arguments for `route`: hills, towers, zones and users in the air, with stations that only just keep the rules."""
    rng = np.random.default_rng(seed)
    settings = Settings(
        airspace=Airspace(
            max_height_m=rng.choice([40.0, 70.0, 120.0]),
            separation_m=rng.choice([0.0, 8.0, 8.0, 20.0]),
            user_clearance_m=rng.choice([0.0, 10.0, 10.0]),
            obstacle_clearance_m=rng.choice([0.0, 5.0, 5.0, 12.0]),
        ),
        vehicle=Vehicle(
            position_error_m=rng.choice([0.0, 2.0, 2.0, 4.0]),
            speed_m_per_s=rng.choice([3.0, 8.0, 15.0]),
            endurance_min=math.inf,
        ),
        mission=Mission(start_tolerance_s=rng.choice([0.0, 5.0]), wind_slowdown_percent=rng.choice([0.0, 20.0, 50.0])),
    )
    site = _random_site(rng)
    air = settings.airspace
    people = np.column_stack([rng.uniform(-150, 150, (60, 2)), rng.choice([1.5, 1.5, 1.5, 30.0], 60)])
    people[:, 2] += site.ground_alt_m(people)
    lowest_m = max(air.min_height_m, air.obstacle_clearance_m)
    heights_m = np.clip(rng.uniform(0, air.max_height_m + 10, 400), lowest_m, air.max_height_m)
    spots = np.column_stack([rng.normal(0, rng.choice([25, 90]), (400, 2)), heights_m])
    spots[:, 2] += site.ground_alt_m(spots)
    spots = spots[site.zone_gap_m(spots, 50) > max(settings.vehicle.position_error_m, 2) + 0.7]
    baro_m = Barometer.of(settings.vehicle).error_m(site.pad_levels.above_m(spots))
    lowest = spots - np.outer(baro_m, [0, 0, 1])
    room_m = np.minimum(site.building_gap_m(lowest, 50), site.ground_gap_m(lowest, 50))
    chosen = []
    for n in np.flatnonzero(room_m > air.obstacle_clearance_m + 0.01):
        free = (_gaps_m(spots[n], people, baro_m[n]) > air.user_clearance_m).all()
        apart = (_gaps_m(spots[n], spots[chosen], baro_m[n] + baro_m[chosen]) > air.separation_m).all()
        if free and apart and len(chosen) < 14:
            chosen.append(n)
    points = list(spots[chosen])
    homes = rng.uniform(-200, 200, (rng.integers(0, 3), 2))
    homes = homes[site.zone_gap_m(homes, 50) > 10].tolist()
    return {"points": points, "site": site, "settings": settings, "homes": homes, "people": people}


def _gaps_m(spot, others, baro_m):
    east, north, up = (others - spot).T
    return np.hypot(np.hypot(east, north), np.maximum(np.abs(up) - baro_m, 0))


def _random_site(rng):
    terrain, buildings, zones = None, [], Zones()
    if rng.random() < 0.5:
        rise, wave, tilt = rng.uniform(5, 35), rng.uniform(50, 120), rng.uniform(-0.15, 0.15)
        terrain = hills(lambda x, y: 200 + rise * np.sin(x / wave) * np.cos(y / wave) + tilt * x)
    for x, y in rng.uniform(-220, 220, (rng.choice([0, 15, 70]), 2)):
        wide, deep = rng.uniform(6, 35, 2)
        footprint = shapely.affinity.rotate(shapely.box(x, y, x + wide, y + deep), rng.uniform(0, 90))
        base_m = float(Site(FRAME, terrain=terrain).ground_alt_m([x, y]))
        buildings.append(Building(footprint, base_m, base_m + rng.choice([8, 20, 45, 150])))
    if rng.random() < 0.5:
        discs = shapely.buffer(shapely.points(rng.uniform(-200, 200, (rng.integers(1, 9), 2))), rng.uniform(10, 50))
        inside = shapely.Point(0, 0).buffer(300) if rng.random() < 0.5 else None
        zones = Zones(inside, shapely.union_all(discs))
    alts_m = terrain.alt_m if terrain else np.zeros(1)
    levels = PadLevels.everywhere(alts_m.min() - 0.1, alts_m.max() + 0.1)
    return Site(FRAME, terrain=terrain, buildings=tuple(buildings), zones=zones, pad_levels=levels)
