"""Numba decorators for the hot loops: cached on disk where that is possible, and free of the interpreter lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a function on its first call."""
    return _compile(function)


def leaf(function: Function) -> Function:
    """Compile a function that allocates and returns no array.

    It runs without reference counting, which otherwise costs more than a small function's own work.
    """
    return _compile(function, _nrt=False)


def _compile(function: Function, **extra: bool) -> Function:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **extra}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, numba.njit(**options)(function))
