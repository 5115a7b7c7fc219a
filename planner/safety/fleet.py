"""All the rules on a whole fleet."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from planner.findings import Finding, Findings, about
from planner.flight import Flight, Return, Sortie
from planner.geodesy import ground_distance_m
from planner.safety.airspace import Sharing, judge_airspace
from planner.safety.endurance import judge_endurance
from planner.safety.fences import judge_fences
from planner.safety.legs import judge_legs
from planner.safety.people import People
from planner.safety.returns import judge_returns
from planner.safety.rota import Shifts, judge_shifts, judge_turnarounds, shifts_from, shifts_of
from planner.safety.separation import judge_separation
from planner.safety.stations import judge_hovering, judge_pads
from planner.safety.trajectories import build_trajectories
from planner.settings import Settings
from planner.site import Site
from planner.users import Users

LONGEST_M = 500_000.0
HIGHEST_M = 20_000.0


@dataclass(frozen=True)
class Safety:
    faults: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    min_separation_m: float | None
    """Between planned positions, through the timing tolerances. None with fewer than two aircraft."""
    service_s: float
    """How long all stations are sure to be held together, aimed and settled."""
    longest_flight_s: float
    """In the worst wind, without the reserve."""
    failsafe: str
    """What the autopilot's own return would do here."""
    returns: Mapping[int, Return]
    """By sortie."""
    shifts: Shifts
    sharing: Sharing = field(default_factory=Sharing)

    def noted_on(self, sortie: Sortie) -> Sortie:
        """The sortie with what its crew must know of this verdict."""
        return replace(
            sortie, failsafe=self.returns.get(sortie.id), waits_for=self.sharing.waits_for.get(sortie.id, ())
        )


def judge_fleet(
    rota: Iterable[Sortie],
    users: Users,
    site: Site,
    settings: Settings,
    stations: Sequence[int] = (),
    straight: Mapping[int, float] | None = None,
) -> Safety:
    """Judge sorties by their positions and times alone. `stations` must be held; by default, those of the sorties.

    Each failsafe retraces the route, unless `straight` gives the sortie's id with the height of its RTL.
    """
    found, sound = Findings(), []
    for sortie in rota:
        if flaw := _flaw(sortie.flight):
            found.faults.append(flaw.after(f"{sortie.name} ", subject=about("sortie", sortie.id)))
        else:
            sound.append(sortie)
    if not sound:
        return Safety(tuple(found.faults), (), None, 0.0, 0.0, "", {}, shifts_from({}, (), stations, settings))

    fleet = build_trajectories(sound, site, settings)
    people = People(users, site, settings)
    judge_hovering(fleet, people, site, settings, found)
    judge_pads(fleet, people, site, settings, found)
    judge_legs(fleet, people, site, settings, found)
    judge_fences(fleet, site, settings, found)
    separation_m = judge_separation(fleet, settings, found)
    shifts = shifts_of(fleet, settings, stations)
    service_s = judge_shifts(shifts, found)
    judge_turnarounds(fleet, settings, found)
    judge_endurance(fleet, settings, found)
    sharing = judge_airspace(fleet, straight or {}, site, settings, found)
    failsafe, returns = judge_returns(fleet, straight or {}, site, settings, found)
    longest_s = float(fleet.longest_s.max())
    return Safety(
        tuple(found.faults),
        tuple(found.warnings),
        separation_m,
        service_s,
        longest_s,
        failsafe,
        returns,
        shifts,
        sharing,
    )


def _flaw(flight: Flight) -> Finding | None:
    """Why a flight cannot even be put on the map."""
    if not flight.outbound:
        return Finding("no-take-off", "has no take-off")
    if not flight.inbound:
        return Finding("no-landing", "has no way back to land")
    if not 0 < flight.speed_m_per_s < math.inf:
        return Finding("no-speed", f"has a speed of {flight.speed_m_per_s:g} m/s")
    places = [flight.pad, *flight.route]
    if not all(abs(p.lat) <= 90 and abs(p.lon) <= 360 and abs(p.alt_m) < HIGHEST_M for p in places):
        return Finding("off-the-earth", "has a waypoint that is nowhere on earth, or far above it")
    length_m = sum(math.hypot(ground_distance_m(a, b), b.alt_m - a.alt_m) for a, b in itertools.pairwise(places))
    if length_m > LONGEST_M:
        text = f"has a route of about {length_m / 1000:,.0f} km, over the limit of {LONGEST_M / 1000:g} km"
        return Finding("route-too-long", text)
    return None
