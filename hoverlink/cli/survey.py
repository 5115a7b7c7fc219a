"""`hoverlink survey`."""

import io
import sys

from hoverlink.cli import survey_options as options
from hoverlink.cli import terminal


def survey(
    path: options.SurveyArgument,
    crs: options.CrsOption = None,
    heights: options.HeightsOption = None,
    column: options.ColumnOption = None,
    layer: options.LayerOption = None,
    home: options.HomeOption = None,
    skip_bad_rows: options.SkipBadRowsFlag = False,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Print a survey as it was understood, as canonical CSV.

    Example: hoverlink survey points.xlsx --crs EPSG:25830 > users.csv
    """
    from planner.survey import canonical_csv, canonical_json, read_survey

    homes = options.parse_homes(home)
    understood = read_survey(
        path,
        crs=crs,
        heights=options.parse_heights(heights),
        columns=options.parse_columns(column),
        near=homes[0][:2] if homes else None,
        skip_bad_rows=skip_bad_rows,
        layer=layer,
    )
    if as_json:
        terminal.say_json(canonical_json(understood))
    else:
        # Redirected output must hold every id, whatever the system's code page.
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8")
        print(canonical_csv(understood), end="", flush=True)
    for warning in understood.warnings:
        terminal.warn(warning)
    terminal.note(understood.summary)

    words = ["plan", str(path), "-o", "plan"]
    for name, values in (
        ("crs", [crs]),
        ("heights", [heights]),
        ("column", column),
        ("layer", [layer]),
        ("home", home),
    ):
        words += [word for value in values or () if value for word in (f"--{name}", str(value))]
    if skip_bad_rows:
        words.append("--skip-bad-rows")
    terminal.note(f"Next: {terminal.command(*words)}")
