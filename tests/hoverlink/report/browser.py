"""A report in headless Chromium. Any console error, and any request but the file's own, fails the test."""

import shutil

import pytest

from hoverlink.report import write_report

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = (
    *("--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"),
    *("--no-first-run", "--enable-unsafe-swiftshader"),  # the last is WebGL without a graphics card
)
_WITHOUT_WEBGL = """{
  const getContext = HTMLCanvasElement.prototype.getContext;
  HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
    return kind.includes('webgl') ? null : getContext.call(this, kind, ...rest);
  };
}"""
_IN_SPACE = """point => {
  const { glplot, dataScale } = space._fullLayout.scene._scene;
  const times = (v, m) => v.map((_, row) => v.reduce((sum, value, k) => sum + m[4 * k + row] * value, 0));
  const { model, view, projection } = glplot.cameraParams;
  const [x, y, , w] = [model, view, projection].reduce(times, [...point.map((value, k) => value * dataScale[k]), 1]);
  return { x: (space.clientWidth * (1 + x / w)) / 2, y: (space.clientHeight * (1 - y / w)) / 2 };
}"""
_PATIENCE_MS = 300_000


class Report:
    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.wait_for_selector("body:not([data-busy])", state="attached")

    def text(self, selector):
        return " ".join(self.page.inner_text(selector).split())

    def facts(self, selector):
        """The values in the tables of facts there, by their names."""
        rows = self.page.locator(f"{selector} .facts tr").all_inner_texts()
        return dict(row.split("\t") for row in rows)

    def find(self, name):
        self.page.evaluate("name => document.querySelector('#find input').value = name", name)
        self.page.press("#find input", "Enter")
        self.settle()

    def traces(self, plot):
        return self.page.evaluate("id => document.getElementById(id).data", plot)

    def pickable(self, plot, kind):
        """The rows of the users, stations or aircraft that a click on a plot can choose."""
        traces = [trace for trace in self.traces(plot) if trace.get("meta") == {"picks": kind}]
        return {row for trace in traces for row in trace["customdata"]}

    def on_screen(self, x, y):
        """Where a map point is in the window."""
        self.page.locator("#map").scroll_into_view_if_needed()
        area = self.page.locator("#map .nsewdrag").bounding_box()
        (west, east), (south, north) = self.page.evaluate("[map.layout.xaxis.range, map.layout.yaxis.range]")
        across, down = (x - west) / (east - west), (north - y) / (north - south)
        return area["x"] + across * area["width"], area["y"] + down * area["height"]

    def in_space(self, point):
        """Where a map point is in the 3D view."""
        return self.page.evaluate(_IN_SPACE, point)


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

    def show(plan, verdict=None, *, webgl=False, **device):
        write_report(plan, tmp_path, verdict)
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
        report = Report(page)
        report.settle()
        assert problems == []
        return report

    yield show
    for page in pages:
        page.close()
    assert problems == []
