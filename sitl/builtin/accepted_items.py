"""What ArduCopter 4.5 keeps of a mission or fence item, and which items it refuses."""

import math
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mav


class Stored(NamedTuple):
    """The fields of MISSION_ITEM_INT that matter."""

    command: int
    frame: int = 0
    param1: float = 0
    param2: float = 0
    param3: float = 0
    param4: float = 0
    x: int = 0
    y: int = 0
    z: float = 0


class RefusalError(Exception):
    """Carries the MAV_MISSION_RESULT that the vehicle answers with."""


# A letter for each of param 1 to 4, x, y and z: kept as a (f)loat, a whole (i)nteger, (u)nsigned in 16 bits, only its
# (s)ign, a (b)oolean, or dropped. "@" stands for a location in the last three.
_KEPT = {
    mav.MAV_CMD_NAV_WAYPOINT: "u---@",
    mav.MAV_CMD_NAV_LOITER_UNLIM: "--i-@",
    mav.MAV_CMD_NAV_LOITER_TURNS: "i-ib@",
    mav.MAV_CMD_NAV_LOITER_TIME: "u-sb@",
    mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: "",
    mav.MAV_CMD_NAV_LAND: "u--s@",
    mav.MAV_CMD_NAV_TAKEOFF: "u---@",
    mav.MAV_CMD_NAV_LOITER_TO_ALT: "-i-b@",
    mav.MAV_CMD_NAV_SPLINE_WAYPOINT: "u---@",
    mav.MAV_CMD_NAV_VTOL_TAKEOFF: "----@",
    mav.MAV_CMD_NAV_VTOL_LAND: "u---@",
    mav.MAV_CMD_NAV_GUIDED_ENABLE: "u---@",
    mav.MAV_CMD_NAV_DELAY: "fiii",
    mav.MAV_CMD_CONDITION_DELAY: "f",
    mav.MAV_CMD_CONDITION_DISTANCE: "f",
    mav.MAV_CMD_CONDITION_YAW: "ffii",
    mav.MAV_CMD_DO_JUMP: "ui",
    mav.MAV_CMD_DO_CHANGE_SPEED: "iff",
    mav.MAV_CMD_DO_SET_HOME: "u---@",
    mav.MAV_CMD_DO_SET_RELAY: "ii",
    mav.MAV_CMD_DO_REPEAT_RELAY: "iif",
    mav.MAV_CMD_DO_SET_SERVO: "iu",
    mav.MAV_CMD_DO_REPEAT_SERVO: "iuif",
    mav.MAV_CMD_DO_LAND_START: "----@",
    mav.MAV_CMD_DO_SET_ROI: "u---@",
    mav.MAV_CMD_DO_DIGICAM_CONFIGURE: "iiiiiif",
    mav.MAV_CMD_DO_DIGICAM_CONTROL: "iiiiii",
    mav.MAV_CMD_DO_MOUNT_CONTROL: "fff",
    mav.MAV_CMD_DO_SET_CAM_TRIGG_DIST: "f-i",
    mav.MAV_CMD_DO_FENCE_ENABLE: "u",
    mav.MAV_CMD_DO_PARACHUTE: "u",
    mav.MAV_CMD_DO_GRIPPER: "ii",
    mav.MAV_CMD_DO_AUX_FUNCTION: "ui",
    mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW: "iiiii-i",
    mav.MAV_CMD_IMAGE_START_CAPTURE: "ifuu",
    mav.MAV_CMD_IMAGE_STOP_CAPTURE: "u",
    mav.MAV_CMD_SET_CAMERA_ZOOM: "if",
    mav.MAV_CMD_SET_CAMERA_FOCUS: "if",
    mav.MAV_CMD_VIDEO_START_CAPTURE: "i",
    mav.MAV_CMD_VIDEO_STOP_CAPTURE: "i",
}
_NAN_YAW_ALLOWED = {
    mav.MAV_CMD_NAV_WAYPOINT,
    mav.MAV_CMD_NAV_LAND,
    mav.MAV_CMD_NAV_TAKEOFF,
    mav.MAV_CMD_NAV_VTOL_TAKEOFF,
    mav.MAV_CMD_NAV_VTOL_LAND,
}
_FRAMES = {0: 0, 2: 0, 5: 0, 3: 3, 6: 3, 10: 10, 11: 10}  # above sea level, home and terrain, by any of their names
_MAX_ALT_M = 83_000
POLYGONS = (mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION, mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION)
CIRCLES = (mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION)


def stored_mission_item(sent: Stored) -> Stored:
    for index, value in enumerate(sent[2:6]):
        if math.isinf(value) or (math.isnan(value) and not (index == 3 and sent.command in _NAN_YAW_ALLOWED)):
            raise RefusalError(mav.MAV_MISSION_INVALID_PARAM1 + index)
    if sent.command not in _KEPT:
        raise RefusalError(mav.MAV_MISSION_UNSUPPORTED)
    letters = _KEPT[sent.command]
    p1, p2, p3, p4, x, y, z = map(_kept, letters.ljust(7, "-"), sent[2:])
    if not letters.endswith("@"):
        return Stored(sent.command, 0, p1, p2, p3, p4, int(x), int(y), z)
    for fits, result in (
        (abs(sent.x) <= 90e7, mav.MAV_MISSION_INVALID_PARAM5_X),
        (abs(sent.y) <= 180e7, mav.MAV_MISSION_INVALID_PARAM6_Y),
        (abs(sent.z) < _MAX_ALT_M, mav.MAV_MISSION_INVALID_PARAM7),
        (sent.frame in _FRAMES, mav.MAV_MISSION_UNSUPPORTED_FRAME),
    ):
        if not fits:
            raise RefusalError(result)
    alt_m = math.trunc(round(sent.z * 100, 3)) / 100
    return Stored(sent.command, _FRAMES[sent.frame], p1, p2, p3, p4, sent.x, sent.y, alt_m)


def stored_fence_item(sent: Stored) -> Stored:
    if sent.frame not in _FRAMES or sent.frame == mav.MAV_FRAME_MISSION:
        raise RefusalError(mav.MAV_MISSION_UNSUPPORTED_FRAME)
    if sent.command not in (*POLYGONS, *CIRCLES, mav.MAV_CMD_NAV_FENCE_RETURN_POINT):
        raise RefusalError(mav.MAV_MISSION_UNSUPPORTED)
    size = _kept("i" if sent.command in POLYGONS else "f" if sent.command in CIRCLES else "-", sent.param1)
    return Stored(sent.command, param1=size, x=sent.x, y=sent.y)


def fence_shapes(items: list[Stored]) -> list[list[Stored]]:
    """The items of each polygon, circle or return point."""
    shapes, start = [], 0
    while start < len(items):
        first = items[start]
        count = int(first.param1) if first.command in POLYGONS else 1
        shape = [item for item in items[start : start + count] if item[:3] == first[:3]]
        if first.command in POLYGONS and not 3 <= count == len(shape):
            raise RefusalError(mav.MAV_MISSION_ERROR)
        shapes.append(shape)
        start += count
    return shapes


def _kept(letter: str, value: float) -> float:
    whole = math.trunc(value) if math.isfinite(value) else 0
    ways = {"f": value, "i": whole, "u": whole % 65_536, "s": -1 if value < 0 else 1, "b": int(value > 0)}
    return ways.get(letter, 0)
