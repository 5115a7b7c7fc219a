"""The antenna must be able to point where the mission asks."""

from mavlink_bridge.mission.items import Command
from mavlink_bridge.mission.read_back import as_stored
from mavlink_bridge.upload.checks.inspection import AUX_SWITCHES, Inspection

_TILTS = (Command.DO_GIMBAL_MANAGER_PITCHYAW, Command.DO_MOUNT_CONTROL)
_LOCKED_TO_BODY = 4  # a bit of MNT1_OPTIONS, from ArduPilot 4.7
_PITCH_LOCK_SWITCH = 185


def check_gimbal(seen: Inspection) -> None:
    settings = seen.part.plan.settings.vehicle
    if seen.option("MNT1_TYPE"):
        _check_travel(seen)
        _check_levelling(seen)
    elif settings.pitch_min_deg == settings.pitch_max_deg:
        text = f"it has no gimbal, so its antenna must be bolted at a pitch of {settings.pitch_min_deg:g} deg"
        remedy = "in wind that leans with the body, and pointing_error_deg must allow for it"
        seen.say("bolted-antenna", text, remedy, stops=False)
    else:
        bolted = "for a bolted antenna plan again with pitch_min_deg and pitch_max_deg both at its angle"
        seen.say("no-gimbal", "it has no gimbal set up", f"set MNT1_TYPE for yours and restart it, or {bolted}")


def _check_levelling(seen: Inspection) -> None:
    """Both are meant for a pilot's own aiming, but outlast it into the mission (AP_Mount_Backend.cpp)."""
    if (options := int(seen.option("MNT1_OPTIONS"))) & _LOCKED_TO_BODY:
        seen.needs("MNT1_OPTIONS", options - _LOCKED_TO_BODY, "so in wind the beam leans with the body")
    for name in AUX_SWITCHES:
        if seen.option(name) == _PITCH_LOCK_SWITCH:
            seen.needs(name, 0, "so that switch can make the beam lean with the body", unless=", and restart it")


def _check_travel(seen: Inspection) -> None:
    """The limits are a servo's calibration, so the cure is another plan, and never other limits."""
    low, high = seen.value("MNT1_PITCH_MIN", vital=True), seen.value("MNT1_PITCH_MAX", vital=True)
    if low is None or high is None:
        return
    # Stored items, because the flight's pitch is already cut to the range in the settings.
    for pitch in (as_stored(item).p1 for item in seen.mission.items if item.command in _TILTS):
        if not low <= pitch <= high:
            text = f"its gimbal tilts from {low:g} to {high:g} deg, and the mission needs a pitch of {pitch:g}"
            remedy = f"plan again with pitch_min_deg = {low:g} and pitch_max_deg = {high:g} in the settings"
            seen.say("gimbal-travel", text, remedy)
