"""Mission files on disk, in either format."""

import os
from pathlib import Path

from mavlink_bridge.formats.qgc_plan import format_qgc_plan, parse_qgc_plan
from mavlink_bridge.formats.waypoints import format_fence, format_waypoints, parse_waypoints
from mavlink_bridge.mission.items import Mission
from planner.errors import InputError
from planner.files.text import parse_json, read_text

MAX_FILE_BYTES = 50_000_000


def read_mission(path: Path) -> Mission:
    """A .waypoints or .plan file. Its content tells which, not its name."""
    text = read_text(path, max_bytes=MAX_FILE_BYTES)
    document = parse_json(text, path) if text.lstrip().startswith("{") else None
    try:
        return parse_waypoints(text) if document is None else parse_qgc_plan(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_mission(mission: Mission, path: Path) -> tuple[Path, ...]:
    """Write a mission in the format that the name asks for, and return the files made.

    The text format holds one list, so there a fence gets a file of its own, beside the mission.
    """
    if path.suffix.lower() == ".plan":
        texts = {path: format_qgc_plan(mission)}
    else:
        texts = {path: format_waypoints(mission.rows)}
        if mission.fence:
            texts[path.with_suffix(f".fence{path.suffix}")] = format_fence(mission.fence)
    for target, text in texts.items():
        _replace(target, text)
    return tuple(texts)


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())  # a backup must survive a flat laptop battery
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()
