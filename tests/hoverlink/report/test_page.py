"""What the page says before any script runs."""

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hoverlink.report import write_report
from planner.errors import InputError
from planner.plan import GridProof
from planner.settings import Demand, Settings
from planner.vehicle.relief import rota_bounds
from planner.vehicle.timing import longest_flight_s
from tests.hoverlink.exports.plans import fleet_plan, relief_plan, turned_away
from tests.hoverlink.report.verdicts import never_took_off, passed


@pytest.fixture
def words(tmp_path):
    def words(plan, verdict=None):
        write_report(plan, tmp_path, verdict)
        main = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<main>")[2].partition("</main>")[0]
        return " ".join(html.unescape(re.sub("<[^>]*>", "", main)).split())

    return words


def test_the_headline_comes_first_and_then_the_warnings(words):
    plan = replace(fleet_plan(2, uncovered=1), warnings=("the first user lies far away",), notes=("level ground",))
    text = words(plan)
    assert text.startswith("Users covered 6 of 7 1 uncovered: see why UAVs 2 lower bound 1")
    top = text.partition("The site")[0]
    assert f"Weakest link {plan.links.snr_db.min():.1f} dB SNR User u{plan.links.snr_db.argmin() + 1}." in top
    assert "1 warning The first user lies far away" in top
    assert "pads are suggestions" in top
    assert "start at different times" in top
    assert "u7 Its view points at the ground Raise its view" in text
    assert "Level ground" in text
    assert "NOT FIT" not in text
    assert "Backhaul was not planned" in top and "The EIRP is 40.0 dBm" in top


def test_the_bounds_claim_only_what_they_prove(words):
    assert "at most 1 could be saved" in words(fleet_plan(2))
    assert "No smaller fleet covers the same users" in words(fleet_plan(1))
    assert "says nothing of stations between" in words(replace(fleet_plan(2), grid_proof=GridProof(10, 2, True)))


def test_faults_come_before_everything_and_none_is_dropped(words):
    text = words(replace(turned_away(fleet_plan(2)), faults=tuple(f"UAV {n} is wrong." for n in range(30))))
    assert text.startswith("NOT FIT TO FLY This plan has 30 faults")
    assert all(f"UAV {n} is wrong." in text for n in range(30))
    assert "Users covered 3 of 6" in text


def test_a_flight_names_its_simulator_and_its_worst_errors(words):
    plan = fleet_plan(2)
    assert "has not been flown" in words(plan)
    text = words(plan, passed(plan))
    assert "The simulated flight passed ArduCopter 4.5.1 flew it" in text
    assert "Position error 0.50 m at worst" in text
    assert "has not been flown" not in text
    assert "not an ArduPilot check" not in text
    assert "not an ArduPilot check" in words(plan, replace(passed(plan), simulator="builtin", firmware=None))


def test_a_partial_or_failed_flight_says_so(words):
    plan = fleet_plan(2)
    partial = words(plan, replace(passed(plan), uavs=passed(plan).uavs[:1]))
    assert "A part of the fleet passed" in partial
    assert "Only 1 of 2 UAVs flew" in partial
    failed = words(plan, never_took_off(plan)).partition("The site")[0]
    assert "FAILED" in failed
    assert "UAV 1 would not arm" in failed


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
def test_a_report_needs_no_temporary_folder(words, tmp_path, monkeypatch, failing):
    def refuse(*_, **__):
        raise OSError(28, "No space left on device")

    usual = words(fleet_plan())
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(failing, refuse)
    assert words(fleet_plan()) == usual


def test_a_rota_counts_stations_aircraft_and_batteries_and_gives_its_longest_gap(words):
    plan = relief_plan()
    bounds = rota_bounds(plan.lower_bound, plan.settings)
    text = words(plan, replace(passed(plan), uavs=passed(plan).uavs[:5], passed=False, longest_gap_s=0.04))
    longest = max(plan.sorties, key=lambda sortie: longest_flight_s(sortie.flight, plan.settings))
    assert longest.id != longest.aircraft
    assert "Stations 2 lower bound 1" in text and "Handovers 4 the shortest" in text
    assert f"Aircraft 3 lower bound {bounds.aircraft_lower_bound} " in text
    assert f"Batteries 6 lower bound {bounds.sorties_lower_bound} " in text
    assert f"Aircraft {longest.aircraft} on sortie {longest.id}, in the worst wind" in text
    assert "Only 5 of 6 sorties flew" in text and "Longest gap 0.04 s" in text
    assert "Aircraft 1 and Aircraft 2" in text
    assert "The simulated flight failed" in text.partition("The crew's sheet")[2]


def test_movement_is_stated_only_where_it_was_planned_for(words):
    assert "anywhere within 2.5 m" in words(fleet_plan(uncovered=1, settings=Settings(users=Demand(movement_m=2.5))))
    assert "anywhere within" not in words(fleet_plan())


def test_no_common_rate_is_claimed_where_nobody_is_counted(words):
    plan = fleet_plan()
    assert "No people are counted" in words(replace(plan, users=replace(plan.users, people=np.zeros(6))))
