"""The closest that any two vehicles can come, whoever starts early or late and whoever the wind holds back."""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.compiled import compiled, inner, leaf
from planner.findings import Findings
from planner.safety.tolerance import SLACK_M
from planner.safety.trajectories import PHASES, Trajectories
from planner.settings import Settings
from planner.vehicle.timing import EARLY, LATE

MAX_PAIRS_LISTED = 50


def judge_separation(fleet: Trajectories, settings: Settings, found: Findings) -> float | None:
    """Returns the least distance between planned positions; None for a single vehicle."""
    pads = fleet.pads[np.unique(fleet.aircraft, return_index=True)[1]]
    if len(pads) < 2:
        return None
    least_m = settings.airspace.separation_m
    wanted_m = least_m + 2 * settings.vehicle.position_error_m if least_m else 0.0
    # All vehicles stand on their pads at first, so no pair farther apart than the nearest pads matters.
    nearest_pads_m = float(KDTree(pads).query(pads, k=2)[0][:, 1].min())
    limit_m = max(wanted_m, nearest_pads_m)
    firsts = np.searchsorted(fleet.owner, np.arange(len(fleet.sorties) + 1))
    gap_m, legs = _closest_legs(fleet.legs, firsts, _neighbours(fleet, firsts, limit_m), limit_m)

    broken = np.flatnonzero(gap_m < least_m - SLACK_M)
    for n in broken[np.argsort(gap_m[broken], kind="stable")][:MAX_PAIRS_LISTED]:
        one, other = (f"{fleet.subject(fleet.owner[leg])} {PHASES[fleet.phase[leg]]}" for leg in legs[n])
        text = f"{one} and {other} can come {gap_m[n]:.1f} m apart, within separation_m ({least_m:g})"
        lines = shapely.linestrings(fleet.legs[legs[n], :6].reshape(2, 2, 3))
        middle = shapely.get_coordinates(shapely.shortest_line(*lines)).mean(axis=0)
        place = fleet.place(np.append(middle, fleet.legs[legs[n]][:, [2, 5]].mean()))
        time_s = max(fleet.legs[legs[n], EARLY].max(), 0)
        found.fault("separation", text, fleet.subject(*fleet.owner[legs[n]]), place=place, time_s=time_s)
    if len(broken) > MAX_PAIRS_LISTED:
        found.fault(
            "separation", f"{len(broken) - MAX_PAIRS_LISTED} more pairs of sorties can come within separation_m"
        )
    if (tight := (gap_m >= least_m - SLACK_M) & (gap_m < wanted_m - 3 * SLACK_M)).any():
        who = fleet.subject(*np.unique(fleet.owner[legs[tight]]))
        text = (
            f"{who} are planned as little as {gap_m[tight].min():.1f} m apart, which keeps separation_m "
            f"({least_m:g}) only if they stray less than position_error_m"
        )
        found.warn("tight-separation", text, who)
    return float(gap_m.min(initial=nearest_pads_m))


def _neighbours(fleet: Trajectories, firsts: Ints, limit_m: float) -> Ints:
    """The pairs of flights, by different aircraft, whose boxes on the map come within the limit."""
    starts, ends = fleet.legs[:, :2], fleet.legs[:, 3:5]
    low = np.minimum.reduceat(np.minimum(starts, ends), firsts[:-1]) - limit_m / 2
    high = np.maximum.reduceat(np.maximum(starts, ends), firsts[:-1]) + limit_m / 2
    boxes = shapely.box(*low.T, *high.T)
    pairs = shapely.STRtree(boxes).query(boxes).T
    pairs = pairs[(pairs[:, 0] < pairs[:, 1]) & (fleet.aircraft[pairs[:, 0]] != fleet.aircraft[pairs[:, 1]])]
    return np.ascontiguousarray(pairs[np.lexsort(pairs.T[::-1])], dtype=np.int64)


@compiled
def _closest_legs(legs: Floats, firsts: Ints, pairs: Ints, limit_m: float) -> tuple[Floats, Ints]:
    """For each pair of flights, their least distance (at most the limit) and the two legs that give it."""
    gap_m, where = np.empty(len(pairs)), np.zeros((len(pairs), 2), dtype=np.int64)
    polygon, spare = np.empty((8, 2)), np.empty((8, 2))
    for n in range(len(pairs)):
        gap_m[n] = limit_m
        for i in range(firsts[pairs[n, 0]], firsts[pairs[n, 0] + 1]):
            for j in range(firsts[pairs[n, 1]], firsts[pairs[n, 1] + 1]):
                if _may_meet(legs, i, j, gap_m[n]):
                    distance_m = _closest_m(legs[i], legs[j], polygon, spare)
                    if distance_m < gap_m[n]:
                        gap_m[n], where[n, 0], where[n, 1] = distance_m, i, j
    return gap_m, where


@inner
def _may_meet(legs: Floats, i: int, j: int, limit_m: float) -> bool:
    if legs[i, EARLY] > legs[j, LATE + 1] or legs[j, EARLY] > legs[i, LATE + 1]:
        return False
    for axis in range(3):
        a0, a1, b0, b1 = legs[i, axis], legs[i, 3 + axis], legs[j, axis], legs[j, 3 + axis]
        if max(min(a0, a1) - max(b0, b1), min(b0, b1) - max(a0, a1)) > limit_m:
            return False
    return True


@leaf
def _closest_m(a: Floats, b: Floats, polygon: Floats, spare: Floats) -> float:
    """The least distance between a share s of one leg and a share u of the other that can be flown at one time.

    Those (s, u) are the unit square cut by two lines. The squared distance is convex, so its least is on a side of
    that polygon, or where the legs' lines come closest.
    """
    count = 0
    for s, u in ((0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)):
        polygon[count, 0], polygon[count, 1] = s, u
        count += 1
    a_not_after = (b[LATE] - a[EARLY], a[EARLY] - a[EARLY + 1], b[LATE + 1] - b[LATE])
    b_not_after = (a[LATE] - b[EARLY], a[LATE + 1] - a[LATE], b[EARLY] - b[EARLY + 1])
    count = _cut(spare, _cut(polygon, count, a_not_after, spare), b_not_after, polygon)

    aa = ab = bb = wa = wb = ww = 0.0
    for axis in range(3):
        da, db, w = a[3 + axis] - a[axis], b[3 + axis] - b[axis], a[axis] - b[axis]
        aa, ab, bb, wa, wb, ww = aa + da * da, ab + da * db, bb + db * db, wa + w * da, wb + w * db, ww + w * w
    least = math.inf
    for n in range(count + 1):
        if n < count:
            s, u = polygon[n, 0], polygon[n, 1]
            ds, du = polygon[(n + 1) % count, 0] - s, polygon[(n + 1) % count, 1] - u
            slope = ds * (aa * s - ab * u + wa) + du * (bb * u - ab * s - wb)
            share = min(max(-slope / max(aa * ds * ds - 2 * ab * ds * du + bb * du * du, 1e-12), 0.0), 1.0)
            s, u = s + share * ds, u + share * du
        else:
            determinant = max(aa * bb - ab * ab, 1e-12)
            s, u = (ab * wb - bb * wa) / determinant, (aa * wb - ab * wa) / determinant
            if not (0 <= s <= 1 and 0 <= u <= 1 and min(_side(a_not_after, s, u), _side(b_not_after, s, u)) >= 0):
                break
        least = min(least, aa * s * s - 2 * ab * s * u + bb * u * u + 2 * wa * s - 2 * wb * u + ww)
    return math.sqrt(max(least, 0.0))


@inner
def _side(line: tuple[float, float, float], s: float, u: float) -> float:
    return line[0] + line[1] * s + line[2] * u


@inner
def _cut(polygon: Floats, count: int, line: tuple[float, float, float], kept: Floats) -> int:
    """Write the part of a convex polygon on a line's positive side, and return its count of corners."""
    made = 0
    for n in range(count):
        s, u, next_s, next_u = polygon[n, 0], polygon[n, 1], polygon[(n + 1) % count, 0], polygon[(n + 1) % count, 1]
        here, there = _side(line, s, u), _side(line, next_s, next_u)
        if here >= 0:
            kept[made, 0], kept[made, 1] = s, u
            made += 1
        if (here >= 0) != (there >= 0):
            share = here / (here - there)
            kept[made, 0], kept[made, 1] = s + share * (next_s - s), u + share * (next_u - u)
            made += 1
    return made
