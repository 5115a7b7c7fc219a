"""Bring a plan's fleet home, and call off the aircraft that wait."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.recording import mode_name
from mavlink_bridge.formats.clock_record import recorded_delays_s, recorded_start
from mavlink_bridge.link.fleet_monitor import FleetLinks, RecallLink, openers
from mavlink_bridge.recall import ASKING_S, FRESH_S, Order, Outcome, Recaller, Report
from mavlink_bridge.systems import Choice, choose_systems
from planner.errors import InputError
from planner.findings import Finding, about, findings_json
from planner.plan import Plan
from planner.plan_file import load_plan
from planner.progress import Progress, silent
from planner.vehicle.unreached import latest_landing_s
from planner.wording import clock, option

TRYING_S = 30.0
"""How long a recall goes on trying those that are not yet confirmed."""
_POLL_S = 0.05
_BY_HAND = "recall it by hand"
_STAND_BY = "have each pilot ready to take over"
_UNANSWERED = (Outcome.NO_ANSWER, Outcome.UNCONFIRMED)


@dataclass(frozen=True, slots=True)
class Recalled:
    """One aircraft, as it was last heard."""

    id: int
    sysid: int
    outcome: Outcome
    mode: str | None
    confirmed: bool
    """Its telemetry shows it coming down, or disarmed and out of Auto."""
    lands_by_s: int | None = None
    """For one that may still fly its mission, its latest landing on the fleet's clock."""
    lands_by: str | None = None
    """The same in ISO 8601, if the folder holds the time of the fleet's start."""


@dataclass(frozen=True, slots=True)
class RecallResult:
    """There is a fault for each aircraft that is not confirmed."""

    plan_id: str
    passed: bool
    clear_sky_s: int
    """From the recall until those that obeyed it are down, at the most."""
    aircraft: tuple[Recalled, ...]
    unanswered: tuple[int, ...]
    """The aircraft that were not heard, or not heard to obey."""
    faults: tuple[Finding, ...]
    warnings: tuple[Finding, ...]

    def summary(self) -> dict[str, Any]:
        """As JSON."""
        return asdict(self) | {"findings": findings_json(self.faults, self.warnings)}


def recall(
    folder: str | Path,
    connect: str | Sequence[str],
    *,
    aircraft: Choice = None,
    key_file: str | Path | None = None,
    progress: Progress = silent,
) -> RecallResult:
    """Send the airborne home by SmartRTL, and disarm those that wait. It acts at once, without asking.

    `aircraft` picks some or maps them to system ids. An aircraft that a pilot flies is taken over only if it is picked.
    One that cannot be reached is a fault in the result, and raises nothing.
    """
    return Recall(Path(folder), connect, aircraft, key_file).run(progress)


class Recall:
    """A recall whose input has been checked. Nothing is sent until it is `run`."""

    def __init__(
        self, folder: Path, connect: str | Sequence[str], aircraft: Choice, key_file: str | Path | None
    ) -> None:
        self._links, self._is_picked = openers(connect, key_file, RecallLink), aircraft is not None
        self._folder, self.plan = folder, load_plan(folder)
        self.systems = choose_systems(self.plan, aircraft)
        cure = f"if there is time, let them finish their missions; if not, {_STAND_BY}"
        self.warnings = _may_collide(self.plan, cure)
        """What to know before deciding."""

    def run(self, progress: Progress = silent) -> RecallResult:
        reports, troubles = self._give_orders(progress)
        zero = None
        with suppress(InputError):  # without the record, times are given on the fleet's clock
            zero = recorded_start(self._folder, self.plan.id)
        current = self._as_loaded(recorded_delays_s(self._folder) if zero else {})
        rows, faults, warnings = [], [], [*(self.warnings or _may_collide(current, _STAND_BY)), *troubles]
        for number, report in reports.items():
            mode = None if report.mode is None else mode_name(report.mode)
            fault, name = _fault(report, number, self.systems[number]), about("aircraft", number)
            lands_by_s = lands_by = None
            if fault and (report.mode in (None, mav.COPTER_MODE_AUTO) or report.outcome is Outcome.STRANGER):
                lands_by_s, lands_by, words = _left_alone(current, number, zero)
                fault = fault.but(text=f"{fault.text}. {words}")
            if fault:
                faults.append(fault.after(f"{name} ", subject=name))
            elif doubt := _doubt(report):
                warnings.append(doubt.after(f"{name} ", subject=name))
            rows.append(Recalled(number, self.systems[number], report.outcome, mode, not fault, lands_by_s, lands_by))
        unanswered = tuple(row.id for row in rows if row.outcome in _UNANSWERED)
        clear_sky_s = current.clear_sky_s
        return RecallResult(self.plan.id, not faults, clear_sky_s, (*rows,), unanswered, (*faults,), (*warnings,))

    def _as_loaded(self, delays_s: Mapping[int, int]) -> Plan:
        """With the edits to its missions, and any new times. This may have to be compiled, so it follows the orders."""
        from flight_judge.expected import read_rota, with_current_sharing

        expected, _ = read_rota(self._folder, self.plan, self.plan.rota)
        flights = {each.sortie.id: each.sortie.flight for each in expected if each.edited}
        rota = []
        for sortie in self.plan.rota:
            flight = flights.get(sortie.id, sortie.flight)
            rota.append(replace(sortie, flight=replace(flight, start_s=flight.start_s + delays_s.get(sortie.id, 0))))
        return replace(with_current_sharing(self.plan, expected), rota=tuple(rota))

    def _give_orders(self, progress: Progress) -> tuple[Mapping[int, Report], list[Finding]]:
        """Each aircraft is dealt with as soon as it is heard, by its link's own thread."""
        numbers = {system: number for number, system in self.systems.items()}

        def recaller(system: int, identity: tuple[int, int]) -> Recaller:
            return Recaller(self.plan, numbers[system], system, identity, from_pilot=self._is_picked)

        began_at, told = time.monotonic(), set[tuple[int, Outcome]]()
        with FleetLinks(self._links, numbers, recaller) as links:
            while True:
                tried_s = time.monotonic() - began_at
                reports = {number: _best(links.read(system, Recaller.report)) for system, number in numbers.items()}
                settled = {number: each.outcome for number, each in reports.items() if each.outcome.is_settled}
                silent_ones = {number: each.outcome for number, each in reports.items() if each.mode is None}
                # A pilot should not have to wait for the end to learn that an aircraft needs a hand.
                news = (settled | silent_ones if tried_s > ASKING_S else settled).items() - told
                for number, outcome in sorted(news):
                    so_far = "" if outcome.is_settled else f" yet; still trying, but have its pilot {_BY_HAND}"
                    progress(f"aircraft {number}: {outcome}{so_far}", len(settled) / len(reports))
                told |= news
                never_opened = len(links.failures) == len(self._links) and len(silent_ones) == len(reports)
                if len(settled) == len(reports) or never_opened or tried_s > TRYING_S:
                    break
                time.sleep(_POLL_S)
            troubles = [Finding("link-down", failure) for failure in links.failures]
            if len(settled) < len(reports) and links.hint:
                troubles.append(Finding("link-hint", links.hint.removeprefix("; ")))
            if len(settled) < len(reports) and links.strangers:
                subject = about("system", *links.strangers)
                cure = f"if that is one of this plan's aircraft, write {option('aircraft', {'N': 'SYSID'})}"
                troubles.append(Finding("other-system", f"also heard, and left alone: {subject}", subject, cure))
        return dict(sorted(reports.items())), troubles


def _may_collide(plan: Plan, cure: str) -> tuple[Finding, ...]:
    if plan.own_airspace or len({sortie.aircraft for sortie in plan.rota}) < 2:
        return ()
    text = "only the timetable keeps this fleet apart, so aircraft that turn back MAY COLLIDE"
    return (Finding("shared-airspace", text, remedy=cure),)


def _best(reports: list[Report]) -> Report:
    """Of several links, one that has the plan's own vehicle, and of those the one that has got furthest."""
    heard = [each for each in reports if each.outcome is not Outcome.NO_ANSWER]
    latest = max((each.heard_at for each in heard), default=0.0)

    def rank(report: Report) -> tuple[bool, bool, float]:
        is_current = latest - report.heard_at < FRESH_S
        return report.outcome is not Outcome.STRANGER, report.outcome.is_settled and is_current, report.heard_at

    return max(heard, key=rank, default=Report(Outcome.NO_ANSWER))


def _fault(report: Report, aircraft: int, system: int) -> Finding | None:
    """Worded to follow the aircraft's name."""
    mode = "" if report.mode is None else mode_name(report.mode)
    said = f' (it says "{report.said}")' if report.said else ""
    match report.outcome, report.order:
        case Outcome.NO_ANSWER, _:
            return Finding("no-answer", f"did not answer as system {system}", remedy=f"have its pilot {_BY_HAND}")
        case Outcome.STRANGER, _:
            text = f"was not found: system {system} is no ArduCopter at these pads or with this plan's mission"
            cure = f"nothing was changed on it. Check the folder, write {option('aircraft', {aircraft: 'SYSID'})}"
            return Finding("other-vehicle", text, remedy=f"{cure}, or have its pilot {_BY_HAND}")
        case Outcome.WITH_PILOT, _:
            cure = (
                f"have the pilot switch it to SmartRTL, or take it over with {option('aircraft', {aircraft: system})}"
            )
            return Finding("with-pilot", f"is flown by its pilot, in {mode}, and was left alone", remedy=cure)
        case Outcome.REFUSED, Order.RETURN:
            doing = "goes on with its mission" if report.mode == mav.COPTER_MODE_AUTO else f"stays in {mode}"
            first = "leave it in Auto if that can wait, or " if report.mode == mav.COPTER_MODE_AUTO else ""
            cure = f"{first}have its pilot fly it back along its route. Do not use RTL, which flies straight"
            return Finding("return-refused", f"refused SmartRTL{said}, and {doing}", remedy=cure)
        case Outcome.REFUSED | Outcome.UNCONFIRMED, Order.LEAVE_AUTO:
            text = f"is disarmed, but still in Auto{said}, so it may leave at once if it is armed"
            return Finding("left-in-auto", text, remedy="switch it to Loiter, or unplug it")
        case Outcome.DOUBTFUL, _:
            text = f"is in {mode}, and does not show clearly whether it flies, so it was left alone"
            return Finding("ground-doubt", text, remedy=f"have its pilot {_BY_HAND}")
        case Outcome.UNCONFIRMED, _:
            text = f"was last heard in {mode}{said}, and is not known to have obeyed"
            return Finding("not-confirmed", text, remedy=f"try again, or have its pilot {_BY_HAND}")
    return None


def _doubt(report: Report) -> Finding | None:
    """What to look out for with one that is coming down anyway."""
    if report.outcome is Outcome.RETURNING and report.mode != mav.COPTER_MODE_SMART_RTL:
        text = "was already in RTL, and flies straight home, outside its own airspace"
        return Finding("straight-return", text, remedy="have its pilot ready to take over")
    if report.mode == mav.COPTER_MODE_LAND and report.outcome is Outcome.LANDING:
        text = "was already in Land, and comes down where it is, which may not be its pad"
        return Finding("lands-in-place", text, remedy="clear the ground under it")
    return None


def _left_alone(plan: Plan, aircraft: int, zero: datetime | None) -> tuple[int, str | None, str]:
    """Its latest landing, on the fleet's clock and in UTC, and in words. It can hold only one sortie at a time."""
    turns = [(sortie, latest_landing_s(sortie.flight, plan.settings)) for sortie in plan.sorties_of(aircraft)]
    if zero is None:
        longest_s = max(by_s - sortie.flight.start_s for sortie, by_s in turns)
        return turns[-1][1], None, f"Left alone, it lands by itself at most {clock(longest_s)} after its own start"
    now_s = (datetime.now(UTC) - zero).total_seconds()
    sortie, by_s = next((turn for turn in turns if turn[1] >= now_s), turns[-1])
    start, landing = (zero + timedelta(seconds=each) for each in (sortie.flight.start_s, by_s))
    if by_s < now_s:
        words = f"If it left on time, it was down by {landing:%Y-%m-%d %H:%M:%S} UTC"
    elif sortie.flight.start_s > now_s:
        words = f"If it is armed, it TAKES OFF at {start:%H:%M:%S} UTC, and lands by {landing:%H:%M:%S} UTC"
    else:
        words = f"Left alone, it lands by itself by {landing:%H:%M:%S} UTC, in {clock(by_s - now_s)}"
        if later := next((each for each, _ in turns if each.flight.start_s > now_s), None):
            again = zero + timedelta(seconds=later.flight.start_s)
            words += f". If it is already down and armed for {later.name}, it TAKES OFF at {again:%H:%M:%S} UTC"
    return by_s, f"{landing:%Y-%m-%dT%H:%M:%SZ}", words
