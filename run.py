"""Run Hoverlink from a checkout with nothing but Python. The first use installs what it needs into .venv.

python3 run.py plan missions/field/job.toml -o out      any hoverlink command
python3 run.py test                                     the tests; further words go to pytest
python3 run.py lint                                     ruff, mypy and the import rules; Biome and tsc, which need Node
python3 run.py bench table                              a benchmark; `bench --help` lists them
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
LOCK = ROOT / "package-lock.json"
STATEMENTS = (ROOT / "pyproject.toml", LOCK)


def has_pip(python: str) -> bool:
    return subprocess.run([python, "-m", "pip", "--version"], capture_output=True).returncode == 0


def install(extra: str) -> None:
    """Make sure that the environment has the project, and one set of extras, as they are now stated."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in STATEMENTS) + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra or 'core'}"
    if shutil.which(PYTHON) and stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing into {ENVIRONMENT}, which happens once...", file=sys.stderr, flush=True)
    if not shutil.which(PYTHON):
        venv.create(ENVIRONMENT, clear=True, symlinks=os.name != "nt")
    if not has_pip(PYTHON):
        subprocess.run([PYTHON, "-m", "ensurepip"], capture_output=True)
    # Debian and Ubuntu ship Python without ensurepip. Their own pip can still fill an environment.
    pip = [PYTHON, "-m", "pip"] if has_pip(PYTHON) else [sys.executable, "-m", "pip", "--python", PYTHON]
    if not has_pip(pip[0]):
        sys.exit("This Python has no pip. On Debian or Ubuntu, run: sudo apt install python3-venv")
    project = f".[{extra}]" if extra else "."
    # A library's newest release may have no wheel for this machine, as on an Intel Mac. An older one beats a build.
    command = [*pip, "install", "--quiet", "--disable-pip-version-check", "--prefer-binary", "--editable", project]
    if subprocess.run(command, cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit("The install failed, as pip says above. Check the network, and run this again.")
    for done in {stamp, ENVIRONMENT / "installed-core"}:
        done.write_text(digest)


def become(*words: str) -> None:
    """Run a module in this process's place, so that signals and the exit status are its own."""
    command = [PYTHON, "-m", *words]
    if os.name == "nt":
        sys.exit(subprocess.run(command).returncode)
    os.execv(PYTHON, command)


def lint_pages() -> bool:
    """Whether the pages' scripts pass their linter and their type checker."""
    npm = shutil.which("npm")
    if npm is None:
        print("Linting the pages' scripts needs Node.js 18 or later, with npm.", file=sys.stderr)
        return False
    installed = ROOT / "node_modules" / ".package-lock.json"
    if not installed.exists() or installed.stat().st_mtime < LOCK.stat().st_mtime:
        subprocess.run([npm, "ci", "--ignore-scripts", "--no-audit", "--no-fund"])
    return subprocess.run([npm, "run", "--silent", "lint"]).returncode == 0


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file is what an older Python meets first)
        sys.exit("Hoverlink needs Python 3.11 or later.")
    if (sys.platform, platform.machine()) == ("darwin", "x86_64") and sys.version_info >= (3, 14):
        sys.exit("On an Intel Mac, Numba has wheels only up to Python 3.13. Run this with Python 3.11 to 3.13.")
    job, *rest = sys.argv[1:] or ["--help"]
    extra = job if job in ("test", "lint", "bench") else ""
    install(extra)
    if not extra:
        os.environ["HOVERLINK_COMMAND"] = f"{'python' if os.name == 'nt' else 'python3'} {sys.argv[0]}"
        become("hoverlink", job, *rest)
    os.chdir(ROOT)
    if job == "test":
        # More workers than a small machine has cores, as many tests wait for a vehicle in real time.
        become("pytest", "--numprocesses=4", "--dist=worksteal", *rest)
    if job == "bench":
        become("benchmarks", *rest)
    checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports", "--no-logo"])
    passed = [subprocess.run([PROGRAMS / tool, *words]).returncode == 0 for tool, *words in checks]
    sys.exit(not all([*passed, lint_pages()]))


if __name__ == "__main__":
    main()
