"""The telemetry messages that the built-in copter can send."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.gimbal import quaternion
from mavlink_bridge.logs.tlog import BUILTIN_SIGNATURE
from sitl.builtin.body import Body
from sitl.builtin.failsafes import Failsafes
from sitl.builtin.fence import FenceWatch
from sitl.builtin.pilot import Pilot

_IMITATED_VERSION = 4 << 24 | 5 << 16
_CAPABILITIES = (
    mav.MAV_PROTOCOL_CAPABILITY_MISSION_FLOAT
    | mav.MAV_PROTOCOL_CAPABILITY_MISSION_INT
    | mav.MAV_PROTOCOL_CAPABILITY_COMMAND_INT
    | mav.MAV_PROTOCOL_CAPABILITY_MAVLINK2
    | mav.MAV_PROTOCOL_CAPABILITY_MISSION_FENCE
)
STREAMED = (
    mav.MAVLINK_MSG_ID_SYS_STATUS,
    mav.MAVLINK_MSG_ID_SYSTEM_TIME,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT,
    mav.MAVLINK_MSG_ID_ATTITUDE,
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mav.MAVLINK_MSG_ID_MISSION_CURRENT,
    mav.MAVLINK_MSG_ID_VFR_HUD,
    mav.MAVLINK_MSG_ID_FENCE_STATUS,
    mav.MAVLINK_MSG_ID_SIMSTATE,
    mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT,
    mav.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS,
)
"""What a ground station gets when it asks for the data streams."""


@dataclass(frozen=True)
class Reports:
    body: Body
    pilot: Pilot
    fence: FenceWatch
    failsafes: Failsafes
    parameters: Mapping[str, float]

    def make(self, message_id: int) -> Any | None:
        """The message as it is now, or None if this vehicle has no such thing to report."""
        fields = self._motion(message_id) or self._state(message_id) or self._gimbal(message_id)
        return mav.mavlink_map[message_id](*fields) if fields else None

    def _motion(self, message_id: int) -> tuple[Any, ...] | None:
        body, now_ms = self.body, round(self.body.time_s * 1000)
        north, east, up = body.velocity
        place, truth = body.place(), body.true_place()
        true_spot = round(truth.lat * 1e7), round(truth.lon * 1e7)
        lat, lon, alt_mm = round(place.lat * 1e7), round(place.lon * 1e7), round(place.alt_m * 1000)
        match message_id:
            case mav.MAVLINK_MSG_ID_ATTITUDE:
                return now_ms, *body.attitude_rad(), 0, 0, 0
            case mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT:
                velocity = (min(max(round(part * 100), -32_000), 32_000) for part in (north, east, -up))
                return now_ms, lat, lon, alt_mm, round(body.position[2] * 1000), *velocity, int(body.heading_deg * 100)
            case mav.MAVLINK_MSG_ID_SIM_STATE:
                attitude, where = body.true_attitude_rad(), (truth.lat, truth.lon, truth.alt_m)
                return *quaternion(*attitude), *attitude, *[0] * 6, *where, 0, 0, north, east, -up, *true_spot
            case mav.MAVLINK_MSG_ID_SIMSTATE:
                return *body.true_attitude_rad(), *[0] * 6, *true_spot
            case mav.MAVLINK_MSG_ID_GPS_RAW_INT:
                return now_ms * 1000, mav.GPS_FIX_TYPE_3D_FIX, lat, lon, alt_mm, 100, 100, 65_535, 65_535, 12
            case mav.MAVLINK_MSG_ID_VFR_HUD:
                speed = math.hypot(north, east)
                return speed, speed, int(body.heading_deg), 0 if body.landed else 40, place.alt_m, up
        return None

    def _state(self, message_id: int) -> tuple[Any, ...] | None:
        pilot, pad = self.pilot, self.body.pad
        match message_id:
            case mav.MAVLINK_MSG_ID_HEARTBEAT:
                flags = mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
                if pilot.armed:
                    flags |= mav.MAV_MODE_FLAG_SAFETY_ARMED
                state = mav.MAV_STATE_STANDBY if self.body.landed else mav.MAV_STATE_ACTIVE
                if self.failsafes.active:
                    state = mav.MAV_STATE_CRITICAL
                return mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_ARDUPILOTMEGA, flags, pilot.mode, state, 3
            case mav.MAVLINK_MSG_ID_SYS_STATUS:
                return self._health()
            case mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT:
                return 0x33F, 0, 0, 0, 0, 0  # every estimate is good
            case mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE:
                return 0, self._landed_state()
            case mav.MAVLINK_MSG_ID_SYSTEM_TIME:
                return round(self.body.unix_time_s * 1e6), round(self.body.time_s * 1000)
            case mav.MAVLINK_MSG_ID_MISSION_CURRENT:
                return (pilot.seq,)
            case mav.MAVLINK_MSG_ID_FENCE_STATUS if self.parameters["FENCE_ENABLE"]:
                return bool(self.fence.breach), self.fence.count, self.fence.breach, 0
            case mav.MAVLINK_MSG_ID_HOME_POSITION:
                where = round(pad.lat * 1e7), round(pad.lon * 1e7), round(pad.alt_m * 1000)
                return *where, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0
            case mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION:
                return _CAPABILITIES, _IMITATED_VERSION, 0, 0, 0, list(BUILTIN_SIGNATURE), [0] * 8, [0] * 8, 0, 0, 0
        return None

    def _health(self) -> tuple[int, ...]:
        sensors = (
            mav.MAV_SYS_STATUS_SENSOR_GPS | mav.MAV_SYS_STATUS_PREARM_CHECK | mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
        )
        millivolts, failed = 65_535, 0
        if self.parameters["BATT_MONITOR"]:
            sensors |= mav.MAV_SYS_STATUS_SENSOR_BATTERY
            millivolts = min(max(round(1000 * self.parameters["SIM_BATT_VOLTAGE"]), 0), 65_535)
        if "Radio" in self.failsafes.active:
            failed |= mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
        if self.failsafes.battery_is_low:
            failed |= mav.MAV_SYS_STATUS_SENSOR_BATTERY
        return sensors, sensors, sensors & ~failed, 0, millivolts, -1, -1, *[0] * 6

    def _landed_state(self) -> int:
        if self.body.landed:
            return int(mav.MAV_LANDED_STATE_ON_GROUND)
        if self.pilot.is_landing:
            return int(mav.MAV_LANDED_STATE_LANDING)
        return int(mav.MAV_LANDED_STATE_TAKEOFF if self.pilot.is_taking_off else mav.MAV_LANDED_STATE_IN_AIR)

    def _gimbal(self, message_id: int) -> tuple[Any, ...] | None:
        now_ms = round(self.body.time_s * 1000)
        match message_id if self.parameters["MNT1_TYPE"] else None:
            case mav.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS:
                flags = mav.GIMBAL_DEVICE_FLAGS_ROLL_LOCK | mav.GIMBAL_DEVICE_FLAGS_PITCH_LOCK
                turn, unknown = quaternion(0, *self.body.gimbal_rad()), math.nan
                return 0, 0, now_ms, flags, turn, unknown, unknown, unknown, 0, unknown, unknown, 1
            case mav.MAVLINK_MSG_ID_GIMBAL_MANAGER_INFORMATION:
                axes = mav.GIMBAL_MANAGER_CAP_FLAGS_HAS_PITCH_AXIS | mav.GIMBAL_MANAGER_CAP_FLAGS_HAS_YAW_AXIS
                limits_deg = -30, 30, self.parameters["MNT1_PITCH_MIN"], self.parameters["MNT1_PITCH_MAX"], -180, 180
                return now_ms, axes, 1, *map(math.radians, limits_deg)
        return None
