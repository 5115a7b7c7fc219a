"""Numba, as the hot loops use it: cached on disk, free of the interpreter lock, and quick to compile and to load."""

from planner.compiled.decorators import allocating, compiled, inner, leaf, watch_compiling
from planner.compiled.records import Record, apart

__all__ = ["Record", "allocating", "apart", "compiled", "inner", "leaf", "watch_compiling"]
