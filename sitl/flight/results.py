"""The `flight` folder of a plan: a log for each sortie, and the verdict. Other files there are left alone."""

import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from planner.errors import InputError
from planner.findings import findings_json
from planner.flight import Sortie

if TYPE_CHECKING:
    from flight_judge.flown.verdict import Verdict

GENERATOR = "hoverlink fly"
"""Stands near the start of every file that a flight writes."""


def log_path(folder: Path, sortie: Sortie) -> Path:
    return folder / "flight" / f"{sortie.file_stem}.tlog"


def verdict_path(folder: Path) -> Path:
    return folder / "flight" / "verdict.json"


def require_room(folder: Path, sorties: Iterable[Sortie]) -> None:
    """Raise `InputError` if a flight would need the name of a file that is not ours."""
    if os.path.lexists(folder / "flight") and not (folder / "flight").is_dir():
        raise InputError(f"{folder / 'flight'} is not a folder, and the results go there; move it away")
    for path in (verdict_path(folder), *(log_path(folder, sortie) for sortie in sorties)):
        if os.path.lexists(path) and not _is_ours(path):
            raise InputError(f"{path} was not written by `hoverlink fly`, which needs that name; move it away")


def discard(folder: Path) -> None:
    """Remove the results of an earlier flight, the verdict first."""
    for path in (verdict_path(folder), *folder.glob("flight/*.tlog")):
        # A log that someone has renamed, such as uav-001-calm.tlog, is one that they mean to keep.
        if (path.suffix == ".json" or re.fullmatch(r"(uav|sortie)-\d+", path.stem)) and _is_ours(path):
            path.unlink()
    with suppress(OSError):
        (folder / "flight").rmdir()  # succeeds only if it is empty


def save_verdict(folder: Path, verdict: "Verdict") -> None:
    value = {"generator": GENERATOR, "flown_at": datetime.now(UTC).isoformat(timespec="seconds"), **asdict(verdict)}
    value["findings"] = findings_json(verdict.faults, verdict.warnings)
    require_room(folder, ())
    verdict_path(folder).write_text(json.dumps(value, allow_nan=False) + "\n", encoding="utf-8")


def _is_ours(path: Path) -> bool:
    """By its first bytes, so that a log cut short by a crash is known too."""
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(64)
    return GENERATOR.encode() in head
