"""The mission protocol, for missions and fences. Every way of reaching a vehicle uses this one implementation.

Packets may be lost, repeated, late or out of order, so no acknowledgement is taken as proof: an upload has worked
when reading it back gives what was sent.
"""

import contextlib
import math
import struct
import time
from collections.abc import Sequence

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.channel import Message
from mavlink_bridge.link.peer import Peer, UnansweredError
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.protocol.mission_types import BUSY_S, Kind, RefusedError, UnsupportedError, busy
from mavlink_bridge.protocol.upload_session import Sender
from planner.progress import Progress, silent

_ATTEMPTS = 5
_FENCE_UPDATE_S = 0.5  # it runs ten times a second
_LATE_ACKS = 4  # a few may be left over from an upload
_REQUESTS_AT_ONCE = 4


def upload_mission(peer: Peer, mission: Mission, progress: Progress = silent) -> None:
    """Upload and verify a mission and, if it has one, its fence."""
    if mission.fence:
        upload(peer, Kind.FENCE, mission.fence, progress)
    upload(peer, Kind.MISSION, mission.rows, progress)


def upload(peer: Peer, kind: Kind, rows: Sequence[Item], progress: Progress = silent) -> None:
    """Replace one of a vehicle's lists and read it back. After a `LinkError` the vehicle may hold part of it."""
    if kind is Kind.FENCE:
        # Over MAVLink 1 the list's type is lost, and the fence could take the mission's place.
        count_rows(peer, kind)
    rows = [row.sendable() for row in rows]
    for _ in range(_ATTEMPTS):
        sender = Sender(peer, kind, rows, progress)
        sender.run()
        if kind is Kind.FENCE and 0 < len(rows) < 3:
            # Such a fence sets FENCE_TOTAL to 0, which ArduPilot 4.5 soon takes for an order to clear it. The
            # read-back must come after that. A second upload then stays, as the parameter no longer changes.
            _let_pass(peer, _FENCE_UPDATE_S)
        problem = verify(peer, kind, rows, progress) if sender.sent_all else "it was cut short"
        if not problem:
            return
    raise RefusedError(sender.complaint or f"vehicle {peer.system} did not keep the {kind.noun} as sent: {problem}")


def verify(peer: Peer, kind: Kind, rows: Sequence[Item], progress: Progress = silent) -> str | None:
    """How the vehicle's list differs from `rows`, beyond what ArduPilot is known to rewrite; None if it does not."""
    skip = int(kind is Kind.MISSION and peer.is_ardupilot)  # row 0 comes back as the vehicle's own home
    return first_difference(rows[skip:], download(peer, kind, progress)[skip:], skip)


def download(peer: Peer, kind: Kind, progress: Progress = silent) -> tuple[Item, ...]:
    """One of a vehicle's lists. If it changes meanwhile, it is read again."""
    # Other autopilots keep a session, which a late packet can end. They then ignore requests until a new one starts.
    curable = (RefusedError,) if peer.is_ardupilot else (RefusedError, UnansweredError)
    for _ in range(_ATTEMPTS - 1):
        count = count_rows(peer, kind)
        with contextlib.suppress(*curable):
            return _read_rows(peer, kind, count, progress)
    return _read_rows(peer, kind, count_rows(peer, kind), progress)


def _read_rows(peer: Peer, kind: Kind, count: int, progress: Progress) -> tuple[Item, ...]:
    seen: set[int] = set()
    refusals = 0

    def answers(message: Message) -> int | None:
        nonlocal refusals
        if message.get_type() not in ("MISSION_ITEM_INT", "MISSION_ACK") or message.mission_type != kind:
            return None
        refusals = refusals + 1 if message.get_type() == "MISSION_ACK" else 0
        if refusals > _LATE_ACKS:
            raise RefusedError(f"vehicle {peer.system} would not give all {count} rows of its {kind.noun}")
        if refusals:
            return None
        seen.add(message.seq)
        progress(f"Reading the {kind.noun} of vehicle {peer.system}", len(seen) / count)
        return int(message.seq)

    requests = {n: [mavlink.MAVLink_mission_request_int_message(*peer.target, n, kind)] for n in range(count)}
    # ArduPilot answers in any order, which hides much of a slow link's delay. The protocol does not promise that.
    found = peer.ask(requests, answers, at_once=_REQUESTS_AT_ONCE if peer.is_ardupilot else 1)
    peer.channel.send(mavlink.MAVLink_mission_ack_message(*peer.target, mavlink.MAV_MISSION_ACCEPTED, kind))
    return tuple(_item(found[n]) for n in range(count))


def count_rows(peer: Peer, kind: Kind) -> int:
    """How long one of a vehicle's lists is."""

    def answers(message: Message) -> Kind | None:
        if message.get_type() not in ("MISSION_COUNT", "MISSION_ACK"):
            return None
        if message.get_type() == "MISSION_ACK" and message.type not in refusals:
            return None
        typeless = message.get_msgbuf()[0] != mavlink.PROTOCOL_MARKER_V2
        return kind if typeless or message.mission_type == kind else None

    refusals = (mavlink.MAV_MISSION_DENIED, mavlink.MAV_MISSION_UNSUPPORTED)
    request = mavlink.MAVLink_mission_request_list_message(*peer.target, kind)
    busy_until, unsupported = time.monotonic() + BUSY_S, 0
    while True:
        reply = peer.ask({kind: [request]}, answers)[kind]
        if kind is Kind.FENCE and not peer.speaks_mavlink2:
            raise UnsupportedError(
                f"vehicle {peer.system} answers in MAVLink 1, which cannot carry a fence; "
                "set that port's SERIALn_PROTOCOL to 2"
            )
        if reply.get_type() == "MISSION_COUNT":
            return int(reply.count)
        # One refusal may be a late one, from an earlier transfer.
        unsupported += reply.type == mavlink.MAV_MISSION_UNSUPPORTED
        if unsupported == _ATTEMPTS:
            raise UnsupportedError(f"the firmware of vehicle {peer.system} keeps no {kind.noun}")
        if reply.type == mavlink.MAV_MISSION_DENIED and time.monotonic() > busy_until:
            raise busy(peer)
        _let_pass(peer, peer.timer.wait_s)


def _let_pass(peer: Peer, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while (left_s := deadline - time.monotonic()) > 0:
        peer.receive(left_s)


def _item(message: Message) -> Item:
    p1, p2, p3, p4, z = map(_shortest, (message.param1, message.param2, message.param3, message.param4, message.z))
    return Item(message.command, message.frame, p1, p2, p3, p4, message.x, message.y, z)


def _shortest(value: float) -> float:
    """A 32-bit float without the noise digits that widening it adds."""
    if not abs(value) < 1e38:
        return math.nan
    candidates = (float(f"{value:.{digits}g}") for digits in (6, 7, 8, 9))
    return next(short for short in candidates if struct.pack("f", short) == struct.pack("f", value))
