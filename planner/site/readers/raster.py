"""The window of a GeoTIFF or SRTM tile that lies under a box on the map, in metres."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import ProjError
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from planner.arrays import Floats
from planner.errors import InputError
from planner.findings import Findings
from planner.geodesy import LocalFrame
from planner.site.readers.projections import from_wgs84
from planner.site.terrain import MAX_CELLS, MAX_LATTICE_SIDE, Box

LATTICE_ERROR_M = 0.001
# Other formats, and the files that GDAL looks for beside a raster, can name URLs for it to fetch.
GDAL_OPTIONS = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO", "GTIFF_REPORT_COMPD_CS": "YES"}
UNITS_M = {
    r"m|met(er|re)s?": 1.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"ft|(international )?f(oo|ee)t": 0.3048,
    r"us ?ft|ft ?us|(us survey|us|survey) f(oo|ee)t|f(oo|ee)t us": 1200 / 3937,
}


@dataclass(frozen=True, eq=False)
class Raster:
    values_m: NDArray[np.float32]
    """NaN where the file has no data."""
    lattice: Floats
    """As in `Terrain`."""
    cell_m: float
    """The longer side of a cell."""
    crs: CRS
    transform: Floats
    """The affine matrix from the column and row of a cell's corner, and 1, to the CRS."""


def read_raster(path: Path, frame: LocalFrame, box: Box, findings: Findings) -> Raster:
    srtm = re.search(r"\.hgt(\.zip|\.gz)?$", path.name, re.IGNORECASE)
    try:
        if not path.is_file():
            raise InputError(f"{path} does not exist or is not a file; check the name and the folder")
        with warnings.catch_warnings(), rasterio.Env(**GDAL_OPTIONS):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path.absolute(), driver="SRTMHGT" if srtm else "GTiff") as file:
                return _read(file, path, frame, box, findings)
    except (RasterioError, CRSError, ProjError, OSError, UnicodeError):
        if srtm:
            raise InputError(
                f"{path} is not a whole SRTM tile under its own name, such as N44W072.hgt, which is what places it"
            ) from None
        raise InputError(f"{path} is not a whole GeoTIFF or an SRTM .hgt; convert it with gdal_translate") from None


def _read(file: rasterio.DatasetReader, path: Path, frame: LocalFrame, box: Box, findings: Findings) -> Raster:
    transform = file.transform
    if not file.crs or transform.is_identity or not 0 < abs(transform.determinant) < math.inf:
        raise InputError(
            f"{path} does not say where it lies, and files beside it are not read; "
            "write that into it with gdal_translate -a_srs EPSG:CODE"
        )
    bands = [band for band in file.colorinterp if band.name != "alpha"]
    if bands[:1] and (bands[0].name in ("red", "palette") or file.dtypes[0].startswith("complex")):
        raise InputError(f"{path} is a picture, not heights; use the raster that it was drawn from")
    if len(bands) > 1:
        findings.warnings.append(f"{path} has {len(bands)} bands; the first is taken as the heights.")
    if _has_sidecar(path):
        findings.warnings.append(f"{path}.aux.xml is not read, though it has a CRS, scale or no-data value of its own.")
    if math.prod(file.block_shapes[0]) > 8 * MAX_CELLS:
        raise InputError(f"{path} is stored in blocks too large to read; rewrite it with gdal_translate -co TILED=YES")
    crs = CRS.from_wkt(file.crs.to_wkt(version="WKT2_2019"))
    lattice, cell_m = _lattice(file, crs, path, frame, box)

    first = np.floor(lattice.min(axis=(0, 1))).astype(np.int64) - 1
    end = np.ceil(lattice.max(axis=(0, 1))).astype(np.int64) + 2
    round_the_world = crs.is_geographic and not transform.b and file.width * abs(transform.a) > 360 - 1e-6
    period = round(360 / abs(transform.a)) if round_the_world else 0
    left, right = (int(first[0]), int(end[0])) if period else (max(int(first[0]), 0), min(int(end[0]), file.width))
    top, bottom = max(int(first[1]), 0), min(int(end[1]), file.height)
    if left >= right or top >= bottom:
        raise _elsewhere(path, frame)
    if (cells := (right - left) * (bottom - top)) > MAX_CELLS:
        coarser = math.ceil(100 * math.sqrt(MAX_CELLS / cells)) - 1
        raise InputError(
            f"{path} has {cells:,} cells around the survey, and the limit is {MAX_CELLS:,}; plan a smaller area, "
            f"or coarsen it with gdal_translate -outsize {coarser or 0.1}% {coarser or 0.1}%"
        )

    pieces, column = [], left
    while column < right:
        start = column % period if period else column
        width = min(right - column, (period or file.width) - start)
        piece = file.read(1, window=Window(start, top, width, bottom - top), masked=True, out_dtype=np.float64)
        pieces.append(piece.filled(np.nan))
        column += width
    unit_m = _unit_m(file, crs, path, findings)
    with np.errstate(over="ignore", invalid="ignore"):
        values_m = ((np.hstack(pieces) * file.scales[0] + file.offsets[0]) * unit_m).astype(np.float32)
    to_crs = np.reshape(transform[:6], (2, 3)) @ [[1, 0, left], [0, 1, top], [0, 0, 1]]
    return Raster(values_m, lattice - [left, top], cell_m, crs, to_crs)


def _lattice(file: rasterio.DatasetReader, crs: CRS, path: Path, frame: LocalFrame, box: Box) -> tuple[Floats, float]:
    """The coarsest lattice that places every map point to a millimetre, and the size of a cell."""
    size_m = np.array([box[2] - box[0], box[3] - box[1]])
    to_cell = np.reshape((~file.transform)[:6], (2, 3))
    with from_wgs84(crs, path) as transformer:
        side = 2
        while True:
            shares = np.linspace(0, 1, 2 * side - 1)
            lat, lon = frame.from_map(box[:2] + np.stack(np.meshgrid(shares, shares), axis=-1) * size_m)
            x, y = transformer.transform(lon, lat)
            if not np.isfinite([x, y]).all():
                raise _elsewhere(path, frame)
            if crs.is_geographic:  # longitudes run on across the 180th meridian, on the raster's side of it
                x -= 360 * np.round((x - x[side - 1, side - 1]) / 360)
                x -= 360 * np.round((x[side - 1, side - 1] - (file.bounds.left + file.bounds.right) / 2) / 360)
            fine = np.stack([x, y, np.ones_like(x)], axis=-1) @ to_cell.T - 0.5
            if not np.abs(fine).max() < 1e8:
                raise _elsewhere(path, frame)
            per_m = np.hypot((fine[0, 1] - fine[0, 0]) / size_m[0], (fine[1, 0] - fine[0, 0]) / size_m[1]) / shares[1]
            bend = sum(np.abs(np.diff(fine, 2, axis=axis)).max(axis=(0, 1)) / 2 for axis in (0, 1))
            if np.all(bend <= LATTICE_ERROR_M * per_m) or side == MAX_LATTICE_SIDE:
                break
            side = 2 * side - 1
    if np.any(bend > 0.25) or not per_m.all():
        raise InputError(f"the CRS of {path} is torn or too distorted at the survey; reproject it to UTM with gdalwarp")
    return fine[::2, ::2], float(1 / per_m.min())


def _unit_m(file: rasterio.DatasetReader, crs: CRS, path: Path, findings: Findings) -> float:
    if name := re.sub(r"[\s_-]+", " ", file.units[0] or "").strip().lower():
        for pattern, unit_m in UNITS_M.items():
            if re.fullmatch(pattern, name):
                return unit_m
        raise InputError(f"{path} has heights in {name[:40]!r}; state m or ft with gdal_edit -units")
    if len(crs.axis_info) > 2:
        return float(crs.axis_info[2].unit_conversion_factor)
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        findings.warnings.append(
            f"{path} is laid out in the {crs.axis_info[0].unit_name} but gives no unit for its heights, which are "
            "taken as METRES. If they are feet, do not fly this plan: state that with gdal_edit -units ft."
        )
    return 1.0


def _has_sidecar(path: Path) -> bool:
    sidecar = path.with_name(path.name + ".aux.xml")
    if not sidecar.is_file():
        return False
    with sidecar.open("rb") as file:
        return bool(re.search(rb"<(SRS|GeoTransform|NoDataValue|Scale|Offset|UnitType)\b", file.read(1_000_000)))


def _elsewhere(path: Path, frame: LocalFrame) -> InputError:
    return InputError(
        f"{path} covers none of the users, who are around {frame.lat:.4f},{frame.lon:.4f}; "
        "use the tile for that place, or check the CRS of both files"
    )
