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
from planner.errors import CheckError
from sitl.launch.simulators import start
from tests.mavlink_bridge.ground import ground, pads
from tests.mavlink_bridge.radio import Radio
from tests.mavlink_bridge.upload.stand_in import with_setting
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
    with start("builtin", pads(PLAN), speedup=5, parameters={"DISARM_DELAY": 0, "AUTO_OPTIONS": 6}) as urls:
        assert upload(folder, list(urls.values()), start_at=ZERO).passed
        yield urls


def test_a_vehicle_that_is_left_out_on_another_clock_stops_the_upload(folder, urls):
    with Radio(urls.values()) as radio:
        for start_at in (LATER, None):
            with pytest.raises(CheckError, match=f"UAV 1 .* at {ZERO:%T} UTC.* --start-at {ZERO:%FT%TZ}, or call it"):
                upload(folder, radio.url, uavs=[2], start_at=start_at)
        assert "MISSION_COUNT" not in radio.sent_types()
        assert upload(folder, radio.url, uavs=[2], start_at=ZERO).passed
        (forced,) = upload(folder, radio.url, uavs=[2], start_at=LATER, force=True).vehicles
        assert (forced.status, "two clocks: UAV 1" in forced.warnings[0]) == ("uploaded", True)


def test_so_does_one_that_would_be_refused(folder, urls):
    links = list(urls.values())
    assert upload(folder, links, start_at=LATER).passed
    with ground(urls[2], 2) as station:
        station.set(DISARM_DELAY=10)
        with pytest.raises(CheckError, match=f"UAV 2 .* --start-at {LATER:%FT%TZ}.* DISARM_DELAY"):
            upload(folder, links, start_at=ZERO)
        station.set(DISARM_DELAY=0)
        station.arm()
        station.command(mav.MAV_CMD_DO_SET_MODE, 1, mav.COPTER_MODE_AUTO)
        with pytest.raises(CheckError, match=r"UAV 2 .* it is armed"):
            upload(folder, links, start_at=ZERO)
        loaded, refused = upload(folder, links, start_at=LATER).vehicles
    assert (loaded.status, "TAKES OFF BY ITSELF" in refused.warnings[0]) == ("uploaded", True)


def test_a_start_is_known_by_its_mission_and_counts_until_it_has_passed(folder, urls, monkeypatch):
    fleet = prepare(folder, None, force=False)[0][0].fleet
    with Link(urls[1]) as link:
        vehicle = peer.find_vehicle(link, 1)

        def read(left_s):
            monkeypatch.setattr(held_start, "read_clock", lambda _: Clock(ZERO - timedelta(seconds=left_s), 0))
            return held_start.read_held_start(vehicle, fleet, None)

        assert (read(1).uav, read(1).leaves_at, read(-1)) == (1, ZERO, None)
        assert ("--start-at" in read(60).cure, "--start-at" in read(59).cure) == (True, False)
        monkeypatch.setattr(peer.Peer, "armed", True)
        assert read(-1).leaves_at == ZERO + timedelta(days=1)


def test_a_start_that_is_too_soon_is_not_advised_for_the_rest(folder):
    with start("builtin", pads(PLAN), parameters={"DISARM_DELAY": 0, "AUTO_OPTIONS": 6}) as urls:
        result = upload(folder, list(urls.values()), start_at="+20s")
    assert [vehicle.status for vehicle in result.vehicles] == ["refused", "uploaded"]
    assert list(advice(result, str))[-1].endswith("Give the whole fleet a later --start-at.")
    assert "too soon" in prepare(folder, [2], force=False, start_at="+55s")[1][0]
    assert "very same time" in prepare(folder, [2], force=False, start_at="+65s")[1][0]
