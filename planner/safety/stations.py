"""The rules for where a vehicle hovers, and for where it takes off and lands."""

from collections.abc import Mapping

import numpy as np

from planner.findings import Findings
from planner.flight import Flight
from planner.neighbours import KDTree
from planner.safety.people import People
from planner.safety.tolerance import SLACK_M
from planner.safety.trajectories import Trajectories
from planner.settings import Settings
from planner.site import Site
from planner.vehicle.limits import LEVEL_DEG
from planner.wording import named

OFF_GROUND_M = 1.0
ON_A_USER_M = 1.0
OVERHEAD_M = 3.0
"""A vehicle that fails this near a user, sideways and beyond its position error, may fall on them."""


def judge_hovering(
    flights: Mapping[int, Flight],
    fleet: Trajectories,
    people: People,
    site: Site,
    settings: Settings,
    found: Findings,
) -> None:
    air, vehicle, points = settings.airspace, settings.vehicle, fleet.stations
    height_m = points[:, 2] - site.ground_alt_m(points)
    pitch_deg = np.array([flights[uav].station.elevation_deg for uav in fleet.ids])
    user_m = people.gaps_m(points)
    building_m = site.building_gap_m(points, air.obstacle_clearance_m + 1)
    ground_m = site.ground_gap_m(points, air.obstacle_clearance_m + 1)
    aside_m = people.gaps_m(points, sideways=True)
    zone_m = site.zone_gap_m(points, vehicle.position_error_m + 1)
    least_m = max(air.min_height_m, air.obstacle_clearance_m)
    rules = (
        (np.isnan(height_m), height_m, "hovers over unknown ground"),
        (height_m < least_m - SLACK_M, height_m, f"hovers {{:.1f}} m above ground, below the least of {least_m:g} m"),
        (
            height_m > air.max_height_m + SLACK_M,
            height_m,
            f"hovers {{:.1f}} m above ground, over max_height_m ({air.max_height_m:g})",
        ),
        (
            ~((pitch_deg >= vehicle.pitch_min_deg) & (pitch_deg <= vehicle.pitch_max_deg)),
            pitch_deg,
            f"needs a gimbal pitch of {{:g}} deg, outside {vehicle.pitch_min_deg:g} to {vehicle.pitch_max_deg:g}",
        ),
        (
            user_m < air.user_clearance_m - SLACK_M,
            user_m,
            f"hovers {{:.1f}} m from a user, within user_clearance_m ({air.user_clearance_m:g})",
        ),
        (
            aside_m < air.user_standoff_m - SLACK_M,
            aside_m,
            f"hovers {{:.1f}} m to the side of a user, within user_standoff_m ({air.user_standoff_m:g})",
        ),
        (
            (ground_m < air.obstacle_clearance_m - SLACK_M) & (height_m >= least_m - SLACK_M),
            ground_m,
            "hovers {:.1f} m from a slope or from unknown ground, "
            f"within obstacle_clearance_m ({air.obstacle_clearance_m:g})",
        ),
        (building_m <= 0, building_m, "hovers inside a building"),
        (
            (building_m > 0) & (building_m < air.obstacle_clearance_m - SLACK_M),
            building_m,
            f"hovers {{:.1f}} m from a building, within obstacle_clearance_m ({air.obstacle_clearance_m:g})",
        ),
        (zone_m <= 0, zone_m, "hovers where the zones forbid it"),
        (
            (zone_m > 0) & (zone_m < vehicle.position_error_m - SLACK_M),
            zone_m,
            f"hovers {{:.1f}} m from the edge of a zone, within position_error_m ({vehicle.position_error_m:g})",
        ),
    )
    for broken, values, text in rules:
        found.faults += [f"{fleet.noun} {fleet.ids[n]} {text.format(values[n])}" for n in np.flatnonzero(broken)]
    if not air.user_standoff_m and (overhead := aside_m < OVERHEAD_M + vehicle.position_error_m).any():
        found.warnings.append(
            f"{named(np.array(fleet.ids)[overhead].tolist(), fleet.noun)} will hover over people, as little as "
            f"{aside_m.min():.1f} m to the side of a user; to keep them farther, set airspace.user_standoff_m"
        )


def judge_pads(fleet: Trajectories, people: People, site: Site, settings: Settings, found: Findings) -> None:
    ids, pads = np.array(fleet.ids), fleet.pads
    above_m = pads[:, 2] - site.ground_alt_m(pads)
    landings = np.array([corners[-1] for corners in fleet.corners])
    for n in np.flatnonzero(np.abs(above_m) > OFF_GROUND_M):
        side = "above" if above_m[n] > 0 else "below"
        found.faults.append(f"{fleet.noun} {ids[n]} has its pad {abs(above_m[n]):.1f} m {side} the ground")

    spots = np.stack([pads, landings]).reshape(-1, 3)
    user_m = people.gaps_m(spots, sideways=True).reshape(2, -1).min(axis=0)
    surveyed_m = KDTree(people.places[~people.is_cell, :2]).query(spots[:, :2])[0].reshape(2, -1).min(axis=0)
    standoff_m = settings.airspace.user_standoff_m
    for n in np.flatnonzero(user_m < standoff_m - SLACK_M):
        found.faults.append(
            f"{fleet.noun} {ids[n]} takes off or lands {user_m[n]:.1f} m from a user, "
            f"within user_standoff_m ({standoff_m:g})"
        )
    for n in np.flatnonzero(surveyed_m < ON_A_USER_M - SLACK_M):
        found.faults.append(f"{fleet.noun} {ids[n]} takes off or lands on a user; move its pad, or correct the survey")
    if (crowded := user_m < settings.airspace.user_clearance_m - SLACK_M).any():
        found.warnings.append(
            f"{named(ids[crowded].tolist(), fleet.noun)} must take off or land "
            f"as little as {user_m.min():.1f} m from a user; "
            "clear the people away, or launch from open ground"
        )
    steep_deg = np.nan_to_num(site.slope_deg(spots)).reshape(2, -1).max(axis=0)
    if (steep := steep_deg > LEVEL_DEG + 1).any():
        found.warnings.append(
            f"{named(ids[steep].tolist(), fleet.noun)} must take off or land "
            f"on a slope of up to {steep_deg.max():.0f} deg; "
            "level the pad, or launch from level ground"
        )
