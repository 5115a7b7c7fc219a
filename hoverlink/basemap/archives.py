"""PMTiles and MBTiles, which hold their tiles ready-made."""

import json
import sqlite3
from contextlib import ExitStack, closing
from typing import Any

from pmtiles.reader import Reader, all_tiles
from pmtiles.tile import Compression, TileType

from hoverlink.basemap.grid import DEEPEST_ZOOM, MOST_LAT, WORLD, corner_of
from hoverlink.basemap.tiles import MOST_TILE_BYTES, Tiles
from planner.errors import InputError

_DRAWN = (TileType.MVT, TileType.PNG, TileType.JPEG, TileType.WEBP)


class PmTiles(Tiles):
    def _open(self, opened: ExitStack) -> None:
        self._file = opened.enter_context(self.path.open("rb"))
        self._reader = Reader(self._bytes_at)
        header = self._reader.header()
        if header["tile_data_offset"] + header["tile_data_length"] > self.path.stat().st_size:
            raise EOFError
        is_gzipped = header["internal_compression"] == Compression.GZIP
        if not is_gzipped or header["tile_compression"] in (Compression.BROTLI, Compression.ZSTD):
            raise InputError(f"{self.path} is not compressed with gzip, as PMTiles usually are; export it again so")
        if header["tile_type"] not in _DRAWN:
            raise self._unknown_tiles()
        if (first := next(all_tiles(self._bytes_at), None)) is None:
            raise InputError(f"{self.path} has no tiles; extract it again, with the west and south edges first")
        metadata = self._reader.metadata() if header["metadata_length"] else {}
        self._describe(metadata, (header["min_zoom"], header["max_zoom"]), first[1])
        west, south, east, north = (header[f"{edge}_e7"] / 1e7 for edge in ("min_lon", "min_lat", "max_lon", "max_lat"))
        if south < north:
            self.bounds = (west, max(south, -MOST_LAT), east + 360 * (east < west), min(north, MOST_LAT))

    def _bytes_at(self, offset: int, length: int) -> bytes:
        self._file.seek(offset)
        found = self._file.read(min(length, MOST_TILE_BYTES))
        if len(found) < length:
            raise EOFError
        return found

    def _stored(self, z: int, x: int, y: int) -> bytes | None:
        tile: bytes | None = self._reader.get(z, x, y)
        return tile


class MbTiles(Tiles):
    """Its rows count from the south."""

    def _open(self, opened: ExitStack) -> None:
        # As immutable, SQLite writes nothing beside the file, which may lie in a read-only folder.
        address = f"{self.path.resolve().as_uri()}?immutable=1"
        self._database = opened.enter_context(closing(sqlite3.connect(address, uri=True, check_same_thread=False)))
        tables = {name for (name,) in self._database.execute("SELECT name FROM sqlite_master")}
        if "tiles" not in tables:
            raise InputError(f"{self.path} is a database, but not MBTiles; export the map as MBTiles or GeoTIFF")
        metadata: dict[str, Any] = {}
        if "metadata" in tables:
            metadata = dict(self._database.execute("SELECT name, value FROM metadata"))
        metadata["vector_layers"] = json.loads(metadata.get("json") or "{}").get("vector_layers")
        ask = "SELECT tile_data FROM tiles WHERE zoom_level = ? LIMIT 1"
        samples = {z: row[0] for z in range(DEEPEST_ZOOM + 1) for row in self._database.execute(ask, (z,))}
        if not samples:
            raise InputError(f"{self.path} has no tiles; export it again")
        self._describe(metadata, (min(samples), max(samples)), samples[max(samples)])
        self.bounds = _stated_bounds(metadata) or self._bounds_at(min(samples))

    def _bounds_at(self, z: int) -> tuple[float, float, float, float]:
        ask = "SELECT min(tile_column), min(tile_row), max(tile_column), max(tile_row) FROM tiles WHERE zoom_level = ?"
        left, bottom, right, top = self._database.execute(ask, (z,)).fetchone()
        return (*corner_of(z, left, 2**z - bottom), *corner_of(z, right + 1, 2**z - 1 - top))

    def _stored(self, z: int, x: int, y: int) -> bytes | None:
        ask = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        row = self._database.execute(ask, (z, x, 2**z - 1 - y)).fetchone()
        return row and bytes(row[0])


def _stated_bounds(metadata: dict[str, Any]) -> tuple[float, float, float, float] | None:
    try:
        west, south, east, north = map(float, str(metadata.get("bounds")).split(","))
    except ValueError:
        return None
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        return None
    return west, max(south, WORLD[1]), east, min(north, WORLD[3])
