"""Sorties are loaded in turn, each onto its own aircraft, and all on one clock. Own airspace allows a delay."""

from collections.abc import Sequence
from datetime import timedelta

from mavlink_bridge.mission.timed_start import as_option
from mavlink_bridge.upload.checks.clock import LONGEST_WAIT, TIME_TO_ARM
from mavlink_bridge.upload.checks.inspection import Assignment
from mavlink_bridge.upload.held_start import HeldStart
from planner.findings import Finding, about
from planner.flight import Sortie
from planner.vehicle.relief import REUSE_S
from planner.vehicle.timing import longest_flight_s
from planner.wording import option


def out_of_turn(part: Assignment, held: HeldStart | None) -> Finding | None:
    """Why this sortie must not take the place of the one that a vehicle holds on the same clock."""
    if not (part.start_at and held and (old := held.clocks.get(part.start_at))):
        return None
    sortie = part.sortie
    if held.stage == "pending" and old.aircraft != sortie.aircraft:
        text = f"it is aircraft {old.aircraft}, with {old.name} still to fly, and {sortie.name} is another aircraft's"
        choice = option("aircraft", {sortie.aircraft: "SYSID"})
        remedy = f"write {choice} for that one, or clear this one's mission if it takes its place"
        return Finding("out-of-turn", text, about("aircraft", old.aircraft), remedy)
    for earlier in part.turns[: part.turn]:
        leaves_at = part.start_at + timedelta(seconds=earlier.flight.start_s)
        if earlier.id == old.id and held.stage == "pending" and leaves_at > held.now:
            remedy = f"load {sortie.name} after that one has landed"
        elif leaves_at - held.now >= TIME_TO_ARM:
            remedy = f"load that one first, with {option('sortie', earlier.id)}"
        else:
            continue
        text = f"it has yet to fly {earlier.name}, at {leaves_at:%H:%M:%S} UTC"
        return Finding("out-of-turn", text, about("sortie", earlier.id), remedy, time_s=earlier.flight.start_s)
    return None


def clash(part: Assignment, sortie: Sortie, late: timedelta) -> Sortie | None:
    """A sortie whose airspace this one would be in, if it alone left so much later. The others keep their times."""
    rota, late_s = {each.id: each for each in part.as_checked}, late.total_seconds()
    if late_s < 0 and sortie.waits_for:
        return rota[sortie.waits_for[0]]
    free_s = _down_by_s(part, sortie) + late_s + REUSE_S + part.plan.settings.mission.start_tolerance_s
    # A sortie names only the last of each aircraft's that it waits for, and may share airspace with its earlier ones.
    from_here_on = {each.id for each in rota.values() if _is_or_follows(each, sortie)}
    waiting = (each for each in rota.values() if from_here_on.intersection(each.waits_for))
    return next((each for each in waiting if each.flight.start_s < free_s), None)


def _is_or_follows(later: Sortie, sortie: Sortie) -> bool:
    return later.aircraft == sortie.aircraft and later.flight.start_s >= sortie.flight.start_s


def times_matter(part: Assignment) -> bool:
    """Whether any two sorties are kept apart only by when they fly."""
    return not part.own_airspace or any(each.waits_for for each in part.as_checked)


def is_safely_late(part: Assignment, held: HeldStart) -> bool:
    """Whether a start that is not on this upload's clock still keeps its aircraft clear of all others."""
    if not times_matter(part):
        return True
    if not part.own_airspace or not part.start_at or part.start_at != part.recorded:
        return False
    return any(not clash(part, sortie, zero - part.start_at) for zero, sortie in held.clocks.items())


def overdue(part: Assignment, held: HeldStart) -> Finding | None:
    """An aircraft that should by now have left the airspace that this sortie is to use."""
    awaited = (each for each in part.as_checked if each.id in part.sortie.waits_for and each.aircraft == held.aircraft)
    if not part.start_at or held.stage != "flying" or not (sortie := next(awaited, None)):
        return None
    due = part.start_at + timedelta(seconds=_down_by_s(part, sortie))
    if not held.leaves_at <= due < held.now:
        return None
    text = (
        f"aircraft {held.aircraft} is still in the air on {sortie.name}, which was to land by {due:%H:%M:%S} UTC, "
        f"and {part.sortie.name} uses its airspace"
    )
    remedy = f"do not arm aircraft {part.sortie.aircraft} until that one has landed"
    return Finding("awaited-overdue", text, about("sortie", sortie.id), remedy)


def _down_by_s(part: Assignment, sortie: Sortie) -> float:
    settings = part.plan.settings
    return sortie.flight.start_s + settings.mission.start_tolerance_s + longest_flight_s(sortie.flight, settings)


def two_clocks(parts: Sequence[Assignment], others: Sequence[HeldStart]) -> Finding:
    """The fault of loading `parts` while some aircraft hold these starts. Their clock is offered if it can be kept."""
    remedy = (
        "bring every aircraft down or call it off, as `hoverlink recall` does, and upload to them all together. "
        "If a start is left from another day, clear that mission with your ground station"
    )
    last_start = timedelta(seconds=min(part.turns[-1].flight.start_s for part in parts))
    shared = set.intersection(*(set(held.clocks) for held in others))
    in_time = any(zero + last_start - others[0].now >= TIME_TO_ARM for zero in shared)
    if in_time and all(held.leaves_at - held.now <= LONGEST_WAIT for held in others):
        theirs = as_option(*shared) if len(shared) == 1 else f"the {option('start_at')} that its first upload printed"
        remedy = f"to join that service, give {theirs}. To begin anew, {remedy}"
    aircraft = about("aircraft", *(held.aircraft for held in others))
    return Finding("two-clocks", "the fleet would be on two clocks", aircraft, remedy)
