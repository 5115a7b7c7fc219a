"""A building's height from its properties, as OpenStreetMap and city data spell it."""

import re
from typing import Any

FOOT_M = 0.3048
STOREY_M, ROOF_M = 3.5, 2.0
"""On the tall side, because a building taken too low is one that a UAV may hit."""

HEIGHT_KEYS = (
    *("height", "height_m", "building:height", "building_height", "measuredheight", "height_ft"),
    *("est_height", "render_height"),
)
LEVEL_KEYS = ("building:levels", "building_levels", "levels", "num_floors", "floors", "storeys", "stories")

_NUMBER = r"(\d+(?:\.\d*|,\d{1,2})?|\.\d+)"
_FEET = rf"(ft|feet|foot|['′’])\.? ?(?:{_NUMBER} ?(?:[\"″”]|''|in))?"
_LENGTH = re.compile(rf"(?:~|ca?\.?|approx\.?)? ?{_NUMBER} ?(?:(m|met(?:er|re)s?)\.?|{_FEET})?")


def height_m(properties: dict[str, Any], named: str | None) -> tuple[float, bool] | None:
    """The height, and whether it comes from a count of storeys. A `named` property is tried first.

    >>> height_m({"height": "40 ft"}, None), height_m({"building:levels": "4"}, None)
    ((12.192, False), (16.0, True))
    """
    for key in (*([named] if named else []), *HEIGHT_KEYS, *LEVEL_KEYS):
        if key not in properties:
            continue
        if not re.search(r"levels|floors|store?(ys|ies)", key):
            if metres := _length_m(properties[key], FOOT_M if re.search(r"(?<![a-z])(ft|feet)\b", key) else 1.0):
                return metres, False
        elif storeys := _length_m(properties[key], 1.0):
            in_roof = _length_m(properties.get("roof:levels"), 1.0) * STOREY_M
            return storeys * STOREY_M + max(ROOF_M, in_roof, _length_m(properties.get("roof:height"), 1.0)), True
    return None


def _length_m(value: Any, unit_m: float) -> float:
    """0 if it is no positive length. Of a list or a range, the largest."""
    if type(value) in (int, float):
        return float(min(value, 1e9) * unit_m) if value > 0 else 0.0
    if not isinstance(value, str) or len(value) > 60:
        return 0.0
    text = " ".join(value.lower().replace("\\", "").split())
    lengths = []
    for piece in re.split(r";|(?<=\d) ?[-–] ?", text):
        if not (match := _LENGTH.fullmatch(piece.strip())):
            return 0.0
        number, inches = (float(digits.replace(",", ".")) if digits else 0.0 for digits in (match[1], match[4]))
        lengths.append((number + inches / 12, 1.0 if match[2] else FOOT_M if match[3] else None))
    shared_m = lengths[-1][1] or unit_m
    return max(number * (own_m or shared_m) for number, own_m in lengths)
