"""Uploads over real sockets, each against the built-in vehicle and against ArduCopter."""

import hashlib
import os
import socket
import subprocess
import sys
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from hoverlink.jobs.checking import check
from hoverlink.jobs.uploading import download, prepare, upload, upload_with_dronekit
from mavlink_bridge.formats.mission_file import read_mission, write_mission
from mavlink_bridge.link import peer
from mavlink_bridge.link.dronekit_channel import import_dronekit
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.items import Frame, Item, Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.upload.parameters import safe_parameters
from planner.errors import InputError, LinkError
from planner.plan_file import load_plan
from sitl.launch.simulators import start
from tests.builders import codes
from tests.mavlink_bridge.ground import ground, pads, plan_folder, points, prepared
from tests.mavlink_bridge.radio import STORM, Radio
from tests.mavlink_bridge.samples import MISSION, OLD, PAD, changed, spliced
from tests.mavlink_bridge.upload.stand_in import stopped
from tests.planner.told import figures

HARMLESS = {"HEARTBEAT", "PARAM_REQUEST_READ", "COMMAND_LONG", "MISSION_ACK", "MISSION_COUNT", "MISSION_ITEM_INT"}
HARMLESS |= {"MISSION_REQUEST_INT", "MISSION_REQUEST_LIST"}
QUICK = 5  # heartbeats come five times a second, which shortens the waits for them


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HOVERLINK_SIGNING_KEY", raising=False)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "plan"


@pytest.fixture
def url(kind):
    with start(kind, {1: PAD}, speedup=QUICK) as urls:
        yield urls[1]


@pytest.fixture
def nowhere():
    """A loopback port of our own, on which nothing ever answers."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        yield f"udpout:127.0.0.1:{port.getsockname()[1]}"


def saved(mission, name="mission.plan"):

    return write_mission(mission, Path(name))[0]


def send(source, url, **options):
    (vehicle,) = upload(source, url, **({"aircraft": [1]} | options)).vehicles
    return vehicle


def held(url, system=1, key=None):
    with ground(url, system, key) as station:
        return station.holds(0), station.holds(1)


def whole(mission):
    return points(mission.items), points(mission.fence)


def test_three_vehicles_on_one_link_each_get_their_own_mission_and_nothing_else(kind, folder):
    plan = plan_folder(folder, 3)
    systems, fenced = {1: 1, 2: 30, 3: 2}, prepared(plan)
    with start(kind, {systems[n]: pad for n, pad in pads(plan).items()}, speedup=QUICK, parameters=fenced) as urls:
        with Radio(urls.values()) as radio:
            result = upload(folder, radio.url, aircraft=systems)
        assert [(v.uav, v.sysid, v.status, v.warnings) for v in result.vehicles] == [
            (uav, system, "uploaded", ()) for uav, system in systems.items()
        ]
        for sortie, system in zip(plan.rota, systems.values(), strict=True):
            assert held(urls[system], system) == whole(compose_mission(sortie.flight))
    assert radio.sent_types() <= HARMLESS
    assert {m.command for m in radio.sent if m.get_type() == "COMMAND_LONG"} == {512}  # REQUEST_MESSAGE
    assert all(m.target_system for m in radio.sent if m.get_type() != "HEARTBEAT")


def test_on_several_links_a_misplaced_or_absent_vehicle_does_not_stop_the_rest(kind, folder, monkeypatch):
    monkeypatch.setattr(peer, "SILENCE_S", 4)
    plan = plan_folder(folder, 3)
    places = pads(plan)
    with start(kind, {1: places[3], 2: places[2]}, speedup=QUICK, parameters=prepared(plan)) as urls:
        first, second, third = upload(folder, list(urls.values())).vehicles
        assert held(urls[1]) == ([], [])
    assert (first.status, second.status, second.link, third.status) == ("refused", "uploaded", urls[2], "failed")
    assert (codes(first.problems), codes(third.problems)) == (["off-pad"], ["not-heard"])


def test_an_upload_completes_through_30_percent_loss_copies_reordering_and_500_ms_each_way(kind):
    short = Mission(PAD, (MISSION.items[0], MISSION.items[3], MISSION.items[-1]))
    with start(kind, {1: PAD}) as urls:
        with Radio(urls.values(), STORM) as radio:
            assert send(saved(short), radio.url).status == "uploaded"
        assert held(urls[1]) == whole(short)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("via", ["pymavlink", "dronekit"])
def test_a_serial_link_carries_a_mission_and_its_fence(url, via):
    with Radio([url], over="serial") as radio:
        assert send(saved(MISSION), radio.url, via=via).status == "uploaded"
    assert held(url) == whole(MISSION)
    assert radio.sent_types() <= HARMLESS


def test_a_link_that_carries_one_way_is_told_once_for_the_whole_fleet(folder, monkeypatch):
    monkeypatch.setattr(peer, "MAX_TRIES", 2)
    with (
        start("builtin", pads(plan_folder(folder, 2)), speedup=QUICK) as urls,
        Radio(urls.values(), passes=lambda message, upward: not upward) as radio,
    ):
        vehicles = upload(folder, radio.url).vehicles
    assert [codes(vehicle.problems) for vehicle in vehicles] == [["link-failed"]] * 2
    assert all("QGroundControl" in vehicle.problems[0] for vehicle in vehicles)
    assert sum(message.get_type() != "HEARTBEAT" for message in radio.sent) == 2 * 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows who holds a port")
@pytest.mark.parametrize("via", ["pymavlink", "dronekit"])
def test_a_serial_port_that_another_program_holds_is_refused(via):
    code = "import serial, sys; port = serial.Serial(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with Radio([], over="serial") as radio:
        command = [sys.executable, "-c", code, radio.url.partition(",")[0]]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
            holder.stdout.readline()
            with pytest.raises(LinkError, match=f"process {holder.pid}"):
                upload(saved(OLD), radio.url, via=via)
    assert radio.sent == []


def test_the_old_mission_is_saved_put_back_after_a_rejection_and_can_be_restored_by_hand(url):
    assert send(saved(OLD), url).backup is None
    failed = send(saved(spliced(4, 0, Item(31_337, Frame.NONE))), url, force=True)
    assert (failed.status, failed.intact) == ("failed", True)
    assert codes(failed.problems) == ["link-failed"] and {4, 31_337} <= figures(failed.problems[0])
    assert held(url) == whole(OLD)

    replaced = send(saved(MISSION), url)
    assert replaced.backup != failed.backup
    assert held(url) == whole(MISSION)
    assert send(replaced.backup, url).status == "uploaded"
    assert held(url) == whole(OLD)


def test_a_lone_circle_outlasts_arducopters_clearing_of_a_short_fence(kind):
    with start(kind, {1: PAD}) as urls:
        send(saved(MISSION), urls[1])
        assert send(saved(OLD), urls[1]).status == "uploaded"
        time.sleep(0.3)
        assert held(urls[1]) == whole(OLD)


def test_nothing_is_sent_if_the_old_mission_cannot_be_saved(url):
    send(saved(OLD), url)
    refused = send(saved(MISSION), url, backups="mission.plan")
    assert (refused.status, codes(refused.problems)) == ("refused", ["not-sent"])
    assert held(url) == whole(OLD)


def test_a_mission_for_another_place_draws_a_warning(url):
    abroad = Mission(items=(MISSION.items[2]._replace(x=475_200_000),))
    (doubt,) = send(saved(abroad), url).warnings
    assert (doubt.code, figures(doubt)) == ("far-from-home", {111})


def test_a_mission_too_long_for_the_vehicle_is_named(url):
    failed = send(saved(Mission(PAD, MISSION.items[2:3] * 2000)), url)
    assert codes(failed.problems) == ["link-failed"] and 2001 in figures(failed.problems[0])


def test_downloads_hold_what_was_uploaded_in_both_formats(url, tmp_path):
    send(saved(MISSION), url)
    assert download(url, "got.plan", sysid=1).items == len(MISSION.items)
    rows, fence = download(url, "got.waypoints", sysid=1).files
    for mission in read_mission(tmp_path / "got.plan"), replace(read_mission(rows), fence=read_mission(fence).fence):
        assert first_difference(MISSION.items, mission.items) is None
        assert first_difference(MISSION.fence, mission.fence) is None


def test_each_file_replaces_only_the_list_that_it_has(url):
    send(saved(OLD), url)
    assert codes(send(saved(replace(MISSION, fence=()), "new.waypoints"), url).warnings) == ["fence-kept"]
    assert held(url) == (points(MISSION.items), points(OLD.fence))
    send(saved(Mission(fence=MISSION.fence)), url)
    assert held(url) == whole(MISSION)


def test_the_parameters_that_are_printed_cure_the_refusal(kind, folder):
    plan = plan_folder(folder, zones=True)
    wrong = {"AUTO_OPTIONS": 1, "RTL_CLIMB_MIN": 12_000, "RTL_ALT": 300, "FENCE_TYPE": 1, "FENCE_ALT_MAX": 20}
    with start(kind, pads(plan), speedup=QUICK, parameters=wrong) as urls:
        refused = send(folder, urls[1])
        names = {name.removesuffix("_M") for name in refused.parameters_to_set}  # as 4.7 renamed two
        assert refused.status == "refused" and {*wrong, "FENCE_ENABLE", "FS_THR_ENABLE", "BATT_FS_LOW_ACT"} <= names
        assert held(urls[1]) == ([], [])
        with ground(urls[1]) as station:
            station.set(**refused.parameters_to_set)
        assert send(folder, urls[1]).status == "uploaded"
        assert held(urls[1]) == whole(compose_mission(plan.rota[0].flight))


def test_force_overrides_a_failed_check_and_says_so(kind, folder):
    plan = plan_folder(folder)
    with start(kind, pads(plan), speedup=QUICK, parameters=prepared(plan) | {"MNT1_TYPE": 0}) as urls:
        assert codes(send(folder, urls[1]).problems) == ["no-gimbal"]
        forced = send(folder, urls[1], force=True)
    assert forced.status == "uploaded"
    assert forced.warnings[-1].code == "no-gimbal"


def test_an_armed_vehicle_is_refused(kind):
    with start(kind, {1: PAD}, parameters={"DISARM_DELAY": 0}) as urls, ground(urls[1]) as station:
        station.arm()
        assert codes(send(saved(MISSION), urls[1]).problems) == ["armed"]
        assert station.holds() == []


def test_an_edited_mission_is_the_one_sent_and_a_spoiled_one_needs_force(kind, folder):
    plan = plan_folder(folder)
    mission = compose_mission(plan.rota[0].flight)
    yaw = 1 + [item.command for item in mission.items].index(115)
    write_mission(changed(yaw, mission, p1=225), folder / "missions/uav-001.plan")
    with start(kind, pads(plan), speedup=QUICK) as urls:
        assert stopped(upload, folder, urls[1]) == list(check(folder).faults) != []
        assert held(urls[1]) == ([], [])
        assert upload(folder, urls[1], force=True).passed
        assert read_mission(download(urls[1], "got.plan", sysid=1).files[0]).items[yaw - 1].p1 == 225


@pytest.mark.parametrize("via", ["pymavlink", "dronekit"])
def test_a_signing_vehicle_takes_an_upload_with_its_key(url, tmp_path, monkeypatch, via):
    key = hashlib.sha256(b"open sesame").digest()
    with ground(url) as station:
        station.set_key(key)
    (tmp_path / "key").write_text(key.hex() + "\r\n")
    assert send(saved(OLD), url, key_file="key", via=via).status == "uploaded"
    monkeypatch.setenv("HOVERLINK_SIGNING_KEY", "open sesame")
    assert send(saved(MISSION), url, via=via).status == "uploaded"
    assert held(url, key=key) == whole(MISSION)


def test_a_missing_or_wrong_key_is_named_as_the_cause(url, monkeypatch):
    with ground(url) as station:
        station.set_key(bytes(range(32)))
    monkeypatch.setattr(peer, "MAX_TRIES", 2)
    assert "the vehicle signs its messages" in send(saved(OLD), url).problems[0]
    monkeypatch.setattr(peer, "SILENCE_S", 3)
    monkeypatch.setenv("HOVERLINK_SIGNING_KEY", "a wrong phrase")
    with pytest.raises(LinkError, match="none is signed with the key given") as failure:
        send(saved(OLD), url)
    assert "wrong phrase" not in str(failure.value)


def test_a_scripts_own_dronekit_vehicle_gets_exact_positions_and_stays_usable(kind, folder):
    plan = plan_folder(folder, 2)
    with start(kind, {7: pads(plan)[2]}, parameters=prepared(plan)) as urls:
        vehicle = import_dronekit().connect(urls[7], wait_ready=False)
        try:
            with pytest.raises(InputError, match="aircraft and uav"):
                upload_with_dronekit(folder, vehicle, aircraft=1, uav=2)
            assert upload_with_dronekit(folder, vehicle, uav=2).passed
            vehicle.commands.download()
            vehicle.commands.wait_ready(timeout=60)
            mission = compose_mission(plan.rota[1].flight)
            assert [command.command for command in vehicle.commands] == [item.command for item in mission.items]
            assert not vehicle.armed
        finally:
            vehicle.close()
        assert held(urls[7], 7) == whole(mission)


def test_dronekit_imports_in_a_fresh_interpreter_and_leaves_no_patch_behind():
    code = (
        "import collections; from mavlink_bridge.link.dronekit_channel import import_dronekit; "
        "print(import_dronekit().Vehicle.__name__, hasattr(collections, 'MutableMapping'))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "Vehicle False\n"


@pytest.mark.parametrize("via", ["pymavlink", "dronekit"])
def test_a_silent_link_is_a_link_error(nowhere, monkeypatch, via):
    monkeypatch.setattr(peer, "SILENCE_S", 0.3)
    with pytest.raises(LinkError, match="no vehicle was heard"):
        upload(saved(OLD), nowhere, via=via)


def test_one_file_and_two_vehicles_need_a_choice():
    with start("builtin", {1: PAD, 2: PAD}, speedup=QUICK) as urls, Radio(urls.values()) as radio:
        with pytest.raises(InputError, match="vehicles 1, 2 all answer; choose one with aircraft"):
            upload(saved(OLD), radio.url)
        assert radio.sent_types() == {"HEARTBEAT"}


def test_one_system_id_on_two_links_is_refused():
    with (
        start("builtin", {1: PAD}, speedup=QUICK) as one,
        start("builtin", {1: PAD}, speedup=QUICK) as other,
        pytest.raises(InputError, match="system 1 answers on both"),
    ):
        upload(saved(OLD), [one[1], other[1]], uavs=[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"aircraft": [3]}, "aircraft 3"),
        ({"uavs": [3]}, "aircraft 3"),
        ({"aircraft": []}, "lists no aircraft"),
        ({"aircraft": [1], "uavs": [1]}, "aircraft and uavs"),
        ({"aircraft": {1: 5, 2: 5}}, "system 5"),
        ({"uavs": {1: 256}}, "not a system id"),
        ({"uavs": {1: 0}}, "not a system id"),
        ({"start_at": "14:30"}, "is not a time"),
        ({"start_at": datetime(2031, 5, 4, 14, 30)}, "has no time zone"),
        ({"via": "mavsdk"}, "choose pymavlink or dronekit"),
        ({"key_file": "open sesame"}, "^the key file must be"),
    ],
)
def test_bad_choices_are_refused_before_any_link_is_opened(folder, nowhere, options, message):
    plan_folder(folder, 2)
    with pytest.raises(InputError, match=message):
        upload(folder, nowhere, **options)


def test_a_single_file_cannot_be_given_a_start_time(nowhere):
    with pytest.raises(InputError, match="start_at needs a plan folder"):
        upload(saved(MISSION), nowhere, start_at="+10min")


def test_a_part_of_the_fleet_is_told_the_time_that_the_rest_must_share(folder):
    plan_folder(folder, 2)
    (second,), (warning,) = prepare(folder, {2: 2}, force=False, start_at="+10min")
    assert (warning.code, f"{second.part.start_at:%FT%TZ}" in warning.remedy) == ("part-of-fleet", True)
    assert prepare(folder, None, force=False, start_at="+10min")[1] == ()


def test_a_folder_of_release_0_1_uploads_as_it_is(kind):
    folder = Path(__file__).parents[2] / "format_1"
    plan = load_plan(folder)
    fence = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}
    own = {sortie.aircraft: safe_parameters(plan, sortie) | fence for sortie in plan.rota}
    with start(kind, pads(plan), speedup=QUICK, own_parameters=own) as urls:
        result = upload(folder, list(urls.values()))
        assert result.passed and "shared-airspace" in codes(result.warnings)
        assert held(urls[1]) == whole(read_mission(folder / "missions/uav-001.plan"))


def test_a_rally_file_or_a_plan_for_px4_is_known_before_any_link_is_opened(nowhere, tmp_path):
    (tmp_path / "rally.waypoints").write_text("QGC WPL 110\n0 0 3 5100 0 0 0 0 46.52 6.57 30 1\n")
    with pytest.raises(InputError, match=r"rally\.waypoints: it holds rally points"):
        upload("rally.waypoints", nowhere)
    path = saved(spliced(1, 0, Item(530, p2=2)))
    path.write_text(path.read_text().replace('"firmwareType": 3', '"firmwareType": 12'))
    assert codes(stopped(upload, path, nowhere)) == ["other-autopilot"]


def test_a_file_that_would_fly_into_the_ground_is_refused(nowhere):
    sunken = replace(MISSION, items=tuple(item._replace(frame=0) for item in MISSION.items))
    assert codes(stopped(upload, saved(sunken), nowhere)) == ["below-home"]
