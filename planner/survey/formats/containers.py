"""Tells a survey's container by its contents, as file names often mislead."""

import gzip
import io
import re
from collections.abc import Collection
from pathlib import Path

from planner.files.encodings import likely_code_page, unicode_encoding
from planner.files.text import ZIP_FAULTS, ZIP_MARK, decode, open_zip, parse_json, parse_xml, read_bytes, unzip
from planner.survey.formats.delimited import read_delimited
from planner.survey.formats.features import read_geojson, read_xml_points
from planner.survey.table import MAX_FILE_BYTES, SurveyError, Table

_GZIP_MARK = b"\x1f\x8b"
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_PACKED_SURVEYS = (".csv", ".tsv", ".txt", ".geojson", ".json", ".gpx")


def read_table(path: Path, names: Collection[str]) -> Table:
    """`names` are the headings that the user asked for, which help to find the header."""
    data = read_bytes(path, max_bytes=MAX_FILE_BYTES)
    if data.startswith(_OLD_OFFICE_MARK):
        raise SurveyError("it is an old .xls workbook, or has a password; save it as .xlsx or CSV without one")
    if data.startswith(_GZIP_MARK):
        data = _gunzip(data)
    elif data.startswith(ZIP_MARK):
        archive = open_zip(data, path)
        members = [name for name in archive.namelist() if "__MACOSX" not in name]
        if "xl/workbook.xml" in members:
            from planner.survey.formats.workbook import read_workbook

            return read_workbook(data, archive, path, names)
        if any(name.lower().endswith(".kml") for name in members):
            return read_xml_points(parse_xml(data, path, max_bytes=MAX_FILE_BYTES))
        surveys = [name for name in members if name.lower().endswith(_PACKED_SURVEYS)]
        if len(surveys) != 1:
            raise SurveyError("it is neither .xlsx, KMZ nor a zip of one survey; save the users as CSV or GeoJSON")
        data = unzip(archive, surveys[0], path, max_bytes=MAX_FILE_BYTES)
    start = data[:4096].decode(unicode_encoding(data[:4096]) or "latin-1", "ignore").lstrip("\ufeff \t\r\n")
    if re.match(r"<(\?xml|!|(\w+:)?(kml|gpx|html|Document|Folder|Placemark)\b)", start):
        return read_xml_points(parse_xml(data, path, max_bytes=MAX_FILE_BYTES))
    if re.match(r'\{\s*["}]|\[\s*[]\[{]', start):
        code_page = None if unicode_encoding(data) else likely_code_page(data)
        table = read_geojson(parse_json(decode(data, path, code_page), path))
        if code_page:
            table.findings.notes.append(f"text taken as {code_page}")
        return table
    return read_delimited(data, path, names)


def _gunzip(data: bytes) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except ZIP_FAULTS:
        raise SurveyError("it is a damaged gzip file; fetch or copy it again") from None
    if len(unpacked) > MAX_FILE_BYTES:
        raise SurveyError(f"it unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:g} MB")
    return unpacked
