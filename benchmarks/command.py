"""Measure the whole `hoverlink plan` command, as a user would run it. It needs Linux or macOS."""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from planner.settings import Settings, settings_text
from planner.survey import Survey, canonical_csv

# A child's peak memory starts at its parent's, so the command is started from a small process of its own.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


@dataclass(frozen=True)
class Measured:
    """Totals over some surveys; the memory is the largest peak."""

    covered: int
    uavs: int
    lower_bound: int | None
    seconds: float | None
    mebibytes: float | None


def run_plans(surveys: list[Survey], settings: Settings, *options: str) -> Measured:
    plans, seconds, peaks = zip(*(_run(survey, settings, options) for survey in surveys), strict=True)
    covered, bound = (sum(plan[key] for plan in plans) for key in ("users_covered", "lower_bound"))
    return Measured(covered, sum(len(plan["uavs"]) for plan in plans), bound, sum(seconds), max(peaks))


def metered(words: list[str], folder: Path) -> tuple[str, float, float, float]:
    """A command's output, its seconds on the clock and of processor time, and its peak MiB."""
    done = subprocess.run([sys.executable, "-c", _METER, *words], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"A command failed:\n{done.stdout}{done.stderr}")
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    seconds, processor_s, peak = map(float, figures.split())
    return output, seconds, processor_s, peak / (2**20 if sys.platform == "darwin" else 2**10)


def _run(survey: Survey, settings: Settings, options: tuple[str, ...]) -> tuple[dict, float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "survey.csv").write_text(canonical_csv(survey), encoding="utf-8")
        (folder / "settings.toml").write_text(settings_text(settings, {}), encoding="utf-8")
        words = [sys.executable, "-m", "hoverlink", "plan", "survey.csv", "--settings", "settings.toml", "-o", "plan"]
        _, seconds, _, mebibytes = metered([*words, *options], folder)
        return json.loads((folder / "plan" / "plan.json").read_text(encoding="utf-8")), seconds, mebibytes
