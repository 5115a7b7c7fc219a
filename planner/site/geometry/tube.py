"""The space that a link needs clear.

It is the union of balls along the line from the user (t = 0) to the station (t = 1), of radius

    r(t) = drift * t + bulge * sqrt(t * (1 - t)).

The first term holds the line to every point within `drift` of the station; the second is 60% of the first Fresnel
zone's radius (ITU-R P.526), plus the earth's curve. On the map, a straight line of flat length L sags by
L^2 t (1 - t) / 2R. The bulge holds that exactly in the middle, and with room to spare toward the ends. No credit is
taken for the air bending the ray.

For a user who may be anywhere in a level disc, each ball is swept over a disc of radius spread * (1 - t).

The radius is concave, so the tube is convex, and every test on it leans on that.
"""

import math
from typing import NamedTuple

from planner.arrays import Vector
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
    spread: float
    depth: float
    """The user may also be this much higher. That hides it no more, once it is known to be above the ground."""
    one_sided: bool
    """Whether to pass over each surface that has all of the station's drift in front of it. A line that starts in the
    open and is blocked must first go in through some other surface."""


ANY_TUBE = Tube(*(0.0,) * 11, False)


@inner
def tube_between(
    station: Vector, user: Vector, spread: float, depth: float, drift_m: float, wavelength_m: float, room: float
) -> Tube:
    """With `room` to spare all round the user, the tube is one-sided. It is then straight, and holds the bulging one:
    bulge * sqrt(t * (1 - t)) is at most room * (1 - t) + t * bulge^2 / (4 * room).
    """
    x, y, z = user[0], user[1], user[2] - room
    dx, dy, dz = station[0] - x, station[1] - y, station[2] - z
    length, flat = math.sqrt(dx * dx + dy * dy + dz * dz), math.sqrt(dx * dx + dy * dy) + spread
    longest = length + drift_m + spread + depth + room
    bulge = FRESNEL_SHARE * math.sqrt(wavelength_m * longest) + flat * flat / (4 * EARTH_RADIUS_M)
    if room > 0:
        drift_m, bulge = drift_m + bulge * bulge / (4 * room), 0.0
    return Tube(x, y, z, dx, dy, dz, length, drift_m, bulge, spread + room, depth + 2 * room, room > 0)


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
