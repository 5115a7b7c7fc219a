"""Send missions to vehicles, and fetch the ones that they hold."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from hoverlink.folder import reading
from mavlink_bridge.formats.clock_record import record_start
from mavlink_bridge.formats.mission_file import write_mission
from mavlink_bridge.link.channel import Channel, Link
from mavlink_bridge.link.dronekit_channel import borrow_vehicle, connect_dronekit, followed_system
from mavlink_bridge.link.peer import find_vehicles, hail
from mavlink_bridge.link.ports import parse_url
from mavlink_bridge.link.signing import signing_key
from mavlink_bridge.protocol.mission_types import Kind
from mavlink_bridge.systems import Choice, as_systems, checked_system
from mavlink_bridge.upload.backup import as_mission, read_lists
from mavlink_bridge.upload.fleet_upload import VehicleUpload, choose_vehicle, dispatch, unread_fence
from mavlink_bridge.upload.preparation import Upload, assign, from_file, from_plan, stop_for
from planner.errors import InputError, LinkError
from planner.findings import Finding, Findings, about
from planner.plan_file import load_plan
from planner.progress import Progress, silent
from planner.wording import option

BACKUPS = "hoverlink-backups"
_SAID_AGAIN = ("shared-airspace", "airspace-lost", "stale-card", "older-heights")  # of the warnings of `check`


@dataclass(frozen=True, slots=True)
class UploadResult:
    """One entry for each vehicle. A vehicle that was refused or failed is a result, not an exception."""

    vehicles: tuple[VehicleUpload, ...]
    warnings: tuple[Finding, ...]

    @property
    def passed(self) -> bool:
        return all(vehicle.status == "uploaded" for vehicle in self.vehicles)


@dataclass(frozen=True, slots=True)
class DownloadResult:
    """`items` does not count the home row."""

    sysid: int
    items: int
    fence_items: int
    files: tuple[Path, ...]
    warnings: tuple[Finding, ...]


def upload(
    source: str | Path,
    connect: str | Sequence[str],
    *,
    aircraft: Choice = None,
    uavs: Choice = None,
    start_at: str | datetime | None = None,
    sortie: int | None = None,
    via: str = "pymavlink",
    force: bool = False,
    key_file: str | Path | None = None,
    backups: str | Path = BACKUPS,
    progress: Progress = silent,
) -> UploadResult:
    """Upload a plan folder, or one mission file, over one or more links.

    `aircraft` picks some, or maps them to system ids; without it, aircraft N goes to system N. `uavs` is the same. Each
    vehicle is checked, its old mission is saved in `backups`, and the new one is read back. `force` overrides checks.

    With `start_at`, each mission waits on its pad for its own time on a clock that reads 0 then. It is a datetime with
    a zone, the same in ISO 8601, or text such as "+10min".

    Each aircraft gets its first sortie. `sortie` loads a later one, on the clock that was recorded in the folder.
    Where each flight has its own airspace, some may be given a new time while the rest fly.
    """
    urls = [connect] if isinstance(connect, str) else list(dict.fromkeys(connect))
    if via not in ("pymavlink", "dronekit"):
        raise InputError(f"there is no way to upload called {via!r}; choose pymavlink or dronekit")
    if not [parse_url(url) for url in urls]:
        raise InputError("no link was given; name one, such as udpin:127.0.0.1:14560")
    key = signing_key(None if key_file is None else Path(key_file))
    systems = as_systems(aircraft, uavs)
    uploads, warnings = prepare(Path(source), systems, force=force, start_at=start_at, sortie=sortie)
    with ExitStack() as stack:
        channels: list[Channel] = []
        errors = []
        for url in urls:
            try:
                channels.append(stack.enter_context(_open(url, via, key)))
            except LinkError as error:
                errors.append(Finding("link-failed", str(error), about("link", url)))
        if not channels:
            raise LinkError("; ".join(errors))
        vehicles = dispatch(channels, uploads, force=force, backups=Path(backups), progress=progress)
    return conclude(Path(source), vehicles, *warnings, *errors)


def upload_with_dronekit(
    source: str | Path,
    vehicle: Any,
    *,
    aircraft: int | None = None,
    uav: int | None = None,
    start_at: str | datetime | None = None,
    sortie: int | None = None,
    force: bool = False,
    backups: str | Path = BACKUPS,
    progress: Progress = silent,
) -> UploadResult:
    """Upload to the `dronekit.Vehicle` that a script already has, as `upload` does.

    From a plan folder it gets a sortie of `aircraft` (or `uav`), or else of the one whose number is its system id.
    """
    with borrow_vehicle(vehicle) as channel:
        system = followed_system(vehicle)
        if not system:
            raise LinkError("DroneKit has not heard a vehicle yet; wait until dronekit.connect() has returned")
        systems = {number: system for number in (aircraft, uav) if number is not None} or {system: system}
        if len(systems) > 1:
            raise InputError(f"{option('aircraft')} and {option('uav')} are the same choice; give one of them")
        uploads, warnings = prepare(Path(source), systems, force=force, start_at=start_at, sortie=sortie)
        vehicles = dispatch([channel], uploads, force=force, backups=Path(backups), progress=progress)
    return conclude(Path(source), vehicles, *warnings)


def download(
    connect: str,
    output: str | Path,
    *,
    sysid: int | None = None,
    key_file: str | Path | None = None,
    progress: Progress = silent,
) -> DownloadResult:
    """Save a vehicle's mission and fence: as QGroundControl's format if `output` ends in .plan, else as text."""
    path = Path(output)
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path} cannot be written; name a file in a folder that exists, such as old.plan")
    wanted = [] if sysid is None else [checked_system(sysid)]
    with Link(connect, key=signing_key(None if key_file is None else Path(key_file))) as link:
        progress("Listening for vehicles", None)
        peers = find_vehicles([link], wanted)
        if not (peer := choose_vehicle(peers, sysid, "sysid")):
            raise LinkError(f"vehicle {sysid} was not heard, only {', '.join(str(other.system) for other in peers)}")
        hail([peer])
        lists = read_lists(peer, progress)
    held = as_mission(lists, peer)
    warnings = () if Kind.FENCE in lists else (unread_fence(peer.system),)
    return DownloadResult(peer.system, len(held.items), len(held.fence), write_mission(held, path), warnings)


def prepare(
    source: Path,
    systems: dict[int, int] | None,
    *,
    force: bool,
    start_at: str | datetime | None = None,
    sortie: int | None = None,
) -> tuple[list[Upload], tuple[Finding, ...]]:
    """What is to go to which system, and warnings about it. `systems` is by aircraft."""
    found = Findings()
    if source.is_dir():
        from hoverlink.jobs.checking import judge_missions  # slow to import, and a single file has no use for it

        with reading(source):
            plan = load_plan(source)
            parts = assign(source, plan, systems or {}, start_at, sortie)
            verdict, rota = judge_missions(source, plan, silent)
            found.faults += verdict.faults
            found.warnings += [warning for warning in verdict.warnings if warning.code in _SAID_AGAIN]
            uploads = from_plan(source, parts, rota, found, own_airspace=verdict.own_airspace)
    elif sortie is None and start_at is None:
        uploads = [from_file(source, systems or {}, found)]
    else:
        keyword = "start_at" if sortie is None else "sortie"
        raise InputError(f"{option(keyword)} needs a plan folder, which holds the sorties, and {source} is not one")
    return uploads, (*found.warnings, *stop_for(found.faults, force=force))


def conclude(source: Path, vehicles: tuple[VehicleUpload, ...], *warnings: Finding) -> UploadResult:
    """The result. The clock that the sorties were loaded on is recorded for the later ones."""
    loaded = next((vehicle for vehicle in vehicles if vehicle.status == "uploaded" and vehicle.sortie), None)
    delays_s = {
        each.sortie: round((each.leaves_at - each.start_at).total_seconds()) - (each.start_s or 0)
        for each in vehicles
        if each.sortie and each.leaves_at and each.start_at
    }
    unrecorded = record_start(source, loaded.plan_id, loaded.start_at, delays_s) if loaded and loaded.plan_id else []
    return UploadResult(vehicles, (*warnings, *unrecorded))


def _open(url: str, via: str, key: bytes | None) -> AbstractContextManager[Channel]:
    return connect_dronekit(url, key) if via == "dronekit" else Link(url, key=key)
