"""Whether positions make sense as one site."""

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.geodesy import EARTH_RADIUS_M
from planner.survey.table import SurveyError, Table
from planner.wording import listed

MAX_RADIUS_M = 200_000.0
_LIMIT = f"{MAX_RADIUS_M / 1e3:.0f} km"
_APART_M = 2_000.0  # a user nearer than this to the middle is never an outlier


def distance_m(lat: ArrayLike, lon: ArrayLike, other_lat: ArrayLike, other_lon: ArrayLike) -> Floats:
    """Over a sphere, which is enough to tell near from far."""
    chord = np.linalg.norm(_on_sphere(lat, lon) - _on_sphere(other_lat, other_lon), axis=-1)
    return np.asarray(2 * EARTH_RADIUS_M * np.arcsin(np.minimum(chord / 2, 1)))


def middle(lat: Floats, lon: Floats) -> tuple[float, float]:
    """A median place, which outliers do not move. NaN if no position is sound."""
    sound = (np.abs(lat) <= 90) & (np.abs(lon) <= 360) & ((lat != 0) | (lon != 0))
    if not sound.any():
        return np.nan, np.nan
    x, y, z = np.median(_on_sphere(lat[sound], lon[sound]), axis=0)
    return float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x)))


def check_extent(table: Table, lat: Floats, lon: Floats, *, hint: str = "") -> None:
    """Mark users beyond the limit as bad rows, and warn of those who are merely far from the rest."""
    rows = np.flatnonzero(np.isfinite(lat) & np.isfinite(lon))
    if not len(rows):
        return
    centre = middle(lat, lon)
    away_m = distance_m(lat[rows], lon[rows], *centre)
    beyond = away_m > MAX_RADIUS_M
    if beyond.mean() > 0.4:
        raise SurveyError(
            f"its users are up to {away_m.max() / 1e3:,.0f} km from their middle, and the limit is {_LIMIT} "
            f"({table.places(rows[beyond].tolist(), 20)}); "
            f"look for swapped or mistyped coordinates, or plan each area by itself{hint}"
        )
    far = rows[beyond]
    for row, metres, slip in zip(far, away_m[beyond], _slips(lat[far], lon[far], centre), strict=True):
        table.fault(row, f"lies {metres / 1e3:,.0f} km from the rest, past the limit of {_LIMIT}{slip}")
    usual_m = np.percentile(away_m[~beyond], 75, method="lower")
    apart = ~beyond & (away_m > max(_APART_M, 10 * usual_m))
    if apart.any():
        first = zip(rows[apart][:5], away_m[apart], strict=False)
        named = [f"{table.place(row)} lies {metres / 1e3:.0f} km from the rest" for row, metres in first]
        more = f", and {apart.sum() - 5:,} more lie far out" if apart.sum() > 5 else ""
        table.warn("outliers", f"{listed(named)}{more}", "check for a base station or a mistyped position")


def _slips(lat: Floats, lon: Floats, centre: tuple[float, float]) -> list[str]:
    """The likely slip behind each far position."""
    repairs = {
        " (latitude and longitude look swapped)": (lon, lat),
        " (a sign looks wrong)": (np.copysign(lat, centre[0]), np.copysign(lon, centre[1])),
    }
    mended = [distance_m(*repair, *centre) < MAX_RADIUS_M for repair in repairs.values()]
    return [str(slip) for slip in np.select(mended, list(repairs), "")]


def _on_sphere(lat: ArrayLike, lon: ArrayLike) -> Floats:
    phi, lam = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)
