"""Areas as the page draws them: their outlines, what is not served, and a picture of the signal."""

import re
from typing import Any

import numpy as np
import shapely

from hoverlink.exports.outlines import unserved_ground
from hoverlink.exports.tables import Table, link_ends, rounded
from hoverlink.report.drawing.frame import PageFrame
from hoverlink.report.drawing.scenery import label_at, outline_of
from planner.arrays import Floats
from planner.plan import Plan

_PIXELS = 40_000


def areas_of(plan: Plan, users: Table, points: Floats) -> dict[str, Any] | None:
    """The picture is of the rate where stations share channels, as the SNR would leave out their interference."""
    if not plan.areas:
        return None
    from scipy.spatial import KDTree

    frame = PageFrame(plan.site.frame)
    cells, outline = np.flatnonzero(plan.users.is_cell), shapely.union_all([area.outline for area in plan.areas])
    box, pixels = frame.lattice(outline.bounds, _PIXELS)
    nearest = cells[KDTree(points[cells, :2]).query(pixels.reshape(-1, 2))[1]].reshape(pixels.shape[:2])
    by_rate = any(station.channel for station in plan.stations)
    values = np.array(users["rate_mbit_per_s" if by_rate else "snr_db"], dtype=np.float64)[nearest]
    values[~(shapely.contains_xy(outline, pixels[..., 0], pixels[..., 1]) & plan.served[nearest])] = np.nan
    rows, owners = link_ends(plan)
    middles = frame.from_map(shapely.get_coordinates([area.outline.point_on_surface() for area in plan.areas]))
    return {
        "first_cell": int(cells[0]),
        "outlines": outline_of(frame, outline),
        "unserved": outline_of(frame, unserved_ground(plan)),
        "labels": [label_at("areas", _own_name(area.name), at) for area, at in zip(plan.areas, middles, strict=True)],
        "served_m2": rounded(np.bincount(owners, np.nan_to_num(plan.users.size_m2[rows]), len(plan.stations)), 0),
        "unit": "Mbit/s" if by_rate else "dB SNR",
        "picture": {"box": box, "values": [rounded(row, 1) for row in values]},
    }


def _own_name(name: str) -> str:
    """
    >>> _own_name("site.kml: placemark 2 'Main lawn'"), _own_name("site.kml: placemark 3")
    ('Main lawn', 'site.kml: placemark 3')
    """
    quoted = re.search(r""" (['"])(.+)\1$""", name)
    return quoted[2] if quoted else name
