"""What ArduCopter's own return would do from anywhere on a flight (ModeRTL).

It climbs to RTL_ALT above the pad, or stays higher if it is, flies straight to the pad and lands.
"""

import math
from typing import Literal

import numpy as np
import shapely

from planner.arrays import Floats
from planner.compiled import inner, leaf
from planner.flight import Return
from planner.settings import Settings
from planner.site import Site
from planner.site.geometry.scene import Scene, building_gap, ground_at

PERSON_M = 2.0
STEP_M = 1.0
MAX_STARTS_ON_A_LEG = 200

Hazard = Literal["cross a no-fly zone", "rise above the ceiling", "cross unknown ground"]


class Failsafe:
    def __init__(self, site: Site, settings: Settings) -> None:
        air = settings.airspace
        self._site, self._ceiling_m = site, air.max_height_m
        self._clearance_m, self._error_m = max(air.obstacle_clearance_m, 1.0), settings.vehicle.position_error_m
        over_people_m = max(air.user_clearance_m + PERSON_M, self._clearance_m + self._error_m)
        self._least_m = float(min(math.ceil(over_people_m), air.max_height_m))
        self._allowed = site.allowed_area if site.has_zones else None
        shapely.prepare(self._allowed)

    def judge(self, pad: Floats, corners: Floats) -> Return:
        """The return to a pad from anywhere on the legs between these corners in the air."""
        height_m, hazard = self._least_m, None
        if not self._site.is_open:
            height_m, hazard = self._over_site(pad, np.ascontiguousarray(corners))
        if self._allowed is not None:
            fans = np.stack(np.broadcast_arrays(pad[:2], corners[:-1, :2], corners[1:, :2]), axis=1)
            if not shapely.covers(self._allowed, shapely.convex_hull(shapely.multipoints(fans))).all():
                hazard = "cross a no-fly zone"
        return Return(height_m, hazard)

    def _over_site(self, pad: Floats, corners: Floats) -> tuple[float, Hazard | None]:
        x, y, pad_m = pad.tolist()
        # Rounding may leave a route this much closer than its clearance, which is no reason to climb.
        clearance_m = float(self._clearance_m) - 0.05
        needed_m, lowest_m, highest_m = _sweep(self._site.scene, corners, x, y, clearance_m)
        height_m = max(self._least_m, float(math.ceil(max(needed_m - pad_m, 0.0) + self._error_m)))
        if math.isnan(lowest_m):
            return height_m, "cross unknown ground"
        too_high = max(highest_m, pad_m + height_m - lowest_m) > self._ceiling_m + 0.25
        return height_m, "rise above the ceiling" if too_high else None


@leaf
def _sweep(scene: Scene, corners: Floats, pad_x: float, pad_y: float, clearance_m: float) -> tuple[float, float, float]:
    """Over all ways home: the altitude to climb to, the lowest ground, and the greatest height without a climb.

    The lowest ground is NaN if any is unknown. The altitude still clears all that is known.
    """
    needed, lowest, highest, unknown = -math.inf, math.inf, 0.0, False
    for n in range(len(corners) - 1):
        a, b = corners[n], corners[n + 1]
        starts = min(int(math.hypot(b[0] - a[0], b[1] - a[1]) / clearance_m) + 1, MAX_STARTS_ON_A_LEG)
        for start in range(starts + 1):
            share = start / starts
            x, y, z = a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share, a[2] + (b[2] - a[2]) * share
            alt, floor = _way_home(scene, x, y, max(z, needed), pad_x, pad_y, clearance_m)
            if alt > z:
                needed = alt
            if math.isnan(floor):
                unknown = True
            else:
                lowest, highest = min(lowest, floor), max(highest, z - floor)
    return needed, math.nan if unknown else lowest, highest


@inner
def _way_home(
    scene: Scene, x: float, y: float, alt: float, pad_x: float, pad_y: float, clearance_m: float
) -> tuple[float, float]:
    """The least clear altitude from `alt` up on a straight way home, and the lowest ground under it, or NaN."""
    steps, lowest, free_steps = int(math.hypot(pad_x - x, pad_y - y) / STEP_M) + 1, math.inf, 0
    unknown = False
    for n in range(steps + 1):
        at_x, at_y = x + (pad_x - x) * n / steps, y + (pad_y - y) * n / steps
        ground = ground_at(scene, at_x, at_y)
        if math.isnan(ground):
            unknown = True
        else:
            alt, lowest = max(alt, ground + clearance_m), min(lowest, ground)
        free_steps -= 1
        while free_steps < 0:
            gap = building_gap(scene, at_x, at_y, alt, clearance_m + 8 * STEP_M)
            if gap >= clearance_m:
                free_steps = int((gap - clearance_m) / STEP_M)
            else:
                alt += max(clearance_m - gap, 0.25)
    return alt, math.nan if unknown else lowest
