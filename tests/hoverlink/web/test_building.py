"""Building a job through the page: files, drawing, the keyboard, touch, and keeping the work."""

import json
from contextlib import ExitStack

import numpy as np
import pytest

import hoverlink
from hoverlink.app import serving
from tests.builders import FRAME
from tests.hoverlink.web.page import TABLET, opened, place, typed
from tests.planner.site.files import write_raster

MARKUP = "<img src=x onerror=alert(1)>"


def job_in(folder):
    return hoverlink.Job.read(folder / "job.toml")


def users_in(folder):
    return hoverlink.read_survey(job_in(folder).survey)


def metres(lat, lon):
    return FRAME.to_map(lat, lon)[..., :2]


def drawn(folder, name):
    """Each shape's properties, and its corners in metres."""
    features = json.loads((folder / "drawn" / f"{name}.geojson").read_text())["features"]
    corners = [np.reshape(each["geometry"]["coordinates"], (-1, 2)) for each in features]
    return [(each["properties"], metres(*at.T[::-1])) for each, at in zip(features, corners, strict=True)]


def near(points, within_m=1.0):
    return pytest.approx(np.array(points, float), abs=within_m)


def test_files_are_questioned_understood_and_joined_by_a_download(start, sources, tmp_path):
    app = start()
    app.drop({"crew.csv": f"id,easting,northing\n{MARKUP},315846,5152402\nb,315866,5152412\n"}, "survey")
    assert app.page.locator(".things li").count() == 0
    app.enter("crs", "EPSG:32632", form="answer")
    assert app.page.locator(".question").count() == 0 and app.page.is_visible("#understood")
    assert app.page.locator(".things .name").all_inner_texts() == [MARKUP, "b"]
    assert job_in(tmp_path).crs == "EPSG:32632"
    assert app.of_view("view.pixelOf(value)", place(0, 0)) and app.of_view("view.camera.zoom()") > 15

    app.page.click(".things li button")
    assert app.text("#panel h2") == MARKUP and app.page.locator("img").count() == 0
    app.field("required").check()
    app.settle()
    assert users_in(tmp_path).required.tolist() == [True, False]

    app.page.set_input_files("#picker", {"name": "zones.geojson", "mimeType": "text/plain", "buffer": b'{"type": '})
    app.press("Add to the job")
    assert app.page.is_visible(".question .bad")
    app.press("Remove zones.geojson")
    assert app.page.locator(".question").count() == 0

    app.press("Get terrain and buildings…")
    assert app.text("dialog").count(f"127.0.0.1:{sources.server_port}") == 2 and sources.asked == []
    sources.answer, whole = {"elements": [], "remark": "runtime error: Query timed out"}, sources.answer
    app.press("Download")
    assert app.page.is_visible(".question .bad") and not job_in(tmp_path).buildings
    sources.answer = whole
    app.press("Get terrain and buildings…")
    app.press("Download")
    assert job_in(tmp_path).terrain and job_in(tmp_path).buildings
    assert app.page.locator(".files li").count() == 2
    assert app.of_view("view.gl.getSource('job-read').getData()")["features"][0]["properties"]["height_m"] == 20


def test_a_job_is_drawn_by_keyboard_alone_and_outlives_its_server(chromium, tmp_path):
    server = ExitStack()
    with server, opened(chromium, server.enter_context(serving(tmp_path))) as app:

        def keys(*names):
            for name in names:
                app.page.keyboard.press(name)
            app.settle()

        def reach(selector):
            for _ in range(60):
                if app.page.evaluate("selector => document.activeElement.matches(selector)", selector):
                    return
                app.page.keyboard.press("Tab")
            pytest.fail(f"Tab never comes to {selector}")

        def write(selector, text):
            reach(selector)
            keys("Control+a")
            app.page.keyboard.insert_text(text)
            keys("Enter")

        write("#first-place", "46°30'N 6°36'E")
        step_m = 40 * 40_075_017 * np.cos(np.radians(46.5)) / (512 * 2 ** app.of_view("view.camera.zoom()"))
        reach(".tool")
        keys("Enter")
        assert app.page.is_visible("#crosshair")
        keys("Space", "ArrowRight", "Space", "Enter")
        users = users_in(tmp_path)
        assert metres(users.lat, users.lon) == near([(0, 0), (step_m, 0)])

        reach(".tool:has(.polygon)")
        keys("Enter", "Space", "ArrowRight", "Space", "Enter")
        assert not (tmp_path / "drawn" / "areas.geojson").exists()  # two corners are no area
        keys("ArrowUp", "ArrowUp", "Space", "Backspace", "ArrowDown", "Space", "ArrowLeft", "Enter")
        write("#field-people", "25")
        ((properties, corners),) = drawn(tmp_path, "areas")
        assert properties == {"name": "Area 1", "people": 25} and corners / step_m == near(
            [(1, 0), (2, 0), (2, 1), (1, 0)], 0.05
        )

        reach(".back")
        keys("Enter")
        reach("[data-ref='user/u1']")
        keys("Enter")
        reach(".handle")
        keys("ArrowUp")
        assert metres(users_in(tmp_path).lat[0], 6.6)[1] == pytest.approx(step_m / 4, abs=0.2)
        keys("Delete")
        assert users_in(tmp_path).ids == ("u2",)
        keys("Control+z", "Control+z")
        assert users_in(tmp_path).lat.tolist() == users.lat.tolist()
        keys("Control+y")
        moved = users_in(tmp_path).lat.tolist()
        assert moved != users.lat.tolist()

        app.page.reload()
        app.settle()
        assert app.page.locator(".things li").count() == 3 and app.saved == "saved"
        server.close()
        app.page.wait_for_selector("#outage p")
        app.page.click("#undo")
        assert app.saved == "unsaved"

    with serving(tmp_path) as address, opened(chromium, address) as app:
        assert app.page.locator(".things li").count() == 3 and users_in(tmp_path).lat.tolist() == moved


def test_a_site_is_drawn_by_touch_on_the_users_own_tiles(start, tmp_path):
    write_raster(tmp_path / "ground.tif", np.hypot, frame=FRAME)
    app = start(TABLET, tiles=tmp_path / "ground.tif")
    app.go_to(typed(0, 0))
    app.button("Put a user here").tap()
    app.settle()
    assert app.of_view("view.base") == "file"
    app.step("site")

    def draw(tool, *points, then=()):
        app.button(tool).tap()
        for pixel in [app.pixel(place(*point)) for point in points]:
            app.page.touchscreen.tap(*pixel)
        for name in then:
            app.button(name).tap()
        app.settle()

    draw("Draw a zone", (-90, 10), (-40, 10), (-40, -50))
    for leaving in ("#plan", "#steps [data-step=fly]", ".tool:has-text('Wire')"):  # none may drop the unfinished zone
        app.page.tap(leaving)
        app.settle()
        assert app.page.is_visible("#message p") and app.verdict == "none"
    app.press("Finish")
    app.field("zone").select_option("ceiling")
    app.enter("max_height_m", "40")
    app.press("Done")
    ((properties, corners),) = drawn(tmp_path, "zones")
    assert properties == {"name": "Zone 1", "zone": "ceiling", "max_height_m": 40}
    assert sorted(corners[:3].round(-1).tolist()) == [[-90, 10], [-40, -50], [-40, 10]]

    draw("Wire", (30, -60), (90, -60), then=["Finish"])
    app.enter("height_m", "12")
    app.drag(place(90, -60), place(90, -20))
    app.press("Done")
    ((properties, corners),) = drawn(tmp_path, "obstacles")
    assert properties == {"name": "Obstacle 1", "height_m": 12} and corners == near([(30, -60), (90, -20)])

    draw("Place pads", (0, -40), (0, -70))
    app.press("Done")
    draw("Add a gateway", (60, 10))
    app.enter("height_m", "6")
    app.press("Done")
    draw("Add a mast", (110, 10))
    job = job_in(tmp_path)
    assert metres(*np.transpose(job.pads)) == near([(0, -40), (0, -70)])
    assert job.gateways[0][2] == 6 and "yes" in job.stations.read_text()

    assert app.page.evaluate("document.documentElement.scrollWidth") == TABLET["viewport"]["width"]
    assert app.blocked == []
