"""The data that the map and its panels draw a plan from. hoverlink/web/plan/types.d.ts gives its shape."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from hoverlink.exports.shapes import COLOURS, Shapes, shapes_of
from hoverlink.exports.tables import Table, Tables, rounded
from hoverlink.report.drawing.areas import areas_of
from hoverlink.report.drawing.frame import PageFrame
from hoverlink.report.drawing.scenery import scenery_of
from hoverlink.report.drawing.tracks import flown_of, planned_tracks
from hoverlink.report.status import status_of
from planner import radio
from planner.findings import findings_json
from planner.plan import Plan
from planner.wording import named

if TYPE_CHECKING:
    from flight_judge.flown.verdict import Verdict


def page_data(plan: Plan, verdict: "Verdict | None" = None) -> dict[str, Any]:
    """As JSON can hold it."""
    tables = Tables(plan)
    return drawing_of(tables, shapes_of(tables), verdict)


def drawing_of(tables: Tables, shapes: Shapes, verdict: "Verdict | None") -> dict[str, Any]:
    plan, settings, frame = tables.plan, tables.plan.settings, PageFrame(tables.plan.site.frame)
    users, poses = tables.users, tables.poses
    faults = [*plan.faults, *(verdict.faults if verdict else ())]
    warnings = [*plan.warnings, *(verdict.warnings if verdict else ())]
    points = np.vstack([shapes.users, shapes.poses, shapes.pads, shapes.routes, shapes.gateways])
    # The scripts look these up, so a large plan's page need not hold them twice.
    repeated = {*poses, *tables.stations, *tables.aircraft} - {"station", "aircraft"}
    return {
        "id": plan.id,
        "status": status_of(plan, verdict)._asdict(),
        "findings": findings_json(faults, warnings),
        "frame": frame.origin,
        "is_placed": frame.is_placed,
        "users": {
            **_without(users, "uav", "alt_m", "channel"),
            **frame.columns(shapes.users),
            "page_azimuth_deg": frame.azimuths_deg(users["lat"], users["lon"], users["view_azimuth_deg"]),
        },
        "stations": {
            **_without(tables.stations, *poses, "users", "fit_to_fly", "plan_id"),
            "name": [station.name for station in plan.stations],
            "colour": shapes.colours,
            "uplink_end": [
                rounded(frame.from_map(end)) if np.isfinite(end).all() else None for end in shapes.uplink_ends
            ],
        },
        "poses": {
            **poses,
            **frame.columns(shapes.poses),
            "page_azimuth_deg": frame.azimuths_deg(poses["lat"], poses["lon"], poses["azimuth_deg"]),
            "beam_length_m": rounded(shapes.beam_length_m),
            "beam_floor_alt_m": rounded(shapes.beam_floor_alt_m),
        },
        "fleet": _without(tables.aircraft, "parameters") | frame.columns(shapes.pads),
        "sorties": {
            **_without(tables.sorties, *repeated),
            "pose_row": tables.pose_of_sortie,
            "track": planned_tracks(tables, shapes),
        },
        "distinct_routes": [group[0] for group in shapes.by_route],
        "gateways": tables.gateways | frame.columns(shapes.gateways),
        "relayed": relayed(plan),
        "site": scenery_of(plan.site, points),
        "areas": areas_of(plan, users, shapes.users),
        "flown": verdict and flown_of(plan, verdict),
        "service_s": tables.roster.service_s,
        "budget_at_1_m": asdict(radio.budget(settings.radio, 1.0)),
        "min_snr_db": settings.radio.min_snr_db,
        "margin_db": settings.radio.margin_db,
        "beamwidth_deg": settings.radio.beamwidth_deg,
        "movement_m": settings.users.movement_m,
        "colours": COLOURS,
    }


def relayed(plan: Plan) -> dict[int, tuple[str, int]]:
    """By its row, the stations whose traffic passes through each relay, at any hop, and how many users they have."""
    if not (backhaul := plan.service.backhaul):
        return {}
    behind: dict[int, list[int]] = {}
    for station, way in zip(plan.stations, backhaul.ways, strict=True):
        for row in way[1:]:
            if not plan.stations[row].users:
                behind.setdefault(int(row), []).append(station.id)
    return {row: (named(ids, "station"), round(backhaul.users_behind[row])) for row, ids in behind.items()}


def _without(table: Table, *names: str) -> Table:
    return {name: column for name, column in table.items() if name not in names}
