"""Which columns may hold the users' positions, best first."""

import re
from itertools import product

from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import Chosen, column_list
from planner.survey.columns.numbers import is_number
from planner.survey.positions.angles import read_angle, split_pair
from planner.survey.positions.coordinates import MOST_OF_AN_AXIS, Order, Source, holds_grid
from planner.survey.table import SurveyError, Table
from planner.wording import option

_PAIRS: tuple[tuple[str, str, Order], ...] = ("lat", "lon", "named"), ("north", "east", "named"), ("y", "x", "xy")
_BOTH_NAMED = {"lat": "NAME", "lon": "NAME"}


def named_sources(table: Table) -> list[tuple[int, Source]]:
    """Every pair of columns that is headed as a position and holds one, with its rank: the lower the better."""
    axes: dict[str | None, list[int]] = {}
    for column, heading in enumerate(table.headings):
        if len(axes.get(heading.axis, ())) == MOST_OF_AN_AXIS:
            continue
        if heading.is_minutes_or_seconds and _has_degrees_before(table, column):
            continue
        if heading.axis and _holds_coordinates(table, column, shared=heading.axis == "both"):
            axes.setdefault(heading.axis, []).append(column)
        elif heading.axis in ("lat", "lon") and _holds_coordinates(table, column, shared=True):
            axes.setdefault("both", []).append(column)
    found = []
    for north_axis, east_axis, order in _PAIRS:
        norths, easts = (axes.get(axis, []) for axis in (north_axis, east_axis))
        for north, east in _partners(table, norths, easts):
            qualified = bool(table.headings[north].qualifiers or table.headings[east].qualifiers)
            plain_rank, qualified_rank = (0, 2) if north_axis == "lat" else (4, 5)
            rank = qualified_rank if qualified else plain_rank
            found.append((6 if _is_a_width(table, north) else rank, Source(north, east, order)))
    for column in axes.get("both", [])[:MOST_OF_AN_AXIS]:
        found.append((3 if table.headings[column].qualifiers else 1, _shared(table, column)))
    return sorted(found, key=lambda ranked: ranked[0])


def _has_degrees_before(table: Table, column: int) -> bool:
    return any(
        heading.axis == table.headings[column].axis and (earlier == column - 1 or heading.has(v.DEGREES))
        for earlier, heading in enumerate(table.headings[:column])
    )


def _is_a_width(table: Table, column: int) -> bool:
    """In many languages "latitude" is just "width", but a width has few decimals."""
    coarse = all(re.fullmatch(r"\d+([.,]\d\d?)?", cell.strip()) for cell in table.sample(column))
    return coarse and table.headings[column].has(v.SIZES)


def _partners(table: Table, norths: list[int], easts: list[int]) -> list[tuple[int, int]]:
    """Pair the columns that are headed alike, in their order; failing that, try each with each."""
    pairs: list[tuple[int, int]] = []
    for qualifiers in dict.fromkeys(table.headings[column].qualifiers for column in norths):
        firsts, seconds = ([c for c in axis if table.headings[c].qualifiers == qualifiers] for axis in (norths, easts))
        pairs += zip(firsts, seconds, strict=True) if len(firsts) == len(seconds) else product(firsts, seconds)
    left = ([column for column in axis if not any(column in pair for pair in pairs)] for axis in (norths, easts))
    return pairs + [(north, east) for north, east in product(*left)]


def best_sources(table: Table, chosen: Chosen, *, grid_wanted: bool) -> list[Source]:
    """The columns to read. Several are a tie."""
    if (source := _chosen_source(table, chosen)) is not None:
        return [source]
    if table.geometry:
        return [Source(*table.geometry, "named")]
    if not table.has_header:
        return [_unnamed_source(table)]
    taken = set(chosen.values())
    ranked = [(rank, s) for rank, s in named_sources(table) if not {s.north, s.east} & taken]
    real = [(holds_grid(table, s) != grid_wanted, rank, s) for rank, s in ranked if not s.is_elsewhere(table)]
    if real:
        best = min(entry[:2] for entry in real)
        return [entry[2] for entry in real if entry[:2] == best]
    plain = [_plainly_headed(table, axis) for axis in ("lat", "lon")]
    if plain[0] is not None and plain[1] is not None:
        return [Source(plain[0], plain[1], "named")]  # so that their bad cells are reported one by one
    if named := [(rank, s) for rank, s in ranked if _is_of_each_row(table, s)]:
        text = f"the only positions, in {named[0][1].name(table)}, were taken as the users' own"
        table.warn("positions-assumed", text, "check that they are")
        return [source for rank, source in named if rank == named[0][0]]
    if ranked:
        source = ranked[0][1]
        raise SurveyError(
            f"the only positions, in {source.name(table)}, seem to be of some other place; "
            f"if they are the users', give {source.options(table)}"
        )
    raise _not_found(table)


def _is_of_each_row(table: Table, source: Source) -> bool:
    """Whether a word such as "centre" is only part of a longer name, and the rows do not share their positions."""
    words = table.headings[source.north].qualifiers | table.headings[source.east].qualifiers
    places = [pair for pair in zip(table.columns[source.north], table.columns[source.east], strict=True) if any(pair)]
    doubtful = words & v.ANOTHER_PLACE
    return len(doubtful) == 1 and doubtful < words and doubtful <= v.IN_A_NAME and len(set(places)) > 0.8 * len(places)


def _not_found(table: Table) -> SurveyError:
    return SurveyError(
        f"it is not clear which columns hold the positions, of {column_list(table)}; "
        f"name them with {option('columns', _BOTH_NAMED)} (a NAME may be a position)"
    )


def _plainly_headed(table: Table, axis: str) -> int | None:
    return next((i for i, h in enumerate(table.headings) if h.axis == axis and not h.qualifiers), None)


def _chosen_source(table: Table, chosen: Chosen) -> Source | None:
    for role in ("lat_lon", "lon_lat"):
        if (column := chosen.get(role)) is not None:
            return Source(column, column, "chosen", lon_first=role == "lon_lat")
    north, east = chosen.get("lat"), chosen.get("lon")
    if north is None and east is None:
        return None
    north = _plainly_headed(table, "lat") if north is None else north
    east = _plainly_headed(table, "lon") if east is None else east
    if north is None or east is None:
        raise SurveyError(f"give both, as in {option('columns', _BOTH_NAMED)}, of {column_list(table)}")
    return _shared(table, north) if north == east else Source(north, east, "chosen")


def _shared(table: Table, column: int) -> Source:
    heading = table.headings[column]
    if heading.first_of_two:
        return Source(column, column, "named", lon_first=heading.first_of_two == "lon")
    # People put latitude first, but programs that write lists, "xy" or a third number may do either.
    by_program = any(
        cell.lstrip().startswith("[") or re.search(r"\.\d+,.*\.\d+,", cell[:200]) for cell in table.sample(column)
    )
    by_program |= heading.has({"xy", "x", "geom", "geometry"})
    return Source(column, column, "unknown" if by_program or not heading.text else "usual")


def _holds_coordinates(table: Table, column: int, *, shared: bool) -> bool:
    cells = table.sample(column)
    read = [split_pair(cell) if shared else read_angle(cell) or is_number(cell.rstrip("m ft")) for cell in cells]
    return sum(map(bool, read)) > len(cells) / 2 and any(cell.strip("0., ") for cell in cells)


def _unnamed_source(table: Table) -> Source:
    """Without a header: the first two neighbouring columns that look like coordinates, or one that holds both."""
    kinds = [_kind(table, column) for column in range(len(table.columns))]
    for kind in ("degrees", "grid"):
        columns = [column for column, found in enumerate(kinds) if found == kind]
        if len(columns) >= 2 and columns[1] - columns[0] <= (2 if kinds[columns[0] + 1] is None else 1):
            # A third such column is a height, but a fourth makes a second position.
            if len(columns) > 3 and columns[3] == columns[2] + 1 and kind == "degrees":
                raise _not_found(table)
            north, east = columns[:2] if kind == "degrees" else columns[1::-1]
            return Source(north, east, "unknown")
    shared = [column for column in range(len(kinds)) if _holds_coordinates(table, column, shared=True)]
    if len(shared) == 1:
        return _shared(table, shared[0])
    numeric = [column for column in range(len(kinds)) if _holds_coordinates(table, column, shared=False)]
    if len(numeric) == 2 and numeric[1] == numeric[0] + 1 and "whole" not in kinds:
        return Source(numeric[0], numeric[1], "unknown")
    raise _not_found(table)


def _kind(table: Table, column: int) -> str | None:
    """What most of a column's cells look like: "degrees", "grid" units or "whole" numbers."""
    kinds: list[str | None] = []
    for cell in table.sample(column):
        angle = read_angle(cell)
        if angle is None and is_number(cell):
            kinds.append("grid")  # in groups of thousands
        elif angle is None or re.fullmatch(r"\d+-\d+-\d+|\d\d?:\d\d(:\d\d)?|[A-Za-z] ?\d+", cell.strip()):
            kinds.append(None)  # text, or a date, a time or an id
        elif abs(angle.degrees) > 360:
            # The first column's whole numbers are ids, unless there is no room for any.
            numbering = cell.strip().isdigit() and ((column == 0 and len(table.columns) > 2) or len(cell.strip()) > 8)
            kinds.append("grid" if abs(angle.degrees) >= 1000 and not numbering else "whole")
        elif not is_number(cell) or re.search(r"[.,]\d{3}", cell):
            kinds.append("degrees")
        else:
            kinds.append("whole" if cell.strip().isdigit() else None)
    return max(kinds, key=kinds.count, default=None)
