"""A plan as a notebook has it, and as programs written for earlier releases do."""

import inspect
import pickle
from dataclasses import replace
from pathlib import Path

import nbclient
import nbformat
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure

import hoverlink
from planner.findings import Finding
from tests.builders import codes

USERS = {"id": ["a", "b", "<i>c"], "lat": [46.5, 46.5001, 46.502], "lon": [6.6] * 3}
HELIPAD = shapely.box(6.6008, 46.5005, 6.6012, 46.5008)
JOB = hoverlink.Job(survey=pd.DataFrame(USERS), homes=[(46.4995, 6.6)], keep_out=HELIPAD)


@pytest.fixture(scope="module")
def plan():
    return hoverlink.plan(JOB)


def test_a_plan_from_values_in_memory_is_checked_saved_and_loaded(plan, tmp_path):
    plan.save(tmp_path)
    loaded = hoverlink.load_plan(tmp_path)
    assert isinstance(loaded, hoverlink.Plan) and (loaded.id, loaded.request) == (plan.id, plan.request)
    assert hoverlink.check(plan) == hoverlink.check(tmp_path) and hoverlink.check(plan).users_covered == 3
    assert pickle.loads(pickle.dumps(plan)).summary() == loaded.summary()


def test_its_table_and_plot_hold_its_users_and_stations(plan):
    assert pd.DataFrame(plan.table("users"))["station"].tolist() == [1, 1, 2]
    marks = {each.get_label(): each.get_offsets() for each in plan.plot(Figure().subplots()).collections}
    stations = plan.site.frame.map_points([station.pose.position for station in plan.stations])
    assert len(marks["users"]) == 3 and marks["stations"].tolist() == stations[:, :2].tolist()


def test_a_plan_with_no_station_draws_itself_too():
    survey = hoverlink.Survey.from_arrays(lat=46.5, lon=6.6, view_elevation_deg=-80, view_half_angle_deg=20)
    assert [each.get_label() for each in hoverlink.plan(survey).plot(Figure().subplots()).collections] == ["uncovered"]


def test_it_shows_its_faults_and_its_users_text_as_text(plan):
    broken = replace(plan, faults=(Finding("any", "user <i>c is lost"),))
    assert len(repr(plan)) < len(repr(broken)) < 100
    assert "user &lt;i&gt;c is lost" in broken._repr_html_()


def test_planning_again_keeps_the_zones_and_stays_within_what_was_stored(plan):
    again = hoverlink.plan(plan, max_uavs=1)
    assert again.covered == 2 and again.site.zones == plan.site.zones
    assert hoverlink.plan(again).covered == 2 and hoverlink.plan(again, max_uavs=None).id == plan.id
    with pytest.raises(hoverlink.InputError, match="homes"):
        hoverlink.plan(plan, homes=[(46.48, 6.6)])


def test_a_keyword_that_takes_away_a_jobs_zone_is_warned_of():
    other = shapely.box(6.5988, 46.5005, 6.5992, 46.5008)
    assert "job-file-replaced" in codes(hoverlink.plan(JOB, keep_out=other).warnings)


def test_what_is_no_path_is_refused_as_a_folder(plan):
    for call in (plan.save, hoverlink.load_plan, hoverlink.check, hoverlink.write_report):
        with pytest.raises(hoverlink.InputError):
            call(3)


def test_the_released_views_and_arguments_remain(plan):
    assert (plan.aircraft, plan.sorties) == (2, ())
    for uav, station, sortie in zip(plan.uavs, plan.stations, plan.rota, strict=True):
        assert (uav.id, uav.users, uav.station, uav.flight) == (station.id, station.users, station.pose, sortie.flight)
        assert (uav.pad_suggested, uav.return_height_m) == (False, sortie.failsafe.height_m)
    released = inspect.signature(hoverlink.plan).bind("users.csv", "plan", time_limit_s=1, area_layer="a")
    assert list(released.arguments)[:2] == ["survey", "output"]


def test_the_tutorial_runs(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[2] / "docs" / "tutorial.ipynb", as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    checks = """
assert result.passed and plan.covered == 60 and len(smaller.fleet) == 2
assert sweep["stations"].nunique() > 1 and (sweep["stations"] >= sweep["lower bound"]).all()
assert methods["stations"]["best"] == methods["stations"].min()
"""
    notebook.cells.append(nbformat.v4.new_code_cell(checks))
    nbclient.execute(notebook, cwd=tmp_path, timeout=None)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("<img" in data.get("text/html", "") or "image/png" in data for data in shown) == 3


def test_a_job_made_of_a_plan_keeps_what_that_was_asked_unless_told_otherwise(plan):
    job = hoverlink.Job(survey=plan, seed=5)
    assert (job.homes, job.seed) == (JOB.homes, 5)
    assert pickle.loads(pickle.dumps(job)).homes == JOB.homes
    assert job.but(homes=None).but(seed=6).homes == hoverlink.Job(survey=plan, homes=()).homes == ()


def test_a_way_to_read_a_survey_that_is_already_read_is_warned_of():
    survey = hoverlink.read_survey(USERS)
    assert "option-unused" in codes(hoverlink.plan(survey, heights="sea").warnings)
    assert "option-unused" not in codes(hoverlink.plan(USERS, heights="ground").warnings)


def test_plot_refuses_what_is_no_axes(plan):
    with pytest.raises(hoverlink.InputError, match="savefig"):
        plan.plot("plan.png")


@pytest.mark.parametrize("version", [2, 3])
def test_missions_lists_every_flight_as_it_did(version):
    older = hoverlink.load_plan(Path(__file__).parents[1] / f"format_{version}")
    assert [each.flight for each in older.missions] == [sortie.flight for sortie in older.rota]
