"""Replace a plan folder whole or not at all, and touch nothing in it that is not Hoverlink's."""

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from planner.errors import InputError

_PLAN = "plan.json"
_EXPORTS = ("plan.kml", "plan.geojson", "users.csv", "uavs.csv", "sorties.csv", "crew.csv")
_DIGESTS = ".hoverlink.json"  # of the exports, whose names a user could well give to files of their own
_TOP_LEVEL = (_PLAN, "report.html", *_EXPORTS, _DIGESTS)
_MISSION = re.compile(r"(uav|sortie)-\d{3,}\.(waypoints|plan|fence\.waypoints|params?)")
_WORK_PREFIX = ".hoverlink-work-"
_JOURNAL = "journal.json"


def folder_path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{given!r:.60} is not the path of a folder; give one, such as 'plan'")
    return Path(given)


def require_replaceable(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise `InputError` unless all the files that a new plan would replace are Hoverlink's, and none is an input."""
    for path in (folder, folder / "missions"):
        if os.path.lexists(path) and not path.is_dir():
            raise InputError(f"{path} is not a folder; choose another folder")
    for work in folder.glob(f"{_WORK_PREFIX}*"):  # left by a run that was killed
        _roll_back(folder, work)
    names = _plan_files(folder)
    if names and not _holds_our_plan(folder):
        raise InputError(f"{folder / names[0]} is not from a Hoverlink plan; move it away, or choose another folder")
    digests = _stored_digests(folder)
    read = {path.resolve() for path in inputs}
    for name in names:
        path = folder / name
        if read and path.resolve() in read:
            raise InputError(
                f"{path} is an input, and the plan would overwrite it; copy it elsewhere, or choose another folder"
            )
        if path.is_dir() or (name in _EXPORTS and path.is_file() and _digest(path) != digests.get(name)):
            raise InputError(f"{path} may not be as Hoverlink wrote it; move or delete it, or choose another folder")


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """An empty folder to write a plan into. If the block ends well, its files take the place of the old plan's.

    If it is given no plan.json, only the report and the exports are replaced.
    """
    existed = folder.exists()
    try:
        require_replaceable(folder)
        folder.mkdir(parents=True, exist_ok=True)
        work = Path(tempfile.mkdtemp(prefix=_WORK_PREFIX, dir=folder))
        try:
            (new := work / "new").mkdir()
            yield new
            digests = {name: _digest(new / name) for name in _EXPORTS if (new / name).exists()}
            (new / _DIGESTS).write_text(json.dumps(digests), encoding="utf-8")
            _swap(folder, work)
        finally:
            _roll_back(folder, work)
    except OSError as error:
        raise InputError(f"cannot write into {folder}: {error.strerror or error}; nothing there was changed") from None
    finally:
        if not existed:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if nothing was written


def _swap(folder: Path, work: Path) -> None:
    """plan.json leaves first and arrives last, so that no command can take half a swap for a plan."""
    new, old = _plan_files(work / "new"), _plan_files(folder)
    if _PLAN not in new:
        old = [name for name in old if name in _TOP_LEVEL and name != _PLAN]
    (work / "old" / "missions").mkdir(parents=True)
    if _PLAN in new:
        (folder / "missions").mkdir(exist_ok=True)
    (work / _JOURNAL).write_text(json.dumps(new), encoding="utf-8")
    for name in old:
        (folder / name).rename(work / "old" / name)
    for name in reversed(new):
        (work / "new" / name).rename(folder / name)


def _roll_back(folder: Path, work: Path) -> None:
    """Undo a swap that did not finish, and remove its working folder."""
    coming = []
    with suppress(FileNotFoundError, NotADirectoryError, ValueError):  # nothing moves until the journal is whole
        coming = json.loads((work / _JOURNAL).read_text(encoding="utf-8"))
    if waiting := set(coming).intersection(_plan_files(work / "new")):
        arrived = set(coming) - waiting
        for name in arrived.intersection(_plan_files(folder)):
            (folder / name).rename(work / "new" / name)
        for name in reversed(_plan_files(work / "old")):
            (work / "old" / name).rename(folder / name)
        (work / _JOURNAL).unlink()
    shutil.rmtree(work, ignore_errors=True)


def _plan_files(folder: Path) -> list[str]:
    """The files with names that a plan uses, plan.json first."""
    missions = [f"missions/{path.name}" for path in folder.glob("missions/*-*") if _MISSION.fullmatch(path.name)]
    return [name for name in _TOP_LEVEL if os.path.lexists(folder / name)] + missions


def _holds_our_plan(folder: Path) -> bool:
    try:
        with (folder / _PLAN).open("rb") as file:
            return bool(re.search(rb'"generator":\s*"hoverlink"', file.read(4096))) or (folder / _DIGESTS).exists()
    except OSError:
        return (folder / _DIGESTS).exists()


def _stored_digests(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / _DIGESTS).read_text(encoding="utf-8")))
    except (OSError, TypeError, ValueError):
        return {}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
