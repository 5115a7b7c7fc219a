"""`plan.json`: a plan as text, and back. The format is described in docs/plan-folder.md."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from planner import radio
from planner.errors import InputError
from planner.flight import Fence, Flight, Ring, Station, Waypoint
from planner.geodesy import GeoPoint
from planner.plan import FleetSize, GridProof, Plan, Uav, Uncovered
from planner.settings import settings_from_tables
from planner.site import Site
from planner.text import read_json
from planner.users import Users

FILE_NAME = "plan.json"
FORMAT_VERSION = 1
MAX_FILE_BYTES = 2_000_000_000


def summarise(plan: Plan) -> dict[str, Any]:
    """The part of the file that says what the plan is, without the survey, the site and the routes."""
    snr_db = float(plan.links.snr_db.sum())
    return {
        "format_version": FORMAT_VERSION,
        "generator": "hoverlink",
        "method": plan.method,
        "seed": plan.seed,
        "home": _point_json(plan.home),
        "users_total": len(plan.users),
        "users_covered": plan.covered,
        "lower_bound": plan.lower_bound,
        "grid_proof": plan.grid_proof and asdict(plan.grid_proof),
        "range_m": round(radio.range_m(plan.settings.radio), 2),
        "mean_snr_db": round(snr_db / plan.covered, 2) if plan.covered else None,
        "p0_db_per_uav": round(snr_db / len(plan.uavs), 2) if plan.uavs else None,
        "notes": plan.notes,
        "warnings": plan.warnings,
        "faults": plan.faults,
        "uavs": [
            {
                "id": uav.id,
                **_point_json(uav.station.position),
                "azimuth_deg": uav.station.azimuth_deg,
                "elevation_deg": uav.station.elevation_deg,
                "users": uav.users,
            }
            for uav in plan.uavs
        ],
        "uncovered": [asdict(user) for user in plan.uncovered],
        "curve": [asdict(size) for size in plan.curve],
    }


def save_plan(plan: Plan, folder: Path) -> None:
    """Write `plan.json` into a folder."""
    content = summarise(plan)
    for entry, uav in zip(content["uavs"], plan.uavs, strict=True):
        entry |= {"pad_suggested": uav.pad_suggested, "return_height_m": uav.return_height_m}
        entry["flight"] = _flight_json(uav.flight)
    content["settings"] = {
        table: {name: "inf" if value == math.inf else value for name, value in values.items()}
        for table, values in asdict(plan.settings).items()
    }
    content["survey"] = {"id": plan.users.ids} | {name: getattr(plan.users, name).tolist() for name in Users.columns()}
    content["site"] = plan.site.to_json()
    lines = ",\n".join(f" {_dumps(key)}: {_lines(value)}" for key, value in content.items())
    (folder / FILE_NAME).write_text(f"{{\n{lines}\n}}\n", encoding="utf-8", newline="\n")


def load_plan(folder: Path | str) -> Plan:
    """The plan in a plan folder."""
    path = Path(folder) / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder} has no {FILE_NAME}; give a folder that `hoverlink plan` wrote")
    content = read_json(path, max_bytes=MAX_FILE_BYTES)
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, from a newer Hoverlink; upgrade to open it")
    try:
        if version != FORMAT_VERSION:
            raise KeyError("format_version")
        return _plan(content)
    except KeyError as error:
        cause = f"{error} is missing"
    except (AttributeError, InputError, OverflowError, TypeError, ValueError) as error:
        cause = str(error)
    raise InputError(f"{path} is damaged ({cause}); restore it, or run `hoverlink plan` again")


def _dumps(value: Any) -> str:
    return json.dumps(value, allow_nan=False)


def _lines(value: Any) -> str:
    """One line for each member, which stays readable at any size."""
    if value and isinstance(value, list | tuple):
        return "[\n" + ",\n".join(f"  {_dumps(member)}" for member in value) + "\n ]"
    if value and isinstance(value, dict):
        return "{\n" + ",\n".join(f"  {_dumps(key)}: {_dumps(member)}" for key, member in value.items()) + "\n }"
    return _dumps(value)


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


def _plan(content: dict[str, Any]) -> Plan:
    tables = {
        table: {name: math.inf if value == "inf" else value for name, value in values.items()}
        for table, values in content["settings"].items()
    }
    proof = content["grid_proof"]
    plan = Plan(
        settings=settings_from_tables(tables),
        users=_users(content["survey"]),
        site=Site.from_json(content["site"]),
        home=_point(content["home"]),
        uavs=tuple(_uav(entry) for entry in content["uavs"]),
        uncovered=tuple(Uncovered(*_texts([u["id"], u["reason"], u["remedy"]])) for u in content["uncovered"]),
        lower_bound=_whole(content, "lower_bound"),
        method=str(content["method"]),
        seed=_whole(content, "seed", 2**63),
        curve=tuple(FleetSize(_whole(s, "uavs"), _whole(s, "users"), float(s["weight"])) for s in content["curve"]),
        grid_proof=GridProof(_real(proof, "step_m"), _whole(proof, "bound"), bool(proof["optimal"])) if proof else None,
        notes=_texts(content["notes"]),
        warnings=_texts(content["warnings"]),
        faults=_texts(content["faults"]),
    )
    listed = [name for uav in plan.uavs for name in uav.users] + [user.id for user in plan.uncovered]
    if sorted(listed) != sorted(set(plan.users.ids)) or len(listed) != len(plan.users):
        raise ValueError("not every user is listed exactly once")
    if [uav.id for uav in plan.uavs] != list(range(1, len(plan.uavs) + 1)):
        raise ValueError("the UAVs are not numbered 1, 2, 3 and so on")
    return plan


def _users(survey: dict[str, Any]) -> Users:
    users = Users(_texts(survey["id"]), *(np.array(survey[name], dtype=np.float64) for name in Users.columns()))
    if not all(np.isfinite(getattr(users, name)).all() for name in Users.columns()) or np.any(abs(users.lat) > 90):
        raise ValueError("the survey holds an impossible number")
    return users


def _uav(entry: dict[str, Any]) -> Uav:
    stored = entry["flight"]
    outbound, inbound = (
        tuple(Waypoint(_point(w), _whole(w, "wait_s")) for w in stored[route]) for route in ("outbound", "inbound")
    )
    flight = Flight(
        pad=_point(stored["pad"]),
        outbound=outbound,
        station=Station(_point(entry), _real(entry, "azimuth_deg", 360), _real(entry, "elevation_deg", 90)),
        hold_s=_whole(stored, "hold_s"),
        inbound=inbound,
        speed_m_per_s=_real(stored, "speed_m_per_s"),
        start_s=_whole(stored, "start_s"),
        fence=Fence(_rings(stored["fence"]["inside"]), _rings(stored["fence"]["outside"])),
    )
    if not (outbound and inbound and flight.speed_m_per_s > 0):
        raise ValueError("a flight has no route or no speed")
    return_height_m = None if entry["return_height_m"] is None else _real(entry, "return_height_m")
    return Uav(_whole(entry, "id"), _texts(entry["users"]), flight, bool(entry["pad_suggested"]), return_height_m)


def _rings(rings: Any) -> tuple[Ring, ...]:
    return tuple(tuple((float(lat), float(lon)) for lat, lon in ring) for ring in rings)


def _point(entry: dict[str, Any]) -> GeoPoint:
    return GeoPoint(_real(entry, "lat", 90), _real(entry, "lon", 180), _real(entry, "alt_m"))


def _real(entry: dict[str, Any], key: str, limit: float = 1e6) -> float:
    value = entry[key]
    if type(value) not in (int, float) or not abs(value) <= limit:
        raise ValueError(f"{key} is {value!r:.40}")
    return float(value)


def _whole(entry: dict[str, Any], key: str, limit: int = 10**9) -> int:
    value = entry[key]
    if type(value) is not int or not 0 <= value <= limit:
        raise ValueError(f"{key} is {value!r:.40}")
    return value


def _texts(values: Any) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise ValueError(f"{values!r:.40} is not a list of texts")
    return tuple(values)
