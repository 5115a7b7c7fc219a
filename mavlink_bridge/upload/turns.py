"""A rota's sorties are loaded in turn, each onto its own aircraft, and all on one clock."""

from collections.abc import Sequence
from datetime import timedelta

from mavlink_bridge.mission.timed_start import as_option
from mavlink_bridge.upload.checks.clock import TIME_TO_ARM
from mavlink_bridge.upload.checks.inspection import Assignment
from mavlink_bridge.upload.held_start import HeldStart


def out_of_turn(part: Assignment, held: HeldStart | None) -> str | None:
    """Why this sortie must not take the place of the one that a vehicle holds on the same clock."""
    if not (part.sortie and part.start_at and held and (old := held.clocks.get(part.start_at))):
        return None
    if held.stage == "pending" and old.aircraft != part.uav_id:
        return (
            f"it is UAV {old.aircraft}, with {old.name} still to fly, and {part.sortie.name} is for UAV {part.uav_id}; "
            f"write --uav {part.uav_id}=SYSID for that aircraft, or clear this one's mission if it takes its place"
        )
    for earlier in part.turns[: part.turns.index(part.sortie)]:
        leaves_at = part.start_at + timedelta(seconds=earlier.flight.start_s)
        if earlier.id == old.id and held.stage == "pending" and leaves_at > held.now:
            cure = f"load {part.sortie.name} after that one has landed"
        elif leaves_at - held.now >= TIME_TO_ARM:
            cure = f"load that one first, with --sortie {earlier.id}"
        else:
            continue
        return f"it has yet to fly {earlier.name}, at {leaves_at:%H:%M:%S} UTC; {cure}"
    return None


def way_to_one_clock(others: Sequence[HeldStart]) -> str:
    """The cure for a rota whose aircraft hold these starts, which are not on the clock of the upload."""
    shared = set.intersection(*(set(held.clocks) for held in others))
    option = as_option(*shared) if len(shared) == 1 else "the --start-at that its first upload printed"
    return (
        f"to join that service, give {option}. To begin anew, land and disarm every aircraft, and upload to them "
        "all without --sortie. If a start is left from another day, clear that mission with your ground station"
    )
