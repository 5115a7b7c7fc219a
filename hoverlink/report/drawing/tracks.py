"""Where each aircraft is when: as planned, and as it was flown in a simulator."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from hoverlink.exports.shapes import Shapes
from hoverlink.exports.tables import Tables, records, rounded
from hoverlink.report.drawing.frame import PageFrame
from planner.arrays import Floats
from planner.flight import Flight
from planner.plan import Plan
from planner.vehicle.timing import LATE, corner_waits_s, time_trip

if TYPE_CHECKING:
    from flight_judge.flown.verdict import UavResult, Verdict


def planned_tracks(tables: Tables, shapes: Shapes) -> list[list[float]]:
    """For each sortie in calm air, a flat list of x, y, altitude and time."""
    plan = tables.plan
    routes = np.split(PageFrame(plan.site.frame).from_map(shapes.routes), shapes.route_starts[1:-1])
    rows = zip(plan.rota, routes, records(tables.sorties), strict=False)
    return [rounded(_track(sortie.flight, route, times).ravel()) for sortie, route, times in rows]


def _track(flight: Flight, route: Floats, times: dict[str, Any]) -> Floats:
    waits_s, turn, speed = corner_waits_s(flight), len(flight.outbound) + 1, float(flight.speed_m_per_s)
    out, _ = time_trip(route[: turn + 1], waits_s[: turn + 1], speed, 0.0, True)
    back, _ = time_trip(route[turn:], waits_s[turn:], speed, 0.0, False)
    return np.vstack(
        [
            _trip(out, waits_s[1 : turn + 1], times["start_s"], times["arrive_s"]),
            _trip(back, np.append(waits_s[turn + 1 :], 0), times["leave_s"], times["land_s"]),
        ]
    )


def _trip(legs: Floats, waits_s: Floats, from_s: float, to_s: float) -> Floats:
    """The legs keep their shares of the time, between the two times of the schedule. A wait ends its leg."""
    points = [[*legs[0, :3], 0.0]]
    for leg, wait_s in zip(legs, waits_s, strict=True):
        if wait_s:
            points.append([*leg[3:6], leg[LATE + 1] - wait_s])
        points.append([*leg[3:6], leg[LATE + 1]])
    track = np.array(points)
    track[:, 3] = from_s + (to_s - from_s) * track[:, 3] / track[-1, 3]
    return track


def flown_of(plan: Plan, verdict: "Verdict") -> dict[str, Any]:
    rows = plan.users.rows([user.id for user in verdict.lost]).tolist()
    row_of = {sortie.id: row for row, sortie in enumerate(plan.rota)}
    return {
        "sorties": [
            _result(plan, result) | {"sortie": row_of[result.id]} for result in verdict.uavs if result.id in row_of
        ],
        "lost": [[row, user.reason] for row, user in zip(rows, verdict.lost, strict=True)],
        "coverage": verdict.coverage,
        "users_planned": verdict.users_planned,
        "window_s": verdict.window_s,
        "mishaps_s": [mishap.time_s for mishap in verdict.mishaps],
    }


def _result(plan: Plan, result: "UavResult") -> dict[str, Any]:
    """Its track becomes points of the page, each with its time as a fourth number."""
    track = np.array(result.track, dtype=np.float64).reshape(-1, 4)
    time_s, lat, lon, alt_m = track[np.isfinite(track).all(axis=1)].T
    points = PageFrame(plan.site.frame).from_map(np.column_stack([plan.site.frame.to_map(lat, lon, alt_m), time_s]))
    names = [field.name for field in fields(result) if field.name not in ("id", "track", "station", "aircraft")]
    figures = dict(zip(names, rounded([getattr(result, name) for name in names]), strict=True))
    return {**figures, "track": points.round(2).tolist()}
