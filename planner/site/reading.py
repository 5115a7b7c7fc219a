"""What the readers of one site share."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS, Transformer

from planner.files.projections import rough_shift
from planner.findings import Findings, about
from planner.geodesy import GeoPoint, LocalFrame
from planner.site.geoid import Geoid
from planner.site.model import Site
from planner.site.site_files import SiteFiles
from planner.site.terrain import Box


@dataclass(frozen=True)
class Reading:
    files: SiteFiles
    frame: LocalFrame
    box: Box
    """The part of the map where stations and pads can be."""
    geoid: Geoid
    findings: Findings


def place_of(shape: shapely.Geometry, site: Site) -> GeoPoint:
    """A point of a shape on the map, for a finding. Where the ground is unknown, it is as high as the highest."""
    spot = shapely.get_coordinates(shape.representative_point())[0]
    alt_m = np.nan_to_num(site.ground_alt_m(spot), nan=site.highest_ground_alt_m)
    lat, lon = site.frame.from_map(spot)
    return GeoPoint(float(lat), float(lon), float(alt_m))


def question_shift(transformer: Transformer, crs: CRS, path: Path, findings: Findings) -> None:
    if doubt := rough_shift(transformer, crs):
        findings.warn("rough-datum-shift", f"{path}: {doubt}", about("file", path.name), "export it in WGS 84")
