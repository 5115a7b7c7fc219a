"""Every sortie of a service with relief. Each launch site keeps its own aircraft, and each aircraft its own pad."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.findings import Finding
from planner.flight import Pose, Sortie
from planner.geodesy import GeoPoint
from planner.progress import Progress, silent
from planner.routing.flights import flights_of
from planner.routing.given_pads import match_pads
from planner.routing.lanes.rota import rota_apart
from planner.routing.pads import ONE_SITE_M, PadField, nearest_launch
from planner.routing.paths.finder import PathFinder
from planner.routing.paths.obstacles import Obstacles
from planner.routing.regions import Regions
from planner.routing.schedule.rota import Base, book_bases
from planner.routing.schedule.sorties import Stint
from planner.settings import Settings
from planner.site import Site
from planner.users import Users
from planner.vehicle.battery import lone_stint_s
from planner.vehicle.relief import LEAST_STINT_S


@dataclass(frozen=True)
class Relieved:
    """A rota, or what stood in its way."""

    sorties: tuple[Sortie, ...] = ()
    """The first to each station, and then the rest by their starts. Empty if no rota was found."""
    order: tuple[int, ...] = ()
    """The stations in the order in which the sorties number them."""
    warnings: tuple[Finding, ...] = ()
    unreachable: tuple[Pose, ...] = ()


def route_relief(
    pairs: Sequence[tuple[Pose, Pose]],
    users: Users,
    site: Site,
    settings: Settings,
    homes: Sequence[GeoPoint] = (),
    progress: Progress = silent,
    *,
    pads: Sequence[GeoPoint] = (),
    apart_with: float = 0,
) -> Relieved:
    """Sorties that hold each station, at its two poses in turn, for the whole service.

    A timetable keeps them apart. With `apart_with`, each has its own airspace instead, on at most so many aircraft.
    """
    first = _route(pairs, users, site, settings, homes, progress, pads, apart_with, is_second_try=False)
    if first.sorties or (first.unreachable and not apart_with) or (pads and not launch_sites(pads, site).any()):
        return first
    return _route(pairs, users, site, settings, homes, progress, pads, apart_with, is_second_try=True)


def launch_sites(pads: Sequence[GeoPoint], site: Site) -> Ints:
    """A number from 0 for each pad, which those near each other share."""
    points = site.frame.map_points(tuple(pads))
    return np.asarray(connected_components(np.linalg.norm(points[:, None] - points, axis=2) <= ONE_SITE_M)[1], np.int64)


def _route(
    pairs: Sequence[tuple[Pose, Pose]],
    users: Users,
    site: Site,
    settings: Settings,
    homes: Sequence[GeoPoint],
    progress: Progress,
    pads: Sequence[GeoPoint],
    apart_with: float,
    is_second_try: bool,
) -> Relieved:
    """On a second try, given pads all share their aircraft however far apart they are, and homes get more pads.

    For airspace of their own, the pads at a home stand abreast at first.
    """
    progress("Laying out pads", None)
    poses = [pose for pair in pairs for pose in pair]
    points = site.frame.map_points([pose.position for pose in poses])
    people, regions = site.frame.to_map(users.lat, users.lon, users.alt_m), Regions(site, settings)
    field, region = PadField(site, settings, regions, users, points, wide=bool(apart_with)), regions.of(points[::2])
    if pads:
        launches, launch_region = site.frame.map_points(tuple(pads)), regions.of_homes(pads)
        site_of = launch_region + (0 if is_second_try else (launch_region.max() + 1) * launch_sites(pads, site))
    elif homes:
        launches, launch_region = site.frame.map_points(tuple(homes)), regions.of_homes(homes)
        site_of = np.arange(len(launches))
    else:
        middles = _middles(points[::2], region)
        launches, launch_region, site_of = points[::2][middles], region[middles], np.arange(len(middles))
    nearest = nearest_launch(points[::2], region, launches, launch_region)
    if (nearest < 0).any():
        return Relieved(unreachable=tuple(pairs[n][0] for n in np.flatnonzero(nearest < 0).tolist()))

    bases, spots = {}, launches if pads else np.empty((0, 3))
    for n in np.unique(site_of[nearest]).tolist():
        stations = np.flatnonzero(site_of[nearest] == n)
        if pads:
            own = np.flatnonzero(site_of == n)
            if is_second_try:
                own = own[np.argsort(KDTree(points[2 * stations]).query(launches[own])[0], kind="stable")]
        else:
            count = _most_aircraft(np.linalg.norm(points[2 * stations, :2] - launches[n, :2], axis=1), settings)
            facing = points[2 * stations] if apart_with and not is_second_try else None
            laid = field.around(launches[n], int(launch_region[n]), count + is_second_try * (count // 2 + 4), facing)
            own, spots = len(spots) + np.arange(len(laid)), np.vstack([spots, laid])
        if len(own) < len(stations):
            return Relieved()
        matched = match_pads(points[2 * stations], spots[own[: len(stations)]])
        bases[n] = Base(stations[np.argsort(matched)].tolist(), own.tolist())

    finder = PathFinder(Obstacles(site, people, points, spots, settings), settings)
    first_pads = {
        station: pad for base in bases.values() for station, pad in zip(base.stations, base.pads, strict=False)
    }
    if stuck := [pose for n, pose in enumerate(poses) if not finder.reaches((n, first_pads[n // 2]))]:
        return Relieved(unreachable=tuple(stuck))
    if apart_with:
        stints = rota_apart(list(bases.values()), finder, settings, apart_with, progress)
    else:
        stints = book_bases(list(bases.values()), finder, settings, progress)
    if not stints:
        return Relieved()
    used = {stint.way[1] for stint in stints}
    warnings = [
        doubt
        for n, base in (bases.items() if homes and not pads else ())
        for doubt in field.doubts(homes[n], spots[sorted(used.intersection(base.pads))], bool(apart_with))
    ]
    order = sorted(first_pads, key=first_pads.__getitem__) if pads else sorted(first_pads)
    return Relieved(_numbered(stints, order, poses, site, settings), tuple(order), tuple(warnings))


def _middles(stations: Floats, region: Ints) -> Ints:
    """A few stations, with every other near one of them."""
    near = np.linalg.norm(stations[:, None, :2] - stations[:, :2], axis=2)
    near = np.where((near <= ONE_SITE_M) & (region[:, None] == region), 2 * len(stations) - near / ONE_SITE_M, 0)
    middles = []
    while near.any():
        middles.append(int(near.sum(axis=1).argmax()))
        near[:, near[middles[-1]] > 0] = 0
    return np.array(middles)


def _most_aircraft(distances_m: Floats, settings: Settings) -> int:
    """Enough for each station to keep its own aircraft, even if their flights lose a good deal to detours and waits."""
    cycle_s = min(60 * (settings.vehicle.usable_min + settings.mission.turnaround_min), 1e6)
    stints_s = [max(0.8 * lone_stint_s(distance_m, settings), LEAST_STINT_S / 2) for distance_m in distances_m]
    service_s = 60 * settings.mission.service_min
    return sum(max(math.ceil(min(cycle_s, service_s) / stint_s), 2) for stint_s in stints_s)


def _numbered(
    stints: list[Stint], order: list[int], poses: Sequence[Pose], site: Site, settings: Settings
) -> tuple[Sortie, ...]:
    """Station, aircraft and sortie N all go together at first. The spares follow, in the order of their pads."""
    stints = sorted(stints, key=lambda stint: stint.settled_s)
    firsts = {stint.way[0] // 2: stint for stint in reversed(stints)}
    later = sorted((s for s in stints if s is not firsts[s.way[0] // 2]), key=lambda stint: stint.out.shift_s)
    stints = [firsts[station] for station in order] + later
    pads = list(dict.fromkeys([*(firsts[station].way[1] for station in order), *sorted(s.way[1] for s in later)]))
    slots = [stint.slot for stint in stints if stint.slot]
    flights = flights_of(slots, [poses[stint.way[0]] for stint in stints], site, settings)
    return tuple(
        Sortie(number, order.index(stint.way[0] // 2) + 1, pads.index(stint.way[1]) + 1, flight)
        for number, (stint, flight) in enumerate(zip(stints, flights, strict=True), 1)
    )
