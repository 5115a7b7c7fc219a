"""An autopilot's own log as the telemetry that it would have sent, so that one recorder reads both kinds of log.

The sources are ArduPilot's LogStructure.h and AP_Logger.h, at 4.5.1 and 4.7.0, and logs of 3.3 and 3.6.
"""

import math
from collections.abc import Callable, Iterable, Iterator

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import Message
from mavlink_bridge.link.gimbal import MOUNT_TYPE, quaternion
from mavlink_bridge.logs.dataflash import Record, dataflash_records
from mavlink_bridge.logs.log_file import LogFile, NotALogError
from mavlink_bridge.mission.items import DEGREE, LOCATED_COMMANDS, Frame
from planner.progress import Progress

REBOOT_S = 5.0
"""A vehicle's clock that goes back by more than this has begun again."""

# By event: armed, and flying. A log is opened on arming and often misses that, but not the motors' start, 57.
_STATES = {10: (True, False), 11: (False, False), 18: (None, False), 28: (True, True), 57: (True, None)}
_ALOFT_M = 3.0
_SELDOM_MS = 450
_FAILSAFES = {
    5: "Radio Failsafe",
    6: "Battery Failsafe",
    8: "GCS Failsafe",
    17: "EKF Failsafe",
    20: "ADSB Failsafe",
    23: "Terrain Failsafe",
    29: "Vibration Failsafe",
    31: "Dead Reckoning Failsafe",
}
_ALARMS = {**_FAILSAFES, 9: "Fence Breached", 12: "Crash"}  # by the subsystem of an error
_OTHER_VEHICLES = ("ArduPlane", "ArduRover", "ArduSub", "APM:Plane", "APM:Rover", "AntennaTracker", "Blimp")
_GPS_EPOCH_S, _WEEK_S = 315_964_800, 604_800
_LEAP_SECONDS = ((1_483_228_800, 18), (1_435_708_800, 17), (0, 16))  # from 2017, from July 2015, and before
_LEVEL_MOUNT = (
    mav.GIMBAL_DEVICE_FLAGS_ROLL_LOCK
    | mav.GIMBAL_DEVICE_FLAGS_PITCH_LOCK
    | mav.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME
)
_STRAIGHT_DOWN_DEG = 89.9


def dataflash_messages(log: LogFile, progress: Progress) -> Iterator[Message]:
    """All are the autopilot's own, and have no sender."""
    telemetry, is_sound = _Telemetry(), False
    for name, record in dataflash_records(log, _TRANSLATIONS, progress):
        if name == "MSG" and str(record.get("Message")).startswith(_OTHER_VEHICLES):
            raise NotALogError(log.path, "is not a copter's log")
        try:
            messages = [*telemetry.tick(record), *_TRANSLATIONS[name](telemetry, record)]
        except (KeyError, OverflowError, TypeError, ValueError):
            continue  # a layout that is not known, or a value that is no number: it shows as a silence
        is_sound = True
        yield from messages
    if not is_sound:
        raise NotALogError(log.path, "holds no record of a flight")


class _Telemetry:
    def __init__(self) -> None:
        self._boot_ms = 0
        self._armed = self._flying = self._has_landed = self._has_estimate = False
        self._mode, self._roll_deg, self._capacity_mah = 0, 0.0, 0.0
        self._failsafes: set[int] = set()
        self._next_stored: int | None = None
        self._told_at_ms: dict[str, float] = {}

    def tick(self, record: Record) -> Iterator[Message]:
        # Early in 3.3, a GPS record has the vehicle's clock in T, and events have no time at all.
        now_ms = record["TimeUS"] // 1000 if "TimeUS" in record else record.get("T", record.get("TimeMS"))
        if now_ms is not None:
            if now_ms < self._boot_ms - 1000 * REBOOT_S:
                self._armed = self._flying = False
                self._failsafes.clear()
                yield mav.MAVLink_system_time_message(0, now_ms)
            self._boot_ms = now_ms

    def attitude(self, record: Record) -> Iterator[Message]:
        self._roll_deg = record["Roll"]
        angles = (math.radians(record[axis]) for axis in ("Roll", "Pitch", "Yaw"))
        yield mav.MAVLink_attitude_message(self._boot_ms, *angles, 0, 0, 0)

    def position(self, record: Record) -> Iterator[Message]:
        self._has_estimate = True
        yield from self._place(record, record["Alt"], record.get("RelHomeAlt") or record.get("RelAlt") or 0.0)

    def gnss(self, record: Record) -> Iterator[Message]:
        if record["Status"] < mav.GPS_FIX_TYPE_3D_FIX or (self._has_estimate and not self._is_due("clock")):
            return
        week, week_ms = (record["GWk"], record["GMS"]) if "GWk" in record else (record["Week"], record["TimeMS"])
        if week:
            gps_s = _GPS_EPOCH_S + week * _WEEK_S + week_ms / 1000
            leap_s = next(seconds for since_s, seconds in _LEAP_SECONDS if gps_s - seconds >= since_s)
            yield mav.MAVLink_system_time_message(round((gps_s - leap_s) * 1e6), self._boot_ms)
        if not self._has_estimate and (height_m := record.get("RelAlt", record.get("RAlt"))) is not None:
            yield from self._place(record, height_m, height_m)  # the receiver's own place, at the estimated height

    def mount(self, record: Record) -> Iterator[Message]:
        if record["I"]:
            return
        roll_deg, pitch_deg, yaw_deg = record["Roll"], record["Pitch"], record["YawB"]
        if abs(pitch_deg) > _STRAIGHT_DOWN_DEG:
            # There the logged roll and yaw are noise. A roll servo cancels the body's, and missions leave the yaw at 0.
            roll_deg, yaw_deg = -self._roll_deg, 0.0
        turn = quaternion(*map(math.radians, (roll_deg, pitch_deg, yaw_deg)))
        yield mav.MAVLink_gimbal_device_attitude_status_message(0, 0, self._boot_ms, _LEVEL_MOUNT, turn, 0, 0, 0, 0)

    def battery(self, record: Record) -> Iterator[Message]:
        if record.get("Inst") or record.get("Instance") or not self._is_due("battery"):
            return
        unit = 0.01 if isinstance(record["Volt"], int) else 1.0  # 3.3 has whole hundredths
        left_percent = record.get("RemPct", -1)
        if "RemPct" not in record and self._capacity_mah > 0:
            left_percent = max(100 * (1 - record["CurrTot"] / self._capacity_mah), 0)
        millivolts, centiamperes = round(1000 * unit * record["Volt"]), round(100 * unit * record["Curr"])
        yield mav.MAVLink_sys_status_message(0, 0, 0, 0, millivolts, centiamperes, left_percent, *[0] * 6)

    def event(self, record: Record) -> Iterator[Message]:
        if record["Id"] in _STATES:
            armed, flying = _STATES[record["Id"]]
            self._armed = self._armed if armed is None else armed
            self._flying = self._flying if flying is None else flying
            self._has_landed |= not (armed or flying)
            yield self._heartbeat()

    def mode(self, record: Record) -> Iterator[Message]:
        self._mode = record["ModeNum"]
        yield self._heartbeat()

    def error(self, record: Record) -> Iterator[Message]:
        subsystem = record["Subsys"]
        self._failsafes.discard(subsystem)
        if record["ECode"] and subsystem in _ALARMS:
            self._failsafes |= {subsystem} & _FAILSAFES.keys()
            yield _text(_ALARMS[subsystem])
        yield self._heartbeat()

    def text(self, record: Record) -> Iterator[Message]:
        if record["Message"] == "New mission":
            self._next_stored = 0
        yield _text(str(record["Message"]))

    def parameter(self, record: Record) -> Iterator[Message]:
        name, value = str(record["Name"]), float(record["Value"])
        if name == "BATT_CAPACITY":
            self._capacity_mah = value
        elif name == MOUNT_TYPE or name.startswith("SIM_"):
            yield mav.MAVLink_param_value_message(name.encode(), value, mav.MAV_PARAM_TYPE_REAL32, 0, 0)

    def command(self, record: Record) -> Iterator[Message]:
        """The stored mission is listed after "New mission". Until 4.5, an item that is begun has the same record."""
        number, command = record["CNum"], record["CId"]
        if number != self._next_stored:
            yield from self.begun(record)
            return
        self._next_stored = number + 1 if number + 1 < record["CTot"] else None
        if number == 0:
            yield mav.MAVLink_mission_count_message(0, 0, record["CTot"])
        frame = record.get("Frame", Frame.ABOVE_HOME if command in LOCATED_COMMANDS else Frame.NONE)
        values = (record[f"Prm{each}"] for each in (1, 2, 3, 4))
        x, y = round(record["Lat"] * DEGREE), round(record["Lng"] * DEGREE)
        yield mav.MAVLink_mission_item_int_message(0, 0, number, frame, command, 0, 1, *values, x, y, record["Alt"])

    def begun(self, record: Record) -> Iterator[Message]:
        if record["CId"] <= mav.MAV_CMD_NAV_LAST:
            yield mav.MAVLink_mission_current_message(record["CNum"])

    def _is_due(self, what: str) -> bool:
        """What changes slowly is passed on seldom, since a long log is mostly spent on making messages."""
        if abs(self._boot_ms - self._told_at_ms.get(what, math.inf)) < _SELDOM_MS:
            return False
        self._told_at_ms[what] = self._boot_ms
        return True

    def _place(self, record: Record, alt_m: float, height_m: float) -> Iterator[Message]:
        if height_m > _ALOFT_M and not self._flying and not self._has_landed:  # the log lacks its take-off
            self._armed = self._flying = True
            yield self._heartbeat()
        where = round(record["Lat"] * DEGREE), round(record["Lng"] * DEGREE), round(1000 * alt_m)
        yield mav.MAVLink_global_position_int_message(self._boot_ms, *where, round(1000 * height_m), 0, 0, 0, 0)

    def _heartbeat(self) -> Message:
        flags = mav.MAV_MODE_FLAG_SAFETY_ARMED if self._armed else 0
        state = mav.MAV_STATE_ACTIVE if self._flying else mav.MAV_STATE_STANDBY
        state = mav.MAV_STATE_CRITICAL if self._failsafes else state
        copter = mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_ARDUPILOTMEGA
        return mav.MAVLink_heartbeat_message(*copter, flags, self._mode, state, 3)


def _text(text: str) -> Message:
    return mav.MAVLink_statustext_message(mav.MAV_SEVERITY_INFO, text.encode())


_TRANSLATIONS: dict[str, Callable[[_Telemetry, Record], Iterable[Message]]] = {
    "ATT": _Telemetry.attitude,
    "BAT": _Telemetry.battery,
    "CMD": _Telemetry.command,
    "CURR": _Telemetry.battery,
    "ERR": _Telemetry.error,
    "EV": _Telemetry.event,
    "GPS": _Telemetry.gnss,
    "MISE": _Telemetry.begun,
    "MNT": _Telemetry.mount,
    "MODE": _Telemetry.mode,
    "MSG": _Telemetry.text,
    "PARM": _Telemetry.parameter,
    "POS": _Telemetry.position,
}
