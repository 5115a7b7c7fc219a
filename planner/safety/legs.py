"""The rules for every metre of every leg: the ceiling, the ground, buildings, zones and users."""

from collections.abc import Callable, Iterator

import numpy as np
import shapely

from planner.arrays import Bools, Floats, Ints
from planner.findings import Findings
from planner.safety.tolerance import SLACK_M
from planner.safety.trajectories import BACK, HOLD, ON_PAD, OUT, PHASES, Trajectories
from planner.settings import Settings
from planner.site import Site
from planner.wording import named

STEP_M = 0.5
HEIGHT_SLACK_M = 0.25
"""What steep ground can rise between two samples."""
SAMPLES_AT_ONCE = 1_000_000
STRIKE_M = 2.0
"""A route this near a user, beyond the position error, may hit them."""


def judge_legs(fleet: Trajectories, people: Floats, site: Site, settings: Settings, found: Findings) -> None:
    air, error_m = settings.airspace, settings.vehicle.position_error_m
    rows = np.flatnonzero((fleet.phase != ON_PAD) & (fleet.phase != HOLD))
    a, b, owner, phase = (
        fleet.legs[rows, :3],
        fleet.legs[rows, 3:6],
        fleet.owner[rows],
        fleet.phase[rows],
    )
    cruising = (phase == OUT) | (phase == BACK)

    def report(broken: Bools, values: Floats, text: str) -> None:
        """One fault for each flight, at its leg with the least value."""
        worst: dict[int, int] = {}
        for n in sorted(np.flatnonzero(broken).tolist(), key=lambda n: values[n]):
            worst.setdefault(owner[n], n)
        for uav, n in sorted(worst.items()):
            found.faults.append(f"UAV {fleet.ids[uav]}, {PHASES[phase[n]]}, {text.format(abs(values[n]))}")

    flat_m = np.linalg.norm((b - a)[:, :2], axis=1) if site.has_terrain else np.zeros(len(a))
    lowest_m, highest_m = _extremes(a, b, flat_m, lambda points: points[:, 2] - site.ground_alt_m(points))
    clearance = f"within obstacle_clearance_m ({air.obstacle_clearance_m:g})"
    report(np.isnan(lowest_m), np.zeros(len(a)), "crosses unknown ground")
    too_high = highest_m > air.max_height_m + HEIGHT_SLACK_M
    report(too_high, -highest_m, f"rises {{:.1f}} m above ground, over max_height_m ({air.max_height_m:g})")
    report(cruising & (lowest_m <= 0), lowest_m, "flies into the ground")
    too_low = cruising & (lowest_m > 0) & (lowest_m < air.obstacle_clearance_m - HEIGHT_SLACK_M)
    report(too_low, lowest_m, f"passes {{:.1f}} m above ground, {clearance}")

    if site.buildings:
        limit_m = air.obstacle_clearance_m + 1
        gap_m, _ = _extremes(a, b, np.linalg.norm(b - a, axis=1), lambda points: site.building_gap_m(points, limit_m))
        report(gap_m <= 0, gap_m, "flies into a building")
        too_near = (gap_m > 0) & (gap_m < air.obstacle_clearance_m - SLACK_M)
        report(too_near, gap_m, f"passes {{:.1f}} m from a building, {clearance}")

    if site.has_zones:
        gap_m = _gaps_inside_m(site.allowed_area, a, b)
        report(gap_m <= 0, gap_m, "flies where the zones forbid it")
        too_near = (gap_m > 0) & (gap_m < error_m - SLACK_M)
        report(too_near, gap_m, f"passes {{:.1f}} m from the edge of a zone, within position_error_m ({error_m:g})")

    leg, user, gap_m = _passes(a, b, cruising, people, air.user_clearance_m)
    # A crowded pad has a warning of its own, and the way up from it cannot be farther from the users who crowd it.
    pad_m = np.linalg.norm(people[user, :2] - fleet.pads[owner[leg], :2], axis=1)
    strikes = gap_m < np.minimum(min(STRIKE_M + error_m, air.user_clearance_m), pad_m) - SLACK_M
    strike_m = np.full(len(a), np.inf)
    np.minimum.at(strike_m, leg[strikes], gap_m[strikes])
    report(np.isfinite(strike_m), strike_m, "passes {:.1f} m from a user")
    if (close := np.isinf(strike_m[leg]) & (gap_m < air.user_clearance_m - SLACK_M)).any():
        uavs = named([fleet.ids[n] for n in np.unique(owner[leg[close]])])
        found.warnings.append(f"{uavs} will pass as little as {gap_m[close].min():.1f} m from a user")


def _gaps_inside_m(area: shapely.Geometry, a: Floats, b: Floats) -> Floats:
    """How far inside an area each leg stays on the map; 0 if any of it is outside."""
    edge = area.boundary
    shapely.prepare([area, edge])
    legs = shapely.convex_hull(shapely.multipoints(np.stack([a[:, :2], b[:, :2]], axis=1)))
    return np.where(shapely.covers(area, legs), shapely.distance(edge, legs), 0.0)


def _extremes(a: Floats, b: Floats, length_m: Floats, measure: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """The least and the most of a measure along each leg."""
    least, most = np.empty(len(a)), np.empty(len(a))
    for rows, firsts, points in _samples(a, b, (length_m / STEP_M).astype(np.int64) + 2):
        values = measure(points)
        least[rows], most[rows] = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    return least, most


def _samples(a: Floats, b: Floats, counts: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
    """In pieces of bounded size: some legs, where the samples of each start, and the samples."""
    piece = np.cumsum(counts) // SAMPLES_AT_ONCE
    for rows in np.split(np.arange(len(a)), np.flatnonzero(np.diff(piece)) + 1):
        own = counts[rows]
        firsts, leg = np.cumsum(own) - own, np.repeat(rows, own)
        share = (np.arange(len(leg)) - np.repeat(firsts, own)) / (counts[leg] - 1)
        yield rows, firsts, a[leg] + share[:, None] * (b - a)[leg]


def _passes(a: Floats, b: Floats, chosen: Bools, people: Floats, limit_m: float) -> tuple[Ints, Ints, Floats]:
    """The pairs of a chosen leg and a user that may be within the limit: the legs, the users and their distances."""
    low = np.flatnonzero(chosen & (np.minimum(a[:, 2], b[:, 2]) < people[:, 2].max(initial=-np.inf) + limit_m))
    if not (limit_m > 0 and len(low)):
        return low[:0], low[:0], np.empty(0)
    tracks = shapely.linestrings(np.stack([a[low, :2], b[low, :2] + 1e-6], axis=1))
    near, user = shapely.STRtree(shapely.points(people[:, :2])).query(tracks, "dwithin", limit_m)
    leg = low[near]
    run, offset = (b - a)[leg], people[user] - a[leg]
    share = np.clip((run * offset).sum(axis=1) / np.maximum((run * run).sum(axis=1), 1e-12), 0, 1)
    return leg, user, np.linalg.norm(offset - share[:, None] * run, axis=1)
