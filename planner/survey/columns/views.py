"""Users' view cones and weights."""

from collections.abc import Callable

import numpy as np

from planner.arrays import Floats
from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import VECTOR, Chosen, only_column
from planner.survey.columns.headings import Heading
from planner.survey.columns.height_marks import is_height_heading
from planner.survey.columns.numbers import ANGLES, read_numbers
from planner.survey.model import DEFAULTS
from planner.survey.table import SurveyError, Table
from planner.survey.values import LIMITS
from planner.wording import counted, listed, option

AZIMUTH, ELEVATION, HALF_ANGLE, WEIGHT = DEFAULTS
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_POINTS = {point: str(22.5 * step) for step, point in enumerate(_COMPASS.split())}
_AXIS_WORDS = ({"x", "e", "east"}, {"y", "n", "north"}, {"z", "u", "up"})
_FULL_ANGLE = frozenset({"fov"})
_VIEW_PARTS = v.ANGLE | v.AZIMUTH | v.ELEVATION | v.DEGREES | {"x", "y", "z", "dir", "direction", "width"}
_VIEW_HINTS = v.ANGLE | v.AZIMUTH | v.PITCH | {"beamwidth", "aperture", "zenith"}
_ABOUT_A_VIEW = v.VIEW | v.ANGLE | {"true", "cone"}


def find_view_columns(table: Table, chosen: Chosen, taken: set[int], mark: str) -> dict[str, int]:
    """The column for each role of the view, and for the weight."""
    free = {i: heading for i, heading in enumerate(table.headings) if i not in taken and table.sample(i)}
    found = {role: column for role in (*DEFAULTS, *VECTOR) if (column := chosen.get(role)) is not None}

    def look(role: str, *tests: Callable[[Heading], bool]) -> None:
        for test in (lambda heading: heading.text == role, *tests):
            columns = [column for column, heading in free.items() if test(heading) and column not in found.values()]
            if role not in found and role not in chosen and (column := only_column(table, role, columns)) is not None:
                found[role] = column

    look(WEIGHT, _only(v.WEIGHT))
    look(HALF_ANGLE, _only(v.HALF_ANGLE), lambda h: _only(v.HALF)(h) and h.has(v.ANGLE | {"cone"}), _only(_FULL_ANGLE))
    angular = v.VIEW | v.ANGLE | v.DEGREES | v.RADIANS | v.GONS
    look(ELEVATION, _only(v.VIEW_ELEVATION), lambda h: _only(v.ELEVATION)(h) and h.has(angular))
    look(ELEVATION, lambda h: _only(v.PITCH)(h) and h.has(v.VIEW))
    look(AZIMUTH, lambda h: _only(v.AZIMUTH | v.BEARING)(h) and h.has(v.VIEW), _only(v.AZIMUTH))
    if AZIMUTH in found or HALF_ANGLE in found:
        look(ELEVATION, lambda h: _is_bare_view_elevation(table, h, free, found, chosen, mark))
    if HALF_ANGLE in found:
        look(ELEVATION, _only(frozenset({"pitch"})))
    if ELEVATION in found:
        look(AZIMUTH, _only(v.BEARING))
    for role, letters in zip(VECTOR, _AXIS_WORDS, strict=True):
        look(role, _vector_part(letters))
    if ELEVATION in found or VECTOR[0] in found:
        look(HALF_ANGLE, _only(frozenset({"theta", "θ", "cone"})), lambda h: _only(v.ANGLE)(h) and h.has(v.VIEW))
    partial_view = 0 < len(found.keys() & {AZIMUTH, ELEVATION, HALF_ANGLE}) < 3 and VECTOR[0] not in found
    for column, heading in free.items():
        of_a_view = heading.has(v.VIEW | v.HALF) and heading.has(_VIEW_PARTS)
        if column not in found.values() and (of_a_view or (partial_view and heading.has(_VIEW_HINTS))):
            cure = f"{option('columns')} gives it a role"
            table.warn("column-unread", f"{table.name(column)} was not read as part of the view", cure)
    _keep_one_direction(table, found, chosen, mark)
    return found


def read_views(table: Table, found: dict[str, int], mark: str) -> tuple[dict[str, Floats], str]:
    """The values of each role, with blanks filled, and a summary."""
    values = {role: np.full(len(table), np.nan) for role in DEFAULTS}
    for role, column in found.items():
        values[role], faults = _numbers(table, column, role, mark)
        table.fault_cells(column, faults)
        if role == HALF_ANGLE and table.headings[column].has(_FULL_ANGLE) and not table.headings[column].has(v.HALF):
            text = f"{table.name(column)} was taken as the full angle of the view, and halved"
            table.warn("view-halved", text, 'if it is the half angle, add "half" to its heading')
            values[role] /= 2
        if role in LIMITS:
            table.fault_where(column, LIMITS[role].broken_by(values[role]), f"is not {LIMITS[role].words}")
    if VECTOR[0] in found:
        values[AZIMUTH], values[ELEVATION] = _angles(table, np.stack([values[role] for role in VECTOR]))
    views = listed([table.name(found[role]) for role in (*VECTOR, AZIMUTH, ELEVATION, HALF_ANGLE) if role in found])
    summary = f"views from {views}" if views else "open sky"
    if views and (blanks := int(np.isnan([values[role] for role in (AZIMUTH, ELEVATION, HALF_ANGLE)]).sum())):
        summary += f", with {counted(blanks, 'angle')} at the default"
    summary += f"; weights from {table.name(found[WEIGHT])}" if WEIGHT in found else "; equal weights"
    filled = {role: np.where(np.isfinite(values[role]), values[role], default) for role, default in DEFAULTS.items()}
    return filled | {AZIMUTH: filled[AZIMUTH] % 360 % 360}, summary


def _only(words: frozenset[str]) -> Callable[[Heading], bool]:
    """A test for headings with one of these words, and none that could change its meaning."""
    return lambda heading: heading.has(words) and not heading.beyond(words, _ABOUT_A_VIEW, v.HALF)


def _vector_part(letters: set[str]) -> Callable[[Heading], bool]:
    short = {prefix + letter for prefix in "dnuv" for letter in letters & set("xyz")}
    alone = short | {f"d {letter}" for letter in letters} | (letters & {"east", "north", "up"})
    return lambda h: " ".join(h.words) in alone or (h.has(v.DIRECTION) and h.has(letters | short) and len(h.words) <= 3)


def _numbers(table: Table, column: int, role: str, mark: str) -> tuple[Floats, dict[int, str]]:
    if role in (WEIGHT, *VECTOR):
        return read_numbers(table.columns[column], mark, {})
    return read_angles(table, column, role, mark)


def read_angles(table: Table, column: int, role: str, mark: str) -> tuple[Floats, dict[int, str]]:
    """Degrees, as `read_numbers` gives them. An azimuth may be a point of the compass."""
    cells, scale = table.columns[column], table.headings[column].unit_deg
    if role == AZIMUTH and scale == 1:
        cells = [_POINTS.get(cell.strip().upper(), cell) for cell in cells]
    return read_numbers(cells, mark, ANGLES, scale)


def _is_bare_view_elevation(
    table: Table, heading: Heading, free: dict[int, Heading], found: dict[str, int], chosen: Chosen, mark: str
) -> bool:
    """Whether "elevation", beside other angles, is one of them rather than a height."""
    if len(heading.words) != 1 or not heading.has(v.ELEVATION):
        return False
    column = next(column for column, other in free.items() if other is heading)
    degrees, faults = read_numbers(table.columns[column], mark, ANGLES)
    if (np.abs(degrees) > 90).sum() + len(faults) > len(table) / 2 or any(h.has(v.RECEIVER) for h in free.values()):
        return False
    heights = [h for h in free.values() if h is not heading and is_height_heading(h) and not h.has(v.ANTENNA)]
    if heading.words == ("el",) or (AZIMUTH in found and (HALF_ANGLE in found or heights or "height_m" in chosen)):
        return True
    raise SurveyError(
        f"{table.name(column)} could be a height or the angle of the view; "
        f"choose with {table.option('height_m', column)} or {table.option(ELEVATION, column)}"
    )


def _keep_one_direction(table: Table, found: dict[str, int], chosen: Chosen, mark: str) -> None:
    parts = [found[role] for role in VECTOR if role in found]
    asked = any(chosen.get(role) is not None for role in VECTOR)
    if asked and len(parts) < 3:
        raise SurveyError(f"a direction needs all three of {', '.join(VECTOR)}; name each with {option('columns')}")
    use_vector = len(parts) == 3 and (asked or ELEVATION not in found)
    if use_vector and not (asked or HALF_ANGLE in found or table.headings[parts[0]].has(v.DIRECTION)):
        # Receivers head baselines and residuals dx, dy and dz too, but those are not of unit length.
        lengths = np.hypot.reduce([read_numbers(table.columns[column], mark, {})[0] for column in parts])
        if not (np.abs(lengths - 1) < 0.05).any() or (np.abs(lengths - 1) > 0.05).any():
            cure = f"{table.options({role: found[role] for role in VECTOR})} makes them the view"
            table.warn("column-unread", f"{listed([table.name(part) for part in parts])} were not read", cure)
            use_vector = False
    for role in (AZIMUTH, ELEVATION) if use_vector else VECTOR:
        found.pop(role, None)
    name_one = f"{option('columns')} names one"
    if ELEVATION in found and AZIMUTH not in found and AZIMUTH not in chosen:
        degrees = _numbers(table, found[ELEVATION], ELEVATION, mark)[0]
        if (np.abs(degrees) < 90).any():
            table.warn("no-azimuth", f"no column was read as {AZIMUTH}, so views face north", name_one)
    if AZIMUTH in found and ELEVATION not in found:
        text = f"{table.name(found[AZIMUTH])} has no effect without {ELEVATION}: views point straight up"
        table.warn("no-elevation", text, name_one)
        if AZIMUTH not in chosen and table.headings[found[AZIMUTH]].text != AZIMUTH:
            del found[AZIMUTH]


def _angles(table: Table, vectors: Floats) -> tuple[Floats, Floats]:
    blank = np.isnan(vectors)
    for row in np.flatnonzero((blank.any(axis=0) & ~blank.all(axis=0)) | (vectors == 0).all(axis=0)):
        table.fault(row, "the view's direction needs three numbers, not all zero")
    east, north, up = vectors
    return np.degrees(np.arctan2(east, north)), np.degrees(np.arctan2(up, np.hypot(east, north)))
