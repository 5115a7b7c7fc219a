"""How long the page of `hoverlink map` waits for its server."""

import json
import statistics
import tempfile
import time
import urllib.request
from pathlib import Path

import numpy as np

import hoverlink
from hoverlink.app import serving
from planner.survey import canonical_csv

_REPEATS = 15
_ORIGIN = 46.5, 6.6


def print_delays() -> None:
    print("| users | move a user, median ms | try a station, median ms |\n| --- | --- | --- |")
    for users in (400, 10_000):
        with tempfile.TemporaryDirectory() as name:
            print("| {:,} | {:.0f} | {:.0f} |".format(users, *_delays_ms(Path(name), users)), flush=True)


def _delays_ms(folder: Path, users: int) -> tuple[float, float]:
    east_m, north_m = np.random.default_rng(1).uniform(-1, 1, (2, users)) * 7.5 * users**0.5
    survey = hoverlink.Survey.from_local(east_m=east_m, north_m=north_m, origin=_ORIGIN)
    (folder / "users.csv").write_text(canonical_csv(survey), encoding="utf-8")
    hoverlink.Job(survey=folder / "users.csv", max_uavs=8, effort=0.1).write(folder / "job.toml")
    hoverlink.plan(folder / "job.toml", folder / "plan")
    edits_ms, trials_ms = [], []
    with serving(folder) as address:
        job, _ = _ask(f"{address}api/job")
        for step in range(_REPEATS):
            lat, lon = _ORIGIN[0] + step * 1e-5, _ORIGIN[1]
            move = {"op": "change", "ref": "user/u1", "geometry": {"type": "Point", "coordinates": [lon, lat]}}
            job, edit_ms = _ask(f"{address}api/edit", {"revision": job["revision"], "edits": [move]})
            edits_ms.append(edit_ms)
            trials_ms.append(_ask(f"{address}api/trial", {"station": 1, "lat": lat, "lon": lon})[1])
    return statistics.median(edits_ms), statistics.median(trials_ms)


def _ask(url: str, body: dict | None = None) -> tuple[dict, float]:
    start = time.perf_counter()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(url, body and json.dumps(body).encode()) as response:
        data = response.read()
    elapsed_ms = 1000 * (time.perf_counter() - start)
    return json.loads(data), elapsed_ms
