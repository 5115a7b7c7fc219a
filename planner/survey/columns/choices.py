"""The columns that the user chose."""

import difflib
from collections.abc import Mapping

from planner.errors import InputError
from planner.survey.columns.vocabulary import fold
from planner.survey.model import NUMBERS
from planner.survey.table import SurveyError, Table, quoted
from planner.survey.values import DEMAND, REQUIRED
from planner.wording import listed, option

VECTOR = ("view_east", "view_north", "view_up")
SHARED = ("lat_lon", "lon_lat")
POSITION_ROLES = ("lat", "lon", *SHARED, "grid_ref")
ROLES = ("id", *NUMBERS, DEMAND, REQUIRED, *VECTOR, *SHARED, "grid_ref", "zone")
_NONE = "none"

Chosen = Mapping[str, int | None]
"""The column for each role that the user named; None to read no column for it."""


def wanted_headings(columns: Mapping[str, str | int]) -> list[str]:
    """The names that the header must hold. Unknown roles are refused here, before any file is read."""
    if not isinstance(columns, Mapping):
        raise InputError(f"columns is {columns!r:.60}; give each role a column: {option('columns', {'lat': 'NAME'})}")
    for role in columns:
        if role not in ROLES:
            nearest = difflib.get_close_matches(str(role).lower()[:50], ROLES, n=1, cutoff=0)[0]
            cure = f"the nearest is {nearest}, of {', '.join(ROLES)}"
            raise InputError(f"{option('columns')} has no role {quoted(str(role))}; {cure}")
    return [name for name in map(str, columns.values()) if not name.strip().isdecimal() and fold(name) != _NONE]


def chosen_columns(table: Table, columns: Mapping[str, str | int]) -> Chosen:
    chosen = {role: _column(table, role, str(name).strip()) for role, name in columns.items()}
    for role in POSITION_ROLES:
        if chosen.get(role, 0) is None:
            raise SurveyError(f"{role} needs a column in {option('columns')}, as each user needs a position")
    return chosen


def only_column(table: Table, role: str, columns: list[int]) -> int | None:
    """The one column that is headed for a role. Among several, the user must choose."""
    if len(columns) > 1:
        raise SurveyError(f"{len(columns)} columns could be {role}; choose with {table.option(role, *columns)}")
    return columns[0] if columns else None


def column_list(table: Table) -> str:
    """The columns for a message, each with its position and its heading or first cell."""
    shown = [heading.text or cells[0] for heading, cells in zip(table.headings, table.columns, strict=True)]
    return listed([f"{number} {quoted(text)}" for number, text in enumerate(shown, 1)], 30)


def _column(table: Table, role: str, name: str) -> int | None:
    texts = [heading.text for heading in table.headings]
    found = [i for i, text in enumerate(texts) if text == name]
    found = found or [i for i, text in enumerate(texts) if fold(text).split() == fold(name).split()]
    if len(found) > 1:
        raise SurveyError(f"{len(found)} columns are headed {quoted(name)}; choose with {table.option(role, *found)}")
    if found:
        return found[0]
    if fold(name) == _NONE:
        return None
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(texts):
        return int(name) - 1
    raise SurveyError(f"it has no column {quoted(name)} for {role}; its columns are {column_list(table)}")
