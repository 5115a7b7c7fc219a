"""Planning, adjusting, comparing and handing over through the page."""

import re
import zipfile

import numpy as np
import pytest

import hoverlink
from tests.builders import FRAME, make_plan
from tests.hoverlink.web.page import place, typed

# With the default radio, no one station reaches two of these groups.
GROUPS = [(-120, 0), (-110, 10), (-115, -12), (110, 0), (120, 10)]


def test_a_newcomer_goes_from_an_empty_map_to_missions(start, tmp_path):
    app = start()
    assert app.verdict == "none" and app.page.is_disabled("#plan")
    app.press("Place users")
    app.page.click("#map", position={"x": 300, "y": 400})
    assert app.page.is_visible("#message p") and not (tmp_path / "job.toml").exists()  # the whole world is in view
    app.go_to(typed(0, 0))
    app.click(*GROUPS)
    app.press("Done")
    assert app.of_view("view.base") == "plain" and app.page.is_visible(".hl-plain")
    app.step("site")
    app.press("Set a home")
    app.click((0, -50))

    app.step("equipment")
    app.page.click("[data-radio='5g-28']")
    app.settle()
    assert hoverlink.read_settings(tmp_path / "settings.toml").radio.frequency_ghz == 28
    app.press("Undo")
    for refused in ("0,5", "-1"):
        app.enter("mission.service_min", refused)
        assert app.saved == "unsaved" and app.field("mission.service_min").get_attribute("aria-invalid") == "true"
    app.plan()
    assert app.verdict == "none"  # it is not planned with a value that the form does not show
    app.enter("mission.service_min", "0.2")
    app.plan()
    first = hoverlink.load_plan(tmp_path / "plan")
    assert app.verdict == "fit" and (first.covered, len(first.stations)) == (5, 2)
    assert FRAME.to_map(first.users.lat, first.users.lon)[:, :2] == pytest.approx(np.array(GROUPS), abs=1)
    assert first.settings.mission.service_min == 0.2 and "buildings" in app.text("#verdict")
    assert hoverlink.plan(hoverlink.Job.read(tmp_path / "job.toml")).stations == first.stations

    app.click(GROUPS[3])
    assert app.of_view("view.selection") == {"kind": "user", "id": "u4"} and app.page.is_visible(".hl-profile")
    app.page.click(".back")
    app.page.get_by_role("slider", name="Time").press("End")
    assert app.of_view("view.time") > 30
    app.press("Whole plan")

    (east,) = [each for each in app.of_view("view.stations()") if each["lon"] > FRAME.lon]
    app.drag(east, place(0, 40))
    assert app.numbers(".tally.lost strong") == [2] and app.numbers(".tally.gained strong") == [0]
    assert app.text(".tally.lost p") == "u4, u5"
    app.press("Pin it and plan the rest")
    pinned = hoverlink.load_plan(tmp_path / "plan")
    (station,) = [each for each in pinned.stations if each.name]
    assert FRAME.map_points([station.pose.position])[0, :2] == pytest.approx([0, 40], abs=1.5)
    assert app.verdict == "fit" and (pinned.covered, len(pinned.stations)) == (5, 3)

    app.step("fly")
    app.press("Undo")
    assert app.verdict == "stale" and app.page.is_visible("#prompt .badge") and "upload" not in app.text(".command")
    app.press("Redo")
    assert app.verdict == "fit" and f"upload {tmp_path / 'plan'} " in app.text(".command")
    app.press("Check the missions")
    assert app.page.is_visible("#check .good")
    app.press("Fly in the simulator")
    assert app.page.is_visible("#flight .good") and app.numbers("#flight .good")[:2] == [5, 5]
    with app.page.expect_download() as download:
        app.page.click("a[download]")
    with zipfile.ZipFile(download.value.path()) as archive:
        mission = tmp_path / "plan" / "missions" / "uav-001.waypoints"
        assert archive.read("plan/missions/uav-001.waypoints") == mission.read_bytes()

    mission.write_text("QGC WPL 110\n")
    app.page.wait_for_selector("[data-verdict=edited]")
    assert "upload" not in app.text(".command")
    app.press("Check the missions")
    assert app.verdict == "unfit" and app.page.is_visible("#check .bad") and "upload" not in app.text(".command")


def test_options_are_compared_on_one_page_and_an_unfit_plan_says_so(start, tmp_path):
    app = start()
    app.press("Place users")
    app.press("Type coordinates…")
    app.page.fill("#typed", "\n".join(typed(*point) for point in GROUPS))
    app.press("Add")

    app.step("compare")
    app.page.fill("#values", "1, 2")
    app.press("Compare")
    assert app.numbers("#comparison tr:has-text('Users served')") == [3, 5, 5, 5]
    pictures = [each.get_attribute("src") for each in app.page.locator("#comparison img").all()]
    assert len(set(pictures)) == 2
    assert len(re.findall(rb"/Type\s*/Page\b", app.page.pdf(prefer_css_page_size=True))) == 1
    app.press("Use 1 aircraft")
    assert app.verdict == "fit" and len(hoverlink.load_plan(tmp_path / "plan").fleet) == 1

    app.page.click("#pinned summary")
    app.press("Pin a station")
    app.click((0, 0))
    app.enter("height_m", "200")
    app.plan()
    fault = next(each for each in hoverlink.load_plan(tmp_path / "plan").faults if each.place)
    assert app.verdict == "unfit" and app.page.is_visible("#prompt .bad")
    app.go_to(typed(5000, 0))
    app.page.locator(f"#panel [data-code='{fault.code}'] button").first.click()
    assert app.of_view("view.camera.centre()") == pytest.approx({"lat": fault.place.lat, "lon": fault.place.lon})
    app.press("Tilt into 3D")
    assert app.of_view("view.camera.isTilted()") and app.page.locator(".handle").count() == 0
    app.step("fly")
    assert "upload" not in app.text(".command") and app.page.locator("a.primary").count() == 0


def test_the_live_fleet_is_shown_and_a_task_can_be_stopped(start, tmp_path):
    settings = hoverlink.Settings(
        mission=hoverlink.Mission(service_min=600), vehicle=hoverlink.Vehicle(endurance_min=2000)
    )
    hoverlink.Plan._of(make_plan(settings=settings)).save(tmp_path)
    with hoverlink.start_simulators(tmp_path, sim="builtin") as fleet:
        app = start(connect=[fleet.vehicles[0].url])
        app.page.wait_for_selector("#live tr[data-heard]")
        assert app.numbers("#live > p") == [0, 3] and app.page.locator("#live tbody tr").count() == 1

    app.button("Fly in the simulator").click()  # ten hours of it
    app.page.wait_for_selector("#verdict progress")
    app.press("Stop")
    assert app.verdict == "fit" and app.page.locator("#flight .notice").count() == 0
