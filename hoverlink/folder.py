"""Replace a plan folder whole or not at all, one writer at a time, and touch nothing in it that is not Hoverlink's."""

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from planner.errors import InputError

_PLAN = "plan.json"
_EXPORTS = ("plan.kml", "plan.geojson", "users.csv", "uavs.csv", "sorties.csv", "crew.csv")
_DIGESTS = ".hoverlink.json"  # of the exports, whose names a user could well give to files of their own
_TOP_LEVEL = (_PLAN, "report.html", *_EXPORTS, _DIGESTS)
_MISSION = re.compile(r"(uav|sortie)-\d{3,}\.(waypoints|plan|fence\.waypoints|params?)")
_WORK_PREFIX = ".hoverlink-work-"
_JOURNAL = "journal.json"
_LOCK = ".hoverlink.lock"
PATIENCE_S = 30.0
"""How long a command waits for another that is writing."""


def folder_path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError(f"{given!r:.60} is not the path of a folder; give one, such as 'plan'")
    return Path(given)


@contextmanager
def locked(folder: Path, *, create: bool = False) -> Iterator[None]:
    """Be the folder's only writer for a block, which may be nested. The system frees the lock of a killed process."""
    from filelock import FileLock, Timeout  # slow to import, and most readers have no use for it

    existed = os.path.lexists(folder)
    if not folder.is_dir() and (existed or not create):
        yield  # the caller says what is wrong with the path
        return
    lock = FileLock(folder.resolve() / _LOCK, is_singleton=True)
    is_outermost = not lock.is_locked
    with ExitStack() as stack:
        if not existed:
            stack.callback(_remove_if_empty, folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(lock.acquire(timeout=PATIENCE_S))
            if is_outermost:
                stack.callback(_unmark_if_no_plan, folder)
                for work in folder.glob(f"{_WORK_PREFIX}*"):  # with the lock free, its run must have been killed
                    _roll_back(folder, work)
        except Timeout:
            raise InputError(
                f"another Hoverlink command is still writing {folder}; let it end, or choose another folder"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write into {folder}: {error.strerror or error}; use another folder") from None
        yield


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """A block that reads one whole plan, or raises `InputError`. It holds no lock, and works on a read-only folder."""
    if any(folder.glob(f"{_WORK_PREFIX}*")) and os.access(folder, os.W_OK):
        with locked(folder):  # waits for a swap to end, or undoes a killed one
            before = _stamp(folder)
    else:
        before = _stamp(folder)
    try:
        yield
    finally:
        if _stamp(folder) != before:
            raise InputError(f"the plan in {folder} was replaced while it was being read; try again")


def require_replaceable(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise `InputError` unless all the files that a new plan would replace are Hoverlink's, and none is an input."""
    for path in (folder, folder / "missions"):
        if os.path.lexists(path) and not path.is_dir():
            raise InputError(f"{path} is not a folder; choose another folder")
    with locked(folder):
        _require_ours(folder, inputs)


def _require_ours(folder: Path, inputs: Iterable[Path]) -> None:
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
    try:
        with locked(folder, create=True):
            require_replaceable(folder)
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


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _unmark_if_no_plan(folder: Path) -> None:
    """A folder that is not Hoverlink's is left as it was found."""
    if not _holds_our_plan(folder):
        with suppress(OSError):
            (folder / _LOCK).unlink()


def _stamp(folder: Path) -> tuple[int, ...]:
    """It changes with any swap, as plan.json leaves first."""
    try:
        status = (folder / _PLAN).stat()
    except (OSError, ValueError):
        return ()
    return status.st_ino, status.st_mtime_ns, status.st_ctime_ns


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
