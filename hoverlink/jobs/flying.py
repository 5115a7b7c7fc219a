"""Fly a plan folder in a simulator, and start or install simulators."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from flight_judge.flown.judge import judge
from flight_judge.flown.verdict import Verdict
from hoverlink.report import write_report
from mavlink_bridge.link.channel import Link
from mavlink_bridge.upload.parameters import needed_parameters, route_of
from planner.compiled import watch_compiling
from planner.errors import CheckError, InputError
from planner.geodesy import GeoPoint
from planner.plan import Plan
from planner.plan_file import load_plan
from planner.progress import Progress, silent
from planner.views import Uav
from sitl.conditions import CALM, FASTEST, Wind, checked_speedup, mount_parameters
from sitl.flight import results
from sitl.flight.attach import attach, fly_attached
from sitl.flight.fleet_run import fly_fleet
from sitl.flight.sortie import Sortie, read_sortie, system_id
from sitl.launch import simulators

MAX_STANDING = 64


def fly(
    folder: str | Path,
    *,
    sim: str = "auto",
    uavs: Iterable[int] = (),
    speedup: float | None = None,
    wind: tuple[float, float] | None = None,
    connect: str | None = None,
    progress: Progress = silent,
) -> Verdict:
    """Fly the mission files as they are now, and judge the telemetry. Logs and the verdict go into `folder`/flight.

    `sim` is "auto", "ardupilot" or "builtin"; `connect` is the URL of a simulator that is already running. `uavs`
    chooses part of the fleet, or with relief some stations. `wind` is metres per second and the bearing that it blows
    from. With no `speedup`, our own simulators run as fast as they can.
    """
    folder = Path(folder)
    air = Wind(*wind) if wind else None
    speedup = None if speedup is None else checked_speedup(speedup)
    if connect is not None and sim != "auto":
        raise InputError("--connect uses the simulator that is running there; leave out --sim")
    plan = load_plan(folder)
    with watch_compiling(progress):
        stations = [uav.id for uav in _chosen(plan.uavs, uavs)]
        sorties, grounded = _read_sorties(folder, plan, set(stations))
        results.require_room(folder, (sortie.uav for sortie in sorties))
        if connect is None:
            kind, air = simulators.choose(sim), air or CALM
            _clear_results(folder, plan)
            outcomes = fly_fleet(
                kind, sorties, plan.settings.vehicle, folder, speedup=speedup or FASTEST, wind=air, progress=progress
            )
        else:
            progress(f"Checking the simulator on {connect}...", None)
            with Link(connect) as link:
                vehicles = attach(link, sorties, plan.settings.vehicle)
                _clear_results(folder, plan)
                outcomes = [
                    fly_attached(vehicle, sortie, folder, speedup=speedup, wind=air, progress=progress)
                    for vehicle, sortie in zip(vehicles, sorties, strict=True)
                ]
        verdict = judge(plan, sorties, outcomes, air, progress, stations=stations, grounded=grounded)
        results.save_verdict(folder, verdict)
        write_report(plan, folder, verdict)
    return verdict


@dataclass(frozen=True, slots=True)
class StandingVehicle:
    uav: int
    sysid: int
    url: str
    pad: GeoPoint


@dataclass(frozen=True, slots=True)
class StandingFleet:
    """Simulated vehicles on their pads. `check` raises a `LinkError` once one has crashed or stalled."""

    simulator: str
    vehicles: tuple[StandingVehicle, ...]
    check: Callable[[], None] = field(repr=False)


@contextmanager
def start_simulators(
    folder: str | Path,
    *,
    sim: str = "auto",
    uavs: Iterable[int] = (),
    speedup: float = 1.0,
    wind: tuple[float, float] | None = None,
    progress: Progress = silent,
) -> Iterator[StandingFleet]:
    """The plan's vehicles, with the parameters that it needs and no mission, until the block ends."""
    plan = load_plan(Path(folder))
    first_sorties = {uav.aircraft: uav for uav in reversed(plan.missions)}
    chosen = _chosen([first_sorties[aircraft] for aircraft in sorted(first_sorties)], uavs)
    fleet = {system_id(uav): uav for uav in chosen}
    if len(chosen) > MAX_STANDING:
        raise InputError(f"{len(chosen)} simulators are too many at once; choose up to {MAX_STANDING} with --uav N")
    if len(fleet) < len(chosen):
        raise InputError("UAVs whose numbers differ by a multiple of 255 share a system id; start them apart")
    kind = simulators.choose(sim)
    with simulators.start(
        kind,
        {sysid: uav.flight.pad for sysid, uav in fleet.items()},
        speedup=speedup,
        wind=Wind(*wind) if wind else CALM,
        parameters=mount_parameters(plan.settings.vehicle),
        own_parameters={sysid: needed_parameters(plan, uav) for sysid, uav in fleet.items()},
        routes={
            sysid: [place for each in plan.missions if each.aircraft == uav.aircraft for place in route_of(each.flight)]
            for sysid, uav in fleet.items()
        },
        on_time=speedup == 1,
        progress=progress,
    ) as urls:
        vehicles = tuple(
            StandingVehicle(uav.aircraft, sysid, urls[sysid], uav.flight.pad) for sysid, uav in fleet.items()
        )
        yield StandingFleet(kind, vehicles, urls.check)


def _chosen(fleet: Sequence[Uav], numbers: Iterable[int]) -> list[Uav]:
    wanted = set(numbers)
    if not fleet:
        raise InputError("the plan has no UAV to fly; its report says why no user is covered")
    if unknown := wanted - {uav.aircraft for uav in fleet}:
        raise InputError(f"the plan has no UAV {min(unknown)}; choose from 1 to {len(fleet)}")
    return [uav for uav in fleet if uav.aircraft in wanted or not wanted]


def _read_sorties(folder: Path, plan: Plan, stations: set[int]) -> tuple[list[Sortie], list[str]]:
    """The flights to these stations, and why any other cannot be flown. A rota goes on without such a sortie."""
    sorties, grounded = [], []
    for uav in plan.missions:
        try:
            if uav.station_id in stations:
                sorties.append(read_sortie(folder, plan, uav))
        except CheckError as error:
            if not plan.sorties:
                raise
            grounded.append(f"{uav.name} was not flown: {error}")
    if not sorties:
        raise CheckError(grounded[0] if grounded else "the plan has no sortie to those stations; plan again")
    return sorties, grounded


def _clear_results(folder: Path, plan: Plan) -> None:
    """If this flight does not finish, neither the folder nor its report shows an earlier one in its place."""
    flown_before = results.verdict_path(folder).exists()
    try:
        results.discard(folder)
        (folder / "flight").mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write into {folder / 'flight'}: {error.strerror}; fly a copy of the folder") from None
    if flown_before:
        write_report(plan, folder, None)
