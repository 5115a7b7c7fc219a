"""The data that the page's scripts draw from. scripts/plan.js reads it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from hoverlink.exports.crew import crew_table
from hoverlink.exports.shapes import COLOURS, UNCOVERED_COLOUR, shapes_of
from hoverlink.exports.sorties import Roster
from hoverlink.exports.tables import Table, gateway_table, rounded
from hoverlink.report.areas import areas_of
from hoverlink.report.scenery import scenery_of
from mavlink_bridge.upload.parameters import FAILSAFE_ACTIONS, RENAMED_IN_4_7, fence_room
from planner import radio
from planner.arrays import Floats
from planner.flight import Fence, Return
from planner.plan import Plan
from planner.vehicle.timing import SETTLE_S


def drawing_of(plan: Plan, users: Table, uavs: Table, roster: Roster | None) -> dict[str, Any]:
    shapes, settings = shapes_of(plan), plan.settings
    north_deg = plan.site.frame.true_north_deg(plan.users.lat, plan.users.lon)
    flights = {
        **(roster.sorties if roster else uavs),
        **map_columns(shapes.stations),
        "map_azimuth_deg": rounded(shapes.map_azimuth_deg),
        "beam_length_m": rounded(shapes.beam_length_m),
        "beam_floor_alt_m": rounded(shapes.beam_floor_alt_m),
    }
    returns = list(map(Return, flights["best_return_height_m"], flights["return_hazard"]))
    return {
        "users": {
            **users,
            **map_columns(shapes.users),
            "map_azimuth_deg": rounded(plan.users.view_azimuth_deg + north_deg, 1),
            "moves": (~plan.users.is_cell).tolist() if settings.users.movement_m else None,
        },
        "uavs": {
            **(uavs | map_columns(shapes.stations[: len(plan.uavs)]) if roster else flights),
            "colour": shapes.colours,
            "uplink_end": [end if np.isfinite(end).all() else None for end in shapes.uplink_ends.round(2).tolist()],
        },
        "aircraft": {
            "flights": shapes.by_pad,
            "fence_room": [fence_room(plan, plan.missions[n].flight, returns[n]) for n, *_ in shapes.by_pad],
            "has_fence": [any(plan.missions[n].flight.fence != Fence() for n in own) for own in shapes.by_pad],
        },
        "rota": roster
        and {
            "sorties": flights,
            "poses": [group[0] for group in shapes.by_pose],
            "routes": [group[0] for group in shapes.by_route],
            "crew": crew_table(plan, roster),
            "service_s": roster.service_s,
            "turnaround_s": 60 * settings.mission.turnaround_min,
        },
        "areas": areas_of(plan, users, shapes.users),
        "gateways": {**gateway_table(plan), **map_columns(shapes.gateways)},
        "routes": {**map_columns(shapes.routes), "starts": shapes.route_starts.tolist()},
        "site": scenery_of(plan.site, np.vstack([shapes.users, shapes.routes, shapes.gateways])),
        "sea_level_known": plan.site.sea_level_known,
        "curve": [(size.uavs, size.users, size.weight) for size in plan.curve],
        "budget_at_1_m": asdict(radio.budget(settings.radio, 1.0)),
        "min_snr_db": settings.radio.min_snr_db,
        "margin_db": settings.radio.margin_db,
        "beamwidth_deg": settings.radio.beamwidth_deg,
        "movement_m": settings.users.movement_m,
        "settle_s": SETTLE_S,
        "renamed_parameters": RENAMED_IN_4_7,
        "failsafe_actions": {name: action.instead for name, action in FAILSAFE_ACTIONS.items()},
        "colours": COLOURS,
        "uncovered_colour": UNCOVERED_COLOUR,
    }


def map_columns(points: Floats) -> Table:
    return {axis: rounded(values) for axis, values in zip("xyz", points.T, strict=True)}
