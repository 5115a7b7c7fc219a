"""From a survey file to a plan folder."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal

from hoverlink.exports import write_exports
from hoverlink.folder import replacing, require_replaceable
from hoverlink.report import write_report
from mavlink_bridge.formats.plan_folder import write_missions
from planner import radio
from planner.compiled import watch_compiling
from planner.errors import InputError
from planner.findings import Findings
from planner.options import Options
from planner.pipeline import make_plan
from planner.placement.problem import MAX_REACH_M
from planner.plan import Plan
from planner.plan_file import save_plan
from planner.progress import Progress, silent
from planner.settings import Settings, read_settings
from planner.site import survey_site
from planner.site.site_files import Files, SiteFiles, as_names, as_paths
from planner.survey import Survey, read_survey
from sitl.flight import results

_ROUTE_ROOM_M = 250.0  # of site beyond the farthest station, for pads and detours
_GATEWAY_HEIGHT_M = 3.0


def plan(
    survey: Survey | str | Path | None,
    output: str | Path | None = None,
    *,
    settings: Settings | str | Path | None = None,
    method: str = "best",
    max_uavs: int | None = None,
    homes: Sequence[tuple[float, float] | tuple[float, float, float | None]] = (),
    pads: Sequence[tuple[float, float] | tuple[float, float, float | None]] = (),
    gateways: Sequence[tuple[float, float] | tuple[float, float, float | None]] = (),
    area: Files = None,
    area_layer: str | Sequence[str] | None = None,
    terrain: Files = None,
    terrain_unit: str | None = None,
    terrain_datum: str | None = None,
    buildings: Files = None,
    buildings_layer: str | Sequence[str] | None = None,
    building_height: str | None = None,
    building_unit: str | None = None,
    zones: Files = None,
    stay_inside: Files = None,
    keep_out: Files = None,
    zones_layer: str | Sequence[str] | None = None,
    site_crs: str | None = None,
    geoid_height_m: float | None = None,
    seed: int = 0,
    time_limit_s: float | None = None,
    effort: float = 1.0,
    grid_step_m: float | None = None,
    crs: str | None = None,
    heights: Literal["ground", "sea", "ellipsoid"] | None = None,
    columns: Mapping[str, str] | None = None,
    layer: str | None = None,
    skip_bad_rows: bool = False,
    progress: Progress = silent,
) -> Plan:
    """Plan a fleet for a survey, areas or both, and write the plan folder if `output` names one.

    The keywords are the options of `hoverlink plan`; the last five before `progress` say how to read a survey file.
    `area`, `terrain`, `buildings`, `zones`, `stay_inside` and `keep_out` each take one path or several.
    Uncovered users are a result, and so is a broken rule such as the endurance: look at `Plan.faults` before flying.
    """
    options = Options(method, max_uavs, seed, time_limit_s, grid_step_m, effort=effort)
    files = SiteFiles(
        terrain=as_paths(terrain),
        terrain_unit=terrain_unit,
        terrain_datum=terrain_datum,
        buildings=as_paths(buildings),
        buildings_layer=as_names(buildings_layer),
        building_height=building_height,
        building_unit=building_unit,
        zones=as_paths(zones),
        stay_inside=as_paths(stay_inside),
        keep_out=as_paths(keep_out),
        zones_layer=as_names(zones_layer),
        site_crs=site_crs,
        geoid_height_m=geoid_height_m,
        area=as_paths(area),
        area_layer=as_names(area_layer),
    )
    if survey is None and not files.area:
        raise InputError("there is nothing to serve; give a SURVEY, an --area FILE, or both")
    if survey is None and (crs or heights or columns or layer or skip_bad_rows):
        raise InputError(
            "--crs, --heights, --column, --layer and --skip-bad-rows say how to read a survey, and none was given; "
            "for --area, use --site-crs and --area-layer"
        )
    if output is not None:
        inputs = [Path(file) for file in (survey, settings) if isinstance(file, str | Path)]
        require_replaceable(Path(output), [*inputs, *files.paths])
    findings = Findings()
    settings = _settings(settings, files.area[0] if survey is None else survey, findings)
    launch_sites = [(lat, lon, alt_m[0] if alt_m else None) for lat, lon, *alt_m in homes]
    stands = [(lat, lon, alt_m[0] if alt_m else None) for lat, lon, *alt_m in pads]
    masts = [(lat, lon, next((h for h in rest if h is not None), _GATEWAY_HEIGHT_M)) for lat, lon, *rest in gateways]
    with watch_compiling(progress) as compiling:
        if isinstance(survey, str | PathLike):
            progress("Reading the survey", None)
            near = next((place[:2] for place in (*launch_sites, *stands, *masts)), None)
            survey = read_survey(
                Path(survey),
                crs=crs,
                heights=heights,
                columns=columns,
                near=near,
                layer=layer,
                skip_bad_rows=skip_bad_rows,
            )
        progress("Reading the site", None)
        reach_m = min(radio.range_m(settings.radio), MAX_REACH_M) + _ROUTE_ROOM_M
        placed = survey_site(
            survey, files, homes=launch_sites, pads=stands, gateways=masts, reach_m=reach_m, settings=settings
        )
        placed = replace(
            placed,
            notes=(*([survey.summary] if survey else []), *findings.notes, *placed.notes),
            warnings=(*findings.warnings, *(survey.warnings if survey else ()), *placed.warnings),
        )
        made = make_plan(placed, settings, options, progress, excused=lambda: compiling.seconds)
    if output is not None:
        progress("Writing the plan folder", None)
        _write(made, Path(output))
    return made


def _settings(given: Settings | str | Path | None, survey: Survey | str | Path, findings: Findings) -> Settings:
    """The settings to plan with. No file is read unless it is named, so say which was, and which was not."""
    if isinstance(given, Settings):
        return given
    settings = Settings() if given is None else read_settings(given)
    findings.notes.append(
        "Settings: the defaults, as no --settings was given." if given is None else f"Settings from {given}."
    )
    if not isinstance(survey, Survey):
        beside = Path(survey).parent / "settings.toml"
        if beside.is_file() and (given is None or not beside.samefile(given)):
            findings.warnings.append(
                f"{beside} lies beside the survey but was NOT used. To use it, give --settings {beside}"
            )
    return settings


def _write(made: Plan, folder: Path) -> None:
    with replacing(folder) as new:
        write_missions(made, new)
        save_plan(made, new)
        write_exports(made, new)
        write_report(made, new)
    results.discard(folder)
