import csv
import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import hoverlink
from hoverlink.cli.flags import as_flag
from planner.wording import spelling

SURVEY = "id,lat,lon,view_elevation_deg,view_half_angle_deg\na,46.5,6.6,,\nb,46.5001,6.6,,\nc,46.502,6.6,,\n"
PLAN = "plan users.csv -o plan"


@pytest.fixture(autouse=True)
def survey(tmp_path):
    (tmp_path / "users.csv").write_text(SURVEY)


def found(out, severity="fault"):
    return {finding["code"] for finding in json.loads(out)["findings"] if finding["severity"] == severity}


def edit_item(path, command, field, change):
    rows = [line.split("\t") for line in Path(path).read_text().splitlines()]
    row = next(row for row in rows[1:] if row[3] == str(command))
    row[field] = str(change(float(row[field])))
    Path(path).write_text("".join("\t".join(row) + "\n" for row in rows))


def test_init_plan_and_check_each_end_with_the_next_command(run):
    words = "init 'my demo'"
    for expected in ("plan", "check", "fly"):
        status, out, _ = run(words)
        words = out.splitlines()[-1].removeprefix("Next: hoverlink ")
        assert (status, words.split()[0]) == (0, expected)


def test_init_keeps_a_survey_that_is_already_there(run):
    Path("survey.csv").write_text("mine")
    status, _, err = run("init .")
    assert (status, Path("survey.csv").read_text(), Path("settings.toml").exists()) == (2, "mine", False)
    assert "already exists" in err


def test_the_folder_and_the_json_are_as_the_interface_says(run):
    status, out, err = run(f"{PLAN} --json --home 46.4995,6.6,372")
    printed, stored = json.loads(out), json.loads(Path("plan/plan.json").read_text())
    assert (status, printed["users_covered"], printed["lower_bound"]) == (0, 3, 2)
    assert '"lat" and "lon"' in err
    assert stored["format_version"] >= 1 and stored["home"] == {"lat": 46.4995, "lon": 6.6, "alt_m": 372}
    assert [uav["users"] for uav in stored["uavs"]] == [["a", "b"], ["c"]]
    assert all(382 <= uav["alt_m"] <= 492 for uav in stored["uavs"])
    assert {path.name for path in Path("plan").rglob("[!.]*.*")} == {
        *("plan.json", "report.html", "plan.kml", "plan.geojson", "users.csv", "uavs.csv", "sorties.csv", "crew.csv"),
        *(f"uav-00{n}.{kind}" for n in (1, 2) for kind in ("waypoints", "plan", "fence.waypoints", "param", "params")),
    }


def test_an_uncovered_user_is_a_result_unless_all_are_required(run):
    Path("users.csv").write_text(SURVEY + "\x1b[2Jd,46.5,6.601,-80,20\n")
    status, out, _ = run(PLAN)
    assert status == 0 and "points at the ground" in out and "\x1b" not in out
    assert run(f"{PLAN} --require-all")[0] == 1


def test_a_survey_with_nobody_to_cover_gives_an_empty_plan(run):
    Path("users.csv").write_text("lat,lon,view_elevation_deg,view_half_angle_deg\n46.5,6.6,-80,20\n")
    for method in ("best", "paper", "nadir", "exact"):
        status, out, _ = run(f"{PLAN} --method {method} --json")
        assert (status, json.loads(out)["uavs"], len(json.loads(out)["uncovered"])) == (0, [], 1)
    assert run(PLAN)[0] == 0
    assert run("check plan")[0] == 0


def test_a_flight_beyond_the_battery_fails_plan_and_check(run):
    Path("s.toml").write_text("[vehicle]\nendurance_min = 5\n")
    status, out, _ = run(f"{PLAN} --settings s.toml")
    assert status == 1 and "NOT FIT TO FLY" in out and "endurance_min" in out
    assert run("check plan")[0] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--max-uavs 0", "--max-uavs"),
        ("--time-limit nan", "--time-limit"),
        ("--seed -1", "--seed"),
        ("--grid-step 5", "uses no grid"),
        ("--method exact --grid-step 2e6", "0.5 to 1000"),
        ("--home 46.5", "--home"),
        ("--settings none.toml", "none.toml"),
        ("--terrain users.csv", "users.csv"),
        ("--method fast", "fast"),
    ],
)
def test_bad_input_exits_2_and_keeps_the_old_plan(run, options, message):
    run(PLAN)
    before = Path("plan/plan.json").read_bytes()
    status, out, err = run(f"{PLAN} {options}")
    assert (status, out, Path("plan/plan.json").read_bytes()) == (2, "", before)
    assert message in err


def test_a_moved_folder_checks_without_its_survey(run):
    run(PLAN)
    Path("users.csv").unlink()
    shutil.move("plan", "elsewhere")
    status, out, _ = run("check elsewhere --json")
    assert (status, json.loads(out)["users_covered"]) == (0, 3)


@pytest.mark.parametrize(
    ("command", "field", "change", "fault"),
    [
        (115, 4, lambda heading: (heading + 180) % 360, "outside-beam"),
        (1000, 4, lambda pitch: pitch + 40, "outside-beam"),
        (19, 4, lambda seconds: seconds / 2, "station-empty"),
        (19, 10, lambda height: height + 150, "out-of-range"),
    ],
)
def test_check_judges_a_mission_as_it_was_edited(run, command, field, change, fault):
    Path("s.toml").write_text("[vehicle]\npitch_min_deg = -50\n")
    run(f"{PLAN} --settings s.toml")
    edit_item("plan/missions/uav-001.waypoints", command, field, change)
    status, out, _ = run("check plan --json")
    assert status == 1 and fault in found(out)


def test_check_fails_for_a_missing_mission_and_refuses_a_folder_with_no_plan(run):
    run(PLAN)
    for path in Path("plan/missions").glob("uav-002.*"):
        path.unlink()
    status, out, _ = run("check plan --json")
    assert (status, json.loads(out)["users_covered"]) == (1, 2) and "missing-file" in found(out)
    assert run("check .")[0] == 2


def test_help_imports_nothing_heavy():
    code = "import sys, hoverlink.cli; print({'numpy', 'numba', 'pymavlink', 'pyproj'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_version_is_the_packages(run):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert run("--version")[:2] == (0, f"hoverlink {project['version']}\n")


def test_plan_warns_of_settings_beside_the_survey_that_it_did_not_use(run):
    def warns(options=""):
        return "settings-unused" in found(run(f"{PLAN} --json {options}")[1], "warning")

    assert not warns()
    for name in ("settings.toml", "other.toml"):
        Path(name).write_text("[vehicle]\nendurance_min = 29\n")
    assert [warns(), warns("--settings other.toml"), warns("--settings ./settings.toml")] == [True, True, False]


def test_an_option_replaces_a_jobs_value_even_with_the_default(run):
    Path("jobs").mkdir()
    Path("jobs/a.toml").write_text('survey = "../users.csv"\nmax_uavs = 1\nseed = 4\nmethod = "nadir"\n')
    for options, expected in (("", (1, 4, "nadir")), ("--max-uavs 2 --seed 0 --method best", (2, 0, "best"))):
        made = json.loads(run(f"plan jobs/a.toml -o plan --json {options}")[1])
        assert (made["aircraft"], made["seed"], made["method"]) == expected


def test_a_bad_value_is_named_as_it_was_given(run):
    Path("job.toml").write_text('survey = "users.csv"\nmax_uavs = 0\n')
    assert run("plan job.toml -o plan")[2].startswith("error: job.toml: max_uavs ")
    assert run(f"{PLAN} --max-uavs 0")[2].startswith("error: --max-uavs ")


def test_a_folder_is_planned_again_without_its_survey(run):
    first = json.loads(run(f"{PLAN} --json --home 46.4995,6.6,372 --seed 3")[1])
    Path("users.csv").unlink()
    assert json.loads(run("plan plan -o same --json")[1])["plan_id"] == first["plan_id"]
    smaller = json.loads(run("plan plan -o smaller --json --max-uavs 1")[1])
    assert (smaller["users_covered"], smaller["home"], smaller["seed"]) == (2, first["home"], 3)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_report_writes_the_same_exports_for_missions_that_nobody_edited(run):
    run(f"{PLAN} --home 46.4995,6.6,372.123")
    before = contents("plan")
    for name in ("report.html", "users.csv"):
        Path("plan", name).unlink()
    assert run("report plan")[0] == 0
    assert contents("plan") | {Path("plan/report.html"): b""} == before | {Path("plan/report.html"): b""}
    assert 'id="fit"' in Path("plan/report.html").read_text(encoding="utf-8")


def test_report_shows_an_edited_mission_with_its_faults_and_leaves_it_as_it_is(run):
    run(PLAN)
    edit_item("plan/missions/uav-001.waypoints", 19, 10, lambda height: height + 150)
    missions, stored = contents("plan/missions"), Path("plan/plan.json").read_bytes()
    status, out, _ = run("report plan --json")
    assert status == 1 and found(out) == found(run("check plan --json")[1])
    assert 'id="faults"' in Path("plan/report.html").read_text(encoding="utf-8")
    with Path("plan/uavs.csv").open(encoding="utf-8-sig") as file:
        alt_m = float(next(csv.DictReader(file))["alt_m"])
    assert alt_m == pytest.approx(json.loads(stored)["uavs"][0]["alt_m"] + 150, abs=0.02)
    assert (contents("plan/missions"), Path("plan/plan.json").read_bytes()) == (missions, stored)


def test_an_edit_that_costs_the_airspace_leaves_the_cards_with_the_failsafes_of_the_files(run):
    run("plan users.csv -o plan")
    parameters = Path("plan/missions/uav-001.param")
    parameters.write_text(parameters.read_text().replace("SRTL_ACCURACY,2", "SRTL_ACCURACY,10"))
    assert not json.loads(run("report plan --json")[1])["own_airspace"]
    page = Path("plan/report.html").read_text(encoding="utf-8")
    assert 'data-airspace="shared"' in page and 'data-failsafe="returns"' in page


def test_report_is_written_for_a_plan_that_has_lost_a_mission(run):
    run(PLAN)
    for path in Path("plan/missions").glob("uav-002.*"):
        path.unlink()
    assert run("report plan")[0] == 1
    assert 'id="faults"' in Path("plan/report.html").read_text(encoding="utf-8")


def test_a_report_that_cannot_be_written_changes_nothing(run, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    run(PLAN)
    edit_item("plan/missions/uav-001.waypoints", 19, 10, lambda height: height + 1)
    before = contents("plan")
    monkeypatch.setattr("hoverlink.report.write_report", full)
    assert (run("report plan")[0], contents("plan")) == (2, before)


@pytest.mark.parametrize("name", ["planner", "sitl"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("")
    for words, status in ((["-m", "hoverlink", "--help"], 2), (["-c", "import hoverlink"], 1)):
        done = subprocess.run([sys.executable, *words], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == status and f"{name}.py" in done.stderr.splitlines()[-1]


def test_an_error_of_several_lines_is_printed_as_it_is(run):
    Path("users.csv").write_text(SURVEY + "d,46.5,,,\n")
    with pytest.raises(hoverlink.InputError) as raised, spelling(as_flag):
        hoverlink.read_survey("users.csv")
    assert "\n" in str(raised.value)
    assert run("survey users.csv") == (2, "", f"error: {raised.value}\n")


def test_cards_written_after_an_edit_keep_the_id_that_upload_prints(run):
    run(PLAN)
    edit_item("plan/missions/uav-001.waypoints", 115, 4, lambda heading: heading + 1)
    run("report plan")
    plan_id = hoverlink.load_plan("plan").id
    assert all(plan_id in Path("plan", name).read_text("utf-8") for name in ("report.html", "uavs.csv", "crew.csv"))


def test_a_new_home_moves_a_folders_fleet_off_the_pads_that_it_was_given(run):
    run(f"{PLAN} --pad 46.4995,6.6")
    assert run("plan plan -o moved --home 46.503,6.6")[0] == 0
    assert [each.pad.lat for each in hoverlink.load_plan("moved").fleet] == pytest.approx([46.503] * 2, abs=3e-4)


def test_the_example_job_plans_with_its_home_after_notepad_has_renamed_it(run):
    run("init demo")
    Path("demo/job.toml.txt").write_text(Path("demo/job.toml").read_text().replace("# homes", "homes"))
    status, out, _ = run("plan demo/job.toml.txt -o plan --json")
    assert (status, json.loads(out)["uncovered"]) == (0, [])
    status, _, err = run("survey demo/job.toml")
    assert status == 2 and "is a job" in err
