"""The plan folders in a job's folder, what is known of each, and whether it is still the job's."""

import hashlib
import io
import threading
import zipfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec

from hoverlink.app.job.confinement import JobFolder, parts_of
from hoverlink.app.job.draft import Draft
from hoverlink.app.workers import planning
from hoverlink.app.workers.process import Worker
from hoverlink.folder import reading
from planner.errors import HoverlinkError, InputError
from planner.plan_file import FILE_NAME
from sitl.flight.results import verdict_path

MOST_OPTIONS = 6
_RECORD = ".hoverlink-map.json"


class MissingError(HoverlinkError):
    """What was asked for has not been made."""


class Option(msgspec.Struct):
    """One column of a comparison. It has a stamp once it is planned."""

    name: str
    label: str
    values: dict[str, Any]
    stamp: str | None = None
    error: str | None = None


class _Record(msgspec.Struct):
    revisions: dict[str, str] = {}
    """Of the job that each plan was made from, by the plan's stamp."""
    options: list[Option] = []
    results: dict[str, tuple[str, Any]] = {}
    """Of the last "check" and "flight", each with the stamp of the mission files that it judged."""
    missions: dict[str, str] = {}
    """The stamp of the mission files as they were written, or else first seen, by the plan's stamp."""


class _Flight(msgspec.Struct):
    passed: bool


class Plans:
    def __init__(self, folder: JobFolder, reader: Worker) -> None:
        self._folder, self._reader, self._record, self._lock = folder, reader, _Record(), threading.Lock()
        self._described = lru_cache(MOST_OPTIONS + 2)(self._describe)
        self._flown = "", b""
        self.output = folder.root / "plan"
        with suppress(OSError, InputError, msgspec.DecodeError):  # it holds nothing that cannot be made again
            self._record = msgspec.json.decode(folder.readable(folder.root / _RECORD).read_bytes(), type=_Record)

    @property
    def current(self) -> Path:
        """The last plan made here, or else the plan folder that the map was opened on."""
        is_opened_plan = stamp_of(self._folder.root) and not stamp_of(self.output)
        return self._folder.root if is_opened_plan else self.output

    def folder_of(self, option: Option) -> Path:
        return self._folder.root / "options" / option.name

    def _is_made(self, option: Option) -> bool:
        return option.name.isdecimal() and option.stamp is not None and option.stamp == stamp_of(self.folder_of(option))

    def found(self, option_name: str | None = None) -> tuple[Path, str]:
        """A plan that is there to be read, and its stamp."""
        made = [
            self.folder_of(each) for each in self._record.options if each.name == option_name and self._is_made(each)
        ]
        folder = next(iter(made), None) if option_name else self.current
        if not (folder and (stamp := stamp_of(folder))):
            raise MissingError("there is no plan yet; make one first")
        return self._folder.readable(folder), stamp

    def for_page(self, option_name: str | None) -> bytes:
        folder, stamp = self.found(option_name)
        flown_stamp, flown = self._flown
        return (
            flown if flown_stamp == missions_stamp(folder) else self._reader.call(planning.plan_for_page, folder, stamp)
        )

    def start_comparison(self, options: list[Option]) -> None:
        self._record.options = options

    def note_plan(self, folder: Path, revision: str) -> None:
        stamps = {stamp_of(self.output), *(option.stamp for option in self._record.options)}
        revisions = self._record.revisions | {stamp_of(folder) or "": revision}
        self._record.revisions = {stamp: each for stamp, each in revisions.items() if stamp in stamps}
        if folder == self.output:
            self._record.missions = {stamp_of(folder) or "": missions_stamp(folder)}
        self._save()

    def note_result(self, kind: str, judged: str, result: Any, flown: bytes = b"") -> None:
        """`judged` is the stamp of the missions, and `flown` the plan with its flight, for the page."""
        self._record.results[kind] = judged, result
        if flown:
            self._flown = judged, flown
        self._save()

    def _save(self) -> None:
        # A folder that is read-only can still be checked.
        with self._lock, suppress(InputError), self._folder.writing(self._folder.root / _RECORD) as file:
            file.write(planning.as_json(self._record))

    def status(self, revision: str) -> dict[str, Any] | None:
        """Of the current plan."""
        if not (stamp := stamp_of(folder := self.current)):
            return None
        missions = missions_stamp(folder)
        results = {kind: result for kind, (judged, result) in self._record.results.copy().items() if judged == missions}
        status: dict[str, Any] = self._standing(folder, stamp, revision) | {"draft": False, "folder": str(folder)}
        if self._flown[0] == missions:
            status["stamp"] += f"-flown-{hash(self._flown[1]):x}"
        status["edited"] = self._record.missions.setdefault(stamp, missions) != missions
        verdict = verdict_path(folder)
        status["flight_failed"] = _has_failed(verdict, stamp_of(verdict.parent, verdict.name))
        return status | {"check": results.get("check"), "flight": results.get("flight")}

    def comparison(self, revision: str) -> list[dict[str, Any]]:
        columns = []
        for option in self._record.options:
            column: dict[str, Any] = msgspec.structs.asdict(option) | {"stamp": None, "stale": False, "figures": []}
            if option.stamp and self._is_made(option):
                column |= self._standing(self.folder_of(option), option.stamp, revision)
            columns.append(column)
        return columns

    def _standing(self, folder: Path, stamp: str, revision: str) -> dict[str, Any]:
        made_from = self._record.revisions.get(stamp)
        is_stale = self._is_older_than_job(folder) if made_from is None else made_from != revision
        return {"stamp": stamp, "stale": is_stale} | self._described(folder, stamp)

    def _describe(self, folder: Path, stamp: str) -> dict[str, Any]:
        try:
            return self._reader.call(planning.described, self._folder.readable(folder), stamp)
        except HoverlinkError as error:
            return {"headline": str(error), "figures": []}

    def _is_older_than_job(self, folder: Path) -> bool:
        """Of a plan that was not made here, only the files' times can tell."""
        try:
            named = [path for _, path in Draft(self._folder).named()]
            made_ns = (folder / FILE_NAME).stat().st_mtime_ns
            is_newer = (
                path.is_file() and path.stat().st_mtime_ns > made_ns for path in [self._folder.job_file, *named]
            )
            return any(is_newer) or not all(path.exists() for path in named)
        except (InputError, OSError):
            return True

    def zipped(self) -> bytes:
        folder, _ = self.found()
        archive = io.BytesIO()
        with reading(folder), zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as file:
            for path in parts_of(folder):
                if path.is_file() and not path.name.startswith(".hoverlink-") and path.suffix != ".lock":
                    file.write(path, Path("plan") / path.relative_to(folder))
        return archive.getvalue()


def stamp_of(folder: Path, name: str = FILE_NAME) -> str | None:
    """It changes when the plan is replaced."""
    try:
        status = (folder / name).stat()
    except (OSError, ValueError):
        return None
    return f"{status.st_mtime_ns:x}-{status.st_size:x}"


def missions_stamp(folder: Path) -> str:
    """It changes with the plan, and with any edit of a mission in a ground station."""
    stamps = [stamp_of(folder), *(stamp_of(path.parent, path.name) for path in sorted(folder.glob("missions/*")))]
    return hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]


@lru_cache(maxsize=1)
def _has_failed(verdict: Path, stamp: str | None) -> bool:
    """The last simulated flight, which may have been started in a terminal. The stamp tells it from the next."""
    try:
        return not msgspec.json.decode(verdict.read_bytes(), type=_Flight).passed
    except (OSError, msgspec.DecodeError):
        return False
