"""When a rota's clock read 0, kept in its plan folder so that later sorties are loaded on the same clock."""

import json
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from mavlink_bridge.mission.timed_start import as_option
from planner.errors import InputError
from planner.files.text import read_text
from planner.findings import Finding, about
from planner.wording import option

CLOCK_RECORD = "hoverlink-clock.json"
_MAX_BYTES = 65_536
_LONGEST_DELAY_S = 10_000_000  # only a damaged record holds more


def recorded_start(folder: Path, plan_id: str) -> datetime | None:
    """None if there is no record, or if it is of another plan."""
    path = folder / CLOCK_RECORD
    if not path.exists():
        return None
    with suppress(InputError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        record = json.loads(read_text(path, max_bytes=_MAX_BYTES))
        if record["plan_id"] != plan_id:
            return None
        if (start_at := datetime.fromisoformat(record["start_at"])).tzinfo and not start_at.microsecond:
            return start_at.astimezone(UTC)
    raise InputError(f"{path} is damaged; delete it, and give the fleet's {option('start_at')} in full")


def recorded_delays_s(folder: Path) -> dict[int, int]:
    """By sortie, how long after its time on the recorded clock it was last told to leave."""
    with suppress(InputError, AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        delays_s = json.loads(read_text(folder / CLOCK_RECORD, max_bytes=_MAX_BYTES))["delays_s"]
        return {int(sortie): int(late_s) for sortie, late_s in delays_s.items() if abs(late_s) < _LONGEST_DELAY_S}
    return {}


def record_start(
    folder: Path, plan_id: str, start_at: datetime | None, delays_s: Mapping[int, int] | None = None
) -> list[Finding]:
    """A start by hand removes the record. Returns a warning if the folder cannot be changed.

    `delays_s` has the sorties that were just loaded. Those of others are kept for as long as the clock is.
    """
    path = folder / CLOCK_RECORD
    try:
        if start_at is None:
            path.unlink(missing_ok=True)
            return []
        is_running = start_at == recorded_start(folder, plan_id)
        before = recorded_delays_s(folder) if is_running else {}
        after = {sortie: late_s for sortie, late_s in {**before, **(delays_s or {})}.items() if late_s}
        if not is_running or after != before:
            record = {"plan_id": plan_id, "start_at": start_at.isoformat(), "delays_s": after}
            draft = path.with_suffix(".new")
            draft.write_text(json.dumps(record), encoding="utf-8")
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
