"""With `--connect`, the latest status of the fleet that flies the plan on the map. No vehicle is changed."""

import threading
from collections.abc import Sequence
from typing import Any

from hoverlink.app.plans import Plans, stamp_of
from hoverlink.app.workers import planning
from hoverlink.app.workers.process import Line, Worker
from planner.errors import HoverlinkError

_RETRY_S = 3.0


class LiveFleet:
    def __init__(self, plans: Plans, connect: Sequence[str]) -> None:
        self._plans, self._connect, self._worker = plans, list(connect), Worker()
        self._closed = threading.Event()
        self.latest: dict[str, Any] = {"error": None, "status": None}
        self.has_heard = False
        """Whether any vehicle has ever answered. One that falls silent may still be in the air."""
        threading.Thread(target=self._watch, daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        self._worker.close()

    def _watch(self) -> None:
        while not self._closed.is_set():
            try:
                self._follow()
            except HoverlinkError as error:
                self.latest = {"error": str(error), "status": None}
                self._closed.wait(_RETRY_S)

    def _follow(self) -> None:
        """Until the plan is replaced."""
        folder, stamp = self._plans.found()
        replaced = threading.Event()

        def hear(_: str, status: dict[str, Any]) -> None:
            self.has_heard |= any(aircraft["heard"] for aircraft in status["uavs"])
            if stamp_of(self._plans.current) != stamp:
                replaced.set()
            self.latest = {"error": None, "status": None if replaced.is_set() else status}

        self._worker.call(planning.watch, folder, self._connect, line=Line(hear, replaced))
