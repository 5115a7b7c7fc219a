"""Local stand-ins for Copernicus's bucket and for Overpass. No test asks the real ones."""

import json
import re
import threading
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import numpy as np
import pytest
import rasterio
from rasterio.io import MemoryFile

from tests.builders import FRAME

CELL_DEG = 1 / 3600
GROUND_M, ROOF_M = 400.0, 20.0


def way(x, y, half, frame=FRAME, **tags):
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * float(half) + (x, y)
    geometry = [{"lat": lat, "lon": lon} for lat, lon in np.column_stack(frame.from_map(corners)).tolist()]
    return {"type": "way", "id": abs(hash((x, y))) % 10**9, "geometry": geometry, "tags": tags}


@cache
def tile(south, west, alt_m, around=FRAME):
    """Laid out as Copernicus's are, with cells centred on the degrees. Only the part near the site is stored."""
    transform = rasterio.Affine(CELL_DEG, 0, west - CELL_DEG / 2, 0, -CELL_DEG, south + 1 + CELL_DEG / 2)
    row, column = (south + 1 - around.lat) / CELL_DEG, ((around.lon - west + 180) % 360 - 180) / CELL_DEG
    rows, columns = (np.arange(max(int(at) - 150, 0), min(int(at) + 150, 3600)) for at in (row, column))
    points = around.to_map(south + 1 - rows[:, None] * CELL_DEG, west + columns * CELL_DEG)
    layout = {"width": 3600, "height": 3600, "count": 1, "dtype": "float32", "tiled": True, "sparse_ok": True}
    with MemoryFile() as memory:
        with memory.open(driver="GTiff", crs="EPSG:4326", transform=transform, compress="deflate", **layout) as file:
            cells = np.broadcast_to(alt_m(points[..., 0], points[..., 1]), points.shape[:2]).astype(np.float32)
            file.write(cells, 1, window=((rows[0], rows[-1] + 1), (columns[0], columns[-1] + 1)))
        return memory.read()


def _with_hall(x, y):
    """A cell, which is 21 by 31 m here, holds the mean height of what is in it."""
    covered = np.clip((40 - abs(x - 150)) / 21.3 + 0.5, 0, 1) * np.clip((40 - abs(y)) / 30.9 + 0.5, 0, 1)
    return GROUND_M + ROOF_M * covered


class Sources(ThreadingHTTPServer):
    """Level ground, with one hall whose roof the heights include. A test may change any of these attributes."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.tiles = {"N46_00_E006_00": tile(46, 6, _with_hall)}
        self.answer = {"elements": [way(150, 0, 40, building="yes", height=str(ROOF_M))]}
        self.statuses, self.cuts, self.takes_ranges, self.asked = {}, set(), True, []


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        name = re.fullmatch(r"/dem/(Copernicus_DSM_COG_10_(\w+)_DEM)/\1\.tif", self.path)
        if (data := self.server.tiles.get(name and name[2])) is None:
            return self.send_error(404)
        if not self.server.takes_ranges:
            return self._send("terrain", data)
        first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
        part = data[first : last + 1]
        return self._send(
            "terrain" if first == 0 else "later", part, 206, f"bytes {first}-{first + len(part) - 1}/{len(data)}"
        )

    def do_POST(self):
        self.server.asked.append(parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"][0])
        answer = self.server.answer
        self._send("buildings", answer if isinstance(answer, bytes) else json.dumps(answer).encode())

    def _send(self, kind, data, status=200, span=None):
        self.send_response(self.server.statuses.get(kind, status))
        self.send_header("Content-Length", str(len(data)))
        if span:
            self.send_header("Content-Range", span)
        self.end_headers()
        self.wfile.write(data[:-20] if kind in self.server.cuts else data)

    def log_message(self, *_):
        pass


@pytest.fixture
def sources(monkeypatch):
    with Sources() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("HOVERLINK_TERRAIN_URL", f"http://127.0.0.1:{server.server_port}/dem")
        monkeypatch.setenv("HOVERLINK_OVERPASS_URL", f"http://127.0.0.1:{server.server_port}/overpass")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()
