"""What a survey's values may be, whether they come from a file or from a program."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from planner.arrays import Bools, Floats
from planner.errors import InputError
from planner.survey.positions.extent import MAX_RADIUS_M, distance_m, middle
from planner.survey.table import cell_text

DEMAND, REQUIRED = "demand_mbit_per_s", "required"
DATUM_WORDS = {"ground": "ground", "sea": "sea level", "ellipsoid": "the WGS 84 ellipsoid"}
UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_ABOVE_ZERO = 5e-324


class Limits(NamedTuple):
    low: float
    high: float
    words: str

    def broken_by(self, values: Floats) -> Bools:
        """A blank breaks none."""
        return (values < self.low) | (values > self.high)


LIMITS = {
    "lat": Limits(-90, 90, "a latitude of -90 to 90 degrees"),
    "lon": Limits(-180, 180, "a longitude of -180 to 180 degrees"),
    "east_m": Limits(-MAX_RADIUS_M, MAX_RADIUS_M, f"within {MAX_RADIUS_M:,.0f} m of the origin"),
    "north_m": Limits(-MAX_RADIUS_M, MAX_RADIUS_M, f"within {MAX_RADIUS_M:,.0f} m of the origin"),
    "view_azimuth_deg": Limits(-360, 360, "an azimuth of 0 to 360 degrees"),
    "view_elevation_deg": Limits(-90, 90, "an elevation of -90 to 90 degrees"),
    "view_half_angle_deg": Limits(_ABOVE_ZERO, 180, "a half angle above 0, up to 180 degrees"),
    "weight": Limits(_ABOVE_ZERO, 1e12, "a weight above 0, up to 1e12"),
    DEMAND: Limits(0, 1e6, "a demand of 0 to 1,000,000 Mbit/s"),
}
HEIGHT_LIMITS = {
    datum: Limits(low, high, f"{low} to {high} m above {DATUM_WORDS[datum]}")
    for datum, low, high in (("ground", 0, 1000), ("sea", -500, 9000), ("ellipsoid", -600, 9000))
}


def require_datum(keyword: str, datum: object) -> None:
    if not isinstance(datum, str) or datum not in DATUM_WORDS:
        raise InputError(f"{keyword} is {datum!r:.60}; give ground, sea or ellipsoid")


def as_floats(keyword: str, given: Any) -> Floats:
    """One number or a row of them, with NaN for any that is None or masked."""
    try:
        values = np.asarray(given, dtype=None if hasattr(given, "dtype") else object)
        if values.ndim > 1:
            raise InputError(f"{keyword} has the shape {values.shape}; give one number for each user, or one for all")
        for index, value in enumerate(() if values.dtype.kind in "iuf" else values.flat):
            if isinstance(value, bool) or not isinstance(value, Real | Decimal | None):
                raise InputError(f"{_item(keyword, values, index)} is {value!r:.60}, which is not a number")
        return np.where(np.ma.getmask(given), np.nan, values.astype(np.float64))
    except (ValueError, OverflowError):
        raise InputError(f"{keyword} cannot be read as numbers; give one for each user, or one for all") from None


def as_switches(keyword: str, given: Any) -> Bools:
    """True or False, or a row of them. 1 and 0 will do, but no text, as "no" is true to Python."""
    require_ordered(keyword, given)
    values = np.asarray(given, dtype=object)
    if values.ndim > 1:
        raise InputError(f"{keyword} has the shape {values.shape}; give one value for each user, or one for all")
    for index, value in enumerate(values.flat):
        if not isinstance(value, Real | np.bool_) or value not in (0, 1):
            raise InputError(f"{_item(keyword, values, index)} is {value!r:.60}; give True or False")
    return values.astype(np.bool_)


def require_ordered(keyword: str, given: object) -> None:
    if isinstance(given, set | frozenset | Mapping):
        raise InputError(f"{keyword} is a {type(given).__name__}; give a list, in the order of the users")


def as_ids(given: object) -> tuple[str, ...]:
    require_ordered("ids", given)
    first_at: dict[str, int] = {}
    for index, value in enumerate(given if isinstance(given, Iterable) and not isinstance(given, str) else [given]):
        name = cell_text(value)
        if not name.strip() or UNPRINTABLE.search(name):
            raise InputError(f"ids[{index}] is {value!r:.60}; give each user a printable id, or leave out ids")
        if first_at.setdefault(name, index) != index:
            raise InputError(f"ids[{index}] is {name!r:.60}, as ids[{first_at[name]}] is; give each user its own")
    return tuple(first_at)


def count_of(**columns: Floats | Bools | Sequence[object]) -> int:
    """The length that all columns share. A single number fits any."""
    lengths = [(name, len(values)) for name, values in columns.items() if getattr(values, "ndim", 1)]
    first, count = lengths[0] if lengths else ("", 1)
    for name, length in lengths:
        if length != count:
            raise InputError(f"{name} has a length of {length:,}, but {first} of {count:,}; give a value for each user")
    return count


def require_sound(columns: Mapping[str, Floats], datum: str = "ground") -> None:
    """Refuse the first value that is missing or out of range, and positions that do not make one site."""
    for name, values in columns.items():
        limits = HEIGHT_LIMITS[datum] if name == "height_m" else LIMITS[name]
        may_be_blank = name == DEMAND or (name == "height_m" and datum != "ground")
        for index in np.flatnonzero(limits.broken_by(values) | (np.isnan(values) & (not may_be_blank))):
            swapped = name == "lat" and abs(values.flat[index]) <= 180
            hint = "; lat and lon may be swapped" if swapped else ""
            raise InputError(f"{_item(name, values, index)} is {values.flat[index]}, which is not {limits.words}{hint}")
    if "lat" in columns:
        lat, lon = np.broadcast_arrays(np.atleast_1d(columns["lat"]), columns["lon"])
        away_m = distance_m(lat, lon, *middle(lat, lon))
        for index in np.flatnonzero(away_m > MAX_RADIUS_M):
            raise InputError(
                f"lat[{index}] and lon[{index}] lie {away_m[index] / 1e3:,.0f} km from the users' middle, past the "
                f"limit of {MAX_RADIUS_M / 1e3:.0f} km; look for a swap or a wrong sign, or plan each area by itself"
            )


def _item(keyword: str, values: Floats, index: int | np.integer) -> str:
    return f"{keyword}[{index}]" if values.ndim else keyword
