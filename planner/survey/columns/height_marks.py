"""What a file says about a column of heights: in its heading, its cells, the columns beside it and the title."""

import re
from collections.abc import Sequence
from typing import Final, Literal, get_args

from planner.survey.columns import vocabulary as v
from planner.survey.columns.headings import Heading
from planner.survey.columns.headings import heading as read_heading
from planner.survey.columns.numbers import LENGTHS, is_blank
from planner.survey.model import Datum
from planner.survey.positions.lat_lon import Positions
from planner.survey.table import SurveyError, Table
from planner.wording import option

DATUM_HEADING = "height_datum"
ABSOLUTE: Final = "absolute"  # in that column: above sea level or the ellipsoid, and it is not known which
Given = Datum | Literal["absolute"]
_DATUM_ENDING = re.compile(r"(?i)(agl|a?msl|asl|hae|snm|above (sea level|ground))$")
HEIGHT_WORDS = (
    v.HEIGHT | v.ALTITUDE | v.ABOVE_GROUND | v.ABOVE_SEA | v.ABOVE_ELLIPSOID | v.SEA | v.ABOVE | v.GROUND | v.LEVEL
)
NAMES_A_HEIGHT = v.HEIGHT | v.ALTITUDE | v.ABOVE_GROUND | (v.ABOVE_SEA | v.ABOVE_ELLIPSOID) - {"wgs84", "nn", "ell"}
_UNIT_HEADINGS = frozenset({"unit", "units", "uom", "einheit", "unidad", "unite", "unidade", "unita", "eenheid"})
_DATUM_HEADINGS = frozenset({"datum", "ref", "reference", "mode", "type", "frame"})
_TOO_VAGUE = (("type",), ("mode",), ("ref",))
_GIVEN: tuple[Given, ...] = (*get_args(Datum), ABSOLUTE)
_MOST_SPELLINGS = 8
_VERTICAL = frozenset({"vertical", "vert", "v"})
_UP = _VERTICAL | {"z"}
_ABSOLUTE_IN_TITLE = re.compile(r"(?i)sea level|\b(a?msl|m?asl|navd ?88|orthometric|ellipsoidal)\b")


def is_height_heading(heading: Heading, owner: frozenset[str] = frozenset()) -> bool:
    """Whether a heading names the user's height, rather than an error, an angle or the height of something else.

    `owner` are the words that the position's own headings use for the user, such as "stop" in "stop_lat".
    """
    if heading.has(v.NOT_A_VALUE | v.ANOTHER_PLACE | v.DIRECTION | v.ANGLE | v.DEGREES | v.RADIANS):
        return False
    if heading.has(v.OTHER_THINGS - owner) or (heading.has(v.GROUND) and not heading.has(v.ABOVE)):
        return False
    named = heading.has(NAMES_A_HEIGHT) or heading.words == ("antennenhohe",)
    return named and (not heading.beyond(HEIGHT_WORDS, v.ANTENNA, owner) or stated_datum(heading) is not None)


def stated_datum(heading: Heading) -> Datum | None:
    if heading.has(v.ABOVE_GROUND) or (heading.has(v.ABOVE) and heading.has(v.GROUND)):
        return "ground"
    if heading.has(v.ABOVE_SEA) or (heading.has(v.SEA) and heading.has(v.HEIGHT | v.ALTITUDE)):
        return "sea"
    # "Height (Global)" is Trimble's name for it.
    return "ellipsoid" if heading.has(v.ABOVE_ELLIPSOID | {"global"}) else None


def datum_given(table: Table, index: int, heading: Heading) -> Given | None:
    """What the file says that these heights are above: in the canonical column, their heading or a column beside."""
    texts = [other.text for other in table.headings]
    if heading.text != "height_m" or DATUM_HEADING not in texts:
        return stated_datum(heading) or (None if heading.has(v.ANTENNA) else _datum_beside(table, index))
    words = {cell.strip().lower() for cell in set(table.columns[texts.index(DATUM_HEADING)])} - {""}
    for datum in _GIVEN:
        if words <= {datum}:
            return datum
    raise SurveyError(f"{DATUM_HEADING} must be the same in every row: ground, sea, ellipsoid or {ABSOLUTE}")


def datum_after_numbers(table: Table, index: int) -> str | None:
    """The datum that all cells end with, as in "2 m AGL"."""
    endings = {found and found[0] for found in (_DATUM_ENDING.search(cell.strip()) for cell in table.sample(index))}
    return endings.pop() if len(endings) == 1 else None


def cells_with_units(table: Table, index: int) -> Sequence[str]:
    """The heights, each with its unit from any column such as "height units", or plain "units"."""
    cells, own = table.columns[index], set(table.headings[index].words)
    for column, heading in enumerate(table.headings):
        if not (heading.has(_UNIT_HEADINGS) and set(heading.words) - _UNIT_HEADINGS <= own | _UP):
            continue
        sample = table.sample(column)
        if sum(_unit_named(cell) in LENGTHS for cell in sample) > len(sample) / 2:
            units = {cell: _unit_named(cell) for cell in set(table.columns[column])}
            # Among feet, a height with no unit could be either, so it is made a bad cell.
            blank = "" if {LENGTHS.get(unit) for unit in units.values() if unit} == {1.0} else "?"
            rows = zip(cells, table.columns[column], strict=True)
            return [cell if is_blank(cell) else f"{cell} {units[unit] or blank}" for cell, unit in rows]
    return cells


def _unit_named(cell: str) -> str:
    """The one word for a unit that may be spelled in several, as "US survey feet" is."""
    words = () if re.search(r"\d", cell) else read_heading(cell).words
    return next((word for word in words if word in LENGTHS), cell.strip())


def implied_unit_m(table: Table, index: int, positions: Positions) -> float:
    """A surveyor who works in feet gives heights in feet. Emlid's exports name that system in "CS name"."""
    unit_m = positions.grid.axis_info[0].unit_conversion_factor if positions.grid else 1.0
    for column, heading in enumerate(table.headings):
        if heading.words == ("cs", "name") and (feet := re.search(r"\(ft(US)?\)", "".join(table.sample(column)[:1]))):
            unit_m = LENGTHS["usft" if feet[1] else "ft"]
    name = table.name(index)
    if unit_m == 1 and re.search(r"(?i)\b(ft|feet)\b", table.title):
        table.warn("unit-assumed", f"the title speaks of feet, but {name} was read as metres", 'add "(ft)" to it')
    if unit_m != 1 and not table.headings[index].has(v.ANTENNA):
        table.warn("unit-assumed", f"{name} was taken to be in the unit of the grid", 'add "(m)" to it if not')
        return unit_m
    return 1.0


def _datum_beside(table: Table, index: int) -> Given | None:
    """What a column such as "height reference" says that all these heights are above: a datum, or `ABSOLUTE`."""
    own = frozenset(table.headings[index].words)
    for column, heading in enumerate(table.headings):
        if not heading.has(_DATUM_HEADINGS) or heading.beyond(_DATUM_HEADINGS, own, v.HEIGHT, v.ALTITUDE, _VERTICAL):
            continue
        if heading.words in _TOO_VAGUE or not (heading.has(own - v.NEUTRAL) or _is_only_height(table, index)):
            continue
        spellings = {cell for cell in set(table.columns[column]) if cell.strip()}
        if len(spellings) > _MOST_SPELLINGS:
            continue  # references of another kind, or dates, which German calls "Datum"
        cells = [read_heading(cell) for cell in spellings]
        # Under a plain "datum", WGS 84 is that of the positions.
        vertical = heading.has(own | v.HEIGHT | v.ALTITUDE | _VERTICAL)
        said = {_datum_named(cell) for cell in cells if vertical or not cell.has({"wgs84"})} - {None}
        if len(said) > 1:
            raise SurveyError(
                f"{table.name(column)} gives {table.name(index)} more than one datum; convert the heights to one, "
                f"or leave them out with {option('columns', {'height_m': 'none'})}"
            )
        if said:
            return said.pop()
    return None


def title_says_absolute(table: Table, index: int) -> bool:
    return bool(_ABSOLUTE_IN_TITLE.search(table.title)) and _is_only_height(table, index)


def _datum_named(cell: Heading) -> Given | None:
    if cell.has({ABSOLUTE}):
        return ABSOLUTE
    return stated_datum(cell) or next((datum for datum in _GIVEN if cell.has({datum})), None)


def _is_only_height(table: Table, index: int) -> bool:
    others = (heading for column, heading in enumerate(table.headings) if column != index)
    return not any(is_height_heading(heading) and not heading.has(v.ANTENNA) for heading in others)
