"""A log file of either kind, told by its first bytes and read a piece at a time."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from planner.errors import InputError
from planner.progress import Progress

DATAFLASH, TLOG = "dataflash", "tlog"
SUFFIXES = (".bin", ".tlog")
STARTS = {
    DATAFLASH: re.compile(rb"\xa3\x95"),
    TLOG: re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]", re.DOTALL),  # microseconds since 1970, and MAVLink's marker
}
"""How a record begins."""

_FIRST_FORMAT = b"\xa3\x95\x80"
_LONGEST_START_BYTES = 9
_PIECE_BYTES = 1 << 20
_LOOK_AHEAD_BYTES = 512  # more than the longest record, with the start of the next
_CURE = "give the autopilot's .bin file or the ground station's .tlog"


class NotALogError(InputError):
    def __init__(self, path: Path, why: str = "is not a flight log") -> None:
        super().__init__(f"{path} {why}; {_CURE}")


class LogFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.skipped_bytes = 0
        self.is_cut = False
        if not path.is_file():
            raise NotALogError(path, "is not a file" if path.exists() else "does not exist")
        try:
            self._size = path.stat().st_size
            with path.open("rb") as file:
                head = file.read(_LOOK_AHEAD_BYTES)
        except OSError as error:
            raise NotALogError(path, f"cannot be read: {error.strerror}") from None
        if head.startswith(b"FMT,"):
            raise NotALogError(path, "is a log that was turned into text")
        if not head.startswith(_FIRST_FORMAT) and not STARTS[TLOG].match(head):
            raise NotALogError(path, "is not a flight log" if head else "is empty")
        self.kind = DATAFLASH if head.startswith(_FIRST_FORMAT) else TLOG

    def records(self, length_at: Callable[[bytes, int], int], progress: Progress) -> Iterator[bytes]:
        """Each whole record. `length_at` tells that of one which begins at an offset, or gives 0 if it cannot.

        A record counts only if another follows it, or the file's end does. So the last before any damage is lost too.
        """
        start, data, at = STARTS[self.kind], b"", 0
        with self.path.open("rb") as file:
            while True:
                progress(f"Reading {self.path.name}", min(file.tell() / self._size, 1))
                piece = file.read(_PIECE_BYTES)
                data, at = data[at:] + piece, 0
                limit = len(data) - _LOOK_AHEAD_BYTES if piece else len(data)
                begins = start.match(data, at)
                while at < limit:
                    end = at + length_at(data, at) if begins else at
                    if end > len(data):
                        self.is_cut = True
                        return
                    begins = start.match(data, end)
                    if end > at and (begins or len(data) - end < _LONGEST_START_BYTES):
                        yield data[at:end]
                    else:
                        begins = start.search(data, at + 1)
                        end = begins.start() if begins else limit
                        self.skipped_bytes += end - at
                    at = end
                if not piece:
                    return
