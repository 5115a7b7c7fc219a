"""Seeded surveys, and the settings of the paper's world."""

import math
from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.geodesy import LocalFrame
from planner.settings import Airspace, Radio, Settings, Vehicle
from planner.survey import Survey

VIEW_RANGES_DEG = ((15, 45), (30, 90), (60, 120), (90, 150), (120, 180), (180, 180))
PAPER_WORLD = Settings(
    radio=Radio(atmosphere=False),
    airspace=Airspace(max_height_m=150, separation_m=0, user_clearance_m=0, obstacle_clearance_m=0),
    vehicle=Vehicle(pitch_max_deg=90, position_error_m=0, pointing_error_deg=0, endurance_min=math.inf),
)
PAPER_WORLD_WITH_ERROR = replace(
    PAPER_WORLD, vehicle=replace(PAPER_WORLD.vehicle, position_error_m=2, pointing_error_deg=3)
)

FRAME = LocalFrame(47.0, 8.0)


def clusters(users: int, views_deg: tuple[int, int], seed: int) -> Survey:
    """Section IV of the paper: 100 users to the square kilometre, up to 100 m high, in clusters of 10 to 15.

    The paper leaves two things open. Here a cluster fills a 100 m cube cut to the region, and views point anywhere.
    """
    rng = np.random.default_rng([seed, users, *views_deg])
    region = np.array([*[100 * math.sqrt(users)] * 2, 100])
    middles = np.repeat(rng.random((users, 3)) * region, rng.integers(10, 16, users), axis=0)[:users]
    points = rng.uniform(np.clip(middles - 50, 0, region), np.clip(middles + 50, 0, region))
    elevation_deg = np.degrees(np.arcsin(rng.uniform(-1, 1, users)))
    return _survey(points, rng.uniform(0, 360, users), elevation_deg, rng.uniform(*views_deg, users))


def on_the_ground(users: int, side_m: float, seed: int) -> Survey:
    """People spread evenly over a square, under an open sky."""
    points = np.column_stack([np.random.default_rng(seed).uniform(0, side_m, (users, 2)), np.full(users, 1.5)])
    return _survey(points, np.zeros(users), np.full(users, 90.0), np.full(users, 90.0))


def villages(count: int, seed: int, people: int = 8, region_m: tuple[float, float] = (-1000, 1000)) -> Survey:
    """Groups of people, 30 m across, anywhere in a square."""
    rng = np.random.default_rng([seed, count])
    spots = np.repeat(rng.uniform(*region_m, (count, 2)), people, axis=0) + rng.uniform(-15, 15, (people * count, 2))
    sky = np.full(len(spots), 90.0)
    return _survey(np.column_stack([spots, np.full(len(spots), 1.5)]), np.zeros(len(spots)), sky, sky)


def _survey(points: Floats, azimuth_deg: Floats, elevation_deg: Floats, half_angle_deg: Floats) -> Survey:
    return Survey.from_local(
        east_m=points[:, 0],
        north_m=points[:, 1],
        origin=(FRAME.lat, FRAME.lon),
        height_m=points[:, 2].round(2),
        view_azimuth_deg=azimuth_deg,
        view_elevation_deg=elevation_deg,
        view_half_angle_deg=half_angle_deg,
    )
