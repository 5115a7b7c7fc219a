"""A fleet at one moment. None stands for "not known"."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class UavStatus:
    """One UAV. Each of its `alerts` is worded to follow its name."""

    id: int
    sysid: int
    state: str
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
    alerts: tuple[str, ...] = ()
    sortie: int | None = None
    """With relief, the sortie that it holds, and below, that sortie's station."""
    station: int | None = None
    has_station: bool = True
    """With relief, only one aircraft at a time serves a station's users, or relays for it."""
    next_sortie: int | None = None
    """The next one that it has to be given."""
    next_starts_in_s: float | None = None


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
    """Users are those of the UAVs that are watched. `alerts` has those of every UAV, and those of the links."""

    plan_id: str
    passed: bool
    """There is no alert."""
    users_planned: int
    users_served: int
    uavs: tuple[UavStatus, ...]
    alerts: tuple[str, ...]
    warnings: tuple[str, ...]
    handovers: tuple[Handover, ...] = ()
    relief: bool = False
