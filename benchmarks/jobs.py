"""Whole jobs: what is served, how soon a first good plan is in hand, and what the command takes."""

import json
import sys
import tempfile
import time
from pathlib import Path

import hoverlink
from benchmarks.command import metered


def print_jobs(files: list[Path], fleets: list[int]) -> None:
    """Each job as it is, or once for each limit on the fleet."""
    print("| job | limit | weight | its bound | stations | aircraft | own airspace | half by | seconds | MiB |")
    print("| --- |" + " ---: |" * 9)
    for file in files:
        for most in fleets or [None]:
            job = hoverlink.Job.read(file)
            job = job.but(max_uavs=most) if most else job
            hoverlink.plan(job)  # so that neither run pays for compiling
            plan, half_s = _with_drafts(job)
            seconds, mebibytes = _command(file, most, plan)
            bound = "" if plan.weight_bound is None else f"{plan.weight_bound:,.6g}"
            print(
                f"| {file.parent.name} | {job.max_uavs or len(job.pads) or ''} | {_weight(plan):,.6g} | {bound} "
                f"| {len(plan.stations)} | {len(plan.fleet)} | {'yes' if plan.own_airspace else 'no'} "
                f"| {half_s:.1f} | {seconds:.1f} | {mebibytes:,.0f} |",
                flush=True,
            )


def _weight(plan: hoverlink.Plan) -> float:
    return float(plan.users.weight[plan.served].sum())


def _with_drafts(job: hoverlink.Job) -> tuple[hoverlink.Plan, float]:
    """The plan, and the seconds until a fit one had half its weight."""
    drafts, start = [], time.perf_counter()
    plan = hoverlink.plan(job, on_plan=lambda draft: drafts.append((time.perf_counter() - start, _weight(draft))))
    if plan.faults:
        sys.exit(f"The plan is not fit to fly: {plan.faults[0]}")
    return plan, next(seconds for seconds, weight in drafts if weight >= _weight(plan) / 2)


def _command(file: Path, most: int | None, plan: hoverlink.Plan) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        words = [sys.executable, "-m", "hoverlink", "plan", str(file.resolve()), "-o", f"{name}/plan", "--json"]
        output, seconds, _, mebibytes = metered([*words, *(["--max-uavs", str(most)] if most else [])], Path.cwd())
    if len(json.loads(output)["uavs"]) != len(plan.stations):
        sys.exit("The command gave another plan than Python did.")
    return seconds, mebibytes
