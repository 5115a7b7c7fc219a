"""`plan.json` as a plan. The schema checks each field alone; here they must also agree with each other."""

import json
import math
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from planner.errors import InputError
from planner.files.text import read_text
from planner.findings import Finding
from planner.flight import Fence, Flight, GivenStation, Pose, Return, Sortie, Waypoint
from planner.geodesy import GeoPoint, LocalFrame, ground_distance_m
from planner.network import Uplink
from planner.options import Options
from planner.plan import Aircraft, FleetSize, GridProof, Plan, Request, Station, fleet_of
from planner.plan_file import schema
from planner.plan_file.schema import ADDED_IN, FILE_NAME, FORMAT_VERSION, FieldError
from planner.plan_file.site_record import areas_from_record, site_from_record
from planner.settings import TABLES, Settings, settings_from_tables
from planner.users import Users

MAX_FILE_BYTES = 2_000_000_000
ORIGIN_ASTRAY_M = 20_000.0
"""The origin is the middle of the users. From much farther away, the map would stretch what is judged on it."""
FARTHEST_PLACE_M = 1_000_000.0


def load_plan(folder: Path | str) -> Plan:
    """The plan in a plan folder."""
    path = Path(folder) / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder} has no {FILE_NAME}; give a folder that `hoverlink plan` wrote")
    try:
        # A large plan holds more values than any survey may, so the limits on users' JSON do not apply.
        content = json.loads(read_text(path, max_bytes=MAX_FILE_BYTES), strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}); restore it, or run `hoverlink plan` again") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, from a newer Hoverlink; upgrade to open it")
    try:
        record = msgspec.convert(content, schema.PlanRecord)
        _require_whole(content)
        return _plan(record)
    except (msgspec.ValidationError, FieldError) as error:
        cause = str(error).replace(" - at `$.", " at `")
        raise InputError(f"{path} is damaged ({cause}); restore it, or run `hoverlink plan` again") from None


def _require_whole(content: dict[str, Any]) -> None:
    """A part that is lost must not fall back on its default: a site with no buildings would pass any route."""
    version = content["format_version"]
    wanted = [[name] for name in schema.PlanRecord.__struct_fields__]
    wanted += [["site", name] for name in schema.SiteRecord.__struct_fields__ if version > 1]
    wanted += [["settings", table, setting.name] for table, kind in TABLES.items() for setting in fields(kind)]
    for path in wanted:
        part = content
        for depth, name in enumerate(path, 1):
            field = ".".join(path[:depth])
            if name in part:
                part = part[name]
            elif version < ADDED_IN.get(field, 1) or field in schema.ONLY_DRAWN:
                break
            else:
                raise FieldError(field, "a field is missing")


def _plan(record: schema.PlanRecord) -> Plan:
    proof, users, rota = record.grid_proof, _users(record.survey), tuple(_rota(record))
    plan = Plan(
        settings=_settings(record),
        users=users,
        site=site_from_record(record.site),
        home=_point(record.home),
        stations=tuple(map(_station, record.uavs)),
        fleet=_fleet(record, rota),
        rota=rota,
        uncovered=record.uncovered + record.uncovered_cells,
        lower_bound=record.lower_bound,
        method=record.method,
        seed=record.seed,
        curve=tuple(FleetSize(size.uavs, size.users, size.weight, size.planned) for size in record.curve),
        grid_proof=GridProof(proof.step_m, proof.bound, proof.optimal) if proof else None,
        notes=record.notes,
        warnings=_findings(record, "warning", record.warnings),
        faults=_findings(record, "fault", record.faults),
        planned_on=record.planned_on,
        gateways=tuple(map(_point, record.gateways)),
        areas=areas_from_record(record.area_outlines, users),
        request=_request(record),
        own_airspace=record.own_airspace,
        weight_bound=record.weight_bound,
        is_older=record.is_older,
    )
    if plan.settings.mission.relief and rota and not record.sorties and not plan.faults:
        raise FieldError("sorties", "a plan with relief lists no sortie")
    _require_everyone_once(plan)
    _require_one_site(plan)
    return plan


def _settings(record: schema.PlanRecord) -> Settings:
    tables = {
        table: {name: math.inf if value == "inf" else value for name, value in values.items()}
        for table, values in record.settings.items()
    }
    try:
        return settings_from_tables(tables)
    except InputError as error:
        raise FieldError("settings", str(error)) from None


def _users(survey: schema.SurveyRecord) -> Users:
    columns = {name: values for name in Users.columns() if (values := getattr(survey, name)) is not None}
    for name, values in columns.items():
        if len(values) != len(survey.id):
            raise FieldError(f"survey.{name}", f"Expected {len(survey.id)} values, one for each id, got {len(values)}")
    return Users(survey.id, **columns)


def _findings(record: schema.PlanRecord, severity: str, sentences: tuple[str, ...]) -> tuple[Finding, ...]:
    if record.findings is None:
        return tuple(Finding("older-release", sentence) for sentence in sentences)
    return tuple(_finding(each) for each in record.findings if each.severity == severity)


def _finding(record: schema.FindingRecord) -> Finding:
    place = _point(record.place) if record.place else None
    return Finding(record.code, record.text, record.subject, record.remedy, place, record.time_s)


def _request(whole: schema.PlanRecord) -> Request | None:
    if not (record := whole.request):
        return None
    try:
        options = Options(
            whole.method, record.max_uavs, whole.seed, record.time_limit_s, record.grid_step_m, effort=record.effort
        )
    except InputError as error:
        raise FieldError("request", str(error)) from None
    homes, pads = tuple(map(_point, record.homes)), tuple(map(_point, record.pads))
    warnings, stations = tuple(map(_finding, record.findings)), tuple(map(_given, record.stations))
    return Request(options, homes, pads, record.read_within, record.notes, warnings, stations)


def _given(record: schema.GivenRecord) -> GivenStation:
    if (record.azimuth_deg is None) != (record.elevation_deg is None):
        raise FieldError("request.stations", "an aim has only one of its two angles")
    return GivenStation(record.name, _point(record), record.azimuth_deg, record.elevation_deg, record.mast)


def _station(record: schema.StationRecord) -> Station:
    uplink = Uplink(*next(iter(record.uplink.items()))) if record.uplink else None
    users = record.users + record.cells
    return Station(record.id, _pose(record), users, record.channel, uplink, record.mast, record.name)


def _fleet(record: schema.PlanRecord, rota: tuple[Sortie, ...]) -> tuple[Aircraft, ...]:
    if record.fleet is None:
        fleet = fleet_of(rota, pad_suggested=any(station.pad_suggested for station in record.uavs))
    else:
        fleet = tuple(Aircraft(each.id, _point(each.pad), each.pad_suggested, each.kind) for each in record.fleet)
    numbers = {aircraft.id for aircraft in fleet}
    if len(numbers) < len(fleet) or any(sortie.aircraft not in numbers for sortie in rota):
        raise FieldError("fleet", "not every aircraft that flies is listed exactly once")
    return fleet


def _rota(whole: schema.PlanRecord) -> Iterator[Sortie]:
    """A file that lists no sortie has one for each station. Ids may skip one, so that `check` can tell its loss."""
    for index, station in enumerate(() if whole.sorties else whole.uavs):
        if _is_flown_to(station):
            yield _sortie(station, station.id, station.id, f"uavs[{index}]")
    last_id, ids = 0, {record.id for record in whole.sorties}
    count = sum(map(_is_flown_to, whole.uavs))
    for index, record in enumerate(whole.sorties):
        field = f"sorties[{index}]"
        if record.id <= last_id:
            raise FieldError(f"{field}.id", "the sorties are not in the order of their ids")
        if not 1 <= record.station <= count or record.station != record.id <= count:
            raise FieldError(f"{field}.station", "this is not the sortie's station")
        last_id, sortie = record.id, _sortie(record, record.station, record.aircraft, field)
        if record.users != whole.uavs[record.station - 1].users:
            raise FieldError(f"{field}.users", "these are not the users of its station")
        if record.start_s != sortie.flight.start_s:
            raise FieldError(f"{field}.start_s", "this is not the start of its `flight`")
        if record.mission != f"missions/{sortie.file_stem}.waypoints":
            raise FieldError(f"{field}.mission", "this is not the name of the sortie's file")
        if not ids.issuperset(record.waits_for):
            raise FieldError(f"{field}.waits_for", "there is no such sortie")
        yield replace(sortie, waits_for=record.waits_for)


def _is_flown_to(station: schema.StationRecord) -> bool:
    return not station.mast and not (station.name and station.flight is None)


def _sortie(record: schema.PoseRecord, station: int, aircraft: int, field: str) -> Sortie:
    if not (stored := record.flight):
        raise FieldError(f"{field}.flight", "only a mast or a given station may have no flight")
    flight = Flight(
        pad=_point(stored.pad),
        outbound=tuple(Waypoint(_point(corner), corner.wait_s) for corner in stored.outbound),
        station=_pose(record),
        hold_s=stored.hold_s,
        inbound=tuple(Waypoint(_point(corner), corner.wait_s) for corner in stored.inbound),
        speed_m_per_s=stored.speed_m_per_s,
        start_s=stored.start_s,
        fence=Fence(stored.fence.inside, stored.fence.outside),
    )
    failsafe = None if record.return_height_m is None else Return(record.return_height_m)
    if record.failsafe:
        failsafe = Return(record.failsafe.height_m, record.failsafe.hazard)
    return Sortie(record.id, station, aircraft, flight, failsafe)


def _pose(record: schema.PoseRecord) -> Pose:
    return Pose(_point(record), record.azimuth_deg, record.elevation_deg)


def _point(record: schema.PointRecord) -> GeoPoint:
    return GeoPoint(record.lat, record.lon, record.alt_m)


def _require_everyone_once(plan: Plan) -> None:
    listed = [name for station in plan.stations for name in station.users] + [user.id for user in plan.uncovered]
    if sorted(listed) != sorted(set(plan.users.ids)) or len(listed) != len(plan.users):
        raise FieldError("survey.id", "not every user is listed exactly once in `uavs` and `uncovered`")
    for index, station in enumerate(plan.stations):
        if station.id != index + 1:
            raise FieldError(f"uavs[{index}].id", "the stations are not numbered 1, 2, 3 and so on")


def _require_one_site(plan: Plan) -> None:
    """Every place lies where the site's map can show it."""
    users, frame = plan.users, plan.site.frame
    median = LocalFrame(float(np.median(users.lat)), float(np.sort(users.lon)[len(users) // 2]))
    astray = ~(np.linalg.norm(median.to_enu(users.lat, users.lon, 0.0), axis=1) <= FARTHEST_PLACE_M)
    if astray.any():
        raise FieldError(f"survey.lat[{astray.argmax()}]", "this user's lat and lon lie far from all the others")
    middle, origin = LocalFrame.around(users.lat, users.lon), GeoPoint(frame.lat, frame.lon, 0.0)
    if ground_distance_m(origin, GeoPoint(middle.lat, middle.lon, 0.0)) > ORIGIN_ASTRAY_M:
        raise FieldError("site.origin", "the origin is not amid the users")

    places = [("home", plan.home), *(("gateways", gateway) for gateway in plan.gateways)]
    places += [(f"uavs[{n}]", station.pose.position) for n, station in enumerate(plan.stations)]
    places += [(f"fleet[{n}]", aircraft.pad) for n, aircraft in enumerate(plan.fleet) if not plan.sorties_of(n + 1)]
    for n, sortie in enumerate(plan.rota):
        field, flight = f"{'sorties' if plan.settings.mission.relief else 'uavs'}[{n}]", sortie.flight
        places += [(field, flight.station.position), (f"{field}.flight.pad", flight.pad)]
        places += [(f"{field}.flight.outbound", corner.position) for corner in flight.outbound]
        places += [(f"{field}.flight.inbound", corner.position) for corner in flight.inbound]
        rings = (*flight.fence.inside, *flight.fence.outside)
        places += [(f"{field}.flight.fence", GeoPoint(lat, lon, 0.0)) for ring in rings for lat, lon in ring]
    for field, place in places:
        if ground_distance_m(origin, place) > FARTHEST_PLACE_M:
            raise FieldError(field, f"{place.lat},{place.lon} is over {FARTHEST_PLACE_M / 1000:,.0f} km from the site")
