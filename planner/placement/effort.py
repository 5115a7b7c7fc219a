"""Spread work over the cores. Searches count their work instead of timing it, so load cannot change a plan."""

import math
import os
import queue
import threading
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from planner.progress import Progress, Signal, silent

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_USERS = 4000
"""Work grows with a part's users up to this many, so that one crowd cannot take hours."""

CHAINS = 2
"""Tries at a time, whatever the number of cores."""

_MOST_THREADS = 8


def next_seed(rng: np.random.Generator) -> int:
    """A seed for compiled code."""
    return int(rng.integers(2**31))


class Deadline:
    """The user's time limit or signal to stop, the only things that may make two runs differ."""

    def __init__(
        self, seconds: float | None = None, excused: Callable[[], float] = lambda: 0.0, cancel: Signal | None = None
    ) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._excused, self._cancel = excused, cancel
        self.cut_in = False

    @property
    def seconds_left(self) -> float:
        if self._cancel is not None and self._cancel.is_set():
            return 0.0
        return max(0.0, self._end + self._excused() - time.monotonic())

    def passed(self) -> bool:
        """Ask only when a yes will cut work short."""
        self.cut_in = self.cut_in or self.seconds_left == 0
        return self.cut_in


def in_parallel(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    sizes: Sequence[int],
    stage: str = "",
    progress: Progress = silent,
) -> list[Result]:
    """The results of all items, in order. Large items start first.

    The threads are daemons, unlike an executor's, so that Ctrl-C need not wait for compiled code to return.
    """
    waiting = sorted(range(len(items)), key=sizes.__getitem__)
    finished: queue.SimpleQueue[int | BaseException] = queue.SimpleQueue()
    results: dict[int, Result] = {}

    def run() -> None:
        while True:
            try:
                item = waiting.pop()
            except IndexError:
                return
            try:
                results[item] = work(items[item])
                finished.put(item)
            except BaseException as error:  # handed to the caller's thread
                finished.put(error)

    for _ in range(min(len(items), os.cpu_count() or 1, _MOST_THREADS)):
        threading.Thread(target=run, daemon=True).start()
    done, left, total = 0, len(items), max(sum(sizes), 1)
    try:
        while left:
            progress(stage, done / total if len(items) > 1 else None)
            try:
                outcome = finished.get(timeout=0.5)
            except queue.Empty:
                continue
            if isinstance(outcome, BaseException):
                raise outcome
            done, left = done + sizes[outcome], left - 1
    finally:
        waiting.clear()
    return [results[item] for item in range(len(items))]
