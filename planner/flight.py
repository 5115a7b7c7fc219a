"""What one aircraft does, from its pad to its station and back. Nothing here knows MAVLink."""

from dataclasses import dataclass

from planner.geodesy import GeoPoint

Ring = tuple[tuple[float, float], ...]
"""A polygon's corners as (lat, lon). The first is not repeated at the end."""


@dataclass(frozen=True, slots=True)
class Pose:
    """A hover position and the antenna's axis, from true north and the horizon at that position."""

    position: GeoPoint
    azimuth_deg: float
    elevation_deg: float


@dataclass(frozen=True, slots=True)
class GivenStation:
    """A station that stays where the user put it. It has both angles of its aim, or neither and is to be aimed."""

    name: str
    position: GeoPoint
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    mast: bool = False
    """It stands on the ground, and needs no aircraft."""

    def is_at(self, pose: Pose) -> bool:
        aim = self.azimuth_deg, self.elevation_deg
        return pose.position == self.position and aim in ((None, None), (pose.azimuth_deg, pose.elevation_deg))


@dataclass(frozen=True, slots=True)
class Waypoint:
    """A corner of a route. With a wait, the vehicle stops there; without, it may round the corner."""

    position: GeoPoint
    wait_s: int = 0


@dataclass(frozen=True, slots=True)
class Fence:
    """The vehicle stays inside every polygon of `inside` and out of every polygon of `outside`."""

    inside: tuple[Ring, ...] = ()
    outside: tuple[Ring, ...] = ()


@dataclass(frozen=True, slots=True)
class Flight:
    """Straight legs: up from the pad to `outbound[0]`, through the rest of `outbound` to the station, where it holds,
    then through `inbound`, and straight down from the last of those. Neither route repeats the station.
    """

    pad: GeoPoint
    outbound: tuple[Waypoint, ...]
    station: Pose
    hold_s: int
    inbound: tuple[Waypoint, ...]
    speed_m_per_s: float
    start_s: int = 0
    """When this mission starts, on the fleet's clock."""
    fence: Fence = Fence()

    @property
    def route(self) -> list[GeoPoint]:
        """Every corner in the air, in order."""
        return [*(w.position for w in self.outbound), self.station.position, *(w.position for w in self.inbound)]

    @property
    def comes_back_as_it_went(self) -> bool:
        return [w.position for w in self.inbound] == [w.position for w in reversed(self.outbound)]


@dataclass(frozen=True, slots=True)
class Return:
    """The autopilot's own straight way home, from anywhere on a flight."""

    height_m: float
    """The best RTL_ALT there is, above the pad: the least that clears known ground and buildings."""
    hazard: str | None = None
    """What the return may still do, worded to follow "may", such as "cross a no-fly zone"."""

    @property
    def safe_height_m(self) -> float | None:
        return None if self.hazard else self.height_m


@dataclass(frozen=True, slots=True)
class Sortie:
    """One aircraft's turn at one station. All three count from 1, and sortie N is the first at station N."""

    id: int
    station: int
    aircraft: int
    flight: Flight
    failsafe: Return | None = None
    """A plan of format version 1 holds none where no return was safe."""
    waits_for: tuple[int, ...] = ()
    """The earlier sorties whose airspace it uses. It may not start until they have landed."""

    @property
    def is_first(self) -> bool:
        return self.id == self.station

    @property
    def name(self) -> str:
        return f"sortie {self.id}"

    @property
    def file_stem(self) -> str:
        return f"{'uav' if self.is_first else 'sortie'}-{self.id:03}"
