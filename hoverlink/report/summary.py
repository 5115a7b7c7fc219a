"""The figures that the page states in words."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hoverlink.exports.sorties import Roster
from hoverlink.exports.tables import Table, link_ends
from planner import radio
from planner.plan import Plan
from planner.vehicle.relief import RotaBounds, rota_bounds
from planner.vehicle.timing import SETTLE_S


@dataclass(frozen=True, slots=True)
class Cause:
    """Users, by their rows, that are uncovered for one reason."""

    reason: str
    remedy: str
    rows: list[int]
    size_m2: float
    """Of areas that are lost for the same reason. Their cells are not among the rows."""


@dataclass(frozen=True, slots=True)
class WeakestLink:
    row: int
    snr_db: float
    margin_db: float


@dataclass(frozen=True, slots=True)
class LongestFlight:
    id: int
    aircraft: int
    minutes: float


@dataclass(frozen=True, slots=True)
class Relief:
    bounds: RotaBounds
    windows_s: list[int]
    """How long each handover is sure to have."""


@dataclass(frozen=True)
class Summary:
    surveyed: int
    covered: int
    weakest: WeakestLink | None
    longest: LongestFlight | None
    mean_snr_db: float | None
    range_m: float
    eirp_dbm: float
    relays: int
    channels: int
    """How many are in use; 0 where each UAV has its own."""
    fullest_uplink: int | None
    """The row of the UAV whose uplink has the greatest share of its capacity in use."""
    causes: list[Cause]
    """The commonest first."""
    suggested_pads: int
    staggered: bool
    relief: Relief | None
    settle_s: int
    settings: dict[str, dict[str, Any]]


def summary_of(plan: Plan, users: Table, uavs: Table, roster: Roster | None) -> Summary:
    flights = roster.sorties if roster else uavs
    rows_by_cause = defaultdict(list)
    for row, cause in enumerate(zip(users["reason"], users["remedy"], strict=True)):
        if not users["covered"][row]:
            rows_by_cause[cause].append(row)
    is_cell, size_m2 = plan.users.is_cell, plan.users.size_m2
    causes = [
        Cause(reason, remedy, [row for row in rows if not is_cell[row]], float(np.nansum(size_m2[rows])))
        for (reason, remedy), rows in rows_by_cause.items()
    ]

    links, weakest, longest = plan.links, None, None
    if len(links.snr_db):
        link = int(links.snr_db.argmin())
        row = int(link_ends(plan)[0][link])
        weakest = WeakestLink(row, float(links.snr_db[link]), float(links.snr_margin_db[link]))
    if plan.uavs:
        flight_s = np.array(flights["longest_flight_s"])
        flight = plan.missions[flight_s.argmax()]
        longest = LongestFlight(flight.id, flight.aircraft, float(flight_s.max()) / 60)
    fullest = None
    if plan.uavs and (backhaul := plan.service.backhaul):
        fullest = int((backhaul.load_mbit_per_s[: len(plan.uavs)] / backhaul.capacity_mbit_per_s.clip(1e-9)).argmax())
    return Summary(
        surveyed=int((~is_cell).sum()),
        covered=int((plan.served & ~is_cell).sum()),
        weakest=weakest,
        longest=longest,
        mean_snr_db=float(links.snr_db.mean()) if weakest else None,
        range_m=radio.range_m(plan.settings.radio),
        eirp_dbm=radio.eirp_dbm(plan.settings.radio),
        relays=uavs["users"].count(0),
        channels=len(set(uavs["channel"]) - {None}),
        fullest_uplink=fullest,
        causes=sorted(causes, key=lambda cause: (-len(cause.rows), -cause.size_m2)),
        suggested_pads=sum(flights["pad_suggested"]),
        staggered=any(flights["start_s"]),
        relief=_relief(plan, flights) if roster else None,
        settle_s=SETTLE_S,
        settings=asdict(plan.settings),
    )


def _relief(plan: Plan, sorties: Table) -> Relief:
    windows = zip(sorties["handover_from_s"], sorties["handover_until_s"], strict=True)
    windows_s = [max(until_s - from_s, 0) for from_s, until_s in windows if from_s is not None]
    return Relief(rota_bounds(plan.lower_bound, plan.settings), windows_s)
