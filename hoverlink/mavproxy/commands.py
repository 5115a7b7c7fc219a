"""What the plugin's commands do. They run outside MAVProxy's main loop, and import what they need there."""

import argparse
import atexit
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from hoverlink.cli import terminal, upload, watch
from hoverlink.cli.aircraft_options import parse_aircraft
from hoverlink.cli.flags import as_flag
from mavlink_bridge.link.channel import Channel
from planner.errors import CheckError, InputError, LinkError
from planner.plain_text import Lines
from planner.wording import spelling

if TYPE_CHECKING:
    from planner.plan import Plan

USAGE = """\
hoverlink plan SURVEY -o DIR [OPTIONS]     plan from where the vehicles stand, unless --home or --pad is given
hoverlink check [DIR]                      judge the mission files as they are now
hoverlink upload [DIR|FILE] [--aircraft N[=SYSID]]... [--start-at TIME] [--sortie N] [--force] [--backups DIR]
hoverlink status [DIR] [--aircraft N[=SYSID]]...  each vehicle's state, and who is served now
DIR is the last one used, if it is left out."""
_CHOICE = ["--aircraft", "--uav"]
_OWN_OPTIONS = {"upload": [*_CHOICE, "--start-at", "--sortie", "--force", "--backups"], "status": _CHOICE}
_QUIET_S = 5.0


def options(job: str) -> list[str]:
    """The options that a command takes."""
    if job in _OWN_OPTIONS:
        return _OWN_OPTIONS[job]
    import typer.main

    from hoverlink.cli import app

    command = getattr(typer.main.get_command(app), "commands", {})[job]
    return [name for parameter in command.params for name in parameter.opts if name.startswith("-")]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(Lines(message, *USAGE.splitlines()))


class _Once(argparse.Action):
    """Keeps an option's value, and refuses a different second one."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None) -> None:
        if (first := getattr(namespace, self.dest)) not in (None, value):
            raise InputError(f"{option} takes one value, and was given '{first}' and '{value}'; keep one")
        setattr(namespace, self.dest, value)


class Commands:
    """Each command takes the words typed after it, prints its result, and raises if it fails."""

    def __init__(self, links: Callable[[], AbstractContextManager[Channel]], selected: Callable[[], int]) -> None:
        self._links, self._selected = links, selected
        self._folder: Path | None = None
        self._systems: dict[int, int] = {}
        # `status` reads missions under the same name as `upload`, so each would take the other's answers.
        self._missions_in_use = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._said_at = 0.0
        self.scene: tuple[Plan, frozenset[str] | None] | None = None
        """What the map should show: a plan and, after `status`, the users who were served then."""
        atexit.register(self.stop)

    def plan(self, words: list[str]) -> None:
        parser = _Parser(add_help=False, allow_abbrev=False)
        for names in (("-o", "--output"), ("--home",), ("--pad",), ("--terrain",)):
            parser.add_argument(*names, nargs="?", const="")
        if "--help" in words:
            self._run("plan", ["--help"])
            return
        given, _ = parser.parse_known_args(words)
        if not given.output:
            raise InputError(Lines("name the folder to write with -o DIR", *USAGE.splitlines()))
        # Until this plan is made, an `upload` waiting behind it must not fall back on an older one.
        self._folder = None
        if given.home is None and given.pad is None:
            words = [*words, *self._pad_options(with_altitude=not given.terrain)]
        self._run("plan", words)
        self._systems = {}
        self._open(Path(given.output))

    def check(self, words: list[str]) -> None:
        folder = self._source(next((word for word in words if not word.startswith("-")), None))
        self._open(folder)
        self._run("check", [str(folder), *(word for word in words if word.startswith("-"))])

    @spelling(as_flag)
    def upload(self, words: list[str]) -> None:
        from hoverlink.jobs.uploading import BACKUPS, conclude, prepare
        from mavlink_bridge.upload.fleet_upload import dispatch
        from mavlink_bridge.upload.preparation import chosen_sortie

        parser = _vehicle_parser()
        parser.add_argument("--start-at", action=_Once)
        parser.add_argument("--sortie", type=int, action=_Once)
        parser.add_argument("--force", action="store_true")
        parser.add_argument("--backups", type=Path, action=_Once)
        given = parser.parse_args(words)
        source, systems = self._source(given.source), parse_aircraft(given.aircraft, given.uav)
        if source.is_dir():
            plan = self._open(source)
            if given.sortie is not None and not systems:
                aircraft = chosen_sortie(plan, given.sortie).aircraft
                systems = {aircraft: self._systems.get(aircraft) or self._systems_by_pad(plan, aircraft)[aircraft]}
            systems = systems or self._systems_by_pad(plan)
        elif not systems and self._selected():
            systems = {self._selected(): self._selected()}
        uploads, warnings = prepare(source, systems, force=given.force, start_at=given.start_at, sortie=given.sortie)
        backups = given.backups or Path(BACKUPS)
        with self._missions_in_use, self._links() as links:
            vehicles = dispatch([links], uploads, force=given.force, backups=backups, progress=self._progress)
        for vehicle in vehicles:
            if vehicle.uav and vehicle.status == "uploaded":
                self._systems = {n: system for n, system in self._systems.items() if system != vehicle.sysid}
                self._systems[vehicle.uav] = vehicle.sysid
        result = conclude(source, vehicles, *warnings)
        errors, doubts = upload.remarks(result)
        for line in (*(f"warning: {text}" for text in doubts), *(f"error: {text}" for text in errors)):
            terminal.say(line)
        terminal.say_table(upload.COLUMNS, upload.table_rows(result))
        # This command is for MAVProxy's prompt, which has its own links and knows only double quotes.
        again = f'hoverlink upload "{source}"'
        for line in upload.advice(result, lambda v: f'hoverlink upload "{v.backup}" --aircraft {v.sysid}', again):
            terminal.say(line)
        if not result.passed:
            raise CheckError("not every vehicle has its mission")

    @spelling(as_flag)
    def status(self, words: list[str]) -> None:
        from flight_judge.live.fleet import statuses

        given = _vehicle_parser().parse_args(words)
        folder = self._source(given.source)
        plan = self._open(folder)
        systems = (
            parse_aircraft(given.aircraft, given.uav) or self._uploaded_systems(plan) or self._systems_by_pad(plan)
        )
        with self._missions_in_use, closing(statuses(folder, plan, {"MAVProxy": self._links}, systems)) as coming:
            status = next(coming)
        self.scene = plan, frozenset(status.served_by_masts).union(*(uav.served for uav in status.uavs))
        watch.say_statuses([status])

    def stop(self) -> None:
        if process := self._process:
            process.terminate()

    def _source(self, word: str | None) -> Path:
        if source := Path(word).expanduser() if word else self._folder:
            return source
        raise InputError("there is no plan yet; name its folder")

    def _open(self, folder: Path) -> "Plan":
        from planner.plan_file import load_plan

        plan = load_plan(folder)
        if self._folder and folder.resolve() != self._folder.resolve():
            self._systems = {}
        self._folder, self.scene = folder, (plan, None)
        return plan

    def _pad_options(self, *, with_altitude: bool) -> list[str]:
        from hoverlink.mavproxy.pads import standing_places

        with self._links() as links:
            try:
                places = standing_places(links)
            except LinkError as error:
                raise LinkError(f"{error}; or give --home LAT,LON") from None
        options = []
        for system, place in places.items():
            if not place:
                raise CheckError(f"vehicle {system} does not know where it is; wait for a fix, or give --home LAT,LON")
            terminal.say(f"The pad of vehicle {system} is {place.lat:.7f},{place.lon:.7f}, at {place.alt_m:.1f} m")
            # A terrain file knows the ground's height better than GNSS does.
            altitude = f",{place.alt_m:.2f}" if with_altitude else ""
            options.append(f"--pad={place.lat:.7f},{place.lon:.7f}{altitude}")
        return options

    def _uploaded_systems(self, plan: "Plan") -> dict[int, int] | None:
        """Where the missions went, once all have gone. A vehicle that has since fallen silent keeps its place."""
        return dict(self._systems) if self._systems.keys() == {sortie.aircraft for sortie in plan.rota} else None

    def _systems_by_pad(self, plan: "Plan", only: int | None = None) -> dict[int, int]:
        from hoverlink.mavproxy.pads import standing_places, systems_by_pad

        with self._links() as links:
            return systems_by_pad(plan, standing_places(links), only)

    def _run(self, job: str, words: list[str]) -> None:
        """In a thread, the search would hold Python's lock for seconds at a time, and so stop MAVProxy's telemetry."""
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "hoverlink", job, *words],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        ) as self._process:
            for line in self._process.stdout or ():
                terminal.say(line.rstrip())
        if self._process.returncode:
            raise CheckError(f"exit status {self._process.returncode}")

    def _progress(self, stage: str, done: float | None) -> None:
        if stage.endswith("...") or time.monotonic() - self._said_at > _QUIET_S:
            self._said_at = time.monotonic()
            terminal.say(stage if done is None else f"{stage}: {done:.0%}")


def _vehicle_parser() -> _Parser:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("source", nargs="?")
    for flag in _CHOICE:
        parser.add_argument(flag, action="append")
    return parser
