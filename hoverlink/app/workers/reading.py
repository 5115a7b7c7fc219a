"""How the planner's own readers understand a job's files, and typed coordinates, before any plan is made."""

import csv
import dataclasses
import io
import re
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from hoverlink.app.forms import OPTIONS, Field
from hoverlink.app.workers.questions import USUAL_COLUMNS, Mentions, Problem
from hoverlink.jobs.job import READING, Job
from hoverlink.jobs.pinning import station_list
from mavlink_bridge.logs.log_file import SUFFIXES as LOG_SUFFIXES
from planner.errors import InputError
from planner.files.signatures import RASTER_SUFFIXES
from planner.findings import findings_json
from planner.flight import GivenStation
from planner.plan import Plan
from planner.survey import Survey, canonical_csv, read_survey
from planner.survey.columns.choices import column_list
from planner.survey.columns.height_marks import DATUM_HEADING
from planner.survey.columns.ids import guarded
from planner.survey.formats import containers
from planner.wording import spelling

if TYPE_CHECKING:
    from planner.site import Surveyed

_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".qmd", ".sbn", ".sbx", ".shp.xml", ".aux.xml", ".tfw", ".ovr")
_ROLE_WORDS = {
    "settings": r"\.toml(\.txt)?$",
    "buildings": r"building|footprint|obstacle|wire|\.osm|overpass",
    "terrain": "|".join(re.escape(suffix) + r"(\.zip|\.gz)?$" for suffix in RASTER_SUFFIXES),
    "stations": r"station|mast",
    "zones": r"zone|fence|airspace|no.?fly|keep.?out|openair|\.(plan|waypoints|poly)$",
    "area": r"area",
    "survey": r"user|survey|people|point|\.(csv|tsv|xlsx?|ods|gpx)$",
}
MOST_USERS_SHOWN, _MOST_BUILDINGS_SHOWN = 50_000, 50_000


@dataclass(frozen=True)
class Understood:
    """A table of users or of stations."""

    canonical: str = ""
    """As CSV."""
    summary: str = ""
    warnings: list[dict[str, Any]] = field(default_factory=list)
    fields: tuple[Field, ...] = ()
    """The options that would have it read otherwise."""
    problem: Problem | None = None
    inherited: dict[str, Any] = field(default_factory=dict)
    """If it is an earlier plan, the keywords that it fills in."""


def read_table(key: str, keywords: dict[str, Any]) -> Understood:
    """`key` is "survey" or "stations"."""
    mentions = Mentions()
    bearing = {name: keywords[name] for name in (*READING, "homes", "pads", "gateways") if name in keywords}
    try:
        with spelling(mentions):
            job = Job(survey=keywords.get("survey") or keywords[key], **bearing)
            if key == "stations":
                return _of_stations(job.but(stations=keywords.get(key)))
            if isinstance(job.survey, Plan):
                return _of_plan(job, job.survey)
            survey = read_survey(job.survey, **job.reading)
    except InputError as error:
        if key == "stations":
            return Understood(problem=Problem(str(error), key))
        problem = mentions.problem(error, key)
        given = [each for name, each in OPTIONS.items() if _is_given(name, keywords)]  # an answer may be the fault
        questions = _with_headings([*problem.questions, *given], keywords)
        return Understood(problem=replace(problem, questions=questions))
    if len(survey) > MOST_USERS_SHOWN:
        text = f"the survey has {len(survey):,} users, and the map edits up to {MOST_USERS_SHOWN:,}; it can still plan"
        return Understood(problem=Problem(text, key))
    named = mentions.fields(" ".join(survey.warnings))
    usual = [each for name, each in OPTIONS.items() if name in (*READING, *USUAL_COLUMNS) or _is_given(name, keywords)]
    fields = _with_headings([*named, *usual], keywords)
    return Understood(canonical_csv(survey), survey.summary, findings_json(warnings=survey.warnings), fields)


def _of_stations(job: Job) -> Understood:
    """Those of a file, or else those that an earlier plan was given."""
    rows: list[tuple[GivenStation, float, str]] = []
    if job.stations is not None:
        rows = [(row.station, 0.0, row.datum) for row in station_list(job.stations, **job.reading_stations).rows]
    elif isinstance(plan := job.survey, Plan) and plan.request:
        points = plan.site.frame.map_points([station.position for station in plan.request.stations])
        rows = [(*each, "ground") for each in zip(plan.request.stations, plan.site.ground_alt_m(points), strict=True)]
    text, seen = io.StringIO(), Counter[str]()
    table = csv.writer(text)
    table.writerow(["id", "lat", "lon", "height_m", "azimuth_deg", "elevation_deg", "mast", DATUM_HEADING])
    for station, ground_m, datum in rows:
        seen[station.name] += 1
        name, at = station.name + f"#{seen[station.name]}" * (seen[station.name] > 1), station.position
        aim, mast = (station.azimuth_deg, station.elevation_deg), "yes" if station.mast else "no"
        table.writerow([guarded(name), at.lat, at.lon, round(at.alt_m - ground_m, 2), *aim, mast, datum])
    return Understood(text.getvalue())


def _is_given(key: str, keywords: dict[str, Any]) -> bool:
    name, _, role = key.partition(".")
    return name in READING and name in keywords and (not role or role in keywords[name])


def _with_headings(fields: Sequence[Field], keywords: dict[str, Any]) -> tuple[Field, ...]:
    """Each field once, and those that ask for a column with the survey's own to choose from."""
    firsts = {each.key: each for each in reversed(fields)}
    fields = [firsts[key] for key in dict.fromkeys(each.key for each in fields)]
    with suppress(InputError):
        table = containers.read_table(keywords["survey"], (), keywords.get("layer"))
        texts = [heading.text for heading in table.headings]
        choices = (*(text if text and texts.count(text) == 1 else str(n) for n, text in enumerate(texts, 1)), "none")
        by_position = {str(number): choice for number, choice in enumerate(choices[:-1], 1)}
        for number, each in enumerate(fields):
            if each.key.startswith("columns."):
                suggested = tuple(name if name in choices else by_position.get(name, name) for name in each.suggested)
                fields[number] = replace(
                    each, type="choice", choices=choices, suggested=suggested, help=column_list(table)
                )
    return tuple(fields)


def _of_plan(job: Job, plan: Plan) -> Understood:
    rows, users = np.flatnonzero(~plan.users.is_cell), plan.users
    ground_m = plan.site.ground_alt_m(plan.site.frame.to_map(users.lat[rows], users.lon[rows]))
    columns = {
        key.name: getattr(users, key.name)[rows]
        for key in dataclasses.fields(Survey)
        if hasattr(users, key.name) and key.name != "ids"
    }
    height_m = np.nan_to_num(users.alt_m[rows] - ground_m).clip(0, 1000).round(2)
    survey = Survey(ids=tuple(users.ids[row] for row in rows), height_m=height_m, datum="ground", **columns)
    inherited = {key: value for key, value in job.given.items() if key != "survey"} | {"settings": plan.settings}
    return Understood(canonical_csv(survey), f"The users, site and settings of plan {plan.id}", inherited=inherited)


def read_site(keywords: dict[str, Any]) -> dict[str, Any]:
    """What `plan` would say of the job's files, and the shapes that it would take from them."""
    from hoverlink.jobs.planning import read_inputs

    mentions, shapes = Mentions(), []
    said: dict[str, Any] = {"notes": [], "warnings": [], "problem": None, "fields": []}
    if not (keywords.get("survey") or keywords.get("area")):
        said["notes"] = ["The site's files are read once there is a user or an area to serve."]
    else:
        try:
            with spelling(mentions):
                _, surveyed = read_inputs(Job(**keywords))
        except InputError as error:
            said["problem"] = mentions.problem(error, None)
        else:
            said |= {"notes": surveyed.notes, "warnings": findings_json(warnings=surveyed.warnings)}
            said["fields"] = mentions.fields(" ".join([*surveyed.notes, *surveyed.warnings]))
            shapes = list(_shapes(surveyed))
    return said | {"shapes": {"type": "FeatureCollection", "features": shapes}}


def _shapes(surveyed: "Surveyed") -> Iterator[dict[str, Any]]:
    site, zones = surveyed.site, surveyed.site.zones
    drawn: list[tuple[Any, dict[str, Any]]] = [
        *((area.outline, {"kind": "area", "name": area.name}) for area in surveyed.areas),
        (zones.inside, {"kind": "zone", "zone": "inside"}),
        (zones.outside, {"kind": "zone", "zone": "keep-out"}),
        *((each.area, {"kind": "zone", "zone": "ceiling", "height_m": each.height_m}) for each in zones.ceilings),
    ]
    for building in sorted(site.buildings, key=lambda each: np.hypot(*each.footprint.bounds[:2]))[
        :_MOST_BUILDINGS_SHOWN
    ]:
        height_m = round(building.roof_alt_m - building.base_alt_m, 1)
        drawn.append((building.footprint, {"kind": "building", "name": building.name, "height_m": height_m}))
    outlines = shapely.transform(
        [outline for outline, _ in drawn], lambda points: np.column_stack(site.frame.from_map(points)[::-1]).round(7)
    )
    for outline, (_, properties) in zip(outlines, drawn, strict=True):
        if outline:
            yield {"type": "Feature", "geometry": outline.__geo_interface__, "properties": properties}


def likely_roles(paths: Sequence[Path]) -> dict[Path, str | None]:
    """For each dropped file that is not just a part of another. It is only a guess, which the user confirms."""
    roles: dict[Path, str | None] = {}
    for path in [path for path in paths if not path.name.lower().endswith(_COMPANIONS)] or paths[:1]:
        roles[path] = next((role for role, words in _ROLE_WORDS.items() if re.search(words, path.name.lower())), None)
    return roles | {path: "log" for path in roles if path.suffix.lower() in LOG_SUFFIXES}


def read_places(text: str, crs: str | None) -> dict[str, Any]:
    """Typed coordinates have their latitude first, unless a header, a letter or their form says otherwise."""
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if not lines:
        raise InputError("there are no coordinates; type some, such as 46.5191, 6.5668")
    with tempfile.TemporaryDirectory(prefix="hoverlink-") as folder:
        (file := Path(folder, "typed.txt")).write_text("\n".join(lines), encoding="utf-8", errors="replace")
        ways: list[tuple[Any, dict[str, Any]]] = []
        if not (crs or "point" in text.lower()):  # a grid has its easting first, and WKT its longitude
            ways.append(({"text": lines}, {"lat_lon": "text"}))
        ways.append(({"text": lines}, {"grid_ref": "text"}))
        if "://" not in text:  # the commas of a link to a map part no columns
            ways.append((file, {}))
        if "://" not in text and not crs:
            is_named = re.match(r"[^.,;\t]+[,;\t][^,;\t]+[,;\t]", lines[0])  # or numbered, before its latitude
            ways.append((file, {"lat": 2 if is_named else 1, "lon": 3 if is_named else 2, "height_m": "none"}))
        errors = []
        for source, columns in ways:
            try:
                survey = read_survey(source, columns=columns, crs=crs or None)
            except InputError as error:
                errors += [str(error).removeprefix(f"{file}: ")] if source is file else []
            else:
                rows = zip(survey.lat.tolist(), survey.lon.tolist(), survey.ids, strict=True)
                places = [{"lat": lat, "lon": lon, "name": name if name in text else ""} for lat, lon, name in rows]
                warnings = [each.removeprefix(f"{file.name}: ") for each in survey.warnings]
                return {"places": places, "summary": survey.summary, "warnings": warnings}
    why = f" ({errors[0]})" if errors and len(lines) > 1 else ""
    raise InputError(
        f"{lines[0]!r:.60} cannot be read as coordinates{why}; type a latitude and a longitude, "
        "such as 46.5191, 6.5668 or 46°31'09\"N 6°34'00\"E, or UTM or MGRS, or paste a table with a header. "
        "Names are not looked up"
    )
