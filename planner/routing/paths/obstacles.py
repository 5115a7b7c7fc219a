"""What stands still around each flight, in the form that the compiled clearance test takes."""

import math

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats
from planner.routing.margins import Margins
from planner.routing.paths.clearance import LOOK_AHEAD_M, Room, clear_paths
from planner.site import Site
from planner.vehicle.limits import lift_off_height_m

GRAZE_M = 0.01
UNDER_STATION_M = 1.5
"""A take-off straight up to the station ends a little below it."""

Way = tuple[int, int]
"""The rows of a station and of a pad."""


class Obstacles:
    """The site and its users, with every station and every pad taken as occupied at all times.

    So a vehicle can always wait on its pad or at its station, and a timetable always exists.
    """

    def __init__(self, site: Site, people: Floats, stations: Floats, pads: Floats, tiers: tuple[Margins, ...]) -> None:
        self.site, self.stations, self.pads = site, stations, pads
        self._centres, self._people = np.vstack([people, stations, pads[np.isfinite(pads[:, 0])]]), len(people)
        self._tree = KDTree(self._centres[:, :2])
        self._least_ground_m = tiers[-1].ground_m
        self._look_ahead_m = LOOK_AHEAD_M if site.has_zones or not site.scene.bare else 0.0
        self._height_m = (stations[:, 2] - site.ground_alt_m(stations)).tolist()
        ends, most = np.vstack([stations, np.nan_to_num(pads)]), tiers[0]
        lifted = ends.copy()
        lifted[len(stations) :, 2] += lift_off_height_m(tiers[-1].obstacle_m)
        obstacle_m = np.minimum(site.building_gap_m(ends, most.obstacle_m), site.ground_gap_m(lifted, most.obstacle_m))
        gaps = np.column_stack([obstacle_m, site.zone_gap_m(ends, most.zone_m)])
        self._gaps_m = np.maximum(gaps - GRAZE_M, gaps / 2).tolist()

    def ends(self, way: Way) -> tuple[Floats, Floats]:
        """The pad, and then the station."""
        return self.pads[way[1]], self.stations[way[0]]

    def station_ground_m(self, way: Way) -> float:
        return float(self.stations[way[0], 2] - self._height_m[way[0]])

    def room(self, way: Way, margins: Margins) -> Room:
        (pad, station), height_m = self.ends(way), self._height_m[way[0]]
        lowest_m = min(max(height_m - UNDER_STATION_M, self._least_ground_m), height_m)
        at_station = (*station[:2].tolist(), lowest_m, height_m, *self._gaps_m[way[0]])
        at_pad = (*pad[:2].tolist(), *self._gaps_m[len(self.stations) + way[1]])
        return Room._make((*margins[:4], margins.headroom_m, *at_station, *at_pad, self._look_ahead_m))

    def spheres(self, way: Way, margins: Margins, low: Floats, high: Floats) -> Floats:
        """The users and other vehicles near a box on the map, each no larger than this flight's own ends allow."""
        (pad, station), reach_m = self.ends(way), max(margins.user_m, margins.vehicle_m)
        near = np.array(self._tree.query_ball_point((low + high) / 2, math.dist(low, high) / 2 + reach_m), dtype=int)
        spheres = np.empty((len(near), 4))
        spheres[:, :3] = centres = self._centres[near]
        from_station_m = np.sqrt(((centres - station) ** 2).sum(axis=1))
        from_column_m = np.hypot(centres[:, 0] - pad[0], centres[:, 1] - pad[1])
        wanted_m = np.where(near < self._people, margins.user_m, margins.vehicle_m)
        spheres[:, 3] = np.minimum(wanted_m, np.minimum(from_station_m, from_column_m) - GRAZE_M)
        return spheres[spheres[:, 3] > 0]

    def clear(self, way: Way, margins: Margins, paths: Floats) -> Bools:
        flat = paths[..., :2].reshape(-1, 2)
        spheres = self.spheres(way, margins, flat.min(axis=0), flat.max(axis=0))
        return clear_paths(self.site.scene, self.room(way, margins), spheres, paths)
