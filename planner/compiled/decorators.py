"""The decorators for hot loops, and the notice that one is being compiled."""

import functools
import hashlib
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from planner.progress import Progress

Function = TypeVar("Function", bound=Callable[..., Any])

_PLANNER = Path(__file__).parents[1]


def compiled(function: Function) -> Function:
    """Compile a function on its first call."""
    return _cached(function)


def leaf(function: Function) -> Function:
    """Compile a function that allocates and returns no array.

    It runs without reference counting, which otherwise costs more than a small function's own work.
    """
    return _cached(function, _nrt=False)


def inner(function: Function) -> Function:
    """Compile a leaf that only compiled code may call. It is cached as a part of its callers.

    A wrapper for Python would have to unpack its arguments, and takes about as long to compile as the function.
    """
    return _dispatcher(function, no_cpython_wrapper=True, _nrt=False)


def allocating(function: Function) -> Function:
    """The same, for a function that makes arrays."""
    return _dispatcher(function, no_cpython_wrapper=True)


def _cached(function: Function, **options: bool) -> Function:
    # Numba notices a change only in a function's own file, and would go on running the old code of a callee in
    # another. It names its cache files after the function, so the name carries a digest of the callees' files.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename))
    try:
        return _dispatcher(function, cache=True, nogil=True, **options)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return _dispatcher(function, nogil=True, **options)


def _dispatcher(function: Function, **options: bool) -> Function:
    return cast(Function, numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function))


@functools.cache
def _digest(path: Path) -> str:
    """Of a source file and, if it has compiled code, of the planner's modules that it imports."""
    if path == _PLANNER / "compiled.py":
        source = b"".join(part.read_bytes() for part in sorted(Path(__file__).parent.glob("*.py")))
        return hashlib.sha256(source).hexdigest()[:8]
    source = path.read_bytes() if path.is_file() else b""
    if b"from planner.compiled import" in source:
        for module in re.findall(rb"^from planner\.([\w.]+) import", source, re.MULTILINE):
            source += _digest(_PLANNER / f"{module.decode().replace('.', '/')}.py").encode()
    return hashlib.sha256(source).hexdigest()[:8]


class Compiling(event.Listener):  # type: ignore[misc]
    """Tells the user when compiling starts, and times it."""

    def __init__(self, progress: Progress) -> None:
        self.seconds = 0.0
        self._progress, self._depth, self._since = progress, 0, 0.0

    def on_start(self, _: object) -> None:
        if not self._since:
            self._progress(
                "Compiling code that this job needs. It can take a minute, and is kept for next time...", None
            )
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
