"""The command line. A command's module imports its job only when it runs, so that `--help` answers at once."""

import atexit
import gc
import io
import os
import sys
import warnings
from typing import Annotated

import typer

from hoverlink import __version__
from hoverlink.cli import check, fly, init, map, plan, recall, review, simulators, site, survey, terminal, upload, watch
from hoverlink.cli.flags import as_flag
from hoverlink.cli.repeated_options import Command
from planner.errors import CheckError, HoverlinkError, LinkError
from planner.wording import spelling

_INTERRUPTED = 130
_EXAMPLES = """\b
To try it:
  hoverlink init demo
  hoverlink plan demo/job.toml -o demo/plan
  hoverlink check demo/plan
  hoverlink fly demo/plan

\b
Exit status: 0 done, 1 a check or flight failed, 2 bad input,
3 a link or simulator failed.
"""

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog=_EXAMPLES,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
)
for _command in (
    init.init,
    map.map,
    survey.survey,
    site.site,
    plan.plan,
    check.check,
    check.report,
    fly.fly,
    upload.upload,
    upload.download,
    watch.watch,
    recall.recall,
    review.review,
):
    app.command(cls=Command)(_command)
_sitl = typer.Typer(no_args_is_help=True, help="Start simulated vehicles, or install ArduPilot's simulator.")
_sitl.command(cls=Command)(simulators.start)
_sitl.command(cls=Command)(simulators.install)
app.add_typer(_sitl, name="sitl")


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"hoverlink {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan missions for ArduPilot drones that serve as millimetre-wave base stations."""


def main() -> None:
    """Run a command, and turn each expected failure into a message and its exit status."""
    # Collecting the libraries' objects again and again, and once more at exit, would take a quarter of a small plan.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its idle threads take a core
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with spelling(as_flag), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
            app(prog_name="hoverlink")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            terminal.note("Interrupted.")
        raise
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (HoverlinkError, OSError) as error:
        terminal.warn(str(error), "error", "red")
        sys.exit(3 if isinstance(error, LinkError) else 1 if isinstance(error, CheckError) else 2)
