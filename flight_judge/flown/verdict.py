"""What a flight showed. Times are seconds on the fleet's clock, and None stands for "not measured"."""

from dataclasses import asdict, dataclass
from typing import Any

from flight_judge.encounters import Encounter
from flight_judge.flown.rehearsal import Mishap, Reaction, SensorErrors
from planner.findings import Finding, findings_json


@dataclass(frozen=True, slots=True)
class Wind:
    """A steady wind, the same at every height, and the true bearing that it blows from."""

    speed_m_per_s: float
    from_deg: float


@dataclass(frozen=True, slots=True)
class UavResult:
    """One sortie. Its errors are the largest in the service window, against the plan's station."""

    id: int
    users_planned: int
    users_held: int
    predicted_s: float
    flight_s: float | None = None
    """From the start of its mission until it disarmed."""
    settled_s: float | None = None
    """When it was on station, with its turn finished."""
    left_s: float | None = None
    position_error_m: float | None = None
    pointing_error_deg: float | None = None
    """None for a relay, whose aim does not matter."""
    min_snr_db: float | None = None
    landing_error_m: float | None = None
    track: tuple[tuple[float, float, float, float], ...] = ()
    """Time, latitude, longitude and altitude above sea level, thinned to what a picture needs."""
    station: int | None = None
    aircraft: int | None = None
    """These two are None without relief, where both equal `id`."""
    clearance_m: float | None = None


@dataclass(frozen=True, slots=True)
class LostUser:
    """A planned user who was not served through the whole service window. `reason` follows the user's id."""

    id: str
    uav: int
    """Its station."""
    reason: Finding
    served_s: float = 0.0
    """For how much of the window it is known to have been served."""


@dataclass(frozen=True, slots=True)
class Gap:
    """A time in the service window through which a station had users who are not known to have been served."""

    station: int
    from_s: float
    until_s: float
    users: tuple[str, ...]
    """All who were unserved at any moment of it."""
    cause: Finding


@dataclass(frozen=True, slots=True)
class Verdict:
    """The judgement of a flight. Users and separation are those of the sorties that were flown."""

    simulator: str
    """Either "ardupilot" or "builtin". Whoever ran the flight fills in this, `firmware` and `wind`."""
    firmware: str | None
    """Such as "ArduCopter 4.5.1"; None for the built-in copter."""
    passed: bool
    users_planned: int
    users_held: int
    min_separation_m: float | None
    closest: Encounter | None
    service_s: float
    window_s: tuple[float, float] | None
    """From when to when all stations were held at once."""
    true_state: bool
    """Poses are the simulator's true state, not the autopilot's estimate of it."""
    wind: Wind | None
    """None if a simulator that was already running kept its own."""
    uavs_in_plan: int
    """Its sorties."""
    faults: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    lost: tuple[LostUser, ...]
    uavs: tuple[UavResult, ...]
    coverage: tuple[tuple[float, int], ...]
    """Times, and how many of the planned users were served then."""
    longest_gap_s: float | None = None
    """The longest that any planned user went unserved in the service window, or in what it lacks of `service_min`."""
    has_cells: bool = False
    """The plan has areas, whose cells count among the users."""
    min_clearance_m: float | None = None
    """From any building, and from the ground away from the pad."""
    sensors: SensorErrors | None = None
    mishaps: tuple[Mishap, ...] = ()
    """Where one touched a sortie, lost service is a warning and not a fault."""
    reactions: tuple[Reaction, ...] = ()
    sky_clear_after_s: float | None = None
    """From the first mishap until every sortie that was struck was down."""
    longest_return_s: float | None = None
    """From leaving a mission until landing. The plan allows `clear_sky_s`."""
    clear_sky_s: int | None = None
    gaps: tuple[Gap, ...] = ()

    def summary(self) -> dict[str, Any]:
        """As JSON, without the tracks, the gaps and the coverage through time."""
        value = asdict(self) | {"findings": findings_json(self.faults, self.warnings)}
        del value["coverage"], value["gaps"]
        for uav in value["uavs"]:
            del uav["track"]
        return value
