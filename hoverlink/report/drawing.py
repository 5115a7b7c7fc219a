"""The data that the page's scripts draw from. scripts/plan.js reads it."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np

from hoverlink.exports.crew import crew_table
from hoverlink.exports.shapes import COLOURS, UNCOVERED_COLOUR, shapes_of
from hoverlink.exports.tables import Table, Tables, rounded
from hoverlink.report.areas import areas_of
from hoverlink.report.cards import cards_of
from hoverlink.report.scenery import scenery_of
from mavlink_bridge.upload.checks.place import ON_THE_PAD_M, PAD_TOLERANCE_M
from planner import radio
from planner.arrays import Floats
from planner.plan import Plan
from planner.vehicle.wind import wind_limit_m_per_s
from planner.wording import named


def drawing_of(tables: Tables, *, with_crew: bool) -> dict[str, Any]:
    plan, shapes, settings = tables.plan, shapes_of(tables), tables.plan.settings
    north_deg = plan.site.frame.true_north_deg(plan.users.lat, plan.users.lon)
    # The scripts look these up, so a large plan's page need not hold them twice.
    repeated = {*tables.poses, *tables.stations, *tables.aircraft} - {"station", "aircraft"}
    return {
        "users": {
            **{name: column for name, column in tables.users.items() if name != "uav"},
            **map_columns(shapes.users),
            "map_azimuth_deg": rounded(plan.users.view_azimuth_deg + north_deg, 1),
            "moves": (~plan.users.is_cell).tolist() if settings.users.movement_m else None,
        },
        "stations": {
            **tables.stations,
            **map_columns(shapes.poses[: len(plan.stations)]),
            "colour": shapes.colours,
            "uplink_end": [end if np.isfinite(end).all() else None for end in shapes.uplink_ends.round(2).tolist()],
        },
        "poses": {
            **tables.poses,
            **map_columns(shapes.poses),
            "map_azimuth_deg": rounded(shapes.map_azimuth_deg),
            "beam_length_m": rounded(shapes.beam_length_m),
            "beam_floor_alt_m": rounded(shapes.beam_floor_alt_m),
        },
        "fleet": tables.aircraft
        | map_columns(shapes.pads)
        | cards_of(tables, np.split(shapes.routes, shapes.route_starts[1:-1])),
        "sorties": {
            **{name: column for name, column in tables.sorties.items() if name not in repeated},
            "pose_row": tables.pose_of_sortie,
        },
        "routes": {
            **map_columns(shapes.routes),
            "starts": shapes.route_starts.tolist(),
            "distinct": [group[0] for group in shapes.by_route],
        },
        "crew": crew_table(tables) if with_crew else None,
        "service_s": tables.roster.service_s,
        "turnaround_s": 60 * settings.mission.turnaround_min,
        "relayed": _relayed(plan),
        "areas": areas_of(plan, tables.users, shapes.users),
        "gateways": tables.gateways | map_columns(shapes.gateways),
        "site": scenery_of(
            plan.site, np.vstack([shapes.users, shapes.poses, shapes.pads, shapes.routes, shapes.gateways])
        ),
        "sea_level_known": plan.site.sea_level_known,
        "curve": [(size.uavs, size.users, size.weight) for size in plan.curve],
        "budget_at_1_m": asdict(radio.budget(settings.radio, 1.0)),
        "min_snr_db": settings.radio.min_snr_db,
        "margin_db": settings.radio.margin_db,
        "beamwidth_deg": settings.radio.beamwidth_deg,
        "movement_m": settings.users.movement_m,
        "wind_limit_m_per_s": wind_limit_m_per_s(settings),
        "on_the_pad_m": ON_THE_PAD_M,
        "most_off_pad_m": max(PAD_TOLERANCE_M, settings.vehicle.position_error_m),
        "colours": COLOURS,
        "uncovered_colour": UNCOVERED_COLOUR,
    }


def _relayed(plan: Plan) -> dict[int, tuple[str, int]]:
    """By its row, the stations whose traffic passes through each relay, at any hop, and how many users they have."""
    if not (backhaul := plan.service.backhaul):
        return {}
    behind = defaultdict(list)
    for station, way in zip(plan.stations, backhaul.ways, strict=True):
        for row in way[1:]:
            if not plan.stations[row].users:
                behind[int(row)].append(station.id)
    return {row: (named(ids, "station"), round(backhaul.users_behind[row])) for row, ids in behind.items()}


def map_columns(points: Floats) -> Table:
    return {axis: rounded(values) for axis, values in zip("xyz", points.T, strict=True)}
