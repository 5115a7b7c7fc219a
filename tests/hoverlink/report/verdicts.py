"""Verdicts for the plans of `fleet_plan`, with no simulator."""

from dataclasses import replace

from flight_judge.encounters import Encounter
from flight_judge.flown.verdict import LostUser, UavResult, Verdict, Wind
from planner.findings import Finding, about


def passed(plan):
    results = []
    for sortie in plan.rota:
        pad, station = sortie.flight.pad, sortie.flight.station.position
        stops = zip((0, 30, 360, 420), (pad, station, station, pad), strict=True)
        track = tuple((time_s, place.lat, place.lon, place.alt_m) for time_s, place in stops)
        results.append(UavResult(sortie.id, 3, 3, 410.0, 420.0, 35.0, 360.0, 0.25 * sortie.id, 0.7, 21.0, 0.1, track))
    return Verdict(
        simulator="ardupilot",
        firmware="ArduCopter 4.5.1",
        passed=True,
        users_planned=plan.covered,
        users_held=plan.covered,
        min_separation_m=40.0,
        closest=Encounter(40.0, 12.0, (1, 2)),
        service_s=325.0,
        window_s=(35.0, 360.0),
        true_state=True,
        wind=Wind(0.0, 0.0),
        uavs_in_plan=len(plan.rota),
        faults=(),
        warnings=(),
        lost=(),
        uavs=tuple(results),
        coverage=((0.0, 0), (35.0, plan.covered), (360.0, 0)),
    )


def never_took_off(plan):
    """Only the first sortie was tried, and nothing could be measured."""
    return replace(
        passed(plan),
        passed=False,
        users_planned=3,
        users_held=0,
        min_separation_m=None,
        closest=None,
        service_s=0.0,
        window_s=None,
        wind=None,
        faults=(Finding("not-armed", "sortie 1 would not arm", about("sortie", 1)),),
        lost=tuple(LostUser(name, 1, Finding("no-window", "had no service")) for name in plan.stations[0].users),
        uavs=(UavResult(1, 3, 0, 410.0),),
        coverage=(),
    )
