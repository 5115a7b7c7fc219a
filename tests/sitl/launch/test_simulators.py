"""Finding, confining and stopping simulator processes. Shell scripts stand in for broken ones."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link import peer
from mavlink_bridge.link.channel import Link
from mavlink_bridge.link.queries import read_clock
from planner.errors import InputError, LinkError
from sitl.conditions import Wind
from sitl.flight.sim_commands import hail, order, read_parameter
from sitl.launch.binary import find_arducopter, installed_path
from sitl.launch.simulators import choose, start
from tests.simulators import PAD, needs_arducopter

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, and runs shell scripts")


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def eventually(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.fixture
def bare_machine(monkeypatch, tmp_path):
    monkeypatch.delenv("HOVERLINK_ARDUCOPTER", raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))


@pytest.fixture
def real_pid(monkeypatch, tmp_path):
    """Gives the process id of the real simulator, once it has been started."""
    wrapper = script(tmp_path / "wrapper", f'echo $$ > "{tmp_path}/pid"; exec "{find_arducopter()}" "$@"')
    monkeypatch.setenv("HOVERLINK_ARDUCOPTER", str(wrapper))
    return lambda: int((tmp_path / "pid").read_text())


@linux_only
def test_the_variable_comes_first_then_the_installed_one_then_the_path(bare_machine, monkeypatch, tmp_path):
    for path in (tmp_path / "bin" / "arducopter", installed_path()):
        assert script(path, "") == find_arducopter()
    monkeypatch.setenv("HOVERLINK_ARDUCOPTER", str(script(tmp_path / "mine", "")))
    assert (find_arducopter(), choose("auto"), choose("builtin")) == (tmp_path / "mine", "ardupilot", "builtin")


def test_with_no_binary_auto_falls_back_and_ardupilot_says_how_to_get_one(bare_machine):
    assert choose("auto") == "builtin"
    with pytest.raises(LinkError, match="hoverlink sitl install"):
        choose("ardupilot")


def test_a_wrong_name_in_the_variable_is_not_passed_over(bare_machine, monkeypatch, tmp_path):
    monkeypatch.setenv("HOVERLINK_ARDUCOPTER", str(tmp_path / "missing"))
    with pytest.raises(LinkError, match="not a program"):
        choose("auto")


@pytest.mark.parametrize("wind", [(-1, 0), (float("nan"), 0), (270, 5), (5, 400)])
def test_an_impossible_wind_is_refused(wind):
    with pytest.raises(InputError):
        Wind(*wind)


def test_each_vehicle_has_its_own_port_and_takes_ground_stations_again_and_again(kind):
    with start(kind, {3: PAD, 200: PAD}) as fleet:
        for sysid in (3, 200, 3):
            assert fleet[sysid].startswith("tcp:127.0.0.1:")
            with Link(fleet[sysid]) as one, Link(fleet[sysid]) as other:
                assert hail(one, sysid).system == hail(other, sysid).system == sysid
    with pytest.raises(LinkError, match="cannot open"):
        Link(fleet[3])


@linux_only
@pytest.mark.parametrize(
    ("body", "message"),
    [("echo PANIC: no memory; exit 7", "PANIC: no memory; exit status 7"), ("kill -SEGV $$", "ended by signal 11")],
)
def test_a_crash_is_reported_with_its_last_words(monkeypatch, tmp_path, body, message):
    monkeypatch.setenv("HOVERLINK_ARDUCOPTER", str(script(tmp_path / "copter", body)))
    with pytest.raises(LinkError, match=message), start("ardupilot", {1: PAD}):
        pass


@linux_only
def test_a_simulator_that_hangs_is_reported_and_stopped(monkeypatch, tmp_path):
    body = f'trap "" TERM; echo $$ > "{tmp_path}/pid"; sleep 600'
    monkeypatch.setenv("HOVERLINK_ARDUCOPTER", str(script(tmp_path / "copter", body)))
    monkeypatch.setattr(peer, "SILENCE_S", 6.0)
    with pytest.raises(LinkError, match="stalled"), start("ardupilot", {1: PAD}):
        pass
    assert not is_running(int((tmp_path / "pid").read_text()))


@linux_only
@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_no_simulator_outlives_its_parent(tmp_path, number):
    body = f'sleep 600 & echo "$$ $! $PWD" > "{tmp_path}/new"; mv "{tmp_path}/new" "{tmp_path}/pids"; wait'
    program = (
        "import signal, time; from sitl.launch.arducopter import ArduCopter; from planner.geodesy import GeoPoint\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"copter = ArduCopter({str(script(tmp_path / 'copter', body))!r}, 1, GeoPoint(1, 1, 0), (), "
        "{'SIM_SPEEDUP': 1}, console=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.DEVNULL, start_new_session=True) as parent:
        try:
            eventually((tmp_path / "pids").exists)
        finally:
            os.killpg(parent.pid, getattr(signal, number))
    *pids, scratch = (tmp_path / "pids").read_text().split()
    assert eventually(lambda: not any(map(is_running, pids)) and not Path(scratch).exists())


@linux_only
@needs_arducopter
def test_real_arducopter_has_one_socket_and_it_is_on_loopback(real_pid):
    with start("ardupilot", {1: PAD}):
        inodes = {str(path.readlink()) for path in Path(f"/proc/{real_pid()}/fd").iterdir()}
        tables = [Path("/proc/net", name) for name in ("tcp", "udp", "tcp6", "udp6")]
        rows = [line.split() for table in tables if table.exists() for line in table.read_text().splitlines()[1:]]
        ends = [(row[1][:-5], row[2][:-5]) for row in rows if f"socket:[{row[9]}]" in inodes]
    assert ends == [("0100007F", "0100007F")]
    assert not is_running(real_pid())


@linux_only
@needs_arducopter
def test_a_standing_simulator_that_dies_or_stalls_is_noticed(real_pid, monkeypatch):
    monkeypatch.setattr("sitl.launch.arducopter._STALLED_S", 3.0)
    for number, message in ((signal.SIGKILL, "ended by signal 9"), (signal.SIGSTOP, "stalled")):
        with start("ardupilot", {1: PAD}) as fleet:
            fleet.check()
            os.kill(real_pid(), number)
            with pytest.raises(LinkError, match=message):
                eventually(fleet.check)


@linux_only
@needs_arducopter
def test_a_vehicle_to_rehearse_with_keeps_the_time_through_restarts():
    with start("ardupilot", {1: PAD}, on_time=True) as fleet:
        for _ in range(2):
            with Link(fleet[1]) as link:
                assert order(hail(link, 1), mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
            time.sleep(3)
            with Link(fleet[1]) as link:
                peer = hail(link, 1)
                clock = eventually(partial(read_clock, peer))
                print(clock.ahead_s)
                assert (abs(clock.ahead_s) < 10, read_parameter(peer, "SIM_SPEEDUP")) == (True, 1)
            fleet.check()
