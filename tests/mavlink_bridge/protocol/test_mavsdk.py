"""MAVSDK shares no code with Hoverlink or pymavlink, so it is an independent reader and an independent peer."""

import contextlib
import queue
import socket

import pytest

from mavlink_bridge.formats.mission_file import write_mission
from mavlink_bridge.link.channel import Link
from mavlink_bridge.link.peer import find_vehicle
from mavlink_bridge.protocol.mission_protocol import download, upload
from mavlink_bridge.protocol.mission_types import Kind
from tests.mavlink_bridge.radio import CLEAR, Radio, Weather
from tests.mavlink_bridge.samples import MISSION

mavsdk = pytest.importorskip("mavsdk")
raw = pytest.importorskip("mavsdk.plugins.mission_raw")
raw_server = pytest.importorskip("mavsdk.plugins.mission_raw_server")
SUCCESS = raw_server.MissionRawServerResult.SUCCESS


@contextlib.contextmanager
def node(role, url):
    with mavsdk.Mavsdk(mavsdk.Configuration.create_with_component_type(role)) as sdk:
        sdk.add_any_connection(url)
        yield sdk


@pytest.fixture
def autopilot():
    """MAVSDK as an autopilot on loopback, and its port."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with node(mavsdk.ComponentType.AUTOPILOT, f"tcpin://127.0.0.1:{port}") as sdk:
        yield sdk, port


def values(items):
    return [
        pytest.approx((i.command, i.frame, i.param1, i.param2, i.param3, i.param4, i.z), rel=1e-6) for i in items
    ], [(i.x, i.y) for i in items]


def wanted(items):
    return [(*item[:6], item.z) for item in items], [(item.x, item.y) for item in items]


def test_its_importers_read_both_files(autopilot, tmp_path):
    with node(mavsdk.ComponentType.GROUND_STATION, f"tcpout://127.0.0.1:{autopilot[1]}") as station:
        importer = raw.MissionRaw(station.first_autopilot(60))
        plan = importer.import_qgroundcontrol_mission(str(write_mission(MISSION, tmp_path / "m.plan")[0]))
        text = importer.import_mission_planner_mission(str(write_mission(MISSION, tmp_path / "m.waypoints")[0]))
    assert values(plan.mission_items) == wanted(MISSION.items)
    assert values(plan.geofence_items)[1] == wanted(MISSION.fence)[1]
    assert [item.command for item in plan.geofence_items] == [item.command for item in MISSION.fence]
    assert values(text.mission_items) == wanted(MISSION.rows)


@pytest.mark.parametrize("weather", [CLEAR, Weather(loss=0.1, copies=0.1, delay_s=0.01, jitter_s=0.01)])
def test_its_mission_server_takes_an_upload_and_gives_it_back(autopilot, weather):
    sdk, port = autopilot
    server, received = raw_server.MissionRawServer(sdk.server_component()), queue.Queue()
    server.subscribe_incoming_mission(lambda result, plan, data: result == SUCCESS and received.put(plan))
    with Radio([f"tcp:127.0.0.1:{port}"], weather) as radio, Link(radio.url) as link:
        peer = find_vehicle(link, 1)
        upload(peer, Kind.MISSION, MISSION.rows)
        assert download(peer, Kind.MISSION) == MISSION.rows
    assert values(received.get(timeout=30).mission_items) == wanted(MISSION.rows)
