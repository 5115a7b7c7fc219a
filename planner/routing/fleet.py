"""A flight for every station that can be reached."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.findings import Finding
from planner.flight import Flight, Pose
from planner.geodesy import GeoPoint
from planner.progress import Progress, silent
from planner.routing.flights import flights_of
from planner.routing.given_pads import match_pads
from planner.routing.margins import margin_tiers
from planner.routing.pads import PadField, nearest_launch
from planner.routing.paths.obstacles import Obstacles
from planner.routing.regions import Regions
from planner.routing.schedule.priority import book_slots
from planner.routing.schedule.timetable import Slot
from planner.settings import Settings
from planner.site import Site
from planner.users import Users
from planner.wording import option

MAX_UAVS_WITH_HOMES = 1000
LONG_WAIT_S, WORTH_A_WALK_S = 30, 15
"""After such a wait, pads are tried in long rows too. They are kept if they take this much off the longest flight."""


@dataclass(frozen=True)
class Routed:
    """One entry for each station, in their order."""

    flights: tuple[Flight | None, ...]
    """None for a station that cannot be reached."""
    pads_suggested: bool
    warnings: tuple[Finding, ...]
    order: tuple[int, ...]
    """The stations in the order to number them: that of the given pads, or else their own."""


def route_fleet(
    stations: Sequence[Pose],
    users: Users,
    site: Site,
    settings: Settings,
    homes: Sequence[GeoPoint] = (),
    progress: Progress = silent,
    *,
    pads: Sequence[GeoPoint] = (),
) -> Routed:
    """Pads, routes, times and fences that `planner.safety.judge_fleet` passes, if the stations and endurance do."""
    if homes and len(stations) > MAX_UAVS_WITH_HOMES:
        raise InputError(
            f"{len(stations)} aircraft are too many to launch from homes (the limit is {MAX_UAVS_WITH_HOMES}); "
            f"leave out {option('homes')} to get a pad near each station, or set {option('max_uavs')}"
        )
    suggested = not (homes or pads)
    if not stations:
        return Routed((), suggested, (), ())
    progress("Laying out pads", None)
    points = site.frame.map_points([station.position for station in stations])
    people = site.frame.to_map(users.lat, users.lon, users.alt_m)
    regions = Regions(site, settings)
    region = regions.of(points)
    region[~(points[:, 2] > site.ground_alt_m(points)) | (site.building_gap_m(points, 1.0) <= 0)] = -1
    warnings: list[Finding] = []
    order = np.arange(len(stations))

    def book(spots: Floats) -> dict[int, Slot]:
        return book_slots(Obstacles(site, people, points, spots, margin_tiers(settings)), settings, progress)

    if pads:
        given = site.frame.map_points(tuple(pads))
        chosen = match_pads(points, region, given, regions.of_homes(pads))
        slots, order = book(np.where(chosen[:, None] >= 0, given[chosen], np.nan)), np.argsort(chosen)
    else:
        spots, warnings = _place_pads(points, regions, region, users, site, settings, homes, abreast=False)
        slots = book(spots)
    if homes and not pads and any(sum(slot.slips_s) > LONG_WAIT_S for slot in slots.values()):
        spots, other_warnings = _place_pads(points, regions, region, users, site, settings, homes, abreast=True)
        others = book(spots)
        if len(others) >= len(slots) and _longest_s(others) < _longest_s(slots) - WORTH_A_WALK_S:
            slots, warnings = others, other_warnings

    flights: list[Flight | None] = [None] * len(stations)
    made = flights_of(list(slots.values()), [stations[uav] for uav in slots], site, settings)
    for uav, flight in zip(slots, made, strict=True):
        flights[uav] = flight
    return Routed(tuple(flights), suggested, tuple(warnings), tuple(order.tolist()))


def _longest_s(slots: dict[int, Slot]) -> float:
    return max(slot.longest_s for slot in slots.values())


def _place_pads(
    stations: Floats,
    regions: Regions,
    region: Ints,
    users: Users,
    site: Site,
    settings: Settings,
    homes: Sequence[GeoPoint],
    abreast: bool,
) -> tuple[Floats, list[Finding]]:
    field = PadField(site, settings, regions, users, stations)
    if not homes:
        field.suggest(region)
        lacking = int(np.sum(np.isnan(field.pads[:, 0]) & (region >= 0)))
        text = f"no open ground for a pad was found near {lacking} of the stations"
        return field.pads, [Finding("no-open-ground", text)] if lacking else []

    warnings = []
    points, home_region = site.frame.map_points(tuple(homes)), regions.of_homes(homes)
    nearest = nearest_launch(stations, region, points, home_region)
    for n, home in enumerate(homes):
        uavs = np.flatnonzero(nearest == n)
        if not len(uavs):
            continue
        field.lay_out(points[n], int(home_region[n]), uavs, abreast)
        warnings += field.doubts(home, field.pads[uavs], abreast)
    return field.pads, warnings
