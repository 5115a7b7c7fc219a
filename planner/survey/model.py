"""A survey as it was understood."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Bools, Floats
from planner.errors import InputError
from planner.findings import Finding
from planner.geodesy import LocalFrame
from planner.survey.values import (
    DATUM_WORDS,
    DEMAND,
    REQUIRED,
    as_floats,
    as_ids,
    as_switches,
    count_of,
    require_datum,
    require_sound,
)
from planner.wording import counted

Datum = Literal["ground", "sea", "ellipsoid"]

DEFAULT_HEIGHT_AGL_M = 1.5
DEFAULTS = {"view_azimuth_deg": 0.0, "view_elevation_deg": 90.0, "view_half_angle_deg": 90.0, "weight": 1.0}
NUMBERS = ("lat", "lon", "height_m", *DEFAULTS)


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """Users in WGS 84, with heights above `datum`. A single number stands for a whole read-only array.

    Above "sea" or "ellipsoid", a height of NaN means the default height above the ground. `datum_assumed` says that
    the heights are absolute but that nothing said which of those two they are; `datum` is then "sea".
    """

    ids: tuple[str, ...]
    lat: Floats
    lon: Floats
    height_m: Floats
    datum: Datum
    view_azimuth_deg: Floats
    view_elevation_deg: Floats
    view_half_angle_deg: Floats
    weight: Floats
    summary: str = ""
    warnings: tuple[Finding, ...] = ()
    datum_assumed: bool = False
    demand_mbit_per_s: Floats = field(default_factory=lambda: np.array(np.nan))
    """NaN for a user with no demand of its own."""
    required: Bools = field(default_factory=lambda: np.array(False))
    """Those who must be served, whatever the weights."""

    def __post_init__(self) -> None:
        require_datum("datum", self.datum)
        object.__setattr__(self, "ids", as_ids(self.ids))
        columns = {name: as_floats(name, getattr(self, name)) for name in (*NUMBERS, DEMAND)}
        required = as_switches(REQUIRED, self.required)
        count = count_of(ids=self.ids, **columns, required=required)
        for name, values in (*columns.items(), (REQUIRED, required)):
            object.__setattr__(self, name, np.broadcast_to(np.full(count, values), count))
        require_sound(columns, self.datum)

    @classmethod
    def from_arrays(
        cls,
        *,
        lat: ArrayLike,
        lon: ArrayLike,
        ids: Iterable[object] | None = None,
        height_m: ArrayLike | None = None,
        heights: Datum = "ground",
        view_azimuth_deg: ArrayLike = 0,
        view_elevation_deg: ArrayLike = 90,
        view_half_angle_deg: ArrayLike = 90,
        weight: ArrayLike = 1,
        demand_mbit_per_s: ArrayLike | None = None,
        required: ArrayLike = False,
    ) -> Self:
        """Users from the canonical columns, each a list, an array, a series or one number for all.

        `heights` says what `height_m` is above. By default users are 1.5 m above the ground, and see the open sky.

        >>> Survey.from_arrays(lat=[46.5191, 46.5194], lon=6.5668, weight=[1, 3])
        <Survey of 2 users, with heights above ground>
        """
        require_datum("heights", heights)
        if height_m is None and heights != "ground":
            raise InputError(f"heights is {heights!r}, but there is no height_m; give both or neither")
        given: dict[str, Any] = {
            "lat": as_floats("lat", lat),
            "lon": as_floats("lon", lon),
            "height_m": DEFAULT_HEIGHT_AGL_M if height_m is None else height_m,
            "view_azimuth_deg": view_azimuth_deg,
            "view_elevation_deg": view_elevation_deg,
            "view_half_angle_deg": view_half_angle_deg,
            "weight": weight,
            DEMAND: demand_mbit_per_s,
        }
        names = {} if ids is None else {"ids": as_ids(ids)}
        numbers = {name: as_floats(name, values) for name, values in given.items()}
        given[REQUIRED] = as_switches(REQUIRED, required)
        count = count_of(**numbers, **names, required=given[REQUIRED])
        if not count:
            raise InputError("the positions are empty; a survey needs at least one user")
        numbered = tuple(f"u{number}" for number in range(1, count + 1))
        return cls(names.get("ids", numbered), datum=heights, summary=counted(count, "user"), **given)

    @classmethod
    def from_local(cls, *, east_m: ArrayLike, north_m: ArrayLike, origin: tuple[float, float], **columns: Any) -> Self:
        """Users at metres east and north of a latitude and longitude. The other keywords are those of `from_arrays`.

        >>> Survey.from_local(east_m=0, north_m=[0, 100], origin=(46.5, 6.6)).lat.round(4).tolist()
        [46.5, 46.5009]
        """
        place = as_floats("origin", origin)
        if place.shape != (2,) or not (np.abs(place) <= (90, 180)).all():
            raise InputError(f"origin is {origin!r:.60}; give a latitude and then a longitude, in degrees")
        offsets = {"east_m": as_floats("east_m", east_m), "north_m": as_floats("north_m", north_m)}
        others = {name: as_floats(name, columns[name]) for name in (*NUMBERS, DEMAND) if name in columns}
        count_of(**offsets, **others)
        require_sound(offsets)
        lat, lon = LocalFrame(*place.tolist()).from_map(np.stack(np.broadcast_arrays(*offsets.values()), axis=-1))
        return cls.from_arrays(lat=lat, lon=lon, **columns)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        warnings = f", and {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<Survey of {counted(len(self), 'user')}, with heights above {DATUM_WORDS[self.datum]}{warnings}>"
