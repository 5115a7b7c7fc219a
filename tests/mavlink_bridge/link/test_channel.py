import hashlib
import socket
import sys

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.channel import Link
from mavlink_bridge.link.ports import Address, parse_url
from mavlink_bridge.link.signing import signing_key
from planner.errors import InputError, LinkError

HEARTBEAT = mavlink.MAVLink_heartbeat_message(2, 3, 0, 0, 3, 3)


def packet(system):
    return HEARTBEAT.pack(mavlink.MAVLink(None, system, 1))


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("tcp:localhost:5760", ("tcp", "localhost", 5760)),
        ("udp:127.0.0.1:14550", ("udpin", "127.0.0.1", 14550)),
        ("127.0.0.1:14550", ("udpin", "127.0.0.1", 14550)),
        ("com12,57600", ("serial", "com12", 57600)),
        ("/dev/serial/by-path/pci-0:1.0-port0", ("serial", "/dev/serial/by-path/pci-0:1.0-port0", 115200)),
    ],
)
def test_pymavlinks_names_for_links_are_understood(url, address):
    assert parse_url(url) == Address(*address)


@pytest.mark.parametrize(
    "url", ["", "tcp:5760", "tcp:localhost:70000", "udp::1", "flight.tlog", "log.bin", "csv:a.csv", "a.elf", "x" * 5000]
)
def test_logs_programs_and_slips_are_not_links(url):
    with pytest.raises(InputError, match="is not a link"):
        parse_url(url)


def test_an_existing_file_is_not_a_link_however_it_is_spelled():
    for name in (sys.executable, f"/dev/..{sys.executable}"):
        with pytest.raises(InputError, match="is not a link"):
            parse_url(name)


def test_noise_and_split_packets_are_survived_and_a_closed_socket_is_an_error():
    with socket.create_server(("127.0.0.1", 0)) as server, Link(f"tcp:127.0.0.1:{server.getsockname()[1]}") as link:
        with server.accept()[0] as vehicle:
            vehicle.sendall(b"Init ArduCopter\n" + packet(4)[:9])
            assert link.receive(0.05) is None
            vehicle.sendall(packet(4)[9:])
            assert link.receive(30).get_srcSystem() == 4
        with pytest.raises(LinkError, match="broke"):
            link.receive(30)


@pytest.mark.parametrize(("scheme", "style"), [("udpin", socket.SOCK_DGRAM), ("tcpin", socket.SOCK_STREAM)])
def test_a_listening_link_answers_whoever_calls(scheme, style):
    with socket.socket(socket.AF_INET, style) as spare:
        spare.bind(("127.0.0.1", 0))
        place = spare.getsockname()
    with Link(f"{scheme}:127.0.0.1:{place[1]}") as link, socket.socket(socket.AF_INET, style) as vehicle:
        vehicle.settimeout(30)
        vehicle.connect(place)
        vehicle.send(packet(9))
        assert link.receive(30).get_srcSystem() == 9
        link.send(HEARTBEAT)
        assert mavlink.MAVLink(None).parse_char(vehicle.recv(100)).get_srcSystem() == 255


def test_a_port_that_is_taken_or_refuses_is_a_link_error():
    for scheme, style in (("udpin", socket.SOCK_DGRAM), ("tcp", socket.SOCK_STREAM)):
        with socket.socket(socket.AF_INET, style) as ours:
            ours.bind(("127.0.0.1", 0))
            with pytest.raises(LinkError, match="cannot open") as refusal:
                Link(f"{scheme}:127.0.0.1:{ours.getsockname()[1]}")
            assert ("mavlink-router" in str(refusal.value)) == (scheme == "udpin")


def test_a_key_is_hex_or_a_passphrase_and_a_file_beats_the_environment(tmp_path, monkeypatch):
    monkeypatch.delenv("HOVERLINK_SIGNING_KEY", raising=False)
    assert signing_key(None) is None
    monkeypatch.setenv("HOVERLINK_SIGNING_KEY", "ab" * 32)
    assert signing_key(None) == b"\xab" * 32
    (tmp_path / "key").write_text("open sesame\r\n", encoding="utf-16")
    assert signing_key(tmp_path / "key") == hashlib.sha256(b"open sesame").digest()
