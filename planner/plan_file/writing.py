"""A plan as the text of `plan.json`."""

import itertools
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from planner import radio
from planner.findings import findings_json
from planner.flight import Flight, GivenStation, Pose, Sortie
from planner.geodesy import GeoPoint
from planner.plan import Plan, Request
from planner.plan_file.schema import FILE_NAME, FORMAT_VERSION
from planner.plan_file.site_record import areas_to_json, site_to_json
from planner.users import Users
from planner.vehicle.relief import rota_bounds


def summarise(plan: Plan) -> dict[str, Any]:
    """The part of the file that says what the plan is, without the survey, the site and the routes."""
    snr_db, cells = float(plan.links.snr_db.sum()), _cell_ids(plan)
    uncovered = [asdict(user) for user in plan.uncovered if user.id not in cells]
    common_rate, bottleneck = plan.service.common_rate or (None, None)
    return {
        "format_version": FORMAT_VERSION,
        "generator": "hoverlink",
        "plan_id": plan.id,
        "planned_on": plan.planned_on and plan.planned_on.isoformat(),
        "method": plan.method,
        "seed": plan.seed,
        "home": _point_json(plan.home),
        "users_total": len(plan.users) - len(cells),
        "users_covered": len(plan.users) - len(cells) - len(uncovered),
        "area_share_served": _share(plan.share_served()) if plan.areas else None,
        "areas": [
            {"name": area.name, "size_m2": round(area.outline.area, 1), "share_served": _share(plan.share_served(area))}
            for area in plan.areas
        ],
        "lower_bound": plan.lower_bound,
        "grid_proof": plan.grid_proof and asdict(plan.grid_proof),
        "range_m": round(radio.range_m(plan.settings.radio), 2),
        "mean_snr_db": round(snr_db / plan.covered, 2) if plan.covered else None,
        "p0_db_per_uav": round(snr_db / len(plan.stations), 2) if plan.stations else None,
        "eirp_dbm": round(radio.eirp_dbm(plan.settings.radio), 2),
        "common_rate_mbit_per_s": None if common_rate is None else round(common_rate, 2),
        "bottleneck": bottleneck,
        "own_airspace": plan.own_airspace,
        "weight_bound": plan.weight_bound,
        "clear_sky_s": plan.clear_sky_s,
        "gateways": [_point_json(gateway) for gateway in plan.gateways],
        "notes": plan.notes,
        "warnings": plan.warnings,
        "faults": plan.faults,
        "findings": findings_json(plan.faults, plan.warnings),
        "uavs": _stations_json(plan, cells),
        "aircraft": len(plan.fleet),
        "fleet": [asdict(aircraft) for aircraft in plan.fleet],
        **(asdict(rota_bounds(plan.least_flown_to, plan.settings)) if _listed_sorties(plan) else {}),
        "sorties": [_sortie_json(plan, sortie, cells) for sortie in _listed_sorties(plan)],
        "uncovered": uncovered,
        "required_unserved": [user.id for user in plan.required_unserved],
        "curve": [asdict(size) for size in plan.curve],
    }


def save_plan(plan: Plan, folder: Path) -> None:
    """Write `plan.json` into a folder."""
    content = summarise(plan)
    firsts = {sortie.station: sortie for sortie in reversed(plan.rota)}
    flown = [*(firsts.get(station.id) for station in plan.stations), *_listed_sorties(plan)]
    for entry, sortie in zip(content["uavs"] + content["sorties"], flown, strict=True):
        failsafe = sortie.failsafe if sortie else None
        entry["pad_suggested"] = bool(sortie and plan.aircraft_of(sortie).pad_suggested)
        entry["return_height_m"] = failsafe.safe_height_m if failsafe else None
        entry["failsafe"] = failsafe and asdict(failsafe)
        entry["flight"] = sortie and _flight_json(sortie.flight)
    cells = _cell_ids(plan)
    for entry, station in zip(content["uavs"], plan.stations, strict=True) if cells else ():
        entry["cells"] = [user for user in station.users if user in cells]
    content["uncovered_cells"] = [asdict(user) for user in plan.uncovered if user.id in cells]
    content["area_outlines"] = areas_to_json(plan.areas)
    content["settings"] = {
        table: {name: "inf" if value == math.inf else value for name, value in values.items()}
        for table, values in asdict(plan.settings).items()
    }
    content["is_older"] = plan.is_older
    content["request"] = plan.request and _request_json(plan.request)
    content["survey"] = _survey_json(plan.users)
    content["site"] = site_to_json(plan.site)
    lines = ",\n".join(f" {_dumps(key)}: {_lines(value)}" for key, value in content.items())
    (folder / FILE_NAME).write_text(f"{{\n{lines}\n}}\n", encoding="utf-8", newline="\n")


def _dumps(value: Any) -> str:
    return json.dumps(value, allow_nan=False)


def _lines(value: Any) -> str:
    """One line for each member, which stays readable at any size."""
    if value and isinstance(value, list | tuple):
        return "[\n" + ",\n".join(f"  {_dumps(member)}" for member in value) + "\n ]"
    if value and isinstance(value, dict):
        return "{\n" + ",\n".join(f"  {_dumps(key)}: {_dumps(member)}" for key, member in value.items()) + "\n }"
    return _dumps(value)


def _cell_ids(plan: Plan) -> set[str]:
    """The file keeps these apart, so that its lists of users hold the survey's ids alone."""
    return set(itertools.compress(plan.users.ids, plan.users.is_cell))


def _share(share: float) -> float:
    """Cut down, so that 1 means all."""
    return math.floor(share * 1e4) / 1e4


def _listed_sorties(plan: Plan) -> tuple[Sortie, ...]:
    """Without relief, the released key is empty, and each of `uavs` stands for its own sortie."""
    return plan.rota if plan.settings.mission.relief else ()


def _pose_json(number: int, pose: Pose, users: tuple[str, ...], cells: set[str]) -> dict[str, Any]:
    aim = {"azimuth_deg": pose.azimuth_deg, "elevation_deg": pose.elevation_deg}
    return {"id": number, **_point_json(pose.position), **aim, "users": tuple(u for u in users if u not in cells)}


def _sortie_json(plan: Plan, sortie: Sortie, cells: set[str]) -> dict[str, Any]:
    duty = {"aircraft": sortie.aircraft, "station": sortie.station, "start_s": sortie.flight.start_s}
    pose = _pose_json(sortie.id, sortie.flight.station, plan.station_of(sortie).users, cells)
    return (
        {"id": sortie.id, **duty, "mission": f"missions/{sortie.file_stem}.waypoints"}
        | pose
        | {"waits_for": sortie.waits_for}
    )


def _stations_json(plan: Plan, cells: set[str]) -> list[dict[str, Any]]:
    service, entries = plan.service, []
    rates = iter(service.rate_mbit_per_s.round(1).tolist())
    for row, station in enumerate(plan.stations):
        entry = _pose_json(station.id, station.pose, station.users, cells)
        entry["rates_mbit_per_s"] = list(itertools.islice(rates, len(station.users)))[: len(entry["users"])]
        entry["airtime"] = round(float(service.airtime[row]), 4)
        if station.mast:
            entry["mast"] = True
        if station.name:
            entry["name"] = station.name
        if station.channel is not None:
            entry["channel"] = station.channel
        if station.uplink and service.backhaul:
            entry["uplink"] = {station.uplink.kind: station.uplink.number}
            entry["uplink_load_mbit_per_s"] = round(float(service.backhaul.load_mbit_per_s[row]), 1)
            entry["uplink_capacity_mbit_per_s"] = float(service.backhaul.capacity_mbit_per_s[row])
        entries.append(entry)
    return entries


def _request_json(request: Request) -> dict[str, Any]:
    options = ("max_uavs", "time_limit_s", "grid_step_m", "effort")
    return {name: getattr(request.options, name) for name in options} | {
        "homes": [_point_json(home) for home in request.homes],
        "pads": [_point_json(pad) for pad in request.pads],
        "read_within": request.read_within,
        "notes": request.notes,
        "findings": findings_json(warnings=request.warnings),
        "stations": [_given_json(station) for station in request.stations],
    }


def _given_json(station: GivenStation) -> dict[str, Any]:
    aim = {"azimuth_deg": station.azimuth_deg, "elevation_deg": station.elevation_deg}
    return {"name": station.name, **_point_json(station.position), **aim, "mast": station.mast}


def _survey_json(users: Users) -> dict[str, Any]:
    survey: dict[str, Any] = {"id": users.ids} | {name: getattr(users, name).tolist() for name in Users.columns()}
    for name in ("demand_mbit_per_s", "radius_m", "size_m2", "people"):
        values = [None if math.isnan(value) else value for value in survey.pop(name)]
        if any(value is not None for value in values):
            survey[name] = values
    if not users.required.any():
        del survey["required"]
    return survey


def _point_json(point: GeoPoint) -> dict[str, float]:
    return {"lat": point.lat, "lon": point.lon, "alt_m": point.alt_m}


def _flight_json(flight: Flight) -> dict[str, Any]:
    return {
        "pad": _point_json(flight.pad),
        "start_s": flight.start_s,
        "speed_m_per_s": flight.speed_m_per_s,
        "outbound": [_point_json(w.position) | {"wait_s": w.wait_s} for w in flight.outbound],
        "hold_s": flight.hold_s,
        "inbound": [_point_json(w.position) | {"wait_s": w.wait_s} for w in flight.inbound],
        "fence": {"inside": flight.fence.inside, "outside": flight.fence.outside},
    }
