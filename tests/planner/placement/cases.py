"""Seeded surveys, and a brute-force planner that shares no code with the search."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from planner import radio
from planner.coverage import judge_links, judge_stations
from planner.geodesy import unit_vectors
from planner.options import Options
from planner.placement import Objection, make_instance, place
from planner.settings import Airspace, Radio, Settings, Vehicle
from planner.site import Site, Surveyed
from tests.builders import FRAME, make_users
from tests.planner.routing.scenes import place as spot
from tests.planner.routing.scenes import poses

OPEN = Site.level(FRAME)
DEFAULTS = Settings()
IDEAL = Settings(
    radio=Radio(atmosphere=False),
    airspace=Airspace(max_height_m=150, separation_m=0, user_clearance_m=0, obstacle_clearance_m=0),
    vehicle=Vehicle(pitch_max_deg=90, position_error_m=0, pointing_error_deg=0),
)


def changed(settings, table, **values):
    return replace(settings, **{table: replace(getattr(settings, table), **values)})


NO_BAROMETER = changed(DEFAULTS, "vehicle", height_error_percent=0)


def cloud(seed, count, side=110.0, views=(50, 150), frame=FRAME, middle=(0, 0)):
    """Users in the air who look in all directions."""
    rng = np.random.default_rng(seed)
    points = rng.uniform([0, 0, 15], [side, side, 90], (count, 3)) + np.array([*middle, 0])
    angles = {"azimuth": rng.uniform(0, 360, count), "elevation": rng.uniform(-30, 90, count)}
    return make_users(points, frame=frame, half_angle=rng.uniform(*views, count), **angles)


def crowd(seed, count, side, weight=1.0):
    points = np.random.default_rng(seed).uniform([0, 0, 1.5], [side, side, 1.5], (count, 3))
    return make_users(points, weight=weight)


def place_users(users, site, settings, options, *, deadline=None, unreachable=lambda stations: ()):
    instance = make_instance(Surveyed(site, users, (), spot(0, 0), (), ()), settings, options, deadline)
    return place(instance, lambda made: Objection([made.stations[row] for row in unreachable(made.stations)]))


def placed(users, settings=DEFAULTS, site=OPEN, **options):
    """A placement, after checking all that must hold of any."""
    result = place_users(users, site, settings, Options(**options))
    assert_sound(result, users, site, settings)
    return result


def assert_sound(result, users, site, settings):
    air, vehicle = settings.airspace, settings.vehicle
    listed = [*itertools.chain(*result.served), *(user.id for user in result.uncovered)]
    assert sorted(listed) == sorted(users.ids)
    assert all(result.served)
    assert judge_stations(result.stations, result.served, users, site, settings).covered.all()
    assert result.lower_bound <= len(result.stations)
    points = site.frame.map_points([station.position for station in result.stations])
    people = site.frame.to_map(users.lat, users.lon, users.alt_m)
    for n, (station, point) in enumerate(zip(result.stations, points, strict=True)):
        assert station.elevation_deg == round(station.elevation_deg)
        assert vehicle.pitch_min_deg <= station.elevation_deg <= vehicle.pitch_max_deg
        assert air.min_height_m - 0.011 <= point[2] - site.ground_alt_m(point) <= air.max_height_m + 0.011
        assert np.linalg.norm(people - point, axis=1).min() >= air.user_clearance_m
        assert np.linalg.norm(points[:n] - point, axis=1).min(initial=np.inf) >= air.separation_m
        assert site.building_gap_m(point, 100) >= air.obstacle_clearance_m
        assert site.zone_gap_m(point, 100) > vehicle.position_error_m


def random_groups(users, settings, seed, points=2500):
    """The groups, as rows of booleans, that random allowed poses over level ground cover."""
    rng, air, vehicle = np.random.default_rng(seed), settings.airspace, settings.vehicle
    people, reach = FRAME.to_map(users.lat, users.lon, users.alt_m), radio.range_m(settings.radio)
    spots = people[rng.integers(len(users), size=points)] + rng.uniform(-reach, reach, (points, 3))
    spots = spots[(spots[:, 2] >= air.min_height_m) & (spots[:, 2] <= air.max_height_m)]
    rays = people - spots[:, None]
    distance = np.linalg.norm(rays, axis=2)
    rays /= distance[..., None]
    swing = np.arcsin(np.minimum(vehicle.position_error_m / distance, 1))
    off_view = np.arccos(-(rays * unit_vectors(users.view_azimuth_deg, users.view_elevation_deg)).sum(axis=2))
    seen = (distance + vehicle.position_error_m <= reach) & (off_view + swing <= np.radians(users.view_half_angle_deg))
    seen &= distance.min(axis=1, keepdims=True) >= air.user_clearance_m
    pitches = np.degrees(
        np.arcsin(rng.uniform(*np.sin(np.radians([vehicle.pitch_min_deg, vehicle.pitch_max_deg])), 500))
    )
    axes = unit_vectors(rng.uniform(0, 360, 500), pitches)
    rim = np.cos(np.maximum(np.radians(settings.radio.beamwidth_deg / 2 - vehicle.pointing_error_deg) - swing, 0))
    inside = seen[..., None] & (rays @ axes.T > rim[..., None])
    masks = np.unique(np.einsum("pua,u->pa", inside, 2 ** np.arange(len(users))))
    return (masks[:, None] >> np.arange(len(users)) & 1).astype(bool)


def coverable(users, settings, seed, points=3000):
    """For each user, whether the judge passes any of many random allowed poses over level ground."""
    rng, air, vehicle = np.random.default_rng(seed), settings.airspace, settings.vehicle
    people, reach = FRAME.to_map(users.lat, users.lon, users.alt_m), min(radio.range_m(settings.radio), 150)
    rows = np.repeat(np.arange(len(users)), points)
    spots = people[rows] + rng.uniform(-reach, reach, (len(rows), 3))
    spots[:, 2] = np.clip(spots[:, 2], air.min_height_m, air.max_height_m)
    east, north, up = (people[rows] - spots).T
    pitch = np.degrees(np.arctan2(up, np.hypot(east, north))).round().clip(vehicle.pitch_min_deg, vehicle.pitch_max_deg)
    links = judge_links(poses(spots, np.degrees(np.arctan2(east, north)), pitch), rows, users, OPEN, settings)
    allowed = cdist(spots, people).min(axis=1) >= air.user_clearance_m
    return (links.covered & allowed).reshape(len(users), points).any(axis=1)


def fewest_groups(groups):
    """How few of the groups cover all that they do together."""
    masks = {int(row @ 2 ** np.arange(len(row))) for row in groups}
    everyone, unions, size = np.bitwise_or.reduce(list(masks)), {0}, 0
    while everyone not in unions:
        unions, size = {union | mask for union in unions for mask in masks}, size + 1
    return size
