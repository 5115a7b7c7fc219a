"""Positions that name their own grid: MGRS and USNG, UTM with its zone, and the British National Grid's squares.

The parts may share one cell, or the zone or square may have a column beside the eastings and northings.
"""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from planner.arrays import Floats
from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import Chosen
from planner.survey.columns.numbers import tidy
from planner.survey.positions.axis_order import Place
from planner.survey.positions.coordinates import Source, read_grid
from planner.survey.positions.extent import MAX_RADIUS_M, distance_m, middle
from planner.survey.positions.projection import shift
from planner.survey.table import SurveyError, Table, quoted
from planner.wording import option

_BANDS = "CDEFGHJKLMNPQRSTUVWX"  # of 8 degrees each, from 80 south
_ZONE = r"(?:UTM ?)?(?:ZONE ?)?(\d\d?) ?(NORTH|SOUTH|[C-HJ-NP-X])?"
_DIGITS = r"(\d{1,5}) (\d{1,5})|((?:\d\d){2,5})"
_MGRS = re.compile(
    rf"(\d\d?) ?([C-HJ-NP-X]) ?([A-HJ-NP-Z]) ?([A-HJ-NP-V]) ?(?:{_DIGITS})(?: \(?(?:NAD ?83|WGS ?84)\)?)?"
)
_UTM = re.compile(
    rf"{_ZONE}[ ,;/]+(?:E ?)?(0?\d{{6}}(?:[.,]\d+)?) ?(?:M? ?E|M)?[ ,;/]+(?:N ?)?(\d{{1,7}}(?:[.,]\d+)?) ?(?:M? ?N|M)?"
)
_BRITISH = re.compile(rf"([HNOST])([A-HJ-Z]) ?(?:{_DIGITS})")
_BRITISH_GRID = 27700
_SQUARE_M = 100_000
_SAME_GRID_M = 1000.0  # datums differ by less, and zones by far more
_COARSE_M = 100


class Reference(NamedTuple):
    """Each row's whole reference, and the columns that it came from."""

    cells: Sequence[str]
    columns: tuple[int, ...]

    def is_elsewhere(self, table: Table) -> bool:
        """Whether its heading speaks of some other place, such as a base station."""
        return table.headings[self.columns[0]].has(v.ANOTHER_PLACE - {"ref", "reference"})


class _Point(NamedTuple):
    zone: int
    """Of UTM; 0 for the British grid."""
    letter: str
    """A band of latitude, "NORTH", "SOUTH" or nothing."""
    east_m: float
    north_m: float
    step_m: int = 1


def is_reference(cell: str, *, british: bool = False) -> bool:
    """Two letters and some digits could be any code, so the British grid counts only if asked for.

    >>> is_reference("18S UJ 2337 0651"), is_reference("32 T 462086 5216422"), is_reference("47.1 8.5")
    (True, True, False)
    """
    text = _plain(cell) if 5 < len(cell) < 60 else ""
    return bool(_MGRS.fullmatch(text) or _UTM.fullmatch(text) or (british and _BRITISH.fullmatch(text)))


def whole_references(table: Table) -> list[Reference]:
    """The columns with a whole reference in each cell."""
    found = []
    for column, heading in enumerate(table.headings):
        cells = table.sample(column)
        if sum(is_reference(cell, british=heading.has(v.GRID_SQUARE)) for cell in cells) > len(cells) / 2:
            found.append(Reference(table.columns[column], (column,)))
    return found


def zoned_reference(table: Table, source: Source, chosen: Chosen, crs: CRS | None) -> Reference | None:
    """Eastings and northings, joined to the columns that give their zone or their square, if there are any."""
    named = [c for c, heading in enumerate(table.headings) if heading.has(v.GRID_ZONE | v.GRID_SQUARE | v.HEMISPHERE)]
    if "zone" in chosen:
        named = [] if chosen["zone"] is None else [chosen["zone"]]
    named = [column for column in named if column not in (source.north, source.east) and table.sample(column)]
    if not named:
        return None
    read = read_grid(table, source)
    sizes_m = np.nan_to_num(np.fmax(read.east, read.north))
    in_a_square = np.median(sizes_m) < _SQUARE_M
    if in_a_square:
        zones = _filled_with(table, named, r"\d\d? ?[C-X]")
        squares = _filled_with(table, named, r"(\d\d? ?[C-X] ?)?[A-Z]{1,2}")
        columns = list(dict.fromkeys(zones + squares))[:2]
        numbers = [f"{east:05.0f} {north:05.0f}" for east, north in zip(read.east, read.north, strict=True)]
    else:
        columns = [c for c in _filled_with(table, named, _ZONE) if "zone" in chosen or _is_utm_zone(table, c, crs)][:1]
        if columns and tidy(table.sample(columns[0])[0]).isdecimal():
            columns += _filled_with(table, named, "NORTH|SOUTH|[C-X]")[:1]
        east, north = (read.north, read.east) if np.median(np.nan_to_num(read.east)) > 1e6 else (read.east, read.north)
        numbers = [f"{east_m:.3f} {north_m:.3f}" for east_m, north_m in zip(east, north, strict=True)]
    if not columns:
        if "zone" in chosen:
            raise SurveyError(f"{table.name(named[0])} holds no UTM zones or grid squares; give {option('crs')}")
        return None
    cells = [" ".join(parts) for parts in zip(*(table.columns[c] for c in columns), numbers, strict=True)]
    for row in np.flatnonzero(np.isnan(read.east + read.north)).tolist():
        cells[row] = "|".join(table.columns[column][row] for column in (*columns, source.east, source.north))
    if in_a_square and (np.nanmax(sizes_m) < _SQUARE_M / 100 or not any(map(_point, cells[:50]))):
        raise SurveyError(
            f"{table.name(columns[-1])} seems to give the grid square of {source.name(table)}, but not as MGRS or the "
            f"British grid do in metres; write full eastings and northings, or give {_no_zone()} if they are"
        )
    return Reference(cells, (source.north, source.east, *columns))


def read_reference(table: Table, reference: Reference, crs: CRS | None, near: Place | None) -> tuple[Floats, Floats]:
    """Latitudes and longitudes. A `crs` must agree with the references, and then gives their datum."""
    points = [_point(cell) for cell in reference.cells]
    name = table.name(reference.columns[-1])
    lat, lon = np.full((2, len(points)), np.nan)
    rows_of: dict[tuple[int, str], list[int]] = {}
    for row, point in enumerate(points):
        if point:
            rows_of.setdefault(point[:2], []).append(row)
    for (zone, letter), rows in rows_of.items():
        east_m, north_m = np.array([point[2:4] for row in rows if (point := points[row])]).T
        readings = [shift(table, north_m, east_m, grid) for grid in _grids(zone, letter, float(np.median(north_m)))]
        if crs and crs.is_projected:
            given = shift(table, north_m, east_m, crs)
            readings = [given for own in readings if distance_m(*middle(*own), *middle(*given)) < _SAME_GRID_M]
            if not readings:
                cure = f", or give {_no_zone()} if that is no grid's zone" if reference.columns[1:] else ""
                raise SurveyError(
                    f"{name} puts {quoted(reference.cells[rows[0]])} on another grid than {quoted(crs.name)}; "
                    f"leave out {option('crs')}{cure}"
                )
        elif near and readings[1:]:
            readings = [own for own in readings if distance_m(*middle(*own), *near) < MAX_RADIUS_M] or readings
        if readings[1:]:
            north, south = (option("crs", f"EPSG:{code + zone}") for code in (32600, 32700))
            raise SurveyError(
                f"{name} does not say whether zone {zone}{letter} is north or south of the equator; give "
                f"{north} for north, or {south} for south, or {option('homes')}"
            )
        if readings:
            lat[rows], lon[rows] = readings[0]
    for row in np.flatnonzero(np.isnan(lat)).tolist():
        table.fault(row, f"{quoted(reference.cells[row])} is no grid reference, or does not lie in its own zone")
    if (step_m := max((point.step_m for point in points if point), default=1)) >= _COARSE_M:
        text = f"{name} gives only squares of up to {step_m:,} m, whose middles were taken"
        table.warn("coarse-positions", text, "give references with more digits")
    return lat, lon


def _no_zone() -> str:
    return option("columns", {"zone": "none"})


def _plain(cell: str) -> str:
    return " ".join(tidy(cell).upper().split())


def _filled_with(table: Table, columns: list[int], pattern: str) -> list[int]:
    def share(column: int) -> float:
        return float(np.mean([bool(re.fullmatch(pattern, _plain(cell[:60]))) for cell in table.sample(column)]))

    return [column for column in columns if share(column) > 0.5]


def _is_utm_zone(table: Table, column: int, crs: CRS | None) -> bool:
    """A town has zones too, but one site spans no more than two of UTM's."""
    found = [match for cell in table.sample(column) if (match := re.fullmatch(_ZONE, _plain(cell[:60])))]
    zones = [int(match[1]) for match in found]
    if table.headings[column].has(v.UTM):
        return True
    likely = all(match[2] for match in found) or crs is None or "zone" in crs.name.lower()
    return likely and 1 <= min(zones) <= max(zones) <= min(min(zones) + 1, 60)


def _point(cell: str) -> _Point | None:
    text = _plain(cell[:100])
    if utm := _UTM.fullmatch(text):
        east_m, north_m = (float(number.replace(",", ".")) for number in utm.group(3, 4))
        return _Point(int(utm[1]), utm[2] or "", east_m, north_m) if 1 <= int(utm[1]) <= 60 else None
    square = _MGRS.fullmatch(text) or _BRITISH.fullmatch(text)
    if not square:
        return None
    *letters, east, north, both = square.groups()
    east, north = (both[: len(both) // 2], both[len(both) // 2 :]) if both else (east, north)
    if len(east) != len(north):
        return None
    step_m = 10 ** (5 - len(east))
    east_m, north_m = (int(digits) * step_m + step_m // 2 for digits in (east, north))
    if len(letters) == 2:
        # The letters count five by five from the north-west, without I: first in squares of 500 km, then of 100.
        (big_row, big), (row, column) = (divmod("ABCDEFGHJKLMNOPQRSTUVWXYZ".index(letter), 5) for letter in letters)
        east_m += (5 * (big - 2) + column) * _SQUARE_M
        return _Point(0, "", east_m, north_m + (19 - 5 * big_row - row) * _SQUARE_M, step_m)
    return _from_mgrs(f"{int(letters[0]):02}{''.join(letters[1:])}{east_m:05}{north_m:05}", step_m)


def _from_mgrs(text: str, step_m: int) -> _Point | None:
    from mgrs import MGRS
    from mgrs.core import MGRSError

    with warnings.catch_warnings(), suppress(MGRSError, RuntimeWarning):
        warnings.simplefilter("error", RuntimeWarning)  # of a square that is not in its band
        zone, side, east_m, north_m = MGRS().MGRSToUTM(text)
        return _Point(zone, "NORTH" if side == "N" else "SOUTH", int(east_m), int(north_m), step_m)
    return None


def _grids(zone: int, letter: str, north_m: float) -> list[CRS]:
    """Those that a zone could mean. "N" and "S" are both hemispheres and bands, and band S is in the north."""
    if zone == 0:
        return [CRS.from_epsg(_BRITISH_GRID)]
    codes = []
    for code, first_lat, names in ((32600, 0, ("N", "NORTH")), (32700, -90, ("S", "SOUTH"))):
        lat = first_lat + north_m / 111_100
        in_band = len(letter) == 1 and abs(lat - (8 * _BANDS.index(letter) - 76)) < (8 if letter == "X" else 4.5)
        if in_band or letter in ("", *names):
            codes.append(code + zone)
    return [CRS.from_epsg(code) for code in codes]
