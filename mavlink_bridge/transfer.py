"""The mission protocol, for missions and fences. Every way of reaching a vehicle uses this one implementation.

Packets may be lost, repeated, late or out of order, so no acknowledgement is taken as proof: an upload has worked
when reading it back gives what was sent.
"""

import math
import struct
import time
from collections.abc import Sequence
from enum import IntEnum

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.items import Item, Mission, describe
from mavlink_bridge.link import Message
from mavlink_bridge.peer import MAX_TRIES, Peer
from mavlink_bridge.stored import first_difference
from planner.errors import LinkError
from planner.progress import Progress, silent

_ATTEMPTS = 5
_COUNT = -1  # MISSION_COUNT comes before row 0, and is repeated like a row
_BUSY_S = 10.0  # ArduPilot denies everyone else until an upload has ended or been silent for 8 s
_REPEAT_S = 0.8  # a little under the second after which ArduPilot asks again
_REQUESTS_AT_ONCE = 4
_REQUESTS = ("MISSION_REQUEST", "MISSION_REQUEST_INT")
_OWN_FAULT = {
    mavlink.MAV_MISSION_UNSUPPORTED_FRAME: "its firmware does not take that frame",
    mavlink.MAV_MISSION_UNSUPPORTED: "its firmware does not support that command",
    mavlink.MAV_MISSION_NO_SPACE: "it has no room for more",
    mavlink.MAV_MISSION_INVALID: "the item is invalid",
    **{mavlink.MAV_MISSION_INVALID_PARAM1 + n: f"parameter {n + 1} is invalid" for n in range(7)},
}


class Kind(IntEnum):
    """MAV_MISSION_TYPE."""

    MISSION = 0
    FENCE = 1

    @property
    def noun(self) -> str:
        return self.name.lower()


class RefusedError(LinkError):
    """The link works, but the vehicle will not take or give a list."""


class UnsupportedError(RefusedError):
    """The vehicle, or the link to it, has no such list."""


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
        sender = _Sender(peer, kind, rows, progress)
        sender.run()
        problem = verify(peer, kind, rows, progress) if sender.sent_all else "it was cut short"
        if not problem:
            return
    raise RefusedError(sender.complaint or f"vehicle {peer.system} did not keep the {kind.noun} as sent: {problem}")


def verify(peer: Peer, kind: Kind, rows: Sequence[Item], progress: Progress = silent) -> str | None:
    """How the vehicle's list differs from `rows`, beyond what ArduPilot is known to rewrite; None if it does not."""
    skip = int(kind is Kind.MISSION and peer.is_ardupilot)  # row 0 comes back as the vehicle's own home
    return first_difference(rows[skip:], download(peer, kind, progress)[skip:], skip)


def download(peer: Peer, kind: Kind, progress: Progress = silent) -> tuple[Item, ...]:
    """One of a vehicle's lists."""
    count = count_rows(peer, kind)
    seen: set[int] = set()

    def answers(message: Message) -> int | None:
        if message.get_type() != "MISSION_ITEM_INT" or message.mission_type != kind:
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
    busy_until, unsupported = time.monotonic() + _BUSY_S, 0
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
            raise _busy(peer)
        _let_pass(peer, peer.timer.wait_s)


class _Sender:
    """One pass of an upload. The vehicle leads: it asks for each row, and may start again at any time."""

    def __init__(self, peer: Peer, kind: Kind, rows: Sequence[Item], progress: Progress) -> None:
        self._peer, self._kind, self._rows, self._progress = peer, kind, rows, progress
        self._furthest = self._last_asked = _COUNT
        self._sent_at: dict[int, float] = {}
        self._repeated: set[int] = set()
        self._tries = self._errors = 0  # since the vehicle last moved on
        self._remark = ""
        self._busy_until = time.monotonic() + _BUSY_S
        self.complaint: str | None = None
        """Why the vehicle ended this pass, if it gave an error. That alone does not show that the upload failed."""

    @property
    def sent_all(self) -> bool:
        return self._furthest == len(self._rows) - 1

    def run(self) -> None:
        timer = self._peer.timer
        self._send(_COUNT)
        # A vehicle that starts again and again seems to move on each time, so its requests are bounded too.
        requests_left = MAX_TRIES * (len(self._rows) + MAX_TRIES)
        while requests_left and self._tries < MAX_TRIES:
            if (left_s := self._sent_at[self._furthest] + timer.wait_s - time.monotonic()) <= 0:
                timer.expired()
                self._tries += 1
                self._send(self._furthest)
            elif message := self._peer.receive(left_s):
                name = message.get_type()
                if name == "STATUSTEXT" and self._kind.noun in message.text.lower() and message.severity <= 4:
                    self._remark = f' (it says "{message.text}")'
                elif getattr(message, "mission_type", None) != self._kind:
                    continue
                elif name in _REQUESTS and message.seq < len(self._rows):
                    requests_left -= 1
                    self._answer(message.seq)
                elif name == "MISSION_ACK" and self._ends_pass(message.type):
                    return
        if not self.sent_all:
            raise self._peer.no_answer()

    def _answer(self, seq: int) -> None:
        timer, now = self._peer.timer, time.monotonic()
        if seq > self._furthest:
            round_trip_s = now - self._sent_at[self._furthest]
            # A request that is this late is likely the vehicle's repeat of a lost one.
            if self._furthest not in self._repeated and round_trip_s < timer.quickest_s + _REPEAT_S:
                timer.answered(round_trip_s)
            self._furthest, self._errors = seq, 0
            self._progress(f"Sending the {self._kind.noun} to vehicle {self._peer.system}", seq / len(self._rows))
        if seq != self._last_asked:
            self._last_asked, self._tries = seq, 0
        # Answering every copy of a request would flood a slow radio.
        if now - self._sent_at.get(seq, -math.inf) >= min(timer.wait_s / 2, _REPEAT_S):
            self._send(seq)

    def _ends_pass(self, result: int) -> bool:
        system, noun = self._peer.system, self._kind.noun
        if result == mavlink.MAV_MISSION_INVALID_SEQUENCE:  # the answer to a copy of a row that it already has
            return False
        if result == mavlink.MAV_MISSION_ACCEPTED:
            return self.sent_all
        # One error may be a late one, from an earlier transfer. A true one comes again each time that we send.
        self._errors += 1
        confirmed = self._errors >= 3 and self._furthest in self._repeated
        if self._furthest == _COUNT:
            self._check_refusal_to_start(result, confirmed)
            return False
        row = describe(self._furthest, self._rows[self._furthest])
        if result in _OWN_FAULT:
            raise RefusedError(f"vehicle {system} rejected {row} of the {noun}: {_OWN_FAULT[result]}")
        # A plain error is also the answer to a copy of the last row, after an upload that worked.
        if result == mavlink.MAV_MISSION_ERROR and (confirmed or self.sent_all):
            self.complaint = f"vehicle {system} stopped taking the {noun} at {row}{self._remark}"
        return confirmed or self.sent_all

    def _check_refusal_to_start(self, result: int, confirmed: bool) -> None:
        what = f"a {self._kind.noun} of {len(self._rows)} rows"
        if result == mavlink.MAV_MISSION_DENIED:
            self._tries = self._errors = 0
            if time.monotonic() > self._busy_until:
                raise _busy(self._peer)
        elif confirmed and result == mavlink.MAV_MISSION_NO_SPACE:
            raise RefusedError(f"vehicle {self._peer.system} has no room for {what}; make it smaller")
        elif self._errors > MAX_TRIES / 2:
            raise RefusedError(f"vehicle {self._peer.system} refused {what}, with MAV_MISSION_RESULT {result}")

    def _send(self, seq: int) -> None:
        target, kind = self._peer.target, self._kind
        if seq == _COUNT:
            message = mavlink.MAVLink_mission_count_message(*target, len(self._rows), kind)
        else:
            row = self._rows[seq]
            # `current` stays 0: ArduPilot takes 2 and 3 as orders to fly there now.
            message = mavlink.MAVLink_mission_item_int_message(
                *target, seq, row.frame, row.command, 0, 1, *row[2:], kind
            )
        if seq in self._sent_at:
            self._repeated.add(seq)
        self._sent_at[seq] = time.monotonic()
        self._peer.channel.send(message)


def _busy(peer: Peer) -> RefusedError:
    return RefusedError(f"vehicle {peer.system} is busy with another ground station's transfer; try again after it")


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
