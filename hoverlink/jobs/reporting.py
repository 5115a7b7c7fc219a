"""Bring a plan folder's report and exports up to date with its mission files."""

from dataclasses import replace
from pathlib import Path

from hoverlink import exports, report
from hoverlink.basemap import require_tiles
from hoverlink.folder import folder_path, locked, replacing
from hoverlink.jobs.checking import CheckResult, judge_missions
from planner.findings import Finding
from planner.plan_file import load_plan
from planner.progress import Progress, silent
from sitl.flight.results import verdict_path


def write_report(folder: str | Path, *, tiles: str | Path | None = None, progress: Progress = silent) -> CheckResult:
    """Rewrite the report and the exports from the missions as they now are, with the verdict of `check`.

    The report's base map is cut from `tiles`, a PMTiles, MBTiles or GeoTIFF file. Without, it keeps its own.
    """
    require_tiles(tiles)
    with locked(folder_path(folder)):
        return _rewrite(Path(folder), tiles, progress)


def _rewrite(folder: Path, tiles: str | Path | None, progress: Progress) -> CheckResult:
    plan = load_plan(folder)
    result, flown = judge_missions(folder, plan, progress)
    if verdict_path(folder).exists():
        text = "the report no longer shows the simulated flight, as the missions may have changed since"
        left_out = Finding("flight-not-shown", text, remedy="fly them again to add it")
        result = replace(result, warnings=(*result.warnings, left_out))

    # A sortie whose files cannot be read is drawn as planned, under the fault that says so.
    now = {sortie.id: sortie for sortie in flown}
    poses = {sortie.station: sortie.flight.station for sortie in flown if sortie.is_first}
    pads = {sortie.aircraft: sortie.flight.pad for sortie in reversed(flown)}
    settings = plan.settings
    if result.own_airspace != plan.own_airspace:  # the parameter files still do what the plan chose
        lost_link = "return" if plan.lost_link_returns else "continue"
        settings = replace(settings, mission=replace(settings.mission, lost_link=lost_link))
    renewed = {warning.code for warning in result.warnings}
    current = replace(
        plan,
        settings=settings,
        rota=tuple(now.get(sortie.id, sortie) for sortie in plan.rota),
        stations=tuple(replace(each, pose=poses.get(each.id, each.pose)) for each in plan.stations),
        fleet=tuple(replace(each, pad=pads.get(each.id, each.pad)) for each in plan.fleet),
        own_airspace=result.own_airspace,
        faults=result.faults,
        warnings=(*result.warnings, *(warning for warning in plan.warnings if warning.code not in renewed)),
    )
    vars(current)["id"] = plan.id  # the crew compares each card with what `upload` prints, which is plan.json's id
    progress("Writing the report", None)
    with replacing(folder) as new:
        exports.write_exports(current, new)
        report.write_report(current, new, None, tiles, folder)
    return result
