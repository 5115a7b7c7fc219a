"""The plugin inside a real MAVProxy process, typed at through a terminal."""

import contextlib
import hashlib
import json
import os
import re
import select
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.mission.compose import compose_mission
from planner.geodesy import LocalFrame, ground_distance_m
from planner.plan_file import load_plan
from planner.settings import Mission, Settings
from sitl.launch.simulators import start
from tests.mavlink_bridge.ground import ground, pads, plan_folder, points
from tests.simulators import PAD

pytest.importorskip("MAVProxy")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")

ROOT = Path(__file__).parents[3]
# The default list also has `terrain`, which downloads.
OFFLINE_MODULES = "signing,wp,fence,param,arm,mode"
# This only ends a hang. On a busy machine, a `plan` with nothing compiled yet can take many minutes.
PATIENCE_S = 1800
CREW_SET = {"AUTO_OPTIONS": 6, "DISARM_DELAY": 0, "WPNAV_SPEED": 800, "FS_OPTIONS": 24}
CREW_SET |= {"FS_THR_ENABLE": 5, "FENCE_ACTION": 5, "FS_DR_ENABLE": 4, "BATT_FS_LOW_ACT": 4, "BATT_FS_CRT_ACT": 4}


class Prompt:
    def __init__(self, terminal):
        self._terminal, self._unread = terminal, ""

    def type(self, keys):
        os.write(self._terminal, keys.encode())

    def expect(self, pattern):
        """All output up to the next match."""
        deadline = time.monotonic() + PATIENCE_S
        while not (match := re.search(pattern, self._unread)):
            assert time.monotonic() < deadline, f"no {pattern!r} in:\n{self._unread}"
            if select.select([self._terminal], [], [], 1)[0]:
                self._unread += os.read(self._terminal, 65535).decode(errors="replace").replace("\r", "")
        read, self._unread = self._unread[: match.end()], self._unread[match.end() :]
        return read

    def run(self, line, ending="done"):
        self.type(f"{line}\n")
        output = self.expect(rf"hoverlink {line.split()[1]}: (done|failed).*\n")
        assert f": {ending}" in output.splitlines()[-1], output
        return output

    def until(self, attempt, *patterns):
        """The first output of `attempt` that has all the patterns."""
        deadline = time.monotonic() + PATIENCE_S / 3
        while (output := attempt()) and not all(re.search(pattern, output) for pattern in patterns):
            assert time.monotonic() < deadline, output
            time.sleep(0.2)
        return output

    def drawn(self):
        self.type("drawn\n")
        return self.expect("on the map: .* end")


@contextlib.contextmanager
def mavproxy(folder, urls):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "MAVProxy.mavproxy", f"--default-modules={OFFLINE_MODULES}", "--no-state"]
    environment = os.environ | {"HOME": str(folder), "PYTHONPATH": str(ROOT), "TERM": "dumb"}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    process = subprocess.Popen([*command, *(f"--master={url}" for url in urls)], cwd=folder, env=environment, **streams)
    os.close(theirs)
    try:
        prompt = Prompt(ours)
        prompt.expect("online system")
        prompt.type("module load hoverlink.mavproxy\n")
        prompt.expect("Loaded module hoverlink.mavproxy")
        yield prompt
    finally:
        process.kill()
        process.wait()
        os.close(ours)


def test_it_plans_from_the_vehicles_place_checks_and_uploads_while_mavproxy_goes_on(kind, tmp_path):
    (tmp_path / "survey.csv").write_text(f"id,lat,lon\nana,{PAD.lat + 0.0006},{PAD.lon}\n")
    with start(kind, {1: PAD}, parameters=CREW_SET) as urls, mavproxy(tmp_path, urls.values()) as prompt:
        prompt.run("hoverlink status", "failed: there is no plan yet")
        prompt.run("hoverlink upload --bogus", "failed: unrecognized arguments: --bogus")
        prompt.run("hoverlink upload x --backups a --backups b", "failed: --backups takes one value")
        prompt.type("hoverlink pl\t sur\t -o field --meth\t nadir\n")
        assert "hoverlink plan: " not in prompt.expect("The pad of vehicle 1 is")
        prompt.type("param show RTL_ALT\nmodule list\n")
        assert "hoverlink plan: " not in prompt.expect("hoverlink: plan and upload")
        assert "hoverlink plan: done" in prompt.expect("hoverlink plan: (done|failed).*\n")
        stored = json.loads((tmp_path / "field/plan.json").read_text())
        assert (stored["home"]["lat"], stored["home"]["alt_m"]) == (
            pytest.approx(PAD.lat, abs=1e-5),
            pytest.approx(400, abs=1),
        )
        assert load_plan(tmp_path / "field").method == "nadir"

        prompt.run("hoverlink check")
        prompt.type("signing setup sesame\n")
        prompt.expect("Setup signing key")
        assert "read back and equal" in prompt.run("hoverlink upload")
        with ground(urls[1], key=hashlib.sha256(b"sesame").digest()) as station:
            assert station.holds() == points(compose_mission(load_plan(tmp_path / "field").rota[0].flight).items)

        prompt.run("hoverlink plan nothing.csv -o other", "failed: exit status 2")
        prompt.run("hoverlink upload", "failed: there is no plan yet")
        prompt.type("module unload hoverlink\nhoverlink status\n")
        prompt.expect("Unknown command 'hoverlink status'")


def test_the_documented_sequence_gives_each_vehicle_the_sortie_of_its_own_pad(kind, tmp_path):
    # Two users far apart need two stations. Vehicle 1 stands behind the others, so its pad is not used.
    frame = LocalFrame(PAD.lat, PAD.lon)
    users = frame.places(np.array([[-250, 60, 0], [250, 60, 0]]))
    (tmp_path / "survey.csv").write_text("lat,lon\n" + "".join(f"{user.lat},{user.lon}\n" for user in users))
    places = dict(zip((1, 2, 7), frame.places(np.array([[0, -40, 400], [20, 0, 400], [-20, 0, 400]])), strict=True))
    (typed,) = re.findall(
        r"```text\nmodule load hoverlink.mavproxy\n(.*?)```", (ROOT / "docs/upload.md").read_text(), re.DOTALL
    )
    with start(kind, places, parameters=CREW_SET) as urls, mavproxy(tmp_path, urls.values()) as prompt:
        *_, uploaded, status = (prompt.run(line) for line in typed.splitlines())
        plan = load_plan(tmp_path / "field")
        for aircraft, system in zip(plan.fleet, (2, 7), strict=True):
            assert ground_distance_m(aircraft.pad, places[system]) < 0.5
            assert re.search(rf"{aircraft.id} +{system} +MAVProxy +uploaded", uploaded)
            assert re.search(rf"{aircraft.id} +{system} +ready +starts in ", status), status
        with ground(urls[1]) as station:
            assert station.holds() == []


def test_it_uploads_a_fleet_and_shows_who_is_served_now(kind, tmp_path):
    plan = plan_folder(tmp_path / "field", 2, settings=Settings(mission=Mission(service_min=15)))
    places = {1: pads(plan)[1], 9: pads(plan)[2]}
    # The vehicles' own time-outs run in real time, and only the climb is hurried.
    with start(kind, places, parameters=CREW_SET) as urls, mavproxy(tmp_path, urls.values()) as prompt:
        assert prompt.run("hoverlink upload field --aircraft 1 --aircraft 2=9").count("read back and equal") == 2
        prompt.type("module load tests.hoverlink.mavproxy.stand_in_map\n")
        prompt.until(prompt.drawn, re.escape("['station 1', 'station 2'] {(0, 255, 255): 2, (0, 255, 0): 6}"))
        assert "0 of 6 planned users are served now. No alert" in prompt.run("hoverlink status")

        with ground(urls[9], 9) as station:
            station.arm()
            station.command(mavlink.MAV_CMD_MISSION_START)
            station.set(SIM_SPEEDUP=4)
        prompt.until(
            lambda: prompt.run("hoverlink status"),
            "3 of 6 planned users",
            r"1 +1 +ready .* 0 of 3 +all",
            r"2 +9 +on station .* 3 of 3 +-",
        )
        with ground(urls[9], 9) as station:
            station.set(SIM_SPEEDUP=1)
        prompt.until(prompt.drawn, re.escape("(255, 190, 0): 3, (0, 255, 0): 3"))
        assert re.search(
            r"The pad of vehicle 9 is .*, at (399|400)\.\d m", prompt.run("hoverlink plan no.csv -o x", "failed")
        )
        assert "it is armed" in prompt.run("hoverlink upload field --uav 2=9", "failed")
