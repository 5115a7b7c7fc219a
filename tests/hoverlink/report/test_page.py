"""What the page holds before any script runs."""

import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import TreeBuilder

import numpy as np
import pytest

from flight_judge.flown.rehearsal import Mishap, Reaction, SensorErrors
from hoverlink.report import write_report
from planner.errors import InputError
from planner.findings import Finding, about
from planner.options import Options
from planner.plan import GridProof, Request
from planner.settings import Demand, Mission, Settings
from planner.vehicle.relief import rota_bounds
from planner.vehicle.timing import longest_flight_s
from tests.hoverlink.exports.plans import fleet_plan, relief_plan, turned_away
from tests.hoverlink.report.verdicts import never_took_off, passed


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self._builder = TreeBuilder()
        self.feed(source.partition('<script id="data"')[0] + "</body></html>")
        self.root = self._builder.close()
        self.parts = {part.get("id"): part for part in self.root.iterfind(".//*[@id]")}

    def handle_starttag(self, tag, attrs):
        self._builder.start(tag, dict(attrs))
        if tag in ("meta", "link", "input", "br"):
            self._builder.end(tag)

    def handle_endtag(self, tag):
        self._builder.end(tag)

    def handle_data(self, data):
        self._builder.data(data)

    def text(self, name):
        return " ".join("".join(self.parts[name].itertext()).split())

    def numbers(self, name):
        return [float(number.replace(",", "")) for number in re.findall(r"\b\d[\d,]*(?:\.\d+)?", self.text(name))]

    def codes(self, name):
        return [line.get("data-code") for line in self.parts[name].iter("li")]

    @property
    def status(self):
        """The notices that open the page, each with its tone."""
        first = self.root.find(".//main")[0]
        return [(notice.get("id"), notice.get("class").split()[-1]) for notice in first]

    @property
    def flag(self):
        """The code of the masthead's flag, which must lead the title too."""
        flag = self.root.find(".//*[@class='flag']")
        assert self.root.findtext(".//title").startswith(flag.text)
        return flag.get("data-status")

    def leads(self, part):
        """What each button within an element goes to."""
        subjects = (json.loads(button.get("data-lead"))["subject"] for button in part.iter("button"))
        return [(subject["kind"], *subject["ids"]) for subject in subjects]


@pytest.fixture
def page_of(tmp_path):
    def page_of(plan, verdict=None):
        write_report(plan, tmp_path, verdict)
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return page_of


def test_a_fit_plan_says_so_and_then_gives_its_figures_and_warnings(page_of):
    plan = replace(fleet_plan(2, uncovered=1), warnings=(Finding("far", "a user lies far away"),), notes=("Level",))
    page = page_of(plan)
    assert (page.status, page.flag) == ([("fit", "good")], "fit")
    assert page.numbers("users-covered") == [6, 7, 1]
    assert page.numbers("weakest-link")[0] == round(plan.links.snr_db.min(), 1)
    assert page.leads(page.parts["weakest-link"]) == [("user", plan.users.ids[plan.links.snr_db.argmin()])]
    assert page.codes("warnings") == ["far"]
    assert len(page.codes("before-flying")) == 2, "the pads are suggested, and the starts differ"
    assert all(words in page.text("uncovered").lower() for words in ("u7", plan.uncovered[0].remedy))
    assert page.parts["basis"].findtext(".//li") == "Level"
    assert page.numbers("slowest-link")[-1] == 40
    assert page.numbers("backhaul") == []


def test_a_plan_with_nothing_to_fly_is_not_called_fit(page_of):
    assert page_of(fleet_plan(0, uncovered=1)).status == [("nobody-served", "caution")]


def test_the_bounds_claim_only_what_they_prove(page_of):
    assert page_of(fleet_plan(3)).numbers("stations") == [3, 1, 1, 2, 3]
    assert page_of(fleet_plan(1)).numbers("stations") == [1, 1, 1]
    assert page_of(replace(fleet_plan(2), grid_proof=GridProof(10, 2, True))).numbers("grid-proof") == [10, 2]


def test_faults_come_before_everything_and_none_is_dropped(page_of):
    faults = tuple(Finding(f"code-{n}", "it is wrong") for n in range(30))
    plan = replace(turned_away(fleet_plan(2)), faults=faults)
    page = page_of(plan)
    assert page.status == [("faults", "stop")] and page.flag == "faults"
    assert page.codes("faults") == [fault.code for fault in faults]
    assert page.numbers("users-covered")[:2] == [3, 6]
    assert page_of(plan, passed(plan)).status == [("faults", "stop"), ("outcome", "caution")]


def test_a_finding_has_its_remedy_apart_and_leads_to_its_subject(page_of):
    plan = relief_plan()
    subjects = (about("user", "u2"), about("station", 2), about("sortie", 4), about("sortie", 99), about("file", "a"))
    warnings = [Finding("odd", "It is odd", subject, "Look") for subject in subjects]
    page = page_of(replace(plan, warnings=tuple(warnings)))
    lines = page.parts["warnings"].findall(".//li")
    assert [line.findtext("*[@class='hl-remedy']") for line in lines] == ["Look"] * 5
    assert list(map(page.leads, lines)) == [[("user", "u2")], [("station", 2)], [("sortie", 4)], [], []]


def test_a_required_user_who_is_left_out_opens_the_page_and_the_list(page_of):
    plan = fleet_plan(1, uncovered=30)
    names = np.array(plan.users.ids)
    users = replace(plan.users, required=np.isin(names, ["u1", "u33"]), weight=1.0 + (names == "u30"))
    page = page_of(replace(plan, users=users))
    assert (page.status, page.flag) == ([("required-unserved", "stop")], "required-unserved")
    assert page.leads(page.parts["status"]) == [("user", "u33")]
    assert page.numbers("required") == [1, 2]
    assert page.leads(page.parts["uncovered"])[:3] == [("user", "u33"), ("user", "u30"), ("user", "u4")]


def test_no_bound_on_stations_is_shown_for_a_limited_fleet_or_for_given_stations(page_of):
    plan = replace(fleet_plan(2, uncovered=5), lower_bound=2)
    limited = replace(plan, request=Request(Options(max_uavs=2), (), (), None, (), ()))
    figures = [page_of(each).parts["stations"].find("p") for each in (plan, limited, replace(plan, method="given"))]
    assert [re.findall(r"\d+", "".join(figure.itertext())) for figure in figures] == [["2", "2"], ["2"], ["2"]]


def test_a_bound_on_weight_takes_the_place_of_that_on_stations(page_of):
    plan = replace(fleet_plan(2, uncovered=5), lower_bound=2, weight_bound=8.5)
    assert page_of(plan).numbers("stations") == [2, 6, 11, 8.5, 2]
    assert page_of(replace(plan, weight_bound=6)).numbers("weight-bound") == [6, 11]


def test_masts_alone_have_no_rota_and_no_cards(page_of):
    plan = fleet_plan(2)
    page = page_of(replace(plan, stations=tuple(replace(each, mast=True) for each in plan.stations), rota=(), fleet=()))
    assert page.flag == "masts-only" and not {"fleet", "cards", "emergencies"} & set(page.parts)


def test_only_a_whole_flight_in_ardupilot_is_good(page_of):
    plan = fleet_plan(2)
    page = page_of(plan, passed(plan))
    assert page.status == [("fit", "good"), ("outcome", "good")]
    assert passed(plan).firmware in page.text("outcome")
    assert page.numbers("position-error") == [0.5, plan.settings.vehicle.position_error_m]
    for lesser in ({"simulator": "builtin", "firmware": None}, {"uavs": passed(plan).uavs[:1]}):
        assert page_of(plan, replace(passed(plan), **lesser)).status[1] == ("outcome", "caution")


def test_a_failed_flight_opens_the_page_and_its_title(page_of):
    plan = fleet_plan(2)
    page = page_of(plan, never_took_off(plan))
    assert page.status == [("outcome", "stop")] and page.flag == "flight-failed"
    assert page.codes("outcome") == ["not-armed"]


@pytest.mark.parametrize(
    ("changes", "lost_link", "airspace", "failsafe"),
    [
        ({"own_airspace": True}, "auto", "own", "returns"),
        ({"own_airspace": True}, "continue", "own", "continues"),
        ({}, "auto", "shared", "continues"),
        ({}, "return", "shared", "returns"),
        ({"is_older": True}, "auto", "unplanned", "unplanned"),
    ],
)
def test_the_page_and_the_cards_claim_only_what_was_planned(page_of, changes, lost_link, airspace, failsafe):
    plan = replace(fleet_plan(settings=Settings(mission=Mission(lost_link=lost_link))), **changes)
    page = page_of(plan)
    assert page.parts["airspace"].get("data-airspace") == airspace
    assert [row.get("data-failsafe") for row in page.root.iterfind(".//*[@data-failsafe]")] == [failsafe]
    assert 0 <= 60 * page.numbers("clear-sky")[0] - plan.clear_sky_s < 6
    assert page.numbers("wind-limit") == [5.5]


def test_a_flight_with_mishaps_shows_them_and_is_not_taken_for_proof_of_service(page_of):
    plan = fleet_plan(2)
    verdict = replace(
        passed(plan),
        sensors=SensorErrors(compass_deg=4),
        mishaps=(Mishap("battery", 90, 2),),
        reactions=(Reaction(2, 2, "retraced", 100, 150, 0.8),),
        sky_clear_after_s=60,
        longest_return_s=50,
    )
    page = page_of(plan, verdict)
    assert page.status[1] == ("outcome", "caution")
    assert (page.numbers("sensors"), page.numbers("mishaps")) == ([4], [1, 90, 2])
    assert page.numbers("reactions") == [2, 2, 100, 0.8, 150, 60, 50, plan.clear_sky_s]


def test_a_failed_write_leaves_the_old_report(tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        write_report(fleet_plan(), tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"report.html": "old"}


@pytest.mark.parametrize("failing", ["tempfile.gettempdir", "tempfile.NamedTemporaryFile"])
def test_a_report_needs_no_temporary_folder(page_of, tmp_path, monkeypatch, failing):
    def refuse(*_, **__):
        raise OSError(28, "No space left on device")

    usual = page_of(fleet_plan()).text("headline")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(failing, refuse)
    assert page_of(fleet_plan()).text("headline") == usual


def test_a_rota_counts_stations_aircraft_and_batteries_and_gives_its_longest_gap(page_of):
    plan = relief_plan()
    bounds = rota_bounds(plan.lower_bound, plan.settings)
    page = page_of(plan, replace(passed(plan), uavs=passed(plan).uavs[:5], passed=False, longest_gap_s=0.04))
    longest = max(plan.rota, key=lambda sortie: longest_flight_s(sortie.flight, plan.settings))
    assert longest.id != longest.aircraft
    assert (page.numbers("stations")[:2], page.numbers("handovers")[0]) == ([2, 1], 4)
    assert page.numbers("aircraft") == [3, bounds.aircraft_lower_bound]
    assert page.numbers("batteries") == [6, bounds.sorties_lower_bound]
    assert page.numbers("longest-flight")[1:3] == [longest.aircraft, longest.id]
    assert page.numbers("longest-gap") == [0.04]
    assert page.numbers("separation") == [40, 1, 2, plan.settings.airspace.separation_m]
    assert page.parts["crew"].find(".//*[@class='notice stop']") is not None


def test_movement_is_stated_only_where_it_was_planned_for(page_of):
    moving = fleet_plan(uncovered=1, settings=Settings(users=Demand(movement_m=2.5)))
    assert page_of(moving).numbers("movement") == [2.5]
    assert "movement" not in page_of(fleet_plan()).parts


def test_no_common_rate_is_claimed_where_nobody_is_counted(page_of):
    plan = fleet_plan()
    assert page_of(plan).numbers("common-rate")[0] == round(plan.service.common_rate[0], 1)
    assert page_of(replace(plan, users=replace(plan.users, people=np.zeros(6)))).numbers("common-rate") == []
