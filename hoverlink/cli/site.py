"""`hoverlink site`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hoverlink.cli import terminal
from hoverlink.cli.flags import as_flag
from hoverlink.cli.job_options import keywords_of, taking
from planner.findings import findings_json

_OPTIONS = ("area", "area_layer", "site_crs", "settings", "homes", "pads", "gateways", "geoid_height_m")


@taking([*_OPTIONS, "crs", "heights", "columns", "layer", "skip_bad_rows"])
def site(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write the files into.")],
    source: Annotated[
        Path | None, typer.Argument(metavar="SURVEY|JOB", help="The users, or a job file.", show_default=False)
    ] = None,
    no_terrain: Annotated[bool, typer.Option("--no-terrain", help="Download only the buildings.")] = False,
    no_buildings: Annotated[bool, typer.Option("--no-buildings", help="Download only the terrain.")] = False,
    as_json: terminal.JsonFlag = False,
    **options: Any,
) -> None:
    """Download terrain and buildings for a survey or a job.

    They come from Copernicus and OpenStreetMap, whose servers learn where the site is, and reach as far beyond the
    users and homes as the radio does. If either answer is empty or not whole, nothing is written.

    Example: hoverlink site job.toml -o site
    """
    with terminal.progress() as progress:
        from hoverlink.downloads.site import download_site
        from hoverlink.downloads.sources import Sources, is_download
        from hoverlink.jobs.job import Job
        from hoverlink.jobs.job_file import is_job_file

        keywords = keywords_of(options)
        job = Job.read(source).but(**keywords) if source and is_job_file(source) else Job(survey=source, **keywords)
        got = download_site(job, output, Sources.chosen(not no_terrain, not no_buildings), progress)
    terminal.warn_all(got.warnings)
    files = {"terrain": list(map(str, got.terrain)), "buildings": list(map(str, got.buildings))}
    if as_json:
        said = {"notes": got.notes, "warnings": got.warnings, "findings": findings_json(warnings=got.warnings)}
        terminal.say_json(files | {"bounds": got.bounds} | said)
        return
    for note in got.notes:
        terminal.say(note)
    if got.buildings:  # an option takes the place of the job's own
        files["buildings"] += [str(path) for path in job.site_files.buildings if not is_download(Path(str(path)))]
    typed = {key: list(map(str, value)) if key == "area" else value for key, value in keywords.items()}
    flags = [as_flag(key, value) for key, value in (typed | files).items() if value != []]
    terminal.say(" ".join(["Next:", terminal.command("plan", *filter(None, [source]), "-o", "plan"), *flags]))
