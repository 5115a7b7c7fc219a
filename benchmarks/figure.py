"""Figure 3 of the paper, redrawn with `best` beside the paper's two methods."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import hoverlink
from benchmarks.scenarios import PAPER_WORLD, VIEW_RANGES_DEG, clusters

_COLOURS = {"nadir": "#999999", "paper": "#e69f00", "best": "#0072b2"}
_TITLES = ("Users covered (%)", "UAVs per covered user", "Mean SNR (dB; uncovered users count as 0)")


def draw(path: Path, seeds: int) -> None:
    figure, panels = plt.subplots(1, 3, figsize=(13, 3.9), layout="constrained")
    places = np.arange(len(VIEW_RANGES_DEG))
    for shift, (method, colour) in enumerate(_COLOURS.items(), -1):
        figures = np.array([[_measure(method, views, seed) for seed in range(seeds)] for views in VIEW_RANGES_DEG])
        print(
            method,
            *(f"{title}: {mean:.2f}" for title, mean in zip(_TITLES, figures.mean(axis=(0, 1)), strict=True)),
            sep="; ",
        )
        for panel, values in zip(panels, figures.transpose(2, 0, 1), strict=True):
            panel.bar(
                places + 0.27 * shift, values.mean(axis=1), 0.27, yerr=values.std(axis=1), color=colour, label=method
            )
    for panel, title in zip(panels, _TITLES, strict=True):
        panel.set(title=title, xlabel="Users' angle of view (degrees)")
        panel.set_xticks(places, [f"{low}–{high}" if low < high else f"{low}" for low, high in VIEW_RANGES_DEG], size=9)
        panel.spines[["top", "right"]].set_visible(False)
    panels[1].legend(frameon=False, ncols=3)
    figure.savefig(path, dpi=100)
    print(f"Wrote {path}")


def _measure(method: str, views_deg: tuple[int, int], seed: int) -> tuple[float, float, float]:
    plan = hoverlink.plan(clusters(100, views_deg, seed), settings=PAPER_WORLD, method=method)
    users = len(plan.users)
    return 100 * plan.covered / users, len(plan.stations) / plan.covered, float(plan.links.snr_db.sum()) / users
