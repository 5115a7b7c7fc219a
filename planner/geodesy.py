"""WGS 84 positions and directions in local metres.

A `LocalFrame` offers two views of the same place:

- ENU is Cartesian, so distances and angles in it are exact. Links are judged there.
- The map is conformal, with altitude above sea level as its third axis, so level ground stays level however far it
  runs. Sites, the search and routes live there.

Altitudes stand in for ellipsoid heights in ENU. The geoid's offset of at most 107 m stretches a link by under 2e-5.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod, Proj, Transformer

from planner.arrays import Floats

EARTH_RADIUS_M = 6_371_000.0
WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True, slots=True)
class GeoPoint:
    """WGS 84 degrees, and metres above sea level."""

    lat: float
    lon: float
    alt_m: float


def ground_distance_m(a: GeoPoint, b: GeoPoint) -> float:
    return float(WGS84.inv(a.lon, a.lat, b.lon, b.lat)[2])


def unit_vectors(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """East, north and up parts of directions, on the last axis.

    >>> unit_vectors(90, 0).round(9).tolist()
    [1.0, 0.0, 0.0]
    """
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    flat = np.cos(elevation)
    return np.stack([flat * np.sin(azimuth), flat * np.cos(azimuth), np.sin(elevation)], axis=-1)


def angles_between_deg(a: Floats, b: Floats) -> Floats:
    """The angle between vectors of any length, accurate near 0 and 180 too."""
    return np.asarray(np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1))))


@dataclass(frozen=True)
class LocalFrame:
    """Metres around an origin at sea level. Points are arrays whose last axis has the three coordinates."""

    lat: float
    lon: float

    @classmethod
    def around(cls, lat: ArrayLike, lon: ArrayLike) -> "LocalFrame":
        """The frame at the middle of some places, wherever on the globe they are."""
        x, y, z = _axes(lat, lon)[..., 2, :].reshape(-1, 3).mean(axis=0)
        middle = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
        return cls(round(float(middle[0]), 7), round(float(middle[1]), 7))

    def to_enu(self, lat: ArrayLike, lon: ArrayLike, alt_m: ArrayLike) -> Floats:
        lon, lat, alt_m = _same_shape(lon, lat, alt_m)
        return np.stack(self._topocentric.transform(lon, lat, alt_m), axis=-1)

    def from_enu(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Latitude, longitude and altitude."""
        east, north, up = np.moveaxis(points, -1, 0)
        lon, lat, alt = self._topocentric.transform(east, north, up, direction="INVERSE")
        return np.asarray(lat), np.asarray(lon), np.asarray(alt)

    def enu_directions(
        self, lat: ArrayLike, lon: ArrayLike, azimuth_deg: ArrayLike, elevation_deg: ArrayLike
    ) -> Floats:
        """ENU unit vectors of directions given by true north and the horizon at their own places."""
        earth = np.einsum("...i,...ij->...j", unit_vectors(azimuth_deg, elevation_deg), _axes(lat, lon))
        return np.asarray(earth @ _axes(self.lat, self.lon).T)

    def to_map(self, lat: ArrayLike, lon: ArrayLike, alt_m: ArrayLike = 0.0) -> Floats:
        lon, lat, alt_m = _same_shape(lon, lat, alt_m)
        return np.stack([*self.projection(lon, lat), alt_m], axis=-1)

    def from_map(self, points: Floats) -> tuple[Floats, Floats]:
        """Latitude and longitude of map points, with or without their altitudes."""
        lon, lat = self.projection(points[..., 0], points[..., 1], inverse=True)
        return np.asarray(lat), np.asarray(lon)

    def map_points(self, places: "list[GeoPoint] | tuple[GeoPoint, ...]") -> Floats:
        return self.to_map([p.lat for p in places], [p.lon for p in places], [p.alt_m for p in places])

    def places(self, points: Floats) -> list[GeoPoint]:
        """Map points as a mission stores them: to 1e-7 degrees and the centimetre."""
        lat, lon = self.from_map(points)
        rows = zip(lat.round(7).tolist(), lon.round(7).tolist(), points[:, 2].round(2).tolist(), strict=True)
        return [GeoPoint(*row) for row in rows]

    def true_north_deg(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Where true north points on the map, clockwise from its y axis: add it to a true azimuth."""
        start = self.to_enu(lat, lon, 0.0)
        step = self.to_map(*self.from_enu(start + self.enu_directions(lat, lon, 0.0, 0.0))) - self.to_map(lat, lon)
        return np.asarray(np.degrees(np.arctan2(step[..., 0], step[..., 1])))

    @cached_property
    def projection(self) -> Proj:
        """The map's projection; its `crs` places rasters."""
        return Proj(proj="stere", lat_0=self.lat, lon_0=self.lon, ellps="WGS84")

    @cached_property
    def _topocentric(self) -> Transformer:
        return Transformer.from_pipeline(
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=cart +ellps=WGS84 "
            f"+step +proj=topocentric +ellps=WGS84 +lat_0={self.lat} +lon_0={self.lon} +h_0=0"
        )


def _same_shape(*values: ArrayLike) -> list[Floats]:
    return [np.array(v, dtype=np.float64) for v in np.broadcast_arrays(*values)]


def _axes(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Rows of earth-centred east, north and up."""
    phi, lam = np.radians(_same_shape(lat, lon))
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)], axis=-1)
    up = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)
    return np.stack([east, np.cross(up, east), up], axis=-2)
