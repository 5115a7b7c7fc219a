"""Writers in processes of their own, which meet in one folder or are killed."""

import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

import hoverlink.folder
from hoverlink.folder import reading, replacing, require_replaceable
from planner.errors import InputError

WRITER = """
import sys
from pathlib import Path
from hoverlink.folder import replacing

rename, steps = Path.rename, iter(range(100))

def pausing(path, target):
    if next(steps) == int(sys.argv[2]):
        print("paused", flush=True)
        input()
    return rename(path, target)

Path.rename = pausing
with replacing(Path(sys.argv[1])) as new:
    (new / "report.html").write_text("first")
    (new / "plan.json").write_text('{"generator": "hoverlink"} first')
"""


def write(folder, mark):
    with replacing(folder) as new:
        (new / "report.html").write_text(mark)
        (new / "plan.json").write_text(f'{{"generator": "hoverlink"}} {mark}')


def marks(folder):
    return [(folder / name).read_text().split()[-1] for name in ("plan.json", "report.html")]


@contextmanager
def paused_writer(folder, step):
    write(folder, "old")
    words = [sys.executable, "-c", WRITER, str(folder), str(step)]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "paused\n"
        yield process


@pytest.mark.parametrize(
    "words", ["plan mistyped.csv -o plan", "plan plan -o other", "report plan", "check plan", "fly plan"]
)
def test_a_command_that_tires_of_waiting_leaves_the_writer_its_whole_plan(run, tmp_path, monkeypatch, words):
    monkeypatch.setattr(hoverlink.folder, "PATIENCE_S", 0.0)
    with paused_writer(tmp_path / "plan", 2) as first:
        status, _, err = run(words)
        first.communicate("\n")
    assert (status, first.returncode, marks(tmp_path / "plan")) == (2, 0, ["first", "first"])
    assert "still writing" in err


def test_a_second_writer_waits_its_turn(tmp_path):
    with paused_writer(tmp_path, 2) as first:
        second = threading.Thread(target=write, args=(tmp_path, "second"))
        second.start()
        second.join(0.2)
        assert second.is_alive()
        first.communicate("\n")
        second.join()
    assert (first.returncode, marks(tmp_path)) == (0, ["second", "second"])


@pytest.mark.parametrize("step", [0, 2, 5])
def test_a_killed_writer_frees_the_lock_and_a_reader_finds_the_old_plan(tmp_path, step):
    with paused_writer(tmp_path, step) as first:
        first.kill()
    with reading(tmp_path):
        assert marks(tmp_path) == ["old", "old"]
    assert not list(tmp_path.glob(".hoverlink-work-*"))


def test_a_reader_is_stopped_if_the_plan_changed_under_it(tmp_path):
    write(tmp_path, "old")
    with pytest.raises(InputError, match="replaced"), reading(tmp_path):
        write(tmp_path, "new")


def test_looking_at_a_folder_leaves_no_mark(tmp_path):
    require_replaceable(tmp_path)
    require_replaceable(tmp_path / "not" / "yet")
    assert not list(tmp_path.iterdir())
