"""Judge a plan folder by its mission files as they are now."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from mavlink_bridge.formats.plan_folder import read_missions, stray_missions
from planner.arrays import Floats
from planner.compiled import watch_compiling
from planner.coverage import judge_stations, link_faults
from planner.flight import Flight, Return, Station
from planner.network import Service
from planner.plan import Plan, Uav
from planner.plan_file import load_plan
from planner.progress import Progress, silent
from planner.safety import Safety, judge_fleet
from planner.safety.rota import longest_s


@dataclass(frozen=True, slots=True)
class CheckResult:
    """What the missions would do. A figure is None where there is nothing to measure."""

    passed: bool
    uavs: int
    users_total: int
    users_planned: int
    users_covered: int
    """Of the planned users, those whom the missions still serve through the hover error."""
    min_snr_db: float | None
    min_separation_m: float | None
    service_s: float
    longest_flight_s: float
    raised_returns: tuple[tuple[int, float | None], ...]
    """UAVs whose routes need a higher failsafe return than planned, each with that height, or None if none is safe."""
    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    returns: tuple[tuple[int, Return], ...] = ()
    """Each UAV's id, and the best failsafe return from its mission as it is now."""
    common_rate_mbit_per_s: float | None = None
    """What all the planned users can have at once."""
    bottleneck: str | None = None
    longest_gap_s: float = 0.0
    """The longest part of `service_min` in which some planned user is not sure to be served."""
    aircraft: int = 0
    sorties: int = 0
    """0 without relief. With it, `raised_returns` and `returns` are by sortie."""
    area_share_served: float | None = None
    """Of a plan with areas, whose cells count among the users here."""


def check(folder: str | Path, *, progress: Progress = silent) -> CheckResult:
    """Recompute coverage and safety from the mission files. No stored verdict is trusted."""
    folder = Path(folder)
    plan = load_plan(folder)
    with watch_compiling(progress):
        progress("Reading the missions", None)
        missions = read_missions(folder, plan)
        flights = {uav: flight for uav, files in missions.items() if (flight := files.flight)}
        progress("Judging coverage and safety", None)
        safety = judge_fleet(flights, plan.users, plan.flight_site, plan.settings, plan.rota)
        sound, astray = _sorties_on_target(plan, flights)
        service = plan.service_among((uav.station_id, flights[uav.id].station) for uav in sound)
        gaps_s = _longest_gaps_s(plan, service, safety, sound)
    faults = [fault for files in missions.values() for fault in files.faults]
    faults += stray_missions(folder, plan)
    if not plan.uavs:
        faults.append("the plan has no UAV; its report says why no user is covered")
    faults += [*astray, *service.faults, *safety.faults]
    # A stored height may be too low because the route was edited, or because an older release gave it.
    raised = tuple(
        (uav.id, way.safe_height_m)
        for uav in plan.missions
        if uav.return_height_m is not None and (way := safety.returns.get(uav.id))
        if way.hazard or way.height_m > uav.return_height_m
    )
    stale_cards = [
        f"{'sortie' if plan.sorties else 'UAV'} {uav}: the return height on its flight card is out of date; its route "
        + ("has no safe return height" if height_m is None else f"needs {height_m:g} m")
        for uav, height_m in raised
    ]
    served = gaps_s == 0 if plan.sorties else service.served
    snr_db = service.links.snr_db[np.isfinite(service.links.snr_db)]
    common_rate, bottleneck = service.common_rate or (None, None)
    return CheckResult(
        passed=not faults,
        uavs=len(plan.uavs),
        users_total=len(plan.users),
        users_planned=plan.covered,
        users_covered=int(served.sum()),
        min_snr_db=round(float(snr_db.min()), 2) if len(snr_db) else None,
        min_separation_m=None if safety.min_separation_m is None else round(safety.min_separation_m, 2),
        service_s=round(safety.service_s, 1),
        longest_flight_s=round(safety.longest_flight_s, 1),
        common_rate_mbit_per_s=None if common_rate is None else round(common_rate, 2),
        bottleneck=bottleneck,
        longest_gap_s=math.ceil(10 * gaps_s.max(initial=0)) / 10,
        aircraft=plan.aircraft,
        area_share_served=plan.share_served(served=plan.by_user(served)) if plan.areas else None,
        sorties=len(plan.sorties),
        raised_returns=raised,
        returns=tuple(safety.returns.items()),
        faults=tuple(faults),
        warnings=(
            *(warning for files in missions.values() for warning in files.warnings),
            *safety.warnings,
            *stale_cards,
        ),
    )


def _sorties_on_target(plan: Plan, flights: Mapping[int, Flight]) -> tuple[list[Uav], list[str]]:
    """The flights to judge as a network, and a fault for each sortie that is left out as its beam misses a user."""
    flown = [uav for uav in plan.missions if uav.id in flights]
    if not plan.sorties:
        return flown, []

    @cache  # a station has few poses, however many sorties fly to it
    def missed(station: Station, ids: tuple[str, ...]) -> list[tuple[int, str]]:
        links, rows = judge_stations([station], [ids], plan.users, plan.site, plan.settings), plan.users.rows(ids)
        return [(rows[link], str(links.fault(link))) for link in np.flatnonzero(~links.covered).tolist()]

    judged = [(uav, missed(flights[uav.id].station, uav.users)) for uav in flown]
    failed = ((uav.name, row, why) for uav, misses in judged for row, why in misses)
    return [uav for uav, misses in judged if not misses], link_faults(failed, plan.users)


def _longest_gaps_s(plan: Plan, service: Service, safety: Safety, sound: list[Uav]) -> Floats:
    """For each planned link. A user has no service while any station on its way to the gateway is empty."""
    wanted_s = 60.0 * plan.settings.mission.service_min
    gaps_s = np.full(len(plan.uavs), max(wanted_s - safety.service_s, 0.0))
    if shifts := safety.shifts:
        empty = [shifts.gaps(s.id for s in sound if s.station_id == uav.id) for uav in plan.uavs]
        ways = service.backhaul.ways if service.backhaul else [[row] for row in range(len(plan.uavs))]
        gaps_s[:] = [longest_s(shifts.window_s, [gap for row in way for gap in empty[row]]) for way in ways]
    return np.where(service.served, gaps_s[service.own], wanted_s)
