"""Where a plan's users, routes and beams lie on the map."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from hoverlink.exports.tables import Tables, link_ends
from planner import radio
from planner.arrays import Floats, Ints
from planner.geodesy import unit_vectors
from planner.network import Uplink
from planner.plan import Station

_HUES = ("#1f6fd0", "#e08a00", "#119c74", "#8e5bd0", "#0fa3c2", "#d05ba3", "#7d9a12", "#9a6233", "#3a3f9e")
COLOURS = (*_HUES, "#7b8794")
"""For stations and their users, and last for relays. Red is kept for what is wrong."""
UNCOVERED_COLOUR = "#d11a2a"

_FINE_SIDES, _COARSE_SIDES, _MOST_FINE_BEAMS = 24, 8, 1000


@dataclass(frozen=True, eq=False)
class Shapes:
    """Map points. Beams are by pose, and routes by sortie."""

    users: Floats
    poses: Floats
    """As in `Tables.poses`, so row n is also station n."""
    pads: Floats
    routes: Floats
    """Each sortie's corners in turn, from its pad through its station and down to the pad again."""
    route_starts: Ints
    """Where each sortie's corners start in `routes`, and then where the last one's end."""
    map_azimuth_deg: Floats
    beam_length_m: Floats
    """Along the beam's side: as far as its users, and never past the radio's range."""
    beam_floor_alt_m: Floats
    """The lowest ground under the station and its users, where the drawing of a beam stops."""
    colours: list[int]
    """Each station's place in `COLOURS`: by channel, or where each has its own, so that neighbours differ."""
    gateways: Floats
    uplink_ends: Floats
    """The far end of each station's uplink, or NaN."""
    by_route: list[list[int]]
    """The rows of the sorties that one aircraft flies by the same way."""


def shapes_of(tables: Tables) -> Shapes:
    plan, frame, users = tables.plan, tables.plan.site.frame, tables.plan.users
    people = frame.to_map(users.lat, users.lon, users.alt_m)
    poses = [pose for _, pose in tables.pose_rows]
    points = frame.map_points([pose.position for pose in poses])
    routes = [(sortie.flight.pad, *sortie.flight.route, sortie.flight.pad) for sortie in plan.rota]
    azimuth_deg = np.array([pose.azimuth_deg for pose in poses]) + frame.true_north_deg(*frame.from_map(points))

    rows, owners = pose_links(tables)
    axes = unit_vectors(azimuth_deg, [pose.elevation_deg for pose in poses])
    depth_m, floor_m = np.ones(len(points)), plan.site.ground_alt_m(points)
    np.maximum.at(depth_m, owners, np.sum((people[rows] - points[owners]) * axes[owners], axis=-1))
    np.fmin.at(floor_m, owners, plan.site.ground_alt_m(people[rows]))
    length_m = depth_m / np.cos(np.radians(plan.settings.radio.beamwidth_deg / 2))
    stations, gateways = points[: len(plan.stations)], frame.map_points(plan.gateways)
    ends = {Uplink("uav", n + 1): point for n, point in enumerate(stations)}
    ends |= {Uplink("gateway", n + 1): point for n, point in enumerate(gateways)}
    uplink_ends = [ends[each.uplink] if each.uplink in ends else np.full(3, np.nan) for each in plan.stations]
    return Shapes(
        users=people,
        poses=points,
        pads=frame.map_points([aircraft.pad for aircraft in plan.fleet]),
        routes=frame.map_points([place for route in routes for place in route]),
        route_starts=np.cumsum([0, *map(len, routes)]),
        map_azimuth_deg=azimuth_deg,
        beam_length_m=np.minimum(length_m, radio.range_m(plan.settings.radio)),
        beam_floor_alt_m=np.fmin(floor_m, points[:, 2]),
        colours=list(map(_colour, plan.stations, _colours(stations))),
        gateways=gateways,
        uplink_ends=np.reshape(uplink_ends, (-1, 3)),
        by_route=_alike((each.aircraft, each.station, route) for each, route in zip(plan.rota, routes, strict=True)),
    )


def pose_links(tables: Tables) -> tuple[Ints, Ints]:
    """For each link from each pose, its user's row and the pose's."""
    return link_ends(tables.plan, [tables.plan.stations[number - 1] for number in tables.poses["station"]])


def beam_rims(tables: Tables, shapes: Shapes) -> Floats:
    """For each pose, map points around the far end of its beam."""
    sides = _FINE_SIDES if len(tables.plan.stations) <= _MOST_FINE_BEAMS else _COARSE_SIDES
    turn = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
    half = np.radians(tables.plan.settings.radio.beamwidth_deg / 2)
    elevation_deg = np.array([pose.elevation_deg for _, pose in tables.pose_rows])
    axis = unit_vectors(shapes.map_azimuth_deg, elevation_deg)[:, None]
    up = unit_vectors(shapes.map_azimuth_deg, elevation_deg + 90)[:, None]
    rays = np.cos(half) * axis + np.sin(half) * (np.cos(turn) * up + np.sin(turn) * np.cross(axis, up))
    drop_m = (shapes.poses[:, 2] - shapes.beam_floor_alt_m)[:, None]
    length_m = np.minimum(shapes.beam_length_m[:, None], drop_m / np.maximum(-rays[..., 2], 1e-12))
    return np.asarray(shapes.poses[:, None] + rays * length_m[..., None])


def _alike(keys: Iterable[Hashable]) -> list[list[int]]:
    """
    >>> _alike("abac")
    [[0, 2], [1], [3]]
    """
    rows: dict[Hashable, list[int]] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, []).append(row)
    return list(rows.values())


def _colour(station: Station, own: int) -> int:
    if not station.users:
        return len(_HUES)
    return (station.channel - 1) % len(_HUES) if station.channel else own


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
