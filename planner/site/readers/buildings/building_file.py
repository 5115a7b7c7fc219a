"""Reads `--buildings`: footprints with heights, or rasters of heights. The buildings of every file stand together."""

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
from planner.files.documents import Document
from planner.files.signatures import RASTER_SUFFIXES, RASTERS
from planner.files.vector.features import Bounds
from planner.files.vector.layers import VECTOR_SUFFIXES, LayerChoice, open_layers
from planner.findings import Findings
from planner.geodesy import LocalFrame
from planner.site.model import Building, Site
from planner.site.readers.buildings.building_heights import (
    NO_FIELD,
    HeightField,
    building_heights_m,
    is_underground,
    numeric_fields,
    unit_in_name,
)
from planner.site.readers.buildings.osm import osm_outlines
from planner.site.readers.outlines import Outline, Rings, read_outlines
from planner.site.site_files import SiteFiles
from planner.site.terrain import MAX_CORNERS, Box
from planner.wording import listed, tallied

MAX_FILE_BYTES = 300_000_000
WIDEST_M = 5000.0
KEPT_BEYOND_M = 200.0
"""Buildings are kept this far beyond the known box, for the clearance of whatever flies at its edge."""
_SUFFIXES = (*VECTOR_SUFFIXES, *RASTER_SUFFIXES, ".osm", ".xml", ".csv")


def read_buildings(files: SiteFiles, site: Site, box: Box, findings: Findings) -> Site:
    """The site with the buildings near a box standing on its ground."""
    wider = (box[0] - KEPT_BEYOND_M, box[1] - KEPT_BEYOND_M, box[2] + KEPT_BEYOND_M, box[3] + KEPT_BEYOND_M)
    choice = LayerChoice("--buildings-layer", files.buildings_layer, "polygon")
    field = _height_field(files)
    if field.unit == "ft" and len(files.buildings) > 1:
        findings.warnings.append("--building-unit ft holds for every file of buildings. Check that none is in metres.")
    rasters, buildings, every, left_out = [], [], [], 0
    for path in files.buildings:
        documents = open_layers(path, _SUFFIXES, choice, findings, max_bytes=MAX_FILE_BYTES)
        rasters += [document for document in documents if document.format in RASTERS]
        for document in (document for document in documents if document.format not in RASTERS):
            outlines, far = _outlines(document, files, _in_degrees(wider, site.frame), findings)
            owners, shapes, also_far = _footprints(outlines, site.frame, wider, document.path, findings)
            buildings += _raised(owners, shapes, far + also_far, site, field, document.path, findings)
            left_out += far + also_far
            every += outlines
    choice.require_found()
    _require_field(field, every, bool(every or left_out), files)
    if rasters:
        from planner.site.readers.buildings.building_raster import raster_buildings

        buildings += raster_buildings(rasters, files, site, box, wider, findings)
    if shapely.get_num_coordinates([building.footprint for building in buildings]).sum() > MAX_CORNERS:
        raise _too_many_corners(listed([str(path) for path in files.buildings]))
    return replace(site, buildings=tuple(buildings), known=box if rasters or left_out else None)


def _height_field(files: SiteFiles) -> HeightField:
    name, unit = (files.building_height or "").strip().lower() or None, files.building_unit
    if unit == "storeys" and name is None:
        raise InputError("--building-unit storeys needs the field that counts them; give --building-height NAME")
    if name and unit and unit_in_name(name) in {"m", "ft"} - {unit}:
        raise InputError(f"the name {name!r} says {unit_in_name(name)}, but --building-unit says {unit}; leave it out")
    return HeightField(name, unit)


def _require_field(field: HeightField, outlines: Sequence[Outline], has_fields: bool, files: SiteFiles) -> None:
    names = listed([str(path) for path in files.buildings])
    if field.name and not has_fields:
        raise InputError(f"{names} is a raster and has no properties; leave out --building-height")
    if outlines and field.name not in (None, NO_FIELD) and not any(field.name in o.properties for o in outlines):
        raise InputError(
            f"no building in {names} has {field.name!r}; give --building-height a numeric field "
            f"({numeric_fields(outlines) or 'it has none'})"
        )


def _in_degrees(box: Box, frame: LocalFrame) -> Bounds | None:
    """Bounds that hold the box with room to spare. None across the 180th meridian or near a pole."""
    shares = np.linspace(-0.05, 1.05, 9)
    lat, lon = frame.from_map(box[:2] + np.stack(np.meshgrid(shares, shares), axis=-1) * np.subtract(box[2:], box[:2]))
    return None if np.ptp(lon) > 90 else (float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max()))


def _outlines(
    document: Document, files: SiteFiles, near: Bounds | None, findings: Findings
) -> tuple[list[Outline], int]:
    """The outlines, and how many far ones were never read."""
    if (outlines := osm_outlines(document, findings)) is not None:
        return outlines, 0
    if (found := read_outlines(document, files.crs, findings, near)) is None:
        raise InputError(
            f"{document.path} is {document.format} with no footprints that can be read; export them as GeoJSON, KML, "
            "a Shapefile or a GeoPackage, with QGIS or ogr2ogr"
        )
    if not found[1] and not any(outline.polygons for outline in found[0]):
        raise InputError(f"{document.path} holds no polygons; export the buildings' footprints")
    return found


def _footprints(
    outlines: list[Outline], frame: LocalFrame, wider: Box, path: Path, findings: Findings
) -> tuple[list[Outline], NDArray[Any], int]:
    """Each near polygon's outline, the polygons on the map, and how many lie farther off."""
    if flat := [outline.label for outline in outlines if not outline.polygons]:
        findings.warnings.append(
            f"{path}: left out for having no footprint: {tallied('feature', flat)}. Draw any that a UAV could hit."
        )
    if below := [outline.label for outline in outlines if is_underground(outline.properties)]:
        findings.notes.append(f"{path.name}: left out as underground: {tallied('building', below)}.")
        outlines = [outline for outline in outlines if not is_underground(outline.properties)]
    owners = [outline for outline in outlines for _ in outline.polygons]
    polygons = [rings for outline in outlines for rings in outline.polygons]
    if not polygons:
        return [], np.empty(0, dtype=object), 0
    shapes = _on_map(polygons, frame)
    near = _overlaps(shapes, wider)
    if not near.any() and _overlaps(_on_map([[rings[0][:, ::-1]] for rings in polygons], frame), wider).any():
        raise InputError(f"{path} has latitude before longitude; export it with longitude first")
    return [owners[n] for n in np.flatnonzero(near)], shapes[near], int((~near).sum())


def _raised(
    owners: list[Outline],
    shapes: NDArray[Any],
    far: int,
    site: Site,
    field: HeightField,
    path: Path,
    findings: Findings,
) -> list[Building]:
    """Footprints as buildings on the site's ground. `far` more of the file's were left out."""
    if not owners:
        if far:
            findings.warnings.append(f"{path} has no building near the survey. Check that it is the right file.")
        return []
    bounds = shapely.bounds(shapes)
    if (huge := (bounds[:, 2:] - bounds[:, :2]).max(axis=1) > WIDEST_M).any():
        raise InputError(f"{path}: {owners[huge.argmax()].label} is over {WIDEST_M / 1000:g} km across; remove it")
    if shapely.get_num_coordinates(shapes).sum() > MAX_CORNERS:
        raise _too_many_corners(str(path))
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = _repaired(shapes[broken])
    bases_m, uphill_m = _grounds_m(shapes, site)
    drawn_m = np.array([_drawn_height_m(*each, site, path) for each in zip(owners, bases_m, uphill_m, strict=True)])
    heights_m = building_heights_m(owners, drawn_m, field, path, findings)
    if (sunk := bases_m + heights_m < uphill_m).any():
        findings.warnings.append(
            f"{path}: the ground rises above the roof of {tallied('building', [o.label for o in owners], sunk)}, so "
            "routes and links may pass through the uphill part. Give each its height above its lowest corner."
        )
    note = f"{len(shapes):,} of {len(shapes) + far:,} are near the survey, up to {heights_m.max():.0f} m tall"
    if broken.any():
        note += f"; {broken.sum():,} had an invalid outline, repaired"
    findings.notes.append(f"Buildings from {path.name}: {note}.")
    return list(map(Building, shapes, bases_m.tolist(), (bases_m + heights_m).tolist()))


def _drawn_height_m(outline: Outline, base_m: float, uphill_m: float, site: Site, path: Path) -> float:
    """The height above its lowest corner at which KML draws a roof, or NaN."""
    if not outline.drawn_m:
        return math.nan
    if "sea" in outline.drawn_m and not site.sea_level_known:
        raise InputError(
            f"{path}: {outline.label} is drawn above sea level, but the site's height above it is not known; "
            "add --terrain, or give the ground's altitude as --home LAT,LON,ALT"
        )
    roof_m = max(max(heights_m) + (0 if datum == "sea" else uphill_m) for datum, heights_m in outline.drawn_m.items())
    # A footprint may be drawn at the ground's own altitude, which says nothing of the roof.
    return roof_m - base_m if roof_m > uphill_m + 2 else math.nan


def _too_many_corners(names: str) -> InputError:
    return InputError(f"{names}: over {MAX_CORNERS:,} corners are near the survey, the limit; simplify the footprints")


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


def _grounds_m(shapes: NDArray[Any], site: Site) -> Floats:
    """Rows of the lowest and highest known ground at each footprint's corners, or else the highest of the site."""
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    ground_m, extremes_m = site.ground_alt_m(corners), np.full((2, len(shapes)), np.nan)
    np.fmin.at(extremes_m[0], owner, ground_m)
    np.fmax.at(extremes_m[1], owner, ground_m)
    return np.where(np.isnan(extremes_m), site.highest_ground_alt_m, extremes_m)
