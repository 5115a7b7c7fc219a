"""The rules that the user's own stations break. Hoverlink may not move them, so it names each rule and its cure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from planner.arrays import Floats
from planner.findings import Finding, Findings, about
from planner.flight import Pose, Sortie
from planner.geodesy import GeoPoint
from planner.plan import Plan, Station, with_masts
from planner.safety.people import People
from planner.safety.separation import MAX_PAIRS_LISTED
from planner.safety.stations import Hover, judge_hovers
from planner.safety.tolerance import SLACK_M
from planner.safety.zones import headroom_m
from planner.settings import Settings
from planner.site import Site
from planner.users import Users
from planner.wording import counted, option

_NEARER = "move it nearer to a gateway or to another station, or add a station between them"
_NETWORK_CURES = {
    "no-gateway": f"{_NEARER}, in sight of both",
    "hop-too-long": _NEARER,
    "hop-blocked": "raise it, or move it into sight of a gateway or of another station",
    "hop-full": _NEARER,
    "too-many-hops": "move it nearer to a gateway, or raise backhaul.max_hops",
    "too-many-links": "move the stations that relay through it, or raise backhaul.max_links",
}


def judge_given(
    stations: Sequence[Station],
    users: Users,
    site: Site,
    settings: Settings,
    *,
    gateways: Sequence[GeoPoint] = (),
    baro_m: ArrayLike = 0.0,
) -> list[Finding]:
    """The faults of the masts and the named stations among a fleet's, by every rule that needs no flight.

    `site` is the plain one, without the masts. `baro_m` is how much higher or lower each aircraft may be.
    """
    found, baro_m = Findings(), np.broadcast_to(baro_m, len(stations))
    masts = [station for station in stations if station.mast]
    flown = [(station, float(off_m)) for station, off_m in zip(stations, baro_m, strict=True) if not station.mast]
    if hovers := [Hover(about("station", each.id), each.pose, off_m) for each, off_m in flown if each.name]:
        flight_site = with_masts(site, [*gateways, *(mast.pose.position for mast in masts)])
        judge_hovers(hovers, People(users, site, settings), flight_site, settings, found)
        found.faults += _over_ceilings(hovers, site, settings.vehicle.position_error_m)
        found.faults += _too_near([station for station, _ in flown], np.array([m for _, m in flown]), site, settings)
    for mast in masts:
        found.faults += _mast_faults(mast, site)
    faults = sorted(found.faults, key=lambda fault: fault.subject.ids if fault.subject else ())
    by_id = {station.id: station for station in stations}
    return [_with_names(fault, by_id) for fault in faults]


def with_given_faults(plan: Plan, rota: Sequence[Sortie], others: Sequence[Finding]) -> list[Finding]:
    """The faults of a plan's given stations, where `rota` holds them, and then the `others` that do not repeat them."""
    given = {station.id: station for station in plan.stations if station.name or station.mast}
    others = [*others, *_unmet(plan)]
    if not given:
        return others
    firsts = {sortie.station: sortie.flight for sortie in rota if sortie.is_first}
    stations = [replace(each, pose=firsts[each.id].station) if each.id in firsts else each for each in plan.stations]
    baro_m = [plan.baro_m(firsts[each.id]) if each.id in firsts else plan.baro_from_home_m(each) for each in stations]
    faults = judge_given(stations, plan.users, plan.site, plan.settings, gateways=plan.gateways, baro_m=baro_m)
    # Where no aircraft may hover, the want of a clear route only follows from that.
    misplaced = {fault.subject for fault in faults if fault.code != "station-pitch"}
    faults += [_with_names(fault, given) for fault in _unrouted(plan) if fault.subject not in misplaced]

    station_of = {sortie.id: sortie.station for sortie in plan.rota}
    said = {(fault.code, fault.subject) for fault in faults}
    for fault in others:
        subject = fault.subject
        if subject and subject.kind == "sortie":
            subject = about("station", *sorted({station_of.get(int(number), 0) for number in subject.ids}))
        is_of_its_route = subject != fault.subject and fault.code != "endurance"
        if (fault.code, subject) in said or (is_of_its_route and subject in misplaced):
            continue
        own = given.get(int(subject.ids[0])) if subject and subject.kind == "station" and not subject.ids[1:] else None
        if own and fault.code == "endurance":
            fault = fault.after(f"{subject} is beyond the battery: ", subject=subject)
        if own and fault.subject == subject:
            remedy = fault.remedy or _NETWORK_CURES.get(fault.code, "")
            fault = _with_names(fault.but(remedy=remedy, place=fault.place or own.pose.position), given)
        faults.append(fault)
    return faults


def _unrouted(plan: Plan) -> Iterator[Finding]:
    pads = len(plan.request.pads) if plan.request else 0
    for station in plan.unrouted:
        who, place = about("station", station.id), station.pose.position
        if 0 < pads <= len(plan.fleet):
            yield Finding("no-pad", f"{who} has no pad left for its aircraft", who, f"add to {option('pads')}", place)
        else:
            text = f"{who} has no route from a pad that keeps clear of the zones, buildings, people and other stations"
            yield Finding(
                "no-route", text, who, f"move it into the open, or launch from {option('homes')} nearer", place
            )


def _unmet(plan: Plan) -> Iterator[Finding]:
    """What the job asked of a plan with given stations, and did not get."""
    if not (plan.request and plan.request.stations):
        return
    poses: dict[str, list[Pose]] = {}
    for station in plan.stations:
        poses.setdefault(station.name, []).append(station.pose)
    for given in plan.request.stations:
        if not any(map(given.is_at, poses.get(given.name, ()))):
            text = f'the given station "{given.name:.40}" is not in the plan at its place and with its aim'
            remedy = f"score it with {option('method', 'given')}, or leave it out"
            yield Finding("station-dropped", text, about("option", "stations"), remedy, given.position)
    most, needed = plan.request.options.max_uavs, len(plan.fleet) + len(plan.unrouted)
    if most and needed > most:
        text = f"the stations need {counted(needed, 'aircraft')}, over {option('max_uavs', most)}"
        yield Finding("too-many-aircraft", text, about("option", "max_uavs"), "raise it, or give fewer stations")


def _over_ceilings(hovers: Sequence[Hover], site: Site, error_m: float) -> Iterator[Finding]:
    """A flight is held to the ceilings by its legs, which these may not have."""
    tops = site.frame.map_points([hover.pose.position for hover in hovers])
    tops[:, 2] += [hover.baro_m for hover in hovers]
    for hover, room_m in zip(hovers, headroom_m(np.hstack([tops, tops]), site, error_m), strict=True):
        if room_m < error_m - SLACK_M:
            text = f"{hover.who} may rise {error_m - room_m:.1f} m over the ceiling of a zone, with its errors"
            yield Finding(
                "station-over-ceiling", text, hover.who, "lower it, or move it out of that zone", hover.pose.position
            )


def _too_near(stations: Sequence[Station], baro_m: Floats, site: Site, settings: Settings) -> list[Finding]:
    least_m, faults = settings.airspace.separation_m, []
    points = site.frame.map_points([station.pose.position for station in stations])
    for one, other in sorted(KDTree(points).query_pairs(least_m + 2 * baro_m.max())):
        east_m, north_m, up_m = np.abs(points[one] - points[other])
        gap_m = np.linalg.norm([east_m, north_m, max(up_m - baro_m[one] - baro_m[other], 0)])
        if gap_m < least_m - SLACK_M and (stations[one].name or stations[other].name):
            who = about("station", stations[one].id, stations[other].id)
            text = f"{who} can be {gap_m:.1f} m apart, within separation_m ({least_m:g})"
            faults.append(Finding("separation", text, who, "move one of them away", stations[one].pose.position))
        if len(faults) == MAX_PAIRS_LISTED:
            break
    return faults


def _mast_faults(mast: Station, site: Site) -> Iterator[Finding]:
    """A site's files may well hold this same mast, as something slender."""
    who, top = about("station", mast.id), mast.pose.position
    point = site.frame.to_map(top.lat, top.lon, top.alt_m)
    ground_m, spot = float(site.ground_alt_m(point)), shapely.Point(point[:2])
    roofs_m = [each.roof_alt_m for each in site.buildings if not each.slender and each.footprint.intersects(spot)]
    if not top.alt_m >= ground_m - SLACK_M:
        text = f"{who}, a mast, has its antenna {ground_m - top.alt_m:.1f} m under the ground"
        yield Finding("mast-in-ground", text, who, "give its height above the ground", top)
    elif top.alt_m < max(roofs_m, default=-np.inf) - SLACK_M:
        text = f"{who}, a mast, is inside a building whose roof is {max(roofs_m) - ground_m:.1f} m above the ground"
        yield Finding("mast-in-building", text, who, "move it into the open, or raise it above that roof", top)


def _with_names(fault: Finding, stations: dict[int, Station]) -> Finding:
    """With the user's own name for each of its stations, where that is not just the number."""
    own = [stations[int(number)] for number in (fault.subject.ids if fault.subject else ())]
    names = [f'station {each.id} is "{each.name:.40}"' for each in own if each.name not in ("", str(each.id))]
    return fault.but(text=f"{fault.text} ({', '.join(names)})") if names else fault
