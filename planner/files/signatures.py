"""Tells a file's format by its first bytes, as names often mislead."""

import re
from enum import StrEnum
from pathlib import Path

from planner.errors import InputError
from planner.files.encodings import unicode_encoding

HEAD_BYTES = 4096


class Format(StrEnum):
    """The formats that some reader takes. Each value is the name that messages use."""

    SHAPEFILE = "a Shapefile"
    GEOPACKAGE = "a GeoPackage"
    WORKBOOK = "a workbook"
    JSON = "JSON"
    XML = "XML"
    TEXT = "plain text"
    GEOTIFF = "a GeoTIFF"
    SRTM = "an SRTM tile"
    ASCII_GRID = "an ASCII grid"
    DTED = "a DTED tile"
    IMAGINE = "an ERDAS .img raster"


RASTERS = (Format.GEOTIFF, Format.SRTM, Format.ASCII_GRID, Format.DTED, Format.IMAGINE)
RASTER_SUFFIXES = (".tif", ".tiff", ".gtiff", ".geotiff", ".hgt", ".asc", ".dt0", ".dt1", ".dt2", ".img")

_BINARY = {
    rb"\0\0\x27\x0a": Format.SHAPEFILE,
    rb"SQLite format 3\0.{52}GP": Format.GEOPACKAGE,
    rb"\xd0\xcf\x11\xe0|PK\x03\x04": Format.WORKBOOK,  # any other zip has been unpacked by now
    rb"II[*+]\0|MM\0[*+]": Format.GEOTIFF,
    rb"(?:(?:VOL|HDR).{77}){0,2}UHL1\d{7}[EW]": Format.DTED,
    rb"EHFA_HEADER_TAG": Format.IMAGINE,
}
_TEXT = {
    r"<(\?xml|!|[\w:]+(\s+[\w:]+=|>\s*<|/>))": Format.XML,
    r'\x1e?(\{\s*["}]|\[\s*[]\[{])': Format.JSON,
    r"(?i)n(cols|rows)\s+\d+\s+[nxyc]": Format.ASCII_GRID,
}
_TO_VECTOR = "convert it with QGIS, or with: ogr2ogr out.gpkg FILE"
_TO_RASTER = "convert it with QGIS, or with: gdal_translate FILE out.tif"
_UNPACK = "unpack it, and name the file inside"
_UNREAD = (
    (rb".{4}\x0a\x09OSMHeader", "OpenStreetMap PBF", "cut out the site: osmium extract -b W,S,E,N FILE -o out.osm"),
    (rb"PAR1\x15", "Parquet", _TO_VECTOR),
    (rb"fgb\x03", "FlatGeobuf", _TO_VECTOR),
    (rb"SQLite format 3\0", "an SQLite database that is not a GeoPackage", _TO_VECTOR),
    (rb"AC10\d\d\0|\s*0\r?\nSECTION", "a CAD drawing", "export the layer from QGIS as a GeoPackage, with its CRS"),
    (rb"!table|(?i:version) \d+\s+(?i:charset)", "a MapInfo table", _TO_VECTOR),
    (rb'\s*\{.{0,200}"type"\s*:\s*"Topology"', "TopoJSON", _TO_VECTOR),
    (rb'\s*\{.{0,200}"type"\s*:\s*"CityJSON', "CityJSON", "export footprints and heights from QGIS as a GeoPackage"),
    (rb"[^,;]*<(\w+:)?(AIXM|OFMX)", "AIXM", "export its airspaces as OpenAir or GeoJSON"),
    (rb"[^,;]*<(\w+:)?(CityModel|FeatureCollection)\b", "GML", _TO_VECTOR),
    (rb"[^,;]*<OGRVRTDataSource", "a VRT, which only names other files", _TO_VECTOR),
    (rb"[^,;]*<VRTDataset", "a VRT, which only names other files", "give each of its tiles, or " + _TO_RASTER),
    (rb"LASF.{20}\x01", "a LAS point cloud", "grid it into a GeoTIFF with QGIS or PDAL"),
    (rb"CDF[\x01\x02\x05]|\x89HDF", "NetCDF or HDF", _TO_RASTER),
    (rb"\0\0\0\x0cjP  ", "JPEG 2000", _TO_RASTER),
    (rb"DSAA\r?\n|DS[BR]B.{0,3}\0", "a Surfer grid", _TO_RASTER),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "use the data that it was drawn from"),
    (rb"%PDF", "a PDF", "use the data that it was made from"),
    (rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "an archive other than zip", _UNPACK),
    (rb".{257}ustar {0,2}\0", "an archive other than zip", _UNPACK),
)
_UNREAD_BY_NAME = {
    ".gdb": ("an Esri file geodatabase", _TO_VECTOR),
    ".gdbtable": ("an Esri file geodatabase", _TO_VECTOR),
    ".adf": ("an Esri binary grid", _TO_RASTER),
    ".bil": ("a raw grid", _TO_RASTER),
    ".flt": ("a raw grid", _TO_RASTER),
    **dict.fromkeys((".dbf", ".shx", ".prj", ".cpg"), ("one part of a Shapefile", "name the .shp file instead")),
}


def format_of(head: bytes, path: Path) -> Format:
    """From a file's first `HEAD_BYTES`. A format that nothing reads is named in a refusal, with the cure."""
    if path.suffix.lower() == ".hgt":  # bare numbers, which could begin like anything
        return Format.SRTM
    for mark, found in _BINARY.items():
        if re.match(mark, head, re.DOTALL):
            return found
    for mark, name, cure in _UNREAD:
        if re.match(mark, head, re.DOTALL):
            raise InputError(f"{path} is {name}, and is not read; {cure}")
    refuse_by_name(path, path.name)
    start = head.decode(unicode_encoding(head) or "latin-1", "ignore").lstrip("\ufeff \t\r\n")
    return next((found for mark, found in _TEXT.items() if re.match(mark, start)), Format.TEXT)


def refuse_by_name(path: Path, name: str) -> None:
    """Refuse the formats that only the name of the file, or of one inside it, gives away."""
    if known := _UNREAD_BY_NAME.get(Path(name).suffix.lower()):
        raise InputError(f"{path} is {known[0]}, and is not read; {known[1]}")
