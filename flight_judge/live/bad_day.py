"""Alerts for an aircraft that is in a failsafe or off its mission, with what its pilot should do.

After a return has begun, Auto flies straight to its current item through whatever lies between. No advice leads there.
"""

from collections.abc import Iterator

from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.recording import mode_name
from mavlink_bridge.link.incidents import IN_FAILSAFE, RETURN_MODES, Cause
from mavlink_bridge.link.monitor import Telemetry
from planner.findings import Finding

NEVER_EXCUSED = ("disarmed-in-auto", "landed-away")
"""The codes that are alerts even for an aircraft that is not due in the air."""
_NEVER_AUTO = "never switch it back to Auto"
# ArduCopter 4.5 forgets the corner that it was making for when it leaves SmartRTL, and would then cut that off.
_BY_HAND = "have its pilot fly it home along its route"
_FAILSAFES = {
    # What happened, and what to do about it in the air.
    Cause.TRANSMITTER: ("lost its transmitter", "check that transmitter and its antenna"),
    Cause.GROUND_STATION: ("lost its ground station", "check that station and its radio"),
    Cause.BATTERY: ("ran low on battery", "keep people from under its route"),
    Cause.FENCE: ("breached its fence", "find out why before the next flight"),
    Cause.POSITION: (
        "lost its position (GNSS or EKF)",
        "it drifts with the wind, so clear the ground downwind, or have its pilot fly it home in AltHold",
    ),
}


def failsafe_alerts(heard: Telemetry, turn_back: str) -> Iterator[Finding]:
    """`turn_back` is how to end its flight early, if there is any point in that."""
    causes = heard.incidents.causes
    carries_on = heard.flying and heard.heartbeat.custom_mode == mav.COPTER_MODE_AUTO
    for cause in causes:
        what, cure = _FAILSAFES[cause]
        if cause in (Cause.BATTERY, Cause.FENCE):
            cure = turn_back or cure
        text = f"{what}, and goes on in Auto" if carries_on else what
        yield Finding(f"failsafe-{cause}", text, remedy=cure if heard.flying else "do not fly it until that is cured")
    if not causes and heard.heartbeat.system_status in IN_FAILSAFE:
        text = "is in a failsafe, and was not heard to say which"
        yield Finding("failsafe", text, remedy="check its link to its ground station, which no other message shows")
    if heard.incidents.disarmed_in_auto:
        text = "was disarmed in Auto on its pad, and may leave at once if it is armed again"
        yield Finding("disarmed-in-auto", text, remedy="do not arm it: switch it to Loiter, and upload again")


def mode_alerts(heard: Telemetry, away_m: float | None) -> Iterator[Finding]:
    """`away_m` is its distance from its pad on the level, or None if it is over that or on it."""
    mode, away = heard.heartbeat.custom_mode, f"{away_m or 0:.0f} m from its pad"
    if not heard.flying:
        if heard.incidents.flew and away_m is not None:
            yield Finding("landed-away", f"has landed {away}", remedy="keep people from it, and unplug it")
    elif mode == mav.COPTER_MODE_AUTO:
        if heard.incidents.turned_back:
            text = "was switched back to Auto after it turned back, and flies a straight line THAT NOBODY CHECKED"
            yield Finding("back-in-auto", text, remedy=f"stop it NOW with Brake, and {_BY_HAND}")
    elif mode == mav.COPTER_MODE_SMART_RTL:
        yield Finding("returning", "is retracing its route, in SmartRTL", remedy=f"let it land, and {_NEVER_AUTO}")
    elif mode in RETURN_MODES:
        text = f"is in {mode_name(mode)}, and flies STRAIGHT home, outside its own airspace"
        cure = f"have its pilot ready to steer it round aircraft and buildings, and {_NEVER_AUTO}"
        yield Finding("straight-return", text, remedy=cure)
    elif mode == mav.COPTER_MODE_LAND and away_m is not None:
        cure = f"clear the ground under it, and {_NEVER_AUTO}"
        yield Finding("landing-away", f"is LANDING where it is, {away}", remedy=cure)
    elif mode == mav.COPTER_MODE_LAND:
        yield Finding("left-auto", "is landing outside its mission", remedy=f"let it land, and {_NEVER_AUTO}")
    else:
        cure = f"{_BY_HAND if heard.incidents.turned_back else 'bring it home by SmartRTL'}, and {_NEVER_AUTO}"
        if mode == mav.COPTER_MODE_BRAKE and not heard.incidents.turned_back:
            cure = "SmartRTL brings it home"  # a pause leaves it on its leg
        yield Finding("left-auto", f"is flying in {mode_name(mode)}, not its mission", remedy=cure)
