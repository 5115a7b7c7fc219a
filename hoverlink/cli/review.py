"""`hoverlink review`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hoverlink.cli import terminal
from planner.errors import InputError
from planner.plain_text import Lines

if TYPE_CHECKING:
    from flight_judge.logged.review import Review

_MAX_ROWS = 30


def review(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="A .bin file, a .tlog, or a folder of them.")],
    plan: Annotated[Path | None, typer.Option(metavar="DIR", help="The plan folder that was flown.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The page. By default review.html, in DIR or else here."),
    ] = None,
    tiles: terminal.TilesOption = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Judge the logs of flights that were made: their hovers, and with --plan, who was served.

    Example: hoverlink review logs --plan plan
    """
    with terminal.progress() as progress:
        from hoverlink.jobs import reviewing
        from hoverlink.report.replay import write_replay

        result = reviewing.review(logs, plan, tiles=tiles, progress=progress)
    terminal.warn_all(result.warnings)
    if as_json:
        terminal.say_json(result.summary())
    else:
        _describe(result)
    page = output or (plan or Path()) / "review.html"
    try:
        write_replay(result, page, tiles)
        (terminal.note if as_json else terminal.say)(f"The replay is in {page}.")
    except InputError as error:
        if output or tiles:
            raise
        terminal.warn(f"there is no replay: {error}")
    if result.passed is False:
        raise typer.Exit(1)


def _describe(result: "Review") -> None:
    from hoverlink.report.review_text import BELIEVED, facts, headline, tables

    terminal.say(headline(result))
    for label, text in facts(result):
        terminal.say(f"{label:<18}{text}")
    for table in tables(result):
        terminal.say()
        terminal.say(f"{table.title}:")
        terminal.say_table(table.header, table.rows[:_MAX_ROWS])
        if len(table.rows) > _MAX_ROWS:
            terminal.say(f"These are the first {_MAX_ROWS}; --json gives all {len(table.rows):,}.")
    terminal.say()
    if result.verdict and result.verdict.faults:
        terminal.say_faults(result.verdict.faults)
        terminal.say()
    terminal.say(f"{BELIEVED} For the settings:")
    terminal.say(Lines(*result.settings.splitlines()))
    terminal.say()
