"""Judge a plan folder by its mission files as they are now."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hoverlink.folder import folder_path, reading
from mavlink_bridge.formats.plan_folder import read_missions, stray_missions, write_missions
from planner.arrays import Floats
from planner.compiled import watch_compiling
from planner.coverage import judge_stations, link_faults
from planner.findings import Finding, about
from planner.flight import Pose, Return, Sortie
from planner.network import Service
from planner.plan import Plan
from planner.plan_file import load_plan
from planner.progress import Progress, silent
from planner.safety import Safety, judge_fleet, with_given_faults
from planner.safety.rota import Shifts, longest_s
from planner.wording import counted

_CRASHES = ("into-ground", "into-building", "station-in-ground", "station-in-building")


@dataclass(frozen=True, slots=True)
class CheckResult:
    """What the missions would do. A figure is None where there is nothing to measure."""

    passed: bool
    uavs: int
    """The stations."""
    users_total: int
    users_planned: int
    users_covered: int
    """Of the planned users, those whom the missions still serve through the hover error."""
    min_snr_db: float | None
    min_separation_m: float | None
    service_s: float
    longest_flight_s: float
    raised_returns: tuple[tuple[int, float | None], ...]
    """Sorties that need a higher failsafe return than planned, each with that height, or None if none is safe."""
    faults: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    returns: tuple[tuple[int, Return], ...] = ()
    """Each sortie's id, and the best failsafe return from its mission as it is now."""
    common_rate_mbit_per_s: float | None = None
    """What all the planned users can have at once."""
    bottleneck: str | None = None
    longest_gap_s: float = 0.0
    """The longest part of `service_min` in which some planned user is not sure to be served."""
    aircraft: int = 0
    sorties: int = 0
    """0 without relief, where each station has one."""
    area_share_served: float | None = None
    """Of a plan with areas, whose cells count among the users here."""
    own_airspace: bool = False
    """Whether the fleet stays apart whatever its timing, by its mission and parameter files."""
    too_near: tuple[tuple[int, int, float], ...] = ()
    """Otherwise, the pairs of sorties that can meet, each with their least distance."""
    clear_sky_s: int = 0
    """The longest that a recall can take."""
    required_unserved: tuple[str, ...] = ()
    """The required users that the missions do not serve. If the plan itself leaves them out, it may still pass."""


def check(folder: str | Path | Plan, *, progress: Progress = silent) -> CheckResult:
    """Recompute coverage and safety from a folder's mission files, or from those that a plan in memory would write.

    No stored verdict is trusted.
    """
    if not isinstance(folder, Plan):
        with reading(folder_path(folder)):
            return judge_missions(Path(folder), load_plan(folder), progress)[0]
    with TemporaryDirectory() as scratch:
        write_missions(folder, Path(scratch))
        return judge_missions(Path(scratch), folder, progress)[0]


def judge_missions(folder: Path, plan: Plan, progress: Progress) -> tuple[CheckResult, list[Sortie]]:
    """The verdict, and the sorties whose files could be read, as those files now have them."""
    with watch_compiling(progress):
        progress("Reading the missions", None)
        missions = read_missions(folder, plan)
        rota = [replace(sortie, flight=flight) for sortie in plan.rota if (flight := missions[sortie.id].flight)]
        progress("Judging coverage and safety", None)
        standing = {station.id for station in (*plan.masts, *plan.unrouted)}
        flown_to = [station.id for station in plan.stations if station.id not in standing]
        straight = {number: files.straight_m for number, files in missions.items() if files.straight_m is not None}
        safety = judge_fleet(rota, plan.users, plan.flight_site, plan.settings, flown_to, straight)
        if plan.is_older:
            safety = _as_it_was_planned(plan, rota, straight, safety)
        sound, astray = _sorties_on_target(plan, rota)
        service = plan.service_of(sound)
        gaps_s = _longest_gaps_s(plan, service, safety.shifts, sound)
    faults = [fault for files in missions.values() for fault in files.faults]
    faults += stray_missions(folder, plan)
    text, remedy = "the plan has no station, so there is nothing to fly", "its report says why no user is covered"
    nothing = [] if plan.stations else [Finding("no-station", text, remedy=remedy)]
    faults += with_given_faults(plan, rota, [*astray, *service.faults, *safety.faults])
    # A stored height may be too low because the route was edited, or because an older release gave it.
    raised = tuple(
        (sortie.id, way.safe_height_m)
        for sortie in plan.rota
        if sortie.failsafe and not sortie.failsafe.hazard and (way := safety.returns.get(sortie.id))
        if way.hazard or way.height_m > sortie.failsafe.height_m
    )
    stale_cards = [
        Finding(
            "stale-card",
            f"sortie {number}: the return height on its flight card is out of date; its route "
            + ("has no safe return height" if height_m is None else f"needs {height_m:g} m"),
            about("sortie", number),
        )
        for number, height_m in raised
    ]
    waits_for = safety.sharing.waits_for
    if plan.own_airspace and (moved := [s.id for s in rota if not set(waits_for.get(s.id, ())) <= set(s.waits_for)]):
        who = about("sortie", *moved)
        text = f"the edits add a hold: {who} must now wait for other sorties to land"
        stale_cards.append(Finding("stale-card", text, who, "use only a crew's sheet from a report written since"))
    as_planned = len(rota) == len(plan.rota) and all(files.keeps_way_home for files in missions.values())
    own_airspace = safety.sharing.own_airspace and as_planned
    if plan.own_airspace and not own_airspace:
        text = "the cards are out of date: with its files as they are now, this fleet has no airspace of its own"
        stale_cards.append(Finding("airspace-lost", text, remedy="undo the edits, or plan again"))
    served = gaps_s == 0 if len(plan.rota) > len(flown_to) or plan.unrouted else service.served
    snr_db = service.links.snr_db[np.isfinite(service.links.snr_db)]
    common_rate, bottleneck = service.common_rate or (None, None)
    result = CheckResult(
        passed=not faults,
        uavs=len(plan.stations),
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
        aircraft=len(plan.fleet),
        area_share_served=plan.share_served(served=plan.by_user(served)) if plan.areas else None,
        sorties=len(plan.rota) if plan.settings.mission.relief else 0,
        own_airspace=own_airspace,
        too_near=safety.sharing.too_near,
        clear_sky_s=replace(plan, rota=tuple(rota)).clear_sky_s,
        required_unserved=tuple(compress(plan.users.ids, plan.users.required & ~plan.by_user(served))),
        raised_returns=raised,
        returns=tuple(safety.returns.items()),
        faults=tuple(faults),
        warnings=(
            *plan.required_warnings,
            *(warning for files in missions.values() for warning in files.warnings),
            *safety.warnings,
            *stale_cards,
            *nothing,
        ),
    )
    return result, list(map(safety.noted_on, rota))


def _as_it_was_planned(plan: Plan, rota: Sequence[Sortie], straight: Mapping[int, float], strict: Safety) -> Safety:
    """An older release left no room for the barometer's error. A crash is a fault even so, and the rest a warning."""
    settings = replace(plan.settings, vehicle=replace(plan.settings.vehicle, height_error_percent=0))
    stations = list(strict.shifts.by_station)
    planned = judge_fleet(rota, plan.users, plan.flight_site, settings, stations, straight)
    known = {(fault.code, fault.subject) for fault in planned.faults}
    further = [fault for fault in strict.faults if (fault.code, fault.subject) not in known]
    further += [fault for fault in replace(plan, is_older=False).service_of(rota).faults if not plan.service.faults]
    crashes, others = [fault for fault in further if fault.code in _CRASHES], []
    if further:
        text = (
            "an older release planned this with no room for the barometer's error, with which it has "
            f"{counted(len(further), 'fault')}, such as: {(crashes or further)[0].text}"
        )
        others.append(Finding("older-heights", text, further[0].subject, "plan this folder again"))
    return replace(planned, faults=(*planned.faults, *crashes), warnings=(*planned.warnings, *others))


def _sorties_on_target(plan: Plan, rota: Sequence[Sortie]) -> tuple[list[Sortie], list[Finding]]:
    """The sorties to judge as a network, and the faults of any that is left out as it would hide its station's others.

    The network takes each station at the worst of its poses, so one sortie that misses a user would fail them all.
    """

    @cache  # a station has few poses, however many sorties fly to it
    def missed(pose: Pose, baro_m: float, ids: tuple[str, ...]) -> list[tuple[int, Finding]]:
        links, rows = judge_stations([pose], [ids], plan.users, plan.site, plan.settings, baro_m), plan.users.rows(ids)
        return [(rows[link], why) for link in np.flatnonzero(~links.covered).tolist() if (why := links.fault(link))]

    shared = {sortie.station for sortie in plan.rota if not sortie.is_first}
    misses = {
        s.id: missed(s.flight.station, plan.baro_m(s.flight), plan.station_of(s).users)
        for s in rota
        if s.station in shared
    }
    failed = ((about("sortie", number), row, why) for number, own in misses.items() for row, why in own)
    return [sortie for sortie in rota if not misses.get(sortie.id)], link_faults(failed, plan.users)


def _longest_gaps_s(plan: Plan, service: Service, shifts: Shifts, sound: Sequence[Sortie]) -> Floats:
    """For each planned link. A user has no service while any station on its way to the gateway is empty."""
    on_target = {sortie.id for sortie in sound}
    empty = [
        [] if station.mast else shifts.gaps(on_target.intersection(shifts.by_station.get(station.id, ())))
        for station in plan.stations
    ]
    ways = service.backhaul.ways if service.backhaul else [[row] for row in range(len(plan.stations))]
    gaps_s = np.array([longest_s(shifts.window_s, [gap for row in way for gap in empty[row]]) for way in ways])
    return np.where(service.served, gaps_s[service.own], 60.0 * plan.settings.mission.service_min)
