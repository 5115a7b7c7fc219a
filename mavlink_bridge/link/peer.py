"""One autopilot on a channel: finding it, hearing only it, and asking until it answers."""

import math
import time
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.channel import Channel, Message
from planner.errors import LinkError

Key = TypeVar("Key", bound=Hashable)

SILENCE_S = 12.0
"""A vehicle sends a heartbeat each second, so a link that is silent for this long is dead."""
MAX_TRIES = 22
"""With 30% loss each way, this many tries all fail less than once in a million."""
_USUAL_HINT = "; check the address, the baud rate and the power, or that your ground station forwards to there"
_FEW = 6  # after this many answers with no loss, as many tries show that a question is being ignored
_ONE_WAY_HINT = (
    "; the link may carry only one way. QGroundControl forwards no replies, and Mission Planner's mirror needs "
    "Write ticked. Connect to the vehicle itself, or through MAVProxy or mavlink-router"
)
_HAIL_EVERY_S = 0.5
_ROLL_CALL_S = 2.5
_TURN_S = 0.02
_GREETING = mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)


class UnansweredError(LinkError):
    """The vehicle is heard, but does not answer."""


class Timer:
    """How long to wait for an answer, learned from the round trips so far (RFC 6298).

    Radios lose packets at random, not from congestion, and ArduPilot ends an upload after 8 s of silence. So the wait
    grows only once losses look like a link that has slowed down, and not far.
    """

    _FIRST_S, _LEAST_S, _GROWTH, _GROWS_TO_S, _MOST_S = 1.0, 0.1, 1.3, 2.5, 4.0
    _RANDOM_LOSSES = 8

    def __init__(self) -> None:
        self.wait_s = self._FIRST_S
        self._mean_s: float | None = None
        self._spread_s = 0.0
        self._losses = self._RANDOM_LOSSES  # the first wait is only a guess
        self.quickest_s = math.inf

    def answered(self, round_trip_s: float) -> None:
        """Learn from a request that was sent only once; the answer to a repeated one may be to any copy."""
        self._losses, self.quickest_s = 0, min(self.quickest_s, round_trip_s)
        if self._mean_s is None:
            self._mean_s, self._spread_s = round_trip_s, round_trip_s / 4
        self._spread_s += (abs(round_trip_s - self._mean_s) - self._spread_s) / 4
        self._mean_s += (round_trip_s - self._mean_s) / 8
        self.wait_s = min(self._mean_s + max(4 * self._spread_s, self._LEAST_S), self._MOST_S)

    def expired(self) -> None:
        self._losses += 1
        if self._losses > self._RANDOM_LOSSES:
            self.wait_s = max(self.wait_s, min(self.wait_s * self._GROWTH, self._GROWS_TO_S))


@dataclass
class _Question:
    tries: int = 0
    sent_at: float = -math.inf


class Peer:
    """The autopilot that sent `heartbeat`, which is kept up to date."""

    def __init__(self, channel: Channel, heartbeat: Message) -> None:
        self.channel, self.heartbeat = channel, heartbeat
        self.system: int = heartbeat.get_srcSystem()
        self.component: int = heartbeat.get_srcComponent()
        self.timer = Timer()
        self.speaks_mavlink2 = True
        """Whether its last answer did. An autopilot may speak MAVLink 1 until it is first spoken to."""
        self.is_deaf = False
        """It is heard, but never answered when it was hailed, so nothing more is asked of it."""
        self._silent_s = 0.0

    @property
    def target(self) -> tuple[int, int]:
        return self.system, self.component

    @property
    def is_ardupilot(self) -> bool:
        return bool(self.heartbeat.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA)

    @property
    def armed(self) -> bool:
        return bool(self.heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    def receive(self, timeout_s: float) -> Message | None:
        """Its next message that is meant for us or for all, or None if none comes in time."""
        now = time.monotonic()
        deadline = now + timeout_s
        while True:
            message = self.channel.receive(min(max(0.0, deadline - now), 0.5))
            before, now = now, time.monotonic()
            if message and (message.get_srcSystem(), message.get_srcComponent()) == self.target:
                self._silent_s = 0.0
                if message.get_type() == "HEARTBEAT":
                    self.heartbeat = message
                if _is_for(self.channel, message):
                    return message
            else:
                self._silent_s += now - before
            if self._silent_s > SILENCE_S:
                self._silent_s = 0.0
                raise LinkError(f"vehicle {self.system} has been silent on {self.channel.name} for {SILENCE_S:g} s")
            if now >= deadline:
                return None

    def catch_up(self) -> None:
        """Drop what piled up while another vehicle was served, and wait for a heartbeat that tells of now."""
        for _ in _batch(self.channel, 0):
            pass
        stale, deadline = self.heartbeat, time.monotonic() + 2 * SILENCE_S
        while self.heartbeat is stale:
            self.receive(1)
            if time.monotonic() > deadline:
                raise LinkError(f"vehicle {self.system} has stopped sending heartbeats")

    def ask(
        self,
        questions: Mapping[Key, Sequence[Message]],
        answers: Callable[[Message], Key | None],
        *,
        at_once: int = 1,
        may_be_ignored: bool = False,
    ) -> dict[Key, Message]:
        """Send each question's messages until a message `answers` it, or a `LinkError` ends the wait.

        Where a question `may_be_ignored`, as one for an unknown parameter is, it is left out of the result instead.
        """
        if self.is_deaf:
            hint = self.channel.hint() or _ONE_WAY_HINT
            raise UnansweredError(f"vehicle {self.system} is heard, but did not answer after {MAX_TRIES} tries{hint}")
        waiting, found = list(reversed(list(questions))), {}
        asked: dict[Key, _Question] = {}
        first_time = 0
        while waiting or asked:
            while waiting and len(asked) < at_once:
                asked[waiting.pop()] = _Question()
            key = min(asked, key=lambda key: asked[key].sent_at)
            question, now = asked[key], time.monotonic()
            if (left_s := question.sent_at + self.timer.wait_s - now) > 0:
                message = self.receive(left_s)
                if message and (answered := answers(message)) is not None and answered in asked:
                    found[answered], question = message, asked.pop(answered)
                    self.speaks_mavlink2 = message.get_msgbuf()[0] == mavlink.PROTOCOL_MARKER_V2
                    if question.tries == 1:
                        first_time += 1
                        self.timer.answered(time.monotonic() - question.sent_at)
            elif question.tries < (_FEW if may_be_ignored and first_time == len(found) >= _FEW else MAX_TRIES):
                if question.tries and not may_be_ignored and key == next(iter(asked)):
                    self.timer.expired()
                question.tries, question.sent_at = question.tries + 1, now
                for message in questions[key]:
                    self.channel.send(message)
            elif may_be_ignored:
                del asked[key]
            else:
                raise self.no_answer()
        return found

    def no_answer(self) -> UnansweredError:
        return UnansweredError(f"vehicle {self.system} did not answer after {MAX_TRIES} tries{self.channel.hint()}")


def find_vehicles(channels: Sequence[Channel], wanted: Collection[int] = (), *, roll_call: bool = False) -> list[Peer]:
    """The autopilots heard on some channels. There is at least one, or a `LinkError`.

    It returns once every channel has had one and all that are `wanted` have been heard. With none wanted, or for a
    `roll_call`, it listens for a few heartbeats more.
    """
    found: dict[tuple[int, int], Peer] = {}
    live = dict(enumerate(channels))
    deadline, greet_at = time.monotonic() + SILENCE_S, 0.0
    while (now := time.monotonic()) < deadline:
        if {number for number, _ in found} >= live.keys() and {system for _, system in found} >= set(wanted):
            if wanted and not roll_call:
                break
            deadline = min(deadline, now + _ROLL_CALL_S)
        greet, greet_at = now >= greet_at, now + 1 if now >= greet_at else greet_at
        for number, channel in list(live.items()):
            try:
                if greet:  # some links carry nothing until they have heard from us
                    channel.send(_GREETING)
                for message in _batch(channel, _TURN_S):
                    if is_autopilot_heartbeat(message):
                        found[number, message.get_srcSystem()] = Peer(channel, message)
            except LinkError:
                del live[number]
                if not live:
                    raise
    if not found:
        hint = "".join(dict.fromkeys(c.hint() for c in channels)) or _USUAL_HINT
        raise LinkError(f"no vehicle was heard on {', '.join(c.name for c in channels)} in {SILENCE_S:g} s{hint}")
    return sorted(found.values(), key=lambda peer: peer.system)


def hail(peers: Sequence[Peer]) -> None:
    """Find out, for all at once, which of them cannot hear us. Patient questions would take a minute for each."""
    silent = {(peer.channel, peer.target): peer for peer in peers}
    for _ in range(MAX_TRIES):
        deadline = time.monotonic() + _HAIL_EVERY_S
        try:
            for channel, target in silent:
                channel.send(mavlink.MAVLink_mission_request_list_message(*target, 0))
            while silent and time.monotonic() < deadline:
                for channel in {channel for channel, _ in silent}:
                    for message in _batch(channel, _TURN_S):
                        if message.get_type() in ("MISSION_COUNT", "MISSION_ACK") and _is_for(channel, message):
                            silent.pop((channel, (message.get_srcSystem(), message.get_srcComponent())), None)
        except LinkError:
            return  # a broken link is told in its own vehicle's turn
    for peer in silent.values():
        peer.is_deaf = True


def _is_for(channel: Channel, message: Message) -> bool:
    system, component = channel.identity
    to_system, to_component = getattr(message, "target_system", 0), getattr(message, "target_component", 0)
    return to_system in (0, system) and to_component in (0, component)


def find_vehicle(channel: Channel, system: int) -> Peer:
    found = {peer.system: peer for peer in find_vehicles([channel], [system])}
    if system not in found:
        raise LinkError(f"vehicle {system} was not heard on {channel.name}, only {', '.join(map(str, found))}")
    return found[system]


def _batch(channel: Channel, wait_s: float) -> Iterator[Message]:
    """What has arrived, or else the first that does. A link that never pauses is left after a second."""
    deadline = time.monotonic() + 1
    while time.monotonic() < deadline and (message := channel.receive(wait_s)):
        yield message
        wait_s = 0


def is_autopilot_heartbeat(message: Message) -> bool:
    """Ground stations, gimbals and companion computers send heartbeats too."""
    if message.get_type() != "HEARTBEAT" or message.type == mavlink.MAV_TYPE_GCS:
        return False
    return bool(message.autopilot != mavlink.MAV_AUTOPILOT_INVALID and message.get_srcSystem())
