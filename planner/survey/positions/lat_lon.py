"""Each user's WGS 84 latitude and longitude."""

import re
from dataclasses import dataclass, replace

import numpy as np
from pyproj import CRS

from planner.arrays import Floats
from planner.files.projections import parse_crs
from planner.findings import Findings
from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import POSITION_ROLES, Chosen
from planner.survey.columns.headings import heading
from planner.survey.positions.angles import split_pair
from planner.survey.positions.axis_order import Place, is_swapped, settle_o
from planner.survey.positions.coordinates import Coordinates, Source, decimal_mark, holds_grid, is_rounded
from planner.survey.positions.extent import MAX_RADIUS_M, check_extent, distance_m, middle
from planner.survey.positions.grid_references import Reference, read_reference, whole_references, zoned_reference
from planner.survey.positions.packed_dms import read_coordinates
from planner.survey.positions.projection import crs_in_heading, require_crs_of_rows, shift, unproject, which_datum
from planner.survey.positions.sources import best_sources
from planner.survey.table import SurveyError, Table, quoted
from planner.wording import listed, option

# With fewer users than the last number, round positions may be chance.
_COARSE_STEPS = (
    (1.0, "whole degrees (111 km)", 1),
    (1e-2, "two decimals or fewer (1.1 km)", 3),
    (1 / 60, "whole minutes (1.9 km)", 3),
    (1e-3, "three decimals (111 m)", 3),
)
_ANY_UTM = 32631  # stands for a grid in metres
_OTHER_DATUM = re.compile(r"(?i)\b(ed ?50|nad ?(19)?27|osgb ?(19)?36|p?sad ?(56|69)|agd ?(66|84)|gcj-?02|bd-?09)\b")


@dataclass(frozen=True, eq=False)
class Positions:
    """Positions, NaN in bad rows, and what their columns tell about the rest of the table."""

    lat: Floats
    lon: Floats
    columns: tuple[int, ...]
    decimal_mark: str
    grid: CRS | None
    name: str
    """Of the columns, for a message."""
    options: str
    """Those that would choose the same columns."""
    summary: str


def read_positions(table: Table, chosen: Chosen, crs_text: str | None, near: Place | None) -> Positions:
    crs = table.crs if crs_text is None else parse_crs(crs_text, option("crs"))
    if crs and table.crs and not crs.equals(table.crs, ignore_axis_order=True):
        text = f"it names {quoted(table.crs.name)}, but {option('crs', crs_text)} was followed"
        table.warn("crs-overridden", text, f"leave out {option('crs')} if the survey is right")
    found = _find(table, chosen, crs)
    if isinstance(found, Source):
        crs = crs or crs_in_heading(table, found)
        if not table.geometry:
            require_crs_of_rows(table, crs, holds_grid(table, found))
        positions = _from_source(table, found, crs, near)
    else:
        positions = _from_reference(table, found, crs, near)
    if near and (home_m := float(distance_m(*middle(positions.lat, positions.lon), *near))) > MAX_RADIUS_M:
        text = f"the users are {home_m / 1e3:,.0f} km from the home or pad"
        table.warn("far-from-home", text, "check the signs and the order of both")
    return positions


def _find(table: Table, chosen: Chosen, crs: CRS | None) -> Source | Reference:
    """Degrees come before grid references, and those before eastings and northings that need a CRS."""
    if (column := chosen.get("grid_ref")) is not None:
        return Reference(table.columns[column], (column,))
    references = [] if table.geometry else whole_references(table)
    for reference in references:
        if reference.columns[0] in (chosen.get(role) for role in POSITION_ROLES):
            return reference
    if any(role in chosen for role in POSITION_ROLES):
        references = []
    references = [own for own in references if not own.is_elsewhere(table)]
    try:
        sources = best_sources(table, chosen, grid_wanted=bool(crs and crs.is_projected))
    except SurveyError:
        if not references:
            raise
        return references[0]
    on_grid = holds_grid(table, sources[0])
    if references and crs is None and (on_grid or not table.has_header):
        return references[0]
    source = _break_tie(table, sources, on_grid=on_grid)
    if (on_grid or table.headings[source.north].axis == "north") and not table.geometry:
        return zoned_reference(table, source, chosen, crs) or source
    return source


def _from_reference(table: Table, reference: Reference, crs: CRS | None, near: Place | None) -> Positions:
    # The British grid, which starts with letters, has a datum of its own.
    if crs is None and reference.cells[0].strip()[:1].isdigit():
        _require_no_other_datum(table, reference.columns[0])
    elif crs and not crs.is_projected and not crs.equals("EPSG:4326", ignore_axis_order=True):
        raise SurveyError(f"its positions are on a grid, but {quoted(crs.name)} is not; correct {option('crs')}")
    lat, lon = read_reference(table, reference, crs, near)
    check_extent(table, lat, lon)
    name = listed([table.name(column) for column in sorted(set(reference.columns))])
    mark, grid, options = ".", None, table.option("grid_ref", reference.columns[0])
    if reference.columns[1:]:
        source = Source(reference.columns[0], reference.columns[1], "named")
        mark, grid, options = decimal_mark(table, source), crs or CRS.from_epsg(_ANY_UTM), source.options(table)
    return Positions(lat, lon, reference.columns, mark, grid, name, options, f"grid references from {name}")


def _from_source(table: Table, source: Source, crs: CRS | None, near: Place | None) -> Positions:
    name, axis, on_grid = source.name(table), table.headings[source.north].axis, holds_grid(table, source)
    grid = crs if crs and crs.is_projected else None
    if on_grid and grid is None:
        first = quoted(table.sample(source.east)[0]) if table.sample(source.east) else "its numbers"
        raise SurveyError(
            f"the coordinates in {name}, such as {first}, are not degrees; if they are projected, "
            f"name their system with {option('crs', 'EPSG:CODE')}, and if not, restore their decimal marks"
        )
    if grid and not on_grid and axis in ("lat", "both", None) and table.sample(source.north):
        raise SurveyError(f"{name} hold degrees, but {quoted(grid.name)} is projected; leave out {option('crs')}")
    read = read_coordinates(table, source, on_grid=grid is not None)
    for column, faults in read.faults:
        table.fault_cells(column, faults)
    _blank_placeholders(table, read)
    if grid:
        lat, lon = unproject(table, source, read, grid, near)
        table.fault_where(source.east, np.isnan(lat) & np.isfinite([read.north, read.east]).all(0), "is off the map")
    else:
        lat, lon = _degrees(table, source, read, crs, near)
        _warn_if_coarse(table, source, read)
    if source.shared:
        _add_altitudes(table, source.north)
    unnamed = grid is None and axis != "lat" and not source.shared
    check_extent(table, lat, lon, hint=f"; if these are metres, give {option('crs')}" if unnamed else "")
    summary = f"positions from {name} in {crs.name}" if crs else f"positions from {name}"
    columns, mark = (source.north, source.east), decimal_mark(table, source)
    return Positions(lat, lon, columns, mark, grid, name, source.options(table), summary)


def _break_tie(table: Table, sources: list[Source], *, on_grid: bool) -> Source:
    """Columns that tie are fine if they give the same places, as decimal and sexagesimal ones do: take the finest."""
    if len(sources) == 1:
        return sources[0]
    scratch = replace(table, findings=Findings())
    reads = [read_coordinates(scratch, source, on_grid=on_grid) for source in sources]
    first, read = sources[0], reads[0]
    for rival, other in zip(sources[1:], reads[1:], strict=True):
        if on_grid:
            agreed = np.allclose([read.north, read.east], [other.north, other.east], rtol=0, atol=1, equal_nan=True)
        else:
            turned = Coordinates(other.east, other.north)
            agreed = read.agrees_with(other) or (rival.shared and read.agrees_with(turned))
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


def _warn_if_coarse(table: Table, source: Source, read: Coordinates) -> None:
    """A spreadsheet saves only the decimals that it shows, and a link is shorter than a thousandth of a degree."""
    for step_deg, step, least_users in _COARSE_STEPS:
        if len(read.degrees) >= 2 * least_users and is_rounded(read.degrees, step_deg):
            text = f"the positions in {source.name(table)} are all rounded to {step}"
            table.warn("coarse-positions", text, "save them with all their digits")
            return


def _require_no_other_datum(table: Table, own: int) -> None:
    """Any part of the file may say that its degrees are not those of WGS 84."""
    places = [table.name(own)] if table.headings[own].has(v.OTHER_DATUMS) else []
    for column, other in enumerate(table.headings):
        if other.has({"datum", "crs", "srs"}) and _OTHER_DATUM.search(" ".join(table.sample(column))):
            places.append(table.name(column))
    if _OTHER_DATUM.search(table.title) and "wgs" not in table.title.lower():
        places.append("the title")
    if places:
        raise SurveyError(f"{places[0]} names a datum that is far from WGS 84; {which_datum('EPSG:CODE')}")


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
        table.warn("longitudes-wrapped", "longitudes past 180 were read as counted eastwards to 360", "check them")
        lon = np.where(lon > 180, lon - 360, lon)
    if crs:
        return shift(table, lat, lon, crs)
    _require_no_other_datum(table, source.north)
    return lat, lon
