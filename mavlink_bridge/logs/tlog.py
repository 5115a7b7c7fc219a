"""A ground station's log: each MAVLink packet follows the station's own time, in microseconds."""

import math
import struct
from collections.abc import Collection, Iterator

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import Message
from mavlink_bridge.logs.log_file import LogFile, NotALogError
from planner.progress import Progress

TIME = struct.Struct(">Q")
SIMULATED_BY = "Simulated by hoverlink fly"
"""The text of the first packet in a log that `fly` wrote."""
BUILTIN_SIGNATURE = b"built-in"
"""Stands where ArduCopter puts its commit in AUTOPILOT_VERSION, so that nobody takes our own copter for ArduPilot."""

_FRAME_1_BYTES, _FRAME_2_BYTES = TIME.size + 8, TIME.size + 12
_SELDOM = (mav.MAVLINK_MSG_ID_SYSTEM_TIME, mav.MAVLINK_MSG_ID_SYS_STATUS)
_SELDOM_S = 0.9


def tlog_messages(log: LogFile, wanted: Collection[int], progress: Progress) -> Iterator[tuple[float, Message]]:
    """The messages with the wanted ids, each with the ground station's time in seconds.

    Decoding takes most of the time, so a sender's clock and battery are read only about once a second.
    """
    codec, is_sound = mav.MAVLink(None), False
    read_at_s: dict[tuple[bytes, int], float] = {}
    for record in log.records(_length_at, progress):
        is_first_version = record[TIME.size] == mav.PROTOCOL_MARKER_V1
        message_id = record[13] if is_first_version else int.from_bytes(record[15:18], "little")
        if message_id not in wanted:
            continue
        time_s, sender = TIME.unpack_from(record)[0] / 1e6, record[11:13] if is_first_version else record[13:15]
        if message_id in _SELDOM:
            if abs(time_s - read_at_s.get((sender, message_id), math.inf)) < _SELDOM_S:
                continue
            read_at_s[sender, message_id] = time_s
        try:
            message = codec.decode(bytearray(record[TIME.size :]))
        except mav.MAVError:
            log.skipped_bytes += len(record)
        else:
            is_sound = True
            yield time_s, message
    if not is_sound:
        raise NotALogError(log.path, "holds no telemetry")


def _length_at(data: bytes, at: int) -> int:
    packet = at + TIME.size
    if packet + 2 >= len(data):
        return _FRAME_1_BYTES
    if data[packet] == mav.PROTOCOL_MARKER_V1:
        return _FRAME_1_BYTES + data[packet + 1]
    signature_bytes: int = mav.MAVLINK_SIGNATURE_BLOCK_LEN if data[packet + 2] & mav.MAVLINK_IFLAG_SIGNED else 0
    return _FRAME_2_BYTES + data[packet + 1] + signature_bytes
