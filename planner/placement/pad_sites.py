"""Given pads at several launch sites. Each site has only so many aircraft, and they reach only so far."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from shapely.geometry.base import BaseGeometry

from planner.arrays import Bools, Floats, Ints

_ONE_SITE_M = 100.0


@dataclass(frozen=True, eq=False)
class PadSites:
    pads: Floats
    site_of: Ints
    """Each pad's, from 0."""
    parts: shapely.STRtree | None
    """Of the ground that routes can lead over. None joins two of them."""
    reach_m: float

    @classmethod
    def of(cls, pads: Floats, reachable: BaseGeometry | None, reach_m: float) -> "PadSites | None":
        """None where the pads are all one site, so that their number is the only limit."""
        if len(pads) < 2:
            return None
        parts = None if reachable is None else shapely.STRtree(shapely.get_parts(reachable))
        part = _parts_of(parts, pads)
        near = np.linalg.norm(pads[:, None, :2] - pads[:, :2], axis=2) <= _ONE_SITE_M
        count, site_of = connected_components(near & (part[:, None] == part))
        return cls(pads, site_of, parts, reach_m) if count > 1 else None

    def away_m(self, points: Floats, slack_m: float = 0.0) -> Floats:
        """By point and then by site; inf where no aircraft of that site gets within the slack of it."""
        to_pads_m = np.linalg.norm(points[:, None, :2] - self.pads[:, :2], axis=2)
        is_cut_off = _parts_of(self.parts, points)[:, None] != _parts_of(self.parts, self.pads)
        to_pads_m[is_cut_off | (to_pads_m > self.reach_m + slack_m)] = np.inf
        return np.column_stack(
            [to_pads_m[:, self.site_of == site].min(axis=1) for site in range(self.site_of.max() + 1)]
        )

    def share_out(self, stations: Floats, needs: Floats) -> tuple[Floats, Bools]:
        """The aircraft that each site has left, and the stations that compete for too few.

        Those with the least choice of sites go first, and each takes from the nearest.
        """
        away_m, left = self.away_m(stations, 1.0), np.bincount(self.site_of).astype(np.float64)
        reached, is_short = np.isfinite(away_m), np.zeros(len(stations), np.bool_)
        for station in np.argsort(reached.sum(axis=1), kind="stable").tolist():
            need = needs[station]
            for site in np.argsort(away_m[station], kind="stable")[: reached[station].sum()].tolist():
                taken = min(need, left[site])
                need, left[site] = need - taken, left[site] - taken
            if need > 1e-6:
                is_short |= (reached & reached[station]).any(axis=1)
                is_short[station] = True
        return left, is_short


def _parts_of(parts: shapely.STRtree | None, points: Floats) -> Ints:
    if parts is None or not len(points):
        return np.zeros(len(points), np.int64)
    return np.asarray(parts.nearest(shapely.points(points[:, :2])))
