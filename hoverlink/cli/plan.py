"""`hoverlink plan`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hoverlink.cli import terminal
from hoverlink.cli.job_options import OPTIONS, keywords_of, taking
from hoverlink.cli.survey import FORMATS
from planner.wording import counted

_SOURCE = f"The users ({FORMATS}), a job file (.toml), or a plan folder to plan again."


@taking(OPTIONS)
def plan(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The plan folder to write or replace.")],
    source: Annotated[Path | None, typer.Argument(metavar="SURVEY|JOB|DIR", help=_SOURCE, show_default=False)] = None,
    require_all: Annotated[
        bool, typer.Option("--require-all", help="Exit with 1 if a user is left uncovered.")
    ] = False,
    tiles: terminal.TilesOption = None,
    as_json: terminal.JsonFlag = False,
    **options: Any,
) -> None:
    """Plan the fewest stations for a survey or an area, and write their missions.

    An option takes the place of what a job file or an earlier plan says.

    Example: hoverlink plan users.csv -o plan --home 46.5191,6.5668 --max-uavs 6
    """
    with terminal.progress() as progress:
        from hoverlink.jobs import planning
        from planner.plan_file import summarise

        made = planning.plan(source, output, tiles=tiles, progress=progress, **keywords_of(options))
    for note in made.notes:
        terminal.note(note)
    terminal.warn_all(made.warnings)
    if as_json:
        terminal.say_json(summarise(made))
        terminal.warn_all(made.faults, "fault", "red")
    else:
        terminal.say(made.summary(with_findings=False))
        terminal.say(f"Report          {output / 'report.html'}")
        terminal.say_faults(made.faults)
        if made.faults:
            terminal.say("NOT FIT TO FLY. Change what the faults name, and plan again.")
        elif made.rota:
            terminal.say(f"Next: {terminal.command('check', output)}")
    if require_all and made.uncovered:
        users = sum(not made.users.is_cell[row] for row in made.users.rows([user.id for user in made.uncovered]))
        left = counted(users, "user") if users else "a part of the area"
        terminal.warn(f"--require-all was given, and {left} stayed uncovered", "error", "red")
    terminal.say_required([user.id for user in made.required_unserved])
    if made.faults or made.required_unserved or (require_all and made.uncovered):
        raise typer.Exit(1)
