"""Terrain, buildings and zones around a plan, at a size that a browser can draw."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np
import shapely

from hoverlink.exports.outlines import Outline, ceiling_name
from hoverlink.exports.tables import rounded
from hoverlink.report.drawing.frame import PageFrame
from planner.arrays import Floats
from planner.site import Building, Site
from planner.site.terrain import Box

MOST_BUILDING_CORNERS = 100_000
MOST_ZONE_CORNERS = 20_000
_MOST_LABELS = 200  # of each rule
_NAME_ROUNDING_M = 0.2
_TERRAIN_POINTS = 40_000
_CONTOUR_STEPS_M, _MOST_CONTOURS = (1, 2, 5, 10, 20, 50, 100, 200, 500), 25
_WIDEST_MAP = 2.2  # width over height
_MARGIN_M = 120.0

_Json = dict[str, Any]


def scenery_of(site: Site, points: Floats) -> _Json:
    """What surrounds some map points."""
    frame, zones = PageFrame(site.frame), site.zones
    (west, south), (east, north) = points[:, :2].min(axis=0).tolist(), points[:, :2].max(axis=0).tolist()
    margin_m = _MARGIN_M + 0.1 * max(east - west, north - south)
    side_m = max(margin_m, (_WIDEST_MAP * (north - south + margin_m) - (east - west)) / 2)
    box = (west - side_m, south - margin_m, east + side_m, north + margin_m)
    buildings, left_out = _buildings(site, box, points)
    ceilings = [ceiling for ceiling in zones.ceilings if ceiling.area.intersects(shapely.box(*box))]
    terrain = site.terrain and _terrain(site, site.terrain.box, box)
    contours = list(_contours(terrain)) if terrain else []
    drawn = frame.from_map(points)[:, :2]
    return {
        "extent": rounded([*drawn.min(axis=0), *drawn.max(axis=0)]),
        "level_alt_m": site.level_alt_m,
        "sea_level_known": site.sea_level_known,
        "terrain": terrain,
        "contours": [rounded(shapely.get_coordinates(line).ravel(), 1) for _, line in contours],
        "has_buildings": bool(site.buildings or site.known),
        "buildings": buildings,
        "buildings_left_out": left_out,
        "inside": outline_of(frame, zones.inside),
        "outside": outline_of(frame, zones.outside),
        "ceilings": [polygon for ceiling in ceilings for polygon in outline_of(frame, ceiling.area)],
        "zones_simplified": any(map(_too_fine, [zones.inside, zones.outside, *(each.area for each in ceilings)])),
        "labels": [
            *_zone_labels(site, box),
            *(
                label_at("contours", f"{alt_m:,} m", line.interpolate(0.35, normalized=True).coords[0])
                for alt_m, line in contours
            ),
        ],
    }


def _zone_labels(site: Site, box: Box) -> Iterator[_Json]:
    """Each piece of a zone in the box gets its rule, with the names that the files gave to it."""
    zones, frame = site.zones, PageFrame(site.frame)
    rules = [("outside", "Keep out", zones.outside), ("inside", "Stay inside", zones.inside and zones.inside.boundary)]
    rules += [("ceilings", ceiling_name(ceiling), ceiling.area) for ceiling in zones.ceilings]
    for kind, rule, shape in rules:
        names = [name for name in zones.names if name.rule == kind]
        points = shapely.points(np.reshape([(name.x, name.y) for name in names], (-1, 2)))
        pieces = shapely.get_parts(shapely.intersection(shape, shapely.box(*box)))
        for piece in [piece for piece in pieces if piece.length][:_MOST_LABELS]:
            on_it = compress(names, shapely.dwithin(piece, points, _NAME_ROUNDING_M))
            labels = [(f"{rule}: {name.name}", (name.x, name.y)) for name in on_it]
            for text, place in labels or [(rule, piece.point_on_surface().coords[0])]:
                yield label_at(kind, text, frame.from_map(np.array(place)))


def label_at(kind: str, text: str, place: Floats) -> _Json:
    return {"kind": kind, "text": text, "at": rounded(place, 1)}


def _terrain(site: Site, known: Box, wanted: Box) -> _Json:
    """The ground on a grid of nearly square cells. Voids are None."""
    low, high = np.maximum(known[:2], wanted[:2]) + 0.1, np.minimum(known[2:], wanted[2:]) - 0.1
    box, places = PageFrame(site.frame).lattice(np.array([low, high]), _TERRAIN_POINTS)
    return {"box": box, "values": [rounded(row) for row in site.ground_alt_m(places)]}


def _contours(terrain: _Json) -> Iterator[tuple[int, Outline]]:
    """Each line with its altitude."""
    from contourpy import contour_generator

    heights_m = np.ma.masked_invalid(np.array(terrain["values"], dtype=np.float64))
    if not heights_m.count():
        return
    west, south, east, north = terrain["box"]
    x, y = np.linspace(west, east, heights_m.shape[1]), np.linspace(south, north, heights_m.shape[0])
    low_m, high_m = heights_m.min(), heights_m.max()
    step_m = next((step for step in _CONTOUR_STEPS_M if (high_m - low_m) / step <= _MOST_CONTOURS), 1000)
    tracer, cell_m = contour_generator(x, y, heights_m), x[1] - x[0]
    for alt_m in range(step_m * (int(low_m // step_m) + 1), int(np.ceil(high_m)), step_m):
        lines = [shapely.LineString(line) for line in tracer.lines(alt_m)]
        yield from ((alt_m, line.simplify(cell_m / 8)) for line in lines if line.length > 8 * cell_m)


def _buildings(site: Site, box: Box, points: Floats) -> tuple[list[_Json], int]:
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
    outlines = PageFrame(site.frame).polygons(footprints[kept])
    drawn = [_building(site.buildings[n], polygons) for n, polygons in zip(kept.tolist(), outlines, strict=True)]
    return drawn, in_box - len(kept)


def _building(building: Building, polygons: list[Any]) -> _Json:
    kind = "slender" if building.slender else "assumed" if building.assumed else "known"
    heights = {"base_alt_m": round(building.base_alt_m, 1), "roof_alt_m": round(building.roof_alt_m, 1)}
    return {"kind": kind, "name": building.name, **heights, "polygons": polygons}


def outline_of(frame: PageFrame, area: Outline | None) -> list[Any]:
    """An area's polygons, made simpler if they have too many corners."""
    if area is None:
        return []
    tolerance_m = 0.1
    simpler = area
    while _too_fine(simpler) and tolerance_m < 100:
        simpler, tolerance_m = area.simplify(tolerance_m), 3 * tolerance_m
    return frame.polygons(np.array([simpler]))[0]


def _too_fine(area: Outline | None) -> bool:
    return bool(shapely.get_num_coordinates(area) > MOST_ZONE_CORNERS)
