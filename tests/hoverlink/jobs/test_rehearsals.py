"""`fly` with mishaps and sensor errors, in both simulators."""

import json
from dataclasses import replace

import pytest

from benchmarks.mishaps import trials
from hoverlink.jobs.flying import fly
from planner.errors import InputError
from planner.flight import Waypoint
from tests.builders import FRAME, codes
from tests.sitl.scenes import pair_plan, place, with_flight, write_folder

PLAN = replace(pair_plan(), own_airspace=True)


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path, PLAN)


@pytest.mark.parametrize(("mishap", "turned_s"), [("link@30", 31), ("battery@30:1", 40), ("recall@30", 30.5)])
def test_a_mishap_brings_it_back_the_way_that_it_came(folder, kind, mishap, turned_s):
    verdict = fly(folder, sim=kind, uavs=[1], mishaps=[mishap])
    (reaction,) = verdict.reactions
    assert (verdict.faults, reaction.action) == ((), "retraced")
    assert reaction.turned_s == pytest.approx(turned_s, abs=4)
    assert reaction.strayed_m < 3 and verdict.longest_return_s < verdict.clear_sky_s
    assert verdict.sky_clear_after_s == pytest.approx(reaction.down_s - 30)
    assert verdict.uavs[0].flight_s < verdict.uavs[0].predicted_s - 20
    assert json.loads((folder / "flight/verdict.json").read_text())["reactions"][0]["action"] == "retraced"


def test_without_its_own_airspace_a_lost_link_carries_on(tmp_path):
    verdict = fly(write_folder(tmp_path), sim="builtin", uavs=[1], mishaps="link@5")
    assert (verdict.faults, verdict.reactions[0].action, verdict.users_held) == ((), "carried on", 3)


def test_a_stock_return_is_shown_to_cut_across(tmp_path):
    way = (Waypoint(place(0, 0, 15)), Waypoint(place(0, 25, 15), 1))
    file = write_folder(tmp_path, with_flight(PLAN, 1, outbound=way, inbound=way[::-1])) / "missions/uav-001.param"
    file.write_text("AUTO_OPTIONS,6\n")
    verdict = fly(tmp_path, sim="builtin", uavs=[1], mishaps="link@40")
    assert (verdict.passed, verdict.reactions[0].action) == (False, "returned straight")
    assert verdict.reactions[0].strayed_m > 8


def test_a_recall_calls_off_those_that_wait(folder):
    verdict = fly(folder, sim="builtin", mishaps="recall@1")
    assert (verdict.faults, [each.action for each in verdict.reactions]) == ((), ["stayed on its pad"] * 2)
    assert verdict.min_separation_m == pytest.approx(14, abs=0.1)
    assert [path.name for path in folder.glob("flight/*.tlog")] == ["uav-001.tlog"]


def test_a_gnss_offset_moves_the_true_hover_and_fails_past_the_allowance(folder, kind):
    small, large = (fly(folder, sim=kind, uavs=[1], gnss_offset=(metres, 0)) for metres in (1, 2.6))
    assert (small.faults, "position-error" in codes(large.faults)) == ((), True)
    north_m = FRAME.to_map(*large.uavs[0].track[-1][1:])[..., 1]
    assert north_m == pytest.approx(-2.6, abs=0.3)


@pytest.mark.parametrize(
    ("error", "small", "large", "code"),
    [("compass_error", 1.5, 8, "pointing-error"), ("baro_drift", 0.5, 3, "position-error")],
)
def test_a_sensors_error_fails_past_the_allowance(folder, kind, error, small, large, code):
    assert fly(folder, sim=kind, uavs=[1], **{error: small}).faults == ()
    assert code in codes(fly(folder, sim=kind, uavs=[1], **{error: large}).faults)


@pytest.mark.parametrize(
    "options",
    [
        *({"mishaps": text} for text in ("fire@3", "link", "link@-3", "link@nan", "link@5:00", "link@3:9")),
        {"mishaps": "link@30:2", "uavs": [1]},
        {"mishaps": "recall@1", "uavs": [2]},
        {"mishaps": "link@30", "connect": "nonsense"},
        {"gnss_offset": (-1, 0)},
        {"compass_error": float("nan")},
        {"baro_drift": 11},
    ],
)
def test_what_cannot_be_rehearsed_is_refused(folder, options):
    with pytest.raises(InputError):
        fly(folder, **options)
    assert not (folder / "flight").exists()


def test_the_benchmarks_trial_judges_the_whole_fleet(folder):
    (verdict,) = trials(folder, 1, 0, "builtin")
    assert (verdict.faults, len(verdict.uavs), bool(verdict.reactions)) == ((), 2, True)
    assert 10 < verdict.min_separation_m < 14.1
