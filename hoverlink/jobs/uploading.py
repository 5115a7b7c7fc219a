"""Send missions to vehicles, and fetch the ones that they hold."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from hoverlink.jobs.consigning import checked_system, from_plan
from mavlink_bridge.formats.clock_record import record_start
from mavlink_bridge.formats.mission_file import read_mission, write_mission
from mavlink_bridge.link.channel import Channel, Link
from mavlink_bridge.link.dronekit_channel import borrow_vehicle, connect_dronekit, followed_system
from mavlink_bridge.link.peer import find_vehicles
from mavlink_bridge.link.ports import parse_url
from mavlink_bridge.link.signing import signing_key
from mavlink_bridge.protocol.mission_types import Kind
from mavlink_bridge.upload.backup import as_mission, read_lists
from mavlink_bridge.upload.file_checks import check_file
from mavlink_bridge.upload.fleet_upload import Consignment, VehicleUpload, choose_vehicle, dispatch
from planner.errors import CheckError, InputError, LinkError
from planner.findings import Findings
from planner.progress import Progress, silent

BACKUPS = "hoverlink-backups"
_FAULTS_SHOWN = 5


@dataclass(frozen=True, slots=True)
class UploadResult:
    """One entry for each vehicle. A vehicle that was refused or failed is a result, not an exception."""

    vehicles: tuple[VehicleUpload, ...]
    warnings: tuple[str, ...]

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
    warnings: tuple[str, ...]


def upload(
    source: str | Path,
    connect: str | Sequence[str],
    *,
    uavs: Mapping[int, int] | Iterable[int] | None = None,
    start_at: str | datetime | None = None,
    sortie: int | None = None,
    via: str = "pymavlink",
    force: bool = False,
    key_file: str | Path | None = None,
    backups: str | Path = BACKUPS,
    progress: Progress = silent,
) -> UploadResult:
    """Upload a plan folder, or one mission file, over one or more links.

    `uavs` picks UAVs, or maps them to system ids; without it, UAV N of a plan goes to system N. Each vehicle is
    checked, its old mission is saved in `backups`, and the new one is read back. `force` overrides failed checks.

    With `start_at`, each mission waits on its pad for its own time on a clock that reads 0 then. It is a datetime with
    a zone, the same in ISO 8601, or text such as "+10min".

    With relief a UAV is an aircraft, and gets its first sortie. `sortie` loads a later one onto its aircraft, on the
    clock that the first upload recorded in the folder.
    """
    urls = [connect] if isinstance(connect, str) else list(dict.fromkeys(connect))
    if via not in ("pymavlink", "dronekit"):
        raise InputError(f"there is no way to upload called {via!r}; choose pymavlink or dronekit")
    if not [parse_url(url) for url in urls]:
        raise InputError("no link was given; name one, such as udpin:127.0.0.1:14550")
    key = signing_key(None if key_file is None else Path(key_file))
    consignments, warnings = prepare(Path(source), uavs, force=force, start_at=start_at, sortie=sortie)
    with ExitStack() as stack:
        channels: list[Channel] = []
        errors = []
        for url in urls:
            try:
                channels.append(stack.enter_context(_open(url, via, key)))
            except LinkError as error:
                errors.append(str(error))
        if not channels:
            raise LinkError("; ".join(errors))
        vehicles = dispatch(channels, consignments, force=force, backups=Path(backups), progress=progress)
    return UploadResult(vehicles, (*warnings, *errors, *keep_clock(Path(source), vehicles)))


def upload_with_dronekit(
    source: str | Path,
    vehicle: Any,
    *,
    uav: int | None = None,
    start_at: str | datetime | None = None,
    sortie: int | None = None,
    force: bool = False,
    backups: str | Path = BACKUPS,
    progress: Progress = silent,
) -> UploadResult:
    """Upload to the `dronekit.Vehicle` that a script already has, as `upload` does.

    From a plan folder it gets the mission of `uav`, or else of the UAV whose number is its system id.
    A `sortie` must be one of that UAV's.
    """
    with borrow_vehicle(vehicle) as channel:
        system = followed_system(vehicle)
        if not system:
            raise LinkError("DroneKit has not heard a vehicle yet; wait until dronekit.connect() has returned")
        systems = {system if uav is None else uav: system}
        consignments, warnings = prepare(Path(source), systems, force=force, start_at=start_at, sortie=sortie)
        vehicles = dispatch([channel], consignments, force=force, backups=Path(backups), progress=progress)
    return UploadResult(vehicles, (*warnings, *keep_clock(Path(source), vehicles)))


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
        if not (peer := choose_vehicle(peers, sysid, "--sysid")):
            raise LinkError(f"vehicle {sysid} was not heard, only {', '.join(str(other.system) for other in peers)}")
        lists = read_lists(peer, progress)
    held = as_mission(lists, peer)
    warnings = () if Kind.FENCE in lists else ("its fence, if it has one, cannot be read over this link",)
    return DownloadResult(peer.system, len(held.items), len(held.fence), write_mission(held, path), warnings)


def prepare(
    source: Path,
    uavs: Mapping[int, int] | Iterable[int] | None,
    *,
    force: bool,
    start_at: str | datetime | None = None,
    sortie: int | None = None,
) -> tuple[list[Consignment], tuple[str, ...]]:
    """What is to go to which system, and warnings about it. Everything that needs no vehicle is checked here."""
    systems = dict(uavs) if isinstance(uavs, Mapping) else {uav: uav for uav in uavs or ()}
    if uavs is not None and not systems:
        raise InputError("no UAV was chosen; name one, or leave the choice out to upload them all")
    found = Findings()
    if source.is_dir():
        consignments = from_plan(source, systems, start_at, sortie, found)
    elif sortie is not None:
        raise InputError(f"--sortie needs the folder of a plan with relief, and {source} is not a folder")
    elif start_at is None:
        consignments = _from_file(source, systems, found)
    else:
        raise InputError(f"--start-at needs a plan folder, which holds each vehicle's time, and {source} is not one")
    if found.faults and not force:
        shown = found.faults[:_FAULTS_SHOWN]
        if more := len(found.faults) - len(shown):
            shown.append(f"and {more} more")
        lines = "".join(f"\n  {fault}" for fault in shown)
        raise CheckError(f"{source} is not fit to fly, so nothing was sent (--force overrides this):{lines}")
    return consignments, (*found.warnings, *(f"overridden: {fault}" for fault in found.faults))


def keep_clock(source: Path, vehicles: Iterable[VehicleUpload]) -> list[str]:
    """Record the clock of a rota that has been loaded, for its later sorties. Returns warnings."""
    loaded = next((vehicle for vehicle in vehicles if vehicle.status == "uploaded" and vehicle.sortie), None)
    return record_start(source, loaded.plan_id, loaded.start_at) if loaded and loaded.plan_id else []


def _open(url: str, via: str, key: bytes | None) -> AbstractContextManager[Channel]:
    return connect_dronekit(url, key) if via == "dronekit" else Link(url, key=key)


def _from_file(path: Path, systems: dict[int, int], found: Findings) -> list[Consignment]:
    if path.name == "plan.json":
        raise InputError(f"{path} is not a mission file; to upload the plan, name its folder, {path.parent}")
    mission = read_mission(path)
    if not mission.items and not mission.fence:
        raise InputError(f"{path} holds no mission and no fence, so there is nothing to upload")
    if len(systems) > 1:
        raise InputError("vehicles that fly the same mission collide; give a file to one vehicle at a time")
    check_file(mission, found)
    if (plan_folder := path.absolute().parent.parent).joinpath("plan.json").is_file():
        found.warnings.append(f"a single file skips the plan's checks; to have them, upload {plan_folder} with --uav")
    system = next(map(checked_system, systems.values()), None)
    return [Consignment(mission, system)]
