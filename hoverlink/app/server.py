"""Listens on loopback, and lets only the map's own page through."""

import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from planner.errors import InputError
from planner.wording import option

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # the address holds the secret
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Any page in the user's browser can send requests to loopback, and so can any other user of the machine."""

    def __init__(self, application: ASGIApp, port: int) -> None:
        self._application = application
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]
        self._prefix = f"/{secrets.token_urlsafe(16)}"
        self.address = f"http://{self._hosts[0]}{self._prefix}/"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if refusal := self._refusal(scope):
            await JSONResponse({"error": refusal}, 403)(scope, receive, send_with_headers)
        else:
            await self._application({**scope, "root_path": self._prefix}, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> str | None:
        headers, path = Headers(scope=scope), scope["path"]
        if (host := headers.get("host")) not in self._hosts:  # as when another's name is made to point here
            return "this map answers only at the address that `hoverlink map` printed"
        if not secrets.compare_digest(ascii(f"{path}/"[: len(self._prefix) + 1]), ascii(f"{self._prefix}/")):
            return "each start of `hoverlink map` has a new address; open the one that it printed last"
        follows_link = path == f"{self._prefix}/" and headers.get("sec-fetch-dest") == "document"
        is_ours = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if headers.get("origin") not in (None, f"http://{host}") or not (is_ours or follows_link):
            return "this map takes no requests from other pages"
        return None


@contextmanager
def listening(application: ASGIApp, port: int) -> Iterator[str]:
    """Serve on a thread, and give the address. Port 0 is any that is free."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(f"cannot listen on port {port}: {cause}; give another with {option('port')}") from None
    # Else the body of each answer waits 40 ms behind its headers. Accepted connections inherit it.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    guard = Guard(application, listener.getsockname()[1])
    config = uvicorn.Config(
        guard, log_level="critical", lifespan="off", ws="none", proxy_headers=False, timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield guard.address
    finally:
        server.should_exit = True
        thread.join()
        listener.close()
