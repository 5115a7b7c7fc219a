"""Commands and parameters for a simulated vehicle. Real ones are never sent these."""

import time
from collections.abc import Callable, Mapping

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import Channel, Message
from mavlink_bridge.link.peer import Peer, find_vehicle
from mavlink_bridge.upload.parameters import RENAMED_IN_4_7
from planner.errors import LinkError

_READY_WITHIN_S = 120.0
_ASK_EVERY_S = 0.05
_STICKS = (1500, 1500, 1000, 1500)  # centred, with the throttle down
_HELD = {"RC_OVERRIDE_TIME": -1, "RC_FS_TIMEOUT": 1e5}
_CUT = {"SIM_RC_FAIL": 1, "RC_FS_TIMEOUT": 1}  # which is the stock time-out


class Watched:
    """A channel that shows all it receives to `watch`, and calls it with None in silence, so that it can end a wait."""

    def __init__(self, channel: Channel, watch: Callable[[Message | None], None]) -> None:
        self.name, self.identity, self.send, self.hint = channel.name, channel.identity, channel.send, channel.hint
        self._channel, self._watch = channel, watch

    def receive(self, timeout_s: float) -> Message | None:
        message = self._channel.receive(timeout_s)
        self._watch(message)
        return message


def hail(channel: Channel, sysid: int) -> Peer:
    """The vehicle, without waiting for its next heartbeat."""
    channel.send(
        _command((sysid, mav.MAV_COMP_ID_AUTOPILOT1), mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_HEARTBEAT)
    )
    return find_vehicle(channel, sysid)


def order(peer: Peer, command: int, *values: float) -> bool:
    """Whether the vehicle accepts a command."""
    reply = peer.ask(
        {command: [_command(peer.target, command, *values)]},
        lambda message: message.command if message.get_type() == "COMMAND_ACK" else None,
    )
    return bool(reply[command].result == mav.MAV_RESULT_ACCEPTED)


def request(peer: Peer, *message_ids: int) -> dict[int, Message]:
    """Those of some messages that the vehicle has to give."""
    asks = {each: [_command(peer.target, mav.MAV_CMD_REQUEST_MESSAGE, each)] for each in message_ids}
    return peer.ask(asks, lambda message: message.get_msgId(), at_once=len(asks), may_be_ignored=True)


def listen(peer: Peer, seconds: float) -> list[Message]:
    heard, deadline = [], time.monotonic() + seconds
    while (left_s := deadline - time.monotonic()) > 0:
        if message := peer.receive(left_s):
            heard.append(message)
    return heard


def read_parameter(peer: Peer, name: str) -> float | None:
    ask = mav.MAVLink_param_request_read_message(*peer.target, name.encode(), -1)
    reply = peer.ask({name: [ask]}, lambda message: getattr(message, "param_id", None), may_be_ignored=True)
    return getattr(reply.get(name), "param_value", None)


def under_every_name(parameters: Mapping[str, float]) -> dict[str, float]:
    """The parameters, and the same again as ArduPilot 4.7 spells them."""
    renamed = {new: parameters[old] * factor for old, (new, factor) in RENAMED_IN_4_7.items() if old in parameters}
    return {**parameters, **renamed}


def set_parameters(peer: Peer, parameters: Mapping[str, float]) -> None:
    for name, value in parameters.items():
        _set_one_of(peer, under_every_name({name: value}))


def load_parameters(peer: Peer, parameters: Mapping[str, float]) -> None:
    """As a ground station loads a file: each name as it is written, passing over those that the vehicle lacks."""
    sets = {
        name: [mav.MAVLink_param_set_message(*peer.target, name.encode()[:16], value, mav.MAV_PARAM_TYPE_REAL32)]
        for name, value in parameters.items()
    }
    peer.ask(sets, lambda message: getattr(message, "param_id", None), at_once=len(sets), may_be_ignored=True)


def hold_transmitter(peer: Peer) -> None:
    """Give a simulator a transmitter if it has none, as 4.7 has none without its RC port.

    No stream of frames could keep up with a fast simulation, so one frame is made to last until `cut_transmitter`.
    """
    channels = request(peer, mav.MAVLINK_MSG_ID_RC_CHANNELS).get(mav.MAVLINK_MSG_ID_RC_CHANNELS)
    if not (channels and channels.chancount):
        set_parameters(peer, _HELD)
        _send_sticks(peer)


def cut_transmitter(peer: Peer) -> None:
    _send_sticks(peer)  # the last frame, from which the time-out runs
    set_parameters(peer, _CUT)


def wait_until_ready(peer: Peer) -> None:
    """Wait for a simulator that has just booted to know where it is."""
    wanted = mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT, mav.MAVLINK_MSG_ID_HOME_POSITION
    latest: dict[str, Message] = {}
    deadline = time.monotonic() + _READY_WITHIN_S
    while time.monotonic() < deadline:
        for message_id in wanted:
            peer.channel.send(_command(peer.target, mav.MAV_CMD_REQUEST_MESSAGE, message_id))
        latest |= {message.get_type(): message for message in listen(peer, max(_ASK_EVERY_S, peer.timer.wait_s / 20))}
        flags = latest["EKF_STATUS_REPORT"].flags if "EKF_STATUS_REPORT" in latest else 0
        if "HOME_POSITION" in latest and flags & mav.EKF_POS_HORIZ_ABS and not flags & mav.EKF_CONST_POS_MODE:
            return
    said = f' (it says "{latest["STATUSTEXT"].text}")' if "STATUSTEXT" in latest else ""
    raise LinkError(f"the simulator found no position in {_READY_WITHIN_S:g} s{said}")


def _send_sticks(peer: Peer) -> None:
    peer.channel.send(mav.MAVLink_rc_channels_override_message(*peer.target, *_STICKS, 0, 0, 0, 0))


def _set_one_of(peer: Peer, spellings: Mapping[str, float]) -> None:
    def confirms(message: Message) -> str | None:
        value = spellings.get(message.param_id) if message.get_type() == "PARAM_VALUE" else None
        return "set" if value is not None and abs(message.param_value - value) <= 1e-4 * abs(value) else None

    sets = [
        mav.MAVLink_param_set_message(*peer.target, name.encode(), value, mav.MAV_PARAM_TYPE_REAL32)
        for name, value in spellings.items()
    ]
    if not peer.ask({"set": sets}, confirms, may_be_ignored=True):
        raise LinkError(f"the simulator does not take the parameter {' or '.join(spellings)}")


def _command(target: tuple[int, int], command: int, *values: float) -> Message:
    return mav.MAVLink_command_long_message(*target, command, 0, *values, *[0] * (7 - len(values)))
