"""Opens a raster with the one driver that its format needs.

Other drivers, and the files that GDAL looks for beside a raster, can name URLs for it to fetch.
"""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from pyproj.exceptions import ProjError
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from planner.errors import InputError
from planner.files.documents import Document
from planner.files.signatures import Format
from planner.files.text import decode

_DRIVERS = {
    Format.GEOTIFF: ("GTiff", "heights.tif"),
    Format.SRTM: ("SRTMHGT", ""),
    Format.ASCII_GRID: ("AAIGrid", "heights.asc"),
    Format.DTED: ("DTED", "heights.dt1"),
    Format.IMAGINE: ("HFA", "heights.img"),
}
_GDAL_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",
    "AAIGRID_DATATYPE": "Float64",
}
_GRID_HEADER = re.compile(r"(?i)(?:[ \t]*(?:ncols|nrows|[xy]ll\w+|cellsize|d[xy]|nodata_value)[ \t]+\S+[ \t]*\n\s*)+")
_VOID = "-1e30"
_NOT_A_NUMBER = re.compile(r"(?i)[^\s\d.e+-]|(?<![\d.])e|(?<![\se])[+-]|[+-](?![\d.])|\.\d*+\.")


@contextmanager
def open_raster(document: Document) -> Iterator[rasterio.DatasetReader]:
    path = document.path
    if document.format not in _DRIVERS:
        raise InputError(
            f"{path} is {document.format}, not a GeoTIFF, SRTM .hgt, ASC, DTED or .img raster; "
            "convert it with QGIS, or with: gdal_translate FILE out.tif"
        )
    try:
        with (
            tempfile.TemporaryDirectory(prefix="hoverlink-") as folder,
            warnings.catch_warnings(),
            rasterio.Env(**_GDAL_OPTIONS),
        ):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            # A GeoTIFF may be far larger than the part that is needed, so it is read where it lies.
            source = document.on_disk if document.format == Format.GEOTIFF else None
            with rasterio.open(source or _copy(document, Path(folder)), driver=_DRIVERS[document.format][0]) as file:
                yield file
    except (RasterioError, CRSError, ProjError, OSError, UnicodeError):
        name = document.format.partition(" ")[2]
        raise InputError(f"{path} is not a whole {name}; fetch or copy it again") from None


def _copy(document: Document, folder: Path) -> Path:
    path, data, name = document.path, document.data, _DRIVERS[document.format][1]
    if document.format == Format.SRTM:
        if not (corner := re.match(r"(?i)[NS]\d\d[EW]\d{3}", path.name)):
            raise InputError(f"{path} is not an SRTM tile under its own name, such as N44W072.hgt, which places it")
        name = f"{corner[0].upper()}.hgt"
    elif document.format == Format.IMAGINE and b"externalrasterdms" in data.lower():
        raise InputError(f"{path} keeps its cells in another file; join them with: gdal_translate FILE out.tif")
    elif document.format == Format.ASCII_GRID:
        data = _checked_grid(document.text, path)
        if projection := document.companion(".prj"):
            (folder / "heights.prj").write_text(decode(projection, path), encoding="utf-8")
    (folder / name).write_bytes(data)
    return folder / name


def _checked_grid(text: str, path: Path) -> bytes:
    """GDAL takes a cell that is no number as 0, and one cell too few or too many shifts all that follow."""
    text = text.lstrip().replace(",", ".").lower()
    header = _GRID_HEADER.match(text)
    size = dict(re.findall(r"(ncols|nrows)\s+(\d{1,9})\b", header[0])) if header else {}
    if header is None or len(size) < 2:
        raise InputError(f"{path} has a damaged header; export the grid again")
    head, cells = header[0], text[header.end() :]
    mark = "".join(re.findall(r"nodata_value\s+(\S+)", head)[:1])
    is_number = bool(mark) and not _NOT_A_NUMBER.search(f" {mark}")
    words = [word for word in ("null", "-nan", "nan", "" if is_number else mark) if word and word in cells]
    if not is_number:
        mark = _VOID
        head = re.sub(r"[ \t]*nodata_value.*\n", "", head) + f"nodata_value {mark}\n"
    for word in words:
        cells = re.sub(rf"(?<!\S){re.escape(word)}(?!\S)", mark, cells)
    if wrong := _NOT_A_NUMBER.search(" " + cells):
        line = header[0].count("\n") + wrong.string.count("\n", 0, wrong.start()) + 1
        raise InputError(f"{path}: line {line} has a cell that is no number; export the grid again")
    data = f"{head}{cells}\n".encode("ascii", "replace")
    filled = np.frombuffer(data, np.uint8, offset=len(head.encode("ascii", "replace"))) > ord(" ")
    count = np.count_nonzero(filled[:-1] > filled[1:])
    if count != int(size["ncols"]) * int(size["nrows"]):
        raise InputError(f"{path} has {count:,} cells, not {size['ncols']} by {size['nrows']}; export the grid again")
    return data
