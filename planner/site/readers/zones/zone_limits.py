"""A zone's floor and top, in their own unit and datum, however a file spells them."""

import math
import re
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, NamedTuple

from planner.site.readers.outlines import Outline
from planner.site.site_files import FOOT_M

Datum = Literal["ground", "sea", "ellipsoid", "flight level"]

_UNITS_M = dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
_UNITS_M |= dict.fromkeys(("ft", "f", "feet", "foot", "'", "′"), FOOT_M) | {"fl": 100 * FOOT_M}
_DATUMS: dict[Datum, tuple[str, ...]] = {
    "ground": ("agl", "gnd", "agnd", "sfc", "asfc", "surface", "ground", "hei"),
    "sea": ("msl", "amsl", "asl", "sea", "qnh", "alt"),
    "ellipsoid": ("wgs84", "w84", "hae", "ellipsoid"),
    "flight level": ("fl", "std"),
}
_DATUM_OF = {word: datum for datum, words in _DATUMS.items() for word in words}
_UNLIMITED = frozenset({"unl", "unlim", "unltd", "unlimited"})
_FILLERS = frozenset({"above", "mean", "level", "the", "ti", "tni", "aa"})  # the last are the FAA's "to and including"
_TOKEN = re.compile(r"w(?:gs)?84|-?\d+(?:[.,]\d+)*|[^\W\d_]+|[^\s_().]")
_NUMBER = re.compile(r"(?i)(?<!wgs)(?<!wgs )(?<![w\d])\d")
# openAIP writes its units and datums as numbers.
_CODES = {"unit": {0: "m", 1: "ft", 6: "fl"}, "referenceDatum": {0: "gnd", 1: "msl", 2: "std"}}

_LOWER = frozenset({"lower", "floor", "bottom", "base", "minimum", "min", "low"})
_UPPER = frozenset({"upper", "ceiling", "top", "maximum", "max"})
_PLAINLY_LIMITS = frozenset({"lower", "floor", "upper", "ceiling"})
_HEIGHTS = frozenset({"altitude", "alt", "height"})
_DESCRIPTIONS = frozenset({"units", "unit", "uom", "reference", "ref", "datum", "code", "desc"})
_IN_KEYS = frozenset({"m", "meters", "metres", "ft", "feet", "fl", "agl", "amsl", "msl", "asl"})
_OTHERS = frozenset({"limit", "level", "value", "val", "vertical", "vert", "dimensions", "flight", "allowed"})
_KEY_WORDS = sorted(_LOWER | _UPPER | _HEIGHTS | _DESCRIPTIONS | _IN_KEYS | _OTHERS, key=lambda word: -len(word))
_SHAPEFILE_LETTERS = 10
_HINTS_AT_A_HEIGHT = re.compile(
    r"ceil|floor|altit|altur|height|upper|lower|(?<![a-z])(alt|agl|a?msl)(?![a-z])|plafond|plancher|hauteur|techo"
    r"|(ober|unter)grenze|h(ö|oe)he|hoogte|quota|altezza|h[öoø]jd|wysok|высот|高|elev|hgt|vertical|(?<![a-z])limit"
    r"|(?<![a-z])([hz].?max|max.?[hz]|max.?alt|alt.?max)(?![a-z])"
)
_HINTS_AT_A_TOP = re.compile(r"max|ceil|upper|(?<![a-z])limit|plafond|techo|obergrenze|限")
_NAMES_A_DATUM = re.compile(r"(height|alt|altitude|vert|vertical|z).?(ref|reference|datum|mode)|datum|reference")
_MARKUP = re.compile(r"(?:<[^<>]*>|&nbsp;|\s)+")
_LENGTH = r"\d+ ?(m|ft|feet|met[er]+s)\b"
_LIMIT_IN_PROSE = re.compile(
    r"(?i)(?<!\d)\d+ ?(m|ft|feet|'|met[er]+s) ?(agl|a?msl|above|max\w*|ceiling|limit|or (less|lower|below))\b"
    rf"|\b(max\w*|ceiling|below|under|up to|limit|higher|above|exceed\w*|height|altitude)\b\D{{0,24}}{_LENGTH}"
    r"|\b(ceiling|upper.?(limit|val\w*)|max\w*.?(height|alt\w*))\W{0,3}\d+"
)


class Limit(NamedTuple):
    height_m: float
    datum: Datum
    text: str


@dataclass(frozen=True)
class Limits:
    floors: list[Limit]
    tops: list[Limit]
    unread_floors: list[str]
    unread_tops: list[str]
    """These include whatever else in the zone speaks of a height."""
    is_volume: bool
    """Whether its floors are plainly where it begins. A lone "minimum height" may as well be how high to stay."""


def read_limits(outline: Outline) -> Limits:
    """
    >>> read_limits(Outline("", {"lower_val": 700, "lower_uom": "FT", "lower_code": "SFC"})).floors
    [Limit(height_m=213.36, datum='ground', text='700 FT SFC')]
    """
    texts = {key: _text(value) for key, value in outline.properties.items()}
    words = {key: _key_words(key) for key in texts}
    if "left" in texts and "right" in texts:  # the sides of a cell in a grid
        words |= {"top": [], "bottom": []}
    shared = [key for key in texts if _DESCRIPTIONS & set(words[key]) and not (_LOWER | _UPPER) & set(words[key])]
    lower, upper = ([key for key in texts if _side(words[key], texts[key]) == side] for side in ("lower", "upper"))
    if all(_only_describes(words[key], texts[key]) for key in lower):
        texts = {key: text for key, text in texts.items() if key not in lower}
        lower = []
    in_feet = _UNITS_M.get(texts.get("unit", "ft").lower()) == FOOT_M
    implied = "ft agl" if is_facility_map(outline) and in_feet else ""
    floors, unread_floors = _side_limits(lower, shared, texts, words, "")
    tops, unread_tops = _side_limits(upper, shared, texts, words, implied)
    for datum, heights_m in outline.drawn_m.items():
        tops.append(Limit(min(h for h in heights_m if h), _DATUM_OF[datum], f"as drawn above the {datum}"))
    for key in texts.keys() - {*lower, *upper, *shared}:
        if doubt := _other_height(key, outline.properties[key], texts[key], tops):
            unread_tops.append(f"{key} = {doubt[:60]!r}")
    for floor, top in product(floors, tops):
        if floor.datum == top.datum and floor.height_m > top.height_m > 0:
            unread_floors.append(f"the floor {floor.text!r}, which is above its top")
    is_volume = bool(upper) or any(_PLAINLY_LIMITS.intersection(words[key]) for key in lower)
    tops = [top for top in tops if top.height_m < math.inf]
    return Limits(floors, tops, unread_floors, sorted(unread_tops), is_volume)


def is_facility_map(outline: Outline) -> bool:
    """The cells of the FAA's UAS facility maps have a ceiling in feet above the ground, and no floor."""
    keys = outline.properties.keys()
    has_floor = any(_PLAINLY_LIMITS & _LOWER & set(_key_words(key)) for key in keys)
    return "ceiling" in keys and not has_floor and any(key.startswith(("apt1_", "map_eff")) for key in keys)


def parse_limit(text: str) -> Limit | None:
    """None unless it gives one height, with its unit and its datum.

    >>> parse_limit("FL65")[:2], parse_limit("Surface")[:2], parse_limit("120 m")
    ((1981.2, 'flight level'), (0.0, 'ground'), None)
    """
    tokens = _TOKEN.findall(text.lower().replace("wgs 84", "wgs84"))
    if _UNLIMITED.intersection(tokens):
        return Limit(math.inf, "sea", text)
    numbers = [token for token in tokens if token.lstrip("-")[:1].isdecimal()]
    units_m = {_UNITS_M[token] for token in tokens if token in _UNITS_M}
    datums = {_DATUM_OF[token] for token in tokens if token in _DATUM_OF}
    if len(numbers) > 1 or set(tokens) - {*numbers, *_UNITS_M, *_DATUM_OF, *_FILLERS}:
        return None
    if not numbers:
        return Limit(0.0, "ground", text) if datums == {"ground"} else None
    in_thousands = units_m == {FOOT_M} and re.fullmatch(r"\d\d?,\d{3}", numbers[0])
    try:
        number = float(numbers[0].replace(",", "" if in_thousands else "."))
    except ValueError:
        return None
    if number == 0:
        return Limit(0.0, "ground", text)
    if len(units_m) != 1 or len(datums) != 1 or not 0 < number < 1e7:
        return None
    return Limit(round(number * units_m.pop(), 6), datums.pop(), text)


def _other_height(key: str, value: Any, text: str, tops: list[Limit]) -> str | None:
    """The part of a property, if any, that speaks of a height which was not read as a limit."""
    names = " ".join([key, *map(str, value)]).lower() if isinstance(value, dict) else key
    # A height of 0 says nothing, but a top of 0 closes the area.
    number = r"[1-9]|^0" if _HINTS_AT_A_TOP.search(names) else r"[1-9]"
    if _HINTS_AT_A_HEIGHT.search(names) and re.search(number, text) and not _NAMES_A_DATUM.fullmatch(key):
        return text
    known = {digits for top in tops for digits in re.findall(r"\d+", top.text)}
    said = (found[0] for found in _LIMIT_IN_PROSE.finditer(text))
    return next((prose for prose in said if not known.issuperset(re.findall(r"\d+", prose))), None)


def _key_words(key: str) -> list[str]:
    """Empty unless the whole key is made of the words that limits are named with. A Shapefile may cut the last."""
    letters, words = re.sub(r"[\W_]", "", key[:200]), []
    while letters:
        cut = [word for word in _KEY_WORDS if word.startswith(letters)] if len(key) == _SHAPEFILE_LETTERS else []
        word = cut[-1] if cut else next((word for word in _KEY_WORDS if letters.startswith(word)), None)
        if word is None:
            return []
        words.append(word)
        letters = letters[len(word) :]
    return words


def _side(words: list[str], text: str) -> str | None:
    """A "base" or a "max" may be anything, so it counts only with a number or another word."""
    if len(words) == 1 and words[0] not in _PLAINLY_LIMITS and not re.search(r"(?i)^(fl ?)?\d|^(sfc|gnd)$", text):
        return None
    if _LOWER.intersection(words):
        return "lower"
    return "upper" if _UPPER.intersection(words) or ("limit" in words and _HEIGHTS.intersection(words)) else None


def _only_describes(words: list[str], text: str) -> bool:
    """Whether a field gives only the unit or the datum of a limit, and no height."""
    names_one = not _DESCRIPTIONS.isdisjoint(words) and text[:1].isalpha() and not parse_limit(text)
    return names_one or set(_TOKEN.findall(text.lower())) <= {*_UNITS_M, *_DATUM_OF, *_FILLERS}


def _side_limits(
    keys: list[str], shared: list[str], texts: dict[str, str], words: dict[str, list[str]], implied: str
) -> tuple[list[Limit], list[str]]:
    """The limits that one side's keys give, and those that cannot be read."""
    values = [key for key in keys if _DESCRIPTIONS.isdisjoint(words[key]) and _NUMBER.search(texts[key])] or keys[:1]
    described = [texts[key] for key in keys if key not in values]
    datums = [text for key, text in texts.items() if _NAMES_A_DATUM.fullmatch(key)]
    limits, unread = [], []
    for key in values:
        text = " ".join([texts[key], *(word for word in words[key] if word in _IN_KEYS), *described])
        for other in [texts[other] for other in shared] + datums:
            text = completed(text, other)
        if datums and _DATUM_OF.keys().isdisjoint(_TOKEN.findall(text.lower())) and not parse_limit(text):
            unread.append(f"{key} = {text[:60]!r} above {datums[0][:30]!r}")
            continue
        # In aviation a height is above the ground, while an altitude could be above anything.
        text = completed(text, implied or ("agl" if "height" in words[key] else ""))
        if limit := parse_limit(text):
            limits.append(limit)
        else:
            unread.append(f"{key} = {text[:60]!r}")
    return limits, unread


def completed(text: str, defaults: str) -> str:
    """The text, with the unit and the datum in `defaults` where it has a number but none of its own."""
    own = set(_TOKEN.findall(text.lower()))
    if not _NUMBER.search(text):
        return text
    for kind in (_UNITS_M, _DATUM_OF):
        if own.isdisjoint(kind):
            text = " ".join([text, *(token for token in _TOKEN.findall(defaults.lower()) if token in kind)])
    return text


def _text(value: Any) -> str:
    if isinstance(value, dict):
        parts = [_CODES.get(key, {}).get(part, part) if type(part) is int else part for key, part in value.items()]
        value = " ".join(str(part) for part in parts)
    if isinstance(value, int) and abs(value) > 1e99:
        return "1e999"
    return _MARKUP.sub(" ", str(value)[:50_000]).strip()[:5000]  # GIS programs put their fields in KML as a table
