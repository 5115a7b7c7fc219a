import re
from dataclasses import asdict, replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest

from mavlink_bridge.upload.crew_settings import crew_settings
from planner import radio
from planner.findings import Finding
from planner.flight import Return
from planner.network import Uplink
from planner.settings import Airspace, Demand, Radio, Settings
from planner.vehicle.timing import timeline
from tests.builders import with_station
from tests.hoverlink.exports.plans import (
    DATE_LINE,
    HOSTILE_IDS,
    climbing,
    fleet_plan,
    full_site,
    mast_and_spare_plan,
    network_plan,
    relief_plan,
    renamed,
    turned_away,
    waiting,
)
from tests.hoverlink.report.verdicts import never_took_off, passed

TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True}


def on_the_half(flight):
    """Its times, with a landing that Python's `round` would take down to the even second."""
    times = timeline(flight)
    return SimpleNamespace(arrive_s=times.arrive_s, leave_s=times.leave_s, land_s=2 * (times.land_s // 2) + 0.5)


def pages_in(pdf):
    return len(re.findall(rb"/Type\s*/Page\b", pdf))


def test_the_3d_view_of_a_full_site_turns_and_answers_clicks(show):
    plan = fleet_plan(2, site=full_site(DATE_LINE), uncovered=1)
    report = show(plan, passed(plan), webgl=True, has_touch=True, viewport={"width": 800, "height": 600})
    assert {trace["type"] for trace in report.traces("space")} == {"surface", "mesh3d", "scatter3d"}
    assert report.pickable("space", "user") == report.pickable("map", "user") == set(range(7))
    assert report.pickable("space", "station") == {0, 1}
    assert report.traces("coverage")[0]["y"] == [0, 6, 0]
    assert report.traces("heights")[0]["y"] == pytest.approx([0, 26, 26, 0], abs=0.02)
    assert report.page.locator(".modebar-btn[data-title*=hare], .modebar-btn[data-title*=loud]").count() == 0

    eye = report.page.evaluate("space.layout.scene.camera.eye")
    report.page.hover("#space", position={"x": 30, "y": 80})
    report.page.mouse.down()
    report.page.hover("#space", position={"x": 150, "y": 80})
    report.page.mouse.up()
    turned = report.page.evaluate("space.layout.scene.camera.eye")
    assert turned != pytest.approx(eye, abs=0.01)
    before = len(report.traces("space"))
    inside_a_beam = report.in_space([77, 17, 505.35])
    report.page.hover("#space", position=inside_a_beam)
    report.page.wait_for_selector("#space .hovertext >> text=User u")  # plotly finds the marker there too
    report.page.tap("#space", position=inside_a_beam)
    report.settle()
    assert report.text("#details").startswith("User u4")
    assert len(report.traces("space")) > before
    assert report.page.evaluate("space.layout.scene.camera.eye") == pytest.approx(turned, abs=0.01)


def test_a_tap_on_a_tablet_highlights_a_user_and_shows_its_budget(show):
    settings = Settings(radio=Radio(rain_mm_per_h=25, noise_figure_db=3, user_gain_db=2))
    plan = fleet_plan(2, uncovered=1, settings=settings)
    report = show(plan, **TABLET)
    assert report.page.evaluate("document.documentElement.scrollWidth") == 768
    assert report.page.is_hidden("#space") and report.text("#space-note")

    report.page.touchscreen.tap(*report.on_screen(75, 21))
    report.page.wait_for_selector("#details h3")
    report.settle()
    assert report.text("#details h3") == "User u6"
    (ring,) = (trace for trace in report.traces("map") if trace.get("name") == "chosen")
    assert (ring["x"], ring["y"]) == ([75], [21])
    assert report.text("#card h3") == "Aircraft 2 of 2"
    budget = radio.budget(settings.radio, plan.links.distance_m[5])
    cells = report.page.locator("#details table").first.locator("td").all_inner_texts()[1:]
    shown = [float(cell.split()[0]) for cell in cells]
    received = shown.pop(6)
    assert [abs(value) for value in shown] == pytest.approx(
        [*map(abs, asdict(budget).values()), budget.snr_db], abs=0.01
    )
    assert received == pytest.approx(sum(shown[:6]), abs=0.03)

    report.page.click("#details .pick")
    assert report.text("#details h3") == "Station 2"
    report.page.click("#uncovered .pick")
    assert all(words in report.text("#details") for words in (plan.uncovered[0].reason, plan.uncovered[0].remedy))
    report.find("nobody")
    assert "nobody" in report.text("#details .bad")


def test_ids_stay_text_everywhere(show):
    findings = tuple(Finding(text, text) for text in HOSTILE_IDS)
    plan = replace(renamed(fleet_plan(1, uncovered=3), HOSTILE_IDS), warnings=findings, faults=findings)
    report = show(plan, never_took_off(plan))
    points = plan.site.frame.to_map(plan.users.lat, plan.users.lon)
    for name, (x, y, _) in zip(HOSTILE_IDS[:5], points, strict=False):
        report.find(name)
        assert report.text("#details h3") == f"User {name}"
        report.page.mouse.move(*report.on_screen(x, y))
        report.page.wait_for_selector(f"#map .hovertext >> text={name[:4]}")
        assert report.page.text_content("#map .hovertext").startswith(f"User {name}")
    assert report.page.locator("#warnings li").all_text_contents() == list(HOSTILE_IDS)
    assert report.page.locator("#lost bdi").all_text_contents() == list(HOSTILE_IDS[:3])
    assert report.page.evaluate("[window.broken, document.images.length, document.scripts.length]") == [None, 0, 3]


def test_one_user_and_no_station(show):
    report = show(fleet_plan(0, uncovered=1))
    assert report.text("#stations .figure") == "0"
    assert report.pickable("map", "user") == {0}
    report.find("u1")
    assert "its view points at the ground" in report.text("#details")


def test_each_card_prints_on_one_page_however_full(show):
    ids = [f"{n}{'W' * 200}" for n in range(60)]
    plan = renamed(
        turned_away(climbing(fleet_plan(20, settings=Settings(airspace=Airspace(user_clearance_m=500))), 48)), ids
    )
    plan = replace(
        plan,
        stations=(replace(plan.stations[0], users=tuple(ids)), replace(plan.stations[1], users=())),
        fleet=plan.fleet[:2],
        rota=(replace(plan.rota[0], failsafe=Return(130, "rise above the ceiling")), plan.rota[1]),
        site=replace(plan.site, sea_level_known=True),
        warnings=(Finding("odd", "a warning"),),
        planned_on=date(2031, 5, 4),
    )
    report = show(plan)
    assert all(value in report.text("#card .identity") for value in (plan.id, "2031-05-04", "46.50000, 6.60000"))
    assert [trace["text"] for trace in report.traces("map") if trace.get("name") == "pads"] == [["1", "2"]]
    assert report.page.locator("#card .notice.stop, #card .notice.caution").count() == 2
    station = list(report.facts("#card [data-field=station]").values())
    assert station[2:] == ["25.0 m", "25.0 m", "25.0 m", "48.0 m", "225.0°", "-44°"]
    assert "56 more" in report.text("#card [data-field=users]")
    assert "rise above the ceiling" in report.text("#card [data-field=hazard] .bad")
    assert list(report.facts("#card [data-field=limits]").values()) == ["up to 5.5 m/s", "-5 to 35 °C", "up to 3.4 m"]
    assert report.page.locator("#card [data-field=beneath] bdi").count() > 0
    for setting in ("uav-001.param", *(each.text for each in crew_settings(plan, plan.rota[0]))):
        assert setting in report.text("#card [data-field=setUp]")
    report.page.fill("#card-shown", "2")
    assert report.text("#card [data-field=start]") == "0:01:05"
    assert f"{plan.fleet[1].pad.lon:.7f}" in report.facts("#card [data-field=pad]").values()

    report.page.evaluate("window.print = () => {}; null")
    for paper in ("A4", "Letter"):
        report.page.click("#print-range")
        assert pages_in(report.page.pdf(format=paper)) == 2
    assert pages_in(report.page.pdf()) > 4, "the browser's own Print gives the report too"


def test_ten_thousand_users_are_thinned_aloud_and_all_within_reach(show):
    report = show(fleet_plan(3300, uncovered=100))
    assert re.search(r"[\d,]+ of 10,000 users", report.text("#map-note"))
    assert report.pickable("map", "user") > set(range(9900, 10_000))
    assert report.page.locator("body *").count() < 10_000
    assert max(report.traces("timeline")[1]["y"]) == 3300
    assert sum(report.traces("snr")[0]["y"]) == 9900

    report.find("station 3300")
    assert report.text("#map-note") == ""
    assert {9897, 9898, 9899} <= report.pickable("map", "user")
    report.page.hover("#map")
    report.page.keyboard.down("Control")
    near = len(report.pickable("map", "user"))
    report.page.mouse.wheel(0, 100)
    report.page.keyboard.up("Control")
    report.page.evaluate("new Promise(requestAnimationFrame)")
    report.settle()
    assert len(report.pickable("map", "user")) > near
    report.page.fill("#print-from", "3298")
    report.page.fill("#print-to", "3300")
    report.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert report.page.locator("#printed-cards h3").all_text_contents() == [
        f"Aircraft {n} of 3,300" for n in (3298, 3299, 3300)
    ]


def test_a_network_shows_its_channels_backhaul_and_interferers(show):
    plan = network_plan()
    report = show(plan)
    named = {trace.get("name"): trace for trace in report.traces("map")}
    assert (named["gateways"]["x"], named["ceilings"]["text"]) == ([300], ["Ceiling 45 m above ground"])
    assert "90 of 1,600 Mbit/s" in named["loads"]["text"]
    served = next(trace for trace in report.traces("map") if trace.get("meta") == {"picks": "user"})["marker"]
    for look in (served["color"], served["symbol"]):
        assert look[0] == look[3] != look[6]
    assert sum(report.traces("rates")[0]["y"]) == 9
    assert report.text("#common-rate .figure").startswith("177.8")
    assert report.text("#backhaul .pick") == "station 4"
    assert re.findall(r"\d+", report.text("#card [data-field=users] b")) == ["1", "4"]

    report.find("u4")
    budget = set(report.facts("#details").values())
    assert {"Station 1", f"{plan.service.sinr_db[3]:.2f} dB", "1.00 dB"} <= budget


def test_a_relay_carries_every_station_behind_it_at_any_hop(show):
    report = show(with_station(network_plan(), 2, uplink=Uplink("uav", 1)))
    report.find("station 4")
    for place in ("#details .hint", "#card [data-field=users]"):
        assert re.findall(r"\d+", report.text(place))[-4:] == ["1", "2", "3", "9"]


def test_a_rota_is_drawn_and_printed_by_aircraft(show):
    plan = waiting(relief_plan(fleet_plan(settings=Settings(users=Demand(movement_m=1))), waves=10), {6: (1, 2)})
    report = show(plan, passed(plan), viewport={"width": 390, "height": 800})
    assert report.page.evaluate("document.documentElement.scrollWidth") == 390
    traces = report.traces("map")
    named = {trace.get("name"): trace for trace in traces}
    assert (named["pads"]["text"], named["pads"]["y"]) == (["1", "2", "3"], [0, 15, 30])
    assert named["poses"]["customdata"] == [0, 1]
    assert sum(trace["x"].count(None) for trace in traces if trace.get("name") == "routes") == 12
    assert np.hypot(
        np.array(named["movement"]["x"][:25]) - 77, np.array(named["movement"]["y"][:25]) - 17
    ) == pytest.approx(1)
    held = next(trace for trace in report.traces("timeline") if trace.get("name") == "on station")
    assert held["y"] == [sortie.aircraft for sortie in plan.rota]
    assert held["marker"]["color"] == named["poses"]["marker"]["line"]["color"] * 11
    assert "4 Aircraft 1 Station 2 3 of 3" in report.text("#results")

    report.find("sortie 6")
    assert (report.text("#details h3"), report.text("#card h3")) == ("Aircraft 3", "Aircraft 3 of 3")
    card = report.text("#card")
    assert "sortie-003.param" in card and "6 sortie-006 0:40:00 upload by 0:38:00 aircraft 1, 2 2A" in card
    window = re.search(r"(\S+) (\S+) handover Station 1", report.text("#crew-lines"))
    assert f"{window[1]} to {window[2]} from aircraft 1" in card

    report.page.select_option("#crew .period", index=1)
    report.page.evaluate("window.print = () => dispatchEvent(new Event('beforeprint')); null")
    report.page.click("#print-crew")
    report.page.emulate_media(media="print")
    printed = report.text("body")
    assert printed == report.text("#crew") and plan.id in report.text("#crew .running")
    assert "0:00:00 to 2:00:00" in report.text("#crew-period")
    assert re.findall(r"--sortie (\d+)", printed) == [str(number) for number in range(4, 15)], "14 starts at 2:00:00"


def test_a_landing_on_the_half_second_is_the_same_in_the_schedule_and_on_the_sheet(show, monkeypatch):
    monkeypatch.setattr("hoverlink.exports.tables.timeline", on_the_half)
    report = show(relief_plan())
    landed = report.page.locator("#schedule td:nth-child(7)").all_inner_texts()
    on_sheet = report.page.locator("#crew-lines tr:has(.land) b").all_inner_texts()
    assert len(on_sheet) > 1 and on_sheet == sorted(landed)[: len(on_sheet)]


def test_a_mast_has_no_card_and_a_spare_aircraft_has_only_its_pad(show):
    plan = mast_and_spare_plan()
    warning = Finding("odd", "look here", place=plan.fleet[1].pad)
    report = show(replace(plan, warnings=(warning,)))
    assert report.pickable("map", "station") == report.pickable("map", "aircraft") == {0, 1}
    report.find("station 2")
    assert report.page.locator("#details a[href='#cards']").count() == 0
    report.find("aircraft 2")
    assert list(report.facts("#card").values()) == [f"{plan.fleet[1].pad.lat:.7f}", f"{plan.fleet[1].pad.lon:.7f}"]
    report.page.click("#warnings .pick")
    report.settle()
    (ring,) = (trace for trace in report.traces("map") if trace.get("name") == "chosen")
    assert (ring["x"], ring["y"]) == ([40], [0])
