"""A site as an immutable value, and the questions that are asked of it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import MultiPolygon, Polygon

from planner.arrays import Bools, Floats
from planner.geodesy import LocalFrame
from planner.site.pad_levels import PadLevels
from planner.site.terrain import Box, Terrain

# Numba is imported at the first question that needs it, so that merely loading a plan stays quick.
if TYPE_CHECKING:
    from planner.site.geometry.scene import Scene

WORLD_M = 5e6
"""Half the side of a square that stands for all of the map."""
SLOPE_BASE_M = 2.0
UNKNOWN_HEIGHT_M = 20_000.0


@dataclass(frozen=True, slots=True)
class Building:
    """A valid footprint on the map with a flat roof. It is solid from the roof down into the ground."""

    footprint: Polygon | MultiPolygon
    base_alt_m: float
    roof_alt_m: float
    assumed: bool = False
    """Whether its height was only assumed."""
    name: str = ""
    """Its own name or id, or else its number in its file. The pieces of one thing share a name."""
    slender: bool = False
    """Whether it is only the room round a wire or a mast, which radio waves may well cross."""


@dataclass(frozen=True, slots=True)
class Ceiling:
    """Over a valid area on the map, no vehicle may be higher than this."""

    area: Polygon | MultiPolygon
    height_m: float
    above_ground: bool
    """Otherwise the height is an altitude above sea level."""


@dataclass(frozen=True, slots=True)
class ZoneName:
    """What a zone's file calls it, and a point of it on the map. It is only for drawing."""

    name: str
    rule: str
    """The part of `Zones` that it went into: "inside", "outside" or "ceilings"."""
    x: float
    y: float


@dataclass(frozen=True, slots=True)
class Zones:
    """Vehicles stay within `inside` and out of `outside` at every height, and under each ceiling."""

    inside: Polygon | MultiPolygon | None = None
    outside: Polygon | MultiPolygon | None = None
    ceilings: tuple[Ceiling, ...] = ()
    names: tuple[ZoneName, ...] = field(default=(), compare=False)


@dataclass(frozen=True, eq=False)
class Site:
    """Ground, buildings and zones. Points are map points (see `LocalFrame.to_map`) on the last axis of an array.

    >>> from shapely import box
    >>> site = Site(LocalFrame(48.1, 11.6), buildings=(Building(box(10, -5, 20, 5), 0, 30),))
    >>> site.in_sight([[40, 0, 20], [0, 0, 50]], [0, 0, 1.5], drift_m=2, wavelength_m=0.005).tolist()
    [False, True]
    """

    frame: LocalFrame
    level_alt_m: float = 0.0
    """The ground's altitude when there is no terrain."""
    terrain: Terrain | None = None
    buildings: tuple[Building, ...] = ()
    zones: Zones = Zones()
    known: Box | None = None
    """Set when a file's buildings beyond this box were left out. The ground there then counts as unknown."""
    sea_level_known: bool = False
    """Whether altitudes are truly above sea level. Otherwise only their differences hold."""
    pad_levels: PadLevels | None = None
    """Set while a plan is made, and not stored with it."""

    @classmethod
    def level(cls, frame: LocalFrame, alt_m: float = 0.0) -> "Site":
        """Level ground with nothing on it."""
        return cls(frame, alt_m)

    @property
    def has_terrain(self) -> bool:
        return self.terrain is not None

    @property
    def has_zones(self) -> bool:
        """Whether any part of the map is closed at every height."""
        return self.zones.inside is not None or self.zones.outside is not None

    @cached_property
    def allowed_area(self) -> Polygon | MultiPolygon:
        """All of the map that the zones allow."""
        inside, outside = self.zones.inside, self.zones.outside
        area = shapely.box(-WORLD_M, -WORLD_M, WORLD_M, WORLD_M) if inside is None else inside
        return area if outside is None else area.difference(outside)

    @property
    def is_open(self) -> bool:
        """Whether the ground is level and known everywhere, with no buildings and no zones."""
        return not (self.has_terrain or self.buildings or self.known) and self.zones == Zones()

    @property
    def highest_ground_alt_m(self) -> float:
        return float(np.nanmax(self.terrain.alt_m)) if self.terrain else self.level_alt_m

    @cached_property
    def at_its_tallest(self) -> "Site":
        """The same site with no way over a building whose height was only assumed."""
        return self.at_its_tallest_but(np.empty((0, 3)), 0.0)

    def at_its_tallest_but(self, points: Floats, within_m: float) -> "Site":
        """The same, but for the buildings that lie so near any of some points on the map."""
        is_raised = np.array([building.assumed for building in self.buildings], dtype=np.bool_)
        footprints = [building.footprint for building in self.buildings]
        if is_raised.any() and len(points):
            is_raised &= ~shapely.dwithin(footprints, shapely.multipoints(points[:, :2]), within_m)
        if not is_raised.any():
            return self
        buildings = (
            replace(building, roof_alt_m=building.roof_alt_m + UNKNOWN_HEIGHT_M) if raised else building
            for building, raised in zip(self.buildings, is_raised, strict=True)
        )
        return replace(self, buildings=tuple(buildings))

    @cached_property
    def scene(self) -> "Scene":
        """The site as compiled code sees it."""
        from planner.site.geometry.ground import ground_of
        from planner.site.geometry.prism_index import index_prisms
        from planner.site.geometry.scene import Scene

        west, south, east, north = map(float, self.known or (-math.inf, -math.inf, math.inf, math.inf))
        zone_is_allowed = self.zones.inside is not None
        above_ground = [ceiling for ceiling in self.zones.ceilings if ceiling.above_ground]
        above_sea = [ceiling for ceiling in self.zones.ceilings if not ceiling.above_ground]
        buildings = index_prisms([b.footprint for b in self.buildings], [b.roof_alt_m for b in self.buildings])
        opaque, screens = [b for b in self.buildings if not (b.assumed or b.slender)], buildings
        if len(opaque) < len(self.buildings):
            screens = index_prisms([b.footprint for b in opaque], [b.roof_alt_m for b in opaque])
        return Scene(
            bare=not (self.terrain or self.buildings or self.known),
            level_alt_m=float(self.level_alt_m),
            known=(west, south, east, north),
            ground=ground_of(self.terrain),
            buildings=buildings,
            screens=screens,
            zone=index_prisms([self.allowed_area if zone_is_allowed else self.zones.outside], [0.0]),
            zone_is_allowed=zone_is_allowed,
            ground_ceilings=index_prisms([c.area for c in above_ground], [-c.height_m for c in above_ground]),
            sea_ceilings=index_prisms([c.area for c in above_sea], [-c.height_m for c in above_sea]),
        )

    def ground_alt_m(self, points: ArrayLike) -> Floats:
        """The ground under points, with or without their altitudes. NaN where it is unknown."""
        rows, shape = _rows(points, 2)
        if self.terrain is None and self.known is None:
            return np.full(shape, float(self.level_alt_m))
        from planner.site.geometry.scene import grounds_at

        return grounds_at(self.scene, rows).reshape(shape)

    def pads_near(self, points: Floats) -> PadLevels:
        """`pad_levels`, or else those of pads that stand as high as the ground under some points."""
        if self.pad_levels:
            return self.pad_levels
        ground_m = np.nan_to_num(self.ground_alt_m(points), nan=self.level_alt_m)
        return PadLevels.everywhere(ground_m.min(), ground_m.max())

    def slope_deg(self, points: Floats) -> Floats:
        """The steepest slope from each point to the ground just around it; NaN where some of that is unknown."""
        if not self.has_terrain:
            return self.ground_alt_m(points) * 0
        around = SLOPE_BASE_M * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
        ground_m = self.ground_alt_m(points[:, None, :2] + around)
        rise_m = np.abs(ground_m[:, 1:] - ground_m[:, :1])
        steepest_m = np.hypot(rise_m[:, :2].max(axis=1), rise_m[:, 2:].max(axis=1))
        return np.asarray(np.degrees(np.arctan(steepest_m / SLOPE_BASE_M)))

    def building_gap_m(self, points: ArrayLike, limit_m: float) -> Floats:
        """The distance in space to the nearest building: 0 inside one, and at most `limit_m`."""
        rows, shape = _rows(points, 3)
        if not self.buildings:
            return np.full(shape, float(limit_m))
        from planner.site.geometry.scene import building_gaps

        return building_gaps(self.scene, rows, float(limit_m)).reshape(shape)

    def ground_gap_m(self, points: ArrayLike, limit_m: float) -> Floats:
        """The distance in space to terrain or to unknown ground, at most `limit_m`. Level ground does not count."""
        rows, shape = _rows(points, 3)
        if self.terrain is None and self.known is None:
            return np.full(shape, float(limit_m))
        from planner.site.geometry.scene import ground_gaps

        return ground_gaps(self.scene, rows, float(limit_m)).reshape(shape)

    def leg_heights_m(self, legs: Floats) -> tuple[Floats, Floats]:
        """The least and greatest height above ground of legs, which are rows of two ends. NaN over unknown ground."""
        if self.terrain is None and self.known is None:
            heights_m = np.sort(legs[:, [2, 5]]) - self.level_alt_m
        else:
            from planner.site.geometry.segments import leg_heights

            heights_m = leg_heights(self.scene, _rows(legs, 6)[0])
        return heights_m[:, 0], heights_m[:, 1]

    def leg_gaps_m(self, legs: Floats, limit_m: float, *, to_ground: bool) -> Floats:
        """The least `ground_gap_m`, or else the least `building_gap_m`, along each leg."""
        if not ((self.terrain or self.known) if to_ground else self.buildings):
            return np.full(len(legs), float(limit_m))
        from planner.site.geometry.segments import leg_gaps

        return leg_gaps(self.scene, _rows(legs, 6)[0], float(limit_m), to_ground)

    def zone_gap_m(self, points: ArrayLike, limit_m: float) -> Floats:
        """The flat distance to the edge of the allowed area: negative where forbidden, and within ±`limit_m`."""
        rows, shape = _rows(points, 2)
        if not self.has_zones:
            return np.full(shape, float(limit_m))
        from planner.site.geometry.scene import zone_gaps

        return zone_gaps(self.scene, rows, float(limit_m)).reshape(shape)

    def discs(self, users: Floats, radii_m: Floats) -> Floats:
        """A row for each user, as `geometry.disc.Disc` has it."""
        discs = np.column_stack([radii_m, np.zeros((len(radii_m), 2))])
        if self.terrain and radii_m.any():
            from planner.site.geometry.scene import fill_faces

            fill_faces(self.scene, _rows(users, 3)[0], discs)
        return discs

    def in_sight(
        self, stations: ArrayLike, users: ArrayLike, drift_m: float, wavelength_m: float, discs: ArrayLike = (0, 0, 0)
    ) -> Bools:
        """Whether each station sees the user and its disc in the matching place, as `scene.line_is_clear` judges it."""
        from planner.site.geometry.scene import lines_are_clear

        (starts, shape), (ends, _), (sizes, _) = (_rows(of, 3) for of in np.broadcast_arrays(stations, users, discs))
        return lines_are_clear(self.scene, starts, ends, sizes, float(drift_m), float(wavelength_m)).reshape(shape)

    def hidden(self, stations: Floats, users: Floats, drift_m: float, strays_m: Floats) -> Bools:
        """Whether each station is surely hidden from the user in the matching row, as `scene.is_hidden` judges it."""
        if not (self.terrain or self.buildings):
            return np.zeros(len(users), np.bool_)
        from planner.site.geometry.scene import are_hidden

        return are_hidden(self.scene, _rows(stations, 3)[0], _rows(users, 3)[0], float(drift_m), strays_m)


def _rows(points: ArrayLike, width: int) -> tuple[Floats, tuple[int, ...]]:
    """A fresh table of points, so that compiled code always meets one array type, and the shape of the answer."""
    table = np.array(np.asarray(points)[..., :width], dtype=np.float64, order="C")
    if table.shape[-1] != width:
        raise ValueError(f"points need {width} coordinates, not {table.shape[-1]}")
    return table.reshape(-1, width), table.shape[:-1]
