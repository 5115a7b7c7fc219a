import copy
import os
import subprocess
import sys
from dataclasses import dataclass

import numba
import numpy as np
import pytest

from planner.arrays import Floats, Ints
from planner.compiled import Record, apart


@dataclass(frozen=True, eq=False)
class Part(Record):
    table: Floats

    @property
    def needs_routines(self):
        return bool(self.table.size)


@dataclass(frozen=True, eq=False)
class Whole(Record):
    is_on: bool
    scale: float
    corner: tuple[float, float]
    part: Part
    count: int
    out: Ints


@apart(Part, 0.0, 0)
def last_of_row(part, row):
    return part.table[row, -1]


@numba.njit
def read(whole):
    whole.out[1] = whole.count
    return whole.is_on, whole.scale, whole.corner, last_of_row(whole.part, 1)


def whole_of(table):
    return Whole(True, 2, (3.5, -np.inf), Part(table), -7, np.zeros(2, np.int64))


def test_compiled_code_reads_every_kind_of_member_and_writes_to_arrays():
    whole = whole_of(np.arange(6.0).reshape(2, 3))
    assert read(whole) == (True, 2.0, (3.5, -np.inf), 5.0)
    assert whole.out.tolist() == [0, -7]
    assert read(whole._replace(is_on=False))[0] is False


def test_a_deep_copy_has_arrays_of_its_own():
    whole = whole_of(np.ones((2, 3)))
    other = copy.deepcopy(whole)
    read(other)
    assert (whole.out[1], other.out[1]) == (0, -7)


def test_a_routine_that_was_never_compiled_raises_instead_of_crashing():
    with pytest.raises(RuntimeError, match="last_of_row was not compiled"):
        read(whole_of(np.empty((0, 0), np.float32)))


LOOPS = """
import numpy as np
from planner.compiled import compiled

@compiled
def steps(count):
    if count < 0:
        raise ValueError("too few")
    return np.ones(count)

@compiled
def total(count):
    return steps(count)[0] * count
"""


def test_code_from_the_cache_runs_raises_and_can_be_compiled_into_a_new_caller(tmp_path):
    (tmp_path / "loops.py").write_text(LOOPS)

    def run(program):
        words, path = [sys.executable, "-c", f"from loops import *; {program}"], os.pathsep.join(sys.path)
        done = subprocess.run(
            words, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
        )
        return done.stdout.strip(), done.stderr.splitlines()[-1:]

    assert run("print(steps(2), len(steps.stats.cache_hits))") == ("[1. 1.] 0", [])
    again = run("print(steps(2), len(steps.stats.cache_hits), total(3)); steps(-1)")
    assert again == ("[1. 1.] 1 3.0", ["ValueError: too few"])
