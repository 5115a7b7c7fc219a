"""A ground station's log: each MAVLink packet follows the station's own time, in microseconds."""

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

_FRAME_1_BYTES, _FRAME_2_BYTES = 8, 12
_PACKETS_TO_TELL = 1000  # if none of so many is sound, the file only began like a log


def tlog_messages(log: LogFile, wanted: Collection[int], progress: Progress) -> Iterator[tuple[float, Message]]:
    """The messages with the wanted ids, each with the ground station's time in seconds."""
    codec, is_sound = mav.MAVLink(None), False
    for number, record in enumerate(log.records(_length_at, progress)):
        is_first_version = record[TIME.size] == mav.PROTOCOL_MARKER_V1
        message_id = record[13] if is_first_version else int.from_bytes(record[15:18], "little")
        if message_id in wanted:
            try:
                message = codec.decode(bytearray(record[TIME.size :]))
            except mav.MAVError:
                log.skipped_bytes += len(record)
            else:
                is_sound = True
                yield TIME.unpack_from(record)[0] / 1e6, message
        if number > _PACKETS_TO_TELL and not is_sound and log.skipped_bytes:
            break
    if not is_sound:
        raise NotALogError(log.path, "holds no telemetry")


def _length_at(data: bytes, at: int) -> int:
    marker, payload_bytes, flags = data[at + TIME.size : at + TIME.size + 3].ljust(3, b"\0")
    if marker == mav.PROTOCOL_MARKER_V1:
        return TIME.size + _FRAME_1_BYTES + payload_bytes
    signature_bytes: int = mav.MAVLINK_SIGNATURE_BLOCK_LEN if flags & mav.MAVLINK_IFLAG_SIGNED else 0
    return TIME.size + _FRAME_2_BYTES + payload_bytes + signature_bytes
