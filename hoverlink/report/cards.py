"""What each aircraft's card says of a bad day. web/report/card.js words it."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import shapely

from hoverlink.exports.shapes import Shapes
from hoverlink.exports.tables import Table, Tables
from mavlink_bridge.upload.crew_settings import crew_settings
from mavlink_bridge.upload.parameters import fence_room
from planner.arrays import Floats
from planner.findings import Findings
from planner.flight import Fence, Sortie
from planner.plan import Plan
from planner.safety.airspace import judge_airspace
from planner.safety.stations import OVERHEAD_M
from planner.safety.trajectories import build_trajectories
from planner.vehicle.barometer import Barometer, temperatures_c
from planner.vehicle.timing import DESCENT_M_PER_S, LAND_M_PER_S, LAND_SLOW_HEIGHT_M
from planner.vehicle.wind import wind_limit_m_per_s

_MOST_NAMED, _MOST_PARTNERS = 40, 3


def cards_of(tables: Tables, shapes: Shapes) -> Table:
    """A row for each aircraft."""
    plan, routes = tables.plan, np.split(shapes.routes, shapes.route_starts[1:-1])
    row_of = {sortie.id: row for row, sortie in enumerate(plan.rota)}
    duties = [plan.sorties_of(aircraft.id) for aircraft in plan.fleet]
    rows = [[row_of[sortie.id] for sortie in own] for own in duties]
    corners = [np.vstack([routes[row] for row in own]) if own else np.empty((0, 3)) for own in rows]
    partners = _partners(plan)
    unreached_s = [
        by_s - each.flight.start_s for by_s, each in zip(tables.roster.unreached_by_s, plan.rota, strict=True)
    ]
    return {
        "fence_room": [own and fence_room(plan, own[0]) for own in duties],
        "has_fence": [any(sortie.flight.fence != Fence() for sortie in own) for own in duties],
        "crew_settings": [own and {each.name: each.text for each in crew_settings(plan, own[0])} for own in duties],
        "air": [_air(plan, own) if own else None for own in duties],
        "unreached_s": [max((unreached_s[row] for row in own), default=0) for own in rows],
        "drift_m": _drifts_m(plan, corners),
        "beneath": _beneath(plan, corners),
        "partners": [partners.get(aircraft.id) for aircraft in plan.fleet],
    }


def near_route_m(plan: Plan) -> float:
    """Whoever may be this near a route, sideways, counts as under it."""
    return max(plan.settings.airspace.user_clearance_m, OVERHEAD_M + plan.settings.vehicle.position_error_m)


def _air(plan: Plan, sorties: list[Sortie]) -> tuple[int, int, float] | None:
    """The coldest and hottest air allowed for, and how far its height may then be off. None if no error was."""
    vehicle, pad_alt_m = plan.settings.vehicle, sorties[0].flight.pad.alt_m
    share = Barometer.of(vehicle).share
    if plan.is_older or not share:
        return None
    coldest_c, hottest_c = temperatures_c(vehicle, pad_alt_m if plan.site.sea_level_known else 0.0)
    farthest_m = max(abs(place.alt_m - pad_alt_m) for sortie in sorties for place in sortie.flight.route)
    return math.ceil(coldest_c), math.floor(hottest_c), math.ceil(round(10 * share * farthest_m, 6)) / 10


def _drifts_m(plan: Plan, corners: list[Floats]) -> list[int]:
    """How far the strongest wind allowed carries it while it lands from its highest corner, up to the next 10 m."""
    points, heights_m = np.vstack([np.empty((0, 3)), *corners]), np.zeros(len(corners))
    owners = np.repeat(np.arange(len(corners)), [len(own) for own in corners])
    np.fmax.at(heights_m, owners, points[:, 2] - plan.site.ground_alt_m(points))
    slow_m = np.minimum(heights_m, LAND_SLOW_HEIGHT_M)
    landing_s = (heights_m - slow_m) / DESCENT_M_PER_S + slow_m / LAND_M_PER_S
    return [10 * math.ceil(drift_m / 10) for drift_m in (wind_limit_m_per_s(plan.settings) * landing_s).tolist()]


def _beneath(plan: Plan, corners: list[Floats]) -> list[dict[str, Any]]:
    """The users under or near each aircraft's routes: their count, the rows of the nearest, and the ground of areas."""
    users = plan.users
    places = shapely.points(plan.site.frame.to_map(users.lat, users.lon)[:, :2])
    spread_m = users.spread_m(plan.settings.users.movement_m)
    tree, reach_m, is_cell = shapely.STRtree(places), near_route_m(plan), users.is_cell
    widest_m, found = reach_m + spread_m.max(), []
    for own in corners:
        track = shapely.LineString(own[:, :2])  # each route starts and ends at the pad, so they join up
        rows = tree.query(track, "dwithin", widest_m)
        gaps_m = shapely.distance(track, places[rows]) - spread_m[rows]
        order = np.lexsort((rows, gaps_m))
        rows = rows[order[gaps_m[order] <= reach_m]]
        surveyed, size_m2 = rows[~is_cell[rows]], math.ceil(np.nansum(users.size_m2[rows]))
        found.append({"users": len(surveyed), "nearest": surveyed[:_MOST_NAMED].tolist(), "size_m2": size_m2})
    return found


def _partners(plan: Plan) -> dict[int, list[tuple[int, float]]]:
    """By aircraft, the few others whose routes come nearest to its own, if too near, and how near."""
    if plan.is_older or not any(warning.code == "shared-airspace" for warning in plan.warnings):
        return {}
    fleet = build_trajectories(plan.rota, plan.flight_site, plan.settings)
    aircraft = {sortie.id: sortie.aircraft for sortie in plan.rota}
    nearest: dict[int, dict[int, float]] = defaultdict(dict)
    for one, other, gap_m in judge_airspace(fleet, {}, plan.flight_site, plan.settings, Findings()).too_near:
        nearest[aircraft[one]].setdefault(aircraft[other], gap_m)
        nearest[aircraft[other]].setdefault(aircraft[one], gap_m)
    return {number: list(others.items())[:_MOST_PARTNERS] for number, others in nearest.items()}
