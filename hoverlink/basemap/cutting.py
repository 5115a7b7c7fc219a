"""The tiles around a site, few enough to go inside a page."""

import base64
import gzip
import math
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from hoverlink.basemap.grid import Bounds, on_grid, overlap
from hoverlink.basemap.opening import open_tiles
from hoverlink.basemap.tiles import VECTOR, Tiles
from planner.errors import InputError

MOST_BYTES = 4_000_000
MOST_TILES = 400
_ZOOMS_OUT = 3  # from that at which the site fills a tile
_AROUND_PX = 768

_Key = tuple[int, int, int]


def cut_basemap(path: str | Path, bounds: Sequence[float]) -> dict[str, Any]:
    """A base map with its `tiles` inside, by "z/x/y" and in Base64. Vector tiles are gzipped.

    A fault of the file becomes the map's `problem`, as a picture must not cost anyone their plan.
    """
    west, south, east, north = bounds
    try:
        with open_tiles(path) as tiles:
            basemap = tiles.basemap("inside://{z}/{x}/{y}")
            kept = _cut(tiles, (west, south, east, north))
    except InputError as error:
        return {"kind": "file", "problem": str(error).replace(str(path), Path(path).name)}
    if not kept:
        return {"kind": "file", "problem": f"{tiles.path.name} has no tiles here; give a file that covers the site"}
    zooms = [z for z, _, _ in kept]
    basemap["style"]["sources"]["base"] |= {"minzoom": min(zooms), "maxzoom": max(zooms)}
    return basemap | {"tiles": {f"{z}/{x}/{y}": base64.b64encode(tile).decode() for (z, x, y), tile in kept.items()}}


def _cut(tiles: Tiles, site: Bounds) -> dict[_Key, bytes]:
    """The site at each zoom that fits whole, the coarsest first; and with the room that is left, what lies round it."""
    if not overlap(site, tiles.bounds):
        return {}
    box = (*on_grid(site[3], site[0]), *on_grid(site[1], site[2]))
    fills_a_tile = math.floor(-math.log2(max(box[2] - box[0], box[3] - box[1], 1e-9)))
    coarsest = max(min(fills_a_tile, tiles.zooms[-1]) - _ZOOMS_OUT, tiles.zooms[0])
    read: dict[_Key, bytes] = {}

    def take(z: int, margin: float) -> bool:
        more: dict[_Key, bytes] = {}
        room = MOST_BYTES - sum(map(len, read.values()))
        for key in _keys_in(box, z, margin):
            if key not in read:
                more[key] = _packed(tiles, key)
                room -= len(more[key])
                if room < 0 or len(read) + len(more) > MOST_TILES:
                    return False
        read.update(more)
        return True

    whole = []
    for z in range(coarsest, tiles.zooms[-1] + 1):
        if not take(z, 0.0):
            break
        whole.append(z)
    if coarsest not in whole:
        raise InputError(f"{tiles.path} has only tiles too fine to fit in a page; export it with lower zooms too")
    # The first view matters most, and then the coarse tiles, which stand in for all that is missing.
    for z in sorted(whole, key=lambda z: (z != min(fills_a_tile + 1, whole[-1]), z)):
        take(z, _AROUND_PX / tiles.side_px / 2 ** max(z, fills_a_tile if z == whole[-1] else 0))
    return {key: tile for key, tile in read.items() if tile}


def _keys_in(box: tuple[float, ...], z: int, margin: float) -> Iterator[_Key]:
    left, top, right, bottom = (
        math.floor((edge + margin * way) * 2**z) for edge, way in zip(box, (-1, -1, 1, 1), strict=True)
    )
    for x, y in product(range(left, right + 1), range(top, bottom + 1)):
        yield z, x % 2**z, y


def _packed(tiles: Tiles, key: _Key) -> bytes:
    tile = tiles.tile(*key) or b""
    return gzip.compress(tile, 6, mtime=0) if tile and tiles.media_type == VECTOR else tile
