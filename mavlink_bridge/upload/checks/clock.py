"""A vehicle that is to start on the clock must know the time, stay armed, and have time to be armed.

The source is AP_RTC.cpp, and ModeAuto::do_nav_delay, which does not wait at all if the vehicle has no time.
"""

from datetime import datetime, timedelta

from mavlink_bridge.link.queries import Clock
from mavlink_bridge.upload.checks.inspection import Assignment, Inspection
from planner.plan import Plan
from planner.wording import option

TIME_TO_ARM = timedelta(minutes=1)
LONGEST_WAIT = timedelta(hours=12)  # the mission holds no date, so a time of day must be plainly ahead or behind
LEAST_TOLERANCE_BY_HAND_S = 3
_AGREE_S = 2.0  # a slow radio's delay is within this
_FAR_APART_S = 300.0
_GNSS = 1  # a bit of BRD_RTC_TYPES


def needs_the_clock(plan: Plan) -> bool:
    """Whether its starts must be more punctual than a crew can be."""
    return len(plan.rota) > 1 and plan.settings.mission.start_tolerance_s < LEAST_TOLERANCE_BY_HAND_S


def check_clock(seen: Inspection, others: Clock | None) -> None:
    """`others` is the clock of a vehicle that has been given its time already."""
    leaves_at, clock = seen.part.leaves_at, seen.vehicle.clock
    if leaves_at is None:
        return
    if seen.value("DISARM_DELAY", vital=True):
        seen.needs("DISARM_DELAY", 0, "so it disarms itself while it waits for its time")
    sources = seen.value("BRD_RTC_TYPES", vital=True)
    if sources is not None and not int(sources) & _GNSS:
        seen.needs("BRD_RTC_TYPES", int(sources) | _GNSS, "so after a restart it may have no time, and would not wait")
    if clock is None:
        seen.say("no-time", "it has no time, so it would take off as soon as it is in Auto", "wait for a GNSS fix")
        return
    seen.found.clock = clock
    _check_wait(seen, leaves_at, clock)
    _compare_clocks(seen, clock, others, from_gnss=sources == _GNSS)


def _check_wait(seen: Inspection, leaves_at: datetime, clock: Clock) -> None:
    times = f"it is to leave at {leaves_at:%Y-%m-%d %H:%M:%S} UTC and its clock reads {clock.time:%Y-%m-%d %H:%M:%S}"
    if leaves_at - clock.time < TIME_TO_ARM:
        seen.say(
            "no-time-to-arm", f"{times}, which leaves no time to arm it", _cure_for_lateness(seen.part, clock.time)
        )
    elif leaves_at - clock.time > LONGEST_WAIT:
        seen.say("start-too-far", f"{times}, and a mission holds no date", "upload it within 12 hours of its start")


def _cure_for_lateness(part: Assignment, now: datetime) -> str:
    """Once the clock runs, other aircraft may be flying by it, and it cannot be moved."""
    anew = f"give the whole fleet a later {option('start_at')}"
    if not part.start_at or now < part.start_at:
        return anew
    if part.own_airspace and part.start_at == part.recorded:
        return f"give it a time of its own, with {option('sortie', part.sortie.id)} {option('start_at', '+5min')}"
    earliest_s = (now + TIME_TO_ARM - part.start_at).total_seconds()
    later = next((each for each in part.turns if each.flight.start_s >= earliest_s), None)
    then = f"can next fly {option('sortie', later.id)}" if later else "has no later sortie"
    return (
        f"do not launch {part.sortie.name} late. Unless it has been flown, station {part.sortie.station} goes "
        f"without it. This aircraft {then}. Only with every aircraft on the ground can you {anew}"
    )


def _compare_clocks(seen: Inspection, clock: Clock, others: Clock | None, *, from_gnss: bool) -> None:
    """A clock that only GNSS can set is likelier to be right than a laptop's. Simulators each keep their own time."""
    speedup = seen.option("SIM_SPEEDUP")
    if abs(clock.ahead_s) > _AGREE_S:
        doubtful = not from_gnss or abs(clock.ahead_s) > _FAR_APART_S
        side = "ahead of" if clock.ahead_s > 0 else "behind"
        text = f"its clock is {abs(clock.ahead_s):,.0f} s {side} this computer's, and it leaves by its own"
        remedy = "set whichever is wrong, so that nobody is near it when it leaves"
        seen.say("clock-off", text, remedy, stops=doubtful and speedup <= 1)
    if others and (apart_s := abs(clock.ahead_s - others.ahead_s)) > _AGREE_S:
        text = f"its clock is {apart_s:,.0f} s from another vehicle's, so they would not keep apart"
        seen.say("clocks-differ", text, "restart both under open sky", stops=not speedup)
