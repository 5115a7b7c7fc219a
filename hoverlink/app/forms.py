"""What the page's forms hold: the settings, a job's options, and the properties of each kind of thing on the map."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from planner.errors import InputError
from planner.options import METHODS
from planner.settings import TABLES
from planner.site.site_files import BUILDING_UNITS, LARGEST_GEOID_M, TERRAIN_DATUMS, TERRAIN_UNITS_M
from planner.site.terrain import HIGHEST_ALT_M, LOWEST_ALT_M, TALLEST_BUILDING_M
from planner.survey.columns.choices import ROLES as COLUMN_ROLES
from planner.survey.model import DEFAULT_HEIGHT_AGL_M, DEFAULTS
from planner.survey.values import DATUM_WORDS, DEMAND, LIMITS, REQUIRED, UNPRINTABLE

_LONGEST_TEXT = 5000  # room for a coordinate system in WKT
_UNITS = {
    "_mbit_per_s": "Mbit/s",
    "_dbm_per_hz": "dBm/Hz",
    "_mm_per_h": "mm/h",
    "_m_per_s": "m/s",
    "_percent": "%",
    "_ghz": "GHz",
    "_mhz": "MHz",
    "_deg": "°",
    "_min": "min",
    "_db": "dB",
    "_m": "m",
    "_s": "s",
    "_w": "W",
}
_WORDS = {"snr": "SNR", "uavs": "aircraft", "crs": "coordinate system", "lat": "latitude", "lon": "longitude"}
_LABELS = {"alt_m": "Ground altitude", "survey": "Users", "area": "Areas", "stations": "Stations and masts"}


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    unit: str
    help: str
    type: Literal["number", "switch", "choice", "text", "pairs"]
    default: Any = None
    min: float | None = None
    max: float | None = None
    whole: bool = False
    choices: tuple[str, ...] = ()
    suggested: tuple[Any, ...] = ()
    """In a question, the answers that the reader named."""

    def checked(self, value: Any) -> Any:
        """A value from the page, if it is of this field's type and within its limits."""
        if self.type == "number":
            low, high = -math.inf if self.min is None else self.min, math.inf if self.max is None else self.max
            is_sound = type(value) in (int, float) and low <= value <= high and not (self.whole and value % 1)
            cure = f"give a {'whole ' * self.whole}number from {round(low, 9):g} to {high:g}"
        elif self.type == "switch":
            is_sound, cure = isinstance(value, bool), "give true or false"
        elif self.type == "choice":
            is_sound, cure = value in self.choices, f"choose one of {', '.join(self.choices)}"
        else:
            is_sound = isinstance(value, str) and 0 < len(value.strip()) <= _LONGEST_TEXT
            is_sound, cure = is_sound and not UNPRINTABLE.search(value), "give plain text, or leave it out"
        if not is_sound:
            raise InputError(f"{self.label} is {value!r:.60}; {cure}")
        return value.strip() if isinstance(value, str) else int(value) if self.whole else value


def label_and_unit(key: str) -> tuple[str, str]:
    """Every name carries its unit, so a new setting needs no entry here.

    >>> label_and_unit("radio.min_snr_db"), label_and_unit("site_crs")
    (('Min SNR', 'dB'), ('Site coordinate system', ''))
    """
    name = key.rpartition(".")[2]
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    words = " ".join(_WORDS.get(word, word) for word in name.removesuffix(suffix).split("_"))
    label = _LABELS.get(name, words[:1].upper() + words[1:])
    return (f"{label} column", "") if key.startswith("columns.") else (label, _UNITS.get(suffix, ""))


def _number(key: str, about: str, low: float, high: float, default: float | None = None, whole: bool = False) -> Field:
    return Field(key, *label_and_unit(key), about, "number", default, low, high, whole)


def _choice(key: str, about: str, choices: tuple[str, ...], default: str | None = None) -> Field:
    return Field(key, *label_and_unit(key), about, "choice", default, choices=choices)


def _text(key: str, about: str) -> Field:
    return Field(key, *label_and_unit(key), about, "text")


def _switch(key: str, about: str, default: bool = False) -> Field:
    return Field(key, *label_and_unit(key), about, "switch", default)


def _setting(table: str, setting: dataclasses.Field[Any]) -> Field:
    key, facts, default = f"{table}.{setting.name}", setting.metadata, setting.default
    if "range" in facts:
        low, high = facts["range"]
        number = _number(key, facts["about"], low, high, whole=facts["whole"])
        return dataclasses.replace(number, default=for_page(default), max=for_page(high))
    if "choices" in facts:
        return _choice(key, facts["about"], facts["choices"], str(default))
    if isinstance(default, bool):
        return _switch(key, facts["about"], default)
    return Field(key, *label_and_unit(key), facts["about"], "pairs" if "steps" in facts else "text", default)


def for_page(value: Any) -> Any:
    """JSON has no infinity."""
    return "inf" if value == math.inf else value


SETTINGS = {name: [_setting(name, setting) for setting in dataclasses.fields(kind)] for name, kind in TABLES.items()}
SEARCH = (
    _number(
        "max_uavs",
        "serve the greatest weight of users with this many; blank for as many as it takes",
        1,
        1e6,
        whole=True,
    ),
    _choice("method", "best is Hoverlink's own; the others are for comparison", METHODS, "best"),
    _number("effort", "work this many times as hard on the fleet and its lower bound", 0.1, 1000, 1),
    _number("time_limit_s", "stop the search early; routing still follows", 0.001, 1e6),
    _number("grid_step_m", "for the methods that search a grid", 0.5, 1000),
    _number("seed", "the same job and seed give the same plan", 0, 2**53, 0, whole=True),
)
SURVEY_READING = (
    _text("crs", "if it is not WGS 84, such as EPSG:25830"),
    _choice("heights", "what the users' heights are measured from", tuple(DATUM_WORDS)),
    _text("layer", "the layer or sheet with the users"),
    _switch("skip_bad_rows", "list the rows that cannot be read, and go on without them"),
    *(_text(f"columns.{role}", "a heading, a position from 1, or none") for role in COLUMN_ROLES),
)
SITE_READING = (
    _text("site_crs", "of site files that name none, such as EPSG:25830"),
    _choice("terrain_unit", "of the terrain's heights", tuple(TERRAIN_UNITS_M)),
    _choice("terrain_datum", "what the terrain's heights are above", TERRAIN_DATUMS),
    _text("building_height", "the field with a building's height, or none"),
    _choice("building_unit", "of a building's height", BUILDING_UNITS),
    _text("buildings_layer", "the layer with the buildings"),
    _text("zones_layer", "the layer with the zones"),
    _text("area_layer", "the layer with the areas"),
    _number("geoid_height_m", "sea level's height above the ellipsoid here", -LARGEST_GEOID_M, LARGEST_GEOID_M),
)
OPTIONS = {field.key: field for field in (*SEARCH, *SURVEY_READING, *SITE_READING)}
ROLES = ("survey", "area", "terrain", "buildings", "zones", "stay_inside", "keep_out", "stations", "settings")
"""The keys of a job that a dropped file can be given to."""


@dataclass(frozen=True)
class Kind:
    """A kind of thing on the map, and the key of the job that holds them."""

    label: str
    key: str
    geometry: tuple[str, ...]
    fields: tuple[Field, ...]

    def checked(self, properties: Mapping[str, Any]) -> dict[str, Any]:
        """None stays, as it clears a property."""
        known = {field.key: field for field in self.fields}
        for key in properties.keys() - known.keys() - {"kind", "ref"}:
            raise InputError(f"{self.label} has no {key!r:.40}; it has {', '.join(known)}")
        given = {key: value for key, value in properties.items() if key in known}
        return {key: None if value in (None, "") else known[key].checked(value) for key, value in given.items()}


def _of_user(key: str, about: str) -> Field:
    return _number(key, about, LIMITS[key].low, LIMITS[key].high, DEFAULTS.get(key))


_POINT, _NAME = ("Point",), _text("name", "for messages and the report")
_RADIUS = _number("radius_m", "makes a point a circle, and a line a corridor", 0.1, 100_000)
_GROUND = _number("alt_m", "above sea level, if you know it", LOWEST_ALT_M, HIGHEST_ALT_M)
_ID = _text("id", "its own name")
_AIM = (
    _number("azimuth_deg", "clockwise from true north; blank lets Hoverlink aim it", -360, 360),
    _number("elevation_deg", "up from the horizon; blank lets Hoverlink aim it", -90, 90),
)
_USER = (
    _ID,
    _number("height_m", "above the ground, unless the survey has another datum", -600, 9000, DEFAULT_HEIGHT_AGL_M),
    _of_user("weight", "who comes first when the fleet is too small"),
    _switch(REQUIRED, "must be served, whatever the weights"),
    _of_user(DEMAND, "blank takes that of the settings"),
    _of_user("view_azimuth_deg", "the middle of its open view, clockwise from true north"),
    _of_user("view_elevation_deg", "the middle of its open view, up from the horizon"),
    _of_user("view_half_angle_deg", "90, looking straight up, is the open sky"),
)
_AREA = (
    _NAME,
    _number("people", "how many are in it", 0, 1e7),
    _number(DEMAND, "of the whole area", 0, 1e6),
    _number("weight", "what all of it is worth, where a user is worth 1", 0, 1e12),
    _number("height_m", "of the antennas, above the ground", 0, 1000, DEFAULT_HEIGHT_AGL_M),
    _RADIUS,
)
_ZONE = (
    _NAME,
    _choice(
        "zone",
        "keep out of it, stay inside it, or stay under its ceiling",
        ("keep-out", "inside", "ceiling"),
        "keep-out",
    ),
    _number("max_height_m", "the ceiling, above the ground; a keep-out zone is closed at every height", 0, 3000),
    _RADIUS,
)
_OBSTACLE = (
    _NAME,
    _number("height_m", "above the ground; blank is guessed, with a warning", 0.1, TALLEST_BUILDING_M),
    _RADIUS,
)
KINDS = {
    "user": Kind("User", "survey", _POINT, _USER),
    "area": Kind("Area", "area", ("Polygon", "Point"), _AREA),
    "zone": Kind("Zone", "zones", ("Polygon", "LineString", "Point"), _ZONE),
    "obstacle": Kind("Obstacle", "buildings", ("Polygon", "LineString", "Point"), _OBSTACLE),
    "home": Kind("Home", "homes", _POINT, (_GROUND,)),
    "pad": Kind("Pad", "pads", _POINT, (_GROUND,)),
    "gateway": Kind(
        "Gateway", "gateways", _POINT, (_number("height_m", "of its antenna, above the ground", 0, 1000, 3),)
    ),
    "mast": Kind(
        "Mast", "stations", _POINT, (_ID, _number("height_m", "of its antenna, above the ground", 0, 1000, 10), *_AIM)
    ),
    "station": Kind(
        "Pinned station", "stations", _POINT, (_ID, _number("height_m", "above the ground", 0, 1000, 30), *_AIM)
    ),
}


def as_label(keyword: str, value: object) -> str:
    """Spells an option as the page's forms do.

    >>> print(as_label("heights", "sea"), as_label("columns", {"lat": "Y"}), as_label("homes", [(46.5, 6.6)]))
    “Heights: sea” “Latitude column: Y” “Homes: 46.5, 6.6”
    """
    if isinstance(value, Mapping):
        return " and ".join(as_label(f"{keyword}.{key}", each) for key, each in value.items())
    if isinstance(value, list):
        value = "; ".join(", ".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in value)
    label, _ = label_and_unit(keyword)
    return f"“{label}”" if value is None or value is True else f"“{label}: {value}”"
