"""The people and devices to serve, once their altitudes are known."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.geodesy import GeoPoint


@dataclass(frozen=True, eq=False)
class Users:
    """One read-only array for each property. Views are from true north and the horizon at each user."""

    ids: tuple[str, ...]
    lat: Floats
    lon: Floats
    alt_m: Floats
    view_azimuth_deg: Floats
    view_elevation_deg: Floats
    view_half_angle_deg: Floats
    weight: Floats
    demand_mbit_per_s: Floats = field(default_factory=lambda: np.array(np.nan))
    """NaN where the survey gives none, and the setting holds."""
    radius_m: Floats = field(default_factory=lambda: np.array(np.nan))
    """Of the level disc that a cell of an area fills. NaN for a user of the survey, like the next two."""
    size_m2: Floats = field(default_factory=lambda: np.array(np.nan))
    """How much of its area a cell stands for."""
    people: Floats = field(default_factory=lambda: np.array(np.nan))
    required: Bools = field(default_factory=lambda: np.array(False))
    """Those who must be served, whatever the weights. No cell is."""

    def __post_init__(self) -> None:
        for name in self.columns():
            kind = np.bool_ if name == "required" else np.float64
            values: Floats | Bools = np.broadcast_to(getattr(self, name), len(self.ids)).astype(kind)
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def columns(cls) -> list[str]:
        """The names of the arrays."""
        return [column.name for column in fields(cls)[1:]]

    @classmethod
    def joined(cls, parts: Sequence["Users"]) -> "Users":
        columns = (np.concatenate([getattr(part, name) for part in parts]) for name in cls.columns())
        return cls(tuple(name for part in parts for name in part.ids), *columns)

    @property
    def is_cell(self) -> Bools:
        return ~np.isnan(self.size_m2)

    @property
    def heads(self) -> Floats:
        """How many people each stands for."""
        return np.nan_to_num(self.people, nan=1.0)

    def spread_m(self, movement_m: float) -> Floats:
        """The radius of the level disc, all over which each user's link must hold."""
        return np.nan_to_num(self.radius_m, nan=movement_m)

    def place(self, row: int) -> GeoPoint:
        return GeoPoint(float(self.lat[row]), float(self.lon[row]), float(self.alt_m[row]))

    def rows(self, ids: tuple[str, ...] | list[str]) -> Ints:
        """Where these users stand in the arrays."""
        return np.array([self._row[name] for name in ids], dtype=np.int64)

    @cached_property
    def _row(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.ids)}
