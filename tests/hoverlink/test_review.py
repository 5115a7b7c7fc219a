"""`hoverlink review`, and the data of its replay."""

import json

import pytest

from benchmarks.log_files import write_dataflash
from hoverlink import InputError, review
from hoverlink.report.replay import replay_of
from tests.flight_judge.logged.flights import hovering, made
from tests.sitl.scenes import pair_plan, write_folder

PLAN = pair_plan()


def write_day(folder, late_s):
    """A plan, and a memory card for each aircraft."""
    write_folder(folder / "plan")
    for number in (1, 2):
        (card := folder / f"logs/{number}/APM/LOGS").mkdir(parents=True)
        write_dataflash(card / "00000001.BIN", [made(PLAN, number, late_s=late_s * (number == 2))])
        (card / "._00000001.BIN").write_bytes(b"\0\5\26\7")


@pytest.mark.parametrize(("late_s", "status"), [(0, 0), (25, 1)])
def test_the_command_gives_the_figures_of_the_api_and_a_page(run, tmp_path, late_s, status):
    write_day(tmp_path, late_s)
    ended, out, _ = run("review logs --plan plan --json")
    assert (ended, json.loads(out)) == (status, json.loads(json.dumps(review("logs", "plan").summary())))
    assert len(json.loads(out)["logs"]) == 2 and (tmp_path / "plan/review.html").is_file()
    ended, out, _ = run("review logs logs/1/APM/LOGS/00000001.BIN --plan plan")
    assert (ended, out.split(":")[0]) == (status, "FAILED" if late_s else "PASSED")


def test_with_no_plan_nothing_is_passed_and_no_other_file_is_replaced(run, tmp_path):
    write_dataflash(tmp_path / "a.bin", [hovering()])
    (tmp_path / "review.html").write_text("mine")
    status, out, _ = run("review a.bin --json")
    assert (status, "passed" in json.loads(out), len(json.loads(out)["logs"][0]["hovers"])) == (0, False, 1)
    assert (run("review a.bin -o review.html")[0], run("review a.bin -o a.bin")[0]) == (2, 2)
    assert (tmp_path / "review.html").read_text() == "mine"
    assert [run("review a.bin -o page.html")[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("words", ["gone.bin", "plan", "plan/plan.json", "a.bin --plan gone", "a.bin --tiles gone"])
def test_bad_input_is_refused_in_a_line(run, tmp_path, words):
    write_folder(tmp_path / "plan")
    write_dataflash(tmp_path / "a.bin", [hovering(seconds=1)])
    status, out, err = run(f"review {words}")
    assert (status, out, len([line for line in err.splitlines() if not line.startswith("[")])) == (2, "", 1)


@pytest.mark.parametrize("logs", [[], None, [3], b"a.bin", "a\0"])
def test_the_api_refuses_what_is_no_path(logs):
    with pytest.raises(InputError):
        review(logs)


def test_the_replay_has_the_true_times_and_every_gap(tmp_path):
    write_day(tmp_path, 25)
    result = review(tmp_path / "logs", tmp_path / "plan")
    replay, (gap,) = json.loads(json.dumps(replay_of(result), allow_nan=False)), result.verdict.gaps
    assert [track["points"][0][0] for track in replay["tracks"]] == pytest.approx([-8, 23], abs=0.5)
    served = dict(replay["charts"][0]["lines"][0]["points"])
    assert (served[gap.from_s], served[gap.until_s], replay["gaps"]) == (
        3,
        5,
        [[gap.from_s, gap.until_s, ["u4", "u5"]]],
    )
