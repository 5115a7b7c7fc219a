"""Fleet size, gap, time and memory, as Markdown tables."""

from benchmarks.command import Measured, run_plans
from benchmarks.scenarios import PAPER_WORLD, PAPER_WORLD_WITH_ERROR, VIEW_RANGES_DEG, clusters, on_the_ground
from planner.settings import Settings

_GRID_STEP_M = 10


def compare_methods(seeds: int) -> None:
    from benchmarks.peer import run_spopt

    surveys = [clusters(100, views, seed) for views in VIEW_RANGES_DEG for seed in range(seeds)]
    _start()
    exact = ("--method", "exact", "--grid-step", str(_GRID_STEP_M))
    for method in ("exact", "paper"):
        run_plans(surveys[:1], PAPER_WORLD, "--method", method)
    for name, settings in (("paper's world", PAPER_WORLD), ("with hover error", PAPER_WORLD_WITH_ERROR)):
        case = f"{len(surveys)} × 100 users, {name}"
        print_row(case, "nadir", run_plans(surveys, settings, "--method", "nadir"))
        print_row(case, "paper", run_plans(surveys, settings, "--method", "paper"))
        print_row(case, f"exact, {_GRID_STEP_M} m", run_plans(surveys, settings, *exact))
        print_row(case, f"spopt, {_GRID_STEP_M} m", run_spopt(surveys, settings, _GRID_STEP_M))
        print_row(case, "best", run_plans(surveys, settings))
    for case, survey in (
        ("800 over 1.5 km, defaults", on_the_ground(800, 1500, 0)),
        ("2,000 over 300 m, defaults", on_the_ground(2000, 300, 0)),
    ):
        for method in ("paper", "best"):
            print_row(case, method, run_plans([survey], Settings(), "--method", method))


def compare_sizes(most: int) -> None:
    _start()
    users = 100
    while users <= most:
        print_row(f"{users:,} users", "best", run_plans([clusters(users, (60, 120), 0)], PAPER_WORLD))
        users *= 10


def _start() -> None:
    run_plans([clusters(100, (60, 120), 0)], PAPER_WORLD)  # so that no row pays for compiling
    print_header()


def print_header() -> None:
    print("| case | method | covered | stations | lower bound | gap | seconds | MiB |")
    print("| --- | --- |" + " ---: |" * 6)


def print_row(case: str, method: str, result: Measured) -> None:
    bound = result.lower_bound
    proof = " | " if bound is None else f"{bound:,} | {1 - bound / result.uavs:.1%}"
    memory = "" if result.mebibytes is None else f"{result.mebibytes:,.0f}"
    seconds = "" if result.seconds is None else f"{result.seconds:.1f}"
    print(f"| {case} | {method} | {result.covered:,} | {result.uavs:,} | {proof} | {seconds} | {memory} |", flush=True)
