"""A flight for every station that can be reached."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.flight import Fence, Flight, Station, Waypoint
from planner.geodesy import GeoPoint
from planner.progress import Progress, silent
from planner.routing.fence import Fences
from planner.routing.given_pads import match_pads
from planner.routing.margins import margin_tiers
from planner.routing.pads import ABREAST, PadField
from planner.routing.paths.obstacles import Obstacles
from planner.routing.regions import Regions
from planner.routing.schedule.priority import book_slots
from planner.routing.schedule.timetable import STOP_S, Slot
from planner.settings import Settings
from planner.site import Site
from planner.users import Users

MAX_UAVS_WITH_HOMES = 1000
FAR_PAD_M = 100.0
"""A pad this much farther from its home than open ground would put it is worth a warning."""
LONG_WAIT_S, WORTH_A_WALK_S = 30, 15
"""After such a wait, pads are tried in long rows too. They are kept if they take this much off the longest flight."""


@dataclass(frozen=True)
class Routed:
    """One entry for each station, in their order."""

    flights: tuple[Flight | None, ...]
    """None for a station that cannot be reached."""
    pads_suggested: bool
    warnings: tuple[str, ...]
    order: tuple[int, ...]
    """The stations in the order to number their UAVs: that of the given pads, or else their own."""


def route_fleet(
    stations: Sequence[Station],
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
            f"{len(stations)} UAVs are too many to launch from homes (the limit is {MAX_UAVS_WITH_HOMES}); "
            "leave out --home to get a pad near each station, or set --max-uavs"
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
    warnings: list[str] = []
    order = np.arange(len(stations))

    def book(spots: Floats) -> dict[int, Slot]:
        return book_slots(Obstacles(site, people, points, spots, margin_tiers(settings)), settings, progress)

    if pads:
        given = site.frame.map_points(tuple(pads))
        chosen = match_pads(points, region, given, regions.of_homes(pads))
        slots, order = book(np.where(chosen[:, None] >= 0, given[chosen], np.nan)), np.argsort(chosen)
    else:
        spots, warnings = _place_pads(points, regions, region, people, site, settings, homes, abreast=False)
        slots = book(spots)
    if homes and not pads and any(sum(slot.slips_s) > LONG_WAIT_S for slot in slots.values()):
        spots, other_warnings = _place_pads(points, regions, region, people, site, settings, homes, abreast=True)
        others = book(spots)
        if len(others) >= len(slots) and _longest_s(others) < _longest_s(slots) - WORTH_A_WALK_S:
            slots, warnings = others, other_warnings

    flights: list[Flight | None] = [None] * len(stations)
    for uav, flight in zip(slots, _flights(slots, stations, site, settings), strict=True):
        flights[uav] = flight
    return Routed(tuple(flights), suggested, tuple(warnings), tuple(order.tolist()))


def _longest_s(slots: dict[int, Slot]) -> float:
    return max(slot.longest_s for slot in slots.values())


def _place_pads(
    stations: Floats,
    regions: Regions,
    region: Ints,
    people: Floats,
    site: Site,
    settings: Settings,
    homes: Sequence[GeoPoint],
    abreast: bool,
) -> tuple[Floats, list[str]]:
    field = PadField(site, settings, regions, people, stations)
    if not homes:
        field.suggest(region)
        lacking = int(np.sum(np.isnan(field.pads[:, 0]) & (region >= 0)))
        return field.pads, [f"no open ground for a pad was found near {lacking} of the stations"] if lacking else []

    warnings = []
    points, home_region = site.frame.map_points(tuple(homes)), regions.of_homes(homes)
    distance_m = np.linalg.norm(stations[:, None, :2] - points[:, :2], axis=2)
    distance_m[region[:, None] != home_region] = np.inf
    for n, home in enumerate(homes):
        uavs = np.flatnonzero((distance_m.argmin(axis=1) == n) & np.isfinite(distance_m[:, n]))
        if not len(uavs):
            continue
        field.lay_out(points[n], int(home_region[n]), uavs, abreast)
        away_m = np.linalg.norm(field.pads[uavs, :2] - points[n, :2], axis=1)
        where, laid = f"the home at {home.lat},{home.lon}", int(np.isfinite(away_m).sum())
        if laid < len(uavs):
            warnings.append(f"{where} has room for only {laid} of its {len(uavs)} pads; add a --home on open ground")
        elif away_m.max() > FAR_PAD_M + field.spacing_m * np.sqrt(laid * (ABREAST if abreast else 1) / np.pi):
            warnings.append(
                f"{where} has little open, level ground, so its pads lie up to {away_m.max():.0f} m from it; "
                "look at each, or add a --home"
            )
    return field.pads, warnings


def _flights(slots: dict[int, Slot], stations: Sequence[Station], site: Site, settings: Settings) -> Iterator[Flight]:
    if not slots:
        return
    fences = Fences(site, settings)
    rings = [fences.around(np.vstack([slot.outbound, slot.inbound]), slot.outbound[-1]) for slot in slots.values()]
    corners = np.vstack([ring for own in rings for ring in own])
    posts = zip(*(angle.round(7).tolist() for angle in site.frame.from_map(corners)), strict=True)
    places = iter(site.frame.places(np.vstack([p for s in slots.values() for p in (s.outbound[:-1], s.inbound[1:-1])])))
    first_start_s = min(slot.start_s for slot in slots.values())

    for (uav, slot), own in zip(slots.items(), rings, strict=True):
        pad, *out = itertools.islice(places, len(slot.outbound) - 1)
        back = list(itertools.islice(places, len(slot.inbound) - 2))
        inside, *outside = (tuple(itertools.islice(posts, len(ring))) for ring in own)
        yield Flight(
            pad=_off_level(pad, [*out, *back, stations[uav].position]),
            # ArduCopter stops by itself after the take-off and before the landing.
            outbound=(Waypoint(out[0]), *(Waypoint(place, STOP_S) for place in out[1:])),
            station=stations[uav],
            hold_s=slot.hold_s,
            inbound=(*(Waypoint(place, STOP_S) for place in back[:-1]), Waypoint(back[-1])),
            speed_m_per_s=float(settings.vehicle.speed_m_per_s),
            start_s=slot.start_s - first_start_s,
            fence=Fence((inside,), tuple(outside)),
        )


def _off_level(pad: GeoPoint, places: list[GeoPoint]) -> GeoPoint:
    """A mission's altitude of 0 above the pad means "as now", so no place may be level with it to the centimetre."""
    while any(abs(place.alt_m - pad.alt_m) < 0.015 for place in places):
        pad = dataclasses.replace(pad, alt_m=round(pad.alt_m + 0.01, 2))
    return pad
