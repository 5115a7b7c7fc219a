"""The figures of each user and each UAV, as columns. Every export and the report show these same ones."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mavlink_bridge.formats.plan_folder import mission_names
from mavlink_bridge.upload.parameters import best_return, safe_parameters
from planner.arrays import Floats, Ints
from planner.network.service import demands_mbit_per_s
from planner.plan import Plan
from planner.vehicle.timing import longest_flight_s, timeline
from planner.views import Uav

Table = dict[str, list[Any]]
"""Columns of one length, by name. None is a blank."""

DEGREE_DIGITS = 7  # as a mission stores them
_LINK_COLUMNS = ("distance_m", "snr_db", "snr_margin_db", "beam_margin_deg", "view_margin_deg")
_OF_ONE_FLIGHT = (
    *("height_above_pad_m", "pad_lat", "pad_lon", "pad_alt_m", "pad_suggested", "start_s", "arrive_s", "leave_s"),
    *(
        "land_s",
        "return_height_m",
        "parameters",
        "mission",
        "longest_flight_s",
        "best_return_height_m",
        "return_hazard",
    ),
)


def user_table(plan: Plan) -> Table:
    """A row for each user, in the survey's order. One who is not served is not `covered`, and has a reason."""
    users, service, links = plan.users, plan.service, plan.links
    rows, _ = link_ends(plan)

    def by_user(values: Floats) -> Floats:
        spread = np.full(len(users), np.nan)
        spread[rows] = values
        return spread

    unmet = {user.id: (user.reason, user.remedy) for user in plan.uncovered}
    for link in np.flatnonzero(~service.served).tolist():
        unmet[users.ids[rows[link]]] = f"it {service.why_not(link)}", "see the plan's faults, and plan again"
    serving = {name: uav.id for uav in plan.uavs for name in uav.users}
    channels = {uav.id: uav.channel for uav in plan.uavs}
    worst = service.interference.worst.tolist()
    interferers = {row: plan.uavs[uav].id for row, uav in zip(rows.tolist(), worst, strict=True) if uav >= 0}
    # Planned again as a survey, a written 0 would override the demand in the settings.
    demands = (
        demands_mbit_per_s(users, plan.settings) if plan.settings.users.demand_mbit_per_s else users.demand_mbit_per_s
    )
    ground_m = plan.site.ground_alt_m(plan.site.frame.to_map(users.lat, users.lon))
    return {
        "id": list(users.ids),
        "lat": rounded(users.lat, DEGREE_DIGITS),
        "lon": rounded(users.lon, DEGREE_DIGITS),
        "height_m": rounded(users.alt_m - ground_m),
        "view_azimuth_deg": rounded(users.view_azimuth_deg),
        "view_elevation_deg": rounded(users.view_elevation_deg),
        "view_half_angle_deg": rounded(users.view_half_angle_deg),
        "weight": users.weight.tolist(),
        "alt_m": rounded(users.alt_m),
        "covered": [name not in unmet for name in users.ids],
        "uav": [serving.get(name) for name in users.ids],
        **{name: rounded(by_user(getattr(links, name))) for name in _LINK_COLUMNS},
        "reason": [unmet[name][0] if name in unmet else None for name in users.ids],
        "remedy": [unmet[name][1] if name in unmet else None for name in users.ids],
        "demand_mbit_per_s": rounded(demands, 6),
        "channel": [channels.get(serving.get(name, 0)) for name in users.ids],
        "sinr_db": rounded(by_user(service.sinr_db)),
        "rate_mbit_per_s": rounded(by_user(service.rate_mbit_per_s)),
        "worst_interferer": [interferers.get(row) for row in range(len(users))],
        "worst_interferer_db": rounded(by_user(service.interference.worst_db)),
    }


def uav_table(plan: Plan) -> Table:
    """A row for each UAV. With relief it is a station at its first pose, and has no one pad, mission or time."""
    blanks = {name: [None] * len(plan.uavs) for name in _OF_ONE_FLIGHT if plan.sorties}
    return flight_table(plan, plan.uavs) | blanks


def flight_table(plan: Plan, uavs: Sequence[Uav]) -> Table:
    """A row for each flight, with its station's part in the network. Times are on the fleet's clock, in calm air."""
    site, held = plan.site, [uav.station_id - 1 for uav in uavs]
    stations, pads = [uav.station.position for uav in uavs], [uav.flight.pad for uav in uavs]
    points = site.frame.map_points(stations)
    times = [timeline(uav.flight) for uav in uavs]
    returns = [best_return(plan, uav) for uav in uavs]
    by_aircraft = {uav.aircraft: (uav.flight, way) for uav, way in zip(uavs, returns, strict=True)}
    parameters = {
        aircraft: " ".join(f"{name}={value:g}" for name, value in safe_parameters(plan, *own).items())
        for aircraft, own in by_aircraft.items()
    }
    backhaul, blank = plan.service.backhaul, [None] * len(uavs)
    weakest_db = np.full(len(plan.uavs), np.nan)
    np.fmin.at(weakest_db, link_ends(plan)[1], plan.links.snr_db)
    return {
        "uav": [uav.id for uav in uavs],
        "lat": [place.lat for place in stations],
        "lon": [place.lon for place in stations],
        "alt_m": rounded(points[:, 2]),
        "height_agl_m": rounded(points[:, 2] - site.ground_alt_m(points)),
        "height_above_pad_m": rounded(points[:, 2] - [pad.alt_m for pad in pads]),
        "azimuth_deg": rounded([uav.station.azimuth_deg for uav in uavs]),
        "elevation_deg": rounded([uav.station.elevation_deg for uav in uavs]),
        "users": [len(uav.users) for uav in uavs],
        "weakest_snr_db": rounded(weakest_db[held]),
        "pad_lat": [pad.lat for pad in pads],
        "pad_lon": [pad.lon for pad in pads],
        "pad_alt_m": rounded([pad.alt_m for pad in pads]),
        "pad_suggested": [uav.pad_suggested for uav in uavs],
        "start_s": [uav.flight.start_s for uav in uavs],
        "arrive_s": rounded([time.arrive_s for time in times], 1),
        "leave_s": rounded([time.leave_s for time in times], 1),
        "land_s": rounded([time.land_s for time in times], 1),
        "return_height_m": [uav.return_height_m for uav in uavs],
        "parameters": [parameters[uav.aircraft] for uav in uavs],
        "mission": [f"missions/{mission_names(uav)[0]}" for uav in uavs],
        "fit_to_fly": [not plan.faults for _ in uavs],
        "longest_flight_s": rounded([longest_flight_s(uav.flight, plan.settings) for uav in uavs], 1),
        "best_return_height_m": [way.height_m for way in returns],
        "return_hazard": [way.hazard for way in returns],
        "plan_id": [plan.id for _ in uavs],
        "channel": [uav.channel for uav in uavs],
        "airtime_percent": rounded(100 * plan.service.airtime[held], 1),
        "uplink": [uav.uplink and worded(plan, str(uav.uplink)) for uav in uavs],
        "hops": backhaul.hops[held].tolist() if backhaul else blank,
        "uplink_length_m": rounded(backhaul.length_m[held]) if backhaul else blank,
        "uplink_load_mbit_per_s": rounded(backhaul.load_mbit_per_s[held]) if backhaul else blank,
        "uplink_capacity_mbit_per_s": rounded(backhaul.capacity_mbit_per_s[held]) if backhaul else blank,
    }


def gateway_table(plan: Plan) -> Table:
    """A row for each gateway's antenna."""
    points, backhaul = plan.site.frame.map_points(plan.gateways), plan.service.backhaul
    return {
        "gateway": list(range(1, len(points) + 1)),
        "lat": rounded([place.lat for place in plan.gateways], DEGREE_DIGITS),
        "lon": rounded([place.lon for place in plan.gateways], DEGREE_DIGITS),
        "alt_m": rounded(points[:, 2]),
        "height_agl_m": rounded(points[:, 2] - plan.site.ground_alt_m(points)),
        "load_mbit_per_s": rounded(backhaul.load_mbit_per_s[len(plan.uavs) :]) if backhaul else [],
    }


def link_ends(plan: Plan, uavs: Sequence[Uav] = ()) -> tuple[Ints, Ints]:
    """For each of `plan.links`, or each link of some flights, its user's row and its UAV's."""
    uavs = uavs or plan.uavs
    rows = plan.users.rows([name for uav in uavs for name in uav.users])
    return rows, np.repeat(np.arange(len(uavs)), [len(uav.users) for uav in uavs])


def worded(plan: Plan, text: str) -> str:
    """The network's own words for its parts. With relief its UAVs are stations, and a crew would think of aircraft."""
    return text.replace("UAV", "station") if plan.sorties else text


def records(table: Table) -> Iterator[dict[str, Any]]:
    """The rows, each by column name."""
    return (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))


def rounded(values: ArrayLike, digits: int = 2) -> list[Any]:
    """Numbers that JSON can hold.

    >>> rounded([1.234, -0.001, float("nan")])
    [1.23, 0.0, None]
    """
    numbers = np.round(np.asarray(values, dtype=np.float64), digits) + 0.0
    if np.isfinite(numbers).all():
        return list(numbers.tolist())
    return [number if math.isfinite(number) else None for number in numbers.tolist()]
