"""Reads `--buildings`: footprints with heights, or a raster of heights."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from planner.arrays import Floats
from planner.errors import InputError
from planner.files.text import read_json
from planner.findings import Findings
from planner.geodesy import LocalFrame
from planner.site.model import Building, Site
from planner.site.readers.building_heights import ROOF_M, STOREY_M, height_m
from planner.site.readers.outlines import Outline, Rings, geojson_outlines
from planner.site.terrain import MAX_CORNERS, TALLEST_BUILDING_M, Box
from planner.wording import counted, tallied

MAX_FILE_BYTES = 300_000_000
DEFAULT_HEIGHT_M = 30.0
WIDEST_M = 5000.0
KEPT_BEYOND_M = 200.0
"""Buildings are kept this far beyond the known box, for the clearance of whatever flies at its edge."""


def read_buildings(path: Path, site: Site, box: Box, height_property: str | None, findings: Findings) -> Site:
    """The site with the buildings near a box standing on its ground."""
    wider = (box[0] - KEPT_BEYOND_M, box[1] - KEPT_BEYOND_M, box[2] + KEPT_BEYOND_M, box[3] + KEPT_BEYOND_M)
    if path.suffix.lower() in (".tif", ".tiff", ".gtiff", ".geotiff"):
        from planner.site.readers.building_raster import raster_buildings

        if height_property:
            raise InputError(f"{path} is a raster and has no properties; leave out --building-height")
        return replace(site, buildings=raster_buildings(path, site, box, wider, findings), known=box)

    outlines = geojson_outlines(read_json(path, max_bytes=MAX_FILE_BYTES), path)
    named = _named_property(outlines, height_property, path)
    owners = [outline for outline in outlines for _ in outline.polygons]
    if not owners:
        raise InputError(f"{path} holds no polygons; export the buildings' footprints")
    if flat := [outline.label for outline in outlines if not outline.polygons]:
        findings.warnings.append(f"{path}: left out for having no footprint: {tallied('feature', flat)}.")
    polygons = [rings for outline in outlines for rings in outline.polygons]
    shapes = _on_map(polygons, site.frame)
    near = _overlaps(shapes, wider)
    if not near.any():
        if _overlaps(_on_map([[rings[0][:, ::-1]] for rings in polygons], site.frame), wider).any():
            raise InputError(f"{path} has latitude before longitude; GeoJSON needs longitude first")
        findings.warnings.append(f"{path} has no building near the survey. Check that it is the right file.")
        return replace(site, known=box)

    owners, shapes = [owners[n] for n in np.flatnonzero(near)], shapes[near]
    bounds = shapely.bounds(shapes)
    if (huge := (bounds[:, 2:] - bounds[:, :2]).max(axis=1) > WIDEST_M).any():
        raise InputError(f"{path}: {owners[huge.argmax()].label} is over {WIDEST_M / 1000:g} km across; remove it")
    if shapely.get_num_coordinates(shapes).sum() > MAX_CORNERS:
        raise InputError(f"{path} has over {MAX_CORNERS:,} corners near the survey, the limit; simplify the footprints")
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = _repaired(shapes[broken])
    heights_m, (bases_m, uphill_m) = _heights_m(owners, named, path, findings), _grounds_m(shapes, site)
    if (sunk := bases_m + heights_m < uphill_m).any():
        findings.warnings.append(
            f"{path}: the ground rises above the roof of {tallied('building', [o.label for o in owners], sunk)}, so "
            "routes and links may pass through the uphill part. Give each its height above its lowest corner."
        )
    findings.notes.append(
        f"Buildings from {path.name}: {len(shapes):,} of {len(near):,} are near the survey, up to "
        f"{heights_m.max():.0f} m tall{f'; {broken.sum():,} had an invalid outline, repaired' * bool(broken.any())}."
    )
    buildings = tuple(map(Building, shapes, bases_m.tolist(), (bases_m + heights_m).tolist()))
    return replace(site, buildings=buildings, known=None if near.all() else box)


def _named_property(outlines: Sequence[Outline], name: str | None, path: Path) -> str | None:
    key = name.strip().lower() if name else None
    if key and not any(key in outline.properties for outline in outlines):
        raise InputError(f"no building in {path} has {name!r}; give --building-height one of its {_keys(outlines)}")
    return key


def _keys(outlines: Sequence[Outline]) -> str:
    """The properties that could be heights."""
    keys = {key for o in outlines[:1000] for key, value in o.properties.items() if height_m({key: value}, key)}
    return tallied("numeric field", sorted(keys)) if keys else "numeric fields (it has none)"


def _on_map(polygons: Sequence[Rings], frame: LocalFrame) -> NDArray[Any]:
    """Polygons as drawn, valid or not. A ring too short to be one is padded with its last corner."""
    rings = [r if len(r) > 3 else r[np.minimum(range(4), len(r) - 1)] for rings in polygons for r in rings]
    lon, lat = np.concatenate(rings).T
    corners = np.nan_to_num(frame.to_map(lat, lon)[:, :2], nan=1e9, posinf=1e9, neginf=1e9)
    loops = shapely.linearrings(corners, indices=np.repeat(np.arange(len(rings)), [len(ring) for ring in rings]))
    return np.asarray(shapely.polygons(loops, indices=np.repeat(np.arange(len(polygons)), list(map(len, polygons)))))


def _overlaps(shapes: NDArray[Any], box: Box) -> NDArray[np.bool_]:
    bounds = shapely.bounds(shapes)
    return np.asarray(((bounds[:, :2] <= box[2:]) & (bounds[:, 2:] >= box[:2])).all(axis=1))


def _repaired(shapes: NDArray[Any]) -> NDArray[Any]:
    """Everything that either reading of an invalid outline holds. What has no width becomes a thin wall."""
    filled = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    drawn = shapely.buffer(shapely.make_valid(shapes), 0.01, cap_style="square", join_style="bevel")
    return np.asarray(shapely.union(filled, drawn))


def _heights_m(owners: Sequence[Outline], named: str | None, path: Path, findings: Findings) -> Floats:
    found = [height_m(outline.properties, named) or (math.nan, False) for outline in owners]
    heights_m, labels = np.array([metres for metres, _ in found]), [outline.label for outline in owners]
    if (towering := heights_m > TALLEST_BUILDING_M).any():
        raise InputError(
            f"{path}: taller than {TALLEST_BUILDING_M:g} m: {tallied('building', labels, towering)}; "
            "heights are metres above the ground"
        )
    if by_storeys := sum(estimated for _, estimated in found):
        findings.notes.append(
            f"Heights of {counted(by_storeys, 'building')} come from storeys: {STOREY_M} m each, "
            f"and at least {ROOF_M:g} m of roof."
        )
    missing = np.isnan(heights_m)
    if missing.any():
        default_m = max(DEFAULT_HEIGHT_M, math.ceil(np.percentile(heights_m[~missing], 95)) if not missing.all() else 0)
        cure = f"Give --building-height one of its {_keys(owners)}" if missing.all() else "Add the height of any taller"
        findings.warnings.append(
            f"{path} gives no readable height for {tallied('building', labels, missing)}, "
            f"taken as {default_m:g} m tall. {cure}."
        )
        heights_m[missing] = default_m
    return heights_m


def _grounds_m(shapes: NDArray[Any], site: Site) -> Floats:
    """Rows of the lowest and highest known ground at each footprint's corners, or else the highest of the site."""
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    ground_m, extremes_m = site.ground_alt_m(corners), np.full((2, len(shapes)), np.nan)
    np.fmin.at(extremes_m[0], owner, ground_m)
    np.fmax.at(extremes_m[1], owner, ground_m)
    return np.where(np.isnan(extremes_m), site.highest_ground_alt_m, extremes_m)
