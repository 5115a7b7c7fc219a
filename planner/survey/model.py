"""A survey as it was understood."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from planner.arrays import Floats

Datum = Literal["ground", "sea", "ellipsoid"]

DEFAULT_HEIGHT_AGL_M = 1.5
DEFAULTS = {"view_azimuth_deg": 0.0, "view_elevation_deg": 90.0, "view_half_angle_deg": 90.0, "weight": 1.0}
NUMBERS = ("lat", "lon", "height_m", *DEFAULTS)
DEMAND = "demand_mbit_per_s"
DATUM_WORDS: dict[Datum, str] = {"ground": "ground", "sea": "sea level", "ellipsoid": "the WGS 84 ellipsoid"}


@dataclass(frozen=True, eq=False)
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
    warnings: tuple[str, ...] = ()
    datum_assumed: bool = False
    demand_mbit_per_s: Floats = field(default_factory=lambda: np.array(np.nan))
    """NaN for a user with no demand of its own."""

    def __post_init__(self) -> None:
        for name in (*NUMBERS, DEMAND):
            values = np.array(np.broadcast_to(getattr(self, name), len(self.ids)), dtype=np.float64)
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return len(self.ids)
