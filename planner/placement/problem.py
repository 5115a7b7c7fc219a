"""The placement problem in the form that compiled code reads: arrays on the map, with angles in radians."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats, Ints
from planner.compiled import Record
from planner.site.geometry.scene import Scene

# Columns of `Problem.users`. A pose is X, Y, Z, AZIMUTH, PITCH.
X, Y, Z, VIEW_X, VIEW_Y, VIEW_Z, VIEW_HALF, VIEW_COS, VIEW_SIN = range(9)
SPREAD, LOW, HIGH, BALL = range(9, 13)  # the user's disc, and the radius of a ball that holds it
OWN_SPREAD = 13  # NaN where the setting holds
AZIMUTH, PITCH = 3, 4
RADIUS, CORE, CORE_LOW, CORE_HIGH = range(3, 7)  # of a sphere to keep out of, which is swept over a disc, its core
PAD_X, PAD_Y, PAD_Z, DELAY = range(2, 6)  # of `Battery.samples`

DISC_STRETCH = 1.002
"""The search's discs are this much wider than the true ones, which is more than the map distorts them."""


@dataclass(frozen=True, eq=False)
class Altimetry(Record):
    """A `Barometer`, and the `PadLevels` that it reckons from."""

    share: float
    counted: float
    pad_alts: Floats
    west: float
    south: float
    per_metre: float


@dataclass(frozen=True, eq=False)
class Battery(Record):
    """The seconds that the way to a station and back takes, beyond those of a flight that stays over its pad.

    An aircraft climbs as it travels, so the longer of the two counts.
    """

    samples: Floats
    """Rows of a place on the map, its pad, and its detours and waits in seconds. The nearest holds for a station.
    With no rows there is no limit. A pad of NaN lies under the station."""
    per_metre: float
    per_metre_up: float
    free_rise: float
    spare: float
    """The most that a battery leaves."""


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
    is_pinned: bool = False
    """The station stays where it is, whatever the rules for hovering say of that place."""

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
    battery: Battery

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
