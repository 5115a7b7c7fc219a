"""From a placement and its sorties to a plan, judged with the same rules as `check`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import compress
from typing import NamedTuple

from planner.findings import Finding
from planner.flight import GivenStation, Pose, Sortie
from planner.geodesy import GeoPoint
from planner.placement import Instance, Placement
from planner.plan import Plan, Request, Station, fleet_of
from planner.safety import Safety, with_given_faults
from planner.wording import option


class Flown(NamedTuple):
    """Sortie N is the first at row `order[N - 1]` of a placement. Its other rows must be given stations or masts."""

    order: Sequence[int]
    rota: Sequence[Sortie]
    routing_warnings: Sequence[Finding]
    safety: Safety


def judged(instance: Instance, placement: Placement, flown: Flown) -> Plan:
    surveyed, settings, (order, rota, routing_warnings, safety) = instance.surveyed, instance.settings, flown
    instance.progress("Checking the plan", None)
    given = _given_rows(placement.stations, surveyed.stations)

    notes, warnings = list(surveyed.notes), list(surveyed.warnings)
    if surveyed.pads and surveyed.homes:
        notes.append(f"The aircraft stand on the pads given, so no pad is laid out at {option('homes')}.")
    notes += placement.notes
    if rota:
        notes.append(safety.failsafe)
    required = set(compress(surveyed.users.ids, surveyed.users.required))
    plan = Plan(
        settings,
        surveyed.users,
        surveyed.site,
        surveyed.home,
        tuple(_stations(placement, order, rota, given)),
        fleet_of(rota, pad_suggested=not (surveyed.pads or surveyed.homes)),
        tuple(map(safety.noted_on, rota)),
        tuple(sorted(placement.uncovered, key=lambda user: user.id not in required)),
        placement.lower_bound,
        method=instance.options.method,
        seed=instance.options.seed,
        curve=() if surveyed.areas else placement.curve,  # a count of cells says nothing
        weight_bound=placement.weight_bound,
        grid_proof=placement.grid_proof,
        notes=tuple(notes),
        warnings=(*warnings, *routing_warnings, *safety.warnings),
        planned_on=datetime.now(UTC).date(),
        gateways=surveyed.gateways,
        areas=surveyed.areas,
        request=Request(
            instance.options, surveyed.homes, surveyed.pads, surveyed.read_within, (), (), surveyed.stations
        ),
        own_airspace=safety.sharing.own_airspace,
    )
    plan = replace(plan, warnings=(*plan.required_warnings, *plan.warnings))
    return plan.with_verdict(with_given_faults(plan, rota, [*plan.service.faults, *safety.faults]))


def _given_rows(poses: Sequence[Pose], stations: Sequence[GivenStation]) -> dict[int, GivenStation]:
    """The given stations in their own order, each by its row among the poses."""
    rows_at: dict[GeoPoint, list[int]] = defaultdict(list)
    for row, pose in enumerate(poses):
        rows_at[pose.position].append(row)
    found: dict[int, int] = {}
    # Sectors share a mast. Those with an aim choose first, so that no other takes their rows.
    for index, station in sorted(enumerate(stations), key=lambda pair: pair[1].azimuth_deg is None):
        for row in rows_at[station.position]:
            if station.is_at(poses[row]):
                found[index] = row
                rows_at[station.position].remove(row)
                break
    return {found[index]: stations[index] for index in sorted(found)}


def _stations(
    placement: Placement, order: Sequence[int], rota: Sequence[Sortie], given: dict[int, GivenStation]
) -> Iterator[Station]:
    """Those with a sortie, then any given one that has none, and last the masts."""
    poses = {row: sortie.flight.station for row, sortie in zip(order, rota, strict=False)}
    poses |= {
        row: placement.stations[row] for row in sorted(given, key=lambda row: given[row].mast) if row not in poses
    }
    numbers = {row: number for number, row in enumerate(poses, 1)}
    for row, pose in poses.items():
        uplink = placement.uplinks[row]
        if uplink and uplink.kind == "uav":
            uplink = replace(uplink, number=numbers[uplink.number - 1])
        station = Station(numbers[row], pose, placement.served[row], placement.channels[row], uplink)
        yield replace(station, mast=given[row].mast, name=given[row].name) if row in given else station
