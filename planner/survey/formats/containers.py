"""Hands a survey to the reader for its format."""

from collections.abc import Collection
from pathlib import Path

from planner.files.documents import Document
from planner.files.signatures import Format
from planner.files.vector.layers import VECTOR_SUFFIXES, LayerChoice, open_layers, read_features
from planner.findings import Findings
from planner.survey.formats.delimited import read_delimited
from planner.survey.formats.features import read_gpx, table_of_points
from planner.survey.table import MAX_FILE_BYTES, SurveyError, Table

_SUFFIXES = (*VECTOR_SUFFIXES, ".csv", ".tsv", ".txt", ".gpx", ".xlsx", ".xls", ".ods")


def read_table(path: Path, names: Collection[str], layer: str | None) -> Table:
    """`names` are the headings that the user asked for, which help to find the header."""
    choice, findings = LayerChoice("layer", [layer] if layer else [], "point"), Findings()
    documents = open_layers(path, _SUFFIXES, choice, findings, max_bytes=MAX_FILE_BYTES)
    if len(documents) > 1:
        raise SurveyError(f"{len(documents)} of its layers have that name; unpack it, and name the file to read")
    table = _read(documents[0], names, choice)
    choice.require_found()
    if findings.notes:
        table.findings.notes.append(f"layer {documents[0].layer}")
    return table


def _read(document: Document, names: Collection[str], choice: LayerChoice) -> Table:
    if document.format == Format.WORKBOOK:
        from planner.survey.formats.workbook import read_workbook

        return read_workbook(document, names, choice)
    if document.format == Format.TEXT:
        return read_delimited(document.data, document.path, names)
    if document.format == Format.XML and document.xml.tag == "gpx":
        return read_gpx(document.xml)
    if features := read_features(document):
        return table_of_points(features)
    what = {
        Format.XML: "XML, but neither KML nor GPX",
        Format.JSON: "JSON, but neither GeoJSON nor a list of records",
    }.get(document.format, f"{document.format}, which holds no users")
    raise SurveyError(f"it is {what}; save the users as CSV, or export them from QGIS as GeoJSON")
