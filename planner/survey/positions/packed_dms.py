"""Surveyors' packed DD.MMSS, in which 40.2530 means 40° 25' 30"."""

import re

import numpy as np

from planner.arrays import Bools, Floats
from planner.survey.columns import vocabulary as v
from planner.survey.positions.coordinates import Coordinates, Source, holds_grid, read_degrees, read_grid
from planner.survey.positions.extent import distance_m
from planner.survey.positions.sources import named_sources
from planner.survey.table import Table, faults_where

_GRID_UNITS_M = (1.0, v.METRES_IN["ft"])
_SAY_SO = 'if they are packed, add "DD.MMSS" to the headings'


def read_coordinates(table: Table, source: Source, *, on_grid: bool) -> Coordinates:
    if on_grid:
        return read_grid(table, source)
    read = read_degrees(table, source)
    _unpack_if_packed(table, source, read)
    return read


def _unpack_if_packed(table: Table, source: Source, read: Coordinates) -> None:
    """Unpack in place, where the heading or another column shows the need; warn where only the digits suggest it."""
    if source.shared or not all(re.fullmatch(r"[^°º'\": ]*", cell.strip()) for cell in table.sample(source.north)):
        return
    (lat, lat_fits), (lon, lon_fits) = _unpacked(read.north), _unpacked(read.east)
    fits = lat_fits & lon_fits
    name, heading = source.name(table), table.headings[source.north]
    said = re.search(r"(?i)[dg]\.mm\.?ss|packed", f"{heading.text} {table.title}") or heading.has({"dms", "ddmmss"})
    if not said and re.search(r"(?i)d\.mm", heading.text):
        cure = "if the digits after the point are minutes, write a space in its place, as in 40 25.5"
        table.warn("maybe-minutes", f"{name} were read as decimal degrees", cure)
    known = np.isfinite(read.north + read.east)
    if said:
        table.findings.notes.append("packed DD.MMSS")
        read.faults.append((source.north, faults_where(known & ~fits, "or its longitude is not DD.MMSS")))
    elif not fits.any() or not fits[known].all():
        return
    elif (witness := _witness(table, source, read, lat, lon)) is not None:
        table.warn("read-as-packed", f"{name} were read as packed DD.MMSS, as only that agrees with {witness}", _SAY_SO)
    else:
        if _too_regular(read.north[fits]) and _too_regular(read.east[fits]):
            text = f"the digits in {name} look like packed DD.MMSS, but were read as decimal degrees"
            table.warn("maybe-packed", text, _SAY_SO)
        return
    read.north, read.east = np.where(fits, lat, np.nan), np.where(fits, lon, np.nan)


def _unpacked(values: Floats) -> tuple[Floats, Bools]:
    """Degrees, and whether each value has fewer than 60 minutes and seconds."""
    digits = np.round(np.where(np.abs(values) <= 360, np.abs(values), np.nan) * 1e4, 7)
    degrees, minutes, seconds = digits // 1e4, digits // 100 % 100, digits % 100
    return np.copysign(degrees + minutes / 60 + seconds / 3600, values), (minutes < 60) & (seconds < 60)


def _witness(table: Table, source: Source, read: Coordinates, lat: Floats, lon: Floats) -> str | None:
    """The name of other columns that agree with the unpacked positions, and not with the decimal ones."""
    for _, other in named_sources(table):
        if {other.north, other.east} & {source.north, source.east} or other.is_elsewhere(table):
            continue
        if holds_grid(table, other):
            grid = read_grid(table, other)
            agreed = [_same_shape(grid, *place) for place in ((lat, lon), (read.north, read.east))]
        else:
            seen = read_degrees(table, other)
            agreed = [seen.agrees_with(Coordinates(*place)) for place in ((lat, lon), (read.north, read.east))]
        if agreed == [True, False]:
            return other.name(table)
    return None


def _same_shape(grid: Coordinates, lat: Floats, lon: Floats) -> bool:
    """Whether distances between users match those on a grid, which needs no knowledge of its CRS."""
    rows = np.flatnonzero((np.abs(grid.north) < 1e9) & (np.abs(grid.east) < 1e9) & np.isfinite(lat + lon))
    first, second = rows, np.roll(rows, len(rows) // 2)
    on_grid = np.hypot(grid.north[first] - grid.north[second], grid.east[first] - grid.east[second])
    apart = on_grid > 2
    if not apart.any():
        return False
    ratios = distance_m(lat[first], lon[first], lat[second], lon[second])[apart] / on_grid[apart]
    return any(np.median(np.abs(ratios / unit_m - 1)) < 0.02 for unit_m in _GRID_UNITS_M)


def _too_regular(values: Floats) -> bool:
    """Whether many different seconds, over several minutes, all happen to be under 60."""
    seconds = np.unique(np.floor(np.abs(values) * 1e4))
    return len(seconds) >= 15 and len(np.unique(seconds // 100)) >= 2 and len(np.unique(seconds % 100 // 10)) == 6
