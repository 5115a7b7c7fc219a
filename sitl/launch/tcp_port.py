"""A free TCP port on loopback, which any number of peers may join and leave."""

import selectors
import socket
from collections.abc import Iterable
from contextlib import suppress

HOST = "127.0.0.1"
_BUFFER_BYTES = 65_536


class Port:
    """Never blocks and never drops a byte: its owner holds back while it is `congested`. For one thread."""

    def __init__(self) -> None:
        self._server = socket.create_server((HOST, 0))
        self._server.setblocking(False)
        self.number: int = self._server.getsockname()[1]
        self._unsent: dict[socket.socket, bytearray] = {}

    @property
    def url(self) -> str:
        return f"tcp:{HOST}:{self.number}"

    @property
    def congested(self) -> bool:
        return any(len(data) > _BUFFER_BYTES for data in self._unsent.values())

    def send(self, data: bytes) -> None:
        """Send to every peer as much as it takes now, and keep the rest for the next call."""
        for peer, unsent in list(self._unsent.items()):
            unsent += data
            try:
                if unsent:
                    del unsent[: peer.send(unsent)]
            except BlockingIOError:
                pass
            except OSError:
                unsent.clear()  # its last words may still be unread, so `receive` is what drops it

    def receive(self) -> bytes:
        """What the peers have sent since the last call."""
        with suppress(BlockingIOError, ConnectionError):
            newcomer, _ = self._server.accept()
            newcomer.setblocking(False)
            newcomer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            newcomer.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
            self._unsent[newcomer] = bytearray()
        received = b""
        for peer in list(self._unsent):
            try:
                data = peer.recv(_BUFFER_BYTES)
            except BlockingIOError:
                continue
            except OSError:
                data = b""
            if not data:
                del self._unsent[peer]
                peer.close()
            received += data
        return received

    def close(self) -> None:
        for each in self.sockets():
            each.close()

    def sockets(self) -> list[socket.socket]:
        return [self._server, *self._unsent]


def wait_for_input(ports: Iterable[Port], timeout_s: float) -> None:
    """Sleep until one of the ports has something to receive, or the time is up."""
    with selectors.DefaultSelector() as selector:
        for port in ports:
            for each in port.sockets():
                selector.register(each, selectors.EVENT_READ)
        selector.select(timeout_s)
