"""The Auto mode must begin the mission at its first item, leave when it is told, and keep to the route and the aim."""

from mavlink_bridge.upload.checks.inspection import Inspection
from mavlink_bridge.upload.parameters import ARM_IN_AUTO, IGNORE_YAW_STICK, TAKE_OFF_UNTHROTTLED, WEATHERVANE

_CLEAR_ON_REBOOT = 1  # a bit of MIS_OPTIONS


def check_auto_mode(seen: Inspection) -> None:
    _check_first_item(seen)
    _check_options(seen)
    if seen.value("MIS_RESTART"):
        seen.needs("MIS_RESTART", 0, "so after any pause it would fly the mission from the top, on an unchecked line")
    if (options := int(seen.option("MIS_OPTIONS"))) & _CLEAR_ON_REBOOT:
        seen.needs("MIS_OPTIONS", options - _CLEAR_ON_REBOOT, "so a change of battery erases the mission", stops=False)
    for name, what in (("OA_TYPE", "obstacles and fences"), ("AVD_ENABLE", "other aircraft")):
        if seen.option(name):
            seen.remark(name, f"so it may leave its route to avoid {what}, and lose its separation", "keep it in sight")


def _check_first_item(seen: Inspection) -> None:
    """An upload leaves the autopilot's place in the mission as it was."""
    number = seen.vehicle.current_item
    if number is None:
        seen.say("item-unread", "it did not say which mission item it would begin with", stops=bool(seen.part.start_at))
    elif number > 1:
        text = f"it would begin the mission at item {number}, and skip what comes before"
        seen.say("skips-items", text, "restart the autopilot, or set its current item to 1")


def _check_options(seen: Inspection) -> None:
    timed = bool(seen.part.start_at)
    if (value := seen.value("AUTO_OPTIONS", vital=timed)) is None:
        return
    options = int(value)
    problems: list[tuple[int, str, bool]] = []  # the bit to turn over, why, and whether it stops the upload
    if options & WEATHERVANE and seen.option("WVANE_ENABLE") > 0:
        problems.append((WEATHERVANE, "so it turns into the wind and away from its users", True))
    if not options & IGNORE_YAW_STICK:
        problems.append((IGNORE_YAW_STICK, "so a touch of the yaw stick turns the beam away", False))
    if not options & TAKE_OFF_UNTHROTTLED:
        problems.append((TAKE_OFF_UNTHROTTLED, "so in Auto it does not take off until the throttle is raised", timed))
    if options & ARM_IN_AUTO and timed:
        why = "so if a failsafe disarms it on its pad, and it is armed again after its time, it takes off at once"
        problems.append((ARM_IN_AUTO, why, not seen.part.plan.is_older))
    cured = options ^ sum(bit for bit, _, _ in problems)
    for _, why, stops in problems:
        seen.needs("AUTO_OPTIONS", cured, why, stops=stops)
