"""What every command prints with: results on standard output; progress, warnings and errors on standard error."""

import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from planner.plain_text import Lines
from planner.plain_text import plain as plain
from planner.progress import Progress
from planner.wording import tallied

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as one JSON value.")]
TilesOption = Annotated[
    Path | None, typer.Option("--tiles", metavar="FILE", help="A base map: a PMTiles, MBTiles or GeoTIFF file.")
]

_QUIET_S = 5.0  # in a pipe, progress is a plain line at most this often
_MOST_LINES = 20


def say(text: str = "") -> None:
    """Print a line of a result, or several `Lines`."""
    print(plain(text), flush=True)


def note(text: str) -> None:
    """Print something that is not the result."""
    print(plain(text), file=sys.stderr, flush=True)


def warn(text: str, label: str = "warning", colour: str = "yellow") -> None:
    lines = getattr(text, "text", None)  # of a finding, before its remedy
    shown = lines + text[len(lines) :] if isinstance(lines, Lines) else plain(text)
    _echo(label, colour, shown, err=True)


def warn_all(texts: Sequence[str], label: str = "warning", colour: str = "yellow") -> None:
    for text in _first_few(texts):
        warn(text, label, colour)


def say_faults(faults: Sequence[str]) -> None:
    """Print faults as part of the result."""
    for fault in _first_few(faults):
        _echo("fault", "red", plain(fault), err=False)


def say_required(unserved: Sequence[str]) -> None:
    """Why a command exits with 1, even for a plan that is fit to fly."""
    if unserved:
        warn(f"not served: {tallied('required user', unserved)}", "error", "red")


def _echo(label: str, colour: str, text: str, *, err: bool) -> None:
    coloured = typer.style(f"{label}: ", fg=colour, bold=True)
    typer.echo(f"{coloured}{text}", err=err)  # adding to `Lines` would spell out the colour's codes and the last break


def _first_few(texts: Sequence[str]) -> Sequence[str]:
    more = len(texts) - _MOST_LINES
    return [*texts[:_MOST_LINES], f"and {more:,} more; --json lists them all"] if more > 1 else texts


def command(*words: object) -> str:
    """A Hoverlink command that can be pasted into this system's shell. `run.py` passes on how it was called."""
    quote = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return f"{os.environ.get('HOVERLINK_COMMAND', 'hoverlink')} {quote([str(word) for word in words])}"


def say_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False), flush=True)


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for line in table_lines(header, rows):
        say(line)


def table_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Left-aligned columns."""
    cells = [[plain(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in cells]


@contextmanager
def progress() -> Iterator[Progress]:
    """A progress bar on a terminal, and an occasional plain line anywhere else."""
    if not sys.stderr.isatty():
        yield _PlainProgress()
        return
    import rich.console
    import rich.progress as bar

    columns = bar.SpinnerColumn(), bar.TextColumn("{task.description}", markup=False), bar.BarColumn()
    console = rich.console.Console(stderr=True)
    with bar.Progress(*columns, bar.TimeElapsedColumn(), console=console, transient=True) as display:
        task = display.add_task("Starting", total=1)
        yield lambda stage, done: display.update(task, description=plain(stage), completed=min(done or 0, 0.999))


class _PlainProgress:
    def __init__(self) -> None:
        self._start = self._last = time.monotonic()

    def __call__(self, stage: str, done: float | None) -> None:
        # A stage that ends in "..." is about to block, so it cannot wait for the next call.
        if stage.endswith("...") or time.monotonic() - self._last >= _QUIET_S:
            self._last = time.monotonic()
            note(f"[{self._last - self._start:.0f} s] {stage}" + ("" if done is None else f": {done:.0%}"))
