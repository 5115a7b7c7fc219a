"""Tells the kind of a file of tiles by its first bytes, whatever it is called."""

import os
from pathlib import Path

from hoverlink.basemap.archives import MbTiles, PmTiles
from hoverlink.basemap.tiles import Tiles
from planner.errors import InputError
from planner.wording import option

_KINDS = "a PMTiles, MBTiles or GeoTIFF file"
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def open_tiles(path: str | Path) -> Tiles:
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):  # noqa: PTH113 (it never raises)
        raise InputError(f"{option('tiles')} names {str(path)!r:.200}, which is not a file; give {_KINDS}")
    path = Path(path)
    try:
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if start.startswith(b"PMTiles\x03"):
        return PmTiles(path)
    if start.startswith(b"SQLite format 3"):
        return MbTiles(path)
    if start.startswith(_TIFF):
        from hoverlink.basemap.imagery import Imagery

        return Imagery(path)
    if start.startswith(b"PM"):
        raise InputError(f"{path} is not of PMTiles version 3; bring it up to date with `pmtiles convert`")
    raise InputError(f"{path} is not a base map; give {_KINDS}")


def require_tiles(path: str | Path | None) -> None:
    """Refuse a bad file before any long work is done."""
    if path is not None:
        open_tiles(path).close()
