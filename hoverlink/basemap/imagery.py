"""A GeoTIFF, such as an orthophoto or a scanned map, warped into tiles as they are asked for."""

import io
import math
import warnings
from contextlib import ExitStack
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from PIL import Image
from pyproj import Transformer
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import NotGeoreferencedWarning
from rasterio.warp import reproject
from rasterio.windows import Window

from hoverlink.basemap.grid import DEEPEST_ZOOM, EQUATOR_M, MOST_LAT, on_grid
from hoverlink.basemap.tiles import Tiles, plain_text
from planner.errors import InputError

_WEB = "EPSG:3857"
_COLOURS = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
_ZOOMS_OUT = 3  # from that at which the whole picture fills a tile
# A file beside the picture could otherwise send GDAL to other files, or to the network.
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}


class Imagery(Tiles):
    media_type = "image/webp"
    side_px = 256

    def _open(self, opened: ExitStack) -> None:
        with rasterio.Env(**_ALONE), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            self._file = file = rasterio.open(self.path.resolve(), driver="GTiff")
            opened.callback(file.close)
            if not file.crs or file.transform.is_identity or not (file.crs.is_geographic or file.crs.is_projected):
                raise InputError(f"{self.path} does not say where it lies; export it as a GeoTIFF with its CRS inside")
            self._bands = _bands_of(file)
            self._range = self._range_of_values()
            self._palette = _palette_of(file)
            self.credit = plain_text(file.tags().get("TIFFTAG_COPYRIGHT", ""))
        self._from_web = Transformer.from_crs(_WEB, file.crs.to_wkt(), always_xy=True)
        self._place()

    def _place(self) -> None:
        file = self._file
        x, y = _moved(file.transform, *np.meshgrid([0, file.width], [0, file.height]))
        to_degrees = Transformer.from_crs(file.crs.to_wkt(), "EPSG:4326", always_xy=True)
        west, south, east, north = to_degrees.transform_bounds(x.min(), y.min(), x.max(), y.max())
        if not (math.isfinite(west + east) and -91 < south < north < 91):
            raise InputError(f"{self.path} lies nowhere on Earth in its own CRS; export it again with the right one")
        self.bounds = (west, max(south, -MOST_LAT), east + 360 * (east < west), min(north, MOST_LAT))
        (left, top), (right, bottom) = on_grid(north, west), on_grid(south, self.bounds[2])
        whole = -math.log2(max(right - left, bottom - top))
        deepest = min(max(math.ceil(whole + math.log2(max(file.shape) / self.side_px)), 0), DEEPEST_ZOOM)
        self.zooms = range(min(max(math.floor(whole) - _ZOOMS_OUT, 0), deepest), deepest + 1)

    def _range_of_values(self) -> tuple[float, float]:
        """The values that are drawn black and white. Satellites use only a part of their 16 bits."""
        if self._file.dtypes[0] == "uint8":
            return 0.0, 255.0
        sample = self._file.read(self._bands, out_shape=(len(self._bands), 256, 256), masked=True)
        values = np.ma.masked_invalid(sample).compressed()
        low, high = np.percentile(values, [2, 98]) if len(values) else (0, 1)
        return float(low), float(high if high > low else low + 1)

    def _stored(self, z: int, x: int, y: int) -> bytes | None:
        side_m = EQUATOR_M / 2**z
        pixel_m = side_m / self.side_px
        target = Affine(pixel_m, 0, x * side_m - EQUATOR_M / 2, 0, -pixel_m, EQUATOR_M / 2 - y * side_m)
        if (window := self._window_under(target)) is None:
            return None
        shrink = max(max(window.height, window.width) / (2 * self.side_px), 1)
        rows, columns = math.ceil(window.height / shrink), math.ceil(window.width / shrink)
        whole, wide, high = self._file.transform, window.width / columns, window.height / rows
        left, top = _moved(whole, window.col_off, window.row_off)
        source = Affine(whole.a * wide, whole.b * high, left, whole.d * wide, whole.e * high, top)
        tile = np.zeros((4, self.side_px, self.side_px), np.uint8)
        with rasterio.Env(**_ALONE):
            placing = {"src_transform": source, "src_crs": self._file.crs, "dst_transform": target, "dst_crs": _WEB}
            reproject(self._picture(window, rows, columns), tile, resampling=Resampling.bilinear, **placing)
        if not tile[3].any():
            return None
        encoded = io.BytesIO()
        Image.fromarray(np.moveaxis(tile, 0, -1)).save(encoded, "WEBP", quality=85, method=2)
        return encoded.getvalue()

    def _window_under(self, target: Affine) -> Window | None:
        steps = np.linspace(0, self.side_px, 9)
        x, y = self._from_web.transform(*_moved(target, *np.meshgrid(steps, steps)))
        if not (known := np.isfinite(x) & np.isfinite(y)).any():
            return None
        pixels = np.array(_moved(~self._file.transform, x[known], y[known]))
        size = self._file.width, self._file.height
        left, top = np.clip(np.floor(pixels.min(axis=1)) - 2, 0, size).astype(int).tolist()
        right, bottom = np.clip(np.ceil(pixels.max(axis=1)) + 2, 0, size).astype(int).tolist()
        return Window(left, top, right - left, bottom - top) if left < right and top < bottom else None

    def _picture(self, window: Window, rows: int, columns: int) -> NDArray[np.uint8]:
        """Red, green, blue and opacity."""
        values = self._file.read(self._bands, window=window, out_shape=(len(self._bands), rows, columns))
        masks = self._file.read_masks(self._bands, window=window, out_shape=values.shape)
        opacity = masks.max(axis=0) * np.isfinite(values).all(axis=0)
        if self._palette is None:
            low, high = self._range
            colours = np.clip(np.nan_to_num(255 * (values.astype(np.float64) - low) / (high - low)), 0, 255).round()
        else:
            colours = np.moveaxis(self._palette[values[0]], -1, 0)
        return np.stack([*np.broadcast_to(colours, (3, rows, columns)), opacity]).astype(np.uint8)


def _moved(by: Affine, x: Any, y: Any) -> tuple[Any, Any]:
    """Affine's own operator for this differs between its releases."""
    return by.a * x + by.b * y + by.c, by.d * x + by.e * y + by.f


def _bands_of(file: Any) -> list[int]:
    if all(colour in file.colorinterp for colour in _COLOURS):
        return [file.colorinterp.index(colour) + 1 for colour in _COLOURS]
    return [1, 2, 3] if file.count >= 3 else [1]


def _palette_of(file: Any) -> NDArray[np.uint8] | None:
    if file.colorinterp[0] != ColorInterp.palette:
        return None
    return np.array([colour[:3] for _, colour in sorted(file.colormap(1).items())], np.uint8)
