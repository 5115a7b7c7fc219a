"""Lets simulated ArduCopter fly below its pad, as it must from a launch site uphill.

Its ground is level with the pad unless it finds terrain files. These make the pad a pillar with nothing around it. The
real ground is judged afterwards, from the track.
"""

import binascii
import itertools
import math
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from planner.geodesy import GeoPoint, LocalFrame

_SPACING_M = 5
_PILLAR_RADIUS_M = 10
_DEPTH_M = 3000
_LONGEST_LEG_M = 50_000
# The layout is AP_Terrain's: one file for each degree, in blocks that overlap their neighbours by four nodes.
_NODES = (28, 32)
_BLOCK_M = (24 * _SPACING_M, 28 * _SPACING_M)
_BLOCK_BYTES = 2048
_MINOR_VERSION = b"\x01"
_METRES_PER_DEG = 111_318.84502145034

Block = tuple[int, int, int, int]
"""The whole degrees of latitude and longitude, and the block's row and column from that corner."""


def lower_ground(folder: Path, pad: GeoPoint, route: Sequence[GeoPoint]) -> dict[str, float]:
    """Write what a simulator in this folder needs to fly the route, and return the parameters that go with it."""
    if all(place.alt_m > pad.alt_m + 2 for place in route):
        return {"SIM_TERRAIN": 0}
    (folder / "terrain").mkdir()
    for block in set(_blocks_near([pad, *route, pad])):
        lat, lon, row, column = block
        north_or_south, east_or_west = "S" if lat < 0 else "N", "W" if lon < 0 else "E"
        path = folder / "terrain" / f"{north_or_south}{abs(lat):02}{east_or_west}{abs(lon):03}.DAT"
        path.touch()
        width_m = _METRES_PER_DEG * _shrink(lat) + 2 * _SPACING_M * _NODES[1]
        with path.open("r+b") as file:
            file.seek((int(width_m / _BLOCK_M[1]) * row + column) * _BLOCK_BYTES)
            file.write(_packed(block, pad))
    return {"SIM_TERRAIN": 1, "TERRAIN_SPACING": _SPACING_M}


def _blocks_near(route: list[GeoPoint]) -> Iterator[Block]:
    frame = LocalFrame(route[0].lat, route[0].lon)
    around = np.array(list(itertools.product((-100, 0, 100), (-100, 0, 100), (0,))))
    for start, end in itertools.pairwise(frame.map_points(route)):
        along = np.linspace(start, end, int(min(math.dist(start, end), _LONGEST_LEG_M) / 50) + 2)
        for lat, lon in zip(*frame.from_map((along[:, None] + around).reshape(-1, 3)), strict=True):
            corner = math.floor(lat), math.floor(lon)
            north_m, east_m = _offset_m(corner, lat, lon)
            row, column = int(north_m // _BLOCK_M[0]), int(east_m // _BLOCK_M[1])
            # The last block of a degree may be a sliver that falls between the samples.
            for up, right in itertools.product((0, 1), (0, 1)):
                yield *corner, row + up, column + right


def _packed(block: Block, pad: GeoPoint) -> bytes:
    lat, lon, row, column = block
    north_m, east_m = row * _BLOCK_M[0], column * _BLOCK_M[1]
    pad_north_m, pad_east_m = _offset_m((lat, lon), pad.lat, pad.lon)
    rows, columns = np.indices(_NODES) * _SPACING_M
    on_pillar = np.hypot(north_m + rows - pad_north_m, east_m + columns - pad_east_m) <= _PILLAR_RADIUS_M
    heights: bytes = (round(pad.alt_m) - np.where(on_pillar, 0, _DEPTH_M)).astype("<i2").tobytes()
    rise_deg = north_m / _METRES_PER_DEG
    corner = lat + rise_deg, lon + east_m / _METRES_PER_DEG / _shrink(lat + rise_deg / 2)

    def with_checksum(crc: int) -> bytes:
        head = struct.pack("<QiiHHH", 2**56 - 1, round(corner[0] * 1e7), round(corner[1] * 1e7), crc, 1, _SPACING_M)
        return head + heights + struct.pack("<HHhb", row, column, lon, lat)

    # Without a minor version, which older firmware ignores, 4.7 takes the data for expired and will not arm.
    return (with_checksum(binascii.crc_hqx(with_checksum(0), 0)) + _MINOR_VERSION).ljust(_BLOCK_BYTES, b"\0")


def _offset_m(corner: tuple[int, int], lat: float, lon: float) -> tuple[float, float]:
    east_deg = (lon - corner[1] + 180) % 360 - 180
    return (lat - corner[0]) * _METRES_PER_DEG, east_deg * _METRES_PER_DEG * _shrink((lat + corner[0]) / 2)


def _shrink(lat: float) -> float:
    return max(math.cos(math.radians(lat)), 0.01)
