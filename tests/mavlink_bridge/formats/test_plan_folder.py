import ast
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
from pymavlink.mavparm import MAVParmDict

from hoverlink.jobs.checking import check
from mavlink_bridge.formats.mission_file import write_mission
from mavlink_bridge.formats.plan_folder import read_missions, stray_missions, write_missions
from mavlink_bridge.formats.waypoints import format_fence
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.items import Item
from mavlink_bridge.mission.read_back import as_stored
from mavlink_bridge.mission.timed_start import leaving_at
from planner.errors import CheckError
from planner.flight import Fence
from planner.plan_file import load_plan
from tests.builders import codes
from tests.mavlink_bridge.ground import plan_folder
from tests.mavlink_bridge.samples import changed, spliced
from tests.planner.told import of


@pytest.fixture
def plan(tmp_path):
    return plan_folder(tmp_path, 2)


def told(findings):
    """Each one's code, and the name of its file."""
    return [(each.code, each.subject.ids[0].removeprefix("missions/")) for each in findings]


def edit(folder, plan, suffix, heading_deg):
    mission = compose_mission(plan.rota[0].flight)
    yaw = 1 + [item.command for item in mission.items].index(115)
    write_mission(changed(yaw, mission, p1=heading_deg), folder / f"missions/uav-001{suffix}")


def test_fresh_files_give_back_the_planned_flights(tmp_path, plan):
    found = read_missions(tmp_path, plan)
    for sortie in plan.rota:
        assert [file.flight for file in found[sortie.id].files] == [sortie.flight] * 2
        assert (found[sortie.id].faults, found[sortie.id].warnings, found[sortie.id].current.edited) == ((), (), False)
    assert stray_missions(tmp_path, plan) == []


@pytest.mark.parametrize("suffix", [".waypoints", ".plan"])
def test_the_one_edited_file_is_current_and_keeps_the_fence(tmp_path, plan, suffix):
    edit(tmp_path, plan, suffix, 50)
    files = read_missions(tmp_path, plan)[1]
    assert (files.current.path.suffix, files.flight.station.azimuth_deg, files.faults) == (suffix, 50, ())
    assert files.flight.fence == plan.rota[0].flight.fence
    assert told(files.warnings) == [("mission-edited", f"uav-001{suffix}")]


@pytest.mark.parametrize("suffixes", [[".waypoints"], [".plan"], [".waypoints", ".plan"]])
@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda mission: replace(mission, items=mission.items[:-1]), "no-landing"),
        (lambda mission: spliced(3, 0, Item(185, p1=1), mission=mission), "unknown-effect"),  # flight termination
        (lambda mission: changed(len(mission.items), mission, x=mission.items[-1].x - 900), "lands-off-pad"),
        (lambda mission: replace(mission, home=replace(mission.home, lat=46.4)), "home-moved"),
    ],
)
def test_a_fault_in_either_file_or_both_fails_the_check_and_is_said_once(tmp_path, plan, suffixes, spoil, fault):
    for suffix in suffixes:
        write_mission(spoil(compose_mission(plan.rota[0].flight)), tmp_path / f"missions/uav-001{suffix}")
    (tmp_path / "missions/uav-001.fence.waypoints").unlink(missing_ok=True)
    result = check(tmp_path)
    assert not result.passed
    assert told(of(fault, result.faults)) == [(fault, f"uav-001{suffixes[0]}")]


def test_files_that_differ_in_what_the_vehicle_ignores_share_their_faults_and_warnings(tmp_path, plan):
    mission = compose_mission(plan.rota[0].flight)
    mission = changed(1 + [item.command for item in mission.items].index(1000), mission, p1=30, p2=10)
    write_mission(replace(mission, fence=()), tmp_path / "missions/uav-001.waypoints")
    write_mission(changed(1, mission, p4=90), tmp_path / "missions/uav-001.plan")
    result = check(tmp_path)
    assert codes(result.faults).count("gimbal-stop") == 1
    assert codes(result.warnings).count("gimbal-yaw") == 1


def test_a_text_file_without_its_home_row_is_a_fault(tmp_path, plan):
    path = tmp_path / "missions" / "uav-001.waypoints"
    header, _, *items = path.read_text().splitlines()
    path.write_text("\n".join([header, *items]))
    (fault,) = check(tmp_path).faults
    assert fault.code == "no-home-row"


def test_two_edits_must_agree(tmp_path, plan):
    edit(tmp_path, plan, ".waypoints", 50)
    edit(tmp_path, plan, ".plan", 50)
    assert read_missions(tmp_path, plan)[1].faults == ()
    edit(tmp_path, plan, ".plan", 60)
    files = read_missions(tmp_path, plan)[1]
    assert files.flight is None
    assert codes(files.faults) == ["edits-disagree"]
    with pytest.raises(CheckError, match=r"uav-001\.plan"):
        _ = files.current


def test_a_file_saved_again_from_a_vehicle_is_not_an_edit(tmp_path, plan):
    mission = compose_mission(plan.rota[0].flight)
    write_mission(replace(mission, items=tuple(map(as_stored, mission.items))), tmp_path / "missions/uav-001.plan")
    files = read_missions(tmp_path, plan)[1]
    assert (files.faults, files.warnings, files.current.edited) == ((), (), False)


def test_the_files_of_release_0_1_are_not_taken_for_edits():
    folder = Path(__file__).parents[2] / "format_1"
    for files in read_missions(folder, load_plan(folder)).values():
        assert (files.faults, files.warnings, [file.edited for file in files.files]) == ((), (), [False, False])


def test_the_files_of_release_0_2_are_written_again_to_the_byte(tmp_path):
    folder = Path(__file__).parents[2] / "format_3"
    write_missions(load_plan(folder), tmp_path)
    stored, written = (
        {path.name: path.read_bytes() for path in each.glob("missions/*")} for each in (folder, tmp_path)
    )
    assert written == stored != {}


def test_missing_unreadable_and_stray_files_are_faults(tmp_path, plan):
    missions = tmp_path / "missions"
    (missions / "uav-001.plan").rename(missions / "uav-003.plan")
    (missions / "uav-002.waypoints").write_text("QGC WPL 110\n0 1 0\n")
    for harmless in ("notes.txt", "._uav-001.plan"):
        (missions / harmless).touch()
    found = read_missions(tmp_path, plan)
    assert told(found[1].faults) == [("missing-file", "uav-001.plan")]
    assert found[1].flight == plan.rota[0].flight
    assert (told(found[2].faults), found[2].flight) == ([("unreadable-file", "uav-002.waypoints")], None)
    assert told(stray_missions(tmp_path, plan)) == [("stray-file", "uav-003.plan")]


def test_the_fence_of_the_plan_file_goes_with_both_files(tmp_path, plan):
    write_mission(replace(compose_mission(plan.rota[0].flight), fence=()), tmp_path / "missions/uav-001.plan")
    files = read_missions(tmp_path, plan)[1]
    assert [file.flight.fence for file in files.files] == [Fence()] * 2
    assert told(files.warnings) == [("fence-edited", "uav-001.plan")]


def moved_fence(plan, north):
    return tuple(corner._replace(x=corner.x + north) for corner in compose_mission(plan.rota[0].flight).fence)


def test_an_edited_fence_file_is_the_fence_that_is_judged(tmp_path, plan):
    (tmp_path / "missions/uav-001.fence.waypoints").write_text(format_fence(moved_fence(plan, 90_000)))
    files = read_missions(tmp_path, plan)[1]
    assert files.current.mission.fence == moved_fence(plan, 90_000)
    assert told(files.warnings) == [("fence-edited", "uav-001.fence.waypoints")]
    assert not check(tmp_path).passed

    mission = replace(compose_mission(plan.rota[0].flight), fence=moved_fence(plan, 5))
    write_mission(mission, tmp_path / "missions/uav-001.plan")
    with pytest.raises(CheckError, match=r"uav-001\.fence\.waypoints"):
        _ = read_missions(tmp_path, plan)[1].current


def test_a_mission_saved_over_the_fence_file_is_a_fault(tmp_path, plan):
    (tmp_path / "missions/uav-001.fence.waypoints").write_text((tmp_path / "missions/uav-001.waypoints").read_text())
    assert check(tmp_path).faults[0].code == "not-a-fence"


def test_the_fence_file_has_no_row_0_for_mission_planner_to_drop_or_mavproxy_to_send(tmp_path, plan, monkeypatch):
    path = tmp_path / "missions/uav-001.fence.waypoints"
    assert path.read_text().splitlines()[1].startswith("1\t0\t0\t5001\t")
    code = "import sys; from pymavlink import mavwp; f = mavwp.MissionItemProtocol_Fence(); f.load(sys.argv[1]); "
    code += "print([(w.seq, w.command, round(w.x * 1e7)) for w in f.wpoints])"
    monkeypatch.setenv("MAVLINK20", "1")
    loaded = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True).stdout
    fence = compose_mission(plan.rota[0].flight).fence
    assert ast.literal_eval(loaded) == [(n, corner.command, corner.x) for n, corner in enumerate(fence)]


def test_both_parameter_files_hold_the_same_values_under_old_and_new_names(tmp_path, plan):
    loaded = MAVParmDict()
    loaded.load(str(tmp_path / "missions/uav-002.param"))
    assert (loaded["RTL_ALT"], loaded["RTL_ALT_M"], loaded["DISARM_DELAY"]) == (1500, 15, 0)
    lines = (tmp_path / "missions/uav-002.params").read_text().splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    assert {name: float(value) for system, _, name, value, _ in rows if system == "2"} == loaded
    assert plan.id in lines[0]


def test_a_changed_parameter_file_is_a_warning(tmp_path, plan):
    path = tmp_path / "missions/uav-001.param"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n") + b"# checked\r\n")
    assert read_missions(tmp_path, plan)[1].warnings == ()
    path.write_text(path.read_text().replace("RTL_ALT,1500", "RTL_ALT,1200"))
    assert told(read_missions(tmp_path, plan)[1].warnings) == [("parameters-edited", "uav-001.param")]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("uav-001.param", "RTL_ALT,1500", "RTL_ALT,1199"),
        ("uav-001.param", "RTL_ALT_M,15", "# RTL_ALT_M,15"),
        ("uav-001.param", "RTL_ALT_TYPE,0", "RTL_ALT_TYPE,1"),
        ("uav-001.params", "RTL_ALT_M\t15", "RTL_ALT_M\t11.9"),
    ],
)
def test_a_parameter_file_that_spoils_the_return_is_a_fault(tmp_path, plan, name, old, new):
    path = tmp_path / "missions" / name
    path.write_text(path.read_text().replace(old, new))
    (fault,) = check(tmp_path).faults
    assert told([fault]) == [("return-spoiled", name)]


def test_a_start_time_in_a_file_is_a_fault(tmp_path, plan):
    mission = leaving_at(compose_mission(plan.rota[0].flight), datetime(2031, 5, 4, 14, 30, tzinfo=UTC))
    write_mission(mission, tmp_path / "missions/uav-001.plan")
    (fault,) = check(tmp_path).faults
    assert fault.code == "start-in-file"


def test_writing_missions_does_not_pay_for_pymavlink():
    code = "import sys, mavlink_bridge.formats.plan_folder; print('pymavlink' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
