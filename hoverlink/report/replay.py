"""Logged flights as a page replays them, offline or on the map."""

import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from flight_judge.deviations import off_station
from flight_judge.flown.track_rules import drawn
from flight_judge.logged.hovers import Scatter
from flight_judge.logged.review import Review, Shown
from hoverlink.basemap import cut_basemap
from hoverlink.report.drawing import page_data
from hoverlink.report.page import basemap_in, write_page
from hoverlink.report.review_text import BELIEVED, facts, headline, tables
from planner.arrays import Floats
from planner.errors import InputError
from planner.findings import findings_json
from planner.geodesy import LocalFrame
from planner.plan import Plan
from planner.wording import option

_TITLE = b"<title>Hoverlink review: "
_HEAD_BYTES = 4096
_MOST_POINTS = 400  # to a line of a chart
_MOST_ROWS = 2000
_ROOM_DEG = 0.001
_EDGES = "service begins", "service ends"

Line = list[tuple[float, float | None]]


def replay_of(review: Review) -> dict[str, Any]:
    """As JSON. Times are on the fleet's clock; with no plan, the flights follow one another."""
    verdict = review.verdict
    labels = [_label(shown, number) for number, shown in enumerate(review.shown, 1)]
    return {
        "passed": review.passed,
        "headline": headline(review),
        "facts": list(facts(review)),
        "findings": findings_json(verdict.faults if verdict else (), review.warnings),
        "tables": [asdict(each) | {"rows": each.rows[:_MOST_ROWS]} for each in tables(review)],
        "caveat": BELIEVED,
        "settings": review.settings,
        "tracks": [
            {"label": label, "points": _track(shown, review.plan)}
            for label, shown in zip(labels, review.shown, strict=True)
        ],
        "gaps": [[gap.from_s, gap.until_s, gap.users] for gap in verdict.gaps] if verdict else [],
        "charts": _against_plan(review, review.plan) if review.plan else _of_hovers(review, labels),
    }


def write_replay(review: Review, path: Path, tiles: str | Path | None = None) -> None:
    """Write or replace the page. Its base map is cut from `tiles`, or else is that of the report beside it."""
    if os.path.lexists(path) and not _is_ours(path):
        raise InputError(f"{path} is not a page that review wrote; move it away, or give another as {option('output')}")
    data = replay_of(review)
    places = np.array([point[1:3] for track in data["tracks"] for point in track["points"]])
    basemap = basemap_in(path.with_name("report.html")) if review.plan else None
    if tiles is not None and len(places):
        (south, west), (north, east) = places.min(axis=0) - _ROOM_DEG, places.max(axis=0) + _ROOM_DEG
        basemap = cut_basemap(tiles, (west, south, east, north))
    write_page(
        path,
        "review.html",
        entry="review/main.js",
        styles=["review/replay.css", "review/page.css"],
        data=data,
        basemap=basemap,
        embedded={"plan": review.plan and page_data(review.plan)},
        headline=data["headline"],
    )


def _is_ours(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return _TITLE in file.read(_HEAD_BYTES)
    return False


def _label(shown: Shown, number: int) -> str:
    return f"sortie {shown.sortie}" if shown.sortie else f"{number}: {shown.flight.path.name}"


def _track(shown: Shown, plan: Plan | None) -> tuple[tuple[float, ...], ...]:
    pad_alt_m = plan.rota[shown.sortie - 1].flight.pad.alt_m if plan and shown.sortie else 0.0
    track = shown.flight.track.placed(shown.offset_s, pad_alt_m)
    return drawn(track, LocalFrame(*track.poses[0, :2]).to_map(*track.poses[:, :3].T))


def _against_plan(review: Review, plan: Plan) -> list[dict[str, Any]]:
    verdict, vehicle = review.verdict, plan.settings.vehicle
    if not verdict or not review.shown:
        return []
    results = {result.id: result for result in verdict.uavs}
    places, aims = {}, {}
    for shown in review.shown:
        result = results[shown.sortie or 0]
        sortie = plan.rota[result.id - 1]
        track = shown.flight.track.placed(shown.offset_s, sortie.flight.pad.alt_m)
        held = (track.time_s >= (result.settled_s or np.inf)) & (track.time_s <= (result.left_s or 0))
        if held.any():
            off_m, off_deg = off_station(track.poses[held], sortie.flight.station, plan.site.frame)
            places[f"sortie {result.id}"] = _peaks(track.time_s[held], off_m)
            if result.users_planned:
                aims[f"sortie {result.id}"] = _peaks(track.time_s[held], off_deg)
    window_s = verdict.window_s or ()
    service = {
        "title": "Users known to be served",
        "unit": "users",
        "lines": [{"label": "served", "points": _service(review), "steps": True}],
        "limits": [{"value": verdict.users_planned, "label": "planned"}],
        "moments": [{"time_s": at_s, "label": label} for at_s, label in zip(window_s, _EDGES, strict=False)],
    }
    return [
        service,
        _chart(
            "Distance from the station, while it was held", "metres", places, position_error_m=vehicle.position_error_m
        ),
        _chart("Beam off its aim, while it was held", "degrees", aims, pointing_error_deg=vehicle.pointing_error_deg),
    ]


def _service(review: Review) -> Line:
    """The judge's samples, and in the window what the gaps leave, since a short one would fall between samples."""
    verdict = review.verdict
    if not verdict or not verdict.window_s:
        return []
    start_s, end_s = verdict.window_s
    changes = [(gap.from_s, -len(gap.users)) for gap in verdict.gaps] + [
        (gap.until_s, len(gap.users)) for gap in verdict.gaps
    ]
    served, within = verdict.users_planned, {start_s: verdict.users_planned}
    for time_s, change in sorted(changes):
        served += change
        if time_s < end_s:
            within[time_s] = served
    within[end_s] = within[max(within)]
    return sorted([*within.items(), *(each for each in verdict.coverage if not start_s <= each[0] <= end_s)])


def _of_hovers(review: Review, labels: list[str]) -> list[dict[str, Any]]:
    level, height, heading = lines = [dict[str, Line]() for _ in range(3)]
    for label, shown in zip(labels, review.shown, strict=True):
        scatter = Scatter(shown.flight)
        for stay in scatter.stays():
            time_s = scatter.time_s[stay] + shown.offset_s
            for chart, errors in zip(lines, scatter.off_mean(stay).T, strict=True):
                chart.setdefault(label, []).extend([*_peaks(time_s, errors), (round(float(time_s[-1]), 2), None)])
    charts = ("On the level", "metres", level), ("In height", "metres", height), ("In heading", "degrees", heading)
    return [_chart(f"{title}, from each hover's mean", unit, own) for title, unit, own in charts if own]


def _chart(title: str, unit: str, lines: dict[str, Line], **limits: float) -> dict[str, Any]:
    return {
        "title": title,
        "unit": unit,
        "lines": [{"label": label, "points": points} for label, points in lines.items()],
        "limits": [{"value": value, "label": label} for label, value in limits.items()],
    }


def _peaks(time_s: Floats, values: Floats) -> Line:
    """The worst of each short stretch, so that thinning hides no peak."""
    parts = np.array_split(np.arange(len(values)), min(len(values), _MOST_POINTS))
    rows = [part[np.nan_to_num(values[part], nan=-1).argmax()] for part in parts]
    return [
        (round(float(time_s[row]), 2), None if np.isnan(values[row]) else round(float(values[row]), 3)) for row in rows
    ]
