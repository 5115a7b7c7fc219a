"""The rules for where a vehicle hovers, and for where it takes off and lands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats
from planner.findings import Findings, Subject, about
from planner.flight import Pose
from planner.safety.people import People
from planner.safety.tolerance import SLACK_M
from planner.safety.trajectories import Trajectories
from planner.settings import Settings
from planner.site import Site
from planner.vehicle.barometer import Barometer
from planner.vehicle.limits import LEVEL_DEG

OFF_GROUND_M = 1.0
ON_A_USER_M = 1.0
OVERHEAD_M = 3.0
"""A vehicle that fails this near a user, sideways and beyond its position error, may fall on them."""

_RAISE, _AWAY = "raise it", "move it farther away, or raise it"
_CURES = {
    "station-unknown-ground": "move it, or give terrain that reaches it",
    "station-too-low": _RAISE,
    "station-near-ground": _RAISE,
    "station-in-ground": _RAISE,
    "station-too-high": "lower it",
    "station-pitch": "aim it within vehicle.pitch_min_deg and pitch_max_deg",
    "station-near-user": _AWAY,
    "station-standoff": "move it farther to the side",
    "station-near-slope": _AWAY,
    "station-in-building": "move it into the open, or raise it",
    "station-near-building": _AWAY,
    "station-in-zone": "move it to where flight is allowed",
    "station-near-zone": "move it away from that edge",
}


class Hover(NamedTuple):
    who: Subject
    pose: Pose
    baro_m: float
    """How much higher or lower than its position error it may be."""
    time_s: float | None = None


def judge_hovering(fleet: Trajectories, people: People, site: Site, settings: Settings, found: Findings) -> None:
    vehicle = settings.vehicle
    baro_m = Barometer.of(vehicle).error_m(fleet.stations[:, 2] - fleet.pads[:, 2])
    hovers = [
        Hover(fleet.subject(n), sortie.flight.station, baro_m[n], fleet.arrived_by_s[n])
        for n, sortie in enumerate(fleet.sorties)
    ]
    judge_hovers(hovers, people, site, settings, found)
    aside_m = people.gaps_m(fleet.stations, sideways=True)
    if not settings.airspace.user_standoff_m and (overhead := aside_m < OVERHEAD_M + vehicle.position_error_m).any():
        who = fleet.subject(*np.flatnonzero(overhead))
        text = f"{who} will hover over people, as little as {aside_m.min():.1f} m to the side of a user"
        found.warn("over-people", text, who, "to keep them farther, set airspace.user_standoff_m")


def judge_hovers(hovers: Sequence[Hover], people: People, site: Site, settings: Settings, found: Findings) -> None:
    """The rules for each place by itself, however it is reached."""
    air, vehicle = settings.airspace, settings.vehicle
    points = site.frame.map_points([hover.pose.position for hover in hovers])
    height_m = points[:, 2] - site.ground_alt_m(points)
    pitch_deg = np.array([hover.pose.elevation_deg for hover in hovers])
    baro_m = np.array([hover.baro_m for hover in hovers])
    lowest = points - np.outer(baro_m, [0, 0, 1])
    user_m = people.gaps_m(points, baro_m=baro_m)
    building_m = site.building_gap_m(lowest, air.obstacle_clearance_m + 1)
    ground_m = site.ground_gap_m(lowest, air.obstacle_clearance_m + 1)
    aside_m = people.gaps_m(points, sideways=True)
    zone_m = site.zone_gap_m(points, vehicle.position_error_m + 1)
    least_m = max(air.min_height_m, air.obstacle_clearance_m)

    def rule(code: str, broken: Bools, values: Floats, text: str, *, with_baro: bool = False) -> None:
        for n in np.flatnonzero(broken).tolist():
            who, pose, _, time_s = hovers[n]
            cause = f", if its barometer is {baro_m[n]:.1f} m out" if with_baro and baro_m[n] else ""
            said = f"{who} {text.format(values[n])}{cause}"
            found.fault(code, said, who, _CURES[code], place=pose.position, time_s=time_s)

    above, clearance_m = "hovers {:.1f} m above ground", air.obstacle_clearance_m - SLACK_M
    within = f"within obstacle_clearance_m ({air.obstacle_clearance_m:g})"
    rule("station-unknown-ground", np.isnan(height_m), height_m, "hovers over unknown ground")
    rule("station-too-low", height_m < least_m - SLACK_M, height_m, f"{above}, below the least of {least_m:g} m")
    sunk = (height_m - baro_m < clearance_m) & (height_m >= least_m - SLACK_M)
    rule("station-near-ground", sunk & (height_m > baro_m), height_m - baro_m, f"{above}, {within}", with_baro=True)
    rule("station-in-ground", sunk & (height_m <= baro_m), height_m, "hovers in the ground", with_baro=True)
    too_high = height_m > air.max_height_m + SLACK_M
    rule("station-too-high", too_high, height_m, f"{above}, over max_height_m ({air.max_height_m:g})")
    low_deg, high_deg = vehicle.pitch_min_deg, vehicle.pitch_max_deg
    text = f"needs a gimbal pitch of {{:g}} deg, outside {low_deg:g} to {high_deg:g}"
    rule("station-pitch", ~((pitch_deg >= low_deg) & (pitch_deg <= high_deg)), pitch_deg, text)
    text = f"hovers {{:.1f}} m from a user, within user_clearance_m ({air.user_clearance_m:g})"
    rule("station-near-user", user_m < air.user_clearance_m - SLACK_M, user_m, text, with_baro=True)
    text = f"hovers {{:.1f}} m to the side of a user, within user_standoff_m ({air.user_standoff_m:g})"
    rule("station-standoff", aside_m < air.user_standoff_m - SLACK_M, aside_m, text)
    text = f"hovers {{:.1f}} m from a slope or from unknown ground, {within}"
    by_slope = (ground_m < clearance_m) & (height_m >= least_m - SLACK_M) & ~sunk
    rule("station-near-slope", by_slope, ground_m, text, with_baro=True)
    rule("station-in-building", building_m <= 0, building_m, "hovers inside a building", with_baro=True)
    text = f"hovers {{:.1f}} m from a building or mast, {within}"
    rule("station-near-building", (building_m > 0) & (building_m < clearance_m), building_m, text, with_baro=True)
    rule("station-in-zone", zone_m <= 0, zone_m, "hovers where the zones forbid it")
    text = f"hovers {{:.1f}} m from the edge of a zone, within position_error_m ({vehicle.position_error_m:g})"
    rule("station-near-zone", (zone_m > 0) & (zone_m < vehicle.position_error_m - SLACK_M), zone_m, text)


def judge_pads(fleet: Trajectories, people: People, site: Site, settings: Settings, found: Findings) -> None:
    pads, air = fleet.pads, settings.airspace
    above_m = pads[:, 2] - site.ground_alt_m(pads)
    spots = np.stack([pads, [corners[-1] for corners in fleet.corners]]).reshape(-1, 3)
    user_m = people.gaps_m(spots, sideways=True).reshape(2, -1).min(axis=0)
    surveyed_m = KDTree(people.places[~people.is_cell, :2]).query(spots[:, :2])[0].reshape(2, -1).min(axis=0)
    for n, sortie in enumerate(fleet.sorties):
        who, pad = fleet.subject(n), sortie.flight.pad
        if abs(above_m[n]) > OFF_GROUND_M:
            text = f"{who} has its pad {abs(above_m[n]):.1f} m {'above' if above_m[n] > 0 else 'below'} the ground"
            found.fault("pad-off-ground", text, who, place=pad)
        if user_m[n] < air.user_standoff_m - SLACK_M:
            text = f"{who} takes off or lands {user_m[n]:.1f} m from a user, within user_standoff_m"
            found.fault("pad-standoff", f"{text} ({air.user_standoff_m:g})", who, place=pad)
        if surveyed_m[n] < ON_A_USER_M - SLACK_M:
            cure = "move its pad, or correct the survey"
            found.fault("pad-on-user", f"{who} takes off or lands on a user", who, cure, place=pad)

    def aircraft(chosen: Bools) -> Subject:
        return about("aircraft", *np.unique(fleet.aircraft[chosen]))

    if (crowded := user_m < air.user_clearance_m - SLACK_M).any():
        text = f"{aircraft(crowded)} must take off or land as little as {user_m.min():.1f} m from a user"
        found.warn("crowded-pad", text, aircraft(crowded), "clear the people away, or launch from open ground")
    steep_deg = np.nan_to_num(site.slope_deg(spots)).reshape(2, -1).max(axis=0)
    if (steep := steep_deg > LEVEL_DEG + 1).any():
        text = f"{aircraft(steep)} must take off or land on a slope of up to {steep_deg.max():.0f} deg"
        found.warn("steep-pad", text, aircraft(steep), "level the pad, or launch from level ground")
