"""Tells which kind of zone file a document is, and reads its outlines."""

from pyproj import CRS

from planner.errors import InputError
from planner.files.documents import Document
from planner.files.signatures import Format
from planner.files.vector.features import require_few
from planner.files.vector.geojson import is_json_lines
from planner.files.vector.layers import VECTOR_SUFFIXES
from planner.findings import Findings
from planner.site.readers.outlines import Outline, read_outlines
from planner.site.readers.zones.fences import corner_list, item_fence, plan_fence
from planner.site.readers.zones.openair import is_openair, openair_zones
from planner.site.readers.zones.uas_zones import uas_zones

ZONE_SUFFIXES = (*VECTOR_SUFFIXES, ".plan", ".waypoints", ".poly", ".fen", ".txt", ".air", ".openair")


def zone_outlines(document: Document, crs: CRS | None, findings: Findings) -> tuple[list[Outline], bool]:
    """The outlines, and whether they are an autopilot's fence."""
    path = document.path
    if document.format == Format.TEXT:
        text = document.text
        require_few(text.count("\n"), path)
        if text.lstrip().startswith("QGC WPL"):
            return item_fence(text, path), True
        if is_openair(text):
            return openair_zones(text, path), False
        if corners := corner_list(text, path):
            return corners, False
    elif document.format == Format.JSON and not is_json_lines(document):
        value = document.json
        if isinstance(value, dict) and ("geoFence" in value or "fileType" in value):
            return plan_fence(value.get("geoFence", value), path), True
        if (volumes := uas_zones(value, path, findings)) is not None:
            return volumes, False
    elif document.format == Format.XML and document.xml.find(".//GroundOverlay") is not None:
        raise InputError(f"{path} lays a picture on the ground, which cannot be read; trace its zones, and remove it")
    if (found := read_outlines(document, crs, findings)) is None:
        raise InputError(
            f"{path} is {document.format} with no zones that can be read; save them as GeoJSON, KML, a Shapefile, "
            "a GeoPackage, ED-269, ED-318, OpenAir or a fence"
        )
    if not any(outline.arrays for outline in found[0]):
        raise InputError(f"{path} holds no areas; draw the zones as polygons")
    return found[0], False
