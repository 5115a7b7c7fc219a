"""Placemarks in KML. GDAL is not used, as it would follow links to other files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from planner.errors import InputError
from planner.files.vector.features import Feature, Features

KML_ROOTS = ("kml", "Document", "Folder", "Placemark")
_DATA_TAGS = ("Data", "SimpleData", "SchemaData", "value", "displayName")
_OTHER_SHAPES = ("Model", "Track", "MultiTrack")


def kml_features(root: Element, path: Path) -> Features:
    """Coordinates are left as text, so that whoever reads them can name a bad one."""
    if root.find(".//NetworkLink") is not None:
        raise InputError(f"{path} links to other files, which are not followed; save the placemarks themselves as KML")
    return Features(list(_placemarks(root, ())), word="placemark")


def _placemarks(element: Element, folders: tuple[str, ...]) -> Iterator[Feature]:
    if element.tag == "Placemark":
        properties = {"name": element.findtext("name", "")}
        properties |= {data.get("name", ""): data.findtext("value", "") for data in element.iter("Data")}
        properties |= {data.get("name", ""): data.text or "" for data in element.iter("SimpleData")}
        # Extended data may also be in elements of the writer's own.
        own = (data for data in element.iterfind("ExtendedData//*") if data.tag not in _DATA_TAGS and not len(data))
        properties = {data.tag: data.text or "" for data in own} | properties
        shapes = list(_shapes(element))
        geometry = {"type": "GeometryCollection", "geometries": shapes} if shapes else None
        description = element.findtext("description")
        yield {"geometry": geometry, "properties": properties, "folders": folders, "description": description}
        return
    if element.tag in ("Folder", "Document") and (name := element.findtext("name")):
        folders = (name, *folders)
    for child in element:
        yield from _placemarks(child, folders)


def _shapes(element: Element) -> Iterator[dict[str, Any]]:
    for child in element:
        kind = child.tag
        coordinates: Any = None
        if kind == "Point":
            coordinates = _position(child.findtext("coordinates", ""))
        elif kind == "LineString":
            coordinates = _positions(child.findtext("coordinates", ""))
        elif kind == "LinearRing":
            kind, coordinates = "Polygon", [_positions(child.findtext("coordinates", ""))]
        elif kind == "Polygon":
            shells, holes = (child.findall(f"{side}BoundaryIs//coordinates") for side in ("outer", "inner"))
            coordinates = [_positions(ring.text or "") for ring in shells + holes] if len(shells) == 1 else None
        elif kind in _OTHER_SHAPES:  # no reader takes these, but one that is far off need not stop it
            places = [[place.findtext("longitude"), place.findtext("latitude")] for place in child.iter("Location")]
            coordinates = [*places, *((step.text or "").split() for step in child.iter("coord"))] or None
        else:
            yield from _shapes(child)
            continue
        yield {"type": kind, "coordinates": coordinates, "altitudeMode": child.findtext("altitudeMode", "").strip()}


def _positions(text: str) -> list[list[str]]:
    tidy = ",".join(piece.strip() for piece in text.split(","))
    return [_position(place) for place in tidy.split()]


def _position(text: str) -> list[str]:
    parts = text.split(",")
    return parts if len(parts) <= 3 else [text]  # decimal commas, which cannot be told from the others
