"""What each vehicle is to get, and on which clock. Everything that needs no vehicle is checked here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from mavlink_bridge.formats.clock_record import CLOCK_RECORD, recorded_start
from mavlink_bridge.formats.mission_file import read_mission
from mavlink_bridge.formats.plan_folder import has_handovers, read_missions
from mavlink_bridge.mission.items import Mission
from mavlink_bridge.mission.timed_start import as_option, is_from_now, leaving_at, parse_start
from mavlink_bridge.systems import checked_system, choose_systems
from mavlink_bridge.upload.checks.clock import LEAST_TOLERANCE_BY_HAND_S, TIME_TO_ARM, needs_the_clock
from mavlink_bridge.upload.checks.inspection import Assignment
from mavlink_bridge.upload.file_checks import check_file
from mavlink_bridge.upload.held_start import Planned
from mavlink_bridge.upload.turns import clash, times_matter
from planner.errors import CheckError, InputError
from planner.findings import Finding, Findings, about
from planner.flight import Sortie
from planner.plain_text import Lines
from planner.plan import Plan
from planner.vehicle.timing import longest_flight_s
from planner.wording import clock, option

_FAULTS_SHOWN = 5


@dataclass(frozen=True)
class Upload:
    """A mission and the system that it is for; None for the only vehicle there is."""

    mission: Mission
    system: int | None
    part: Assignment | None = None
    """Its place in a plan, if it has one."""
    rota: Sequence[Planned] = ()
    """Every sortie of that plan, whether it is being loaded or not."""
    rival_clock: Finding | None = None
    """Another clock that the plan's aircraft were put on. It stands unless all are reloaded."""

    @property
    def aircraft(self) -> int | None:
        return self.part.sortie.aircraft if self.part else None


class StoppedError(CheckError):
    """Some `faults` stopped the whole upload."""

    faults: Sequence[Finding] = ()


def stop_for(faults: Sequence[Finding], *, force: bool) -> list[Finding]:
    """Raise if there is any fault. With `force`, they come back as warnings."""
    if force or not faults:
        return [fault.after("overridden: ") for fault in faults]
    lines = [f"nothing was sent ({option('force', True)} overrides this):", *faults[:_FAULTS_SHOWN]]
    if len(faults) > _FAULTS_SHOWN:
        lines.append(f"and {len(faults) - _FAULTS_SHOWN} more")
    error = StoppedError(Lines(lines[0], *(f"  {line}" for line in lines[1:])))
    error.faults = faults
    raise error


def from_file(path: Path, systems: dict[int, int], found: Findings) -> Upload:
    if path.name == "plan.json":
        raise InputError(f"{path} is not a mission file; to upload the plan, name its folder, {path.parent}")
    mission = read_mission(path)
    if not mission.items and not mission.fence:
        raise InputError(f"{path} holds no mission and no fence, so there is nothing to upload")
    if len(systems) > 1:
        raise InputError("vehicles that fly the same mission collide; give a file to one vehicle at a time")
    check_file(mission, found, about("file", str(path)))
    if (folder := path.absolute().parent.parent).joinpath("plan.json").is_file():
        remedy = f"to have them, upload {folder} with {option('aircraft')}"
        found.warn("checks-skipped", "a single file skips the plan's checks", about("file", str(path)), remedy)
    return Upload(mission, next(map(checked_system, systems.values()), None))


def assign(
    folder: Path, plan: Plan, systems: dict[int, int], start_at: str | datetime | None, number: int | None
) -> dict[int, Assignment]:
    """By system id. Each chosen aircraft gets its first sortie, unless the `number` of one is given."""
    zero = None if start_at is None else parse_start(start_at, datetime.now(UTC))
    recorded = recorded_start(folder, plan.id)
    if number is None:
        chosen = choose_systems(plan, systems or None)
        firsts = {system: plan.sorties_of(aircraft)[0] for aircraft, system in chosen.items()}
        return {system: Assignment(plan, sortie, zero, recorded=recorded) for system, sortie in firsts.items()}
    sortie = chosen_sortie(plan, number, systems)
    if zero and not sortie.is_first and is_from_now(start_at):
        if not (plan.own_airspace and recorded):
            cure = f"leave it out, to use {as_option(recorded)}" if recorded else "give the fleet's time in full"
            raise InputError(f"{option('start_at', start_at)} would put {sortie.name} on a second clock; {cure}")
        zero -= timedelta(seconds=sortie.flight.start_s)  # a later sortie is itself to leave then
    (system,) = choose_systems(plan, systems or [sortie.aircraft]).values()
    return {system: Assignment(plan, sortie, zero or recorded, by_number=True, recorded=recorded)}


def chosen_sortie(plan: Plan, number: int, aircraft: Iterable[int] = ()) -> Sortie:
    """The sortie with a number, if it agrees with any choice of aircraft."""
    if not (sortie := next((each for each in plan.rota if each.id == number), None)):
        raise InputError(f"the plan has no sortie {number!r}; it has 1 to {len(plan.rota)}")
    if others := set(aircraft) - {sortie.aircraft}:
        raise InputError(
            f"{sortie.name} is flown by aircraft {sortie.aircraft}, not {min(others)}; choose no aircraft, "
            f"or write {option('aircraft', {sortie.aircraft: 'SYSID'})} if that one has another system id"
        )
    return sortie


def from_plan(
    folder: Path, parts: dict[int, Assignment], checked: Sequence[Sortie], found: Findings, *, own_airspace: bool
) -> list[Upload]:
    """The uploads of the missions as they are now. `checked` has the sorties, and `own_airspace` their verdict."""
    first = next(iter(parts.values()))
    plan, own_airspace = first.plan, own_airspace and first.plan.own_airspace
    sorties = {sortie.id: sortie for sortie in (*plan.rota, *checked)}
    files = read_missions(folder, plan)
    rota = {number: Planned(sortie, files[number].current.mission) for number, sortie in sorties.items()}
    rival = _rival_clock(folder, first)
    is_partial = len(parts) < len({sortie.aircraft for sortie in plan.rota}) or first.joins
    new_time = first.start_at if rival and own_airspace and is_partial else None
    if not new_time:
        _check_start(first, len(parts), found)
    uploads = []
    for system, planned in parts.items():
        sortie, mission = rota[planned.sortie.id]
        part = replace(planned, sortie=sortie, as_checked=tuple(sorties.values()), own_airspace=own_airspace)
        if new_time and part.recorded:
            part = replace(part, start_at=part.recorded, late=new_time - part.recorded)
            _check_new_time(part, found)
        if part.leaves_at:
            mission = leaving_at(mission, part.leaves_at)
        binds = times_matter(part) and not new_time
        uploads.append(Upload(mission, system, part, tuple(rota.values()), rival if binds else None))
        found.warnings += files[sortie.id].warnings
    return uploads


def _check_new_time(part: Assignment, found: Findings) -> None:
    """With its own airspace, one sortie may leave out of step while the fleet's clock runs on."""
    sortie, late_s = part.sortie, part.late.total_seconds()
    text = f"{sortie.name} would leave {clock(abs(late_s))} {'after' if late_s > 0 else 'before'} its time"
    if other := clash(part, sortie, part.late):
        text += f", and may be in the airspace of {other.name}"
        remedy = f"keep nearer to its time, or let its station go without it. For a later one, give {option('sortie')}"
        found.fault("turn-lost", text, about("sortie", sortie.id), remedy)
    else:
        text += ". The fleet stays apart and keeps its clock, but the service will not be as planned"
        found.warn("own-time", text, about("sortie", sortie.id))


def _check_start(part: Assignment, loaded: int, found: Findings) -> None:
    plan, zero, now = part.plan, part.start_at, datetime.now(UTC)
    subject = about("parameter", "start_at")
    if zero and not part.by_number and loaded < len({sortie.aircraft for sortie in plan.rota}):
        if zero - now < TIME_TO_ARM and not (zero <= now and has_handovers(plan)):
            remedy = f"give the whole fleet a later {option('start_at')}"
            found.warn("start-too-soon", "this start may be too soon for the other aircraft", subject, remedy)
        else:
            text = "the other aircraft need the same time"
            if not plan.own_airspace:
                text += ", or they MAY COLLIDE, so do not arm this one while another flies by an earlier time"
            found.warn("part-of-fleet", text, subject, f"give {as_option(zero)}")
    if not zero and part.by_number:
        text = f"no clock is recorded, so {part.sortie.name} TAKES OFF AT ONCE when its aircraft is armed and in Auto"
        remedy = f"if the fleet is on the clock, upload again with its {option('start_at')}"
        found.warn("no-clock-recorded", text, about("sortie", part.sortie.id), remedy)
    if not zero and needs_the_clock(plan):
        text = f"no crew can start each sortie by hand within {plan.settings.mission.start_tolerance_s:g} s of its time"
        remedy = f"give {option('start_at')}, or plan with a start_tolerance_s of {LEAST_TOLERANCE_BY_HAND_S} or more"
        # Release 0.1.0 had no start on the clock, and uploaded such plans.
        (found.fault if plan.planned_on else found.warn)("needs-the-clock", text, subject, remedy)


def _rival_clock(folder: Path, part: Assignment) -> Finding | None:
    """The recorded clock, if it is not this upload's and an aircraft may still fly by it."""
    plan, recorded, now = part.plan, part.recorded, datetime.now(UTC)
    if not recorded or recorded == part.start_at or (now < recorded and not part.joins):
        return None
    lasts = {sortie.aircraft: plan.sorties_of(sortie.aircraft)[-1].flight for sortie in plan.rota}
    length_s = max(flight.start_s + longest_flight_s(flight, plan.settings) for flight in lasts.values())
    if now >= recorded + timedelta(seconds=length_s):
        return None
    text = f"the service in {folder} is on another clock, and not every aircraft would be reloaded"
    anew = f"Only if every aircraft is on the ground and disarmed, delete {folder / CLOCK_RECORD} to begin anew"
    remedy = f"give {as_option(recorded)}. {anew}"
    return Finding("rival-clock", text, about("file", CLOCK_RECORD), remedy)
