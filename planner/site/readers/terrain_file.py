"""Reads the terrain."""

from dataclasses import replace

import numpy as np

from planner.errors import InputError
from planner.files.documents import open_documents, require_total
from planner.files.signatures import RASTER_SUFFIXES
from planner.findings import Findings, about
from planner.site.readers.rasters.raster import Raster, Unit, read_tiles
from planner.site.readers.rasters.tiles import joined
from planner.site.reading import Reading
from planner.site.site_files import TERRAIN_UNITS_M
from planner.site.terrain import HIGHEST_ALT_M, Terrain
from planner.wording import counted, listed, option

MAX_FILE_BYTES = 500_000_000
DEEPEST_GROUND_M = -500.0
"""Below the shore of the Dead Sea. Lower values are undeclared marks for a void, such as -999, or the sea bed."""
PIT_M = 50.0
"""A lone cell this far below all its neighbours, and more than a slope of 45 degrees explains, is a fault."""
INLAND_M = 150.0
"""Where no other ground is lower than this, cells of exactly 0 are not the sea."""
SHORE_M, STRAY_SHARE = 10.0, 0.05
"""Nor are they if no other ground is lower than the first, and they are fewer than this share of it."""


def read_terrain(reading: Reading) -> tuple[Terrain, bool]:
    """The terrain under a box, and whether its heights are above the ellipsoid instead of sea level."""
    files, findings, documents = reading.files, reading.findings, []
    for path in files.terrain:
        members = open_documents(path, RASTER_SUFFIXES, max_bytes=MAX_FILE_BYTES)
        require_total(members, path, MAX_FILE_BYTES)
        documents += members
    unit = Unit("terrain_unit", TERRAIN_UNITS_M.get(files.terrain_unit or ""))
    tiles = read_tiles(documents, reading, unit)
    datum = _datum(tiles, files.terrain_datum)
    raster = joined([_with_voids(tile, findings) for tile in tiles], findings)
    alt_m, names = raster.values_m, listed([tile.path.name for tile in tiles], 4)
    if not np.isnan(alt_m).all():
        assumed = f"sea level (assumed; see {option('terrain_datum')})"
        above = {"ellipsoid": "the ellipsoid", "sea": "sea level", None: assumed}
        findings.notes.append(
            f"Terrain from {names}: {raster.cell_m:.3g} m cells, {np.nanmin(alt_m):.0f} to "
            f"{np.nanmax(alt_m):.0f} m above {above[datum]}."
        )
    if voids := int(np.isnan(alt_m).sum()):
        text = f"The terrain in {names} has {counted(voids, 'void cell')} near the survey"
        remedy = "no station, route or link passes over them until they are filled (gdal_fillnodata)"
        findings.warn("terrain-voids", text, about("file", *(tile.path.name for tile in tiles)), remedy)
    rows, columns = alt_m.shape
    if ((raster.lattice < -0.5) | (raster.lattice > [columns - 0.5, rows - 0.5])).any():
        findings.notes.append("The terrain ends near the survey. No station, route or link passes beyond its edge.")
    return Terrain(alt_m, reading.box, raster.lattice), datum == "ellipsoid"


def _datum(tiles: list[Raster], given: str | None) -> str | None:
    """None if nothing says."""
    for tile in tiles:
        if given and tile.datum not in (None, given):
            raise InputError(
                f"{tile.path} says that its heights are above the {tile.datum}; leave out {option('terrain_datum')}, "
                "or correct the file with gdal_edit -a_srs"
            )
    datums = {tile.datum or given for tile in tiles}
    if "ellipsoid" in datums and len(datums) > 1:
        odd = next(tile.path for tile in tiles if tile.datum == "ellipsoid")
        raise InputError(
            f"{odd} is above the ellipsoid, and the other terrain does not say that it is; convert all to one datum "
            f"with gdalwarp, or give {option('terrain_datum', 'ellipsoid')}"
        )
    return datums.pop() if len(datums) == 1 else None


def _with_voids(tile: Raster, findings: Findings) -> Raster:
    """Heights that no ground has are voids, whether or not the file declares them so."""
    alt_m = np.where((tile.values_m >= DEEPEST_GROUND_M) & (tile.values_m <= HIGHEST_ALT_M), tile.values_m, np.nan)
    around_m = np.pad(alt_m, 1, constant_values=np.nan)
    lowest_m = np.full_like(alt_m, np.nan)
    rows, columns = alt_m.shape
    for down, across in set(np.ndindex(3, 3)) - {(1, 1)}:
        np.fmin(lowest_m, around_m[down : down + rows, across : across + columns], out=lowest_m)
    wild = lowest_m - alt_m > max(PIT_M, tile.cell_m)
    if (alt_m < 0).any():  # a mark such as -1 or -99, far below all else
        marked = alt_m == np.nanmin(alt_m)
        rest_m = alt_m[~marked & ~np.isnan(alt_m)]
        if marked.sum() < len(rest_m) and rest_m.min() - np.nanmin(alt_m) > max(PIT_M, tile.cell_m):
            wild |= marked
    zeros, land = alt_m == 0, (np.abs(alt_m) > 0) & ~wild
    if zeros.any() and land.any():
        inland = alt_m[land].min() > INLAND_M
        stray = alt_m[land].min() > SHORE_M and zeros.sum() < STRAY_SHARE * land.sum()
        if stray or (inland and zeros.sum() < land.sum()):
            wild |= zeros
        elif inland:
            text = f"{tile.path} is mostly at exactly 0 m, and elsewhere over {alt_m[land].min():.0f} m"
            remedy = "if 0 stands for no data, do not fly this plan: declare that with gdal_edit -a_nodata 0"
            findings.warn("terrain-mostly-zero", text, about("file", tile.path.name), remedy)
    if wild.any():
        cells = f"{counted(int(wild.sum()), 'cell')} far below the ground around, down to {alt_m[wild].min():.0f} m"
        text = f"{tile.path} has {cells}, taken as void"
        findings.warn("terrain-pits", text, about("file", tile.path.name), "correct them if they are ground")
    return replace(tile, values_m=np.where(wild, np.nan, alt_m).astype(np.float32))
