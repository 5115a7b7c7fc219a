"""Joins the tiles of a raster into one, on the grid of the finest."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Bools, Floats, Ints
from planner.errors import InputError
from planner.files.projections import from_wgs84
from planner.findings import Findings, about
from planner.site.readers.rasters.raster import Raster, require_few_cells

ALIGNED_CELLS = 0.01
"""Tiles whose cells coincide this closely are on one grid."""
AGREED_M, UNLIKE_M = 1.0, 30.0
"""Overlapping tiles that differ by more than the first get a warning. Typically more than the second is an error."""
_CELLS_AT_ONCE = 1_000_000


def joined(tiles: Sequence[Raster], findings: Findings) -> Raster:
    """Where tiles overlap, the higher one counts."""
    base, *others = sorted(tiles, key=lambda tile: round(tile.cell_m, 2))
    if not others:
        return base
    rims = np.vstack([_moved(_rim(tile), tile, base) for tile in tiles])
    needed = base.lattice.reshape(-1, 2)
    first = np.maximum(np.ceil(rims.min(axis=0) - ALIGNED_CELLS), np.floor(needed.min(axis=0)) - 1).astype(np.int64)
    last = np.minimum(np.floor(rims.max(axis=0) + ALIGNED_CELLS), np.ceil(needed.max(axis=0)) + 1).astype(np.int64)
    columns, rows = (last - first + 1).tolist()
    require_few_cells(rows * columns, f"{base.path}, joined with the other tiles on its grid,")
    transform = base.transform @ [[1, 0, first[0]], [0, 1, first[1]], [0, 0, 1]]
    values_m = np.full((rows, columns), np.nan, np.float32)
    whole = replace(base, values_m=values_m, lattice=base.lattice - first, transform=transform)
    for tile in (base, *others):
        laid_m = _pasted(tile, whole)
        if laid_m is None:
            laid_m = _resampled(tile, whole)
            findings.notes.append(f"{tile.path.name} is on another grid than {base.path.name}, and was resampled.")
        apart_m = np.abs(laid_m - values_m)[~np.isnan(laid_m - values_m)]
        _require_alike(apart_m, UNLIKE_M, tile, "overlap")
        if len(apart_m) and apart_m.max() > AGREED_M:
            text = f"{tile.path} differs from the other files by up to {apart_m.max():.1f} m, and the higher is used"
            findings.warn("tiles-differ", text, about("file", tile.path.name), "leave out any that is wrong")
        _require_alike(_steps_m(laid_m, values_m), UNLIKE_M + tile.cell_m, tile, "meet")
        np.fmax(values_m, laid_m, out=values_m)
    return whole


def _rim(tile: Raster) -> Floats:
    rows, columns = tile.values_m.shape
    return np.array([(u * columns - 0.5, v * rows - 0.5) for u in (0, 0.5, 1) for v in (0, 0.5, 1)])


def _moved(cells: Floats | Ints, source: Raster, target: Raster) -> Floats:
    """Columns and rows of one raster as those of another. Whole numbers are the centres of cells."""
    corners = np.add(cells, 0.5, dtype=np.float64)
    if source.crs == target.crs:
        x, y = source.in_crs(corners)
    else:
        with from_wgs84(target.crs, target.path) as transformer:
            x, y = transformer.transform(*source.in_degrees(corners))
    if target.crs.is_geographic:  # on the target's side of the 180th meridian
        x = x - 360 * np.round((x - target.transform[0, 2]) / 360)
    return np.asarray(np.linalg.solve(target.transform[:, :2], np.array([x, y]) - target.transform[:, 2:]).T - 0.5)


def _pasted(tile: Raster, whole: Raster) -> NDArray[np.float32] | None:
    """The tile's own cells in their places, or None if it is on another grid."""
    shifts = _moved(_rim(tile), tile, whole) - _rim(tile)
    shift = np.round(shifts[0]).astype(np.int64)
    if np.abs(shifts - shift).max() > ALIGNED_CELLS:
        return None
    laid_m = np.full_like(whole.values_m, np.nan)
    first = np.maximum(shift, 0)
    end = np.maximum(np.minimum(shift + tile.values_m.shape[::-1], laid_m.shape[::-1]), first)
    (left, top), (right, bottom) = first - shift, end - shift
    laid_m[first[1] : end[1], first[0] : end[0]] = tile.values_m[top:bottom, left:right]
    return laid_m


def _resampled(tile: Raster, whole: Raster) -> NDArray[np.float32]:
    """Bilinear, but the cell nearest to each of the tile's own is no lower than it, so that no mast is rubbed out."""
    from scipy.ndimage import map_coordinates

    laid_m = np.full_like(whole.values_m, np.nan)
    for cells in _centres(whole):
        places = _moved(cells, whole, tile)
        within = _is_within(places, tile)
        laid_m[*cells[within].T[::-1]] = map_coordinates(tile.values_m, places[within].T[::-1], order=1, mode="nearest")
    for cells in _centres(tile):
        places = _moved(cells, tile, whole)
        within = _is_within(places, whole)
        nearest = np.clip(np.round(places[within]), 0, np.array(laid_m.shape[::-1]) - 1).astype(np.int64)
        np.fmax.at(laid_m, tuple(nearest.T[::-1]), tile.values_m[*cells[within].T[::-1]])
    return laid_m


def _centres(raster: Raster) -> Iterator[Ints]:
    """The column and row of every cell, in batches."""
    for start in range(0, raster.values_m.size, _CELLS_AT_ONCE):
        numbers = np.arange(start, min(start + _CELLS_AT_ONCE, raster.values_m.size))
        yield np.column_stack(np.divmod(numbers, raster.values_m.shape[1])[::-1])


def _is_within(places: Floats, raster: Raster) -> Bools:
    size = np.array(raster.values_m.shape[::-1])
    return np.asarray((np.abs(places + 0.5 - size / 2) <= size / 2 + ALIGNED_CELLS).all(axis=1))


def _steps_m(laid_m: NDArray[np.float32], before_m: NDArray[np.float32]) -> NDArray[np.float32]:
    """Tiles that only touch have no cell to compare. Another unit shows as a cliff all along their seam."""
    new, old = ~np.isnan(laid_m) & np.isnan(before_m), ~np.isnan(before_m) & np.isnan(laid_m)
    steps_m = []
    for one, other in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        for here, there in ((one, other), (other, one)):
            seam = new[here] & old[there]
            steps_m.append(np.abs(laid_m[here][seam] - before_m[there][seam]))
    return np.concatenate(steps_m)


def _require_alike(apart_m: NDArray[np.float32], most_m: float, tile: Raster, where: str) -> None:
    if len(apart_m) and (usual_m := np.median(apart_m)) > most_m:
        raise InputError(
            f"{tile.path} differs from the other files by typically {usual_m:.0f} m where they {where}; "
            "check the units and datums of all, or leave one out"
        )
