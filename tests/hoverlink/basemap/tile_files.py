"""Small files of tiles, of every kind that a user may have."""

import gzip
import io
import json
import sqlite3
from contextlib import closing

import numpy as np
import rasterio
from affine import Affine
from PIL import Image
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import write
from pyproj import Transformer

from hoverlink.basemap.grid import on_grid

SIDE = 4096
_LINE, _POLYGON = 2, 3
SCHEMAS = {
    "older Protomaps": ("roads", "pmap:kind", "major_road"),
    "Protomaps": ("roads", "kind", "major_road"),
    "OpenMapTiles": ("transportation", "class", "primary"),
}


def key_at(lat, lon, z):
    return z, *(int(share * 2**z) for share in on_grid(lat, lon))


def _number(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _number(value >> 7)


def _field(number, value):
    if isinstance(value, int):
        return _number(number << 3) + _number(value)
    return _number(number << 3 | 2) + _number(len(value)) + value


def _layer(name, kind, points, key="kind", value="any"):
    """One feature, as version 2 of Mapbox's vector tiles has it."""
    steps = [2 * step if step >= 0 else -2 * step - 1 for step in np.diff([(0, 0), *points], axis=0).ravel().tolist()]
    commands = [9, *steps[:2], 2 | (len(points) - 1) << 3, *steps[2:], *[15] * (kind == _POLYGON)]
    feature = _field(2, b"\0\0") + _field(3, kind) + _field(4, b"".join(map(_number, commands)))
    tag = _field(3, key.encode()) + _field(4, _field(1, value.encode()))
    return _field(3, _field(15, 2) + _field(1, name.encode()) + _field(2, feature) + tag + _field(5, SIDE))


def lake_tile(schema="Protomaps"):
    """All water, with a main road from west to east through its middle."""
    roads, key, value = SCHEMAS[schema]
    water = _layer("water", _POLYGON, [(0, 0), (SIDE, 0), (SIDE, SIDE), (0, SIDE)])
    return water + _layer(roads, _LINE, [(0, SIDE // 2), (SIDE, SIDE // 2)], key, value)


def picture_tile(colour, kind="PNG"):
    encoded = io.BytesIO()
    Image.new("RGB", (256, 256), colour).save(encoded, kind)
    return encoded.getvalue()


def pmtiles(path, tiles, bounds=(-180, -85, 180, 85), kind=TileType.MVT, compression=Compression.GZIP, **metadata):
    edges = dict(zip(("min_lon_e7", "min_lat_e7", "max_lon_e7", "max_lat_e7"), bounds, strict=True))
    header = {"tile_type": kind, "tile_compression": compression, **{k: round(v * 1e7) for k, v in edges.items()}}
    with write(path) as writer:
        for key in sorted(tiles, key=lambda key: zxy_to_tileid(*key)):
            tile = gzip.compress(tiles[key]) if compression == Compression.GZIP else tiles[key]
            writer.write_tile(zxy_to_tileid(*key), tile)
        writer.finalize(header | {"center_zoom": 0, "center_lon_e7": 0, "center_lat_e7": 0}, metadata)
    return path


def mbtiles(path, tiles, layers=(), **metadata):
    if layers:
        metadata["json"] = json.dumps({"vector_layers": [{"id": name} for name in layers]})
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
        rows = [(z, x, 2**z - 1 - y, tile) for (z, x, y), tile in tiles.items()]
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
    return path


def geotiff(path, bands, lat, lon, crs="EPSG:32632", pixel=2.0, turn_deg=0.0, palette=None, **profile):
    """Its middle is at the place."""
    count, height, width = bands.shape
    x, y = Transformer.from_crs("EPSG:4326", crs or "EPSG:4326", always_xy=True).transform(lon, lat)
    cos, sin = pixel * np.cos(np.radians(turn_deg)), pixel * np.sin(np.radians(turn_deg))
    left, top = x - (cos * width + sin * height) / 2, y - (sin * width - cos * height) / 2
    profile |= {"crs": crs, "transform": Affine(cos, sin, left, sin, -cos, top), "dtype": bands.dtype}
    with rasterio.open(path, "w", "GTiff", width, height, count, **profile) as file:
        file.write(bands)
        if palette:
            file.write_colormap(1, palette)
    return path
