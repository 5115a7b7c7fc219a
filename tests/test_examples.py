"""The worked examples in missions/ are what their commands give."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hoverlink
from mavlink_bridge.formats.plan_folder import write_missions
from planner.flight import Fence
from tests.sitl.scenes import with_flight
from tests.test_manual import ROOT, blocks


@pytest.mark.parametrize("name", ["field", "city", "hillside", "camp"])
def test_an_example_is_true(run, name):
    shutil.copytree(ROOT / "missions", "missions")
    (command,) = [block for block in blocks("missions/README.md", "sh") if f"plan missions/{name}/" in block]
    assert run(command.removeprefix("hoverlink ") + " --require-all")[0] == 0
    folder = Path("missions", name, "plan")
    fresh, stored = hoverlink.load_plan("out"), hoverlink.load_plan(folder)

    # Another processor may round its way to other stations, so the stored ones are judged instead of compared.
    assert (stored.settings, stored.users.ids, stored.covered) == (fresh.settings, fresh.users.ids, fresh.covered)
    assert np.allclose(stored.users.alt_m, fresh.users.alt_m) and np.array_equal(stored.users.lat, fresh.users.lat)
    assert (len(stored.uavs), len(stored.site.buildings)) == (len(fresh.uavs), len(fresh.site.buildings))
    assert hoverlink.check(folder).faults == ()
    write_missions(stored, Path("again"))
    texts = [{path.name: path.read_text() for path in top.glob("missions/*")} for top in (folder, Path("again"))]
    assert texts[0] == texts[1]


@pytest.fixture
def camp(tmp_path):
    return Path(shutil.copytree(ROOT / "missions" / "camp" / "plan", tmp_path / "camp"))


def test_the_camp_is_served_in_flight_through_its_relay(camp):
    verdict = hoverlink.fly(camp, sim="builtin")
    assert (verdict.faults, verdict.users_held, verdict.longest_gap_s) == ((), 40, 0)
    assert [uav.users_planned for uav in verdict.uavs].count(0) == 1


def test_the_camps_relay_out_of_reach_fails_check_and_fly(camp):
    plan = hoverlink.load_plan(camp)
    (relay,) = (uav for uav in plan.uavs if not uav.users)
    frame = plan.site.frame
    (place,) = frame.places(frame.map_points([relay.station.position]) + np.array([85, 0, 0]))
    (camp / "missions" / f"{relay.file_stem}.fence.waypoints").unlink()  # which would keep it from going there
    write_missions(with_flight(plan, relay.id, station=replace(relay.station, position=place), fence=Fence()), camp)
    checked, flown = hoverlink.check(camp), hoverlink.fly(camp, sim="builtin")
    assert (checked.users_covered, flown.users_held) == (0, 0)
    for result in (checked, flown):
        assert not result.passed
        assert re.match(rf"UAV {relay.id}: its uplink to gateway 1 spans .* beyond backhaul.reach", result.faults[0])


def test_the_camps_clashing_uavs_on_one_channel_fail_check_and_fly(camp):
    stored = json.loads((camp / "plan.json").read_text())
    stored["uavs"][2]["channel"] = stored["uavs"][0]["channel"]
    (camp / "plan.json").write_text(json.dumps(stored))
    checked, flown = hoverlink.check(camp), hoverlink.fly(camp, sim="builtin")
    assert 0 < checked.users_covered <= flown.users_held < 40
    for result in (checked, flown):
        assert not result.passed
        assert any("its worst interferer is UAV" in fault for fault in result.faults)


def test_a_folder_of_format_version_1_opens_whole():
    """Never rewrite this folder: it stands for those that users have stored."""
    folder = ROOT / "tests" / "format_1"
    plan = hoverlink.load_plan(folder)
    assert plan.site.has_terrain and plan.site.buildings and plan.site.zones.outside and plan.uncovered
    assert hoverlink.check(folder).users_covered == plan.covered == 3
    assert hoverlink.check(folder).passed


def test_a_folder_of_format_version_2_opens_whole():
    """Never rewrite this folder either."""
    folder = ROOT / "tests" / "format_2"
    plan, result = hoverlink.load_plan(folder), hoverlink.check(folder)
    assert (
        plan.site.has_terrain and plan.site.buildings and plan.site.zones.ceilings and plan.gateways and plan.uncovered
    )
    assert plan.service.demand_mbit_per_s.sum() == 52 and plan.settings.radio.rates == ((5, 100), (12, 700))
    assert [(len(uav.users), bool(uav.channel), bool(uav.uplink)) for uav in plan.uavs] == [
        (2, True, True),
        (1, True, True),
        (0, False, True),
    ]
    assert (result.faults, result.users_covered) == ((), 3)
    assert not any("edited" in warning or "not the plan's" in warning for warning in result.warnings)


def test_a_folder_of_format_version_3_opens_whole():
    """Nor this one."""
    folder = ROOT / "tests" / "format_3"
    plan, result = hoverlink.load_plan(folder), hoverlink.check(folder)
    assert (plan.settings.users.movement_m, plan.settings.mission.turnaround_min) == (3, 4)
    assert [(sortie.station_id, sortie.aircraft) for sortie in plan.sorties] == [(1, 1), (1, 2), (1, 1)]
    assert [area.name for area in plan.areas] == ["yard.geojson: feature 1 'yard'"]
    assert plan.service.heads.sum() == pytest.approx(6) and plan.uavs[0].users[0] == "walker"
    assert (result.faults, result.longest_gap_s, result.area_share_served) == ((), 0, 1)
    assert not any("edited" in warning or "not the plan's" in warning for warning in result.warnings)
