"""Run the command line in this process."""

import shlex
import sys

import pytest

from hoverlink.cli import main


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """A function from a command's words to its exit status, output and errors. It works in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(words):
        monkeypatch.setattr(sys, "argv", ["hoverlink", *shlex.split(words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code or 0, *capsys.readouterr())

    return run
