"""Each flight's fence: the zones as they are where those fit the autopilot's storage, or else a safe part of them."""

import math

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from planner.arrays import Floats
from planner.settings import Settings
from planner.site import Site
from planner.vehicle.limits import FENCE_MARGIN_M, storage_bytes

BORDER_M = 25.0
"""From a route to a fence that no zone fixes."""
MANY_CORNERS = 2000
"""Zones with this many are not tried whole, though corners in a row cost nothing."""


class Fences:
    def __init__(self, site: Site, settings: Settings) -> None:
        self._zones = site.zones
        self._allowed = site.allowed_area if site.has_zones else None
        self._few_corners = shapely.get_num_coordinates([site.zones.inside, site.zones.outside]).sum() < MANY_CORNERS
        self._border_m = BORDER_M + settings.vehicle.position_error_m
        self._store_bytes = settings.vehicle.fence_bytes

    def around(self, corners: Floats, station: Floats) -> list[Floats]:
        """Rings on the map for a flight through these corners: the one to stay inside, then those to keep out of."""
        box = _box(corners[:, :2], station[:2] - corners[0, :2], self._border_m)
        if self._allowed is None:
            return [box]
        route = shapely.linestrings(corners[:, :2]) if np.ptp(corners[:, :2]) else shapely.points(corners[0, :2])
        route = shapely.make_valid(route)
        if self._few_corners:
            whole = self._whole_zones(Polygon(box), route)
            if _fits(whole, self._store_bytes) and not any(Polygon(ring).intersects(route) for ring in whole[1:]):
                return whole
        return _simplified(_part_with(self._allowed.intersection(Polygon(box)), route), route, self._store_bytes)

    def _whole_zones(self, box: Polygon, route: BaseGeometry) -> list[Floats]:
        # ArduPilot keeps a vehicle inside every inclusion polygon at once, so only one can be sent.
        inside = box if self._zones.inside is None else _part_with(self._zones.inside, route)
        outside = shapely.get_parts(self._zones.outside)
        return [*_rings(inside), *(_rings(area)[0] for area in outside)]


def _box(points: Floats, heading: Floats, border_m: float) -> Floats:
    angle = math.atan2(heading[1], heading[0]) if math.hypot(*heading) > 1 else 0.0
    axes = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    turned = points @ axes.T
    (back, right), (front, left) = turned.min(axis=0) - border_m, turned.max(axis=0) + border_m
    return np.asarray(np.array([[back, right], [front, right], [front, left], [back, left]]) @ axes)


def _simplified(area: Polygon, route: BaseGeometry, store_bytes: float) -> list[Floats]:
    """Rings inside an area and around a route. Each try gives up more of the area, until only a lane is left."""
    width_m = max(min(route.distance(area.boundary) - 0.1, BORDER_M / 2), 1.1 * FENCE_MARGIN_M)
    lane = route.buffer(width_m, quad_segs=3)
    rings, given_up_m, core = _rings(area), 0.25, area
    while not _fits(rings, store_bytes) and not core.is_empty:
        core = area.buffer(-given_up_m, join_style="mitre").simplify(0.9 * given_up_m)
        rings = _rings(_part_with(core.union(lane), route))
        given_up_m *= 1.5
    return rings


def _part_with(area: BaseGeometry, route: BaseGeometry) -> Polygon:
    parts = [part for part in shapely.get_parts(area) if isinstance(part, Polygon)]
    return min(parts, key=route.distance)


def _rings(area: Polygon) -> list[Floats]:
    # Corners that rounding would merge, and those in the middle of a side, only take up storage.
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(area.simplify(0.02))]


def _fits(rings: list[Floats], store_bytes: float) -> bool:
    return storage_bytes(map(len, rings)) <= store_bytes
