"""Numba, as the hot loops use it: cached on disk and free of the interpreter lock."""

from planner.compiled.decorators import allocating, compiled, inner, leaf
from planner.compiled.records import Record, apart
from planner.compiled.watching import watch_compiling

__all__ = ["Record", "allocating", "apart", "compiled", "inner", "leaf", "watch_compiling"]
