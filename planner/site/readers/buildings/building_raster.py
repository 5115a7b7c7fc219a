"""Buildings from a raster of heights above ground: each run of cells with one roof becomes a prism."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from rasterio.features import shapes

from planner.arrays import Floats, Ints
from planner.errors import InputError
from planner.files.documents import Document
from planner.findings import about
from planner.geodesy import LocalFrame
from planner.site.model import Building, Site
from planner.site.readers.outlines import polygons_of
from planner.site.readers.rasters.raster import Raster, Unit, read_tiles
from planner.site.readers.rasters.tiles import joined
from planner.site.reading import Reading
from planner.site.site_files import TERRAIN_UNITS_M
from planner.site.terrain import MAX_CORNERS, TALLEST_BUILDING_M, Box
from planner.wording import counted, listed, option

LOWEST_M = 1.0
"""Lower cells are the noise of the survey that made the raster."""
_DEEPEST_M = -100.0  # lower values mark cells with no data
FINEST_CELL_M = 2.0
ROOF_STEP_M = 0.5
LEAST_BLANK_GROUND = 0.1
"""Some rasters leave the ground blank. A smaller share of blank cells is only the voids of a surface model."""


def raster_buildings(documents: Sequence[Document], reading: Reading, site: Site, wider: Box) -> list[Building]:
    """Prisms within `wider` that hold every cell whole: roofs are rounded up, from the highest corner of each cell."""
    files, findings = reading.files, reading.findings
    # With a named field, the unit is that field's.
    unit = Unit("building_unit", None if files.building_height else TERRAIN_UNITS_M.get(files.building_unit or ""))
    tiles = read_tiles(documents, replace(reading, box=wider), unit)
    for tile in tiles:
        _require_heights(tile)
    raster = joined(tiles, findings)
    path, values_m, subject = raster.path, raster.values_m, about("file", raster.path.name)
    if blank := int(np.count_nonzero(~(values_m > _DEEPEST_M))):
        text = f"{path} has no data in {counted(blank, 'cell')} near the survey, taken as unbuilt"
        findings.warn("blank-cells", text, subject, "check that nothing stands there")
    rows, columns = values_m.shape
    rim = _on_map(raster, np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]]), site.frame)
    if not shapely.Polygon(rim).covers(shapely.box(*reading.box)):
        text = f"{path} ends near the survey. Beyond its edge, the ground is taken as unbuilt"
        findings.warn("buildings-end", text, subject, "add the tiles beside it")

    group = max(1, math.floor(FINEST_CELL_M / raster.cell_m + 0.01))
    padded_m = np.pad(np.nan_to_num(values_m), ((0, -rows % group), (0, -columns % group)))
    heights_m = padded_m.reshape(len(padded_m) // group, group, -1, group).max(axis=(1, 3))
    built = heights_m >= LOWEST_M
    if not built.any():
        text = f"{path} has no building near the survey"
        findings.warn("no-building-near", text, subject, "check that it is the right file")
        return []
    cells = np.argwhere(built)[:, ::-1]
    roofs = np.zeros(built.shape, np.int32)
    roofs[built] = np.ceil((_highest_ground_m(raster, cells, group, site) + heights_m[built]) / ROOF_STEP_M)

    polygons, roofs_m, total = [], [], 0
    for geometry, roof in shapes(roofs, built):
        polygons.append([np.array(ring) for ring in geometry["coordinates"]])
        roofs_m.append(roof * ROOF_STEP_M)
        if (total := total + sum(map(len, geometry["coordinates"]))) > MAX_CORNERS:
            raise InputError(f"{path} gives over {MAX_CORNERS:,} corners, the limit; coarsen it with gdalwarp -r max")
    footprints = polygons_of(polygons, lambda corners: _on_map(raster, corners * group, site.frame))
    corners, owner = shapely.get_coordinates(footprints, return_index=True)
    broken = ~shapely.is_valid(footprints)
    footprints[broken] = shapely.make_valid(footprints[broken], method="structure", keep_collapsed=False)
    bases_m = np.array(roofs_m) - LOWEST_M
    np.fmin.at(bases_m, owner, site.ground_alt_m(corners))
    findings.notes.append(
        f"Buildings from {listed([tile.path.name for tile in tiles], 4)}: "
        f"{counted(len(cells), 'cell')} of {raster.cell_m * group:.3g} m near the survey, "
        f"up to {heights_m.max():.0f} m tall."
    )
    return list(map(Building, footprints, bases_m.tolist(), roofs_m))


def _require_heights(tile: Raster) -> None:
    known_m = tile.values_m[tile.values_m > _DEEPEST_M]
    blank = tile.values_m.size - known_m.size
    groundless = blank < LEAST_BLANK_GROUND * tile.values_m.size and (known_m >= LOWEST_M).all()
    if groundless or (known_m > TALLEST_BUILDING_M).any():
        raise InputError(
            f"{tile.path} runs from {known_m.min():.0f} to {known_m.max():.0f} m near the survey, so it is not heights "
            f"above the ground; subtract the terrain from it, or give it as {option('terrain')}"
        )


def _highest_ground_m(raster: Raster, cells: Ints, group: int, site: Site) -> Floats:
    """At the corners and the middle of each cell; where none is known, the highest that the site has."""
    ground_m = np.full(len(cells), np.nan)
    if site.has_terrain:
        for offset in ((0, 0), (1, 0), (0, 1), (1, 1), (0.5, 0.5)):
            ground_m = np.fmax(ground_m, site.ground_alt_m(_on_map(raster, (cells + offset) * group, site.frame)))
    return np.where(np.isnan(ground_m), site.highest_ground_alt_m, ground_m)


def _on_map(raster: Raster, corners: Floats, frame: LocalFrame) -> Floats:
    lon, lat = raster.in_degrees(corners)
    return frame.to_map(lat, lon)[:, :2]
