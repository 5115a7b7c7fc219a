"""The job's files with some changes that are not yet on disk. TOML keeps its comments and its layout."""

import dataclasses
import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from hoverlink.app.job.confinement import JobFolder, parts_of
from hoverlink.jobs.job import Job
from hoverlink.jobs.job_file import from_folder, job_keywords
from planner.errors import InputError
from planner.files.text import decode, read_bytes
from planner.plan_file import FILE_NAME
from planner.settings import MAX_FILE_BYTES

PATH_KEYS = tuple(key.name for key in dataclasses.fields(Job) if key.metadata["is_path"])
SINGLE_KEYS = ("survey", "settings", "stations")
"""Those that name one file, where the others name a list."""
_NEW_JOB = "# What to plan. `hoverlink map` edits this file, and `hoverlink plan` reads it.\n"
_HASHED_BYTES = 5_000_000

Contents = dict[Path, bytes | None]
"""None stands for a file that is not there."""


class Draft:
    def __init__(self, folder: JobFolder) -> None:
        self.folder = folder
        self.before: Contents = {}
        self.after: Contents = {}

    def read(self, path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes | None:
        if path not in self.before:
            is_there = os.path.lexists(self.folder.readable(path))
            self.before[path] = read_bytes(path, max_bytes=max_bytes) if is_there else None
        return self.after.get(path, self.before[path])

    def write(self, path: Path, data: bytes | None) -> None:
        self.read(path)
        self.after[path] = data

    def new_path(self, name: str) -> Path:
        return self.folder.unused(name, self.after)

    def text(self, path: Path) -> str:
        if (data := self.read(path)) is None:
            raise InputError(f"{path} does not exist; put it back, or take it out of the job")
        return decode(data, path)

    def write_toml(self, path: Path, document: tomlkit.TOMLDocument) -> None:
        # After dotted keys, the library may write a new table where it swallows the keys that follow.
        if job_keywords(document.as_string(), path) != document.unwrap():
            raise InputError(f"{path} is laid out in a way that this edit would spoil; make it in a text editor")
        line_end = "\r\n" if b"\r\n" in (self.read(path) or b"") else "\n"
        self.write(path, document.as_string().replace("\n", line_end).encode())

    @cached_property
    def _job_text(self) -> str:
        if (data := self.read(self.folder.job_file)) is not None:
            return decode(data, self.folder.job_file)
        # A plan folder stands for its own job. New plans go in a folder inside it, so that it stays as it is.
        return _NEW_JOB + ('survey = "."\n' if (self.folder.root / FILE_NAME).exists() else "")

    @cached_property
    def job(self) -> tomlkit.TOMLDocument:
        """Change it in place, and then call `finish`."""
        job_keywords(self._job_text, self.folder.job_file)  # refuses it in the words of the command line
        return parsed(self._job_text, self.folder.job_file)

    def finish(self) -> Contents:
        """The files that differ from those on disk."""
        if self.job.as_string() != self._job_text:
            self.write_toml(self.folder.job_file, self.job)
        return {path: data for path, data in self.after.items() if data != self.before[path]}

    def value(self, key: str) -> Any:
        return self.job.item(key).unwrap() if key in self.job else None

    def paths(self, key: str) -> list[Path]:
        """The files that a key names, which may not yet be known to be readable."""
        if (value := self.value(key)) is None:
            return []
        named = from_folder(self.folder.root, key, value)
        paths = [] if isinstance(named, dict) else named if isinstance(named, list) else [named]
        if not all(isinstance(path, Path) for path in paths):
            raise InputError(f"{key} holds a list in a list; write the files' names in one")
        return paths

    def named(self) -> Iterator[tuple[str, Path]]:
        return ((key, path) for key in PATH_KEYS for path in self.paths(key))

    def attach(self, key: str, path: Path) -> None:
        name = self.folder.name_of(path)
        if key in SINGLE_KEYS:
            self.job[key] = name
        elif path not in self.paths(key):
            self._list(key).append(name)

    def detach(self, key: str, path: Path) -> None:
        if path not in (paths := self.paths(key)):
            raise InputError(f"the job's {key} do not include {self.folder.name_of(path)}")
        if len(paths) == 1:
            del self.job[key]
        else:
            del self._list(key)[paths.index(path)]

    def _list(self, key: str) -> Any:
        if not isinstance(value := self.value(key), list):
            self.job[key] = [] if value is None else [value]
        return self.job[key]

    def keywords(self) -> dict[str, Any]:
        """For `Job`, with every path known to be readable. They start from the job's folder, where workers stand."""
        for _, path in self.named():
            self.folder.readable(path)
        values = self.job.unwrap()
        return values | {key: from_folder(Path(), key, values[key]) for key in PATH_KEYS if key in values}

    def revision(self) -> str:
        """It goes by what the files hold, so an undo brings back the revision that was."""
        marks: list[object] = []
        with suppress(InputError):  # a job that cannot be read still has a revision, which changes as it is mended
            marks.append(self._job_text)
            for _, path in self.named():
                with suppress(InputError):
                    marks.append(fingerprint(self.folder.readable(path)))
        return hashlib.sha256(ascii(marks).encode()).hexdigest()[:16]


def fingerprint(path: Path) -> list[object]:
    """It changes with a file or its companions. A large one goes by its size and time."""
    marks: list[object] = []
    for part in [path / FILE_NAME] if path.is_dir() else parts_of(path):
        with suppress(OSError):
            status = part.stat()
            is_small = status.st_size <= _HASHED_BYTES
            marks.append(
                hashlib.sha256(part.read_bytes()).digest() if is_small else (status.st_size, status.st_mtime_ns)
            )
    return marks


def save(folder: JobFolder, files: Mapping[Path, bytes | None]) -> None:
    """In such an order that, whenever it is cut off, the job names only files that are there and whole."""
    for path in files:
        folder.writable(path)
    for path in sorted(
        files, key=lambda path: (files[path] is None, (path == folder.job_file) != (files[path] is None))
    ):
        if (data := files[path]) is None:
            folder.writable(path).unlink(missing_ok=True)
        else:
            with folder.writing(path) as file:
                file.write(data)


def parsed(text: str, path: Path) -> tomlkit.TOMLDocument:
    try:
        return tomlkit.parse(text.replace("\N{NO-BREAK SPACE}", " "))
    except (TOMLKitError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not TOML: {error}; mend it in a text editor") from None
