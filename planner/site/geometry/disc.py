"""Where a user may be, and which place there is hardest for a link.

A disc is level and centred on its user. Over terrain it is as thick as the ground under it rises and falls, so that it
holds someone who walks up or down the slope too.
"""

import math

import numpy as np

from planner.arrays import Floats, Vector
from planner.compiled import compiled, inner

Disc = tuple[float, float, float]
"""The radius, and how far the lower and the upper face lie above the user. The second is never positive."""

_HALVINGS = 14  # the place found is then less hard than the hardest by under a millionth of the radius


@inner
def farthest(step: Vector, disc: Disc) -> Vector:
    """The step from a station to the farthest place in a disc, given the step to its user."""
    x, y, z = step
    flat = math.sqrt(x * x + y * y)
    east, north = (x / flat, y / flat) if flat > 0 else (1.0, 0.0)
    return x + disc[0] * east, y + disc[0] * north, z + (disc[2] if 2 * z + disc[1] + disc[2] > 0 else disc[1])


@inner
def hardest(step: Vector, disc: Disc, axis: Vector, half_cos: float) -> tuple[Vector, float]:
    """A ball that stands for a disc against a cone whose apex is the station: the step to it, and its radius.

    If the ball is some distance inside the cone, so is all of the disc. For a cone of up to a half space, the ball is
    the one place of the disc that lies farthest out, and nothing is wasted. `step` leads to the user.
    """
    half_sin = math.sqrt(1 - half_cos * half_cos)
    if half_cos < 0:
        return step, _depth_toward_hollow(step, disc, axis, half_cos, half_sin)
    place, excess = _hardest_on_rim((step[0], step[1], step[2] + disc[1]), disc[0], axis, half_cos, half_sin)
    if disc[2] > disc[1]:
        upper, more = _hardest_on_rim((step[0], step[1], step[2] + disc[2]), disc[0], axis, half_cos, half_sin)
        if more > excess:
            return upper, 0.0
    return place, 0.0


@inner
def _hardest_on_rim(
    step: Vector, radius: float, axis: Vector, half_cos: float, half_sin: float
) -> tuple[Vector, float]:
    """The point of a level circle that is farthest outside a convex cone, and that signed distance.

    It is on the half of the circle that faces away from the axis. Along that half, the distance is concave in the
    cosine of the turn from the axis's heading, so halving on its slope finds the one peak.
    """
    level = math.sqrt(axis[0] ** 2 + axis[1] ** 2)
    east, north = (axis[0] / level, axis[1] / level) if level > 0 else (1.0, 0.0)
    ahead, aside = step[0] * east + step[1] * north, step[0] * north - step[1] * east
    side, aside = math.copysign(1.0, aside), abs(aside)
    turn, stride = 0.0, 0.5
    x = y = along = off = 0.0
    for _ in range(_HALVINGS if radius else 1):
        scale = radius / (1 + turn * turn)
        forward, outward = 2 * turn * scale, (1 - turn * turn) * scale
        x, y = ahead + forward, aside + outward
        along, over = x * level + step[2] * axis[2], x * axis[2] - step[2] * level
        off = math.sqrt(over * over + y * y)
        slope = half_cos * (over * axis[2] * outward - y * forward) - half_sin * level * outward * off
        turn, stride = turn + math.copysign(stride, slope), stride / 2
    return (x * east + side * y * north, x * north - side * y * east, step[2]), half_cos * off - half_sin * along


@inner
def _depth_toward_hollow(step: Vector, disc: Disc, axis: Vector, half_cos: float, half_sin: float) -> float:
    """How far a disc reaches toward the nearest tangent plane of what a cone of over a half space leaves out."""
    along = step[0] * axis[0] + step[1] * axis[1] + step[2] * axis[2]
    x, y, z = step[0] - along * axis[0], step[1] - along * axis[1], step[2] - along * axis[2]
    off = math.sqrt(x * x + y * y + z * z)
    if half_cos * along + half_sin * off <= 0 or off == 0:  # the nearest of it is the apex
        return math.sqrt(disc[0] ** 2 + max(-disc[1], disc[2]) ** 2)
    scale = half_cos / off
    x, y, z = scale * x - half_sin * axis[0], scale * y - half_sin * axis[1], scale * z - half_sin * axis[2]
    return disc[0] * math.sqrt(x * x + y * y) + max(z * disc[1], z * disc[2])


@compiled
def hardest_places(steps: Floats, discs: Floats, axes: Floats, half_cos: Floats) -> Floats:
    """For each row, the step and the radius that `hardest` gives, and then the step that `farthest` gives."""
    places = np.empty((len(steps), 7))
    for n in range(len(steps)):
        step, disc = (steps[n, 0], steps[n, 1], steps[n, 2]), (discs[n, 0], discs[n, 1], discs[n, 2])
        hard, places[n, 3] = hardest(step, disc, (axes[n, 0], axes[n, 1], axes[n, 2]), half_cos[n])
        places[n, 0], places[n, 1], places[n, 2] = hard
        places[n, 4], places[n, 5], places[n, 6] = farthest(step, disc)
    return places
