"""Features in JSON: GeoJSON, whole or a feature to a line, and Esri's own kind.

GDAL is not used for these. It would follow a link to a CRS, and pass over a broken feature that should be named.
"""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from planner.errors import InputError
from planner.files.documents import Document
from planner.files.projections import declared_crs
from planner.files.text import parse_json, require_small_json
from planner.files.vector.features import Bounds, Feature, Features, require_few

_TWO_LINES = re.compile(r"\s*\{[^\n]*\}[ \t]*\n\s*\{")
_FIRST_CORNER = re.compile(r'"coordinates": ?\[\[\[(-?\d+\.\d+), ?(-?\d+\.\d+)')
_WIDEST_DEG = 0.05  # no building is 5 km across, so one whose first corner is this far off lies beyond the bounds
_TOTALS = ("numberMatched", "numberReturned", "totalFeatures", "totalCount", "total_count", "matched")
_PAGING = ("limit", "offset", "page")
_CUT_OFF = ("exceededTransferLimit", "remark", "truncated", "hasMore", "has_more")
_OTHER_PAGES = ("next", "prev", "previous", "nextPage", "next_page", "nextPageToken")
_ESRI_SHAPES = frozenset({"x", "points", "paths", "rings", "curvePaths", "curveRings"})


def is_json_lines(document: Document) -> bool:
    return document.text.startswith("\x1e") or bool(_TWO_LINES.match(document.text))


def json_features(document: Document, near: Bounds | None) -> Features | None:
    """A collection, a list, a lone feature or a bare geometry. Plain records pass as features with no geometry."""
    if is_json_lines(document):
        return _line_features(document, near)
    require_few(document.text.count('"geometry"'), document.path)
    value = document.json
    items = value
    if isinstance(value, dict):
        lists = [member for member in value.values() if isinstance(member, list)]
        items = value.get("features", lists[0] if len(lists) == 1 and "type" not in value else [value])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        return None
    require_few(len(items), document.path)
    about = value if isinstance(value, dict) else {}
    require_whole(about, document.path)
    crs = _crs(about, items, document.path)
    return Features([_from_esri(item) for item in items], crs, code_page=document.code_page)


def _line_features(document: Document, near: Bounds | None) -> Features:
    path = document.path
    if document.text.count("\n") > 5_000_000:
        require_few(document.text.count("\n"), path)
    lines = {number: line.strip("\x1e \t") for number, line in enumerate(document.text.split("\n"), 1) if line.strip()}
    kept = {number: line for number, line in lines.items() if not (near and _is_far(line, near))}
    require_few(len(kept), path)
    require_small_json("".join(kept.values()), path)
    items = [parse_json(line, path, first_line=number) for number, line in kept.items()]
    for number, item in zip(kept, items, strict=True):
        if not isinstance(item, dict) or "features" in item or item.get("crs"):
            raise InputError(f"{path}: line {number} is not one plain feature in WGS 84; repair or remove it")
    return Features(items, None, "line", list(kept), len(lines) - len(kept), document.code_page)


def _is_far(line: str, near: Bounds) -> bool:
    """A quick look, which spares parsing most of a region's buildings."""
    corner = _FIRST_CORNER.search(line)
    if corner is None or '"Polygon"' not in line or "Collection" in line:
        return False
    lon, lat = float(corner[1]), float(corner[2])
    if abs(lon) > 179 or abs(lat) > 80:
        return False
    west, south, east, north = near
    sideways_deg = max(west - lon, lon - east) * math.cos(math.radians(lat))
    return max(sideways_deg, south - lat, lat - north) > _WIDEST_DEG


def require_whole(about: Any, path: Path) -> None:
    """Refuse a server's answer that was cut off, as Esri's, WFS, OGC API, Overpass and paged lists each say it."""
    if not isinstance(about, dict):
        return
    lists = [member for key, member in about.items() if isinstance(member, list) and key not in ("links", "bbox")]
    held = about.get("features", lists[0] if len(lists) == 1 and "type" not in about else None)
    if not isinstance(held, list):
        return
    said: dict[str, Any] = {}
    for part in (*map(about.get, ("properties", "metadata", "meta", "context", "pagination")), about):
        said |= part if isinstance(part, dict) else {}
    names = _TOTALS if said.keys().isdisjoint(_PAGING) else (*_TOTALS, "total")  # alone, it may count anything
    totals = {key: int(said[key]) for key in names if re.fullmatch(r"\d{1,18}", str(said.get(key)))}
    signs = [f"{key} is {total:,}" for key, total in totals.items() if total > len(held)]
    signs += [f"{key}: {said[key]!s:.80}" for key in _CUT_OFF if said.get(key)]
    if not totals.keys() - {"numberReturned"}:  # some servers link to a next page even from the last
        links = said["links"] if isinstance(said.get("links"), list) else []
        pages = [link.get("rel") for link in links if isinstance(link, dict)] + [key for key in said if said[key]]
        signs += [f"it links to another page as {page!r}" for page in _OTHER_PAGES if page in pages]
    if signs:
        raise InputError(f"{path} is only part of a server's answer ({signs[0]}); ask for a smaller area, or for all")
    if "geometryType" in about and about.get("transform"):
        raise InputError(f"{path} has quantized coordinates; ask the server again without quantizationParameters")


def _crs(about: dict[str, Any], items: list[Feature], path: Path) -> CRS | None:
    """From Esri's "spatialReference", or the "crs" of the first GeoJSON standard, which GIS programs still write."""
    first = items[0].get("geometry") if items else None
    esri = about.get("spatialReference") or (first.get("spatialReference") if isinstance(first, dict) else None)
    try:
        if esri:
            code = esri.get("latestWkid") or esri.get("wkid")
            name = f"{'ESRI' if int(code) > 32767 else 'EPSG'}:{code}" if code else esri["wkt"]
        elif about.get("crs"):
            member = about["crs"]
            name = member if isinstance(member, str) else member["properties"].get("name")
            name = name or f"EPSG:{member['properties']['code']}"
        else:
            return None
    except (TypeError, ValueError, KeyError, AttributeError, OverflowError):
        name = ""
    return declared_crs(str(name), path)


def _from_esri(item: Feature) -> Feature:
    """Any other feature is left as it is."""
    shape = item.get("geometry")
    if not isinstance(shape, dict) or "coordinates" in shape or _ESRI_SHAPES.isdisjoint(shape):
        return item
    geometry: dict[str, Any]
    if "x" in shape:
        geometry = {"type": "Point", "coordinates": [shape[axis] for axis in "xyz" if axis in shape]}
    elif isinstance(shape.get("points"), list):
        # A third number may be a measure, which is no height.
        points = [
            point[:2] if isinstance(point, list) and not shape.get("hasZ") else point for point in shape["points"]
        ]
        geometry = {"type": "MultiPoint", "coordinates": points}
    elif "rings" in shape:
        geometry = {"type": "MultiPolygon", "coordinates": _esri_polygons(shape["rings"])}
    else:
        geometry = {"type": "MultiLineString", "coordinates": shape.get("paths")}
    return {"geometry": geometry, "properties": item.get("attributes")}


def _esri_polygons(rings: Any) -> Any:
    """A hole runs anticlockwise, within a clockwise ring. None stands for rings that cannot be read."""
    try:
        corners = [np.array([corner[:2] for corner in ring], dtype=np.float64) for ring in rings]
        if not all(np.isfinite(ring).all() for ring in corners):
            return None
        loops = [shapely.LinearRing(ring) for ring in corners]
        shells = [n for n, loop in enumerate(loops) if not loop.is_ccw]
        areas = [shapely.Polygon(loops[n]) for n in shells]
        polygons, index = {n: [rings[n]] for n in shells}, shapely.STRtree(areas)
        for n in sorted(set(range(len(loops))) - set(shells)):
            around = index.query(loops[n], predicate="covered_by")
            owner = shells[min(around, key=lambda k: areas[k].area)] if len(around) else n
            polygons.setdefault(owner, []).append(rings[n])
    except (TypeError, ValueError, LookupError, OverflowError, shapely.errors.ShapelyError):
        return None
    return list(polygons.values())
