"""What one column heading says."""

import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from planner.survey.columns import vocabulary as v

Axis = Literal["lat", "lon", "both", "east", "north", "x", "y"]

_LONGEST = 120  # anything longer is a sentence
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_UNSPACED = re.compile("|".join(v.UNSPACED))
_WORD = re.compile(r"[^\s!-/:-@\[-`{-~°’′″・、「」【】]+|°")
_NUMBERED = re.compile(r"(lat|lon|lng|long|latitude|longitude|x|y|epsg)(\d+|wgs\d*)")
_OWNED = re.compile(r"(\w{3,}(?=l\w+itude)|user|base|bs|ue|ref|site|pos|point)(latitude|longitude|lat|lon|long|lng)")
_MEASURED = re.compile(r"(height|elevation|elev|altitude|alt|m|ft)(m(?<!^mm)|ft|feet|agl|asl|a?msl|aod|ahd)")
_PRIME = re.compile(r"""[^'"′″]*[ (\[](?:(['′])|["″]|'')[)\]]?\s*""")
_JOINED = {"vi do": "vido", "kinh do": "kinhdo", "m s n m": "msnm", "n p m": "npm", "a s l": "asl", "a g l": "agl"}
_JOINED |= {"us ft": "usft", "ft us": "usft", "us survey f": "usft f", "wgs 84": "wgs84", "m u m": "mum"}
_JOINED |= {"m s l m": "slm", "above geoid": "msl", "geoid height": "undulation", "relative to ground": "agl"}
_JOINED |= {"field of view": "fov", "angle of view": "aov", "угол места": "elevation angle"}
_AXES: tuple[tuple[Axis, frozenset[str]], ...] = (
    ("lat", v.LATITUDE),
    ("lon", v.LONGITUDE),
    ("east", v.EASTING - {"e"}),
    ("north", v.NORTHING - {"n"}),
    ("x", v.X),
    ("y", v.Y),
    ("east", frozenset("e")),
    ("north", frozenset("n")),
)
_PLAIN = v.NEUTRAL | v.DEGREES | v.RADIANS | v.GONS | v.SOUTH | v.WEST | set(v.METRES_IN)
_AXIS_WORDS = frozenset().union(*(words for _, words in _AXES), v.LAT_THEN_LON, v.LON_THEN_LAT)


@dataclass(frozen=True)
class Heading:
    """A heading as written, and as folded words."""

    text: str
    words: tuple[str, ...]

    def has(self, words: frozenset[str] | set[str]) -> bool:
        return not words.isdisjoint(self.words)

    def beyond(self, *known: frozenset[str]) -> frozenset[str]:
        """The words that are not `known`, nor units or the like."""
        return frozenset(word for word in self.words if not any(word in words for words in (_PLAIN, *known)))

    @cached_property
    def qualifiers(self) -> frozenset[str]:
        """What a coordinate's heading says besides its axis, such as "base"."""
        return self.beyond(_AXIS_WORDS)

    @cached_property
    def axis(self) -> Axis | None:
        """The coordinate that this may hold, judged by the name alone."""
        if self.has(v.NOT_A_VALUE):
            return None
        if self.first_of_two or (self.has(v.X) and self.has(v.Y) and not self.has(v.LATITUDE | v.LONGITUDE)):
            return "both"
        if self.has(v.DIRECTION) and not self.has(v.LATITUDE | v.LONGITUDE):
            return None
        for axis, words in _AXES:
            # Alone, "N" may be a northing; among other words it is a number or a unit.
            if self.has(words) and (len(words) > 1 or not self.qualifiers):
                return axis
        return "both" if self.has(v.POSITION) else None

    @property
    def first_of_two(self) -> Literal["lat", "lon"] | None:
        """Which comes first, where the heading names both latitude and longitude."""
        if self.has(v.LAT_THEN_LON | v.LON_THEN_LAT):
            return "lat" if self.has(v.LAT_THEN_LON) else "lon"
        if not (self.has(v.LATITUDE) and self.has(v.LONGITUDE)):
            return None
        return "lat" if next(w for w in self.words if w in v.LATITUDE | v.LONGITUDE) in v.LATITUDE else "lon"

    @property
    def is_minutes_or_seconds(self) -> bool:
        """Whether it may head a later part of a coordinate that is spread over several columns."""
        return self.has(v.MINUTES | v.SECONDS) and not self.beyond(v.LATITUDE, v.LONGITUDE, v.MINUTES, v.SECONDS)

    @property
    def unit_m(self) -> float | None:
        """Metres in the unit of length that it names."""
        # "US survey feet" names two units, and the first is the exact one.
        return next((v.METRES_IN[word] for word in self.words if word in v.METRES_IN), None)

    @property
    def unit_deg(self) -> float:
        """Degrees in the unit of angle that it names."""
        if self.has(v.RADIANS):
            return math.degrees(1)
        if self.has(v.GONS):
            return 0.9
        return 1e-7 if "e7" in self.words else 1e-6 if "e6" in self.words else 1.0


@lru_cache(maxsize=8192)
def heading(text: str) -> Heading:
    """Split a heading into words.

    >>> heading("baseLatitude_WGS84 (°)").words
    ('base', 'latitude', 'wgs84', '°')
    """
    if len(text) > _LONGEST:
        return Heading(text, ())
    spaced = _UNSPACED.sub(r" \g<0> ", v.fold(_CAMEL_HUMP.sub(" ", re.sub(r"(?<![Nn])º", "°", text))))
    line = " " + " ".join(_WORD.findall(spaced))
    for phrase, word in _JOINED.items():
        line = line.replace(f" {phrase}", f" {word}")
    words: list[str] = []
    for word in line.split():
        parts = _NUMBERED.fullmatch(word) or _OWNED.fullmatch(word) or _MEASURED.fullmatch(word)
        words += parts.groups() if parts else [word]
    if prime := _PRIME.fullmatch(text):
        units = ("min", "sec") if (v.LATITUDE | v.LONGITUDE).intersection(words) else ("ft", "inch")
        words.append(units[0] if prime[1] else units[1])
    elif words[1:] and words[-1] == "in":  # anywhere else it is the word, as in "height in feet"
        words[-1] = "inch"
    return Heading(text.strip(), tuple(words))
