"""Who would gain and who would lose if a station were somewhere else, at once and by the plan's own judge.

The other stations stay as they are, and no route is sought, so a new plan may do better or find no way there.
"""

import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.coverage import judge_links, pose_rows
from planner.errors import InputError
from planner.findings import Finding
from planner.flight import Pose
from planner.geodesy import GeoPoint, unit_vectors
from planner.network import Uplink
from planner.network.backhaul import SPARE_SHARE
from planner.plan import Plan, Station
from planner.safety import judge_given

USUAL_HEIGHT_M = 30.0
_COARSE_DEG, _MOST_SCORED, _MOST_UPLINKS = 4, 500, 4


@dataclass(frozen=True)
class Trial:
    pose: Pose
    height_agl_m: float
    users: tuple[str, ...]
    """Those that the station would serve."""
    gained: tuple[str, ...]
    lost: tuple[str, ...]
    served: int
    before: int
    faults: tuple[Finding, ...]
    """The rules that the place breaks, and what fails in the network."""


def try_station(plan: Plan, number: int | None, lat: float, lon: float, height_agl_m: float | None = None) -> Trial:
    """Move a station, or add one if `number` is None. It keeps its height above the ground unless one is given."""
    if number is not None and not 1 <= number <= len(plan.stations):
        raise InputError(f"the plan has no station {number}")
    site = plan.site
    if height_agl_m is None:
        was = site.frame.map_points([plan.stations[number - 1].pose.position]) if number else None
        height_agl_m = USUAL_HEIGHT_M if was is None else float(was[0, 2] - site.ground_alt_m(was)[0])
    ground_m = float(np.nan_to_num(site.ground_alt_m(site.frame.to_map(lat, lon)), nan=site.highest_ground_alt_m))
    position = GeoPoint(round(lat, 7), round(lon, 7), round(ground_m + height_agl_m, 2))
    station = plan.stations[number - 1] if number else _another(plan, position)
    station = replace(station, name=station.name or str(station.id))  # it is judged as one that was given

    moved = _placed(plan, station, position)
    moved = _handed_over(moved, station)
    moved = _joined(moved, station.id)

    baro_m = [_baro_m(moved, each.id) for each in moved.stations]
    broken = judge_given(moved.stations, plan.users, site, plan.settings, gateways=plan.gateways, baro_m=baro_m)
    there, ids = moved.stations[station.id - 1], plan.users.ids
    return Trial(
        pose=there.pose,
        height_agl_m=round(height_agl_m, 2),
        users=tuple(compress(there.users, moved.served[plan.users.rows(there.users)])),
        gained=tuple(compress(ids, moved.served & ~plan.served)),
        lost=tuple(compress(ids, plan.served & ~moved.served)),
        served=int(moved.served.sum()),
        before=int(plan.served.sum()),
        faults=(*broken, *moved.service.faults),
    )


def _placed(plan: Plan, station: Station, position: GeoPoint) -> Plan:
    """The station at a position, aimed at the best of the users whom no other station has."""
    taken = plan.users.rows([user for each in plan.stations if each.id != station.id for user in each.users])
    free = np.setdiff1d(np.arange(len(plan.users)), taken)
    worth, choices = _worth(plan, station), []
    for pose, reached in _aims(plan, station, position, free):
        choices.append(_filled(_with(plan, replace(station, pose=pose)), station.id, reached))
        if len(choices[-1].stations[station.id - 1].users) == len(reached):
            break  # only a station that is full may do as well with an aim that covers fewer
    return max(choices, key=lambda each: worth[plan.users.rows(each.stations[station.id - 1].users)].sum())


def _another(plan: Plan, position: GeoPoint) -> Station:
    """On the channel whose nearest station is farthest off."""
    channel, channels = None, plan.settings.radio.channels
    if channels < math.inf:
        away_m = dict.fromkeys(range(1, int(min(channels, len(plan.stations) + 1)) + 1), math.inf)
        distances_m = _distances_m(plan, position, [each.pose.position for each in plan.stations])
        for other, metres in zip(plan.stations, distances_m, strict=True):
            if other.channel in away_m:
                away_m[other.channel] = min(away_m[other.channel], metres)
        channel = max(away_m, key=away_m.__getitem__)
    return Station(len(plan.stations) + 1, Pose(position, 0, -90), (), channel)


def _distances_m(plan: Plan, position: GeoPoint, places: list[GeoPoint]) -> Floats:
    points = plan.site.frame.map_points([position, *places])
    return np.asarray(np.linalg.norm(points[1:] - points[0], axis=1))


def _with(plan: Plan, station: Station) -> Plan:
    """Only the pose and the pad of a flight bear on the network, so a new station borrows the nearest flight."""
    stations = [*plan.stations[: station.id - 1], station, *plan.stations[station.id :]]
    own, others = ([each for each in plan.rota if (each.station == station.id) is side] for side in (True, False))
    if not (own or station.mast) and others:
        nearest = _distances_m(plan, station.pose.position, [each.flight.pad for each in others]).argmin()
        own = [replace(others[nearest], station=station.id)]
    own = [replace(each, flight=replace(each.flight, station=station.pose)) for each in own]
    return replace(plan, stations=tuple(stations), rota=(*others, *own))


def _baro_m(plan: Plan, number: int) -> float:
    return max((plan.baro_m(sortie.flight) for sortie in plan.rota if sortie.station == number), default=0.0)


def _covers(plan: Plan, station: Station, rows: Ints) -> Bools:
    pose, baro_m = pose_rows([station.pose]), _baro_m(plan, station.id)
    return judge_links(pose, rows, plan.users, plan.site, plan.settings, baro_m=baro_m).covered


def _worth(plan: Plan, station: Station) -> Floats:
    """Required users come first, then weight, and among equals those that the station has."""
    users = plan.users
    worth = users.weight + users.required * users.weight.sum()
    worth[users.rows(station.users)] *= 1 + 1e-6
    return np.asarray(worth)


def _aims(plan: Plan, station: Station, position: GeoPoint, rows: Ints) -> list[tuple[Pose, Ints]]:
    """The present aim and the one that covers most of some users, each with those whom it covers, the best first."""
    users, vehicle, frame = plan.users, plan.settings.vehicle, plan.site.frame
    at = position.lat, position.lon, position.alt_m
    rays = frame.to_enu(users.lat[rows], users.lon[rows], users.alt_m[rows]) - frame.to_enu(*at)
    east, north, up = frame.enu_directions(*at[:2], [90, 0, 0], [0, 0, 90]) @ rays.T
    straight = np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))]).T
    # Aimed straight at a user, the beam's margin is how far the aim may stray from it.
    there = _with(plan, replace(station, pose=replace(station.pose, position=position)))
    poses = np.column_stack([np.tile(at, (len(rows), 1)), straight])
    links = judge_links(poses, rows, users, plan.site, plan.settings, baro_m=_baro_m(there, station.id))
    worth, near = _worth(plan, station), np.flatnonzero(links.covered)
    scored = near[:: math.ceil(len(near) / _MOST_SCORED) or 1]
    low, high = (-90, 90) if station.mast else (math.ceil(vehicle.pitch_min_deg), math.floor(vehicle.pitch_max_deg))
    aim = _best_aim(straight[scored], links.beam_margin_deg[scored], worth[rows[scored]], low, high)
    choices = []
    for pose in (replace(station.pose, position=position), Pose(position, *aim.tolist())):
        if low <= pose.elevation_deg <= high:
            covered = rows[near][_covers(there, replace(station, pose=pose), rows[near])]
            choices.append((pose, covered[np.argsort(-worth[covered], kind="stable")]))
    return sorted(choices, key=lambda choice: -worth[choice[1]].sum())


def _best_aim(straight: Floats, stray_deg: Floats, worth: Floats, low: int, high: int) -> Floats:
    """An azimuth and an elevation from `low` to `high`, in whole degrees: first on a coarse grid, and then a fine one.

    It covers a user if it is within `stray_deg` of the aim that is `straight` at that user.
    """
    directions, least_cosines = unit_vectors(*straight.T), np.cos(np.radians(stray_deg))

    def best(aims: Floats) -> Floats:
        aims = np.column_stack([aims[:, 0] % 360, aims[:, 1].clip(low, high)])
        spare = unit_vectors(*aims.T) @ directions.T - least_cosines
        covered_worth = ((spare >= 0) @ worth).round(9)
        tightest = np.where(spare >= 0, spare, 1).min(axis=1, initial=1)
        return np.asarray(aims[np.lexsort([tightest, covered_worth])[-1]])

    step = _COARSE_DEG
    coarse = np.mgrid[0:360:step, low : high + step : step].reshape(2, -1).T
    fine = np.mgrid[-2 * step : 2 * step + 1, -step : step + 1].reshape(2, -1).T
    return best(best(np.vstack([coarse, straight.round()])) + fine)


def _given_users(plan: Plan, number: int, rows: Ints) -> Plan:
    station = plan.stations[number - 1]
    channel = station.channel or _another(plan, station.pose.position).channel  # a relay had none
    station = replace(station, users=tuple(plan.users.ids[row] for row in rows), channel=channel)
    return replace(plan, stations=(*plan.stations[: number - 1], station, *plan.stations[number:]))


def _filled(plan: Plan, number: int, rows: Ints) -> Plan:
    """The station takes as many of some users, in their order, as it has room and airtime for."""
    offered = _given_users(plan, number, rows)
    service = offered.service
    own = service.own == number - 1
    rate, has_rate = service.rate_mbit_per_s[own], service.rate_mbit_per_s[own] > 0
    airtime = np.divide(service.demand_mbit_per_s[own], rate, out=np.zeros(len(rate)), where=has_rate)
    room = plan.users.heads[rows] * has_rate / plan.settings.radio.max_users
    fits = has_rate & (np.maximum(airtime.cumsum(), room.cumsum()) <= 1 + SPARE_SHARE)
    return offered if fits.all() else _given_users(plan, number, rows[fits])


def _handed_over(plan: Plan, was: Station) -> Plan:
    """Those whom the station leaves go to any other that covers them as it stands."""
    left = np.setdiff1d(plan.users.rows(was.users), plan.users.rows(plan.stations[was.id - 1].users))
    others = [each for each in plan.stations if each.id != was.id]
    poses = np.repeat(pose_rows([each.pose for each in others]), len(left), axis=0)
    links = judge_links(poses, np.tile(left, len(others)), plan.users, plan.site, plan.settings)
    for other, covers in zip(others, links.covered.reshape(len(others), len(left)), strict=True):
        taken = plan.users.rows([user for each in plan.stations for user in each.users]) if covers.any() else left
        if len(rows := np.setdiff1d(left[covers], taken)):
            fuller = _filled(plan, other.id, np.r_[plan.users.rows(other.users), rows])
            plan = fuller if fuller.served.sum() >= plan.served.sum() else plan
    return plan


def _joined(plan: Plan, number: int) -> Plan:
    """If the station's uplink fails, the best of a few nearby takes its place."""
    backhaul, station = plan.service.backhaul, plan.stations[number - 1]
    if backhaul is None or backhaul.joined[number - 1]:
        return plan
    nodes = {Uplink("gateway", n): place for n, place in enumerate(plan.gateways, 1)}
    nodes |= {Uplink("uav", each.id): each.pose.position for each in compress(plan.stations, backhaul.joined)}
    nearest = _distances_m(plan, station.pose.position, list(nodes.values())).argsort()[:_MOST_UPLINKS]
    before, after = plan.stations[: number - 1], plan.stations[number:]
    choices = [replace(plan, stations=(*before, replace(station, uplink=list(nodes)[n]), *after)) for n in nearest]
    return max([plan, *choices], key=lambda each: (each.users.weight[each.served].sum(), -len(each.service.faults)))
