"""From a plan folder to what each vehicle is to get: which flight, and on which clock."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from mavlink_bridge.formats.clock_record import CLOCK_RECORD, recorded_start
from mavlink_bridge.formats.plan_folder import read_missions
from mavlink_bridge.mission.timed_start import as_option, is_from_now, leaving_at, parse_start
from mavlink_bridge.upload.checks.clock import TIME_TO_ARM
from mavlink_bridge.upload.checks.inspection import Assignment
from mavlink_bridge.upload.fleet_upload import Consignment
from mavlink_bridge.upload.held_start import Planned
from mavlink_bridge.upload.parameters import best_return, flights_by_aircraft
from planner.errors import InputError
from planner.findings import Findings
from planner.plan import Plan
from planner.plan_file import load_plan
from planner.vehicle.timing import longest_flight_s
from planner.views import Uav

_MAX_SYSID = 255
_LEAST_TOLERANCE_BY_HAND_S = 3


def from_plan(
    folder: Path, systems: dict[int, int], start_at: str | datetime | None, sortie: int | None, found: Findings
) -> list[Consignment]:
    """`systems` is by aircraft. Each gets its first flight, unless a `sortie` is named."""
    from hoverlink.jobs.checking import check

    now = datetime.now(UTC)
    zero = None if start_at is None else parse_start(start_at, now)
    plan = load_plan(folder)
    if not plan.uavs:
        raise InputError(f"the plan in {folder} has no UAV, so there is nothing to upload")
    recorded = recorded_start(folder, plan.id) if plan.sorties else None
    chosen = {aircraft: flights[0] for aircraft, flights in flights_by_aircraft(plan).items()}
    joins = False
    if sortie is None:
        systems = _checked_choice(systems, list(chosen))
        if zero and len(systems) < len(chosen):
            too_soon = zero - now < TIME_TO_ARM and not (plan.sorties and zero <= now)
            found.warnings.append(
                "this start may be too soon for the other UAVs; give the whole fleet a later --start-at"
                if too_soon
                else f"the other UAVs must be given the very same time: {as_option(zero)}"
            )
    else:
        uav = chosen_sortie(plan, sortie, systems)
        chosen, joins, zero = {uav.aircraft: uav}, uav.id != uav.station_id, zero or recorded
        systems = _checked_choice(systems, list(chosen))
        if joins and is_from_now(start_at):
            cure = f"leave it out, to use {as_option(recorded)}" if recorded else "give the fleet's --start-at in full"
            raise InputError(f"--start-at {start_at} would put {uav.name} on a second clock; {cure}")
        if not zero:
            found.warnings.append(
                f"no clock is recorded in {folder}, so {uav.name} is loaded for a start by hand: it TAKES OFF AT ONCE "
                "when it is armed and in Auto. If the fleet is on the clock, upload again with its --start-at"
            )
    checked = check(folder)
    found.faults += checked.faults
    if not zero and needs_the_clock(plan):
        tolerance_s = plan.settings.mission.start_tolerance_s
        # Release 0.1.0 had no start on the clock, and uploaded such plans.
        (found.faults if plan.planned_on else found.warnings).append(
            f"each start must be within {tolerance_s:g} s of its time, which no crew can keep by hand; give "
            f"--start-at, or plan again with a start_tolerance_s of {_LEAST_TOLERANCE_BY_HAND_S} or more"
        )
    returns, read = dict(checked.returns), read_missions(folder, plan)  # of the missions as they are now
    flights = {uav.id: read[uav.id].flight or uav.flight for uav in plan.missions}
    fleet = {
        uav.id: Planned(uav, read[uav.id].current.mission, timedelta(seconds=flights[uav.id].start_s))
        for uav in plan.missions
    }
    rival = None
    if recorded and recorded != zero and (joins or recorded <= now) and now < recorded + _length(plan):
        rival = (
            f"the service in {folder} is on the clock of {as_option(recorded)}, and not every aircraft would be "
            f"reloaded; give that time. If it is wrong, or was called off, delete {folder / CLOCK_RECORD}"
        )
    consignments = []
    for aircraft, system in systems.items():
        uav = chosen[aircraft]
        failsafe = returns.get(uav.id) or best_return(plan, uav)
        part = Assignment(plan, aircraft, flights[uav.id], failsafe, zero, uav if uav.duty else None, joins)
        mission = fleet[uav.id].mission
        if part.leaves_at:
            mission = leaving_at(mission, part.leaves_at)
        consignments.append(Consignment(mission, system, part, fleet, rival))
        found.warnings += read[uav.id].warnings
    return consignments


def needs_the_clock(plan: Plan) -> bool:
    """Whether its starts must be more punctual than a crew can be."""
    return len(plan.missions) > 1 and plan.settings.mission.start_tolerance_s < _LEAST_TOLERANCE_BY_HAND_S


def chosen_sortie(plan: Plan, number: int, systems: dict[int, int]) -> Uav:
    """The sortie that `--sortie` names, if it agrees with any `--uav`."""
    if not plan.sorties:
        raise InputError("this plan has no relief, so each UAV flies once; leave out --sortie, and choose with --uav")
    if not (uav := next((each for each in plan.sorties if each.id == number), None)):
        raise InputError(f"the plan has no sortie {number!r}; it has 1 to {len(plan.sorties)}")
    if others := systems.keys() - {uav.aircraft}:
        raise InputError(
            f"{uav.name} is flown by UAV {uav.aircraft}, not UAV {min(others)}; "
            f"leave out --uav, or write --uav {uav.aircraft}=SYSID if that aircraft has another system id"
        )
    return uav


def checked_system(system: int) -> int:
    if not isinstance(system, int) or not 1 <= system <= _MAX_SYSID:
        raise InputError(f"{system!r} is not a system id, which is 1 to {_MAX_SYSID}")
    return system


def _length(plan: Plan) -> timedelta:
    """From the clock's zero until the last aircraft is sure to be down."""
    last = [flights[-1].flight for flights in flights_by_aircraft(plan).values()]
    return timedelta(seconds=max(flight.start_s + longest_flight_s(flight, plan.settings) for flight in last))


def _checked_choice(systems: dict[int, int], fleet: list[int]) -> dict[int, int]:
    """The system for each chosen UAV. With no choice, UAV N goes to system N."""
    if not systems and max(fleet) > _MAX_SYSID:
        raise InputError(f"the plan has {len(fleet)} UAVs and system ids end at 255; choose some with --uav N=SYSID")
    taken: dict[int, int] = {}
    for number, system in systems.items():
        if number not in fleet:
            raise InputError(f"the plan has no UAV {number}; it has {min(fleet)} to {max(fleet)}")
        if taken.setdefault(checked_system(system), number) != number:
            raise InputError(f"UAVs {taken[system]} and {number} cannot both go to system {system}")
    return systems or {number: number for number in fleet}
