"""From a file of stations, or a table in memory, to a `StationList`. It is read as a survey is, but guesses less."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from planner.arrays import Bools, Floats
from planner.errors import InputError
from planner.files.projections import offline
from planner.findings import Finding, about
from planner.flight import GivenStation
from planner.geodesy import GeoPoint
from planner.plain_text import Lines
from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import only_column
from planner.survey.columns.headings import heading
from planner.survey.columns.height_marks import DATUM_HEADING, datum_given
from planner.survey.columns.heights import read_heights
from planner.survey.columns.ids import cleaned
from planner.survey.columns.numbers import LENGTHS, is_blank, read_numbers
from planner.survey.columns.switches import headed, read_switches
from planner.survey.columns.views import AZIMUTH, ELEVATION, read_angles
from planner.survey.formats.containers import read_table
from planner.survey.formats.frames import table_of_data
from planner.survey.model import Datum
from planner.survey.positions.axis_order import Place
from planner.survey.positions.lat_lon import Positions, read_positions
from planner.survey.table import SurveyError, Table
from planner.survey.values import LIMITS
from planner.wording import counted, option, spelling

MAX_STATIONS = 10_000
_BARE_ROW = ("lat", "lon", "height_m", "azimuth_deg", "elevation_deg")
_PLANS_ALTITUDE = "alt_m"
_SAY_WHICH = "head them height_agl_m if they are above the ground, or alt_msl_m if above sea level"


@dataclass(frozen=True, slots=True)
class StationRow:
    station: GivenStation
    """Its position's `alt_m` is still the height as it was given."""
    datum: Datum | Literal["plan"]
    """The last is that of a plan's own altitudes: sea level, or else a home that stands at 0."""
    alt_m: float | None = None
    """As a plan's table has it, beside the height above ground."""


@dataclass(frozen=True, repr=False)
class StationList:
    """Stations as they were understood, before the ground under them is known."""

    rows: tuple[StationRow, ...] = ()
    summary: str = ""
    warnings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, stations: Sequence[GivenStation]) -> "StationList":
        """Those of a plan, at its altitudes."""
        return cls(tuple(StationRow(station, "plan") for station in stations))

    def __repr__(self) -> str:
        return f"<{counted(len(self.rows), 'given station')}>"


def read_stations(
    source: Path | str | Any, *, near: Place | None = None, crs: str | None = None, heights: str | None = None
) -> StationList:
    """`source` is anything that `read_survey` takes. A bare row is lat, lon, height_m and perhaps the two angles.

    `crs` and `heights` are the survey's. The first holds for positions that cannot be read without it. The second
    never holds, but if it is not the ground, the stations must say what their own heights are above.

    >>> read_stations([(46.5191, 6.5668, 30)]).rows[0].station.position
    GeoPoint(lat=46.5191, lon=6.5668, alt_m=30.0)
    """
    file = Path(source) if isinstance(source, str | PathLike) else None
    name, subject = (file.name, about("file", file.name)) if file else ("the stations", about("parameter", "stations"))
    where = f"{file} (the stations, read as a survey is)" if file else "the stations (rows count from 0)"
    try:
        with spelling(_InTheFile(option("crs"))):
            table = read_table(file, (), None) if file else _with_header(table_of_data(source))
            rows, summary = _read(table, near, crs, heights)
    except SurveyError as error:
        raise InputError(f"{where}: " + str(error)) from None
    warnings = tuple(each.after(f"{name}: ", subject=subject) for each in dict.fromkeys(table.findings.warnings))
    return StationList(rows, summary, warnings)


@dataclass(frozen=True)
class _InTheFile:
    """The readers' cures name options, but those act on the survey. For stations, the file itself must change."""

    crs_option: str

    def __call__(self, keyword: str, value: object) -> str:
        if keyword == "columns" and isinstance(value, Mapping):
            return " and ".join(_heading_for(role, column) for role, column in value.items())
        if keyword == "heights":
            return f"a column {DATUM_HEADING}" + (f" that says {value}" if value else "")
        if keyword == "crs":
            return f"the survey's {self.crs_option}, if it is the same, or else a GIS file that records it"
        return "a file that holds only the stations" if keyword in ("layer", "area") else "headings for each column"


def _heading_for(role: str, column: object) -> str:
    if column == "none":
        return f"deleting the column of {role}"
    return f'the heading "{role}"' + ("" if column == "NAME" else f" in place of column {column}")


def _with_header(table: Table) -> Table:
    if not table.has_header and len(table.columns) in (3, 5):
        table.headings = [heading(name) for name in _BARE_ROW[: len(table.columns)]]
    return table


def _read(table: Table, near: Place | None, crs: str | None, heights: str | None) -> tuple[tuple[StationRow, ...], str]:
    if len(table) > MAX_STATIONS:
        raise SurveyError(f"it has more than the limit of {MAX_STATIONS:,} stations; keep only those to plan with")
    positions = _positions(table, near, crs)
    taken = set(positions.columns)
    azimuth_deg, elevation_deg = _aims(table, taken, positions.decimal_mark)
    masts = _masts(table, taken)
    height_m, datum, alt_m, heights_summary = _heights(table, taken, positions, heights)
    if table.faults:
        raise SurveyError(Lines(f"{counted(len(table.faults), 'bad row')} to correct:", *table.fault_report()))
    rows = []
    for row, name in enumerate(_names(table, taken)):
        position = GeoPoint(float(positions.lat[row]), float(positions.lon[row]), float(height_m[row]))
        aim = _given(azimuth_deg[row]), _given(elevation_deg[row])
        rows.append(StationRow(GivenStation(name, position, *aim, bool(masts[row])), datum, _given(alt_m[row])))
    kinds = f"{counted(int(masts.sum()), 'mast')}; {np.isfinite(azimuth_deg).sum():,} with an aim"
    return tuple(rows), f"{counted(len(rows), 'given station')}: {positions.summary}; {heights_summary}; {kinds}"


def _given(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _positions(table: Table, near: Place | None, crs: str | None) -> Positions:
    with offline():
        try:
            return read_positions(table, {}, None, near)
        except SurveyError:
            if crs is None:
                raise
            return read_positions(table, {}, crs, near)


def _aims(table: Table, taken: set[int], mark: str) -> tuple[Floats, Floats]:
    """NaN for a station that is to be aimed. The columns that are read are added to `taken`, here and below."""
    free = {column: own for column, own in enumerate(table.headings) if column not in taken and table.sample(column)}

    def find(role: str, words: frozenset[str]) -> int | None:
        found = [column for column, own in free.items() if own.has(words) and not own.beyond(words, v.ABOUT_AN_AIM)]
        return only_column(table, role, found)

    azimuth = find("azimuth_deg", v.AZIMUTH | v.BEARING)
    if azimuth is None:  # by itself, "elevation" is a height
        free = {c: own for c, own in free.items() if not own.has(v.ELEVATION) or own.has(v.DEGREES | v.ANGLE)}
    free = {column: own for column, own in free.items() if not own.unit_m}
    elevation = find("elevation_deg", v.ELEVATION | v.VIEW_ELEVATION | {"pitch"})
    if elevation is None and (tilt := find("elevation_deg", v.TILT)) is not None:
        raise SurveyError(f"{table.name(tilt)} may count up or down; give elevation_deg, which is negative downwards")

    angles = np.full((2, len(table)), np.nan)
    for values, role, column in zip(angles, (AZIMUTH, ELEVATION), (azimuth, elevation), strict=True):
        if column is not None:
            taken.add(column)
            values[:], faults = read_angles(table, column, role, mark)
            table.fault_cells(column, faults)
            table.fault_where(column, LIMITS[role].broken_by(values), f"is not {LIMITS[role].words}")
    for row in np.flatnonzero(np.isnan(angles).sum(axis=0) == 1).tolist():
        if row not in table.faults:
            table.fault(row, "it has half an aim; give both azimuth_deg and elevation_deg, or neither to have it aimed")
    return angles[0] % 360 % 360, angles[1]


def _masts(table: Table, taken: set[int]) -> Bools:
    """An aircraft would be sent to a mast that was not known as one, so any word of a mast is followed up."""
    free = [column for column in range(len(table.columns)) if column not in taken]
    named = [column for column in free if any(heading(cell).has(v.MAST) for cell in set(table.columns[column]))]
    kinds = [column for column in headed(table, v.KIND, taken) if column in named]
    column = only_column(table, "mast", headed(table, v.MAST, taken) or kinds)
    if column is not None:
        taken.add(column)
        return read_switches(table, column, yes=v.MAST, no=v.AIRCRAFT)
    if named := named + [column for column in free if table.headings[column].has(v.MAST)]:
        text = f"{table.name(named[0])} speaks of a mast, but an aircraft will fly to every station"
        table.warn("mast-unread", text, "add a column mast, with yes or no for each")
    return np.zeros(len(table), np.bool_)


def _heights(
    table: Table, taken: set[int], positions: Positions, of_the_survey: str | None
) -> tuple[Floats, Datum | Literal["plan"], Floats, str]:
    """The heights, their datum, any altitudes that a plan's table has beside them, and a summary."""
    texts, alt_m = [own.text for own in table.headings], np.full(len(table), np.nan)
    found = read_heights(table, {}, taken, positions, None)
    if found.column is None:
        raise SurveyError("it gives no heights; add a column height_m, with each antenna's metres above the ground")
    taken.add(found.column)
    name, is_plans = table.name(found.column), texts[found.column] == _PLANS_ALTITUDE and found.assumed
    is_stated = datum_given(table, found.column, table.headings[found.column]) is not None
    if is_plans:
        table.findings.warnings = [each for each in table.findings.warnings if each.code != "datum-assumed"]
    elif found.assumed or (not is_stated and of_the_survey not in (None, "ground")):
        raise SurveyError(f"it is not clear what the heights in {name} are above; {_SAY_WHICH}")
    elif _PLANS_ALTITUDE in texts and found.datum == "ground":
        alt_m = read_numbers(table.columns[texts.index(_PLANS_ALTITUDE)], positions.decimal_mark, LENGTHS)[0]
    blank = np.array([is_blank(cell) for cell in table.columns[found.column]], np.bool_)
    table.fault_where(found.column, blank, "is no height")
    return found.height_m, "plan" if is_plans else found.datum, alt_m, found.summary.removesuffix(" (assumed)")


def _names(table: Table, taken: set[int]) -> list[str]:
    """Each one's name, or else its id or number, or else its row."""
    kinds = v.IDS[2] | v.STATION, v.IDS[0] | v.STATION, v.IDS[1] | v.STATION
    found = [column for words in kinds for column in headed(table, words, taken)]
    found.sort(key=lambda column: not table.headings[column].has(v.IDS[2]))
    columns = [*(cleaned(table.columns[column]) for column in found), [str(row + 1) for row in range(len(table))]]
    return [next(filter(None, names)) for names in zip(*columns, strict=True)]
