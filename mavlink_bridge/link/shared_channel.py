"""A channel over a connection that another program owns and reads, as DroneKit and MAVProxy do."""

import contextlib
import queue
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.channel import GROUND_STATION, Message

_BACKLOG = 5_000


class BorrowedChannel:
    """The owner calls `feed` with each message that it reads, from any thread. `post` hands it one to send."""

    def __init__(self, name: str, system: int, post: Callable[[Message], None]) -> None:
        self.name, self.send = name, post
        # Under a component of our own, the owner's mission code does not take the vehicle's requests for its own.
        self.identity = system, GROUND_STATION[1]
        self._inbox: queue.Queue[bytearray] = queue.Queue(_BACKLOG)
        self._codec = mavlink.MAVLink(None, *self.identity)
        self._decoder = mavlink.MAVLink(None)

    def feed(self, message: Any) -> None:
        with contextlib.suppress(queue.Full):  # to the protocol, one more lost packet
            self._inbox.put_nowait(bytearray(message.get_msgbuf()))

    def receive(self, timeout_s: float) -> Message | None:
        try:
            # Decoded again, since the owner may use a MAVLink 1 dialect, which has no field for a list's type.
            return self._decoder.decode(self._inbox.get(timeout=timeout_s))
        except (queue.Empty, mavlink.MAVError, IndexError):
            return None

    def encode(self, message: Message, owner: Any) -> bytes:
        """A message as a packet, signed if the owner's pymavlink codec signs."""
        self._codec.signing = owner.signing
        packet = message.pack(self._codec)
        self._codec.seq = (self._codec.seq + 1) % 256
        return bytes(packet)

    def hint(self) -> str:
        return ""
