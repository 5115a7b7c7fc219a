"""The decorators for hot loops."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from planner.compiled.cache import cached_dispatcher
from planner.compiled.watching import interruptible

Function = TypeVar("Function", bound=Callable[..., Any])

_PLANNER = Path(__file__).parents[1]
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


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
    dispatcher = cached_dispatcher(function, nogil=True, **_OPTIONS, **options)
    if not numba.config.DISABLE_JIT:
        dispatcher.compile = interruptible()(dispatcher.compile)
    return cast(Function, dispatcher)


def _dispatcher(function: Function, **options: bool) -> Function:
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


@functools.cache
def _digest(path: Path) -> str:
    """Of a source file and, if it has compiled code, of the planner's modules that it imports."""
    if path == _PLANNER / "compiled.py":
        source = b"".join(Path(__file__).with_name(name).read_bytes() for name in ("decorators.py", "records.py"))
        return hashlib.sha256(source).hexdigest()[:8]
    source = path.read_bytes() if path.is_file() else b""
    if b"from planner.compiled import" in source:
        for module in re.findall(rb"^from planner\.([\w.]+) import", source, re.MULTILINE):
            source += _digest(_PLANNER / f"{module.decode().replace('.', '/')}.py").encode()
    return hashlib.sha256(source).hexdigest()[:8]
