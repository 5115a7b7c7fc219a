"""The rules for every metre of every leg: heights, the ground, buildings, zones and users."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from planner.arrays import Bools, Floats, Ints
from planner.findings import Findings
from planner.safety.leg_distance import leg_distances_m
from planner.safety.people import People
from planner.safety.tolerance import SLACK_M
from planner.safety.trajectories import BACK, HOLD, ON_PAD, OUT, PHASES, Trajectories, shifted
from planner.safety.zones import depths_inside_m, ground_tracks, headroom_m
from planner.settings import Airspace, Settings
from planner.site import Site
from planner.vehicle.limits import lift_off_height_m
from planner.vehicle.timing import CORNER_RADIUS_M, EARLY
from planner.wording import tallied

STRIKE_M = 2.0
"""A route this near a user, beyond the position error, may hit them."""


@dataclass(frozen=True, eq=False)
class _Legs:
    """The legs on which vehicles move, and where their faults go."""

    ends: Floats
    lowest: Floats
    highest: Floats
    """The ends as low and as high as the barometer may put them."""
    from_s: Floats
    owner: Ints
    phase: Ints
    pads: Floats
    clearance_m: Floats
    found: Findings
    fleet: Trajectories

    @property
    def cruising(self) -> Bools:
        return np.isin(self.phase, (OUT, BACK))

    def report(self, code: str, broken: Bools, values: Floats, text: str, *, with_baro: bool = True) -> None:
        """One fault for each flight, at its leg with the least value. The text shows that value without its sign."""
        worst: dict[int, int] = {}
        for n in sorted(np.flatnonzero(broken).tolist(), key=lambda n: values[n]):
            worst.setdefault(self.owner[n], n)
        for row, n in sorted(worst.items()):
            who, middle = self.fleet.subject(row), self.fleet.place((self.ends[n, :3] + self.ends[n, 3:]) / 2)
            words = f"{who}, {PHASES[self.phase[n]]}, {text.format(abs(values[n]))}"
            if with_baro and (baro_m := (self.highest[n] - self.ends[n]).max()):
                words += f", if its barometer is up to {baro_m:.1f} m out"
            self.found.fault(code, words, who, place=middle, time_s=max(self.from_s[n], 0))


def judge_legs(fleet: Trajectories, people: People, site: Site, settings: Settings, found: Findings) -> None:
    air, error_m = settings.airspace, settings.vehicle.position_error_m
    rows = ~np.isin(fleet.phase, (ON_PAD, HOLD))
    # Whatever stands between a corner and the legs that cut it is within the corner's radius of those legs.
    clearance_m = np.maximum(air.obstacle_clearance_m, np.where(fleet.cuts_corner[rows], CORNER_RADIUS_M, 0.0))
    owner = fleet.owner[rows]
    ends, from_s = fleet.legs[rows, :6], fleet.legs[rows, EARLY]
    lowest, highest = shifted(fleet.legs[rows], -1), shifted(fleet.legs[rows], 1)
    legs = _Legs(ends, lowest, highest, from_s, owner, fleet.phase[rows], fleet.pads[owner], clearance_m, found, fleet)
    _judge_ground(legs, site, air)
    _judge_buildings(legs, site, air)
    _judge_zones(legs, site, error_m)
    _judge_users(legs, people, air, error_m)


def _judge_ground(legs: _Legs, site: Site, air: Airspace) -> None:
    lowest_m, highest_m = site.leg_heights_m(legs.lowest)[0], site.leg_heights_m(legs.ends)[1]
    unknown = np.isnan(lowest_m)
    legs.report("unknown-ground", unknown, np.zeros(len(unknown)), "crosses unknown ground", with_baro=False)
    too_high, over = highest_m > air.max_height_m + SLACK_M, f"over max_height_m ({air.max_height_m:g})"
    legs.report("too-high", too_high, -highest_m, f"rises {{:.1f}} m above ground, {over}", with_baro=False)
    hot_m = site.leg_heights_m(legs.highest)[1]
    if (may_be := ~too_high & (hot_m > air.max_height_m + SLACK_M)).any():
        who = legs.fleet.subject(*np.unique(legs.owner[may_be]))
        top_m = hot_m[may_be].max()
        text = f"on a hot day {who} may rise to {top_m:.1f} m above ground, {over}"
        cure = f"if that is a legal limit, plan with it {math.ceil((hot_m - highest_m)[may_be].max())} m lower"
        legs.found.warn("high-when-hot", text, who, cure)

    within = f"within obstacle_clearance_m ({air.obstacle_clearance_m:g})"
    least_m = legs.clearance_m - SLACK_M
    legs.report("into-ground", legs.cruising & (lowest_m <= 0), lowest_m, "flies into the ground")
    too_low = legs.cruising & (lowest_m < least_m)
    legs.report("near-ground", too_low & (lowest_m > 0), lowest_m, f"passes {{:.1f}} m above ground, {within}")

    # A take-off and a landing count from the height at which a vehicle has left the ground.
    ends = legs.lowest.reshape(-1, 2, 3).copy()
    columns = ends[~legs.cruising]
    lift_off_m = site.ground_alt_m(columns) + lift_off_height_m(air.obstacle_clearance_m)
    ends[~legs.cruising, :, 2] = np.fmax(columns[..., 2], lift_off_m)
    gap_m = site.leg_gaps_m(ends.reshape(-1, 6), legs.clearance_m.max() + 1, to_ground=True)
    too_near = (gap_m < least_m) & ~too_low & ~np.isnan(lowest_m)
    legs.report("near-slope", too_near, gap_m, f"passes {{:.1f}} m from a slope or from unknown ground, {within}")


def _judge_buildings(legs: _Legs, site: Site, air: Airspace) -> None:
    gap_m = site.leg_gaps_m(legs.lowest, legs.clearance_m.max() + 1, to_ground=False)
    legs.report("into-building", gap_m <= 0, gap_m, "flies into a building")
    too_near = (gap_m > 0) & (gap_m < legs.clearance_m - SLACK_M)
    within = f"within obstacle_clearance_m ({air.obstacle_clearance_m:g})"
    legs.report("near-building", too_near, gap_m, f"passes {{:.1f}} m from a building, {within}")

    assumed = [building for building in site.buildings if building.assumed]
    tree = shapely.STRtree([building.footprint for building in assumed])
    leg, crossed = tree.query(ground_tracks(legs.ends), "dwithin", max(air.obstacle_clearance_m - SLACK_M, 0))
    if len(leg):
        who = legs.fleet.subject(*np.unique(legs.owner[leg]))
        names = list(dict.fromkeys(assumed[n].name or "one with no name" for n in crossed.tolist()))
        text = f"{who} must pass over what has only an assumed height: {tallied('building', names)}"
        first = assumed[crossed[0]]
        place = legs.fleet.place(np.append(shapely.get_coordinates(first.footprint.centroid), first.roof_alt_m))
        legs.found.warn("over-assumed-height", text, who, "find out how tall each is, and give that", place=place)


def _judge_zones(legs: _Legs, site: Site, error_m: float) -> None:
    within = f"within position_error_m ({error_m:g})"
    depth_m = depths_inside_m(ground_tracks(legs.ends), site, error_m + 1)
    legs.report("in-zone", depth_m <= 0, depth_m, "flies where the zones forbid it", with_baro=False)
    too_near = (depth_m > 0) & (depth_m < error_m - SLACK_M)
    legs.report("near-zone", too_near, depth_m, f"passes {{:.1f}} m from the edge of a zone, {within}", with_baro=False)

    room_m = headroom_m(legs.highest, site, error_m)
    legs.report("over-ceiling", room_m < 0, room_m, "rises {:.1f} m over the ceiling of a zone")
    too_near = (room_m >= 0) & (room_m < error_m - SLACK_M)
    legs.report("near-ceiling", too_near, room_m, f"passes {{:.1f}} m under the ceiling of a zone, {within}")


def _judge_users(legs: _Legs, people: People, air: Airspace, error_m: float) -> None:
    leg, user, gap_m = _passes(legs, people.places, air.user_clearance_m + people.discs[:, 0].max())
    # A crowded pad has a warning of its own, and the way up from it cannot be farther from the users who crowd it.
    pad_m = np.linalg.norm(people.places[user, :2] - legs.pads[leg, :2], axis=1)
    strikes = gap_m < np.minimum(min(STRIKE_M + error_m, air.user_clearance_m), pad_m) - SLACK_M
    strike_m = np.full(len(legs.ends), np.inf)
    np.minimum.at(strike_m, leg[strikes], gap_m[strikes])
    legs.report("near-user", np.isfinite(strike_m), strike_m, "passes {:.1f} m from a user")
    # Routes are laid round the users' places. One who has moved may be nearer, but no nearer than the leg is high.
    radius_m, _, top_m = people.discs[user].T
    over_m = legs.lowest[leg][:, [2, 5]].min(axis=1) - people.places[user, 2] - top_m
    gap_m = np.maximum(gap_m - np.hypot(radius_m, top_m), np.maximum(over_m, 0))
    close = np.isinf(strike_m[leg]) & (gap_m < air.user_clearance_m - SLACK_M)
    if close.any():
        who = legs.fleet.subject(*np.unique(legs.owner[leg[close]]))
        legs.found.warn("passes-users", f"{who} will pass as little as {gap_m[close].min():.1f} m from a user", who)


def _passes(legs: _Legs, people: Floats, limit_m: float) -> tuple[Ints, Ints, Floats]:
    """The pairs of a cruising leg and a user that may be within the limit: the legs, the users and their distances."""
    low = np.flatnonzero(legs.cruising & (legs.lowest[:, [2, 5]].min(axis=1) < people[:, 2].max() + limit_m))
    tree = shapely.STRtree(shapely.points(people[:, :2]))
    near, user = tree.query(ground_tracks(legs.ends[low]), "dwithin", limit_m)
    leg = low[near]
    passing = np.hstack([legs.ends[leg], (legs.highest - legs.ends)[leg][:, [2, 5]]])
    standing = np.hstack([people[user], people[user], np.zeros((len(user), 2))])
    return leg, user, leg_distances_m(passing, standing)
