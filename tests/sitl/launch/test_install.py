"""`sitl install` against a server on loopback. No test goes near ArduPilot's own."""

import platform
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from planner.errors import InputError, LinkError
from sitl.launch import install
from sitl.launch.binary import find_arducopter, installed_path

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="a shell script stands in for the simulator")

PROGRAM = b"#!/bin/sh\necho 'Options: --speedup'\n"
BODIES = {
    "/good": PROGRAM,
    "/cut": PROGRAM,
    "/huge": PROGRAM,
    "/page": b"<html>",
    "/other": b"#!/bin/sh\n",
    "/nil": b"",
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = BODIES.get(self.path, b"")
        self.send_response(200 if self.path in BODIES else 302 if self.path == "/moved" else 404)
        self.send_header("Location", "/good")
        self.send_header("Content-Length", str({"/cut": 999, "/huge": 10**12}.get(self.path, len(body))))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("HOVERLINK_ARDUCOPTER", raising=False)
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{http.server_port}"
        http.shutdown()


@pytest.mark.parametrize("path", ["/good", "/moved"])
def test_a_download_becomes_the_simulator(server, path):
    assert install.install(server + path) == find_arducopter() == installed_path()
    assert installed_path().read_bytes() == PROGRAM


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("/cut", f"ended after {len(PROGRAM)} of 999 bytes"),
        ("/huge", "larger than"),
        ("/page", "not a program"),
        ("/nil", "not a program"),
        ("/other", "does not answer as"),
        ("/missing", "Not Found"),
    ],
)
def test_a_bad_download_leaves_the_old_simulator_and_nothing_else(server, path, cause):
    installed_path().parent.mkdir()
    installed_path().write_bytes(b"old")
    with pytest.raises(LinkError, match=cause):
        install.install(server + path)
    assert [each.read_bytes() for each in installed_path().parent.iterdir()] == [b"old"]


def test_only_https_or_loopback_will_do(server, tmp_path):
    for url in (server.replace("http", "ftp"), tmp_path.as_uri(), "", "http://["):
        with pytest.raises(InputError, match="https"):
            install.install(url)


def test_the_official_address_is_known_only_for_linux_on_x86(monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Linux")
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    assert install.official_url("4.6.3").endswith("/Copter/stable-4.6.3/SITL_x86_64_linux_gnu/arducopter")
    with pytest.raises(InputError, match="not a version"):
        install.official_url("../latest")
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    with pytest.raises(LinkError, match=r"(?s)Darwin.*--sim builtin.*--connect"):
        install.official_url("stable")
