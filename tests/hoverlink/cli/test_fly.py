"""`fly` and `sitl` as a user runs them."""

import json
import os
import shlex
import signal
import subprocess
import sys

import pytest

from tests.sitl.scenes import spoil_heading, write_folder

HOVERLINK = (sys.executable, "-m", "hoverlink")


@pytest.fixture
def run(tmp_path):
    """Runs a command in a plan folder, on a machine with no ArduPilot."""
    write_folder(tmp_path)
    bare = {**os.environ, "HOVERLINK_ARDUCOPTER": "", "XDG_DATA_HOME": str(tmp_path), "PATH": str(tmp_path)}
    return lambda *words: subprocess.run([*HOVERLINK, *words], cwd=tmp_path, env=bare, capture_output=True, text=True)


def test_with_no_ardupilot_the_built_in_copter_flies_and_that_is_said(run):
    done = run("fly", ".", "--aircraft", "2")
    assert done.returncode == 0
    assert done.stdout.startswith("PASSED: 2 of 2 planned users")
    assert "not an ArduPilot check" in done.stdout
    assert "hoverlink sitl install" in done.stderr


def test_a_failed_flight_exits_1_with_one_json_value(run, tmp_path):
    spoil_heading(tmp_path)
    done = run("fly", ".", "--json", "--wind", "3,90")
    verdict = json.loads(done.stdout)
    assert done.returncode == 1
    assert [verdict[key] for key in ("simulator", "passed", "users_planned", "users_held")] == ["builtin", False, 5, 2]
    assert verdict["min_separation_m"] > 8
    assert verdict["longest_gap_s"] == pytest.approx(verdict["service_s"], abs=0.1)
    found = {(each["severity"], each["code"]) for each in verdict["findings"]}
    assert {("fault", "users-lost"), ("warning", "not-ardupilot")} <= found
    assert len(verdict["findings"]) == len(verdict["faults"]) + len(verdict["warnings"])


def test_the_missions_are_blamed_only_if_they_fail_their_check(run, tmp_path):
    blown_away = run("fly", ".", "--uav", "1", "--wind", "14,270")
    assert (blown_away.returncode, blown_away.stdout.split()[-4:]) == (1, ["fly", ".", "--wind", "0,0"])
    spoil_heading(tmp_path)
    assert run("fly", ".", "--uav", "1").stdout.split()[-2:] == ["check", "."]


@pytest.mark.parametrize(
    ("option", "status", "cure"), [(("--sim", "ardupilot"), 3, "sitl install"), (("--wind", "5"), 2, "SPEED,FROM")]
)
def test_a_refusal_has_its_status_and_its_cure(run, option, status, cure):
    done = run("fly", ".", *option)
    assert (done.returncode, done.stdout, cure in done.stderr, "Traceback" in done.stderr) == (status, "", True, False)


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl-C as a signal")
@pytest.mark.parametrize(("choice", "vehicles"), [(("--uav", "2"), 1), (("--aircraft", "2=17"), 1), ((), 2)])
def test_standing_vehicles_take_the_printed_upload_and_stop_at_ctrl_c(run, tmp_path, kind, choice, vehicles):
    command = [*HOVERLINK, "sitl", "start", tmp_path, "--sim", kind, *choice]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as standing:
        try:
            advice = next(line for line in standing.stdout if line.startswith("Next"))
            done = run("upload", *shlex.split(advice.partition(" upload ")[2]), "--json")
        finally:
            standing.send_signal(signal.SIGINT)
    assert (done.returncode, standing.returncode) == (0, 0), done.stderr
    assert len(json.loads(done.stdout)["vehicles"]) == vehicles
