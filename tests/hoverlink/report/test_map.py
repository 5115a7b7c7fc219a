"""The map itself, judged by the colours that it shows at known places."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from shapely import box

from hoverlink.basemap import ONLINE_ORIGIN, online_basemap
from hoverlink.basemap.grid import corner_of
from hoverlink.exports.shapes import COLOURS
from hoverlink.report import page_data
from hoverlink.report.inlining import WEB
from planner.findings import Finding, about
from planner.geodesy import LocalFrame
from planner.site import Building, Site
from planner.vehicle.timing import timeline
from tests.builders import FRAME
from tests.hoverlink.basemap.tile_files import SCHEMAS, geotiff, key_at, lake_tile, mbtiles
from tests.hoverlink.exports.plans import DATE_LINE, fleet_plan, full_site
from tests.hoverlink.report.browser import rgb
from tests.hoverlink.report.verdicts import passed

SMALL = {"viewport": {"width": 720, "height": 500}}
BLUE, ORANGE, INK, IDLE = map(rgb, (*COLOURS[:2], "#17222f", "#9aa5b1"))


def test_in_3d_everything_stands_at_its_height_and_can_be_tapped_there(show):
    """Terrain is slow to draw without a graphics card, so the map is small, and is asked for few frames."""
    plan = fleet_plan(2, site=full_site(DATE_LINE), uncovered=1)
    phone = {"viewport": {"width": 330, "height": 500}, "has_touch": True, "reduced_motion": "reduce"}
    report = show(plan, passed(plan), webgl=True, **phone)
    report.page.evaluate("at => view.goTo(at, 17)", report.place(30, 10))
    roof, courtyard = report.colours((5, 55), (20, 55))
    assert roof == pytest.approx(rgb("#c9ced6"), abs=12) and courtyard != pytest.approx(roof, abs=12)
    places = [report.place(60, 0, 528), report.place(60, 0, 503), report.place(80, 15, 504)]
    pixels = "places => places.map((at) => view.pixelOf(at))"
    station, foot, _ = report.page.evaluate(pixels, places)
    assert station == foot

    report.page.click(".hl-buttons [aria-pressed]")
    tapped = report.on_screen(60, 0, 528)
    station, *ground = report.page.evaluate(pixels, places)
    assert station[1] < ground[0][1] - 15
    # MapLibre's own terrain and the pen agree on where the ground is, just past the date line.
    on_terrain = """places => places.map(({ lon, lat }) =>
      Object.values(view.gl.project([lon + 360 * Math.round((view.gl.getCenter().lng - lon) / 360), lat])))"""
    assert np.array(report.page.evaluate(on_terrain, places[1:])) == pytest.approx(np.array(ground), abs=1)
    report.page.touchscreen.tap(*tapped)
    report.page.wait_for_selector("#details h3 >> text=Station 2")


def test_every_schema_of_vector_tiles_is_drawn_in_its_place(show, tmp_path):
    """Three tiles side by side, each with a road along its middle."""
    z, x, y = key_at(FRAME.lat, FRAME.lon, 19)
    tiles = mbtiles(
        tmp_path / "a", {(z, x + n, y): lake_tile(name) for n, name in enumerate(SCHEMAS)}, attribution="Me"
    )
    report = show(fleet_plan(3), webgl=True, tiles=tiles, **SMALL)
    report.page.evaluate("for (const layer in view.layers) view.setLayer(layer, false)")
    assert report.page.is_visible(".hl-plain"), "the whole site is too wide for these tiles"
    for n in range(3):
        road, lake = (FRAME.to_map(*corner_of(z + 2, 4 * (x + n) + 2, 4 * y + down)[::-1])[:2] for down in (2, 1))
        report.page.evaluate("at => view.goTo(at, 19)", report.place(*road))
        assert report.colours(road, lake) == [rgb("#fdf6e0"), rgb("#bcd6e6")]
    assert report.text(".hl-credit") == "Me" and report.page.is_hidden(".hl-plain")
    assert report.page.is_visible(".hl-cautions"), "the plan knows no buildings"
    report.page.evaluate("view.scene.data.site.has_buildings = true; view.camera.zoomBy(0.1); view.idle()")
    assert "base map" in report.text(".hl-cautions"), "one tree that was given does not make the others known"


def test_a_photograph_is_drawn_and_printed_and_far_from_it_the_ground_is_plain(show, tmp_path):
    green = np.zeros((3, 100, 100), np.uint8)
    green[1] = 255
    tiles = geotiff(tmp_path / "a.tif", green, FRAME.lat, FRAME.lon, pixel=3)
    report = show(fleet_plan(1), webgl=True, tiles=tiles, **SMALL)
    report.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    printed = "[...document.querySelector('#printed-map canvas').getContext('2d').getImageData(20, 100, 1, 1).data]"
    red, green, blue, _ = report.page.evaluate(printed)
    assert green > 240 and max(red, blue) < 70
    report.page.evaluate("view.goTo({ lat: 10, lon: 10 })")
    report.page.wait_for_selector(".hl-plain")


def test_online_tiles_count_once_they_have_come_and_the_ground_is_plain_if_they_do_not(chromium):
    """The modules are served as the app serves them, and OpenFreeMap is a mock."""
    site = "http://127.0.0.1/"
    index = {"tiles": [f"{ONLINE_ORIGIN}/t/{{z}}/{{x}}/{{y}}.pbf"], "minzoom": 0, "maxzoom": 14}
    head = '<link rel="stylesheet" href="map/map.css"><script src="vendor/maplibre-gl.js"></script>'
    make = """async (basemap) => {
      const holder = Object.assign(document.createElement('div'), { style: 'height: 200px' });
      const view = (await import('./map/view.js')).createMap(document.body.appendChild(holder), { basemap });
      view.goTo({ lat: 46.5, lon: 6.6 });
      await view.idle();
      return [view.base, [...view.snapshot().getContext('2d').getImageData(100, 100, 1, 1).data].slice(0, 3)];
    }"""
    with closing(chromium.new_page(offline=True, viewport={"width": 300, "height": 300})) as page:
        page.route("**/*", lambda route: route.abort())
        page.route(f"{site}**", lambda route: route.fulfill(path=WEB / route.request.url.removeprefix(site)))
        page.route(site, lambda route: route.fulfill(body=head, content_type="text/html"))
        page.goto(site)
        assert page.evaluate(make, online_basemap())[0] == "plain"
        page.route(f"{ONLINE_ORIGIN}/planet", lambda route: route.fulfill(json=index))
        page.route(f"{ONLINE_ORIGIN}/t/**", lambda route: route.fulfill(body=lake_tile("OpenMapTiles")))
        assert page.evaluate(make, online_basemap()) == ["online", list(rgb("#bcd6e6"))]


def test_the_scrubber_flies_the_timetable_and_a_finding_sets_its_time(show):
    plan = fleet_plan(2)
    first, second = (timeline(sortie.flight) for sortie in plan.rota)
    late = Finding("odd", "it is late", about("sortie", 2), time_s=round(second.arrive_s) + 20)
    report = show(replace(plan, warnings=(late,)))
    users_and_station = (15, 21), (75, 21), (0, 0)
    assert report.colours(*users_and_station) == [BLUE, ORANGE, BLUE]
    report.page.fill("#scrubber input", str(round(first.arrive_s) + 1))
    assert report.colours(*users_and_station) == [BLUE, IDLE, INK]
    assert {"A1", "A2"} & report.labels() == {"A1"}
    report.page.click("#warnings .hl-pick")
    assert (report.page.input_value("#scrubber input"), report.text("#details h3")) == (
        f"{late.time_s:.0f}",
        "Aircraft 2",
    )
    report.page.click("#scrubber .hl-play")
    report.page.wait_for_function("from => view.time > from", arg=late.time_s)


def test_a_flown_track_stays_when_the_map_follows_it_far_from_the_plan(show):
    plan = fleet_plan(1)
    astray = tuple((time_s, *FRAME.from_map(np.array([x, 900.0])), 20) for time_s, x in ((0, 0), (100, 500)))
    verdict = passed(plan)
    report = show(plan, replace(verdict, closest=None, uavs=(replace(verdict.uavs[0], track=astray),)))
    report.page.evaluate("at => view.goTo(at)", report.place(250, 900))
    assert min(map(sum, report.colours(*((250, 900 + off_m) for off_m in (-0.4, 0, 0.4))))) < 450


def test_a_new_plan_keeps_the_camera_and_the_selection_if_it_can(show):
    report = show(fleet_plan(2))
    report.find("u4")
    before = report.on_screen(77, 17)
    report.page.evaluate("data => view.show(data)", page_data(fleet_plan(3)))
    assert (report.on_screen(77, 17), report.text("#details h3")) == (before, "User u4")
    report.page.evaluate("data => view.show(data)", page_data(fleet_plan(1)))
    assert report.page.evaluate("view.selection") is None
    report.page.evaluate("at => { view.show(null); view.setMarks('own', [{ ...at, ref: 7 }]); }", report.place(77, 17))
    report.page.evaluate("void view.on('click', (click) => (window.clicked = click))")
    report.page.mouse.click(*report.on_screen(77, 17))
    clicked = report.page.evaluate("clicked")
    assert clicked["hit"] == {"kind": "mark", "id": 7}
    assert FRAME.to_map(clicked["lat"], clicked["lon"])[:2] == pytest.approx([77, 17], abs=0.5)


def test_a_profile_cuts_the_buildings_on_the_link_and_spares_their_courtyards(show):
    """The link of u1 runs from (17, 17) to (0, 0)."""
    ring, aside = box(4, 4, 12, 12).difference(box(6, 6, 10, 10)), box(12, 0, 16, 4)
    report = show(fleet_plan(1, site=Site(FRAME, buildings=(Building(ring, 0, 4), Building(aside, 0, 30)))))
    report.find("u1")
    link, *roofs = (
        part.evaluate("part => (({ x, width }) => [x, width])(part.getBBox())")
        for part in [report.page.locator(".hl-link"), *report.page.locator(".hl-roof").all()]
    )
    assert 17 * (np.array(roofs) - [link[0], 0]) / link[1] == pytest.approx(np.array([[5, 2], [11, 2]]), abs=0.1)


def test_a_plan_at_the_pole_is_drawn_on_plain_ground(show):
    report = show(fleet_plan(2, site=Site.level(LocalFrame(-89.9999, 30))))
    assert report.page.evaluate("view.scene.data.is_placed") is False
    assert {"S1", "S2"} <= report.labels()
