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
from planner.flight import Duty, Fence, Flight, Return, Station, Waypoint
from planner.geodesy import GeoPoint, LocalFrame, ground_distance_m
from planner.network import Uplink
from planner.plan import FleetSize, GridProof, Plan, Uav, Uncovered
from planner.plan_file.schema import (
    ADDED_IN,
    FILE_NAME,
    FORMAT_VERSION,
    FieldError,
    MissionRecord,
    PlanRecord,
    PointRecord,
    SiteRecord,
    SurveyRecord,
    UavRecord,
)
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
        record = msgspec.convert(content, PlanRecord)
        _require_whole(content)
        return _plan(record)
    except (msgspec.ValidationError, FieldError) as error:
        cause = str(error).replace(" - at `$.", " at `")
        raise InputError(f"{path} is damaged ({cause}); restore it, or run `hoverlink plan` again") from None


def _require_whole(content: dict[str, Any]) -> None:
    """A part that is lost must not fall back on its default: a site with no buildings would pass any route."""
    version = content["format_version"]
    wanted = [[name] for name in PlanRecord.__struct_fields__]
    wanted += [["site", name] for name in SiteRecord.__struct_fields__ if version > 1]
    wanted += [["settings", table, setting.name] for table, kind in TABLES.items() for setting in fields(kind)]
    for path in wanted:
        part = content
        for depth, name in enumerate(path, 1):
            field = ".".join(path[:depth])
            if name in part:
                part = part[name]
            elif version < ADDED_IN.get(field, 1):
                break
            else:
                raise FieldError(field, "a field is missing")


def _plan(record: PlanRecord) -> Plan:
    proof, users, uavs = record.grid_proof, _users(record.survey), tuple(map(_uav, record.uavs))
    plan = Plan(
        settings=_settings(record),
        users=users,
        site=site_from_record(record.site),
        home=_point(record.home),
        uavs=uavs,
        uncovered=tuple(
            Uncovered(user.id, user.reason, user.remedy) for user in record.uncovered + record.uncovered_cells
        ),
        lower_bound=record.lower_bound,
        method=record.method,
        seed=record.seed,
        curve=tuple(FleetSize(size.uavs, size.users, size.weight) for size in record.curve),
        grid_proof=GridProof(proof.step_m, proof.bound, proof.optimal) if proof else None,
        notes=record.notes,
        warnings=record.warnings,
        faults=record.faults,
        planned_on=record.planned_on,
        gateways=tuple(map(_point, record.gateways)),
        sorties=tuple(_sorties(record, uavs)),
        areas=areas_from_record(record.area_outlines, users),
    )
    if plan.settings.mission.relief and uavs and not plan.sorties and not plan.faults:
        raise FieldError("sorties", "a plan with relief lists no sortie")
    _require_everyone_once(plan)
    _require_one_site(plan)
    return plan


def _settings(record: PlanRecord) -> Settings:
    tables = {
        table: {name: math.inf if value == "inf" else value for name, value in values.items()}
        for table, values in record.settings.items()
    }
    try:
        return settings_from_tables(tables)
    except InputError as error:
        raise FieldError("settings", str(error)) from None


def _users(survey: SurveyRecord) -> Users:
    columns = {name: values for name in Users.columns() if (values := getattr(survey, name)) is not None}
    for name, values in columns.items():
        if len(values) != len(survey.id):
            raise FieldError(f"survey.{name}", f"Expected {len(survey.id)} values, one for each id, got {len(values)}")
    return Users(survey.id, **{name: np.array(values, dtype=np.float64) for name, values in columns.items()})


def _uav(record: UavRecord) -> Uav:
    uplink = Uplink(*next(iter(record.uplink.items()))) if record.uplink else None
    return replace(_mission(record), users=record.users + record.cells, channel=record.channel, uplink=uplink)


def _sorties(whole: PlanRecord, uavs: tuple[Uav, ...]) -> Iterator[Uav]:
    """Their ids may skip one that was taken out, so that `check` can tell what its loss would do."""
    last_id = 0
    for index, record in enumerate(whole.sorties):
        field = f"sorties[{index}]"
        if record.id <= last_id:
            raise FieldError(f"{field}.id", "the sorties are not in the order of their ids")
        if not 1 <= record.station <= len(uavs) or record.station != record.id <= len(uavs):
            raise FieldError(f"{field}.station", "this is not the sortie's station")
        last_id, station = record.id, uavs[record.station - 1]
        if record.users != whole.uavs[record.station - 1].users:
            raise FieldError(f"{field}.users", "these are not the users of its station")
        if record.start_s != record.flight.start_s:
            raise FieldError(f"{field}.start_s", "this is not the start of its `flight`")
        duty = Duty(record.station, record.aircraft)
        sortie = replace(
            _mission(record), users=station.users, channel=station.channel, uplink=station.uplink, duty=duty
        )
        if record.mission != f"missions/{sortie.file_stem}.waypoints":
            raise FieldError(f"{field}.mission", "this is not the name of the sortie's file")
        yield sortie


def _mission(record: MissionRecord) -> Uav:
    stored = record.flight
    flight = Flight(
        pad=_point(stored.pad),
        outbound=tuple(Waypoint(_point(corner), corner.wait_s) for corner in stored.outbound),
        station=Station(_point(record), record.azimuth_deg, record.elevation_deg),
        hold_s=stored.hold_s,
        inbound=tuple(Waypoint(_point(corner), corner.wait_s) for corner in stored.inbound),
        speed_m_per_s=stored.speed_m_per_s,
        start_s=stored.start_s,
        fence=Fence(stored.fence.inside, stored.fence.outside),
    )
    failsafe = Return(record.failsafe.height_m, record.failsafe.hazard) if record.failsafe else None
    return Uav(record.id, record.users, flight, record.pad_suggested, record.return_height_m, failsafe)


def _point(record: PointRecord) -> GeoPoint:
    return GeoPoint(record.lat, record.lon, record.alt_m)


def _require_everyone_once(plan: Plan) -> None:
    listed = [name for uav in plan.uavs for name in uav.users] + [user.id for user in plan.uncovered]
    if sorted(listed) != sorted(set(plan.users.ids)) or len(listed) != len(plan.users):
        raise FieldError("survey.id", "not every user is listed exactly once in `uavs` and `uncovered`")
    for index, uav in enumerate(plan.uavs):
        if uav.id != index + 1:
            raise FieldError(f"uavs[{index}].id", "the UAVs are not numbered 1, 2, 3 and so on")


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
    flown = [(f"{key}[{n}]", uav) for key in ("uavs", "sorties") for n, uav in enumerate(getattr(plan, key))]
    for field, uav in flown:
        flight = uav.flight
        places += [(field, uav.station.position), (f"{field}.flight.pad", flight.pad)]
        places += [(f"{field}.flight.outbound", corner.position) for corner in flight.outbound]
        places += [(f"{field}.flight.inbound", corner.position) for corner in flight.inbound]
        rings = (*flight.fence.inside, *flight.fence.outside)
        places += [(f"{field}.flight.fence", GeoPoint(lat, lon, 0.0)) for ring in rings for lat, lon in ring]
    for field, place in places:
        if ground_distance_m(origin, place) > FARTHEST_PLACE_M:
            raise FieldError(field, f"{place.lat},{place.lon} is over {FARTHEST_PLACE_M / 1000:,.0f} km from the site")
