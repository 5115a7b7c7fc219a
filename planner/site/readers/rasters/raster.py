"""The window of a raster that lies under a box on the map, in metres."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.windows import Window

from planner.arrays import Floats
from planner.errors import InputError
from planner.files.documents import Document
from planner.files.projections import declared_crs, from_wgs84
from planner.files.signatures import Format
from planner.findings import Finding, Findings, about
from planner.site.readers.rasters.raster_formats import open_raster
from planner.site.reading import Reading, question_shift
from planner.site.terrain import MAX_CELLS, MAX_LATTICE_SIDE
from planner.wording import listed, option

LATTICE_ERROR_M = 0.001
SURFACE_TAG = "SURFACE_INCLUDES"
"""`hoverlink site` says in this tag what stands above the ground in a file's heights."""
_IN_A_SIDECAR = rb"<(SRS|GeoTransform|NoDataValue|Scale|Offset)\b"
_UNIT_TAG = re.compile(r"(?i)((z|vert|vertical|elev|elevation|height|data|value|band)\W?_?)?unit(s|_?type|_?name)?")
_UNIT_BESIDE = re.compile(r'(?is)\bzunits[ \t]+(?!no\b)(\S+)|<UnitType>([^<]+)|VERT_?CR?S\[.{0,600}?UNIT\["([^"]+)')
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
    path: Path
    datum: str | None
    """What the file says that its heights are above, if anything: "sea" or "ellipsoid"."""

    def in_crs(self, corners: Floats) -> Floats:
        """The x and the y of corners of cells, which are given as rows of column and row."""
        return np.asarray(self.transform[:, :2] @ corners.T + self.transform[:, 2:])

    def in_degrees(self, corners: Floats) -> Floats:
        x, y = self.in_crs(corners)
        with from_wgs84(self.crs, self.path) as transformer:
            return np.array(transformer.transform(x, y, direction="INVERSE"))


class Unit(NamedTuple):
    """The option that gives the unit of heights, and the metres in the one that it gave."""

    keyword: str
    metres: float | None


class _ElsewhereError(Exception):
    """A raster has no cell under the box."""


def read_tiles(documents: Sequence[Document], reading: Reading, unit: Unit) -> list[Raster]:
    """Those that reach the box, of which there must be one. `unit` stands in where a file names none."""
    frame, tiles, elsewhere = reading.frame, [], []
    for document in documents:
        try:
            with open_raster(document) as file:
                tiles.append(_read(file, document, reading, unit))
        except _ElsewhereError:
            elsewhere.append(str(document.path))
        require_few_cells(sum(tile.values_m.size for tile in tiles), f"{document.path}, with the tiles before it,")
    if not tiles:
        raise InputError(
            f"{listed(elsewhere, 4)} covers none of the users, who are around {frame.lat:.4f},{frame.lon:.4f}; "
            "use the tile for that place, or check the CRS of both files"
        )
    if elsewhere:
        reading.findings.notes.append(f"Not near the survey, and so not used: {listed(elsewhere, 4)}.")
    return tiles


def require_few_cells(cells: int, name: str) -> None:
    if cells > MAX_CELLS:
        coarser = math.ceil(100 * math.sqrt(MAX_CELLS / cells)) - 1
        raise InputError(
            f"{name} has {cells:,} cells around the survey, and the limit is {MAX_CELLS:,}; plan a smaller area, "
            f"or coarsen it with gdal_translate -outsize {coarser or 0.1}% {coarser or 0.1}%"
        )


def surface_warning(path: Path, holds: str) -> Finding:
    text = f"{path.name} takes the tops of {holds} for the ground, so a pad or a user among them may be put too high"
    remedy = "launch from wide open ground, and use a bare-earth terrain file if there is one"
    return Finding("surface-model", text, about("file", path.name), remedy)


def _crs(file: rasterio.DatasetReader, path: Path, given: CRS | None, findings: Findings) -> CRS:
    if file.transform.is_identity or not 0 < abs(file.transform.determinant) < math.inf:
        raise InputError(
            f"{path} does not say where it lies, and files beside it are not read; "
            "write that into it with gdal_translate -a_srs EPSG:CODE"
        )
    own = declared_crs(file.crs.to_wkt(version="WKT2_2019"), path) if file.crs else None
    if own:
        return own
    # No survey's grid in metres or feet has cells this small.
    in_degrees = max(file.res) < 0.02 and (np.abs(file.bounds) <= [361, 91, 361, 91]).all()
    if given and not (in_degrees and given.is_projected):
        return given
    if in_degrees:
        findings.notes.append(f"{path.name} names no coordinate system, and its numbers fit degrees: taken as WGS 84.")
        return CRS("EPSG:4326")
    raise InputError(f"{path} does not say where it lies; name its CRS with {option('site_crs', 'EPSG:CODE')}")


def _read(file: rasterio.DatasetReader, document: Document, reading: Reading, unit: Unit) -> Raster:
    path, transform, findings = document.path, file.transform, reading.findings
    crs = _crs(file, path, reading.files.crs, findings)
    bands = [band for band in file.colorinterp if band.name != "alpha"]
    if bands[:1] and (bands[0].name in ("red", "palette") or file.dtypes[0].startswith("complex")):
        raise InputError(f"{path} is a picture, not heights; use the raster that it was drawn from")
    if len(bands) > 1:
        text = f"{path} has {len(bands)} bands, and the first is taken as the heights"
        findings.warn("several-bands", text, about("file", path.name), "pick another with gdal_translate -b")
    if re.search(_IN_A_SIDECAR, document.companion(path.suffix + ".aux.xml") or b""):
        text = f"{path}.aux.xml is not read, though it has a CRS, scale or no-data value of its own"
        findings.warn("sidecar-not-read", text, about("file", path.name), "write them into the raster with gdal_edit")
    if holds := file.tags().get(SURFACE_TAG):
        findings.warnings.append(surface_warning(path, holds[:60]))
    if credit := file.tags().get("TIFFTAG_COPYRIGHT"):
        findings.notes.append(f"{path.name}: {credit[:300]}")
    if math.prod(file.block_shapes[0]) > 8 * MAX_CELLS:
        raise InputError(f"{path} is stored in blocks too large to read; rewrite it with gdal_translate -co TILED=YES")
    lattice, cell_m = _lattice(file, crs, path, reading)

    first = np.floor(lattice.min(axis=(0, 1))).astype(np.int64) - 1
    end = np.ceil(lattice.max(axis=(0, 1))).astype(np.int64) + 2
    round_the_world = crs.is_geographic and not transform.b and file.width * abs(transform.a) > 360 - 1e-6
    period = round(360 / abs(transform.a)) if round_the_world else 0
    left, right = (int(first[0]), int(end[0])) if period else (max(int(first[0]), 0), min(int(end[0]), file.width))
    top, bottom = max(int(first[1]), 0), min(int(end[1]), file.height)
    if left >= right or top >= bottom:
        raise _ElsewhereError
    require_few_cells((right - left) * (bottom - top), str(path))

    pieces, column = [], left
    while column < right:
        start = column % period if period else column
        width = min(right - column, (period or file.width) - start)
        piece = file.read(1, window=Window(start, top, width, bottom - top), masked=True, out_dtype=np.float64)
        pieces.append(piece.filled(np.nan))
        column += width
    unit_m = _unit_m(file, crs, document, unit)
    with np.errstate(over="ignore", invalid="ignore"):
        values_m = ((np.hstack(pieces) * file.scales[0] + file.offsets[0]) * unit_m).astype(np.float32)
    to_crs = np.reshape(transform[:6], (2, 3)) @ [[1, 0, left], [0, 1, top], [0, 0, 1]]
    return Raster(values_m, lattice - [left, top], cell_m, crs, to_crs, path, _datum(document, crs))


def _lattice(file: rasterio.DatasetReader, crs: CRS, path: Path, reading: Reading) -> tuple[Floats, float]:
    """The coarsest lattice that places every map point to a millimetre, and the size of a cell."""
    frame, box = reading.frame, reading.box
    size_m = np.array([box[2] - box[0], box[3] - box[1]])
    to_cell = np.reshape((~file.transform)[:6], (2, 3))
    with from_wgs84(crs, path) as transformer:
        side = 2
        while True:
            shares = np.linspace(0, 1, 2 * side - 1)
            lat, lon = frame.from_map(box[:2] + np.stack(np.meshgrid(shares, shares), axis=-1) * size_m)
            x, y = transformer.transform(lon, lat)
            if not np.isfinite([x, y]).all():
                raise _ElsewhereError
            if crs.is_geographic:  # longitudes run on across the 180th meridian, on the raster's side of it
                x -= 360 * np.round((x - x[side - 1, side - 1]) / 360)
                x -= 360 * np.round((x[side - 1, side - 1] - (file.bounds.left + file.bounds.right) / 2) / 360)
            fine = np.stack([x, y, np.ones_like(x)], axis=-1) @ to_cell.T - 0.5
            if not np.abs(fine).max() < 1e8:
                raise _ElsewhereError
            per_m = np.hypot((fine[0, 1] - fine[0, 0]) / size_m[0], (fine[1, 0] - fine[0, 0]) / size_m[1]) / shares[1]
            bend = sum(np.abs(np.diff(fine, 2, axis=axis)).max(axis=(0, 1)) / 2 for axis in (0, 1))
            if np.all(bend <= LATTICE_ERROR_M * per_m) or side == MAX_LATTICE_SIDE:
                break
            side = 2 * side - 1
        question_shift(transformer, crs, path, reading.findings)
    if np.any(bend > 0.25) or not per_m.all():
        raise InputError(f"the CRS of {path} is torn or too distorted at the survey; reproject it to UTM with gdalwarp")
    return fine[::2, ::2], float(1 / per_m.min())


def _named_units(file: rasterio.DatasetReader, document: Document) -> set[str]:
    """What the band, the metadata and the files beside it call the unit of the heights."""
    beside = b"\n".join(document.companion(suffix) or b"" for suffix in (".prj", f"{document.path.suffix}.aux.xml"))
    text = beside.replace(b"\0", b"").decode("latin-1")
    tags = [*file.tags().items(), *file.tags(1).items(), *re.findall(r'<MDI key="(\w+)">([^<]*)', text)]
    names = [file.units[0] or "", *(value for key, value in tags if _UNIT_TAG.fullmatch(key))]
    names += map("".join, _UNIT_BESIDE.findall(text))
    names += re.findall(r"(?i)(?:[(\[_]|\bin )(ft|feet)\b", file.descriptions[0] or "")
    return {re.sub(r"[\s_-]+", " ", name).strip().lower() for name in names} - {""}


def _unit_m(file: rasterio.DatasetReader, crs: CRS, document: Document, unit: Unit) -> float:
    """The option settles what the file leaves open, but does not overrule it."""
    path = document.path
    if any(axis.direction == "down" for axis in crs.axis_info):
        raise InputError(f"{path} holds depths, which count downward; give a file of heights")
    stated_m = [float(axis.unit_conversion_factor) for axis in crs.axis_info[2:]]
    for name in sorted(_named_units(file, document)):
        known_m = [metres for pattern, metres in UNITS_M.items() if re.match(rf"({pattern})($| \(| above)", name)]
        if not (known_m or unit.metres or (stated_m and name in ("unknown", "unspecified"))):
            raise InputError(f"{path} has heights in {name[:40]!r}; say which unit that is with {option(unit.keyword)}")
        stated_m += known_m
    metres = unit.metres or next(iter(stated_m), None)
    agrees = [math.isclose(each, metres or 0, rel_tol=1e-4) for each in stated_m]
    if not (any(agrees) if unit.metres and agrees else all(agrees)):
        sizes = " and of ".join(sorted({f"{each:.4g} m" for each in stated_m}))
        cure = f"{'leave out' if unit.metres else 'say which is right with'} {option(unit.keyword)}"
        raise InputError(f"{path} says that its heights are in units of {sizes}; {cure}, or correct the file")
    if metres:
        return metres
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(
            f"{path} is laid out in the {crs.axis_info[0].unit_name} but gives no unit for its heights; "
            f"say which with {option(unit.keyword, 'ft')} or {option(unit.keyword, 'm')}"
        )
    return 1.0


def _datum(document: Document, crs: CRS) -> str | None:
    """A third axis is the ellipsoid's own, unless a vertical CRS adds it."""
    if crs.is_compound:
        return "ellipsoid" if "ellipsoid" in crs.sub_crs_list[-1].name.lower() else "sea"
    if len(crs.axis_info) > 2:
        return "ellipsoid"
    return "sea" if document.format in (Format.SRTM, Format.DTED) else None
