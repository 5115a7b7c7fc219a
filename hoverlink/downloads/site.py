"""Download a job's terrain and buildings, whole or not at all. What is missing is never taken for open ground."""

import tempfile
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import shapely

from hoverlink.downloads import copernicus, sources
from hoverlink.downloads.overpass import download_buildings
from hoverlink.downloads.sources import NotFoundError, Sources
from hoverlink.jobs.job import Job
from hoverlink.jobs.planning import read_inputs, site_reach_m
from planner.arrays import Floats
from planner.errors import InputError, LinkError
from planner.files.vector.features import Bounds
from planner.findings import Finding, Findings, about
from planner.plan import Plan
from planner.progress import Progress, silent
from planner.site import SiteFiles
from planner.site.readers.buildings.building_file import KEPT_BEYOND_M
from planner.site.readers.outlines import Outline
from planner.site.readers.rasters.raster import surface_warning
from planner.wording import listed, option

MOST_KM2 = 900
_SPARE_M = 200.0  # so that a home or a user can still be moved a little
_FARTHEST_LAT = 85


@dataclass(frozen=True)
class Download:
    terrain: tuple[Path, ...]
    buildings: tuple[Path, ...]
    bounds: Bounds
    notes: tuple[str, ...]
    warnings: tuple[Finding, ...]


def download_site(job: Job, folder: Path, asked: Sources, progress: Progress = silent) -> Download:
    taken = [
        *folder.glob(f"{sources.TERRAIN_PREFIX}*"),
        *folder.glob(sources.BUILDINGS_NAME),
        *folder.glob(sources.CREDITS_NAME),
    ]
    if taken or (folder.exists() and not folder.is_dir()):
        raise InputError(f"{(*taken, folder)[0]} already exists; choose another folder")
    bounds, lat, lon = _extent(job, progress)
    found, outlines, is_new = Findings(), [], not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(prefix=".download-", dir=folder) as name:
            work = Path(name)
            if asked.buildings_url:
                outlines = download_buildings(asked.buildings_url, bounds, work / sources.BUILDINGS_NAME, progress)
                _describe_buildings(outlines, found)
            if asked.terrain_url:
                pieces = _pieces(asked.terrain_url, bounds, lat, lon, found, progress)
                _write_terrain(pieces, outlines, work, found)
            when = f"Downloaded on {datetime.now(UTC):%Y-%m-%d}, for {bounds} as west, south, east and north."
            (work / sources.CREDITS_NAME).write_text("\n".join([when, *found.notes, *found.warnings, ""]), "utf-8")
            paths = [path.rename(folder / path.name) for path in sorted(work.iterdir())]
    except LinkError as error:
        raise LinkError(f"{error}. Nothing was written") from None
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
    terrain, buildings = (tuple(path for path in paths if path.suffix == suffix) for suffix in (".tif", ".json"))
    return Download(terrain, buildings, bounds, tuple(found.notes), tuple(found.warnings))


def _extent(job: Job, progress: Progress) -> tuple[Bounds, Floats, Floats]:
    """All that `plan` would read of a site's files, and the latitudes and longitudes whose ground it must know."""
    if isinstance(job.survey, Plan):
        raise InputError("terrain cannot be added to a plan that is made; give the survey or the job that it came from")
    kept = ("area", "area_layer", "geoid_height_m", *(["site_crs"] if job.area else []))
    bare = job.but(**{key.name: None for key in fields(SiteFiles) if key.name not in kept})
    settings, surveyed = read_inputs(bare, progress)
    frame, users = surveyed.site.frame, surveyed.users
    places = [*surveyed.homes, *surveyed.pads, *surveyed.gateways, *(each.position for each in surveyed.stations)]
    lat, lon = np.r_[users.lat, [each.lat for each in places]], np.r_[users.lon, [each.lon for each in places]]
    points = np.vstack(
        [frame.to_map(lat, lon)[:, :2], shapely.get_coordinates([area.outline for area in surveyed.areas])]
    )
    margin_m = site_reach_m(settings) + KEPT_BEYOND_M + _SPARE_M
    low, high = points.min(axis=0) - margin_m, points.max(axis=0) + margin_m
    if (size_km2 := np.prod(high - low) / 1e6) > MOST_KM2:
        raise InputError(
            f"with the radio's reach, the site covers {size_km2:,.0f} square km, over the limit of {MOST_KM2}; "
            "plan it in parts, or get its files elsewhere"
        )
    ring = shapely.get_coordinates(shapely.box(*low, *high).segmentize(500))
    edge_lat, edge_lon = frame.from_map(ring)
    if np.abs(edge_lat).max() > _FARTHEST_LAT:
        raise InputError(f"the site lies beyond {_FARTHEST_LAT} degrees of latitude; get its files elsewhere")
    east_of_middle = (edge_lon - frame.lon + 180) % 360 - 180
    west, east = edge_lon[east_of_middle.argmin()], edge_lon[east_of_middle.argmax()]
    west, south, east, north = np.round([west, edge_lat.min(), east, edge_lat.max()], 5).tolist()
    return (west, south, east, north), lat, lon


def _describe_buildings(outlines: list[Outline], found: Findings) -> None:
    found.notes.append(f"Buildings, towers and wires: {len(outlines):,}, {sources.BUILDINGS_CREDIT}.")
    text = "OpenStreetMap holds only what somebody has mapped, and few trees or temporary structures"
    found.warn(
        "unmapped-obstacles", text, about("file", sources.BUILDINGS_NAME), "compare it with the site, and add them"
    )


def _pieces(
    url: str, bounds: Bounds, lat: Floats, lon: Floats, found: Findings, progress: Progress
) -> list[copernicus.Piece]:
    pieces, missing, tiles = [], [], list(copernicus.tiles_under(bounds))
    for number, tile in enumerate(tiles):
        progress("Downloading terrain...", number / len(tiles))
        try:
            pieces.append(copernicus.download_piece(url, tile, bounds))
        except NotFoundError:
            missing.append(tile)
    known = [piece for piece in pieces if piece and not np.isnan(piece.alt_m).all()]
    cure = f"get terrain elsewhere, and the buildings alone with {option('no_terrain', True)}"
    is_known = np.any([np.zeros(len(lat), np.bool_), *(piece.knows(lat, lon) for piece in known)], axis=0)
    if not is_known.all():
        first = int(is_known.argmin())
        raise LinkError(
            f"{url} has no height at {lat[first]:.5f},{lon[first]:.5f}, as at sea and in a few countries; {cure}"
        )
    if not any(np.nan_to_num(piece.alt_m).any() for piece in known):
        raise LinkError(f"every height from {url} is exactly 0, as for the open sea or an empty tile; {cure}")
    if missing:
        text = f"there is no terrain tile {listed(missing)}, as at sea and in a few countries"
        found.warn("terrain-tile-missing", text, remedy="the ground there is unknown, so nothing will fly over it")
    return known


def _write_terrain(pieces: list[copernicus.Piece], outlines: list[Outline], folder: Path, found: Findings) -> None:
    holds = "trees and unmapped buildings" if outlines else "trees and buildings"
    for piece in pieces:
        path = folder / f"{sources.TERRAIN_PREFIX}{piece.name}.tif"
        copernicus.write_piece(copernicus.without_roofs(piece, outlines), path, holds)
        found.warnings.append(surface_warning(path, holds))
    low_m, high_m = min(np.nanmin(piece.alt_m) for piece in pieces), max(np.nanmax(piece.alt_m) for piece in pieces)
    found.notes.append(f"Terrain: {low_m:.0f} to {high_m:.0f} m above sea level (EGM2008). {sources.TERRAIN_CREDIT}.")
    if outlines:
        found.notes.append("Mapped buildings are taken off the terrain, as far as their heights explain it.")
