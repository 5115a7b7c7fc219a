"""What one zone asks of a vehicle: to stay inside it, to keep out of it, or to stay under a ceiling."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from planner.errors import InputError
from planner.site.geoid import Geoid, geoid_cure, sea_level_cure
from planner.site.model import Site
from planner.site.readers.outlines import Outline
from planner.site.readers.zones.zone_limits import Limit, read_limits
from planner.site.readers.zones.zone_marks import is_ceiling
from planner.wording import option

COLD_SHARE, LOW_PRESSURE_M = 0.85, 550.0
"""A flight level sinks in cold air and at low pressure. These allow for 40 K below the standard, and for 950 hPa."""
_HOW_TO_WRITE = 'write it with its unit and datum, as in "floor": "0 m AGL" or "ceiling": "400 ft AMSL"'


@dataclass
class Rule:
    stay_inside: bool = False
    keep_out: bool = False
    ceilings: list[tuple[float, bool]] = field(default_factory=list)
    """Each is a height, and whether that is above the ground."""
    has_top: bool = False
    """Whether the file would let a vehicle pass over a zone that is kept out of."""
    by_flight_level: bool = False


@dataclass(frozen=True)
class RuleReader:
    site: Site
    window: shapely.Polygon
    """The part of the map where stations and pads can be."""
    geoid: Geoid

    def rule_of(self, outline: Outline, inside: bool | None, area: shapely.Geometry, path: Path) -> Rule:
        """`inside` is the zone's mark, and `area` is where it lies on the map."""
        limits, where = read_limits(outline), f"{path}: {outline.label}"
        if inside or (inside is None and is_ceiling(outline)):
            _require_read(limits.unread_floors + limits.unread_tops, where)
            for floor in limits.floors:
                if not self._reaches_the_ground(floor, area, where):
                    raise InputError(
                        f"{where} is to be flown in, but starts above the ground, at {floor.text}, so no vehicle could "
                        "take off; lower its floor to 0"
                    )
            if not inside and not limits.tops:
                raise InputError(f"{where} is marked as a ceiling but gives none; {_HOW_TO_WRITE}")
            rule, lids = Rule(stay_inside=bool(inside)), limits.tops
        elif not limits.is_volume:
            return Rule(keep_out=True, has_top=bool(limits.tops))
        else:
            rule, lids = Rule(keep_out=not limits.floors, has_top=bool(limits.tops)), limits.floors
        try:
            _require_read(limits.unread_floors, where)
            for lid in lids:
                if self._reaches_the_ground(lid, area, where):
                    rule.keep_out = True
                elif lid.height_m < np.inf:
                    rule.ceilings.append((self._height_m(lid, where), lid.datum == "ground"))
                    rule.by_flight_level |= lid.datum == "flight level"
        except InputError:
            # A national file has many zones that no plan here comes near. Closing one whole asks nothing of the user.
            if inside or area.intersects(self.window):
                raise
            rule.keep_out = True
        return rule

    def _reaches_the_ground(self, limit: Limit, area: shapely.Geometry, where: str) -> bool:
        if limit.height_m <= 0 or limit.datum == "ground" or limit.height_m == np.inf:
            return limit.height_m <= 0  # ground below sea level is rare, so a limit at sea level is taken to reach it
        alt_m = self._height_m(limit, where)
        near = shapely.segmentize(area & self.window, 20.0)
        ground_m = self.site.ground_alt_m(shapely.get_coordinates([near, near.representative_point()]))
        ground_m = ground_m[~np.isnan(ground_m)]
        return bool(len(ground_m) and alt_m <= ground_m.min())

    def _height_m(self, limit: Limit, where: str) -> float:
        """Above the ground if that is its datum, and otherwise above sea level."""
        if limit.datum == "ground":
            return limit.height_m
        if not self.site.sea_level_known:
            raise InputError(
                f"{where} has a limit at {limit.text}, but the site's height above sea level is not known; "
                f"{sea_level_cure()} (with {option('geoid_height_m')} if any heights are above the ellipsoid)"
            )
        if limit.datum == "flight level":
            return limit.height_m * COLD_SHARE - LOW_PRESSURE_M
        if limit.datum == "sea":
            return limit.height_m
        found = self.geoid.heights_m(self.site.frame.lat, self.site.frame.lon)
        if found is None:
            raise InputError(f"{where} has a limit at {limit.text}, which is above the ellipsoid; {geoid_cure()}")
        return limit.height_m - float(found[0])


def _require_read(unread: list[str], where: str) -> None:
    if unread:
        raise InputError(f"{where} has a height that cannot be read, {unread[0]}; {_HOW_TO_WRITE}, or remove it")
