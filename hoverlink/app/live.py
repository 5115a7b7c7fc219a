"""With `--connect`, the latest status of the fleet that flies the plan on the map. No vehicle is changed."""

import threading
import time
from collections.abc import Sequence
from typing import Any

from hoverlink.app.plans import Plans, stamp_of
from hoverlink.app.workers import planning
from hoverlink.app.workers.process import Line, Worker
from planner.errors import HoverlinkError

_RETRY_S, _OLD_S = 3.0, 5.0


class LiveFleet:
    def __init__(self, plans: Plans, connect: Sequence[str], worker: Worker) -> None:
        self._plans, self._connect, self._worker = plans, list(connect), worker
        self._closed = threading.Event()
        self._error: str | None = None
        self._status: dict[str, Any] | None = None
        self._heard_at, self._has_answered = 0.0, False
        threading.Thread(target=self._watch, daemon=True).start()

    def latest(self) -> dict[str, Any]:
        """An old status must not pass for the present one."""
        if (status := self._status) and time.monotonic() - self._heard_at > _OLD_S:
            return {"error": f"no status has come for over {_OLD_S:g} s; this computer may be too busy", "status": None}
        return {"error": self._error, "status": status}

    @property
    def may_be_flying(self) -> bool:
        """A vehicle that has fallen silent may still be in the air, and so may one that is not heard yet."""
        return self._has_answered or not (self._status or self._error)

    def close(self) -> None:
        self._closed.set()
        self._worker.close()

    def _watch(self) -> None:
        while not self._closed.is_set():
            try:
                self._follow()
            except HoverlinkError as error:
                self._error, self._status = str(error), None
                self._closed.wait(_RETRY_S)

    def _follow(self) -> None:
        """Until the plan is replaced."""
        folder, stamp = self._plans.found()
        replaced = threading.Event()

        def hear(_: str, status: dict[str, Any]) -> None:
            self._has_answered |= any(aircraft["heard"] for aircraft in status["uavs"])
            if stamp_of(self._plans.current) != stamp:
                replaced.set()
            self._heard_at, self._error, self._status = time.monotonic(), None, None if replaced.is_set() else status

        self._worker.call(planning.watch, folder, self._connect, line=Line(hear, replaced))
