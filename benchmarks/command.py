"""Measure the whole `hoverlink plan` command, as a user would run it. It needs Linux or macOS."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from planner.settings import Settings
from planner.survey import Survey, canonical_csv


@dataclass(frozen=True)
class Measured:
    """Totals over some surveys; the memory is the largest peak."""

    covered: int
    uavs: int
    lower_bound: int | None
    seconds: float
    mebibytes: float | None


def run_plans(surveys: list[Survey], settings: Settings, *options: str) -> Measured:
    plans, seconds, peaks = zip(*(_run(survey, settings, options) for survey in surveys), strict=True)
    covered, bound = (sum(plan[key] for plan in plans) for key in ("users_covered", "lower_bound"))
    return Measured(covered, sum(len(plan["uavs"]) for plan in plans), bound, sum(seconds), max(peaks))


def _run(survey: Survey, settings: Settings, options: tuple[str, ...]) -> tuple[dict, float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "survey.csv").write_text(canonical_csv(survey), encoding="utf-8")
        lines = [
            f"{table}.{key} = {str(value).lower()}"
            for table, values in asdict(settings).items()
            for key, value in values.items()
        ]
        (folder / "settings.toml").write_text("\n".join(lines), encoding="utf-8")
        words = [sys.executable, "-m", "hoverlink", "plan", "survey.csv", "--settings", "settings.toml", "-o", "plan"]
        with (folder / "output").open("w") as output:
            start = time.perf_counter()
            process = subprocess.Popen([*words, *options], cwd=folder, stdout=output, stderr=output)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
        if status:
            sys.exit(f"A plan failed:\n{(folder / 'output').read_text()}")
        mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return json.loads((folder / "plan" / "plan.json").read_text(encoding="utf-8")), seconds, mebibytes
