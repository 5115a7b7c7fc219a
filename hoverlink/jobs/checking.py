"""Judge a plan folder by its mission files as they are now."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mavlink_bridge.formats.plan_folder import read_missions, stray_missions
from planner.compiled import watch_compiling
from planner.coverage import pose_rows
from planner.flight import Return
from planner.plan_file import load_plan
from planner.progress import Progress, silent
from planner.safety import judge_fleet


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


def check(folder: str | Path, *, progress: Progress = silent) -> CheckResult:
    """Recompute coverage and safety from the mission files. No stored verdict is trusted."""
    folder = Path(folder)
    plan = load_plan(folder)
    with watch_compiling(progress):
        progress("Reading the missions", None)
        missions = read_missions(folder, plan)
        flights = {uav: flight for uav, files in missions.items() if (flight := files.flight)}
        progress("Judging coverage and safety", None)
        poses = np.full((len(plan.uavs), 5), np.nan)
        poses[[uav - 1 for uav in flights]] = pose_rows([flight.station for flight in flights.values()])
        service = plan.service_at(poses)
        safety = judge_fleet(flights, plan.users, plan.flight_site, plan.settings)
    faults = [fault for files in missions.values() for fault in files.faults]
    faults += stray_missions(folder, plan)
    if not plan.uavs:
        faults.append("the plan has no UAV; its report says why no user is covered")
    faults += [*service.faults, *safety.faults]
    # A stored height may be too low because the route was edited, or because an older release gave it.
    raised = tuple(
        (uav.id, way.safe_height_m)
        for uav in plan.uavs
        if uav.return_height_m is not None and (way := safety.returns.get(uav.id))
        if way.hazard or way.height_m > uav.return_height_m
    )
    stale_cards = [
        f"UAV {uav}: the return height on its flight card is out of date; its route "
        + ("has no safe return height" if height_m is None else f"needs {height_m:g} m")
        for uav, height_m in raised
    ]
    snr_db = service.links.snr_db[np.isfinite(service.links.snr_db)]
    common_rate, bottleneck = service.common_rate or (None, None)
    return CheckResult(
        passed=not faults,
        uavs=len(plan.uavs),
        users_total=len(plan.users),
        users_planned=plan.covered,
        users_covered=int(service.served.sum()),
        min_snr_db=round(float(snr_db.min()), 2) if len(snr_db) else None,
        min_separation_m=None if safety.min_separation_m is None else round(safety.min_separation_m, 2),
        service_s=round(safety.service_s, 1),
        longest_flight_s=round(safety.longest_flight_s, 1),
        common_rate_mbit_per_s=None if common_rate is None else round(common_rate, 2),
        bottleneck=bottleneck,
        raised_returns=raised,
        returns=tuple(safety.returns.items()),
        faults=tuple(faults),
        warnings=(
            *(warning for files in missions.values() for warning in files.warnings),
            *safety.warnings,
            *stale_cards,
        ),
    )
