"""The placement problem in the form that compiled code reads: arrays on the map, with angles in radians."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner import radio
from planner.arrays import Floats, Ints
from planner.compiled import Record
from planner.errors import InputError
from planner.geodesy import EARTH_RADIUS_M, unit_vectors
from planner.settings import Settings
from planner.site import Site
from planner.site.geometry.scene import Scene
from planner.site.pad_levels import PadLevels
from planner.users import Users
from planner.vehicle.barometer import Barometer
from planner.vehicle.limits import TRACKING_M, wanted_gap_m
from planner.wording import option

# Columns of `Problem.users`. A pose is X, Y, Z, AZIMUTH, PITCH.
X, Y, Z, VIEW_X, VIEW_Y, VIEW_Z, VIEW_HALF, VIEW_COS, VIEW_SIN = range(9)
SPREAD, LOW, HIGH, BALL = range(9, 13)  # the user's disc, and the radius of a ball that holds it
OWN_SPREAD = 13  # NaN where the setting holds
AZIMUTH, PITCH = 3, 4
RADIUS, CORE, CORE_LOW, CORE_HIGH = range(3, 7)  # of a sphere to keep out of, which is swept over a disc, its core

DISC_STRETCH = 1.002
"""The search's discs are this much wider than the true ones, which is more than the map distorts them."""

MAX_REACH_M = 10_000.0
"""Longer links are not sought, whatever the radio allows: the map's flat-earth geometry would cost too much margin."""

_ROUNDING_M = 0.012  # the most that a mission's 1e-7 degrees and centimetres move a station
_ROUNDING_RAD = math.radians(0.006)  # and that its two decimals turn a heading
_JUDGES_SLACK_M = 0.05  # more than a limit may be missed by in a plan that passes
_NEAREST_M, _ROOMY_NEAREST_M = 0.5, 3.0  # with no clearance set, the best SNR would put a station on its user


@dataclass(frozen=True, eq=False)
class Altimetry(Record):
    """A `Barometer`, and the `PadLevels` that it reckons from."""

    share: float
    counted: float
    pad_alts: Floats
    west: float
    south: float
    per_metre: float

    @classmethod
    def of(cls, barometer: Barometer, pads: PadLevels) -> "Altimetry":
        return cls(*barometer, np.ascontiguousarray(pads.alts_m), pads.west, pads.south, 1 / pads.side_m)


@dataclass(frozen=True, eq=False)
class Rules(Record):
    """The settings as geometry. Lengths are nominal: hover error is already taken off `reach` and `half_beam`."""

    reach: float
    nearest: float
    drift: float
    half_beam: float
    beam_cos: float
    beam_sin: float
    view_slack: float
    pitch_min: float
    pitch_max: float
    min_height: float
    max_height: float
    obstacle_clearance: float
    zone_clearance: float
    ceiling_clearance: float
    separation: float
    wavelength: float
    altimetry: Altimetry

    @property
    def span(self) -> float:
        """The farthest apart that two users of one beam can be."""
        return self.reach * max(1.0, 2 * self.beam_sin)


@dataclass(frozen=True, eq=False)
class Problem(Record):
    """Users and spheres are sorted by X, so those near a point are one slice."""

    users: Floats
    rules: Rules
    scene: Scene
    spheres: Floats
    widest_sphere: float
    sphere_top: float

    def avoiding(self, points: Floats, radius: ArrayLike, discs: ArrayLike = (0.0, 0.0, 0.0)) -> "Problem":
        """The same problem, with no station allowed near these points, or near the discs around them."""
        added = np.empty((len(points), 7))
        added[:, :RADIUS], added[:, RADIUS], added[:, CORE:] = points, radius, discs
        spheres = np.vstack([self.spheres, added])
        return self._replace(
            spheres=spheres[np.argsort(spheres[:, X], kind="stable")],
            widest_sphere=float((spheres[:, RADIUS] + spheres[:, CORE]).max()),
            sphere_top=float((spheres[:, Z] + spheres[:, CORE_HIGH] + spheres[:, RADIUS]).max()),
        )

    def part(self, members: Ints) -> "Problem":
        """The same world, with only these users to serve."""
        users = self.users[members]
        border = self.rules.reach + self.widest_sphere
        first, last = np.searchsorted(self.spheres[:, X], [users[0, X] - border, users[-1, X] + border])
        spheres = self.spheres[first:last]
        near = (spheres[:, Y] >= users[:, Y].min() - border) & (spheres[:, Y] <= users[:, Y].max() + border)
        return self._replace(users=users, spheres=spheres[near])


def map_users(users: Users, site: Site) -> Floats:
    """Rows for `Problem.users`, in the survey's order. `make_problem` gives them their discs."""
    azimuth_deg = users.view_azimuth_deg + site.frame.true_north_deg(users.lat, users.lon)
    half = np.radians(users.view_half_angle_deg)
    position = site.frame.to_map(users.lat, users.lon, users.alt_m)
    view, no_disc = unit_vectors(azimuth_deg, users.view_elevation_deg), np.zeros((len(users), OWN_SPREAD - SPREAD))
    return np.column_stack([position, view, half, np.cos(half), np.sin(half), no_disc, users.radius_m])


def _with_discs(users: Floats, site: Site, movement_m: float) -> Floats:
    users = users.copy()
    users[:, SPREAD:BALL] = site.discs(users, DISC_STRETCH * np.nan_to_num(users[:, OWN_SPREAD], nan=movement_m))
    users[:, BALL] = np.hypot(users[:, SPREAD], np.maximum(-users[:, LOW], users[:, HIGH]))
    return users


def make_problem(users: Floats, site: Site, settings: Settings, *, roomy: bool = False) -> Problem:
    """A problem whose every answer passes the coverage rule, even after a mission file has rounded it.

    `users` are rows of `map_users`, sorted by X. Stations always keep their separation through the hover error.
    A `roomy` problem keeps the other airspace rules through it too.
    """
    air, error = settings.airspace, settings.vehicle.position_error_m
    room = error if roomy else 0.0
    reach = min(radio.range_m(settings.radio), MAX_REACH_M)
    stretch, turn = _distortion(users, reach, settings)
    low = max(air.min_height_m, air.obstacle_clearance_m)
    inset = min(room + 2 * _ROUNDING_M, (air.max_height_m - low) / 2 - 0.004)
    drift = (error + _ROUNDING_M) * (1 + stretch)
    barometer = Barometer.of(settings.vehicle)
    barometer = barometer._replace(counted_m=barometer.counted_m - _ROUNDING_M)

    def beyond(clearance: float, extra: float) -> float:
        return (clearance + extra + 2 * _ROUNDING_M) * (1 + stretch) if clearance else 0.0

    rules = _rules(settings, reach * (1 - stretch) - drift, drift, turn + _ROUNDING_RAD)._replace(
        min_height=low + inset,
        max_height=air.max_height_m - inset,
        obstacle_clearance=air.obstacle_clearance_m + room + 2 * _ROUNDING_M,
        zone_clearance=error + 1.1 + (air.obstacle_clearance_m if roomy else 0.0),
        ceiling_clearance=max(error, TRACKING_M) + 0.5,
        separation=beyond(wanted_gap_m(settings), 0.0),
        altimetry=Altimetry.of(barometer, site.pads_near(users)),
    )
    rules = rules._replace(nearest=max(rules.nearest, _ROOMY_NEAREST_M if roomy else _NEAREST_M))
    users = _with_discs(users, site, settings.users.movement_m)
    problem = Problem(users, rules, site.scene, np.empty((0, 7)), 0.0, -math.inf)
    if air.user_clearance_m:
        problem = problem.avoiding(users[:, :3], beyond(air.user_clearance_m, room), users[:, SPREAD:BALL])
    if air.user_standoff_m:
        aside = beyond(air.user_standoff_m, room) + users[:, SPREAD]
        problem = problem.avoiding(users[:, :3], aside, (0.0, -math.inf, math.inf))
    return problem


def straight_down(problem: Problem) -> Problem:
    """The paper's baseline: the same problem for an antenna that cannot tilt."""
    if problem.rules.pitch_min > -math.pi / 2:
        nadir = option("method", "nadir")
        raise InputError(f"{nadir} points straight down; set vehicle.pitch_min_deg to -90, or choose another")
    return problem._replace(rules=problem.rules._replace(pitch_max=problem.rules.pitch_min))


def lenient_rules(users: Floats, settings: Settings) -> Rules:
    """Rules that every true placement obeys, for the lower bound."""
    air, reach = settings.airspace, radio.range_m(settings.radio)
    stretch, turn = _distortion(users, reach, settings)
    drift = settings.vehicle.position_error_m * max(0.0, 1 - stretch)
    rules = _rules(settings, reach * (1 + stretch) - drift, drift, -turn)
    return rules._replace(
        nearest=max(rules.nearest, air.user_clearance_m * (1 - stretch)),
        pitch_min=math.radians(settings.vehicle.pitch_min_deg) - turn,
        pitch_max=math.radians(settings.vehicle.pitch_max_deg) + turn,
        min_height=max(air.min_height_m, air.obstacle_clearance_m) - _JUDGES_SLACK_M,
        max_height=air.max_height_m + _JUDGES_SLACK_M,
        obstacle_clearance=air.obstacle_clearance_m - _JUDGES_SLACK_M,
    )


def _distortion(users: Floats, reach: float, settings: Settings) -> tuple[float, float]:
    """Bounds on how far a link's length (as a share) and direction on the map are from the true ones."""
    height = float(np.abs(users[:, Z]).max()) + settings.airspace.max_height_m
    radius = float(np.hypot(users[:, X], users[:, Y]).max()) + reach
    stretch = 1.1 * (height / EARTH_RADIUS_M + (radius / (2 * EARTH_RADIUS_M)) ** 2)
    return stretch, stretch + reach / EARTH_RADIUS_M


def _rules(settings: Settings, reach: float, drift: float, slack: float) -> Rules:
    vehicle = settings.vehicle
    half = math.radians(settings.radio.beamwidth_deg / 2 - vehicle.pointing_error_deg) - slack
    half = min(max(half, 1e-9), math.pi)
    return Rules(
        reach=max(reach, 1e-3),
        nearest=drift / math.sin(min(half, math.pi / 2)),
        drift=drift,
        half_beam=half,
        beam_cos=math.cos(half),
        beam_sin=math.sin(min(half, math.pi / 2)),
        view_slack=slack,
        pitch_min=math.radians(math.ceil(vehicle.pitch_min_deg)),
        pitch_max=math.radians(math.floor(vehicle.pitch_max_deg)),
        min_height=0.0,
        max_height=0.0,
        obstacle_clearance=0.0,
        zone_clearance=0.0,
        ceiling_clearance=0.0,
        separation=0.0,
        wavelength=float(radio.wavelength_m(settings.radio)),
        altimetry=Altimetry.of(Barometer(0.0, 0.0), PadLevels.everywhere(0, 0)),
    )
