"""What a point that is not in the open lies in."""

from itertools import compress

import shapely

from planner.arrays import Floats
from planner.site.model import Building, Site

OUT_FROM_UNDER = "move it beyond that radius, or give it the height of the top; or correct the radius in the file"


def wire_round(site: Site, point: Floats) -> Building | None:
    """The wire or mast whose room holds a point on the map, unless a building holds it too."""
    wires = _holding([building for building in site.buildings if building.slender], point)
    if not wires or _holding([building for building in site.buildings if not building.slender], point):
        return None
    return wires[0]


def _holding(buildings: list[Building], point: Floats) -> list[Building]:
    is_round = shapely.intersects_xy([building.footprint for building in buildings], point[0], point[1])
    return [building for building in compress(buildings, is_round) if building.roof_alt_m >= point[2]]
