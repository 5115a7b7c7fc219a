"""Whether each station's traffic reaches a gateway: the length, sight and load of every hop on its way."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner import radio
from planner.arrays import Bools, Floats, Ints
from planner.findings import Finding
from planner.geodesy import GeoPoint
from planner.network.roles import Role, Uplink
from planner.settings import Backhaul, Settings
from planner.site import Site

SPARE_SHARE = 1e-9
"""Sums that fill a link or an airtime exactly may round this much over it."""


@dataclass(frozen=True, eq=False)
class Uplinks:
    """A row for each station. The loads and the users behind have further rows, one for each gateway."""

    length_m: Floats
    """With the drift of each end that flies; NaN where an end is missing."""
    capacity_mbit_per_s: Floats
    load_mbit_per_s: Floats
    users_behind: Floats
    ways: tuple[list[int], ...]
    """The rows of the stations that each one's traffic passes, from its own; none where it reaches no gateway."""
    joined: Bools
    """Whether every hop on the way holds."""
    faults: tuple[Finding, ...]

    @cached_property
    def hops(self) -> Ints:
        return np.array([len(way) for way in self.ways], dtype=np.int64)


def judge_backhaul(
    poses: Floats,
    baro_m: Floats,
    roles: Sequence[Role],
    demand_mbit_per_s: Floats,
    heads: Floats,
    gateways: Sequence[GeoPoint],
    site: Site,
    settings: Settings,
    measured: bool,
) -> Uplinks:
    """`poses` are by station and then by choice. The demand and the heads are those of each station's own users."""
    rules, count = settings.backhaul, len(roles)
    nodes = [Uplink("uav", role.id) for role in roles] + [Uplink("gateway", n + 1) for n in range(len(gateways))]
    row = {node: n for n, node in enumerate(nodes)}
    parent = np.array([row.get(role.uplink, -1) if role.uplink else -1 for role in roles], dtype=np.int64)
    paths = [_path(station, parent) for station in range(count)]
    load, behind = np.zeros(len(nodes)), np.zeros(len(nodes))
    for path, demand, people in zip(paths, demand_mbit_per_s, heads, strict=True):
        load[path] += demand
        behind[path] += people

    ends = np.concatenate([poses[..., :3], baro_m[..., None]], axis=-1).swapaxes(0, 1)
    hops = [
        _measure_hops(near, far, parent, gateways, site, settings, measured)
        for near, far in itertools.product(ends, repeat=2)
    ]
    length_m, in_sight = np.max([hop[0] for hop in hops], axis=0), np.all([hop[1] for hop in hops], axis=0)
    reach_m, rates = np.array(rules.reach, dtype=np.float64).T
    capacity = np.where(length_m[:, None] <= reach_m, rates, 0.0).max(axis=1)
    links = Counter([*range(count), *parent.tolist()])
    broken: dict[int, Finding] = {}
    for n, node in enumerate(nodes):
        if n >= count:
            flaw = _gateway_flaw(load[n], rules)
        elif not paths[n]:
            flaw = Finding("no-gateway", "its uplinks lead to no gateway")
        elif flaw := _hop_flaw(length_m[n], in_sight[n], load[n], capacity[n], len(paths[n]) - 1, rules):
            flaw = flaw.after(f"its uplink to {nodes[parent[n]]} ")
        limit = "max_links" if n < count else "gateway_links"
        if links[n] > (most := getattr(rules, limit)):
            flaw = Finding("too-many-links", f"it has {links[n]} backhaul links, over backhaul.{limit} ({most:g})")
        if flaw:
            broken[n] = flaw.after(f"{node}: ", subject=node.subject)
    return Uplinks(
        length_m,
        capacity,
        load,
        behind,
        ways=tuple(path[:-1] for path in paths),
        joined=np.array([bool(path) and broken.keys().isdisjoint(path) for path in paths], dtype=np.bool_),
        faults=tuple(broken.values()),
    )


def _path(station: int, parent: Ints) -> list[int]:
    """The rows from a station to its gateway, both included; empty if the uplinks end or run in a circle."""
    path = [station]
    while 0 <= path[-1] < len(parent) and len(path) <= len(parent):
        path.append(int(parent[path[-1]]))
    return path if path[-1] >= len(parent) else []


def _measure_hops(
    poses: Floats,
    far_poses: Floats,
    parent: Ints,
    gateways: Sequence[GeoPoint],
    site: Site,
    settings: Settings,
    measured: bool,
) -> tuple[Floats, Bools]:
    """Each hop from a station at its place in `poses` to a gateway, or to a station at its place in `far_poses`.

    A row of either is a position and its barometer's error.
    """
    drift_m = 0.0 if measured else settings.vehicle.position_error_m
    wavelength_m = radio.wavelength_m(settings.backhaul)
    places = np.vstack([poses[:, :3], far_poses[:, :3], [(place.lat, place.lon, place.alt_m) for place in gateways]])
    in_space, on_map = site.frame.to_enu(*places.T), site.frame.to_map(*places.T)
    is_known = np.isfinite(places).all(axis=1)
    stations = np.flatnonzero((parent >= 0) & is_known[: len(poses)] & is_known[len(poses) + parent])
    far, flies = len(poses) + parent[stations], parent[stations] < len(poses)

    length_m, in_sight = np.full(len(poses), np.nan), np.zeros(len(poses), np.bool_)
    baro_m = np.concatenate([poses[:, 3], far_poses[:, 3], np.zeros(len(gateways))])
    rise_m, more_m = np.abs(places[stations, 2] - places[far, 2]), baro_m[stations] + baro_m[far]
    squared = np.square(in_space[stations] - in_space[far]).sum(axis=1) + (rise_m + more_m) ** 2 - rise_m**2
    length_m[stations] = np.sqrt(squared) + drift_m * np.where(flies, 2, 1)
    on_map[:, 2] -= baro_m
    in_sight[stations[~flies]] = site.in_sight(on_map[stations[~flies]], on_map[far[~flies]], drift_m, wavelength_m)
    # Two tubes, each widening to twice the drift, together hold every line between two drifting ends.
    ends = on_map[np.stack([stations[flies], far[flies]])]
    in_sight[stations[flies]] = site.in_sight(ends, ends[::-1], 2 * drift_m, wavelength_m).all(axis=0)
    return length_m, in_sight


def _hop_flaw(
    length_m: float, in_sight: bool, load: float, capacity: float, hops: int, rules: Backhaul
) -> Finding | None:
    if np.isnan(length_m):
        return Finding("hop-end-unknown", "has an end whose position is not known")
    if not capacity:
        longest_m = max(metres for metres, rate in rules.reach if rate)
        return Finding("hop-too-long", f"spans {length_m:.1f} m, beyond backhaul.reach ({longest_m:g} m)")
    if not in_sight:
        return Finding("hop-blocked", "is blocked by ground or a building")
    if load > capacity * (1 + SPARE_SHARE):
        return Finding("hop-full", f"must carry {load:,.0f} Mbit/s, and over {length_m:.1f} m it carries {capacity:,g}")
    if hops > rules.max_hops:
        return Finding("too-many-hops", f"is hop {hops} from the gateway, over backhaul.max_hops ({rules.max_hops:g})")
    return None


def _gateway_flaw(load: float, rules: Backhaul) -> Finding | None:
    if load <= (most := rules.gateway_mbit_per_s) * (1 + SPARE_SHARE):
        return None
    return Finding("gateway-full", f"it must carry {load:,.0f} Mbit/s, over backhaul.gateway_mbit_per_s ({most:,g})")
