"""How far apart two places are."""

from pyproj import Geod

from planner.geodesy import GeoPoint

WGS84 = Geod(ellps="WGS84")


def ground_distance_m(a: GeoPoint, b: GeoPoint) -> float:
    return float(WGS84.inv(a.lon, a.lat, b.lon, b.lat)[2])
