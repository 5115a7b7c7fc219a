"""A plan as the text of `plan.json`."""

import itertools
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from planner import radio
from planner.flight import Flight
from planner.geodesy import GeoPoint
from planner.plan import Plan, Uav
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
        "p0_db_per_uav": round(snr_db / len(plan.uavs), 2) if plan.uavs else None,
        "eirp_dbm": round(radio.eirp_dbm(plan.settings.radio), 2),
        "common_rate_mbit_per_s": None if common_rate is None else round(common_rate, 2),
        "bottleneck": bottleneck,
        "gateways": [_point_json(gateway) for gateway in plan.gateways],
        "notes": plan.notes,
        "warnings": plan.warnings,
        "faults": plan.faults,
        "uavs": _uavs_json(plan, cells),
        "aircraft": plan.aircraft,
        **(asdict(rota_bounds(plan.lower_bound, plan.settings)) if plan.sorties else {}),
        "sorties": [_sortie_json(sortie, cells) for sortie in plan.sorties],
        "uncovered": uncovered,
        "curve": [asdict(size) for size in plan.curve],
    }


def save_plan(plan: Plan, folder: Path) -> None:
    """Write `plan.json` into a folder."""
    content = summarise(plan)
    for entry, uav in zip(content["uavs"] + content["sorties"], plan.uavs + plan.sorties, strict=True):
        entry |= {"pad_suggested": uav.pad_suggested, "return_height_m": uav.return_height_m}
        entry["failsafe"] = uav.failsafe and asdict(uav.failsafe)
        entry["flight"] = _flight_json(uav.flight)
    cells = _cell_ids(plan)
    for entry, uav in zip(content["uavs"], plan.uavs, strict=True) if cells else ():
        entry["cells"] = [user for user in uav.users if user in cells]
    content["uncovered_cells"] = [asdict(user) for user in plan.uncovered if user.id in cells]
    content["area_outlines"] = areas_to_json(plan.areas)
    content["settings"] = {
        table: {name: "inf" if value == math.inf else value for name, value in values.items()}
        for table, values in asdict(plan.settings).items()
    }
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


def _station_json(uav: Uav, cells: set[str]) -> dict[str, Any]:
    aim = {"azimuth_deg": uav.station.azimuth_deg, "elevation_deg": uav.station.elevation_deg}
    return {
        "id": uav.id,
        **_point_json(uav.station.position),
        **aim,
        "users": tuple(user for user in uav.users if user not in cells),
    }


def _sortie_json(sortie: Uav, cells: set[str]) -> dict[str, Any]:
    duty = {"aircraft": sortie.aircraft, "station": sortie.station_id, "start_s": sortie.flight.start_s}
    return {"id": sortie.id, **duty, "mission": f"missions/{sortie.file_stem}.waypoints"} | _station_json(sortie, cells)


def _uavs_json(plan: Plan, cells: set[str]) -> list[dict[str, Any]]:
    service, entries = plan.service, []
    rates = iter(service.rate_mbit_per_s.round(1).tolist())
    for row, uav in enumerate(plan.uavs):
        station = _station_json(uav, cells)
        entry = {
            **station,
            "rates_mbit_per_s": list(itertools.islice(rates, len(uav.users)))[: len(station["users"])],
            "airtime": round(float(service.airtime[row]), 4),
        }
        if uav.channel is not None:
            entry["channel"] = uav.channel
        if uav.uplink and service.backhaul:
            entry["uplink"] = {uav.uplink.kind: uav.uplink.number}
            entry["uplink_load_mbit_per_s"] = round(float(service.backhaul.load_mbit_per_s[row]), 1)
            entry["uplink_capacity_mbit_per_s"] = float(service.backhaul.capacity_mbit_per_s[row])
        entries.append(entry)
    return entries


def _survey_json(users: Users) -> dict[str, Any]:
    survey: dict[str, Any] = {"id": users.ids} | {name: getattr(users, name).tolist() for name in Users.columns()}
    for name in ("demand_mbit_per_s", "radius_m", "size_m2", "people"):
        values = [None if math.isnan(value) else value for value in survey.pop(name)]
        if any(value is not None for value in values):
            survey[name] = values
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
