"""A crew with stock ArduCopters, a plan folder and docs/field-day.md. Run these with each version of the firmware."""

import json
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import shapely

import hoverlink
from flight_judge.expected import read_rota
from mavlink_bridge.mission.timed_start import leaving_at
from sitl.conditions import CALM, Wind
from sitl.flight.outcomes import Outcome, judge_outcomes
from sitl.launch.simulators import start
from tests.hoverlink.mavproxy.test_module import mavproxy
from tests.manual import ROOT, blocks
from tests.mavlink_bridge.ground import ground, pads, points
from tests.simulators import needs_arducopter
from tests.sitl.crew import ARM, LOAD_BY_HAND, LOAD_PARAMETERS, STOCK, pilot_at

pytestmark = needs_arducopter
(UPLOAD,) = [block for block in blocks("docs/field-day.md", "sh") if "upload" in block]
OFF_THE_GROUND_M = 0.05


def play_the_crew(run, folder, wind):
    """The verdict on the whole flight, and how long after its time each aircraft was off the ground."""
    plan = hoverlink.load_plan(folder)
    with start("ardupilot", pads(plan), wind=wind, parameters=STOCK) as urls:
        links = " ".join(f"--connect {url}" for url in urls.values())
        upload = UPLOAD.removeprefix("hoverlink ").replace("--connect udpin:127.0.0.1:14560", links) + " --json"
        status, out, _ = run(upload)
        assert (status, {vehicle["status"] for vehicle in json.loads(out)["vehicles"]}) == (1, {"refused"})
        with ExitStack() as stack:
            pilots = {uav: stack.enter_context(pilot_at(url, uav)) for uav, url in urls.items()}
            assert all(pilot.type(LOAD_PARAMETERS, folder) for pilot in pilots.values())
        status, out, err = run(upload)
        assert status == 0, err
        times = {
            vehicle["uav"]: datetime.fromisoformat(vehicle["leaves_at"]) for vehicle in json.loads(out)["vehicles"]
        }

        def fly(uav):
            with pilot_at(urls[uav], uav) as pilot:
                pilot.wait(times[uav].timestamp() - random.Random(uav).uniform(20, 240) - pilot.now_s)
                assert pilot.type(ARM), pilot.said
                pilot.record_from(times[uav])
                pilot.until(lambda: pilot.recorder.finished)
                return pilot.recorder.track()

        with ThreadPoolExecutor(2) as crews:
            tracks = list(crews.map(fly, urls))
    sorties, _ = read_rota(folder, plan, plan.rota)
    sorties = [replace(each, mission=leaving_at(each.mission, times[each.sortie.aircraft])) for each in sorties]
    outcomes = {each: Outcome("ArduCopter", track) for each, track in zip(sorties, tracks, strict=True)}
    verdict = judge_outcomes(plan, outcomes, wind)
    assert all(abs(track.poses[0, 2]) < 0.5 for track in tracks), "one left before its time"
    return verdict, [
        track.time_s[np.argmax(track.poses[:, 2] > track.poses[0, 2] + OFF_THE_GROUND_M)] for track in tracks
    ]


@pytest.mark.parametrize("wind", [CALM, Wind(4, 250)], ids=["calm", "wind"])
def test_a_fleet_armed_at_scattered_moments_leaves_on_time_and_holds_its_users(run, tmp_path, wind):
    folder = shutil.copytree(ROOT / "missions/camp/plan", tmp_path / "plan")
    verdict, late_s = play_the_crew(run, folder, wind)
    assert (verdict.faults, verdict.users_held) == ((), 40)
    assert 0 < min(late_s) <= max(late_s) <= 3


def test_mavproxy_alone_loads_the_files_and_the_copter_arms_and_leaves(tmp_path):
    folder = shutil.copytree(ROOT / "missions/city/plan", tmp_path / "plan")
    plan = hoverlink.load_plan(folder)
    mission = read_rota(folder, plan, plan.rota)[0][0].mission
    with start("ardupilot", {1: pads(plan)[1]}, parameters=STOCK) as urls:
        with pilot_at(urls[1]) as pilot:
            pilot.wait(20)
        with mavproxy(tmp_path, urls.values()) as prompt:
            prompt.until(lambda: prompt.type("param status\n") or prompt.expect(r"Have \d+/\d+"), r"Have ([1-9]\d+)/\1")
            chosen = "Set vehicle 1"
            answers = chosen, r"Loaded \d+ parameters", chosen, "Sent all|ACCEPTED", "Sent all|ACCEPTED"
            for line, answer in zip((LOAD_PARAMETERS + LOAD_BY_HAND).splitlines(), answers, strict=True):
                prompt.type(f"{line}\n")
                prompt.expect(answer)
                with ground(urls[1]) as station:
                    held = station.holds(0), station.holds(1)
            for found, items in zip(held, (mission.items, mission.fence), strict=True):
                # MAVProxy rounds degrees toward zero, which can cost a centimetre.
                assert [point[0] for point in found] == [item.command for item in items]
                assert np.abs(np.subtract(found, points(items))).max() <= 1
            for line, answer in zip(ARM.splitlines(), (chosen, "Mode LOITER", r"\bARMED", "Mode AUTO"), strict=True):
                prompt.type(f"{line}\n")
                prompt.expect(answer)
        with pilot_at(urls[1]) as pilot:
            pilot.until(lambda: pilot.height_m > 5 or not pilot.peer.armed, 10)
            assert pilot.peer.armed


def gap_to_buildings_m(plan, track, pad):
    x, y, z = plan.site.frame.to_map(*track.placed(0, pad.alt_m).poses[:, :3].T).T
    spots = shapely.points(x, y)
    return min(
        np.hypot(shapely.distance(building.footprint, spots), np.maximum(z - building.roof_alt_m, 0)).min()
        for building in plan.site.buildings
    )


def lose_the_transmitter(folder, sortie, *, prepared):
    """The track of an aircraft whose transmitter fails 8 m short of its station, and the mode that it then took."""
    with start("ardupilot", {sortie.id: sortie.flight.pad}, parameters=STOCK) as urls:
        with pilot_at(urls[sortie.id], sortie.id) as pilot:
            pilot.set(AUTO_OPTIONS=2)
            if prepared:
                assert pilot.type(LOAD_PARAMETERS, folder)
        result = hoverlink.upload(folder, urls[sortie.id], uavs=[sortie.id], force=not prepared, backups=folder)
        assert result.passed
        assert any("overridden: RTL_ALT" in text for text in result.vehicles[0].warnings) != prepared
        with pilot_at(urls[sortie.id], sortie.id) as pilot:
            pilot.wait(20)
            assert pilot.type(ARM), pilot.said
            pilot.record_from(pilot.now)
            pilot.until(lambda: pilot.distance_m(sortie.flight.station.position, sortie.flight.pad) < 8, 10)
            pilot.cut_the_transmitter()
            pilot.until(lambda: pilot.recorder.finished)
            track = pilot.recorder.track()
    return track, next(alarm.subject.ids[0] for alarm in track.alarms if alarm.code == "left-auto")


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """The city from a home beside its helipad, where no straight return is safe for some of the sorties."""
    folder, example = tmp_path_factory.mktemp("city") / "plan", ROOT / "missions/city"
    plan = hoverlink.plan(
        example / "survey.csv",
        folder,
        settings=example / "settings.toml",
        homes=[(41.41085, 2.20150)],
        buildings=example / "buildings.geojson",
        zones=example / "zones.geojson",
    )
    return folder, plan


@pytest.mark.parametrize("hazard", [False, True], ids=["RTL could be safe", "it could not"])
def test_a_return_after_losing_the_transmitter_in_the_city_touches_nothing(city, hazard):
    folder, plan = city
    sortie = max(
        (sortie for sortie in plan.rota if bool(sortie.failsafe.hazard) == hazard),
        key=lambda sortie: sortie.failsafe.height_m + sortie.flight.pad.alt_m - sortie.flight.station.position.alt_m,
    )
    track, taken = lose_the_transmitter(folder, sortie, prepared=True)
    gap_m = gap_to_buildings_m(plan, track, sortie.flight.pad)
    print(f"sortie {sortie.id}, {taken}: {gap_m:.1f} m from the nearest building")
    assert taken == "SMART_RTL"
    assert gap_m > plan.settings.airspace.obstacle_clearance_m - plan.settings.vehicle.position_error_m
    assert shapely.contains_xy(plan.site.allowed_area, *plan.site.frame.to_map(*track.poses[:, :3].T)[:, :2].T).all()
    assert track.poses[-1, :2] == pytest.approx([sortie.flight.pad.lat, sortie.flight.pad.lon], abs=2e-5)

    unprepared, _ = lose_the_transmitter(folder, sortie, prepared=False)
    assert gap_to_buildings_m(plan, unprepared, sortie.flight.pad) == 0, (
        "the cut is where a stock return hits something"
    )
