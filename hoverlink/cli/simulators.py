"""`hoverlink sitl start` and `hoverlink sitl install`."""

import os
import signal
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hoverlink.cli import terminal
from hoverlink.cli.aircraft_options import AircraftOption, parse_aircraft
from hoverlink.cli.simulator_options import Folder, Sim, SimOption, WindOption, parse_wind

if TYPE_CHECKING:
    from hoverlink.jobs.flying import StandingVehicle


def start(
    folder: Folder,
    sim: SimOption = Sim.AUTO,
    aircraft: AircraftOption = None,
    uav: Annotated[list[int] | None, typer.Option(metavar="N", help="The same as --aircraft N.")] = None,
    speedup: Annotated[float, typer.Option(metavar="X", help="Times real time.")] = 1.0,
    wind: WindOption = None,
    logs: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep ArduCopter's .bin logs here.")] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Stand the plan's simulated vehicles on their pads, until Ctrl-C.

    Example: hoverlink sitl start plan --aircraft 1
    """
    air, systems = parse_wind(wind), parse_aircraft(aircraft)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)  # also where a shell has put us in the background
    with ExitStack() as stack:
        with terminal.progress() as progress:
            from hoverlink.jobs.flying import start_simulators
            from sitl.launch.binary import how_to_get

            options: dict[str, Any] = {"sim": sim.value, "speedup": speedup, "wind": air, "logs": logs}
            starting = start_simulators(folder, aircraft=systems, uavs=uav or (), progress=progress, **options)
            fleet = stack.enter_context(starting)
        stack.enter_context(suppress(KeyboardInterrupt))
        if fleet.simulator == "builtin":
            cure = how_to_get(terminal.command("sitl", "install"))
            terminal.warn(f"These are built-in copters, not ArduPilot. For that, {cure}")
        if as_json:
            terminal.say_json({"simulator": fleet.simulator, "vehicles": [asdict(each) for each in fleet.vehicles]})
        else:
            _say_fleet(fleet.vehicles, folder, chosen=bool(systems or uav))
        terminal.note("Press Ctrl-C to stop the simulators.")
        while True:
            time.sleep(0.2)
            fleet.check()


def _say_fleet(vehicles: Sequence["StandingVehicle"], folder: Path, *, chosen: bool) -> None:
    from mavlink_bridge.upload.checks.clock import needs_the_clock
    from planner.plan_file import load_plan

    timed = ("--start-at", "+5min") if needs_the_clock(load_plan(folder)) else ()
    rows = [(v.uav, v.sysid, v.url, f"{v.pad.lat:.7f},{v.pad.lon:.7f},{v.pad.alt_m:g}") for v in vehicles]
    terminal.say_table(("aircraft", "system", "connect", "pad"), rows)
    words: list[object] = []
    for each in vehicles:
        choice = ["--aircraft", each.uav if each.uav == each.sysid else f"{each.uav}={each.sysid}"]
        words += [*(choice if chosen else ()), "--connect", each.url]
    terminal.say(f"Next, in another terminal: {terminal.command('upload', folder, *words, *timed)}")
    terminal.say(f"To see what they do: {terminal.command('watch', folder, *words)}")


def install(
    version: Annotated[str, typer.Option(metavar="X.Y.Z", help="A release of ArduCopter, such as 4.6.3.")] = "stable",
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="Download from here instead, such as from a mirror.")
    ] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Download ArduPilot's own simulator build.

    Example: hoverlink sitl install --version 4.6.3
    """
    from sitl.launch import binary, install

    source = install.official_url(version) if url is None else url
    with terminal.progress() as progress:
        path = install.install(source, progress)
    if os.environ.get(binary.VARIABLE):
        terminal.warn(f"{binary.VARIABLE} is set, and comes before the installed simulator; unset it to use this one")
    if as_json:
        terminal.say_json({"path": str(path), "url": source})
    else:
        terminal.say(f"Installed ArduCopter's simulator as {path}")
        terminal.say(f"Next: {terminal.command('fly', 'DIR')}")
