import itertools
import shutil
from pathlib import Path

import pytest

from hoverlink.folder import replacing, require_replaceable
from planner.errors import InputError


def write(folder, uavs, mark, more=()):
    with replacing(folder) as new:
        (new / "missions").mkdir()
        for name in ["users.csv", "report.html", *more, *(f"missions/uav-{n + 1:03}.plan" for n in range(uavs))]:
            (new / name).write_text(mark)
        (new / "plan.json").write_text(f'{{"generator": "hoverlink", "mark": "{mark}"}}')


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}


def test_a_new_plan_leaves_no_old_mission_and_keeps_other_files(tmp_path):
    write(tmp_path, 3, "old")
    for name in ("notes.txt", "missions/mine.plan"):
        (tmp_path / name).write_text("mine")
    write(tmp_path, 1, "new")
    found = contents(tmp_path)
    assert {name for name in found if "missions/" in name} == {"missions/uav-001.plan", "missions/mine.plan"}
    assert found["notes.txt"] == found["missions/mine.plan"] == "mine"
    assert not any("old" in text for text in found.values())


@pytest.mark.parametrize("name", ["crew.csv", "sorties.csv"])
def test_a_rotas_sheet_goes_with_its_plan_unless_the_user_changed_it(tmp_path, name):
    write(tmp_path, 1, "old", [name])
    write(tmp_path, 1, "new")
    assert not (tmp_path / name).exists()
    write(tmp_path, 1, "old", [name])
    (tmp_path / name).write_text("my ticks")
    with pytest.raises(InputError, match=f"{name} may not be as Hoverlink wrote it"):
        write(tmp_path, 1, "new")


@pytest.mark.parametrize("name", ["plan.json", "users.csv", "report.html", "missions/uav-001.waypoints", "missions"])
def test_a_file_of_the_users_with_one_of_our_names_stops_the_plan(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=Path(name).name):
        write(tmp_path, 1, "new")
    assert contents(tmp_path) == {name: "mine"}


@pytest.mark.parametrize("digests_lost", [False, True])
def test_an_export_that_the_user_changed_is_not_overwritten(tmp_path, digests_lost):
    write(tmp_path, 1, "old")
    (tmp_path / "users.csv").write_text("my notes")
    if digests_lost:
        (tmp_path / ".hoverlink.json").unlink()
    with pytest.raises(InputError, match=r"users\.csv may not be as Hoverlink wrote it"):
        write(tmp_path, 1, "new")


@pytest.mark.parametrize("name", ["users.csv", "missions/uav-001.plan"])
def test_an_input_is_not_overwritten(tmp_path, name):
    write(tmp_path, 1, "old")
    with pytest.raises(InputError, match="is an input"):
        require_replaceable(tmp_path, [tmp_path / name])


def test_a_failure_while_writing_leaves_no_new_folder(tmp_path):
    with pytest.raises(InputError, match="No space left"), replacing(tmp_path / "plan"):
        raise OSError(28, "No space left on device")
    assert not list(tmp_path.iterdir())


def test_a_failure_or_a_kill_at_any_step_of_the_swap_gives_the_old_plan_back(tmp_path, monkeypatch):
    folder, rename = tmp_path / "plan", Path.rename
    write(folder, 3, "old")
    before = contents(folder)
    for fatal in itertools.count():
        calls, killed = itertools.count(), tmp_path / f"killed-{fatal}"

        def failing(path, target, fatal=fatal, calls=calls, killed=killed):
            if next(calls) == fatal:
                shutil.copytree(folder, killed)
                raise KeyboardInterrupt
            return rename(path, target)

        monkeypatch.setattr(Path, "rename", failing)
        try:
            write(folder, 2, "new")
            break
        except KeyboardInterrupt:
            assert contents(folder) == before
            assert (killed / "plan.json").exists() == (fatal == 0)
            require_replaceable(killed)
            assert contents(killed) == before
    assert fatal == 13


@pytest.mark.parametrize("fatal", range(6))
def test_a_failure_at_any_step_of_a_new_report_gives_the_old_one_back(tmp_path, monkeypatch, fatal):
    write(tmp_path, 1, "old")
    before, calls, rename = contents(tmp_path), itertools.count(), Path.rename

    def failing(path, target):
        if next(calls) == fatal:
            raise OSError(5, "Input/output error")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(InputError), replacing(tmp_path) as new:
        for name in ("users.csv", "report.html"):
            (new / name).write_text("new")
    assert contents(tmp_path) == before
