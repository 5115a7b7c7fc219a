"""Sorties are loaded in turn, each onto its own aircraft, and all on one clock."""

from collections.abc import Sequence
from datetime import timedelta

from mavlink_bridge.mission.timed_start import as_option
from mavlink_bridge.upload.checks.clock import LONGEST_WAIT, TIME_TO_ARM
from mavlink_bridge.upload.checks.inspection import Assignment
from mavlink_bridge.upload.held_start import HeldStart
from planner.findings import Finding, about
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


def two_clocks(parts: Sequence[Assignment], others: Sequence[HeldStart]) -> Finding:
    """The fault of loading `parts` while some aircraft hold these starts. Their clock is offered if it can be kept."""
    remedy = (
        "land or call off every aircraft (switch to Loiter, and disarm), and upload to them all together. "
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
