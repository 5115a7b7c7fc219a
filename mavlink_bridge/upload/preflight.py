"""Whether a vehicle is fit for its part in a plan: ask it, and put its answers through every check."""

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link import queries
from mavlink_bridge.link.home_height import is_flying
from mavlink_bridge.link.peer import Peer
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.upload.checks.auto_mode import check_auto_mode
from mavlink_bridge.upload.checks.clock import check_clock
from mavlink_bridge.upload.checks.failsafes import MODE_SWITCH, check_failsafes
from mavlink_bridge.upload.checks.fences import check_fences
from mavlink_bridge.upload.checks.gimbal import check_gimbal
from mavlink_bridge.upload.checks.inspection import AUX_SWITCHES, Assignment, Inspection, Preflight, Reported
from mavlink_bridge.upload.checks.pace import FINER_TIMING, SPEEDS, check_pace
from mavlink_bridge.upload.checks.place import check_place
from mavlink_bridge.upload.checks.sensors import SENSORS, check_barometer, check_battery
from mavlink_bridge.upload.way_home import MORE_BATTERIES, STOCK_WAY_HOME
from planner.findings import about

_COPTERS = {2, 3, 4, 13, 14, 15, 29, 35, 43}  # the MAV_TYPEs of ArduCopter's frames
_RUNS_THE_MISSION = (mavlink.COPTER_MODE_AUTO, mavlink.COPTER_MODE_AUTO_RTL)
_LEAVE_AUTO = "once it is disarmed, switch it to Loiter"
_PARAMETERS = (
    *(*SPEEDS, *FINER_TIMING, "ATC_SLEW_YAW"),
    *(*STOCK_WAY_HOME, *MORE_BATTERIES, "FS_EKF_ACTION", *MODE_SWITCH, *AUX_SWITCHES),
    *("MNT1_TYPE", "MNT1_PITCH_MIN", "MNT1_PITCH_MAX", "AUTO_OPTIONS", "MIS_RESTART", "MIS_OPTIONS"),
    *("RTL_ALT", "RTL_CONE_SLOPE", "RTL_ALT_TYPE", "RTL_CLIMB_MIN", "RTL_ALT_FINAL", "RTL_LOIT_TIME", "RTL_SPEED"),
    *("FENCE_ENABLE", "FENCE_TYPE", "FENCE_MARGIN", "FENCE_ALT_MAX", "FENCE_ALT_MIN", "FENCE_RADIUS"),
    *(*SENSORS, "MNT1_OPTIONS"),
    *("RALLY_TOTAL", "WVANE_ENABLE", "OA_TYPE", "AVD_ENABLE"),
    *("FENCE_AUTOENABLE", "FENCE_ALT_MAX_TP", "FENCE_ALT_MIN_TP"),
)


def check_state(peer: Peer, *, needs_copter: bool) -> Preflight:
    """What its heartbeat tells."""
    found, vehicle = Preflight(), about("vehicle", peer.system)
    if not peer.is_ardupilot:
        found.fault("not-ardupilot", "it does not run ArduPilot, so it would fly the home row as a waypoint", vehicle)
    if needs_copter and peer.heartbeat.type not in _COPTERS:
        found.fault("not-a-copter", f"it is not a copter (its MAV_TYPE is {peer.heartbeat.type})", vehicle)
    if is_flying(peer.heartbeat):
        found.fault("armed", "it is armed, and may be in the air", vehicle, "upload once it has landed and disarmed")
        return found
    if peer.armed:
        found.fault("armed", "it is armed", vehicle, "disarm it first, which calls off any start that it waits for")
    if _is_arducopter(peer) and peer.heartbeat.custom_mode in _RUNS_THE_MISSION:
        found.fault("in-auto", "it is in Auto, so it would keep its old take-off", vehicle, _LEAVE_AUTO)
    return found


def check_vehicle(
    peer: Peer, part: Assignment, mission: Mission, held_fence: tuple[Item, ...], others: queries.Clock | None = None
) -> Preflight:
    """Check a vehicle before `mission` is sent. `others` is the clock of one that has its start time already."""
    if not _is_arducopter(peer):
        return check_state(peer, needs_copter=True)
    vehicle = Reported(
        parameters=queries.read_parameters(peer, _parameters_for(part)),
        position=queries.read_position(peer),
        home=queries.read_home_row(peer),
        current_item=queries.read_current_item(peer),
        fence=held_fence,
        clock=queries.read_clock(peer) if part.start_at else None,
    )
    # Those can take a while on a bad link, so its mode, and whether it is armed, are looked at last.
    seen = Inspection(part, mission, vehicle, check_state(peer, needs_copter=True))
    check_place(seen)
    check_gimbal(seen)
    check_auto_mode(seen)
    check_pace(seen)
    check_failsafes(seen)
    check_battery(seen)
    check_barometer(seen)
    check_fences(seen)
    check_clock(seen, others)
    return seen.found


def _is_arducopter(peer: Peer) -> bool:
    return peer.is_ardupilot and peer.heartbeat.type in _COPTERS


def _parameters_for(part: Assignment) -> list[str]:
    """No more than the checks need, since a radio is slow, and slowest over a name that the vehicle lacks."""
    names = list(_PARAMETERS)
    if part.start_at:
        names += ["DISARM_DELAY", "BRD_RTC_TYPES", "SIM_SPEEDUP"]
    return names
