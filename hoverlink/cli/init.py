"""`hoverlink init`."""

from pathlib import Path
from typing import Annotated

import typer

from hoverlink.cli import terminal


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write; made if need be.")],
    radio: Annotated[
        str | None, typer.Option(metavar="NAME", help="Write a real radio's settings: terragraph-60 or 5g-28.")
    ] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Write an example survey, a commented settings file, and a job that names them.

    Example: hoverlink init demo
    """
    from hoverlink.jobs import starting
    from planner.radio import eirp_dbm
    from planner.settings import read_settings

    survey, settings = starting.init(folder, radio=radio)
    job = folder / starting.JOB_NAME
    eirp = round(eirp_dbm(read_settings(settings).radio), 1)
    if as_json:
        terminal.say_json({"survey": str(survey), "settings": str(settings), "job": str(job), "eirp_dbm": eirp})
    else:
        terminal.say(f"Wrote {survey}, {settings} and {job}.")
        if radio:
            terminal.say(f"This radio's EIRP is {eirp:.1f} dBm. Flying it needs your regulator's permission.")
        terminal.say(f"Next: {terminal.command('plan', job, '-o', folder / 'plan')}")
