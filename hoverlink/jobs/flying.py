"""Fly a plan folder in a simulator, and start or install simulators."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from flight_judge.expected import Expected, read_rota
from flight_judge.flown.verdict import Verdict
from hoverlink.folder import folder_path, locked
from hoverlink.report import write_report
from mavlink_bridge.formats.plan_folder import has_handovers
from mavlink_bridge.link.channel import Link
from mavlink_bridge.systems import Choice, choose_systems
from planner.compiled import watch_compiling
from planner.errors import CheckError, InputError
from planner.findings import about
from planner.flight import Sortie
from planner.geodesy import GeoPoint
from planner.plan import Plan
from planner.plan_file import load_plan
from planner.progress import Progress, silent
from planner.wording import option
from sitl.conditions import CALM, FASTEST, Wind, checked_speedup, mount_parameters, sensor_errors, system_id
from sitl.crew_parameters import crew_parameters
from sitl.flight import results
from sitl.flight.attach import attach, fly_attached
from sitl.flight.fleet_run import fly_fleet
from sitl.flight.mishaps import parse_mishaps
from sitl.flight.outcomes import Outcome, judge_outcomes
from sitl.launch import simulators

MAX_STANDING = 64


def fly(
    folder: str | Path,
    *,
    sim: str = "auto",
    aircraft: Choice = None,
    uavs: Iterable[int] = (),
    speedup: float | None = None,
    wind: tuple[float, float] | None = None,
    connect: str | None = None,
    gnss_offset: tuple[float, float] | None = None,
    compass_error: float = 0.0,
    baro_drift: float = 0.0,
    mishaps: str | Iterable[str] = (),
    progress: Progress = silent,
) -> Verdict:
    """Fly the mission files as they are now, and judge the telemetry. Logs and the verdict go into `folder`/flight.

    `sim` is "auto", "ardupilot" or "builtin"; `connect` is the URL of a simulator that is already running. `aircraft`
    chooses airframes, or maps them to system ids; `uavs` chooses stations. `wind` is metres per second and the bearing
    that it blows from. With no `speedup`, our own simulators run as fast as they can.

    The sensors can be made to read wrong: `gnss_offset` is metres and a bearing, `compass_error` is degrees, and
    `baro_drift` is metres a minute. `mishaps` are such as "link@300", "battery@300:2" and "recall@400": the kind, the
    seconds on the fleet's clock, and the aircraft if it is only one.
    """
    folder = folder_path(folder)
    air = None if wind is None else Wind(*wind)
    speedup = None if speedup is None else checked_speedup(speedup)
    sensors = sensor_errors(gnss_offset, compass_error, baro_drift)
    if connect is not None and sim != "auto":
        raise InputError(f"{option('connect')} uses the simulator that is running there; leave out {option('sim')}")
    with locked(folder), watch_compiling(progress):
        plan = load_plan(folder)
        if plan.unrouted:
            who = about("station", *(station.id for station in plan.unrouted))
            raise CheckError(f"the plan has no route to {who}, and so cannot be flown; its report says what to change")
        if plan.masts and not plan.rota and aircraft is None and not uavs:
            _clear_results(folder, plan)
            return _concluded(folder, plan, judge_outcomes(plan, {}, None, progress))
        chosen, systems = _choose_sorties(plan, aircraft, set(uavs))
        sorties, unread = read_rota(folder, plan, chosen)
        if unread and not (sorties and has_handovers(plan)):  # other sorties may yet hold its station for a time
            raise CheckError(next(iter(unread.values())))
        rehearsed = parse_mishaps(mishaps, systems)
        if connect is not None and (sensors or rehearsed):
            raise InputError(
                f"mishaps and sensor errors need Hoverlink's own simulators; leave out {option('connect')}"
            )
        outcomes: dict[Expected, Outcome | None] = dict.fromkeys(sorties)
        sorties = [each for each in sorties if not any(mishap.calls_off(each.sortie) for mishap in rehearsed)]
        if not sorties:
            raise InputError(f"{option('mishaps')} calls off every chosen sortie before its start; give a later time")
        parameters = {each: crew_parameters(folder, plan, each.planned) for each in sorties}
        results.require_room(folder, chosen)
        if connect is None:
            kind, air = simulators.choose(sim), air or CALM
            _clear_results(folder, plan)
            flown = fly_fleet(
                kind,
                sorties,
                systems,
                folder,
                speedup=speedup or FASTEST,
                wind=air,
                progress=progress,
                sensors=sensors,
                mishaps=rehearsed,
            )
        else:
            progress(f"Checking the simulator on {connect}...", None)
            with Link(connect) as link:
                vehicles = attach(link, sorties, systems)
                _clear_results(folder, plan)
                flown = [
                    fly_attached(each, folder, parameters[each.expected], speedup=speedup, wind=air, progress=progress)
                    for each in vehicles
                ]
        outcomes.update(zip(sorties, flown, strict=True))
        verdict = judge_outcomes(plan, outcomes, air, progress, unread, mishaps=rehearsed, sensors=sensors)
        return _concluded(folder, plan, verdict)


def _concluded(folder: Path, plan: Plan, verdict: Verdict) -> Verdict:
    results.save_verdict(folder, verdict)
    write_report(plan, folder, verdict)
    return verdict


@dataclass(frozen=True, slots=True)
class StandingVehicle:
    uav: int
    """The aircraft's number."""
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
    aircraft: Choice = None,
    uavs: Iterable[int] = (),
    speedup: float = 1.0,
    wind: tuple[float, float] | None = None,
    logs: str | Path | None = None,
    progress: Progress = silent,
) -> Iterator[StandingFleet]:
    """The plan's vehicles, each with its parameter file loaded and no mission, until the block ends.

    ArduCopter writes its DataFlash logs into `logs`, in a folder for each aircraft.
    """
    plan = load_plan(folder_path(folder))
    older = {number: system_id(number) for number in uavs} or None
    if aircraft is None and older is None and len(plan.fleet) > MAX_STANDING:
        raise InputError(f"the plan has too many aircraft; choose up to {MAX_STANDING} with {option('aircraft')}")
    fleet = {sysid: plan.sorties_of(number) for number, sysid in sorted(choose_systems(plan, aircraft, older).items())}
    if len(fleet) > MAX_STANDING:
        raise InputError(f"{len(fleet)} simulators are too many at once; choose up to {MAX_STANDING}")
    pads = {sysid: own[0].flight.pad for sysid, own in fleet.items()}
    kind = simulators.choose(sim)
    cards = None if logs is None else {sysid: _card(logs, own[0].aircraft, kind) for sysid, own in fleet.items()}
    with simulators.start(
        kind,
        pads,
        speedup=speedup,
        wind=CALM if wind is None else Wind(*wind),
        parameters=mount_parameters(plan.settings.vehicle),
        own_parameters={sysid: crew_parameters(Path(folder), plan, own[0]) for sysid, own in fleet.items()},
        routes={sysid: [place for sortie in own for place in sortie.flight.route] for sysid, own in fleet.items()},
        on_time=speedup == 1,
        cards=cards,
        progress=progress,
    ) as urls:
        vehicles = (StandingVehicle(own[0].aircraft, sysid, urls[sysid], pads[sysid]) for sysid, own in fleet.items())
        yield StandingFleet(kind, tuple(vehicles), urls.check)


def _card(logs: str | Path, aircraft: int, kind: simulators.Kind) -> Path:
    if kind != "ardupilot":
        raise InputError(f"the built-in copter writes no log; leave out {option('logs')}, or use ArduPilot's simulator")
    card = folder_path(logs) / f"aircraft-{aircraft:03}"
    try:
        card.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {card}: {error.strerror}; give another folder as {option('logs')}") from None
    return card


def _choose_sorties(plan: Plan, aircraft: Choice, stations: set[int]) -> tuple[list[Sortie], dict[int, int]]:
    """The sorties to fly, and by aircraft, their system ids."""
    if not plan.rota:
        raise InputError("the plan has no sortie to fly; its report says why")
    if aircraft is not None and stations:
        raise InputError(f"{option('aircraft')} chooses aircraft and {option('uavs')} stations; give one of them")
    if aircraft is not None:
        systems = choose_systems(plan, aircraft)
        return [sortie for sortie in plan.rota if sortie.aircraft in systems], systems
    flown_to = {sortie.station for sortie in plan.rota}
    if unknown := stations - flown_to:
        raise InputError(f"the plan has no sortie to station {min(unknown)}; choose from 1 to {max(flown_to)}")
    chosen = [sortie for sortie in plan.rota if sortie.station in (stations or flown_to)]
    return chosen, {sortie.aircraft: system_id(sortie.aircraft) for sortie in chosen}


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
