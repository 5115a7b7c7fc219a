"""The data that the page's scripts draw from. scripts/plan.js reads it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from hoverlink.exports.shapes import COLOURS, UNCOVERED_COLOUR, shapes_of
from hoverlink.exports.tables import Table, gateway_table, rounded
from hoverlink.report.scenery import scenery_of
from mavlink_bridge.upload.parameters import FAILSAFE_ACTIONS, RENAMED_IN_4_7, fence_room
from planner import radio
from planner.arrays import Floats
from planner.flight import Fence, Return
from planner.plan import Plan
from planner.vehicle.timing import SETTLE_S


def drawing_of(plan: Plan, users: Table, uavs: Table) -> dict[str, Any]:
    shapes, settings = shapes_of(plan), plan.settings
    north_deg = plan.site.frame.true_north_deg(plan.users.lat, plan.users.lon)
    returns = map(Return, uavs["best_return_height_m"], uavs["return_hazard"])
    return {
        "users": {
            **users,
            **map_columns(shapes.users),
            "map_azimuth_deg": rounded(plan.users.view_azimuth_deg + north_deg, 1),
        },
        "uavs": {
            **uavs,
            **map_columns(shapes.stations),
            "map_azimuth_deg": rounded(shapes.map_azimuth_deg),
            "beam_length_m": rounded(shapes.beam_length_m),
            "beam_floor_alt_m": rounded(shapes.beam_floor_alt_m),
            "colour": shapes.colours,
            "uplink_end": [end if np.isfinite(end).all() else None for end in shapes.uplink_ends.round(2).tolist()],
            "fence_room": [fence_room(plan, uav.flight, way) for uav, way in zip(plan.uavs, returns, strict=True)],
            "has_fence": [uav.flight.fence != Fence() for uav in plan.uavs],
        },
        "gateways": {**gateway_table(plan), **map_columns(shapes.gateways)},
        "routes": {**map_columns(shapes.routes), "starts": shapes.route_starts.tolist()},
        "site": scenery_of(plan.site, np.vstack([shapes.users, shapes.routes, shapes.gateways])),
        "sea_level_known": plan.site.sea_level_known,
        "curve": [(size.uavs, size.users, size.weight) for size in plan.curve],
        "budget_at_1_m": asdict(radio.budget(settings.radio, 1.0)),
        "min_snr_db": settings.radio.min_snr_db,
        "margin_db": settings.radio.margin_db,
        "beamwidth_deg": settings.radio.beamwidth_deg,
        "settle_s": SETTLE_S,
        "renamed_parameters": RENAMED_IN_4_7,
        "failsafe_actions": {name: action.instead for name, action in FAILSAFE_ACTIONS.items()},
        "colours": COLOURS,
        "uncovered_colour": UNCOVERED_COLOUR,
    }


def map_columns(points: Floats) -> Table:
    return {axis: rounded(values) for axis, values in zip("xyz", points.T, strict=True)}
