import inspect
import math
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
import shapely

import hoverlink
from hoverlink import InputError, Job
from hoverlink.cli.job_options import OPTIONS


def test_a_job_has_the_keywords_of_plan_and_the_options_of_its_command():
    keys = {key.name for key in fields(Job)}
    of_the_call = {"output", "progress", "on_plan", "cancel", "tiles"}
    assert keys == set(inspect.signature(hoverlink.plan).parameters) - of_the_call == {"survey", *OPTIONS}


def test_numpy_values_make_the_same_job_as_pythons():
    ours = Job(survey="a.csv", max_uavs=np.int64(3), effort=np.float32(2), homes=np.array([[46.5, 6.5]]))
    assert ours == Job(survey=Path("a.csv"), max_uavs=3, effort=2, homes=[(46.5, 6.5, None)])
    assert type(ours.max_uavs) is int


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("max_uavs", 2.5),
        ("max_uavs", True),
        ("max_uavs", "3"),
        ("seed", math.nan),
        ("effort", [1]),
        ("homes", (46.5, 6.6)),
        ("homes", [(90.1, 6.6)]),
        ("pads", "46.5,6.6"),
        ("gateways", [(46.5, math.nan)]),
        ("settings", hoverlink.Radio()),
        ("zones", 7),
        ("heights", "roof"),
        ("columns", ["lat"]),
        ("skip_bad_rows", "no"),
        ("max_uav", 3),
    ],
)
def test_a_bad_value_is_refused_by_its_keyword(key, value):
    with pytest.raises(InputError, match=key):
        hoverlink.plan("a.csv", **{key: value})


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('survey = "a.csv"\nhome = [[1, 2]]', "homes"),
        ('survey = "a.csv"\n[radio]\npower_w = 1', "settings"),
        ('survey = ["a.csv"]', "survey"),
        ('survey = "a.csv"\nzones = [1]', "zones"),
        ("survey = a.csv", "line 1"),
        ("seed = 1", "survey"),
        ('survey = "a.csv"\npower_w = 1', r"\[radio\]"),
        (r'survey = "data\users.csv"', "backslash"),
        (r'survey = "data\new.csv"', "backslash"),
    ],
)
def test_a_bad_job_file_is_refused_by_its_name_and_key(tmp_path, text, named):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(InputError, match=rf"job\.toml.*{named}"):
        Job.read(tmp_path / "job.toml")


def test_a_job_that_is_written_reads_back_from_wherever_its_folder_moves(tmp_path):
    def job_in(folder):
        return Job(
            survey=folder / 'é "x".csv',
            zones=[folder / "site" / "a.kml"],
            settings={"radio": {"power_w": 2}},
            homes=[(46.5, 6.6, 372)],
            columns={"lat": "GPS y"},
            skip_bad_rows=True,
        )

    (tmp_path / "a").mkdir()
    job_in(tmp_path / "a").write(tmp_path / "a" / "job.toml")
    moved = (tmp_path / "a").rename(tmp_path / "b")
    assert Job.read(moved / "job.toml") == job_in(moved)


def test_a_job_with_a_shape_in_memory_is_not_written_without_it(tmp_path):
    with pytest.raises(InputError, match="keep_out"):
        Job(survey="a.csv", keep_out=shapely.box(6.6, 46.5, 6.601, 46.501)).write(tmp_path / "job.toml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("job", ["check", "fly", "init", "load_plan"])
@pytest.mark.parametrize("folder", [{}, np.ones(2), "a\0b"])
def test_what_is_no_folder_is_refused(job, folder):
    with pytest.raises(InputError, match="path of a folder"):
        getattr(hoverlink, job)(folder)


@pytest.mark.parametrize("call", [hoverlink.read_settings, Job.read, Job(survey="a.csv").write])
@pytest.mark.parametrize("path", [{}, None, "a\0b"])
def test_what_is_no_file_is_refused(call, path):
    with pytest.raises(InputError, match="path of a file"):
        call(path)


def test_paths_may_have_backslashes_or_start_from_the_home_folder(tmp_path):
    (tmp_path / "job.toml").write_text("survey = 'data\\new.csv'\nsettings = '~/radio.toml'")
    assert Job.read(tmp_path / "job.toml") == Job(survey=tmp_path / "data/new.csv", settings=Path.home() / "radio.toml")
