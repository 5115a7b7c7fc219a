"""Odd inputs and events, through the command line."""

import json
import sys
from pathlib import Path

import pytest

from hoverlink.jobs import planning
from hoverlink.jobs.uploading import prepare
from planner.errors import InputError

FORGED = "a\nPASSED\x08\x1b[2J\u2028b"
SPELLED = r"a\nPASSED\x08\x1b[2J\u2028b"
OUT_OF_REACH = "plan users.csv -o plan --home 46.8,6.6"


@pytest.fixture(autouse=True)
def survey(tmp_path):
    (tmp_path / "users.csv").write_text(f'id,lat,lon\n"{FORGED}",46.5,6.6\n', encoding="utf-8", newline="")


def warned(out):
    return {finding["code"] for finding in json.loads(out)["findings"] if finding["severity"] == "warning"}


def test_a_plan_that_serves_nobody_is_a_result_for_plan_and_check_and_nothing_to_fly(run):
    assert run(OUT_OF_REACH)[0] == 0
    status, out, _ = run("check plan --json")
    assert (status, json.loads(out)["users_covered"], warned(out)) == (0, 0, {"no-station"})
    assert run("fly plan")[0] == 2
    with pytest.raises(InputError, match="no sortie"):
        prepare(Path("plan"), None, force=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", {"settings-empty"}),
        ("[radio]\n# power_w = 1\n", {"settings-empty"}),
        ("[radio]\npower_w = 0.5\n", set()),
        ("[radio]\ngain_db = 30\nbeamwidth_deg = 120\n", {"impossible-gain"}),
    ],
)
def test_doubtful_settings_are_warned_of(run, text, expected):
    Path("mine.toml").write_text(text)
    _, out, _ = run(f"{OUT_OF_REACH} --settings mine.toml --json")
    assert warned(out) & {"settings-empty", "impossible-gain"} == expected


def test_an_id_stays_text_in_a_summary(run):
    assert SPELLED in run(OUT_OF_REACH)[1]


def test_an_id_stays_text_in_a_survey_that_is_shown_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    _, row = run("survey users.csv")[1].splitlines()
    assert row.startswith(SPELLED)


@pytest.mark.skipif(sys.platform == "win32", reason="no file can have such a name")
@pytest.mark.parametrize("more", ["", "--skip-bad-rows"])
def test_a_files_name_stays_text_above_its_bad_rows_which_keep_their_own_lines(run, more):
    Path(f"{FORGED}.csv").write_text("lat,lon\n46.5,6.6\n46.5,6.6\n46.5,x\n")
    head, row, *_ = run(f"survey '{FORGED}.csv' {more}")[2].splitlines()
    assert SPELLED in head and row.startswith("  ")


def test_ctrl_c_is_one_line(run, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(planning, "plan", interrupted)
    status, _, err = run(OUT_OF_REACH)
    assert (status, len(err.splitlines())) == (130, 1)


def test_a_station_moved_by_hand_gives_all_its_faults_at_once(run):
    Path("users.csv").write_text("id,lat,lon\na,46.5,6.6\nb,46.502,6.6\n")
    assert run("plan users.csv -o plan --home 46.498,6.6")[0] == 0
    far = max(json.loads(Path("plan/plan.json").read_text())["uavs"], key=lambda station: station["lat"])
    mission = Path(f"plan/missions/uav-{far['id']:03}.waypoints")
    mission.write_text(mission.read_text().replace(f"{far['lat']:.7f}", f"{far['lat'] + 0.001:.7f}"))
    status, out, _ = run("check plan --json")
    result = json.loads(out)
    empty = [each["subject"]["ids"] for each in result["findings"] if each["code"] == "station-empty"]
    assert (status, result["users_covered"], empty) == (1, 1, [[1], [2]])
    assert result["bottleneck"].startswith("user b,")
