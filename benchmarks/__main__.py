"""The benchmarks' command line."""

from pathlib import Path
from typing import Annotated

import typer

from benchmarks import tables

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None)


@app.command()
def figure(output: Path = Path("docs/figure3.png"), seeds: int = 5) -> None:
    """Redraw Figure 3 of the paper for nadir, paper and best."""
    from benchmarks.figure import draw

    draw(output, seeds)


@app.command()
def table(seeds: int = 2) -> None:
    """Print fleet size, gap, time and memory for every method, and for spopt."""
    tables.compare_methods(seeds)


@app.command()
def scaling(most: int = 100_000, network: bool = False) -> None:
    """Print the same for ever larger surveys at the paper's density, alone or as networks."""
    from benchmarks.network import compare_network_sizes

    (compare_network_sizes if network else tables.compare_sizes)(most)


@app.command()
def network(seeds: int = 3) -> None:
    """Print the same for networks with rates, channels and backhaul."""
    from benchmarks.network import compare_networks

    compare_networks(seeds)


@app.command()
def jobs(files: list[Path], max_uavs: Annotated[list[int] | None, typer.Option()] = None) -> None:
    """Print the weight served, its bound, the time to a first good plan, and the time and memory for job files."""
    from benchmarks.jobs import print_jobs

    print_jobs(files, max_uavs or [])


@app.command()
def mishaps(folder: Path, count: int = 20, seed: int = 0, sim: str = "ardupilot") -> None:
    """Fly a plan folder through random mishaps, and print the separation, clearance and stray of each."""
    from benchmarks.mishaps import print_trials

    if not print_trials(folder, count, seed, sim):
        raise typer.Exit(1)


@app.command()
def logs(hours: int = 10) -> None:
    """Print the time and memory that a review takes of an hour's log of 100 MB, and of a longer one."""
    from benchmarks.long_logs import print_reviews

    print_reviews(hours)


@app.command()
def edits() -> None:
    """Print how long the map's server takes over an edit, and over the trial of a dragged station."""
    from benchmarks.map_server import print_delays

    print_delays()


app(prog_name="run.py bench")
