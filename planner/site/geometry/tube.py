"""The space that a link needs clear.

It is the union of balls along the line from the user (t = 0) to the station (t = 1), of radius

    r(t) = drift * t + bulge * sqrt(t * (1 - t)).

The first term holds the line to every point within `drift` of the station; the second is 60% of the first Fresnel
zone's radius (ITU-R P.526), plus the earth's curve. On the map, a straight line of flat length L sags by
L^2 t (1 - t) / 2R. The bulge holds that exactly in the middle, and with room to spare toward the ends. No credit is
taken for the air bending the ray.

The radius is concave, so the tube is convex, and every test on it leans on that.
"""

import math
from typing import NamedTuple

from planner.compiled import inner
from planner.geodesy import EARTH_RADIUS_M

FRESNEL_SHARE = 0.6


class Tube(NamedTuple):
    """The user's map point, the step from there to the station, and the two terms of the radius, all in metres."""

    x: float
    y: float
    z: float
    dx: float
    dy: float
    dz: float
    length: float
    drift: float
    bulge: float


@inner
def tube_between(
    sx: float, sy: float, sz: float, ux: float, uy: float, uz: float, drift_m: float, wavelength_m: float
) -> Tube:
    dx, dy, dz = sx - ux, sy - uy, sz - uz
    length = math.sqrt(dx * dx + dy * dy + dz * dz)
    bulge = FRESNEL_SHARE * math.sqrt(wavelength_m * (length + drift_m)) + (dx * dx + dy * dy) / (4 * EARTH_RADIUS_M)
    return Tube(ux, uy, uz, dx, dy, dz, length, drift_m, bulge)


@inner
def radius(tube: Tube, t: float) -> float:
    return tube.drift * t + tube.bulge * math.sqrt(t * (1.0 - t))


@inner
def widest_bulge(tube: Tube, start: float, end: float) -> float:
    """The most that the Fresnel term adds to the radius between two values of t."""
    t = min(max(0.5, start), end)
    return tube.bulge * math.sqrt(t * (1.0 - t))


@inner
def deepest(tube: Tube, rise: float) -> float:
    """The t at which the tube dips furthest toward a plane, when its axis moves `rise` away from that plane in all."""
    slope = rise - tube.drift
    return min(max(0.5 - 0.5 * slope / math.sqrt(slope * slope + tube.bulge * tube.bulge + 1e-30), 0.0), 1.0)


@inner
def underside(tube: Tube, t: float) -> float:
    """The lowest altitude of the ball at t."""
    return tube.z + tube.dz * t - radius(tube, t)
