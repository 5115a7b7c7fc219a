"""What every file of tiles offers."""

import html
import io
import re
import threading
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from hoverlink.basemap.grid import DEEPEST_ZOOM, WORLD, Bounds
from hoverlink.basemap.style import raster_style, vector_style
from planner.errors import InputError

VECTOR = "application/vnd.mapbox-vector-tile"
MOST_TILE_BYTES = 32 << 20
_GZIP = b"\x1f\x8b"
_MOST_CREDIT_LENGTH = 300


class Tiles(ABC):
    """An open file, which any thread may read."""

    bounds: Bounds = WORLD
    zooms: range
    media_type: str
    side_px = 512
    credit = ""
    layers: tuple[str, ...] = ()
    """Of vector tiles, where the file lists them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock, self._opened = threading.Lock(), ExitStack()
        with self._refusing_damage(), ExitStack() as opened:
            self._open(opened)
            self._opened = opened.pop_all()

    @abstractmethod
    def _open(self, opened: ExitStack) -> None:
        """Set the attributes above, and leave on `opened` whatever must be closed."""

    @abstractmethod
    def _stored(self, z: int, x: int, y: int) -> bytes | None:
        """A tile as the file has it, which may be gzipped."""

    def tile(self, z: int, x: int, y: int) -> bytes | None:
        """None where the file has no such tile."""
        if z not in self.zooms or not (0 <= x < 2**z and 0 <= y < 2**z):
            return None
        with self._lock, self._refusing_damage():
            stored = self._stored(z, x, y)
            return unzipped(stored) if stored else None

    def basemap(self, address: str) -> dict[str, Any]:
        """What the page needs to draw these tiles from an address with {z}, {x} and {y} in it."""
        source: dict[str, Any] = {"tiles": [address], "minzoom": self.zooms[0], "maxzoom": self.zooms[-1]}
        if self.bounds[2] <= 180:
            source["bounds"] = list(self.bounds)
        is_vector = self.media_type == VECTOR
        style = vector_style(source, self.layers) if is_vector else raster_style(source, self.side_px)
        credit = self.credit or f"Base map: {self.path.name}"
        return {"kind": "file", "name": self.path.name, "bounds": list(self.bounds), "credit": credit, "style": style}

    def close(self) -> None:
        with self._lock:
            self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _describe(self, metadata: Mapping[str, Any], zooms: tuple[int, int], sample: bytes) -> None:
        """From an archive's metadata, and any one of its tiles. That tells their format, which metadata may not."""
        from PIL import Image, UnidentifiedImageError

        self.zooms = range(max(zooms[0], 0), min(zooms[1], DEEPEST_ZOOM) + 1)
        if not self.zooms:
            raise InputError(f"{self.path} has no tiles at zooms 0 to {DEEPEST_ZOOM}; export it again")
        self.credit = plain_text(str(metadata.get("attribution") or ""))
        self.layers = tuple(str(layer["id"]) for layer in metadata.get("vector_layers") or ())
        sample = unzipped(sample)
        try:
            with Image.open(io.BytesIO(sample), formats=("PNG", "JPEG", "WEBP")) as image:
                self.media_type, self.side_px = f"image/{str(image.format).lower()}", min(image.width, 512)
        except UnidentifiedImageError:
            # A vector tile is a list of layers, each of which starts with this byte.
            if sample[:1] not in (b"", b"\x1a"):
                raise self._unknown_tiles() from None
            self.media_type = VECTOR

    def _unknown_tiles(self) -> InputError:
        return InputError(f"{self.path} has tiles of a kind that the map cannot draw; export MVT, PNG, JPEG or WebP")

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # the libraries raise whatever a damaged byte happens to cause
            raise InputError(f"{self.path} is damaged or cut short; fetch or copy it again") from error


def unzipped(stored: bytes) -> bytes:
    if not stored.startswith(_GZIP):
        return stored
    stream = zlib.decompressobj(wbits=zlib.MAX_WBITS | 16)
    content = stream.decompress(stored, MOST_TILE_BYTES)
    if not stream.eof:
        raise EOFError("a tile is cut short, or too large")
    return content


def plain_text(markup: str) -> str:
    """A file's credit is HTML, which the page must not run.

    >>> plain_text('<a href="x">Protomaps</a> &copy; <a> OpenStreetMap</a>')
    'Protomaps © OpenStreetMap'
    """
    return " ".join(html.unescape(re.sub(r"<[^<>]*>", " ", markup[:10_000])).split())[:_MOST_CREDIT_LENGTH]
