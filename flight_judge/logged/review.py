"""What some logs show, by themselves or against a plan."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from flight_judge.expected import read_rota
from flight_judge.flown.verdict import Verdict
from flight_judge.logged.against_plan import SortieLog, clock_offset_s, judge_logs, judge_others
from flight_judge.logged.allowances import Allowance, allowances, lines_to_paste
from flight_judge.logged.hovers import LEAST_S, Hover, find_hovers
from flight_judge.logged.logbook import Logbook, LoggedFlight
from flight_judge.logged.matching import best_logs, fleet_zero, is_same_flight, match_flights
from mavlink_bridge.formats.clock_record import CLOCK_RECORD, recorded_delays_s, recorded_start
from planner.errors import CheckError
from planner.findings import Finding, about, findings_json
from planner.plan import Plan
from planner.progress import Progress
from planner.settings import Vehicle
from planner.wording import counted, listed


@dataclass(frozen=True, slots=True)
class FlightResult:
    """From an arming to the disarming. None stands for "not known"."""

    number: int
    system: int | None
    firmware: str | None
    armed_at: str | None
    """In UTC, as ISO 8601."""
    seconds: float
    whole: bool
    """The log has it from the ground until it disarmed."""
    alarms: tuple[str, ...]
    sortie: int | None = None


@dataclass(frozen=True, slots=True)
class LogResult:
    path: str
    kind: str
    """Either "dataflash" or "tlog"."""
    simulated: bool
    damaged_bytes: int
    cut_off: bool
    """It ends in the middle of a record."""
    flights: tuple[FlightResult, ...]
    hovers: tuple[Hover, ...]


@dataclass(frozen=True, slots=True)
class Shown:
    """A flight for a replay, with what its clock read at the flight's 0."""

    flight: LoggedFlight
    offset_s: float
    sortie: int | None = None


@dataclass(frozen=True, slots=True)
class Review:
    """All is as the autopilots believed it. Without a plan there is no `verdict`, and nothing to pass."""

    logs: tuple[LogResult, ...]
    allowances: tuple[Allowance, ...]
    warnings: tuple[Finding, ...]
    """With those of the verdict."""
    verdict: Verdict | None = None
    sorties: tuple[SortieLog, ...] = ()
    started_at: str | None = None
    """When the fleet's clock read 0, in UTC."""
    clock_from: str | None = None
    """One of "folder", "missions", "first start" and "nothing"."""
    plan: Plan | None = field(default=None, repr=False, compare=False)
    shown: tuple[Shown, ...] = field(default=(), repr=False, compare=False)

    @property
    def passed(self) -> bool | None:
        return self.verdict.passed if self.verdict else None

    @property
    def settings(self) -> str:
        """The allowances, as lines to paste into a settings file."""
        return lines_to_paste(self.allowances, has_plan=self.plan is not None)

    @property
    def served_s(self) -> dict[str, float]:
        """By planned user, for how much of the verdict's window it is known to have been served."""
        if not (self.plan and self.verdict and self.verdict.window_s):
            return {}
        whole_s = round(self.verdict.window_s[1] - self.verdict.window_s[0], 1)
        served_s = {user: whole_s for station in self.plan.stations for user in station.users}
        return served_s | {user.id: user.served_s for user in self.verdict.lost}

    def summary(self) -> dict[str, Any]:
        """As JSON. With a plan it has the keys of a `Verdict`'s too."""
        value: dict[str, Any] = {"warnings": self.warnings, "findings": findings_json((), self.warnings)}
        if verdict := self.verdict:
            value = verdict.summary() | {"started_at": self.started_at, "clock_from": self.clock_from}
            value["simulator"] = verdict.simulator or None
            value["uavs"] = [uav | asdict(log) for uav, log in zip(value["uavs"], self.sorties, strict=True)]
            value["gaps"] = [asdict(gap) | {"code": gap.cause.code} for gap in verdict.gaps]
            value["served_s"] = self.served_s
        found = [
            {key: None if each == math.inf else each for key, each in asdict(one).items()} for one in self.allowances
        ]
        return value | {"logs": [asdict(log) for log in self.logs], "allowances": found, "settings": self.settings}


def review_alone(books: Sequence[Logbook], warnings: Sequence[Finding]) -> Review:
    """The replay has the flights one after another, since they may be days apart."""
    logs = tuple(_log_result(book, {}) for book in books)
    flights = [flight for flight in best_logs([each for book in books for each in book.flights]) if flight.left_ground]
    shown, offset_s = [], 0.0
    for flight in flights:
        shown.append(Shown(flight, offset_s))
        offset_s += 10 * math.ceil(flight.track.time_s[-1] / 10 + 1)
    found = allowances(Vehicle(), flights, [hover for log in logs for hover in log.hovers], ())
    return Review(logs, found, (*warnings, *_of_logs(books, logs, has_plan=False)), shown=tuple(shown))


def review_against(
    books: Sequence[Logbook], warnings: Sequence[Finding], plan: Plan, folder: Path, progress: Progress
) -> Review:
    progress("Matching the flights to the plan", None)
    sorties, unread = read_rota(folder, plan, plan.rota)
    if unread:
        raise CheckError(next(iter(unread.values())))
    every = [flight for book in books for flight in book.flights]
    flights = best_logs(every)
    recorded = recorded_start(folder, plan.id)
    real_paths = {book.path for book in books if not book.simulator}
    real = [flight for flight in flights if flight.path in real_paths]
    # A rehearsal's logs lie in the plan's folder, and must not fill in for a log that is missing.
    matches = match_flights(real, sorties, recorded) or match_flights(flights, sorties, recorded)
    zero_s, clock_from = fleet_zero(matches, recorded, recorded_delays_s(folder))
    numbers = {
        flight: match.expected.sortie.id
        for match in matches
        for flight in every
        if flight is match.flight or is_same_flight(flight, match.flight)
    }
    logs = tuple(_log_result(book, numbers) for book in books)
    found = judge_others(flights, matches, sorties, {flight.path for flight in numbers}, clock_from == "folder")
    if recorded and clock_from in ("missions", "first start"):
        text = f"these flights are not on the clock that the upload recorded, whose 0 is {recorded:%Y-%m-%d %H:%M:%S}"
        text += " UTC: they are of another run, or their lateness does not show"
        found.warn("other-clock", text, about("file", CLOCK_RECORD), "check that these are the right logs")
    found.warnings[:0] = [*warnings, *_of_logs(books, logs, has_plan=True)]
    verdict, sortie_logs = judge_logs(plan, sorties, matches, zero_s, found, progress)
    simulators = {book.simulator for book in books if book.simulator and numbers.keys() & book.flights}
    verdict = replace(verdict, simulator=max(simulators, default=""))
    hovers = [hover for log in logs for hover in log.hovers if log.flights[hover.flight - 1].sortie]
    return Review(
        logs,
        allowances(plan.settings.vehicle, [match.flight for match in matches], hovers, verdict.uavs),
        verdict.warnings,
        verdict,
        sortie_logs,
        started_at=_iso(None if math.isnan(zero_s) else zero_s),
        clock_from=clock_from,
        plan=plan,
        shown=tuple(Shown(each.flight, clock_offset_s(each, zero_s), each.expected.sortie.id) for each in matches),
    )


def _log_result(book: Logbook, sorties: dict[LoggedFlight, int]) -> LogResult:
    flights, hovers = [], []
    for number, flight in enumerate(book.flights, 1):
        track = flight.track
        alarms = tuple(f"{each.text} at {each.time_s:.0f} s" for each in track.alarms if each.code != "left-auto")
        facts = track.mount.firmware, _iso(flight.utc_s), round(float(track.time_s[-1]), 1), flight.is_whole
        flights.append(FlightResult(number, flight.system, *facts, alarms, sorties.get(flight)))
        hovers += find_hovers(flight, number)
    state = bool(book.simulator), book.damaged_bytes, book.cut_off
    return LogResult(str(book.path), book.kind, *state, tuple(flights), tuple(hovers))


def _of_logs(books: Sequence[Logbook], logs: Sequence[LogResult], *, has_plan: bool) -> list[Finding]:
    found: list[Finding] = []
    for book, log in zip(books, logs, strict=True):
        file = about("file", log.path)
        found += book.warnings
        if log.damaged_bytes:
            found.append(Finding("log-damaged", f"{log.path} has {log.damaged_bytes:,} damaged bytes, skipped", file))
        if not any(flight.left_ground for flight in book.flights):
            found.append(Finding("no-flight", f"{log.path} holds no flight", file))
        elif not has_plan and not log.hovers:
            remedy = f"hold it still in Loiter or Auto for {LEAST_S:g} s or more"
            found.append(Finding("no-hover", f"{log.path} holds no steady hover", file, remedy))
        if not has_plan and (cut := [str(flight.number) for flight in log.flights if not flight.whole]):
            text = f"{log.path} lacks the start or the end of {counted(len(cut), 'flight')}: number {listed(cut)}"
            found.append(Finding("log-cut", text, file))
    if cut_off := [log.path for log in logs if log.cut_off]:
        text = f"{_some(cut_off)}: cut off in mid-record, as by switching off, and read up to there"
        found.append(Finding("cut-off", text, about("file", *cut_off)))
    if simulated := [log.path for log in logs if log.simulated]:
        text = f"{_some(simulated)}: written by a simulator, which tells nothing of a real aircraft's errors"
        found.append(Finding("simulated", text, about("file", *simulated)))
    return found


def _some(paths: Sequence[str]) -> str:
    return paths[0] + (f" and {counted(len(paths) - 1, 'other log')}" if paths[1:] else "")


def _iso(utc_s: float | None) -> str | None:
    return None if utc_s is None else datetime.fromtimestamp(round(utc_s), UTC).isoformat()
