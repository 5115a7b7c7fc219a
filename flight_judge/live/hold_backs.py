"""Two sorties that share airspace must not be in the air together. These alerts say which one to hold on its pad."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from flight_judge.live.rota import LiveRota
from flight_judge.live.status import UavStatus
from mavlink_bridge.link.monitor import SILENT_S, Telemetry
from planner.findings import Finding, about
from planner.flight import Sortie
from planner.plan import Plan
from planner.vehicle.relief import REUSE_S
from planner.vehicle.timing import longest_flight_s
from planner.wording import clock

_LIFT_OFF_S = 5.0


class _Turn(NamedTuple):
    """A sortie as it stands now."""

    sortie: Sortie
    starts_in_s: float | None
    """By the time that its aircraft holds, or else by the plan. It is negative once that has passed."""
    is_armed: bool
    is_flying: bool
    is_unheard: bool
    """Its aircraft is watched, and has not been heard since the start."""

    def __str__(self) -> str:
        return f"aircraft {self.sortie.aircraft} ({self.sortie.name})"


def hold_back_alerts(
    plan: Plan, rota: LiveRota, views: Mapping[int, Telemetry | None], rows: Mapping[int, UavStatus]
) -> Iterator[Finding]:
    """`views` and `rows` are those of the watched aircraft."""
    sorties = {sortie.id: sortie for sortie in plan.rota}
    for later in plan.rota:
        for earlier in later.waits_for:
            first, second = (_turn(sortie, rota, views, rows) for sortie in (sorties[earlier], later))
            if first.is_flying and second.is_flying:
                text = f"{first} and {second} share airspace, and are BOTH IN THE AIR"
                cure = f"stop aircraft {later.aircraft} with Brake, and have both pilots keep them apart"
                yield Finding("airspace-shared", text, about("aircraft", later.aircraft, first.sortie.aircraft), cure)
            else:
                # A sortie that was given a new time may now be the second of the two.
                yield from _holds(first, second, plan)
                yield from _holds(second, first, plan) if second.is_flying else ()


def _turn(
    sortie: Sortie, rota: LiveRota, views: Mapping[int, Telemetry | None], rows: Mapping[int, UavStatus]
) -> _Turn:
    view, loaded = views.get(sortie.aircraft), [each.sortie.id for each in rota.loaded.get(sortie.aircraft, [])]
    starts_in_s = None if rota.time_s is None else sortie.flight.start_s - rota.time_s
    if loaded == [sortie.id] and rows[sortie.aircraft].starts_in_s is not None:
        starts_in_s = rows[sortie.aircraft].starts_in_s
    # Where its mission does not tell which sortie it flies, it cannot be one that is still to come.
    may_hold = sortie.id in loaded or not loaded
    is_its = loaded == [sortie.id] or (may_hold and starts_in_s is not None and starts_in_s <= 0)
    silent_s = view.silent_s if view else math.inf
    has_begun = sortie.aircraft in views and starts_in_s is not None and starts_in_s < 0
    is_unheard = has_begun and may_hold and silent_s > max(-(starts_in_s or 0), SILENT_S)
    return _Turn(
        sortie, starts_in_s, bool(view and view.armed and is_its), bool(view and view.flying and is_its), is_unheard
    )


def _holds(ahead: _Turn, waiting: _Turn, plan: Plan) -> Iterator[Finding]:
    left_s = waiting.starts_in_s
    is_to_come = waiting.is_armed if left_s is None else left_s > -_LIFT_OFF_S
    if not is_to_come or not (ahead.is_flying or ahead.is_unheard):
        return
    longest_s = plan.settings.mission.start_tolerance_s + longest_flight_s(ahead.sortie.flight, plan.settings)
    is_overdue = ahead.is_flying and ahead.starts_in_s is not None and -ahead.starts_in_s > longest_s
    if is_overdue or left_s is None or left_s <= REUSE_S:
        state = "is overdue" if is_overdue else "is still in the air" if ahead.is_flying else "is not known to be down"
        starts = "is armed to fly" if left_s is None else f"starts in {clock(max(left_s, 0))}"
        number = waiting.sortie.aircraft
        cure = f"HOLD aircraft {number} until the other has landed: disarm it, and then switch it to Loiter"
        text = f"{ahead} {state}, and {waiting} {starts} in the same airspace"
        yield Finding("hold-sortie", text, about("aircraft", number, ahead.sortie.aircraft), cure)
