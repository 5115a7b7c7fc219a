"""Serial, UDP and TCP ports, named as pymavlink names them.

pymavlink's own opener also runs programs and replays log files, prints to standard output, and spins on a closed
socket. So only its names are used here.
"""

import errno
import os
import re
import select
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import serial

from planner.errors import InputError

_FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT, or a serial port such as COM3,57600"
_NETWORK = re.compile(r"(?:(udp|udpin|udpout|tcp|tcpin):)?([\w.-]{1,253}):(\d{1,5})", re.ASCII)
_SERIAL = re.compile(r"((?:\\\\\.\\)?COM\d+|[^,\x00]+)(?:,(\d{3,7}))?", re.IGNORECASE | re.ASCII)
_SCHEMES = ("udp", "udpin", "udpout", "udpbcast", "tcp", "tcpin", "mcast", "ws", "wss", "wsserver", "csv", "uds")
_DEFAULT_BAUD = 115_200
_WAIT_S = 5.0
_MAX_READ = 65_535
_MAX_SENDERS = 256


@dataclass(frozen=True, slots=True)
class Address:
    """`number` is the port of a network link and the baud rate of a serial one."""

    kind: str
    place: str
    number: int


class Port(Protocol):
    """A pipe of bytes. A broken one raises OSError."""

    def read(self, timeout_s: float) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def close(self) -> None: ...


def parse_url(url: str) -> Address:
    """The link that a connection string names. Anything that is not a real link is refused."""
    if (network := _NETWORK.fullmatch(url)) and network[2] not in _SCHEMES and 0 < int(network[3]) < 2**16:
        return Address("udpin" if network[1] in (None, "udp") else network[1], network[2], int(network[3]))
    if device := _SERIAL.fullmatch(url):
        name = device[1]
        if (
            re.fullmatch(r"(\\\\\.\\)?COM\d+", name, re.IGNORECASE)
            or os.path.normpath(name).startswith("/dev/")
            or _is_device(name)
        ):
            return Address("serial", name, int(device[2] or _DEFAULT_BAUD))
    raise InputError(f"{url[:200]!r} is not a link to a vehicle; write {_FORMS}")


def open_port(address: Address) -> Port:
    if address.kind == "serial":
        return _Serial(address)
    return _Udp(address) if address.kind.startswith("udp") else _Tcp(address)


def refuse_if_held(device: str) -> None:
    """Two programs on one serial port each get part of every packet.

    Windows refuses the second by itself. Elsewhere few programs lock a port, but Linux shows who has it open.
    """
    wanted = os.path.realpath(device)
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # it has ended, or is another user's
            if int(process.name) != os.getpid() and _holds(process, wanted):
                holder = f"{(process / 'comm').read_text(errors='replace').strip()} (process {process.name})"
                break
    else:
        return
    raise OSError(errno.EBUSY, f"{holder} has it open")


def _holds(process: Path, device: str) -> bool:
    for descriptor in (process / "fd").iterdir():
        with suppress(OSError):
            if str(descriptor.readlink()) != device:
                continue
            # Whoever makes a virtual port keeps it open, unread. Serial libraries open theirs without blocking.
            flags = re.findall(r"flags:\s*(\d+)", (process / "fdinfo" / descriptor.name).read_text())
            if not device.startswith("/dev/pts/") or any(int(each, 8) & os.O_NONBLOCK for each in flags):
                return True
    return False


def _is_device(name: str) -> bool:
    try:
        return Path(name).is_char_device()
    except OSError:
        return False


def _readable(port: socket.socket, timeout_s: float) -> bool:
    return bool(select.select([port], [], [], timeout_s)[0])


class _Serial:
    _POLL_S = 0.01

    def __init__(self, address: Address) -> None:
        refuse_if_held(address.place)
        try:
            self._port = serial.Serial(
                address.place, address.number, timeout=self._POLL_S, write_timeout=_WAIT_S, exclusive=True
            )
        except serial.SerialException as error:
            if error.errno == errno.EWOULDBLOCK:
                raise OSError(errno.EBUSY, "another program has locked it") from None
            raise
        except ValueError as error:
            raise OSError(str(error)) from None

    def read(self, timeout_s: float) -> bytes:
        # Changing the port's own time-out would configure the device again on every read.
        deadline = time.monotonic() + timeout_s
        while not (data := self._port.read(self._port.in_waiting or 1)) and time.monotonic() < deadline:
            pass
        return bytes(data)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


class _Udp:
    def __init__(self, address: Address) -> None:
        place = socket.gethostbyname(address.place), address.number
        self._listens = address.kind == "udpin"
        self._peers = [] if self._listens else [place]
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            # Without SO_REUSEADDR, a port that a ground station holds is an error, not a theft of its telemetry.
            self._socket.bind(place if self._listens else ("127.0.0.1" if place[0].startswith("127.") else "", 0))
        except OSError:
            self._socket.close()
            raise

    def read(self, timeout_s: float) -> bytes:
        if not _readable(self._socket, timeout_s):
            return b""
        try:
            data, sender = self._socket.recvfrom(_MAX_READ)
        except ConnectionError:  # how Windows reports an earlier datagram that found nobody
            return b""
        if self._listens and sender not in self._peers:
            self._peers = [*self._peers[1 - _MAX_SENDERS :], sender]
        return data

    def write(self, data: bytes) -> None:
        for peer in self._peers:
            self._socket.sendto(data, peer)

    def close(self) -> None:
        self._socket.close()


class _Tcp:
    def __init__(self, address: Address) -> None:
        place = address.place, address.number
        self._listener = socket.create_server(place) if address.kind == "tcpin" else None
        self._socket = None if self._listener else self._tuned(socket.create_connection(place, _WAIT_S))

    @staticmethod
    def _tuned(connection: socket.socket) -> socket.socket:
        connection.settimeout(_WAIT_S)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    def read(self, timeout_s: float) -> bytes:
        if not self._socket:
            if self._listener and _readable(self._listener, timeout_s):
                self._socket = self._tuned(self._listener.accept()[0])
            return b""
        if not _readable(self._socket, timeout_s):
            return b""
        if data := self._socket.recv(_MAX_READ):
            return data
        raise ConnectionResetError("the other end closed it")

    def write(self, data: bytes) -> None:
        if self._socket:
            self._socket.sendall(data)

    def close(self) -> None:
        for port in (self._socket, self._listener):
            if port:
                port.close()
