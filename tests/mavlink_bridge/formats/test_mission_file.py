import contextlib
import json
import math
import re
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pymavlink import mavwp

from mavlink_bridge.formats.mission_file import read_mission, write_mission
from mavlink_bridge.formats.qgc_plan import format_qgc_plan, parse_qgc_plan
from mavlink_bridge.formats.waypoints import format_waypoints, parse_waypoints
from mavlink_bridge.mission.fence import fence_areas
from mavlink_bridge.mission.items import Command, Item, Mission
from mavlink_bridge.upload.file_checks import check_file, doubts_at
from planner.errors import InputError
from planner.findings import Findings, about
from planner.geodesy import GeoPoint, ground_distance_m
from tests.builders import codes
from tests.mavlink_bridge.samples import CORNER, GIMBAL, MISSION, OLD, PAD, changed, spliced

TEXT = format_waypoints(MISSION.rows)
BARE = replace(MISSION, fence=())


def document():
    return json.loads(format_qgc_plan(MISSION))


def test_the_text_format_is_as_strict_as_qgroundcontrol_wants():
    header, *rows = TEXT.splitlines()
    assert header == "QGC WPL 110"
    assert rows[0] == "0\t1\t0\t16\t0\t0\t0\t0\t46.5200001\t6.5700003\t400\t1"
    assert all(re.fullmatch(r"(-?\d+(\.\d+)?\t){11}1", row) for row in rows)


def test_the_plan_format_is_strict_json_with_the_parts_that_qgroundcontrol_requires():
    plan = json.loads(format_qgc_plan(changed(CORNER, p4=math.nan)), parse_constant=pytest.fail)
    assert plan["mission"]["items"][CORNER - 1]["params"] == [3, 0, 0, None, 46.5203457, 6.5700003, 20]
    assert (plan["geoFence"]["version"], plan["rallyPoints"]) == (2, {"version": 2, "points": []})
    assert [(p["version"], p["inclusion"], p["polygon"][0]) for p in plan["geoFence"]["polygons"]] == [
        (1, True, [46.519, 6.569]),
        (1, False, [46.5195, 6.571]),
    ]


def test_pymavlinks_loader_reads_the_same_rows(tmp_path):
    loader = mavwp.MAVWPLoader()
    loader.load(str(write_mission(BARE, tmp_path / "m.waypoints")[0]))
    rows = [
        (w.command, w.frame, w.param1, w.param2, w.param3, w.param4, round(w.x * 1e7), round(w.y * 1e7), w.z)
        for w in loader.wpoints
    ]
    assert rows == list(MISSION.rows)


def test_both_formats_keep_flags_jumps_circles_and_the_return_point(tmp_path):
    mission = spliced(9, 0, Item(Command.DO_JUMP, p1=8, p2=2), mission=changed(GIMBAL, x=16))
    mission = replace(mission, fence=(*MISSION.fence, *OLD.fence, Item(5000, 0, x=465_200_000, y=65_700_000)))
    assert read_mission(write_mission(mission, tmp_path / "m.plan")[0]) == mission
    rows, fence = map(read_mission, write_mission(mission, tmp_path / "m.txt"))
    assert (rows, fence) == (replace(mission, fence=()), Mission(fence=mission.fence))


@pytest.mark.parametrize(
    "data",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\t", "   ").encode(),
        TEXT.replace("\t", ",").encode(),
        TEXT.replace(".", ",").encode(),
        TEXT.replace(".", ",").replace("\t", ";").encode(),
        ("\n# für Bern\n" + TEXT.replace("\n", "\t\t \n\n") + "\x1a").encode("cp1252"),
        format_qgc_plan(BARE).replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_files_saved_by_other_editors_give_the_same_mission(tmp_path, data):
    (tmp_path / "m").write_bytes(data)
    assert read_mission(tmp_path / "m") == BARE


@pytest.mark.parametrize("first", [0, 2])
def test_a_first_row_that_is_not_home_is_kept_and_jumps_follow_it(first):
    mission = parse_waypoints(format_waypoints([*MISSION.items[first:4], Item(Command.DO_JUMP, p1=1, p2=1)]))
    assert (mission.home, mission.items[:-1], mission.items[-1].p1) == (None, MISSION.items[first:4], 2)


def test_a_fence_with_a_home_row_before_it_is_a_fence():
    assert parse_waypoints(format_waypoints([MISSION.rows[0], *MISSION.fence])) == Mission(fence=MISSION.fence)


def test_a_circle_becomes_a_polygon_that_allows_no_more():
    centre = GeoPoint(46.52, 6.57, 0)
    areas = fence_areas([OLD.fence[0], OLD.fence[0]._replace(command=Command.FENCE_CIRCLE_EXCLUSION)])
    inner, outer = (ground_distance_m(centre, GeoPoint(*rings[0][5], 0)) for rings in (areas.inside, areas.outside))
    assert (inner, outer) == (pytest.approx(900.5), pytest.approx(918.142, abs=0.001))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a mission"),
        ("lat,lon\n1,2", "not a mission"),
        (TEXT.replace("110", "120", 1), "version 110"),
        (TEXT.replace("\t400\t1", "\t400"), "line 2: there are 11 fields"),
        (TEXT[:-20], "line 12"),
        (TEXT.replace("25.25", "25m"), "line 6: '25m' is not a number"),
        (TEXT.replace("25.25", "1e999"), "too large"),
        (TEXT.replace("46.5203457", "465203457"), "not a latitude"),
        (TEXT.replace("\t178\t", "\t17.5\t"), "whole number"),
        (TEXT.replace("\t178\t", "\t177\t").replace("\n3\t", "\n30\t"), "not numbered in order"),
        (format_waypoints(MISSION.fence[1:]), "lacks some of its 4 corners"),
        (format_waypoints(MISSION.rows + MISSION.fence), "no part of a fence"),
        ("QGC WPL 110\n" + "x\n" * 70_000, "at most 65535"),
    ],
    ids=lambda value: value[-25:],
)
def test_bad_text_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_waypoints(text)


def test_the_old_layout_surveys_and_sparse_jump_ids_are_read():
    plan = document() | {"geoFence": {"version": 1, "polygon": []}}
    items = plan["mission"]["items"]
    for item in items:
        item["doJumpId"] *= 10
    items[0]["params"], items[0]["coordinate"] = items[0]["params"][:4], items[0]["params"][4:]
    items[2:4] = [{"type": "ComplexItem", "TransectStyleComplexItem": {"Items": items[2:4]}}]
    items.append({"command": 177, "frame": 2, "params": [40, 1, 0, 0, None, None, 0]})
    assert parse_qgc_plan(plan) == spliced(11, 0, Item(177, 2, 4, 1), mission=BARE)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda plan: plan.update(version=42), "plan version is 42"),
        (lambda plan: plan.pop("fileType"), "not a QGroundControl plan"),
        (lambda plan: plan["geoFence"].update(version=1), "would drop it unseen"),
        (lambda plan: plan["geoFence"]["polygons"][0].pop("inclusion"), '"inclusion" is missing'),
        (lambda plan: plan["geoFence"]["polygons"][1]["polygon"].pop(), "polygon of 2 corners"),
        (lambda plan: plan["mission"]["items"][2].update(Altitude=55, AltitudeMode=1), "item 3: its Altitude is 55"),
        (lambda plan: plan["mission"]["items"][1].update(command=177, params=[77] * 7), "doJumpId 77"),
        (
            lambda plan: plan["mission"]["items"].append({"type": "ComplexItem", "complexItemType": "StructureScan"}),
            "StructureScan pattern keeps no waypoints",
        ),
    ],
)
def test_bad_plans_are_refused_with_their_cause(edit, message):
    plan = document()
    edit(plan)
    with pytest.raises(InputError, match=message):
        parse_qgc_plan(plan)


def test_doubtful_files_are_flagged():
    plan = document()
    plan["rallyPoints"]["points"] = [[46.5, 6.5, 10]]
    plan["mission"]["items"][GIMBAL - 1]["params"][2] = None
    plan["mission"]["items"][CORNER - 1]["frame"] = 0
    check_file(parse_qgc_plan(plan), found := Findings(), about("file", "a.plan"))
    assert (found.faults, codes(found.warnings)) == ([], ["rally-left-out", "unset-value", "below-home"])
    assert {warning.subject for warning in found.warnings} == {about("file", "a.plan")}
    assert codes(doubts_at(replace(PAD, lat=47.52), MISSION, 1)) == ["far-from-home"]


def test_a_file_that_cannot_be_written_is_an_input_error(tmp_path):
    (tmp_path / "m.plan").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write_mission(MISSION, tmp_path / "m.plan")
    assert [path.name for path in tmp_path.iterdir()] == ["m.plan"]


def slots(value):
    keys = range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ()
    for key in keys:
        yield value, key
        yield from slots(value[key])


def test_no_value_anywhere_in_a_plan_ends_in_a_traceback():
    plan = json.loads(format_qgc_plan(replace(OLD, fence=OLD.fence + MISSION.fence[4:])))
    refused = 0
    for parent, key in list(slots(plan)):
        original = parent[key]
        for parent[key] in (None, True, "x", [], [[]], {}, -1, 0.5, 10**400, math.nan, math.inf, [math.nan] * 2):
            try:
                json.loads(format_qgc_plan(parse_qgc_plan(plan)), parse_constant=pytest.fail)
            except InputError:
                refused += 1
        parent[key] = original
    assert refused > 300


@settings(
    derandomize=True, max_examples=200, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
@given(st.integers(0, len(TEXT)), st.integers(0, 9), st.text("0123456789\t\n.,;-enaif#٣", max_size=6))
def test_damaged_text_is_refused_or_can_be_written_again(start, cut, typed):
    with contextlib.suppress(InputError):
        mission = parse_waypoints(TEXT[:start] + typed + TEXT[start + cut :])
        assert len(parse_waypoints(format_waypoints(mission.rows)).items) == len(mission.items)
