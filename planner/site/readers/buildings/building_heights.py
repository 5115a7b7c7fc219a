"""A building's height from its properties, as OpenStreetMap and city data spell it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from planner.arrays import Bools, Floats
from planner.errors import InputError
from planner.findings import Findings, about
from planner.site.geoid import sea_level_cure
from planner.site.readers.buildings.height_fields import HEIGHT, UNITS_M, altitude_of, folded, likely_unit, unit_in_name
from planner.site.readers.outlines import Outline
from planner.site.site_files import FOOT_M
from planner.site.terrain import TALLEST_BUILDING_M
from planner.wording import counted, listed, option, tallied

STOREY_M, ROOF_M = 3.5, 2.0
"""On the tall side, because a building taken too low is one that an aircraft may hit."""
LOWEST_STOREY_M = 2.0
DEFAULT_HEIGHT_M = 30.0
MOST_STOREYS = 170
NO_FIELD = "none"

HEIGHT_KEYS = (
    *("height", "height_m", "building_height", "measuredheight", "measuredhe", "height_ft", "est_height"),
    *("render_height", "height_agl_m", "height_agl_ft"),
)
LEVEL_KEYS = ("building_levels", "levels", "num_floors", "floors", "storeys", "stories")
_ROOF_KEYS = {"roof_levels": STOREY_M, "roof_height": 1.0, "roofheight": 1.0, "roof_heigh": 1.0, "roof_height_m": 1.0}
DRAWN_KEY = "third coordinate"
"""Stands among the properties for the highest corner of a shape, where nothing tells what that is measured from."""

_RADIUS_UNITS_M = {"km": 1000.0, "nm": 1852.0, "mi": 1609.344, "ft": FOOT_M, "feet": FOOT_M}
_RADIUS = re.compile(
    r"(?P<part>(?:rotor|jib|boom|crane|swing|slew(?:ing)?|working|safety|buffer|corridor|guy|max)_?)?"
    r"(?:(?P<whole>radius|buffer|half_?width|setback|stand_?off|outreach|(?:jib|boom)(?:_?len(?:gth)?)?|blade_?length"
    r"|ausladung|(?:rayon|radio|raio|raggio|straal)(?=_m))|width|diam(?:eter)?)"
    rf"(?:_(?P<unit>m|met(?:er|re)s|{'|'.join(_RADIUS_UNITS_M)}))?"
)
_NUMBER = r"(\d+(?:\.\d*|,\d{1,2})?(?:e\+?0?\d)?|\.\d+)"
_FEET = rf"(ft|feet|foot|['′’])\.? ?(?:{_NUMBER} ?(?:[\"″”]|''|in))?"
_LENGTH = re.compile(rf"(?:~|ca?\.?|approx\.?)? ?{_NUMBER} ?(?:(m|met(?:er|re)s?)\.?|{_FEET})?")


@dataclass(frozen=True)
class HeightField:
    """What the user said: the field with the heights, in lower case, and their unit."""

    name: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.unit == "storeys" and self.name is None:
            raise InputError(f"{option('building_unit', 'storeys')} needs their field, as {option('building_height')}")
        if self.name and self.unit and (said := unit_in_name(self.name)) in UNITS_M.keys() - {self.unit}:
            raise InputError(f"the name {self.name!r} says {said}; leave out {option('building_unit', self.unit)}")

    def require_among(self, outlines: Sequence[Outline], files: str) -> None:
        if outlines and self.name not in (None, NO_FIELD) and not any(self.name in o.properties for o in outlines):
            raise InputError(
                f"no building in {files} has {self.name!r}; give {option('building_height')} a numeric field "
                f"({_numeric_fields(outlines) or 'it has none'})"
            )

    def unit_of(self, key: str) -> str:
        if self.unit and key == self.name:
            return self.unit
        return unit_in_name(key) or (self.unit if self.unit and self.name is None else "m")


def height_m(properties: dict[str, Any], field: HeightField) -> tuple[float, bool] | None:
    """The height, and whether it comes from a count of storeys. A named field is tried first.

    >>> height_m({"height": "40 ft"}, HeightField()), height_m({"building:levels": "4"}, HeightField())
    ((12.192, False), (16.0, True))
    """
    spelt = {folded(key): key for key in properties}
    usual = [spelt[name] for name in (*HEIGHT_KEYS, *LEVEL_KEYS) if name in spelt]
    keys = [field.name, *usual] if field.name in properties else usual
    found = [
        (metres, field.unit_of(key) == "storeys")
        for key in keys
        if (metres := _metres(properties, key, field.unit_of(key)))
    ]
    for metres, by_storeys in found[1:]:
        # A height that its storeys could not fit in is a slip, or is itself a count of them.
        if by_storeys and found[0][0] < _least_m(metres):
            return metres, True
    return found[0] if found else None


def building_heights_m(
    owners: Sequence[Outline], drawn_m: Floats, usual_m: Floats, field: HeightField, path: Path, findings: Findings
) -> tuple[Floats, Bools]:
    """Each one's height above the ground, and whether that is only assumed.

    `drawn_m` are those that the shapes themselves give, and `usual_m` those to assume for their kinds, or NaN.
    """
    if field.name and field.unit is None:
        _require_plain_unit(owners, field.name, path, findings)
    found = [height_m(outline.properties, field) or (math.nan, False) for outline in owners]
    heights_m, labels = np.fmax([metres for metres, _ in found], drawn_m), [outline.label for outline in owners]
    if (towering := heights_m > TALLEST_BUILDING_M).any():
        raise InputError(
            f"{path}: taller than {TALLEST_BUILDING_M:g} m: {tallied('building', labels, towering)}; "
            f"heights are above the ground, and in metres unless {option('building_unit')} says otherwise"
        )
    if (by_storeys := np.array([estimated for _, estimated in found])).any():
        findings.notes.append(
            f"Heights of {counted(by_storeys.sum(), 'building')} come from storeys: {STOREY_M} m each, "
            f"and at least {ROOF_M:g} m of roof."
        )
    is_area = np.array([bool(outline.polygons) for outline in owners])
    if is_area.sum() > 2 and not (heights_m[is_area] >= LOWEST_STOREY_M).any():  # a town of huts is some other unit
        heights_m[is_area] = np.nan
    missing = np.isnan(heights_m)
    if missing.any():
        default_m = DEFAULT_HEIGHT_M
        cure = "add their heights"
        if fields := _numeric_fields(owners):
            cure = f"if a numeric field has them ({fields}), give {option('building_height')} and {_units()}"
        if not missing.all():
            default_m = max(default_m, math.ceil(np.percentile(heights_m[~missing], 95)))
            cure = "add the height of any taller"
        heights_m[missing] = np.fmax(default_m, usual_m[missing])
        taken = " to ".join(f"{metres:g}" for metres in sorted({heights_m[missing].min(), heights_m[missing].max()}))
        text = f"{path} gives no usable height for {tallied('building', labels, missing)}, taken as {taken} m"
        findings.warn("height-assumed", text, about("file", path.name), cure)
    if field.name != NO_FIELD:
        # Storeys that the user chose are no guess.
        chosen = np.array([field.name in outline.properties for outline in owners])
        guessed = missing | (by_storeys & ~chosen)
        heights_m = _heed_taller_fields(owners, heights_m, missing, guessed, field, path, findings)
    return np.asarray(heights_m), missing


def height_by_altitudes_m(properties: dict[str, Any], field: HeightField, ground_m: float) -> float:
    """How far a stated altitude of the top is above that of the foot, or else above `ground_m`. It may be NaN.

    >>> height_by_altitudes_m({"roof_elev": 662, "ground_elev": "600"}, HeightField(), math.nan)
    62.0
    """
    ends_m: dict[str, list[float]] = {"top": [], "foot": []}
    for key, value in properties.items():
        if end := altitude_of(key):
            alt_m = _length_m(value, UNITS_M.get(field.unit_of(key), 1.0))
            # 0 may stand for no value, so the site's own ground comes first.
            if alt_m or (str(value) in ("0", "0.0") and math.isnan(ground_m)):
                ends_m[end].append(alt_m)
    metres = max(ends_m["top"], default=math.nan) - min(ends_m["foot"], default=ground_m)
    return metres if metres <= TALLEST_BUILDING_M else math.nan


def is_underground(properties: dict[str, Any]) -> bool:
    """A negative layer is not enough, as a house under a bridge has one. Nor is the tag, beside a height."""
    tagged = str(properties.get("location")).lower() == "underground" or properties.get("is_underground") is True
    return tagged and height_m(properties, HeightField()) is None


def _numeric_fields(outlines: Sequence[Outline]) -> str:
    """The properties that could be heights."""
    keys = {key for outline in outlines[:1000] for key, value in outline.properties.items() if _length_m(value, 1.0)}
    return listed(sorted(keys - {DRAWN_KEY}), 12)


def _units() -> str:
    return f"{option('building_unit')} m, ft or storeys"


def _require_plain_unit(owners: Sequence[Outline], name: str, path: Path, findings: Findings) -> None:
    """Feet taken as metres err on the tall side. Storeys taken as metres do not, so that is never a guess."""
    bare = [value for outline in owners if (value := _bare_number(outline.properties.get(name)))]
    if not bare or unit_in_name(name) or folded(name) in HEIGHT_KEYS:
        return
    if not HEIGHT.search(name) and np.mean([value.is_integer() and value <= MOST_STOREYS for value in bare]) >= 0.5:
        raise InputError(f"{path}: {name!r} holds numbers up to {max(bare):g}, in no known unit; give {_units()}")
    text = f"{path}: {name!r} names no unit, and was taken as metres"
    findings.warn("unit-assumed", text, about("file", path.name), f"give {_units()}")


def _heed_taller_fields(
    owners: Sequence[Outline],
    heights_m: Floats,
    missing: Bools,
    guessed: Bools,
    field: HeightField,
    path: Path,
    findings: Findings,
) -> Floats:
    """An unread field may say that a building is taller. That stops a guess, and overrules a stated height."""
    known_m, subject = np.where(missing, np.nan, heights_m), about("file", path.name)
    for key in sorted({key for outline in owners for key in outline.properties}):
        values = np.array([_length_m(outline.properties.get(key), 1.0) or np.nan for outline in owners])
        is_usual = key in (field.name, DRAWN_KEY) or folded(key) in (*HEIGHT_KEYS, *LEVEL_KEYS)
        likely = (field.unit_of(key), True) if is_usual else likely_unit(key, values, known_m, field.unit_of(key))
        if likely is None:
            continue
        unit, is_borne_out = likely
        most_m = MOST_STOREYS * STOREY_M if unit == "storeys" else TALLEST_BUILDING_M / FOOT_M
        said_m = np.array([(_loose_metres if is_borne_out else _metres)(o.properties, key, unit) for o in owners])
        said_m[said_m > np.where(missing, most_m, min(most_m, TALLEST_BUILDING_M))] = 0  # such as a year
        if (stops := (guessed if is_borne_out else missing) & (said_m > heights_m)).any():
            number = int(np.where(stops, said_m, 0).argmax())
            raise _question(owners[number], key, unit, heights_m[number], field, path)
        taller = (_least_m(said_m) if unit == "storeys" else said_m - STOREY_M) > heights_m
        if not is_borne_out or not taller.any() or (field.name and unit != "storeys"):
            continue
        some = tallied("building", [outline.label for outline in owners], taller)
        text = f"{path}: {key!r} makes {some} up to {(said_m - heights_m)[taller].max():.0f} m taller"
        if key == DRAWN_KEY:
            remedy = f"if it is above the ground, write it as the height; or else {sea_level_cure()}"
            findings.warn("taller-field-unused", f"{text}, but was not used", subject, remedy)
        else:
            remedy = f"if it is no height above the ground, give {option('building_height', NO_FIELD)}"
            findings.warn("taller-field-used", f"{text}, and was used", subject, remedy)
            heights_m = np.where(taller, said_m, heights_m)
    return heights_m


def _question(outline: Outline, key: str, unit: str, taken_m: float, field: HeightField, path: Path) -> InputError:
    cure = f"give {option('building_height', key)}"
    if unit_in_name(key) not in UNITS_M:
        cure += f" with {_units()}"
    if key == DRAWN_KEY:
        cure = f"if that is above the ground, write it as the height; or else {sea_level_cure()}"
    elif not _metres(outline.properties, key, unit):
        cure = "write that as a plain number"
    elif field.name:
        cure = f"copy that into {field.name!r}"
    if field.name is None:
        cure += f", or give {option('building_height', NO_FIELD)} to take it as {taken_m:g} m tall"
    return InputError(
        f"{path}: {outline.label} has no usual height, but its {key!r} is {outline.properties[key]}; {cure}"
    )


def _least_m(by_storeys_m: Any) -> Any:
    """The least height that so many storeys could fit in."""
    return (by_storeys_m - ROOF_M) / STOREY_M * LOWEST_STOREY_M


def _loose_metres(properties: dict[str, Any], key: str, unit: str) -> float:
    """As `_metres`, but a height that cannot be read, such as "over 60", counts as its largest number."""
    metres, value = _metres(properties, key, unit), properties.get(key)
    if metres or not isinstance(value, str | list):
        return metres
    numbers = re.findall(r"(?<![\d.-])(?<![A-Za-z]{3})\d+", str(value)[:200])
    return max((_metres({key: number}, key, unit) for number in numbers), default=0.0)


def _metres(properties: dict[str, Any], key: str, unit: str) -> float:
    """0 if the field gives no height."""
    if unit != "storeys":
        return _length_m(properties.get(key), UNITS_M[unit])
    if not (storeys := _length_m(properties.get(key), 1.0)):
        return 0.0
    roofs_m = [
        _length_m(value, _ROOF_KEYS[folded(name)]) for name, value in properties.items() if folded(name) in _ROOF_KEYS
    ]
    return storeys * STOREY_M + max([ROOF_M, *roofs_m])


def stated_radius_m(properties: dict[str, Any], usual_m: float = 0.0) -> float | None:
    """The largest radius, reach or half width that is given. NaN if one cannot be read.

    A bare width may be that of a crane's tower alone, so it gives no less than `usual_m`.
    """
    radii_m = []
    for key, value in properties.items():
        if (named := _RADIUS.fullmatch(folded(key))) and str(value).strip("0. "):
            unit = named["unit"] or properties.get(f"{key}_unit") or properties.get(f"{key}_uom")
            metres = _length_m(value, _RADIUS_UNITS_M.get(str(unit).lower(), 1.0)) or math.nan
            radii_m.append(metres if named["whole"] else metres / 2)
            if not (named["whole"] or named["part"]):
                radii_m.append(usual_m)
    return float(np.max(radii_m)) if radii_m else None


def _bare_number(value: Any) -> float:
    """0 if it is no length, or has a unit of its own."""
    metres = _length_m(value, 1.0)
    return metres if _length_m(value, 2.0) != metres else 0.0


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
