"""What stands still around each flight, in the form that the compiled clearance test takes."""

import copy
import math

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats, Ints
from planner.routing.margins import Margins, margin_tiers
from planner.routing.paths.clearance import LOOK_AHEAD_M, Room, clear_paths
from planner.settings import Settings
from planner.site import Site
from planner.vehicle.barometer import Barometer
from planner.vehicle.limits import lift_off_height_m

GRAZE_M = 0.01
UNDER_STATION_M = 1.5
"""A take-off straight up to the station ends a little below it."""

Way = tuple[int, int]
"""The rows of a station and of a pad."""


class Obstacles:
    """The site and its users, with every station and every pad that is `in_use` taken as occupied at all times.

    So a vehicle can always wait on its pad or at its station, and a timetable always exists.
    """

    def __init__(
        self, site: Site, people: Floats, stations: Floats, pads: Floats, settings: Settings, in_use: Ints | None = None
    ) -> None:
        self.site, self.stations, self.pads = site, stations, pads
        self._tiers, self._barometer = margin_tiers(settings), Barometer.of(settings.vehicle)
        parked = pads if in_use is None else pads[in_use]
        self._centres, self._people = np.vstack([people, stations, parked[np.isfinite(parked[:, 0])]]), len(people)
        self._baro_m = np.zeros(len(self._centres))
        above_m = site.pads_near(stations).above_m(stations)
        self._baro_m[len(people) : len(people) + len(stations)] = self._barometer.error_m(above_m)
        self._tree = KDTree(self._centres[:, :2])
        self._look_ahead_m = LOOK_AHEAD_M if site.has_zones or not site.scene.bare else 0.0
        self._height_m = (stations[:, 2] - site.ground_alt_m(stations)).tolist()
        self._measure_ends()

    def on(self, site: Site) -> "Obstacles":
        """The same, among other buildings."""
        other = copy.copy(self)
        other.site = site
        other._measure_ends()
        return other

    def has_room(self, way: Way) -> bool:
        """Whether a station keeps its clearance."""
        return self._at_stations[way[0]][0] >= self._tiers[-1].ground_m - 2 * GRAZE_M

    def _measure_ends(self) -> None:
        self._at_stations = self._gaps_m(self.stations, 0.0)
        self._at_pads = self._gaps_m(np.nan_to_num(self.pads), lift_off_height_m(self._tiers[-1].obstacle_m))

    def _gaps_m(self, ends: Floats, lift_m: float) -> list[list[float]]:
        """The room that each place has from obstacles, and from the zones."""
        site, most = self.site, self._tiers[0]
        ground_m = site.ground_gap_m(ends + np.array([0, 0, lift_m]), most.obstacle_m)
        obstacle_m = np.minimum(site.building_gap_m(ends, most.obstacle_m), ground_m)
        gaps = np.column_stack([obstacle_m, site.zone_gap_m(ends, most.zone_m)])
        return list(np.maximum(gaps - GRAZE_M, gaps / 2).tolist())

    def ends(self, way: Way) -> tuple[Floats, Floats]:
        """The pad, and then the station."""
        return self.pads[way[1]], self.stations[way[0]]

    def station_ground_m(self, way: Way) -> float:
        return float(self.stations[way[0], 2] - self._height_m[way[0]])

    def _station_baro_m(self, way: Way) -> float:
        return float(self._barometer.error_m(self.stations[way[0], 2] - self.pads[way[1], 2]))

    def room(self, way: Way, margins: Margins) -> Room:
        (pad, station), height_m, baro_m = self.ends(way), self._height_m[way[0]], self._station_baro_m(way)
        lowest_m = min(max(height_m - baro_m - UNDER_STATION_M, self._tiers[-1].ground_m), height_m - baro_m)
        gaps_m = self._gaps_m(station[None] - [0, 0, baro_m], 0.0)[0] if baro_m else self._at_stations[way[0]]
        at_station = (*station[:2].tolist(), lowest_m, height_m, baro_m, *gaps_m)
        at_pad = (*pad.tolist(), *self._at_pads[way[1]])
        band = (*margins[:4], margins.headroom_m, margins.overshoot_m)
        return Room._make((*band, *at_station, *at_pad, *self._barometer, self._look_ahead_m))

    def spheres(self, way: Way, margins: Margins, low: Floats, high: Floats) -> Floats:
        """The users and other vehicles near a box on the map, each no larger than this flight's own ends allow."""
        (pad, station), reach_m = self.ends(way), max(margins.user_m, margins.vehicle_m)
        near = np.array(self._tree.query_ball_point((low + high) / 2, math.dist(low, high) / 2 + reach_m), dtype=int)
        spheres = np.empty((len(near), 5))
        spheres[:, :3], spheres[:, 4] = self._centres[near], self._baro_m[near]
        east, north, up = (spheres[:, :3] - station).T
        rise_m = np.maximum(np.abs(up) - spheres[:, 4] - self._station_baro_m(way), 0)
        from_station_m = np.sqrt(east**2 + north**2 + rise_m**2)
        from_column_m = np.hypot(spheres[:, 0] - pad[0], spheres[:, 1] - pad[1])
        wanted_m = np.where(near < self._people, margins.user_m, margins.vehicle_m)
        spheres[:, 3] = np.minimum(wanted_m, np.minimum(from_station_m, from_column_m) - GRAZE_M)
        return spheres[spheres[:, 3] > 0]

    def clear(self, way: Way, margins: Margins, paths: Floats) -> Bools:
        flat = paths[..., :2].reshape(-1, 2)
        spheres = self.spheres(way, margins, flat.min(axis=0), flat.max(axis=0))
        return clear_paths(self.site.scene, self.room(way, margins), spheres, paths)
