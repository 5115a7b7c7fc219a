"""Whether the built-in copter is outside its fence."""

import math
from collections.abc import Mapping

import shapely
from pymavlink.dialects.v20 import ardupilotmega as mav

from sitl.builtin.accepted_items import CIRCLES, POLYGONS, Stored, fence_shapes
from sitl.builtin.body import Body

_CEILING, _CIRCLE, _SHAPES, _FLOOR = 1, 2, 4, 8  # bits of FENCE_TYPE


class FenceWatch:
    def __init__(self, body: Body, parameters: Mapping[str, float]) -> None:
        self.breach: int = mav.FENCE_BREACH_NONE
        self.count = 0
        self._body, self._parameters = body, parameters
        self._items: list[Stored] = []
        self._areas: list[tuple[bool, shapely.Polygon]] = []

    def newly_breached(self, items: list[Stored]) -> bool:
        if items != self._items:
            self._items = list(items)
            shapes = [shape for shape in fence_shapes(items) if shape[0].command in (*POLYGONS, *CIRCLES)]
            self._areas = [(shape[0].command in (POLYGONS[0], CIRCLES[0]), self._area(shape)) for shape in shapes]
        before, self.breach = self.breach, self._breach()
        fresh = bool(self.breach and not before)
        self.count += fresh
        return fresh

    def _area(self, shape: list[Stored]) -> shapely.Polygon:
        corners = [self._body.local(item.x / 1e7, item.y / 1e7) for item in shape]
        return shapely.Polygon(corners) if len(corners) > 1 else shapely.Point(corners[0]).buffer(shape[0].param1)

    def _breach(self) -> int:
        north, east, up = self._body.position
        kinds = int(self._parameters["FENCE_TYPE"]) if self._parameters["FENCE_ENABLE"] else 0
        if kinds & _CEILING and up >= self._parameters["FENCE_ALT_MAX"]:
            return int(mav.FENCE_BREACH_MAXALT)
        if kinds & _FLOOR and up <= self._parameters["FENCE_ALT_MIN"]:
            return int(mav.FENCE_BREACH_MINALT)
        outside = (kinds & _CIRCLE and math.hypot(north, east) >= self._parameters["FENCE_RADIUS"]) or (
            kinds & _SHAPES and any(shapely.contains_xy(area, north, east) != keep for keep, area in self._areas)
        )
        return int(mav.FENCE_BREACH_BOUNDARY if outside else mav.FENCE_BREACH_NONE)
