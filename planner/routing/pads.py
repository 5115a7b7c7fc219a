"""Where each vehicle takes off and lands: laid out at the homes, or else suggested near its station."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats, Ints
from planner.findings import Finding
from planner.geodesy import GeoPoint
from planner.routing.margins import SPARE_M, margin_tiers
from planner.routing.regions import Regions
from planner.settings import Settings
from planner.site import Site
from planner.users import Users
from planner.vehicle.limits import CORNER_CUT_M, LEVEL_DEG, lift_off_height_m
from planner.wording import option

REACH_M = 600.0
"""How far from a station or a home to look, beyond the room that the pads themselves fill."""
ONE_SITE_M = 400.0
"""Pads this near each other are one launch site, and a suggested site serves the stations this near it."""
ABREAST = 8.0
LEAST_SPACING_M = 4.0
LEAST_FROM_USER_M = 5.0
FAR_PAD_M = 100.0
"""A pad this much farther from its home than open ground would put it is worth a warning."""


class _Rule(NamedTuple):
    user_m: float
    obstacle_m: float
    zone_m: float
    vehicle_m: float
    slope_deg: float
    keeps_level: bool = True
    """Whether it lies within the site's `pad_levels`."""


class PadField:
    """Places for pads, each given out once. `wide` ones leave room for SmartRTL to cut the corner over each."""

    def __init__(
        self, site: Site, settings: Settings, regions: Regions, users: Users, stations: Floats, *, wide: bool = False
    ) -> None:
        self._site, self._regions, self._stations = site, regions, stations
        people = site.frame.to_map(users.lat, users.lon)
        self._people_tree, self._station_tree = KDTree(people[:, :2]), KDTree(stations[:, :2])
        _, roomy, _, bare = margin_tiers(settings)
        apart_m = roomy.vehicle_m + wide * CORNER_CUT_M
        best = _Rule(max(roomy.user_m, LEAST_FROM_USER_M), roomy.obstacle_m, roomy.zone_m, apart_m, LEVEL_DEG)
        tight = best._replace(user_m=max(bare.user_m, LEAST_FROM_USER_M), obstacle_m=bare.obstacle_m)
        tight = tight._replace(zone_m=bare.zone_m + 0.05)
        rules: tuple[_Rule, ...] = (
            best,
            tight,
            tight._replace(slope_deg=2 * LEVEL_DEG),
            tight._replace(slope_deg=2 * LEVEL_DEG, user_m=LEAST_FROM_USER_M),
            tight._replace(slope_deg=90.0, user_m=1.0, vehicle_m=bare.vehicle_m),
        )
        spread_m, standoff_m = float(users.spread_m(settings.users.movement_m).max()), settings.airspace.user_standoff_m
        least_m = standoff_m + SPARE_M + spread_m * bool(standoff_m)  # this never gives way
        if spread_m:  # anywhere beyond where users may go comes before any place among them
            beyond = [rule._replace(user_m=rule.user_m + spread_m) for rule in rules]
            rules = (*beyond, rules[-1]._replace(user_m=spread_m), *rules[-2:])
        if site.has_terrain:
            rules = (*rules, rules[-1]._replace(keeps_level=False))
        self._rules = [rule._replace(user_m=max(rule.user_m, least_m)) for rule in rules]
        self.spacing_m = _spacing_m(best)
        self._taken: defaultdict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)

    def suggest(self, region: Ints) -> Floats:
        """For each station that has a region, the nearest free place in it; NaN for the others."""
        pads = np.full((len(region), 3), math.nan)
        for rule, ring in ((rule, ring) for rule in self._rules for ring in _rings()):
            waiting = np.flatnonzero(np.isnan(pads[:, 0]) & (region >= 0))
            if not len(waiting):
                break
            owners = np.repeat(waiting, len(ring))
            spots = self._on_ground((self._stations[waiting, None, :2] + ring).reshape(-1, 2))
            for n in self._usable(spots, rule, owners, region[owners], self._stations[owners]).tolist():
                if math.isnan(pads[owners[n], 0]) and self._take(spots[n], rule):
                    pads[owners[n]] = spots[n]
        return pads

    def around(self, home: Floats, region: int, count: int, facing: Floats | None = None) -> Floats:
        """Take up to `count` free places, those nearest to a home first.

        Pads `facing` some stations stand in a few long rows across the way there, so that more have their own lane.
        """
        heading = None if facing is None else math.atan2(*(facing[:, :2] - home[:2]).mean(axis=0)[::-1])
        return np.array(list(itertools.islice(self._free_spots(home, region, count, heading), count))).reshape(-1, 3)

    def doubts(self, home: GeoPoint, pads: Floats, abreast: bool = False) -> list[Finding]:
        """A warning if a home's pads, with NaN for each that it lacks, did not fit around it."""
        away_m = np.linalg.norm(pads[:, :2] - self._site.frame.to_map(home.lat, home.lon)[:2], axis=1)
        where, laid = f"the home at {home.lat},{home.lon}", int(np.isfinite(away_m).sum())
        if laid < len(pads):
            text = f"{where} has room for only {laid} of its {len(pads)} pads"
            return [Finding("home-full", text, None, f"add {option('homes')} on open ground", home)]
        if away_m.max() > FAR_PAD_M + self.spacing_m * np.sqrt(laid * (ABREAST if abreast else 1) / np.pi):
            text = f"{where} has little open, level ground, so its pads lie up to {away_m.max():.0f} m from it"
            return [Finding("far-pads", text, None, f"look at each, or add {option('homes')} elsewhere", home)]
        return []

    def _free_spots(self, home: Floats, region: int, count: int, heading: float | None) -> Iterator[Floats]:
        for rule in self._rules:
            for offsets in _grids(_spacing_m(rule), REACH_M + _spacing_m(rule) * math.sqrt(count), heading):
                spots = self._on_ground(home[:2] + offsets)
                for n in self._usable(
                    spots, rule, np.full(len(spots), -1), np.full(len(spots), region), home[None]
                ).tolist():
                    if self._take(spots[n], rule):
                        yield spots[n]

    def _on_ground(self, flat: Floats) -> Floats:
        return np.column_stack([flat, self._site.ground_alt_m(flat)])

    def _usable(self, spots: Floats, rule: _Rule, owners: Ints, region: Ints, serving: Floats) -> Ints:
        """The rows of the spots whose whole column is free, as pads for the places `serving`. Cheap tests go first."""
        site, rows = self._site, np.flatnonzero(np.isfinite(spots[:, 2]))
        if rule.keeps_level and site.pad_levels:
            low_m, high_m = site.pad_levels.at(serving).T
            rows = np.flatnonzero((spots[:, 2] >= low_m) & (spots[:, 2] <= high_m))
        rows = rows[np.isinf(self._people_tree.query(spots[rows, :2], distance_upper_bound=rule.user_m)[0])]
        rows = rows[site.building_gap_m(spots[rows], rule.obstacle_m) >= rule.obstacle_m]
        lifted = spots[rows] + [0, 0, lift_off_height_m(rule.obstacle_m)]
        rows = rows[site.ground_gap_m(lifted, rule.obstacle_m) >= rule.obstacle_m]
        rows = rows[site.zone_gap_m(spots[rows], rule.zone_m) >= rule.zone_m]
        rows = rows[site.slope_deg(spots[rows]) <= rule.slope_deg]
        rows = rows[self._under_no_other_station(spots[rows], rule, owners[rows])]
        return np.asarray(rows[self._regions.of(spots[rows]) == region[rows]])

    def _under_no_other_station(self, spots: Floats, rule: _Rule, owners: Ints) -> Bools:
        gap_m, nearest = self._station_tree.query(spots[:, :2], k=2)
        return np.asarray(((gap_m >= rule.vehicle_m) | (nearest == owners[:, None])).all(axis=1))

    def _take(self, spot: Floats, rule: _Rule) -> bool:
        x, y, _ = spot.tolist()
        east, north, least_m = int(x // self.spacing_m), int(y // self.spacing_m), _spacing_m(rule) - 1e-6
        for i in (east - 1, east, east + 1):
            for j in (north - 1, north, north + 1):
                if any(math.dist((x, y), other) < least_m for other in self._taken.get((i, j), ())):
                    return False
        self._taken[east, north].append((x, y))
        return True


def nearest_launch(stations: Floats, region: Ints, launches: Floats, launch_region: Ints) -> Ints:
    """For each station, the row of the nearest launch site that the zones do not cut off from it, or -1."""
    distance_m = np.linalg.norm(stations[:, None, :2] - launches[:, :2], axis=2)
    distance_m[region[:, None] != launch_region] = np.inf
    return np.where(np.isfinite(distance_m.min(axis=1)), distance_m.argmin(axis=1), -1)


def _spacing_m(rule: _Rule) -> float:
    """In half metres, for whoever paces it out."""
    return max(math.ceil(2 * rule.vehicle_m + 0.1) / 2, LEAST_SPACING_M)


def _rings() -> Iterator[Floats]:
    """Offsets from a station, ring by ring outward."""
    radius_m = 0.0
    while radius_m <= REACH_M:
        step_m = max(3.0, radius_m / 12)
        angles = np.linspace(0, math.tau, max(int(math.tau * radius_m / step_m), 1), endpoint=False)
        yield radius_m * np.column_stack([np.sin(angles), np.cos(angles)])
        radius_m += step_m


def _grids(spacing_m: float, reach_m: float, heading: float | None) -> Iterator[Floats]:
    """Offsets from a home, nearest first. Those between the rows of a plain grid come late, to fill what it misses.

    With a heading, the grid is turned to it, and a step along it counts as several across.
    """
    depth, turn = (1.0, 0.0) if heading is None else (ABREAST, heading)
    axes = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
    parts = min(int(spacing_m // 3), 4)
    inner_m, outer_m = 0.0, 4 * spacing_m
    while inner_m < reach_m:
        most = int(outer_m / spacing_m * parts)
        cells = np.mgrid[-most : most + 1, -most : most + 1].reshape(2, -1).T
        offsets = cells * (spacing_m / parts)
        cost_m = np.hypot(depth * offsets[:, 0], offsets[:, 1]) + 2 * spacing_m * np.any(cells % parts, axis=1)
        rows = np.flatnonzero((cost_m >= inner_m) & (cost_m < outer_m))
        yield offsets[rows[np.argsort(cost_m[rows], kind="stable")]] @ axes
        inner_m, outer_m = outer_m, min(2 * outer_m, reach_m)
