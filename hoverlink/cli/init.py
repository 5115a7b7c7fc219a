"""`hoverlink init`."""

from pathlib import Path
from typing import Annotated

import typer

from hoverlink.cli import terminal


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write; made if need be.")],
    as_json: terminal.JsonFlag = False,
) -> None:
    """Write an example survey and a commented settings file.

    Example: hoverlink init demo
    """
    from hoverlink.jobs import starting

    survey, settings = starting.init(folder)
    if as_json:
        terminal.say_json({"survey": str(survey), "settings": str(settings)})
    else:
        terminal.say(f"Wrote {survey} and {settings}.")
        terminal.say(f"Next: {terminal.command('plan', survey, '--settings', settings, '-o', folder / 'plan')}")
