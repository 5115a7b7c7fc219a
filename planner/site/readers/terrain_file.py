"""Reads `--terrain`."""

from pathlib import Path

import numpy as np
from pyproj import CRS

from planner.findings import Findings
from planner.geodesy import LocalFrame
from planner.site.readers.raster import read_raster
from planner.site.terrain import HIGHEST_ALT_M, Box, Terrain
from planner.wording import counted

DEEPEST_GROUND_M = -500.0
"""Below the shore of the Dead Sea. Lower values are undeclared marks for a void, such as -999, or the sea bed."""


def read_terrain(path: Path, frame: LocalFrame, box: Box, findings: Findings) -> tuple[Terrain, bool]:
    """The terrain under a box, and whether its heights are above the ellipsoid instead of sea level."""
    raster = read_raster(path, frame, box, findings)
    known = (raster.values_m >= DEEPEST_GROUND_M) & (raster.values_m <= HIGHEST_ALT_M)
    alt_m = np.where(known, raster.values_m, np.float32(np.nan))
    ellipsoidal = _is_ellipsoidal(raster.crs)
    if known.any():
        datum = "the ellipsoid" if ellipsoidal else "sea level"
        stated = "" if len(raster.crs.axis_info) > 2 or ".hgt" in path.name.lower() else " (the file names no datum)"
        findings.notes.append(
            f"Terrain from {path.name}: {raster.cell_m:.3g} m cells, {np.nanmin(alt_m):.0f} to "
            f"{np.nanmax(alt_m):.0f} m above {datum}{stated}."
        )
    if not known.all():
        findings.warnings.append(
            f"{path} has {counted(int((~known).sum()), 'void cell')} near the survey. "
            "No station, route or link passes over them."
        )
    rows, columns = alt_m.shape
    if ((raster.lattice < -0.5) | (raster.lattice > [columns - 0.5, rows - 0.5])).any():
        findings.notes.append("The terrain ends near the survey. No station, route or link passes beyond its edge.")
    return Terrain(alt_m, box, raster.lattice), ellipsoidal


def _is_ellipsoidal(crs: CRS) -> bool:
    """A third axis is the ellipsoid's own, unless a vertical CRS adds it."""
    if crs.is_compound:
        return "ellipsoid" in crs.sub_crs_list[-1].name.lower()
    return len(crs.axis_info) > 2
