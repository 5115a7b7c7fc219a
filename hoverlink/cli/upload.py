"""`hoverlink upload` and `hoverlink download`."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hoverlink.cli import terminal
from planner.errors import InputError
from planner.wording import clock

if TYPE_CHECKING:
    from hoverlink.jobs.uploading import UploadResult
    from mavlink_bridge.upload.fleet_upload import VehicleUpload

_URL_HELP = "A link, such as udpin:127.0.0.1:14550, tcp:127.0.0.1:5760, /dev/ttyUSB0,57600 or COM3,57600."
_KeyFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Sign with the key in this file: 64 hex digits or a passphrase. Or set HOVERLINK_SIGNING_KEY.",
    ),
]
COLUMNS = ("UAV", "system", "link", "result", "on the vehicle")


def upload(
    source: Annotated[Path, typer.Argument(metavar="DIR|FILE", help="A plan folder, or a .waypoints or .plan file.")],
    connect: Annotated[list[str], typer.Option(metavar="URL", help=f"{_URL_HELP} Repeat for several.")],
    uav: Annotated[
        list[str] | None,
        typer.Option(metavar="N[=SYSID]", help="Only this UAV, to system N or SYSID. Repeat for several."),
    ] = None,
    start_at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Start on the clock: each armed vehicle leaves at its own time after this one. "
            "Write +10min, or ISO 8601 with a zone, such as 2031-05-04T14:30Z.",
        ),
    ] = None,
    sortie: Annotated[
        int | None,
        typer.Option(metavar="N", help="With relief: load this sortie onto its aircraft, on the fleet's clock."),
    ] = None,
    via: Annotated[str, typer.Option(metavar="pymavlink|dronekit", help="What opens the link.")] = "pymavlink",
    force: Annotated[bool, typer.Option("--force", help="Upload even if the plan or a vehicle fails a check.")] = False,
    key_file: _KeyFile = None,
    backups: Annotated[Path, typer.Option(metavar="DIR", help="Where old missions are saved.")] = Path(
        "hoverlink-backups"
    ),
    json: terminal.JsonFlag = False,
) -> None:
    """Send missions and fences to vehicles, and read them back.

    It checks each vehicle first, and saves what it held. It never arms, changes mode or sets a parameter.

    Example: hoverlink upload plan --connect /dev/ttyUSB0,57600 --start-at +10min
    """
    from hoverlink.jobs import uploading

    systems = parse_uavs(uav or ())
    try:
        with terminal.progress() as progress:
            result = uploading.upload(
                source,
                connect,
                uavs=systems,
                start_at=start_at,
                sortie=sortie,
                via=via,
                force=force,
                key_file=key_file,
                backups=backups,
                progress=progress,
            )
    except KeyboardInterrupt as interrupt:
        for note in getattr(interrupt, "__notes__", ()):
            terminal.warn(note, "interrupted")
        raise typer.Exit(130) from None

    for label, text in remarks(result):
        terminal.warn(text, label, "red" if label == "error" else "yellow")
    if json:
        vehicles = [_as_json(vehicle) for vehicle in result.vehicles]
        terminal.say_json({"passed": result.passed, "vehicles": vehicles, "warnings": result.warnings})
    else:
        terminal.say_table(COLUMNS, table_rows(result))
        shared = [*(("--key-file", key_file) if key_file else ()), *(("--via", via) if via != "pymavlink" else ())]
        links = [word for url in connect for word in ("--connect", url)]
        for line in advice(
            result,
            lambda v: _upload_command(v.backup, v.link, v.sysid, key_file),
            terminal.command("upload", source, *links, *shared),
        ):
            terminal.say(line)
    if not result.passed:
        raise typer.Exit(3 if any(vehicle.status == "failed" for vehicle in result.vehicles) else 1)


def download(
    connect: Annotated[str, typer.Option(metavar="URL", help=_URL_HELP)],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .plan or .waypoints file to write.")
    ],
    sysid: Annotated[int | None, typer.Option(metavar="N", help="Which vehicle, if the link has several.")] = None,
    key_file: _KeyFile = None,
    json: terminal.JsonFlag = False,
) -> None:
    """Save the mission and fence that a vehicle holds.

    Example: hoverlink download --connect udpin:127.0.0.1:14550 -o old.plan
    """
    from hoverlink.jobs import uploading

    with terminal.progress() as progress:
        result = uploading.download(connect, output, sysid=sysid, key_file=key_file, progress=progress)
    for warning in result.warnings:
        terminal.warn(warning)
    files = [str(path) for path in result.files]
    if json:
        terminal.say_json(dataclasses.asdict(result) | {"files": files})
        return
    terminal.say(
        f"Vehicle {result.sysid} holds {result.items} items and {result.fence_items} fence points, "
        f"saved in {' and '.join(files)}."
    )
    if result.items:
        terminal.say(f"To send it back: {_upload_command(output, connect, result.sysid, key_file)}")


def parse_uavs(choices: Iterable[str]) -> dict[int, int] | None:
    """System ids by UAV, from `--uav` options.

    >>> parse_uavs(["2", "3=17"])
    {2: 2, 3: 17}
    """
    systems: dict[int, int] = {}
    for choice in choices:
        if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*(?:=\s*([0-9]{1,9})\s*)?", choice)):
            raise InputError(f"--uav {choice[:40]} is not a UAV's number; write 3, or 3=17 to send it to system 17")
        uav, system = int(match[1]), int(match[2] or match[1])
        if systems.setdefault(uav, system) != system:
            raise InputError(f"UAV {uav} is given to two vehicles, which would collide; choose one")
    return systems or None


def table_rows(result: "UploadResult") -> list[tuple[object, ...]]:
    return [(v.uav or "-", v.sysid, v.link or "-", v.status, v.holds) for v in result.vehicles]


def remarks(result: "UploadResult") -> Iterator[tuple[str, str]]:
    """Each warning and error, with its label."""
    for warning in result.warnings:
        yield "warning", warning
    for vehicle in result.vehicles:
        for label, texts in (("warning", vehicle.warnings), ("error", vehicle.problems)):
            for text in texts:
                named = text.startswith(f"vehicle {vehicle.sysid} ")
                yield label, text if named else f"vehicle {vehicle.sysid}: {text}"


def advice(
    result: "UploadResult", put_back: Callable[["VehicleUpload"], str], again: str = "hoverlink upload"
) -> Iterator[str]:
    """What to do next. `put_back` gives the command that sends a vehicle its backup, and `again` begins the one
    that loads another sortie.
    """
    from mavlink_bridge.upload.parameters import with_unit

    for vehicle in result.vehicles:
        if vehicle.parameters_to_set:
            settings = (f"{name} {with_unit(name, value)}" for name, value in vehicle.parameters_to_set.items())
            yield f"Set on vehicle {vehicle.sysid}, with your ground station: {', '.join(settings)}"
        if vehicle.backup and vehicle.intact:
            yield f"What vehicle {vehicle.sysid} held is saved in {vehicle.backup}"
        elif vehicle.backup:
            yield f"To put back what vehicle {vehicle.sysid} held: {put_back(vehicle)}"
    loaded = [vehicle for vehicle in result.vehicles if vehicle.status == "uploaded"]
    if loaded and loaded[0].plan_id:
        yield f"This is plan {loaded[0].plan_id}. Each flight card must show the same."
    yield from _timetable(loaded)
    yield from _next_sorties(loaded, again)
    yield from _next_steps(result, loaded)


def _timetable(loaded: list["VehicleUpload"]) -> Iterator[str]:
    if not loaded:
        return
    if loaded[0].leaves_at:
        yield "Once it is armed and in Auto, each vehicle TAKES OFF BY ITSELF at its time:"
    elif loaded[0].start_s is not None:
        within = f"within {loaded[0].start_tolerance_s:g} s"
        yield f"The plan holds only if each mission starts {within} of its time, on a clock that all crews share:"
    else:
        return
    for when, together in groupby(sorted(loaded, key=lambda vehicle: vehicle.start_s or 0), key=_start_text):
        yield f"  {when}  {', '.join(map(_name, together))}"


def _name(vehicle: "VehicleUpload") -> str:
    name = f"UAV {vehicle.uav}" if vehicle.sysid == vehicle.uav else f"UAV {vehicle.uav} (vehicle {vehicle.sysid})"
    return f"{name} on sortie {vehicle.sortie}" if vehicle.sortie else name


def _next_sorties(loaded: list["VehicleUpload"], again: str) -> Iterator[str]:
    from mavlink_bridge.mission.timed_start import as_option

    if loaded and loaded[0].sortie and loaded[0].start_at:
        yield f"The fleet's clock is {as_option(loaded[0].start_at)}. Another copy of the folder needs that too."
        yield f"Write on every card that the fleet's clock reads 0:00:00 at {loaded[0].start_at:%H:%M:%S} UTC."
    for vehicle in loaded:
        if vehicle.next_start_s is not None:
            when = _time_text(vehicle.start_at, vehicle.next_start_s)
            system = "" if vehicle.sysid == vehicle.uav else f" --uav {vehicle.uav}={vehicle.sysid}"
            yield f"UAV {vehicle.uav} then flies sortie {vehicle.next_sortie}, at {when}. After its battery swap:"
            yield f"  {again} --sortie {vehicle.next_sortie}{system}"
        elif vehicle.sortie:
            yield f"Sortie {vehicle.sortie} is the last for UAV {vehicle.uav}."


def _start_text(vehicle: "VehicleUpload") -> str:
    return (
        _time_text(vehicle.start_at, vehicle.start_s or 0)
        if vehicle.start_s is not None
        else _moment(vehicle.leaves_at)
    )


def _time_text(zero: datetime | None, start_s: int) -> str:
    return _moment(zero + timedelta(seconds=start_s)) if zero else clock(start_s)


def _moment(moment: datetime | None) -> str:
    if not moment:
        return clock(0)
    local = moment.astimezone()
    if local.utcoffset():
        return f"{moment:%H:%M:%S} UTC ({local:%H:%M:%S} local time)"
    return f"{moment:%H:%M:%S} UTC"


def _next_steps(result: "UploadResult", loaded: list["VehicleUpload"]) -> Iterator[str]:
    zero = loaded[0].start_at if loaded else None
    in_service = bool(zero and loaded[0].sortie and zero <= datetime.now(UTC))
    if result.passed and zero:
        yield "Next: before its time, arm each vehicle in Loiter with the throttle down, and then switch it to Auto."
        yield "To call it off: switch to Loiter with the throttle down, and then disarm."
        yield "If one misses its time, do not launch it late: call it off, and " + (
            "load its next sortie, if it has one." if loaded[0].sortie else "upload again."
        )
    elif result.passed:
        when = " at its time" if loaded and loaded[0].start_s is not None else ""
        yield f"Next: arm each vehicle in Loiter with the throttle down, and switch it to Auto{when}."
    else:
        if not loaded and any(vehicle.sortie and vehicle.status == "refused" for vehicle in result.vehicles):
            yield "Next: do as the refusal says."
        elif any(vehicle.status == "refused" for vehicle in result.vehicles):
            yield "Next: mend what was refused and upload again. --force uploads in spite of it."
        else:
            yield "Next: mend what failed and upload again."
        if zero and in_service:
            yield f"Give the rest --start-at {zero:%Y-%m-%dT%H:%M:%SZ}, with --sortie for any whose time has passed."
        elif zero and _is_too_soon(result, zero):
            yield "That start is too soon for the rest. Give the whole fleet a later --start-at."
        elif zero:
            yield f"Give the rest --start-at {zero:%Y-%m-%dT%H:%M:%SZ}, or give the whole fleet a new time."


def _is_too_soon(result: "UploadResult", zero: datetime) -> bool:
    """By a vehicle's own clock when it was checked, or by this computer's now."""
    from mavlink_bridge.upload.checks.clock import NO_TIME_TO_ARM, TIME_TO_ARM

    refused = any(NO_TIME_TO_ARM in problem for vehicle in result.vehicles for problem in vehicle.problems)
    return refused or zero - datetime.now(UTC) < TIME_TO_ARM


def _as_json(vehicle: "VehicleUpload") -> dict[str, object]:
    fields = dataclasses.asdict(vehicle)
    for name, value in fields.items():
        if isinstance(value, datetime):
            fields[name] = value.isoformat()
        elif isinstance(value, Path):
            fields[name] = str(value)
    return fields


def _upload_command(path: Path | None, link: str | None, sysid: int, key_file: Path | None) -> str:
    signing = ("--key-file", key_file) if key_file else ()
    return terminal.command("upload", path, "--connect", link, "--uav", sysid, *signing)
