"""All the rules on a whole fleet."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

from planner.findings import Findings
from planner.flight import Flight, Return, Rota
from planner.geodesy import ground_distance_m
from planner.safety.fences import judge_fences
from planner.safety.legs import judge_legs
from planner.safety.people import People
from planner.safety.returns import judge_returns
from planner.safety.rota import Shifts, judge_shifts, judge_turnarounds, shifts_of
from planner.safety.separation import judge_separation
from planner.safety.stations import judge_hovering, judge_pads
from planner.safety.times import judge_endurance, judge_service
from planner.safety.trajectories import build_trajectories
from planner.settings import Settings
from planner.site import Site
from planner.users import Users

LONGEST_M = 500_000.0
HIGHEST_M = 20_000.0


@dataclass(frozen=True)
class Safety:
    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    min_separation_m: float | None
    """Between planned positions, through the timing tolerances. None with fewer than two vehicles."""
    service_s: float
    """How long all stations are sure to be held together, aimed and settled."""
    longest_flight_s: float
    """In the worst wind, without the reserve."""
    failsafe: str
    """What the autopilot's own return would do here."""
    returns: Mapping[int, Return]
    """By UAV id."""
    shifts: Shifts | None = None
    """Only of a rota."""


def judge_fleet(
    flights: Mapping[int, Flight], users: Users, site: Site, settings: Settings, rota: Rota | None = None
) -> Safety:
    """Judge flights, keyed by the id of the UAV or sortie, by their positions and times alone."""
    found = Findings()
    flaws = {uav: flaw for uav, flight in flights.items() if (flaw := _flaw(flight))}
    found.faults += [f"{'sortie' if rota else 'UAV'} {uav} {flaw}" for uav, flaw in sorted(flaws.items())]
    flights = {uav: flight for uav, flight in flights.items() if uav not in flaws}
    if not flights:
        return Safety(tuple(found.faults), (), None, 0.0, 0.0, "", {})

    fleet = build_trajectories(flights, site, settings, rota)
    people = People(users, site, settings)
    judge_hovering(flights, fleet, people, site, settings, found)
    judge_pads(fleet, people, site, settings, found)
    judge_legs(fleet, people, site, settings, found)
    judge_fences(flights, fleet, site, found)
    separation_m = judge_separation(fleet, settings, found)
    shifts = None
    if rota:
        shifts = shifts_of(fleet, rota, settings)
        service_s = judge_shifts(shifts, rota, found)
        judge_turnarounds(flights, fleet, settings, found)
    else:
        service_s = judge_service(fleet, settings, found)
    judge_endurance(flights, fleet, settings, found)
    failsafe, returns = judge_returns(fleet, site, settings, found)
    longest_s = float(fleet.longest_s.max())
    return Safety(
        tuple(found.faults), tuple(found.warnings), separation_m, service_s, longest_s, failsafe, returns, shifts
    )


def _flaw(flight: Flight) -> str | None:
    """Why a flight cannot even be put on the map."""
    if not (flight.outbound and flight.inbound):
        return "has no take-off" if not flight.outbound else "has no way back to land"
    if not 0 < flight.speed_m_per_s < math.inf:
        return f"has a speed of {flight.speed_m_per_s:g} m/s"
    out, back = ([corner.position for corner in route] for route in (flight.outbound, flight.inbound))
    places = [flight.pad, *out, flight.station.position, *back]
    if not all(abs(p.lat) <= 90 and abs(p.lon) <= 360 and abs(p.alt_m) < HIGHEST_M for p in places):
        return "has a waypoint that is nowhere on earth, or far above it"
    length_m = sum(math.hypot(ground_distance_m(a, b), b.alt_m - a.alt_m) for a, b in itertools.pairwise(places))
    if length_m > LONGEST_M:
        return f"has a route of about {length_m / 1000:,.0f} km, over the limit of {LONGEST_M / 1000:g} km"
    return None
