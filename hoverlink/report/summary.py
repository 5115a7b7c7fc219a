"""The figures that the page states in words."""

from collections import defaultdict
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from hoverlink.exports.briefing import airspace_advice, airspace_of
from hoverlink.exports.recall_steps import RECALL_BY_HAND, RECALL_COMMAND
from hoverlink.exports.tables import Tables, link_ends
from hoverlink.report.cards import near_route_m
from hoverlink.report.drawing import relayed
from planner import radio
from planner.plan import Plan
from planner.vehicle.relief import RotaBounds, rota_bounds
from planner.vehicle.timing import SETTLE_S
from planner.vehicle.wind import wind_limit_m_per_s


class Cause(NamedTuple):
    """Users, by their rows, that are uncovered for one reason."""

    reason: str
    remedy: str
    rows: list[int]
    size_m2: float
    """Of areas that are lost for the same reason. Their cells are not among the rows."""


class Turns(NamedTuple):
    """Where a station changes hands, or an aircraft flies again."""

    bounds: RotaBounds
    windows_s: list[int]
    """How long each handover is sure to have."""


class Summary:
    """A figure is None where the plan has nothing of its kind."""

    def __init__(self, tables: Tables) -> None:
        plan, stations, flights_s = tables.plan, tables.stations, tables.roster.longest_flight_s
        self.surveyed = int((~plan.users.is_cell).sum())
        self.covered = int((plan.served & ~plan.users.is_cell).sum())
        self.fleet_limit = _fleet_limit(plan)
        self.weight = float(plan.users.weight[plan.served].sum())
        self.whole_weight = float(plan.users.weight.sum())
        self.causes = _causes(tables)
        self.weakest_row = int(link_ends(plan)[0][plan.links.snr_db.argmin()]) if len(plan.links.snr_db) else None
        self.longest_sortie = plan.rota[np.argmax(flights_s)] if plan.rota else None
        self.longest_min = max(flights_s) / 60 if plan.rota else None
        self.range_m = radio.range_m(plan.settings.radio)
        self.eirp_dbm = radio.eirp_dbm(plan.settings.radio)
        self.relays = len(relayed(plan))
        self.pinned = sum(bool(station.name) and not station.mast for station in plan.stations)
        self.masts = sum(stations["mast"])
        self.channels = len(set(stations["channel"]) - {None})
        self.fullest_uplink = _fullest_uplink(plan)
        self.suggested_pads = sum(tables.aircraft["pad_suggested"])
        self.staggered = any(tables.sorties["start_s"])
        self.turns = _turns(tables)
        self.holds = sum(bool(sortie.waits_for) for sortie in plan.rota)
        self.airspace, self.airspace_advice = airspace_of(plan), airspace_advice(plan)
        self.all_down_s = max(tables.roster.unreached_by_s, default=None)
        self.recall_command, self.recall_by_hand = RECALL_COMMAND, RECALL_BY_HAND
        self.wind_m_per_s = wind_limit_m_per_s(plan.settings)
        self.near_route_m = near_route_m(plan)
        self.settle_s = SETTLE_S
        self.settings = asdict(plan.settings)


def _fleet_limit(plan: Plan) -> int | None:
    """The most aircraft allowed, if anyone was left out. The bound on stations is then no proof of the best plan."""
    if not plan.request or not plan.uncovered:
        return None
    limits = [limit for limit in (plan.request.options.max_uavs, len(plan.request.pads)) if limit]
    return min(limits, default=None)


def _causes(tables: Tables) -> list[Cause]:
    """Those of required users first, and then the commonest. Within each, the required and the weightiest lead."""
    users, rows_by_cause = tables.users, defaultdict(list)
    required, weight = tables.plan.users.required, tables.plan.users.weight
    for row in np.lexsort((-weight, ~required)).tolist():
        if not users["covered"][row]:
            rows_by_cause[users["reason"][row], users["remedy"][row]].append(row)
    is_cell, size_m2 = tables.plan.users.is_cell, tables.plan.users.size_m2
    causes = [
        Cause(reason, remedy, [row for row in rows if not is_cell[row]], float(np.nansum(size_m2[rows])))
        for (reason, remedy), rows in rows_by_cause.items()
    ]
    return sorted(causes, key=lambda cause: (not required[cause.rows].any(), -len(cause.rows), -cause.size_m2))


def _fullest_uplink(plan: Plan) -> int | None:
    """The row of the station whose uplink has the greatest share of its capacity in use."""
    if not plan.stations or not (backhaul := plan.service.backhaul):
        return None
    loads = backhaul.load_mbit_per_s[: len(plan.stations)]
    return int((loads / backhaul.capacity_mbit_per_s.clip(1e-9)).argmax())


def _turns(tables: Tables) -> Turns | None:
    plan, sorties = tables.plan, tables.sorties
    windows = zip(sorties["handover_from_s"], sorties["handover_until_s"], strict=True)
    windows_s = [max(until_s - from_s, 0) for from_s, until_s in windows if from_s is not None]
    if not windows_s and len(set(sorties["aircraft"])) == len(plan.rota):
        return None
    return Turns(rota_bounds(plan.least_flown_to, plan.settings), windows_s)
