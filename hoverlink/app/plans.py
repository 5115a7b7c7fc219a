"""The plan folders in a job's folder, and whether each is still the job's."""

import io
import threading
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from hoverlink.app.job.confinement import JobFolder, parts_of
from hoverlink.app.job.draft import Draft
from hoverlink.folder import reading
from planner.errors import HoverlinkError, InputError
from planner.plan_file import FILE_NAME

_RECORD = ".hoverlink-map.json"


class MissingError(HoverlinkError):
    """What was asked for has not been made."""


class Option(msgspec.Struct):
    """One column of a comparison."""

    name: str
    label: str
    values: dict[str, Any]
    figures: list[dict[str, str]] = []
    error: str | None = None


class _Record(msgspec.Struct):
    revisions: dict[str, str] = {}
    """Of the job that each plan was made from, by the plan's stamp."""
    options: list[Option] = []


class Plans:
    def __init__(self, folder: JobFolder) -> None:
        self._folder, self._record, self._lock = folder, _Record(), threading.Lock()
        self.output = folder.root / "plan"
        with suppress(OSError, InputError, msgspec.DecodeError):  # it holds nothing that cannot be planned again
            self._record = msgspec.json.decode(folder.readable(folder.root / _RECORD).read_bytes(), type=_Record)

    @property
    def current(self) -> Path:
        """The last plan made here, or else the plan folder that the map was opened on."""
        is_opened_plan = stamp_of(self._folder.root) and not stamp_of(self.output)
        return self._folder.root if is_opened_plan else self.output

    @property
    def options(self) -> list[Option]:
        return self._record.options

    def folder_of(self, option: Option) -> Path:
        return self._folder.root / "options" / str(self.options.index(option) + 1)

    def found(self, option_name: str | None = None) -> tuple[Path, str]:
        """A plan that is there to be read, and its stamp."""
        made = [self.folder_of(each) for each in self.options if each.name == option_name and each.figures]
        folder = next(iter(made), None) if option_name else self.current
        if not (folder and (stamp := stamp_of(folder))):
            raise MissingError("there is no plan yet; make one first")
        return self._folder.readable(folder), stamp

    def start_comparison(self, options: list[Option]) -> None:
        self._record.options = options

    def note(self, folder: Path, revision: str) -> None:
        """Remember what a plan was made from."""
        with self._lock:
            stamps = {stamp_of(each) for each in (self.output, *map(self.folder_of, self.options))}
            revisions = self._record.revisions | {stamp_of(folder) or "": revision}
            self._record.revisions = {stamp: each for stamp, each in revisions.items() if stamp in stamps}
            with self._folder.writing(self._folder.root / _RECORD) as file:
                file.write(msgspec.json.encode(self._record))

    def standing(self, folder: Path, revision: str) -> dict[str, Any]:
        """Of a plan that was not made here, only the files' times can tell whether the job has changed since."""
        stamp = stamp_of(folder)
        if stamp in self._record.revisions:
            return {"stamp": stamp, "stale": self._record.revisions[stamp] != revision}
        is_stale = True
        with suppress(InputError, OSError):
            inputs = [self._folder.job_file, *(path for _, path in Draft(self._folder).named())]
            made_ns = (folder / FILE_NAME).stat().st_mtime_ns
            is_stale = any(path.is_file() and path.stat().st_mtime_ns > made_ns for path in inputs)
        return {"stamp": stamp, "stale": is_stale}

    def zipped(self) -> bytes:
        folder, _ = self.found()
        archive = io.BytesIO()
        with reading(folder), zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as file:
            for path in parts_of(folder):
                if path.is_file() and not path.name.startswith(".hoverlink-") and path.suffix != ".lock":
                    file.write(path, Path("plan") / path.relative_to(folder))
        return archive.getvalue()


def stamp_of(folder: Path) -> str | None:
    """It changes when the plan is replaced."""
    try:
        status = (folder / FILE_NAME).stat()
    except OSError:
        return None
    return f"{status.st_mtime_ns:x}-{status.st_size:x}"
