import re
from dataclasses import asdict, replace
from datetime import date
from types import SimpleNamespace

import pytest

from hoverlink.exports.shapes import COLOURS, UNCOVERED_COLOUR
from mavlink_bridge.upload.crew_settings import crew_settings
from planner import radio
from planner.findings import Finding
from planner.flight import Return
from planner.network import Uplink
from planner.settings import Airspace, Demand, Radio, Settings
from planner.vehicle.timing import timeline
from tests.builders import with_station
from tests.hoverlink.exports.plans import (
    HOSTILE_IDS,
    climbing,
    fleet_plan,
    mast_and_spare_plan,
    network_plan,
    relief_plan,
    renamed,
    turned_away,
    waiting,
)
from tests.hoverlink.report.browser import rgb
from tests.hoverlink.report.verdicts import never_took_off, passed

TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True}


def on_the_half(flight):
    """Its times, with a landing that Python's `round` would take down to the even second."""
    times = timeline(flight)
    return SimpleNamespace(arrive_s=times.arrive_s, leave_s=times.leave_s, land_s=2 * (times.land_s // 2) + 0.5)


def links_in(report, chart):
    return sum(report.page.locator(f"{chart} [data-links]").evaluate_all("bars => bars.map(bar => +bar.dataset.links)"))


def pages_in(pdf):
    return len(re.findall(rb"/Type\s*/Page\b", pdf))


def test_a_tap_on_a_tablet_shows_a_users_budget_even_without_webgl(show):
    settings = Settings(radio=Radio(rain_mm_per_h=25, noise_figure_db=3, user_gain_db=2))
    plan = fleet_plan(2, uncovered=1, settings=settings)
    report = show(plan, **TABLET)
    assert report.page.evaluate("document.documentElement.scrollWidth") == 768
    assert report.page.is_visible(".hl-plain") and report.page.is_hidden(".hl-buttons [aria-pressed]")
    assert report.page.is_visible("#schedule .hl-more") and report.page.is_hidden("#loads .hl-more")

    report.page.touchscreen.tap(*report.on_screen(75, 21))
    assert report.text("#details h3") == "User u6" and "u6" in report.labels()
    assert report.text("#card h3") == "Aircraft 2 of 2"
    budget = radio.budget(settings.radio, plan.links.distance_m[5])
    cells = report.page.locator("#details .hl-budget td").all_inner_texts()[1:]
    shown = [float(cell.split()[0]) for cell in cells]
    received = shown.pop(6)
    assert [abs(value) for value in shown] == pytest.approx(
        [*map(abs, asdict(budget).values()), budget.snr_db], abs=0.01
    )
    assert received == pytest.approx(sum(shown[:6]), abs=0.03)

    report.page.click("#details .hl-pick")
    assert report.text("#details h3") == "Station 2"
    report.page.click("#uncovered .hl-pick")
    assert all(words in report.text("#details") for words in (plan.uncovered[0].reason, plan.uncovered[0].remedy))
    report.find("nobody")
    assert "nobody" in report.text("#details .hl-bad")


def test_ids_stay_text_everywhere(show):
    findings = tuple(Finding(text, text) for text in HOSTILE_IDS)
    plan = replace(renamed(fleet_plan(1, uncovered=3), HOSTILE_IDS), warnings=findings, faults=findings)
    report = show(plan, never_took_off(plan))
    points = plan.site.frame.to_map(plan.users.lat, plan.users.lon)
    for name, (x, y, _) in zip(HOSTILE_IDS[:5], points, strict=False):
        assert report.find(name).startswith(f"User {name[:20]}") and name in report.page.text_content("#details")
        report.page.mouse.move(*report.on_screen(x, y))
        assert report.page.text_content(".hl-tip").startswith(f"User {name[:20]}")
    assert report.page.locator("#warnings li").all_text_contents() == list(HOSTILE_IDS)
    assert report.page.locator("#lost bdi").evaluate_all("all => all.map(id => id.title)") == list(HOSTILE_IDS[:3])
    assert report.page.evaluate("[window.broken, document.images.length, document.scripts.length]") == [None, 0, 5]


def test_one_user_and_no_station(show):
    report = show(fleet_plan(0, uncovered=1))
    assert report.text("#stations .figure") == "0"
    assert report.colours((0, -30)) == [rgb(UNCOVERED_COLOUR)]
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
    assert report.page.locator("#card .notice.stop, #card .notice.caution").count() == 2
    station = list(report.facts("#card [data-field=station]").values())
    assert station[2:] == ["25.0 m", "25.0 m", "25.0 m", "48.0 m", "225.0°", "-44°"]
    assert "55 more" in report.text("#card [data-field=users]")
    assert "rise above the ceiling" in report.text("#card [data-field=hazard] .hl-bad")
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


def test_ten_thousand_users_are_all_drawn_and_their_details_come_closer_in(show):
    report = show(fleet_plan(3300, uncovered=100))
    assert report.page.is_visible(".hl-cautions") and "S1" not in report.labels()
    assert report.page.locator("body *").count() < 3000
    assert report.page.locator("#timeline [data-most='3300']").count() == 3
    assert links_in(report, "#snr") == 9900
    last = (59 * 60 + 17, 54 * 60 + 17)
    served, amid_the_uncovered = report.colours(last, (500, -30))
    assert min(served) < 200 and amid_the_uncovered == pytest.approx(rgb(UNCOVERED_COLOUR), abs=20)

    report.find("station 3300")
    assert "S3300" in report.labels() and report.page.is_hidden(".hl-cautions")
    report.page.mouse.click(*report.on_screen(*last))
    assert report.text("#details h3") == "User u9898"
    report.page.fill("#print-from", "3298")
    report.page.fill("#print-to", "3300")
    report.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert report.page.locator("#printed-cards h3").all_text_contents() == [
        f"Aircraft {n} of 3,300" for n in (3298, 3299, 3300)
    ]


def test_a_network_shows_its_channels_backhaul_and_interferers(show):
    plan = network_plan()
    report = show(plan)
    assert {"Gateway 1", "S4 relay", "Ceiling 45 m above ground"} <= report.labels()
    assert report.colours((15, 21), (75, 21), (135, 21)) == [rgb(COLOURS[n]) for n in (0, 0, 1)]
    assert links_in(report, "#rates") == 9
    assert report.text("#common-rate .figure").startswith("177.8")
    assert report.text("#backhaul .hl-pick") == "station 4"
    assert re.findall(r"\d+", report.text("#card [data-field=users] b")) == ["1", "4"]

    report.find("u4")
    budget = set(report.facts("#details").values())
    assert {"Station 1", f"{plan.service.sinr_db[3]:.2f} dB", "1.00 dB"} <= budget
    assert report.facts("#details")["Channel"] == "1"
    found = [report.find(name) for name in ("relay", "Gateway 1", "S2", "a3", "user u7", "s9")]
    assert [title.partition(",")[0] for title in found] == [
        "Station 4",
        "Gateway 1",
        "Station 2",
        "Aircraft 3",
        "User u7",
        "",
    ]
    assert [report.find("u1") for _ in range(3)] == ["User u1", "User u10", "User u11"]


def test_a_relay_carries_every_station_behind_it_at_any_hop(show):
    report = show(with_station(network_plan(), 2, uplink=Uplink("uav", 1)))
    report.find("station 4")
    for place in ("#details .hl-about .hl-hint", "#card [data-field=users]"):
        assert re.findall(r"\d+", report.text(place))[-4:] == ["1", "2", "3", "9"]


def test_a_rota_is_drawn_and_printed_by_aircraft(show):
    plan = waiting(relief_plan(fleet_plan(settings=Settings(users=Demand(movement_m=1))), waves=10), {6: (1, 2)})
    report = show(plan, passed(plan), viewport={"width": 390, "height": 800})
    assert report.page.evaluate("document.documentElement.scrollWidth") == 390
    bars = report.page.locator("#timeline [data-sortie] rect:nth-child(2)")
    assert bars.evaluate_all("all => all.map(bar => bar.getAttribute('fill'))") == [*COLOURS[:2]] * 11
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
    report.find("station 2")
    assert report.page.locator("#details a[href='#cards']").count() == 0
    report.find("aircraft 2")
    assert list(report.facts("#card").values()) == [f"{plan.fleet[1].pad.lat:.7f}", f"{plan.fleet[1].pad.lon:.7f}"]
    report.page.click("#warnings .hl-pick")
    box = report.page.locator("#map").bounding_box()
    assert report.on_screen(40, 0) == pytest.approx((box["x"] + box["width"] / 2, box["y"] + box["height"] / 2), abs=1)


def test_on_a_phone_the_failure_opens_the_page_and_a_tapped_user_is_in_sight(show):
    plan = fleet_plan(2)
    report = show(plan, never_took_off(plan), viewport={"width": 390, "height": 700}, has_touch=True)
    assert report.page.locator("#outcome h2").bounding_box()["y"] < 250
    assert report.page.evaluate("getComputedStyle(document.querySelector('.hl-stage')).touchAction") == "pan-y"
    report.page.touchscreen.tap(*report.on_screen(75, 21))
    for scrolled in (0, 400):
        report.page.evaluate("px => document.querySelector('#details').scrollTop = px", scrolled)
        assert 0 < report.page.locator("#details h3").bounding_box()["y"] < 500


def test_the_keyboard_keeps_its_place_and_print_has_every_row(show):
    prefix = "registration-desk-of-the-northern-field-hospital"
    plan = renamed(fleet_plan(1, uncovered=40), [f"{prefix}-{n}-tablet-on-the-left-hand-side" for n in range(43)])
    report = show(plan)
    focused = "document.activeElement.ariaLabel ?? document.activeElement.textContent"
    for button in ("#left-out .hl-pager button:last-child", ".hl-buttons button"):
        report.page.focus(button)
        name = report.page.evaluate(focused)
        for _ in range(3):
            report.page.keyboard.press("Enter")
        assert report.page.evaluate(focused) == name
    assert report.page.locator("#left-out tbody tr").count() == 10
    report.page.press("#details .hl-pick", "Enter")
    assert report.page.evaluate(focused) == "Station 1"

    report.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    report.page.emulate_media(media="print")
    names = report.page.locator("#left-out bdi").all_text_contents()
    assert len(set(names)) == 40 and max(map(len, names)) < 30
    page = report.page.locator("main").bounding_box()
    for part in report.page.locator(".settings table, #printed-map canvas").all():
        box = part.bounding_box()
        assert box["width"] > 100 and box["x"] + box["width"] <= page["x"] + page["width"] + 1
