"""Pads that the crew has fixed: whether a vehicle can leave each one, and which station it takes."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.geodesy import GeoPoint
from planner.routing.margins import margin_tiers
from planner.settings import Settings
from planner.site import Site
from planner.vehicle.limits import lift_off_height_m
from planner.wording import option

LEAST_APART_M = 1.0
_SETTLING_M = 0.5
"""Beyond the separation, since no vehicle leaves or lands quite on its mark."""
_UNJOINED = 1e15  # the cost of a pad that a station may not take


def require_usable_pads(pads: Sequence[GeoPoint], site: Site, settings: Settings) -> None:
    """Raise `InputError` for a pad that breaks a rule whatever the flight from it. Such a pad is never moved."""
    air, points = settings.airspace, site.frame.map_points(tuple(pads))
    error_m = settings.vehicle.position_error_m
    names = [option("pads", [(pad.lat, pad.lon)]) for pad in pads]
    least_m = max(air.separation_m + _SETTLING_M, LEAST_APART_M)
    apart_m, other = (column[:, 1] for column in KDTree(points[:, :2]).query(points[:, :2], k=2))
    building_m = site.building_gap_m(points, air.obstacle_clearance_m + 1)
    lifted = points + np.array([0, 0, lift_off_height_m(air.obstacle_clearance_m)])
    ground_m = site.ground_gap_m(lifted, air.obstacle_clearance_m + 1)
    zone_margin_m = margin_tiers(settings)[-1].zone_m
    zone_m = site.zone_gap_m(points, zone_margin_m + 1)
    for n, name in enumerate(names):
        if apart_m[n] < least_m:
            raise InputError(
                f"{name} is {apart_m[n]:.1f} m from {names[other[n]]}; stand the aircraft at least {least_m:g} m apart "
                f"(a little over airspace.separation_m), and better {least_m + 2 * error_m:g} m"
            )
        if building_m[n] <= 0 or building_m[n] < air.obstacle_clearance_m:
            raise InputError(
                f"{name} is {building_m[n]:.1f} m from a building, wire, mast or gateway; move it to open ground, "
                f"at least {air.obstacle_clearance_m:g} m away (airspace.obstacle_clearance_m)"
            )
        if ground_m[n] < air.obstacle_clearance_m:
            raise InputError(
                f"a take-off from {name} passes {ground_m[n]:.1f} m from steep or unknown ground, within "
                f"airspace.obstacle_clearance_m ({air.obstacle_clearance_m:g}); move it to open, level ground"
            )
        if zone_m[n] < zone_margin_m:
            raise InputError(
                f"{name} lies where the zones forbid flight, or within {zone_margin_m:g} m of their edge; "
                "move it or change the zones"
            )


def match_pads(stations: Floats, pads: Floats, allowed: Bools | None = None) -> Ints:
    """Each station's pad, or -1. The least sum of squared distances makes the ways fan out and seldom cross."""
    from scipy.optimize import linear_sum_assignment

    cost = np.square(stations[:, None, :2] - pads[:, :2]).sum(axis=2)
    if allowed is not None:
        cost[~allowed] = _UNJOINED
    rows, columns = linear_sum_assignment(cost)
    joined = cost[rows, columns] < _UNJOINED
    chosen = np.full(len(stations), -1)
    chosen[rows[joined]] = columns[joined]
    return chosen
