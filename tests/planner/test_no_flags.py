"""The planner serves several front ends, so its messages name options through `planner.wording.option` alone."""

import ast
import re
from pathlib import Path

import pytest

import planner

FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*|(?<= )--$")
"""The last is the start of a flag whose name is filled in."""


def flags_in(source):
    """Those in any string but a docstring, which no user sees."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return [flag for text in constants if isinstance(text, str) for flag in FLAG.findall(text)]


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        ('raise InputError("raise --max-uavs, or add a --home")', ["--max-uavs", "--home"]),
        ('cure = f"give --crs {code}"', ["--crs"]),
        ('cure = f"give --{name}"', ["--"]),
        ('CURES = {"folder": "--output"}', ["--output"]),
        ('"""What --crs means."""', []),
        ('BLANKS = ("-", "--")', []),
        ('text = f"a no-fly zone is -{depth} m up; give {option(name)}"', []),
    ],
)
def test_a_flag_is_found_however_its_message_is_made(source, flags):
    assert flags_in(source) == flags


def test_no_message_of_the_planner_names_a_flag():
    root = Path(planner.__file__).parent
    found = {path.relative_to(root).as_posix(): flags_in(path.read_bytes()) for path in root.rglob("*.py")}
    assert "placement/reasons.py" in found
    assert {name: flags for name, flags in found.items() if flags} == {}
