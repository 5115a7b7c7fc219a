"""Replacing what a vehicle holds without losing it: save, send, and put back on failure."""

import itertools
import time
from collections.abc import Mapping
from pathlib import Path

from mavlink_bridge.formats.mission_file import write_mission
from mavlink_bridge.link.peer import Peer
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.protocol.mission_protocol import download, upload, verify
from mavlink_bridge.protocol.mission_types import Kind, RefusedError, UnsupportedError
from planner.errors import InputError, LinkError
from planner.progress import Progress
from planner.wording import option

Lists = Mapping[Kind, tuple[Item, ...]]
_UNKNOWN = {
    Kind.MISSION: "its mission may be the old one, the new one, or part of each",
    Kind.FENCE: "its fence may be the old one or the new one",
}


class DeliveryError(LinkError):
    """An upload failed. `holds` says what is on the vehicle now, and `restored` whether that is what it had."""

    def __init__(self, cause: str, holds: str, restored: bool) -> None:
        super().__init__(cause)
        self.holds, self.restored = holds, restored


def read_lists(peer: Peer, progress: Progress, *, needs_fence: bool = False) -> Lists:
    """A vehicle's mission rows and, unless it or its link has none, its fence."""
    lists = {Kind.MISSION: download(peer, Kind.MISSION, progress)}
    try:
        lists[Kind.FENCE] = download(peer, Kind.FENCE, progress)
    except UnsupportedError:
        if needs_fence:
            raise
    return lists


def as_mission(lists: Lists, peer: Peer) -> Mission:
    rows, fence = lists[Kind.MISSION], lists.get(Kind.FENCE, ())
    return Mission.from_rows(rows, fence) if peer.is_ardupilot else Mission(items=rows, fence=fence)


def save_backup(held: Mission, system: int, folder: Path) -> Path | None:
    """Write what a vehicle holds to a new .plan file in `folder`. None if it holds nothing."""
    if not held.items and not held.fence:
        return None
    stem = f"vehicle-{system:03}-{time.strftime('%Y%m%d-%H%M%S')}"
    paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}.plan" for n in itertools.count(1))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return write_mission(held, next(path for path in paths if not path.exists()))[0]
    except (OSError, InputError) as error:
        raise InputError(f"its old mission cannot be saved: {error}; try {option('backups')}") from None


def deliver(peer: Peer, mission: Mission, held: Lists, progress: Progress) -> None:
    """Send a mission's fence and items, whichever it has. If that fails or is interrupted, put back what was `held`."""
    # The fence goes first: ArduPilot takes one whole or not at all, so a refusal costs nothing.
    new = {Kind.FENCE: mission.fence, Kind.MISSION: mission.rows if mission.items else ()}
    touched: list[Kind] = []
    try:
        for kind, rows in new.items():
            if rows:
                touched.append(kind)
                upload(peer, kind, rows, progress)
    except LinkError as error:
        raise DeliveryError(str(error), *_restore(peer, held, touched, progress)) from None
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"vehicle {peer.system}: {_restore(peer, held, touched, progress)[0]}")
        raise


def _restore(peer: Peer, held: Lists, touched: list[Kind], progress: Progress) -> tuple[str, bool]:
    states = {kind: f"its {kind.noun} is {'the new one' if kind in touched else 'untouched'}" for kind in Kind}
    restored = True
    for kind in reversed(touched):
        states[kind] = _UNKNOWN[kind]
        try:
            progress(f"Putting back the {kind.noun} of vehicle {peer.system}...", None)
            states[kind], as_it_was = _put_back(peer, kind, held[kind], progress)
        except (LinkError, KeyboardInterrupt):
            restored = False
            break
        restored &= as_it_was
    text = f"{states[Kind.MISSION]}, and {states[Kind.FENCE]}"
    return (text if restored else f"DO NOT FLY IT: {text}"), restored


def _put_back(peer: Peer, kind: Kind, rows: tuple[Item, ...], progress: Progress) -> tuple[str, bool]:
    if not verify(peer, kind, rows, progress):
        return f"its old {kind.noun} is intact", True
    try:
        upload(peer, kind, rows, progress)
    except RefusedError:
        if difference := verify(peer, kind, rows, progress):
            return f"its old {kind.noun} could not be put back: in what it holds, {difference}", False
    return f"its old {kind.noun} was put back", True
