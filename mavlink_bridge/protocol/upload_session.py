"""The ground station's side of one upload, from MISSION_COUNT to the last acknowledgement."""

import math
import time
from collections.abc import Sequence

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.peer import MAX_TRIES, Peer
from mavlink_bridge.mission.items import Item, describe
from mavlink_bridge.protocol.mission_types import BUSY_S, Kind, RefusedError, busy
from planner.progress import Progress

_COUNT = -1  # MISSION_COUNT comes before row 0, and is repeated like a row
_REPEAT_S = 0.8  # a little under the second after which ArduPilot asks again
_LAST_ROW_TRIES = 8  # not every autopilot repeats a lost acknowledgement, and the read-back settles it anyway
_REQUESTS = ("MISSION_REQUEST", "MISSION_REQUEST_INT")
_OWN_FAULT = {
    mavlink.MAV_MISSION_UNSUPPORTED_FRAME: "its firmware does not take that frame",
    mavlink.MAV_MISSION_UNSUPPORTED: "its firmware does not support that command",
    mavlink.MAV_MISSION_NO_SPACE: "it has no room for more",
    mavlink.MAV_MISSION_INVALID: "the item is invalid",
    **{mavlink.MAV_MISSION_INVALID_PARAM1 + n: f"parameter {n + 1} is invalid" for n in range(7)},
}


class Sender:
    """One pass of an upload. The vehicle leads: it asks for each row, and may start again at any time."""

    def __init__(self, peer: Peer, kind: Kind, rows: Sequence[Item], progress: Progress) -> None:
        self._peer, self._kind, self._rows, self._progress = peer, kind, rows, progress
        self._furthest = self._last_asked = _COUNT
        self._sent_at: dict[int, float] = {}
        self._repeated: set[int] = set()
        self._tries = self._errors = 0  # since the vehicle last moved on
        self._remark = ""
        self._busy_until = time.monotonic() + BUSY_S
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
        while requests_left and self._tries < (_LAST_ROW_TRIES if self.sent_all else MAX_TRIES):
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
                raise busy(self._peer)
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
