import random
import struct
from datetime import datetime

import numpy as np
import pytest
from pymavlink import mavutil
from pymavlink.dialects.v10 import ardupilotmega as first_version
from pymavlink.dialects.v20 import ardupilotmega as mav

from benchmarks.log_files import LAYOUTS, DataFlash, write_dataflash, write_tlog
from flight_judge.logged.logbook import read_logbook
from hoverlink import InputError, review
from mavlink_bridge.logs import log_file
from mavlink_bridge.logs.as_telemetry import dataflash_messages
from mavlink_bridge.logs.dataflash import dataflash_records
from mavlink_bridge.logs.log_file import LogFile
from mavlink_bridge.logs.tlog import tlog_messages
from mavlink_bridge.mission.compose import compose_mission
from planner.progress import silent
from tests.builders import codes
from tests.flight_judge.logged.flights import ZERO, hovering
from tests.sitl.scenes import pair_plan

LOG = DataFlash(LAYOUTS["4.7.0"])
TIME = struct.pack(">Q", 1_900_000_000_000_000)


def write(folder, kind, *flights):
    if kind == "tlog":
        return write_tlog(folder / "a.tlog", [(1, flight) for flight in flights])
    return write_dataflash(folder / "a.bin", flights, kind)


@pytest.mark.parametrize("version", LAYOUTS)
def test_records_and_times_are_those_that_pymavlinks_own_reader_gives(tmp_path, monkeypatch, version):
    monkeypatch.setattr(log_file, "_PIECE_BYTES", 777)
    path = write(tmp_path, version, hovering(seconds=5))
    theirs = list(iter(mavutil.mavlink_connection(str(path)).recv_msg, None))
    ours = list(dataflash_records(LogFile(path), LAYOUTS[version].keys() - {"FMT"}, silent))
    theirs = [each for each in theirs if each.get_type() != "FMT"]
    assert len(ours) == len(theirs) > 400
    for (name, record), message in zip(ours, theirs, strict=True):
        assert record | {"mavpackettype": name} == pytest.approx(message.to_dict())
    (flight,) = review(path).logs[0].flights
    assert datetime.fromisoformat(flight.armed_at).timestamp() == pytest.approx(ZERO.timestamp() - 9000 + 88, abs=1)


@pytest.mark.parametrize("kind", ["4.5.1", "tlog"])
def test_flights_and_reboots_are_told_apart(tmp_path, kind):
    rebooted = hovering(seconds=30, booted_utc_s=ZERO.timestamp())
    rebooted_long_ago = hovering(seconds=40, boot_s=900, booted_utc_s=ZERO.timestamp() + 1000)
    path = write(tmp_path, kind, hovering(seconds=15), hovering(seconds=20, boot_s=200), rebooted, rebooted_long_ago)
    result = review(path)
    assert [(hover.flight, round(hover.seconds)) for hover in result.logs[0].hovers] == [
        (1, 13),
        (2, 18),
        (3, 28),
        (4, 38),
    ]
    assert all(flight.whole for flight in result.logs[0].flights)
    assert codes(result.warnings) == ["log-reboots"]


@pytest.mark.parametrize("kind", ["4.5.1", "tlog"])
def test_what_is_whole_is_used_and_the_rest_is_told(tmp_path, kind):
    path = write(tmp_path, kind, hovering(seconds=100))
    data = bytearray(path.read_bytes())
    data[len(data) // 4 : len(data) * 3 // 10] = bytes(len(data) * 3 // 10 - len(data) // 4)
    path.write_bytes(data[: data.index(data[:2], len(data) * 4 // 5) + 10] if kind != "tlog" else data[:-20_003])
    result = review(path)
    assert sorted(codes(result.warnings)) == ["cut-off", "log-cut", "log-damaged"]
    assert result.logs[0].damaged_bytes == pytest.approx(len(data) / 20, abs=200)
    assert [hover.level_peak_m for hover in result.logs[0].hovers] == [0, 0]


@pytest.mark.parametrize("kind", ["3.3", "4.7.0", "tlog"])
def test_no_damage_gives_a_traceback_or_prints(tmp_path, capfd, kind):
    path = write(tmp_path, kind, hovering(seconds=13, mission=compose_mission(pair_plan().rota[0].flight)))
    sound, read = path.read_bytes(), 0
    for seed in range(15):
        chance, data = random.Random(seed), bytearray(sound)
        for _ in range(chance.choice([1, 30, 1000])):
            at = chance.randrange(chance.choice([2000, len(data)]))
            data[at : at + chance.choice([0, 1, 1, 1, 40])] = chance.choice(
                [b"\xff", b"\x7f", b"", chance.randbytes(1)]
            )
        path.write_bytes(data)
        try:
            read += len(review(path).summary()["logs"])
        except InputError as error:
            assert path.name in str(error)
    assert read > 8 and capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"lat,lon\n1,2\n",
        b"FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n",
        b"ULog\x01\x12\x35" + bytes(100),
        bytes(5000),
        random.Random(0).randbytes(5000),
        b"\xa3\x95\x80" + random.Random(0).randbytes(5000),
        TIME + b"\xfd" + random.Random(0).randbytes(5000),
        LOG.formats() + LOG.record("MSG", Message="ArduPlane V4.5.1"),
    ],
    ids=lambda data: repr(data[:6]),
)
def test_any_other_file_is_refused_by_name_and_left_out_of_a_folder(tmp_path, data):
    (tmp_path / "other.bin").write_bytes(data)
    for given in (tmp_path / "other.bin", tmp_path):
        with pytest.raises(InputError, match=r"other\.bin"):
            review(given)
    write(tmp_path, "tlog", hovering(seconds=13))
    assert codes(review(tmp_path).warnings) == ["not-a-log"]


def test_packets_of_both_versions_and_signed_ones_are_read(tmp_path):
    signer = mav.MAVLink(None, 2, 1)
    signer.signing.secret_key, signer.signing.sign_outgoing = bytes(32), True
    packets = [
        first_version.MAVLink_mission_current_message(1).pack(first_version.MAVLink(None, 1, 1)),
        mav.MAVLink_mission_current_message(2).pack(signer),
        mav.MAVLink_mission_current_message(3).pack(mav.MAVLink(None, 3, 1)),
    ]
    (tmp_path / "a").write_bytes(b"".join(TIME + packet for packet in packets))
    log = LogFile(tmp_path / "a")
    assert [each.seq for _, each in tlog_messages(log, [mav.MAVLINK_MSG_ID_MISSION_CURRENT], silent)] == [1, 2, 3]
    assert (log.skipped_bytes, log.is_cut) == (0, False)


def test_a_mission_that_was_replaced_unseen_is_not_taken_for_the_old_one(tmp_path):
    mission = compose_mission(pair_plan().rota[0].flight)
    first = write(tmp_path, "tlog", hovering(seconds=1, mission=mission)).read_bytes()
    second = write(tmp_path, "tlog", hovering(seconds=1, boot_s=200)).read_bytes()
    asks = TIME + mav.MAVLink_mission_request_message(255, 0, 1).pack(mav.MAVLink(None, 1, 1))
    for between, is_known in ((b"", True), (asks, False)):
        (tmp_path / "a.tlog").write_bytes(first + between + second)
        flights = read_logbook(tmp_path / "a.tlog", None, silent).flights
        assert [flight.mission is not None for flight in flights] == [True, is_known]


def test_the_noise_in_a_mount_that_points_straight_down_is_not_read_as_its_aim(tmp_path):
    records = [LOG.record("ATT", Roll=4), LOG.record("MNT", Roll=135, Pitch=-90, YawB=-20)]
    (tmp_path / "a").write_bytes(LOG.formats() + b"".join(records))
    *_, report = dataflash_messages(LogFile(tmp_path / "a"), silent)
    roll = np.radians(-4) / 2
    assert report.q == pytest.approx(np.array([np.cos(roll), np.sin(roll), -np.cos(roll), np.sin(roll)]) / 2**0.5)


def test_progress_runs_through_a_long_log(tmp_path, monkeypatch):
    monkeypatch.setattr(log_file, "_PIECE_BYTES", 5000)
    shares = []
    review(write(tmp_path, "4.5.1", hovering()), progress=lambda stage, done: shares.append(done))
    assert len(shares) > 5 and shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)


@pytest.mark.parametrize(("subsystem", "is_failsafe"), [(5, True), (20, True), (24, False), (29, True), (31, True)])
def test_each_failsafe_shows_in_the_heartbeat_until_it_is_over(tmp_path, subsystem, is_failsafe):
    records = [LOG.record("ERR", Subsys=subsystem, ECode=code) for code in (1, 0)]
    (tmp_path / "a").write_bytes(LOG.formats() + b"".join(records))
    beats = [each for each in dataflash_messages(LogFile(tmp_path / "a"), silent) if each.get_type() == "HEARTBEAT"]
    assert [each.system_status == mav.MAV_STATE_CRITICAL for each in beats] == [is_failsafe, False]
