"""Fences as items, and items as the areas that they enclose."""

import math
from collections.abc import Sequence

from mavlink_bridge.mission.items import DEGREE, FENCE_COMMANDS, Command, Frame, Item, describe
from planner.errors import InputError
from planner.flight import Fence, Ring
from planner.geodesy import WGS84

POLYGONS = (Command.FENCE_POLYGON_INCLUSION, Command.FENCE_POLYGON_EXCLUSION)
CIRCLES = (Command.FENCE_CIRCLE_INCLUSION, Command.FENCE_CIRCLE_EXCLUSION)
INCLUSIONS = (Command.FENCE_POLYGON_INCLUSION, Command.FENCE_CIRCLE_INCLUSION)
_CIRCLE_CORNERS = 16  # few, since the polygon is counted against the autopilot's storage


def fence_items(fence: Fence) -> tuple[Item, ...]:
    return tuple(
        Item(command, Frame.ABOVE_SEA, len(ring), x=round(lat * DEGREE), y=round(lon * DEGREE))
        for command, rings in zip(POLYGONS, (fence.inside, fence.outside), strict=True)
        for ring in rings
        for lat, lon in ring
    )


def fence_shapes(items: Sequence[Item]) -> list[Sequence[Item]]:
    """Fence items grouped into polygons, circles and the return point. Refuses what ArduPilot would refuse."""
    shapes, start = [], 0
    while start < len(items):
        first = items[start]
        if first.command not in FENCE_COMMANDS:
            raise InputError(f"{describe(start, first)} is no part of a fence; keep missions and fences apart")
        if first.command in POLYGONS and not 3 <= first.p1 <= 255:
            raise InputError(f"the fence has a polygon of {first.p1:g} corners; give it 3 to 255")
        if first.command in CIRCLES and not first.p1 > 0:
            raise InputError(f"the fence has a circle of radius {first.p1:g}; give it a radius in metres")
        size = int(first.p1) if first.command in POLYGONS else 1
        shape = items[start : start + size]
        if len(shape) < size or any((item.command, item.p1) != (first.command, first.p1) for item in shape[1:]):
            raise InputError(f"the fence polygon that starts at item {start} lacks some of its {size} corners")
        shapes.append(shape)
        start += size
    return shapes


def fence_areas(items: Sequence[Item]) -> Fence:
    """The polygons of a fence. A circle becomes a polygon that allows a little less than it does."""
    inside: list[Ring] = []
    outside: list[Ring] = []
    for shape in fence_shapes(items):
        command = shape[0].command
        if command != Command.FENCE_RETURN_POINT:
            ring = _circle(shape[0]) if command in CIRCLES else tuple(item.lat_lon for item in shape)
            (inside if command in INCLUSIONS else outside).append(ring)
    return Fence(tuple(inside), tuple(outside))


def _circle(item: Item) -> Ring:
    radius_m = item.p1 if item.command in INCLUSIONS else item.p1 / math.cos(math.pi / _CIRCLE_CORNERS)
    lat, lon = item.lat_lon
    corners = (WGS84.fwd(lon, lat, 360 * n / _CIRCLE_CORNERS, radius_m) for n in range(_CIRCLE_CORNERS))
    return tuple((corner[1], corner[0]) for corner in corners)
