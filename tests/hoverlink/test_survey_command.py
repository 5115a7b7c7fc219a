import json
import os
import subprocess
import sys

import pytest

from hoverlink.cli.job_options import keywords_of
from planner.errors import InputError


def survey(tmp_path, text, *options):
    (tmp_path / "my users.csv").write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "hoverlink", "survey", "my users.csv", *options]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8", check=False)


def test_the_result_is_canonical_utf8_and_the_rest_goes_to_standard_error(tmp_path):
    run = survey(tmp_path, "Nombre;Longitud;Latitud;Cota\n=東;-3,7;40,4;650\n\x1b[2J;-3,7;40,4;\n", "--heights", "sea")
    assert run.stdout.splitlines() == [
        "id,lat,lon,height_m,view_azimuth_deg,view_elevation_deg,view_half_angle_deg,weight,height_datum",
        "'=東,40.4,-3.7,650,0,90,90,1,sea",
        r"\x1b[2J,40.4,-3.7,,0,90,90,1,sea",
    ]
    assert 'heights from "Cota", above sea level' in run.stderr
    assert run.stderr.rstrip().endswith("-o plan --heights sea")


def test_json_and_bad_rows(tmp_path):
    text = "-3.7019,40.4171\n-3.7019,x\n-3.7025,40.4182\n"
    refused = survey(tmp_path, text, "--home", "40.4,-3.7")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "line 2" in refused.stderr
    run = survey(tmp_path, text, "--column", "lat=2", "--column", "lon=1", "--skip-bad-rows", "--json")
    assert [user["lat"] for user in json.loads(run.stdout)["users"]] == [40.4171, 40.4182]
    assert {finding["severity"] for finding in json.loads(run.stdout)["findings"]} == {"warning"}


@pytest.mark.parametrize("home", ["40.4", "a,b", "nan,1", "144.9,-37.8", "40,4,-3,7", "40.4,-3.7,1e6"])
def test_bad_homes_are_refused(home):
    with pytest.raises(InputError, match="--home"):
        keywords_of({"homes": [home]})


@pytest.mark.parametrize("options", [["lat"], ["=Y"], ["lat=1", "lat=2"]])
def test_bad_columns_are_refused(options):
    with pytest.raises(InputError, match="--column"):
        keywords_of({"columns": options})
