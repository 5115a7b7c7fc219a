"""The part of the plugin that runs in MAVProxy's main loop. It only passes things on, so that loop never waits."""

import contextlib
import glob
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from MAVProxy.modules.lib.mp_module import MPModule

from hoverlink.cli import terminal
from hoverlink.mavproxy.commands import USAGE, Commands, options
from mavlink_bridge.link.channel import Message
from mavlink_bridge.link.shared_channel import BorrowedChannel
from planner.errors import HoverlinkError
from planner.plain_text import Lines

_JOBS = ("plan", "check", "upload", "status")
_MAX_WORDS = 60
_SHAPES_PER_TURN = 50


class HoverlinkModule(MPModule):  # type: ignore[misc]
    def __init__(self, mpstate: Any) -> None:
        super().__init__(mpstate, "hoverlink", "plan and upload base-station missions", multi_vehicle=True)
        self._channels: tuple[BorrowedChannel, ...] = ()
        self._channels_lock = threading.Lock()
        self._outbox: deque[tuple[BorrowedChannel, Message]] = deque()
        self._commands = Commands(self._borrow_links, lambda: int(self.target_system))
        self._drawn: tuple[object, object] = None, None
        self._undrawn: Iterator[Any] = iter(())
        # Jobs wait their turn, so `plan` then `upload` works from a script. `status` need not wait for a long plan.
        self._jobs, self._status_jobs = _Worker(), _Worker()
        for job in _JOBS:
            self.add_completion_function(f"(HOVERLINK_{job})", partial(_complete, job))
        rules = [job + f" (HOVERLINK_{job})" * _MAX_WORDS for job in _JOBS]
        self.add_command("hoverlink", self._command, self.description, rules)

    def _command(self, words: list[str]) -> None:
        if not words or words[0] not in _JOBS:
            terminal.say(Lines(*USAGE.splitlines()))
            return
        worker = self._status_jobs if words[0] == "status" else self._jobs
        if worker.busy:
            terminal.say(f"hoverlink {words[0]}: waiting for the command before it")
        worker.add(words[0], partial(getattr(self._commands, words[0]), words[1:]))

    def mavlink_packet(self, message: Any) -> None:
        for channel in self._channels:
            channel.feed(message)

    def idle_task(self) -> None:
        while self._outbox:
            channel, message = self._outbox.popleft()
            # Messages for nobody in particular are greetings, and MAVProxy sends its own.
            if (system := getattr(message, "target_system", 0)) and (master := self.mpstate.master(system)):
                master.write(channel.encode(message, master.mav))
        self._draw()

    def unload(self) -> None:
        self._jobs.stop()
        self._status_jobs.stop()
        self._commands.stop()
        self.remove_command("hoverlink")
        if window := self.module("map"):
            from hoverlink.mavproxy.drawing import eraser

            window.map.add_object(eraser())

    @contextlib.contextmanager
    def _borrow_links(self) -> Iterator[BorrowedChannel]:
        channel: BorrowedChannel = BorrowedChannel(
            "MAVProxy", self.settings.source_system, lambda message: self._outbox.append((channel, message))
        )
        with self._channels_lock:
            self._channels += (channel,)
        try:
            yield channel
        finally:
            with self._channels_lock:
                self._channels = tuple(other for other in self._channels if other is not channel)

    def _draw(self) -> None:
        """The map may be loaded after the plan is made, and a large plan is drawn a little at a time."""
        window, scene = self.module("map"), self._commands.scene
        if not window or not scene:
            return
        if self._drawn[0] is not window or self._drawn[1] is not scene:
            from hoverlink.mavproxy.drawing import shapes

            self._drawn, self._undrawn = (window, scene), shapes(*scene)
        for shape in islice(self._undrawn, _SHAPES_PER_TURN):
            window.map.add_object(shape)


class _Worker:
    """A thread that does jobs in order, and never keeps MAVProxy from exiting."""

    def __init__(self) -> None:
        self._jobs: queue.Queue[tuple[str, Callable[[], None]] | None] = queue.Queue()
        self._stopped = False
        threading.Thread(target=self._work, name="hoverlink", daemon=True).start()

    @property
    def busy(self) -> bool:
        return self._jobs.unfinished_tasks > 0

    def add(self, name: str, job: Callable[[], None]) -> None:
        self._jobs.put((name, job))

    def stop(self) -> None:
        self._stopped = True
        self._jobs.put(None)

    def _work(self) -> None:
        while (entry := self._jobs.get()) and not self._stopped:
            name, job = entry
            try:
                job()
                ending = "done"
            except (HoverlinkError, OSError) as error:
                ending = "failed: " + str(error)
            except Exception as error:  # the next command must still run
                ending = f"failed: {error!r}"
            self._jobs.task_done()
            terminal.say(f"hoverlink {name}: " + ending)


class _Choices(list[str]):
    """MAVProxy completes a word only if each word before it is among its own choices, and ours may be anything."""

    def __contains__(self, word: object) -> bool:
        return True


def _complete(job: str, text: str) -> _Choices:
    if text.startswith("-"):
        return _Choices(options(job))
    names = glob.glob(f"{glob.escape(text)}*")  # noqa: PTH207 (a Path would rewrite what was typed)
    return _Choices(f"{name}/" if Path(name).is_dir() else name for name in names)
