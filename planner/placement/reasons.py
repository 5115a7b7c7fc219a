"""Why a user cannot be covered. Rules are lifted one at a time until a station for that user alone turns up."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from planner import radio
from planner.arrays import Floats
from planner.placement.growth import NOBODY, draw, reseed, thorough_tries
from planner.placement.problem import VIEW_HALF, VIEW_Z, Problem, Z, make_problem
from planner.settings import Settings
from planner.site import Site, Zones

Reason = tuple[str, str]
"""What stands in the way, and what would help."""

_STRONGER = "raise radio.power_w or gain_db, or lower radio.min_snr_db"
_ALONE = np.zeros(1, np.int64)


class Diagnosis:
    """Questions about the users of one problem. `site` is the real one, without the limits of the fleet's routes."""

    def __init__(self, problem: Problem, site: Site, settings: Settings) -> None:
        self._problem, self._site, self._settings = problem, site, settings

    def obstacle(self, user: int) -> Reason | None:
        """Why no station can cover a user, or None if one can."""
        if reason := self._plain_cause(self._problem.users[user]):
            return reason
        if _can_cover(self._problem, user):
            return None
        for problem, reason in self._lifted:
            if _can_cover(problem, user):
                return reason
        if self._problem.users[user, VIEW_HALF] < math.pi / 2 and _highest_sight(self._problem.users[user]) < 0:
            return "its view points at the ground", "check its view_elevation_deg, which is up from the horizon"
        return (
            "the search found no position that meets all the rules at once, and lifting any one rule was not enough",
            f"move the user or widen its view; or {_STRONGER}, and relax the airspace settings",
        )

    def _plain_cause(self, row: Floats) -> Reason | None:
        rules, air, point = self._problem.rules, self._settings.airspace, row[None, :3]
        height = float(row[Z] - self._site.ground_alt_m(point)[0])
        if height < -0.001:
            return f"it is {-height:.2f} m below the ground", "check its height, and --heights"
        if self._site.building_gap_m(point + np.array([0, 0, 0.002]), 1.0)[0] == 0:
            return "it is inside a building", "move it outdoors, or give a height above the roof"
        if rules.reach <= max(rules.nearest, air.user_clearance_m):
            return (
                f"the radio reaches {radio.range_m(self._settings.radio):.1f} m, "
                "less than the hover error and the user clearance need",
                f"{_STRONGER}; or lower vehicle.position_error_m or airspace.user_clearance_m",
            )
        if self._site.has_terrain:
            return None
        sight = _highest_sight(row)
        if sight <= 0 and height < air.min_height_m:
            return "its view points at the ground", "raise its view_elevation_deg, or widen its view"
        if height - rules.reach > air.max_height_m:
            return (
                f"it is {height:.0f} m up, out of range of the ceiling",
                f"raise airspace.max_height_m, or {_STRONGER}",
            )
        return None

    @cached_property
    def _lifted(self) -> list[tuple[Problem, Reason]]:
        return [
            (make_problem(self._problem.users, site, settings), reason) for site, settings, reason in self._variants()
        ]

    def _variants(self) -> Iterator[tuple[Site, Settings, Reason]]:
        site, settings = self._site, self._settings
        air, vehicle = settings.airspace, settings.vehicle

        lowest_m = max(air.min_height_m, air.obstacle_clearance_m)
        or_walls = " or beside a building" if site.buildings else ""

        def airspace(**changes: float) -> Settings:
            return replace(settings, airspace=replace(air, **changes))

        if site.scene is not self._problem.scene:
            yield site, settings, ("no route from home reaches a position that covers it", "add a --home nearer to it")
        if site.zones != Zones():
            yield (
                replace(site, zones=Zones()),
                settings,
                (
                    "every position that covers it is in or at the edge of a forbidden zone",
                    f"change the zones, or {_STRONGER} to serve it from farther away",
                ),
            )
        yield (
            site,
            replace(settings, vehicle=replace(vehicle, pitch_min_deg=-90, pitch_max_deg=90)),
            (
                f"it needs a gimbal pitch outside {vehicle.pitch_min_deg:g} to {vehicle.pitch_max_deg:g} deg",
                "widen vehicle.pitch_min_deg to pitch_max_deg, if the gimbal allows",
            ),
        )
        if site.buildings:
            yield (
                replace(site, buildings=()),
                settings,
                (
                    "buildings hide it from every position found within the hover error and the clearance",
                    "raise it or move it from the walls, or lower vehicle.position_error_m",
                ),
            )
        yield (
            site,
            airspace(max_height_m=3000),
            (
                f"its view reaches only places above the {air.max_height_m:g} m ceiling",
                "raise airspace.max_height_m, or lower its view",
            ),
        )
        yield (
            site,
            replace(settings, vehicle=replace(vehicle, position_error_m=0, pointing_error_deg=0)),
            (
                "its view leaves no room for the hover error",
                "widen its view, or lower vehicle.position_error_m and pointing_error_deg",
            ),
        )
        yield (
            site,
            airspace(min_height_m=1, obstacle_clearance_m=0),
            (
                f"within range, its view reaches only places below {lowest_m:g} m{or_walls}",
                "raise its view, or lower airspace.min_height_m and obstacle_clearance_m",
            ),
        )
        yield (
            site,
            airspace(user_clearance_m=0),
            (
                f"every position that covers it is within {air.user_clearance_m:g} m of a user",
                "lower airspace.user_clearance_m",
            ),
        )
        yield (
            site,
            replace(settings, radio=replace(settings.radio, min_snr_db=max(settings.radio.min_snr_db - 15, -30))),
            (
                "no allowed position in its view is within range",
                _STRONGER,
            ),
        )
        if site.has_terrain:
            lowest = float(self._problem.users[:, Z].min())
            yield (
                Site.level(site.frame, lowest - 2 * air.min_height_m),
                airspace(max_height_m=3000),
                (
                    "the terrain blocks its view, or is unknown where its view leads",
                    "raise the user or its view, or give a larger terrain file",
                ),
            )


def _highest_sight(row: Floats) -> float:
    """The greatest elevation in a user's view."""
    return float(math.asin(min(1.0, max(-1.0, row[VIEW_Z]))) + row[VIEW_HALF])


def _can_cover(problem: Problem, user: int) -> bool:
    reseed(user)
    return draw(problem.part(np.array([user])), _ALONE, thorough_tries(problem) // 3, NOBODY, np.empty(5))
