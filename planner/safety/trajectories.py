"""Flights on the map, as one table of straight legs with the earliest and latest time on each."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.findings import Subject, about
from planner.flight import Flight, Sortie
from planner.geodesy import GeoPoint, LocalFrame
from planner.settings import Settings
from planner.site import Site
from planner.vehicle.barometer import Barometer
from planner.vehicle.timing import BARO, CORNER_RADIUS_M, EARLY, LATE, corner_waits_s, fill_baro, time_trip

ON_PAD, TAKEOFF, OUT, HOLD, BACK, LANDING = range(6)
PHASES = ("on its pad", "taking off", "on its way out", "at its station", "on its way back", "landing")
FOREVER_S = 1e9
TURN_S = 3.0
"""A rounded corner starts and ends at most this long from the waypoint, at cruise speed."""


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Sorties are rows, in the order of their ids. Times are on the fleet's clock, through the tolerances."""

    sorties: list[Sortie]
    frame: LocalFrame
    corners: list[Floats]
    """Each flight's pad, waypoints and station in flying order, and where it lands."""
    pads: Floats
    stations: Floats
    legs: Floats
    """As in `planner.vehicle.timing`. A vehicle at rest is a leg of no length."""
    owner: Ints
    phase: Ints
    cuts_corner: Bools
    """Whether a leg is one of the two inside a corner that the vehicle may round."""
    arrived_by_s: Floats
    stays_until_s: Floats
    longest_s: Floats
    """From the start to the landing, in the worst wind."""
    aircraft: Ints

    def subject(self, *rows: int) -> Subject:
        return about("sortie", *(self.sorties[row].id for row in rows))

    def place(self, point: Floats) -> GeoPoint:
        return self.frame.places(point[None])[0]


def build_trajectories(sorties: Iterable[Sortie], site: Site, settings: Settings) -> Trajectories:
    sorties = sorted(sorties, key=lambda sortie: sortie.id)
    flights = [sortie.flight for sortie in sorties]
    routes = [[flight.pad, *flight.route, flight.pad] for flight in flights]
    points = site.frame.map_points([place for route in routes for place in route])
    ends = np.cumsum([len(route) for route in routes])
    # A vehicle comes straight down from its last waypoint, wherever that is.
    points[ends - 1, :2] = points[ends - 2, :2]
    ground_m = site.ground_alt_m(points[ends - 1])
    points[ends - 1, 2] = np.where(np.isnan(ground_m), points[ends - 1, 2], ground_m)
    corners = np.split(points, ends[:-1])
    legs, phases, cuts, times = zip(
        *(_legs(flight, own, settings) for flight, own in zip(flights, corners, strict=True)), strict=True
    )
    arrived_by_s, stays_until_s, longest_s = np.array(times).T
    return Trajectories(
        sorties,
        site.frame,
        corners,
        np.array([own[0] for own in corners]),
        np.array([own[len(flight.outbound) + 1] for flight, own in zip(flights, corners, strict=True)]),
        np.vstack(legs),
        np.repeat(np.arange(len(sorties)), [len(own) for own in phases]),
        np.concatenate(phases),
        np.concatenate(cuts),
        arrived_by_s,
        stays_until_s,
        longest_s,
        np.array([sortie.aircraft for sortie in sorties]),
    )


def shifted(legs: Floats, sign: int) -> Floats:
    """The two ends of each leg, as low (-1) or as high (1) as the barometer may put them."""
    ends = legs[:, :6].copy()
    ends[:, [2, 5]] += sign * legs[:, BARO : BARO + 2]
    return ends


def _legs(
    flight: Flight, corners: Floats, settings: Settings
) -> tuple[Floats, list[int], Bools, tuple[float, float, float]]:
    speed, slowdown = float(flight.speed_m_per_s), settings.mission.wind_slowdown_percent / 100
    waits_s, turn = corner_waits_s(flight), len(flight.outbound) + 1
    out, _ = time_trip(corners[: turn + 1], waits_s[: turn + 1], speed, slowdown, True)
    back, _ = time_trip(corners[turn:], waits_s[turn:], speed, slowdown, False)
    first_s, last_s = (flight.start_s + sign * settings.mission.start_tolerance_s for sign in (-1, 1))
    out[:, EARLY:] += (first_s, first_s, last_s, last_s)
    soonest_s, latest_s = out[-1, EARLY + 1], out[-1, LATE + 1]
    back[:, EARLY:] += np.array([soonest_s, soonest_s, latest_s, latest_s]) + flight.hold_s
    at_rest = [
        _rest(corners[0], -FOREVER_S, out[0, LATE]),
        _rest(corners[turn], soonest_s, latest_s + flight.hold_s),
        _rest(corners[-1], back[-1, EARLY + 1], FOREVER_S),
    ]
    phases = [TAKEOFF, *[OUT] * (len(out) - 1), *[BACK] * (len(back) - 2), LANDING, LANDING, ON_PAD, HOLD, ON_PAD]
    cuts = []
    for phase, legs, rounded in (
        (OUT, out, [n for n in range(2, turn) if waits_s[n] == 0]),
        (BACK, back, [n for n in range(1, len(back) - 2) if waits_s[turn + n] == 0]),
    ):
        for n in rounded:
            cut = _cut_corner(legs[n - 1], legs[n], TURN_S * speed)
            cuts += cut
            phases += [phase] * len(cut)
    table = np.concatenate([out, back, np.array(at_rest + cuts)])
    fill_baro(table, corners[0, 2], *Barometer.of(settings.vehicle))
    is_cut = np.arange(len(table)) >= len(table) - len(cuts)
    return table, phases, is_cut, (latest_s, soonest_s + flight.hold_s, back[-1, LATE + 1] - last_s)


def _rest(point: Floats, from_s: float, until_s: float) -> list[float]:
    return [*point.tolist(), *point.tolist(), 0.0, 0.0, from_s, from_s, until_s, until_s]


def _cut_corner(into: Floats, out_of: Floats, turn_m: float) -> list[list[float]]:
    """Two legs inside a waypoint that has no wait. The curve that ArduCopter flies lies between them and the corner."""
    corner = into[3:6]
    back_m, on_m = math.dist(into[:3], corner), math.dist(out_of[3:6], corner)
    if min(back_m, on_m) < CORNER_RADIUS_M:
        return []
    inward = (into[:3] - corner) / back_m + (out_of[3:6] - corner) / on_m
    before, after = min(turn_m / back_m, 0.5), min(turn_m / on_m, 0.5)
    # A slight turn is over before it can stray by the whole radius.
    depth = min(CORNER_RADIUS_M / max(float(np.linalg.norm(inward)), 1e-9), min(before * back_m, after * on_m) / 4)
    start, end = corner + before * (into[:3] - corner), corner + after * (out_of[3:6] - corner)
    from_s = into[EARLY + 1] + before * (into[EARLY] - into[EARLY + 1])
    until_s = out_of[LATE] + after * (out_of[LATE + 1] - out_of[LATE])
    times, apex = [from_s, from_s, until_s, until_s], corner + depth * inward
    return [[*start, *apex, 0.0, 0.0, *times], [*apex, *end, 0.0, 0.0, *times]]
