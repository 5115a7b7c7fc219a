"""The built-in copter's MAVLink face: bytes in, bytes out, and a clock that its owner steps."""

import io
import math
from collections.abc import Mapping
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from planner.geodesy import GeoPoint
from sitl.builtin.accepted_items import Stored
from sitl.builtin.body import Body
from sitl.builtin.failsafes import Failsafes
from sitl.builtin.fence import FenceWatch
from sitl.builtin.pilot import LAND, RTL, Pilot
from sitl.builtin.reports import STREAMED, Reports
from sitl.builtin.stock_parameters import STOCK_PARAMETERS
from sitl.builtin.storage import Storage

_ASKS_FOR = {
    mav.MAV_CMD_GET_HOME_POSITION: mav.MAVLINK_MSG_ID_HOME_POSITION,
    mav.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES: mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION,
}


class Autopilot:
    def __init__(self, sysid: int, pad: GeoPoint, parameters: Mapping[str, float]) -> None:
        self.parameters = {**STOCK_PARAMETERS, "SYSID_THISMAV": sysid}
        self.parameters |= {name: value for name, value in parameters.items() if name in STOCK_PARAMETERS}
        self._outbox = io.BytesIO()
        self._wire = mav.MAVLink(self._outbox, sysid, mav.MAV_COMP_ID_AUTOPILOT1)
        self._wire.robust_parsing = True
        self._body = Body(pad, self.parameters)
        home = Stored(mav.MAV_CMD_NAV_WAYPOINT, x=round(pad.lat * 1e7), y=round(pad.lon * 1e7), z=pad.alt_m)
        kinds = mav.MAV_MISSION_TYPE_MISSION, mav.MAV_MISSION_TYPE_FENCE
        self._stores = {kind: Storage(kind, home, self._wire.send) for kind in kinds}
        self._pilot = Pilot(self._body, self._stores[mav.MAV_MISSION_TYPE_MISSION].items, self.parameters, self._say)
        self._fence = FenceWatch(self._body, self.parameters)
        self._failsafes = Failsafes(self._body, self._pilot, self.parameters, self._say)
        self._reports = Reports(self._body, self._pilot, self._fence, self._failsafes, self.parameters)
        self._intervals_s: dict[int, float] = {mav.MAVLINK_MSG_ID_HEARTBEAT: 1.0}
        self._announced = (self._pilot.armed, self._pilot.mode)

    def receive(self, data: bytes) -> None:
        for message in self._wire.parse_buffer(data) or ():
            if message.get_type() == "HEARTBEAT" and message.get_srcSystem() == self.parameters["SYSID_MYGCS"]:
                self._failsafes.station_heard_s = self._body.time_s
            for_system, for_component = getattr(message, "target_system", None), getattr(message, "target_component", 0)
            if for_system in (0, self._wire.srcSystem) and for_component in (0, self._wire.srcComponent):
                self._handle(message)

    def take_output(self) -> bytes:
        data = self._outbox.getvalue()
        self._outbox.seek(0)
        self._outbox.truncate()
        return data

    def step(self) -> None:
        body, pilot, before_s = self._body, self._pilot, self._body.time_s
        pilot.step()
        body.step()
        for store in self._stores.values():
            store.tick(body.time_s)
        if self._fence.newly_breached(self._stores[mav.MAV_MISSION_TYPE_FENCE].items) and not body.landed:
            self._failsafes.on_breach()
        self._failsafes.step()
        while pilot.reached:
            self._wire.mission_item_reached_send(pilot.reached.pop(0))
        if self._announced != (pilot.armed, pilot.mode):
            self._announced = (pilot.armed, pilot.mode)
            self._report(mav.MAVLINK_MSG_ID_HEARTBEAT)
        for message_id, interval_s in sorted(self._intervals_s.items()):
            if body.time_s // interval_s > before_s // interval_s:
                self._report(message_id)

    def _handle(self, message: Any) -> None:
        match name := message.get_type():
            case "COMMAND_LONG" | "COMMAND_INT":
                sender = message.get_srcSystem(), message.get_srcComponent()
                result = self._obey(message.command, message.param1, message.param2)
                self._wire.command_ack_send(message.command, result, 0, 0, *sender)
            case "SET_MODE":
                self._pilot.set_mode(message.custom_mode)
            case "REQUEST_DATA_STREAM":
                rate_hz = message.req_message_rate if message.start_stop else 0
                for message_id in STREAMED:
                    self._set_interval(message_id, 1 / rate_hz if rate_hz else -1)
            case "PARAM_REQUEST_LIST":
                for each in self.parameters:
                    self._send_parameter(each)
            case "PARAM_REQUEST_READ":
                self._send_parameter(dict(enumerate(self.parameters)).get(message.param_index, message.param_id))
            case "PARAM_SET" if message.param_id in self.parameters and math.isfinite(message.param_value):
                self.parameters[message.param_id] = message.param_value
                self._send_parameter(message.param_id)
            case "SETUP_SIGNING" if not self._pilot.armed:
                signing, key = self._wire.signing, bytes(message.secret_key)
                signing.secret_key, signing.sign_outgoing = key if any(key) else None, any(key)
                signing.timestamp = message.initial_timestamp
            case _ if name.startswith("MISSION_") and name != "MISSION_ACK" and hasattr(message, "mission_type"):
                if store := self._stores.get(message.mission_type):
                    store.handle(message, self._body.time_s)
                else:
                    sender = message.get_srcSystem(), message.get_srcComponent()
                    self._wire.mission_ack_send(*sender, mav.MAV_MISSION_UNSUPPORTED, message.mission_type)

    def _obey(self, command: int, first: float, second: float) -> int:
        pilot = self._pilot
        first, second = (value if math.isfinite(value) else 0 for value in (first, second))
        match command:
            case mav.MAV_CMD_COMPONENT_ARM_DISARM if first and not pilot.armed and self._is_outside_fence():
                self._say(mav.MAV_SEVERITY_CRITICAL, "Arm: vehicle outside fence")
                done = False
            case mav.MAV_CMD_COMPONENT_ARM_DISARM if first and not pilot.armed and self._failsafes.active:
                self._say(mav.MAV_SEVERITY_CRITICAL, "Arm: failsafe on")
                done = False
            case mav.MAV_CMD_COMPONENT_ARM_DISARM:
                done = pilot.arm() if first else pilot.disarm()
            case mav.MAV_CMD_DO_SET_MODE:
                done = pilot.set_mode(int(second))
            case mav.MAV_CMD_MISSION_START:
                done = pilot.start_mission()
            case mav.MAV_CMD_NAV_RETURN_TO_LAUNCH | mav.MAV_CMD_NAV_LAND:
                done = pilot.set_mode(LAND if command == mav.MAV_CMD_NAV_LAND else RTL)
            case mav.MAV_CMD_REQUEST_MESSAGE:
                done = self._report(int(first))
            case mav.MAV_CMD_SET_MESSAGE_INTERVAL:
                self._set_interval(int(first), second / 1e6)
                done = True
            case _ if command in _ASKS_FOR:
                done = self._report(_ASKS_FOR[command])
            case _:
                return int(mav.MAV_RESULT_UNSUPPORTED)
        return int(mav.MAV_RESULT_ACCEPTED if done else mav.MAV_RESULT_FAILED)

    def _is_outside_fence(self) -> bool:
        self._fence.newly_breached(self._stores[mav.MAV_MISSION_TYPE_FENCE].items)  # it may be newer than the last step
        return bool(self._fence.breach)

    def _set_interval(self, message_id: int, interval_s: float) -> None:
        if interval_s > 0:
            self._intervals_s[message_id] = interval_s
        elif message_id != mav.MAVLINK_MSG_ID_HEARTBEAT:
            self._intervals_s.pop(message_id, None)

    def _report(self, message_id: int) -> bool:
        if message := self._reports.make(message_id):
            self._wire.send(message)
        return message is not None

    def _send_parameter(self, name: str) -> None:
        if name in self.parameters:
            place = len(self.parameters), list(self.parameters).index(name)
            self._wire.param_value_send(name.encode(), self.parameters[name], mav.MAV_PARAM_TYPE_REAL32, *place)

    def _say(self, severity: int, text: str) -> None:
        self._wire.statustext_send(severity, text.encode())
