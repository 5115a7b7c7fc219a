"""A site's form inside plan.json. Arrays are compressed and come back bit for bit."""

import base64
import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from planner.areas import Area
from planner.geodesy import LocalFrame
from planner.plan_file import schema
from planner.plan_file.schema import FARTHEST_M, FieldError
from planner.site.model import Building, Ceiling, Site, ZoneName, Zones
from planner.site.terrain import MAX_CELLS, MAX_CORNERS, MAX_LATTICE_SIDE, Box, Terrain
from planner.users import Users

MOST_STORED_CORNERS = 2 * MAX_CORNERS
"""Repairs add corners to those that were read."""


def site_to_json(site: Site) -> dict[str, Any]:
    origin = {"lat": float(site.frame.lat), "lon": float(site.frame.lon)}
    value: dict[str, Any] = dict.fromkeys(schema.SiteRecord.__struct_fields__)
    value |= {"origin": origin, "level_alt_m": float(site.level_alt_m), "sea_level_known": site.sea_level_known}
    if site.known:
        value["known"] = list(map(float, site.known))
    if site.terrain:
        value["terrain"] = {
            "alt_m": _pack(site.terrain.alt_m, "<f4"),
            "box": list(map(float, site.terrain.box)),
            "lattice": _pack(site.terrain.lattice, "<f8"),
        }
    if site.buildings:
        value["buildings"] = {
            "footprints": _pack_areas([b.footprint for b in site.buildings]),
            "base_and_roof_alt_m": _pack([(b.base_alt_m, b.roof_alt_m) for b in site.buildings], "<f8"),
            "assumed": [bool(b.assumed) for b in site.buildings],
            "names": [b.name for b in site.buildings],
            "slender": [bool(b.slender) for b in site.buildings],
        }
    for name, area in (("inside", site.zones.inside), ("outside", site.zones.outside)):
        if area is not None:
            value[name] = _pack_areas([area])
    if ceilings := site.zones.ceilings:
        value["ceilings"] = {
            "areas": _pack_areas([ceiling.area for ceiling in ceilings]),
            "height_m": [float(ceiling.height_m) for ceiling in ceilings],
            "above_ground": [bool(ceiling.above_ground) for ceiling in ceilings],
        }
    if site.zones.names:
        value["zone_names"] = [list(astuple(name)) for name in site.zones.names]
    return value


def site_from_record(record: schema.SiteRecord) -> Site:
    with _reading("site.terrain"):
        terrain = _terrain(record.terrain) if record.terrain else None
    with _reading("site.buildings"):
        buildings = _buildings(record.buildings) if record.buildings else ()
    with _reading("site.inside"):
        (inside,) = _areas(record.inside) if record.inside else [None]
    with _reading("site.outside"):
        (outside,) = _areas(record.outside) if record.outside else [None]
    with _reading("site.ceilings"):
        ceilings = _ceilings(record.ceilings) if record.ceilings else ()
    with _reading("site.known"):
        known = _box(record.known) if record.known else None
    frame = LocalFrame(record.origin.lat, record.origin.lon)
    zones = Zones(inside, outside, ceilings, tuple(itertools.starmap(ZoneName, record.zone_names or ())))
    return Site(frame, record.level_alt_m, terrain, buildings, zones, known, record.sea_level_known)


def areas_to_json(areas: Sequence[Area]) -> dict[str, Any] | None:
    if not areas:
        return None
    outlines = _pack_areas([area.outline for area in areas])
    return {"names": [area.name for area in areas], "cells": [len(area.rows) for area in areas], "outlines": outlines}


def areas_from_record(record: schema.OutlinesRecord | None, users: Users) -> tuple[Area, ...]:
    counts = record.cells if record else ()
    ends = list(itertools.accumulate(counts, initial=len(users) - sum(counts)))
    if (
        ends[0] < 0
        or (users.is_cell != (np.arange(len(users)) >= ends[0])).any()
        or (np.isnan(users.radius_m) == users.is_cell).any()
    ):
        raise FieldError("area_outlines", "the areas' cells are not the last of the survey")
    if not record:
        return ()
    with _reading("area_outlines"):
        rows = itertools.starmap(range, itertools.pairwise(ends))
        return tuple(itertools.starmap(Area, zip(record.names, _areas(record.outlines), rows, strict=True)))


@contextmanager
def _reading(field: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, zlib.error, shapely.errors.ShapelyError) as error:
        raise FieldError(field, str(error)) from None


def _terrain(record: schema.TerrainRecord) -> Terrain:
    alt_m = _unpack(record.alt_m, "<f4", (None, None), MAX_CELLS)
    lattice = _finite(_unpack(record.lattice, "<f8", (None, None, 2), 2 * MAX_LATTICE_SIDE**2))
    if not alt_m.size or np.isinf(alt_m).any() or min(lattice.shape) < 2:
        raise ValueError("the terrain is empty or infinite")
    return Terrain(alt_m, _box(record.box), lattice)


def _buildings(record: schema.BuildingsRecord) -> tuple[Building, ...]:
    footprints = _areas(record.footprints)
    levels = _finite(_unpack(record.base_and_roof_alt_m, "<f8", (len(footprints), 2), MOST_STORED_CORNERS))
    unmarked, unnamed = [False] * len(footprints), [""] * len(footprints)  # before format 4
    marks = record.assumed or unmarked, record.names or unnamed, record.slender or unmarked
    return tuple(itertools.starmap(Building, zip(footprints, *levels.T.tolist(), *marks, strict=True)))


def _ceilings(record: schema.CeilingsRecord) -> tuple[Ceiling, ...]:
    rows = zip(_areas(record.areas), record.height_m, record.above_ground, strict=True)
    return tuple(Ceiling(*row) for row in rows)


def _pack_areas(areas: Sequence[shapely.Geometry]) -> dict[str, Any]:
    polygons, area = shapely.get_parts(np.array(areas, dtype=object), return_index=True)
    solid = ~shapely.is_empty(polygons)
    rings = shapely.get_rings(polygons[solid])
    return {
        "corners": _pack(shapely.get_coordinates(rings), "<f8"),
        "rings": _pack(shapely.get_num_coordinates(rings), "<i4"),
        "polygons": _pack(shapely.get_num_interior_rings(polygons[solid]) + 1, "<i4"),
        "areas": _pack(np.bincount(area[solid], minlength=len(areas)), "<i4"),
    }


def _areas(record: schema.AreasRecord) -> list[Any]:
    shapes = _finite(_unpack(record.corners, "<f8", (None, 2), 2 * MOST_STORED_CORNERS))
    for sizes, join, fewest in ((record.rings, shapely.linearrings, 4), (record.polygons, shapely.polygons, 1)):
        counts = _counts(sizes, len(shapes), fewest)
        shapes = join(shapes, indices=np.repeat(np.arange(len(counts)), counts)) if len(counts) else shapes
    counts = _counts(record.areas, len(shapes), 0).tolist()
    ends = np.cumsum(counts).tolist()
    areas = [
        shapes[end - 1] if count == 1 else shapely.MultiPolygon(list(shapes[end - count : end]))
        for count, end in zip(counts, ends, strict=True)
    ]
    if not areas or not shapely.is_valid(areas).all():
        raise ValueError("an outline is missing or crosses itself")
    return areas


def _counts(record: schema.ArrayRecord, total: int, fewest: int) -> NDArray[Any]:
    counts = _unpack(record, "<i4", (None,), MOST_STORED_CORNERS).astype(np.int64)
    if counts.sum() != total or (counts < fewest).any():
        raise ValueError("the parts of its outlines do not add up")
    return counts


def _pack(values: ArrayLike, kind: str) -> dict[str, Any]:
    array = np.ascontiguousarray(values, dtype=kind)
    # Like bytes of neighbouring numbers are alike, so they compress better side by side.
    planes = array.reshape(-1).view(np.uint8).reshape(-1, array.itemsize).T.tobytes()
    return {"shape": list(array.shape), "zlib": base64.b64encode(zlib.compress(planes, 4)).decode()}


def _unpack(record: schema.ArrayRecord, kind: str, pattern: tuple[int | None, ...], most: int) -> NDArray[Any]:
    """An array of at most `most` numbers whose shape fits `pattern`, where None is any length."""
    shape, width = record.shape, np.dtype(kind).itemsize
    fits = len(shape) == len(pattern) and all(
        n <= most and wanted in (None, n) for n, wanted in zip(shape, pattern, strict=True)
    )
    if not fits or math.prod(shape) > most:
        raise ValueError("an array has the wrong shape or is too large")
    size, inflater = math.prod(shape) * width, zlib.decompressobj()
    planes = inflater.decompress(record.zlib, size + 1)
    if len(planes) != size or not inflater.eof:
        raise ValueError("an array has the wrong length")
    return np.frombuffer(planes, np.uint8).reshape(width, size // width).T.copy().view(kind).reshape(shape)


def _finite(values: NDArray[Any]) -> NDArray[Any]:
    if not (np.abs(values) <= FARTHEST_M).all():
        raise ValueError("a number is out of range")
    return values


def _box(edges: Box) -> Box:
    west, south, east, north = edges
    if not (west < east and south < north):
        raise ValueError("a box is empty")
    return west, south, east, north
