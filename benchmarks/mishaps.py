"""Seeded mishaps at random moments of a plan, flown in a simulator and judged as `fly` judges them."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from flight_judge.expected import Expected, read_rota
from flight_judge.flown.rehearsal import MISHAPS, Mishap
from flight_judge.flown.verdict import Verdict
from planner.plan_file import load_plan
from planner.progress import silent
from planner.vehicle.timing import longest_flight_s, timeline
from planner.vehicle.wind import wind_limit_m_per_s
from sitl.conditions import CALM, FASTEST, Wind, system_id
from sitl.flight import results
from sitl.flight.fleet_run import fly_fleet
from sitl.flight.outcomes import Outcome, judge_outcomes
from sitl.launch.simulators import choose

_SHOWN = ("mishap-late", "mishap-missed", "slow-return")


def print_trials(folder: Path, count: int, seed: int, sim: str) -> bool:
    """Whether every trial passed."""
    print(
        "| simulator | mishap | wind m/s | struck | did | separation m | clearance m | stray m | return s | verdict |"
    )
    print("| --- | --- | ---: | ---: | --- |" + " ---: |" * 4 + " --- |")
    passed = True
    for verdict in trials(folder, count, seed, sim):
        flown = [each for each in verdict.reactions if each.strayed_m is not None]
        cells = (
            *(verdict.firmware or "built-in", verdict.mishaps[0], f"{verdict.wind.speed_m_per_s:g}", len(flown)),
            ", ".join(sorted({each.action for each in verdict.reactions})),
            *(verdict.min_separation_m, verdict.min_clearance_m, max((each.strayed_m for each in flown), default=None)),
            verdict.longest_return_s and f"{verdict.longest_return_s:.0f} of {verdict.clear_sky_s}",
            "; ".join([*(verdict.faults or ["passed"]), *(each for each in verdict.warnings if each.code in _SHOWN)]),
        )
        print(f"| {' | '.join('' if cell is None else str(cell) for cell in cells)} |", flush=True)
        passed &= verdict.passed
    return passed


def trials(folder: Path, count: int, seed: int, sim: str) -> Iterator[Verdict]:
    """Half are in calm air, and half in the plan's strongest wind, from one bearing. The folder is left as it is."""
    random = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as scratch:
        day = _Day(Path(shutil.copytree(folder, Path(scratch, "plan"), ignore=shutil.ignore_patterns("flight"))), sim)
        windy = Wind(wind_limit_m_per_s(day.plan.settings), float(random.integers(360)))
        for number in range(count):
            yield day.judge(_draw(random, day.sorties), windy if number % 2 else CALM)


def _draw(random: np.random.Generator, sorties: Sequence[Expected]) -> Mishap:
    """Most of a flight is its hold, so a third each fall on the way out, on station and on the way home."""
    sortie = sorties[random.integers(len(sorties))]
    times = timeline(sortie.sortie.flight)
    edges_s, part = (times.takeoff_s, times.arrive_s, times.leave_s, times.land_s), random.integers(3)
    time_s = float(random.integers(edges_s[part], edges_s[part + 1]))
    return Mishap(str(random.choice(list(MISHAPS))), time_s, sortie.sortie.aircraft if random.integers(2) else None)


class _Day:
    """Each sortie flies alone, so one that is left in peace is flown once for each wind, and only if it is needed."""

    def __init__(self, folder: Path, sim: str) -> None:
        self.plan = load_plan(folder)
        self.sorties = read_rota(folder, self.plan, self.plan.rota)[0]
        self._folder, self._kind = folder, choose(sim)
        self._undisturbed: dict[Wind, dict[Expected, Outcome]] = {}

    def judge(self, mishap: Mishap, wind: Wind) -> Verdict:
        """With every sortie that is in the air before the last of those struck is down. The rest are on their pads."""
        left = [
            each
            for each in self.sorties
            if each.start_s + longest_flight_s(each.sortie.flight, self.plan.settings) > mishap.time_s
            and not mishap.calls_off(each.sortie)
        ]
        struck = self._fly([each for each in left if mishap.may_strike(each.sortie)], wind, [mishap])
        ends_s = [each.start_s + outcome.track.time_s[-1] for each, outcome in struck.items() if outcome.track]
        others = [each for each in left if each not in struck and each.start_s <= max(ends_s, default=0)]
        known = self._undisturbed.setdefault(wind, {})
        known |= self._fly([each for each in others if each not in known], wind, [])
        outcomes = dict.fromkeys(self.sorties) | struck | {each: known[each] for each in others}
        return judge_outcomes(self.plan, outcomes, wind, mishaps=[mishap])

    def _fly(self, sorties: list[Expected], wind: Wind, mishaps: list[Mishap]) -> dict[Expected, Outcome]:
        results.discard(self._folder)
        (self._folder / "flight").mkdir()
        systems = {aircraft.id: system_id(aircraft.id) for aircraft in self.plan.fleet}
        options = {"speedup": FASTEST, "wind": wind, "progress": silent, "mishaps": mishaps}
        return dict(zip(sorties, fly_fleet(self._kind, sorties, systems, self._folder, **options), strict=True))
