"""The page's data, and its base map from one report to the next."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer

import hoverlink
from hoverlink.report import inlining, page_data, write_report
from hoverlink.report.drawing.frame import PageFrame
from hoverlink.report.page import basemap_in
from hoverlink.report.status import status_of
from planner.errors import InputError
from planner.flight import Waypoint
from planner.geodesy import LocalFrame
from planner.vehicle.timing import timeline
from tests.builders import FRAME, with_flight
from tests.hoverlink.basemap.tile_files import key_at, lake_tile, mbtiles
from tests.hoverlink.exports.plans import fleet_plan, full_site, network_plan, relief_plan


def test_the_pages_metres_are_the_webs_map_and_true_near_the_site():
    chance, to_web = np.random.default_rng(3), Transformer.from_crs(4326, 3857, always_xy=True)
    for lat, lon in chance.uniform([-83, -170], [83, 170], (20, 2)):
        frame, points = PageFrame(LocalFrame(lat, lon)), chance.uniform(-20_000, 20_000, (10, 2))
        drawn, origin = frame.from_map(points), frame.origin
        web = np.transpose(to_web.transform(*frame.local.from_map(points)[::-1])) - to_web.transform(lon, lat)
        assert drawn / [origin["width_m"], origin["height_m"]] * 40_075_016.686 == pytest.approx(web, abs=0.01)
        assert frame.to_map(drawn) == pytest.approx(points, abs=0.001)
        assert frame.from_map(points / 200) == pytest.approx(points / 200, abs=0.03)


def test_a_track_keeps_the_schedules_times_and_waits_where_the_mission_does():
    plan = fleet_plan(1)
    plan = with_flight(plan, 1, outbound=(Waypoint(plan.rota[0].flight.outbound[0].position, 40),), start_s=100)
    times, track = timeline(plan.rota[0].flight), np.reshape(page_data(plan)["sorties"]["track"], (-1, 4))
    assert track[[0, 3, 4, -1], 3] == pytest.approx([100, times.arrive_s, times.leave_s, times.land_s], abs=0.1)
    assert track[[0, 3, 4, -1], :3] == pytest.approx(np.array([[-20, 0, 0], *[[0, 0, 25]] * 2, [-20, 0, 0]]), abs=0.02)
    assert track[2] - track[1] == pytest.approx([0, 0, 0, 40], abs=2)
    assert (np.diff(track[:, 3]) >= 0).all()


def test_the_data_is_plain_json():
    for plan in (network_plan(), relief_plan(), fleet_plan(site=full_site()), fleet_plan(0, uncovered=1)):
        assert json.loads(json.dumps(page_data(plan), allow_nan=False))["id"] == plan.id


def test_a_station_with_no_users_is_a_relay_only_if_another_leans_on_it():
    plan = fleet_plan(2)
    idle = replace(plan, stations=(plan.stations[0], replace(plan.stations[1], users=())))
    assert (list(page_data(network_plan())["relayed"]), page_data(idle)["relayed"]) == ([3], {})


def test_a_report_keeps_its_base_map_until_there_is_a_new_plan(tmp_path):
    tiles = mbtiles(tmp_path / "a.mbtiles", {key_at(FRAME.lat, FRAME.lon, 12): lake_tile()})
    plan, folder = hoverlink.Plan._of(fleet_plan(1)), tmp_path / "plan"
    plan.save(folder, tiles=tiles)
    cut = basemap_in(folder / "report.html")
    assert len(cut["tiles"]) == 1
    tiles.unlink()
    hoverlink.write_report(folder)
    write_report(plan, folder)
    for refused in (plan.save, hoverlink.write_report, lambda folder, **given: hoverlink.plan(folder, folder, **given)):
        with pytest.raises(InputError, match=tiles.name):
            refused(folder, tiles=tiles)
    assert basemap_in(folder / "report.html") == cut
    plan.save(folder)
    assert basemap_in(folder / "report.html") is None


def test_tiles_of_another_place_cost_a_warning_and_not_the_plan(tmp_path):
    tiles = mbtiles(tmp_path / "elsewhere.mbtiles", {key_at(0, 0, 12): lake_tile()})
    with pytest.warns(UserWarning, match=tiles.name):
        hoverlink.Plan._of(fleet_plan(1)).save(tmp_path / "plan", tiles=tiles)
    assert hoverlink.check(tmp_path / "plan").uavs == 1


def test_a_module_that_cannot_be_inlined_is_not_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(inlining, "WEB", tmp_path)
    (tmp_path / "a.js").write_text("export default 1;\n")
    with pytest.raises(ValueError, match="export default"):
        inlining.linked("a.js")
    with pytest.raises(InputError, match="vendor"):
        inlining.read("vendor/maplibre-gl.js")


@pytest.mark.parametrize("library", ["lit-html", "maplibre-gl", "terra-draw"])
def test_each_library_comes_with_its_notice(library):
    assert "Copyright" in inlining.read(f"vendor/{library}.LICENSE.txt")


def test_a_fit_plan_says_what_it_was_not_told_of_the_site():
    plan, whole = fleet_plan(1), full_site()
    sites = (whole, replace(whole, terrain=None), replace(whole, buildings=(), known=None), plan.site)
    statuses = [status_of(replace(plan, site=site)) for site in sites]
    assert [bool(each.caveat) for each in statuses] == [False, True, True, True]
    assert ["buildings" in each.caveat for each in statuses] == [False, False, True, True]
    assert all(each.fit and each.detail.endswith(each.caveat) for each in statuses)
