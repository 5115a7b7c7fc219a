"""The options that say how to read a survey, shared by `survey` and `plan`, and how to read its site."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from planner.errors import InputError


class Heights(StrEnum):
    GROUND = "ground"
    SEA = "sea"
    ELLIPSOID = "ellipsoid"


SURVEY = typer.Argument(
    metavar="SURVEY",
    help="The users: CSV, a spreadsheet, GeoJSON, KML, GPX, Shapefile or GeoPackage.",
    show_default=False,
)
SurveyArgument = Annotated[Path, SURVEY]
CrsOption = Annotated[
    str | None,
    typer.Option("--crs", metavar="CRS", help="The survey's coordinate system, such as EPSG:25830, if not WGS 84."),
]
HeightsOption = Annotated[
    Heights | None,
    typer.Option("--heights", case_sensitive=False, help="What the survey's heights are measured from."),
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=NAME",
        help="The column for a role, such as lat=Y: a heading, a position from 1, or 'none'. Repeatable.",
    ),
]
HomeOption = Annotated[
    list[str] | None,
    typer.Option(
        "--home",
        metavar="LAT,LON[,ALT]",
        help="A launch site, with its altitude in metres above sea level. The first also shows which way round the "
        "survey's coordinates are. Repeatable.",
    ),
]
SkipBadRowsFlag = Annotated[
    bool, typer.Option("--skip-bad-rows", help="List the rows that cannot be read, and go on without them.")
]
LayerOption = Annotated[
    str | None, typer.Option("--layer", metavar="NAME", help="The survey's layer or sheet, if its file has several.")
]


def _site_option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


TerrainOption = Annotated[
    list[Path] | None,
    _site_option(
        "--terrain", "FILE", "Ground heights: GeoTIFF, SRTM .hgt, ASC, DTED or .img. Repeat it for each tile."
    ),
]
TerrainUnitOption = Annotated[
    str | None, _site_option("--terrain-unit", "UNIT", "The unit of the terrain's heights: m, cm, ft or us-ft.")
]
TerrainDatumOption = Annotated[
    str | None, _site_option("--terrain-datum", "DATUM", "What the terrain's heights are above: sea or ellipsoid.")
]
BuildingsOption = Annotated[
    list[Path] | None,
    _site_option(
        "--buildings",
        "FILE",
        "Footprints (GeoJSON, Shapefile, GeoPackage, KML, OSM) or a raster of heights. Repeatable.",
    ),
]
BuildingsLayerOption = Annotated[
    list[str] | None, _site_option("--buildings-layer", "NAME", "A layer of buildings to read. Repeatable.")
]
BuildingHeightOption = Annotated[
    str | None, _site_option("--building-height", "NAME", "The field with a building's height.")
]
BuildingUnitOption = Annotated[
    str | None, _site_option("--building-unit", "UNIT", "The unit of a building's height: m, ft or storeys.")
]
ZonesOption = Annotated[
    list[Path] | None,
    _site_option(
        "--zones",
        "FILE",
        "Areas to stay inside, out of or under: GeoJSON, KML, Shapefile, GeoPackage, ED-269, ED-318, OpenAir or a "
        "fence. Repeatable.",
    ),
]
StayInsideOption = Annotated[
    list[Path] | None,
    _site_option("--stay-inside", "FILE", "As --zones, and its unmarked areas are to stay inside. Repeatable."),
]
KeepOutOption = Annotated[
    list[Path] | None, _site_option("--keep-out", "FILE", "As --zones, and its areas are to keep out of. Repeatable.")
]
ZonesLayerOption = Annotated[
    list[str] | None, _site_option("--zones-layer", "NAME", "A layer of zones to read. Repeatable.")
]
SiteCrsOption = Annotated[
    str | None, _site_option("--site-crs", "CRS", "The coordinate system of site files that name none.")
]
GeoidHeightOption = Annotated[
    float | None, _site_option("--geoid-height", "METRES", "Sea level's height above the ellipsoid here.")
]


def parse_heights(heights: Heights | None) -> Literal["ground", "sea", "ellipsoid"] | None:
    return None if heights is None else heights.value


def parse_columns(options: list[str] | None) -> dict[str, str]:
    """The role and name in each `--column`.

    >>> parse_columns(["lat=GPS y", "lon=3"])
    {'lat': 'GPS y', 'lon': '3'}
    """
    columns: dict[str, str] = {}
    for option in options or ():
        role, _, name = (part.strip() for part in option.partition("="))
        if not (role and name):
            raise InputError(f"--column {option} is not ROLE=NAME; write it as in --column lat=Y")
        if columns.setdefault(role.lower(), name) != name:
            raise InputError(f"--column gives {role} two columns; keep one")
    return columns


def parse_homes(options: list[str] | None, flag: str = "--home") -> list[tuple[float, float, float | None]]:
    """The latitude, longitude and any altitude in each `--home`, or each `--pad`.

    >>> parse_homes(["37.197, -80.578"])
    [(37.197, -80.578, None)]
    """
    return [_home(option, flag) for option in options or ()]


def _home(option: str, flag: str) -> tuple[float, float, float | None]:
    try:
        numbers = [float(part) for part in option.replace("−", "-").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
        raise InputError(f"{flag} {option} is not LAT,LON[,ALT]; write decimal degrees, as in {flag} 37.197,-80.578")
    lat, lon, *alt_m = numbers
    if abs(lat) > 90 or abs(lon) > 180:
        raise InputError(f"{flag} {option} is off the globe; latitude (to 90) comes first, then longitude (to 180)")
    if alt_m and not -500 <= alt_m[0] <= 9000:
        raise InputError(f"{flag} {option} has an altitude outside -500 to 9000 m above sea level")
    return lat, lon, alt_m[0] if alt_m else None
