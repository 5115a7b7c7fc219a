"""Reading a vehicle's parameters, position and clock. Nothing here changes anything on it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.channel import Message
from mavlink_bridge.link.peer import Peer
from mavlink_bridge.mission.items import DEGREE
from mavlink_bridge.upload.parameters import RENAMED_IN_4_7, as_in_4_7
from planner.geodesy import GeoPoint

POSITION_WAIT_S = 15.0
_LAST_TIME_US = 2**32 * 10**6
_QUESTIONS_AT_ONCE = 6  # ArduPilot queues 20 parameter requests


class Parameters(dict[str, float]):
    """Values under the names and units of ArduPilot 4.6. One that the vehicle does not have is missing."""

    def __init__(self) -> None:
        super().__init__()
        self.renamed: set[str] = set()

    def spell(self, name: str, value: float) -> tuple[str, float]:
        """A name and value as this vehicle's firmware wants them."""
        return as_in_4_7(name, value) if name in self.renamed else (name, round(value, 6))


@dataclass(frozen=True, slots=True)
class Clock:
    """What a vehicle's clock read, and how far ahead of this computer's that was."""

    time: datetime
    ahead_s: float


def read_parameters(peer: Peer, names: Sequence[str]) -> Parameters:
    spellings = {name: [name, RENAMED_IN_4_7[name][0]] if name in RENAMED_IN_4_7 else [name] for name in names}
    meanings = {spelling: name for name in names for spelling in spellings[name]}
    questions = {
        name: [mavlink.MAVLink_param_request_read_message(*peer.target, s.encode(), -1) for s in spellings[name]]
        for name in names
    }

    def answers(message: Message) -> str | None:
        return meanings.get(message.param_id) if message.get_type() == "PARAM_VALUE" else None

    parameters = Parameters()
    for name, reply in peer.ask(questions, answers, at_once=_QUESTIONS_AT_ONCE, may_be_ignored=True).items():
        parameters[name] = reply.param_value
        if reply.param_id != name:
            parameters[name] = round(reply.param_value / RENAMED_IN_4_7[name][1], 3)
            parameters.renamed.add(name)
    return parameters


def request_message(system: int, component: int, message_id: int) -> Message:
    """Ask for one copy of a message. The rates that a ground station has set stay as they are."""
    return mavlink.MAVLink_command_long_message(
        system, component, mavlink.MAV_CMD_REQUEST_MESSAGE, 0, message_id, 0, 0, 0, 0, 0, 0
    )


def read_position(peer: Peer) -> GeoPoint | None:
    """Where the vehicle is, or None if it does not know within a few seconds."""
    return _read_place(peer, mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, ("lat", "lon", "alt"))


def read_home(peer: Peer) -> GeoPoint | None:
    """Where the vehicle took off or, on the ground, where it will: arming moves its home to where it stands."""
    if not peer.armed:
        return read_position(peer)
    return _read_place(peer, mavlink.MAVLINK_MSG_ID_HOME_POSITION, ("latitude", "longitude", "altitude"))


def read_home_row(peer: Peer) -> GeoPoint | None:
    """The home in row 0, which ArduPilot gives at once, even with no mission and no fix."""

    def answers(message: Message) -> int | None:
        return 0 if message.get_type() == "MISSION_ITEM_INT" and message.seq == message.mission_type == 0 else None

    request = mavlink.MAVLink_mission_request_int_message(*peer.target, 0, 0)
    row = peer.ask({0: [request]}, answers, may_be_ignored=True).get(0)
    return GeoPoint(row.x / DEGREE, row.y / DEGREE, round(row.z, 2)) if row and (row.x or row.y) else None


def read_clock(peer: Peer) -> Clock | None:
    """None if the vehicle has no time, as before its first GNSS fix."""
    message = _read_message(peer, mavlink.MAVLINK_MSG_ID_SYSTEM_TIME)
    if not message or not 0 < message.time_unix_usec < _LAST_TIME_US:
        return None
    reading = datetime.fromtimestamp(message.time_unix_usec / 1e6, UTC)
    return Clock(reading, (reading - datetime.now(UTC)).total_seconds())


def read_current_item(peer: Peer) -> int | None:
    """The item at which Auto would take up the mission. It is 0 where the mission has not been begun."""
    message = _read_message(peer, mavlink.MAVLINK_MSG_ID_MISSION_CURRENT)
    return int(message.seq) if message else None


def _read_message(peer: Peer, message_id: int) -> Message | None:
    request = {message_id: [request_message(*peer.target, message_id)]}
    return peer.ask(request, lambda message: message.get_msgId(), may_be_ignored=True).get(message_id)


def _read_place(peer: Peer, message_id: int, fields: tuple[str, str, str]) -> GeoPoint | None:
    deadline, ask_at = time.monotonic() + POSITION_WAIT_S, 0.0
    while (now := time.monotonic()) < deadline:
        if now >= ask_at:
            peer.channel.send(request_message(*peer.target, message_id))
            ask_at = now + 0.5
        message = peer.receive(ask_at - now)
        if message and message.get_msgId() == message_id:
            lat, lon, alt_mm = (getattr(message, field) for field in fields)
            if lat or lon:
                return GeoPoint(lat / DEGREE, lon / DEGREE, alt_mm / 1000)
    return None
