"""A simulated flight, as the page's scripts draw it."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from hoverlink.exports.tables import rounded
from planner.plan import Plan

if TYPE_CHECKING:
    from flight_judge.flown.verdict import UavResult, Verdict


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
    """Its track becomes map points, each with its time as a fourth number."""
    track = np.array(result.track, dtype=np.float64).reshape(-1, 4)
    time_s, lat, lon, alt_m = track[np.isfinite(track).all(axis=1)].T
    points = np.column_stack([plan.site.frame.to_map(lat, lon, alt_m), time_s])
    names = [field.name for field in fields(result) if field.name not in ("id", "track", "station", "aircraft")]
    figures = dict(zip(names, rounded([getattr(result, name) for name in names]), strict=True))
    return {**figures, "track": points.round(2).tolist()}
