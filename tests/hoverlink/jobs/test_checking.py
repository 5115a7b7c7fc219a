from dataclasses import replace

from shapely import box

from hoverlink.jobs.checking import check
from hoverlink.jobs.uploading import prepare
from mavlink_bridge.formats.plan_folder import write_missions
from planner.flight import Fence, Waypoint
from planner.plan_file import save_plan
from planner.site import Building
from tests.builders import FRAME, make_plan


def test_a_detour_behind_a_tower_raises_the_return_height_that_upload_asks_for(tmp_path):
    plan = make_plan()
    plan = replace(plan, site=replace(plan.site, buildings=(Building(box(-70, -10, -50, 10), 0, 50),)))
    save_plan(plan, tmp_path)
    write_missions(plan, tmp_path)
    assert check(tmp_path).raised_returns == ()

    (uav,) = plan.uavs
    corners = FRAME.map_points([uav.station.position] * 3)
    corners[:, :2] = [-60, 40], [-110, 0], [-60, -40]
    detour = (*(Waypoint(place, 1) for place in FRAME.places(corners)), *uav.flight.inbound)
    write_missions(
        replace(plan, uavs=(replace(uav, flight=replace(uav.flight, inbound=detour, fence=Fence())),)), tmp_path
    )
    result = check(tmp_path)
    assert result.passed and result.raised_returns == ((1, 57),)
    assert "return height on its flight card is out of date" in result.warnings[-1]
    (consignment,), _ = prepare(tmp_path, None, force=False)
    assert consignment.part.failsafe.height_m == 57
