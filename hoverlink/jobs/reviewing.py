"""Judge the logs of flights that were made."""

import os
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path

from flight_judge.logged.logbook import Logbook, read_logbook
from flight_judge.logged.review import Review, review_against, review_alone
from hoverlink.basemap import require_tiles
from hoverlink.folder import folder_path, reading
from mavlink_bridge.logs.log_file import SUFFIXES, NotALogError
from planner.compiled import watch_compiling
from planner.errors import InputError
from planner.findings import Finding, about
from planner.plan_file import load_plan
from planner.progress import Progress, silent
from planner.settings import Vehicle

MAX_LOGS = 1000


def review(
    logs: str | Path | Iterable[str | Path],
    plan: str | Path | None = None,
    *,
    output: str | Path | None = None,
    tiles: str | Path | None = None,
    progress: Progress = silent,
) -> Review:
    """Find the hovers in DataFlash logs and telemetry logs, which are given as files or as folders.

    With the folder of a `plan`, also give the verdict that `fly` gives. Nothing is written, unless `output` names a
    page to replay the flights on. That has a base map if `tiles` names a file of one.
    """
    require_tiles(tiles)
    folder = None if plan is None else folder_path(plan)
    files = _log_files(logs)
    with reading(folder) if folder else nullcontext(), watch_compiling(progress):
        planned = load_plan(folder) if folder else None
        if planned and not planned.rota:
            raise InputError("the plan has no sortie, so no log can be of it; its report says why")
        books, warnings = _read(files, planned.settings.vehicle if planned else None, progress)
        if folder and planned:
            result = review_against(books, warnings, planned, folder, progress)
        else:
            result = review_alone(books, warnings)
    if output is not None:
        from hoverlink.report.replay import write_replay

        write_replay(result, Path(output), tiles)
    return result


def _log_files(given: object) -> dict[Path, bool]:
    """Each once, with whether it was named itself and not only its folder."""
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
    files: dict[Path, tuple[Path, bool]] = {}
    for name in names:
        if not isinstance(name, str | os.PathLike) or "\0" in str(name):
            raise InputError(f"{name!r:.60} is not the path of a log; give one, such as '00000042.BIN'")
        path = Path(name)
        for file in _logs_in(path) if path.is_dir() else [path]:
            files.setdefault(file.resolve(), (file, file is path))
    if not files:
        raise InputError("no log was given; name a .bin file, a .tlog or a folder of them")
    return dict(files.values())


def _logs_in(folder: Path) -> list[Path]:
    found = []
    for path in folder.rglob("*"):
        # macOS leaves a "._" file beside each one on a memory card.
        if path.suffix.lower() in SUFFIXES and not path.name.startswith(".") and not path.is_dir():
            found.append(path)
        if len(found) > MAX_LOGS:
            raise InputError(f"{folder} holds over {MAX_LOGS:,} logs; name those of one day")
    if not found:
        raise InputError(f"{folder} holds no .bin file and no .tlog; name the folder that the logs were copied to")
    return sorted(found)


def _read(files: dict[Path, bool], vehicle: Vehicle | None, progress: Progress) -> tuple[list[Logbook], list[Finding]]:
    """A folder may hold other files with a log's suffix, such as eeprom.bin. Those are left out, with a warning."""
    books, warnings = [], []
    for path, is_named in files.items():
        try:
            books.append(read_logbook(path, vehicle, progress))
        except NotALogError as error:
            if is_named:
                raise
            warnings.append(Finding("not-a-log", str(error), about("file", str(path))))
    if not books:
        raise InputError(warnings[0])
    return books, warnings
