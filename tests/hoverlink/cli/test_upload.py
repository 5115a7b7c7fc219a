import hashlib
import json
import re
import shlex
import sys
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import pytest

from hoverlink.cli import main
from mavlink_bridge.formats.mission_file import write_mission
from mavlink_bridge.link import peer
from sitl.launch.simulators import start
from tests.builders import make_plan
from tests.mavlink_bridge.ground import ground, pads, plan_folder, points, prepared
from tests.mavlink_bridge.radio import Radio
from tests.mavlink_bridge.samples import MISSION, OLD, PAD
from tests.sitl.scenes import with_flight, write_folder

MANUAL = Path(__file__).parents[3] / "docs/upload.md"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(line):
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    for name in ("HOVERLINK_SIGNING_KEY", "HOVERLINK_COMMAND"):
        monkeypatch.delenv(name, raising=False)
    return run


def test_a_refused_vehicle_exits_1_with_a_table_and_the_parameters_to_set(run, tmp_path):
    plan = plan_folder(tmp_path / "plan")
    with start("builtin", pads(plan), speedup=5, parameters=prepared(plan) | {"RTL_ALT": 300}) as urls:
        status, out, err = run(f"hoverlink upload plan --connect {urls[1]}")
        assert status == 1
        assert re.search(r"1 +1 +tcp:\S+ +refused +nothing was sent", out)
        assert "RTL_ALT 1500" in out
        assert re.match("error: aircraft 1: RTL_ALT .*300", err)
        refused = json.loads(run(f"hoverlink upload plan --connect {urls[1]} --json")[1])
        status, out, _ = run(f"hoverlink upload plan --connect {urls[1]} --force --json")
    assert (status, json.loads(out)["passed"]) == (0, True)
    assert json.loads(out)["vehicles"][0]["parameters_to_set"] == {"RTL_ALT": 1500}
    for result, severity in ((refused, "fault"), (json.loads(out), "warning")):
        (vehicle,) = result["vehicles"]
        assert (vehicle["aircraft"], vehicle["uav"], vehicle["sortie"]) == (1, 1, None)
        assert len(vehicle["problems"] + vehicle["warnings"]) == 1
        for (finding,) in (result["findings"], vehicle["findings"]):
            assert (finding["severity"], finding["code"]) == (severity, "wrong-parameter")
            assert finding["subject"] == {"kind": "parameter", "ids": ["RTL_ALT"]}


def test_a_link_that_dies_exits_3_and_the_command_that_it_prints_mends_the_vehicle(run, tmp_path, monkeypatch):
    def passes(message, upward):
        dead.extend([True] * (message.get_type() == "MISSION_REQUEST" and message.seq == 8))
        return not dead

    monkeypatch.setattr(peer, "SILENCE_S", 5)
    write_mission(OLD, tmp_path / "old.plan")
    write_mission(MISSION, tmp_path / "new.plan")
    dead = []
    with start("builtin", {1: PAD}, speedup=5) as urls, Radio(urls.values(), passes=passes) as radio:
        assert run(f"hoverlink upload old.plan --connect {radio.url} --uav 1")[0] == 0
        status, out, _ = run(f"hoverlink upload new.plan --connect {radio.url} --uav 1")
        assert (status, "DO NOT FLY IT" in out) == (3, True)
        dead.clear()
        radio.passes = lambda message, upward: True
        assert run(re.search("hoverlink upload hoverlink-backups.*", out)[0].replace("\\", "/"))[0] == 0
        with ground(urls[1]) as station:
            assert (station.holds(0), station.holds(1)) == (points(OLD.items), points(OLD.fence))


def test_the_crew_of_a_fleet_is_told_when_each_mission_starts(run, tmp_path):
    plan = make_plan(3)
    for number, start_s in ((1, 63), (2, 61), (3, 61)):
        plan = with_flight(plan, number, start_s=start_s, hold_s=plan.rota[number - 1].flight.hold_s + 10)
    write_folder(tmp_path / "plan", plan)
    places = {1: pads(plan)[1], 2: pads(plan)[2], 9: pads(plan)[3]}
    with start("builtin", places, speedup=5, parameters=prepared(plan)) as urls:
        links = " ".join(f"--connect {url}" for url in urls.values())
        status, out, _ = run(f"hoverlink upload plan {links} --aircraft 1 --aircraft 2 --uav 3=9")
        assert (status, "within 5 s" in out) == (0, True)
        assert "\n  1:01  aircraft 2, aircraft 3 (vehicle 9)\n  1:03  aircraft 1\nNext: " in out
        (alone,) = json.loads(run(f"hoverlink upload plan --connect {urls[1]} --uav 1 --json")[1])["vehicles"]
        assert (alone["start_s"], alone["start_tolerance_s"]) == (63, 5)
        status, out, _ = run(f"hoverlink upload plan/missions/uav-001.plan --connect {urls[1]} --uav 1")
        assert (status, "its time" in out) == (0, False)


def test_a_start_on_the_clock_prints_each_vehicles_own_time_and_how_to_stop(run, tmp_path):
    plan = make_plan(2)
    for number, start_s in ((1, 63), (2, 60)):
        plan = with_flight(plan, number, start_s=start_s, hold_s=plan.rota[number - 1].flight.hold_s + 10)
    write_folder(tmp_path / "plan", plan)
    zero = datetime.now(timezone(timedelta(hours=-5))).replace(microsecond=0) + timedelta(hours=1)
    first, second = (zero.astimezone(UTC) + timedelta(seconds=start_s) for start_s in (63, 60))
    with start("builtin", pads(plan), speedup=5, parameters=prepared(plan)) as urls:
        line = f"hoverlink upload plan --connect {urls[1]} --connect {urls[2]} --start-at {zero.isoformat()}"
        status, out, _ = run(line)
        assert status == 0
        assert re.search(f"BY ITSELF.*\n  {second:%T} UTC.* aircraft 2\n  {first:%T} UTC.* aircraft 1\nNext: ", out)
        assert f"plan {plan.id}" in out and "To call it off" in out

        with ground(urls[2], 2) as station:
            station.set(DISARM_DELAY=10)
        status, out, _ = run(line)
        assert (status, f"Give the rest --start-at {zero.astimezone(UTC):%FT%TZ}" in out) == (1, True)
        loaded, refused = json.loads(run(f"{line} --json")[1])["vehicles"]
    assert (loaded["leaves_at"], refused["leaves_at"]) == (first.isoformat(), None)


@pytest.mark.skipif(sys.platform == "win32", reason="splits the command as a POSIX shell does")
def test_a_printed_command_works_with_any_file_name_launcher_and_key(run, tmp_path, monkeypatch):
    write_mission(OLD, tmp_path / "old.plan")
    (tmp_path / "the key").write_text("sesame")
    monkeypatch.setenv("HOVERLINK_COMMAND", "./run.py")
    with start("builtin", {1: PAD}, speedup=5) as urls:
        with ground(urls[1]) as station:
            station.set_key(hashlib.sha256(b"sesame").digest())
        link = f"--connect {urls[1]} --key-file 'the key'"
        assert run(f"hoverlink upload old.plan {link} --uav 1")[0] == 0
        out = run(f'hoverlink download {link} --sysid 1 -o "Ann\'s.plan"')[1]
        assert run(re.search(r"To send it back: (\./run\.py upload .*)", out)[1])[0] == 0


@pytest.mark.parametrize(
    "options", ["--connect flight.tlog", "--connect COM1 --aircraft one", "--connect COM1 --uav 1=2 --aircraft 1=3"]
)
def test_bad_usage_exits_2(run, options):
    status, out, err = run(f"hoverlink upload old.plan {options}")
    assert (status, out, err.startswith("error: "), "old.plan" in err) == (2, "", True, False)


def test_the_manuals_examples_work(run, tmp_path):
    blocks = re.findall(r"```(sh|python)\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    assert {language for language, _ in blocks} == {"sh", "python"}
    plan = plan_folder(tmp_path / "plan", 2)
    with start("builtin", pads(plan), speedup=5, parameters=prepared(plan)) as urls, Radio(urls.values()) as radio:
        links = {"udpin:127.0.0.1:14560": radio.url, "/dev/ttyUSB0,57600": urls[1], "/dev/ttyUSB1,57600": urls[2]}
        for language, block in blocks:
            for example, link in links.items():
                block = block.replace(example, link)
            if language == "python":
                exec(block, {})
            for line in block.splitlines() if language == "sh" else ():
                assert run(line.partition("#")[0])[0] == 0, line
