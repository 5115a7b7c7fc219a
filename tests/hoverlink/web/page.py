"""The page of `hoverlink map` in headless Chromium. A script's error, or a request to another host, fails the test."""

import re
from contextlib import contextmanager

import numpy as np

from hoverlink.basemap import ONLINE_ORIGIN
from tests.builders import FRAME

DESKTOP = {"viewport": {"width": 1100, "height": 700}}
TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True, "is_mobile": True}
_PATIENCE_MS = 600_000  # the planner may have to be compiled
_DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
  const drop = new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true });
  document.querySelector('#map').dispatchEvent(drop);
}"""


def place(x, y):
    """Of a point that is so many metres east and north of the site's middle."""
    lat, lon = FRAME.from_map(np.array([x, y], float))
    return {"lat": float(lat), "lon": float(lon)}


def typed(x, y):
    return "{lat:.7f}, {lon:.7f}".format(**place(x, y))


class App:
    def __init__(self, page):
        self.page = page
        self.blocked = []
        """The addresses on other hosts that the page asked for."""

    def settle(self):
        self.page.wait_for_selector("body:not([data-busy])", state="attached")

    def of_view(self, expression, value=None):
        """What the map holds, once it is drawn. `expression` is JavaScript, in `view` and `value`."""
        fetch = "const { view } = (await import('./static/app/state.js')).state; await view.idle();"
        return self.page.evaluate(f"async value => {{ {fetch} return {expression}; }}", value)

    def pixel(self, where):
        box = self.page.locator("#map").bounding_box()
        x, y, *_ = self.of_view("view.pixelOf(value)", where)
        return box["x"] + x, box["y"] + y

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).click()
        self.settle()

    def step(self, name):
        self.page.click(f"#steps [data-step={name}]")

    def click(self, *points):
        for x, y in [self.pixel(place(*point)) for point in points]:
            self.page.mouse.click(x, y)
        self.settle()

    def drag(self, start, end):
        start, end = self.pixel(start), self.pixel(end)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()
        self.settle()

    def field(self, key, form="field"):
        return self.page.locator(f"[id='{form}-{key}']")

    def enter(self, key, text, form="field"):
        self.field(key, form).fill(text)
        self.field(key, form).press("Tab")
        self.settle()

    def go_to(self, text):
        self.page.fill("#place", text)
        self.page.press("#place", "Enter")
        self.settle()

    def drop(self, files, *roles):
        self.page.evaluate(_DROP, files)
        for number, role in enumerate(roles):
            self.page.select_option(f"#role-{number}", role)
        self.press("Add to the job")

    def plan(self):
        self.page.click("#plan")
        self.settle()

    def text(self, selector):
        return " ".join(self.page.inner_text(selector).split())

    def numbers(self, selector):
        return [float(each) for each in re.findall(r"\d+(?:\.\d+)?", self.text(selector).replace(",", ""))]

    @property
    def verdict(self):
        return self.page.get_attribute("[data-verdict]", "data-verdict")

    @property
    def saved(self):
        return self.page.get_attribute("#saved", "data-saved")


@contextmanager
def opened(browser, address, device=DESKTOP):
    origin, errors = "/".join(address.split("/")[:3]) + "/", []
    with browser.new_context(reduced_motion="reduce", **device) as context:
        context.set_default_timeout(_PATIENCE_MS)
        app = App(context.new_page())

        def block(route):
            app.blocked.append(route.request.url)
            route.abort()

        context.route(re.compile(f"^(?!{re.escape(origin)})https?:"), block)
        app.page.on("pageerror", lambda error: errors.append(error.stack))
        app.page.on("dialog", lambda dialog: dialog.accept())
        # An error would otherwise leave the page busy until the time-out.
        app.page.add_init_script(
            "onerror = onunhandledrejection = () => void document.body.removeAttribute('data-busy')"
        )
        app.page.goto(address)
        app.settle()
        try:
            yield app
        finally:
            assert errors == []
    assert [url for url in app.blocked if not url.startswith(ONLINE_ORIGIN)] == []
