"""The heights that shapes give by their own third coordinates."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from planner.errors import InputError
from planner.site.geoid import sea_level_cure
from planner.site.model import Site
from planner.site.readers.buildings.building_heights import HeightField, height_m
from planner.site.readers.buildings.slender import ground_or_highest_m
from planner.site.readers.outlines import Outline

_ON_THE_GROUND_M = 2.0
"""A footprint may be drawn at the ground's own altitude, which says nothing of the roof."""
_DEEPEST_M = 10.0
"""A shape that would lie deeper than this under the ground is not drawn above sea level."""


class Drawn(NamedTuple):
    """Heights above the ground, or NaN."""

    sure_m: float = math.nan
    least_m: float = math.nan
    """It may raise a height, but does not stand for one: it could be the ground as another survey has it."""
    doubtful_m: float = math.nan
    """The highest corner, where nothing tells what that is measured from."""


def is_solid(outline: Outline) -> bool:
    """Whether some corner stands over another, as those of walls do."""
    if not outline.raised or not outline.polygons:
        return False
    corners = np.vstack([np.column_stack([corners, z_m]) for corners, _, z_m in outline.raised])
    return len(np.unique(corners, axis=0)) > len(np.unique(corners[:, :2], axis=0))


def drawn_height(outline: Outline, grounds_m: tuple[float, float] | None, site: Site, path: Path) -> Drawn:
    """`grounds_m` are the lowest and highest under a footprint, and None for a line or a point."""
    sure_m: list[float] = []
    least_m: list[float] = []
    doubtful_m: list[float] = []
    for corners, datum, z_m in outline.raised:
        if grounds_m and not any(corners is rings[0] for rings in outline.polygons):
            continue
        if datum == "sea" and z_m.any() and not site.sea_level_known:
            raise InputError(
                f"{path}: {outline.label} is drawn above sea level, but the site's height above it is not known; "
                + sea_level_cure()
            )
        base_m, uphill_m = grounds_m or [ground_or_highest_m(site.frame.to_map(*corners.T[::-1]), site)] * 2
        is_under_ground = np.max(z_m - base_m) < -_DEEPEST_M
        is_altitude = datum == "sea" or (datum is None and site.sea_level_known and not is_under_ground)
        above_m = z_m - uphill_m if is_altitude else z_m
        if above_m.max() > _ON_THE_GROUND_M:
            found_m = sure_m if datum else least_m if is_altitude else doubtful_m
            found_m.append(np.max(above_m + uphill_m - base_m))
    if grounds_m and not sure_m and is_solid(outline):
        thirds_m = np.concatenate([z_m for _, _, z_m in outline.raised])
        is_grounded = abs(thirds_m.min()) <= _ON_THE_GROUND_M or not doubtful_m or bool(least_m)
        if (span_m := np.ptp(thirds_m)) > _ON_THE_GROUND_M:
            # Its foot may be in the air, as that of a tower on a hall is, unless a stated height says otherwise.
            (sure_m if is_grounded else least_m).append(span_m)
            if is_grounded or height_m(outline.properties, HeightField()):
                doubtful_m = []
    return Drawn(*(float(max(found_m, default=math.nan)) for found_m in (sure_m, least_m, doubtful_m)))
