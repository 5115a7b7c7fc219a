"""Where the zones let a vehicle go on the map."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.geodesy import GeoPoint
from planner.routing.margins import SPARE_M, margin_tiers
from planner.settings import Settings
from planner.site import Site


def reachable_area(site: Site, settings: Settings, homes: Sequence[GeoPoint]) -> BaseGeometry | None:
    """Where on the map a station can be reached through the zones; None if there are no zones."""
    if not site.has_zones:
        return None
    regions = Regions(site, settings)
    return shapely.multipolygons(regions.parts[np.unique(regions.of_homes(homes))] if homes else regions.parts)


class Regions:
    """The parts of the allowed area that no route joins, as gaps too narrow to fly through are closed."""

    def __init__(self, site: Site, settings: Settings) -> None:
        self._site, self._margin_m = site, margin_tiers(settings)[-1].zone_m
        self.parts = shrunk(site.allowed_area, self._margin_m + 2 * SPARE_M)
        self._tree = shapely.STRtree(self.parts)

    def of(self, points: Floats) -> Ints:
        """The part that each point is in or beside, and -1 where the zones leave it no room."""
        found = np.zeros(len(points), dtype=np.int64)
        if self._site.has_zones:
            found[:] = -1
            spots = shapely.points(points[:, :2])
            rows, parts = self._tree.query_nearest(spots, max_distance=2 * self._margin_m + 1, all_matches=False)
            found[rows] = parts
            found[self._site.zone_gap_m(points, self._margin_m) < self._margin_m] = -1
        return found

    def of_homes(self, homes: Sequence[GeoPoint]) -> Ints:
        found = self.of(self._site.frame.map_points(tuple(homes)))
        for home, part in zip(homes, found, strict=True):
            if part < 0:
                raise InputError(
                    f"the home at {home.lat},{home.lon} lies where the zones forbid flight, or leave no room for it; "
                    "move the home or change the zones"
                )
        return found


def shrunk(area: BaseGeometry, margin_m: float) -> np.ndarray:
    """The polygons that are left of an area within a margin of its edge."""
    parts = shapely.get_parts(area.buffer(-margin_m, join_style="mitre", mitre_limit=1.5))
    return np.asarray(parts[~shapely.is_empty(parts)])
