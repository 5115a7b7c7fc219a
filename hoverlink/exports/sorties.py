"""A rota's sorties as columns, with the times that its crew must keep."""

import math
from collections import defaultdict
from typing import NamedTuple

from hoverlink.exports.tables import Table, flight_table
from planner.flight import Pose
from planner.plan import Plan
from planner.safety.rota import shifts_of
from planner.safety.trajectories import build_trajectories


class Roster(NamedTuple):
    """Times are whole seconds on the fleet's clock. Each is rounded to its safe side."""

    sorties: Table
    service_s: tuple[int, int]
    switch_on_s: int
    """How long before its start an aircraft must be switched on."""


def roster_of(plan: Plan) -> Roster | None:
    """None without relief. The windows are those that `check` judges, so they hold in wind and for late starts."""
    if not plan.sorties:
        return None
    from hoverlink.live.rota import BOOT_S, LOAD_BY_S  # slow to import

    sorties, settings = plan.sorties, plan.settings
    fleet = build_trajectories(plan.rota, plan.flight_site, settings)
    shifts = shifts_of(fleet, settings)
    relieves = {new: old for old, new in shifts.handovers()}
    from_s = {new: math.ceil(shifts.held_s[new][0]) for new in relieves}
    until_s = {new: math.floor(shifts.held_s[old][1]) for new, old in relieves.items()}
    down_s = dict(
        zip((s.id for s in fleet.sorties), (fleet.longest_s + settings.mission.start_tolerance_s).tolist(), strict=True)
    )
    first = {sortie.aircraft: sortie.id for sortie in sorted(sorties, key=lambda sortie: -sortie.flight.start_s)}
    figures = flight_table(plan, sorties)
    table = {
        "sortie": figures.pop("uav"),
        "aircraft": [sortie.aircraft for sortie in sorties],
        "station": [sortie.station_id for sortie in sorties],
        "pose": _pose_letters(plan),
        "upload_by_s": [
            None if s.id == first[s.aircraft] else math.floor(s.flight.start_s - LOAD_BY_S) for s in sorties
        ],
        "relieves_sortie": [relieves.get(sortie.id) for sortie in sorties],
        "handover_from_s": [from_s.get(sortie.id) for sortie in sorties],
        "handover_until_s": [until_s.get(sortie.id) for sortie in sorties],
        "land_by_s": [math.ceil(sortie.flight.start_s + down_s[sortie.id]) for sortie in sorties],
        **figures,
    }
    begins_s, ends_s = shifts.window_s
    return Roster(table, (math.ceil(begins_s), math.floor(ends_s)), 60 * math.ceil((LOAD_BY_S + BOOT_S) / 60))


def _pose_letters(plan: Plan) -> list[str]:
    """A station's first pose is A."""
    letters: dict[int, dict[Pose, str]] = defaultdict(dict)
    for sortie in plan.sorties:
        own = letters[sortie.station_id]
        own.setdefault(sortie.station, chr(ord("A") + len(own)))
    return [letters[sortie.station_id][sortie.station] for sortie in plan.sorties]
