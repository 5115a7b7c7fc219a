"""A crew flies a rota in real ArduCopter, with a restart for the battery swap and `watch` running throughout."""

import threading
import time
from contextlib import ExitStack, closing
from datetime import timedelta
from itertools import groupby

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

import hoverlink
from flight_judge.live import fleet
from mavlink_bridge.link import monitor
from sitl.flight.sim_commands import listen, order
from sitl.launch.simulators import start
from tests.rotas import PADS, rota_plan
from tests.simulators import needs_arducopter
from tests.sitl.crew import ARM, LOAD_PARAMETERS, pilot_at
from tests.sitl.scenes import write_folder

pytestmark = needs_arducopter
SPEEDUP = 12
IDLE = 1.1  # upload lets a simulator's clock differ from this computer's only while it runs fast


def run_until(pilots, moment):
    """Each simulator has its own clock, so the one that lags is run faster."""
    end_s, deadline = moment.timestamp(), time.monotonic() + 600
    while (slowest_s := min(pilot.now_s for pilot in pilots.values())) < end_s:
        assert time.monotonic() < deadline
        top = 50 if max(pilot.now_s for pilot in pilots.values()) - slowest_s > 30 else SPEEDUP
        for pilot in pilots.values():
            ahead_s = pilot.now_s - slowest_s
            pilot.set(SIM_SPEEDUP=IDLE if pilot.now_s > end_s or ahead_s > 2 else top)
            pilot.peer.receive(0.05)
    for pilot in pilots.values():
        pilot.set(SIM_SPEEDUP=IDLE)


def test_a_rota_is_flown_through_a_battery_swap_with_no_gap_and_no_alarm(run, tmp_path, monkeypatch):
    for name, value in (("_ASK_AGAIN_S", 0.2), ("_SPOT_CHECK_S", 0.3), ("_RESTART_SHOWN_S", 15 / SPEEDUP)):
        monkeypatch.setattr(monitor, name, value)
    monkeypatch.setattr(fleet, "_EVERY_S", 0.2)
    folder, seen, stopping = write_folder(tmp_path / "plan", rota_plan()), [], threading.Event()
    with start("ardupilot", PADS) as urls, ExitStack() as stack:
        first_battery = stack.enter_context(ExitStack())
        pilots = {1: first_battery.enter_context(pilot_at(urls[1], 1)), 2: stack.enter_context(pilot_at(urls[2], 2))}
        # Aircraft 2 has no file of the first wave's name.
        for pilot, stem in zip(pilots.values(), ("uav-001", "sortie-002"), strict=True):
            assert pilot.type(LOAD_PARAMETERS.replace("uav-001", stem), folder)
        run_until(pilots, max(pilot.now for pilot in pilots.values()))
        zero = pilots[1].now.replace(microsecond=0) + timedelta(seconds=150)
        upload = f"upload plan --connect {urls[1]} --connect {urls[2]}"
        status, out, err = run(f"{upload} --start-at {zero:%FT%TZ}")
        assert (status, f"{upload} --sortie 3" in out) == (0, True), err

        def watch():
            with closing(hoverlink.watch(folder, list(urls.values()))) as statuses:
                while not stopping.is_set():
                    seen.append(next(statuses))

        def until(time_s):
            run_until(pilots, zero + timedelta(seconds=time_s))

        assert pilots[1].type(ARM), pilots[1].said
        watcher = threading.Thread(target=watch)
        watcher.start()
        stack.callback(watcher.join)
        stack.callback(stopping.set)
        while not seen:
            pilots[1].peer.receive(0.1)
        pilots[1].record_from(zero)
        until(200)
        assert pilots[2].type(ARM), pilots[2].said
        pilots[2].record_from(zero + timedelta(seconds=280))
        until(410)
        assert not pilots[1].peer.armed
        tracks = [pilots[1].recorder.track()]

        assert pilots[1].type("mode loiter")
        assert order(pilots[1].peer, mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
        first_battery.close()
        listen(pilots[2].peer, 0.5)  # it boots flat out, with its clock put back
        pilots[1] = stack.enter_context(pilot_at(urls[1], 1))
        until(pilots[2].now_s - zero.timestamp() + 1)
        status, out, err = run(f"{upload} --sortie 3")
        assert (status, f"{zero + timedelta(seconds=630):%T} UTC" in out) == (0, True), err
        until(570)
        assert pilots[1].type(ARM), pilots[1].said
        pilots[1].record_from(zero + timedelta(seconds=630))
        until(1050)
        tracks += [pilots[2].recorder.track(), pilots[1].recorder.track()]

    late_s = [track.time_s[np.argmax(track.poses[:, 2] > track.poses[0, 2] + 0.05)] for track in tracks]
    states = [[state for state, _ in groupby(status.uavs[row].state for status in seen)] for row in (0, 1)]
    print(out, f"off the ground after {np.round(late_s, 1)} s; {len(seen)} statuses", *states, sep="\n")
    assert sorted({alert for status in seen for alert in status.alerts}) == []
    assert 0 < min(late_s) <= max(late_s) < min(late_s) + 2
    assert [served for served, _ in groupby(status.users_served == 3 for status in seen)] == [False, True, False]
    holders = (uav.sortie for status in seen for uav in status.uavs if uav.served)
    assert [sortie for sortie, _ in groupby(holders)] == [1, 2, 3]
    assert ("swap battery" in states[0], states[0][-1], states[1][-1]) == (True, "done", "done")
    assert any(warning.code == "resting" for status in seen for warning in status.warnings)
