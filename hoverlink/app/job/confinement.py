"""The job's folder: the only place that the map writes, and nearly the only one that it reads."""

import glob
import itertools
import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from hoverlink.jobs.job_file import is_job_file
from hoverlink.jobs.starting import JOB_NAME
from planner.errors import InputError
from planner.plan_file import FILE_NAME

DEFAULT_FOLDER = "hoverlink-job"
_UNSAFE_IN_A_NAME = re.compile(r'[\x00-\x1f\x7f<>:"|?*\ud800-\udfff]|^[. ]|[. ]$')
_LONGEST_NAME_BYTES = 200


class JobFolder:
    def __init__(self, source: Path | None) -> None:
        """`source` is a job file, or a folder that may hold a job or a plan. The first edit makes a missing one."""
        source = source or Path("." if os.path.lexists(JOB_NAME) else DEFAULT_FOLDER)
        is_file = is_job_file(source) and not source.is_dir()
        if not (is_file or source.is_dir()) and (source.exists() or source.suffix[1:].isalpha()):
            raise InputError(f"{source} is no job file (.toml) or folder; open the map without it, and drop it there")
        if is_file and not source.is_file():
            raise InputError(f"{source} does not exist; check the name, or give a new folder to start a job in")
        self.root = _real(source.parent if is_file else source)
        self.job_file = self.root / (source.name if is_file else JOB_NAME)
        self._named = {_real(self.job_file)}

    def allow(self, paths: Iterable[Path]) -> None:
        """The files that the job names at the start may lie anywhere."""
        self._named |= {_real(part) for path in paths for part in parts_of(path)}

    def holds(self, path: Path) -> bool:
        return _real(path).is_relative_to(self.root)

    def readable(self, path: Path) -> Path:
        for part in parts_of(path):
            if not (self.holds(part) or _real(part) in self._named):
                raise InputError(
                    f"{self.name_of(part)} lies outside the job's folder, and the job did not name it when the map "
                    "started; drop the file on the map, or start the map again"
                )
            if part.exists() and not (part.is_file() or part.is_dir()):  # a pipe would never end
                raise InputError(f"{self.name_of(part)} is not an ordinary file; save it as one")
        return path

    def writable(self, path: Path) -> Path:
        """Where a file or a plan folder really lies."""
        for part in parts_of(path) if path.is_dir() else [path]:
            if not self.holds(part):
                raise InputError(f"{self.name_of(part)} leads out of the job's folder; put a copy in place of the link")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{self.name_of(path)} is read-only; allow changes to it, or open a copy of the job")
        return _real(path)

    def name_of(self, path: Path) -> str:
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def unused(self, name: str, taken: Collection[Path] = ()) -> Path:
        """A path with this name, or else with a number added to it."""
        first = self.root / name
        paths = itertools.chain([first], (first.with_stem(f"{first.stem}-{n}") for n in itertools.count(2)))
        return next(path for path in paths if not os.path.lexists(path) and path not in taken)

    @contextmanager
    def writing(self, path: Path) -> Iterator[BinaryIO]:
        """The file is replaced whole, and on the disk, when the block ends well. Otherwise it stays as it was."""
        target = self.writable(path)
        draft = target.with_name(f".hoverlink-{secrets.token_hex(8)}")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                with draft.open("xb") as file:
                    yield file
                    file.flush()
                    os.fsync(file.fileno())
                if target.exists():
                    shutil.copymode(target, draft)
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror or error}; it is as it was") from None

    def store(self, files: Sequence[tuple[str, BinaryIO]]) -> list[Path]:
        """Keep the files of one drop side by side, where none replaces an earlier file or passes for a part of it."""
        names = [_UNSAFE_IN_A_NAME.sub("_", re.split(r"[/\\]", name)[-1]) for name, _ in files]
        if not all(0 < len(name.encode()) <= _LONGEST_NAME_BYTES for name in names):
            raise InputError("a dropped file has no name, or one that is too long; rename it")
        if len({name.casefold() for name in names}) < len(names):
            raise InputError("two dropped files have one name; drop them one after the other")
        first, stems = self.root / "files", set(map(_stem, names))
        folders = itertools.chain([first], (first / str(number) for number in itertools.count(2)))
        folder = next(each for each in folders if not each.is_file() and stems.isdisjoint(_stems_in(each)))
        for name, (_, stream) in zip(names, files, strict=True):
            with self.writing(folder / name) as file:
                shutil.copyfileobj(stream, file)
        return [folder / name for name in names]


def parts_of(path: Path) -> list[Path]:
    """All that a reader may open for one name: a file and its companions, or what a plan folder holds."""
    if (path / FILE_NAME).exists():
        return [
            path,
            *sorted([*path.glob("*.*"), *path.glob("missions"), *path.glob("missions/*")]),
            *path.glob("flight"),
        ]
    companions = (".shx", ".dbf", ".prj", ".cpg", ".aux.xml", "-wal")
    beside = path.parent.glob(f"{glob.escape(path.name.partition('.')[0])}.*") if path.name else ()
    return [path, *sorted(each for each in beside if each.name.lower().endswith(companions))]


def _stem(name: str) -> str:
    return name.partition(".")[0].casefold()


def _stems_in(folder: Path) -> Iterator[str]:
    return (_stem(path.name) for path in folder.glob("*"))


def _real(path: Path) -> Path:
    """Unlike `Path.resolve`, it takes a link that leads to itself."""
    return Path(os.path.realpath(path))
