"""From the settings and the site to the problem that compiled code reads."""

import math

import numpy as np

from planner import radio
from planner.arrays import Floats
from planner.errors import InputError
from planner.geodesy import EARTH_RADIUS_M, unit_vectors
from planner.placement.problem import (
    BALL,
    DISC_STRETCH,
    HIGH,
    LOW,
    OWN_SPREAD,
    SPREAD,
    Altimetry,
    Battery,
    Problem,
    Rules,
    X,
    Y,
    Z,
)
from planner.settings import Settings
from planner.site import Site
from planner.site.pad_levels import PadLevels
from planner.users import Users
from planner.vehicle.barometer import Barometer
from planner.vehicle.limits import TRACKING_M, wanted_gap_m
from planner.wording import option

MAX_REACH_M = 10_000.0
"""Longer links are not sought, whatever the radio allows: the map's flat-earth geometry would cost too much margin."""

_ROUNDING_M = 0.012  # the most that a mission's 1e-7 degrees and centimetres move a station
_ROUNDING_RAD = math.radians(0.006)  # and that its two decimals turn a heading
_JUDGES_SLACK_M = 0.05  # more than a limit may be missed by in a plan that passes
ENDLESS = Battery(np.empty((0, 6)), 0.0, 0.0, 0.0, math.inf)
_NEAREST_M, _ROOMY_NEAREST_M = 0.5, 3.0  # with no clearance set, the best SNR would put a station on its user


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
        altimetry=_altimetry(barometer, site.pads_near(users)),
    )
    rules = rules._replace(nearest=max(rules.nearest, _ROOMY_NEAREST_M if roomy else _NEAREST_M))
    users = _with_discs(users, site, settings.users.movement_m)
    problem = Problem(users, rules, site.scene, np.empty((0, 7)), 0.0, -math.inf, ENDLESS)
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
        altimetry=_altimetry(Barometer(0.0, 0.0), PadLevels.everywhere(0, 0)),
    )


def _altimetry(barometer: Barometer, pads: PadLevels) -> Altimetry:
    return Altimetry(*barometer, np.ascontiguousarray(pads.alts_m), pads.west, pads.south, 1 / pads.side_m)


def pinned(problem: Problem, *, is_mast: bool) -> Problem:
    """The same problem for a station that can only turn. A mast has no barometer, and no gimbal to limit it."""
    rules = problem.rules._replace(is_pinned=True)
    if is_mast:
        exact = rules.altimetry._replace(share=0.0)
        rules = rules._replace(altimetry=exact, pitch_min=-math.pi / 2, pitch_max=math.pi / 2)
    return problem._replace(rules=rules)
