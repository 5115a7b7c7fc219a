"""The page's own metres: the web's Mercator map, moved to the site and scaled to be true there.

So north is up everywhere, and a page lays a plan on a base map with no more than a scale and a shift.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from hoverlink.basemap.grid import EQUATOR_M, Bounds
from hoverlink.exports.outlines import Outline
from hoverlink.exports.tables import Table, rounded
from planner.arrays import Floats
from planner.geodesy import WGS84, LocalFrame

_MOST_LAT = 84.0
_LONGEST_EDGE_M = 500.0  # a longer edge that is straight on the plan's map is visibly bent on the web's


@dataclass(frozen=True)
class PageFrame:
    """Near a pole, where the web's map ends, the plan's own map is drawn as it is, at a stand-in place."""

    local: LocalFrame

    @property
    def is_placed(self) -> bool:
        return abs(self.local.lat) <= _MOST_LAT

    @property
    def origin(self) -> dict[str, float]:
        if not self.is_placed:
            return {"lat": 0.0, "lon": 0.0, "width_m": EQUATOR_M, "height_m": EQUATOR_M}
        east_m, north_m = (2 * math.pi * self._radii_m).tolist()
        return {"lat": self.local.lat, "lon": self.local.lon, "width_m": east_m, "height_m": north_m}

    @property
    def _radii_m(self) -> Floats:
        """Metres to a radian of the web's map, east and north, from the ellipsoid's two curvatures."""
        lat = math.radians(self.local.lat)
        flatness = 1 - WGS84.es * math.sin(lat) ** 2
        across_m = WGS84.a * math.cos(lat) / math.sqrt(flatness)
        return np.array([across_m, across_m * (1 - WGS84.es) / flatness])

    def from_map(self, points: Floats) -> Floats:
        """Whatever follows the first two coordinates is kept."""
        moved = np.array(points, dtype=np.float64)
        if self.is_placed:
            lat, lon = self.local.from_map(moved)
            east = np.radians((lon - self.local.lon + 180) % 360 - 180)
            moved[..., :2] = np.stack([east, _northing(lat) - _northing(self.local.lat)], axis=-1) * self._radii_m
        return moved

    def to_map(self, points: Floats) -> Floats:
        return self.local.to_map(*self._degrees(points))[..., :2] if self.is_placed else points

    def bounds(self, box: list[float]) -> Bounds:
        (south, north), (west, east) = (part.tolist() for part in self._degrees(np.reshape(box, (2, 2))))
        return west, south, east, north

    def _degrees(self, points: Floats) -> tuple[Floats, Floats]:
        east, north = np.moveaxis(points[..., :2] / self._radii_m, -1, 0)
        return np.degrees(np.arctan(np.sinh(north + _northing(self.local.lat)))), self.local.lon + np.degrees(east)

    def azimuths_deg(self, lat: list[float], lon: list[float], true_deg: list[float]) -> list[float]:
        turn_deg = 0.0 if self.is_placed or not lat else self.local.true_north_deg(lat, lon)
        return rounded(np.add(true_deg, turn_deg))

    def columns(self, points: Floats) -> Table:
        return {axis: rounded(values) for axis, values in zip("xyz", self.from_map(points).T, strict=True)}

    def polygons(self, areas: Outline) -> list[list[list[list[float]]]]:
        """For each of some areas, its polygons; for each of those, its rings; and each ring as x, y, x, y."""
        parts, area_of = shapely.get_parts(shapely.segmentize(areas, _LONGEST_EDGE_M), return_index=True)
        rings, part_of = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
        numbers = rounded(self.from_map(shapely.get_coordinates(rings)).ravel(), 1)
        sizes = 2 * shapely.get_num_coordinates(rings)
        polygons: list[list[list[float]]] = [[] for _ in parts]
        for part, end, size in zip(part_of.tolist(), np.cumsum(sizes).tolist(), sizes.tolist(), strict=True):
            polygons[part].append(numbers[end - size : end])
        found: list[list[list[list[float]]]] = [[] for _ in areas]
        for area, polygon in zip(area_of.tolist(), polygons, strict=True):
            found[area] += [polygon] if polygon else []
        return found

    def lattice(self, box: Floats, count: int) -> tuple[list[float], Floats]:
        """About so many points over a box of the map, in rows from the south: their box on the page, and each."""
        low, high = self.from_map(np.reshape(box, (2, 2))).round(2)
        high = np.maximum(high, low + 0.1)
        counts = np.clip((high - low) / np.sqrt(np.prod(high - low) / count), 2, 1000).astype(int)
        x, y = (np.linspace(a, b, number) for a, b, number in zip(low, high, counts, strict=True))
        return [*low.tolist(), *high.tolist()], self.to_map(np.stack(np.meshgrid(x, y), axis=-1))


def _northing(lat: Floats | float) -> Floats:
    return np.asarray(np.arcsinh(np.tan(np.radians(lat))))
