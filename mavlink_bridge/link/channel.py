"""A MAVLink 2 connection, which may reach several vehicles and other ground stations."""

import errno
import time
from collections import deque
from typing import Any, Protocol, Self

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.ports import open_port, parse_url
from planner.errors import LinkError

Message = Any
"""A message of pymavlink's `ardupilotmega` dialect for MAVLink 2."""

# ArduPilot can be set to obey system 255 only. Ground stations are component 190 or 230 of it, so a component from
# the private range keeps their transfers apart from ours.
GROUND_STATION = (255, 72)
_SIGNING_EPOCH_S = 1_420_070_400


class Channel(Protocol):
    """What the protocols need of a connection: our own `Link`, DroneKit's or MAVProxy's."""

    @property
    def name(self) -> str: ...

    @property
    def identity(self) -> tuple[int, int]:
        """The system and component that our messages come from."""

    def send(self, message: Message) -> None: ...

    def receive(self, timeout_s: float) -> Message | None: ...

    def hint(self) -> str:
        """A likely reason for silence, as the end of a sentence; or nothing."""


class Link:
    """An open port. With a `key` it signs what it sends and drops what is not signed with that key."""

    identity = GROUND_STATION

    def __init__(self, url: str, *, key: bytes | None = None) -> None:
        self.name = url
        self._waiting: deque[Message] = deque()
        self._heard_signed = False
        self._codec = mavlink.MAVLink(self, *self.identity)
        self._codec.robust_parsing = True
        if key:
            start_signing(self._codec.signing, key)
        address = parse_url(url)
        try:
            self._port = open_port(address)
        except (OSError, UnicodeError) as error:
            is_taken = getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EBUSY)
            cure = "; disconnect any ground station from it, or share it through MAVProxy or mavlink-router" * is_taken
            raise LinkError(f"cannot open {url}: {getattr(error, 'strerror', None) or error}{cure}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._port.close()

    def send(self, message: Message) -> None:
        self._codec.send(message)

    def write(self, packet: bytes) -> None:
        """Where pymavlink puts each packet that it encodes."""
        try:
            self._port.write(packet)
        except OSError as error:
            raise self._broken(error) from None

    def receive(self, timeout_s: float) -> Message | None:
        """The next message, or None if none comes in time."""
        deadline = time.monotonic() + timeout_s
        while not self._waiting:
            try:
                data = self._port.read(max(0.0, deadline - time.monotonic()))
            except OSError as error:
                raise self._broken(error) from None
            for message in self._codec.parse_buffer(data) or ():
                self._keep(message)
            if time.monotonic() >= deadline:
                break
        return self._waiting.popleft() if self._waiting else None

    def hint(self) -> str:
        signing = self._codec.signing
        if signing.secret_key and signing.reject_count and not signing.goodsig_count:
            return "; messages arrive, but none is signed with the key given"
        return "; the vehicle signs its messages, so give its key" if self._heard_signed else ""

    def _keep(self, message: Message) -> None:
        if message.get_msgId() < 0:  # noise, a bad signature, or another dialect's message
            return
        if not self._codec.signing.secret_key and message.get_header().incompat_flags & mavlink.MAVLINK_IFLAG_SIGNED:
            self._heard_signed = True
        self._waiting.append(message)

    def _broken(self, error: OSError) -> LinkError:
        return LinkError(f"the link {self.name} broke: {error.strerror or error}")


def start_signing(signing: Any, key: bytes) -> None:
    """Make a pymavlink codec sign with a key, and refuse what is not signed with it."""
    signing.secret_key, signing.sign_outgoing = key, True
    signing.allow_unsigned_callback = lambda codec, message_id: False  # without one, refusals are not counted
    signing.timestamp = int(max(0, time.time() - _SIGNING_EPOCH_S) * 100_000)
