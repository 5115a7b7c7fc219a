"""The files that describe a site, and what the user says about them where they are silent."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from pyproj import CRS

from planner.errors import InputError
from planner.files.projections import parse_crs
from planner.files.vector.shapes import Source, as_paths, as_sources
from planner.wording import option

LARGEST_GEOID_M = 120.0
FOOT_M = 0.3048
TERRAIN_UNITS_M = {"m": 1.0, "cm": 0.01, "ft": FOOT_M, "us-ft": 1200 / 3937}
TERRAIN_DATUMS = ("sea", "ellipsoid")
BUILDING_UNITS = ("m", "ft", "storeys")

_FILES = ("terrain", "buildings", "zones", "stay_inside", "keep_out", "area")
_CHOICES = {"terrain_unit": tuple(TERRAIN_UNITS_M), "terrain_datum": TERRAIN_DATUMS, "building_unit": BUILDING_UNITS}
HOW_TO_READ = {
    ("terrain_unit", "terrain_datum"): ("terrain",),
    ("buildings_layer", "building_height", "building_unit"): ("buildings",),
    ("zones_layer",): ("zones", "stay_inside", "keep_out"),
    ("area_layer",): ("area",),
    ("site_crs",): _FILES,
}


@dataclass(frozen=True)
class SiteFiles:
    """Each field is the keyword of `hoverlink.plan` with the same name, and may be given just as that is."""

    terrain: tuple[Path, ...] = ()
    terrain_unit: str | None = None
    terrain_datum: str | None = None
    buildings: tuple[Source, ...] = ()
    buildings_layer: tuple[str, ...] = ()
    building_height: str | None = None
    building_unit: str | None = None
    zones: tuple[Source, ...] = ()
    stay_inside: tuple[Source, ...] = ()
    keep_out: tuple[Source, ...] = ()
    zones_layer: tuple[str, ...] = ()
    site_crs: str | None = None
    geoid_height_m: float | None = None
    area: tuple[Source, ...] = ()
    area_layer: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for keyword, given in vars(self).items():
            object.__setattr__(self, keyword, normalised(keyword, given))
        for keywords, files in HOW_TO_READ.items():
            given = [keyword for keyword in keywords if getattr(self, keyword)]
            if given and not any(getattr(self, keyword) for keyword in files):
                needed = " or ".join(map(option, files))
                raise InputError(f"{option(given[0])} says how to read a file; give that file with {needed}")

    @property
    def crs(self) -> CRS | None:
        return None if self.site_crs is None else parse_crs(self.site_crs, option("site_crs"))

    @property
    def every_zone(self) -> tuple[Source, ...]:
        return self.zones + self.stay_inside + self.keep_out

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(source for keyword in _FILES for source in getattr(self, keyword) if isinstance(source, Path))


def normalised(keyword: str, given: object) -> Any:
    """What a field holds, of whatever its keyword was given."""
    if keyword == "terrain":
        return as_paths(given, keyword)
    if keyword in _FILES:
        # Areas to stay inside are joined within a file. Shapes in a list stay apart, so that each is obeyed.
        return as_sources(given, keyword, gather=keyword not in ("zones", "stay_inside"))
    if given is None:
        return () if keyword.endswith("_layer") else None
    if keyword.endswith("_layer"):
        return tuple(map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))
    if keyword == "geoid_height_m":
        if not isinstance(given, Real) or not abs(float(given)) <= LARGEST_GEOID_M:
            raise InputError(f"{option(keyword)} is {given!r}, but the geoid lies within ±{LARGEST_GEOID_M:g} m")
        return float(given)
    if keyword in _CHOICES and str(given) not in _CHOICES[keyword]:
        raise InputError(f"{option(keyword)} is {given!r}; choose one of {', '.join(_CHOICES[keyword])}")
    return str(given)
