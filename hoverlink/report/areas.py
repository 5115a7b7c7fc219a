"""Areas as the page draws them: their outlines, what is not served, and a picture of the signal."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from hoverlink.exports.outlines import unserved_ground
from hoverlink.exports.tables import Table, link_ends, rounded
from hoverlink.report.scenery import outline_rings
from planner.arrays import Floats
from planner.plan import Plan

_PIXELS = 40_000


def areas_of(plan: Plan, users: Table, points: Floats) -> dict[str, Any] | None:
    """The picture is of the rate where stations share channels, as the SNR would leave out their interference."""
    if not plan.areas:
        return None
    cells, outline = np.flatnonzero(plan.users.is_cell), shapely.union_all([area.outline for area in plan.areas])
    low, high = np.reshape(outline.bounds, (2, 2))
    counts = np.clip((high - low) / np.sqrt(np.prod(high - low) / _PIXELS), 2, 1000).astype(int)
    x, y = (a + (np.arange(count) + 0.5) * (b - a) / count for a, b, count in zip(low, high, counts, strict=True))
    pixels = np.stack(np.meshgrid(x, y), axis=-1)
    nearest = cells[KDTree(points[cells, :2]).query(pixels.reshape(-1, 2))[1]].reshape(pixels.shape[:2])
    by_rate = any(station.channel for station in plan.stations)
    values = np.array(users["rate_mbit_per_s" if by_rate else "snr_db"], dtype=np.float64)[nearest]
    values[~(shapely.contains_xy(outline, pixels[..., 0], pixels[..., 1]) & plan.served[nearest])] = np.nan
    rows, owners = link_ends(plan)
    unserved = unserved_ground(plan)
    return {
        "first_cell": int(cells[0]),
        "outlines": outline_rings(outline),
        "unserved": [] if unserved.is_empty else outline_rings(unserved),
        "served_m2": rounded(np.bincount(owners, np.nan_to_num(plan.users.size_m2[rows]), len(plan.stations)), 0),
        "unit": "Mbit/s" if by_rate else "dB SNR",
        "picture": {"x": rounded(x), "y": rounded(y), "z": [rounded(row, 1) for row in values]},
    }
