"""A second upload must not leave the fleet on two clocks."""

from datetime import UTC, datetime, timedelta

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from hoverlink.cli.upload import advice
from hoverlink.jobs.uploading import prepare, upload
from mavlink_bridge.link import peer
from mavlink_bridge.link.channel import Link
from mavlink_bridge.link.queries import Clock
from mavlink_bridge.upload import held_start
from mavlink_bridge.upload.turns import two_clocks
from planner.findings import about
from sitl.launch.simulators import start
from tests.builders import codes
from tests.mavlink_bridge.ground import ground, pads
from tests.mavlink_bridge.radio import Radio
from tests.mavlink_bridge.upload.stand_in import PREPARED, stopped, with_setting
from tests.sitl.scenes import pair_plan, with_flight, write_folder

PLAN = with_flight(with_flight(pair_plan(), 1, hold_s=300), 2, start_s=200, hold_s=60)
PLAN = with_setting("mission", PLAN, start_tolerance_s=3)
ZERO = datetime.now(UTC).replace(microsecond=0) + timedelta(hours=3)
LATER = ZERO + timedelta(seconds=1)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(peer, "_ROLL_CALL_S", 1)
    return write_folder(tmp_path / "plan", PLAN)


@pytest.fixture
def urls(folder):
    """Two vehicles that hold a start from `ZERO`."""
    with start("builtin", pads(PLAN), speedup=5, parameters=PREPARED) as urls:
        assert upload(folder, list(urls.values()), start_at=ZERO).passed
        yield urls


def test_a_vehicle_that_is_left_out_on_another_clock_stops_the_upload(folder, urls):
    with Radio(urls.values()) as radio:
        for start_at in (LATER, None):
            split, held = stopped(upload, folder, radio.url, aircraft=[2], start_at=start_at)
            assert (codes([split, held]), split.subject) == (["two-clocks", "start-pending"], about("aircraft", 1))
            assert f"{ZERO:%FT%TZ}" in split.remedy and f"{ZERO:%T}" in held.text
        assert "MISSION_COUNT" not in radio.sent_types()
        assert upload(folder, radio.url, aircraft=[2], start_at=ZERO).passed
        (forced,) = upload(folder, radio.url, aircraft=[2], start_at=LATER, force=True).vehicles
        assert (forced.status, forced.warnings[0].code) == ("uploaded", "two-clocks")


def test_so_does_one_in_the_air_but_not_one_that_has_landed(folder, urls, monkeypatch):
    monkeypatch.setattr(held_start, "read_clock", lambda _: Clock(ZERO + timedelta(seconds=100), 0))
    links = list(urls.values())
    with monkeypatch.context() as patch:
        patch.setattr(held_start, "is_flying", lambda heartbeat: heartbeat.get_srcSystem() == 1)
        assert codes(stopped(upload, folder, links, aircraft=[2], start_at=LATER)) == ["two-clocks", "start-flying"]
    assert upload(folder, links, aircraft=[2], start_at=LATER).passed


def test_so_does_one_that_would_be_refused(folder, urls):
    links = list(urls.values())
    assert upload(folder, links, start_at=LATER).passed
    with ground(urls[2], 2) as station:
        station.set(DISARM_DELAY=10)
        split, held = stopped(upload, folder, links, start_at=ZERO)
        assert (split.subject, f"{LATER:%FT%TZ}" in split.remedy) == (about("aircraft", 2), True)
        assert "DISARM_DELAY" in held.text
        station.set(DISARM_DELAY=0)
        station.arm()
        station.command(mav.MAV_CMD_DO_SET_MODE, 1, mav.COPTER_MODE_AUTO)
        assert stopped(upload, folder, links, start_at=ZERO)[0].subject == about("aircraft", 2)
        loaded, refused = upload(folder, links, start_at=LATER).vehicles
    assert (loaded.status, codes(refused.warnings)) == ("uploaded", ["start-pending"])


def test_a_start_is_known_by_its_mission_and_counts_until_it_has_passed(folder, urls, monkeypatch):
    first = prepare(folder, None, force=False)[0][0]
    with Link(urls[1]) as link:
        vehicle = peer.find_vehicle(link, 1)

        def read(left_s):
            monkeypatch.setattr(held_start, "read_clock", lambda _: Clock(ZERO - timedelta(seconds=left_s), 0))
            return held_start.read_held_start(vehicle, first.rota, None)

        assert (read(1).aircraft, read(1).leaves_at, read(1).stage, read(-1).stage) == (1, ZERO, "pending", "past")
        offered = [f"{ZERO:%FT%TZ}" in two_clocks([first.part], [read(left_s)]).remedy for left_s in (60, 59)]
        assert offered == [True, False]
        monkeypatch.setattr(peer.Peer, "armed", True)
        assert read(-1).leaves_at == ZERO + timedelta(days=1)


def test_a_start_that_is_too_soon_is_not_advised_for_the_rest(folder):
    with start("builtin", pads(PLAN), parameters=PREPARED) as urls:
        result = upload(folder, list(urls.values()), start_at="+20s")
    assert [vehicle.status for vehicle in result.vehicles] == ["refused", "uploaded"]
    assert codes(result.vehicles[0].problems) == ["no-time-to-arm"]
    last = list(advice(result, str))[-1]
    assert ("--start-at" in last, f"{result.vehicles[1].start_at:%FT%TZ}" in last) == (True, False)
    assert codes(prepare(folder, {2: 2}, force=False, start_at="+55s")[1]) == ["start-too-soon"]
    assert codes(prepare(folder, {2: 2}, force=False, start_at="+65s")[1]) == ["part-of-fleet"]
