"""Terrain, buildings and zones around a plan, at a size that a browser can draw."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from hoverlink.exports.outlines import Outline, ceiling_name
from hoverlink.exports.tables import rounded
from planner.arrays import Floats
from planner.site import Building, Site
from planner.site.terrain import Box

MOST_BUILDING_CORNERS = 100_000
MOST_ZONE_CORNERS = 20_000
_TERRAIN_POINTS = 25_000
_WIDEST_MAP = 2.2  # width over height
_MARGIN_M = 60.0


def scenery_of(site: Site, points: Floats) -> dict[str, Any]:
    """What surrounds some map points. A ring is a flat list, x, y, x, y, with the area on its left."""
    (west, south), (east, north) = points[:, :2].min(axis=0).tolist(), points[:, :2].max(axis=0).tolist()
    margin_m = _MARGIN_M + 0.05 * max(east - west, north - south)
    side_m = max(margin_m, (_WIDEST_MAP * (north - south + margin_m) - (east - west)) / 2)
    box = (west - side_m, south - margin_m, east + side_m, north + margin_m)
    buildings, left_out = _buildings(site, box, points)
    areas = [site.zones.inside, site.zones.outside, *(ceiling.area for ceiling in site.zones.ceilings)]
    return {
        "extent": [west, south, east, north],
        "level_alt_m": site.level_alt_m,
        "terrain": site.terrain and _terrain(site, site.terrain.box, box),
        "buildings": buildings,
        "buildings_left_out": left_out,
        "inside": outline_rings(site.zones.inside),
        "outside": outline_rings(site.zones.outside),
        "ceilings": _ceilings(site, box),
        "zones_simplified": any(map(_too_fine, areas)),
    }


def _ceilings(site: Site, box: Box) -> list[dict[str, Any]]:
    """Those in the box, each with a place there for its name."""
    ceilings = []
    for ceiling in site.zones.ceilings:
        if (seen := ceiling.area.intersection(shapely.box(*box))).area:
            at = rounded(seen.point_on_surface().coords[0], 1)
            ceilings.append({"name": ceiling_name(ceiling), "at": at, "rings": outline_rings(ceiling.area)})
    return ceilings


def _terrain(site: Site, known: Box, wanted: Box) -> dict[str, Any]:
    """The ground on a grid of nearly square cells. Voids are None."""
    low, high = np.maximum(known[:2], wanted[:2]) + 0.01, np.minimum(known[2:], wanted[2:]) - 0.01
    step_m = np.sqrt(np.prod(high - low) / _TERRAIN_POINTS)
    x, y = (np.linspace(a, b, max(round((b - a) / step_m), 2)) for a, b in zip(low, high, strict=True))
    ground_m = site.ground_alt_m(np.stack(np.meshgrid(x, y), axis=-1))
    return {"x": rounded(x), "y": rounded(y), "z": [rounded(row, 1) for row in ground_m]}


def _buildings(site: Site, box: Box, points: Floats) -> tuple[list[dict[str, Any]], int]:
    """Those in the box, and how many of them were left out. The ones nearest to the points are kept."""
    footprints = np.array([building.footprint for building in site.buildings], dtype=object)
    kept = np.flatnonzero(shapely.intersects(footprints, shapely.box(*box)))
    corners, in_box = shapely.get_num_coordinates(footprints), len(kept)
    if corners[kept].sum() > MOST_BUILDING_CORNERS:
        from scipy.spatial import KDTree

        middles = shapely.bounds(footprints[kept]).reshape(-1, 2, 2).mean(axis=1)
        kept = kept[np.argsort(KDTree(points[:, :2]).query(middles)[0], kind="stable")]
        kept = kept[corners[kept] <= MOST_BUILDING_CORNERS]
        kept = kept[np.cumsum(corners[kept]) <= MOST_BUILDING_CORNERS]
    drawn = [
        {"base": round(site.buildings[n].base_alt_m, 1), "roof": round(site.buildings[n].roof_alt_m, 1)}
        | {"rings": rings, "top": top, "kind": _kind(site.buildings[n])}
        for n, rings, top in zip(kept.tolist(), _rings(footprints[kept]), _triangles(footprints[kept]), strict=True)
    ]
    return drawn, in_box - len(kept)


def _kind(building: Building) -> str:
    if building.slender:
        return "slender"
    return "assumed" if building.assumed else "known"


def outline_rings(area: Outline | None) -> list[list[float]]:
    if area is None:
        return []
    tolerance_m = 0.1
    simpler = area
    while _too_fine(simpler) and tolerance_m < 100:
        simpler, tolerance_m = area.simplify(tolerance_m), 3 * tolerance_m
    return _rings(np.array([simpler]))[0]


def _too_fine(area: Outline | None) -> bool:
    return bool(shapely.get_num_coordinates(area) > MOST_ZONE_CORNERS)


def _rings(areas: Outline) -> list[list[list[float]]]:
    """The closed rings of each area."""
    polygons, area_of = shapely.get_parts(shapely.orient_polygons(areas), return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    found: list[list[list[float]]] = [[] for _ in areas]
    for area, ring in zip(area_of[polygon_of].tolist(), _flat(rings), strict=True):
        found[area].append(ring)
    return found


def _triangles(areas: Outline) -> list[list[float]]:
    """For each area, triangles that fill it, as eight numbers each: three corners and the first again."""
    try:
        return _flat(shapely.constrained_delaunay_triangles(areas))
    except shapely.errors.GEOSException:
        # GEOS gives up on a few valid polygons. A picture with an open roof must not cost anyone their plan.
        half = len(areas) // 2
        return _triangles(areas[:half]) + _triangles(areas[half:]) if half else [[]]


def _flat(geometries: Outline) -> list[list[float]]:
    numbers = rounded(shapely.get_coordinates(geometries).ravel(), 1)
    ends = np.cumsum(2 * shapely.get_num_coordinates(geometries)).tolist()
    return [numbers[start:end] for start, end in pairwise([0, *ends])]
