"""The closest that any two vehicles can come, whoever starts early or late and whoever the wind holds back."""

import numpy as np
from scipy.spatial import KDTree

from planner.findings import Findings
from planner.safety.leg_distance import between, closest_legs, neighbours
from planner.safety.tolerance import SLACK_M
from planner.safety.trajectories import PHASES, Trajectories
from planner.settings import Settings
from planner.vehicle.limits import wanted_gap_m
from planner.vehicle.timing import EARLY

MAX_PAIRS_LISTED = 50


def judge_separation(fleet: Trajectories, settings: Settings, found: Findings) -> float | None:
    """Returns the least distance between planned positions, less the barometers' errors; None for a single vehicle."""
    pads = fleet.pads[np.unique(fleet.aircraft, return_index=True)[1]]
    if len(pads) < 2:
        return None
    least_m, wanted_m = settings.airspace.separation_m, wanted_gap_m(settings)
    # All vehicles stand on their pads at first, so no pair farther apart than the nearest pads matters.
    nearest_pads_m = float(KDTree(pads).query(pads, k=2)[0][:, 1].min())
    limit_m = max(wanted_m, nearest_pads_m)
    firsts = np.searchsorted(fleet.owner, np.arange(len(fleet.sorties) + 1))
    pairs = neighbours(fleet.legs, firsts, limit_m)
    pairs = pairs[fleet.aircraft[pairs[:, 0]] != fleet.aircraft[pairs[:, 1]]]
    gap_m, legs = closest_legs(fleet.legs, firsts, pairs, limit_m)

    broken = np.flatnonzero(gap_m < least_m - SLACK_M)
    for n in broken[np.argsort(gap_m[broken], kind="stable")][:MAX_PAIRS_LISTED]:
        one, other = (f"{fleet.subject(fleet.owner[leg])} {PHASES[fleet.phase[leg]]}" for leg in legs[n])
        text = f"{one} and {other} can come {gap_m[n]:.1f} m apart, within separation_m ({least_m:g})"
        place = fleet.place(between(fleet.legs[legs[n]]))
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
