"""Holds what was read against the rest of the file, so that a wrong choice of column does not pass in silence."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import POSITION_ROLES, Chosen
from planner.survey.columns.demands import split_rate
from planner.survey.columns.headings import Heading
from planner.survey.columns.height_marks import NAMES_A_HEIGHT
from planner.survey.columns.heights import Heights
from planner.survey.columns.numbers import LENGTHS, read_numbers
from planner.survey.positions.coordinates import holds_grid, is_rounded
from planner.survey.positions.extent import MAX_RADIUS_M, distance_m
from planner.survey.positions.grid_references import read_reference, whole_references
from planner.survey.positions.lat_lon import Positions
from planner.survey.positions.packed_dms import read_coordinates
from planner.survey.positions.sources import named_sources
from planner.survey.table import SurveyError, Table
from planner.survey.values import DEMAND
from planner.wording import counted

SAME_PLACE_M = 10.0
LEAST_CROWD = 3
"""This many users on the very same point look like a default or a centroid, if they are also a fifth of all."""
FAR_FROM_ZERO_M, VERY_FAR_FROM_ZERO_M = 15.0, 60.0
"""Zeros stand for no height if all other heights are this far off: the second where the zeros are the majority."""
_ROWS_COMPARED = 2_000
_MOST_RIVALS = 6


class _Rival(NamedTuple):
    """Other columns that could hold the users' positions."""

    name: str
    options: str
    places: int
    """How many different ones."""
    apart_m: Floats | None
    """Each row's distance from the position that was read, where that is more than rounding, and else 0."""


def cross_check(table: Table, chosen: Chosen, positions: Positions, heights: Heights, roles: dict[str, int]) -> None:
    """Warn of each doubt, or stop where the file does not settle it. `roles` has the column of each that was read."""
    sound = [row for row in range(len(table)) if row not in table.faults]
    if sound and not any(role in chosen for role in POSITION_ROLES):
        _compare_positions(table, positions, sound[:: len(sound) // _ROWS_COMPARED + 1])
    if sound:
        _count_crowds(table, positions, heights, sound)
    _mention_unread(table, chosen, roles, {*positions.columns, *roles.values(), *chosen.values()})


def without_placeholders(table: Table, heights: Heights) -> Floats:
    """The heights, with a blank for each 0 that a receiver wrote for want of an altitude."""
    zeros, others = heights.height_m == 0, np.abs(heights.height_m[np.abs(heights.height_m) > 0])
    if heights.datum == "ground" or not zeros.any() or not len(others):
        return heights.height_m
    if others.min() < (FAR_FROM_ZERO_M if zeros.sum() <= len(others) else VERY_FAR_FROM_ZERO_M):
        return heights.height_m
    places = table.places(np.flatnonzero(zeros).tolist(), 20)
    text = f"a height of 0 among others near {np.median(others):.0f} m was taken as blank, on {places}"
    table.warn("zero-heights", text, "give their true heights")
    return np.where(zeros, np.nan, heights.height_m)


def _compare_positions(table: Table, positions: Positions, rows: list[int]) -> None:
    lat, lon = positions.lat[rows], positions.lon[rows]
    places = len(set(zip(lat.tolist(), lon.tolist(), strict=True)))
    for rival in _rivals(table.part(rows), positions, lat, lon):
        if rival.apart_m is not None and not rival.apart_m.any():
            continue
        if rival.places >= 2 * places:
            raise SurveyError(
                f"{positions.name} put the users on only {counted(places, 'point')}, but {rival.name} tell them apart; "
                f"choose with {rival.options} or {positions.options}"
            )
        if rival.apart_m is not None:
            far_m = rival.apart_m.max()
            text = f"positions were read from {positions.name}, but those in {rival.name} lie up to {far_m:,.0f} m away"
            table.warn("positions-disagree", text, f"if those are the users', give {rival.options}")


def _rivals(table: Table, positions: Positions, lat: Floats, lon: Floats) -> Iterator[_Rival]:
    sources = [source for _, source in named_sources(table) if not source.is_elsewhere(table)]
    for source in [s for s in sources if {s.north, s.east}.isdisjoint(positions.columns)][:_MOST_RIVALS]:
        on_grid, heading = holds_grid(table, source), table.headings[source.north]
        read = read_coordinates(table, source, on_grid=on_grid)
        known = np.isfinite(read.north) & np.isfinite(read.east) & ((read.north != 0) | (read.east != 0))
        places = len(set(zip(read.north[known].tolist(), read.east[known].tolist(), strict=True)))
        apart_m = None
        if not (on_grid or heading.has(v.OTHER_DATUMS)) and known.any():
            readings = [(read.north, read.east), (read.east, read.north)]
            if read.east_or_west.any():
                readings.append((read.north, -read.east))
            apart_m = np.min([distance_m(*reading, lat, lon)[known] for reading in readings], axis=0)
            if np.median(apart_m) > MAX_RADIUS_M and (heading.axis != "lat" or heading.has(v.SIZES)):
                continue  # lengths, which only look like degrees
            apart_m[apart_m <= max(SAME_PLACE_M, 1.6e5 * _rounding_deg(read.north[known], read.step_deg))] = 0
        yield _Rival(source.name(table), source.options(table), places, apart_m)
    for reference in whole_references(table)[:_MOST_RIVALS]:
        if (column := reference.columns[0]) not in positions.columns and not reference.is_elsewhere(table):
            with suppress(SurveyError):
                other = read_reference(table, reference, None, (float(lat[0]), float(lon[0])))
                apart_m = np.nan_to_num(distance_m(*other, lat, lon))
                apart_m[apart_m <= 0.75 * 10 ** (5 - _digits(reference.cells) // 2) + SAME_PLACE_M] = 0
                yield _Rival(table.name(column), table.option("grid_ref", column), len(set(reference.cells)), apart_m)


def _digits(cells: Sequence[str]) -> int:
    """How many the coarsest grid reference has after its letters."""
    return min(
        (len(re.sub(r"^.*[A-Za-z](?=[\d ]+$)|\D", "", cell[:60].strip())) for cell in cells if cell.strip()), default=0
    )


def _rounding_deg(degrees: Floats, finest_deg: float) -> float:
    return next((step for step in (1e-2, 1e-3) if is_rounded(degrees, step)), finest_deg) / 2


def _count_crowds(table: Table, positions: Positions, heights: Heights, rows: list[int]) -> None:
    """Users on different storeys of one building do not share a point."""
    points = np.column_stack([positions.lat, positions.lon, np.nan_to_num(heights.height_m)])[rows].tolist()
    counts = Counter(map(tuple, points))
    (lat, lon, _), most = counts.most_common(1)[0]
    if most >= LEAST_CROWD and (most >= len(rows) / 5 or len(counts) <= len(rows) / 2):
        text = f"{most:,} of {counted(len(rows), 'user')} are on the one point {lat:.6f},{lon:.6f}"
        table.warn("shared-point", text, f"check that {positions.name} are their own, not a district's or a default")


def _mention_unread(table: Table, chosen: Chosen, roles: dict[str, int], used: set[int | None]) -> None:
    nouns = {"height_m": "height", "weight": "weight", DEMAND: "demand, in Mbit/s unless it names a unit"}
    for column, heading in enumerate(table.headings):
        role = _looks_like(heading)
        if role is None or column in used or role in roles or role in chosen:
            continue
        cells = [split_rate(cell)[0] for cell in table.sample(column)]
        if np.nan_to_num(read_numbers(cells, ".", LENGTHS)[0]).any():
            cure = f"{table.option(role, column)} makes it the users' {nouns[role]}"
            table.warn("column-unread", f"{table.name(column)} was not read", cure)


def _looks_like(heading: Heading) -> str | None:
    if heading.has(v.NOT_A_VALUE | v.IDS[0]):
        return None
    if heading.has(v.DEMAND) or (heading.words and split_rate(heading.text)[1]):
        return DEMAND
    if heading.has(v.ANOTHER_PLACE):
        return None
    if heading.has((NAMES_A_HEIGHT - {"h", "z"}) | v.STOREYS):
        return "height_m"
    return "weight" if heading.has(v.WEIGHT | v.LIKE_A_WEIGHT) else None
