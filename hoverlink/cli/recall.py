"""`hoverlink recall`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hoverlink.cli import terminal
from hoverlink.cli.aircraft_options import AircraftOption, parse_aircraft
from hoverlink.cli.simulator_options import Folder
from planner.errors import InputError
from planner.wording import clock, named

if TYPE_CHECKING:
    from hoverlink.jobs.recalling import RecallResult


def recall(
    folder: Folder,
    connect: Annotated[
        list[str], typer.Option(metavar="URL", help="A link, such as udpin:127.0.0.1:14562. Repeat for several.")
    ],
    aircraft: AircraftOption = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    key_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The signing key, as for upload. Or set HOVERLINK_SIGNING_KEY.")
    ] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Bring the fleet home, and call off those that wait.

    Those in the air retrace their routes, by SmartRTL. Those on the ground are disarmed, and taken out of Auto. One
    that is already coming down is left alone, and so is one that a pilot flies, unless --aircraft names it.

    Example: hoverlink recall plan --connect udpin:127.0.0.1:14562
    """
    from hoverlink.jobs.recalling import Recall

    job = Recall(folder, connect, parse_aircraft(aircraft), key_file)
    terminal.warn_all(job.warnings)
    if not yes and not _agrees(f"Recall {named(sorted(job.systems), 'aircraft')} of plan {job.plan.id}?"):
        terminal.note("Nothing was sent.")
        raise typer.Exit(1)
    terminal.note("Recalling...")
    result = job.run(lambda news, _: terminal.note(news))
    terminal.warn_all(result.warnings[len(job.warnings) :])
    if as_json:
        terminal.say_json(result.summary())
    else:
        _say(result)
    if not result.passed:
        raise typer.Exit(3 if result.unanswered else 1)


def _agrees(question: str) -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError("recall asks before it acts, and there is no terminal to ask on; nothing was sent. Add --yes")
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _say(result: "RecallResult") -> None:
    from hoverlink.exports.recall_steps import RECALL_BY_HAND

    rows = [(each.id, each.sysid, each.outcome, each.mode or "?") for each in result.aircraft]
    terminal.say_table(("aircraft", "system", "outcome", "mode"), rows)
    terminal.say_faults(result.faults)
    within = f"within {clock(result.clear_sky_s)} (clear_sky_s {result.clear_sky_s})"
    if result.passed:
        terminal.say(
            f"These are confirmed, and will be down {within}. Do not arm one again, or switch it back to Auto."
        )
        return
    missing = [str(each.id) for each in result.aircraft if not each.confirmed]
    terminal.say(f"NOT RECALLED: aircraft {', '.join(missing)}. One that turns back is down {within}. By hand:")
    for number, step in enumerate(RECALL_BY_HAND, 1):
        terminal.say(f"  {number}. {step}")
