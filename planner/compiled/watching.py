"""What a user meets while code is compiled: a notice, a warning if it cannot be kept, and a Ctrl-C that works."""

import signal
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from planner.compiled.cache import not_kept
from planner.progress import Progress


class Compiling(event.Listener):  # type: ignore[misc]
    """Tells the user when compiling starts, and times it."""

    def __init__(self, progress: Progress) -> None:
        self.seconds = 0.0
        self.names: set[str] = set()
        self._progress, self._depth, self._since = progress, 0, 0.0

    def on_start(self, started: Any) -> None:
        if not self.names:
            purpose = "" if not_kept else ", to keep for next time"
            self._progress(f"Compiling code that this job needs{purpose}. It can take a minute...", None)
        self.names.add(started.data["dispatcher"].py_func.__qualname__)
        if not self._depth:
            self._since = time.monotonic()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.monotonic() - self._since


@contextmanager
def watch_compiling(progress: Progress) -> Iterator[Compiling]:
    with event.install_listener("numba:compile", Compiling(progress)) as listener:
        yield listener
    if lost := listener.names.intersection(not_kept):
        warnings.warn(
            f"compiled code was not kept, as {not_kept[min(lost)]}, so the next run will be as slow; set the "
            "environment variable NUMBA_CACHE_DIR to a folder that has room",
            RuntimeWarning,
            stacklevel=1,
        )


class _HeldInterrupt(event.Listener):  # type: ignore[misc]
    """Keeps a Ctrl-C for the compiler's next pass."""

    def __init__(self, handler: Any) -> None:
        self._handler, self._is_due = handler, False

    def hold(self, *_: object) -> None:
        self._is_due = True

    def deliver(self) -> None:
        if self._is_due and threading.current_thread() is threading.main_thread():
            self._is_due = False
            self._handler(signal.SIGINT, None)

    def on_start(self, _: object) -> None:
        self.deliver()

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def interruptible() -> Iterator[None]:
    """A block that compiles. Raised inside one of LLVM's calls back to Python, a Ctrl-C would be printed and lost."""
    handler = signal.getsignal(signal.SIGINT)
    is_held = isinstance(getattr(handler, "__self__", None), _HeldInterrupt)
    if is_held or not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    interrupt = _HeldInterrupt(handler)
    signal.signal(signal.SIGINT, interrupt.hold)
    try:
        with event.install_listener("numba:run_pass", interrupt):
            yield
    finally:
        signal.signal(signal.SIGINT, handler)
        interrupt.deliver()
