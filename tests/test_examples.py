"""The worked examples in missions/ are what their commands give."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hoverlink
from mavlink_bridge.formats.plan_folder import write_missions
from planner.flight import Fence
from tests.builders import codes, with_flight

ROOT = Path(__file__).parent.parent
EDITED = {"mission-edited", "fence-edited", "parameters-edited"}


@pytest.mark.parametrize("name", ["field", "city", "hillside", "camp"])
def test_an_example_is_true(run, name):
    shutil.copytree(ROOT / "missions", "missions")
    assert run(f"plan missions/{name}/job.toml -o out --require-all")[0] == 0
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
    assert hoverlink.plan("out").id == fresh.id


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
    (camp / "missions" / f"uav-{relay.id:03}.fence.waypoints").unlink()  # which would keep it from going there
    write_missions(with_flight(plan, relay.id, station=replace(relay.station, position=place), fence=Fence()), camp)
    checked, flown = hoverlink.check(camp), hoverlink.fly(camp, sim="builtin")
    assert (checked.users_covered, flown.users_held) == (0, 0)
    for result in (checked, flown):
        assert not result.passed
        assert (result.faults[0].code, result.faults[0].subject.ids) == ("hop-too-long", (relay.id,))


def test_the_camps_clashing_uavs_on_one_channel_fail_check_and_fly(camp):
    stored = json.loads((camp / "plan.json").read_text())
    stored["uavs"][2]["channel"] = stored["uavs"][0]["channel"]
    (camp / "plan.json").write_text(json.dumps(stored))
    checked, flown = hoverlink.check(camp), hoverlink.fly(camp, sim="builtin")
    assert 0 < checked.users_covered <= flown.users_held < 40
    assert not (checked.passed or flown.passed)
    assert "no-rate" in codes(checked.faults) and "users-lost" in codes(flown.faults)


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
    assert EDITED.isdisjoint(codes(result.warnings))


def test_a_folder_of_format_version_3_opens_whole():
    """Nor this one."""
    folder = ROOT / "tests" / "format_3"
    plan, result = hoverlink.load_plan(folder), hoverlink.check(folder)
    assert (plan.settings.users.movement_m, plan.settings.mission.turnaround_min) == (3, 4)
    assert [(sortie.station_id, sortie.aircraft) for sortie in plan.sorties] == [(1, 1), (1, 2), (1, 1)]
    assert [area.name for area in plan.areas] == ["yard.geojson: feature 1 'yard'"]
    assert plan.service.heads.sum() == pytest.approx(6) and plan.uavs[0].users[0] == "walker"
    assert (result.faults, result.longest_gap_s, result.area_share_served) == ((), 0, 1)
    assert EDITED.isdisjoint(codes(result.warnings))


def test_a_folder_of_format_version_4_opens_whole():
    """Nor this one, or the job that it was made from."""
    folder = ROOT / "tests" / "format_4"
    plan, result = hoverlink.load_plan(folder), hoverlink.check(folder)
    vehicle, (barn, *cable) = plan.settings.vehicle, plan.site.buildings
    assert (vehicle.height_error_percent, vehicle.fence_bytes, plan.lost_link_returns) == (9, 304, False)
    assert (barn.assumed, barn.slender, {piece.slender for piece in cable}) == (True, False, {True})
    assert [(sortie.aircraft, sortie.waits_for) for sortie in plan.rota] == [(1, ()), (2, ()), (3, (1,))]
    assert (plan.own_airspace, plan.is_older, codes(plan.warnings)) == (True, False, ["height-assumed"])
    assert (result.faults, result.longest_gap_s, result.own_airspace) == ((), 0, True)
    assert EDITED.isdisjoint(codes(result.warnings))

    job = hoverlink.Job.read(folder / "job" / "job.toml")
    assert (job.max_uavs, job.seed, job.homes) == (plan.request.options.max_uavs, plan.seed, ((46, 7, 500),))
    assert hoverlink.read_settings(job.settings) == plan.settings
    assert hoverlink.read_survey(job.survey).ids == plan.users.ids


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_folder_is_reported_and_planned_again_from_its_own_pads(tmp_path, version):
    folder = shutil.copytree(ROOT / "tests" / f"format_{version}", tmp_path / "old")
    assert hoverlink.write_report(folder).passed and (folder / "report.html").is_file()
    old, new = hoverlink.load_plan(folder), hoverlink.plan(folder, tmp_path / "new")
    assert (new.settings, new.covered, new.gateways) == (old.settings, old.covered, old.gateways)
    assert "older-plan" in codes(new.warnings) and hoverlink.check(tmp_path / "new").passed
    given = {(each.pad.lat, each.pad.lon) for each in old.fleet if not each.pad_suggested}
    assert {(each.pad.lat, each.pad.lon) for each in new.fleet if not each.pad_suggested} <= given
