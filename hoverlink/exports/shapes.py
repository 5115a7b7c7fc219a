"""Where a plan's users, routes and beams lie on the map."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from hoverlink.exports.tables import link_ends
from planner import radio
from planner.arrays import Floats, Ints
from planner.flight import Flight
from planner.geodesy import GeoPoint, unit_vectors
from planner.network import Uplink
from planner.plan import Plan
from planner.views import Uav

_HUES = ("#1f6fd0", "#e08a00", "#119c74", "#8e5bd0", "#0fa3c2", "#d05ba3", "#7d9a12", "#9a6233", "#3a3f9e")
COLOURS = (*_HUES, "#7b8794")
"""For UAVs and their users, and last for relays. Red is kept for what is wrong."""
UNCOVERED_COLOUR = "#d11a2a"

_FINE_SIDES, _COARSE_SIDES, _MOST_FINE_BEAMS = 24, 8, 1000


@dataclass(frozen=True, eq=False)
class Shapes:
    """Map points. Stations, routes and beams are by flight, and so begin with the first flight to each station."""

    users: Floats
    stations: Floats
    routes: Floats
    """Each flight's corners in turn, from its pad through its station and down to the pad again."""
    route_starts: Ints
    """Where each flight's corners start in `routes`, and then where the last one's end."""
    map_azimuth_deg: Floats
    beam_length_m: Floats
    """Along the beam's side: as far as its users, and never past the radio's range."""
    beam_floor_alt_m: Floats
    """The lowest ground under the station and its users, where the drawing of a beam stops."""
    colours: list[int]
    """Each UAV's place in `COLOURS`: by channel, or where each UAV has its own, so that neighbours differ."""
    gateways: Floats
    uplink_ends: Floats
    """The far end of each UAV's uplink, or NaN."""
    by_pad: list[list[int]]
    """The rows of the flights that share each pad, aircraft by aircraft. Without relief, each flight is alone."""
    by_pose: list[list[int]]
    by_route: list[list[int]]


def shapes_of(plan: Plan) -> Shapes:
    frame, users, flights = plan.site.frame, plan.users, plan.missions
    people = frame.to_map(users.lat, users.lon, users.alt_m)
    stations = frame.map_points([uav.station.position for uav in flights])
    routes = [_corners(uav.flight) for uav in flights]
    azimuth_deg = np.array([uav.station.azimuth_deg for uav in flights])
    azimuth_deg = azimuth_deg + frame.true_north_deg(*frame.from_map(stations))

    rows, owners = link_ends(plan, flights)
    axes = unit_vectors(azimuth_deg, [uav.station.elevation_deg for uav in flights])
    depth_m, floor_m = np.ones(len(stations)), plan.site.ground_alt_m(stations)
    np.maximum.at(depth_m, owners, np.sum((people[rows] - stations[owners]) * axes[owners], axis=-1))
    np.fmin.at(floor_m, owners, plan.site.ground_alt_m(people[rows]))
    length_m = depth_m / np.cos(np.radians(plan.settings.radio.beamwidth_deg / 2))
    gateways = frame.map_points(plan.gateways)
    ends = {Uplink("uav", uav.id): point for uav, point in zip(plan.uavs, stations, strict=False)}
    ends |= {Uplink("gateway", n + 1): point for n, point in enumerate(gateways)}
    uplink_ends = [ends[uav.uplink] if uav.uplink in ends else np.full(3, np.nan) for uav in plan.uavs]
    return Shapes(
        users=people,
        stations=stations,
        routes=frame.map_points([place for route in routes for place in route]),
        route_starts=np.cumsum([0, *map(len, routes)]),
        map_azimuth_deg=azimuth_deg,
        beam_length_m=np.minimum(length_m, radio.range_m(plan.settings.radio)),
        beam_floor_alt_m=np.fmin(floor_m, stations[:, 2]),
        colours=[_colour(uav, own) for uav, own in zip(plan.uavs, _colours(stations[: len(plan.uavs)]), strict=True)],
        gateways=gateways,
        uplink_ends=np.reshape(uplink_ends, (-1, 3)),
        by_pad=sorted(_alike(uav.aircraft for uav in flights), key=lambda rows: flights[rows[0]].aircraft),
        by_pose=_alike((uav.station_id, uav.station) for uav in flights),
        by_route=_alike((uav.aircraft, uav.station_id, *route) for uav, route in zip(flights, routes, strict=True)),
    )


def beam_rims(plan: Plan, shapes: Shapes) -> Floats:
    """For each flight, map points around the far end of its beam."""
    sides = _FINE_SIDES if len(plan.uavs) <= _MOST_FINE_BEAMS else _COARSE_SIDES
    turn = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
    half = np.radians(plan.settings.radio.beamwidth_deg / 2)
    elevation_deg = np.array([uav.station.elevation_deg for uav in plan.missions])
    axis = unit_vectors(shapes.map_azimuth_deg, elevation_deg)[:, None]
    up = unit_vectors(shapes.map_azimuth_deg, elevation_deg + 90)[:, None]
    rays = np.cos(half) * axis + np.sin(half) * (np.cos(turn) * up + np.sin(turn) * np.cross(axis, up))
    drop_m = (shapes.stations[:, 2] - shapes.beam_floor_alt_m)[:, None]
    length_m = np.minimum(shapes.beam_length_m[:, None], drop_m / np.maximum(-rays[..., 2], 1e-12))
    return np.asarray(shapes.stations[:, None] + rays * length_m[..., None])


def _alike(keys: Iterable[Hashable]) -> list[list[int]]:
    """
    >>> _alike("abac")
    [[0, 2], [1], [3]]
    """
    rows: dict[Hashable, list[int]] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, []).append(row)
    return list(rows.values())


def _corners(flight: Flight) -> list[GeoPoint]:
    outbound, inbound = ([corner.position for corner in route] for route in (flight.outbound, flight.inbound))
    return [flight.pad, *outbound, flight.station.position, *inbound, flight.pad]


def _colour(uav: Uav, own: int) -> int:
    if not uav.users:
        return len(_HUES)
    return (uav.channel - 1) % len(_HUES) if uav.channel else own


def _colours(stations: Floats) -> list[int]:
    count = len(_HUES)
    if len(stations) <= count:
        return list(range(len(stations)))
    from scipy.spatial import KDTree

    chosen: list[int] = []
    for n, near in enumerate(KDTree(stations[:, :2]).query(stations[:, :2], k=count)[1].tolist()):
        taken = {chosen[other] for other in near if other < n}
        chosen.append(next((c % count for c in range(n, n + count) if c % count not in taken), n % count))
    return chosen
