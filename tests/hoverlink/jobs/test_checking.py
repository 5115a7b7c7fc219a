from dataclasses import replace

from shapely import box

from hoverlink.jobs.checking import check
from hoverlink.jobs.uploading import prepare
from mavlink_bridge.formats.plan_folder import write_missions
from planner.flight import Fence, Waypoint
from planner.plan_file import save_plan
from planner.site import Building
from tests.builders import FRAME, codes, make_plan, with_flight


def test_a_detour_behind_a_tower_raises_the_return_height_that_upload_asks_for(tmp_path):
    plan = make_plan()
    plan = replace(plan, site=replace(plan.site, buildings=(Building(box(-70, -10, -50, 10), 0, 50),)))
    save_plan(plan, tmp_path)
    write_missions(plan, tmp_path)
    assert check(tmp_path).raised_returns == ()

    (sortie,) = plan.rota
    corners = FRAME.map_points([sortie.flight.station.position] * 3)
    corners[:, :2] = [-60, 40], [-110, 0], [-60, -40]
    detour = (*(Waypoint(place, 1) for place in FRAME.places(corners)), *sortie.flight.inbound)
    write_missions(with_flight(plan, 1, inbound=detour, fence=Fence()), tmp_path)
    result = check(tmp_path)
    assert result.passed and result.raised_returns == ((1, 57),)
    assert "stale-card" in codes(result.warnings)
    (upload,), _ = prepare(tmp_path, None, force=False)
    assert upload.part.failsafe.height_m == 57


def test_a_plan_in_memory_is_judged_afresh():
    plan = make_plan()
    pose = plan.rota[0].flight.station
    assert check(plan).passed
    assert check(with_flight(plan, 1, station=replace(pose, azimuth_deg=225.0))).users_covered == 0
