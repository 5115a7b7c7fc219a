"""Planning, comparing, checking, flying, downloading and watching, as the page asks for them."""

import io
import multiprocessing
import zipfile

import pytest

import hoverlink
from sitl.flight.results import save_verdict
from tests.builders import make_plan
from tests.hoverlink.app.client import add, lon_lat, options, point, square, things
from tests.hoverlink.downloads.servers import sources  # noqa: F401
from tests.hoverlink.exports.plans import fleet_plan
from tests.hoverlink.report.verdicts import never_took_off, passed

TWO_GROUPS = [
    *(add("user", point(x, y)) for x, y in [(0, 0), (6, 4), (3, -5), (400, 0), (405, 6)]),
    add("home", point(200, 60)),
]


def trial(page, station, x, y, **more):
    lon, lat = lon_lat(x, y)
    return page.ask("api/trial", {"station": station, "lat": lat, "lon": lon, **more})


def test_from_an_empty_map_to_mission_files(page, tmp_path):
    assert [page.ask("api/task", {"kind": kind}).status for kind in ("plan", "check")] == [400, 404]
    assert [page.ask(route).status for route in ("api/plan", "api/download", "plan/report.html")] == [404] * 3
    page.edit(*TWO_GROUPS, add("zone", square(100, 30, 10)), {"op": "settings", "values": {"mission.service_min": 0.2}})
    status = page.run("plan")
    assert (status["plan"]["stale"], status["plan"]["draft"]) == (False, False)
    made = hoverlink.load_plan(page.folder / "plan")
    assert made.covered == 5 and made.id == hoverlink.plan(page.folder / "job.toml").id
    assert page.ok("api/plan")["status"]["fit"]

    assert page.run("check")["task"]["result"]["passed"]
    zipfile.ZipFile(io.BytesIO(page.ask("api/download").body)).extractall(tmp_path)
    assert hoverlink.check(tmp_path / "plan").passed
    made.save(tmp_path / "plan")  # which knows the exports for its own
    report = page.ask("plan/report.html")
    assert report.body == (page.folder / "plan/report.html").read_bytes()
    assert (
        report.headers["Content-Security-Policy"].startswith("sandbox")
        and "same-origin" not in report.headers["Content-Security-Policy"]
    )

    page.edit(options(seed=5))
    assert page.ok("api/status")["plan"]["stale"]
    page.edit({"op": "undo"})
    plan = page.ok("api/status")["plan"]
    assert not plan["stale"] and plan["check"]["passed"]
    with (page.folder / "plan/missions/uav-001.waypoints").open("a") as mission:
        mission.write("\n")
    edited = page.ok("api/status")["plan"]
    assert (plan["edited"], edited["edited"], edited["check"]) == (False, True, None)


def test_what_befalls_a_plan_outside_the_map_is_seen(page):
    (page.folder / "job.toml").write_text('zones = ["zones.geojson"]\n')
    (page.folder / "zones.geojson").write_text("{}")
    hoverlink.Plan._of(plan := fleet_plan(2)).save(folder := page.folder / "plan")

    def flags():
        status = page.ok("api/status")["plan"]
        return [flag for flag in ("flight_failed", "edited", "stale") if status[flag]]

    (folder / "flight").mkdir()
    save_verdict(folder, passed(plan))
    assert flags() == []
    save_verdict(folder, never_took_off(plan))
    assert flags() == ["flight_failed"]
    (folder / "missions" / "uav-001.waypoints").unlink()
    assert flags() == ["flight_failed", "edited"]
    (page.folder / "zones.geojson").unlink()
    assert flags() == ["flight_failed", "edited", "stale"]


def test_a_station_is_tried_elsewhere_and_pinned_there(page):
    page.edit(*TWO_GROUPS, options(max_uavs=1))
    page.run("plan")
    tried = trial(page, 1, 402, -25, height_m=30).json
    assert (tried["gained"], tried["lost"], tried["findings"]) == (["u4", "u5"], ["u1", "u2", "u3"], [])
    assert [each["code"] for each in trial(page, None, 402, -25, height_m=121).json["findings"]] == ["station-too-high"]
    assert trial(page, 2, 0, 0).status == 400

    page.edit(add("station", point(402, -25), height_m=tried["station"]["height_m"]), options(max_uavs=None))
    page.run("plan")
    plan = hoverlink.load_plan(page.folder / "plan")
    (pinned,) = (station for station in plan.stations if station.name)
    assert (sorted(pinned.users), pinned.pose.position.alt_m, plan.covered) == (tried["users"], 30, 5)


def test_options_stand_side_by_side_and_leave_the_job_alone(page, start):
    state = page.edit(*TWO_GROUPS)
    assert page.ask("api/task", {"kind": "compare", "options": [{"max_uavs": 0}]}).status == 400
    asked = [{"max_uavs": 1}, {"grid_step_m": 5}, {"max_uavs": 2, "radio.power_w": 1}]
    status = page.run("compare", options=asked)
    assert [each["values"] for each in status["options"]] == asked
    assert [bool(each["error"]) for each in status["options"]] == [False, True, False]
    plans = [hoverlink.load_plan(page.folder / "options" / name) for name in "13"]
    assert [(plan.covered, plan.settings.radio.power_w) for plan in plans] == [(3, 0.5), (5, 1)]
    assert [page.ask(f"api/plan?option={name}").status for name in "123"] == [200, 404, 200]
    assert status["plan"] is None and page.ok("api/job") == state
    assert start(page.folder).ok("api/status")["options"] == status["options"]


def test_a_job_that_cannot_be_planned_keeps_the_plan_before_it(page):
    hoverlink.Plan._of(make_plan()).save(page.folder / "plan")
    page.edit(add("user", point(0, 0)), add("pad", point(50, 0)), add("pad", point(51, 0)))
    before = page.files()
    page.ok("api/task", {"kind": "plan"})
    status = page.ended()
    assert (status["task"]["state"], status["plan"]["stale"]) == ("failed", True)
    assert status["task"]["problem"]["message"] and page.files() == before


def test_a_plan_folder_is_shown_flown_and_planned_again_beside_itself(page):
    hoverlink.Plan._of(original := make_plan()).save(page.folder)
    state = page.ok("api/job")
    assert {"user/u1", "user/u2", "user/u3"} <= set(things(state)) and state["settings"]["mission.service_min"] == 0.25
    assert not page.ok("api/status")["plan"]["stale"]
    unflown = page.ok("api/plan")
    assert page.run("fly")["plan"]["flight"]["users_held"] == 3 and page.ok("api/plan") != unflown

    assert page.tried(add("user", point(0, 0))).status == 400
    page.edit(add("gateway", point(-40, 0)), {"op": "settings", "values": {"radio.power_w": 1}})
    assert page.ok("api/status")["plan"]["stale"]
    page.run("plan")
    again = hoverlink.load_plan(page.folder / "plan")
    assert (len(again.gateways), again.settings.radio.power_w, again.settings.mission.service_min) == (1, 1, 0.25)
    assert hoverlink.load_plan(page.folder).id == original.id


@pytest.mark.usefixtures("sources")
def test_the_site_is_downloaded_only_when_asked_and_whole(page, request):
    served = request.getfixturevalue("sources")
    page.edit(add("user", point(0, 0)))
    page.ok("api/about"), page.ok("api/site")
    assert served.asked == []
    for name in ("site", "site-2"):
        page.run("site")
        assert {each["name"].partition("/")[0] for each in page.ok("api/job")["files"]} == {name}
    assert [each["properties"]["kind"] for each in page.ok("api/site")["shapes"]["features"]] == ["building"]

    before, served.answer = page.files(), {"elements": [], "remark": "runtime error"}
    page.ok("api/task", {"kind": "site"})
    assert page.ended()["task"]["state"] == "failed" and page.files() == before
    page.attach("terrain", {"lidar.tif": "ours"})
    assert page.ask("api/task", {"kind": "site"}).status == 400


def test_the_live_fleet_is_shown_and_its_plan_is_not_replaced(start, tmp_path):
    hoverlink.Plan._of(plan := make_plan()).save(tmp_path)
    with hoverlink.start_simulators(tmp_path, sim="builtin") as fleet:
        page = start(tmp_path, connect=[fleet.vehicles[0].url])
        (aircraft,) = page.until(lambda status: status["live"]["status"])["live"]["status"]["uavs"]
        pad = plan.fleet[0].pad
        assert [aircraft["position"]["lat"], aircraft["position"]["lon"]] == pytest.approx([pad.lat, pad.lon], abs=1e-5)
        assert page.ask("api/task", {"kind": "plan"}).status == 409


def test_stop_keeps_the_best_plan_so_far_and_a_crash_costs_one_message(page):
    crowd = "lat,lon\n" + "".join("{1},{0}\n".format(*lon_lat(n * 37 % 400, n * 91 % 389)) for n in range(60))
    page.attach("survey", {"crowd.csv": crowd})
    page.edit(options(effort=1000))
    page.ok("api/task", {"kind": "plan"})
    assert page.ask("api/task", {"kind": "plan"}).status == 409
    page.until(lambda status: status["plan"])
    assert page.ok("api/plan")["status"]["fit"]
    page.ok("api/task", method="DELETE")
    assert page.ended()["task"]["state"] == "stopped"
    assert hoverlink.check(page.folder / "plan").passed

    before = page.files()
    page.ok("api/task", {"kind": "plan"})
    page.until(lambda status: status["task"]["stage"] != "Starting")
    for worker in multiprocessing.active_children():
        worker.kill()
    assert page.ended()["task"]["state"] == "failed" and page.files() == before
    assert page.run("check")["task"]["result"]["passed"]
