"""Small surveys and site files, written for a test."""

import json

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

from planner.geodesy import LocalFrame
from planner.site import survey_site
from planner.site.site_files import SiteFiles
from planner.survey.model import Survey

FRAME = LocalFrame(48.1, 11.6)
SPOTS = ((-40, -30), (40, 30), (-40, 30), (40, -30))


def place(spots=SPOTS, height_m=1.5, datum="ground", *, frame=FRAME, assumed=False, reach_m=100, **options):
    """Users u1, u2 and so on at map points, placed on a site."""
    lat, lon = frame.from_map(np.array(spots, dtype=float))
    ids = tuple(f"u{n + 1}" for n in range(len(spots)))
    survey = Survey(ids, lat, lon, height_m, datum, 0, 90, 90, 1, datum_assumed=assumed)
    places = {name: options.pop(name, ()) for name in ("homes", "pads", "gateways")}
    return survey_site(survey, SiteFiles(**options), reach_m=reach_m, **places)


def codes(placed):
    return [warning.code for warning in placed.warnings]


def named(placed):
    """Each warning's code, and what it is about."""
    return [(warning.code, *warning.subject.ids) for warning in placed.warnings]


def spot(finding):
    return FRAME.to_map(finding.place.lat, finding.place.lon)[:2].tolist()


def home(x, y, alt_m=None):
    lat, lon = FRAME.from_map(np.array([x, y], dtype=float))
    return float(lat), float(lon), alt_m


def write_raster(path, alt_m, *, crs="EPSG:32632", step=(5, -5), size=160, frame=FRAME, turn_deg=0, **options):
    """A GeoTIFF around the frame's origin, whose cells hold `alt_m(x, y)` of their centres on the map."""
    to_crs = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    transform = (
        Affine.translation(*to_crs.transform(frame.lon, frame.lat))
        @ Affine.rotation(turn_deg)
        @ Affine.scale(*step)
        @ Affine.translation(-size / 2, -size / 2)
    )
    lon, lat = to_crs.transform(*(transform @ np.meshgrid(*[np.arange(size) + 0.5] * 2)), direction="INVERSE")
    x, y, _ = np.moveaxis(frame.to_map(lat, lon), -1, 0)
    return write_cells(path, alt_m(x, y) + np.zeros_like(x), crs, transform, **options)


def write_cells(path, cells, crs, transform, *, dtype="float32", nodata=None, **band):
    rows, columns = cells.shape
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, transform, dtype, nodata) as file:
        for name, value in band.items():
            setattr(file, name, (value,))
        file.write(cells.astype(dtype), 1)
    return path


def ring(*corners, frame=FRAME):
    """Map points as a closed GeoJSON ring."""
    lat, lon = frame.from_map(np.array([*corners, corners[0]], dtype=float))
    return np.column_stack([lon, lat]).tolist()


def square(x, y, half, frame=FRAME):
    return ring((x - half, y - half), (x + half, y - half), (x + half, y + half), (x - half, y + half), frame=frame)


def feature(*coordinates, kind="Polygon", **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": list(coordinates)}}


def write_features(path, *features, encoding="utf-8", **members):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}), encoding=encoding)
    return path


def damaged(value, rng):
    """A copy of a JSON value with one part, at any depth, removed or replaced by rubbish."""
    if isinstance(value, dict | list) and value and rng.random() < 0.88:
        copy = value.copy()
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if rng.random() < 0.06:
            del copy[key]
        else:
            copy[key] = damaged(value[key], rng)
        return copy
    return rng.choice(
        [None, True, 0, -1, 7, 1e300, 10**400, float("nan"), "", "x", [], {}, [[]], [1], [[0, 0]], [None]]
    )
