"""A fleet at one moment. None stands for "not known"."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from planner.findings import Finding, findings_json
from planner.geodesy import GeoPoint


class Phase(StrEnum):
    NOT_HEARD = "not heard"
    SILENT = "silent"
    AMBIGUOUS = "ambiguous"
    NOT_LOADED = "not loaded"
    NOT_READY = "not ready"
    READY = "ready"
    ARMED = "armed"
    WAITING = "waiting"
    TAKING_OFF = "taking off"
    FLYING_OUT = "flying out"
    AIMING = "aiming"
    ON_STATION = "on station"
    NEEDS_OTHERS = "needs others"
    COMING_BACK = "coming back"
    LANDING = "landing"
    FLYING = "flying"
    OFF_MISSION = "off mission"
    START_PASSED = "start has passed"
    SWAP_BATTERY = "swap battery"
    DONE = "done"


@dataclass(frozen=True, slots=True)
class UavStatus:
    """One aircraft. Each of its `alerts` is worded to follow its name."""

    id: int
    sysid: int
    phase: Phase
    state: str = field(init=False)
    """Its phase, as it is shown."""
    heard: bool = False
    """It has sent a heartbeat in the last few seconds."""
    starts_in_s: float | None = None
    """Until the start time in its mission, by its own clock. It is negative once that has passed."""
    leaves_in_s: float | None = None
    """On station after a start on the clock, about how long it has left there."""
    battery_percent: int | None = None
    battery_v: float | None = None
    off_plan_m: float | None = None
    """From the nearest place where the plan allows it to be now."""
    served: tuple[str, ...] = ()
    unserved: tuple[str, ...] = ()
    alerts: tuple[Finding, ...] = ()
    sortie: int | None = None
    """With relief, the sortie that it holds, and below, that sortie's station."""
    station: int | None = None
    has_station: bool = True
    """Only one aircraft at a time serves a station's users, or relays for it."""
    next_sortie: int | None = None
    """The next one that it has to be given."""
    next_starts_in_s: float | None = None
    mode: str | None = None
    battery_rested_v: float | None = None
    """Before it was armed, or else the highest since."""
    gnss_above_m: float | None = None
    """In level flight, how much higher its GNSS receiver has it than it believes."""
    position: GeoPoint | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "state", f"in {self.mode}" if self.phase is Phase.OFF_MISSION else self.phase.value)


@dataclass(frozen=True, slots=True)
class Handover:
    """A station's next change of radios. The plan has both aircraft there between the two times."""

    station: int
    from_uav: int
    to_uav: int
    begins_in_s: float
    ends_in_s: float
    ready: bool
    """The relief is seen on station, with no alert."""


@dataclass(frozen=True, slots=True)
class FleetStatus:
    """Users are those of the aircraft that are watched. `alerts` has those of each, of the fleet and of the links."""

    plan_id: str
    passed: bool
    """There is no alert."""
    users_planned: int
    users_served: int
    uavs: tuple[UavStatus, ...]
    alerts: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    handovers: tuple[Handover, ...] = ()
    relief: bool = False
    served_by_masts: tuple[str, ...] = ()
    """They count too, where the whole fleet is watched."""

    def summary(self) -> dict[str, Any]:
        """As JSON. Among its findings, the alerts are faults."""
        return asdict(self) | {"findings": findings_json(self.alerts, self.warnings)}
