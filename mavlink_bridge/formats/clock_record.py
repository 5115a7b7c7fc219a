"""When a rota's clock read 0, kept in its plan folder so that later sorties are loaded on the same clock."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from mavlink_bridge.mission.timed_start import as_option
from planner.errors import InputError
from planner.files.text import read_text
from planner.findings import Finding, about
from planner.wording import option

CLOCK_RECORD = "hoverlink-clock.json"


def recorded_start(folder: Path, plan_id: str) -> datetime | None:
    """None if there is no record, or if it is of another plan."""
    path = folder / CLOCK_RECORD
    if not path.exists():
        return None
    with suppress(InputError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        record = json.loads(read_text(path, max_bytes=4096))
        if record["plan_id"] != plan_id:
            return None
        if (start_at := datetime.fromisoformat(record["start_at"])).tzinfo and not start_at.microsecond:
            return start_at.astimezone(UTC)
    raise InputError(f"{path} is damaged; delete it, and give the fleet's {option('start_at')} in full")


def record_start(folder: Path, plan_id: str, start_at: datetime | None) -> list[Finding]:
    """A start by hand removes the record. Returns a warning if the folder cannot be changed."""
    path = folder / CLOCK_RECORD
    try:
        if start_at is None:
            path.unlink(missing_ok=True)
        elif start_at != recorded_start(folder, plan_id):
            draft = path.with_suffix(".new")
            draft.write_text(json.dumps({"plan_id": plan_id, "start_at": start_at.isoformat()}), encoding="utf-8")
            draft.replace(path)
    except (InputError, OSError):
        file = about("file", CLOCK_RECORD)
        if start_at:
            remedy = f"give each later sortie {as_option(start_at)}"
            return [Finding("clock-not-recorded", f"the clock cannot be recorded in {folder}", file, remedy)]
        if path.exists():
            remedy = "load later sorties from a copy without it"
            return [Finding("old-clock", f"{path} holds an old clock, and cannot be removed", file, remedy)]
    return []
