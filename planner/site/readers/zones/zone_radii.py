"""How far a zone reaches from its points and lines: a radius or half a width, in whatever unit the file states."""

import re
from collections.abc import Iterator
from pathlib import Path

from planner.errors import InputError
from planner.site.readers.outlines import Outline
from planner.site.site_files import FOOT_M

NAUTICAL_MILE_M = 1852.0
LARGEST_RADIUS_M = 500_000.0
LEAST_BARE_RADIUS = 10.0
"""A smaller radius with no unit is as likely to be in kilometres or miles."""
_UNITS_M = dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0) | {"km": 1000.0, "mi": 1609.344}
_UNITS_M |= dict.fromkeys(("ft", "foot", "feet"), FOOT_M) | dict.fromkeys(("nm", "nmi"), NAUTICAL_MILE_M)
_KEY = re.compile(
    r"(?:(?:corridor|safety|zone|circle|buffer)[\W_]?)?"
    rf"(radius|width|diameter|half.?width|buffer|setback|stand.?off)[\W_]*({'|'.join(_UNITS_M)})?\W?"
)
_LENGTH = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]*)")


def radius_m(outline: Outline, inside: bool, path: Path) -> float | None:
    """None if it gives none. Of several, the one that allows the least."""
    radii_m = []
    for key, metres, is_sure in _radii(outline):
        said = f"{path}: {outline.label} has {key} = {str(outline.properties[key])[:30]}"
        if outline.polygons and re.search("buffer|setback|stand", key):
            if not re.search("[1-9]", str(outline.properties[key])):
                continue
            # Nothing tells whether the shape already includes such a distance, or is still to be widened by it.
            cure = "draw the zone with that distance included, and remove the field"
            raise InputError(f"{said}, which Hoverlink does not apply; {cure}")
        if not (outline.points or outline.lines or outline.loops):
            continue
        if not is_sure:
            raise InputError(f"{said}, with no unit or an unclear one; give a plain number as radius_m or width_m")
        if not 0 < metres <= LARGEST_RADIUS_M:
            raise InputError(f"{said}; a radius must be above 0, and at most {LARGEST_RADIUS_M / 1000:g} km")
        radii_m.append(metres)
    return (min if inside else max)(radii_m, default=None)


def most_radius_m(outline: Outline) -> float:
    """The farthest that any reading of its fields would reach. 0 if it has no such field."""
    return max((metres for _, metres, _ in _radii(outline)), default=0.0)


def _radii(outline: Outline) -> Iterator[tuple[str, float, bool]]:
    """Each field that gives one, the most metres that it can mean, and whether it surely means that."""
    texts = {key: str(value).strip().lower() for key, value in outline.properties.items()}
    for key, text in texts.items():
        named = _KEY.fullmatch(key)
        is_of_a_pen = key == "width" and outline.polygons
        if not named or is_of_a_pen or f"{key}_m" in texts or re.fullmatch(r"[0.]*", text):
            continue
        length = _LENGTH.search(text)
        number = float(length[1].replace(",", ".")) if length else NAUTICAL_MILE_M
        own = [texts[other] for other in texts if re.fullmatch(rf"{re.escape(named[1])}.?(units?|uom?)", other)]
        stated = {_UNITS_M.get(unit) for unit in (named[2], length and length[2], *own) if unit}
        # A unit for the whole feature may be meant for its heights alone.
        units_m = stated or {1.0, *(_UNITS_M.get(texts.get(other, "m")) for other in ("unit", "units", "uom"))}
        if not stated and number < LEAST_BARE_RADIUS and texts.keys().isdisjoint(("unit", "units", "uom")):
            units_m.add(None)
        unit_m = max(each or NAUTICAL_MILE_M for each in units_m)
        is_sure = bool(_LENGTH.fullmatch(text)) and units_m == {unit_m}
        thousands = r"[1-9]\d{0,2}[,. ]\d{3}\b" if unit_m <= 1 or not stated else r"[1-9]\d{0,2},\d{3}\b"
        if isinstance(outline.properties[key], str) and re.match(thousands, text):
            number, is_sure = number * 1000 + 999, False
        share = 0.5 if named[1] in ("width", "diameter") and "buffer" not in key else 1.0
        yield key, number * unit_m * share, is_sure
