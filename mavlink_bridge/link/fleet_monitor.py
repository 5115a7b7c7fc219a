"""Follows several vehicles over several links. Each link has a thread, so that what is known is always of now."""

import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Generic, Protocol, Self, TypeVar

from mavlink_bridge.link.channel import GROUND_STATION, Channel, Link, Message
from mavlink_bridge.link.monitor import Monitor, Telemetry
from mavlink_bridge.link.peer import is_autopilot_heartbeat
from mavlink_bridge.link.ports import parse_url
from mavlink_bridge.link.signing import signing_key
from planner.errors import InputError, LinkError
from planner.settings import Vehicle

Opener = Callable[[], AbstractContextManager[Channel]]
_TURN_S = 0.05
_REOPEN_S = 1.0


class MonitorLink(Link):
    """Has a component of its own, so that an upload beside it does not take the answers to its questions."""

    identity = GROUND_STATION[0], GROUND_STATION[1] + 1


class RecallLink(Link):
    identity = GROUND_STATION[0], GROUND_STATION[1] + 2


def openers(
    connect: str | Sequence[str], key_file: str | Path | None, kind: type[Link] = MonitorLink
) -> dict[str, Opener]:
    """By URL. The URLs and the key are checked now, and nothing is opened yet."""
    urls = [connect] if isinstance(connect, str) else connect
    if not [parse_url(url) for url in urls]:
        raise InputError("name a link to the vehicles, such as udpin:127.0.0.1:14561")
    key = signing_key(Path(key_file) if key_file else None)
    return {url: partial(kind, url, key=key) for url in urls}


class Follower(Protocol):
    """What is kept for one system on one link. Times named `now` are those of `time.monotonic`."""

    def feed(self, message: Message, now: float) -> None: ...

    def questions(self, now: float) -> list[Message]:
        """What to send now."""


Kept = TypeVar("Kept", bound=Follower)
Reading = TypeVar("Reading")


class FleetLinks(Generic[Kept]):
    """Listens from when its block begins until it ends. A link that breaks is opened again."""

    def __init__(
        self, links: Mapping[str, Opener], systems: Collection[int], follower: Callable[[int, tuple[int, int]], Kept]
    ) -> None:
        """`follower` is given a system, and the identity that we have on a link."""
        self._systems, self._follower = tuple(systems), follower
        self._followers: dict[str, dict[int, Kept]] = {name: {} for name in links}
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

    def read(self, system: int, reader: Callable[[Kept, float], Reading | None]) -> list[Reading]:
        """What each link's follower has to tell of a system now."""
        with self._lock:
            now = time.monotonic()
            readings = [reader(followers[system], now) for followers in self._followers.values() if followers]
        return [reading for reading in readings if reading is not None]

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
        followers, turn_at = self._followers[name], 0.0
        with self._lock:
            self._failures.pop(name, None)
            for system in self._systems:
                followers.setdefault(system, self._follower(system, channel.identity))
        while not self._stopping.is_set():
            message, questions = channel.receive(_TURN_S), []
            with self._lock:
                now = time.monotonic()
                if message and message.get_srcSystem() in followers:
                    followers[message.get_srcSystem()].feed(message, now)
                elif message and is_autopilot_heartbeat(message):
                    self._strangers.add(message.get_srcSystem())
                if now >= turn_at:
                    turn_at, self._hints[name] = now + _TURN_S, channel.hint()
                    questions = [question for each in followers.values() for question in each.questions(now)]
            for question in questions:
                channel.send(question)


class FleetMonitor(FleetLinks[Monitor]):
    """It only reads."""

    def __init__(self, links: Mapping[str, Opener], systems: Collection[int], vehicle: Vehicle) -> None:
        super().__init__(links, systems, lambda system, identity: Monitor(system, identity, vehicle))

    def heard(self, system: int) -> list[Telemetry]:
        """What each link that has heard a system knows of it, the one with the latest heartbeat first."""
        return sorted(self.read(system, Monitor.telemetry), key=lambda view: view.silent_s)
