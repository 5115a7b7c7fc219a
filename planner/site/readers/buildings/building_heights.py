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
    *("height", "height_m", "building:height", "building_height", "measuredheight", "measuredhe", "height_ft"),
    *("est_height", "render_height"),
)
LEVEL_KEYS = ("building:levels", "building_levels", "levels", "num_floors", "floors", "storeys", "stories")

_NUMBER = r"(\d+(?:\.\d*|,\d{1,2})?|\.\d+)"
_FEET = rf"(ft|feet|foot|['′’])\.? ?(?:{_NUMBER} ?(?:[\"″”]|''|in))?"
_LENGTH = re.compile(rf"(?:~|ca?\.?|approx\.?)? ?{_NUMBER} ?(?:(m|met(?:er|re)s?)\.?|{_FEET})?")
_UNITS_IN_A_NAME = {"ft": r"(?<![a-z])(ft|feet)\b", "m": r"(?<![a-z])(m|met(er|re)s)\b"}
_STOREYS = re.compile(
    r"floor|flr|level|store?(y|ies)|[eé]tage|niveau|piso|planta|andar|piani|geschoss|stockwerk|verdieping|kondygn"
    r"|этаж|[层層階층]|building.l$"  # a Shapefile cuts "building:levels" short
)
_HEIGHT = re.compile(
    r"heig|hgt|h(ö|oe|o)he|hauteur|altura|altezza|hoogte|wysok|высот|高|높이|(?<![a-z])(h|ht)(?![a-z])"
)
_NOT_OF_THE_ROOF = re.compile(r"area|min|under|below|ground|base|sea|msl|elev|year|date|source|acc|err|id\b")


@dataclass(frozen=True)
class HeightField:
    """What the user said: the field with the heights, in lower case, and their unit."""

    name: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.unit == "storeys" and self.name is None:
            raise InputError(f"{option('building_unit', 'storeys')} needs their field, as {option('building_height')}")
        if self.name and self.unit and (said := unit_in_name(self.name)) in {"m", "ft"} - {self.unit}:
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


def unit_in_name(key: str) -> str | None:
    """
    >>> [unit_in_name(key) for key in ("roof_ft", "floor", "floor_height_m", "heightroof")]
    ['ft', 'storeys', 'm', None]
    """
    for unit, pattern in _UNITS_IN_A_NAME.items():
        if re.search(pattern, key):
            return unit
    return "storeys" if _STOREYS.search(key) else None


def height_m(properties: dict[str, Any], field: HeightField) -> tuple[float, bool] | None:
    """The height, and whether it comes from a count of storeys. A named field is tried first.

    >>> height_m({"height": "40 ft"}, HeightField()), height_m({"building:levels": "4"}, HeightField())
    ((12.192, False), (16.0, True))
    """
    keys = [key for key in (field.name, *HEIGHT_KEYS, *LEVEL_KEYS) if key and key in properties]
    found = [
        (metres, field.unit_of(key) == "storeys")
        for key in keys
        if (metres := _metres(properties, key, field.unit_of(key)))
    ]
    for metres, by_storeys in found[1:]:
        # A height that its storeys could not fit in is a slip, or is itself a count of them.
        if by_storeys and found[0][0] < (metres - ROOF_M) / STOREY_M * LOWEST_STOREY_M:
            return metres, True
    return found[0] if found else None


def building_heights_m(
    owners: Sequence[Outline], drawn_m: Floats, field: HeightField, path: Path, findings: Findings
) -> Floats:
    """Each one's height above the ground. `drawn_m` are those that the shapes themselves give, or NaN."""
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
    if len(heights_m) > 2 and not (heights_m >= LOWEST_STOREY_M).any():  # a whole town of huts is some other unit
        heights_m[:] = np.nan
    missing = np.isnan(heights_m)
    if missing.any():
        default_m = DEFAULT_HEIGHT_M
        cure = "add their heights"
        if fields := _numeric_fields(owners):
            cure = f"if a numeric field has them ({fields}), give {option('building_height')} and {_units()}"
        if not missing.all():
            default_m = max(default_m, math.ceil(np.percentile(heights_m[~missing], 95)))
            cure = "add the height of any taller"
        text = f"{path} gives no usable height for {tallied('building', labels, missing)}, taken as {default_m:g} m"
        findings.warn("height-assumed", text, about("file", path.name), cure)
        heights_m[missing] = default_m
    if field.name != NO_FIELD:
        # Storeys that the user chose are no guess.
        chosen = np.array([field.name in outline.properties for outline in owners])
        guessed = missing | (by_storeys & ~chosen)
        _question_taller_fields(owners, heights_m, guessed, field, path, findings)
    return np.asarray(heights_m)


def is_underground(properties: dict[str, Any]) -> bool:
    """A negative layer is not enough, as a house under a bridge has one. Nor is the tag, beside a height."""
    tagged = str(properties.get("location")).lower() == "underground" or properties.get("is_underground") is True
    return tagged and height_m(properties, HeightField()) is None


def _numeric_fields(outlines: Sequence[Outline]) -> str:
    """The properties that could be heights."""
    keys = {key for outline in outlines[:1000] for key, value in outline.properties.items() if _length_m(value, 1.0)}
    return listed(sorted(keys), 12)


def _units() -> str:
    return f"{option('building_unit')} m, ft or storeys"


def _require_plain_unit(owners: Sequence[Outline], name: str, path: Path, findings: Findings) -> None:
    """Feet taken as metres err on the tall side. Storeys taken as metres do not, so that is never a guess."""
    bare = [value for outline in owners if (value := _bare_number(outline.properties.get(name)))]
    if not bare or unit_in_name(name) or name in HEIGHT_KEYS:
        return
    if not _HEIGHT.search(name) and np.mean([value.is_integer() and value <= MOST_STOREYS for value in bare]) >= 0.5:
        raise InputError(f"{path}: {name!r} holds numbers up to {max(bare):g}, in no known unit; give {_units()}")
    text = f"{path}: {name!r} names no unit, and was taken as metres"
    findings.warn("unit-assumed", text, about("file", path.name), f"give {_units()}")


def _question_taller_fields(
    owners: Sequence[Outline], heights_m: Floats, guessed: Bools, field: HeightField, path: Path, findings: Findings
) -> None:
    """An unread field may say that a building is taller. That stops a guess, and casts doubt on a stated height."""
    for key in sorted({key for outline in owners for key in outline.properties}):
        if not (_HEIGHT.search(key) or _STOREYS.search(key) or key == field.name) or _NOT_OF_THE_ROOF.search(key):
            continue
        unit = field.unit_of(key)
        most_m = MOST_STOREYS * STOREY_M if unit == "storeys" else TALLEST_BUILDING_M / FOOT_M
        said_m = np.array([_loose_metres(outline.properties, key, unit) for outline in owners])
        excess_m = np.where(said_m <= most_m, said_m - heights_m, 0.0)
        if unit == "storeys":  # beside a usual count of them, it is such as the floor that a shop is on
            excess_m[[height_m(outline.properties, field) is not None for outline in owners]] = 0
        if (stops := guessed & (excess_m > 0)).any():
            tallest = owners[number := int(np.where(stops, said_m, 0).argmax())]
            cure = f"give {option('building_height', key)} with {_units()}"
            if not _metres(tallest.properties, key, unit):
                cure = "write that as a plain number"
            elif field.name:
                cure = f"copy that into {field.name!r}"
            if field.name is None:
                cure += f", or give {option('building_height', NO_FIELD)} to take it as {heights_m[number]:g} m tall"
            raise InputError(
                f"{path}: {tallest.label} has no usual height, but its {key!r} is {tallest.properties[key]}; {cure}"
            )
        if field.name is None and (doubted := excess_m > STOREY_M).any():
            some = tallied("building", [outline.label for outline in owners], doubted)
            text = f"{path}: {key!r} was not used, though it would make {some} up to {excess_m.max():.0f} m taller"
            remedy = f"if it is the height above the ground, give {option('building_height', key)}"
            findings.warn("taller-field-unused", text, about("file", path.name), remedy)


def _loose_metres(properties: dict[str, Any], key: str, unit: str) -> float:
    """As `_metres`, but a usual height that cannot be read, such as "over 60", counts as its largest number."""
    metres, value = _metres(properties, key, unit), properties.get(key)
    if metres or key not in HEIGHT_KEYS or not isinstance(value, str | list):
        return metres
    numbers = re.findall(r"(?<![\d.-])\d+", str(value)[:200])
    return max((_metres({key: number}, key, unit) for number in numbers), default=0.0)


def _metres(properties: dict[str, Any], key: str, unit: str) -> float:
    """0 if the field gives no height."""
    if unit != "storeys":
        return _length_m(properties.get(key), FOOT_M if unit == "ft" else 1.0)
    if not (storeys := _length_m(properties.get(key), 1.0)):
        return 0.0
    in_roof_m = _length_m(properties.get("roof:levels"), 1.0) * STOREY_M
    return storeys * STOREY_M + max(ROOF_M, in_roof_m, _length_m(properties.get("roof:height"), 1.0))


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
