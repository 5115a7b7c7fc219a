"""A crew flies real ArduCopter with one late start and one early return, and reviews both kinds of log."""

import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

import hoverlink
from flight_judge.expected import read_rota
from flight_judge.flown.judge import judge
from flight_judge.logged.causes import with_causes
from mavlink_bridge.link.channel import Link
from mavlink_bridge.logs.tlog import TIME
from planner.findings import Findings
from planner.settings import Mission, Settings
from sitl.flight.sim_commands import order
from tests.builders import make_plan
from tests.simulators import needs_arducopter
from tests.sitl.crew import ARM, pilot_at
from tests.sitl.scenes import write_folder

pytestmark = needs_arducopter
LATE, EARLY = 2, 3
LATE_S, RETURNS_AT_S = 50, 100
SPEEDUP = 10  # the ground station must keep up


@contextmanager
def ground_station(urls, path):
    """One log of the whole fleet, on this computer's clock."""
    done = threading.Event()

    def listen(url):
        with Link(url) as link:
            while not done.is_set():
                if message := link.receive(0.1):
                    file.write(TIME.pack(round(time.time() * 1e6)) + message.get_msgbuf())

    with path.open("wb") as file, ThreadPoolExecutor(len(urls)) as listeners:
        heard = [listeners.submit(listen, url) for url in urls]
        try:
            yield
        finally:
            done.set()
    for each in heard:
        each.result()


def fly_the_day(folder, logs, on_the_clock, wind):
    """When the fleet's clock read 0, and the true tracks on that clock."""
    plan = hoverlink.load_plan(folder)
    with hoverlink.start_simulators(folder, sim="ardupilot", wind=wind, logs=logs / "cards") as fleet:
        urls = {each.uav: each.url for each in fleet.vehicles}
        zero = datetime.now(UTC).replace(microsecond=0) + timedelta(minutes=3)
        with ground_station(urls.values(), logs / "fleet.tlog"):
            options = {"start_at": zero if on_the_clock else None, "backups": logs.parent / "backups"}
            assert hoverlink.upload(folder, list(urls.values()), **options).passed
            if on_the_clock:
                options["start_at"] = zero + timedelta(seconds=LATE_S)
                assert hoverlink.upload(folder, list(urls.values()), aircraft=[LATE], **options).passed

            def fly(sortie):
                start_s = sortie.flight.start_s + LATE_S * (sortie.id == LATE)
                leaves = zero + timedelta(seconds=start_s)
                with pilot_at(urls[sortie.id], sortie.id) as pilot:
                    order(pilot.peer, mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAVLINK_MSG_ID_SYS_STATUS, 5e5)
                    *arm, auto = ARM.splitlines()
                    pilot.until(lambda: pilot.now_s > leaves.timestamp() - 30, SPEEDUP)
                    assert pilot.type("\n".join([*arm, auto] if on_the_clock else arm)), pilot.said
                    pilot.record_from(leaves)
                    pilot.until(lambda: pilot.now_s > leaves.timestamp() - 5, SPEEDUP)
                    pilot.until(lambda: pilot.now >= leaves, 1)
                    assert on_the_clock or pilot.type(auto)
                    if sortie.id == EARLY:
                        pilot.until(lambda: pilot.now_s > zero.timestamp() + RETURNS_AT_S, SPEEDUP)
                        assert pilot.type("mode smart_rtl")
                    pilot.until(lambda: pilot.recorder.finished, SPEEDUP)
                    pilot.wait(5)
                    return pilot.recorder.track().placed(start_s, sortie.flight.pad.alt_m)

            with ThreadPoolExecutor(len(urls)) as crews:
                return zero, list(crews.map(fly, plan.rota))


def true_verdict(folder, tracks, on_the_clock):
    plan = hoverlink.load_plan(folder)
    sorties, _ = read_rota(folder, plan, plan.rota)
    # A start on the clock puts one more item first.
    flown = {each: replace(track, item=track.item - on_the_clock) for each, track in zip(sorties, tracks, strict=True)}
    return with_causes(judge(plan, flown, Findings(), as_promised=True), flown, plan)


def off_truth_m(review, tracks):
    """The farthest that any logged position was from the true one at the same time: on the level, and in height."""
    worst = np.zeros(2)
    for shown, truth in zip(review.shown, tracks, strict=True):
        frame, pad = review.plan.site.frame, review.plan.rota[shown.sortie - 1].flight.pad
        logged = shown.flight.track.placed(shown.offset_s, pad.alt_m)
        points = frame.to_map(*logged.poses[:, :3].T)
        at_true_times = np.column_stack([np.interp(truth.time_s, logged.time_s, each) for each in points.T])
        off = at_true_times - frame.to_map(*truth.poses[:, :3].T)
        worst = np.maximum(worst, [np.hypot(off[:, 0], off[:, 1]).max(), np.abs(off[:, 2]).max()])
    return worst


def gaps(verdict):
    return [(gap.station, gap.cause.code, len(gap.users)) for gap in verdict.gaps if gap.until_s - gap.from_s > 2]


@pytest.mark.parametrize(("on_the_clock", "wind"), [(True, (4, 250)), (False, None)], ids=["clock, wind", "by hand"])
def test_both_kinds_of_log_give_the_verdict_of_the_true_tracks(tmp_path, on_the_clock, wind):
    plan = make_plan(3, settings=Settings(mission=Mission(service_min=1.5)), ground_alt_m=400)
    folder, logs = write_folder(tmp_path / "plan", plan), tmp_path / "logs"
    logs.mkdir()
    zero, tracks = fly_the_day(folder, logs, on_the_clock, wind)
    truth = true_verdict(folder, tracks, on_the_clock)
    assert gaps(truth) == [(LATE, "late-start", 3), (EARLY, "early-return", 3)]
    shutil.move(logs / "cards/aircraft-001", logs / "cards/aircraft-009")  # names tell nothing
    reviews = [hoverlink.review(logs / name, folder) for name in ("cards", "fleet.tlog", "")]
    for review in reviews:
        verdict, (level_m, height_m) = review.verdict, off_truth_m(review, tracks)
        print(verdict.firmware, review.logs[0].kind, f"off truth {level_m:.2f} m, {height_m:.2f} m in height;", end=" ")
        print([(each.min_separation_m, each.longest_gap_s, each.service_s) for each in (verdict, truth)])
        assert abs((datetime.fromisoformat(review.started_at) - zero).total_seconds()) <= 1
        assert [each.late_s for each in review.sorties] == pytest.approx([0, LATE_S, 0], abs=1.5)
        assert (verdict.passed, verdict.users_held, gaps(verdict)) == (False, 3, gaps(truth))
        assert {(each.code, each.subject) for each in verdict.faults} == {(f.code, f.subject) for f in truth.faults}
        assert verdict.longest_gap_s == pytest.approx(truth.longest_gap_s, abs=2)
        assert verdict.min_separation_m == pytest.approx(truth.min_separation_m, abs=1)
        assert verdict.min_clearance_m == pytest.approx(truth.min_clearance_m, abs=1.5)
        assert level_m < (2 if on_the_clock else 6) and height_m < 3  # by hand, 0 is known only to half a second
        assert review.served_s == pytest.approx(reviews[0].served_s, abs=2)
        assert all(each.watt_hours > 0 for each in review.sorties)
    assert [each.log for each in reviews[2].sorties] == [each.log for each in reviews[0].sorties]
