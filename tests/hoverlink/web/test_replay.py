"""Logs on the offline page and on the map."""

import hoverlink
from benchmarks.log_files import write_dataflash
from tests.flight_judge.logged.flights import hovering
from tests.hoverlink.test_review import write_day


def test_the_offline_page_replays_a_late_start_and_asks_for_nothing(chromium, tmp_path):
    write_day(tmp_path, 25)
    odd = write_dataflash(tmp_path / "<img src=x onerror=alert(1)>.bin", [hovering()])
    hoverlink.review([tmp_path / "logs", odd], tmp_path / "plan", output=tmp_path / "page.html")
    address, problems = (tmp_path / "page.html").as_uri(), []
    with chromium.new_context(offline=True) as context:
        context.set_default_timeout(300_000)
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("request", lambda r: r.url.startswith((address, "data:", "blob:")) or problems.append(r.url))
        page.add_init_script("onerror = onunhandledrejection = () => void document.body.removeAttribute('data-busy')")
        page.goto(address)
        page.wait_for_selector("body:not([data-busy])", state="attached")
        assert page.get_attribute(".hl-status", "data-tone") == "bad"
        assert (page.locator("#replay svg.hl-chart").count(), page.locator("#replay img").count()) == (3, 0)
        assert odd.name in page.inner_text("[data-code=other-plan]")
        page.click("[data-code=users-lost] button")
        assert page.evaluate("[view.selection.id, view.time > 30]") == [2, True]
    assert problems == []


def test_logs_that_are_dropped_on_the_map_add_up_to_a_verdict(start, tmp_path):
    write_day(tmp_path, 0)
    app = start()

    def drop(path):
        with app.page.expect_response("**/api/task"):
            app.page.set_input_files("#picker", path)
        app.page.wait_for_selector("[data-verdict=working]", state="detached")
        app.settle()

    drop(tmp_path / "logs/1/APM/LOGS/00000001.BIN")
    app.page.wait_for_selector("#replay [data-code=no-log]")
    drop(tmp_path / "logs/2/APM/LOGS/00000001.BIN")
    app.page.wait_for_selector("#replay .hl-status[data-tone=good]")
    assert app.of_view("view.span[0]") < 0  # the logs begin before the plan does
    (tmp_path / "other.bin").write_bytes(b"no log")
    drop(tmp_path / "other.bin")
    app.page.wait_for_selector("#logs .notice.bad")
    assert app.page.locator("#replay .hl-status[data-tone=good]").count() == 1
    app.press("Ignore the plan")
    app.page.wait_for_selector("#replay .hl-status[data-tone=info]")
    app.press("Clear")
    app.page.wait_for_selector("#replay .hl-status", state="detached")
    assert app.of_view("view.span[0]") == 0
