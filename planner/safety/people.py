"""Where users may be: at their places, or anywhere in the discs in which they move."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from planner.arrays import Floats
from planner.settings import Settings
from planner.site import Site
from planner.users import Users

_ROUNDING_M = 1e-6
"""Without it, a ball that just reaches the nearest user may hold nobody."""


class People:
    def __init__(self, users: Users, site: Site, settings: Settings) -> None:
        self.places = site.frame.to_map(users.lat, users.lon, users.alt_m)
        self.is_cell = users.is_cell
        self.discs = site.discs(self.places, users.spread_m(settings.users.movement_m))

    def gaps_m(self, points: Floats, *, sideways: bool = False, baro_m: ArrayLike = 0.0) -> Floats:
        """From each point, or up to `baro_m` above or below it, to the nearest place where anyone may be."""
        axes = 2 if sideways else 3
        tree = KDTree(self.places[:, :axes])
        gaps_m = np.array(tree.query(points[:, :axes])[0])
        off_m = np.broadcast_to(baro_m, len(points))
        widest_m = np.linalg.norm(self.discs, axis=1).max() + off_m
        for n in np.flatnonzero(np.isfinite(gaps_m) & (widest_m > 0)):
            near = tree.query_ball_point(points[n, :axes], gaps_m[n] + widest_m[n] + _ROUNDING_M)
            (east, north, up), (radius, low, high) = (points[n] - self.places[near]).T, self.discs[near].T
            rise_m = 0.0 if sideways else up - up.clip(low - off_m[n], high + off_m[n])
            gaps_m[n] = np.hypot(np.maximum(np.hypot(east, north) - radius, 0), rise_m).min()
        return gaps_m
