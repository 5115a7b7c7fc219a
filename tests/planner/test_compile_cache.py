"""A tiny kernel in a process of its own, as each run meets the cache afresh."""

import os
import shutil
import subprocess
import sys

import pytest

KERNEL = """
from planner.compiled import compiled, watch_compiling

@compiled
def double(number):
    return 2 * number

def main():
    with watch_compiling(lambda stage, done: None):
        print(double(21), "loaded" if double.stats.cache_hits else "compiled")
"""


def run(folder, before="", **environment):
    environment = {
        "PYTHONPATH": os.pathsep.join(sys.path),
        "NUMBA_CACHE_DIR": "",
        "PYTHONDONTWRITEBYTECODE": "1",
    } | environment
    words = [sys.executable, "-c", f"{before}\nimport kernel; kernel.main()"]
    return subprocess.run(words, cwd=folder, env=os.environ | environment, capture_output=True, text=True)


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm")
    (folder / "kernel.py").write_text(KERNEL)
    assert run(folder).stdout == "42 compiled\n"
    return folder


def zeroed(data):
    """The machine code is gone, and the file still unpickles."""
    start = len(data) // 8
    return data[:start] + bytes(512) + data[start + 512 :]


@pytest.mark.parametrize(
    ("suffix", "damage"), [("nbi", lambda data: b""), ("nbc", lambda data: data[:100]), ("nbc", zeroed)]
)
def test_a_damaged_cache_is_compiled_again_and_mended(warm, tmp_path, suffix, damage):
    shutil.copytree(warm, tmp_path, dirs_exist_ok=True)
    (path,) = tmp_path.glob(f"__pycache__/*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    runs = [run(tmp_path), run(tmp_path)]
    assert [(each.stdout, each.stderr) for each in runs] == [("42 compiled\n", ""), ("42 loaded\n", "")]


def test_damage_that_cannot_be_deleted_is_named_and_passed_over(warm, tmp_path):
    shutil.copytree(warm, tmp_path, dirs_exist_ok=True)
    (path,) = tmp_path.glob("__pycache__/*.nbi")
    path.unlink()
    path.mkdir()
    done = run(tmp_path)
    assert done.stdout == "42 compiled\n"
    assert path.name in done.stderr


@pytest.mark.skipif(os.name == "nt", reason="a limit on the size of files stands for the full disk")
def test_a_full_disk_is_named_and_leaves_nothing_that_harms_the_next_run(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    full = run(tmp_path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))")
    assert full.stdout == "42 compiled\n"
    assert str(tmp_path / "__pycache__") in full.stderr
    assert run(tmp_path).stdout == "42 compiled\n"


@pytest.mark.skipif(os.name == "nt", reason="Windows does not take its cache folder from the environment")
def test_with_no_folder_to_write_in_it_runs_and_names_the_cure(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()  # unlike a permission, this stops root too
    done = run(tmp_path, HOME=str(tmp_path / "kernel.py"), XDG_CACHE_HOME=str(tmp_path / "kernel.py"))
    assert done.stdout == "42 compiled\n"
    assert "NUMBA_CACHE_DIR" in done.stderr


INTERRUPT = """
import ctypes, signal, sys
from numba.core import event

class FromACallback(event.Listener):
    def on_start(self, _):
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    def on_end(self, _):
        pass

signal.signal(signal.SIGINT, signal.default_int_handler)
event.register("numba:compile", FromACallback())
sys.excepthook = lambda kind, *_: print(kind.__name__)
"""


def test_ctrl_c_inside_a_callback_of_the_compiler_is_one_plain_interrupt(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    done = run(tmp_path, INTERRUPT)
    assert (done.stdout, done.stderr) == ("KeyboardInterrupt\n", "")
