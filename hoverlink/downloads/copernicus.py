"""Heights from Copernicus GLO-30, which are those of the surface: roofs and treetops, and not the ground under them."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.features import rasterize
from rasterio.fill import fillnodata
from rasterio.windows import Window

from hoverlink.downloads.sources import TERRAIN_CREDIT, asking
from planner.arrays import Bools, Floats
from planner.errors import LinkError
from planner.files.vector.features import Bounds
from planner.site.readers.buildings.building_heights import STOREY_M, HeightField, height_m
from planner.site.readers.outlines import Outline
from planner.site.readers.rasters.raster import SURFACE_TAG
from planner.site.readers.terrain_file import DEEPEST_GROUND_M
from planner.site.terrain import HIGHEST_ALT_M, MAX_CELLS

CRS = "EPSG:4326+3855"
"""WGS 84, with heights above the EGM2008 geoid."""
_PATIENCE_S, _CHUNK_BYTES, _MOST_BYTES = 60.0, 1 << 20, 200_000_000
_SAMPLES = 5  # along each side of a cell, to find how much of it is built on
_RIM_DEG = 0.002  # a tile's cells are centred on its edges, so it reaches half a cell past them


@dataclass(frozen=True, eq=False)
class Piece:
    """The part of one tile that lies in the bounds."""

    name: str
    alt_m: NDArray[np.float32]
    """NaN where it has no height."""
    transform: Any

    def knows(self, lat: Floats, lon: Floats) -> Bools:
        a, _, west, _, e, north = self.transform[:6]
        rows, columns = np.floor((lat - north) / e).astype(int), np.floor((lon - west) % 360 / a).astype(int)
        within = (rows >= 0) & (rows < self.alt_m.shape[0]) & (columns < self.alt_m.shape[1])
        within[within] = ~np.isnan(self.alt_m[rows[within], columns[within]])
        return np.asarray(within)


def tiles_under(bounds: Bounds) -> Iterator[str]:
    """Each is named by its south-west corner.

    >>> list(tiles_under((179.9, -0.1, -179.9, -0.05)))
    ['S01_00_E179_00', 'S01_00_W180_00']
    """
    west, south, east, north = bounds
    for lat in range(math.floor(south - _RIM_DEG), math.floor(north) + 1):
        for lon in range(math.floor(west), math.floor(west + (east - west) % 360 + _RIM_DEG) + 1):
            lon = (lon + 180) % 360 - 180
            yield f"{'NS'[lat < 0]}{abs(lat):02}_00_{'EW'[lon < 0]}{abs(lon):03}_00"


def download_piece(url: str, tile: str, bounds: Bounds) -> Piece | None:
    """None if the tile does not reach the bounds after all. `NotFoundError` if there is no such tile."""
    name = f"Copernicus_DSM_COG_10_{tile}_DEM"
    remote = _RemoteFile(f"{url.rstrip('/')}/{name}/{name}.tif")
    try:
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open("tile.tif", driver="GTiff", opener=remote.opened) as file:
                piece = _window(file, tile.replace("_00", "").replace("_", ""), bounds)
    except (RasterioError, ValueError):
        raise remote.failure or LinkError(f"{remote.url} is not a whole tile of heights; try again later") from None
    if remote.failure:
        raise remote.failure
    return piece


def _window(file: rasterio.DatasetReader, name: str, bounds: Bounds) -> Piece | None:
    (across, skew, left, _, down, top), (west, south, east, north) = file.transform[:6], bounds
    if not (file.crs and file.crs.is_geographic and across > 0 > down and not skew and file.count == 1):
        raise ValueError
    west = left + math.remainder(west - left, 360)
    east = west + (east - bounds[0]) % 360
    first_column, end_column = (
        max(math.floor((west - left) / across), 0),
        min(math.ceil((east - left) / across), file.width),
    )
    first_row, end_row = max(math.floor((north - top) / down), 0), min(math.ceil((south - top) / down), file.height)
    if first_column >= end_column or first_row >= end_row:
        return None
    window = Window.from_slices((first_row, end_row), (first_column, end_column))
    if window.width * window.height > MAX_CELLS:
        raise ValueError
    alt_m = file.read(1, window=window, masked=True, out_dtype=np.float32).filled(np.nan)
    alt_m[~((alt_m >= DEEPEST_GROUND_M) & (alt_m <= HIGHEST_ALT_M))] = np.nan
    return Piece(name, alt_m, file.window_transform(window))


def without_roofs(piece: Piece, outlines: Sequence[Outline]) -> Piece:
    """Under buildings, the ground is filled in from around them, or their heights would count twice.

    No cell sinks by more than its buildings can explain, or a hill that is built over would be cut away.
    """
    roofs = [
        ({"type": "Polygon", "coordinates": [ring.tolist() for ring in rings]}, _least_height_m(outline))
        for outline in outlines
        if outline.properties.get("building", "no") != "no"
        for rings in outline.polygons
        if len(rings[0]) > 3
    ]
    if not roofs:
        return piece
    (rows, columns), (across, _, west, _, down, north) = piece.alt_m.shape, piece.transform[:6]
    finer = rasterio.Affine(across / _SAMPLES, 0, west, 0, down / _SAMPLES, north)
    built_m = rasterize(roofs, (rows * _SAMPLES, columns * _SAMPLES), transform=finer, dtype=np.float32)
    explained_m = built_m.reshape(rows, _SAMPLES, columns, _SAMPLES).mean(axis=(1, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        around_m = fillnodata(piece.alt_m.copy(), (explained_m == 0) & ~np.isnan(piece.alt_m))
    return replace(piece, alt_m=np.clip(around_m, piece.alt_m - explained_m, piece.alt_m))


def _least_height_m(outline: Outline) -> float:
    stated = height_m(outline.properties, HeightField())
    return stated[0] if stated else STOREY_M


def write_piece(piece: Piece, path: Path, holds: str) -> None:
    """`holds` says what stands in it above the ground."""
    height, width = piece.alt_m.shape
    layout = {"width": width, "height": height, "count": 1, "dtype": "float32", "nodata": np.nan, "compress": "deflate"}
    with rasterio.open(path, "w", driver="GTiff", crs=CRS, transform=piece.transform, **layout) as file:
        file.write(piece.alt_m, 1)
        file.units = ("metre",)
        file.update_tags(TIFFTAG_COPYRIGHT=TERRAIN_CREDIT, **{SURFACE_TAG: holds})


class _RemoteFile:
    """A tile is tens of megabytes, of which a site needs a few. GDAL's own client would hide why a request failed."""

    def __init__(self, url: str) -> None:
        self.url, self.size = url, 0
        self.failure: LinkError | None = None
        self._chunks: dict[int, bytes] = {}
        self._fetch(0)

    def opened(self, path: str, mode: str = "rb") -> io.RawIOBase:
        if path != "tile.tif":
            raise FileNotFoundError(path)
        return _Cursor(self)

    def read(self, start: int, count: int) -> bytes:
        """An error cannot pass through GDAL, so it is kept, and GDAL finds the file short."""
        end = min(start + count, self.size)
        numbers = range(start // _CHUNK_BYTES, math.ceil(end / _CHUNK_BYTES))
        for number in numbers:
            if number not in self._chunks and not self.failure:
                try:
                    self._fetch(number)
                except LinkError as error:
                    self.failure = LinkError(str(error))
        if self.failure or end <= start:
            return b""
        return b"".join(self._chunks[number] for number in numbers)[start % _CHUNK_BYTES :][: end - start]

    def _fetch(self, number: int) -> None:
        start = number * _CHUNK_BYTES
        with asking(self.url, _PATIENCE_S, headers={"Range": f"bytes={start}-{start + _CHUNK_BYTES - 1}"}) as response:
            data = response.read(_MOST_BYTES)
            if span := re.fullmatch(rf"bytes {start}-\d+/(\d+)", response.headers.get("Content-Range", "")):
                size, expected = int(span[1]), min(_CHUNK_BYTES, int(span[1]) - start)
            else:  # a server that takes no ranges sends it all
                start, size = 0, int(response.headers.get("Content-Length", len(data)))
                expected = size if response.status == 200 else -1
            if len(data) != expected or self.size not in (0, size):
                raise ValueError(f"it ended after {len(data):,} bytes")
        self.size = size
        for offset in range(0, len(data), _CHUNK_BYTES):
            self._chunks[(start + offset) // _CHUNK_BYTES] = data[offset : offset + _CHUNK_BYTES]


class _Cursor(io.RawIOBase):
    def __init__(self, remote: _RemoteFile) -> None:
        self._remote, self._at = remote, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._remote.size)[whence]
        return self._at

    def read(self, size: int = -1) -> bytes:
        data = self._remote.read(self._at, self._remote.size if size < 0 else size)
        self._at += len(data)
        return data
