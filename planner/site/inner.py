"""A Numba decorator for the parts of the scene's leaves."""

from typing import cast

import numba

from planner.compiled import Function


def inner(function: Function) -> Function:
    """Compile a leaf that only compiled code may call. It is cached as a part of its callers.

    A wrapper for Python would have to unpack a whole scene, and takes about as long to compile as the function.
    """
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))
