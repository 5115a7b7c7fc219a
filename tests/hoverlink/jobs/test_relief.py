"""A rota from its survey to its flown verdict, whole and with one thing wrong."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import hoverlink
from flight_judge.expected import read_rota
from mavlink_bridge.formats.plan_folder import write_missions
from sitl.conditions import CALM, FASTEST
from sitl.flight.fleet_run import fly_fleet
from sitl.flight.outcomes import judge_outcomes
from tests.builders import codes, with_flight
from tests.flight_judge.tracks import told

SETTINGS = hoverlink.Settings(
    vehicle=hoverlink.Vehicle(endurance_min=6),
    mission=hoverlink.Mission(relief=True, service_min=7, turnaround_min=0.5),
)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    top = tmp_path_factory.mktemp("relief")
    (top / "users.csv").write_text("id,lat,lon\na,46.5005,6.6\nb,46.5005,6.6001\n")
    plan = hoverlink.plan(top / "users.csv", top / "plan", settings=SETTINGS, homes=[(46.5, 6.6)])
    assert (len(plan.stations), len(plan.fleet), len(plan.rota), plan.faults) == (1, 2, 3, ())
    return top / "plan"


@pytest.fixture
def folder(planned, tmp_path):
    return Path(shutil.copytree(planned, tmp_path / "plan"))


@pytest.fixture(scope="module")
def flown(planned):
    plan = hoverlink.load_plan(planned)
    (planned / "flight").mkdir()
    sorties = read_rota(planned, plan, plan.rota)[0]
    outcomes = fly_fleet(
        "builtin", sorties, {1: 1, 2: 2}, planned, speedup=FASTEST, wind=CALM, progress=lambda *_: None
    )
    return plan, sorties, outcomes


def judge(plan, sorties, outcomes):
    return judge_outcomes(plan, dict(zip(sorties, outcomes, strict=True)), CALM)


def edit(folder, change):
    content = json.loads((folder / "plan.json").read_text())
    change(content)
    (folder / "plan.json").write_text(json.dumps(content))


def test_the_file_lists_each_sortie_with_its_mission(folder):
    content, result = json.loads((folder / "plan.json").read_text()), hoverlink.check(folder)
    assert content["aircraft"] == 2 and [s["aircraft"] for s in content["sorties"]] == [1, 2, 1]
    assert all(s["users"] == ["a", "b"] and (folder / s["mission"]).is_file() for s in content["sorties"])
    assert (result.faults, result.longest_gap_s, result.users_covered, result.service_s) == ((), 0, 2, 420)


def test_the_whole_rota_flies_with_no_gap(flown):
    verdict = judge(*flown)
    assert (verdict.faults, verdict.longest_gap_s, verdict.users_planned, verdict.users_held) == ((), 0, 2, 2)
    assert [(result.station, result.aircraft) for result in verdict.uavs] == [(1, 1), (1, 2), (1, 1)]
    assert verdict.closest.uavs == (1, 2) and verdict.service_s == 420


def test_a_late_relief_leaves_the_gap_that_was_flown(flown):
    plan, (first, second, third), outcomes = flown
    on_time = judge(*flown).uavs
    delay_s = round(on_time[0].left_s - on_time[1].settled_s) + 20
    late = replace(second, sortie=with_flight(plan, 2, start_s=second.start_s + delay_s).rota[1])
    verdict = judge(plan, [first, late, third], outcomes)
    assert verdict.longest_gap_s == pytest.approx(20, abs=1) and verdict.users_held == 0
    assert verdict.lost[0].reason.code == "station-empty"


def test_an_aircraft_flies_its_own_sorties_and_a_station_has_all_of_its(folder):
    alone = hoverlink.fly(folder, sim="builtin", aircraft=[2])
    assert (alone.faults, [result.id for result in alone.uavs]) == ((), [2])
    assert ("taken-as-planned", 1, 3) in told(alone.warnings)
    assert alone.service_s == pytest.approx(alone.uavs[0].left_s - alone.uavs[0].settled_s, abs=0.2)
    assert [result.id for result in hoverlink.fly(folder, sim="builtin", uavs=[1]).uavs] == [1, 2, 3]
    with pytest.raises(hoverlink.InputError):
        hoverlink.fly(folder, sim="builtin", uavs=[2])


def test_an_aircraft_that_had_no_time_on_its_pad_fails(flown):
    plan, sorties, outcomes = flown
    hurried = replace(plan, settings=replace(SETTINGS, mission=replace(SETTINGS.mission, turnaround_min=3)))
    assert told(judge(hurried, sorties, outcomes).faults).count(("short-turnaround", 1)) == 2  # flown, and by the files


@pytest.mark.parametrize("sortie", [0, 1, 2])
def test_a_sortie_taken_out_of_the_plan_fails_check(folder, sortie):
    edit(folder, lambda content: content["sorties"].pop(sortie))
    result = hoverlink.check(folder)
    assert result.longest_gap_s > 10 and result.users_covered == 0
    assert "station-empty" in codes(result.faults)


def test_a_lost_mission_fails_check_and_fly_with_its_gap(folder):
    (folder / "missions" / "sortie-002.waypoints").unlink()
    checked, verdict = hoverlink.check(folder), hoverlink.fly(folder, sim="builtin")
    assert not (checked.passed or verdict.passed) and checked.longest_gap_s > verdict.longest_gap_s > 30
    assert "missing-file" in codes(checked.faults) and "missing-file" in codes(verdict.faults)


def test_a_relief_that_looks_away_is_named_and_its_stint_is_the_gap(folder):
    plan = hoverlink.load_plan(folder)
    second = plan.rota[1].flight
    turned = replace(second.station, azimuth_deg=(second.station.azimuth_deg + 90) % 360)
    write_missions(with_flight(plan, 2, station=turned), folder)
    result = hoverlink.check(folder)
    assert (result.faults[0].code, str(result.faults[0].subject)) == ("outside-beam", "user a")
    assert 30 < result.longest_gap_s < second.hold_s


@pytest.mark.parametrize(
    ("change", "field"),
    [
        (lambda c: c["sorties"].clear(), "sorties"),
        (lambda c: c["sorties"].reverse(), r"sorties\[1\].id"),
        (lambda c: c["sorties"][1].update(station=2), r"sorties\[1\].station"),
        (lambda c: c["sorties"][1].update(users=["a"]), r"sorties\[1\].users"),
        (lambda c: c["sorties"][1].update(start_s=7), r"sorties\[1\].start_s"),
        (lambda c: c["sorties"][1].update(mission="missions/uav-001.waypoints"), r"sorties\[1\].mission"),
    ],
)
def test_a_rota_that_contradicts_itself_is_refused(folder, change, field):
    edit(folder, change)
    with pytest.raises(hoverlink.InputError, match=f"damaged .* at `{field}`"):
        hoverlink.load_plan(folder)


def test_a_plan_without_relief_takes_the_sorties_away(folder, planned):
    hoverlink.plan(planned.parent / "users.csv", folder)
    assert not list(folder.glob("*/sortie-*")) and hoverlink.check(folder).passed
