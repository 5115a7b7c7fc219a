from dataclasses import replace
from pathlib import Path

import pytest
from shapely import box

from hoverlink.jobs.checking import check
from hoverlink.jobs.uploading import prepare
from mavlink_bridge.formats.plan_folder import write_missions
from planner.flight import Fence, Waypoint
from planner.plan_file import save_plan
from planner.site import Building
from tests.builders import FRAME, codes, make_plan, with_flight
from tests.sitl.scenes import write_folder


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
    # The roof at 50 m and 5 m of clearance, with a barometer that may put the aircraft 7% low: 55 / 0.93, rounded up.
    assert result.passed and result.raised_returns == ((1, 60),)
    assert "stale-card" in codes(result.warnings)
    (upload,), _ = prepare(tmp_path, None, force=False)
    assert upload.part.failsafe.height_m == 60


def test_a_plan_in_memory_is_judged_afresh():
    plan = make_plan()
    pose = plan.rota[0].flight.station
    assert check(plan).passed
    assert check(with_flight(plan, 1, station=replace(pose, azimuth_deg=225.0))).users_covered == 0


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("uav-002.param", "FS_THR_ENABLE,5", "FS_THR_ENABLE,4"),
        ("uav-002.param", "FENCE_ACTION,5", ""),
        ("uav-002.param", "BATT_FS_LOW_ACT,4", "BATT_FS_LOW_ACT,0"),
        ("uav-002.param", "MIS_RESTART,0", "MIS_RESTART,0\nFS_GCS_ENABLE,1"),
        ("uav-002.param", "FS_OPTIONS,24", "FS_OPTIONS,none"),
        ("uav-002.param", "WP_RADIUS_M,2", "WP_RADIUS_M,2.1"),
        ("uav-002.params", "SRTL_ACCURACY\t2", "SRTL_ACCURACY\t2.1"),
    ],
)
def test_an_edit_to_a_failsafe_fails_the_check_and_loses_the_airspace(tmp_path, name, old, new):
    path = write_folder(tmp_path, make_plan(2)) / "missions" / name
    assert check(tmp_path).own_airspace
    path.write_text(path.read_text().replace(old, new))
    result = check(tmp_path)
    assert (codes(result.faults), result.own_airspace) == (["return-spoiled"], False)


def test_a_finer_path_is_only_an_edit_but_no_parameter_file_is_a_fault(tmp_path):
    path = write_folder(tmp_path, make_plan(2)) / "missions/uav-002.param"
    path.write_text(path.read_text().replace("SRTL_ACCURACY,2", "SRTL_ACCURACY,1.5"))
    result = check(tmp_path)
    assert (result.passed, result.own_airspace, "parameters-edited" in codes(result.warnings)) == (True, True, True)
    path.unlink()
    path.with_suffix(".params").unlink()
    result = check(tmp_path)
    assert (codes(result.faults), result.own_airspace) == (["missing-file"], False)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_folder_passes_with_the_pairs_that_can_meet(version):
    result = check(Path(__file__).parents[2] / f"format_{version}")
    assert (result.passed, result.own_airspace) == (True, False)
    assert result.too_near[0][2] < 12
    assert {"shared-airspace", "parameters-edited"} & set(codes(result.warnings)) == {"shared-airspace"}
