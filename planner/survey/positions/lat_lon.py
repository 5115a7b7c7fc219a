"""Each user's WGS 84 latitude and longitude."""

import re
from dataclasses import dataclass, replace

import numpy as np
from pyproj import CRS

from planner.arrays import Floats
from planner.findings import Findings
from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import Chosen
from planner.survey.columns.headings import heading
from planner.survey.positions.angles import split_pair
from planner.survey.positions.axis_order import Place, is_swapped, settle_o
from planner.survey.positions.coordinates import Coordinates, Source, decimal_mark, holds_grid, read_degrees, read_grid
from planner.survey.positions.extent import MAX_RADIUS_M, check_extent, distance_m, middle
from planner.survey.positions.packed_dms import unpack_if_packed
from planner.survey.positions.projection import crs_in_heading, parse_crs, shift, unproject
from planner.survey.positions.sources import best_sources
from planner.survey.table import SurveyError, Table, quoted

# With fewer users than the last number, round positions may be chance.
_COARSE_STEPS = (
    (1.0, "whole degrees (111 km)", 1),
    (1e-2, "two decimals or fewer (1.1 km)", 3),
    (1 / 60, "whole minutes (1.9 km)", 3),
    (1e-3, "three decimals (111 m)", 3),
)
_OTHER_DATUM = re.compile(r"(?i)\b(ed ?50|nad ?(19)?27|osgb ?(19)?36|p?sad ?(56|69)|agd ?(66|84)|gcj-?02|bd-?09)\b")


@dataclass(frozen=True, eq=False)
class Positions:
    """Positions, NaN in bad rows, and what their columns tell about the rest of the table."""

    lat: Floats
    lon: Floats
    columns: tuple[int, int]
    decimal_mark: str
    grid: CRS | None
    summary: str
    warnings: tuple[str, ...]


def read_positions(table: Table, chosen: Chosen, crs_text: str | None, near: Place | None) -> Positions:
    crs_text = table.crs if crs_text is None else crs_text
    crs = None if crs_text is None else parse_crs(crs_text)
    sources = best_sources(table, chosen, grid_wanted=bool(crs and crs.is_projected))
    on_grid = holds_grid(table, sources[0])
    source = _break_tie(table, sources, on_grid=on_grid)
    crs = crs or crs_in_heading(table, source)
    grid = crs if crs and crs.is_projected else None
    if on_grid and grid is None:
        first = quoted(table.sample(source.east)[0]) if table.sample(source.east) else "its numbers"
        raise SurveyError(
            f"the coordinates in {source.name(table)}, such as {first}, are not degrees; "
            "if they are projected, name their system with --crs EPSG:CODE, and if not, restore their decimal marks"
        )
    if (
        grid
        and not on_grid
        and table.headings[source.north].axis in ("lat", "both", None)
        and table.sample(source.north)
    ):
        raise SurveyError(f"{source.name(table)} hold degrees, but {quoted(grid.name)} is projected; leave out --crs")
    read = _read(table, source, on_grid=grid is not None)
    for column, faults in read.faults:
        table.fault_cells(column, faults)
    _blank_placeholders(table, read)
    if grid:
        lat, lon = unproject(table, source, read, grid, near)
        table.fault_where(
            source.east, np.isnan(lat) & np.isfinite(read.north) & np.isfinite(read.east), "is off the map"
        )
    else:
        lat, lon = _degrees(table, source, read, crs, near)
    if source.shared:
        _add_altitudes(table, source.north)
    unnamed = grid is None and table.headings[source.north].axis != "lat" and not source.shared
    check_extent(table, lat, lon, hint="; if these are metres, give --crs" if unnamed else "")
    if near and (home_m := float(distance_m(*middle(lat, lon), *near))) > MAX_RADIUS_M:
        table.findings.warnings.append(
            f"the users are {home_m / 1e3:,.0f} km from --home; check the signs and the order of both"
        )
    summary = f"positions from {source.name(table)}" + (f" in {crs.name}" if crs else "")
    warnings = () if grid else _coarseness(table, source, read)
    return Positions(lat, lon, (source.north, source.east), decimal_mark(table, source), grid, summary, warnings)


def _read(table: Table, source: Source, *, on_grid: bool) -> Coordinates:
    if on_grid:
        return read_grid(table, source)
    read = read_degrees(table, source)
    unpack_if_packed(table, source, read)
    return read


def _break_tie(table: Table, sources: list[Source], *, on_grid: bool) -> Source:
    """Columns that tie are fine if they give the same places, as decimal and sexagesimal ones do: take the finest."""
    if len(sources) == 1:
        return sources[0]
    scratch = replace(table, findings=Findings())
    reads = [_read(scratch, source, on_grid=on_grid) for source in sources]
    first, read = sources[0], reads[0]
    for rival, other in zip(sources[1:], reads[1:], strict=True):
        if on_grid:
            agreed = np.allclose([read.north, read.east], [other.north, other.east], rtol=0, atol=1, equal_nan=True)
        else:
            agreed = read.agrees_with(other) or (
                rival.shared and read.agrees_with(Coordinates(other.east, other.north))
            )
        if not agreed:
            raise SurveyError(
                f"both {first.name(table)}, and {rival.name(table)}, could be the users' positions; "
                f"choose with {first.options(table)} or {rival.options(table)}"
            )
    merits = [(int(np.isnan(read.north).sum()), not read.settled and first.shared, read.step_deg) for read in reads]
    return sources[merits.index(min(merits))]


def _add_altitudes(table: Table, column: int) -> None:
    """Give the third numbers in a column of points a column of their own, as GeoJSON's have."""
    if any(pair and pair.altitude for pair in map(split_pair, table.sample(column))):
        table.columns.append([pair.altitude if pair else "" for pair in map(split_pair, table.columns[column])])
        table.headings.append(heading("point altitude" if table.has_header else ""))


def _coarseness(table: Table, source: Source, read: Coordinates) -> tuple[str, ...]:
    """A spreadsheet saves only the decimals that it shows, and a link is shorter than a thousandth of a degree."""
    values = np.concatenate([read.north, read.east])
    values = values[np.abs(values) <= 360]
    for step_deg, step, least_users in _COARSE_STEPS:
        if len(values) >= 2 * least_users and np.allclose(values / step_deg, np.round(values / step_deg), 0, 1e-6):
            return (
                f"the positions in {source.name(table)} are all rounded to {step}; save them with all their digits",
            )
    return ()


def _names_another_datum(table: Table, source: Source) -> str | None:
    """The part of the file, if any, which says that its degrees are not those of WGS 84."""
    if table.headings[source.north].has(v.OTHER_DATUMS):
        return table.name(source.north)
    for column, other in enumerate(table.headings):
        if other.has({"datum", "crs", "srs"}) and _OTHER_DATUM.search(" ".join(table.sample(column))):
            return table.name(column)
    return "the title" if _OTHER_DATUM.search(table.title) and "wgs" not in table.title.lower() else None


def _blank_placeholders(table: Table, read: Coordinates) -> None:
    for row in np.flatnonzero((read.north == 0) & (read.east == 0)):
        table.fault(row, "0,0 stands for a missing position")
        read.north[row] = read.east[row] = np.nan


def _degrees(
    table: Table, source: Source, read: Coordinates, crs: CRS | None, near: Place | None
) -> tuple[Floats, Floats]:
    settle_o(table, source, read, near)
    swapped = is_swapped(table, source, read, near)
    lat, lon = (read.east, read.north) if swapped else (read.north, read.east)
    lat_column, lon_column = (source.east, source.north) if swapped else (source.north, source.east)
    # Longitudes from 0 to 360 are a convention only if the whole file keeps it.
    wraps = not (lon < 0).any() and (lon > 180).any() and abs(middle(lat, lon)[1] % 360 - 269) < 91
    past_pole, past_line = np.abs(lat) > 90, np.abs(lon) > (360 if wraps else 180)
    could_swap = past_pole & (np.abs(lat) <= 180) & (np.abs(lon) <= 90)
    table.fault_where(lat_column, could_swap, "is past 90 degrees (latitude and longitude look swapped)")
    table.fault_where(lat_column, past_pole & ~could_swap, "is past 90 degrees of latitude")
    table.fault_where(lon_column, past_line, "is past 180 degrees of longitude")
    lat, lon = (np.where(past_pole | past_line, np.nan, values) for values in (lat, lon))
    if wraps:
        table.findings.warnings.append("longitudes past 180 were read as counted eastwards to 360")
        lon = np.where(lon > 180, lon - 360, lon)
    if crs:
        return shift(table, lat, lon, crs)
    if where := _names_another_datum(table, source):
        raise SurveyError(
            f"{where} names a datum that is far from WGS 84; give its code with --crs, "
            "or --crs EPSG:4326 to read it as WGS 84"
        )
    return lat, lon
