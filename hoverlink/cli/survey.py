"""`hoverlink survey`."""

import csv
import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from hoverlink.cli import terminal
from hoverlink.cli.flags import as_flag
from hoverlink.cli.job_options import keywords_of, taking
from planner.errors import InputError

FORMATS = "CSV, a spreadsheet, GeoJSON, KML, GPX, Shapefile or GeoPackage"


@taking(["crs", "heights", "columns", "layer", "homes", "skip_bad_rows"])
def survey(
    path: Annotated[Path, typer.Argument(metavar="SURVEY", help=f"The users: {FORMATS}.")],
    as_json: terminal.JsonFlag = False,
    **options: Any,
) -> None:
    """Print a survey as it was understood, as canonical CSV.

    Example: hoverlink survey points.xlsx --crs EPSG:25830 > users.csv
    """
    from planner.survey import canonical_csv, canonical_json, read_survey

    if path.suffix.lower() == ".toml":
        raise InputError(f"{path} is a job or its settings; give the file of users, which a job names as its survey")
    keywords = keywords_of(options)
    flags = [as_flag(key, value) for key, value in keywords.items()]
    homes = keywords.pop("homes", None)
    understood = read_survey(path, near=homes[0][:2] if homes else None, **keywords)
    if as_json:
        terminal.say_json(canonical_json(understood))
    elif sys.stdout.isatty():
        rows = csv.reader(io.StringIO(canonical_csv(understood), newline=""))
        csv.writer(sys.stdout, lineterminator="\n").writerows(map(terminal.plain, row) for row in rows)
    else:
        # Redirected output must hold every id, whatever the system's code page.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        print(canonical_csv(understood), end="", flush=True)
    for warning in understood.warnings:
        terminal.warn(warning)
    terminal.note(understood.summary)
    terminal.note(" ".join(["Next:", terminal.command("plan", path, "-o", "plan"), *flags]))
