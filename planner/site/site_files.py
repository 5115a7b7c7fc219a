"""The files that describe a site, and what the user says about them where they are silent."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from pyproj import CRS

from planner.errors import InputError
from planner.files.projections import parse_crs

LARGEST_GEOID_M = 120.0
FOOT_M = 0.3048
TERRAIN_UNITS_M = {"m": 1.0, "cm": 0.01, "ft": FOOT_M, "us-ft": 1200 / 3937}
TERRAIN_DATUMS = ("sea", "ellipsoid")
BUILDING_UNITS = ("m", "ft", "storeys")

Files = str | Path | Iterable[str | Path] | None
"""No file, one, or several."""


@dataclass(frozen=True)
class SiteFiles:
    """Each field is the option of `hoverlink plan` with the same name."""

    terrain: tuple[Path, ...] = ()
    terrain_unit: str | None = None
    terrain_datum: str | None = None
    buildings: tuple[Path, ...] = ()
    buildings_layer: tuple[str, ...] = ()
    building_height: str | None = None
    building_unit: str | None = None
    zones: tuple[Path, ...] = ()
    stay_inside: tuple[Path, ...] = ()
    keep_out: tuple[Path, ...] = ()
    zones_layer: tuple[str, ...] = ()
    site_crs: str | None = None
    geoid_height_m: float | None = None
    area: tuple[Path, ...] = ()
    area_layer: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for option, value, choices in (
            ("--terrain-unit", self.terrain_unit, TERRAIN_UNITS_M),
            ("--terrain-datum", self.terrain_datum, TERRAIN_DATUMS),
            ("--building-unit", self.building_unit, BUILDING_UNITS),
        ):
            if value is not None and value not in choices:
                raise InputError(f"{option} is {value!r}; choose one of {', '.join(choices)}")
        for option, given, needed, files in (
            ("--terrain-unit", self.terrain_unit, "--terrain", self.terrain),
            ("--terrain-datum", self.terrain_datum, "--terrain", self.terrain),
            ("--buildings-layer", self.buildings_layer, "--buildings", self.buildings),
            ("--building-height", self.building_height, "--buildings", self.buildings),
            ("--building-unit", self.building_unit, "--buildings", self.buildings),
            ("--zones-layer", self.zones_layer, "--zones", self.zones + self.stay_inside + self.keep_out),
            ("--area-layer", self.area_layer, "--area", self.area),
            ("--site-crs", self.site_crs, "--terrain, --buildings, --zones or --area", self.paths),
        ):
            if given and not files:
                raise InputError(f"{option} says how to read a file; give that file with {needed}")
        if self.geoid_height_m is not None and not abs(self.geoid_height_m) <= LARGEST_GEOID_M:
            raise InputError(
                f"--geoid-height is {self.geoid_height_m:g}, but the geoid lies within ±{LARGEST_GEOID_M:g} m"
            )

    @property
    def crs(self) -> CRS | None:
        return None if self.site_crs is None else parse_crs(self.site_crs, "--site-crs")

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.terrain + self.buildings + self.zones + self.stay_inside + self.keep_out + self.area


def as_paths(files: Files) -> tuple[Path, ...]:
    """Each file once, in order.

    >>> [path.name for path in as_paths("a.tif") + as_paths(["b.tif", "b.tif"]) + as_paths(None)]
    ['a.tif', 'b.tif']
    """
    if isinstance(files, str | PathLike):
        return (Path(files),)
    return tuple(dict.fromkeys(map(Path, files or ())))


def as_names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names or ())
