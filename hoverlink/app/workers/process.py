"""A process that is kept warm between calls, and started again after it dies."""

import math
import multiprocessing
import os
import queue
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, TypeVar

from hoverlink.app.forms import as_label
from planner.errors import HoverlinkError, InputError
from planner.wording import spelling

Result = TypeVar("Result")
Listener = Callable[[str, Any], None]
_STOP = "stop"


class CrashError(HoverlinkError):
    """A worker died, or failed in a way that nobody foresaw."""


class StoppedError(HoverlinkError):
    """A call was asked to stop, and has nothing to show."""


@dataclass(frozen=True)
class Line:
    """A long call's way to tell of its progress, and to be told to stop."""

    tell: Listener
    stop: threading.Event

    def progress(self, stage: str, share: float | None) -> None:
        if self.stop.is_set():
            raise StoppedError
        self.tell("progress", (stage, share))


class Worker:
    """Takes one call at a time, from any thread. It stands in a folder, so that messages name files from there."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._turn = folder, threading.Lock()
        self._process: BaseProcess | None = None
        self._pipe: Any = None
        self._is_closed = False

    def call(
        self, function: Callable[..., Result], *arguments: Any, line: Line | None = None, patience_s: float = math.inf
    ) -> Result:
        """With a `line`, the function gets one as its first argument, whose messages and stop are joined to this."""
        with self._turn:
            if self._is_closed or (line and line.stop.is_set()):
                raise StoppedError
            try:
                self._start()
                self._pipe.send((function, arguments, line is not None))
                kind, value = self._answer(line, time.monotonic() + patience_s)
            except (EOFError, OSError):
                self.kill()
                raise CrashError("the worker stopped short, perhaps for lack of memory; your work is saved") from None
        if kind == "error":
            raise value
        result: Result = value
        return result

    def _answer(self, line: Line | None, deadline: float) -> tuple[str, Any]:
        has_asked = False
        while time.monotonic() < deadline:
            if line and line.stop.is_set() and not has_asked:
                self._pipe.send(_STOP)
                has_asked = True
            if self._pipe.poll(0.1):
                kind, value = self._pipe.recv()
                if kind in ("result", "error"):
                    return kind, value
                if line:
                    line.tell(kind, value)
        self.kill()
        raise CrashError("it took too long to read; cut it down, or save it as CSV")

    def _start(self) -> None:
        if not (self._process and self._process.is_alive()):
            context = multiprocessing.get_context("spawn")  # a fork would inherit the server's threads' locks
            self._pipe, theirs = context.Pipe()
            with theirs:
                process = context.Process(target=_work, args=(theirs, self._folder), daemon=True)
                process.start()
            self._process = process

    def kill(self) -> None:
        """Nothing that a worker writes can be left half done, and simulators end with their parent."""
        if process := self._process:
            process.kill()
            process.join()

    def close(self) -> None:
        self._is_closed = True
        self.kill()


def _work(pipe: Any, folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then ends its workers
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    sending = threading.Lock()

    def tell(kind: str, value: Any) -> None:
        with sending, suppress(OSError):
            pipe.send((kind, value))

    line = Line(tell, threading.Event())
    threading.Thread(target=_listen, args=(pipe, calls, line.stop), daemon=True).start()
    while True:
        function, arguments, wants_line = calls.get()
        try:
            if folder.is_dir():  # which it need not be until the first edit
                os.chdir(folder)
            with spelling(as_label):
                tell("result", function(line, *arguments) if wants_line else function(*arguments))
        except HoverlinkError as error:
            tell("error", error)
        except OSError as error:
            tell("error", InputError(str(error)))
        except Exception as error:
            traceback.print_exc()
            tell(
                "error", CrashError(f"Hoverlink failed ({error!r:.200}); your work is saved, and the terminal has more")
            )


def _listen(pipe: Any, calls: queue.SimpleQueue[Any], stop: threading.Event) -> None:
    try:
        while True:
            if (message := pipe.recv()) == _STOP:
                stop.set()
            else:
                stop.clear()
                calls.put(message)
    finally:  # the server has gone
        os._exit(1)
