"""A vehicle that stands off its pad climbs from where it stands, and SmartRTL brings it back there."""

from collections.abc import Sequence
from dataclasses import replace

from planner.findings import Finding, Findings
from planner.flight import Sortie, Waypoint
from planner.geodesy import GeoPoint
from planner.plan import Plan
from planner.safety.airspace import judge_airspace
from planner.safety.fences import judge_fences
from planner.safety.legs import judge_legs
from planner.safety.people import People
from planner.safety.separation import judge_separation
from planner.safety.stations import judge_pads
from planner.safety.tolerance import SLACK_M
from planner.safety.trajectories import build_trajectories


def judge_pad_offset(plan: Plan, sortie: Sortie, stands_at: GeoPoint, others: Sequence[Sortie]) -> list[Finding]:
    """The faults that a sortie has from where its aircraft stands, and does not have from its pad.

    Against `others` the offset counts twice, since a neighbour may stand as far off toward it.
    """
    frame = plan.site.frame
    pad, spot = frame.map_points([sortie.flight.pad, stands_at])
    (twice_as_far,) = frame.places((2 * spot - pad)[None])
    faults = _alone(plan, _from(sortie, stands_at)) + _among(plan, _from(sortie, twice_as_far), others)
    if not faults:
        return []
    known = {(fault.code, fault.subject) for fault in _alone(plan, sortie) + _among(plan, sortie, others)}
    return [fault for fault in faults if (fault.code, fault.subject) not in known]


def _from(sortie: Sortie, spot: GeoPoint) -> Sortie:
    flight, top = sortie.flight, sortie.flight.outbound[0]
    climb = Waypoint(replace(spot, alt_m=top.position.alt_m))
    # Only a wait makes the mission go to the planned place above the pad. It still lands on the pad.
    onward = flight.outbound if top.wait_s else flight.outbound[1:]
    moved = replace(flight, pad=replace(spot, alt_m=flight.pad.alt_m), outbound=(climb, *onward))
    return replace(sortie, flight=moved)


def _alone(plan: Plan, sortie: Sortie) -> list[Finding]:
    site, settings, found = plan.flight_site, plan.settings, Findings()
    fleet, people = build_trajectories([sortie], site, settings), People(plan.users, site, settings)
    judge_pads(fleet, people, site, settings, found)
    judge_legs(fleet, people, site, settings, found)
    judge_fences(fleet, site, settings, found)
    return found.faults


def _among(plan: Plan, sortie: Sortie, others: Sequence[Sortie]) -> list[Finding]:
    site, settings, found = plan.flight_site, plan.settings, Findings()
    fleet = build_trajectories([sortie, *others], site, settings)
    judge_separation(fleet, settings, found)
    if plan.own_airspace:
        least_m = settings.airspace.separation_m
        rows = {each.id: row for row, each in enumerate(fleet.sorties)}
        for one, other, gap_m in judge_airspace(fleet, {}, site, settings, Findings()).too_near:
            if gap_m < least_m - SLACK_M:
                who = fleet.subject(rows[one], rows[other])
                found.fault("separation", f"{who} can come {gap_m:.1f} m apart, within separation_m ({least_m:g})", who)
    return [fault.after("if a neighbour stands as far off, ") for fault in found.faults]
