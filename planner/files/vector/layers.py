"""Chooses among a file's layers, and reads the features of one."""

import re
from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from planner.errors import InputError
from planner.files.documents import Document, open_documents, require_total
from planner.files.signatures import RASTER_SUFFIXES, Format
from planner.files.vector.features import Bounds, Features
from planner.files.vector.geojson import json_features
from planner.files.vector.kml import KML_ROOTS, kml_features
from planner.files.vector.shapes import Shapes, ShapesDocument, Source
from planner.findings import Findings
from planner.wording import listed, option

VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".geojsonl", ".geojsons", ".ndjson", ".jsonl", ".kml")
_SHAPEFILE_KINDS = {1: "point", 3: "line", 5: "polygon", 8: "point"}
_MULTIPATCH = 31


class UnchosenLayerError(InputError):
    """The user must name one of some layers."""

    def __init__(self, message: str, layers: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.layers = tuple(layers)


@dataclass
class LayerChoice:
    """The layers that the user named with an option, and the kind that will do where none is named."""

    keyword: str
    names: Sequence[str] = ()
    kind: Literal["point", "polygon"] | None = None
    passed_over: list[Document] = field(default_factory=list)
    """The layers that were left out only for being of another kind."""
    _offered: list[str] = field(default_factory=list)

    def named_among(self, layers: Sequence[str]) -> list[str]:
        self._offered += layers
        wanted = {name.casefold() for name in self.names}
        return [layer for layer in layers if layer.casefold() in wanted]

    def require_found(self) -> None:
        """Call this once every file has been opened."""
        for name in self.names:
            if name.casefold() not in map(str.casefold, self._offered):
                text = f"{option(self.keyword, name)} names no layer; there are only {listed(self._offered, 30)}"
                raise UnchosenLayerError(text, self._offered)


def shown_path(source: Source) -> Path:
    """What messages call a file, or the shapes that stand in for one."""
    return Path(source.name) if isinstance(source, Shapes) else source


def open_layers(
    source: Source, suffixes: Collection[str], choice: LayerChoice, findings: Findings, *, max_bytes: int
) -> list[Document]:
    """A document for each layer to read. Where the file has several that could be meant, the user must choose."""
    path = shown_path(source)
    if isinstance(source, Shapes):
        documents: list[Document] = [ShapesDocument(source)]
        require_total(documents, path, max_bytes)
    else:
        documents = open_documents(path, suffixes, max_bytes=max_bytes)
    if all(document.path.suffix.lower() in RASTER_SUFFIXES for document in documents):  # tiles, which all count
        require_total(documents, path, max_bytes)
        return documents
    require_total([document for document in documents if document.head.startswith(b"SQLite")], path, max_bytes)
    layers = [layer for document in documents for layer in _layers_of(document)]
    names = [document.layer for document, _ in layers]
    named = choice.named_among(names)
    if len(layers) == 1:
        return [layers[0][0]]
    chosen = [document for document, _ in layers if document.layer in named]
    if not choice.names:
        chosen = [document for document, kind in layers if choice.kind is None or kind in (choice.kind, None)]
        choice.passed_over += [document for document, _ in layers if document not in chosen]
    if not named and len(chosen) != 1:
        text = f"{path} has {len(layers)} layers: {listed(names, 30)}; choose with {option(choice.keyword)}"
        raise UnchosenLayerError(text, names)
    require_total([document for document in chosen if not document.head.startswith(b"SQLite")], path, max_bytes)
    read = [document.layer for document in chosen]
    if others := [name for name in names if name not in read]:
        findings.notes.append(f"{path.name}: read the layer {listed(read)}, and not {listed(others)}")
    return chosen


def read_features(document: Document, near: Bounds | None = None) -> Features | None:
    """None if the document is in no vector format. Features that lie beyond `near` may be left out."""
    if document.format in (Format.SHAPEFILE, Format.GEOPACKAGE):
        from planner.files.vector.gdal import gdal_features

        return gdal_features(document, near)
    if document.format == Format.JSON:
        features = json_features(document, near)
        if features and isinstance(document, ShapesDocument) and document.positions:
            return replace(features, word="item", numbers=document.positions)
        return features
    if document.format == Format.XML and document.xml.tag in KML_ROOTS:
        return kml_features(document.xml, document.path)
    return None


def _layers_of(document: Document) -> list[tuple[Document, str | None]]:
    """Each with the kind of its shapes, where that is known."""
    if document.head.startswith(b"\0\0\x27\x0a"):
        code = int.from_bytes(document.head[32:36], "little")
        return [(document, "polygon" if code == _MULTIPATCH else _SHAPEFILE_KINDS.get(code % 10))]
    if not document.head.startswith(b"SQLite") or document.format != Format.GEOPACKAGE:
        return [(document, None)]
    from planner.files.vector.gdal import geopackage_tables

    layers: list[tuple[Document, str | None]] = []
    for name, shape in geopackage_tables(document).items():
        table = copy(document)
        table.layer = name
        kind = re.search("point|line|polygon", shape.lower())
        layers.append((table, kind[0] if kind else None))
    return layers
