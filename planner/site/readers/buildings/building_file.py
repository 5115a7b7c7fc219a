"""Reads buildings: footprints, wires and masts, or rasters of heights. Those of every file stand together."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import compress, groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner.arrays import Bools, Floats
from planner.errors import InputError
from planner.files.documents import Document
from planner.files.signatures import RASTER_SUFFIXES, RASTERS
from planner.files.vector.features import Bounds
from planner.files.vector.layers import VECTOR_SUFFIXES, LayerChoice, open_layers
from planner.findings import Findings, about
from planner.geodesy import LocalFrame
from planner.site.model import Building, Site
from planner.site.readers.buildings.building_heights import (
    DRAWN_KEY,
    STOREY_M,
    HeightField,
    building_heights_m,
    height_by_altitudes_m,
    height_m,
    is_underground,
    stated_radius_m,
)
from planner.site.readers.buildings.drawn_heights import drawn_height, is_solid
from planner.site.readers.buildings.height_fields import HEIGHT
from planner.site.readers.buildings.osm import PARTIAL, is_other_mapping, osm_extent, osm_outlines
from planner.site.readers.buildings.slender import (
    LEAST_RADIUS_M,
    is_strand,
    is_wide,
    kind_of,
    prisms,
    spans_unknown_ground,
)
from planner.site.readers.outlines import Outline, polygons_of, read_outlines
from planner.site.reading import Reading, place_of
from planner.site.terrain import MAX_CORNERS, Box
from planner.wording import listed, option, tallied

MAX_FILE_BYTES = 300_000_000
WIDEST_M = 5000.0
KEPT_BEYOND_M = 200.0
"""Buildings are kept this far beyond the known box, for the clearance of whatever flies at its edge."""
_SUFFIXES = (*VECTOR_SUFFIXES, *RASTER_SUFFIXES, ".osm", ".xml", ".csv", ".tsv")
_OF_OBSTACLES = re.compile(r"(?i)wire|cable|power|mast|crane|tower|pylon|antenn|turbine|obsta|leitung")


class _Near(NamedTuple):
    """A file's shapes near the site, on the map, each with its outline, and how many reach farther off."""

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
    extents: list[tuple[Path, Bounds]] = []
    for source in files.buildings:
        documents = open_layers(source, _SUFFIXES, choice, findings, max_bytes=MAX_FILE_BYTES)
        rasters += [document for document in documents if document.format in RASTERS]
        others, choice.passed_over = choice.passed_over, []
        for document in (document for document in documents + others if document.format not in RASTERS):
            outlines, unread = _outlines(document, reading, _in_degrees(wider, site.frame))
            if extent := osm_extent(document):
                extents.append((document.path, extent))
            if document not in others and not unread and not any(outline.arrays for outline in outlines):
                raise InputError(
                    f"{document.path} holds no polygons, lines or points; export the buildings' footprints"
                )
            near = _near(outlines, unread, site, wider, document.path, findings)
            is_doubtful = document in others and not _OF_OBSTACLES.search(document.layer)
            flat = _flat(outlines, near, is_doubtful, field)
            near = _without(near, flat, document, findings)
            if near.owners:
                buildings += _raised(near, site, wider, field, document.path, findings)
            elif near.far and document not in others:
                text = f"{document.path} has no building near the survey"
                findings.warn(
                    "no-building-near", text, about("file", document.path.name), "check that it is the right file"
                )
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
    known = site.known or (box if rasters or left_out else None)
    for path, extent in extents:
        known = _known_within(extent, known, path, reading)
    return replace(site, buildings=tuple(buildings), known=known)


def _known_within(extent: Bounds, known: Box | None, path: Path, reading: Reading) -> Box:
    """A download says where it ends, so the ground beyond it is unknown, and not open."""
    west, south, east, north = extent
    shares = np.linspace(0, 1, 9)
    grid = reading.frame.to_map(south + shares[:, None] * (north - south), west + shares * ((east - west) % 360))
    low = np.array([grid[:, 0, 0].max(), grid[0, :, 1].max()]) + KEPT_BEYOND_M
    high = np.array([grid[:, -1, 0].min(), grid[-1, :, 1].min()]) - KEPT_BEYOND_M
    wanted = known or reading.box
    left, bottom, right, top = np.r_[np.maximum(wanted[:2], low), np.minimum(wanted[2:], high)].tolist()
    if not (left < right and bottom < top):
        raise InputError(f"{path} was downloaded for another place; download the site again")
    if (left, bottom, right, top) != wanted:
        text = f"{path} ends within the radio's reach, and no station, route or link passes beyond it"
        reading.findings.warn("buildings-end", text, about("file", path.name), "download the site again")
    return left, bottom, right, top


def _in_degrees(box: Box, frame: LocalFrame) -> Bounds | None:
    """Bounds that hold the box with room to spare. None across the 180th meridian or near a pole."""
    shares = np.linspace(-0.05, 1.05, 9)
    lat, lon = frame.from_map(box[:2] + np.stack(np.meshgrid(shares, shares), axis=-1) * np.subtract(box[2:], box[:2]))
    return None if np.ptp(lon) > 90 else (float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max()))


def _outlines(document: Document, reading: Reading, near: Bounds | None) -> tuple[list[Outline], int]:
    """The outlines, and how many far ones were never read."""
    if (outlines := osm_outlines(document)) is not None:
        return outlines, 0
    also = ", or as CSV with WKT"
    outlines, far = read_outlines(document, reading.files.crs, reading.findings, "footprints", near, also)
    for outline in outlines:
        if outline.loops and len(outline.loops) == len(outline.polygons) and is_strand(outline.properties):
            outline.lines.extend(outline.loops)
            outline.polygons.clear()
    return outlines, far


def _flat(outlines: list[Outline], near: _Near, is_doubtful: bool, field: HeightField) -> Bools:
    """Which near shapes are roads, addresses and the like. In a layer that `is_doubtful`, any may be."""
    tags_buildings = any("building" in outline.properties for outline in outlines)
    flat = [(is_doubtful or is_other_mapping(o, tags_buildings)) and not _is_obstacle(o, field) for o in near.owners]
    return np.array(flat, dtype=np.bool_)


def _without(near: _Near, flat: Bools, document: Document, findings: Findings) -> _Near:
    if flat.any():
        some = tallied("feature", [outline.label for outline in dict.fromkeys(compress(near.owners, flat))])
        text = f"{document.path}: passed over in {document.layer}, with no height and no radius: {some}"
        remedy = "give a height to any that an aircraft could hit, such as a tree, a bridge or a wire"
        findings.warn("no-height-passed-over", text, about("file", document.path.name), remedy)
    return _Near(list(compress(near.owners, ~flat)), near.shapes[~flat], near.far)


def _is_obstacle(outline: Outline, field: HeightField) -> bool:
    tags, is_aloft = outline.properties, any(datum for _, datum, _ in outline.raised)
    says_height = any(HEIGHT.search(key) and not key.startswith("maxheight") for key in tags) or height_m(tags, field)
    return bool(says_height or is_aloft or kind_of(tags) or any("radius" in key for key in tags))


def _near(outlines: list[Outline], far: int, site: Site, wider: Box, path: Path, findings: Findings) -> _Near:
    subject = about("file", path.name)
    if empty := [outline.label for outline in outlines if not outline.arrays]:
        text = f"{path}: left out for having no shape: {tallied('feature', empty)}"
        findings.warn("no-footprint", text, subject, "draw any that an aircraft could hit")
    owners, shapes = _on_map(outlines, lambda corners: site.frame.to_map(*corners.T[::-1]))
    window, is_area = shapely.box(*wider), shapely.get_dimensions(shapes) == 2
    near = _overlaps(shapes, wider)
    for n in np.flatnonzero(~is_area):
        near[n] = window.distance(shapes[n]) <= np.fmax(stated_radius_m(owners[n].properties) or 0, 0)
    if not near.any() and _overlaps(_on_map(outlines, lambda corners: site.frame.to_map(*corners.T))[1], wider).any():
        raise InputError(f"{path} has latitude before longitude; export it with longitude first")
    far += int((~near).sum() + (~shapely.covers(window, shapes[near & ~is_area])).sum())
    if below := [n for n in np.flatnonzero(near) if is_underground(owners[n].properties)]:
        some = tallied("building", [owners[n].label for n in below])
        findings.notes.append(f"{path.name}: left out as underground: {some}.")
        near[below] = False
    owners = list(compress(owners, near))
    if partial := [outline.label for outline in dict.fromkeys(owners) if PARTIAL in outline.properties]:
        text = f"{path} has only part of the outline of {tallied('building', partial)}. What it has is filled in"
        findings.warn("partial-outline", text, subject, "fetch a wider area for the rest")
    return _Near(owners, shapes[near], far)


def _on_map(outlines: list[Outline], to_map: Callable[[Floats], Floats]) -> tuple[list[Outline], NDArray[Any]]:
    """Every polygon, and then every line and point, each with its outline."""
    owners = [outline for outline in outlines for _ in outline.polygons]
    shapes = list(polygons_of([rings for o in outlines for rings in o.polygons], to_map)) if owners else []
    for outline in outlines:
        for array in outline.lines + outline.points:
            corners = np.nan_to_num(to_map(array)[:, :2], nan=1e9, posinf=1e9, neginf=1e9)
            owners.append(outline)
            shapes.append(shapely.LineString(corners) if len(corners) > 1 else shapely.Point(corners[0]))
    return owners, np.array(shapes, dtype=object)


def _footprints(near: _Near, path: Path) -> tuple[list[Outline], NDArray[Any], int]:
    """Valid shapes with their outlines, and how many were repaired. The faces of a solid become one footprint."""
    owners, shapes, _ = near
    bounds, is_area = shapely.bounds(shapes), shapely.get_dimensions(shapes) == 2
    if (huge := is_area & ((bounds[:, 2:] - bounds[:, :2]).max(axis=1) > WIDEST_M)).any():
        raise InputError(f"{path}: {owners[huge.argmax()].label} is over {WIDEST_M / 1000:g} km across; remove it")
    _require_few_corners(shapes, str(path))
    broken, kept = is_area & ~shapely.is_valid(shapes), np.ones(len(shapes), bool)
    shapes[broken] = _repaired(shapes[broken])
    for outline, group in groupby(np.flatnonzero(is_area), owners.__getitem__):
        if len(faces := list(group)) > 1 and is_solid(outline):
            whole = shapely.union_all(shapes[faces])
            shapes[faces[0]] = whole.convex_hull if broken[faces].all() else whole  # walls alone enclose it too
            kept[faces[1:]] = broken[faces] = False
    return list(compress(owners, kept)), shapes[kept], int(broken.sum())


def _raised(near: _Near, site: Site, wider: Box, field: HeightField, path: Path, findings: Findings) -> list[Building]:
    """Footprints, wires and masts as buildings on the site's ground."""
    owners, shapes, repaired = _footprints(near, path)
    is_area, (bases_m, uphill_m) = shapely.get_dimensions(shapes) == 2, _grounds_m(shapes, site)
    grounds_m = [
        (base, uphill) if area else None for base, uphill, area in zip(bases_m, uphill_m, is_area, strict=True)
    ]
    drawn_m, least_m, doubtful_m = np.transpose(
        [drawn_height(*each, site, path) for each in zip(owners, grounds_m, strict=True)]
    )
    for n in np.flatnonzero(doubtful_m > 0).tolist():
        owners[n].properties[DRAWN_KEY] = f"{doubtful_m[n]:.1f} m"
    kinds = [None if "building" in o.properties else kind_of(o.properties) for o in owners]
    usual_m = np.array([kind.height_m if kind else math.nan for kind in kinds])
    heights_m, assumed = building_heights_m(owners, drawn_m, usual_m, field, path, findings)
    if field.name is None:
        known_m = bases_m if site.sea_level_known else np.full(len(owners), np.nan)
        stated_m = [height_by_altitudes_m(o.properties, field, at) for o, at in zip(owners, known_m, strict=True)]
        least_m = np.fmax(least_m, np.where(shapely.get_dimensions(shapes) == 1, np.nan, stated_m))
    if (lifted := ~assumed & (least_m > heights_m + STOREY_M)).any():
        some = tallied("building", [outline.label for outline in owners], lifted)
        text = f"{path}: a third coordinate or an altitude makes {some} taller, and was used as above sea level"
        remedy = "if it is above the ground, they are taller still: write it as the height"
        findings.warn("raised-by-altitude", text, about("file", path.name), remedy)
    heights_m = np.fmax(heights_m, least_m)
    slender = ~is_area | [bool(kind) or "radius_m" in o.properties for kind, o in zip(kinds, owners, strict=True)]
    if (sunk := ~slender & (bases_m + heights_m < uphill_m)).any():
        text = f"{path}: the ground rises above the roof of {tallied('building', [o.label for o in owners], sunk)}"
        remedy = "give each its height above its lowest corner, or routes and links may pass through the uphill part"
        place = place_of(shapes[sunk][0], site)
        findings.warn("roof-under-ground", text, about("file", path.name), remedy, place=place)
    note = f"{len(shapes):,} of {len(shapes) + near.far:,} are near the survey, up to {heights_m.max():.0f} m tall"
    if repaired:
        note += f"; {repaired:,} had an invalid outline, repaired"
    buildings, widened, narrow, hanging = [], [], [], []
    for n, outline in enumerate(owners):
        pieces = [(shapes[n], float(bases_m[n]), float(bases_m[n] + heights_m[n]))]
        if slender[n]:
            kind, is_line = kinds[n], isinstance(shapes[n], shapely.LineString)
            radius_m = stated_radius_m(outline.properties, kind.radius_m if kind else 0)
            if radius_m is None and kind:
                radius_m = kind.radius_m
                widened.append(f"{outline.label}: {radius_m:g} m")
            if radius_m is None and not (is_line or outline.polygons) and is_wide(outline.properties):
                narrow.append(outline.label)
            if is_line and "sea" not in outline.drawn_m and spans_unknown_ground(shapes[n], site):
                hanging.append(outline.label)
            if radius_m and not radius_m <= WIDEST_M / 2:
                raise InputError(f"{path}: give the radius of {outline.label} as radius_m, from 0 to {WIDEST_M / 2:g}")
            pieces = prisms(shapes[n], max(radius_m or 0, LEAST_RADIUS_M), float(heights_m[n]), site, wider)
        buildings += [Building(*piece, bool(assumed[n]), _name(outline, path), bool(slender[n])) for piece in pieces]
    if narrow:
        text = f"{path} gives no radius for {tallied('point', narrow)}, taken as {LEAST_RADIUS_M:g} m"
        remedy = "give each its footprint, or radius_m out to its walls, branches, jib or blades"
        findings.warn("radius-assumed", text, about("file", path.name), remedy)
    if hanging:
        text = f"{path}: the terrain that was read ends within a span of {tallied('wire', hanging)}"
        remedy = "if it climbs to higher ground, draw it in 3D, or add corners and heights near the site"
        findings.warn("span-end-unknown", text, about("file", path.name), remedy)
    if slender.any():
        note += f"; wires and masts, kept clear of down to the ground: {slender.sum():,}"
    if widened:
        note += f"; radii taken from their kind: {listed(widened, 4)}"
    findings.notes.append(f"Buildings from {path.name}: {note}.")
    return buildings


def _name(outline: Outline, path: Path) -> str:
    own = next((outline.properties[key] for key in ("name", "id", "@id", "osm_id") if key in outline.properties), "")
    shown = "".join(filter(str.isprintable, str(own))).strip()[:40]
    if not shown:
        return f"{outline.label} of {path.name}"
    return shown if "name" in outline.properties else f"id {shown} of {path.name}"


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
