"""Where users may be: at their places, or anywhere in the discs in which they move."""

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats
from planner.settings import Settings
from planner.site import Site
from planner.users import Users


class People:
    def __init__(self, users: Users, site: Site, settings: Settings) -> None:
        self.places = site.frame.to_map(users.lat, users.lon, users.alt_m)
        self.is_cell = users.is_cell
        self.discs = site.discs(self.places, users.spread_m(settings.users.movement_m))

    def gaps_m(self, points: Floats, *, sideways: bool = False) -> Floats:
        """From each point to the nearest place where anyone may be."""
        axes = 2 if sideways else 3
        tree = KDTree(self.places[:, :axes])
        gaps_m = np.array(tree.query(points[:, :axes])[0])
        widest_m = float(np.linalg.norm(self.discs, axis=1).max())
        for n in np.flatnonzero(np.isfinite(gaps_m)) if widest_m else ():
            near = tree.query_ball_point(points[n, :axes], gaps_m[n] + widest_m)
            (east, north, up), (radius, low, high) = (points[n] - self.places[near]).T, self.discs[near].T
            rise_m = 0.0 if sideways else up - up.clip(low, high)
            gaps_m[n] = np.hypot(np.maximum(np.hypot(east, north) - radius, 0), rise_m).min()
        return gaps_m
