"""`hoverlink upload` and `hoverlink download`."""

import dataclasses
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hoverlink.cli import terminal
from hoverlink.cli.aircraft_options import AircraftOption, UavOption, parse_aircraft
from planner.findings import Finding, findings_json
from planner.wording import clock

if TYPE_CHECKING:
    from hoverlink.jobs.uploading import UploadResult
    from mavlink_bridge.upload.fleet_upload import VehicleUpload

_URL_HELP = "A link, such as udpin:127.0.0.1:14560, tcp:127.0.0.1:5760, /dev/ttyUSB0,57600 or COM3,57600."
_KeyFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Sign with the key in this file: 64 hex digits or a passphrase. Or set HOVERLINK_SIGNING_KEY.",
    ),
]
COLUMNS = ("aircraft", "system", "link", "result", "on the vehicle")


def upload(
    source: Annotated[Path, typer.Argument(metavar="DIR|FILE", help="A plan folder, or a .waypoints or .plan file.")],
    connect: Annotated[list[str], typer.Option(metavar="URL", help=f"{_URL_HELP} Repeat for several.")],
    aircraft: AircraftOption = None,
    uav: UavOption = None,
    start_at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Start on the clock: each armed vehicle leaves at its own time after this one. "
            "Write +10min, or ISO 8601 with a zone, such as 2031-05-04T14:30Z. "
            "With a later --sortie that has its own airspace, +10min is when that one leaves.",
        ),
    ] = None,
    sortie: Annotated[int | None, typer.Option(metavar="N", help="Load this sortie, on the fleet's clock.")] = None,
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

    try:
        with terminal.progress() as progress:
            result = uploading.upload(
                source,
                connect,
                aircraft=parse_aircraft(aircraft, uav),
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

    errors, warnings = remarks(result)
    for warning in warnings:
        terminal.warn(warning)
    for error in errors:
        terminal.warn(error, "error", "red")
    if json:
        vehicles = [_as_json(vehicle) for vehicle in result.vehicles]
        keys = {"passed": result.passed, "vehicles": vehicles, "warnings": result.warnings}
        terminal.say_json(keys | {"findings": findings_json(errors, warnings)})
    else:
        terminal.say_table(COLUMNS, table_rows(result))
        shared = [*(("--key-file", key_file) if key_file else ()), *(("--via", via) if via != "pymavlink" else ())]
        links = [word for url in connect for word in ("--connect", url)]
        again = terminal.command("upload", source, *links, *shared)
        for line in advice(result, lambda v: _upload_command(v.backup, v.link, v.sysid, key_file), again):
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

    Example: hoverlink download --connect udpin:127.0.0.1:14560 -o old.plan
    """
    from hoverlink.jobs import uploading

    with terminal.progress() as progress:
        result = uploading.download(connect, output, sysid=sysid, key_file=key_file, progress=progress)
    for warning in result.warnings:
        terminal.warn(warning)
    files = [str(path) for path in result.files]
    if json:
        terminal.say_json(dataclasses.asdict(result) | {"files": files, "findings": findings_json((), result.warnings)})
        return
    terminal.say(
        f"Vehicle {result.sysid} holds {result.items} items and {result.fence_items} fence points, "
        f"saved in {' and '.join(files)}."
    )
    if result.items:
        terminal.say(f"To send it back: {_upload_command(output, connect, result.sysid, key_file)}")


def table_rows(result: "UploadResult") -> list[tuple[object, ...]]:
    return [(v.uav or "-", v.sysid, v.link or "-", v.status, v.holds) for v in result.vehicles]


def remarks(result: "UploadResult") -> tuple[list[Finding], list[Finding]]:
    """Every error and every warning, each after the name of the vehicle that it was found on."""
    errors = [each.after(f"{_name(v)}: ") for v in result.vehicles for each in v.problems]
    warnings = [each.after(f"{_name(v)}: ") for v in result.vehicles for each in v.warnings]
    return errors, [*result.warnings, *warnings]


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
    yield from _how_to_launch(loaded[0]) if result.passed else _how_to_mend(result, loaded)


def _timetable(loaded: list["VehicleUpload"]) -> Iterator[str]:
    zero = loaded[0].start_at
    if zero:
        yield "Once it is armed and in Auto, each aircraft TAKES OFF BY ITSELF at its time:"
    elif loaded[0].start_s is not None:
        within = f"within {loaded[0].start_tolerance_s:g} s"
        yield f"The plan holds only if each mission starts {within} of its time, on a clock that all crews share:"
    else:
        return
    in_order = sorted(loaded, key=lambda vehicle: vehicle.start_s or 0)
    for (start_s, leaves_at), together in groupby(in_order, key=lambda v: (v.start_s or 0, v.leaves_at)):
        names = (f"{_name(v)} on sortie {v.sortie}" if v.sortie else _name(v) for v in together)
        yield f"  {_moment(leaves_at) if leaves_at else clock(start_s)}  {', '.join(names)}"


def _name(vehicle: "VehicleUpload") -> str:
    if not vehicle.uav:
        return f"vehicle {vehicle.sysid}"
    return f"aircraft {vehicle.uav}" + ("" if vehicle.sysid == vehicle.uav else f" (vehicle {vehicle.sysid})")


def _next_sorties(loaded: list["VehicleUpload"], again: str) -> Iterator[str]:
    zero = loaded[0].start_at
    if zero and loaded[0].sortie:
        yield f"The fleet's clock is --start-at {zero:%Y-%m-%dT%H:%M:%SZ}. Another copy of the folder needs that too."
        yield f"Write on every card that the fleet's clock reads 0:00:00 at {zero:%H:%M:%S} UTC."
    for vehicle in loaded:
        if (start_s := vehicle.next_start_s) is not None:
            when = _moment(zero + timedelta(seconds=start_s)) if zero else clock(start_s)
            system = "" if vehicle.sysid == vehicle.uav else f" --aircraft {vehicle.uav}={vehicle.sysid}"
            yield f"Aircraft {vehicle.uav} then flies sortie {vehicle.next_sortie}, at {when}. After its battery swap:"
            yield f"  {again} --sortie {vehicle.next_sortie}{system}"
        elif vehicle.sortie:
            yield f"Sortie {vehicle.sortie} is the last for aircraft {vehicle.uav}."


def _moment(moment: datetime) -> str:
    local = moment.astimezone()
    if local.utcoffset():
        return f"{moment:%H:%M:%S} UTC ({local:%H:%M:%S} local time)"
    return f"{moment:%H:%M:%S} UTC"


def _how_to_launch(first: "VehicleUpload") -> Iterator[str]:
    if first.start_at:
        yield "Next: before its time, arm each vehicle in Loiter with the throttle down, and then switch it to Auto."
        yield "To call it off: disarm it, and then switch to Loiter. `hoverlink recall` does that for the fleet."
        yield "If one disarms on its pad or misses its time, do not arm it again: in Auto it would take off at once."
        yield "Switch it to Loiter, and upload to it again."
    else:
        when = "" if first.start_s is None else " at its time"
        yield f"Next: arm each vehicle in Loiter with the throttle down, and switch it to Auto{when}."
    yield "Once a return has begun, never switch back to Auto: it would fly straight, through whatever is in the way."


def _how_to_mend(result: "UploadResult", loaded: list["VehicleUpload"]) -> Iterator[str]:
    from mavlink_bridge.upload.checks.clock import TIME_TO_ARM

    codes = {problem.code for vehicle in result.vehicles for problem in vehicle.problems}
    if codes & {"out-of-turn", "no-time-to-arm"}:
        yield "Next: do as the refusal says."
    elif any(vehicle.status == "refused" for vehicle in result.vehicles):
        yield "Next: mend what was refused and upload again."
    else:
        yield "Next: mend what failed and upload again."
    if not loaded or not (zero := loaded[0].start_at):
        return
    left, same = zero - datetime.now(UTC), f"Give the rest --start-at {zero:%Y-%m-%dT%H:%M:%SZ}"
    if left <= timedelta(0):
        yield f"{same}. One whose time has passed can only fly a later --sortie, if it has one."
    elif "no-time-to-arm" in codes or left < TIME_TO_ARM:
        yield "That start is too soon for the rest. Before any takes off, give the whole fleet a later --start-at."
    else:
        yield f"{same}, or before any takes off, give the whole fleet a new time."


def _as_json(vehicle: "VehicleUpload") -> dict[str, object]:
    fields = dataclasses.asdict(vehicle)
    for name, value in fields.items():
        if isinstance(value, datetime):
            fields[name] = value.isoformat()
        elif isinstance(value, Path):
            fields[name] = str(value)
    return fields | {"aircraft": vehicle.uav, "findings": findings_json(vehicle.problems, vehicle.warnings)}


def _upload_command(path: Path | None, link: str | None, sysid: int, key_file: Path | None) -> str:
    signing = ("--key-file", key_file) if key_file else ()
    return terminal.command("upload", path, "--connect", link, "--aircraft", sysid, *signing)
