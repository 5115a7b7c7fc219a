"""The long jobs, and the plans that they leave, through the public API."""

from __future__ import annotations

from contextlib import closing
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

import hoverlink
from hoverlink.app.workers.process import Line
from planner.findings import findings_json
from planner.wording import percent

if TYPE_CHECKING:
    from hoverlink.downloads.sources import Sources


def as_json(value: object) -> bytes:
    return msgspec.json.encode(value, enc_hook=lambda odd: str.__str__(odd) if isinstance(odd, str) else odd.tolist())


def warm_up(line: Line) -> None:
    """Compile the planner, or load it, with the least job that needs most of it."""
    users = hoverlink.Survey.from_local(east_m=[0, 20, 200], north_m=0, origin=(46.5, 6.6))
    hoverlink.plan(users, homes=[(46.5005, 6.6)], progress=lambda *stage: line.tell("progress", stage))


def plan(line: Line, keywords: dict[str, Any], output: Path, tiles: Path | None) -> None:
    """Write a plan folder. A stop before the first plan leaves the folder as it was."""
    from hoverlink.report import page_data

    has_plan = False

    def show(draft: hoverlink.Plan) -> None:
        nonlocal has_plan
        has_plan = True
        line.tell("draft", (_description(draft), as_json(page_data(draft))))

    def progress(stage: str, share: float | None) -> None:
        if has_plan:
            line.tell("progress", (stage, share))
        else:
            line.progress(stage, share)

    hoverlink.plan(hoverlink.Job(**keywords), output, progress=progress, on_plan=show, cancel=line.stop, tiles=tiles)


def _description(plan: hoverlink.Plan) -> dict[str, Any]:
    """Every plan has the same labels, so that they stand side by side."""
    from hoverlink.plans.text import headline
    from planner.vehicle.timing import longest_flight_s

    surveyed, weight, rate = ~plan.users.is_cell, plan.users.weight, plan.service.common_rate
    longest_s = max((longest_flight_s(sortie.flight, plan.settings) for sortie in plan.rota), default=0)
    figures = {
        "Fit to fly": f"NO: {plan.faults[0]}" if plan.faults else "yes" if plan.stations else "nothing to fly",
        "Search": "cut short" if any(each.code == "cut-short" for each in plan.warnings) else "finished",
        "Users served": f"{plan.served[surveyed].sum():,} of {surveyed.sum():,}" if surveyed.any() else None,
        "Required users left out": f"{len(plan.required_unserved):,}" if plan.users.required.any() else None,
        "Area served": percent(plan.share_served()) if plan.areas else None,
        "Weight served": percent(weight[plan.served].sum() / weight.sum()) if weight.any() else None,
        "Aircraft": f"{len(plan.fleet):,}",
        "Stations": f"{len(plan.stations):,}",
        "Sorties": f"{len(plan.rota):,}",
        "Longest sortie": f"{longest_s / 60:.1f} min",
        "All at once": f"{rate[0]:,.1f} Mbit/s each" if rate else "none",
        "Own airspace": "yes" if plan.own_airspace else "no",
        "Warnings": f"{len(plan.warnings):,}",
    }
    shown = [{"label": label, "value": value} for label, value in figures.items() if value is not None]
    return {"headline": headline(plan), "figures": shown}


def check(line: Line, folder: Path) -> dict[str, Any]:
    result = hoverlink.check(folder, progress=line.progress)
    return asdict(result) | {"findings": findings_json(result.faults, result.warnings)}


def fly(line: Line, folder: Path) -> tuple[dict[str, Any], bytes]:
    """The verdict, and the plan with its flight for the page."""
    from hoverlink.report import page_data

    verdict = hoverlink.fly(folder, progress=line.progress)
    return verdict.summary(), as_json(page_data(hoverlink.load_plan(folder), verdict))


def review(line: Line, logs: list[Path], folder: Path | None) -> bytes:
    from hoverlink.report.replay import replay_of

    return as_json(replay_of(hoverlink.review(logs, folder, progress=line.progress)))


def download_site(line: Line, keywords: dict[str, Any], output: Path, sources: Sources) -> Any:
    from hoverlink.downloads.site import download_site

    return download_site(hoverlink.Job(**keywords), output, sources, line.progress)


def watch(line: Line, folder: Path, connect: list[str]) -> None:
    with closing(hoverlink.watch(folder, connect)) as statuses:
        for status in statuses:
            if line.stop.is_set():
                return
            line.tell("status", status.summary())


@lru_cache(maxsize=1)
def _loaded(folder: Path, stamp: str) -> hoverlink.Plan:
    """The stamp tells the plan from the one that replaces it."""
    return hoverlink.load_plan(folder)


def described(folder: Path, stamp: str) -> dict[str, Any]:
    return _description(_loaded(folder, stamp))


def plan_for_page(folder: Path, stamp: str) -> bytes:
    from hoverlink.report import page_data

    return as_json(page_data(_loaded(folder, stamp)))


def trial(folder: Path, stamp: str, station: int | None, lat: float, lon: float, height_m: float | None) -> Any:
    from hoverlink.plans.trial import try_station

    tried = try_station(_loaded(folder, stamp), station, lat, lon, height_m)
    pose = asdict(tried.pose)
    where = pose.pop("position") | pose | {"height_m": tried.height_agl_m}
    return vars(tried) | {"station": where, "findings": findings_json(tried.faults)}
