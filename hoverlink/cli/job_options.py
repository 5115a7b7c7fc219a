"""A job's keywords as options, for every command that takes some of them."""

import inspect
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import typer

from hoverlink.cli.flags import as_flag
from planner.errors import InputError

AnyCommand = TypeVar("AnyCommand", bound=Callable[..., None])

OPTIONS: dict[str, tuple[Any, str, str]] = {
    "area": (list[Path], "FILE", "Polygons to serve all over, beside or without a survey."),
    "area_layer": (list[str], "NAME", "Which layer of --area to read."),
    "settings": (Path, "FILE", "TOML settings; `hoverlink init` writes one."),
    "method": (
        str,
        "NAME",
        "best (default), paper or nadir (the paper's two), exact (the optimum on a grid), or given (only --stations).",
    ),
    "stations": (
        Path,
        "FILE",
        "Stations and masts that stay where they are: lat, lon, height_m, and any aim and mast.",
    ),
    "move": (list[str], "N=LAT,LON[,HEIGHT]", "Move station N of a plan folder, aim it again, and keep the others."),
    "start": (Path, "DIR", "An earlier plan, whose stations are kept and moved as little as will do."),
    "max_uavs": (int, "N", "Cover the greatest weight of users with N aircraft."),
    "homes": (
        list[str],
        "LAT,LON[,ALT]",
        "A launch site, with its altitude in metres above sea level. The first also shows which way round the "
        "survey's coordinates are.",
    ),
    "pads": (list[str], "LAT,LON[,ALT]", "Exactly where one aircraft stands. No aircraft is planned without one."),
    "gateways": (list[str], "LAT,LON[,HEIGHT]", "Where traffic leaves the site; its antenna is HEIGHT m up (3)."),
    "terrain": (list[Path], "FILE", "A tile of ground heights: GeoTIFF, SRTM .hgt, ASC, DTED or .img."),
    "terrain_unit": (str, "UNIT", "The unit of the terrain's heights: m, cm, ft or us-ft."),
    "terrain_datum": (str, "DATUM", "What the terrain's heights are above: sea or ellipsoid."),
    "buildings": (list[Path], "FILE", "Footprints (GeoJSON, Shapefile, GeoPackage, KML, OSM) or a raster of heights."),
    "buildings_layer": (list[str], "NAME", "A layer of buildings to read."),
    "building_height": (str, "NAME", "The field with a building's height."),
    "building_unit": (str, "UNIT", "The unit of a building's height: m, ft or storeys."),
    "zones": (list[Path], "FILE", "Areas to stay inside, out of or under: a GIS file, ED-269, ED-318, OpenAir, fence."),
    "stay_inside": (list[Path], "FILE", "As --zones, and its unmarked areas are to stay inside."),
    "keep_out": (list[Path], "FILE", "As --zones, and its areas are to keep out of."),
    "zones_layer": (list[str], "NAME", "A layer of zones to read."),
    "site_crs": (str, "CRS", "The coordinate system of site files that name none."),
    "geoid_height_m": (float, "METRES", "Sea level's height above the ellipsoid here."),
    "crs": (str, "CRS", "The survey's coordinate system, such as EPSG:25830, if not WGS 84."),
    "heights": (str, "ground|sea|ellipsoid", "What the survey's heights are measured from."),
    "columns": (list[str], "ROLE=NAME", "A role's column, such as lat=Y: a heading, a position from 1, or 'none'."),
    "layer": (str, "NAME", "The survey's layer or sheet, if its file has several."),
    "skip_bad_rows": (bool, "", "List the rows that cannot be read, and go on without them."),
    "seed": (int, "N", "The same input and seed give the same plan."),
    "time_limit_s": (float, "SECONDS", "Stop the search early; routing still follows."),
    "effort": (float, "X", "Work X times as hard on the fleet and on its lower bound (1)."),
    "grid_step_m": (float, "METRES", "For exact (10), paper and nadir (20)."),
}
"""Each keyword's type, what stands for its value in the help, and its help."""


def taking(keywords: Iterable[str]) -> Callable[[AnyCommand], AnyCommand]:
    """Give a command these options in place of its `**options`. One that is not typed arrives as None."""

    def decorate(command: AnyCommand) -> AnyCommand:
        *own, _ = inspect.signature(command).parameters.values()
        vars(command)["__signature__"] = inspect.Signature([*own, *map(_parameter, keywords)])
        return command

    return decorate


def _parameter(keyword: str) -> inspect.Parameter:
    kind, metavar, text = OPTIONS[keyword]
    if kind in (list[str], list[Path]):
        text += " Repeatable."
    option = typer.Option(None, as_flag(keyword, None), metavar=metavar or None, help=text, show_default=False)
    return inspect.Parameter(keyword, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=kind | None)


def keywords_of(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were typed, as Python would give them."""
    keywords = {key: value for key, value in options.items() if value is not None}
    for key, value in keywords.items():
        if key in ("homes", "pads", "gateways"):
            keywords[key] = [_place(text, key) for text in value]
        elif key == "move":
            keywords[key] = _moves(value)
        elif key == "columns":
            keywords[key] = _columns(value)
        elif key == "heights":
            keywords[key] = value.lower()
    return keywords


def _columns(options: list[str]) -> dict[str, str]:
    """
    >>> _columns(["lat=GPS y", "lon=3"])
    {'lat': 'GPS y', 'lon': '3'}
    """
    columns: dict[str, str] = {}
    for option in options:
        role, _, name = (part.strip() for part in option.partition("="))
        if not (role and name):
            raise InputError(f"--column {option} is not ROLE=NAME; write it as in --column lat=Y")
        if columns.setdefault(role.lower(), name) != name:
            raise InputError(f"--column gives {role} two columns; keep one")
    return columns


def _moves(options: list[str]) -> dict[int, tuple[float, ...]]:
    """
    >>> _moves(["3=46.5,6.6,30"])
    {3: (46.5, 6.6, 30.0)}
    """
    moves: dict[int, tuple[float, ...]] = {}
    for option in options:
        number, _, text = (part.strip() for part in option.partition("="))
        if not (number.isdecimal() and len(number) < 10 and text):
            raise InputError(f"--move {option} is not N=LAT,LON[,HEIGHT]; write it as in --move 3=37.197,-80.578")
        if moves.setdefault(int(number), place := _place(text, "move")) != place:
            raise InputError(f"--move gives station {number} two places; keep one")
    return moves


def _place(text: str, keyword: str) -> tuple[float, ...]:
    flag, form = as_flag(keyword, None), OPTIONS[keyword][1].removeprefix("N=")
    example = "3=37.197,-80.578" if keyword == "move" else "37.197,-80.578"
    try:
        numbers = [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
        raise InputError(f"{flag} {text} is not {form}; write decimal degrees, as in {flag} {example}")
    lat, lon, *alt_m = numbers
    if abs(lat) > 90 or abs(lon) > 180:
        raise InputError(f"{flag} {text} is off the globe; latitude (to 90) comes first, then longitude (to 180)")
    if alt_m and not -500 <= alt_m[0] <= 9000:
        raise InputError(f"{flag} {text} has an altitude outside -500 to 9000 m above sea level")
    return tuple(numbers)
