"""From a job to a plan."""

import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import planner.plan
from hoverlink.basemap import require_tiles
from hoverlink.folder import folder_path, require_replaceable
from hoverlink.jobs.job import READING, Job, Places
from hoverlink.jobs.job_file import is_job_file
from hoverlink.jobs.pinning import moved, station_list
from hoverlink.plans import Plan, load_plan
from planner import radio
from planner.compiled import watch_compiling
from planner.errors import InputError
from planner.files.text import read_text
from planner.findings import Finding, Findings, about
from planner.pipeline import make_plan
from planner.placement.rules import MAX_REACH_M
from planner.progress import Progress, Signal, silent
from planner.radio.antenna import gain_warnings
from planner.settings import MAX_FILE_BYTES, Settings, read_settings
from planner.site import Surveyed, resurvey_site, survey_site
from planner.survey import Survey, read_survey
from planner.survey.stations import StationList
from planner.wording import listed, option

_ROUTE_ROOM_M = 250.0  # of site beyond the farthest station, for pads and detours
_GATEWAY_HEIGHT_M = 3.0
_ASSIGNMENT = re.compile(r"^[^#\n]*=", re.MULTILINE)


def plan(
    survey: Any = None,
    output: str | Path | None = None,
    *,
    tiles: str | Path | None = None,
    progress: Progress = silent,
    on_plan: Callable[[Plan], object] | None = None,
    cancel: Signal | None = None,
    **keywords: Any,
) -> Plan:
    """Plan a fleet for a survey, areas or both, and write the plan folder if `output` names one.

    `survey` is a `Survey`, a file or a data frame of users; or else a `Job`, a job file, an earlier plan or its folder,
    whose values the keywords replace. The keywords are those of a `Job`, and the options of `hoverlink plan`.
    Uncovered users are a result, and so is a broken rule such as the endurance: look at `Plan.faults` before flying.

    `tiles` is a PMTiles, MBTiles or GeoTIFF file, from which the report's base map is cut.

    `on_plan` is called with each better plan that is fit to fly. Once `cancel`, such as a `threading.Event`, is set,
    the best so far is returned.
    """
    read = Findings()
    job = _job(survey, keywords, read)
    require_tiles(tiles)
    if output is not None:
        inputs = [file for file in (job.survey, job.stations, job.settings) if isinstance(file, Path)]
        require_replaceable(folder_path(output), [*inputs, *job.site_files.paths])
    settings = _settings(job, read)
    if isinstance(job.survey, Survey) and (unused := [key for key in job.given if key in READING]):
        text = f"{listed([option(key) for key in unused])} had no effect, as this Survey was already read"
        read.warn("option-unused", text, about("option", *unused), "say how to read it where you make the Survey")
    read.warnings += gain_warnings(settings.radio)
    if (
        (start := _start(job.start))
        and start.masts
        and job.stations is None
        and not isinstance(job.survey, planner.plan.Plan)
    ):
        text = f"the masts of plan {start.id} are not used, as this job names none"
        read.warn("masts-unused", text, about("option", "start"), f"give them with {option('stations')}")
    with watch_compiling(progress) as compiling:
        surveyed = _surveyed(job, settings, _stations(job, read), progress)
        places, said = (surveyed.homes, surveyed.pads), (surveyed.notes, surveyed.warnings)
        request = planner.plan.Request(job.options, *places, surveyed.read_within, *said, surveyed.stations)
        surveyed = replace(surveyed, notes=(*request.notes, *read.notes), warnings=(*read.warnings, *request.warnings))
        found = make_plan(
            surveyed,
            settings,
            job.options,
            progress,
            lambda: compiling.seconds,
            start=start,
            on_plan=(lambda draft: on_plan(Plan._of(draft, request=request))) if on_plan else None,
            cancel=cancel,
        )
    made = Plan._of(found, request=request, warnings=(*found.warnings, *_renumbered(found)))
    if on_plan and not made.faults:
        on_plan(made)
    if output is not None:
        progress("Writing the plan folder", None)
        made.save(output, tiles=tiles)
    return made


def _signature() -> inspect.Signature:
    """With each of a job's keywords by name, for `help` and for a notebook's completion."""
    *own, _ = inspect.signature(plan).parameters.values()
    _, *keywords = inspect.signature(Job.__init__).parameters.values()
    return inspect.Signature([*own, *keywords[1:]], return_annotation=Plan)


vars(plan)["__signature__"] = _signature()


def _job(source: Any, keywords: dict[str, Any], findings: Findings) -> Job:
    if is_job_file(source):
        source = Job.read(source)
    if not isinstance(source, Job):
        return Job(survey=source, **keywords)
    job = source.but(**keywords)
    for key in ("terrain", "buildings", "zones", "stay_inside", "keep_out"):
        if dropped := [str(each) for each in getattr(source, key) if each not in getattr(job, key)]:
            text = f"{option(key)} takes the place of the job's {listed(dropped)}"
            findings.warn("job-file-replaced", text, about("option", key), "to keep both, give both")
    return job


def _renumbered(made: planner.plan.Plan) -> list[Finding]:
    """A station that was given by its number is known by it, so a change must not pass unseen."""
    changed = [each for each in made.stations if each.name.isdecimal() and each.name != str(each.id)]
    text = listed([f"{each.name} is now {each.id}" for each in changed])
    why = "stations are numbered by their pads, with any that has no route and the masts last"
    return (
        [Finding("renumbered", f"{why}: {text}", about("station", *(each.id for each in changed)))] if changed else []
    )


def _start(given: planner.plan.Plan | str | Path | None) -> planner.plan.Plan | None:
    return given if given is None or isinstance(given, planner.plan.Plan) else load_plan(given)


def _settings(job: Job, findings: Findings) -> Settings:
    """The settings to plan with. No file is read unless it is named, so say which was, and which was not."""
    given = job.settings
    if isinstance(given, Settings):
        return given
    if isinstance(given, Path):
        settings, source = read_settings(given), f"Settings from {given}."
        if not _ASSIGNMENT.search(read_text(given, max_bytes=MAX_FILE_BYTES)):
            text = f"{given} sets nothing, so every setting has its default"
            findings.warn("settings-empty", text, about("file", given.name), "check that it was saved")
    elif isinstance(job.survey, planner.plan.Plan):
        settings, source = job.survey.settings, f"Settings from plan {job.survey.id}."
    else:
        settings, source = Settings(), f"Settings: the defaults, as no {option('settings')} was given."
    findings.notes.append(source)
    first = job.site_files.area[0] if job.survey is None else job.survey
    if isinstance(first, Path):
        beside = first.parent / "settings.toml"
        if beside.is_file() and not (isinstance(given, Path) and beside.samefile(given)):
            text, remedy = f"{beside} lies beside the survey but was NOT used", option("settings", str(beside))
            findings.warn("settings-unused", text, about("file", beside.name), f"to use it, give {remedy}")
    return settings


def _surveyed(job: Job, settings: Settings, stations: StationList, progress: Progress) -> Surveyed:
    """The users on their site, with all that was said in reading both."""
    survey, found = job.survey, Findings()
    where: dict[str, Any] = {
        "stations": stations.rows,
        "homes": _with_third(job.homes, None),
        "pads": _with_third(job.pads, None),
        "gateways": _with_third(job.gateways, _GATEWAY_HEIGHT_M),
        "reach_m": site_reach_m(settings),
        "settings": settings,
    }
    if isinstance(survey, planner.plan.Plan):
        found = _carried_over(survey, settings)
        box = survey.request.read_within if survey.request else None
        placed = resurvey_site(survey.site, survey.users, survey.areas, job.site_files, read_within=box, **where)
    else:
        if isinstance(survey, str | Path):
            progress("Reading the survey", None)
            survey = read_survey(survey, **job.reading)
        if survey is not None:
            found = Findings([survey.summary], list(survey.warnings))
        progress("Reading the site", None)
        placed = survey_site(survey, job.site_files, **where)
    notes, warnings = dict.fromkeys([*found.notes, *placed.notes]), dict.fromkeys([*found.warnings, *placed.warnings])
    return replace(placed, notes=tuple(notes), warnings=tuple(warnings))


def _stations(job: Job, findings: Findings) -> StationList:
    """An earlier plan keeps those that it was given. If no other is to be added, it keeps all that it has."""
    earlier = job.survey if isinstance(job.survey, planner.plan.Plan) else None
    if job.stations is not None or not earlier:
        stations = station_list(() if job.stations is None else job.stations, **job.reading_stations)
    elif job.move or (job.method == "given" != earlier.method):
        stations = moved(earlier, dict(job.move))
    else:
        stations = station_list(earlier.request.stations if earlier.request else ())
    if job.method == "given" and not stations.rows:
        raise InputError(f"{option('method', 'given')} has no station to score; give some, or choose another method")
    findings.notes += filter(None, [stations.summary])
    findings.warnings += stations.warnings
    return stations


def read_inputs(job: Job, progress: Progress = silent) -> tuple[Settings, Surveyed]:
    """All that `plan` reads before it searches."""
    read = Findings()
    settings, stations = _settings(job, read), _stations(job, read)
    surveyed = _surveyed(job, settings, stations, progress)
    return settings, replace(surveyed, warnings=(*read.warnings, *surveyed.warnings))


def site_reach_m(settings: Settings) -> float:
    """How far beyond the users and the given places a site is read."""
    return min(radio.range_m(settings.radio), MAX_REACH_M) + _ROUTE_ROOM_M


def _with_third(places: Places, default: float | None) -> list[tuple[float | None, ...]]:
    return [(*place, default)[:3] for place in places]


def _carried_over(earlier: planner.plan.Plan, settings: Settings) -> Findings:
    """What was doubtful in the original files is as doubtful now."""
    if earlier.areas and settings.users.demand_mbit_per_s != earlier.settings.users.demand_mbit_per_s:
        raise InputError(
            "the earlier plan's areas hold their demand as it was worked out, so users.demand_mbit_per_s cannot "
            f"change; keep it at {earlier.settings.users.demand_mbit_per_s:g}, or plan from the original files"
        )
    if earlier.request:
        return Findings(list(earlier.request.notes), list(earlier.request.warnings))
    findings = Findings()
    text = (
        f"plan {earlier.id} is from an older release, which kept neither its launch sites, its limits nor what was "
        "said of its files; its pads are used again, unless others or a home were given"
    )
    findings.warn("older-plan", text, remedy=f"read its own warnings too, and give {option('homes')} for more aircraft")
    return findings
