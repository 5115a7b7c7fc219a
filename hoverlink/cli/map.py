"""`hoverlink map`."""

import signal
import time
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from hoverlink.cli import terminal

_SOURCE = "A job file, a job's folder (which may be new) or a plan folder. Else ./job.toml, or ./hoverlink-job."


def map(
    source: Annotated[Path | None, typer.Argument(metavar="[JOB|DIR]", help=_SOURCE, show_default=False)] = None,
    port: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=65535, help="On 127.0.0.1; any free one if left out.", show_default=False),
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    tiles: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A base map (PMTiles, MBTiles or GeoTIFF); no other host is asked."),
    ] = None,
    connect: Annotated[
        list[str] | None, typer.Option(metavar="URL", help="Show the live fleet, as `watch` does. Repeatable.")
    ] = None,
) -> None:
    """Plan on a map, in a browser.

    Each edit is saved at once, as a job that `plan` reads too.

    Example: hoverlink map festival --tiles region.pmtiles
    """
    from hoverlink.app import serving

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the workers are ended too
    with (
        suppress(KeyboardInterrupt),
        serving(source, port=port, tiles=tiles, connect=connect or (), warm=True) as address,
    ):
        terminal.say(address)
        terminal.note("Open that address, and keep it to yourself. Each edit is saved at once; Ctrl-C ends the map.")
        if not no_browser:
            webbrowser.open(address)
        while True:
            time.sleep(3600)
