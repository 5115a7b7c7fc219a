"""Follows several vehicles over several links. Each link has a thread, so that what is known is always of now."""

import threading
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from typing import Self

from mavlink_bridge.link.channel import GROUND_STATION, Channel, Link
from mavlink_bridge.link.monitor import Monitor, Telemetry
from mavlink_bridge.link.peer import is_autopilot_heartbeat
from planner.errors import LinkError
from planner.settings import Vehicle

Opener = Callable[[], AbstractContextManager[Channel]]
_TURN_S = 0.05
_REOPEN_S = 1.0


class MonitorLink(Link):
    """Has a component of its own, so that an upload beside it does not take the answers to its questions."""

    identity = GROUND_STATION[0], GROUND_STATION[1] + 1


class FleetMonitor:
    """Listens from when its block begins until it ends. A link that breaks is opened again."""

    def __init__(self, links: Mapping[str, Opener], systems: Collection[int], vehicle: Vehicle) -> None:
        self._systems, self._vehicle = tuple(systems), vehicle
        self._monitors: dict[str, dict[int, Monitor]] = {name: {} for name in links}
        self._failures: dict[str, str] = {}
        self._hints: dict[str, str] = {}
        self._strangers: set[int] = set()
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._threads = [threading.Thread(target=self._follow, args=link, daemon=True) for link in links.items()]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def heard(self, system: int) -> list[Telemetry]:
        """What each link that has heard a system knows of it, the one with the latest heartbeat first."""
        with self._lock:
            now = time.monotonic()
            views = [monitors[system].telemetry(now) for monitors in self._monitors.values() if monitors]
        return sorted(filter(None, views), key=lambda view: view.silent_s)

    @property
    def failures(self) -> list[str]:
        """What is wrong with each link that is down."""
        with self._lock:
            return list(self._failures.values())

    @property
    def strangers(self) -> list[int]:
        """The systems of vehicles that were heard, and not asked for."""
        with self._lock:
            return sorted(self._strangers)

    @property
    def hint(self) -> str:
        """A likely reason for silence, as the end of a sentence; or nothing."""
        with self._lock:
            return "".join(dict.fromkeys(self._hints.values()))

    def _follow(self, name: str, opener: Opener) -> None:
        while not self._stopping.is_set():
            try:
                with opener() as channel:
                    self._listen(name, channel)
            except LinkError as error:
                with self._lock:
                    self._failures[name] = str(error)
                self._stopping.wait(_REOPEN_S)

    def _listen(self, name: str, channel: Channel) -> None:
        monitors, turn_at = self._monitors[name], 0.0
        with self._lock:
            self._failures.pop(name, None)
            for system in self._systems:
                monitors.setdefault(system, Monitor(system, channel.identity, self._vehicle))
        while not self._stopping.is_set():
            message, questions = channel.receive(_TURN_S), []
            with self._lock:
                now = time.monotonic()
                if message and message.get_srcSystem() in monitors:
                    monitors[message.get_srcSystem()].feed(message, now)
                elif message and is_autopilot_heartbeat(message):
                    self._strangers.add(message.get_srcSystem())
                if now >= turn_at:
                    turn_at, self._hints[name] = now + _TURN_S, channel.hint()
                    questions = [question for monitor in monitors.values() for question in monitor.questions(now)]
            for question in questions:
                channel.send(question)
