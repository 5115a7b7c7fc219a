"""The times that a crew must keep. They are those that `check` judges, so they hold in wind and for late starts."""

import math
from typing import NamedTuple

from flight_judge.live.rota import BOOT_S, LOAD_BY_S
from planner.plan import Plan
from planner.safety.rota import shifts_of
from planner.safety.trajectories import build_trajectories
from planner.vehicle.unreached import failsafe_delay_s

SWITCH_ON_S = 60 * math.ceil((LOAD_BY_S + BOOT_S) / 60)
"""How long before its start an aircraft must be switched on."""


class Roster(NamedTuple):
    """Times on the fleet's clock are whole seconds, each rounded to its safe side. Lists follow `Plan.rota`."""

    deadlines: dict[str, list[int | None]]
    longest_flight_s: list[float]
    service_s: tuple[int, int]
    unreached_by_s: list[int]
    """When each is sure to be down if nobody can reach it, even after a failsafe."""


def roster_of(plan: Plan) -> Roster:
    rota, settings = plan.rota, plan.settings
    longest_s: dict[int, float] = {}
    relieves, from_s, until_s, service_s = {}, {}, {}, (0, 0)
    if rota:
        fleet = build_trajectories(rota, plan.flight_site, settings)
        shifts = shifts_of(fleet, settings)
        longest_s = dict(zip((sortie.id for sortie in fleet.sorties), fleet.longest_s.tolist(), strict=True))
        service_s = math.ceil(shifts.window_s[0]), math.floor(shifts.window_s[1])
        for old, new in shifts.handovers():
            relieves[new] = old
            from_s[new], until_s[new] = math.ceil(shifts.held_s[new][0]), math.floor(shifts.held_s[old][1])
    later = [sortie for aircraft in plan.fleet for sortie in plan.sorties_of(aircraft.id)[1:]]
    late_s = settings.mission.start_tolerance_s
    land_by_s = {sortie.id: math.ceil(sortie.flight.start_s + late_s + longest_s[sortie.id]) for sortie in rota}
    by_sortie = {
        "upload_by_s": {sortie.id: math.floor(sortie.flight.start_s - LOAD_BY_S) for sortie in later},
        "relieves_sortie": relieves,
        "handover_from_s": from_s,
        "handover_until_s": until_s,
        "land_by_s": land_by_s,
    }
    deadlines = {name: [values.get(sortie.id) for sortie in rota] for name, values in by_sortie.items()}
    unreached_by_s = [land_by_s[sortie.id] + failsafe_delay_s(sortie.flight, settings) for sortie in rota]
    return Roster(deadlines, [longest_s[sortie.id] for sortie in rota], service_s, unreached_by_s)
