import json
import re
import shlex
import sys
from pathlib import Path

import pytest

from hoverlink.cli import main
from mavlink_bridge import peer
from mavlink_bridge.files import write_mission
from sitl.simulators import start
from tests.mavlink_bridge.ground import ground, pads, plan_folder, points
from tests.mavlink_bridge.radio import Radio
from tests.mavlink_bridge.samples import MISSION, OLD, PAD

MANUAL = Path(__file__).parents[3] / "docs/upload.md"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(line):
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HOVERLINK_SIGNING_KEY", raising=False)
    return run


def test_a_refused_vehicle_exits_1_with_a_table_and_the_parameters_to_set(run, tmp_path):
    places = pads(plan_folder(tmp_path / "plan"))
    with start("builtin", places, speedup=5, parameters={"MNT1_PITCH_MIN": -20, "FENCE_ENABLE": 1}) as urls:
        status, out, err = run(f"hoverlink upload plan --connect {urls[1]}")
        assert status == 1
        assert re.search(r"1 +1 +tcp:\S+ +refused +nothing was sent", out)
        assert "Set on vehicle 1, with your ground station: MNT1_PITCH_MIN -44" in out
        assert "error: vehicle 1: MNT1_PITCH_MIN is -20" in err
        status, out, _ = run(f"hoverlink upload plan --connect {urls[1]} --force --json")
    assert (status, json.loads(out)["passed"]) == (0, True)
    assert json.loads(out)["vehicles"][0]["parameters_to_set"] == {"MNT1_PITCH_MIN": -44}


def test_a_link_that_dies_exits_3_and_the_command_that_it_prints_mends_the_vehicle(run, tmp_path, monkeypatch):
    def passes(message, upward):
        dead.extend([True] * (message.get_type() == "MISSION_REQUEST" and message.seq == 8))
        return not dead

    monkeypatch.setattr(peer, "SILENCE_S", 2)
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


@pytest.mark.parametrize(
    "options", ["--connect flight.tlog", "--connect COM1 --uav one", "--connect COM1 --uav 1=2 --uav 1=3"]
)
def test_bad_usage_exits_2(run, options):
    status, out, err = run(f"hoverlink upload old.plan {options}")
    assert (status, out, err.startswith("error: "), "old.plan" in err) == (2, "", True, False)


def test_the_manuals_examples_work(run, tmp_path):
    blocks = re.findall(r"```(sh|python)\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    assert {language for language, _ in blocks} == {"sh", "python"}
    with start("builtin", pads(plan_folder(tmp_path / "plan", 2)), speedup=5) as urls, Radio(urls.values()) as radio:
        links = {"udpin:127.0.0.1:14550": radio.url, "/dev/ttyUSB0,57600": urls[1], "/dev/ttyUSB1,57600": urls[2]}
        for language, block in blocks:
            for example, link in links.items():
                block = block.replace(example, link)
            if language == "python":
                exec(block, {})
            for line in block.splitlines() if language == "sh" else ():
                assert run(line.partition("#")[0])[0] == 0, line
