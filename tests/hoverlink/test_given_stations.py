"""Given stations, masts and required users, as a user meets them."""

import json
import socket
from pathlib import Path

import pytest
import shapely

import hoverlink
from hoverlink.jobs.uploading import prepare
from planner.errors import CheckError, InputError
from planner.geodesy import ground_distance_m
from planner.survey import canonical_csv
from tests.builders import FRAME, codes
from tests.hoverlink.running import run  # noqa: F401
from tests.planner.routing.scenes import place

ORIGIN = FRAME.lat, FRAME.lon
USERS = hoverlink.Survey.from_local(east_m=[0, 2, 100, 102, 200], north_m=[25, 27, 25, 27, 25], origin=ORIGIN)
HOME = place(50, -40)
JOB = hoverlink.Job(
    survey=USERS, homes=[(HOME.lat, HOME.lon, 400)], settings={"mission": {"service_min": 0.25}}, method="best"
)


def row(name, east_m, north_m=0, height_m=25, **others):
    at = place(east_m, north_m)
    return {"name": name, "lat": at.lat, "lon": at.lon, "height_m": height_m} | others


def ring(west, south, east, north):
    """A polygon in degrees, from metres."""
    return shapely.Polygon(
        [(at.lon, at.lat) for at in map(place, (west, east, east, west), (south, south, north, north))]
    )


def told(faults):
    return {(fault.code, *fault.subject.ids) for fault in faults}


MAST = row("tower", 200, height_m=12, mast=True)
THREE = [MAST, row("west", 0, azimuth_deg=2.5, elevation_deg=-42), row("east", 100)]


@pytest.fixture(scope="module")
def plan():
    return hoverlink.plan(JOB, stations=THREE, method="given")


def test_given_stations_keep_their_places_and_aims_and_a_mast_comes_last(plan, tmp_path):
    plan.save(tmp_path)
    stored = hoverlink.load_plan(tmp_path)
    assert stored.stations == plan.stations and not plan.faults
    assert [(each.name, each.mast, each.users) for each in plan.stations] == [
        ("west", False, ("u1", "u2")),
        ("east", False, ("u3", "u4")),
        ("tower", True, ("u5",)),
    ]
    assert [each.pose.position for each in plan.stations] == [place(0, 0, 425), place(100, 0, 425), place(200, 0, 412)]
    assert (plan.stations[0].pose.azimuth_deg, plan.stations[0].pose.elevation_deg) == (2.5, -42)
    assert sorted(path.name for path in tmp_path.glob("missions/*.plan")) == ["uav-001.plan", "uav-002.plan"]
    result = hoverlink.check(tmp_path)
    assert (result.passed, result.users_covered, result.aircraft) == (True, 5, 2)


def test_a_plan_gives_its_own_stations_back_in_every_form(plan, tmp_path):
    plan.save(tmp_path)
    for stations in (tmp_path / "uavs.csv", tmp_path, plan.stations, plan.table("stations")):
        again = hoverlink.plan(JOB, stations=stations, method="given")
        assert again.stations == plan.stations and codes(again.warnings) == codes(plan.warnings)
    assert hoverlink.plan(tmp_path).stations == plan.stations


def test_on_other_ground_a_plans_stations_keep_their_heights(plan):
    again = hoverlink.plan(JOB, stations=plan, method="given", homes=[(HOME.lat, HOME.lon, 410)])
    assert [each.pose.position.alt_m for each in again.stations] == [435, 435, 422]
    assert "station-heights-differ" in codes(again.warnings)


def test_one_command_moves_one_station(plan, run):  # noqa: F811
    plan.save("plan")
    page, to = Path("plan/report.html").read_bytes(), place(120, 0)
    assert run(f"plan plan --move 2={to.lat},{to.lon} -o plan")[0] == 0
    first, moved, last = hoverlink.load_plan("plan").stations
    assert (first, last) == plan.stations[::2]
    assert ground_distance_m(moved.pose.position, plan.stations[1].pose.position) == pytest.approx(20, abs=0.02)
    assert (moved.pose.position.alt_m, moved.users, moved.name) == (425, ("u3", "u4"), "east")
    assert Path("plan/report.html").read_bytes() != page


@pytest.mark.parametrize("move", ["4=46.5,6.6", "0=46.5,6.6", "two=46.5,6.6", "2=46.5", "2=6.6,46.5"])
def test_a_bad_move_changes_nothing(plan, run, move):  # noqa: F811
    plan.save("plan")
    assert run(f"plan plan --move {move} -o plan")[0] == 2
    assert hoverlink.load_plan("plan").id == plan.id


@pytest.mark.parametrize("keywords", [{"method": "given"}, {"method": "given", "stations": []}, {"move": {1: ORIGIN}}])
def test_there_must_be_stations_to_score_or_to_move(keywords):
    with pytest.raises(InputError):
        hoverlink.plan(JOB, **keywords)


def test_a_station_with_no_route_is_scored_and_never_flown(tmp_path):
    moat = ring(80, -20, 120, 20).difference(ring(90, -10, 110, 10))
    made = hoverlink.plan(JOB, tmp_path, stations=[*THREE, row("low", 50, 60, 4)], method="given", keep_out=moat)
    number = {station.name: station.id for station in made.stations}
    faults = {("no-route", number["east"]), ("station-too-low", number["low"])}
    assert faults <= told(made.faults) and all(fault.place and fault.remedy for fault in made.faults)
    assert (made.covered, number["tower"], [sortie.station for sortie in made.rota][:1]) == (5, 4, [number["west"]])
    result = hoverlink.check(tmp_path)
    assert (told(result.faults), result.users_covered) == (told(made.faults), 3)
    with pytest.raises(CheckError):
        prepare(tmp_path, None, force=False)
    with pytest.raises(CheckError):
        hoverlink.fly(tmp_path, sim="builtin")


@pytest.mark.parametrize(
    ("keywords", "fault"),
    [
        ({"max_uavs": 1}, ("too-many-aircraft", "max_uavs")),
        ({"pads": [(HOME.lat, HOME.lon)]}, ("no-pad", 2)),
        ({"stations": [*THREE, row("far", 9000)]}, ("endurance", 3)),
        ({"stations": [*THREE, row("beside", 104)]}, ("separation", 2, 3)),
    ],
)
def test_what_only_the_whole_fleet_shows(keywords, fault):
    made = hoverlink.plan(JOB, **{"stations": THREE, "method": "given"} | keywords)
    assert fault[0] in codes(made.faults) and made.covered == 5
    assert told(hoverlink.check(made).faults) == told(made.faults)


def test_a_mast_counts_in_a_flight(plan, tmp_path):
    plan.save(tmp_path)
    verdict = hoverlink.fly(tmp_path, sim="builtin")
    assert (verdict.passed, verdict.users_held, verdict.longest_gap_s) == (True, 5, 0)
    assert "masts-unseen" in codes(verdict.warnings)


def test_with_relief_the_first_sortie_holds_the_given_place_and_a_mast_needs_none(tmp_path):
    settings = {"mission": {"service_min": 30, "relief": True}}
    made = hoverlink.plan(JOB, tmp_path, stations=THREE[:2], method="given", settings=settings)
    assert [each.pose.position for each in made.stations] == [place(0, 0, 425), place(200, 0, 412)]
    assert [sortie.station for sortie in hoverlink.load_plan(tmp_path).rota] == [1, 1]
    result = hoverlink.check(tmp_path)
    assert (made.faults, result.passed, result.users_covered, result.longest_gap_s) == ((), True, 3, 0)


def test_more_stations_are_added_beside_the_given_ones():
    made = hoverlink.plan(JOB, stations=THREE[:2])
    assert (made.covered, made.faults) == (5, ())
    assert sorted(each.name for each in made.stations) == ["", "tower", "west"] and made.stations[-1].mast


def test_masts_alone_in_every_command(run):  # noqa: F811
    made = hoverlink.plan(JOB, "plan", stations=[MAST], method="given")
    assert (made.covered, made.rota, made.fleet, made.faults) == (1, (), (), ())
    assert made.plot().collections
    for command, served in (("check", "users_covered"), ("report", "users_covered"), ("fly", "users_held")):
        assert run(f"{command} plan")[0] == 0
        assert json.loads(run(f"{command} plan --json")[1])[served] == 1
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        link = f"--connect udpin:127.0.0.1:{probe.getsockname()[1]}"
    for command in (
        "sitl start plan --sim builtin",
        f"upload plan {link}",
        f"watch plan {link}",
        f"recall plan {link}",
    ):
        status, _, errors = run(command)
        assert status == 2 and "masts" in errors


def test_a_required_user_who_is_left_out_is_named_first_and_the_plan_may_still_fly(run):  # noqa: F811
    looks_down = {"view_elevation_deg": [90, -90, -90], "view_half_angle_deg": [90, 10, 10]}
    users = hoverlink.Survey.from_local(east_m=[0, 5, 9], north_m=0, origin=ORIGIN, required=[1, 0, 1], **looks_down)
    Path("users.csv").write_text(canonical_csv(users))
    status, output, _ = run("plan users.csv -o plan --json")
    made = json.loads(output)
    assert (status, made["faults"], made["required_unserved"]) == (1, [], ["u3"])
    assert [user["id"] for user in made["uncovered"]] == ["u3", "u2"]
    assert made["findings"][0]["code"] == "required-unserved"
    status, output, _ = run("check plan --json")
    assert (status, json.loads(output)["passed"], json.loads(output)["required_unserved"]) == (1, True, ["u3"])
    assert hoverlink.read_survey("plan/users.csv").required.tolist() == [True, False, True]
    assert len(prepare(Path("plan"), None, force=False)[0]) == 1
