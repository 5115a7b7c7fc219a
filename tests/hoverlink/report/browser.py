"""A report in headless Chromium. Any console error, and any request but the file's own, fails the test."""

import shutil

import numpy as np
import pytest

from hoverlink.report import write_report

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = (
    *("--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    *("--no-first-run", "--enable-unsafe-swiftshader"),  # the last is WebGL without a graphics card
)
_WITHOUT_WEBGL = """{
  const getContext = HTMLCanvasElement.prototype.getContext;
  HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
    return kind.includes('webgl') ? null : getContext.call(this, kind, ...rest);
  };
}"""
_LETTERS = """async () => {
  const [{ fillText }, written] = [CanvasRenderingContext2D.prototype, []];
  await view.idle();
  CanvasRenderingContext2D.prototype.fillText = (text) => written.push(text);
  view.snapshot();
  CanvasRenderingContext2D.prototype.fillText = fillText;
  return written;
}"""
_COLOURS = """async (places) => {
  await view.idle();
  const context = view.snapshot().getContext('2d');
  return places.map((place) => [...context.getImageData(...view.pixelOf(place), 1, 1).data].slice(0, 3));
}"""
_PATIENCE_MS = 300_000


class Report:
    """Points are those of the plan's own map."""

    def __init__(self, page, frame):
        self.page, self._frame = page, frame

    def settle(self):
        self.page.wait_for_selector("body:not([data-busy])", state="attached")

    def text(self, selector):
        return " ".join(self.page.inner_text(selector).split())

    def facts(self, selector):
        """The values in the tables of facts there, by their names."""
        rows = self.page.locator(f"{selector} .hl-facts tr").all_inner_texts()
        return dict(row.split("\t") for row in rows)

    def find(self, name):
        """The title of what it finds."""
        self.page.evaluate("name => document.querySelector('.hl-find input').value = name", name)
        self.page.evaluate("document.querySelector('.hl-find').requestSubmit()")
        return self.page.text_content("#details h3")

    def place(self, x, y, alt_m=None):
        lat, lon = self._frame.from_map(np.array([x, y], float))
        return {"lat": float(lat), "lon": float(lon), "alt_m": alt_m}

    def on_screen(self, *point):
        """Where a point is in the window."""
        self.page.locator("#map").scroll_into_view_if_needed()
        box = self.page.locator("#map").bounding_box()
        x, y = self.page.evaluate("async at => (await view.idle(), view.pixelOf(at))", self.place(*point))
        return box["x"] + x, box["y"] + y

    def colours(self, *points):
        """As red, green and blue, where the map shows each point."""
        return [tuple(each) for each in self.page.evaluate(_COLOURS, [self.place(*point) for point in points])]

    def labels(self):
        return set(self.page.evaluate(_LETTERS))


def rgb(colour):
    return tuple(bytes.fromhex(colour[1:]))


@pytest.fixture(scope="module")
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="the report's browser tests need playwright")
    executable = next(filter(None, map(shutil.which, _NAMES)), None)
    if executable is None:
        pytest.skip("the report's browser tests need chromium on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable, args=_FLAGS, timeout=_PATIENCE_MS)
        yield browser
        browser.close()


@pytest.fixture
def show(chromium, tmp_path):
    """Opens a plan's report. WebGL is off unless asked for, since drawing it in software is slow."""
    address, problems, pages = (tmp_path / "report.html").as_uri(), [], []

    def show(plan, verdict=None, *, webgl=False, tiles=None, **device):
        write_report(plan, tmp_path, verdict, tiles)
        pages.append(page := chromium.new_page(offline=True, **device))
        page.set_default_timeout(_PATIENCE_MS)
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("request", lambda r: r.url.startswith((address, "data:", "blob:")) or problems.append(r.url))
        # An error would otherwise leave the page busy until the time-out.
        page.add_init_script("onerror = onunhandledrejection = () => void document.body.removeAttribute('data-busy')")
        if not webgl:
            page.add_init_script(_WITHOUT_WEBGL)
        page.goto(address)
        report = Report(page, plan.site.frame)
        report.settle()
        assert not problems, problems
        return report

    yield show
    for page in pages:
        page.close()
    assert not problems, problems
