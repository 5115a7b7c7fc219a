"""Reads buildings: footprints with heights, or rasters of heights. The buildings of every file stand together."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner.arrays import Floats
from planner.errors import InputError
from planner.files.documents import Document
from planner.files.signatures import RASTER_SUFFIXES, RASTERS
from planner.files.vector.features import Bounds
from planner.files.vector.layers import VECTOR_SUFFIXES, LayerChoice, open_layers
from planner.findings import Findings, about
from planner.geodesy import LocalFrame
from planner.site.geoid import sea_level_cure
from planner.site.model import Building, Site
from planner.site.readers.buildings.building_heights import HeightField, building_heights_m, is_underground
from planner.site.readers.buildings.osm import osm_outlines
from planner.site.readers.outlines import Outline, polygons_of, read_outlines
from planner.site.reading import Reading, place_of
from planner.site.terrain import MAX_CORNERS, Box
from planner.wording import listed, option, tallied

MAX_FILE_BYTES = 300_000_000
WIDEST_M = 5000.0
KEPT_BEYOND_M = 200.0
"""Buildings are kept this far beyond the known box, for the clearance of whatever flies at its edge."""
_SUFFIXES = (*VECTOR_SUFFIXES, *RASTER_SUFFIXES, ".osm", ".xml", ".csv")


class _Near(NamedTuple):
    """A file's polygons near the site, on the map, each with its outline, and how many more lie farther off."""

    owners: list[Outline]
    shapes: NDArray[Any]
    far: int


def read_buildings(reading: Reading, site: Site) -> Site:
    """The site with the buildings near the box standing on its ground, beside any that it has."""
    files, box, findings = reading.files, reading.box, reading.findings
    wider = (box[0] - KEPT_BEYOND_M, box[1] - KEPT_BEYOND_M, box[2] + KEPT_BEYOND_M, box[3] + KEPT_BEYOND_M)
    choice = LayerChoice("buildings_layer", files.buildings_layer, "polygon")
    field = HeightField((files.building_height or "").strip().lower() or None, files.building_unit)
    names = listed([str(source) for source in files.buildings])
    if field.unit == "ft" and len(files.buildings) > 1:
        text = f"{option('building_unit', 'ft')} holds for all of {names}"
        findings.warn("one-unit-for-all", text, about("option", "building_unit"), "check that none is in metres")
    rasters, buildings, every, left_out = [], list(site.buildings), [], 0
    for source in files.buildings:
        documents = open_layers(source, _SUFFIXES, choice, findings, max_bytes=MAX_FILE_BYTES)
        rasters += [document for document in documents if document.format in RASTERS]
        for document in (document for document in documents if document.format not in RASTERS):
            outlines, unread = _outlines(document, reading, _in_degrees(wider, site.frame))
            near = _footprints(outlines, unread, site, wider, document.path, findings)
            buildings += _raised(near, site, field, document.path, findings)
            left_out += near.far
            every += outlines
    choice.require_found()
    if field.name and not (every or left_out):
        raise InputError(f"{names} is a raster and has no properties; leave out {option('building_height')}")
    field.require_among(every, names)
    if rasters:
        from planner.site.readers.buildings.building_raster import raster_buildings

        buildings += raster_buildings(rasters, reading, site, wider)
    _require_few_corners([building.footprint for building in buildings], names)
    return replace(site, buildings=tuple(buildings), known=site.known or (box if rasters or left_out else None))


def _in_degrees(box: Box, frame: LocalFrame) -> Bounds | None:
    """Bounds that hold the box with room to spare. None across the 180th meridian or near a pole."""
    shares = np.linspace(-0.05, 1.05, 9)
    lat, lon = frame.from_map(box[:2] + np.stack(np.meshgrid(shares, shares), axis=-1) * np.subtract(box[2:], box[:2]))
    return None if np.ptp(lon) > 90 else (float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max()))


def _outlines(document: Document, reading: Reading, near: Bounds | None) -> tuple[list[Outline], int]:
    """The outlines, and how many far ones were never read."""
    if (outlines := osm_outlines(document, reading.findings)) is not None:
        return outlines, 0
    outlines, far = read_outlines(document, reading.files.crs, reading.findings, "footprints", near)
    if not far and not any(outline.polygons for outline in outlines):
        raise InputError(f"{document.path} holds no polygons; export the buildings' footprints")
    return outlines, far


def _footprints(outlines: list[Outline], far: int, site: Site, wider: Box, path: Path, findings: Findings) -> _Near:
    if flat := [outline.label for outline in outlines if not outline.polygons]:
        text = f"{path}: left out for having no footprint: {tallied('feature', flat)}"
        findings.warn("no-footprint", text, about("file", path.name), "draw any that an aircraft could hit")
    if below := [outline.label for outline in outlines if is_underground(outline.properties)]:
        findings.notes.append(f"{path.name}: left out as underground: {tallied('building', below)}.")
        outlines = [outline for outline in outlines if not is_underground(outline.properties)]
    owners = [outline for outline in outlines for _ in outline.polygons]
    polygons = [rings for outline in outlines for rings in outline.polygons]
    if not polygons:
        return _Near([], np.empty(0, dtype=object), far)
    shapes = polygons_of(polygons, lambda corners: site.frame.to_map(*corners.T[::-1]))
    near = _overlaps(shapes, wider)
    if not near.any() and _overlaps(polygons_of(polygons, lambda corners: site.frame.to_map(*corners.T)), wider).any():
        raise InputError(f"{path} has latitude before longitude; export it with longitude first")
    return _Near([owners[n] for n in np.flatnonzero(near)], shapes[near], far + int((~near).sum()))


def _raised(near: _Near, site: Site, field: HeightField, path: Path, findings: Findings) -> list[Building]:
    """Footprints as buildings on the site's ground."""
    owners, shapes, far = near
    if not owners:
        if far:
            text = f"{path} has no building near the survey"
            findings.warn("no-building-near", text, about("file", path.name), "check that it is the right file")
        return []
    bounds = shapely.bounds(shapes)
    if (huge := (bounds[:, 2:] - bounds[:, :2]).max(axis=1) > WIDEST_M).any():
        raise InputError(f"{path}: {owners[huge.argmax()].label} is over {WIDEST_M / 1000:g} km across; remove it")
    _require_few_corners(shapes, str(path))
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = _repaired(shapes[broken])
    bases_m, uphill_m = _grounds_m(shapes, site)
    drawn_m = np.array([_drawn_height_m(*each, site, path) for each in zip(owners, bases_m, uphill_m, strict=True)])
    heights_m = building_heights_m(owners, drawn_m, field, path, findings)
    if (sunk := bases_m + heights_m < uphill_m).any():
        text = f"{path}: the ground rises above the roof of {tallied('building', [o.label for o in owners], sunk)}"
        remedy = "give each its height above its lowest corner, or routes and links may pass through the uphill part"
        place = place_of(shapes[sunk][0], site)
        findings.warn("roof-under-ground", text, about("file", path.name), remedy, place=place)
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
            + sea_level_cure()
        )
    roof_m = max(max(heights_m) + (0 if datum == "sea" else uphill_m) for datum, heights_m in outline.drawn_m.items())
    # A footprint may be drawn at the ground's own altitude, which says nothing of the roof.
    return roof_m - base_m if roof_m > uphill_m + 2 else math.nan


def _require_few_corners(shapes: Any, names: str) -> None:
    if shapely.get_num_coordinates(shapes).sum() > MAX_CORNERS:
        raise InputError(f"{names}: over {MAX_CORNERS:,} corners are near the survey, the limit; simplify the shapes")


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
