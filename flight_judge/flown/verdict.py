"""What a simulated flight showed. Times are seconds on the fleet's clock, and None stands for "not measured"."""

from dataclasses import asdict, dataclass
from typing import Any

from flight_judge.flown.encounters import Encounter
from sitl.conditions import Wind

NOT_ARDUPILOT = "The built-in simulator flew, so this was not an ArduPilot check"


@dataclass(frozen=True, slots=True)
class UavResult:
    """One UAV or sortie. Its errors are the largest in the service window, against the plan's station."""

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
    """Only a sortie has these two."""


@dataclass(frozen=True, slots=True)
class LostUser:
    """A planned user who was not served through the whole service window. `reason` follows the user's id."""

    id: str
    uav: int
    reason: str


@dataclass(frozen=True, slots=True)
class Verdict:
    """The judgement of a flight. Users and separation are those of the UAVs that were flown."""

    simulator: str
    """Either "ardupilot" or "builtin"."""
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
    """With relief, its sorties."""
    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    lost: tuple[LostUser, ...]
    uavs: tuple[UavResult, ...]
    coverage: tuple[tuple[float, int], ...]
    """Times, and how many of the planned users were served then."""
    longest_gap_s: float | None = None
    """The longest that any planned user went unserved in the service window, or in what it lacks of `service_min`."""
    has_cells: bool = False
    """The plan has areas, whose cells count among the users."""

    def summary(self) -> dict[str, Any]:
        """As JSON, without the tracks and the coverage through time."""
        value = asdict(self)
        del value["coverage"]
        for uav in value["uavs"]:
            del uav["track"]
        return value
