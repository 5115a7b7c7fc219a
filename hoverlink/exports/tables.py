"""A plan's figures, as columns. Every export, the report and a notebook show these same ones."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hoverlink.exports.roster import Roster, roster_of
from mavlink_bridge.formats.plan_folder import mission_names
from mavlink_bridge.upload.parameters import best_return, safe_parameters
from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.flight import Pose, Return, Sortie
from planner.network.service import demands_mbit_per_s
from planner.plan import Plan, Station
from planner.vehicle.timing import longest_return_s, timeline

Table = dict[str, list[Any]]
"""Columns of one length, by name. None is a blank."""

TABLES = ("users", "stations", "aircraft", "sorties")
DEGREE_DIGITS = 7  # as a mission stores them
_LINK_COLUMNS = ("distance_m", "snr_db", "snr_margin_db", "beam_margin_deg", "view_margin_deg")
_UPLINK_COLUMNS = ("uplink", "hops", "uplink_length_m", "uplink_load_mbit_per_s", "uplink_capacity_mbit_per_s")


def table_of(plan: Plan, name: str) -> Table:
    """One of `TABLES`, in plain Python values."""
    if name not in TABLES:
        raise InputError(f"a plan has no table {name!r}; choose one of {', '.join(TABLES)}")
    return dict(getattr(Tables(plan), name))


@dataclass(frozen=True)
class Tables:
    """Each is worked out when it is first asked for."""

    plan: Plan

    @cached_property
    def users(self) -> Table:
        return _user_table(self.plan)

    @cached_property
    def roster(self) -> Roster:
        return roster_of(self.plan)

    @cached_property
    def pose_rows(self) -> dict[tuple[int, Pose], int]:
        """The row in `poses` of each pose that a station is held at. The stations' own come first."""
        held = [(station.id, station.pose) for station in self.plan.stations]
        held += [(sortie.station, sortie.flight.station) for sortie in self.plan.rota]
        return {each: row for row, each in enumerate(dict.fromkeys(held))}

    @cached_property
    def pose_of_sortie(self) -> list[int]:
        return [self.pose_rows[sortie.station, sortie.flight.station] for sortie in self.plan.rota]

    @cached_property
    def sorties_at(self) -> list[list[int]]:
        """For each pose, the ids of the sorties that hold it. A mast's has none."""
        ids: list[list[int]] = [[] for _ in self.pose_rows]
        for sortie, row in zip(self.plan.rota, self.pose_of_sortie, strict=True):
            ids[row].append(sortie.id)
        return ids

    @cached_property
    def poses(self) -> Table:
        site, poses = self.plan.site, [pose for _, pose in self.pose_rows]
        points = site.frame.map_points([pose.position for pose in poses])
        letters, seen = [], Counter[int]()
        for station, _ in self.pose_rows:
            letters.append(chr(ord("A") + seen[station]))
            seen[station] += 1
        return {
            "station": [station for station, _ in self.pose_rows],
            "pose": letters,
            "lat": [float(pose.position.lat) for pose in poses],
            "lon": [float(pose.position.lon) for pose in poses],
            "alt_m": rounded(points[:, 2]),
            "height_agl_m": rounded(points[:, 2] - site.ground_alt_m(points)),
            "azimuth_deg": rounded([pose.azimuth_deg for pose in poses]),
            "elevation_deg": rounded([pose.elevation_deg for pose in poses]),
        }

    @cached_property
    def stations(self) -> Table:
        """Each at its first pose, with its part in the network."""
        plan, stations, backhaul = self.plan, self.plan.stations, self.plan.service.backhaul
        count = len(stations)
        weakest_db = np.full(count, np.nan)
        np.fmin.at(weakest_db, link_ends(plan)[1], plan.links.snr_db)
        return {
            **{name: column[:count] for name, column in self.poses.items() if name != "pose"},
            "mast": [station.mast for station in stations],
            "users": [len(station.users) for station in stations],
            "weakest_snr_db": rounded(weakest_db),
            "channel": [station.channel for station in stations],
            "airtime_percent": rounded(100 * plan.service.airtime, 1),
            "uplink": [station.uplink and str(station.uplink) for station in stations],
            "hops": backhaul.hops.tolist() if backhaul else [None] * count,
            "uplink_length_m": rounded(backhaul.length_m) if backhaul else [None] * count,
            "uplink_load_mbit_per_s": rounded(backhaul.load_mbit_per_s[:count]) if backhaul else [None] * count,
            "uplink_capacity_mbit_per_s": rounded(backhaul.capacity_mbit_per_s) if backhaul else [None] * count,
            "fit_to_fly": [not plan.faults] * count,
            "plan_id": [plan.id] * count,
            "name": [station.name or None for station in stations],
        }

    @cached_property
    def aircraft(self) -> Table:
        plan, fleet = self.plan, self.plan.fleet
        duties = [plan.sorties_of(aircraft.id) for aircraft in fleet]
        returns = [_worst_return(plan, own) for own in duties]
        return {
            "aircraft": [aircraft.id for aircraft in fleet],
            "kind": [aircraft.kind or None for aircraft in fleet],
            "sorties": [len(own) for own in duties],
            "pad_lat": [float(aircraft.pad.lat) for aircraft in fleet],
            "pad_lon": [float(aircraft.pad.lon) for aircraft in fleet],
            "pad_alt_m": rounded([aircraft.pad.alt_m for aircraft in fleet]),
            "pad_suggested": [aircraft.pad_suggested for aircraft in fleet],
            "best_return_height_m": [way and float(way.height_m) for way in returns],
            "return_hazard": [way and way.hazard for way in returns],
            "parameters": [_parameters(plan, own[0]) if own else None for own in duties],
        }

    @cached_property
    def sorties(self) -> Table:
        """Each with the figures of its pose, station and aircraft, in the order that sorties.csv was released with."""
        rota, flights = self.plan.rota, [sortie.flight for sortie in self.plan.rota]
        times = [timeline(flight) for flight in flights]
        row_of = {aircraft.id: row for row, aircraft in enumerate(self.plan.fleet)}
        pose, station = self.pose_of_sortie, [sortie.station - 1 for sortie in rota]
        aircraft = [row_of[sortie.aircraft] for sortie in rota]
        return {
            "sortie": [sortie.id for sortie in rota],
            "aircraft": [sortie.aircraft for sortie in rota],
            **_taken(self.poses, pose, "station", "pose"),
            **self.roster.deadlines,
            **_taken(self.poses, pose, "lat", "lon", "alt_m", "height_agl_m"),
            "height_above_pad_m": rounded([flight.station.position.alt_m - flight.pad.alt_m for flight in flights]),
            **_taken(self.poses, pose, "azimuth_deg", "elevation_deg"),
            **_taken(self.stations, station, "users", "weakest_snr_db"),
            **_taken(self.aircraft, aircraft, "pad_lat", "pad_lon", "pad_alt_m", "pad_suggested"),
            "start_s": [flight.start_s for flight in flights],
            "arrive_s": rounded([time.arrive_s for time in times], 1),
            "leave_s": rounded([time.leave_s for time in times], 1),
            "land_s": rounded([time.land_s for time in times], 1),
            "return_height_m": [sortie.failsafe and sortie.failsafe.safe_height_m for sortie in rota],
            **_taken(self.aircraft, aircraft, "parameters"),
            "mission": [f"missions/{mission_names(sortie)[0]}" for sortie in rota],
            **_taken(self.stations, station, "fit_to_fly"),
            "longest_flight_s": rounded(self.roster.longest_flight_s, 1),
            **_taken(self.aircraft, aircraft, "best_return_height_m", "return_hazard"),
            **_taken(self.stations, station, "plan_id", "channel", "airtime_percent", *_UPLINK_COLUMNS),
            "highest_above_pad_m": rounded([max(p.alt_m for p in each.route) - each.pad.alt_m for each in flights]),
            "waits_for": [" ".join(map(str, sortie.waits_for)) or None for sortie in rota],
            "longest_return_s": [math.ceil(longest_return_s(flight, self.plan.settings)) for flight in flights],
        }

    @cached_property
    def uavs(self) -> Table:
        """The released shape of the stations. Without relief each is a "UAV", and has its sortie's figures too."""
        stations = self.plan.stations
        own = {} if self.plan.settings.mission.relief else {s.station: row for row, s in enumerate(self.plan.rota)}
        rows, names = [own.get(station.id) for station in stations], list(self.sorties)
        table = {"uav": self.stations["station"]}
        for name in names[names.index("lat") :]:
            table[name] = [None if row is None else self.sorties[name][row] for row in rows]
        table |= {name: list(column) for name, column in self.stations.items() if name != "station"}
        for row, station in enumerate(stations):
            if own and station.uplink and station.uplink.kind == "uav":
                table["uplink"][row] = f"UAV {station.uplink.number}"
        return table

    @cached_property
    def gateways(self) -> Table:
        plan, backhaul = self.plan, self.plan.service.backhaul
        points = plan.site.frame.map_points(plan.gateways)
        return {
            "gateway": list(range(1, len(points) + 1)),
            "lat": rounded([place.lat for place in plan.gateways], DEGREE_DIGITS),
            "lon": rounded([place.lon for place in plan.gateways], DEGREE_DIGITS),
            "alt_m": rounded(points[:, 2]),
            "height_agl_m": rounded(points[:, 2] - plan.site.ground_alt_m(points)),
            "load_mbit_per_s": rounded(backhaul.load_mbit_per_s[len(plan.stations) :]) if backhaul else [],
        }


def _user_table(plan: Plan) -> Table:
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
    serving = {name: station.id for station in plan.stations for name in station.users}
    channels = {station.id: station.channel for station in plan.stations}
    worst = service.interference.worst.tolist()
    interferers = {row: plan.stations[n].id for row, n in zip(rows.tolist(), worst, strict=True) if n >= 0}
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
        "station": [serving.get(name) for name in users.ids],
        "required": users.required.tolist(),
    }


def _worst_return(plan: Plan, sorties: list[Sortie]) -> Return | None:
    """An aircraft's sorties are planned with one return, but their missions may have been edited since."""
    returns = [best_return(plan, sortie) for sortie in sorties]
    return max(returns, key=lambda way: (way.hazard is not None, way.height_m), default=None)


def _parameters(plan: Plan, sortie: Sortie) -> str:
    return " ".join(f"{name}={value:g}" for name, value in safe_parameters(plan, sortie).items())


def _taken(table: Table, rows: list[int], *names: str) -> Table:
    return {name: [table[name][row] for row in rows] for name in names}


def link_ends(plan: Plan, stations: Sequence[Station] = ()) -> tuple[Ints, Ints]:
    """For each of `plan.links`, or each link of some stations, its user's row and its station's."""
    stations = stations or plan.stations
    rows = plan.users.rows([name for station in stations for name in station.users])
    return rows, np.repeat(np.arange(len(stations)), [len(station.users) for station in stations])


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
