"""From a file, or a table in memory, to a `Survey`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.files.projections import offline
from planner.findings import about
from planner.plain_text import Lines
from planner.survey.columns.choices import chosen_columns, wanted_headings
from planner.survey.columns.demands import read_demands
from planner.survey.columns.heights import read_heights
from planner.survey.columns.ids import read_ids
from planner.survey.columns.switches import read_required
from planner.survey.columns.views import find_view_columns, read_views
from planner.survey.cross_checks import cross_check, without_placeholders
from planner.survey.formats.containers import read_table
from planner.survey.formats.frames import table_of_data
from planner.survey.formats.header import require_one_header
from planner.survey.model import Datum, Survey
from planner.survey.positions.lat_lon import read_positions
from planner.survey.table import SurveyError, Table
from planner.survey.values import DEMAND, REQUIRED, require_datum
from planner.wording import counted, option


def read_survey(
    path: Path | str | Any,
    *,
    crs: str | None = None,
    heights: Datum | None = None,
    columns: Mapping[str, str | int] | None = None,
    near: tuple[float, float] | None = None,
    skip_bad_rows: bool = False,
    layer: str | None = None,
) -> Survey:
    """Read a survey in any container, or raise an `InputError` that names the option that would settle it.

    `columns` gives roles a heading, a position from 1, or "none". `near` is the latitude and longitude of a place
    by the site, such as its home, and shows which way round the coordinates are. `layer` chooses among a file's
    layers or sheets. A data frame, a dict of columns, a list of dicts, GeoJSON, an array or Shapely points may stand in
    for the file.

    >>> read_survey({"Name": ["gate"], "Latitude": [46.5191], "Longitude": [6.5668]}).ids
    ('gate',)
    """
    file = Path(path) if isinstance(path, str | PathLike) else None
    if heights is not None:
        require_datum(option("heights"), heights)
    if layer and not file:
        raise InputError(f"a survey in memory has no layers; leave out {option('layer')}")
    headings = wanted_headings(columns or {})
    try:
        table = read_table(file, headings, layer) if file else table_of_data(path)
        chosen = chosen_columns(table, columns or {})
        with offline():
            positions = read_positions(table, chosen, crs, near)
        taken = {*positions.columns, *(column for column in chosen.values() if column is not None)}
        roles = find_view_columns(table, chosen, taken, positions.decimal_mark)
        views, views_summary = read_views(table, roles, positions.decimal_mark)
        demand_column, demands = read_demands(table, chosen, taken | set(roles.values()), positions.decimal_mark)
        if demand_column is not None:
            roles[DEMAND] = demand_column
            views_summary += f"; demands from {table.name(demand_column)}"
        required_column, required = read_required(table, chosen, taken | set(roles.values()))
        if required_column is not None:
            roles[REQUIRED] = required_column
            views_summary += f"; {required.sum():,} required, from {table.name(required_column)}"
        taken |= set(roles.values())
        height = read_heights(table, chosen, taken, positions, heights)
        if height.column is not None:
            roles["height_m"] = height.column
        height_m = without_placeholders(table, height)
        ids, ids_summary = read_ids(table, chosen, taken, rename=skip_bad_rows)
        with offline():
            cross_check(table, chosen, positions, height, roles)
        kept = _sound_rows(table, skip_bad_rows)
    except SurveyError as error:
        raise InputError(f"{file or 'the survey (rows count from 0)'}: " + str(error)) from None
    name, subject = (file.name, about("file", file.name)) if file else ("the survey", about("parameter", "survey"))
    parts = [positions.summary, ids_summary, height.summary, views_summary, *table.findings.notes]
    return Survey(
        ids=tuple(ids[row] for row in kept),
        lat=positions.lat[kept],
        lon=positions.lon[kept],
        height_m=np.round(height_m[kept], 9),
        datum=height.datum,
        datum_assumed=height.assumed,
        summary=f"{counted(len(kept), 'user')}: {'; '.join(parts)}",
        warnings=tuple(each.after(f"{name}: ", subject=subject) for each in dict.fromkeys(table.findings.warnings)),
        demand_mbit_per_s=demands[kept],
        required=required[kept],
        **{role: values[kept] for role, values in views.items()},
    )


def _sound_rows(table: Table, skip_bad_rows: bool) -> list[int]:
    kept = [row for row in range(len(table)) if row not in table.faults]
    if not table.faults:
        return kept
    require_one_header(table)
    bad, report = counted(len(table.faults), "bad row"), table.fault_report()
    if not kept:
        cure = f"correct them, or name other columns with {option('columns')}"
        raise SurveyError(Lines(f"no row can be read; {cure}:", *report))
    if not skip_bad_rows:
        raise SurveyError(Lines(f"{bad}, to correct or to leave out with {option('skip_bad_rows', True)}:", *report))
    table.warn("rows-left-out", Lines(f"left out {bad}:", *report), "correct them to have them served")
    table.findings.notes.append(f"{bad} left out")
    return kept
